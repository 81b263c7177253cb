"""A fitted system with breaks."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from cpecon._checks import check_alpha
from cpecon._sample.forecast import forecast_table
from cpecon._typing import Floats
from cpecon.evidence import Evidence
from cpecon.models._base import Model
from cpecon.models._break_results import BreakResults
from cpecon.models.system._equations import equation_tests
from cpecon.models.system._fit import SystemFit
from cpecon.models.system._outcome import Outcome
from cpecon.models.system._uncertainty import CoefficientCovariance, date_intervals
from cpecon.report._overview import Overview, Panel
from cpecon.report._plain import plain_rows

MOST_PANELS = 6


class SystemBreaksResults(BreakResults):
    """What `SystemBreaks.fit` returns. In `params`, ``y1:x[2]`` is the coefficient of x for y1 in regime 2."""

    def __init__(self, model: Model, outcome: Outcome) -> None:
        super().__init__(
            model, outcome.fit.breaks, outcome.options, outcome.doubts() if outcome.way == "robust" else ()
        )
        self._outcome, self._fit, self._system = outcome, outcome.fit, outcome.system

    @property
    def evidence(self) -> Evidence:
        """Whether anything that may break did, by the default rule, whatever number of breaks was asked for."""
        return copy.deepcopy(self._outcome.evidence)

    @property
    def cov_type(self) -> str:
        """The covariance behind the standard errors and date intervals."""
        return str(self._options["cov_type"])

    @property
    def _terms(self) -> list[str]:
        return [f"{y}:{x}" for y in self._system.names for x in self._sample.x_names]

    @cached_property
    def _names(self) -> list[str]:
        if not self._fit.form.coefficients:
            return self._terms
        return [f"{term}[{regime}]" for regime in range(1, self.n_breaks + 2) for term in self._terms]

    @cached_property
    def _estimates(self) -> Floats:
        return self._fit.coefficients.swapaxes(1, 2).flatten()

    @cached_property
    def _uncertainty(self) -> CoefficientCovariance:
        return CoefficientCovariance(self._fit, self.cov_type)

    @cached_property
    def _covariance(self) -> Floats:
        return block_diag(*map(self._uncertainty.block, range(len(self._fit.stretches))))

    @cached_property
    def _errors(self) -> Floats:
        return np.sqrt(np.maximum(self._uncertainty.variances(), 0))

    @property
    def _unidentified(self) -> Any:
        omitted = [~basis.to_coefficients.any(axis=1) for _, basis in self._fit.stretches]
        return np.repeat(omitted, self._system.d, axis=0).ravel()

    @property
    def _fitted(self) -> Floats:
        return self._system.Y - self._fit.resid

    @property
    def _innovations(self) -> Floats:
        return self._fit.resid

    def _by_series(self, values: Floats, index: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(values, index=index.copy(), columns=self._system.names, copy=True)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The fitted mean at each date, a column for each series."""
        return self._by_series(self._fitted, self._sample.index)

    @property
    def resid(self) -> pd.DataFrame:
        """The responses less `fittedvalues`."""
        return self._by_series(self._fit.resid, self._sample.index)

    @property
    def ssr(self) -> float:
        """The sum of squared residuals over all the equations."""
        return self._fit.ssr

    @property
    def cost(self) -> float:
        """What the dates minimise: `ssr`, or for the Gaussian cost the sum over regimes of rows * log det(Sigma)."""
        return self._fit.cost

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood. That of least squares has independent errors with one variance for all."""
        cells = self._fit.resid.size
        cost = self.cost if self._fit.form.gaussian else cells * math.log(max(self.ssr / cells, 1e-300))
        return -(cost + cells * (1 + math.log(2 * math.pi))) / 2

    @property
    def _counted(self) -> int:
        system, form = self._system, self._fit.form
        unbroken = system.d * system.k + (system.d * (system.d + 1) // 2 if form.gaussian else 1)
        return unbroken + self.n_breaks * (form.changing(system) + (self._outcome.way != "known"))

    @property
    def aic(self) -> float:
        """Akaike's criterion. It counts the coefficients, the covariances and the estimated dates."""
        return -2 * self.llf + 2 * self._counted

    @property
    def bic(self) -> float:
        """Schwarz's criterion. It counts the coefficients, the covariances and the estimated dates."""
        return -2 * self.llf + math.log(self.nobs) * self._counted

    @property
    def likelihood_ratio(self) -> float:
        """Twice the rise in `llf` that the breaks bring. With `n_breaks` given, this is Qu and Perron's supLR."""
        unbroken = SystemFit(self._system, self._fit.form, ())
        if self._fit.form.gaussian:
            return unbroken.cost - self.cost
        return self._fit.resid.size * (math.log(max(unbroken.ssr, 1e-300)) - math.log(max(self.ssr, 1e-300)))

    @property
    def covariances(self) -> pd.DataFrame:
        """The errors' covariance matrix by maximum likelihood, regime after regime: ``covariances.loc[2]``."""
        index = pd.MultiIndex.from_product(
            [range(1, self.n_breaks + 2), self._system.names], names=["regime", "series"]
        )
        return self._by_series(np.vstack([self._fit.sigma(regime) for regime in range(self.n_breaks + 1)]), index)

    @cached_property
    def _equation_tests(self) -> pd.DataFrame:
        return equation_tests(self._outcome.judgement, self._fit)

    def equations_table(self) -> pd.DataFrame:
        """Which equations changed: a row for each break and series.

        `coefficients_pvalue` and `variance_pvalue` test, where they may break, that the equation is the same on both
        sides. They allow for serial correlation and fat tails, but take the date as known. `changed` is true where
        one is significant at 5% after Holm's correction for all the tests at that break.
        """
        return self._equation_tests.drop(columns=["in_coefficients", "in_variance"])

    def breaks_table(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row per break: its position and date, an interval at level 1 - alpha, and the `equations` that changed.

        `kind` is what was free to break. A known date is its own interval.
        """
        alpha, outcome, form = check_alpha(alpha), self._outcome, self._fit.form
        if outcome.way == "known" or not self._breaks:
            bounds = [(position, position) for position in self._breaks]
        else:
            bounds = date_intervals(self._fit, outcome.shortest, alpha, self.cov_type)
        changed = self._equation_tests["changed"].to_numpy().reshape(-1, self._system.d)
        names = pd.array([", ".join(np.array(self._system.names)[row]) for row in changed], dtype="str")
        kind = "covariance" if not form.coefficients else "both" if form.covariance else "coefficients"
        lower, upper = np.reshape(bounds, (-1, 2)).T
        return self._breaks_frame(kind, self._breaks, lower, upper, {"equations": names})

    def regimes_table(self) -> pd.DataFrame:
        """A row per regime: its dates and length, its own coefficients, and the residuals' standard deviations."""
        columns = dict(zip((f"{name}: residual sd" for name in self._system.names), self._fit.spreads.T, strict=True))
        if self._fit.form.coefficients:
            columns = dict(zip(self._terms, self._estimates.reshape(self.n_breaks + 1, -1).T, strict=True)) | columns
        return self._regimes_frame(columns)

    def _ahead(self, steps: int | None, exog: Any, dynamic: bool, alpha: float | None) -> pd.DataFrame:
        from cpecon.models.system._forecast import system_path

        fit, alpha = self._fit, None if alpha is None else check_alpha(alpha)
        path = system_path(self._system, fit.coefficients[-1], steps, exog, dynamic)
        if alpha is None:
            return self._by_series(path.mean, path.index)
        variance = path.variance(
            fit.sigma(self.n_breaks, unbiased=True), self._uncertainty.block(len(fit.stretches) - 1)
        )
        rows = np.tile(np.arange(len(path.index)), self._system.d)
        levels = [np.repeat(self._system.names, len(path.index)), path.index.to_flat_index()[rows]]
        index = pd.MultiIndex.from_arrays(levels, names=["series", path.index.name])
        return forecast_table(index, path.mean.T.ravel(), variance.T.ravel(), alpha)

    def predict(self, exog: Any = None, alpha: float | None = None) -> pd.DataFrame:
        """The last regime's prediction for each row of `exog`, a column for each series; or else the fitted values.

        The rows are taken to follow the sample, so lags and trends run on. Lags of a series use its values in `exog`
        where it has them, and the predictions otherwise. Given `alpha`, the result is a table as `forecast` returns.
        """
        if exog is not None:
            return self._ahead(None, exog, False, alpha)
        if alpha is not None:
            raise ValueError("Prediction intervals are for new rows. Pass them as exog, or use forecast(steps).")
        return self.fittedvalues

    def forecast(self, steps: int | None = None, exog: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """Forecasts from the last regime: `mean`, `se`, `lower` and `upper`, with a row for each series and date.

        ``forecast(4).loc["y1"]`` is one series' table. Forecasts are fed back into the lags of every series. `exog`
        holds the future values of any other regressor, a row per step. `steps` defaults to its length, or to 1. The
        interval allows for the errors and for the estimated coefficients, but not for a further break.
        """
        return self._ahead(1 if steps is None and exog is None else steps, exog, True, check_alpha(alpha))

    def _extra_fields(self) -> dict[str, Any]:
        fit = {"ssr": self.ssr, "cost": self.cost, "llf": self.llf, "aic": self.aic, "bic": self.bic}
        return fit | {
            "likelihood_ratio": self.likelihood_ratio,
            "cov_type": self.cov_type,
            "series": self._system.names,
            "covariances": [self._fit.sigma(regime).tolist() for regime in range(self.n_breaks + 1)],
            "equations_table": plain_rows(self.equations_table().reset_index("series")),
        }

    def _overview(self, alpha: float) -> Overview:
        from cpecon.models.system._display import Shown, overview

        fit = {"Log-likelihood": self.llf} if self._fit.form.gaussian else {"SSR": self.ssr}
        fit |= {"Likelihood ratio": self.likelihood_ratio} if self._breaks and self._fit.form.gaussian else {}
        tables = self.breaks_table(alpha), self.regimes_table(), self._equation_tests, self._params_table(alpha)
        return overview(Shown(self._outcome, self._sample_facts(), fit, *tables), alpha)

    def _panels(self) -> Sequence[Panel]:
        """A panel for each series; of many, for those that changed most surely."""
        places = np.arange(self._system.d)
        if self._breaks:
            pvalues = self._equation_tests.filter(like="pvalue").min(axis=1).to_numpy().reshape(self.n_breaks, -1)
            places = np.argsort(pvalues.min(axis=0), kind="stable")
        table, shown = self.breaks_table(), sorted(places[:MOST_PANELS])
        return [partial(self._draw, place, table, place == shown[0]) for place in shown]

    def _draw(self, place: int, table: pd.DataFrame, with_legend: bool, ax: Any) -> None:
        from cpecon.report import _plots as plots

        x, fitted = plots.time_axis(ax, self._sample.index), self._fitted[:, place]
        plots.draw_data(ax, x, self._system.Y[:, place], self._system.names[place])
        plots.draw_regimes(ax, x, fitted, self._edges, "fitted")
        for regime, span in enumerate(self._fit.spans if self._fit.form.covariance else ()):
            band, name = 2 * self._fit.spreads[regime, place], None if regime else "2 residual sd"
            ax.fill_between(
                x[span], fitted[span] - band, fitted[span] + band, color=plots.FIT, alpha=0.1, lw=0, label=name
            )
        plots.draw_breaks(ax, x, table)
        if self._outcome.way != "known":
            plots.draw_candidates(ax, x, self.evidence, self._breaks)
        if with_legend:
            plots.draw_legend(ax)
