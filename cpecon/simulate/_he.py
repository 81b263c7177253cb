"""The design of He (2011, section 5): shifts in level and in volatility around an AR(2)."""

from typing import Any

import numpy as np
import pandas as pd

from cpecon._checks import check_count

LEVELS, LEVEL_EIGHTHS = (4.0, 8.0, 2.0, 6.0), (0, 2, 4, 6, 8)
VOLATILITIES, VOLATILITY_EIGHTHS = (3.0, 2.0, 5.0), (0, 3, 6, 8)
AR = (0.4, -0.04)
BURN_IN = 50  # the AR(2) has a double root of 0.2


def he(n: int = 1600, seed: Any = None) -> pd.DataFrame:
    """Draw from the design of He (2011): ``y = level + volatility * x``.

    The levels 4, 8, 2, 6 change after 1/4, 1/2 and 3/4 of the sample, and the volatilities 3, 2, 5 after 3/8 and 3/4.
    ``x[t] = 0.4 x[t-1] - 0.04 x[t-2] + e[t]`` with standard normal e, so x has standard deviation 1.084.

    Parameters
    ----------
    n : int
        The number of rows. The paper uses 160 and 1600.
    seed : int or Generator, optional

    Returns
    -------
    DataFrame
        The series ``y``, and the true ``level`` and ``volatility`` of each row.
    """
    from scipy.signal import lfilter

    n = check_count("n", n, 8)
    x = lfilter([1.0], [1.0, -AR[0], -AR[1]], np.random.default_rng(seed).standard_normal(BURN_IN + n))[BURN_IN:]
    level = np.repeat(LEVELS, np.diff(np.array(LEVEL_EIGHTHS) * n // 8))
    volatility = np.repeat(VOLATILITIES, np.diff(np.array(VOLATILITY_EIGHTHS) * n // 8))
    return pd.DataFrame({"y": level + volatility * x, "level": level, "volatility": volatility})
