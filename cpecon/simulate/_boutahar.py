"""The nine series of Boutahar (2011, section 4)."""

import numpy as np
import pandas as pd

from cpecon._checks import check_choice, check_count
from cpecon._typing import Floats, Seed

SPEED = 20  # gamma, of the logistic transitions


def _transition(shape: int, nobs: int, location: float) -> Floats:
    """The weight of the second regime: abrupt for shape 1, logistic for shape 2."""
    fraction = np.arange(1, nobs + 1) / nobs
    if shape == 1:
        return (fraction > location).astype(float)
    return 1 / (1 + np.exp(-SPEED * (fraction - location)))


def boutahar(nobs: int, series: int = 1, *, scale: str = "variance", seed: Seed = None) -> pd.DataFrame:
    """Draw one of the nine Gaussian series of Boutahar (2011).

    The mean is 1 in series 1-3. It moves from 1 to 2 at mid-sample: abruptly in series 4-6, smoothly in 7-9. Within
    each three, the variance is 1, then moves from 0.5 to 1.5 abruptly at two thirds of the sample, then smoothly.

    Parameters
    ----------
    nobs : int
    series : int
        From 1 to 9.
    scale : {"variance", "sd"}
        What 0.5 and 1.5 are. The paper writes them as standard deviations, but its Table 1 is that of variances.
    seed : int, Generator or None

    Returns
    -------
    DataFrame
        The series ``y``, and its true ``mean`` and ``sd``.
    """
    nobs = check_count("nobs", nobs, 2)
    mean_shape, spread_shape = divmod(check_count("series", series, 1, 9) - 1, 3)
    check_choice("scale", scale, ("variance", "sd"))
    mean = 1 + _transition(mean_shape, nobs, 1 / 2) if mean_shape else np.ones(nobs)
    spread = 0.5 + _transition(spread_shape, nobs, 2 / 3) if spread_shape else np.ones(nobs)
    sd = np.sqrt(spread) if scale == "variance" else spread
    return pd.DataFrame({"y": mean + sd * np.random.default_rng(seed).standard_normal(nobs), "mean": mean, "sd": sd})
