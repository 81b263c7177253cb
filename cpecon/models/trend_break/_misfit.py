"""Signs that one break in a deterministic trend, with errors of one variance, does not describe the series."""

import math
from collections.abc import Iterator

import numpy as np

from cpecon._sample.dates import format_date
from cpecon._sample.factors import names_in
from cpecon._sample.sample import Sample
from cpecon.evidence._limits import trim_doubt
from cpecon.evidence._mean_doubts import wrong_mean
from cpecon.evidence._spikes import spike_beyond
from cpecon.evidence._trend import trend_doubt
from cpecon.inference._arma.change_test import surcharge
from cpecon.inference._arma.errors import WHITE_NOISE, Whitener, largest_root
from cpecon.inference._arma.gls_break import BreakScan, robust_wald
from cpecon.inference._arma.likelihood import ArmaFit, ArmaLikelihood
from cpecon.inference._regression.selection import DECISIVE, break_penalty
from cpecon.models._partial import regime_names
from cpecon.models.trend_break._steps import Dating
from cpecon.models.trend_break._trend import Trend


def misfits(dating: Dating, trend: Trend, errors: ArmaFit, estimated_date: bool, degree: int | None) -> list[str]:
    """`degree` is that of a missing trend which overruled the break."""
    found = [*_lagged_response(dating.sample), *_omitted(trend)]
    if dating.likelihood(trend.position).exact:
        return [*found, "The trend fits the series exactly, so all standard errors are zero. Check the data."]
    if degree:
        return [*found, trend_doubt(dating.sample, degree)]
    # The restricted likelihood neither understates persistence nor piles up at an MA root of one.
    arma = WHITE_NOISE if dating.given.arma else dating.errors(trend.position, errors, restricted=True).arma
    if dating.given.coefficients is None:
        found += filter(None, [_wrong_model(dating, trend, errors, arma.persistence, estimated_date)])
    if trend.position is not None:
        found += filter(None, [_doubtful_date(dating, trend.position)] if estimated_date else [])
        found += _unequal_variances(trend, trend.position)
    if largest_root(-arma.ma) > 0.98:
        found.append(
            "The errors' moving average has a root near one, so the intervals may be too short. If the series is a "
            "difference, fit its level; else choose a lower order in arma."
        )
    return found


def _lagged_response(sample: Sample) -> Iterator[str]:
    if sample.design is not None:
        formula, columns = sample.design.formula, set(sample.design.columns)
        outcomes = columns.intersection(names_in(formula.response))
        if outcomes and outcomes <= {name for term in formula.terms for code in term for name in names_in(code)}:
            yield (
                "The regressors depend on the response, but the rule and the intervals here are for deterministic "
                "ones. Drop the lag, since the ARMA errors carry the dynamics, or use BreakRegression."
            )


def _omitted(trend: Trend) -> Iterator[str]:
    if trend.omitted.any():
        names = np.array(regime_names(trend.sample, trend.regimes))[trend.omitted].tolist()
        yield (
            f"Within its regime the data cannot identify {', '.join(names)}, which is set to zero. Name that "
            "regressor in fixed= to give it one coefficient."
        )


def _wrong_model(dating: Dating, trend: Trend, errors: ArmaFit, root: float, estimated_date: bool) -> str | None:
    """A missed break makes a trend or a unit root seem present, so it is looked for first."""
    broken = trend.position is not None
    if estimated_date and (doubt := _beyond_trim(dating, broken, errors)):
        return doubt
    if trend.position is not None and (doubt := _second_break(dating, trend.position, errors)):
        return wrong_mean(dating.sample, trend.resid, 1, coefficients=dating.q, root=0.0) or doubt
    return wrong_mean(dating.sample, trend.resid, int(broken), coefficients=dating.q, root=root)


def _price(dating: Dating, errors: ArmaFit) -> float:
    """What a further break must gain in deviance over a model that lacks it and has these errors."""
    return break_penalty(dating.n, dating.q) + surcharge(dating.q, errors.arma)


