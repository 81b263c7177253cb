"""The regressors of a kernel model: those in the sample, and those at which the user asks for a prediction."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cpecon._columns import as_floats
from cpecon._forecast import forecast_path
from cpecon._formula import names_in
from cpecon._sample import Sample
from cpecon._typing import Floats


def regressors(sample: Sample) -> tuple[Floats, list[str]]:
    """X and its names, without the constant, which a kernel has no use for."""
    kept = [j for j in range(len(sample.x_names)) if j != sample.intercept]
    return sample.X[:, kept], [sample.x_names[j] for j in kept]


def without_constant(sample: Sample, X: Floats) -> Floats:
    return X if sample.intercept is None else np.delete(X, sample.intercept, axis=1)


def outcomes_in(sample: Sample, code: str) -> set[str]:
    """The columns of the response that a regressor's code uses, as in lag(y)."""
    design = sample.design
    if design is None:
        return set()
    return set(names_in(code)) & set(names_in(design.formula.response)) & set(design.columns)


def _from_data(sample: Sample, frame: pd.DataFrame, names: list[str]) -> Floats:
    """Evaluate the formula on new rows of data, which follow the sample."""
    assert sample.design is not None
    codes = [code for term in sample.design.formula.terms for code in term]
    needed = {name for code in codes for name in names_in(code) if name in sample.design.columns}
    if lacking := sorted(needed - {*frame.columns, frame.index.name}):
        raise ValueError(f"The new data lack the column(s) {lacking}. Add them, or pass values of {names} as an array.")
    return without_constant(sample, forecast_path(sample, np.zeros(sample.X.shape[1]), None, frame, dynamic=False).X)


def new_regressors(sample: Sample, x: Any) -> tuple[Floats, pd.Index]:
    """The points (m, d) that `x` stands for, and their labels."""
    names = [name for j, name in enumerate(sample.x_names) if j != sample.intercept]
    d = len(names)
    if isinstance(x, Mapping):
        x = pd.DataFrame({name: np.atleast_1d(values) for name, values in x.items()})
    index = x.index if isinstance(x, pd.Series | pd.DataFrame) else None
    if isinstance(x, pd.DataFrame) and len(x):
        if set(names) <= set(x.columns):
            x = x[names]
        elif sample.design is not None:
            x = _from_data(sample, x, names)
    X = as_floats("x", np.atleast_1d(x) if np.isscalar(x) else x)
    if X.ndim < 2:
        X = X.reshape(-1, 1) if d < 2 else X.reshape(1, -1)
    if X.ndim == 2 and X.shape[1] == d + 1 and (sample.intercept is not None or not d):
        X = without_constant(sample, X) if d else X[:, :0]
    if X.ndim != 2 or X.shape[1] != d or not len(X):
        raise ValueError(f"x must have at least one row, and a column for each of {names}; its shape is {X.shape}.")
    if not np.isfinite(X).all():
        row = int(np.argmin(np.isfinite(X).all(axis=1)))
        raise ValueError(f"x is missing or infinite in row {row}. Fill the value in, or drop the row.")
    return X, index if index is not None and len(index) == len(X) else pd.RangeIndex(len(X))


def along(X: Floats, column: int, values: Floats) -> Floats:
    """Points at which one regressor takes `values` and the others stay at their medians."""
    points = np.tile(np.median(X, axis=0), (len(values), 1))
    points[:, column] = values
    return points
