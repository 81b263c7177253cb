"""The four ordinary models of a mean that changes, and the best dates for each by the package's exact searches."""

import heapq
import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpecon._sample.sample import Sample
from cpecon._search.cost import Partition
from cpecon._search.least_squares import LeastSquares
from cpecon._search.partial import best_partial_partitions
from cpecon._search.regime_fit import RegimeFit, rounding_ssr
from cpecon._typing import Floats
from cpecon.models._split.variable import Variable
from cpecon.models.segmented._line import Line, pieces
from cpecon.models.segmented._search import KinkSearch

MOST_BREAKS = 15
LEAST_MADE = 1 / 3  # of a jump, by the rows beside it
TREND_WEIGHT = 0.5  # in prices of a break


class Form(NamedTuple):
    """Whether the line has a slope, and what it does at a break."""

    trend: bool
    jumps: bool
    bends: bool


MEANS, SHIFTS = Form(False, True, False), Form(True, True, False)
KINKS, LINES = Form(True, False, True), Form(True, True, True)
FORMS = (MEANS, SHIFTS, KINKS, LINES)


class Shape(NamedTuple):
    form: Form
    breaks: tuple[int, ...] = ()

    @classmethod
    def unbroken(cls, trend: bool) -> "Shape":
        return cls(LINES if trend else MEANS)

    @property
    def parameters(self) -> int:
        """Coefficients and dates."""
        return 1 + self.form.trend + len(self.breaks) * (1 + self.form.jumps + self.form.bends)

    def design(self, t: Floats) -> tuple[Floats, tuple[int, ...], Floats]:
        """The regressors that break, their breaks, and those that do not."""
        level = np.ones((len(t), 1))
        if self.form == KINKS:
            return level, (), pieces(t, t[np.array(self.breaks, int) - 1])
        if self.form == LINES:
            return np.column_stack([level, t]), self.breaks, level[:, :0]
        return level, self.breaks, t[:, None][:, : self.form.trend]

    def fit(self, y: Floats, t: Floats) -> RegimeFit:
        return RegimeFit(y, *self.design(t))


class Move(NamedTuple):
    """What a fitted line does at a break. `bend` is how far it leaves the chord between the neighbouring breaks."""

    jump: float
    bend: float
    slopes: tuple[float, float]

    @property
    def is_jump(self) -> bool:
        """A jump is twice as easy to see as a bend."""
        return 2 * abs(self.jump) > abs(self.bend)


def moves(line: Floats, t: Floats, breaks: tuple[int, ...]) -> list[Move]:
    edges, found = (0, *breaks, len(t)), []
    for start, k, stop in zip(edges, breaks, edges[2:], strict=False):
        left, right = t[k - 1] - t[start], t[stop - 1] - t[k]
        before, after = (line[k - 1] - line[start]) / left, (line[stop - 1] - line[k]) / right
        jump = line[k] - line[k - 1] - after * (t[k] - t[k - 1])
        found.append(Move(jump, (after - before) * left * right / (left + right), (before, after)))
    return found


def _clock(t: Floats) -> Variable:
    return Variable("t", t, None, pd.RangeIndex(len(t)))


def kinked_line(y: Floats, t: Floats) -> Line:
    """As `SegmentedRegression` holds it."""
    return Line(Sample(y.copy(), np.ones((len(y), 1)), "y", ["Intercept"]), _clock(t))


class Criterion(NamedTuple):
    """log(SSR + floor) + what the shape costs. `floor` is the misfit that does not matter, and `weights` are those of
    a break of each form, in prices."""

    price: float
    weights: Mapping[Form, float]
    floor: float = 0.0

    def cost(self, form: Form, count: int) -> float:
        return self.price * (TREND_WEIGHT * form.trend + count * self.weights[form])

    def __call__(self, ssr: float, form: Form = MEANS, count: int = 0) -> float:
        return math.log(ssr + self.floor) + self.cost(form, count)


