"""The sentences and marks that kinks and thresholds share."""

from collections.abc import Sequence
from typing import Any

from cpecon._typing import Floats
from cpecon.evidence import Evidence
from cpecon.models._split.variable import Variable
from cpecon.report._overview import listed_dates
from cpecon.report._words import amount, listed


def value_text(variable: Variable, value: float, width: float = 0.0) -> str:
    """A value of the variable, with the digits that its spread needs, or an interval of this `width`."""
    ordered = variable.ordered
    if value.is_integer() and abs(value) < 1e15 and not (ordered % 1).any():
        return f"{value:.0f}" if abs(value) < 1e4 else f"{value:,.0f}"
    spread = float(ordered[3 * len(ordered) // 4] - ordered[len(ordered) // 4]) or float(ordered[-1] - ordered[0])
    text = amount(value, min(spread, max(10 * width, spread / 100)) if width else spread)
    return text.replace(",", "") if abs(value) < 1e4 else text


def opening(noun: str, subject: str, count: int, variable: Variable, evidence: Evidence, candidates: Floats) -> str:
    """The first sentence of a summary. `noun` is "kink" or "threshold"."""
    if count:
        return f"{count} {noun}{'s' * (count > 1)} in {subject}."
    if evidence.verdict == "none":
        return f"No {noun} in {subject}."
    if variable.is_dated:
        where = f"after {listed_dates(evidence.candidate_dates)}"
    else:
        where = f"at {variable.name} = {listed([value_text(variable, cut) for cut in candidates])}"
    if evidence.verdict == "break":
        return f"This fit has no {noun} in {subject}, but the default rule finds a change {where}."
    return f"The evidence is inconclusive: {subject} may change {where}."


def draw_points(ax: Any, x: Any, y: Floats, color: str, name: str | None, total: int, marker: str = "o") -> None:
    """Markers that shrink as the `total` of all those in the panel grows."""
    size = min(max(60 / total**0.5, 0.7), 4.5)
    style = {"markersize": size, "markeredgewidth": size / 5 * (marker in "x+"), "alpha": 0.75}
    ax.plot(x, y, marker, color=color, **style, label=name, rasterized=total > 5000)


def draw_cuts(ax: Any, noun: str, cuts: Any, bounds: Sequence[Any], candidates: Any, texts: Sequence[str]) -> None:
    """The cuts with their intervals or, if there is none, the inconclusive candidates. `texts` name either."""
    from cpecon.report import _marks, _plots

    _plots.draw_cuts(ax, cuts, texts, bounds, noun)
    _marks.draw_lines(ax, candidates, texts, _plots.CANDIDATE, sure=False)
