"""A fitted ChangePointGARCH: the smoother, the dated breaks and the regimes."""

import copy
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cpecon._checks import check_alpha
from cpecon._sample.new_rows import read_rows
from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon.evidence import Evidence
from cpecon.models import _volatility
from cpecon.models._base import Model
from cpecon.models.change_point_garch import _display, _persistence, _steps
from cpecon.models.change_point_garch._bcmix_hyperparameters import hyperparameter_covariance
from cpecon.models.change_point_garch._bcmix_segments import CRITERIA
from cpecon.models.change_point_garch._filter_faults import doubts
from cpecon.models.change_point_garch._history import History
from cpecon.models.change_point_garch._notes import fit_notes
from cpecon.models.change_point_garch._readings import FADING, LASTING, Readings
from cpecon.models.change_point_garch._ruling import evidence
from cpecon.models.change_point_garch._segmentation import Segmentation, segment
from cpecon.models.change_point_garch._settings import Search
from cpecon.models.change_point_garch._smoothing import SmootherResults
from cpecon.models.garch import GARCHResults
from cpecon.report._overview import Overview, Panel


class ChangePointGARCHResults(SmootherResults):
    """A fitted `ChangePointGARCH`.

    `params` holds each dated regime's coefficients and long-run ``volatility``, then the filter's ``p``, ``alpha[i]``
    and ``beta[j]`` (the paper's a and b, whose numbers are lags). The covariance between those two groups is not
    estimated, and is given as zero.
    """

    def __init__(
        self,
        model: Model,
        hyper: _steps.Hyperparameters,
        history: History,
        search: Search,
        segmentation: Segmentation,
        options: Mapping[str, Any],
    ) -> None:
        self._first_model, self._hyper, self._history, self._search = model, hyper, history, search
        self._segmentation = segmentation
        super().__init__(model, segmentation.breaks, options, doubts(model._sample, search, segmentation))

    def append(self, new_rows: Any, X: Any = None, *, missing: str = "raise") -> "ChangePointGARCHResults":
        """A new result that has also seen these rows, with the same hyperparameters. This one does not change.

        The filter moves on in time that does not depend on the number of earlier rows. The smoother and the breaks are
        worked out again, from all rows, only if they are asked for.

        Parameters
        ----------
        new_rows : DataFrame, Series or array
            For a formula, later rows of its data. Otherwise the new values of y.
        X : array or DataFrame, optional
            The new rows' regressors, for a model made from arrays.
        missing : {"raise", "drop"}
            What to do about a missing value in the new rows.
        """
        history, time = self._history, self._first_model._arguments.get("time")
        new = read_rows(history.origin, history.tail, new_rows, X, time, missing)
        return _Appended(self, history.then(new, *self._hyper.track(history.state, new.y, new.X)))

    @cached_property
    def _readings(self) -> Readings:
        return self._segmentation.smoothed.readings(self._segmentation.smoothed.traded)

    @cached_property
    def evidence(self) -> Evidence:
        """Whether the mean or the long-run volatility changed, by the default rule, whatever `fit` was asked for."""
        found, search = self._segmentation, self._search.by_default()
        ruling = found.ruling or found.smoothed.ruling(search, found.smoothed.subsets(search)[1], self._readings)
        return evidence(self._sample, self._readings, ruling)

    @cached_property
    def _regimes(self) -> tuple[Floats, Floats, Floats]:
        """A row per regime of coefficients and nu; their slopes in the fit's parameters; 1, or NaN if unidentified."""
        fit, units = self._segmentation.fit, self._hyper.units
        values, slopes = fit.estimates()
        values = np.column_stack([units.coefficients(values[:, :-1]), units.scale * values[:, -1]])
        slopes = np.concatenate([units.stretch @ slopes[:, :-1], units.scale * slopes[:, -1:]], axis=1)
        known = [[*regime.identifies(units.stretch), True] for regime in fit.regimes]
        return values, slopes, np.where(known, 1.0, np.nan)

    @property
    def _hyper_names(self) -> list[str]:
        return _volatility.apart_from(self._sample.x_names, ["p", *_volatility.lag_names(self._hyper.filter.order)])

    @cached_property
    def _names(self) -> Sequence[str]:
        regimes = [f"{name}[{j + 1}]" for j in range(self.n_breaks + 1) for name in self._regime_names]
        return regimes + _volatility.apart_from(regimes, self._hyper_names)

    @cached_property
    def _estimates(self) -> Floats:
        values, _, known = self._regimes
        return np.concatenate([(values * known).ravel(), [self._hyper.filter.change], self._hyper.filter.lags])

    @cached_property
    def _covariance(self) -> Floats:
        (values, slopes, known), hyper, cov_type = self._regimes, self._hyper, self._options["cov_type"]
        size, slopes = values.size, slopes.reshape(values.size, -1)
        result = np.zeros((len(self._names), len(self._names)))
        result[:size, :size] = slopes @ self._segmentation.fit.covariance(cov_type) @ slopes.T * np.outer(known, known)
        likelihood = hyper.likelihood(self._sample.y, self._sample.X)
        result[size:, size:] = hyperparameter_covariance(likelihood, hyper.x, cov_type)
        return result

    @cached_property
    def _fitted(self) -> Floats:
        coefficients = np.repeat(self._regimes[0][:, :-1], np.diff(self._edges), axis=0)
        return (self._sample.X * coefficients).sum(axis=1)

    @property
    def _innovations(self) -> Floats:
        return self._segmentation.fit.innovations()

    @property
    def _changed(self) -> Floats:
        """For each break, the t statistic of the change in each coefficient and in the volatility."""
        values, size = self._regimes[0] * self._regimes[2], self._regimes[0].size
        step = np.diff(np.eye(size).reshape(*values.shape, size), axis=0)
        variances = ((step @ np.nan_to_num(self._covariance[:size, :size])) * step).sum(axis=2)
        return np.nan_to_num(np.diff(values, axis=0) / np.sqrt(np.maximum(variances, 1e-200)))

    @cached_property
    def _date_posteriors(self) -> list[tuple[int, Floats]]:
        readings = self._readings
        if readings.nobs < self.nobs:  # every row needs a probability
            readings = self._segmentation.smoothed.readings(np.arange(self.nobs))
        return readings.date_posteriors(self._breaks) if self._breaks else []

    def breaks_table(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row per break, with the change in each coefficient and the ratio of the long-run volatilities.

        The interval is the equal-tailed one of the date's posterior under Student's t errors, given the breaks on
        either side. A known date is its own interval.
        """
        tails, bounds = [check_alpha(alpha) / 2, 1 - alpha / 2], np.column_stack([self._breaks] * 2).astype(np.int64)
        for row, (first, probabilities) in enumerate(self._date_posteriors if self._dates_estimated else ()):
            bounds[row] = first + np.searchsorted(np.cumsum(probabilities)[:-1], tails)
        values = self._regimes[0] * self._regimes[2]
        sizes = {f"{name} change": np.diff(values[:, j]) for j, name in enumerate(self._sample.x_names)}
        with np.errstate(divide="ignore", invalid="ignore"):
            sizes["volatility ratio"] = values[1:, -1] / values[:-1, -1]
        lower, upper = np.minimum(bounds[:, 0], self._breaks), np.maximum(bounds[:, 1], self._breaks)
        return self._breaks_frame("joint", self._breaks, lower, upper, sizes)

    def regimes_table(self) -> pd.DataFrame:
        """A row per regime: its first and last date, its rows, its coefficients and its long-run ``volatility``."""
        return self._regimes_frame(dict(zip(self._regime_names, (self._regimes[0] * self._regimes[2]).T, strict=True)))

    def _robust_criterion(self, breaks: tuple[int, ...]) -> float:
        readings = self._readings
        if (counts := readings.among_rows(breaks, readings.k + 2)) is None:
            return math.nan
        shift = readings.nobs * math.log(self._hyper.units.scale)
        return readings.criterion(counts, FADING if counts else LASTING) + 2 * shift

    def selection_table(self) -> pd.DataFrame:
        """For each number of breaks m: the normal quasi-likelihood, the criteria (lower is better) and the breaks."""
        partitions, subsets = self._segmentation.partitions, self._segmentation.subsets
        shift = self.nobs * math.log(self._hyper.units.scale)
        columns: dict[str, Any] = {"llf": [partitions.llf(breaks) - shift for breaks in subsets]}
        columns["robust"] = [self._robust_criterion(breaks) for breaks in subsets]
        columns |= {name: [partitions.criterion(breaks, name) + 2 * shift for breaks in subsets] for name in CRITERIA}
        return pd.DataFrame(
            columns | {"breaks": list(map(list, subsets))}, index=pd.Index(list(map(len, subsets)), name="m")
        )

    @cached_property
    def _plain_fits(self) -> list[GARCHResults | None]:
        return _persistence.plain_fits(self._sample, self._edges, self._hyper.filter.order, self._options["cov_type"])

    @property
    def regime_fits(self) -> list[GARCHResults | None]:
        """A plain `GARCH` of each regime alone; None for one that is too short, constant or collinear."""
        return self._plain_fits[1:]

    def persistence_table(self) -> pd.DataFrame:
        """Persistence without breaks against persistence with them, as in the paper's Table 2.

        The rows are ``no breaks`` (plain GARCH), ``random breaks`` (the filter), ``dated breaks`` (one a and b for all
        regimes) and each regime's own GARCH. ``garch_gain`` is a plain GARCH's log-likelihood less that of a constant
        variance; where it is under about 3, the persistence is not identified. ``volatility`` is its long-run
        volatility, and ``smoothed_volatility`` the mean of `long_run_volatility` over the same dates.
        """
        with_breaks, nu = (self.persistence, self._segmentation.fit.lags.sum()), self.long_run_volatility.to_numpy()
        return _persistence.persistence_table(self._sample, self._edges, self._plain_fits, with_breaks, nu)

    def _overview(self, alpha: float) -> Overview:
        model = self._hyper.filter
        found = _display.Findings(
            response=self._sample.y_name,
            sample_facts=self._sample_facts(),
            resid=self._sample.y - self._fitted,
            order=model.order,
            search=self._search,
            bcmix=(model.components, model.recent) if model.components < self.nobs else None,
            cov_type=self._options["cov_type"],
            llf=self.llf,
            evidence=self.evidence,
            regimes=self._regimes[0] * self._regimes[2],
            regime_names=self._regime_names,
            changed=self._changed,
            breaks=self.breaks_table(alpha),
            persistence=self.persistence_table(),
            parameters=self._params_table(alpha),
            notes=fit_notes(self._sample, self._hyper, self._segmentation, self._hyper_names),
            criteria=self.selection_table,
        )
        return _display.overview(found, alpha)

    def _panels(self) -> Sequence[Panel]:
        paths = _display.Paths(
            sample=self._sample,
            breaks=self.breaks_table(),
            evidence=self.evidence,
            edges=self._edges,
            fitted=self._fitted,
            regimes=self._regimes[0] * self._regimes[2],
            smoothed=self.smoothed_params,
            bands=self.smoothed_bands(),
            change_probability=self._segmentation.smoothed.ends,
            conditional_volatility=self._conditional_volatility,
        )
        return _display.panels(paths)

    def _extra_fields(self) -> dict[str, Any]:
        prior = self._hyper.users_prior()
        return {
            "order": self._hyper.filter.order,
            "llf": self.llf,
            "persistence": self.persistence,
            "persistence_table": dict(self.persistence_table().iterrows()),
            "prior": {"z": prior.z, "V": prior.V, "rho": prior.rho, "d": prior.d},
        }


class _Appended(ChangePointGARCHResults):
    """A result whose filter has moved on. What depends on all rows waits until it is asked for."""

    def __init__(self, earlier: ChangePointGARCHResults, history: History) -> None:
        self._first_model, self._hyper, self._search = earlier._first_model, earlier._hyper, earlier._search
        self._options, self._history = earlier._options, history

    @cached_property
    def _sample(self) -> Sample:  # type: ignore[override]
        return self._history.sample()

    @cached_property
    def _model(self) -> Model:  # type: ignore[override]
        model = copy.copy(self._first_model)
        model._sample = self._sample
        return model

    @cached_property
    def _segmentation(self) -> Segmentation:  # type: ignore[override]
        return segment(self._sample.y, self._sample.X, self._hyper, self._search)

    @cached_property
    def _breaks(self) -> tuple[int, ...]:  # type: ignore[override]
        return self._segmentation.breaks

    @cached_property
    def _doubts(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(doubts(self._sample, self._search, self._segmentation))

    def __repr__(self) -> str:
        return (
            f"<ChangePointGARCHResults: {self._first_model.formula or self._first_model.endog_names}, {self.nobs} rows>"
        )
