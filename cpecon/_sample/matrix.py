"""The factors' values multiplied out into the columns of X, with categories coded by patsy."""

import itertools
import math
import re
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import patsy

from cpecon._sample.factors import display_name
from cpecon._sample.formula import Term
from cpecon._sample.formula_functions import Categories
from cpecon._typing import Floats, Ints

Values = dict[str, Any]  # for each factor's code, a float array or Categories
Matrix = tuple[Floats, list[str], list[Term]]  # X, with the name and the term of each column

MOST_COLUMNS, MOST_CELLS = 2_000, 250_000_000  # of one term
_KEEP_ALL = patsy.NAAction(NA_types=[])


def _check_size(terms: tuple[Term, ...], widths: dict[str, int], rows: int) -> None:
    most = min(MOST_COLUMNS, max(MOST_CELLS // rows, 60))
    for term in terms:
        if (width := math.prod(widths[code] for code in term)) > most:
            raise ValueError(
                f"{display_name(':'.join(term))!r} would make {width:,} columns, and with {rows:,} rows a term is "
                f"limited to {most:,}. Group the categories, or leave out C() if the values are numbers."
            )


def _named_columns(code: str, value: Floats) -> list[tuple[str, Floats]]:
    name = display_name(code)
    if value.ndim == 1 or value.shape[1] == 1:
        return [(name, value.ravel())]
    if re.fullmatch(r"trend\([^()]*\)", code):
        return [(f"trend^{j + 1}", column) for j, column in enumerate(value.T)]
    return [(f"{name}[{j}]", column) for j, column in enumerate(value.T)]


def _power(column: re.Match[str]) -> str:
    return f"trend^{int(column[1]) + 1}"


def plain_matrix(terms: tuple[Term, ...], values: Values, rows: Ints | slice) -> Matrix:
    """X at `rows`, where no factor holds categories. patsy would take longer than a small fit."""
    parts, names, owners = [], [], []
    length = len(next(iter(values.values()))[rows])
    for term in terms:
        pieces = [_named_columns(code, values[code][rows]) for code in reversed(term)]
        for combination in itertools.product(*pieces):
            parts.append(reduce(np.multiply, [column for _, column in combination]) if combination else 1.0)
            names.append(":".join(name for name, _ in reversed(combination)) or "Intercept")
            owners.append(term)
    matrix = np.empty((length, len(parts)))
    for j, part in enumerate(parts):
        matrix[:, j] = part
    return matrix, names, owners


class Coding:
    """How categories become columns, with the levels that occur in the estimation sample's `rows`."""

    def __init__(self, terms: tuple[Term, ...], values: Values, rows: Ints) -> None:
        examples, widths = {}, {}
        for code, value in values.items():
            if isinstance(value, Categories):
                seen, levels = value.data[rows].unique(), value.levels
                if levels is None and isinstance(seen, pd.Categorical):
                    levels = list(seen.remove_unused_categories().categories)
                examples[code] = patsy.builtins.C(np.asarray(seen, dtype=object), value.contrast, levels)
                widths[code] = len(seen if levels is None else levels)
            else:
                examples[code], widths[code] = value[:1], value[0].size
        _check_size(terms, widths, len(rows))
        described = [patsy.Term([patsy.LookupFactor(code) for code in term]) for term in terms]
        try:
            self._info = patsy.design_matrix_builders([described], lambda: iter([examples]), 0, _KEEP_ALL)[0]
        except patsy.PatsyError as error:
            raise ValueError(f"The categories cannot be coded: {error.message}. Check the arguments of C().") from None
        self._levels = {factor.name(): info.categories for factor, info in self._info.factor_infos.items()}

    def _categorical(self, code: str, data: Any) -> pd.Categorical:
        levels = pd.Index(self._levels[code], dtype=object, tupleize_cols=False)
        codes, seen = pd.Series(data, dtype=data.dtype).factorize()
        places = {level: place for place, level in enumerate(levels)}
        if unknown := [value for value in seen.tolist() if value not in places]:
            raise ValueError(
                f"A category did not occur in the estimation sample: {display_name(code)!r} is {unknown[0]!r}, which "
                "has no coefficient. Leave those rows out, or merge the category with another."
            )
        return pd.Categorical.from_codes(np.array([places[value] for value in seen.tolist()])[codes], levels)

    def matrix(self, values: Values, rows: Ints | slice) -> Matrix:
        data = {
            code: (value.data if isinstance(value, Categories) else value)[rows]
            for code, value in values.items()
            if code in self._levels
        }
        data |= {code: self._categorical(code, data[code]) for code in data if self._levels[code] is not None}
        try:
            matrix = patsy.build_design_matrices([self._info], data, NA_action=_KEEP_ALL)[0]
        except patsy.PatsyError as error:
            raise ValueError(f"The new rows differ in kind from the sample's: {error.message}.") from None
        owners = [
            tuple(factor.name() for factor in term.factors)
            for term, span in self._info.term_slices.items()
            for _ in range(span.start, span.stop)
        ]
        names = (
            re.sub(r"trend\(\d+\)\[(\d)\]", lambda m: f"trend^{int(m[1]) + 1}", n) for n in self._info.column_names
        )
        return np.array(matrix), [display_name(name) for name in names], owners