class Shapes:
    """The best shape of each form and number of breaks for y at the times t, each found when it is first needed."""

    def __init__(self, y: Floats, t: Floats, shortest: int) -> None:
        self.y, self.t, self._shortest = y, t, shortest
        self.most = min(MOST_BREAKS, len(y) // shortest - 1)
        self.rounding = 1e-10 * len(y) * float(y.var()) + rounding_ssr(y)
        self._known: dict[tuple[Form, int], tuple[float, Shape]] = {}

    def _partitions(self, y: Floats, X: Floats | None = None) -> dict[int, Partition]:
        return LeastSquares(y, X).best_partitions(self._shortest, range(self.most + 1))

    @cached_property
    def _means(self) -> dict[int, Partition]:
        return self._partitions(self.y)

    @cached_property
    def _lines(self) -> dict[int, Partition]:
        return self._partitions(self.y, Shape(LINES).design(self.t)[0])

    @cached_property
    def _kinks(self) -> KinkSearch:
        return KinkSearch(self.y, _clock(self.t), np.empty((len(self.y), 0)), self._shortest, self.most)

    def _shifts(self, count: int) -> tuple[int, ...]:
        """Proving more than one date the best is slow. They are those of the means about the lines' common slope."""
        level, _, trend = Shape(SHIFTS).design(self.t)
        if count == 1:
            return best_partial_partitions(self.y, level, trend, self._shortest, [1])[0][1].breaks
        rest = Shape(SHIFTS, self._lines[count].breaks).fit(self.y, self.t).partial_response
        return LeastSquares(rest).best_partitions(self._shortest, [count])[count].breaks

    def _knots(self, count: int) -> tuple[int, ...]:
        """Each moves to the nearest row."""
        knots = self._kinks.good(min(count, self._kinks.most))
        return tuple((knots.cells + 1 + (knots.places > 0.5)).tolist())

    def _best(self, form: Form, count: int) -> tuple[float, Shape]:
        if form in (MEANS, LINES):
            breaks, ssr = (self._means if form == MEANS else self._lines)[count]
            return ssr, Shape(form, breaks)
        if (form, count) not in self._known:
            shape = Shape(form, self._shifts(count) if form == SHIFTS else self._knots(count))
            self._known[form, count] = shape.fit(self.y, self.t).ssr, shape
        return self._known[form, count]

    def score(self, criterion: Criterion, shape: Shape) -> float:
        return criterion(self.ssr(shape), shape.form, len(shape.breaks))

    def ssr(self, shape: Shape) -> float:
        return shape.fit(self.y, self.t).ssr + self.rounding

    def has_its_jumps(self, shape: Shape) -> bool:
        """Whether the rows beside each jump make a fair part of it. A saw's tooth may fit a smooth curve well."""
        if not (shape.form.jumps and shape.breaks):
            return True
        resid, rows = shape.fit(self.y, self.t).resid, self._shortest
        for k, move in zip(shape.breaks, moves(self.y - resid, self.t, shape.breaks), strict=True):
            unmade = resid[k - rows : k].mean() - resid[k : k + rows].mean()
            if move.is_jump and unmade / move.jump > 1 - LEAST_MADE:
                return False
        return True

    def ranked(
        self, criterion: Criterion, counts: Iterable[int], trend: bool | None = None
    ) -> Iterator[tuple[float, Shape]]:
        """The shapes with their criteria, the best first. With `trend`, only those that have one, or have none.

        Separate lines hold every other form, so their SSR bounds the others', of which most need no search.
        """
        queue = []
        for count in counts:
            for form in FORMS if count else (MEANS, LINES):
                if trend in (None, form.trend):
                    queue.append((criterion(self._lines[count].cost + self.rounding, form, count), False, form, count))
        heapq.heapify(queue)
        while queue:
            score, searched, form, count = heapq.heappop(queue)
            ssr, shape = self._best(form, count)
            if searched:
                yield score, shape
            else:
                heapq.heappush(queue, (criterion(ssr + self.rounding, form, count), True, form, count))
