"""Tests for breaks in a linear trend that hold whether or not the noise has a unit root."""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from functools import partial
from typing import Any

import pandas as pd

from cpecon._checks import check_alpha, check_choice, check_count, shortest_regime, trim_rows
from cpecon._progress import watched
from cpecon._sample.dates import format_date
from cpecon._sample.sample import Sample
from cpecon.diagnostics._dated_result import Call, DatedTestResult, Words, dated_result
from cpecon.diagnostics._root_search import given_lags
from cpecon.diagnostics._trend_fit import broken_trend, trending_sample
from cpecon.inference._laws.trend_break import SHORTEST
from cpecon.inference._trend import sequence
from cpecon.inference._trend.scan import FEWEST_ROWS, Scan
from cpecon.inference._trend.sequence import Step
from cpecon.report._cells import format_pvalue
from cpecon.report._overview import listed_dates
from cpecon.report._rates import per_period, rows_a_year
from cpecon.report._words import moved, shifted

AUTHORS = {"py": "Perron and Yabu (2009)", "hlt": "Harvey, Leybourne and Taylor (2009)"}
TRIMS = {"py": 0.15, "hlt": 0.1}  # the papers'
MOST_BREAKS = 10
MOST_LAGS = 40
MOST_ROWS = 200_000
CLEARLY = 0.01  # the p-value at which a second break is worth a word, though the first test found none


@watched
def trend_break_test(
    y: Any,
    change: str = "slope",
    method: str = "py",
    trim: float | None = None,
    *,
    data: Any = None,
    lags: int | None = None,
    max_breaks: int = 5,
    alpha: float = 0.05,
    missing: str = "raise",
) -> DatedTestResult:
    """Test whether a linear trend broke, without having to know whether the noise around it has a unit root.

    The statistic and the p-value are those of no break against one. After a rejection each regime is tested for a
    further break, as by Kejriwal and Perron (2010). ``breaks`` holds those found, whose number is
    ``details["breaks_found"]``; if there is none, it holds the likeliest date.

    Parameters
    ----------
    y : array, Series or str
        Dates are taken from the index. With `data`, a column or an expression such as ``"log(gdp)"``.
    change : {"slope", "both"}
        Whether the trend only bends, or may also jump.
    method : {"py", "hlt"}
        Perron and Yabu's exponential Wald statistic, or Harvey, Leybourne and Taylor's weighted t-ratio. With
        ``"both"``, the first tests the jump and the slope together, and the second only the slope.
    trim : float or int, optional
        The shortest regime, as a fraction or in rows. By default 0.15 for ``"py"`` and 0.1 for ``"hlt"``.
    lags : int, optional
        For ``"py"``, the lagged differences in the noise's autoregression: 0 is an AR(1). By default BIC chooses.
    max_breaks : int
        Where the sequence stops.
    alpha : float
        The level of each test in the sequence.
    data : DataFrame, optional
    missing : {"raise", "drop"}
        What to do about a missing value inside the sample.

    Returns
    -------
    DatedTestResult
        Its ``sequence_table()`` has the tests for further breaks, and ``regimes_table()`` the slopes.

    Raises
    ------
    ValueError
        If `y` has fewer than 20 rows or is a straight line, or an argument is out of range.
    """
    arguments = dict(locals())
    sample = trending_sample(y, data, missing, FEWEST_ROWS, "trend_break_test")
    check_choice("change", change, ("slope", "both"))
    check_choice("method", method, AUTHORS)
    most, step = check_count("max_breaks", max_breaks, 1, MOST_BREAKS), change == "both"
    shortest, lags = _settings(sample.nobs, method, trim, lags)

    tests = list(_until_accepted(sequence.steps(sample.y, step, shortest, most, method, lags), check_alpha(alpha)))
    scan, found = tests[0].strongest, sequence.accepted(tests, alpha)
    breaks = found or (scan.position,)

    # Least squares would show jumps that a wandering series never made.
    fit = broken_trend(sample, breaks, step, True, root=scan.persistence * step)
    details = {"method": method, "change": change, "shortest_regime": shortest, "breaks_found": len(found)}
    details["noise_root" if method == "py" else "weight_of_differences"] = scan.persistence
    return dated_result(
        sample,
        breaks,
        partial(copy, fit),  # already made, for the words
        scan.law,
        [],
        name=f"Trend break test of {AUTHORS[method]}",
        null=f"the trend of {sample.y_name} is one straight line",
        statistic=scan.statistic,
        pvalue=scan.pvalue,
        lags=scan.lags,
        details=details,
        notes=_notes(scan, method, step, alpha),
        _sequence=_sequence_table(sample, tests),
        _words=_words(sample, fit[1].astype(object), tests, method, step),
        _call=Call.of(trend_break_test, sample, arguments),
        **_path(sample, scan, method),
    )


