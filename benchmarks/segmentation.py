"""BreakRegression's whole fit beside rustures, ruptures, fastcpd, R's strucchange and statsmodels."""

import math
import operator
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timing import Cells, Row, best_times, race, speed_up

import cpecon

R_SCRIPT = """
suppressMessages(library(strucchange))
d <- read.csv(commandArgs(TRUE)[1])
took <- system.time(fit <- breakpoints(y ~ x1 + x2, data = d, h = 0.15, breaks = 3))
cat(took[["user.self"]], breakpoints(fit, breaks = 3)$breakpoints)
"""


def regression(n: int, size: float = 1) -> tuple[np.ndarray, np.ndarray]:
    """An intercept and two regressors, whose coefficients change by about `size` sd at three dates."""
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(n), rng.standard_normal((n, 2))])
    coefficients = rng.standard_normal((4, 3))[np.searchsorted([0.22 * n, 0.5 * n, 0.73 * n], np.arange(n))]
    return size * (X * coefficients).sum(axis=1) + rng.standard_normal(n), X


def save_csv(path: Path, y: np.ndarray, X: np.ndarray) -> None:
    np.savetxt(path, np.column_stack([y, X[:, 1:]]), delimiter=",", header="y,x1,x2", comments="")


def shifts(n: int, breaks: int) -> np.ndarray:
    """Regimes of equal length, whose means move up or down by one to three sd."""
    rng = np.random.default_rng(0)
    levels = (rng.uniform(1, 3, breaks + 1) * rng.choice([-1, 1], breaks + 1)).cumsum()
    return levels[np.arange(n) * (breaks + 1) // n] + rng.standard_normal(n)


def fit_regression(y: np.ndarray, X: np.ndarray) -> list[int]:
    return cpecon.BreakRegression(y, X).fit(n_breaks=3).breaks


def fit_penalised(y: np.ndarray) -> list[int]:
    return cpecon.BreakRegression(y).fit(penalty=2 * math.log(len(y)), trim=2).breaks


def _same(ours: list[int], theirs: list[int]) -> bool:
    """The peers in Python list the sample's end as a last break."""
    return ours == list(theirs)[:-1]


def _regression_job(n: int, breaks: bool = True) -> str:
    return f"regression, q=3, m=3, n={n:,}" + ("" if breaks else ", no true break")


def _against_rustures(n: int, breaks: bool = True) -> Row:
    import rustures

    y, X = regression(n, breaks)
    signal = np.column_stack([y, X])
    peer = rustures.Dynp(model="linear", min_size=int(0.15 * n), jump=1)
    job = _regression_job(n, breaks)
    return race(job, lambda: fit_regression(y, X), "rustures", lambda: peer.fit_predict(signal, n_bkps=3), _same)


def _against_r(n: int) -> Row:
    y, X = regression(n)
    with tempfile.TemporaryDirectory() as folder:
        save_csv(path := Path(folder, "data.csv"), y, X)
        run = subprocess.run(["Rscript", "-e", R_SCRIPT, path], capture_output=True, text=True, check=True)
    theirs, *breaks = map(float, run.stdout.split())
    [(ours, answer)] = best_times(lambda: fit_regression(y, X))
    return Row(_regression_job(n), "R strucchange", ours, theirs, answer == breaks)


def _mean_shifts() -> Iterator[Row]:
    import fastcpd
    import ruptures

    peer = ruptures.KernelCPD("linear", min_size=2)
    y, job = shifts(1_000_000, 1000), "mean, penalised, n=1,000,000, 1,000 breaks"
    penalty = 2 * math.log(len(y))
    yield race(job, lambda: fit_penalised(y), "ruptures", lambda: peer.fit_predict(y, pen=penalty), _same)
    yield race(job, lambda: fit_penalised(y), "fastcpd (not exact)", lambda: fastcpd.mean(y, cp_only=True), None)
    y = shifts(20_000, 5)
    yield race(
        "mean, m=5, n=20,000",
        lambda: cpecon.BreakRegression(y).fit(n_breaks=5, trim=2).breaks,
        "ruptures",
        lambda: peer.fit_predict(y, n_bkps=5),
        _same,
    )


def _small_fits() -> Iterator[Row]:
    import statsmodels.api as sm

    for job, size, n_breaks in (
        ("regression, q=3, m=2, n=200", 1, 2),
        ("default fit, q=3, n=200, no break", 0, None),
        ("default fit, q=3, n=200, three breaks", 1, None),
    ):
        y, X = regression(200, size)
        yield race(
            job,
            lambda y=y, X=X, n_breaks=n_breaks: cpecon.BreakRegression(y, X).fit(n_breaks).breaks,
            "statsmodels OLS with `bse`",
            lambda y=y, X=X: sm.OLS(y, X).fit().bse,
            None,
        )


def jobs() -> Iterator[Row]:
    yield from _small_fits()
    yield _against_rustures(5_000)
    yield _against_rustures(10_000)
    yield _against_rustures(10_000, breaks=False)
    if shutil.which("Rscript"):
        yield _against_r(2_000)
    yield from _mean_shifts()


def two_threads() -> Iterator[Cells]:
    for n, breaks in ((10_000, True), (100_000, True), (100_000, False)):
        model = cpecon.BreakRegression(*regression(n, breaks))
        yield speed_up(
            _regression_job(n, breaks), lambda n_jobs, model=model: model.fit(3, n_jobs=n_jobs).breaks, operator.eq, 15
        )
