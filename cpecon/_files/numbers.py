"""Columns of cells as numbers. The decimal mark is settled by the whole column, and then by the other columns."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cpecon._files.cells import NUMBER_PATTERNS, bare_number, cell_text, marks_missing, place
from cpecon._files.remarks import warn
from cpecon._sample.columns import as_floats, holds_numbers
from cpecon._sample.date_text import plain_letters
from cpecon._typing import Floats

_OTHER_MARK = {".": ",", ",": "."}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_TRUTHS = {"true": "1", "false": "0"}
_SENTINELS = (-99.99, -999.0, -9999.0, -99999.0)

Readings = dict[str, Floats]  # a column's values under each decimal mark that can read all its cells


def _plain_floats(column: pd.Series) -> Readings | None:
    """The quick way, for a column of text that Python reads as it stands and that shows its decimal point."""
    try:
        float(0 if column.iloc[0] in ("", "NA", ".") else column.iloc[0])  # labels fail here, at no cost
        cells = column.to_numpy(object)
        joined = " ".join(cells)
        values = np.where((cells == "") | (cells == "NA") | (cells == "."), "nan", cells).astype(np.float64)
    except (TypeError, ValueError):
        return None
    if "_" in joined or not re.search(r"\.(?:\d\d?|\d{4,})\b|\b(?:0|\d{4,})\.\d", joined):
        return None
    return {".": values}


def _readings(column: pd.Series, marks: Sequence[str], absent: Collection[str]) -> Readings | None:
    """None for a column of text. A column of numbers that no mark can read is an error."""
    if column.dtype == np.float64:  # a long column is not held twice
        return dict.fromkeys(marks, np.require(np.asarray(column.array), requirements="W"))
    if holds_numbers(column):
        return dict.fromkeys(marks, as_floats(str(column.name), column))
    if column.dtype.kind in "Mm" or isinstance(column.dtype, pd.PeriodDtype):
        return None
    if "." in marks and not absent and (plain := _plain_floats(column)):
        return plain
    codes, cells = pd.factorize(column)
    values = {mark: np.full(len(cells) + 1, np.nan) for mark in marks}
    present, percent = np.zeros((2, len(cells) + 1), dtype=bool)
    for i, cell in enumerate(cells.tolist()):
        if (text := cell_text(cell)) in absent or marks_missing(text):
            continue
        present[i], percent[i] = True, "%" in text
        bare = _TRUTHS.get(text.lower()) or bare_number(text)
        for mark in marks:
            if isinstance(cell, float):  # a worksheet's own number, among cells of text
                values[mark][i] = cell
            elif NUMBER_PATTERNS[mark].fullmatch(bare):
                values[mark][i] = float(bare.translate(_TO_PLAIN[mark]))

    present, percent = present[codes], percent[codes]
    values = {mark: numbers[codes] for mark, numbers in values.items()}
    unread = {mark: present & np.isnan(numbers) for mark, numbers in values.items()}
    best = min(marks, key=lambda mark: unread[mark].sum())
    if unread[best].any():
        _check_is_text(column, present, unread[best], best)
        return None
    if percent.any() and len(rows := np.flatnonzero(present & ~percent & (values[best] != 0))):
        raise ValueError(f"{_quote(column, rows[0])} has no % sign, but other values have. Write them all alike.")
    return {mark: numbers for mark, numbers in values.items() if not unread[mark].any()}


def shown_marks(table: pd.DataFrame, absent: Collection[str]) -> set[str]:
    """The decimal marks of the columns of text that can be read with only one."""
    marked = (column for _, column in table.items() if re.search("[.,]", "".join(column.tolist())))
    readings = (_readings(column, (".", ","), absent) for column in marked)
    return {mark for found in readings if found and len(found) == 1 for mark in found}


def _quote(column: pd.Series, row: Any) -> str:
    return f"In column {column.name!r}, {cell_text(column.iloc[row])!r} on {place(column, int(row))}"


def _check_is_text(column: pd.Series, present: Any, unread: Any, mark: str) -> None:
    row = int(unread.argmax())
    text = cell_text(column.iloc[row])
    if NUMBER_PATTERNS[_OTHER_MARK[mark]].fullmatch(bare_number(text)):
        raise ValueError(
            f'{_quote(column, row)} is not a number with decimal="{mark}". Use one decimal mark throughout.'
        )
    if unread.sum() <= present.sum() / 2:
        raise ValueError(
            f'{_quote(column, row)} is not a number. Correct it, or mark it as missing with na_values="{text}"; if the '
            f'column holds the labels of groups, pass by="{column.name}".'
        )


def _settle(column: pd.Series, readings: Readings, sep: str | None) -> Floats:
    """Read numbers such as 1,234 by what stands beside them, or by the custom of the separator."""
    marked = readings["."] != readings[","]
    marked &= ~np.isnan(readings["."])
    row = int(marked.argmax())
    mark = "." if abs(readings["."][row]) < abs(readings[","][row]) else ","
    small, large = readings[mark], readings[_OTHER_MARK[mark]]
    whole = np.abs(small[~marked & (np.abs(small) > 0)])
    # Whoever writes 1.120 for 1.12 would write 963.000 too.
    padded = bool(len(whole) and (large[marked] % 10 == 0).any())
    apart = bool(len(whole) and np.median(whole) > 30 * np.median(np.abs(small[marked])))
    if padded and apart:
        return large
    customary = (mark == ",") == (sep == ";")
    if not padded and (customary or (len(whole) and not apart)):
        return small
    raise ValueError(
        f'{_quote(column, row)} is ambiguous, and no other number settles it. Pass decimal="{mark}" to read it as '
        f'{small[row]:g}, or decimal="{_OTHER_MARK[mark]}" to read it as {large[row]:g}.'
    )


def _without_codes(name: str, values: Floats, absent: Collection[str]) -> Floats:
    """Blank the numbers that `absent` lists, and point out the usual codes for missing that it does not."""
    codes = [float(text) for text in absent if re.fullmatch(r"-?\d+(\.\d+)?", text)]
    values = np.where(np.isin(values, codes), np.nan, values) if codes else values
    for code in _SENTINELS:
        if (values == code).any() and not (values[values != code] < code / 2).any():
            warn(f'Column {name!r} holds {code:g}. If that marks a missing value, pass na_values="{code:g}".')
    return values


def say_labelled(table: pd.DataFrame, labels: dict[str, dict[int, str]]) -> None:
    """Point out a number that Stata labels among others that it does not, for it is often a code for missing."""
    for name in table.columns.intersection(list(labels)):
        for code in [code for code in labels[name] if (table[name] == code).any()][:1]:
            warn(
                f"Column {name!r} labels only some values, such as {code} for {labels[name][code]!r}, and was read as "
                f'numbers. If that marks a missing value, pass na_values="{code}".'
            )


def _labels(column: pd.Series) -> Any:
    """Text stays as it is written, so that NA is still Namibia."""
    if column.dtype != object and not pd.api.types.is_string_dtype(column.dtype):
        return column.array
    codes, distinct = pd.factorize(column)
    texts = pd.Series([cell_text(cell) or np.nan for cell in distinct], dtype=object)
    return texts.infer_objects().array.take(codes, allow_fill=True)


def _check_spellings(name: str, labels: Any) -> None:
    """Point out labels that would split one series in two, as 'Chile' and 'CHILE' do."""
    spellings: dict[str, str] = {}
    for label in labels.unique():
        if isinstance(label, str):
            first = spellings.setdefault(plain_letters(label).replace("\u2019", "'"), label)
            if first != label:
                warn(f"Column {name!r} holds both {first!r} and {label!r}, which count as different series.")
                return


def read_columns(
    table: pd.DataFrame, labels: Collection[str], decimal: str | None, sep: str | None, absent: Collection[str]
) -> dict[str, Any]:
    """Each column as float64 where it holds numbers, else as text. `absent` holds further marks of missing values."""
    marks = [decimal] if decimal else [".", ","]
    readings = {name: None if name in labels else _readings(table[name], marks, absent) for name in table.columns}
    shown = {mark for found in readings.values() if found and len(found) == 1 for mark in found}
    columns = {}
    for name, found in readings.items():
        if found is None:
            columns[name] = _labels(table[name])
            if name in labels:
                _check_spellings(name, columns[name])
            continue
        values, *other = found.values()
        if other and not np.array_equal(values, other[0], equal_nan=True):
            values = found[next(iter(shown))] if len(shown) == 1 else _settle(table[name], found, sep)
        columns[name] = _without_codes(name, values, absent)
    return columns
