"""A change that is listed, and how large one must be for that."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cpecon._typing import Floats
from cpecon.inference._regression.selection import break_penalty

LEVEL = 0.05
# A change that is more than chance is material if it is this large beside the noise's sd, and beside the plot's height.
BESIDE_NOISE, VISIBLE = 2 / 3, 0.03
STRIKING = 0.15  # any other must cut the log of the unexplained variance by so much more than chance would
MOST_ROWS = 1000  # a plot shows no more. Longer series are searched in blocks, and the dates then refined.

Intervals = Callable[[float], Sequence[Sequence[int]]]  # from alpha to the bounds of each change


class Change(NamedTuple):
    """`position` counts the rows in use. `before` and `after` are a level, a slope per row, an sd or a seasonal range.

    `pvalue` is that of the test behind the change, with no allowance for the other kinds that were tested.
    """

    kind: str
    position: int
    before: float
    after: float
    pvalue: float
    reason: str
    slopes: tuple[float, float] | None = None  # before and after a change of level, if they differ visibly


class Answer(NamedTuple):
    """To one question: the material changes, and those that are more than chance but too small to list."""

    changes: Sequence[Change] = ()
    intervals: Intervals | None = None
    slight: Sequence[int] = ()


def striking_price(n: int) -> float:
    """The fall in the log variance that makes a change stand out in a plot of n rows."""
    return STRIKING + break_penalty(n, 1) / n


def block_length(n: int, most: int = MOST_ROWS) -> int:
    return -(-n // most)


def block_means(values: Floats, length: int) -> Floats:
    starts = np.arange(0, len(values) - length + 1, length)
    return np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
