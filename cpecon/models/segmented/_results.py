"""A fitted broken line."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from cpecon._checks import check_alpha, check_choice
from cpecon._typing import Floats
from cpecon.models._base import Model
from cpecon.models._split.prediction import Forecaster
from cpecon.models._split.regression import Regression
from cpecon.models._split.results import SplitResults, Verdict
from cpecon.models.segmented import _display
from cpecon.models.segmented._choice import Choice
from cpecon.models.segmented._intervals import knot_interval
from cpecon.models.segmented._line import pieces, steps
from cpecon.models.segmented._rivals import curve_note
from cpecon.models.segmented._search import KinkSearch
from cpecon.report._overview import Overview, Panel
from cpecon.report._plain import plain_rows


class SegmentedRegressionResults(SplitResults):
    """What `SegmentedRegression.fit` returns. Standard errors allow for the estimation of the knots.

    `params` holds the first piece's intercept, each piece's slope as ``x[1]``, ``x[2]``, ..., and the other
    coefficients.
    """

    def __init__(
        self,
        model: Model,
        choice: Choice,
        options: Mapping[str, Any],
        way: str,
        knots: Floats,
        search: KinkSearch | None = None,
        doubts: Sequence[str] = (),
    ) -> None:
        super().__init__(model, choice.line.along, knots, options, way, doubts)
        self._choice, self._line = choice, choice.line
        self._shortest = 1 if search is None else search.shortest
        self._proved = search is None or search.best(len(knots)).proved

    @property
    def knots(self) -> list[float]:
        """Where the slope changes, in the units of `along`. ``trend(1)`` is 1 in the first row of the sample."""
        return self._cuts.tolist()

    @cached_property
    def _fit(self) -> Regression:
        return self._line.fit(self._cuts, self._way != "known")

    def _verdict(self) -> Verdict:
        return self._choice.verdict()

    @cached_property
    def _names(self) -> list[str]:
        return self._line.names(self.n_breaks)

    @property
    def _by_regime(self) -> dict[str, list[int]]:
        return {self._variable.name: list(range(len(self._names))[self._line.slopes(self.n_breaks)])}

    @property
    def _slopes(self) -> Floats:
        return self._estimates[self._line.slopes(self.n_breaks)]

    def _height(self, x: Floats) -> Floats:
        """The line at x, with the other regressors at their means."""
        level = np.mean(self._fitted - pieces(self._variable.values, self._cuts) @ self._slopes)
        return level + pieces(x, self._cuts) @ self._slopes

    def _kink_variances(self, covariance: Floats) -> Floats:
        """Those of the changes in slope and, in a second row, of the steps by which the knots enter the fit."""
        unit = np.eye(len(covariance))
        contrasts = np.vstack([np.diff(unit[self._line.slopes(self.n_breaks)], axis=0), unit[len(self._names) :]])
        variances = np.maximum(np.sum(contrasts @ covariance * contrasts, axis=1), 0)
        return variances.reshape(1 if self._way == "known" else 2, self.n_breaks)

    def knots_table(self, alpha: float = 0.05, method: str = "lr") -> pd.DataFrame:
        """A row per knot: its place, `se`, interval `lower` to `upper`, and the `change` in the slope, with its own.

        "lr" intervals hold the places that a likelihood-ratio test does not reject. "wald" gives the knot plus or minus
        t standard errors, which covers less well. A known knot is its own interval. `se` is infinite for a knot that
        can move between two rows without changing the fit.
        """
        check_choice("method", method, ("lr", "wald"))
        t = -stdtrit(self._degrees_of_freedom, check_alpha(alpha) / 2)
        knots, changes, count = self._cuts, np.diff(self._slopes), self.n_breaks
        variances = self._kink_variances(self._whole_covariance)
        se, bounds = np.zeros(count), np.column_stack([knots, knots])
        if self._way != "known" and count:
            plain = self._kink_variances(self._fit.covariance("nonrobust"))
            with np.errstate(divide="ignore", invalid="ignore"):
                free = self._fit.basis.to_coefficients[-count:].any(axis=1) & (changes != 0)
                se = np.where(free, np.sqrt(variances[1]) / np.abs(changes), np.inf)
                # A small move of a knot is a step, and a large one is like a bend. The worse of the two counts.
                inflation = np.where(plain > 0, variances / plain, 1).max(axis=0, initial=1)
            if method == "wald":
                bounds = np.clip(bounds + np.outer(se, [-t, t]), *self._variable.ordered[[0, -1]])
            else:
                ceilings = self.ssr * (1 + t**2 * inflation / self.df_resid)
                bounds = np.array([knot_interval(self._line, knots, *each) for each in enumerate(ceilings)])
        columns = {"knot": knots, "se": se, "lower": bounds[:, 0], "upper": bounds[:, 1]}
        index = pd.RangeIndex(1, len(knots) + 1, name="kink")
        return pd.DataFrame(columns | {"change": changes, "change_se": np.sqrt(variances[0])}, index)

    def slopes_table(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row per piece: where it runs `from` and `to`, and its `slope`, with `se`, `pvalue`, `lower` and `upper`."""
        table = self._params_table(check_alpha(alpha)).iloc[self._line.slopes(self.n_breaks), [0, 1, 3, 4, 5]]
        table = table.set_axis(["slope", "se", "pvalue", "lower", "upper"], axis=1)
        ends = np.concatenate([self._variable.ordered[:1], self._cuts, self._variable.ordered[-1:]])
        spans = pd.DataFrame({"from": ends[:-1], "to": ends[1:], "nobs": np.diff(self._edges)}, table.index)
        return spans.join(table).set_axis(pd.RangeIndex(1, len(ends), name="regime"))

    def breaks_table(self, alpha: float = 0.05, method: str = "lr") -> pd.DataFrame:
        """`knots_table` in the form of every model's: each place as the last row at or below it, and its date.

        The last columns are the `knot`, its interval `knot_lower` to `knot_upper`, and the `change` in the slope.
        """
        return self._as_breaks(self.knots_table(alpha, method))

    def _as_breaks(self, table: pd.DataFrame) -> pd.DataFrame:
        knots, low, high, changes = table[["knot", "lower", "upper", "change"]].to_numpy().T
        # A line that bends exactly at a row is dated by that row, so the interval must reach the row past its end.
        upper = np.maximum(np.searchsorted(self._variable.ordered, high) + 1, self._breaks)
        upper = np.where(high > knots, upper, self._breaks)
        sizes = {"knot": knots, "knot_lower": low, "knot_upper": high, "change": changes}
        return self._breaks_frame("slope", self._breaks, self._variable.positions(low), upper, sizes)

    def regimes_table(self) -> pd.DataFrame:
        """A row per piece: its first and last date, or value of `along`, its rows, intercept and slope."""
        first = self._estimates[0] if self._line.intercept else 0.0
        intercepts = first - np.append(0, np.cumsum(np.diff(self._slopes) * self._cuts))
        return self._regimes_frame({"intercept": intercepts, "slope": self._slopes})

    def selection_table(self) -> pd.DataFrame:
        """For each number of kinks m: the `ssr`, the criteria `bic` and `robust`, and the `knots` that the rule judged.

        They come from a search of limited length, so `fit(m)` may find a slightly lower SSR for an m that is too large.
        """
        choice = self._choice
        columns = {"ssr": choice.ssr, "bic": choice.bics, "robust": choice.criteria}
        knots = [each.tolist() for each in choice.quick_knots]
        return pd.DataFrame(columns | {"knots": knots}, pd.RangeIndex(len(knots), name="m"))

    def tests_table(self) -> pd.DataFrame:
        """Tests of m kinks against more: the robust criterion's fall as `statistic`, and its bootstrap `pvalue`."""
        choice = self._choice
        counts = range(min(choice.count + 1, len(choice.ssr) - 1))
        rows = [(f"{m} against more", choice.gain(m), choice.pvalue(m)) for m in counts]
        return pd.DataFrame(rows, columns=["test", "statistic", "pvalue"]).set_index("test")

    def _gradient(self, X: Floats, x: Floats) -> Floats:
        matrix = self._line.matrix(X, x, self._cuts)
        return matrix if self._way == "known" else np.hstack([matrix, steps(x, self._cuts)])

    @property
    def _forecaster(self) -> Forecaster:
        shocks = [self._fit.resid * np.sqrt(self.nobs / self.df_resid)] * (self.n_breaks + 1)
        regimes = partial(self._variable.regimes, self._cuts)
        return Forecaster(self._gradient, self._estimates, self._whole_covariance, regimes, shocks)

    def _extra_fields(self) -> dict[str, Any]:
        tables = {"knots_table": plain_rows(self.knots_table()), "slopes_table": plain_rows(self.slopes_table())}
        return super()._extra_fields() | {"along": self._variable.name, "knots": self.knots} | tables

    def _account(self, alpha: float) -> _display.Account:
        knots = self.knots_table(alpha)
        tables = knots, self._as_breaks(knots), self.slopes_table(alpha)
        cuts = self._verdict().cuts
        return _display.Account(self._sample, self._variable, self._way, self.evidence, cuts, *tables, self._slopes_at)

    def _slopes_at(self, knots: Floats) -> list[float]:
        return self._line.fit(knots).coefficients[0, self._line.slopes(len(knots))].tolist()

    def _overview(self, alpha: float) -> Overview:
        others = self._params_table(alpha).drop(index=self._names[self._line.slopes(self.n_breaks)])
        notes = [*filter(None, [curve_note(self._line, self._fit, self.n_breaks)]), *self._fit_notes()]
        facts = self._sample_facts(), self._fit_facts()
        search = self._shortest, self._proved, self.selection_table()
        return _display.overview(self._account(alpha), alpha, facts, others, notes, *search)

    def _panels(self) -> Sequence[Panel]:
        adjusted = self._height(self._variable.values) + self._fit.resid if self._line.others else None
        return [partial(_display.draw, self._account(0.05), self._height, adjusted)]
