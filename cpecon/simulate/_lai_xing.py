"""GARCH, and the simulation designs of Lai and Xing (2013)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cpecon._checks import check_choice, check_count, check_positive
from cpecon._kernels.garch import simulate
from cpecon._typing import Floats, Seed

BURN_IN = 500
# For each regime, the fraction of the sample at which it starts, its mean and its long-run volatility.
SCENARIOS = {
    "a": [(0, 0, 1)],
    "b": [(0, -0.5, 0.5), (0.5, 0.5, 0.75)],
    "c": [(0, -0.5, 0.5), (0.25, 0.5, 0.75), (0.75, 0, 0.6)],
    "d": [(0, -0.5, 0.5), (0.25, 0.5, 0.75), (0.5, 0, 0.6), (0.75, -0.5, 0.8)],
}


def _process(
    n: int, omega: float | None, alpha: object, beta: object, df: float | None, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The errors and their conditional variances."""
    n = check_count("n", n, 1)
    a, b = (np.array(weights, dtype=float).ravel() for weights in (alpha, beta))
    gap = 1 - a.sum() - b.sum()
    if (a < 0).any() or (b < 0).any() or not gap > (1e-12 if omega is None else -1e-12):
        raise ValueError(
            f"The GARCH coefficients must not be negative and must sum to less than 1, or to 1 if omega is given; "
            f"they are {alpha!r} and {beta!r}."
        )
    omega = gap if omega is None else check_positive("omega", omega)
    if df is None:
        shocks = rng.standard_normal(n + BURN_IN)
    elif check_positive("df", df) > 2:
        shocks = rng.standard_t(df, n + BURN_IN) * np.sqrt(1 - 2 / df)
    else:
        raise ValueError(f"df must exceed 2 for the errors to have a variance; it is {df!r}.")
    variances = simulate(shocks, omega, a, b, omega / gap if gap > 1e-12 else omega)[BURN_IN:]
    return np.sqrt(variances) * shocks[BURN_IN:], variances


def garch(
    n: int = 1000,
    alpha: float | Sequence[float] = 0.1,
    beta: float | Sequence[float] = 0.85,
    *,
    omega: float | None = None,
    df: float | None = None,
    seed: Seed = None,
) -> pd.DataFrame:
    """Simulate GARCH with mean zero, after 500 periods of burn-in.

    Parameters
    ----------
    n : int
        The number of rows.
    alpha, beta : float or sequence of floats
        The coefficients on lags of the squared error and of the variance.
    omega : float, optional
        The variance's constant. The default makes the long-run variance 1.
    df : float, optional
        The degrees of freedom of Student's t errors. The default is normal errors.
    seed : int or Generator, optional

    Returns
    -------
    DataFrame
        The series ``y`` and its conditional ``volatility``.
    """
    y, variances = _process(n, omega, alpha, beta, df, np.random.default_rng(seed))
    return pd.DataFrame({"y": y, "volatility": np.sqrt(variances)})


def lai_xing(scenario: str = "d", n: int = 1000, a: float = 0.1, b: float = 0.3, *, seed: Seed = None) -> pd.DataFrame:
    """Simulate Table 1 of Lai and Xing (2013): GARCH(1, 1) whose mean and long-run volatility jump together.

    Parameters
    ----------
    scenario : {"a", "b", "c", "d", "e"}
        No break; one at n/2; two at n/4 and 3n/4; three at the quarters; or a break at each date with probability
        0.01 and regimes drawn from the prior with z = 0, V = 1, d = 5 and rho = 1.
    n : int
        The number of rows.
    a, b : float
        The GARCH coefficients.
    seed : int or Generator, optional

    Returns
    -------
    DataFrame
        The series ``y``, and its true ``mean``, ``long_run_volatility``, conditional ``volatility`` and ``regime``
        (from 1).
    """
    check_choice("scenario", scenario, (*SCENARIOS, "e"))
    rng = np.random.default_rng(seed)
    w, h = _process(n, None, a, b, None, rng)
    if scenario == "e":
        regime = np.concatenate([[0], np.cumsum(rng.random(n - 1) < 0.01)])
        volatilities = np.sqrt(0.5 / rng.chisquare(5, regime[-1] + 1))
        means = volatilities * rng.standard_normal(len(volatilities))
    else:
        starts, means, volatilities = np.array(SCENARIOS[scenario], dtype=float).T
        regime = np.searchsorted(np.floor(starts * n), np.arange(n), side="right") - 1
    mean, nu = means[regime], volatilities[regime]
    columns = {"mean": mean, "long_run_volatility": nu, "volatility": nu * np.sqrt(h), "regime": regime + 1}
    return pd.DataFrame({"y": mean + nu * w} | columns)
