"""How many breaks of each kind there are, and where."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from cpecon._sample.sample import Sample
from cpecon._search.cost import SegmentCost
from cpecon._search.least_squares import LeastSquares
from cpecon._search.variance import LogVariance
from cpecon._typing import Floats
from cpecon.evidence._regression import Judgement
from cpecon.evidence._volatility import FEW_BREAKS, VolatilityVerdict, default_shortest, judge_volatility

# The power of the absolute residuals whose mean each cost compares between regimes.
POWERS = {"gaussian": 2, "laplace": 1, "least_squares": 2}
# Of the false alarms. A persistent GARCH sets off both rules, and the mean's keeps those of BreakRegression.
VOLATILITY_SHARE = 2 / 3


@dataclass(frozen=True)
class Search:
    """What settles one kind of break: `known` positions, a `count`, a `penalty`, or else the default rule.

    `shortest` is the fewest rows in a regime and `most` the most breaks. None leaves them to the default rule.
    """

    shortest: int | None = None
    most: int | None = None
    known: tuple[int, ...] | None = None
    count: int | None = None
    penalty: float | None = None

    @property
    def by_rule(self) -> bool:
        return self.known is None and self.count is None and self.penalty is None


@dataclass(frozen=True)
class Choice:
    """The breaks, and what decided them. `limit` is the most that were allowed, where the rows had room for more."""

    breaks: tuple[int, ...]
    shortest: int
    limit: int | None = None
    criteria: Mapping[tuple[int, ...], float] = field(default_factory=dict)
    judgement: Judgement | None = None
    verdict: VolatilityVerdict | None = None

    def weighed(self) -> Mapping[tuple[int, ...], float]:
        """The criterion of the best partition with each number of breaks, relative to the first."""
        if self.judgement is None:
            return self.criteria or {self.breaks: 0.0}
        readings = self.judgement.readings
        [family] = readings.families
        found = LeastSquares(readings.y, family.W).best_partitions(self.shortest, range(readings.most + 1))
        return {each.breaks: -readings.read(family, each.breaks).margin if m else 0.0 for m, each in found.items()}


def level_regression(y: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
    """The response and the one regressor whose least squares gives the (weighted) mean of y."""
    if weights is None:
        return y, np.ones((len(y), 1))
    roots = np.sqrt(weights)
    return (y - y[np.argmax(weights)]) * roots, roots[:, None]


def _limit(most: int, n: int, shortest: int) -> int | None:
    return most if most < n // shortest - 1 else None


def _as_told(cost: SegmentCost, search: Search, unit: float = 1.0) -> Choice:
    """Known breaks, a given number, or the least of `unit` times the cost plus the penalty for each break."""
    shortest, most = search.shortest or 1, FEW_BREAKS if search.most is None else search.most
    if search.known is not None:
        return Choice(search.known, shortest)
    if search.count is not None:
        return Choice(cost.best_partitions(shortest, [search.count])[search.count].breaks, shortest)
    found = cost.best_partitions(shortest, range(min(most, cost.n // shortest - 1) + 1))
    criteria = {
        each.breaks: unit * (each.cost - found[0].cost) + m * (search.penalty or 0) for m, each in found.items()
    }
    return Choice(min(criteria, key=criteria.__getitem__), shortest, _limit(most, cost.n, shortest), criteria)


def mean_breaks(y: Floats, weights: Floats | None, search: Search, sample: Sample) -> Choice:
    """Least squares on the series, equation (2.2). The default rule is for the `sample`'s own y."""
    y, X = level_regression(y, weights)
    if not search.by_rule:
        return _as_told(LeastSquares(y, X), search)
    if weights is not None:
        sample = Sample(y, X, sample.y_name, sample.x_names, sample.index)
    most = FEW_BREAKS if search.most is None else search.most
    judgement = Judgement(sample, search.shortest, most)
    shortest = judgement.readings.shortest
    return Choice(judgement.breaks, shortest, _limit(most, len(y), shortest), judgement=judgement)


def volatility_breaks(resid: Floats, sizes: Floats | None, search: Search, name: str | None) -> Choice:
    """Least squares on the squared residuals, equation (2.5), or a quasi-likelihood. The default rule needs `sizes`."""
    scale, squares = float(np.abs(resid).max()) or 1.0, name == "least_squares"
    values = np.abs(resid / scale) ** POWERS[name or "gaussian"]
    cost = LeastSquares(values) if squares else LogVariance(values)
    if sizes is None:
        return _as_told(cost, search, scale**4 if squares else 1.0)
    shortest = search.shortest or default_shortest(len(resid))
    verdict = judge_volatility(sizes, shortest, search.most, share=VOLATILITY_SHARE, cost=cost if name else None)
    criteria = {verdict.partitions[m]: value for m, value in verdict.criterion.items()}
    return Choice(verdict.breaks, shortest, verdict.limit, criteria, verdict=verdict)
