"""The partitions that a lower bound cannot rule out. `table[start, stop]` is a segment's part of that bound."""

from collections.abc import Callable, Iterator

import numpy as np

from cpecon._typing import Floats, Ints

BATCH = 200_000  # numbers


def least_rests(table: Floats, count: int) -> Floats:
    """The least sum from each position to the end, with 0 to `count` - 1 breaks to come: (count, positions)."""
    rests = [table[:, -1]]
    for _ in range(count - 1):
        rests.append((table + rests[-1]).min(axis=1))
    return np.array(rests)


def paths_below(table: Floats, rests: Floats, ceiling: Callable[[], float]) -> Iterator[Ints]:
    """Batches of the sets of len(rests) breaks, one in each row, whose sum is under a ceiling that may fall."""
    count, step = len(rests), max(BATCH // len(table), 1)

    def completions(heads: Ints, spent: Floats) -> Iterator[Ints]:
        """Those that begin with a row of `heads`, whose first column is position 0."""
        if heads.shape[1] > count:
            yield heads[:, 1:]
            return
        for first in range(0, len(heads), step):
            totals = spent[first : first + step, None] + table[heads[first : first + step, -1]]
            rows, dates = np.nonzero(totals + rests[count - heads.shape[1]] < ceiling())
            if len(rows):
                yield from completions(np.column_stack([heads[first + rows], dates]), totals[rows, dates])

    return completions(np.zeros((1, 1), np.intp), np.zeros(1))
