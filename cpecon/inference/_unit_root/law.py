"""The law of a least statistic under a unit root: stored for the usual settings, and simulated for any other."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from cpecon.inference._laws.quantiles import QuantileLaw, interpolate, stored, tabulate
from cpecon.inference._unit_root import surface
from cpecon.inference._unit_root.simulation import null_draws
from cpecon.inference._unit_root.statistics import AUTOMATIC, Dates, Form, count

FEWEST_DRAWS, MOST_DRAWS = 1000, 10_000
WORK = 3_000_000  # candidates and rows, over all the draws


@dataclass(frozen=True)
class LowerLaw:
    """Small values reject. `draws` is 0 if the law is a stored one."""

    upper: QuantileLaw
    method: str
    nobs: int
    draws: int = 0

    def pvalue(self, statistic: float) -> float:
        return self.upper.pvalue(float(surface.upward(self.method, statistic, self.nobs)))

    def critical_value(self, alpha: float) -> float:
        return surface.downward(self.method, self.upper.critical_value(alpha), self.nobs)


def null_law(form: Form, dates: Dates, correlation: float = 0.0) -> LowerLaw:
    """`correlation` is that of the walks' steps. In a regression's residuals, lags leave some effect of it."""
    correlation = min(max(correlation, 0.0), surface.MOST_CORRELATION)
    if _is_stored(form, dates):
        return LowerLaw(_stored_law(form, dates, correlation), form.method, dates.nobs)
    law, draws = simulated_law(*_shrunk(form, dates), round(correlation, 1))
    return LowerLaw(law, form.method, dates.nobs, draws)


def _is_stored(form: Form, dates: Dates) -> bool:
    n, m = dates.nobs, dates.n_breaks
    return (
        surface.family(form, m) in stored("unit_root_laws")
        and not (dates.known or form.each or (form.phillips and form.lags != AUTOMATIC))
        and (m < 2 or dates.gap == dates.shortest)
        and surface.roomy(form, n, m)
        and form.regressors <= surface.MOST_REGRESSORS
        and dates.shortest >= math.floor(surface.LEAST_TRIM[m] * n)
        and surface.reach(n, dates.shortest, m) >= surface.LEAST_REACH
    )


def _stored_law(form: Form, dates: Dates, correlation: float) -> QuantileLaw:
    tables, name = stored("unit_root_laws"), surface.family(form, dates.n_breaks)
    # Lags distort a law by their share of the rows, so too many rows or lags count as fewer of both.
    scale = min(1, surface.MOST_ROWS[dates.n_breaks] / dates.nobs, surface.MOST_LAGS / max(form.lags, 1))
    size, span = scale * dates.nobs, surface.reach(dates.nobs, dates.shortest, dates.n_breaks)
    point = surface.coordinates(form, size, scale * form.lags, correlation, span)
    terms = surface.terms(np.array(point))
    centre, spread = tables[name] @ terms
    if f"{name} shift" in tables:
        centre += correlation * tables[f"{name} shift"] @ terms
    return QuantileLaw(centre + spread * interpolate(math.log(size), np.log(surface.SIZES), tables[f"{name} shape"]))


def _shrunk(form: Form, dates: Dates) -> tuple[Form, Dates]:
    """The same design, in proportion, at a size that can be simulated in seconds."""
    most = (120 if form.pruned else 200) if dates.searched and dates.n_breaks == 2 else 500
    size = max(most, 6 * form.coefficients(dates.n_breaks))
    if dates.nobs <= size:
        return form, dates
    scale = size / dates.nobs
    lighter = replace(form, lags=min(form.lags, size // 4) if form.phillips else math.ceil(form.lags * scale))
    shortest, gap = (max(int(rows * scale), form.fewest_rows) for rows in (dates.shortest, dates.gap))
    known: list[int] = []
    for later, position in zip(range(len(dates.known), 0, -1), dates.known, strict=True):
        first = known[-1] + form.fewest_rows if known else lighter.earliest
        known.append(min(max(round(position * scale), first), size - later * form.fewest_rows))
    smaller = Dates(size, dates.n_breaks, shortest, gap, tuple(known))
    return (lighter, smaller) if len(smaller.runs(lighter.earliest)) else (form, dates)


@lru_cache(maxsize=512)
def simulated_law(form: Form, dates: Dates, correlation: float) -> tuple[QuantileLaw, int]:
    """The law, and its number of draws. The seed is fixed, so that a p-value is the same at every call."""
    work = (count(dates.runs(form.earliest)) + dates.nobs) * (1 + form.pruned * form.lags)
    draws = min(max(round(WORK // work, -3), FEWEST_DRAWS), MOST_DRAWS)
    least = null_draws(form, dates, correlation, draws, np.random.default_rng(0))
    return QuantileLaw(tabulate(surface.upward(form.method, least[~np.isnan(least)], dates.nobs))), draws
