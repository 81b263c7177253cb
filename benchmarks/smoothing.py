"""Kernel regression beside statsmodels' KernelReg."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from statsmodels.nonparametric.kernel_regression import KernelReg
from timing import Row, best_times, race

import cpecon


def sample(n: int, d: int = 1) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(n, d))
    return np.sin(6 * X).sum(axis=1) + 0.3 * rng.standard_normal(n), X


def ours(y: np.ndarray, X: np.ndarray, kernel: str, bandwidth: Any = "cv") -> tuple[Any, np.ndarray]:
    res = cpecon.KernelRegression(y, X).fit(kernel, bandwidth=bandwidth)
    return res, res.fittedvalues.to_numpy()


def theirs(y: np.ndarray, X: np.ndarray, bandwidth: Any = "cv_ls") -> tuple[Any, np.ndarray]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = KernelReg(y, X, "c" * X.shape[1], "ll", bandwidth)
        return np.abs(model.bw), model.fit()[0]


def cross_validation(n: int, d: int) -> Iterator[Row]:
    """The peer has no Epanechnikov kernel, so only the Gaussian answers compare: ours must score no worse."""
    y, X = sample(n, d)
    parabola, gaussian, (peer_time, (bandwidth, _)) = best_times(
        lambda: ours(y, X, "epanechnikov"), lambda: ours(y, X, "gaussian"), lambda: theirs(y, X), budget=1.0
    )
    agree = gaussian[1][0].cv_score <= ours(y, X, "gaussian", bandwidth)[0].cv_score * (1 + 1e-4)
    job = f"kernel cross-validation, {d} regressor(s), n={n:,}"
    yield Row(f"{job}, Epanechnikov", "statsmodels", parabola[0], peer_time, None)
    yield Row(f"{job}, Gaussian", "statsmodels", gaussian[0], peer_time, bool(agree))


def jobs() -> Iterator[Row]:
    yield from cross_validation(2000, 1)
    yield from cross_validation(500, 2)
    y, X = sample(2000)
    yield race(
        "kernel regression, given Gaussian bandwidth, n=2,000",
        lambda: ours(y, X, "gaussian", 0.03),
        "statsmodels",
        lambda: theirs(y, X, [0.03]),
        lambda a, b: np.allclose(a[1], b[1], rtol=0, atol=1e-8),
    )
