"""Inclan & Tiao's (1994) iteration, which finds several breaks with a test for one."""

from collections.abc import Callable, Iterable
from functools import cache
from itertools import pairwise
from typing import NamedTuple, TypeAlias

# Tests rows [start, stop). Returns the break's position in the whole sample, or None where it does not reject.
SingleBreakTest: TypeAlias = Callable[[int, int], int | None]

MOST_PASSES = 50
MANY_SEEDS = 20  # past this, steps 1 and 2 search between the seeds: on all rows they cost a pass or more per break
CLOSE = 2  # rows that a break may move in the last pass, as in the paper


class Iteration(NamedTuple):
    breaks: tuple[int, ...]
    converged: bool


def _candidates(test: SingleBreakTest, start: int, stop: int) -> list[int]:
    """Steps 1 and 2: isolate the first and the last break, then repeat on the rows between them."""
    found: set[int] = set()
    while start < stop and (split := test(start, stop)) is not None:
        first = last = split
        while (earlier := test(start, first)) is not None:
            first = earlier
        while (later := test(last, stop)) is not None:
            last = later
        found |= {first, last}
        start, stop = first, last
    return sorted(found)


def _retest(test: SingleBreakTest, breaks: list[int], nobs: int) -> list[int]:
    """One pass of step 3: move or drop each break by testing the rows between its neighbours.

    The paper takes both neighbours from the previous pass, which lets two breaks cross or delete each other. Here
    the left neighbour is the one just updated, so that the breaks keep their order and the test's trimming.
    """
    kept = [0]
    for stop in [*breaks, nobs][1:]:
        if (position := test(kept[-1], stop)) is not None:
            kept.append(position)
    return kept[1:]


def iterate_breaks(test: SingleBreakTest, nobs: int, seeds: Iterable[int] = ()) -> Iteration:
    """The breaks that `test` finds in `nobs` rows, in order, and whether they settled.

    `test` is called once for each span, and must return None for a span too short to split. `seeds` are further
    candidates for step 3: breaks that offset each other can hide from a test on the whole sample.
    """

    @cache
    def checked(start: int, stop: int) -> int | None:
        position = test(start, stop)
        if position is not None and not start < position < stop:
            raise ValueError(f"The test put a break at {position}, outside rows {start} to {stop}.")
        return None if position is None else int(position)

    given = sorted({seed for seed in seeds if 0 < seed < nobs})
    spans = pairwise([0, *given, nobs]) if len(given) > MANY_SEEDS else [(0, nobs)]
    breaks = sorted(set(given).union(*(_candidates(checked, *span) for span in spans)))
    for _ in range(MOST_PASSES):
        previous, breaks = breaks, _retest(checked, breaks, nobs)
        if len(breaks) == len(previous) and all(abs(a - b) <= CLOSE for a, b in zip(breaks, previous, strict=True)):
            return Iteration(tuple(breaks), True)
    return Iteration(tuple(breaks), False)
