"""From the smoother of the change-point ARX-GARCH model to dated breaks (Lai and Xing 2013, Section 4)."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from cpecon._typing import Floats
from cpecon.inference._garch.likelihood import spread
from cpecon.models.change_point_garch._bcmix import Filter, Moments
from cpecon.models.change_point_garch._garch_regimes import STARTS, Breaks, RegimeFit, Regimes

CRITERIA = ("bic", "mbic")
SPAN = 10  # m in (4.1)


def candidate_breaks(smoothed: Moments, ends: Floats, trim: int, apart: int, shadow: int, count: int) -> list[int]:
    """Up to `count` positions, ranked by how much the smoother moves from SPAN rows before to SPAN rows after.

    The distance (4.1) is the symmetrised Kullback-Leibler divergence, which has no units. It is flat within SPAN
    rows of a sharp break, so each candidate is dated where a change is most probable in that stretch. Candidates are
    `trim` rows from the ends and `apart` rows from each other, and the distance is ignored within `shadow` rows of one.
    """
    n = len(ends)
    positions = np.arange(trim, n - trim + 1)
    early, late = np.maximum(positions - 1 - SPAN, 0), np.minimum(positions + SPAN, n - 1)
    v, coefficients = np.maximum(smoothed.variance, 1e-300), smoothed.coefficients
    shift = ((coefficients[late] - coefficients[early]) ** 2).sum(axis=1)
    distance = (shift + (v[late] - v[early]) ** 2 / (v[late] + v[early])) * (1 / v[late] + 1 / v[early])
    probability, reach, found = ends[positions - 1], max(SPAN, apart - 1, shadow), list[int]()
    while len(found) < count and distance.max(initial=-1) >= 0:
        peak = int(np.argmax(distance))
        best = max(peak - SPAN, 0) + int(np.argmax(probability[max(peak - SPAN, 0) : peak + SPAN + 1]))
        found.append(int(positions[best]))
        probability[max(best - apart + 1, 0) : best + apart] = -1
        distance[max(best - reach, 0) : best + reach + 1] = -1
    return found


def printed_candidates(theta: Floats, span: int, count: int) -> list[int]:
    """Up to `count` positions by (4.1) and (4.2) as printed: `theta` has a row per date, and `span` is m."""
    positions = np.arange(span, len(theta) - span)
    distance, found = ((theta[positions + span] - theta[positions - span]) ** 2).sum(axis=1), list[int]()
    while len(found) < count and distance.max(initial=-1) >= 0:
        peak = int(np.argmax(distance))
        found.append(int(positions[peak]))
        distance[max(peak - span + 1, 0) : peak + span] = -1
    return found


def best_subsets(
    model: Filter, y: Floats, X: Floats, candidates: Sequence[int], trim: int, most: int
) -> dict[Breaks, float]:
    """For 0, 1, ... `most` breaks, the most probable set of so many candidates, and the log density given it."""
    edges = np.array([0, *sorted(set(candidates)), len(y)])
    density = np.where(edges - edges[:, None] >= trim, model.between(y, X, edges), -np.inf)
    best, paths = density[0], [Breaks()] * len(edges)
    subsets = {Breaks(): float(best[-1])}
    for _ in range(most):
        totals = best[:, None] + density
        best, paths = totals.max(axis=0), [(*paths[i], int(edges[i])) for i in totals.argmax(axis=0)]
        if best[-1] == -np.inf:
            break
        subsets[paths[-1]] = float(best[-1])
    return subsets


class Partitions:
    """The paper's fits and criteria for sets of breaks. y and X are in standard units; `held`: a and b were given."""

    def __init__(self, model: Filter, y: Floats, X: Floats, held: bool) -> None:
        self._model, self._nobs, self._held = model, len(y), held
        self._regimes = Regimes(y, X)
        self._llfs: dict[Breaks, float] = {}

    def fit(self, breaks: Breaks, tolerance: float = 1e-9) -> RegimeFit:
        """Normal errors, with a and b estimated afresh."""
        model = self._model
        starts = [model.lags, *(np.array(spread(model.order, *pair)) for pair in STARTS)]
        return RegimeFit(self._regimes[breaks], model.order, starts, False, self._held, tolerance)

    def llf(self, breaks: Breaks) -> float:
        if breaks not in self._llfs:
            self._llfs[breaks] = self.fit(breaks, 1e-3).llf
        return self._llfs[breaks]

    def criterion(self, breaks: Breaks, rule: str | float) -> float:
        """-2 log-likelihood plus the penalty of one of CRITERIA, or of a number: C_n in (4.3), for each regime."""
        n, each, m = self._nobs, self._model.k + 1, len(breaks)
        common = len(self._model.lags)
        if not isinstance(rule, str):
            penalty = 2 * (m + 1) * rule
        elif rule == "bic":
            penalty = (each * (m + 1) + m + common) * math.log(n)
        else:
            penalty = each * float(np.log(np.diff((0, *breaks, n))).sum()) + (2 * m + common) * math.log(n)
        return penalty - 2 * self.llf(breaks)

    def choose(self, subsets: list[Breaks], rule: str | float, tick: Callable[[], object]) -> Breaks:
        """The one of `subsets` with the lowest criterion."""

        def score(breaks: Breaks) -> float:
            tick()
            return self.criterion(breaks, rule)

        return min(subsets, key=score)
