"""The fitted model of shifts in level and volatility."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from cpecon._checks import check_alpha, check_choice, check_count
from cpecon._progress import tracked
from cpecon._sample.dates import future_index
from cpecon._sample.forecast import MOST_STEPS, forecast_table
from cpecon._typing import Floats, Seed
from cpecon.models._break_results import BreakResults
from cpecon.models._no_regressors import future_rows, new_rows
from cpecon.models.level_volatility import _display
from cpecon.models.level_volatility._choice import Search
from cpecon.models.level_volatility._regimes import KINDS, ShiftRegimes
from cpecon.models.level_volatility._residual_arma import ResidualArma, choose_order
from cpecon.models.level_volatility._steps import fit_shifts
from cpecon.report._overview import Overview, Panel

DRAWS = ("resample", "normal")
MOST_VALUES = 100_000_000  # drawn in one call


class LevelVolatilityResults(ShiftRegimes):
    """The result of `LevelVolatilityShifts.fit`.

    `n_breaks`, `breaks` and `break_dates` are those of the mean. `params` holds ``level[1]``, ``level[2]``, ... for
    the regimes of the mean, then ``volatility[1]``, ... for those of the volatility. `regime` numbers the rows of
    ``regimes_table()``, which change at a break of either kind.
    """

    @cached_property
    def arma_order(self) -> tuple[int, int]:
        """The order (p, q) of `arma_results`: as given, or else the one with the least BIC."""
        if isinstance(given := self._options["arma"], tuple):
            return given
        return choose_order(self._precision.z) if self._shifts.moving.any() else (0, 0)

    @cached_property
    def _arma(self) -> ResidualArma:
        if not self._shifts.moving.any():
            raise ValueError("The levels fit the series exactly, so no residual is left for an ARMA. Check the data.")
        return ResidualArma(np.where(self._shifts.moving, self._shifts.z, np.nan), self.arma_order)

    @property
    def arma_results(self) -> Any:
        """The statsmodels ``ARIMAResults`` of `std_resid`, with no constant. It is fitted when first asked for."""
        return self._arma.results

    @property
    def _shows_arma(self) -> bool:
        """Whether `fit` was asked for the ARMA. Otherwise output leaves it out, as it costs far more than the rest."""
        return self._options["arma"] is not None and bool(self._shifts.moving.any())

    @property
    def _innovations(self) -> Floats:
        return np.nan_to_num(self._arma.innovations) if self._shows_arma else self._shifts.z

    def predict(self, exog: Any = None, alpha: float | None = None) -> pd.Series | pd.DataFrame:
        """The fitted level at each date or, given new rows, the last regime's level at each of them.

        Given `alpha`, the result is a table as `forecast` returns, which takes no account of the last residuals.
        """
        if exog is None:
            if alpha is not None:
                raise ValueError("Prediction intervals are for new rows. Pass them as exog, or use forecast(steps).")
            return self.fittedvalues
        level = pd.Series(self.levels[-1], index=new_rows(exog), name="predicted")
        if alpha is None:
            return level
        variance = self._shifts.sds[-1] ** 2 + self._errors[self.n_breaks] ** 2
        return forecast_table(level.index, level.to_numpy(), np.full(len(level), variance), alpha)

    def forecast(
        self,
        steps: int | None = None,
        alpha: float = 0.05,
        method: str = "normal",
        reps: int = 2000,
        seed: Seed = 0,
        *,
        exog: Any = None,
    ) -> pd.DataFrame:
        """Forecast from the last level, the last volatility and the ARMA, supposing that no further break comes.

        Parameters
        ----------
        steps : int, optional
            The number of periods ahead. The default is one, or as many as `exog` has rows.
        alpha : float
            The prediction intervals have level 1 - alpha. They allow for the error in the last level.
        method : {"normal", "resample"}
            Normal intervals, or the quantiles of `reps` paths with resampled innovations, drawn from `seed`.
        exog : DataFrame, optional
            The future rows. The model has no regressor, so only their number and their dates are used.

        Returns
        -------
        DataFrame
            The columns ``mean``, ``se``, ``lower`` and ``upper``, on the dates that follow the sample.
        """
        check_choice("method", method, DRAWS)
        index, alpha = future_rows(self._sample, steps, exog), check_alpha(alpha)
        mean, variance, level_error = self._ahead(steps := len(index))
        table = forecast_table(index, mean, variance + level_error**2, alpha)
        if method == "resample":
            rng, reps = _generator(seed), check_count("reps", reps, 20, MOST_VALUES // steps)
            paths = mean + self._noise(rng, reps, steps, method) + rng.standard_normal((reps, 1)) * level_error
            table["lower"], table["upper"] = np.quantile(paths, [alpha / 2, 1 - alpha / 2], axis=0)
        return table

    def _ahead(self, steps: int) -> tuple[Floats, Floats, Floats]:
        """The forecast, its variance were the parameters known, and the standard error that the level adds."""
        level, sd = self.levels[-1], self._shifts.sds[-1]
        if not sd:
            return np.full(steps, self._sample.y[-1]), np.zeros(steps), np.zeros(steps)
        mean, variance, kept = self._arma.forecast(steps)
        return level + sd * mean, sd**2 * variance, kept * self._errors[self.n_breaks]

    def _noise(self, rng: np.random.Generator, paths: int, steps: int | None, method: str) -> Floats:
        """Draws about the forecast for `steps` periods, or with None about the fitted levels."""
        sd = self._shifts.sd_by_row if steps is None else np.full(steps, self._shifts.sds[-1])
        if not sd.any():
            return np.zeros((paths, len(sd)))
        return sd * self._arma.draw(rng, paths, len(sd), method == "resample", stationary=steps is None)

    def simulate(
        self, steps: int | None = None, reps: int | None = None, method: str = "resample", seed: Seed = None
    ) -> pd.Series | pd.DataFrame:
        """Draw new series from the fitted levels, volatilities and ARMA.

        Parameters
        ----------
        steps : int, optional
            Continue the observed series for so many periods in its last regime. By default, draw the sample anew.
        reps : int, optional
            Return so many series as the columns of a DataFrame. By default, return one Series.
        method : {"resample", "normal"}
            Draw the innovations with replacement from the estimated ones, or from a normal distribution.
        seed : int or Generator, optional
        """
        check_choice("method", method, DRAWS)
        if steps is None:
            index, centre = self._sample.index.copy(), self._fitted
        else:
            steps = check_count("steps", steps, 1, MOST_STEPS)
            index, centre = future_index(self._sample.index, steps), self._ahead(steps)[0]
        count = 1 if reps is None else check_count("reps", reps, 1, MOST_VALUES // len(index))
        paths = centre + self._noise(_generator(seed), count, steps, method)
        if reps is None:
            return pd.Series(paths[0], index=index, name=self._sample.y_name)
        return pd.DataFrame(paths.T, index=index)

    def bootstrap(self, reps: int = 199, method: str = "resample", seed: Seed = None) -> pd.DataFrame:
        """Refit `reps` series from `simulate`, with this fit's numbers of breaks and its other arguments.

        Returns a row per series: the `params`, then the positions ``break[1]``, ... and ``volatility_break[1]``, ....
        """
        check_choice("method", method, DRAWS)
        shifts, rng = self._shifts, _generator(seed)
        mean, volatility = (
            search if search.known is not None else Search(choice.shortest, count=len(choice.breaks))
            for search, choice in (
                (shifts.method.mean, shifts.mean_choice),
                (shifts.method.volatility, shifts.volatility_choice),
            )
        )
        again = replace(shifts.method, mean=mean, volatility=volatility, cost=shifts.cost)
        estimates, positions = [], []
        for _ in tracked(range(check_count("reps", reps, 1, MOST_STEPS)), "Bootstrap", "refits"):
            y = self._fitted + self._noise(rng, 1, None, method)[0]
            refit = fit_shifts(self._sample, again, y)
            estimates.append(np.append(refit.level.means, refit.volatilities(self._normalization)))
            positions.append(refit.level.breaks + refit.variance.breaks)
        counts = {"break": self.n_breaks, "volatility_break": self.n_volatility_breaks}
        names = [f"{name}[{j + 1}]" for name, count in counts.items() for j in range(count)]
        return pd.DataFrame(estimates, columns=self._names).join(pd.DataFrame(positions, columns=names))

    def _overview(self, alpha: float) -> Overview:
        shown = _display.Shown(
            name=self._sample.y_name,
            y=self._sample.y,
            resid=self._sample.y - self._fitted,
            shifts=self._shifts,
            options=self._options,
            alpha=alpha,
            facts=self._sample_facts(),
            breaks={kind: self.breaks_table(alpha, kind=kind) for kind in KINDS},
            regimes={kind: self.regimes_table(kind) for kind in KINDS},
            selection={kind: self.selection_table(kind) for kind in KINDS},
            params=self._params_table(alpha),
            scale=self.scale,
            evidence=self.evidence,
            verdicts=self._verdicts,
            volatilities=self.volatilities,
            arma=(self.arma_order, self._arma.table()) if self._shows_arma else None,
        )
        return _display.overview(shown)

    def _panels(self) -> Sequence[Panel]:
        panels = zip(KINDS, (_display.draw_levels, _display.draw_volatilities), strict=True)
        return [
            partial(draw, self._sample, self._shifts, self.breaks_table(kind=kind), self._verdicts[kind])
            for kind, draw in panels
        ]

    def _extra_fields(self) -> dict[str, Any]:
        names = (
            "n_volatility_breaks",
            "volatility_breaks",
            "volatility_break_dates",
            "levels",
            "volatilities",
            "scale",
        )
        fields = {name: getattr(self, name) for name in names}
        if self._shows_arma:
            table = self._arma.table()
            fields |= {"arma_order": self.arma_order, "arma_params": table["coef"], "arma_bse": table["std err"]}
        return fields

    def __repr__(self) -> str:
        counts = f"{self.n_breaks} mean and {self.n_volatility_breaks} volatility break(s)"
        return f"{super(BreakResults, self).__repr__()[:-1]}, {counts}>"


def _generator(seed: Seed) -> np.random.Generator:
    if seed is not None and not isinstance(seed, np.random.Generator):
        check_count("seed", seed)
    return np.random.default_rng(seed)
