"""Signs that the transition has the wrong shape, or does not fit inside the sample."""

from collections.abc import Iterator
from functools import partial

from cpecon._sample.dates import format_date
from cpecon.evidence._limits import trim_doubt
from cpecon.evidence._mean_doubts import wrong_errors, wrong_mean
from cpecon.evidence._remedies import with_term
from cpecon.evidence._spikes import spike_beyond
from cpecon.evidence._trend import trend_doubt
from cpecon.inference._regression.selection import DECISIVE
from cpecon.models.smooth_transition._comparison import Comparison, Rival
from cpecon.models.smooth_transition._search import Search
from cpecon.models.smooth_transition._shapes import SHAPES
from cpecon.models.smooth_transition._verdict import Verdict


def misfits(verdict: Verdict) -> list[str]:
    comparison = verdict.comparison
    if verdict.missing_trend:
        return [trend_doubt(comparison.search.sample, verdict.missing_trend)]
    if comparison.chosen.exact:
        return ["The model fits the series exactly, so its standard errors mean nothing. Check the data."]
    changed = comparison.verdict != "none"
    sample, chosen = comparison.search.sample, comparison.chosen
    resid, gradual = comparison.search.scale * chosen.resid, comparison.verdict == "gradual"
    # A speed counts as a coefficient. The wrong shape would pass for a unit root, so that is asked about last.
    ask = partial(wrong_errors, sample, resid, changed * (len(comparison.search.changing) + gradual + 1))
    decisive = comparison.scores[comparison.verdict] <= -DECISIVE
    suspects = [chosen] if decisive else [chosen, comparison.rivals["none"]]
    wrong = (
        _beyond_trim(comparison)
        or (ask(root=0.0) if changed else wrong_mean(sample, resid, root=0.0))  # a change has faced the trend
        or _other_shape(comparison)
        or ask(root=max(rival.arma.persistence for rival in suspects))
    )
    return [*([wrong] if wrong else []), *(_on_a_limit(comparison) if changed else ())]


def _beyond_trim(comparison: Comparison) -> str | None:
    search, least = comparison.search, len(comparison.search.changing) + 2
    if search.shortest <= least:
        return None
    wider = Search(search.sample, least)
    [position], rival = wider.step.steps, Rival(wider, wider.step)
    if min(position, search.n - position) >= search.shortest:
        return None
    if rival.criterion + DECISIVE > comparison.chosen.criterion or not rival.confirmed:
        return None
    if spike_beyond(search.sample, position):
        return None
    return (
        f"A step after {format_date(search.sample.date(position - 1))} fits far better, but it is nearer an end of the "
        f"sample than trim allows. Pass trim={least} to see."
    )


def _other_shape(comparison: Comparison) -> str | None:
    [shape] = (shape for shape in SHAPES.values() if shape.name != comparison.shape.name)
    rival = Rival(comparison.search, comparison.search.smooth(shape, rough=True))
    # A logistic that beats the step shows the verdict "sudden" to be wrong, by however little it does.
    margin = 0.0 if not shape.reverts and comparison.verdict == "sudden" else DECISIVE
    if rival.criterion + margin >= comparison.chosen.criterion or not rival.confirmed:
        return None
    kind = "reverts" if shape.reverts else "lasts"
    return f'A gradual change that {kind} fits better than any of these three. Use transition="{shape.name}".'


def _on_a_limit(comparison: Comparison) -> Iterator[str]:
    search, shape, change = comparison.search, comparison.shape, comparison.chosen.change
    assert change is not None
    least = len(search.changing) + 1
    if change.steps:
        # The rows before and after a change that reverts are not limited by the trim.
        brief = len(change.steps) == 1 or change.steps[1] - change.steps[0] == search.shortest
        yield from filter(None, [trim_doubt(search.sample, change.steps, search.shortest, least)] if brief else [])
    elif search.shortest > least and (comparison.on_the_trim or (shape.reverts and comparison.at_speed(1))):
        yield (
            f"The change is as near an end of the sample, or as brief, as trim allows ({search.shortest} rows), so its "
            f"dates may be forced. Pass trim={max(search.shortest // 2, least)} to see."
        )
    if not change.steps and shape.span(change.speed) / 2 > min(change.location, 1 - change.location):
        yield (
            "The transition begins before the sample or is not over at its end, so the regimes' coefficients are "
            f"extrapolated. Use a longer sample, or describe the drift by {with_term(search.sample, 'trend(1)')}."
        )
