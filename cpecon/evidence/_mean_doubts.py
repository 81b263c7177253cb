"""Is this the right model for the mean at all? The questions, in the order in which they must be asked."""

from cpecon._sample.sample import Sample
from cpecon._search.regime_fit import rounding_ssr
from cpecon._typing import Floats
from cpecon.evidence._persistence import near_unit_root, persistence_doubt, root_of
from cpecon.evidence._seasons import missing_cycle, seasons_doubt
from cpecon.evidence._trend import missing_degree, rows_of, time_of, trend_doubt
from cpecon.inference._regression.selection import autoregression, break_penalty


def wrong_mean(
    sample: Sample,
    resid: Floats,
    changes: int = 0,
    *,
    coefficients: int | None = None,
    gradual: bool = False,
    root: float | None = None,
) -> str | None:
    """The first sign that the sample's formula does not suit the data. Each would also set off those after it.

    `resid` are those of a fit with so many `changes` in the mean, each of so many `coefficients`: by default all that
    are not fixed. `root` replaces the estimate of the errors' autoregressive root.
    """
    n, k = sample.X.shape
    if _is_exact(sample, resid):
        return None
    q = k - len(sample.fixed) if coefficients is None else coefficients
    criterion = autoregression(resid, rounding_ssr(sample.y))[1] + changes * break_penalty(n, q)
    if degree := missing_degree(
        sample.y, sample.X, time_of(sample), criterion, gradual or changes > 1, float(resid @ resid), sample.roots
    ):
        return trend_doubt(sample, degree)
    return wrong_errors(sample, resid, changes * (q + 1), root)


def wrong_errors(sample: Sample, resid: Floats, added: int = 0, root: float | None = None) -> str | None:
    """The questions that follow that of a trend. The changes have `added` so many coefficients and dates."""
    n, k = sample.X.shape
    if _is_exact(sample, resid):
        return None
    if cycle := missing_cycle(resid, sample.index, rows_of(sample)):
        return seasons_doubt(sample, cycle)
    root = root_of(resid) if root is None else root
    return persistence_doubt(sample, root) if near_unit_root(root, n, k + added) else None


def _is_exact(sample: Sample, resid: Floats) -> bool:
    return sample.nobs < 3 or float(resid @ resid) <= 100 * rounding_ssr(sample.y)
