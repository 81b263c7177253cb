"""Signs that the data break a test's assumptions, each as a sentence with its remedy."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import kolmogi

from cpecon._sample.sample import Sample
from cpecon._search.regime_fit import rounding_ssr
from cpecon._typing import Floats
from cpecon.evidence._persistence import wanders
from cpecon.evidence._regression import Judgement
from cpecon.inference._variance.clustering import Clustering
from cpecon.inference._variance.cusum import centre, first_autocorrelation, regime_means, without_shifts
from cpecon.inference._variance.sizes import constant_runs
from cpecon.inference._variance.variance_cusum import SHORTEST, rank_scores

DOUBT = 2.576  # the z-score, two-sided 1%, past which an assumption is called into question
SURE = 5.0  # points of the default rule's criterion, which a changing variance seldom gives a steady mean
FEWEST_ROWS = 20  # in which to look for a fault


def serially_correlated(residuals: Floats) -> bool:
    """Whether the first autocorrelation is clearly positive."""
    return first_autocorrelation(residuals)[1] > DOUBT


def heteroskedastic(residuals: Floats) -> bool:
    """Whether the size of the residuals clearly shifts over the sample."""
    size = centre(np.abs(residuals) / (residuals.std() or 1))
    return bool(np.abs(np.cumsum(size)).max() > kolmogi(0.01) * math.sqrt(size @ size) + 1e-9)


def error_doubts(
    residuals: Floats, remedy: str, allows_correlation: bool = False, allows_variance: bool = False
) -> list[str]:
    """A doubt about a rejection, where `residuals` from a fit with the change break the test's assumptions."""
    faults = []
    if not allows_correlation and serially_correlated(residuals):
        faults.append("are serially correlated")
    if not allows_variance and heteroskedastic(residuals):
        faults.append("change in variance")
    if not faults:
        return []
    return [f"The residuals {' and '.join(faults)}, which makes this test reject too often. {remedy}"]


def persistence_doubts(name: str, residuals: Floats, y: Floats, breaks: int = 1) -> list[str]:
    """A doubt where the `residuals` from a fit to y wander, and a few more shifts or rounding cannot explain it."""
    if not wanders(residuals, 1 + 2 * breaks):
        return []
    rest = without_shifts(residuals, 4)
    if rest @ rest <= 100 * rounding_ssr(y) or first_autocorrelation(rest)[0] < 0.4:
        return []
    return [
        f"{name!r} is so persistent that it may have a trend or a unit root, and then the result means nothing. "
        "If so, use its differences, y.diff().dropna(), or for a price its log returns, np.log(y).diff().dropna()."
    ]


def trend_notes(sample: Sample, error: str) -> list[str]:
    """A note where a regressor trends, which makes a p-value too "small" or too "large"."""
    for j, name in enumerate(sample.x_names):
        if j != sample.intercept and wanders(sample.X[:, j]):
            return [f"The limit law assumes stationary regressors. {name!r} is not, so the p-value may be too {error}."]
    return []


def series_doubts(sample: Sample) -> list[str]:
    """Reasons to doubt any statement about the variance of a series around one mean."""
    doubts = persistence_doubts(sample.y_name, centre(sample.y), sample.y, 0) or list(_moving_mean(sample))
    for start, stop in constant_runs(sample.y)[:1]:
        doubts.append(
            f"{sample.y_name!r} is constant {sample.span(start, stop)}. If those values are filled in, set them to NaN "
            'and pass missing="drop".'
        )
    return doubts


def _moving_mean(sample: Sample) -> Iterator[str]:
    if sample.nobs < FEWEST_ROWS:
        return
    level = Judgement(Sample(sample.y.copy(), np.ones((sample.nobs, 1)), sample.y_name, ["Intercept"]))
    if level.best.margin > SURE or level.missing_trend or wanders(sample.y):
        yield (
            f"The mean of {sample.y_name!r} shifts or has a trend, which can pass for a change in variance. Use its "
            "differences, y.diff().dropna(), or the residuals, BreakRegression(y).fit().resid, or fit "
            "LevelVolatilityShifts."
        )


def squares_doubts(values: Floats, breaks: Sequence[int], method: str) -> list[str]:
    """A doubt about `breaks` found in the squares of `values`, where those break the method's assumptions."""
    n = len(values)
    if method == "robust" or n < FEWEST_ROWS or not breaks:
        return []
    variances = regime_means(values**2, breaks)
    z = values[variances > 0] / np.sqrt(variances[variances > 0])
    faults = []
    if method == "classic" and np.mean(z**4) > 3 + 2 * DOUBT * math.sqrt(24 / len(z)):
        faults.append("fat tails")
    if method != "kappa2" and abs(first_autocorrelation(z)[1]) > DOUBT:
        faults.append("serial correlation")
    if Clustering(rank_scores(values), SHORTEST).probability > 0.95:
        faults.append("volatility clustering")
    if not faults:
        return []
    listed = " and ".join(filter(None, [", ".join(faults[:-1]), faults[-1]]))
    return [f'The series shows {listed}, so method="{method}" may find false breaks. Use method="robust".']
