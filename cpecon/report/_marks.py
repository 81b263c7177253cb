"""How a plot marks a change. Marks differ in form as well as in colour, so that they survive in grey."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.transforms import offset_copy

from cpecon._typing import Floats

BREAK = "#c8410b"
ROOM = 0.12  # of the data's height, above it for the regimes' names and below it for the intervals
LANES, LANE = 3, 0.025  # intervals that overlap lie above each other
LINE_OF_TEXT, NAME = 0.035, 1 / 6  # the shares of the axis that a line of text across it and "regime 1" need


def _shares(ax: Any, places: Any) -> Floats:
    """How far along the axis each place lies."""
    low, high = ax.dataLim.intervalx
    return (np.asarray(ax.convert_xunits(np.asarray(places)), float) - low) / (high - low)


def draw_lines(ax: Any, places: Any, texts: Sequence[str], name: str, sure: bool = True) -> None:
    """A dashed line at each place, or a dotted one if it is not `sure`, with its text where there is room."""
    style = {"color": BREAK, "linestyle": "--", "linewidth": 1} if sure else {"color": "black", "linestyle": ":"}
    for number, place in enumerate(places):
        ax.axvline(place, label=None if number else name, **style)
    for place, text in zip(places, texts, strict=False):
        _write_along(ax, place, text)


def _free_side(ax: Any, share: float) -> int:
    """-1 if there is room for a text on the left of a line, else 1 if there is on its right, else 0."""
    written = [each for each in ax.texts if each.get_rotation()]
    sides = np.array([1 if each.get_horizontalalignment() == "left" else -1 for each in written])
    taken = _shares(ax, [each.get_position()[0] for each in written]) + sides * LINE_OF_TEXT / 2
    middles = {side: share + side * LINE_OF_TEXT / 2 for side in (-1, 1)}
    free = (side for side, at in middles.items() if 0 < at < 1 and (np.abs(taken - at) > 0.99 * LINE_OF_TEXT).all())
    return next(free, 0)


def _write_along(ax: Any, place: Any, text: str) -> None:
    """At the end of the line that is farther from the data."""
    if not (side := _free_side(ax, share := _shares(ax, [place])[0])):
        return
    x, y = ax.lines[0].get_xydata().T
    nearby = y[(np.abs(_shares(ax, x) - share) < LINE_OF_TEXT) & ~np.isnan(y)]
    above = not len(nearby) or nearby.mean() < ax.dataLim.intervaly.mean()
    beside = offset_copy(ax.get_xaxis_transform(), ax.figure, 3 * side, units="points")
    sides = {"ha": "left" if side > 0 else "right", "va": "top" if above else "bottom"}
    box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
    style = {"rotation": 90, "fontsize": "x-small", "bbox": box, "parse_math": False}
    ax.text(place, 0.91 if above else 0.1, text, transform=beside, **sides, **style)


def draw_intervals(ax: Any, bounds: Sequence[Any]) -> None:
    """A bar at the foot of the plot for each 95% interval. Bands of full height would hide each other and the data."""
    spans, ends = [(lower, upper) for lower, upper in bounds if upper > lower], np.full(LANES, -np.inf)
    for number, span in enumerate(spans):
        start, stop = _shares(ax, span)
        lane = int(np.argmax(ends < start) if ends.min() < start else ends.argmin())
        ends[lane], foot = stop, 0.012 + lane * LANE
        name = None if number else "95% interval"
        ax.axvspan(*span, foot, foot + 0.75 * LANE, color=BREAK, alpha=0.55, linewidth=0, label=name)


def name_regimes(ax: Any, places: Any) -> None:
    """The number of each regime above it, as the tables count them."""
    if not len(places):
        return
    edges, (low, high) = [0, *_shares(ax, places), 1], ax.dataLim.intervalx
    word = "regime " * bool(np.diff(edges).min() > NAME)
    ax.margins(y=ROOM)
    for number, (start, stop) in enumerate(pairwise(edges), 1):
        if stop - start > LINE_OF_TEXT / 2 * len(str(number)):
            middle, place = low + (high - low) * (start + stop) / 2, ax.get_xaxis_transform()
            ax.text(middle, 0.985, f"{word}{number}", transform=place, ha="center", va="top", fontsize="small")
