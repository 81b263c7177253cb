"""The series of a test on a trend, and the fitted trend that its result shows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cpecon._sample.formula import caller_namespace
from cpecon._sample.sample import Sample, sample_from_formula
from cpecon._typing import Floats
from cpecon.diagnostics._assemble import check_rows, series_sample
from cpecon.diagnostics._dated_result import regimes
from cpecon.inference._trend.dates import trend_terms
from cpecon.inference._trend.statistics import without_line


def is_line(values: Floats) -> bool:
    """Whether nothing but rounding is left around a straight line."""
    return bool(np.abs(without_line(values)).max() <= 1e-13 * np.abs(values).max())


def trending_sample(y: Any, data: Any, missing: str, fewest: int, test: str) -> Sample:
    """Of a series or, given `data`, of a formula's left side."""
    if data is not None and not isinstance(y, str):
        raise ValueError('With data, y must name a column or an expression, such as "log(gdp)".')
    if data is None:
        sample = series_sample(y, missing)
    else:
        sample = sample_from_formula(y if "~" in y else f"{y} ~ 1", data, caller_namespace(2), None, missing)
    if others := [name for name in sample.x_names if name not in ("Intercept", "trend(1)")]:
        raise ValueError(
            f'{test} takes one series, and no regressor such as {others[0]!r}. Write "{sample.y_name} ~ 1".'
        )
    check_rows(sample, fewest, test)
    if is_line(sample.y):
        raise ValueError(
            f"{sample.y_name!r} is a straight line with no noise, so there is nothing to test. Check the column."
        )
    return sample


def broken_trend(
    sample: Sample, breaks: Sequence[int], step: bool, ramp: bool, trend: bool = True, root: float = 0.0
) -> tuple[Floats, pd.DataFrame]:
    """The fitted values, and the regimes with their levels and slopes. The slope is per row.

    The noise is taken for an AR(1) with this `root`.
    """
    terms = np.delete(trend_terms(sample.nobs, breaks, step, ramp), [] if trend else [1], axis=1)
    columns = np.column_stack([terms, sample.y - sample.y[0]])
    columns[1:] -= root * columns[:-1]
    basis, triangle = np.linalg.qr(columns[:, :-1])
    fitted = terms @ np.linalg.solve(triangle, basis.T @ columns[:, -1]) + sample.y[0]
    edges = np.array([0, *breaks, sample.nobs])
    first, last = fitted[edges[:-1]], fitted[edges[1:] - 1]
    lines = {"first level": first, "last level": last, "slope": (last - first) / (np.diff(edges) - 1)}
    return fitted, regimes(sample, breaks, lines if trend else {"mean": first})
