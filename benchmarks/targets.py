"""What a user waits for, each as a multiple of a plain job on the same machine, beside the most that it should be."""

import math
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import reading
import statsmodels.api as sm
from arch import arch_model
from growth import surface
from segmentation import fit_regression, regression
from shell import NILE, elapsed
from timing import Cells, Job, best_times, megabytes, seconds
from volatility import daily_returns, fit_arch

from cpecon import BreakRegression, ChangePointGARCH, read_table

HEADER = ("job", "divided by", "cpecon", "the divisor", "ratio", "target", "met")


def _row(job: str, divisor: str, ours: float, theirs: float, target: float | None, shown: Any = seconds) -> Cells:
    verdict = ("-", "-") if target is None else (f"{target:g}", "yes" if ours <= target * theirs else "NO")
    return (job, divisor, shown(ours), shown(theirs), f"{ours / theirs:.3g}", *verdict)


def _timed(job: str, ours: Job, divisor: str, theirs: Job, target: float | None) -> Cells:
    (our_time, _), (their_time, _) = best_times(ours, theirs, budget=2)
    return _row(job, divisor, our_time, their_time, target)


def _penalised(n: int, penalty: float) -> Job:
    y, X = regression(n, 0)
    y += X.sum(axis=1) * (np.arange(n) * 3 // n == 1)
    return lambda: BreakRegression(y, X).fit(penalty=penalty)


def _searches() -> Iterator[Cells]:
    for job, size, target in (
        ("the main search: q=3, `n_breaks=3`, n=100,000", 1, 8),
        ("the same, with breaks a quarter the size", 0.25, None),
        ("the same, with no true break", 0, None),
    ):
        y, X = regression(100_000, size)
        ours, theirs = partial(fit_regression, y, X), partial(np.linalg.lstsq, X, y)
        yield _timed(job, ours, "one `numpy.linalg.lstsq`", theirs, target)
    for job, penalty in (
        ("a penalised regression, q=3, two clear breaks, n=50,000", 4 * math.log(50_000)),
        ("the same, at a penalty of 20, which chance can pay", 20),
    ):
        yield _timed(job, _penalised(50_000, penalty), "the same at n=5,000", _penalised(5_000, penalty), 25)
    job = "kernel cross-validation in two dimensions, n=10,000"
    yield _timed(job, surface(10_000), "the same at n=1,000", surface(1_000), 20)


def _default_fits() -> Iterator[Cells]:
    (y, X), Z = regression(2_000), np.random.default_rng(1).standard_normal((2_000, 3))
    yield _timed(
        "a default fit, 3 breaking and 3 fixed regressors, n=2,000",
        lambda: BreakRegression(y + Z.sum(axis=1), X, fixed=Z).fit(),
        "the same without the fixed ones",
        lambda: BreakRegression(y, X).fit(),
        15,
    )
    for job, n, target in (
        ("a default fit and its summary, q=3, n=2,000", 2_000, 25),
        ("the same at n=1,000, where the summary has a bootstrap", 1_000, None),
    ):
        y, X = regression(n)
        yield _timed(
            job,
            lambda y=y, X=X: str(BreakRegression(y, X).fit().summary()),
            "statsmodels' OLS fit and summary",
            lambda y=y, X=X: str(sm.OLS(y, X).fit().summary()),
            target,
        )


def _reading() -> Iterator[Cells]:
    job, divisor = f"`read_table`, a clean CSV of {reading.ROWS:,} by 7", "`pandas.read_csv`, dates parsed"
    with reading.clean_file() as path:
        theirs = partial(pd.read_csv, path, parse_dates=["date"], index_col="date")
        pd.testing.assert_frame_equal(read_table(path), theirs())
        yield _timed(job, partial(read_table, path), divisor, theirs, 2)
        if sys.platform == "linux":
            yield _row("the same, in peak memory", divisor, *reading.peaks(path), 2, megabytes)


def rows() -> Iterator[Cells]:
    yield from _searches()
    yield from _default_fits()
    yield from _reading()
    (ours, _), (theirs, _) = elapsed(NILE, [sys.executable, "-c", "import pandas"])
    yield _row('`cpecon fit nile "volume ~ 1"`', '`python -c "import pandas"`', ours, theirs, 1.5)
    daily = daily_returns()
    jumps = partial(ChangePointGARCH(daily).fit, progress=False)
    job = "`ChangePointGARCH` on all daily S&P returns, 1950-2015"
    yield _timed(job, jumps, "one GARCH fit by arch, with standard errors", partial(fit_arch, daily, "normal"), 10)
    yield _timed("the same", jumps, "arch's fit without them", lambda: arch_model(daily).fit(disp="off"), 10)
