"""Rule out all but a few positions for clear breaks in a long regression, in about one pass over its rows.

The positions are cut into cells. Leaving out the rows of each cell that holds a break can only lower the SSR, so a
recursion over cells bounds every partition from below. A cell through which even that bound is above the SSR of a known
partition holds no break of the optimum. The others are cut finer, until each is one position.
"""

import math

import numpy as np

from cpecon._kernels.block_fits import BlockFits
from cpecon._typing import Floats, Ints

CELLS = 96  # the fewest that a round cuts, and the most that it may keep
CLEAR = 2  # the last break must gain so many times what the first bounds lose, or they could not tell where it is


def with_rounding(ssr: float, squares: float) -> float:
    """More than any other computation of this SSR can give, where y has this sum of squares."""
    return ssr * (1 + 1e-8) + 1e-10 * math.sqrt(ssr * squares) + 1e-20 * squares


def possible_breaks(blocks: BlockFits, n: int, squares: float, shortest: int, count: int) -> Ints | None:
    """Positions among which lie all the best partitions with `count` breaks. None if too many remain."""
    if n > CELLS * shortest:  # a cell could hold two breaks
        return None
    left, stop, ceiling = np.array([shortest]), np.array([n - shortest + 1]), math.inf
    while (stop - left).max() > 1:
        parts = max(CELLS // len(left), 2)
        cuts = left[:, None] + np.outer(stop - left, np.arange(parts + 1)) // parts
        left, stop = cuts[:, :-1][np.diff(cuts) > 0], cuts[:, 1:][np.diff(cuts) > 0]
        # The ends of the sample are cells too.
        low, high = np.r_[0, left, n], np.r_[0, stop - 1, n]
        beyond = np.where(low < high, high + 1, low)
        edges = np.union1d(low, beyond)
        blocks = blocks.cut(edges)
        table, at, past = blocks.table(), np.searchsorted(edges, low), np.searchsorted(edges, beyond)
        true = np.where(low - low[:, None] >= shortest, table[np.ix_(at, at)], np.inf)
        bound = np.where(high - low[:, None] >= shortest, table[np.ix_(past, at)], np.inf)
        fewer, known = _cheapest(true, count + 1)[-2:, -1].tolist()
        through = _cheapest(bound, count) + _cheapest(bound[::-1, ::-1].T, count)[::-1, ::-1]
        if ceiling == math.inf and not fewer - known > CLEAR * (known - float(through.min())):
            return None
        ceiling = min(ceiling, known)
        live = through.min(axis=0)[1:-1] <= with_rounding(ceiling, squares)
        if not 0 < live.sum() <= CELLS:
            return None
        left, stop = left[live], stop[live]
    return left


def _cheapest(costs: Floats, regimes: int) -> Floats:
    """(regimes, cells): the least cost from the first cell to each other in 1, 2, ... regimes."""
    least = [costs[0]]
    for _ in range(regimes - 1):
        least.append((least[-1][:, None] + costs).min(axis=0))
    return np.array(least)
