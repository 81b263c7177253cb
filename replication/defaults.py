"""What fit() with no argument does on data that it was not promised: false breaks, power and coverage, by model."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from error_processes import ERRORS
from monte_carlo import options, print_table, repeat

import cpecon
from cpecon._registry import MODELS, Method

SIZES = (60, 200, 1000)
STATIONARY = ("iid", "AR 0.5", "AR 0.9", "GARCH", "GARCH 0.98", "t(3)", "outlier")
MISSPECIFIED = ("trend", "random walk")
SHIFT, FACTOR = 2.0, 3.0
KINDS = {"mean": "mean", "sd": "volatility"}


@dataclass(frozen=True)
class Default:
    """A model and its formula. It is given a shift of SHIFT in the mean, or its errors times FACTOR."""

    model: str
    formula: str
    change: str

    def fit(self, y: np.ndarray) -> Any:
        if self.model == "icss":
            return cpecon.icss(y)
        return getattr(cpecon, self.model).from_formula(self.formula, {"y": y}).fit()


def _label(method: Method, change: str) -> str:
    return (method.command or method.name) + f"-{KINDS[change]}" * (len(method.finds) > 1)


DEFAULTS = {_label(each, change): Default(each.name, each.series, change) for each in MODELS for change in each.finds}


def _changes(res: Any) -> int:
    if not hasattr(res, "breaks"):
        return int(res.verdict != "none")
    return res.n_breaks + getattr(res, "n_volatility_breaks", 0)


def without_break(default: Default, errors: str, n: int, rng: np.random.Generator) -> tuple[bool, ...]:
    """Whether a break is found, whether the verdict is inconclusive, whether p < 0.05, and whether it warns."""
    res = default.fit(ERRORS[errors](n, rng))
    return _changes(res) > 0, res.evidence.verdict == "inconclusive", res.evidence.pvalue < 0.05, bool(res.warnings)


def with_break(default: Default, errors: str, n: int, rng: np.random.Generator) -> tuple[bool, float]:
    """Whether exactly one break is found and, if so, whether its 95% interval holds the true date."""
    y, rows = ERRORS[errors](n, rng), 2 * n // 5
    y[rows:] = y[rows:] + SHIFT if default.change == "mean" else y[rows:] * FACTOR
    res = default.fit(y)
    if _changes(res) != 1:
        return False, np.nan
    interval = res.breaks_table().iloc[0] if hasattr(res, "breaks") else res.transition_table().loc["50%"]
    return True, float(interval["lower_date"] <= rows - 1 <= interval["upper_date"])


def _shares(trial: Callable[..., Any], default: Default, errors: str, n: int, args: argparse.Namespace) -> list[str]:
    """Each outcome's share of the samples that have one; a dash for fewer than 20 of those."""
    outcomes = np.array(repeat(partial(trial, default, errors, n), (trial.__name__, errors, n), args), dtype=float)
    known = [column[~np.isnan(column)] for column in outcomes.T]
    return [f"{100 * column.mean():.0f}" if len(column) >= min(20, args.reps) else "-" for column in known]


def row(default: Default, errors: str, args: argparse.Namespace) -> list[str]:
    unbroken = zip(*(_shares(without_break, default, errors, n, args) for n in args.sizes), strict=True)
    right, covered = ["-"], ["-"]
    if errors not in MISSPECIFIED:
        right, covered = zip(*(_shares(with_break, default, errors, n, args) for n in args.sizes), strict=True)
    return [errors, *(" / ".join(column) for column in (*unbroken, right, covered))]


if __name__ == "__main__":
    arguments = options(__doc__, 300, list(DEFAULTS), errors=STATIONARY + MISSPECIFIED, sizes=SIZES)
    print(f"Percent of {arguments.reps} samples, at n = {' / '.join(map(str, arguments.sizes))}")
    for name in arguments.only:
        chosen = DEFAULTS[name]
        print_table(
            f"## {chosen.model}, `{chosen.formula}`, a change in the {chosen.change}",
            ["errors", "false break", "inconclusive", "p < 0.05", "warning", "right number", "coverage"],
            (row(chosen, errors, arguments) for errors in arguments.errors),
        )
