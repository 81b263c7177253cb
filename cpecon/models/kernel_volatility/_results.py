"""Fitted breaks in a nonparametric volatility."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from cpecon._checks import check_alpha, check_count
from cpecon._typing import Floats, Ints, Seed
from cpecon.diagnostics._assemble import assemble
from cpecon.diagnostics._result import TestResult
from cpecon.evidence import Evidence
from cpecon.inference._long_run import long_run_covariance
from cpecon.inference._variance.dates import dispersion, profile_intervals
from cpecon.inference._variance.sizes import robust_sizes
from cpecon.models._base import Model
from cpecon.models._break_results import BreakResults
from cpecon.models.kernel_regression._regressors import new_regressors
from cpecon.models.kernel_regression._results import shown_bandwidth
from cpecon.models.kernel_volatility import _display as display
from cpecon.models.kernel_volatility._cusum import Cusum
from cpecon.models.kernel_volatility._dates import DatedBreak, dating_sizes
from cpecon.models.kernel_volatility._forecast import forecast, one_step
from cpecon.models.kernel_volatility._functions import Shape
from cpecon.models.kernel_volatility._settings import whole_seed
from cpecon.models.kernel_volatility._steps import Estimate, Problem, regime_means, standard_deviation
from cpecon.report._overview import Overview, Panel

CLUSTERING_NOTE = (
    "The test also rejects under persistent volatility clustering, as in a GARCH. With 1,000 rows or more, "
    'variance="clustered" allows for that.'
)


class KernelVolatilityResults(BreakResults):
    """Fitted breaks in a nonparametric volatility.

    `params` holds each regime's factor tau, named ``volatility[1]``, ``volatility[2]``, ... The shape sigma_0 is scaled
    to average one over the sample, so tau is the regime's standard deviation at a typical x. A known shape is
    left as it was given.
    """

    def __init__(self, model: Model, problem: Problem, estimate: Estimate, doubts: Sequence[str]) -> None:
        super().__init__(model, estimate.found.breaks, asdict(problem.settings), doubts)
        self._problem, self._estimate, self._settings = problem, estimate, problem.settings

    @property
    def _names(self) -> list[str]:
        return [f"volatility[{j + 1}]" for j in range(self.n_breaks + 1)]

    @property
    def _estimates(self) -> Floats:
        return self._estimate.volatility.scales

    @cached_property
    def _covariance(self) -> Floats:
        """Corollary 2.1, plus the error that all regimes share because sigma_0 is scaled to its sample mean."""
        fit = self._estimate.volatility
        scores = np.column_stack([np.abs(self._innovations), fit.by_row])[fit.moving] ** fit.power
        # A shape that has seen the row flattens its large errors, and the standard errors would be too small.
        scores[:, 0] *= scores[:, 1] / fit.shape.left_out(fit.values, fit.bandwidth)
        (own, cross), (_, shared) = long_run_covariance(scores / scores.mean(axis=0) - 1, fitted=self.n_breaks + 1)
        common = 0 if self._problem.known_shape else (shared + 2 * cross) / self.nobs
        logs = np.diag(own / np.diff(self._edges)) + common
        return logs * np.outer(fit.scales, fit.scales) / fit.power**2

    @property
    def _fitted(self) -> Floats:
        return self._estimate.mean.fitted

    @cached_property
    def _volatility(self) -> Floats:
        return np.repeat(self._estimates, np.diff(self._edges)) * self._estimate.volatility.by_row

    @cached_property
    def _innovations(self) -> Floats:
        return self._estimate.mean.resid / np.where(self._volatility > 0, self._volatility, 1)

    @property
    def conditional_volatility(self) -> pd.Series:
        """The fitted standard deviation at each date."""
        return self._sample.series(self._volatility, "volatility")

    @property
    def std_resid(self) -> pd.Series:
        """`resid` over `conditional_volatility`; zero where the series stands still."""
        return self._sample.series(self._innovations, "std_resid")

    @property
    def bandwidth(self) -> float | pd.Series | None:
        """The mean's bandwidth: a number, a Series for several regressors, or None where nothing is smoothed."""
        bandwidth = self._estimate.mean.bandwidth
        return shown_bandwidth(bandwidth, self._problem.names) if len(bandwidth) else None

    @property
    def volatility_bandwidth(self) -> float | pd.Series | None:
        """The volatility function's bandwidth, in the same form as `bandwidth`."""
        bandwidth = self._estimate.volatility.bandwidth
        return shown_bandwidth(bandwidth, self._problem.shape_names) if len(bandwidth) else None

    @cached_property
    def evidence(self) -> Evidence:
        """Whether the volatility changed, by the default rule."""
        verdict = self._estimate.found.verdict or self._problem.by_default().verdict
        assert verdict is not None
        return verdict.evidence(self._sample)

    @cached_property
    def test(self) -> TestResult:
        """The test of no break against one, on the whole sample's residuals."""
        settings, shortest = self._settings, self._problem.shortest
        cusum = Cusum(self._estimate.tested, settings, shortest)
        details: dict[str, Any] = {"scores": settings.scores, "v": settings.weight, "shortest_regime": shortest}
        details |= {"variance": settings.variance, "law": settings.pvalue}
        if settings.pvalue == "bootstrap":
            details |= {"resamples": settings.resamples, "block_length": cusum.block}
        return assemble(
            self._sample,
            "Chen-Choi-Zhou test for a volatility break",
            "no break in the volatility",
            cusum.path,
            cusum.law,
            position=cusum.position,
            first=shortest,
            details=details,
            notes=[] if settings.variance == "clustered" else [CLUSTERING_NOTE],
        )

    @cached_property
    def _dated(self) -> list[DatedBreak]:
        sizes, edges = dating_sizes(self._estimate.searched, self._settings), self._edges
        return [
            DatedBreak(sizes[start:stop], position - start, self._settings, self._problem.shortest)
            for start, position, stop in zip(edges, edges[1:], edges[2:], strict=False)
        ]

    def _intervals(self, alpha: float) -> Ints:
        if self._settings.dates_given or not self._breaks:
            return np.repeat(np.array(self._breaks, np.int64)[:, None], 2, axis=1)
        if self._settings.interval_method == "lr":
            sizes = robust_sizes(self._estimate.searched, self._estimate.mean.still)
            return profile_intervals(
                sizes, self._breaks, dispersion(sizes, self._breaks), alpha, self._problem.shortest
            )
        return np.array([dated.interval(alpha) for dated in self._dated]) + np.array(self._edges[:-2])[:, None]

    def breaks_table(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row per break: its date, an interval at level 1 - alpha, and the `change` and `ratio` of the volatility.

        `ratio` is left out where a volatility of zero would make it infinite.
        """
        alpha, scales = check_alpha(alpha), self._estimates
        sizes = {"change": np.diff(scales)} | ({"ratio": scales[1:] / scales[:-1]} if scales[:-1].all() else {})
        lower, upper = self._intervals(alpha).T
        return self._breaks_frame("volatility", self._breaks, lower, upper, sizes)

    def regimes_table(self) -> pd.DataFrame:
        """A row per regime: its dates, its `volatility` at a typical x, and `resid_sd`, which is at its own x."""
        spread = np.sqrt(regime_means(self._estimate.mean.resid**2, self._breaks)[0])
        return self._regimes_frame({"volatility": self._estimates, "resid_sd": spread})

    def selection_table(self) -> pd.DataFrame:
        """What decided the number of breaks: the `criterion` by number, least best, or the tests that were made."""
        found, date = self._estimate.found, self._sample.date
        if not self._settings.chosen:
            raise ValueError("The number of breaks was given. Call fit() without n_breaks to have it chosen.")
        if verdict := found.verdict:
            columns = {"criterion": verdict.criterion.values(), "breaks": map(list, verdict.partitions.values())}
            return pd.DataFrame(
                {name: list(each) for name, each in columns.items()}, pd.Index(verdict.criterion, name="m")
            )
        rows = [(date(start), date(stop - 1), date(k - 1), *rest) for (start, stop), (k, *rest) in found.tests.items()]
        index = pd.RangeIndex(1, len(rows) + 1, name="test")
        return pd.DataFrame(rows, index, ["start", "end", "date", "statistic", "pvalue"])

    def mean_function(self, x: Any) -> pd.Series:
        """mu at the points `x`: an array with a row per point, or a DataFrame or dict of the regressors."""
        X, index = new_regressors(self._sample, x)
        return pd.Series(self._estimate.mean(X), index.copy(), name="mean")

    def volatility_function(self, x: Any, regime: int | None = None, pooled: bool = True) -> pd.Series:
        """The standard deviation of y at the points `x`, given as for `mean_function`.

        Parameters
        ----------
        regime : int, optional
            Counting from 1, as in `params`. The default is the last.
        pooled : bool
            Whether to take the shape from all regimes, as the model has it, or from this regime's rows alone.
        """
        X, index = new_regressors(self._sample, x)
        return pd.Series(self._volatility_at(X, self._regime_index(regime), pooled), index.copy(), name="volatility")

    def _regime_index(self, regime: Any) -> int:
        count = self.n_breaks + 1
        if regime is None:
            return count - 1
        if isinstance(regime, bool) or not isinstance(regime, int | np.integer) or not 1 <= regime <= count:
            raise ValueError(f"regime counts from 1, and there are {count}; it cannot be {regime!r}.")
        return int(regime) - 1

    def _volatility_at(self, X: Floats, regime: int = -1, pooled: bool = True) -> Floats:
        fit, X = self._estimate.volatility, X[:, ~self._problem.trending]
        if pooled or self._problem.known_shape or not fit.scales[regime]:
            return fit.scales[regime] * fit(X)
        rows = slice(*self._edges[regime : regime + 2])
        sizes = np.abs(self._estimate.mean.resid[rows]) ** fit.power
        shape = Shape(self._problem.shape_X[rows], self._settings.kernel, self._settings.volatility_degree)
        return standard_deviation(sizes.mean() * shape.predict(sizes / sizes.mean(), fit.bandwidth, X), fit.power)

    @property
    def _shocks(self) -> Floats:
        shocks = self._innovations[self._estimate.volatility.moving]
        return shocks - shocks.mean()

    def predict(self, exog: Any = None, alpha: float | None = 0.05) -> pd.Series | pd.DataFrame:
        """y at the points `exog` in the last regime, or in the sample: columns mean, se, lower and upper.

        `se` is the volatility. The interval, at level 1 - alpha, takes its quantiles from `std_resid`. With
        ``alpha=None`` the result is the means alone, as in the other models.
        """
        if alpha is None:
            return self.predict(exog)["mean"]
        alpha = check_alpha(alpha)
        if exog is None:
            return one_step(self._fitted, self._volatility, self._shocks, alpha, self._sample.index)
        X, index = new_regressors(self._sample, exog)
        return one_step(self._estimate.mean(X), self._volatility_at(X), self._shocks, alpha, index)

    def forecast(
        self, steps: int | None = None, exog: Any = None, alpha: float = 0.05, paths: int = 10_000, seed: Seed = 0
    ) -> pd.DataFrame:
        """Continue the last regime, with the columns of `predict`.

        Parameters
        ----------
        steps : int, optional
            The default is one, or as many as `exog` has rows.
        exog : DataFrame or array, optional
            The regressors' future values, other than lags of y.
        alpha : float
        paths, seed
            Steps that need an unknown lag of y come from so many paths, with errors drawn from `std_resid`.
        """
        steps = 1 if steps is None and exog is None else steps
        settings = (
            check_alpha(alpha),
            check_count("paths", paths, 100, 10**7),
            np.random.default_rng(whole_seed(seed)),
        )
        return forecast(self._sample, self._estimate.mean, self._volatility_at, self._shocks, steps, exog, *settings)

    def _extra_fields(self) -> dict[str, Any]:
        bandwidths = {"bandwidth": self.bandwidth, "volatility_bandwidth": self.volatility_bandwidth}
        return bandwidths | {"test": self.test.to_dict()}

    def _overview(self, alpha: float) -> Overview:
        selection = self.selection_table() if self._settings.chosen else None
        tables = self.breaks_table(alpha), self.regimes_table(), self._params_table(alpha), selection
        return display.overview(
            display.Shown(
                self._problem,
                self._estimate,
                alpha,
                self._sample_facts(),
                self.evidence,
                self.resid.to_numpy(),
                self.test,
                *tables,
            )
        )

    def _panels(self) -> list[Panel]:
        columns = np.flatnonzero(~self._problem.trending).tolist()
        series = partial(display.draw_series, self._problem, self._estimate, self.breaks_table(), self.evidence)
        functions = partial(display.draw_functions, self._problem, self._edges, self._volatility_at)
        return [series, *(partial(functions, j) for j in columns)]
