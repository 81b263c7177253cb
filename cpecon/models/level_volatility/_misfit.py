"""Which of the shared doubts apply to a fit of levels and volatilities, and the two that are its own."""

from collections.abc import Iterator

from cpecon._sample.dates import format_date
from cpecon.evidence._limits import count_doubt, trim_doubt
from cpecon.evidence._mean_doubts import wrong_mean
from cpecon.evidence._volatility import default_shortest
from cpecon.evidence._volatility_doubts import volatility_doubts
from cpecon.inference._regression.selection import SHORTEST_MISSED, missed_breaks
from cpecon.models.level_volatility._steps import Shifts
from cpecon.report._words import listed

EXACT = "The levels fit the series exactly, so the volatility and all standard errors are zero. Check the data."


def doubts(shifts: Shifts) -> list[str]:
    found = [*_on_a_limit(shifts), _wrong_levels(shifts)]
    if shifts.resid.any():
        still = shifts.flat | ~shifts.moving
        found += volatility_doubts(shifts.sample, shifts.resid, shifts.z, shifts.variance.breaks, still)
    else:
        found.append(EXACT)
    return list(filter(None, found))


def _on_a_limit(shifts: Shifts) -> Iterator[str | None]:
    for prefix, choice, least in (
        ("", shifts.mean_choice, SHORTEST_MISSED),
        ("volatility_", shifts.volatility_choice, default_shortest(len(shifts.y))),
    ):
        found = len(choice.judgement.best.breaks) if choice.judgement else 0
        kind = prefix.replace("_", " ")
        count = count_doubt(len(choice.breaks), choice.limit or 0, f"max_{prefix}breaks", kind, found)
        yield count or trim_doubt(shifts.sample, choice.breaks, choice.shortest, least, f"{prefix}trim")


def _wrong_levels(shifts: Shifts) -> str | None:
    sample, judgement = shifts.sample, shifts.mean_choice.judgement
    if judgement and shifts.weights is None:
        doubt = judgement.wrong_mean()
    else:
        doubt = wrong_mean(sample, shifts.resid, len(shifts.level.breaks))
    if doubt:
        has_regressors = "~ trend(" in doubt or "~ season(" in doubt
        return doubt + " Regressors need BreakRegression: this model takes none." * has_regressors
    if judgement and (missed := missed_breaks(shifts.z)):
        drowned = shifts.weights is None and bool(shifts.sds.max() > 2 * shifts.sds.min())
        dates = listed(
            [format_date(sample.date(position - 1)) for position in missed[:3]] + ["more"] * (len(missed) > 3)
        )
        return (
            f"The standardised residuals still shift in mean, after {dates}. "
            f"{'Loud regimes may drown the quiet ones: pass weighted=True. ' * drowned}"
            "There may be shorter or more regimes than the search allows: lower trim and raise max_breaks."
        )
    return None
