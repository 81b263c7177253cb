"""LevelVolatilityShifts on breaks that are hard to find: its power, and the coverage of both kinds of date interval."""

import argparse
from functools import partial

import numpy as np
from error_processes import ERRORS
from monte_carlo import options, print_table, repeat

from cpecon import LevelVolatilityShifts

SIZES = (60, 200, 1000)
# The kind of break that is judged, the shift in the mean, the factor on the sd, and the errors.
SHIFTS = {
    "mean + 1": ("mean", 1, 1, ["iid", "AR 0.5", "t(3)"]),
    "mean + 2, with sd x 3": ("mean", 2, 3, ["iid"]),
    "sd x 2": ("volatility", 0, 2, ["iid", "AR 0.5", "GARCH", "t(3)"]),
}


def with_a_break(shift: str, noise: str, n: int, rng: np.random.Generator) -> list[bool]:
    """Whether the "lr" and the "bai" interval hold the date; empty unless exactly one break of its kind is found."""
    kind, step, factor, _ = SHIFTS[shift]
    y, truth = ERRORS[noise](n, rng), 2 * n // 5
    y[truth:] = step + factor * y[truth:]
    res = LevelVolatilityShifts(y).fit()
    if len(res.breaks if kind == "mean" else res.volatility_breaks) != 1:
        return []
    tables = (res.breaks_table(method=method, kind=kind) for method in ("lr", "bai"))
    return [table["lower"].item() <= truth <= table["upper"].item() for table in tables]


def dates(args: argparse.Namespace) -> None:
    def cell(shift: str, noise: str, n: int) -> str:
        hits = [hit for hit in repeat(partial(with_a_break, shift, noise, n), (shift, noise, n), args) if hit]
        covers = " / ".join(f"{100 * share:.0f}" for share in np.mean(hits, axis=0)) if hits else "-"
        return f"{100 * len(hits) / args.reps:.0f}: {covers}"

    print_table(
        f"One break at 0.4 n, % of {args.reps} samples. Exactly one found: of those, lr / bai 95% intervals that cover",
        ["shift", "errors", *(f"n = {n}" for n in SIZES)],
        ([shift, noise, *(cell(shift, noise, n) for n in SIZES)] for shift in SHIFTS for noise in SHIFTS[shift][-1]),
    )


if __name__ == "__main__":
    dates(options(__doc__, 500))
