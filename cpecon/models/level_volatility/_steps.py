"""The estimator of He (2011, section 2), on arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpecon._search.least_squares import best_partitions
from cpecon._search.variance import best_variance_partitions
from cpecon._typing import Floats, Ints
from cpecon.inference.selection import candidates, robust_choice
from cpecon.inference.volatility_selection import volatility_criterion

# The power of the absolute residuals whose mean each cost compares between regimes.
POWERS = {"gaussian": 2, "laplace": 1, "least_squares": 2}
SHORTEST_FLAT_RUN = 5  # shorter runs of one value are common in rounded data


@dataclass(frozen=True)
class Search:
    """The numbers of breaks to compare, in increasing order, and the fewest rows in a regime."""

    counts: Sequence[int]
    shortest: int


@dataclass(frozen=True)
class Choice:
    """The best partition for each number of breaks searched, its criterion, and the chosen one's breaks."""

    partitions: Sequence[tuple[int, ...]]
    criterion: Floats
    breaks: tuple[int, ...]


class Steps:
    """A step function: the mean of `values` in each regime."""

    def __init__(self, values: Floats, breaks: Sequence[int]) -> None:
        self.breaks = tuple(breaks)
        self.edges: Ints = np.array([0, *breaks, len(values)])
        self.lengths: Ints = np.diff(self.edges)
        # Summed about each regime's first value, so that a constant regime is fitted exactly.
        first = values[self.edges[:-1]]
        self.means: Floats = first + np.add.reduceat(values - self.by_row(first), self.edges[:-1]) / self.lengths

    def by_row(self, values: Floats) -> Floats:
        """One value per regime, repeated for each of its rows."""
        return np.repeat(values, self.lengths)


def flat_rows(y: Floats, shortest: int) -> np.ndarray:
    """Mark the runs of one repeated value that are long enough to be a regime."""
    lengths = np.diff(np.flatnonzero(np.append(True, y[1:] != y[:-1])), append=len(y))
    return np.repeat(lengths >= max(shortest, SHORTEST_FLAT_RUN), lengths)


def mean_breaks(y: Floats, search: Search) -> Choice:
    """Least squares on the series: equation (2.2)."""
    found = best_partitions(y, None, search.shortest, search.counts)
    partitions = [found[m].breaks for m in search.counts]
    if len(partitions) == 1:
        return Choice(partitions, np.zeros(1), partitions[0])
    among = candidates(y, np.ones((len(y), 1)), partitions)
    criterion = np.array([candidate.criterion for candidate in among])
    chosen = robust_choice(among, search.shortest / len(y))
    return Choice(partitions, criterion - criterion[0], found[chosen.n_breaks].breaks)


def volatility_breaks(resid: Floats, flat: np.ndarray, search: Search, cost: str) -> Choice:
    """Least squares on the squared residuals, equation (2.5), or a quasi-likelihood."""
    # A run of one value has no volatility, however far it lies from the level of its regime.
    resid = np.where(flat, 0, resid / (np.abs(resid).max() or 1.0))
    sizes = np.abs(resid) ** POWERS[cost]
    if cost == "least_squares":
        found = {m: best.breaks for m, best in best_partitions(sizes, None, search.shortest, search.counts).items()}
    else:
        found = {m: best.breaks for m, best in best_variance_partitions(sizes, search.shortest, search.counts).items()}
    partitions = [found[m] for m in search.counts]
    criterion = volatility_criterion(resid, partitions) if len(partitions) > 1 else np.zeros(1)
    return Choice(partitions, criterion, partitions[int(np.argmin(criterion))])


class Shifts:
    """The fitted model y = level + sd * z, in which z has mean square one."""

    def __init__(self, y: Floats, mean_search: Search, volatility_search: Search, cost: str) -> None:
        self.mean_search, self.volatility_search, self.cost = mean_search, volatility_search, cost
        self.mean_choice = mean_breaks(y, mean_search)
        self.level = Steps(y, self.mean_choice.breaks)  # (2.3)
        self.resid = y - self.level.by_row(self.level.means)
        self.flat = flat_rows(y, volatility_search.shortest)
        self.volatility_choice = volatility_breaks(self.resid, self.flat, volatility_search, cost)
        self.variance = Steps(self.resid**2, self.volatility_choice.breaks)  # (2.6)
        self.variance.means[np.logical_and.reduceat(self.flat, self.variance.edges[:-1])] = 0
        self.sds = np.sqrt(self.variance.means)
        self.total_variance = float(self.variance.lengths @ self.variance.means)

    @cached_property
    def sd_by_row(self) -> Floats:
        return self.variance.by_row(self.sds)

    @cached_property
    def moving(self) -> np.ndarray:
        """Marks the rows whose volatility is not zero."""
        return self.sd_by_row > 0

    @cached_property
    def z(self) -> Floats:
        """The standardised residuals: zero where the volatility is."""
        return np.divide(self.resid, self.sd_by_row, out=np.zeros_like(self.resid), where=self.moving)

    def volatilities(self, normalization: float | None) -> Floats:
        """The paper's beta, whose squares sum to `normalization` over the rows (1.2); without one, the sds."""
        if normalization is None:
            return self.sds
        return self.sds / np.sqrt(self.total_variance) * np.sqrt(normalization)

    @property
    def overlaps(self) -> Ints:
        """The rows that each mean regime shares with each volatility regime."""
        outer, inner = self.level.edges[:, None], self.variance.edges
        return np.maximum(np.minimum(outer[1:], inner[1:]) - np.maximum(outer[:-1], inner[:-1]), 0)
