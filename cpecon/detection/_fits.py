"""The ordinary fits behind a detection, and the Python that repeats them."""

import keyword
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpecon import _registry
from cpecon._sample.dates import format_date
from cpecon._warnings import held_back
from cpecon.detection._analysis import Analysis
from cpecon.detection._shape import KINKS
from cpecon.report._code import Code, call, literal

RESERVED = ("t", "log", "trend", "season", "I", "np")


class Fit(NamedTuple):
    """`model.from_formula(formula, frame, **options).fit(**settings)`, under a `name` in the code."""

    name: str
    model: str
    formula: str
    options: dict[str, Any]
    settings: dict[str, Any]


class Recipe:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._series = analysis, analysis.series
        name = self._series.name
        plain = name.isascii() and name.isidentifier() and not keyword.iskeyword(name)
        # Any other name could be misread in a formula.
        names = [name] * plain + ["y", "value"]
        self._column = next(each for each in names if each not in (*RESERVED, self._series.time))
        self._response = f"log({self._column})" if analysis.logs else self._column
        self._trend = "t" if self._series.absent else "trend(1)"
        self._outliers = analysis.outliers[: None if np.ptp(analysis.y) else 0]  # no model fits a constant
        self._common = {"missing": "drop"} if len(analysis.rows) < len(self._series.values) else {}
        self._fits = [self._mean(), *([self._seasonal()] if analysis.seasonal_breaks else [])]

    def _mean(self) -> Fit:
        shape, cycle = self._analysis.shape, self._analysis.cycle
        seasons = [cycle.code] if cycle else []
        settings = {"breaks": list(shape.breaks)} if shape.breaks else {"n_breaks": 0}
        if shape.form == KINKS and shape.breaks:
            formula = f"{self._response} ~ {' + '.join([self._trend, *seasons])}"
            return Fit("mean", "SegmentedRegression", formula, {"along": self._trend} | self._common, settings)
        own = shape.form.trend and (shape.form.bends or not shape.breaks)
        fixed = [self._trend] * (shape.form.trend and not own) + seasons
        options = ({"fixed": " + ".join(fixed)} if fixed else {}) | self._common
        return Fit("mean", "BreakRegression", f"{self._response} ~ {self._trend if own else 1}", options, settings)

    def _seasonal(self) -> Fit:
        """The seasons break, beside fixed terms for the changes of the mean."""
        analysis, trend = self._analysis, self._trend
        assert analysis.cycle is not None
        form, breaks = analysis.shape
        fixed = [trend] * form.trend
        for position in breaks:
            knot = int(analysis.t[position - 1] - (0 if self._series.absent else analysis.t[0] - 1))
            fixed += [f"I(1.0 * ({trend} > {knot}))"] * (form.jumps and position not in analysis.seasonal_breaks)
            fixed += [f"np.maximum({trend} - {knot}, 0)"] * form.bends
        options = ({"fixed": " + ".join(fixed)} if fixed else {}) | self._common
        formula = f"{self._response} ~ {analysis.cycle.code}"
        return Fit("seasonal", "BreakRegression", formula, options, {"breaks": analysis.seasonal_breaks})

    @property
    def _volatility_breaks(self) -> list[int]:
        return [change.position for change in self._analysis.answers["volatility"].changes]

    def results(self) -> list[Any]:
        series = self._series
        frame = pd.DataFrame({self._column: series.values, "t": series.times}, series.index)
        frame.iloc[self._outliers, 0] = np.nan
        with held_back():  # each result keeps its own warnings
            models = (_registry.load(fit.model).from_formula(fit.formula, frame, **fit.options) for fit in self._fits)
            results = [model.fit(**fit.settings) for model, fit in zip(models, self._fits, strict=True)]
            if breaks := self._volatility_breaks:
                results.append(_registry.load("icss")(results[-1].resid, breaks=breaks))
            return results

    def _times(self) -> str:
        """Each row's place in the calendar, in the order of the user's rows."""
        series = self._series
        absent = np.setdiff1d(np.arange(series.times[-1]), series.times).astype(int).tolist()
        code, order = f"np.delete(np.arange({len(series.times) + len(absent)}), {absent})", np.diff(series.given)
        return code + ("" if all(order > 0) else "[::-1]" if all(order < 0) else f"[{series.given.argsort().tolist()}]")

    def code(self, source: str | None = None) -> str:
        """`source` is an expression for the data."""
        series, outliers = self._series, self._outliers
        lines = ["# data is what was passed to cpecon.detect." if source is None else f"data = {source}"]
        lines.append(f"frame = {series.code}.astype(float).to_frame({literal(self._column)})")
        if len(outliers):
            lines.append(f"frame.iloc[{series.given[outliers].tolist()}, 0] = np.nan  # outliers")
        if series.absent:
            lines.append(f'frame["t"] = {self._times()}  # some dates have no row')
        for fit in self._fits:
            options = fit.options | ({} if series.time is None else {"time": series.time})
            lines.append(f"model = {call(f'cpecon.{fit.model}.from_formula', fit.formula, Code('frame'), **options)}")
            dates = [format_date(series.index[self._analysis.rows[k - 1]]) for k in fit.settings.get("breaks", ())]
            remark = " ".join(f"after {', '.join(dates)}".split())
            lines.append(f"{fit.name} = {call('model.fit', **fit.settings)}" + f"  # {remark}" * bool(dates))
        names = [fit.name for fit in self._fits]
        if breaks := self._volatility_breaks:
            lines.append(f"volatility = cpecon.icss({names[-1]}.resid, breaks={breaks})")
            names.append("volatility")
        return with_imports([*lines, f"results = [{', '.join(names)}]"])


def with_imports(lines: list[str]) -> str:
    text = "\n".join(lines)
    modules = {"(io.": "io", "(sys.": "sys", "= np.": "numpy as np", "(np.": "numpy as np", " pd.": "pandas as pd"}
    imports = dict.fromkeys(f"import {module}" for use, module in modules.items() if use in text)
    return "\n".join([*imports, "import cpecon", "", text])
