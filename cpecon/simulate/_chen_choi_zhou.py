"""The designs of Chen, Choi & Zhou (2005, section 5.2): a volatility function that is rescaled at one date."""

import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from cpecon._checks import check_choice, check_count


def _check_between(name: str, value: Any, low: float, high: float) -> None:
    if not isinstance(value, Real) or not low < float(value) < high:
        raise ValueError(f"{name} must be a number between {low:g} and {high:g}, not {value!r}.")


def chen_choi_zhou(
    n: int = 200, tau: float = 0.1, fraction: float = 0.5, example: int = 2, ar: float = 0.0, seed: Any = None
) -> pd.DataFrame:
    """Draw from a design of Chen, Choi & Zhou (2005): ``y = mean(x) + volatility(x) * e``, with x uniform on [0, 1].

    Parameters
    ----------
    n : int
        The number of rows. The paper uses 100, 200 and 400.
    tau : float
        What the break adds to the factor of the volatility function; 0 for no break.
    fraction : float
        The old regime has ``floor(fraction * n)`` rows.
    example : {2, 1, 3}
        The paper's Example 5.1, 5.2 or 5.3:

        1. mean 0 and volatility ``(0.1 + tau) exp(2 (x - 0.5)^2 + 1)``;
        2. mean ``1 + 2 x^2`` and volatility ``(0.1 + tau) exp(0.2 x^2)``;
        3. mean 0 and volatility ``(1 + tau) (1 + 2 x^2 + sin(2 pi x)^2)``.
    ar : float
        e is an AR(1) with this coefficient and standard normal innovations.
    seed : int or Generator, optional

    Returns
    -------
    DataFrame
        ``y`` and ``x``, and the true ``mean`` and ``volatility`` of each row.
    """
    n = check_count("n", n, 2)
    check_choice("example", example, (1, 2, 3))
    factor = 1.0 if example == 3 else 0.1
    _check_between("tau", tau, -factor, math.inf)
    _check_between("fraction", fraction, 0, 1)
    _check_between("ar", ar, -1, 1)

    rng = np.random.default_rng(seed)
    x, errors = rng.uniform(size=n), rng.standard_normal(n)
    if ar:
        from scipy.signal import lfilter

        errors[0] /= math.sqrt(1 - ar**2)
        errors = lfilter([1.0], [1.0, -ar], errors)
    if example == 1:
        mean, shape = np.zeros(n), np.exp(2 * (x - 0.5) ** 2 + 1)
    elif example == 2:
        mean, shape = 1 + 2 * x**2, np.exp(0.2 * x**2)
    else:
        mean, shape = np.zeros(n), 1 + 2 * x**2 + np.sin(2 * np.pi * x) ** 2
    volatility = (factor + tau * (np.arange(n) >= math.floor(fraction * n + 1e-9))) * shape
    return pd.DataFrame({"y": mean + volatility * errors, "x": x, "mean": mean, "volatility": volatility})
