"""Checks of arguments. Each raises a ValueError that names the argument and what it may be."""

import difflib
import math
import os
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any

# The built-in types come first because the abstract ones are slow to test for, which shows in a small fit.
_WHOLE, _REAL = (int, Integral), (float, Real)
_CHOICE = (str, int, type(None))


def suggestion(name: str, known: Iterable[object]) -> str:
    """' Did you mean ...?' where one of `known` is close to `name`, else ''."""
    by_lower_case = {str(item).lower(): str(item) for item in known}
    close = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[close[0]]!r}?" if close else ""


def no_such_column(name: object, columns: Collection[object]) -> ValueError:
    """The error for a column that the data lack."""
    listed = ", ".join(repr(column) for column in list(columns)[:12]) + (", ..." if len(columns) > 12 else "")
    return ValueError(f"The data have no column {name!r}.{suggestion(str(name), columns)} The columns are: {listed}.")


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if not isinstance(value, _CHOICE) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise ValueError(f"{name} must be one of {listed}, not {value!r}.{suggestion(str(value), choices)}")


def check_count(name: str, value: Any, least: int = 0, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, _WHOLE) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if most is not None and int(value) > most:
        raise ValueError(f"{name} is limited to {most:,}; it was {int(value):,}.")
    return int(value)


def check_positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, _REAL) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def check_alpha(alpha: Any) -> float:
    if not isinstance(alpha, _REAL) or not 0 < float(alpha) < 1:
        raise ValueError(f"alpha is a significance level between 0 and 1, such as 0.05, not {alpha!r}.")
    return float(alpha)


def count_workers(n_jobs: Any) -> int:
    """The number that `n_jobs` stands for, as in joblib: -1 is one per core, -2 all but one."""
    if n_jobs is None:
        return 1
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, _WHOLE) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a number of workers, or -1 for one per core, not {n_jobs!r}.")
    return int(n_jobs) if int(n_jobs) > 0 else max((os.cpu_count() or 1) + 1 + int(n_jobs), 1)


def trim_rows(trim: Any, nobs: int) -> int:
    """The rows that `trim` stands for: a count as it is, a fraction of `nobs` rounded down."""
    if isinstance(trim, _WHOLE) and not isinstance(trim, bool) and int(trim) >= 1:
        return int(trim)
    if isinstance(trim, _REAL) and 0 < float(trim) <= 0.5:
        return math.floor(float(trim) * nobs + 1e-9)  # 0.29 * 100 is 28.999...
    raise ValueError(
        f"trim is the shortest regime: a fraction in (0, 0.5] such as 0.15, or a whole number of rows; not {trim!r}."
    )


def shortest_regime(trim: Any, nobs: int, least: int = 1, n_breaks: int = 1) -> int:
    """`trim_rows`, if it is at least the `least` that a regime can be estimated from and leaves room for `n_breaks`."""
    rows = trim_rows(trim, nobs)
    regimes = n_breaks + 1
    if regimes * least > nobs:
        raise ValueError(
            f"Too few rows for any trim: {regimes} regime(s) of at least {least} rows need {regimes * least} rows, "
            f"and the sample has {nobs}. Use more data, fewer breaks or fewer regressors."
        )
    if rows < least:
        fraction = math.ceil(100 * least / nobs - 1e-9) / 100
        exact_enough = math.floor(fraction * nobs + 1e-9) == least and fraction <= 0.5
        raise ValueError(
            f"trim={trim} allows regimes of {rows} of the {nobs} rows, but estimating a regime takes at least {least}. "
            f"Use trim={least} (rows){f' or trim={fraction}' if exact_enough else ''}, or more."
        )
    if regimes * rows > nobs:
        fewer = f", or at most {nobs // rows - 1} break(s)" if nobs >= 2 * rows else ""
        raise ValueError(
            f"Too few rows for trim={trim}: {regimes} regime(s) of at least {rows} rows need {regimes * rows} rows, "
            f"and the sample has {nobs}. Use trim={nobs // regimes} (rows) or less{fewer}."
        )
    return rows
