"""One verdict from those on the mean and on the volatility."""

from cpecon._sample.sample import Sample
from cpecon.evidence import Evidence
from cpecon.evidence._verdict import VERDICTS
from cpecon.models.level_volatility._steps import Shifts


def by_kind(shifts: Shifts) -> dict[str, Evidence]:
    """The verdicts of a fit in which the default rules chose both kinds of break."""
    judgement, verdict = shifts.mean_choice.judgement, shifts.volatility_choice.verdict
    assert judgement is not None
    assert verdict is not None
    return {"mean": judgement.evidence, "volatility": verdict.evidence(shifts.sample)}


def joined(sample: Sample, kinds: dict[str, Evidence]) -> Evidence:
    """The stronger verdict, with the candidates of each kind that has it, and the smaller p-value."""
    verdict = min((each.verdict for each in kinds.values()), key=VERDICTS.index)
    positions = [k for each in kinds.values() if each.verdict == verdict for k in each.candidates]
    pvalue = min(each.pvalue for each in kinds.values())
    mean, volatility = (each.reason.removesuffix(".") for each in kinds.values())
    reason = f"For the mean, {_lowered(mean)}; for the volatility, {_lowered(volatility)}."
    return Evidence._of(sample, verdict, pvalue, positions, reason)


def _lowered(sentence: str) -> str:
    return sentence if sentence[1].isupper() else sentence[0].lower() + sentence[1:]
