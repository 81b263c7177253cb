"""The dates of a shape's breaks on all the rows, and their intervals, as the models themselves give them."""

import math

import numpy as np
from scipy.special import chdtri

from cpecon._search.least_squares import LeastSquares
from cpecon._typing import Floats, Ints
from cpecon.detection._shape import KINKS, LINES, Shape, kinked_line, moves
from cpecon.inference._long_run import long_run_variance
from cpecon.inference._regression.date_intervals import break_intervals
from cpecon.inference._regression.regimes import RegimeRegression
from cpecon.models.segmented._intervals import knot_interval, profile


def _spans(breaks: tuple[int, ...], n: int) -> list[tuple[int, slice]]:
    """Each break with the rows between its neighbours."""
    edges = (0, *breaks, n)
    return [(k, slice(start, stop)) for start, k, stop in zip(edges, breaks, edges[2:], strict=False)]


def refined(y: Floats, t: Floats, shape: Shape, block: int) -> Shape:
    """After a search in blocks of rows, each date moves to the best row nearby."""
    shape = Shape(shape.form, tuple(k * block for k in shape.breaks))
    if block == 1 or not shape.breaks:
        return shape
    fit, breaks = shape.fit(y, t), []
    for k, span in _spans(shape.breaks, len(y)):
        nearby = np.arange(k - block + 1, k + block)
        if shape.form == KINKS:
            breaks.append(_knot(y, t, span, nearby))
        else:
            ssr = LeastSquares(fit.partial_response[span], fit.X[span]).profile()
            breaks.append(int(nearby[ssr[nearby - span.start].argmin()]))
    return Shape(shape.form, tuple(breaks))


def _knot(y: Floats, t: Floats, span: slice, positions: Ints) -> int:
    """The best of `positions` for one kink in the rows of `span`."""
    knots = t[positions - 1]
    return int(positions[profile(kinked_line(y[span], t[span]), knots[[len(knots) // 2]], 0)(knots).argmin()])


def with_knots(y: Floats, t: Floats, shape: Shape) -> Shape:
    """Separate lines date a bend badly, since they need not meet. Date each as a kink between its neighbours."""
    if shape.form != LINES or not shape.breaks:
        return shape
    edges = [0, *shape.breaks, len(y)]
    for j, move in enumerate(moves(y - shape.fit(y, t).resid, t, shape.breaks), 1):
        if not move.is_jump:
            start, k, stop = edges[j - 1 : j + 2]
            edges[j] = _knot(y, t, slice(start, stop), np.arange(min(start + 3, k), max(stop - 3, k) + 1))
    return Shape(LINES, tuple(edges[1:-1]))


def intervals(y: Floats, t: Floats, shape: Shape, alpha: float) -> list[tuple[int, int]]:
    if shape.form != KINKS:
        return break_intervals(RegimeRegression(y, *shape.design(t)), alpha, "HAC", "profile")
    # A kink's date is a regular parameter, so its likelihood ratio is chi-squared.
    allowance = chdtri(1, alpha) * long_run_variance(shape.fit(y, t).resid, fitted=shape.parameters)
    bounds = []
    for k, span in _spans(shape.breaks, len(y)):
        line, knot = kinked_line(y[span], t[span]), t[[k - 1]]
        ends = knot_interval(line, knot, 0, line.fit(knot).ssr + allowance)
        lower, upper = np.interp(ends, t, np.arange(1, len(t) + 1))
        bounds.append((math.floor(lower), math.ceil(upper)))
    return bounds
