"""What a single cell looks like: empty, missing, a number, a date or text."""

import datetime
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from cpecon._sample.date_text import PLAIN_DAY, frequency_of, plain_letters

EMPTY, MISSING, NUMBER, DATE, TEXT = "empty", "missing", "number", "date", "text"
VALUE_LABELS = "value_labels"  # in a table's attrs: by column, the few numbers that have a label
PLAIN_NUMBER = re.compile(r"-?\d+([.,]\d+)?")
SMALL_NUMBER = re.compile(r"(-\d+|\d{1,3})([.,]\d+)?(e-\d+)?")  # too small for a year
UNNAMED = re.compile(r"column\d+|Unnamed: \d+")

_MISSING = re.compile(
    r"\.*|\*+|-+|\?|:( \w{1,2})?|\.[a-z]|[(<\[]?(n[./]? ?[ad]\.?|nan|nat|null|none|missing)[)>\]]?|[(\[][dsx][)\]]"
    r"|#(n/a( n/a)?|na|nv|(value|div/0|ref|num|null|wert)!|name\?)",
    re.IGNORECASE,
)
# Statistical offices mark provisional and revised figures with a star or with letters.
_FLAG = re.compile(r"(?<=[\d%])(?: ?\*+| [bcdefprsu]{1,3}| ?[(\[][a-zA-Z]{1,2}[)\]])$")
_UNIT = re.compile(r" ?[$€£¥₹] ?| ?%$")
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2014": "-", "\u2019": "'"})
_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None})


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two before the last are the Indian way.
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    return re.compile(
        rf"[-+]?(?:(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[-+]?\d+)?|inf|infinity)", re.IGNORECASE
    )


NUMBER_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}

_YEAR_NAMES = "year|yr|yyyy|jahr|annee|ano|anno|jaar|rok|год|年"
PART_NAMES = {
    "year": re.compile(_YEAR_NAMES),
    "month": re.compile("month([ _]?(name|num|number|no))?|mon|mo|mth|mm|monat|mois|mes|mese|maand|месяц|月"),
    "quarter": re.compile("quarter|qtr|quartal|trimestre|kwartaal|квартал"),
    "week": re.compile("week|woche|semaine|semana"),
    "period": re.compile("period|periode|periodo"),
    "day": re.compile("day|dd|tag|jour|dia|giorno|dag|день|日"),
}
_DATE_NAMES = re.compile(
    r"(.*[ _.])?(dates?|datum|fecha|datetime|timestamp)([ _.(].*)?|time([ _]period)?|t|obs|data|zeit(raum)?|"
    r"yyyymm(dd)?|year[ _]?month|ym|yq|дата|日期|日付|年度|年月日?|基準日|"
    + "|".join(pattern.pattern for pattern in PART_NAMES.values())
)
_NOTE = re.compile(
    r"#.*|.*:|.*\b(units?|source|notes?|release|updated?|frequency|type|ticker|comment|exported|downloaded|currency|"
    r"multiplier|decimals|description|publication|dimension|remarks?|einheit|quelle|stand|kommentar|bemerkung|"
    r"aktualisierung|commentaire|unite|fuente|unidad|notas?)\b.*"
)
_TOTAL = re.compile(
    r"\b(totals?|sum|average|avg|mean|median|min|max|std|count|annual|summe|gesamt|insgesamt|m13|q05)\b", re.IGNORECASE
)


@dataclass(frozen=True)
class Grid:
    """A file's rows as they stand, or a part of them. `sep` is a text file's separator, and None for a worksheet."""

    rows: list[list[Any]]
    sep: str | None = None
    above: int = 0  # the rows of the file that lie above this part
    left: int = 0  # and the columns to its left
    names: list[str] | None = None  # for a part that goes by the header of the one above

    @property
    def unit(self) -> str:
        return "row" if self.sep is None else "line"


def cell_text(cell: Any) -> str:
    """A cell of any type as trimmed text."""
    if isinstance(cell, str):
        return cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell).translate(_SPACES).strip()
    if isinstance(cell, float):
        return "" if math.isnan(cell) else str(int(cell) if cell.is_integer() else cell)
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime.date) else str(cell)


def row_texts(row: Sequence[Any]) -> list[str]:
    """`cell_text` of each cell, on one line."""
    return [" ".join(cell_text(cell).split()) for cell in row]


def column_text(column: pd.Series) -> pd.Series:
    """`cell_text` of each cell, computed once for each distinct value."""
    codes, distinct = pd.factorize(column)
    texts = np.array([*map(cell_text, distinct.tolist()), ""], dtype=object)
    return pd.Series(texts[codes], index=column.index, name=column.name, dtype=object)


def bare_number(text: str) -> str:
    """A number's text without its currency or per cent sign and its flags, and with a plain minus."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", re.sub("[¹²³⁰-⁹]+\\)?$", "", text)).translate(_SIGNS)
    text = _UNIT.sub("", _FLAG.sub("", text))
    if text.startswith("(") and text.endswith(")"):
        return "-" + _UNIT.sub("", text[1:-1])
    return "-" + text[:-1] if text.endswith("-") else text


def marks_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_SIGNS)))


def cell_kind(cell: Any) -> str:
    """One of EMPTY, MISSING, NUMBER, DATE and TEXT. A date that is also a number, such as 1990, is a NUMBER."""
    return _text_kind(cell_text(cell))


@lru_cache(maxsize=4096)  # each step that looks for the layout asks about the same cells
def _text_kind(text: str) -> str:
    if not text:
        return EMPTY
    if PLAIN_NUMBER.fullmatch(text):
        return NUMBER
    if PLAIN_DAY.fullmatch(text):
        return DATE
    if marks_missing(text):
        return MISSING
    bare = bare_number(text)
    if any(pattern.fullmatch(bare) for pattern in NUMBER_PATTERNS.values()):
        return NUMBER
    return DATE if frequency_of(text) else TEXT


def names_dates(name: str) -> bool:
    """Whether a heading is one that people give to a column of dates."""
    return bool(_DATE_NAMES.fullmatch(plain_letters(name)))


def date_frequency(text: str) -> str | None:
    """The frequency of a cell that could be a date, 1990.01 for January included."""
    if SMALL_NUMBER.fullmatch(text) and text[-5:-3] not in (".1", ".2"):  # but 01.1990 is a month
        return None
    return "month" if re.fullmatch(r"[12]\d{3}\.(0[1-9]|1[012]?)", text) else frequency_of(text)


def names_note(text: str) -> bool:
    """Whether a row's label says that it describes the data, as 'Source' and 'Unit' do."""
    return bool(_NOTE.fullmatch(plain_letters(text)))


def names_total(text: str) -> bool:
    return bool(_TOTAL.search(text))


def numbers_rows(column: pd.Series) -> bool:
    """Whether a column is the row numbers that pandas and R write."""
    if column.name != "index" and not UNNAMED.fullmatch(str(column.name)):
        return False
    texts = column_text(column.iloc[:100]).tolist()
    return any(texts == [str(start + row) for row in range(len(texts))] for start in (0, 1))


def spread(length: int, most: int = 200) -> list[int]:
    """Up to `most` row numbers from all over a table."""
    return np.unique(np.linspace(0, length - 1, min(length, most)).astype(int)).tolist()


def place(table: pd.DataFrame | pd.Series, row: int) -> str:
    """Where a row of a table was in the file, as in 'line 12'."""
    return f"{table.index.name} {table.index[row]}"
