"""The errors of the Monte Carlo studies. The stationary ones have variance one."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

BURN = 200


def iid(n: int, rng: np.random.Generator) -> np.ndarray:
    return rng.standard_normal(n)


def autoregressive(root: float) -> Callable[[int, np.random.Generator], np.ndarray]:
    return lambda n, rng: lfilter([(1 - root**2) ** 0.5], [1, -root], rng.standard_normal(n + BURN))[BURN:]


def student(df: int) -> Callable[[int, np.random.Generator], np.ndarray]:
    return lambda n, rng: rng.standard_t(df, n) * (1 - 2 / df) ** 0.5


def garch(n: int, rng: np.random.Generator) -> np.ndarray:
    """GARCH(1, 1) with 0.1 on the last square and 0.85 on the last variance."""
    variance, errors = 1.0, []
    for shock in rng.standard_normal(n + BURN).tolist():
        errors.append(shock * variance**0.5)
        variance = 0.05 + 0.1 * errors[-1] ** 2 + 0.85 * variance
    return np.array(errors[BURN:])


def outlier(n: int, rng: np.random.Generator) -> np.ndarray:
    """Normal errors, and 10 more at a random date."""
    errors = rng.standard_normal(n)
    errors[rng.integers(n)] += 10
    return errors


def trend(n: int, rng: np.random.Generator) -> np.ndarray:
    """Normal errors about a line that rises by 5 over the sample."""
    return rng.standard_normal(n) + np.linspace(0, 5, n)


def random_walk(n: int, rng: np.random.Generator) -> np.ndarray:
    return rng.standard_normal(n).cumsum()


ERRORS = {
    "iid": iid,
    "AR 0.5": autoregressive(0.5),
    "AR 0.9": autoregressive(0.9),
    "GARCH": garch,
    "t(3)": student(3),
    "t(4)": student(4),
    "outlier": outlier,
    "trend": trend,
    "random walk": random_walk,
}
