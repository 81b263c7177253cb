"""Tables, series and dtypes of every kind, as the plain pandas and NumPy ones that the rest of the package expects."""

import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

_FAMILIAR = (np.ndarray, pd.Series, pd.DataFrame, pd.Index, list, tuple, dict, str, type(None))


def as_pandas(data: Any) -> Any:
    """A polars or Arrow table as a DataFrame, and such a column as a Series. Anything else is returned as it is."""
    if isinstance(data, _FAMILIAR) or np.isscalar(data):
        return data
    import narwhals
    import pyarrow as pa

    if isinstance(data, pa.Array | pa.ChunkedArray):
        return pd.Series(pd.arrays.ArrowExtensionArray(data))
    if not isinstance(data, pa.Table | pa.RecordBatch):
        other = narwhals.from_native(data, allow_series=True, pass_through=True)
        if isinstance(other, narwhals.Series):
            return as_pandas(other.to_arrow()).rename(other.name or None)
        if not isinstance(other, narwhals.DataFrame | narwhals.LazyFrame):
            return data
        other = other.collect() if isinstance(other, narwhals.LazyFrame) else other
        if other.implementation.is_pandas_like():
            return other.to_pandas()
        # Arrow has no integers of 128 bits.
        wide = [name for name, dtype in other.schema.items() if dtype in (narwhals.Int128, narwhals.UInt128)]
        data = other.with_columns(narwhals.col(name).cast(narwhals.Float64) for name in wide).to_arrow()
    # Columns stay Arrow's until one is used, unless the table says what it was in pandas.
    return data.to_pandas(types_mapper=None if data.schema.pandas_metadata else pd.ArrowDtype)


def _from_arrow(values: Any) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    array = pa.chunked_array(values.array.__arrow_array__())
    if pa.types.is_run_end_encoded(array.type):
        array = pc.run_end_decode(array)
    if pa.types.is_dictionary(kind := array.type):
        if kind.ordered:
            return array.to_pandas().array
        # A dictionary is a way to store values. Only text is sure to stand for categories.
        array = pa.array(array.to_pylist(), kind.value_type)
        decoded = _from_arrow(pd.Series(pd.arrays.ArrowExtensionArray(array)))
        return pd.Categorical(decoded) if pd.api.types.is_string_dtype(decoded.dtype) else decoded
    if pa.types.is_decimal(kind) or pa.types.is_null(kind):
        return np.array(array.to_pylist(), dtype=np.float64)  # Arrow's own cast does not give the nearest float
    return array.to_pandas(date_as_object=False).array


def plain_values(values: Any) -> Any:
    """A Series or Index of an Arrow, sparse or nullable dtype, as a Series of the ordinary dtype for its values."""
    if isinstance(values.dtype, np.dtype):
        return values
    if isinstance(values.dtype, pd.ArrowDtype):
        return pd.Series(_from_arrow(values))
    if isinstance(values.dtype, pd.SparseDtype):
        return pd.Series(np.asarray(values))
    if isinstance(values.dtype, pd.CategoricalDtype):
        categories = plain_index(values.dtype.categories)
        return pd.Series(pd.Categorical.from_codes(values.array.codes, categories, values.dtype.ordered))
    if values.dtype.kind in "iubf":
        if values.dtype.kind == "f" or values.isna().any():
            return pd.Series(values.to_numpy(np.float64, na_value=np.nan))
        return pd.Series(values.to_numpy(values.dtype.numpy_dtype))
    return values


def plain_index(index: pd.Index) -> pd.Index:
    """The same labels, as int64, float64, pandas' dates or text wherever they are such."""
    if isinstance(index, pd.MultiIndex):
        levels = [plain_index(level) for level in index.levels]
        return index if all(map(operator.is_, levels, index.levels)) else index.set_levels(levels)
    if isinstance(index, pd.RangeIndex | pd.DatetimeIndex | pd.PeriodIndex) or isinstance(index.dtype, pd.StringDtype):
        return index
    values = plain_values(index)
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = pd.Index(values.astype(object), dtype=object, tupleize_cols=False)
    if values.dtype == object:
        values = values.astype(np.float64) if pd.api.types.infer_dtype(values) == "decimal" else values.infer_objects()
    if values.dtype.kind in "iuf" and values.dtype.itemsize < 8:
        values = values.astype(np.float64 if values.dtype.kind == "f" else np.int64)
    return index if values.dtype == index.dtype else pd.Index(values, tupleize_cols=False).rename(index.name)


def as_frame(data: Any) -> pd.DataFrame:
    """The `data` argument of a formula as a DataFrame with a plain index."""
    data = as_pandas(data)
    if isinstance(data, pd.Series) and data.name is not None:
        data = data.to_frame()
    elif isinstance(data, Mapping):
        data = pd.DataFrame({name: as_pandas(column) for name, column in data.items()})
    elif isinstance(data, np.ndarray) and data.dtype.names:
        data = pd.DataFrame(data)
    if not isinstance(data, pd.DataFrame):
        advice = " Read a file with cpecon.read_table." if isinstance(data, str) else ""
        raise ValueError(
            "data must be a table (of pandas, polars or Arrow), a named Series or a dict of columns, not "
            f"{type(data).__name__}.{advice}"
        )
    index = plain_index(data.index)
    return data if index is data.index else data.set_axis(index)
