"""The breaks in variance that `icss` found."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from cpecon._checks import check_alpha
from cpecon._sample.forecast import forecast_table
from cpecon._typing import Floats, Ints
from cpecon.diagnostics._variance_change import NOTES
from cpecon.evidence import Evidence
from cpecon.evidence._volatility import RULE, VolatilityVerdict, judge_volatility
from cpecon.inference._long_run import long_run_variance
from cpecon.inference._variance import variance_cusum as cusum
from cpecon.inference._variance.cusum import centre, regime_means
from cpecon.inference._variance.dates import dispersion, profile_intervals
from cpecon.models._base import Model
from cpecon.models._break_results import BreakResults
from cpecon.models._change_words import volatility_changes
from cpecon.models._no_regressors import future_rows, new_rows
from cpecon.report._overview import Overview, Panel, break_sentences, breaks_display
from cpecon.report._words import scaled

REFERENCES = (
    "Inclan, C. and Tiao, G. C. (1994). Use of cumulative sums of squares for retrospective detection of changes of "
    "variance. Journal of the American Statistical Association 89, 913-923.",
    "Sanso, A., Arago, V. and Carrion, J. L. (2004). Testing for changes in the unconditional variance of financial "
    "time series. Revista de Economia Financiera 4, 32-53.",
)
# A note, how the number of breaks was chosen, and the method.
WORDS = (
    "The robust method is valid under fat tails, outliers, serial correlation and volatility clustering.",
    f"The number of breaks was chosen by {RULE}.",
    "The dates maximise a Laplace quasi-likelihood by an exact search, with outliers cut back.",
)
ITERATION = (
    "A break is kept if the test rejects on the rows between its two neighbours.",
    "A test for one break is repeated on each side of every break found, until the breaks settle.",
)


class ICSSResults(BreakResults):
    """Breaks in variance around one mean. `params` are the regimes' standard deviations, ``volatility[1]``, ..."""

    def __init__(
        self,
        model: Model,
        breaks: Sequence[int],
        options: Mapping[str, Any],
        doubts: Sequence[str],
        verdict: VolatilityVerdict | None,
    ) -> None:
        super().__init__(model, breaks, options, doubts)
        y, self._verdict = self._sample.y, verdict
        self._mean = float(y.mean()) if options["demean"] else 0.0
        self._deviations = centre(y) if options["demean"] else y

    @cached_property
    def _sizes(self) -> Floats:
        return cusum.series_sizes(self._sample.y, self._options["demean"])

    @cached_property
    def evidence(self) -> Evidence:
        """Whether the variance changed, by the default rule, whichever method dated the breaks."""
        return (self._verdict or judge_volatility(self._sizes)).evidence(self._sample)

    @property
    def mean(self) -> float:
        """The mean that the variances are measured from."""
        return self._mean

    @property
    def volatility(self) -> pd.Series:
        """The standard deviation of each date's regime."""
        return self._sample.series(self._sd_by_row, "volatility")

    @property
    def std_resid(self) -> pd.Series:
        """`resid` divided by `volatility`; zero where that is zero."""
        return self._sample.series(self._innovations, "std_resid")

    @cached_property
    def _sd_by_row(self) -> Floats:
        return np.sqrt(regime_means(self._deviations**2, self._breaks))

    @property
    def _names(self) -> list[str]:
        return [f"volatility[{regime}]" for regime in range(1, len(self._edges))]

    @cached_property
    def _estimates(self) -> Floats:
        return self._sd_by_row[list(self._edges[:-1])]

    @cached_property
    def _errors(self) -> Floats:
        return self._estimates * np.sqrt(self._dispersion(self._deviations**2) / (4 * np.diff(self._edges)))

    @property
    def _covariance(self) -> Floats:
        return np.diag(self._errors**2)

    @property
    def _fitted(self) -> Floats:
        return np.full(self.nobs, self._mean)

    @property
    def _innovations(self) -> Floats:
        return self._deviations / np.where(self._sd_by_row > 0, self._sd_by_row, 1)

    def _dispersion(self, sizes: Floats) -> float:
        """The long-run variance of `sizes` relative to their regimes' means, pooled over the regimes."""
        means = regime_means(sizes, self._breaks)
        relative = sizes[means > 0] / means[means > 0] - 1
        if len(relative) < 2:
            return 0.0
        lags = cusum.newey_west_lags(relative)
        return long_run_variance(relative, "bartlett", False, lags + 1, fitted=self.n_breaks + 1)

    def _intervals(self, alpha: float) -> Ints:
        if not self._breaks:
            return np.empty((0, 2), np.int64)
        if self._verdict is None:
            return profile_intervals(self._deviations**2, self._breaks, self._dispersion(self._deviations**2), alpha)
        return profile_intervals(self._sizes, self._breaks, dispersion(self._sizes, self._breaks), alpha)

    def breaks_table(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row per break, with an interval for its date at level 1 - alpha and the `change` in volatility."""
        lower, upper = self._intervals(check_alpha(alpha)).T
        return self._breaks_frame("volatility", self._breaks, lower, upper, {"change": np.diff(self._estimates)})

    def regimes_table(self) -> pd.DataFrame:
        """A row per regime: its first and last date, its number of rows, its volatility and its variance."""
        return self._regimes_frame({"volatility": self._estimates.copy(), "variance": self._estimates**2})

    def _table(self, index: pd.Index, alpha: float) -> pd.DataFrame:
        mean, variance = np.full(len(index), self._mean), np.full(len(index), self._estimates[-1] ** 2)
        return forecast_table(index, mean, variance, alpha)

    def predict(self, exog: Any = None, alpha: float | None = None) -> pd.Series | pd.DataFrame:
        """The mean at each date, or at the new rows `exog`. For those, `alpha` asks for a table with intervals."""
        if exog is None:
            if alpha is not None:
                raise ValueError("Prediction intervals are for new rows. Pass them as exog, or use forecast(steps).")
            return self.fittedvalues
        index = new_rows(exog)
        return pd.Series(self._mean, index, name="predicted") if alpha is None else self._table(index, alpha)

    def forecast(self, steps: int | None = None, alpha: float = 0.05, *, exog: Any = None) -> pd.DataFrame:
        """The mean, with normal intervals at level 1 - alpha from the last regime's volatility.

        `steps` defaults to one, or to the number of rows in `exog`, of which only the dates are used.
        """
        return self._table(future_rows(self._sample, steps, exog), alpha)

    def _extra_fields(self) -> dict[str, Any]:
        return {"mean": self._mean} | self._options

    def _overview(self, alpha: float) -> Overview:
        table, options = self.breaks_table(alpha), self._options
        precision = self._params_table(alpha).drop(columns=["coef", "z", "p-value"])
        regimes = self.regimes_table().drop(columns="variance")
        settings = {"Test": f"{options['method']}, at the {100 * options['alpha']:g}% level"}
        changes = [scaled("the volatility", *pair) for pair in pairwise(self._estimates)]
        subject, otherwise = f"the variance of {self._sample.y_name}", partial(volatility_changes, self._deviations)
        findings = break_sentences(table, subject, alpha, self.evidence, changes, otherwise)
        if self._breaks and self.evidence.verdict != "break" and "breaks" not in options:
            findings.append("The test that found these breaks takes a GARCH's swings for breaks; the verdict does not.")
        note, selection, method = WORDS if self._verdict else (NOTES[options["method"]], *ITERATION)
        return Overview(
            "Breaks in variance (ICSS)",
            findings,
            self._sample_facts() | settings | {"Shortest regime": options["trim"], "Mean": self._mean},
            {
                "Breaks": breaks_display(table, alpha, ["change"]),
                "Regimes": regimes.join(precision.set_axis(regimes.index)),
            },
            [note, "Volatilities are standard deviations. Intervals take the breaks as real."],
            selection="The dates were given." if "breaks" in options else selection,
            method=method,
            references=REFERENCES,
        )

    def _panels(self) -> Sequence[Panel]:
        from cpecon.report import _plots as plots

        def panel(ax: Any) -> None:
            x = plots.time_axis(ax, self._sample.index)
            plots.draw_data(ax, x, self._sample.y, self._sample.y_name)
            for side, name in ((2, "mean \N{PLUS-MINUS SIGN} 2 sd"), (-2, "")):
                plots.draw_regimes(ax, x, self._mean + side * self._sd_by_row, self._edges, name)
            plots.draw_breaks(ax, x, self.breaks_table())
            plots.draw_candidates(ax, x, self.evidence, self._breaks)
            plots.draw_legend(ax)

        return [panel]
