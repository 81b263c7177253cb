"""The result of a test on a trending series, which also dates its breaks."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from cpecon._checks import check_alpha
from cpecon._options import defaults
from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon._warnings import warn
from cpecon.diagnostics._result import LEVELS, TestResult
from cpecon.report._cells import format_pvalue
from cpecon.report._code import Code, call, changed, literal, script
from cpecon.report._overview import Overview, Panel
from cpecon.report._plain import plain, plain_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary

Fit = Callable[[], tuple[Floats, pd.DataFrame]]  # the fitted values and the regimes, which take longer than most tests


class Words(NamedTuple):
    """What a result says. The level and the p-value follow the first sentence of either finding."""

    if_rejected: Sequence[str]
    if_not: Sequence[str]
    references: Sequence[str]


@cache
def _usual(function: Callable[..., Any]) -> Mapping[str, Any]:
    usual = {name: value for name, value in defaults(function).items() if name not in ("formula", "data", "eval_env")}
    return usual | {"missing": "raise"}


class Call(NamedTuple):
    """How a result was made. `formula` is None for a test that was given a series."""

    function: str
    formula: str | None
    options: Mapping[str, Any]

    @classmethod
    def of(cls, function: Callable[..., Any], sample: Sample, arguments: Mapping[str, Any]) -> "Call":
        usual, formula = _usual(function), None if sample.design is None else sample.design.formula.text
        given = {name: arguments[name] for name, value in usual.items() if arguments[name] is not value}
        return cls(function.__name__, formula, changed(given, usual))


@dataclass(frozen=True, kw_only=True, eq=False)
class DatedTestResult(TestResult):
    """The result of `unit_root_test`, `cointegration_test` or `trend_break_test`. It is a `TestResult`.

    `position` and `date` are those of the first break, and 0 and None if the test has none. Where small values
    reject, `boundary` has the one column ``lower``, and `process` is the least statistic with a break at each date.

    Attributes
    ----------
    breaks : list of int
        The number of rows before each break.
    break_dates : list
        The last date of each old regime.
    lags : int
        The lagged differences in the test's regression, or the lags in the window of its long-run variance.
    warnings : list of str
        Reasons to doubt the result.
    """

    breaks: list[int]
    break_dates: list[Any]
    lags: int
    warnings: list[str] = field(repr=False)
    _sample: Sample = field(repr=False)
    _fit: Fit = field(repr=False)
    _sequence: pd.DataFrame | None = field(default=None, repr=False)
    _words: Words = field(repr=False)
    _call: Call = field(repr=False)

    @cached_property
    def _fitted(self) -> tuple[Floats, pd.DataFrame]:
        return self._fit()

    @property
    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Regimes": self.regimes_table()} | (
            {} if self._sequence is None else {"Sequence": self.sequence_table()}
        )

    @property
    def fittedvalues(self) -> pd.Series:
        """The trend or cointegrating regression with these breaks."""
        return self._sample.series(self._fitted[0], "fitted")

    @property
    def resid(self) -> pd.Series:
        """The series less `fittedvalues`."""
        return self._sample.series(self._sample.y - self._fitted[0], "resid")

    def regimes_table(self) -> pd.DataFrame:
        """A row for each regime: its dates, and its slope or coefficients."""
        return self._fitted[1].copy()

    def sequence_table(self) -> pd.DataFrame:
        """Of `trend_break_test`: a row for each test of a number of breaks against one more."""
        if self._sequence is None:
            raise ValueError("Only trend_break_test tests in sequence. Set n_breaks to compare numbers of breaks.")
        return self._sequence.copy()

    def _overview(self, alpha: float) -> Overview:
        first, *rest = self._words.if_rejected if self.pvalue <= check_alpha(alpha) else self._words.if_not
        findings = [f"{first} at the {100 * alpha:g}% level (p-value {format_pvalue(self.pvalue)}).", *rest]
        facts = {"Response": self._sample.y_name, "Statistic": self.statistic, "p-value": self.pvalue}
        facts |= {"Observations": self.nobs, "Lags": self.lags}
        facts |= {name.replace("_", " ").capitalize(): value for name, value in self.details.items()}
        tables = {"Critical values": pd.DataFrame(self.critical_values, index=["statistic"])} | self._tables
        method = f"The null hypothesis is that {self.null}."
        return Overview(self.name, findings, facts, tables, self.notes, "", {}, method, self._words.references)

    def summary(self, alpha: float = 0.05) -> "Summary":
        """What the test found at level `alpha`, its critical values and the regimes, as a statsmodels ``Summary``."""
        from cpecon.report._summary import OverviewSummary

        return OverviewSummary(self._overview(alpha), self.warnings)

    def _panels(self) -> list[Panel]:
        from cpecon.report import _plots as plots

        def dates(ax: Any, x: Any) -> None:
            for number, position in enumerate(self.breaks):
                name = None if number else "known break" if self.known_date else "date of the test"
                ax.axvline(x[position - 1], color="black", linestyle=":", linewidth=1.2, label=name)
            plots.draw_legend(ax)

        def data(ax: Any) -> None:
            x = plots.time_axis(ax, self._sample.index)
            plots.draw_data(ax, x, self._sample.y, self._sample.y_name)
            plots.draw_regimes(ax, x, self.fittedvalues.to_numpy(), [0, *self.breaks, self.nobs], "fit")
            dates(ax, x)

        def path(ax: Any) -> None:
            x = plots.time_axis(ax, self._sample.index)
            rows = self._sample.index.get_indexer(self.process.index) if self._sample.index.is_unique else None
            if len(self.process) < 2 or rows is None:
                ax.plot(x, self.resid.to_numpy(), color=plots.FIT, label="residual")
            else:
                values = np.full(self.nobs, np.nan)
                values[rows] = self.process.to_numpy()
                ax.plot(x, values, color=plots.FIT, label=f"{self.process.name} by date")
                for bound in self.boundary.iloc[0]:
                    ax.axhline(bound, color=plots.BREAK, label="5% boundary")
            ax.set_xlim(x[0], x[-1])
            ax.figure.axes[0].set_xlim(x[0], x[-1])
            dates(ax, x)

        return [data, path]

    def plot(self, ax: Any = None) -> "Figure":
        """Draw the data with their fit, then the statistic by date or the residuals. On `ax`, only the first."""
        from cpecon.report._plots import draw_panels

        return draw_panels(self._panels(), ax)

    def _draw(self, figure: "Figure") -> "Figure":
        from cpecon.report._plots import draw_panels

        return draw_panels(self._panels(), None, figure)

    def _write_report(self, path: str | os.PathLike[str], alpha: float, source: str | None) -> None:
        from cpecon.report._page import write_page

        function, formula, options = self._call
        if formula is None:
            needs, given = f"y holds {self._sample.y_name}.", Code("y")
        else:
            needs, given = "data is the table with the formula's columns.", Code(f"{literal(formula)}, data=data")
        code = script(source, needs, [f"res = {call(f'cpecon.{function}', given, **options)}"])
        write_page(path, self._overview(alpha), self.warnings, self._draw, code)

    def report(self, path: str | os.PathLike[str], alpha: float = 0.05) -> None:
        """Write one self-contained HTML page, with the finding, the plot and the code that repeats the test."""
        self._write_report(path, alpha, None)

    def to_dict(self) -> dict[str, Any]:
        """The result in plain JSON types, without the path."""
        own = {key: getattr(self, key) for key in ("breaks", "break_dates", "lags", "warnings")}
        tables = {f"{name.lower()}_table": plain_rows(table.reset_index()) for name, table in self._tables.items()}
        return super().to_dict() | plain(own) | tables


def regimes(sample: Sample, breaks: Sequence[int], estimates: Mapping[str, Any]) -> pd.DataFrame:
    """The dates of each regime, and these estimates."""
    edges = [0, *breaks, sample.nobs]
    columns: dict[str, Any] = {
        "start": [sample.date(edge) for edge in edges[:-1]],
        "end": [sample.date(edge - 1) for edge in edges[1:]],
        "nobs": np.diff(edges),
    }
    columns |= {f"{name} (term)" if name in columns else name: values for name, values in estimates.items()}
    return pd.DataFrame(columns, pd.RangeIndex(1, len(edges), name="regime"))


def dated_result(
    sample: Sample, breaks: Sequence[int], fit: Fit, law: Any, doubts: Sequence[str], **members: Any
) -> DatedTestResult:
    """Warn of the doubts, and fill in what follows from the sample, the breaks and the law."""
    for doubt in doubts:
        warn(doubt)
    dates = [sample.date(position - 1) for position in breaks]
    return DatedTestResult(
        critical_values={key: float(law.critical_value(alpha)) for key, alpha in LEVELS.items()},
        position=breaks[0] if breaks else 0,
        date=dates[0] if breaks else None,
        nobs=sample.nobs,
        breaks=list(breaks),
        break_dates=dates,
        warnings=[*sample.doubts, *doubts],
        _sample=sample,
        _fit=fit,
        **members,
    )
