"""Under persistent errors a jump is mostly one large shock, and fat tails make those too."""

import math

import numpy as np
from scipy.special import gammaln, ndtri, stdtr

from cpecon._typing import Floats

DEGREES = np.array([2.0, 3, 4, 6, 10])  # of Student's t, among which the shocks' law is chosen
ORDINARY = 2.5  # standard deviations, up to which a shock is no rarer under a t than under a normal law
GROUPS = 400


def _student(shocks: Floats) -> tuple[float, float] | None:
    """The degrees of freedom and scale of the t that fits shocks of variance one, if AIC prefers it to the normal.

    A sample that lacks its largest shock understates the tails, so the t is one step fatter than the best.
    """
    n, squares = len(shocks), shocks**2
    if squares @ squares / n <= 3 + math.sqrt(6 / n):  # a kurtosis that AIC would not pay for
        return None
    # The likelihood is smooth in the squares, so the means of groups in order of size stand for them.
    starts = n - np.unique(np.geomspace(1, n, GROUPS).round().astype(np.intp))[::-1]
    counts = np.diff(starts, append=n)
    squares, shares = np.add.reduceat(np.sort(squares), starts)[:, None] / counts[:, None], counts / n
    variances = np.ones(len(DEGREES))
    for _ in range(12):  # the EM algorithm
        variances = (DEGREES + 1) * (shares @ (squares / (DEGREES + squares / variances)))
    heights = gammaln((DEGREES + 1) / 2) - gammaln(DEGREES / 2) - np.log(math.pi * DEGREES * variances) / 2
    means = heights - (DEGREES + 1) / 2 * (shares @ np.log1p(squares / (DEGREES * variances)))
    if n * (2 * means.max() + math.log(2 * math.pi) + 1) <= 2:
        return None
    fatter = max(int(means.argmax()) - 1, 0)
    return DEGREES[fatter], math.sqrt(variances[fatter])


def _excess_share(shocks: Floats, degrees: float, scale: float) -> float:
    """The share of the squares that goes if each large shock gives way to an equally rare normal one."""
    large = np.abs(shocks[np.abs(shocks) > ORDINARY])
    normal = ndtri(np.maximum(stdtr(degrees, -large / scale), 1e-300))
    return float(np.maximum(large**2 - normal**2, 0).sum() / (shocks @ shocks))


def tail_discount(without: Floats, changed: Floats) -> float:
    """The part of twice the log-likelihood ratio that fat tails explain, given the shocks without a change and with it.

    The tails are those of the second, which lack whatever shock the change absorbs.
    """
    n, spread = len(changed), math.sqrt(np.mean(changed**2))
    if not spread or (law := _student(changed / spread)) is None:
        return 0.0
    first, second = (min(_excess_share(each / spread, *law), 1 - 1e-12) for each in (without, changed))
    return max(n * (math.log1p(-second) - math.log1p(-first)), 0.0)