def _settings(nobs: int, method: str, trim: Any, lags: Any) -> tuple[int, int | None]:
    if nobs > MOST_ROWS:
        raise ValueError(f"trend_break_test is limited to {MOST_ROWS:,} rows, not {nobs:,}. Keep every k-th row.")
    if lags is not None and method == "hlt":
        raise ValueError('The window of method="hlt" follows from the sample size. Leave out lags, or use method="py".')
    rows = max(trim_rows(TRIMS[method], nobs), SHORTEST) if trim is None else shortest_regime(trim, nobs, SHORTEST)
    return rows, None if lags is None else given_lags("lags", lags, min(nobs // 5, MOST_LAGS))


def _until_accepted(tests: Iterator[Step], alpha: float) -> Iterator[Step]:
    """The second test is made in any case, as two opposite bends can hide from the first."""
    going = True
    for test in tests:
        yield test
        going = going and test.pvalue <= alpha
        if test.given and not going:
            return


def _path(sample: Sample, scan: Scan, method: str) -> dict[str, Any]:
    """For "py", the boundary is the height at which a flat path would reject. A single peak must go higher."""
    index, bound = sample.index[scan.first - 1 :][: len(scan.path)].copy(), scan.law.critical_value(0.05)
    if method == "py":
        bound = 2 * (bound + math.log(sample.nobs / len(index)))
    name = "Wald statistic" if method == "py" else "weighted t-ratio"
    return {"process": pd.Series(scan.path, index, name=name), "boundary": pd.DataFrame({"upper": bound}, index)}


def _sequence_table(sample: Sample, tests: Sequence[Step]) -> pd.DataFrame:
    columns = {
        "statistic": [test.strongest.statistic for test in tests],
        "pvalue": [test.pvalue for test in tests],
        "dates": [[sample.date(position - 1) for position in test.found] for test in tests],
    }
    return pd.DataFrame(columns, pd.Index([f"{m} against {m + 1}" for m in range(len(tests))], name="breaks"))


def _changes(sample: Sample, table: pd.DataFrame, step: bool) -> Iterator[str]:
    """A sentence for each break."""
    name, count = sample.y_name, rows_a_year(sample.index, sample.nobs - 1)
    for (_, old), (_, new) in zip(table.iloc[:-1].iterrows(), table.iloc[1:].iterrows(), strict=True):
        slopes = old["slope"], new["slope"]
        clauses = [f"{moved('the slope', *slopes)} {per_period(count, name, slopes)}"]
        if step:
            clauses.append(shifted("the level", new["first level"] - new["slope"] - old["last level"], name))
        yield f"After {format_date(old['end'])} {', and '.join(clauses)}."


def _words(sample: Sample, table: pd.DataFrame, tests: Sequence[Step], method: str, step: bool) -> Words:
    name = sample.y_name
    hidden = [f"The table of regimes is for the likeliest date, {format_date(table['end'].iloc[0])}."]
    if len(tests) > 1 and tests[1].pvalue <= CLEARLY:
        dates = listed_dates([sample.date(position - 1) for position in tests[1].found])
        hidden.insert(
            0,
            f"But two breaks can hide each other, and the test of one against two has p-value "
            f"{format_pvalue(tests[1].pvalue)}: look at {dates}.",
        )
    return Words(
        [f"One straight trend in {name} is rejected", *_changes(sample, table, step)],
        [f"No break in the trend of {name} is found", *hidden],
        [AUTHORS[method], "Kejriwal and Perron (2010)"],
    )


def _notes(scan: Scan, method: str, step: bool, alpha: float) -> list[str]:
    notes = [f"The p-values hold with or without a unit root. The sequence tests at the {100 * alpha:g}% level."]
    if method == "py":
        notes.append("The statistic averages over the dates, so a brief pass over the plot's boundary is no rejection.")
    if method == "py" and step and scan.persistence == 1 and scan.pvalue <= alpha:
        notes.append(
            'Under a unit root one wild step among tame ones counts as a jump. method="hlt" tests only the slope.'
        )
    return notes
