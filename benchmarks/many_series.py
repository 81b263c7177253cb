"""fit_many beside a loop of array fits, and two workers beside one."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from timing import Cells, Row, best_times, speed_up

from cpecon import BreakRegression, TrendBreak, fit_many


def panel(series: int, rows: int) -> pd.DataFrame:
    """A long table in which every other series has a shift in its mean."""
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal((2, series, rows))
    y += 0.5 * x
    y[::2, rows // 2 :] += 1.5
    unit, date = np.divmod(np.arange(series * rows), rows)
    return pd.DataFrame({"unit": unit, "t": date, "y": y.ravel(), "x": x.ravel()})


def jobs(series: int = 2_000) -> Iterator[Row]:
    """A ratio of 0.33 or more means that fit_many takes at most three times as long as the arrays."""
    data = panel(series, 200)
    data["t"] = pd.PeriodIndex.from_ordinals(data["t"], freq="Q")
    ys, xs = (data[name].to_numpy().reshape(series, 200) for name in "yx")
    ones = np.ones(200)
    cases = {
        "y ~ 1": [(y, None) for y in ys],
        "y ~ x": [(y, np.column_stack([ones, x])) for y, x in zip(ys, xs, strict=True)],
        "y ~ lag(y)": [(y[1:], np.column_stack([ones[1:], y[:-1]])) for y in ys],
    }

    def loop(arrays: list[Any], options: dict[str, Any]) -> list[Any]:
        return [BreakRegression(y, X).fit(**options) for y, X in arrays]

    for formula, arrays in cases.items():
        # The quickest fit shows the cost of the formula most.
        for label, options in [("one break", {"n_breaks": 1}), *[("number chosen", {})] * (formula == "y ~ 1")]:
            ours = partial(fit_many, BreakRegression, formula, data, "unit", "t", progress=False, **options)
            (our_time, many), (their_time, fits) = best_times(ours, partial(loop, arrays, options), budget=2)
            same = [result.breaks for result in many.values()] == [result.breaks for result in fits]
            yield Row(f"{series:,} series of 200, {formula}, {label}", "array fits", our_time, their_time, same)
            del many, fits


def two_workers() -> Iterator[Cells]:
    """The workers stay alive between turns, so the best time leaves out their start-up."""
    for model, formula, rows in ((BreakRegression, "y ~ x", 50_000), (TrendBreak, "y ~ trend(1)", 5_000)):
        yield speed_up(
            f"fit_many, {model.__name__}, 40 series of {rows:,}, {formula}",
            partial(fit_many, model, formula, panel(40, rows), "unit", "t", progress=False),
            lambda one, two: one.params.equals(two.params),
            turns=3,
        )
