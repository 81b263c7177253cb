"""Tests for a change in variance: the CUSUM of squares, its kappa forms, and a CUSUM of ranks."""

from typing import Any

from cpecon._checks import check_choice
from cpecon._progress import watched
from cpecon.diagnostics._assemble import assemble, check_rows, series_sample
from cpecon.diagnostics._result import TestResult
from cpecon.evidence._assumptions import series_doubts, squares_doubts
from cpecon.evidence._volatility import LEVEL, judge_volatility
from cpecon.inference._laws.paths import BRIDGE, law_from_tail
from cpecon.inference._variance import variance_cusum as cusum
from cpecon.inference._variance.clustering import Clustering

NOTES = {
    "robust": "A CUSUM of ranks, valid under fat tails, outliers, serial correlation and volatility clustering.",
    "classic": "Inclan and Tiao's CUSUM of squares, valid for independent normal data.",
    "kappa1": "A CUSUM of squares, valid for independent data with a finite fourth moment.",
    "kappa2": "A CUSUM of squares, valid for weakly dependent data with a finite fourth moment.",
}
FEWEST_ROWS = {"robust": 10, "classic": 4, "kappa1": 4, "kappa2": 10}


@watched
def variance_change_test(y: Any, method: str = "robust", *, demean: bool = True, missing: str = "raise") -> TestResult:
    """Test whether the unconditional variance of a series is constant.

    Parameters
    ----------
    y : array or Series
        A series with a constant mean, such as returns or residuals. Dates are taken from the index.
    method : {"robust", "classic", "kappa1", "kappa2"}
        ``"robust"`` is a CUSUM of ranks that allows fat tails, outliers, serial correlation and GARCH. ``"classic"``
        is the CUSUM of squares of Inclan & Tiao (1994), for independent normal data. ``"kappa1"`` and ``"kappa2"``
        (Sanso, Arago & Carrion 2004) correct it for kurtosis, and for kurtosis and weak dependence.
    demean : bool
        Whether to measure from the sample's mean (its median for ``"robust"``) or from zero.
    missing : {"raise", "drop"}
        What to do about a missing value inside the sample.

    Returns
    -------
    TestResult

    Raises
    ------
    ValueError
        If `y` is constant or too short, or an argument is out of range.
    """
    sample = series_sample(y, missing)
    check_choice("method", method, cusum.METHODS)
    check_choice("demean", demean, (True, False))
    check_rows(sample, FEWEST_ROWS[method], f"variance_change_test with method={method!r}")

    n, values = sample.nobs, cusum.deviations(sample.y, method, demean)
    details: dict[str, Any] = {"method": method}
    notes = [NOTES[method]]
    if method == "robust":
        scores, shortest = cusum.rank_scores(values), min(cusum.SHORTEST, n // 4)
        clustering = Clustering(scores, shortest)
        sizes = cusum.series_sizes(sample.y, demean)
        path, position = cusum.scores_path(scores), cusum.robust_position(sizes, shortest)
        law = law_from_tail(lambda statistic: clustering.pvalue(statistic, n))
        details["probability_of_clustering"] = clustering.probability
        if law.pvalue(float(abs(path).max())) <= LEVEL and (verdict := judge_volatility(sizes).verdict) != "break":
            notes.append(
                f"The verdict of icss is {verdict!r}: it also allows for the slow swings of a very persistent GARCH, "
                "under which this test rejects too often."
            )
    else:
        path, law = cusum.squares_path(values, method), BRIDGE
        position = cusum.peak_position(path, 1)
    return assemble(
        sample,
        f"Variance change test ({method})",
        f"the variance of {sample.y_name} is constant",
        path,
        law,
        position=position,
        details=details,
        notes=notes,
        doubts=series_doubts(sample),
        doubts_if_rejected=lambda: squares_doubts(values, [position], method),
    )
