"""A fitted threshold regression."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from cpecon._checks import check_alpha, check_count
from cpecon._typing import Floats
from cpecon.diagnostics._result import LEVELS, TestResult
from cpecon.models._base import Model
from cpecon.models._partial import regime_names
from cpecon.models._split.prediction import Forecaster
from cpecon.models._split.regression import Regression
from cpecon.models._split.results import SplitResults, Verdict
from cpecon.models.threshold import _display, _plots
from cpecon.models.threshold._choice import DRAWS, Choice
from cpecon.models.threshold._confidence import Profile, critical_ratio, likelihood_ratios
from cpecon.models.threshold._search import Search
from cpecon.models.threshold._sup_lm import sup_lm
from cpecon.report._overview import Overview, Panel
from cpecon.report._plain import plain_rows


class ThresholdRegressionResults(SplitResults):
    """What `ThresholdRegression.fit` returns. Standard errors treat the thresholds as known."""

    def __init__(
        self,
        model: Model,
        choice: Choice,
        options: Mapping[str, Any],
        way: str,
        thresholds: Floats,
        doubts: Sequence[str] = (),
    ) -> None:
        super().__init__(model, choice.search.q, thresholds, options, way, doubts)
        self._choice, self._search = choice, choice.search

    @property
    def thresholds(self) -> list[float]:
        """The thresholds, lowest first. An estimated one is the highest value of the variable in the lower regime."""
        return self._cuts.tolist()

    @cached_property
    def _fit(self) -> Regression:
        return self._search.fit(self._cuts)

    def _verdict(self) -> Verdict:
        return self._choice.verdict()

    @cached_property
    def _names(self) -> list[str]:
        return regime_names(self._sample, self.n_breaks + 1)

    @property
    def _coefficients(self) -> pd.DataFrame:
        """Those that switch: a row per regime."""
        names = [self._sample.x_names[j] for j in self._search.switching]
        return pd.DataFrame(self._estimates[: (self.n_breaks + 1) * len(names)].reshape(-1, len(names)), columns=names)

    @cached_property
    def _profiles(self) -> list[Profile]:
        if self._way == "known":
            return [Profile(np.array([position]), np.zeros(1)) for position in self._breaks]
        return [likelihood_ratios(self._search, self._fit, self._edges, j, self.cov_type) for j in range(self.n_breaks)]

    def _bounds(self, alpha: float) -> Any:
        alpha = check_alpha(alpha)
        return np.array([profile.interval(alpha) for profile in self._profiles], dtype=int).reshape(-1, 2).T

    def thresholds_table(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row per `threshold`, with the ends `lower` and `upper` of Hansen's confidence set at level 1 - alpha.

        The ends are values in the sample, as in Hansen (2000). Every number from `upper` up to the `next_value` parts
        the rows alike, and so belongs to the set too. A known threshold is its own interval.
        """
        (lower, upper), ordered = self._bounds(alpha), self._variable.ordered
        ends = (self._cuts, self._cuts) if self._way == "known" else (ordered[lower - 1], ordered[upper - 1])
        columns = {"threshold": self._cuts, "lower": ends[0], "upper": ends[1], "next_value": ordered[upper]}
        return pd.DataFrame(columns, pd.RangeIndex(1, self.n_breaks + 1, name="number"))

    def confidence_set(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row for each threshold and each `value` that it may take: the likelihood ratio `lr`, and whether that is
        `inside` the set at level 1 - alpha. The set can have gaps, which an interval bridges."""
        critical, rows = critical_ratio(check_alpha(alpha)), [len(profile.ratios) for profile in self._profiles]
        positions = np.concatenate([np.empty(0, int), *(profile.positions for profile in self._profiles)])
        ratios = np.concatenate([[], *(profile.ratios for profile in self._profiles)])
        columns = {"value": self._variable.ordered[positions - 1], "lr": ratios, "inside": ratios < critical}
        return pd.DataFrame(columns, pd.Index(np.repeat(np.arange(1, len(rows) + 1), rows), name="number"))

    def breaks_table(self, alpha: float = 0.05) -> pd.DataFrame:
        """`thresholds_table` in the form of every model's, with each coefficient's change from one regime to the next.

        Positions count the rows at or below a threshold. The dates are values of the variable, unless it rises with
        time.
        """
        table, changes = self.thresholds_table(alpha), self._coefficients.diff().iloc[1:]
        is_mean = self._search.switching == [self._sample.intercept]
        sizes = {"threshold": self._cuts} | {f"threshold_{end}": table[end].to_numpy() for end in ("lower", "upper")}
        sizes |= {"change" if is_mean else f"change in {name}": changes[name].to_numpy() for name in changes}
        lower, upper = self._bounds(alpha)
        return self._breaks_frame("mean" if is_mean else "coefficients", self._breaks, lower, upper, sizes)

    @cached_property
    def _shocks(self) -> list[Floats]:
        """Each regime's residuals, centred and enlarged for the coefficients fitted; all of them, if it has too few."""
        resid, k, regimes = self._fit.resid, self._search.k, self.regime.to_numpy()
        parts = [resid[regimes == j + 1] for j in range(self.n_breaks + 1)]
        pooled = (resid - resid.mean()) * np.sqrt(self.nobs / self.df_resid)
        return [(e - e.mean()) * np.sqrt(len(e) / (len(e) - k)) if len(e) > k + 1 else pooled for e in parts]

    def regimes_table(self) -> pd.DataFrame:
        """A row per regime: its first and last value of the variable, its rows, coefficients, and residual sd."""
        estimates = {str(name): values.to_numpy() for name, values in self._coefficients.items()}
        return self._regimes_frame(estimates | {"residual sd": [shocks.std() for shocks in self._shocks]})

    def selection_table(self) -> pd.DataFrame:
        """For each number of thresholds m: the least `ssr`, the criteria `bic` and `robust`, and the `thresholds`."""
        return self._selection(self._choice.most)

    def _selection(self, most: int) -> pd.DataFrame:
        rows = [(*self._choice.score(m)[:3], self._search.thresholds(m).tolist()) for m in range(most + 1)]
        return pd.DataFrame(rows, pd.RangeIndex(len(rows), name="m"), ["ssr", "bic", "robust", "thresholds"])

    def tests_table(self) -> pd.DataFrame:
        """The default rule's sup-LM tests of m thresholds against m + 1: `statistic`, `lags` and bootstrap `pvalue`."""
        choice = self._choice
        counts = [m for m in range(min(max(choice.count + 1, 2), choice.most)) if not choice.score(m).exact]
        rows = [(f"supLM({m + 1}|{m})", choice.test(m).statistic, choice.lags(m), choice.step(m)) for m in counts]
        return pd.DataFrame(rows, columns=["test", "statistic", "lags", "pvalue"]).set_index("test")

    def threshold_test(
        self, trim: float | None = None, lags: int | None = None, reps: int = DRAWS, seed: Any = 0
    ) -> TestResult:
        """Hansen's (1996) heteroskedasticity-robust sup-LM test of no threshold against one.

        Parameters
        ----------
        trim : float or int, optional
            The smallest regime; by default that of the fit. Hansen uses 0.15.
        lags : int, optional
            So many lags of y and of the regressors are added to take up serial correlation. By default the residuals
            decide. With 0 the statistic is Hansen's own.
        reps : int
            The number of bootstrap draws.
        seed : int or Generator
        """
        q, reps = self._variable, check_count("reps", reps, 19, 100_000)
        search = self._search if trim is None else Search(self._sample, q, trim)
        search.check_room(1)
        most = self.nobs // (2 * self._sample.X.shape[1] + 2) - 1
        lags = self._choice.lags(0) if lags is None else check_count("lags", lags, 0, max(most, 0))
        test = sup_lm(search, np.empty(0), lags, reps, np.random.default_rng(seed))
        position, index = int(test.positions[test.path.argmax()]), q.axis[test.positions - 1]
        critical = {name: float(np.quantile(test.draws, 1 - level)) for name, level in LEVELS.items()}
        return TestResult(
            name="Hansen's sup-LM test for a threshold",
            null=f"no threshold in {q.name}",
            statistic=test.statistic,
            pvalue=test.pvalue,
            critical_values=critical,
            position=position,
            date=q.labels([position])[0],
            nobs=self.nobs - lags,
            process=pd.Series(test.path, index, name="LM"),
            boundary=pd.DataFrame({"upper": critical["5%"]}, index),
            details={"strongest_at": float(q.ordered[position - 1]), "lags": lags, "resamples": reps},
            notes=["The p-value is from a multiplier bootstrap, and allows for heteroskedasticity."],
            known_date=not q.is_time,  # there is no date to tell of
        )

    @property
    def _forecaster(self) -> Forecaster:
        gradient = partial(self._search.matrix, cuts=self._cuts)
        regimes = partial(self._variable.regimes, self._cuts)
        return Forecaster(gradient, self._estimates, self._covariance, regimes, self._shocks)

    def _extra_fields(self) -> dict[str, Any]:
        own = {"threshold_variable": self._variable.name, "thresholds": self.thresholds}
        return super()._extra_fields() | own | {"thresholds_table": plain_rows(self.thresholds_table())}

    def _change_errors(self) -> Floats:
        """The standard error of each coefficient's change at each threshold: (thresholds, k)."""
        k, V = self._search.k, self._covariance
        low = np.arange(self.n_breaks * k)
        return np.sqrt(np.maximum(V[low, low] + V[low + k, low + k] - 2 * V[low, low + k], 0)).reshape(-1, k)

    def _jumps(self) -> Floats:
        """How far the fit jumps at each threshold, for the mean regressors of the tenth of the rows nearest to it."""
        q, reach, jumps = self._variable, max(self.nobs // 20, 2), []
        for position, cut, change in zip(self._breaks, self._cuts, np.diff(self._coefficients, axis=0), strict=True):
            row = self._sample.X[q.order[max(position - reach, 0) : position + reach]].mean(axis=0)
            if q.column is not None:
                row[q.column] = cut
            jumps.append(row[self._search.switching] @ change)
        return np.array(jumps)

    @property
    def _unsure(self) -> Floats:
        """The candidates of an inconclusive verdict, if this fit has no thresholds of its own."""
        return self._verdict().cuts if self.evidence.verdict == "inconclusive" and not self.n_breaks else np.empty(0)

    def _changes(self) -> list[str]:
        """What changes at each threshold, in words."""
        return _display.changes(self._sample, self._coefficients, self._change_errors(), self._jumps())

    def _overview(self, alpha: float) -> Overview:
        choice, told = self._choice, self
        if len(self._unsure):
            told = ThresholdRegressionResults(self.model, choice, self._options, "known", self._unsure)
        account = _display.Account(
            sample=self._sample,
            q=self._variable,
            way=self._way,
            evidence=self.evidence,
            candidates=self._verdict().cuts,
            thresholds=self.thresholds_table(alpha),
            regimes=self.regimes_table(),
            switching=self._search.k,
            changes=told._changes(),
            parameters=self._params_table(alpha),
            tests=self.tests_table(),
            selection=self._selection(min(max(choice.count + 1, 2), choice.most)),
            shortest=self._search.shortest,
            proved=self.n_breaks not in self._search.unproved,
        )
        return _display.overview(account, alpha, (self._sample_facts(), self._fit_facts()), self._fit_notes())

    def _panels(self) -> Sequence[Panel]:
        picture = _plots.Picture(
            self._sample,
            self._variable,
            self._fitted,
            self.regime.to_numpy(),
            self.thresholds_table(),
            self._unsure,
            None if self._way == "known" else self.confidence_set(),
            critical_ratio(0.05),
        )
        return _plots.panels(picture)
