"""Boutahar's (2011) test for a change in mean, and forms of it that hold their level on economic data."""

import math
from typing import Any

import numpy as np

from cpecon._checks import check_choice, check_count
from cpecon._progress import watched
from cpecon._typing import Floats, Seed
from cpecon.diagnostics._assemble import assemble, bootstrap_law, check_rows, series_sample
from cpecon.diagnostics._cusum_bootstrap import SHORTEST, recoloured_bootstrap, wild_bootstrap
from cpecon.diagnostics._result import TestResult
from cpecon.evidence._assumptions import error_doubts, persistence_doubts
from cpecon.inference._laws.paths import BRIDGE, Law
from cpecon.inference._long_run import LARGEST_ROOT, long_run_variance
from cpecon.inference._variance.cusum import centre, first_peak, regime_means, without_shifts

NOTES = {
    "robust": "The p-value is from a recoloured wild bootstrap, valid under changing variance and serial correlation.",
    "asymptotic": "The p-value is from the Kolmogorov law, valid for uncorrelated errors of constant variance.",
    "hac": "The p-value is from the Kolmogorov law, valid for correlated errors of constant variance. In a short "
    'sample a large shift passes for correlation and is missed; method="robust" finds it.',
    "wild": "The p-value is from a wild bootstrap, valid for uncorrelated errors of changing variance.",
}
# Serial correlation, and a changing variance.
ALLOWS = {"robust": (True, True), "asymptotic": (False, False), "hac": (True, False), "wild": (False, True)}
FEWEST_ROWS = {"robust": 10, "asymptotic": 3, "hac": 10, "wild": 3}
MOST_ROWS = 2_000_000  # for a bootstrap, which holds 32 resamples at a time
MOST_RESAMPLES = 1_000_000


@watched
def mean_change_test(
    y: Any, method: str = "robust", *, n_resamples: int = 999, seed: Seed = 0, missing: str = "raise"
) -> TestResult:
    """Test whether the mean of a series is constant, against abrupt or smooth change.

    The statistic is ``max_k |sum(y[:k] - mean(y))| / sqrt(n v)``, the B_n of Boutahar (2011) when v is the variance.

    Parameters
    ----------
    y : array or Series
        Dates are taken from the index.
    method : {"robust", "asymptotic", "hac", "wild"}
        ``"robust"`` holds its level under changing variance and serial correlation together. ``"asymptotic"`` is
        the paper's test, which allows neither. ``"hac"`` allows serial correlation, and ``"wild"`` changing variance.
    n_resamples : int
        For ``"robust"`` and ``"wild"``; at least 99. The smallest p-value is ``1 / (n_resamples + 1)``.
    seed : int, Generator or None
        For the resamples. The default gives the same p-value at every call.
    missing : {"raise", "drop"}
        What to do about a missing value inside the sample.

    Returns
    -------
    TestResult

    Raises
    ------
    ValueError
        If `y` is constant, too short or too long for the method, or an argument is out of range.
    """
    sample = series_sample(y, missing)
    check_choice("method", method, NOTES)
    resamples = check_count("n_resamples", n_resamples, 99, MOST_RESAMPLES)
    if not (seed is None or isinstance(seed, np.random.Generator)):
        check_count("seed", seed)
    check_rows(sample, FEWEST_ROWS[method], f"mean_change_test with method={method!r}")

    deviations = centre(sample.y)
    variance, law, details = _scale_and_law(deviations, method, resamples, seed)
    path = np.cumsum(deviations)[:-1] / math.sqrt(sample.nobs * variance)
    position = 1 + first_peak(path)
    return assemble(
        sample,
        f"Mean change test ({method})",
        f"the mean of {sample.y_name} is constant",
        path,
        law,
        position=position,
        details={"method": method} | details,
        notes=[NOTES[method]],
        doubts=persistence_doubts(sample.y_name, deviations - regime_means(deviations, [position]), sample.y),
        doubts_if_rejected=lambda: error_doubts(
            without_shifts(deviations, SHORTEST), 'Use method="robust".', *ALLOWS[method]
        ),
    )


def _scale_and_law(deviations: Floats, method: str, resamples: int, seed: Seed) -> tuple[float, Law, dict[str, Any]]:
    variance = float(np.mean(deviations**2))
    if method == "asymptotic":
        return variance, BRIDGE, {}
    if method == "hac":
        # Prewhitening leaves nothing of a series that alternates exactly.
        variance = max(long_run_variance(deviations, fitted=1, cap=LARGEST_ROOT), variance / len(deviations))
        return variance, BRIDGE, {"long_run_variance": variance}
    if len(deviations) > MOST_ROWS:
        raise ValueError(
            f"The bootstrap is limited to {MOST_ROWS:,} rows, and the sample has {len(deviations):,}. "
            'Use method="hac", or test the means of consecutive blocks.'
        )
    resample = wild_bootstrap if method == "wild" else recoloured_bootstrap
    variance, order, draws = resample(deviations, resamples, np.random.default_rng(seed))
    dependence = {"autoregressive_order": order, "long_run_variance": variance} if order else {}
    return variance, bootstrap_law(draws), {"resamples": resamples} | dependence
