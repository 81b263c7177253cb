"""Changes of level and slope.

Where the errors are stationary, the default rule for regressions finds them, and the material ones are listed. What
else stands out in the plot is listed too, but only a test that allows for a unit root can make that a break.
"""

import math
from functools import cached_property, partial
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import minimize_scalar
from scipy.special import exprel

from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon.detection._change import BESIDE_NOISE, VISIBLE, block_length, block_means, striking_price
from cpecon.detection._dates import refined, with_knots
from cpecon.detection._shape import FORMS, KINKS, LINES, MEANS, MOST_BREAKS, SHIFTS, Criterion, Shape, Shapes, moves
from cpecon.evidence._bend import bend_test
from cpecon.evidence._persistence import near_unit_root
from cpecon.evidence._regression import Judgement
from cpecon.inference._regression.selection import autoregression, break_penalty
from cpecon.inference._trend.scan import FEWEST_ROWS

UNSEEN = 0.005  # of the variance. A break that explains no more is not striking, however smooth the series.
SHARP = 3.0  # sds of the noise
TAIL_INDEX = 3  # the steps of a random walk may have tails as fat as Student's t(3)
BIC_WEIGHTS = {MEANS: 1, SHIFTS: 1, KINKS: 1, LINES: 1.75}
EYE_WEIGHTS = {MEANS: 1, SHIFTS: 1.25, KINKS: 1.25, LINES: 1.5}  # a step between flat stretches is the easiest to see

BENDS = "a test that allows for a unit root rejects a straight trend"
JUMPS = "the jump dwarfs every other step from row to row"
CONFIRMED = "BIC with autoregressive errors and a robust test both find it"


class Grade(NamedTuple):
    pvalue: float
    reason: str


class Ruling(NamedTuple):
    """What the default rule finds around a mean or a trend, in its simplest shape."""

    criterion: float
    shape: Shape
    wanders: bool
    judgement: Judgement | None = None


CRITERION = attrgetter("criterion")


def _growth(y: Floats, t: Floats, weights: Floats | float = 1.0, base: bool = False) -> Floats:
    """The best curve b exp(r t) or, on a `base`, a + b exp(r t), which tends to a straight line as r does to 0."""
    share, weights = (t - t[0]) / (t[-1] - t[0]), np.broadcast_to(weights, len(y))

    def curve(rate: float) -> Floats:
        terms = np.column_stack([np.ones(len(y)), share * exprel(rate * share)] if base else [np.exp(rate * share)])
        return terms @ np.linalg.lstsq(terms * weights[:, None], y * weights, rcond=None)[0]

    bounds = (0 if base else -8, 15)
    return curve(minimize_scalar(lambda r: np.sum((weights * (y - curve(r))) ** 2), bounds=bounds, method="bounded").x)


def _bend_test(y: Floats) -> float:
    return bend_test(y, 3).pvalue if len(y) >= FEWEST_ROWS else 1.0


