"""SmoothTransition: false changes, how often it tells a step from a gradual change, and the coverage of intervals."""

import argparse
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from error_processes import ERRORS
from monte_carlo import options, percent, print_table, repeat

from cpecon import SmoothTransition
from cpecon.simulate import boutahar

SERIES = ("iid", "AR 0.5", "AR 0.9", "GARCH", "t(3)", "outlier", "random walk")
SIZES = (60, 200, 1000)
BOUTAHAR = {4: "step", 5: "step, variance steps too", 7: "logistic", 9: "logistic, variance moves too"}
LOCATION, SPEED, CHANGE = 0.5, 20, 4


def false_change(series: str, n: int, transition: str, rng: np.random.Generator) -> list[bool]:
    res = SmoothTransition(ERRORS[series](n, rng)).fit(transition)
    return [res.verdict != "none", bool(res.warnings)]


def size(args: argparse.Namespace) -> None:
    def rows(transition: str) -> Iterator[list[Any]]:
        for series in SERIES:
            cells = [
                np.transpose(repeat(partial(false_change, series, n, transition), (series, n), args)) for n in SIZES
            ]
            yield [series, *(percent(cell[column]) for column in (0, 1) for cell in cells)]

    headings = ["errors", *(f"{what}, n = {n}" for what in ("change", "warning") for n in SIZES)]
    for transition in ("logistic", "exponential"):
        print_table(f"False changes in the mean, %: {transition}, {args.reps} samples", headings, rows(transition))


def verdict(series: int, n: int, rng: np.random.Generator) -> str:
    return SmoothTransition(boutahar(n, series, seed=rng)["y"]).fit().verdict


def verdicts(args: argparse.Namespace) -> None:
    def rows() -> Iterator[list[Any]]:
        for series, name in BOUTAHAR.items():
            for n in (200, 1000, 4000):
                found = np.array(repeat(partial(verdict, series, n), (series, n), args))
                yield [f"{series}: {name}", n, *(percent(found == kind) for kind in ("none", "sudden", "gradual"))]

    title = f"Verdicts on Boutahar's series, %, {args.reps} samples"
    print_table(title, ["series", "n", "none", "sudden", "gradual"], rows())


def covers(series: str, n: int, transition: str, rng: np.random.Generator) -> list[bool]:
    distance = np.arange(1, n + 1) / n - LOCATION
    logistic = transition == "logistic"
    weights = 1 / (1 + np.exp(-SPEED * distance)) if logistic else 1 - np.exp(-SPEED * distance**2)
    res = SmoothTransition(CHANGE * weights + ERRORS[series](n, rng)).fit(transition)
    # A fit that ends in a step has no interval for the location or the speed, which counts as a miss.
    bounds = res.conf_int().reindex(["Intercept[1]", "Intercept[2]", "location", "speed"])
    truth, first = [0, CHANGE, LOCATION, SPEED], res.transition_table().iloc[0]
    start = int(np.argmax(weights > 0.1 if logistic else weights < 0.9))
    return [*((bounds[0] <= truth) & (truth <= bounds[1])), first["lower"] <= start <= first["upper"]]


def coverage(args: argparse.Namespace) -> None:
    cells = [(series, n, "logistic") for series in ("iid", "AR 0.5", "GARCH") for n in (200, 1000)]
    cells += [("AR 0.9", 1000, "logistic"), ("AR 0.5", 200, "exponential")]
    rows = ([*cell, *map(percent, np.transpose(repeat(partial(covers, *cell), cell, args)))] for cell in cells)
    headings = ["errors", "n", "transition", "regime 1", "regime 2", "location", "speed", "10% date"]
    print_table(f"Coverage of 95% intervals, %: a change of {CHANGE} sd, {args.reps} samples", headings, rows)


def main() -> None:
    parts = {part.__name__: part for part in (size, verdicts, coverage)}
    args = options(__doc__, 1000, list(parts))
    for name in args.only:
        parts[name](args)


if __name__ == "__main__":
    main()