def _better_date(dating: Dating, scan: BreakScan, allowed: np.ndarray, errors: ArmaFit, limit: float) -> int | None:
    """The best of the `allowed` dates of another scan, if it lowers the deviance of `errors` by more than `limit`.

    Errors that have absorbed a missed break are too persistent to locate it, so white noise is tried as well.
    """
    if not allowed.any():
        return None
    profiles = [scan.ssr(Whitener(arma, dating.n, dating.whittle))[0] for arma in (errors.arma, WHITE_NOISE)]
    for position in dict.fromkeys(int(scan.positions[allowed][np.argmin(ssr[allowed])]) for ssr in profiles):
        fit = dating.refit(ArmaLikelihood(scan.rows(position), dating.whittle), errors)
        if errors.deviance - fit.deviance > limit:
            price = _price(dating, errors)
            if robust_wald(scan.unbroken, scan.change(position), fit.arma) > price:
                return position
    return None


def _beyond_trim(dating: Dating, broken: bool, errors: ArmaFit) -> str | None:
    least = len(dating.breaking) + 2
    if dating.shortest <= least:
        return None
    scan = BreakScan(dating.y, dating.scan.unbroken[:-1].T, dating.changing, least, dating.kink)
    outside = np.minimum(scan.positions, dating.n - scan.positions) < dating.shortest
    limit = DECISIVE + (0 if broken else _price(dating, errors))
    if (position := _better_date(dating, scan, outside, errors, limit)) is None or spike_beyond(
        dating.sample, position
    ):
        return None
    date = format_date(dating.sample.date(position - 1))
    return (
        f"A break near {date} fits far better, but it is nearer an end of the sample than trim allows. Pass "
        f"trim={least} to see."
    )


def _second_break(dating: Dating, position: int, errors: ArmaFit) -> str | None:
    """Scan again, with the first break among the regressors."""
    rows, n = dating.scan.rows(position), dating.n
    if n < 4 * (len(rows) + dating.q + sum(errors.arma.order)):
        return None
    scan = BreakScan(rows[-1], rows[:-1].T, dating.changing, dating.shortest, dating.kink)
    apart = np.abs(scan.positions - position) >= dating.shortest
    limit = DECISIVE + _price(dating, errors)
    if (second := _better_date(dating, scan, apart, errors, limit)) is None:
        return None
    date = format_date(dating.sample.date(second - 1))
    return (
        f"There seems to be a second break, near {date}, or the change is gradual. Use BreakRegression for several "
        "breaks, or SmoothTransition."
    )


def _doubtful_date(dating: Dating, position: int) -> str | None:
    if dating.between_peaks(position):
        return (
            "The posterior has several peaks, and its mean falls between them. The highest is at "
            f"{format_date(dating.sample.date(dating.mode - 1))}: pass breaks={dating.mode} to fit that. Look at the "
            "plot, and at BreakRegression for several breaks."
        )
    best = dating.likeliest.position if dating.prior is None else dating.mode
    return trim_doubt(dating.sample, [best], dating.shortest, len(dating.breaking) + 1)


def _unequal_variances(trend: Trend, position: int) -> Iterator[str]:
    """Mean absolute shocks are compared, since one outlier can double a standard deviation."""
    sizes = np.abs(trend.white[: trend.sample.nobs])
    low, high = sorted((sizes[:position], sizes[position:]), key=np.mean)
    if min(len(low), len(high)) >= 10 and high.mean() > 2 * low.mean():
        error = math.sqrt(low.var() / len(low) + high.var() / len(high))
        if high.mean() - low.mean() > 4 * error:
            yield (
                "The shocks are over twice as large in one regime as in the other, and the intervals assume one "
                "variance. Take logs if the spread grows with the level, or use BreakRegression, which is robust to it."
            )
