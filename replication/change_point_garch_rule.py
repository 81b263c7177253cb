"""The two constants of ChangePointGARCH's default rule that trade one error for another, each at several values."""

import argparse
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
from error_processes import ERRORS
from monte_carlo import options, print_table, repeat

from cpecon import ChangePointGARCH
from cpecon.models.change_point_garch import _ruling
from cpecon.simulate import garch

CAPS, RATIOS = (0.9, 0.95, 0.98, 0.999), (1.75, 2.0, 2.25, 2.5, 3.0)
ROWS, NEAR = 8000, 100


def dated(count: int, b: float, rng: np.random.Generator) -> list[list[int]]:
    """For each cap, the true breaks that were found and the others. Each regime draws its log volatility afresh."""
    truth = (np.arange(1, count + 1) + rng.uniform(-0.3, 0.3, count)) * ROWS / (count + 1)
    levels = np.exp(0.5 * rng.standard_normal(count + 1))[np.searchsorted(truth, np.arange(ROWS))]
    res, tallies = ChangePointGARCH(levels * garch(ROWS, 0.08, b, df=7, seed=rng)["y"]).fit(0, progress=False), []
    smoothed, search = res._segmentation.smoothed, res._search.by_default()
    offered = smoothed.subsets(search)[1]
    for cap in CAPS:
        with patch.object(_ruling, "FADING", cap):
            found = smoothed.ruling(search, offered, res._readings).breaks
        hits = sum(any(abs(each - true) <= NEAR for each in found) for true in truth)
        tallies.append([hits, len(found) - hits])
    return tallies


def persistence(args: argparse.Namespace) -> None:
    def row(count: int, b: float) -> list[Any]:
        means = np.mean(repeat(partial(dated, count, b), (count, b), args), axis=0)
        return [count, f"{0.08 + b:.2f}", *(f"{hits:.1f} / {others:.1f}" for hits, others in means)]

    title = f"True / false breaks dated in {ROWS:,} rows, by the cap on the persistence: mean of {args.reps} samples"
    cells = [(10, 0.85), (10, 0.88), (10, 0.9), (1, 0.9), (1, 0.91)]
    print_table(title, ["breaks", "persistence", *map(str, CAPS)], (row(*cell) for cell in cells))


def verdicts(errors: str, factor: float, rng: np.random.Generator) -> list[str]:
    """At each ratio, for 200 rows whose middle third is multiplied by `factor`."""
    res, found = ChangePointGARCH(ERRORS[errors](200, rng) * np.repeat([1, factor, 1], [67, 66, 67])).fit(), []
    for ratio in RATIOS:
        with patch.object(_ruling, "PLAIN_RATIO", ratio):
            found.append(_ruling.evidence(res._sample, res._readings, res._segmentation.ruling).verdict)
    return found


def ratio(args: argparse.Namespace) -> None:
    def row(errors: str, factor: float, verdict: str) -> list[str]:
        found = np.array(repeat(partial(verdicts, errors, factor), (errors, factor), args)) == verdict
        change = "none" if factor == 1 else f"sd x {factor:g} in the middle third"
        return [errors, change, verdict, *(f"{100 * share:.0f}" for share in found.mean(axis=0))]

    cells = [("GARCH", 1, "inconclusive"), ("GARCH 0.98", 1, "inconclusive"), ("iid", 2, "none"), ("GARCH", 2, "none")]
    title = f"Percent of {args.reps} samples of 200 rows with the verdict that is not wanted, by the ratio"
    print_table(title, ["errors", "change", "verdict", *map(str, RATIOS)], (row(*cell) for cell in cells))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (persistence, ratio)}
    arguments = options(__doc__, 200, list(parts))
    for name in arguments.only:
        parts[name](arguments)
