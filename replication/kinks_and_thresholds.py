"""SegmentedRegression and ThresholdRegression by default: size, false findings, power and coverage."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from error_processes import ERRORS
from monte_carlo import options, print_table, repeat

import cpecon

Draw = Callable[[str, int, np.random.Generator], tuple[Any, list[float]]]  # a model, and its true knots or thresholds
Designs = dict[str, list[tuple[str, Draw, tuple[str, ...]]]]  # for each model: a name, its draw, and its errors


def trend(heights: list[float], errors: str, n: int, rng: np.random.Generator) -> tuple[Any, list[float]]:
    """A line through `heights` at evenly spaced dates."""
    t, corners = np.arange(1, n + 1), np.linspace(0, n, len(heights))
    y = np.interp(t, corners, heights) + ERRORS[errors](n, rng)
    return cpecon.SegmentedRegression.from_formula("y ~ trend(1)", {"y": y}), list(corners[1:-1])


def bend(change: float, errors: str, n: int, rng: np.random.Generator) -> tuple[Any, list[float]]:
    """A kink in a regressor, with errors whose sd grows with it."""
    x, z = rng.uniform(0, 2, n), rng.standard_normal(n)
    y = x + change * np.maximum(x - 1, 0) + z + ERRORS[errors](n, rng) * (0.2 + 0.7 * x)
    model = cpecon.SegmentedRegression.from_formula("y ~ x + z", {"y": y, "x": x, "z": z}, along="x")
    return model, [1.0] * bool(change)


def switch(cuts: list[float], spread: float, errors: str, n: int, rng: np.random.Generator) -> tuple[Any, list[float]]:
    """x and q are AR(1) with root 0.5. Intercept and slope are higher by 1 in every second regime."""
    x, q = ERRORS["AR 0.5"](n, rng), ERRORS["AR 0.5"](n, rng)
    noise = ERRORS[errors](n, rng) * (1 - spread + spread * np.abs(x + q))
    y = (1 + x) * (1 + np.searchsorted(cuts, q) % 2) + noise
    return cpecon.ThresholdRegression.from_formula("y ~ x", {"y": y, "x": x, "q": q}, threshold="q"), cuts


def setar(switches: bool, errors: str, n: int, rng: np.random.Generator) -> tuple[Any, list[float]]:
    """y = 0.5 lag(y) + u. If it `switches`, that is 0.7 + 0.5 lag(y) up to 0.5, and -0.3 - 0.4 lag(y) above."""
    y = ERRORS[errors](n + 51, rng)
    for t in range(1, len(y)):
        y[t] += 0.7 * switches + 0.5 * y[t - 1] if y[t - 1] <= 0.5 or not switches else -0.3 - 0.4 * y[t - 1]
    model = cpecon.ThresholdRegression.from_formula("y ~ lag(y)", {"y": y[50:]}, threshold="lag(y)")
    return model, [0.5] * switches


USUAL = ("iid", "AR 0.5")
HARD = ("AR 0.9", "GARCH", "t(3)", "outlier")
NULLS: Designs = {
    "kinks": [("trend", partial(trend, [0, 5]), USUAL), ("regressor", partial(bend, 0), USUAL)],
    "thresholds": [
        ("regression", partial(switch, [], 0), USUAL),
        ("unequal variances", partial(switch, [], 0.7), USUAL),
        ("autoregression", partial(setar, False), USUAL),
    ],
}
HARD_NULLS: Designs = {
    "kinks": [("trend", partial(trend, [0, 5]), (*HARD, "random walk"))],
    "thresholds": [("regression", partial(switch, [], 0), HARD), ("autoregression", partial(setar, False), ("GARCH",))],
}
ALTERNATIVES: Designs = {
    "kinks": [
        ("slight kink", partial(trend, [0, 0, 4]), USUAL),
        ("one kink", partial(trend, [0, 0, 10]), (*USUAL, "AR 0.9")),
        ("three kinks", partial(trend, [0, 6, 0, 6, 0]), USUAL),
        ("regressor", partial(bend, 4), ("iid",)),
    ],
    "thresholds": [
        ("one threshold", partial(switch, [0.0], 0), USUAL),
        ("unequal variances", partial(switch, [0.0], 0.7), ("iid",)),
        ("two thresholds", partial(switch, [-0.5, 0.5], 0), ("iid",)),
        ("SETAR", partial(setar, True), ("iid",)),
    ],
}


def without_change(draw: Draw, errors: str, n: int, rng: np.random.Generator) -> tuple[bool, ...]:
    evidence = draw(errors, n, rng)[0].fit().evidence
    return evidence.pvalue <= 0.05, evidence.verdict == "break", evidence.verdict == "inconclusive"


def with_change(draw: Draw, errors: str, n: int, rng: np.random.Generator) -> tuple[float, ...]:
    """Power, the right count, and the coverage of the first slope and of the places: given the count, and if found."""
    model, cuts = draw(errors, n, rng)
    res = model.fit()
    rejected, right = res.evidence.pvalue <= 0.05, res.n_breaks == len(cuts)
    if not right:
        res = model.fit(len(cuts), trim=0.1 if hasattr(res, "knots") else None)
    if hasattr(res, "knots"):
        table = res.knots_table()
        covered = (table["lower"] <= cuts) & (cuts <= table["upper"])
    else:
        table = res.thresholds_table()
        covered = (table["lower"] <= cuts) & (cuts < table["next_value"])
    lower, upper = res.conf_int().iloc[1]
    return rejected, right, lower <= _first_slope(draw, n) <= upper, covered.mean(), covered.mean() if right else np.nan


def _first_slope(draw: Any, n: int) -> float:
    if draw.func is trend:
        return float(np.diff(draw.args[0])[0] * (len(draw.args[0]) - 1) / n)
    return 0.5 if draw.func is setar else 1.0


def row(trial: Callable[..., Any], name: str, draw: Draw, errors: str, args: argparse.Namespace) -> list[str]:
    cells = [repeat(partial(trial, draw, errors, n), (trial.__name__, name, errors, n), args) for n in args.sizes]
    shares = np.transpose([100 * np.nanmean(np.array(cell, dtype=float), axis=0) for cell in cells])
    return [name, errors, *(" / ".join(f"{share:.0f}" for share in column) for column in shares)]


if __name__ == "__main__":
    arguments = options(__doc__, 300, list(NULLS), tables=["size", "hard", "power"], sizes=[100, 200])
    print(f"Percent of {arguments.reps} samples, at n = {' / '.join(map(str, arguments.sizes))}")
    TABLES = {
        "size": (without_change, NULLS, ["p <= 0.05", "break", "inconclusive"]),
        "hard": (without_change, HARD_NULLS, ["p <= 0.05", "break", "inconclusive"]),
        "power": (with_change, ALTERNATIVES, ["p <= 0.05", "right number", "slope", "place", "place, if found"]),
    }
    for part in arguments.only:
        for kind in arguments.tables:
            trial, designs, headings = TABLES[kind]
            rows = (row(trial, name, draw, each, arguments) for name, draw, errors in designs[part] for each in errors)
            print_table(f"## {part}: {kind}", ["design", "errors", *headings], rows)