class MeanSearch:
    """y is the series as it is analysed and `seen` as it is plotted, both without seasons and outliers, at times t.

    `seasons` is the sd of the seasonal pattern, which hides a change from the eye as noise would. `level` is that of
    the tests.
    """

    def __init__(self, y: Floats, seen: Floats, t: Floats, seasons: float, level: float) -> None:
        self._clutter, self._level = seasons, level
        self._rows, self._times, self._seen, self._block = y, t, seen, block_length(len(y))
        self.y, self.t = block_means(y, self._block), block_means(t, self._block)
        self.n = len(self.y)
        self._shapes = Shapes(self.y, self.t, max(self.n // 40, 3))
        self._bic = Criterion(break_penalty(self.n, 1) / self.n, BIC_WEIGHTS)
        straight = min(self._rule(False), self._rule(True), key=CRITERION)
        self._ruling = min(straight, *self._curves(straight.shape), key=CRITERION)
        self.wanders, unbroken = self._ruling.wanders, Shape.unbroken(self._ruling.shape.form.trend)
        self._confirmed = unbroken if self.wanders else self._material(self._ruling.shape)
        self.plotted: Shape | None = None  # the same breaks, if they follow the plot far better as it is than in logs
        self._shape = self._listed()

    def _weigh(self, resid: Floats, shape: Shape, judgement: Judgement | None = None) -> Ruling:
        lags, deviance = autoregression(resid, floor := self._shapes.rounding)
        # Several dates that are fitted to a random walk leave residuals with a root far below one.
        parameters = shape.parameters + 3 * len(shape.breaks[1:])
        wanders = resid @ resid > floor and near_unit_root(float(lags.sum()), self.n, parameters, high=0.2)
        cost = self.n * self._bic.cost(shape.form, len(shape.breaks))
        return Ruling(deviance + cost, shape, bool(wanders), judgement)

    def _simplest(self, most: int, trend: bool) -> Shape:
        """By BIC."""
        return next(self._shapes.ranked(self._bic, range(min(most, self._shapes.most) + 1), trend))[1]

    def _rule(self, trend: bool) -> Ruling:
        shape = Shape.unbroken(trend)
        sample = Sample(self.y.copy(), shape.design(self.t)[0], "y", ["1", "t"][: 1 + trend])
        judgement = Judgement(sample, most=6 if trend else MOST_BREAKS)
        shapes = {shape}
        if judgement.breaks and judgement.evidence.pvalue <= self._level:
            # The rule may have lowered its trim, so its own dates compete.
            forms = (Shape(form, judgement.breaks) for form in FORMS if form.trend == trend)
            own = min(forms, key=partial(self._shapes.score, self._bic))
            shapes = {own, *(self._simplest(count + 1, trend) for count in range(len(judgement.breaks)))}
        rulings = (self._weigh(each.fit(self.y, self.t).resid, each, judgement) for each in sorted(shapes))
        return min(rulings, key=CRITERION)

    def _curves(self, rival: Shape) -> list[Ruling]:
        """A parabola, and steady growth as plotted, which breaks in a straight trend could imitate.

        Their third coefficient is free against jumps in such a trend, whose test knows nothing of curves.
        """
        resids = [self.y - Polynomial.fit(self.t, self.y, 2)(self.t)]
        if self._seen is self._rows:
            resids.append(self.y - _growth(self.y, self.t, base=True))
        elif (curve := _growth(seen := np.exp(self.y), self.t, 1 / seen, base=True)).min() > 0:
            resids.append(self.y - np.log(curve))
        price = 0.0 if rival.breaks and rival.form in (SHIFTS, LINES) else math.log(self.n)
        curves = [self._weigh(resid, Shape(LINES)) for resid in resids]
        return [curve._replace(criterion=curve.criterion + price) for curve in curves]

    def _hidden(self, rows: Floats) -> float:
        """The sum of squares within the blocks, on the scale of their means'."""
        return max(float(rows.var() - block_means(rows, self._block).var()), 0.0) * self.n

    def _material(self, shape: Shape) -> Shape:
        """Take one break less, and date the others afresh, until all are material."""
        while shape.breaks:
            fewer = self._simplest(len(shape.breaks) - 1, shape.form.trend)
            if self._all_material(shape, fewer):
                break
            shape = fewer
        return shape

    def _all_material(self, shape: Shape, fewer: Shape) -> bool:
        """A real series is never quite a broken line, so many small breaks may be significant. Beside others, a break
        must therefore be a sharp jump, or add half of what a striking one would to the shape with `fewer`."""
        resid, eye = shape.fit(self.y, self.t).resid, self._eye(self._rows)
        visible, hidden = VISIBLE * float(np.ptp(self.y)), self._hidden(self._rows) / self.n
        variances = [float(np.mean(part**2)) + hidden for part in np.split(resid, shape.breaks)]
        needed = len(shape.breaks) == 1 or eye(self._shapes.ssr(fewer)) - eye(self._shapes.ssr(shape)) >= eye.price / 2
        for (jump, bend, _), pair in zip(moves(self.y - resid, self.t, shape.breaks), pairwise(variances), strict=True):
            noise = math.sqrt(sum(pair) / 2)
            large = max(abs(jump), abs(bend)) >= BESIDE_NOISE * noise
            seen = max(2 * abs(jump), abs(bend)) >= visible  # a jump is easier to see than a bend
            if not (large and seen and (needed or abs(jump) >= SHARP * noise)):
                return False
        return True

    def _eye(self, rows: Floats) -> Criterion:
        """What a reader would pay for a break in a plot of these rows."""
        price = striking_price(len(rows))
        clutter = self._clutter * (1 if rows is self._rows else float(rows.mean()))  # from logs to the plot's units
        floor = self.n * (UNSEEN * float(rows.var()) / math.expm1(price) + clutter**2) + self._hidden(rows)
        return Criterion(price, EYE_WEIGHTS, floor)

    def _near(self, position: int, others: tuple[int, ...]) -> bool:
        return any(abs(position - other) <= self.n // 40 + 1 for other in others)

    def _extended(self, shape: Shape) -> Shape:
        """With any further breaks that are striking."""
        eye = self._eye(self._rows)
        to_beat = self._shapes.score(eye, shape)
        for score, longer in self._shapes.ranked(eye, range(len(shape.breaks) + 1, self._shapes.most + 1)):
            if score >= to_beat:
                break
            if all(self._near(k, longer.breaks) for k in shape.breaks) and self._shapes.has_its_jumps(longer):
                return longer
        return shape

    def _striking(self, shapes: Shapes, eye: Criterion) -> Shape:
        """The best shape to the eye, unless steady growth beats it."""
        ranked = shapes.ranked(eye, range(shapes.most + 1))
        score, shape = next(each for each in ranked if shapes.has_its_jumps(each[1]))
        steady = shape.breaks and eye(float(np.sum((shapes.y - _growth(shapes.y, self.t)) ** 2)), LINES) < score
        return Shape(LINES) if steady else shape

    def _listed(self) -> Shape:
        if self._confirmed.breaks:
            return self._extended(self._confirmed)
        in_logs, eye = self._seen is not self._rows, self._eye(self._seen)
        plot = Shapes(block_means(self._seen, self._block), self.t, max(self.n // 40, 3)) if in_logs else self._shapes
        shape = self._striking(plot, eye)
        if not (shape.breaks or self.wanders):
            return self._confirmed
        if not in_logs:
            return shape
        # What is flat or straight in the plot need not be so in logs.
        forms, own = (Shape(form, shape.breaks) for form in FORMS), self._eye(self._rows)
        logged = min(filter(self._shapes.has_its_jumps, forms), key=lambda each: self._shapes.score(own, each))
        misfit = plot.y - np.exp(self.y - logged.fit(self.y, self.t).resid)
        if not shape.breaks or eye(float(misfit @ misfit)) <= eye(plot.ssr(shape)) + eye.price:
            return logged
        if self._clutter:  # seasons in proportion to the level need the logs
            return self._striking(self._shapes, own)
        self.plotted = shape
        return logged

    @cached_property
    def shape(self) -> Shape:
        """On the rows."""
        shape = refined(self._rows, self._times, self._shape, self._block)
        return with_knots(self._rows, self._times, shape) if not self.plotted else shape

    @property
    def slight(self) -> list[int]:
        """The confirmed breaks that are far from any listed one."""
        found, listed = () if self.wanders else self._ruling.shape.breaks, self._shape.breaks
        return [k * self._block for k in found if all(abs(k - other) > self.n // 20 for other in listed)]

    @cached_property
    def grades(self) -> list[Grade]:
        breaks, judgement = self._shape.breaks, self._ruling.judgement
        confirmed = {breaks[int(np.abs(np.subtract(breaks, k)).argmin())] for k in self._confirmed.breaks}
        edges = (0, *breaks, self.n)
        return [
            Grade(judgement.evidence.pvalue, CONFIRMED)
            if judgement and k in confirmed
            else self._graded(start, k, stop)
            for start, k, stop in zip(edges, breaks, edges[2:], strict=False)
        ]

    def _graded(self, start: int, position: int, stop: int) -> Grade:
        """A break that the default rule did not confirm, between its neighbours."""
        form = self._shape.form
        tests = [Grade(self._jump_pvalue(position), JUMPS)] if form.jumps else []
        if form.bends and self._ruling.judgement and not self._confirmed.breaks:
            tests.append(Grade(self._bend_pvalue(start, stop), BENDS))
        pvalue, reason = min(tests, default=(1.0, ""))
        return Grade(min(max(len(tests), 1) * pvalue, 1.0), reason)

    @cached_property
    def _straight_pvalue(self) -> float:
        return _bend_test(self.y)

    def _bend_pvalue(self, start: int, stop: int) -> float:
        """The rows between a turn's neighbours were picked for their bend, so the whole series must agree."""
        whole = self._straight_pvalue
        return whole if whole > self._level or stop - start == self.n else max(whole, _bend_test(self.y[start:stop]))

    def _jump_pvalue(self, position: int) -> float:
        """With tails of Pareto's kind, the ratio of the largest step to the next has that law too (Renyi 1953)."""
        steps = np.diff(self.y, prepend=self.y[0]) / np.diff(self.t, prepend=self.t[0] - 1)
        steps = np.abs(steps - np.median(steps))
        jumps = self._shape.breaks
        rival = float(np.delete(steps, [0, *jumps]).max())
        return len(jumps) * (rival / steps[position]) ** TAIL_INDEX if steps[position] > rival else 1.0
