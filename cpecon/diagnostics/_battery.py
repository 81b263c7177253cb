"""The tests that suit a formula and its data, and their results in one table."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpecon._sample.sample import Sample
from cpecon._search.regime_fit import rounding_ssr
from cpecon._typing import Floats
from cpecon._warnings import held_back, warn
from cpecon.diagnostics._assemble import check_rows, null_fit, regression_sample
from cpecon.diagnostics._f_tests import STATISTICS, supf_test
from cpecon.diagnostics._fluctuation import NAMES, cusum_test
from cpecon.diagnostics._mean_change import MOST_ROWS, mean_change_test
from cpecon.diagnostics._result import TestResult
from cpecon.diagnostics._variance_change import variance_change_test
from cpecon.evidence import Evidence
from cpecon.evidence._assumptions import heteroskedastic, serially_correlated
from cpecon.evidence._regression import Judgement

TRIM = 0.15
FEWEST_ROWS = 10


class Battery(NamedTuple):
    """The verdict of a default `BreakRegression`, and the textbook's tests on the same sample."""

    sample: Sample
    evidence: Evidence
    results: list[TestResult]


def run_tests(formula: str, data: Any, time: Any = None, missing: str = "raise", *, eval_env: Any = 0) -> Battery:
    """The robust tests, then the classical ones if the errors look uncorrelated and of constant variance.

    Each distinct warning is issued once.
    """
    sample = regression_sample(formula, data, time, missing, eval_env)
    check_rows(sample, max(FEWEST_ROWS, 2 * sample.X.shape[1] + 2), "Testing this formula")
    null_fit(sample)
    judgement, results = Judgement(sample), []
    with held_back() as caught:
        for test in _suitable(sample, judgement.best.candidate.fit.resid.copy()):
            # A test that refuses these regressors, as the OLS-CUSUM does those with no intercept, does not suit them.
            with suppress(ValueError):
                results.append(test())
    doubts = [judgement.objection.doubt] if judgement.objection else []
    if not (doubts or caught) and (wrong := judgement.wrong_mean()):
        doubts = [wrong]
    for message in dict.fromkeys(doubts or caught):
        warn(message)
    return Battery(sample, judgement.evidence, results)


def _suitable(sample: Sample, residuals: Floats) -> Iterator[Callable[[], TestResult]]:
    """`residuals` allow for clear breaks: those would pass for correlation or a changing variance."""
    n, q = sample.X.shape
    shortest = max(math.floor(TRIM * n + 1e-9), q + 1)
    trim = TRIM if shortest > q + 1 else shortest
    if q == 1 and sample.intercept is not None:
        yield partial(mean_change_test, sample, "robust" if n <= MOST_ROWS else "hac")
    for statistic in STATISTICS:
        yield partial(supf_test, sample, None, trim, "HAC", statistic=statistic)
    if not (serially_correlated(residuals) or heteroskedastic(residuals)):
        yield partial(supf_test, sample, None, trim)
        for method in NAMES:
            yield partial(cusum_test, sample, None, method)
    if residuals @ residuals > 100 * rounding_ssr(sample.y):
        errors = Sample(residuals, np.ones((n, 1)), "the errors", ["Intercept"], sample.index)
        yield partial(variance_change_test, errors)


def tests_table(results: Sequence[TestResult]) -> pd.DataFrame:
    """A row per test, indexed by its name: `statistic`, `pvalue`, `critical 5%`, `date` and `null`."""
    columns = {
        "statistic": [result.statistic for result in results],
        "pvalue": [result.pvalue for result in results],
        "critical 5%": [result.critical_values["5%"] for result in results],
        "date": [result.date for result in results],
        "null": [result.null for result in results],
    }
    return pd.DataFrame(columns, index=pd.Index([result.name for result in results], name="test"))
