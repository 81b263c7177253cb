"""The costs of a segment of several series, with their compiled searches. All are exact."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cpecon._kernels import system_dp, system_means
from cpecon._search.coarse import redated
from cpecon._search.cost import Partition, SegmentCost
from cpecon._search.regime_fit import constant_column
from cpecon._typing import Floats, Ints

MOST_OPERATIONS = 2e12  # some ten minutes
MOST_CELLS = 2e8  # rows times breaks; each takes 16 bytes
WORTH_A_GUESS, GRID = 5e7, 100  # operations; and the most positions that the guess is sought among
LEAST_LEFT = 1e-5  # running sums lose too many digits if the breaks leave less than this share of the squares


class SystemCost(SegmentCost):
    """With S the cross-product of the residuals of Y on X over L rows: L log det(S / L) if `gaussian`, else trace S.

    Y should be centred and, for the Gaussian cost, of size one.
    """

    def __init__(self, Y: Floats, X: Floats | None, gaussian: bool) -> None:
        X = np.empty((len(Y), 0)) if X is None else X
        (self.n, self.k), self.d, self.gaussian = X.shape, Y.shape[1], gaussian
        self.columns = np.empty((self.k + self.d, self.n))
        self.columns[: self.k], self.columns[self.k :] = X.T, Y.T
        intercept = constant_column(X)
        self._is_mean = not gaussian and self.k == 1 and intercept is not None
        for j, column in enumerate(self.columns[: self.k]):
            if intercept not in (None, j):  # a regressor on a high level keeps its digits
                column -= np.clip(0, column.min(), column.max())

    def running(self, start: int, stop: int) -> Floats:
        return system_dp.running_cost(self.columns, self.k, self.gaussian, start, stop)

    def products(self, start: int, stop: int) -> Floats:
        """As `running`, but S itself."""
        return system_dp.running_products(self.columns, self.k, start, stop)

    def partition(self, breaks: Sequence[int]) -> Partition:
        return Partition(tuple(breaks), math.fsum(self.running(*ends)[-1] for ends in pairwise((0, *breaks, self.n))))

    def operations(self, shortest: int, layers: int) -> float:
        """About how many a search over several breaks takes."""
        width = self.k + self.d
        each = (self.d + layers) / 32 if self._is_mean else width * (width if self.gaussian else 2 * self.k) + layers
        return self.n * (self.n - shortest) / 2 * each

    def _by_count(self, shortest: int, counts: list[int], possible: Ints | None) -> dict[int, Partition]:
        if possible is not None or counts[-1] < 2:
            return super()._by_count(shortest, counts, possible)
        if len(counts) == 1 and (clear := self._clear_optimum(shortest, counts[0])):
            return {counts[0]: clear}
        found = self._search(shortest, counts[-1] + 1, 0.0, [m + 1 for m in counts])
        return dict(zip(counts, found, strict=True))

    def _penalised(self, shortest: int, penalty: float, possible: Ints | None) -> Partition:
        if possible is not None:
            return super()._penalised(shortest, penalty, possible)
        guess: tuple[int, ...] = ()
        if (grid := self._grid(shortest)) is not None:
            guess = self.penalised_partition(max(shortest, int(grid[0])), penalty, grid).breaks
        return self._search(shortest, 0, penalty, [0], guess and redated(self, guess, shortest).breaks)[0]

    def _grid(self, shortest: int) -> Ints | None:
        """The positions for a first guess, where a search is long enough to gain by one."""
        if self._is_mean or not WORTH_A_GUESS < self.operations(shortest, 0) <= MOST_OPERATIONS:
            return None
        spacing = max(shortest, self.n // GRID)
        return np.arange(spacing, self.n, spacing) if 2 * spacing <= self.n else None

    def _clear_optimum(self, shortest: int, count: int) -> Partition | None:
        """A penalised optimum is the best with its own number of breaks, and is found faster where breaks are clear."""
        if (grid := self._grid(shortest)) is None or not (rough := self.best_partitions(shortest, [count], grid)):
            return None
        guess = redated(self, redated(self, rough[count].breaks, shortest).breaks, shortest).breaks
        edges = (0, *guess, self.n)

        def gain(start: int, stop: int) -> float:
            profile = self.running(start, stop) + self.running(stop, start)[::-1]
            return float(profile[0] - profile[shortest:-shortest].min(initial=profile[0]))

        weakest, another = min(map(gain, edges, edges[2:])), max(map(gain, edges, edges[1:]))
        if weakest <= 2 * another:
            return None
        [found] = self._search(shortest, 0, max(1.5 * another, weakest / 10), [0], guess)
        return found if len(found.breaks) == count else None

    def _ceiling(self, guess: tuple[int, ...], shortest: int, penalty: float) -> Floats:
        """The penalised cost up to each position with the breaks of `guess`, and a margin for rounding."""
        ceiling, spent = np.full(self.n + 1, np.inf), 0.0
        for start, stop in pairwise((0, *guess, self.n)):
            totals = spent + penalty + self.running(start, min(stop + shortest, self.n))
            ceiling[start + shortest : start + len(totals)], spent = totals[shortest:], totals[stop - start]
        return ceiling + 1e-9 * (np.abs(ceiling) + self.n * self.gaussian)

    def _search(
        self, shortest: int, regimes: int, penalty: float, wanted: list[int], guess: tuple[int, ...] = ()
    ) -> list[Partition]:
        """The best partition into each `wanted` number of regimes, where 0 stands for any number."""
        if self.operations(shortest, regimes) > MOST_OPERATIONS or self.n * regimes > MOST_CELLS:
            raise ValueError(
                f"An exact search for several breaks in {self.d} series of {self.n:,} rows is past the size limit. "
                "Aggregate the data, ask for one break, or leave the number to the default rule."
            )
        if self._is_mean:
            centred = self.columns[1:] - self.columns[1:].mean(axis=1, keepdims=True)
            previous = system_means.search(centred, shortest, regimes, penalty)
            found = [self._traced(previous, row) for row in wanted]
            if found[-1].cost >= LEAST_LEFT * np.vdot(centred, centred):
                return found
        ceiling = self._ceiling(guess, shortest, penalty) if guess else None
        previous = system_dp.search(self.columns, self.k, self.gaussian, shortest, regimes, penalty, ceiling)
        return [self._traced(previous, row) for row in wanted]

    def _traced(self, previous: Ints, row: int) -> Partition:
        edges = [self.n]
        while position := int(previous[row, edges[-1]]):
            edges.append(position)
            row = max(row - 1, 0)
        return self.partition(edges[:0:-1])


class RootDeterminant(SegmentCost):
    """det(S) ** (1 / d). By Minkowski's inequality, its sum over the regimes is at most its value for their total."""

    def __init__(self, gaussian: SystemCost) -> None:
        self.n, self._gaussian = gaussian.n, gaussian

    def running(self, start: int, stop: int) -> Floats:
        rows = np.arange(abs(stop - start) + 1)
        return rows * np.exp(self._gaussian.running(start, stop) / (np.maximum(rows, 1) * self._gaussian.d))
