"""The commands that test trending series: their options, by the name of the Python argument that each one sets."""

from typing import Any, NamedTuple


class Command(NamedTuple):
    function: str
    purpose: str
    options: dict[str, dict[str, Any]]


def lags(text: str) -> int | str:
    return int(text) if text.lstrip("-").isdigit() else text


def number(text: str) -> float:
    return int(text) if text.isdigit() else float(text)


_TRIM = {"trim": {"type": number, "help": "the shortest regime: a fraction such as 0.15, or a number of rows"}}
_SEARCH: dict[str, dict[str, Any]] = {
    "n_breaks": {"metavar": "M", "type": int, "help": "0, 1 or 2 (default: 1)"},
    "break_dates": {"metavar": "DATE", "action": "append", "help": "a known break; may be given twice"},
    "lags": {"type": lags, "help": "a number, or the rule bic, aic, t or t-each (default: bic)"},
    "max_lags": {"metavar": "K", "type": int, "help": "the most lags that the rule may choose"},
    **_TRIM,
    "gap": {"metavar": "ROWS", "type": int, "help": "the fewest rows between two breaks (default: the trim)"},
}

TREND_TESTS = {
    "unit-root": Command(
        "unit_root_test",
        "test a series for a unit root, against a trend that breaks",
        {
            "method": {"help": "lm (Lee and Strazicich; the default) or adf (Zivot and Andrews, and its kin)"},
            "change": {"help": "level (the default), slope or both"},
            "trend": {"action": "store_const", "const": False, "help": "adf: a mean that shifts, with no trend"},
            **_SEARCH,
        },
    ),
    "cointegration": Command(
        "cointegration_test",
        "test for a long-run relation that may break",
        {
            "statistic": {"help": "adf (the default), zt or za"},
            "change": {"help": "level (the default), trend, regime or both"},
            **_SEARCH,
            "lags": {
                "type": lags,
                "help": "a number or, for adf, bic (the default), aic or t; add -each for each date",
            },
        },
    ),
    "trend-break": Command(
        "trend_break_test",
        "test a trend for breaks, with or without a unit root",
        {
            "method": {"help": "py (Perron and Yabu; the default) or hlt (Harvey, Leybourne and Taylor)"},
            "change": {"help": "slope (the default) or both"},
            "max_breaks": {"metavar": "M", "type": int, "help": "where the sequence of tests stops (default: 5)"},
            "lags": {"type": int, "help": "py: the lagged differences (default: by BIC)"},
            **_TRIM,
        },
    ),
}
