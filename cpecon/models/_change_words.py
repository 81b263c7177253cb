"""What one change did to a mean, a trend or a regression, as a clause."""

from itertools import pairwise

import numpy as np

from cpecon._sample.sample import Sample
from cpecon._search.regime_fit import RegimeFit
from cpecon._typing import Floats
from cpecon.models._one_change import is_smooth
from cpecon.models._partial import changing_columns
from cpecon.report._words import amount, listed, logged, moved, scaled, shifted

MOST_NAMED = 2


def what_changed(sample: Sample, regimes: Floats, position: int | None) -> str:
    """`regimes` has the changing coefficients before and after. The level jumps at `position`, unless that is None."""
    columns, (before, after) = changing_columns(sample), regimes
    if columns == [sample.intercept]:
        scale = sample.X[0, sample.intercept]
        return moved(
            "the intercept" if sample.fixed else "the mean", before[0] * scale, after[0] * scale, sample.y_name
        )
    clauses = []
    if position is not None:
        # A trend counts at the date, and a regressor that jumps about, such as a season, at its mean.
        at = [x[position - 1] if is_smooth(x[:, None]) else x.mean() for x in sample.X[:, columns].T]
        clauses.append(shifted("the level", float((after - before) @ at), sample.y_name))
    # The coefficients whose change moves the fit most.
    slopes = [i for i, j in enumerate(columns) if j != sample.intercept]
    slopes.sort(key=lambda i: -abs(after[i] - before[i]) * sample.X[:, columns[i]].std())
    for i in slopes[:MOST_NAMED]:
        name = sample.x_names[columns[i]]
        if name != "trend(1)" or len(slopes) > 1:
            clauses.append(f"the coefficient of {name} went from {amount(before[i])} to {amount(after[i])}")
        elif logged(sample.y_name):
            clauses.append(f"growth went from {amount(100 * before[i])}% to {amount(100 * after[i])}% a period")
        else:
            clauses.append(f"the slope went from {amount(before[i])} to {amount(after[i])} a period")
    return listed(clauses)


def regression_changes(sample: Sample, breaks: list[int]) -> list[str]:
    """At breaks that no fit holds, by least squares."""
    fit = RegimeFit(sample.y, sample.X[:, changing_columns(sample)], breaks, sample.X[:, list(sample.fixed)])
    if fit.omitted.any():
        return []
    return [what_changed(sample, fit.coefficients[j : j + 2], k) for j, k in enumerate(breaks)]


def mean_changes(y: Floats, name: str, breaks: list[int]) -> list[str]:
    return [moved("the mean", *pair, name) for pair in pairwise(part.mean() for part in np.split(y, breaks))]


def volatility_changes(resid: Floats, breaks: list[int]) -> list[str]:
    sizes = (np.sqrt(np.mean(part**2)) for part in np.split(resid, breaks))
    return [scaled("the volatility", *pair) for pair in pairwise(sizes)]
