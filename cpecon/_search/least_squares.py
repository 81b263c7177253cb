"""The sum of squared residuals as a segment cost, with its compiled searches. All are exact."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cpecon._kernels import mean_dp, mean_sieve, orthonormal, penalised_dp, regression_dp
from cpecon._kernels.block_fits import BlockFits
from cpecon._kernels.regression_bounds import Bounds
from cpecon._progress import tracked
from cpecon._search.cost import Partition, SegmentCost
from cpecon._search.sieve import possible_breaks, with_rounding
from cpecon._typing import Floats, Ints

MOST_CELLS = 2e8  # rows times breaks; each takes up to 32 bytes
MOST_OPERATIONS = 2e12  # some ten minutes
MOST_PENALISED_CELLS = 1e9  # rows times (regressors + 2)**2: about a minute
LONG = 40_000  # rows; from here on, a pass over them costs more than a table of the SSRs between a few positions
SMALLEST_BLOCK = 12  # below this the bounds cost more than they save


class LeastSquares(SegmentCost):
    """The SSR of y on X, or about its mean if X is None. The kernels take both as `columns` (k + 1, n), with y last.

    With an intercept, every other column is moved towards zero by its value nearest zero. That changes no SSR, is
    exact for data on a high level, and makes no value larger.
    """

    def __init__(self, y: Floats, X: Floats | None = None, threads: int = 1) -> None:
        self.n, self.threads = len(y), threads
        self.columns = np.empty((2 if X is None else X.shape[1] + 1, self.n))
        self.columns[:-1] = 1 if X is None else X.T
        self.columns[-1] = y
        lows, highs = orthonormal.ranges(self.columns.T)
        intercept = next((j for j in range(len(lows) - 1) if lows[j] == highs[j] != 0), None)
        self.is_mean = intercept is not None and len(lows) == 2
        for j, (low, high) in enumerate(zip(lows, highs, strict=True)):
            if intercept is not None and j != intercept and (low > 0 or high < 0):
                self.columns[j] -= low if low > 0 else high
        self.squares = float(self.columns[-1] @ self.columns[-1])

    def set_response(self, y: Floats) -> None:
        """Replace y by values that are centred near zero."""
        self.columns[-1] = y
        self.squares = float(y @ y)

    def running(self, start: int, stop: int) -> Floats:
        return regression_dp.running_ssr(self.columns, start, stop)

    def ssr(self, start: int, stop: int) -> float:
        """The SSR of one regression on rows start to stop - 1."""
        return float(self.running(start, stop)[-1])

    def partition(self, breaks: Sequence[int]) -> Partition:
        edges = (0, *breaks, self.n)
        if self.is_mean:
            return Partition(tuple(breaks), mean_dp.ssr(self.columns[-1], np.array(edges, np.intp)))
        return Partition(tuple(breaks), math.fsum(self.ssr(*ends) for ends in pairwise(edges)))

    def endings(self, shortest: int) -> Floats:
        """The SSR of a last regime that starts at each position, inf where it would be too short."""
        costs = self.running(self.n, 0)[::-1].copy()
        costs[self.n - shortest + 1 :] = np.inf
        return costs

    def blocks(self, length: int) -> BlockFits:
        return BlockFits(self.columns, [*range(0, self.n, length), self.n])

    def bounds(
        self, shortest: int, layers: int, block: int, endings: Floats, blocks: BlockFits | None = None
    ) -> Bounds:
        """`blocks` are those of this length, if they are at hand."""
        bounds = Bounds(self.columns, shortest, layers, block, endings, (blocks or self.blocks(block)).fits)
        # Handing work to a thread costs about as much as a million operations.
        threads = min(self.threads, shortest * self.n // block * len(self.columns) ** 2 // 2_000_000)
        waves = tracked(bounds.waves(), "Searching for breaks")
        if threads < 2:
            for wave in waves:
                bounds.fill(wave)
            return bounds
        with ThreadPoolExecutor(threads) as pool:
            for wave in waves:
                # Only this thread hears Ctrl-C, and it then drops the parts that have not begun.
                parts = threads * (1 + len(wave) * self.n * len(self.columns) ** 2 // (threads * 200_000_000))
                list(pool.map(bounds.fill, [wave[first::parts] for first in range(parts)]))
        return bounds

    def floors(self, shortest: int, layers: int) -> Floats:
        """(layers, n + 1): a lower bound on the SSR from each position on, with 0, 1, ... breaks after it."""
        if block := block_length(self.n, shortest):
            return self.bounds(shortest, layers, block, self.endings(shortest)).floor
        backwards = regression_dp.best_beginnings(self.columns[:, ::-1].copy(), shortest, np.full(layers + 1, np.inf))
        return backwards[0][:, ::-1].copy()

    def _by_count(self, shortest: int, counts: list[int], possible: Ints | None) -> dict[int, Partition]:
        if possible is not None:
            room = len(_earliest(possible, shortest, counts[-1]))
            counts = [m for m in counts if m <= room]
        _check_size(self, shortest, max(counts, default=0), possible)
        blocks = None
        if self.n >= LONG and max(counts, default=0) > 1:
            if possible is None and len(counts) == 1 and (block := block_length(self.n, shortest)):
                blocks = self.blocks(block)
                possible = possible_breaks(blocks, self.n, self.squares, shortest, counts[0])
            if possible is not None and len(possible) ** 2 <= self.n:
                return _Tabulated(self, possible, blocks)._by_count(shortest, counts, possible)
        endings = self.endings(shortest)
        found = {0: Partition((), float(endings[0]))} if 0 in counts else {}
        if positive := [m for m in counts if m > 0]:
            best, previous = _beginnings(self, shortest, positive, endings, possible, blocks)
            if possible is not None:
                endings[~_marked(possible, self.n)] = np.inf
            for m in positive:
                ssr, breaks = regression_dp.trace_back(best, previous, endings, m, self.squares)
                found[m] = Partition(breaks, ssr)
        return found

    def _penalised(self, shortest: int, penalty: float, possible: Ints | None) -> Partition:
        if self.is_mean and possible is None:
            positions = mean_sieve.possible_breaks(self.columns[-1], shortest, penalty)
            previous = mean_dp.penalised_previous(self.columns[-1], positions, shortest, penalty)
            return self.partition(positions[_traced(previous)].tolist())
        if self.n > (limit := int(MOST_PENALISED_CELLS // (len(self.columns) + 1) ** 2)):
            raise ValueError(
                f"A penalised search with {len(self.columns) - 1} breaking regressor(s) is limited to {limit:,} rows; "
                f"the sample has {self.n:,}. Aggregate the data, or search for shifts in the mean, 'y ~ 1'."
            )
        prices = np.full(self.n + 1, np.inf)
        prices[slice(None) if possible is None else possible] = penalty
        return self.partition(_traced(penalised_dp.last_breaks(self.columns, shortest, prices)))


class _Tabulated(SegmentCost):
    """The SSR between the ends of the sample and a few `positions`. Any other segment is forbidden."""

    def __init__(self, cost: LeastSquares, positions: Ints, known: BlockFits | None) -> None:
        self.n, self.edges = cost.n, np.r_[0, positions, cost.n]
        table = BlockFits(cost.columns, self.edges, known).table()
        table[table <= 1e-28 * cost.squares] = 0  # exact fits tie
        self.table = table + table.T

    def running(self, start: int, stop: int) -> Floats:
        costs = np.full(self.n + 1, np.inf)
        costs[self.edges] = self._costs(start, self.edges)
        return costs[start : stop + 1] if start <= stop else costs[stop : start + 1][::-1]

    def _costs(self, edge: int, others: Ints) -> Floats:
        return np.asarray(self.table[self.edges.searchsorted(edge), self.edges.searchsorted(others)])


def _traced(previous: Ints) -> list[int]:
    """The places of the breaks, on the way back from the last place."""
    places, place = [], -1
    while place := int(previous[place]):
        places.append(place)
    return places[::-1]


def block_length(n: int, shortest: int) -> int:
    """The block for the lower bounds, or 0 for none. Longer blocks make the bounds cheaper, shorter ones tighter."""
    block = max(min(shortest // 10, int(1.2 * n**0.5)), SMALLEST_BLOCK)
    return block if shortest >= 6 * SMALLEST_BLOCK else 0


def _check_size(cost: LeastSquares, shortest: int, most: int, possible: Ints | None) -> None:
    n, width = cost.n, len(cost.columns)
    starts = n - 2 * shortest if possible is None else len(possible)
    operations = starts * (n - 2 * shortest) * (width**2 + most) / max(block_length(n, shortest) / 8, 1)
    linear = most < 2 or (cost.is_mean and possible is None)
    if n * most > MOST_CELLS or (not linear and operations > MOST_OPERATIONS):
        raise ValueError(
            f"An exact search for {most} breaks in {n:,} rows, with {width - 1} breaking regressor(s) and regimes as "
            f"short as {shortest:,} rows, is past the size limit. For many breaks use fit(penalty=...), which is far "
            "faster; for a few, use a larger trim."
        )


def _marked(possible: Ints, n: int) -> NDArray[np.bool_]:
    marked = np.zeros(n + 1, bool)
    marked[possible] = True
    return marked


def _earliest(possible: Ints, shortest: int, most: int) -> list[int]:
    """The earliest position for the first break, the second and so on, while there is room and up to `most`."""
    edges = [0]
    while len(edges) <= most and (place := np.searchsorted(possible, edges[-1] + shortest)) < len(possible):
        edges.append(int(possible[place]))
    return edges[1:]


def _moved(breaks: list[int], possible: Ints, shortest: int) -> list[int]:
    """`breaks` moved to possible positions nearby, with no regime too short. There must be room for so many."""
    moved, latest = [], int(possible[-1])
    for wish, earliest in zip(breaks[::-1], _earliest(possible, shortest, len(breaks))[::-1], strict=True):
        moved.append(int(possible[np.searchsorted(possible, min(max(wish, earliest), latest), side="right") - 1]))
        latest = moved[-1] - shortest
    return moved[::-1]


def _ceilings(
    cost: LeastSquares,
    shortest: int,
    counts: list[int],
    bounds: Bounds,
    first: Floats,
    blocks: BlockFits,
    possible: Ints | None,
) -> Floats:
    """For each wanted count, the true SSR of the partition that the bounds favour, plus a margin for rounding."""
    floor, following = bounds.floor, bounds.following
    ceiling = np.full(len(floor) + 1, -np.inf)
    for m in counts:
        breaks = [shortest + int(np.argmin(first[shortest:] + floor[m - 1, shortest : len(first)]))]
        for remaining in range(m - 1, 0, -1):
            breaks.append(int(following[remaining, breaks[-1]]))
        if possible is not None:
            breaks = _moved(breaks, possible, shortest)
        between = blocks.cut([0, *breaks, cost.n]).table().diagonal(1)[1:-1]
        ssr = first[breaks[0]] + sum(between.tolist()) + floor[0, breaks[-1]]
        ceiling[m] = with_rounding(ssr, cost.squares)
    return ceiling


def _beginnings(
    cost: LeastSquares,
    shortest: int,
    counts: list[int],
    endings: Floats,
    possible: Ints | None,
    blocks: BlockFits | None,
) -> tuple[Floats, Ints]:
    """The tables of best beginnings, by whichever exact method is fastest."""
    most, block = counts[-1], block_length(cost.n, shortest)
    if cost.is_mean and cost.n > 400 and most > 1 and possible is None:
        return mean_dp.best_beginnings(cost.columns[-1], shortest, most)
    allowed = None if possible is None else _marked(possible, cost.n)
    # The bounds take about as long as one start in each block does.
    if block and most > 1 and (possible is None or len(possible) * block > cost.n):
        blocks = blocks or cost.blocks(block)
        bounds, first = cost.bounds(shortest, most, block, endings, blocks), cost.running(0, cost.n - shortest)
        ceiling = _ceilings(cost, shortest, [m for m in counts if m > 1], bounds, first, blocks, possible)
        return regression_dp.best_beginnings(cost.columns, shortest, ceiling, bounds.floor, allowed, first)
    ceiling = np.array([np.inf if m in counts else -np.inf for m in range(most + 1)])
    return regression_dp.best_beginnings(cost.columns, shortest, ceiling, None, allowed)
