"""The likelihood of each date for one break under Student's t errors, with the regimes' parameters held."""

from dataclasses import dataclass

import numpy as np

from cpecon._kernels.garch import Likelihood
from cpecon._typing import Floats

MOST_ECHOES, FADED = 200, 0.01  # a change in h is followed for so many rows, or until it is this share of h


@dataclass(frozen=True)
class Side:
    """The rows around a break as one of its two regimes reads them: w = (y - x'beta) / nu."""

    w: Floats
    volatility: float
    root: float  # the AR(1) coefficient of w

    def errors(self, past: "Side") -> Floats:
        """Each row's innovation, if the row before it belongs to `past`."""
        return self.w - past.root * np.append(0.0, past.w[:-1])


def date_profile(old: Side, new: Side, lags: Floats, p: int, freedom: float) -> Floats:
    """The log-likelihood, less a constant, if the first 0, 1, ... n - 1 rows belong to the old regime.

    After the break h is the new regime's own path plus an echo of the old one, which fades at the rate of b.
    """
    n, a, b = len(old.w), lags[:p], lags[p:]

    def variances(errors: Floats) -> Floats:
        kernel = Likelihood(errors, np.empty((0, n)), p, len(b), 1.0, False)
        return kernel.path(np.append(1 - lags.sum(), lags))[1]

    def density(squares: Floats, h: Floats) -> Floats:
        return -(np.log(h) + (freedom + 1) * np.log1p(squares / ((freedom - 2) * h))) / 2

    def earlier(values: Floats, count: int) -> list[Floats]:
        return [np.append(np.zeros(lag), values[:-lag]) for lag in range(1, count + 1)]

    before, after, first = old.errors(old) ** 2, new.errors(new) ** 2, new.errors(old) ** 2
    h_before, h_after = variances(np.sqrt(before)), variances(np.sqrt(after))
    settled = density(after, h_after)
    lead = density(before, h_before) - settled + np.log(new.volatility / old.volatility)
    profile = np.cumsum(lead) - lead + density(first, h_before) - settled
    # For every date at once: by how much the squares and the h behind a row differ from the new regime's own.
    squares = [first - after, *earlier(before - after, p - 1)]
    echoes = [h_before - h_after, *earlier(h_before - h_after, len(b) - 1)]
    least = 1 - lags.sum()
    for step in range(1, min(n, MOST_ECHOES) if a.any() else 0):
        echo = lags @ np.array([*squares, *echoes[: len(b)]])
        squares, echoes = [np.zeros(n), *squares[:-1]], [echo, *echoes[:-1]]
        h = np.maximum(h_after[step:] + echo[:-step], least)
        profile[:-step] += density(after[step:], h) - settled[step:]
        if step >= len(lags) and 2 * np.count_nonzero(np.abs(echo[:-step]) < FADED * h) > len(h):
            break
    return profile
