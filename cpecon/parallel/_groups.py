"""A long table sorted once, by series and then by date, so that each series is a slice of it."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cpecon._checks import no_such_column
from cpecon._sample.columns import take_rows
from cpecon._sample.dates import _sort_key, time_column, time_order
from cpecon._sample.design import Design
from cpecon._sample.formula import Formula
from cpecon._sample.frames import plain_values
from cpecon._sample.sample import Sample, sample_from_design
from cpecon._sample.variables import gather
from cpecon._typing import Ints


@dataclass(frozen=True)
class Groups:
    """Series i is the rows edges[i] to edges[i + 1] of `columns` and `index`.

    The dates of a `doubtful` series are yet to be checked, and if `unread`, to be read as well.
    """

    formula: Formula
    columns: dict[str, Any]
    objects: dict[str, Any]
    index: pd.Index
    edges: Ints
    doubtful: Any
    unread: bool

    def __len__(self) -> int:
        return len(self.edges) - 1

    def batches(self, size: int) -> Iterator["Groups"]:
        for first in range(0, len(self), size):
            edges = self.edges[first : first + size + 1]
            rows = slice(edges[0], edges[-1])
            columns = {name: take_rows(column, rows) for name, column in self.columns.items()}
            doubtful = self.doubtful[first : first + size]
            yield Groups(self.formula, columns, self.objects, self.index[rows], edges - edges[0], doubtful, self.unread)

    def sample(self, number: int, missing: str) -> Sample:
        """What `from_formula` would make of this series alone."""
        rows = slice(int(self.edges[number]), int(self.edges[number + 1]))
        columns, index = {name: take_rows(column, rows) for name, column in self.columns.items()}, self.index[rows]
        if self.doubtful[number]:
            index = time_column(index.to_series().infer_objects()) if self.unread else index
            if (order := time_order(index)) is not None:
                columns, index = {name: take_rows(column, order) for name, column in columns.items()}, index[order]
        return sample_from_design(Design(self.formula, columns, self.objects, len(index)), index, missing)


@dataclass(frozen=True)
class Tables:
    """Groups that are panels. Their model makes each one's sample, by `make(table, missing)`."""

    tables: list[pd.DataFrame]
    make: Callable[[pd.DataFrame, str], Sample]

    def __len__(self) -> int:
        return len(self.tables)

    def batches(self, size: int) -> Iterator["Tables"]:
        return (Tables(self.tables[first : first + size], self.make) for first in range(0, len(self), size))

    def sample(self, number: int, missing: str) -> Sample:
        return self.make(self.tables[number], missing)


def _variable(data: pd.DataFrame, name: Hashable) -> pd.Series:
    if name in data.columns:
        if isinstance(column := data[name], pd.DataFrame):
            raise ValueError(f"The data have more than one column named {name!r}. Rename one.")
        return column
    if name in data.index.names:
        return data.index.get_level_values(name).to_series()
    raise no_such_column(name, data.columns)


def _dates(data: pd.DataFrame, by: Sequence[Hashable], time: Any) -> tuple[pd.Index, bool]:
    """The label of each row, and whether each series must still read its own, as some label is not a date."""
    if time is None:
        levels = [name for name in by if name in data.index.names]
        if len(levels) == data.index.nlevels:
            return pd.RangeIndex(len(data)), False
        return data.index.droplevel(levels), False
    column = _variable(data, time)
    try:
        if not column.hasnans:
            return time_column(column), False
    except ValueError:
        pass
    return pd.Index(plain_values(column), name=time), True


def _date_ranks(index: pd.Index) -> Ints | None:
    """Each row's place in the calendar, and -1 without a date. None if only each series alone can tell."""
    if isinstance(index, pd.RangeIndex) and index.step > 0:
        return np.arange(len(index))
    key = _sort_key(index)
    return None if key is None else pd.factorize(key, sort=True)[0]


def split(
    formula: Formula, data: pd.DataFrame, namespace: Mapping[str, Any], by: Sequence[Hashable], time: Any
) -> tuple[list[Any], Groups, int]:
    """The keys of the series in sorted order, the series, and the number of rows that belong to none."""
    labels = pd.DataFrame({place: plain_values(_variable(data, name)).array for place, name in enumerate(by)})
    codes = labels.groupby(list(labels.columns), observed=True).ngroup().fillna(-1).to_numpy(np.int64)
    if codes.max() < 0:
        raise ValueError(f"No row has a value of {' and '.join(map(repr, by))}. Check the column that `by` names.")
    index, unread = _dates(data, by, time)
    ranks = None if unread else _date_ranks(index)
    order = np.argsort(codes if ranks is None else codes * (ranks.max() + 2) + ranks + 1, kind="stable")
    order = order[np.count_nonzero(codes < 0) :]
    codes = codes[order]
    edges = np.append(np.flatnonzero(np.diff(codes, prepend=-1)), len(codes))

    doubtful = np.full(len(edges) - 1, ranks is None)
    if ranks is not None:
        ranks = ranks[order]
        repeated = np.append(False, (np.diff(ranks) == 0) & (np.diff(codes) == 0))
        doubtful = np.logical_or.reduceat(repeated | (ranks < 0), edges[:-1])
    columns, objects = gather(formula, data, namespace)
    columns = {name: take_rows(column, order) for name, column in columns.items()}
    firsts = labels.iloc[order[edges[:-1]]]
    keys = firsts[0].tolist() if len(by) == 1 else list(zip(*(firsts[place].tolist() for place in firsts), strict=True))
    return keys, Groups(formula, columns, objects, index[order], edges, doubtful, unread), len(data) - len(order)


def split_tables(
    formula: Formula, data: pd.DataFrame, namespace: Mapping[str, Any], by: Sequence[Hashable], make: Callable[..., Any]
) -> tuple[list[Any], Tables, int]:
    """As `split`, for groups that are panels. `make` takes the caller's objects, a table and `missing`."""
    columns, objects = gather(formula, data, namespace)
    keys = [plain_values(_variable(data, name)) for name in by]
    labels = [pd.Index(key, dtype=key.dtype, tupleize_cols=False) for key in keys]
    data = data.assign(**{name: values for name, values in columns.items() if name not in (*data, *data.index.names)})
    if levels := [name for name in by if name in data.index.names]:
        data = data.reset_index(levels)
    tables = {key if len(by) > 1 else key[0]: table for key, table in data.groupby(labels, observed=True)}
    if not tables:
        raise ValueError(f"No row has a value of {' and '.join(map(repr, by))}. Check the column that `by` names.")
    return (
        list(tables),
        Tables(list(tables.values()), partial(make, objects)),
        len(data) - sum(map(len, tables.values())),
    )
