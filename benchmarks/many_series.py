"""fit_many beside a loop of array fits, and two workers beside one.

python benchmarks/many_series.py [--series 10000] [--rows 50000]
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from timing import Row, best_times, print_rows, seconds

import cpecon
from cpecon import BreakRegression, fit_many


def panel(series: int, rows: int) -> pd.DataFrame:
    """A long table in which every other series has a shift in its mean."""
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal((2, series, rows))
    y += 0.5 * x
    y[::2, rows // 2 :] += 1.5
    unit, date = np.divmod(np.arange(series * rows), rows)
    return pd.DataFrame({"unit": unit, "t": date, "y": y.ravel(), "x": x.ravel()})


def jobs(series: int = 10_000) -> Iterator[Row]:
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
            (our_time, many), (their_time, fits) = best_times(ours, partial(loop, arrays, options))
            same = [result.breaks for result in many.values()] == [result.breaks for result in fits]
            yield Row(f"{series:,} series of 200, {formula}, {label}", "array fits", our_time, their_time, same)
            del many, fits


def _elapsed(job: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    answer = job()
    return time.perf_counter() - start, answer


def two_workers(series: int, rows: int) -> bool:
    """Print the elapsed time on one process and on two. It needs two idle cores."""
    fit = partial(fit_many, BreakRegression, "y ~ x", panel(series, rows), "unit", "t", progress=False)
    cold, _ = _elapsed(partial(fit, n_jobs=2))
    turns = [[_elapsed(partial(fit, n_jobs=n_jobs)) for n_jobs in (1, 2)] for _ in range(2)]
    one, two = (min(took for took, _ in column) for column in zip(*turns, strict=True))
    same = turns[0][0][1].params.equals(turns[0][1][1].params)
    print(
        f"\n{series} series of {rows:,} rows: one worker {seconds(one)}, two {seconds(two)} ({one / two:.2f} times as "
        f"fast), two with their start-up {seconds(cold)}. Same answer: {'yes' if same else 'NO'}."
    )
    return same


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=10_000, help="short series; 0 skips them")
    parser.add_argument("--rows", type=int, default=50_000, help="rows of each long series; 0 skips them")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", cpecon.CpeconWarning)
    agreed = not arguments.series or print_rows(jobs(arguments.series))
    agreed &= not arguments.rows or two_workers(20, arguments.rows)
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
