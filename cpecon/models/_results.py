"""What every Results shares. A subclass supplies arrays and an overview; labels and output come from here."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cpecon._checks import check_alpha
from cpecon._sample.dates import format_date
from cpecon._typing import Floats
from cpecon._warnings import warn
from cpecon.models._base import Model
from cpecon.models._comparisons import Comparisons
from cpecon.report._overview import Overview, Panel
from cpecon.report._plain import plain

if TYPE_CHECKING:
    from os import PathLike

    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


class Results(Comparisons, ABC):
    """A fitted model. It does not change, and computes each statistic when it is first asked for.

    `options` are the arguments of `fit()`. Each of `doubts` is issued as a warning now and repeated in the summary.
    """

    def __init__(self, model: Model, options: Mapping[str, Any], doubts: Sequence[str] = ()) -> None:
        self._model = model
        self._sample = model._sample
        self._options = dict(options)
        self._doubts = (*self._sample.doubts, *doubts)
        for doubt in doubts:
            warn(doubt)

    # A subclass supplies these, mostly as cached properties.

    @property
    @abstractmethod
    def _names(self) -> Sequence[str]:
        """The parameters' names: x[1], x[2], ... by regime, plain x where common to all."""

    @property
    @abstractmethod
    def _estimates(self) -> Floats: ...

    @property
    @abstractmethod
    def _covariance(self) -> Floats: ...

    @property
    @abstractmethod
    def _fitted(self) -> Floats: ...

    @abstractmethod
    def _overview(self, alpha: float) -> Overview:
        """All that the summary and the report say."""

    @abstractmethod
    def _panels(self) -> Sequence[Panel]:
        """The functions that draw the plot, one per panel, the main one first."""

    @property
    def _degrees_of_freedom(self) -> float | None:
        """Of the t distribution for p-values and intervals; None for the normal."""
        return None

    @property
    def _innovations(self) -> Floats:
        """The residuals that should look like white noise if the model is right."""
        return self._sample.y - self._fitted

    @cached_property
    def model(self) -> Model:
        """The model that was fitted."""
        model = copy.copy(self._model)
        model._parameter_names = self._names
        return model

    @property
    def nobs(self) -> int:
        """The number of rows in the estimation sample."""
        return self._sample.nobs

    @property
    def warnings(self) -> list[str]:
        """The reasons to doubt this result that `fit()` warned of."""
        return list(self._doubts)

    def _by_name(self, values: Floats) -> pd.Series:
        return pd.Series(values, index=list(self._names), dtype=float, copy=True)

    @property
    def _errors(self) -> Floats:
        return np.sqrt(np.maximum(self._covariance.diagonal(), 0))

    @property
    def params(self) -> pd.Series:
        """The estimates, named ``x[1]``, ``x[2]``, ... by regime, or plain ``x`` where common to all regimes."""
        return self._by_name(self._estimates)

    @property
    def bse(self) -> pd.Series:
        """The standard errors of `params`."""
        return self._by_name(self._errors)

    @property
    def tvalues(self) -> pd.Series:
        """`params` divided by `bse`. An exact fit gives infinity, or zero for an estimate of zero."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._by_name(np.where(self._estimates == 0, 0.0, self._estimates / self._errors))

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values for the hypothesis that each parameter is zero."""
        from scipy.special import ndtr, stdtr

        lower, df = -np.abs(self.tvalues.to_numpy()), self._degrees_of_freedom
        return self._by_name(2 * (ndtr(lower) if df is None else stdtr(df, lower)))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals for `params` at level 1 - alpha, in columns 0 and 1 as in statsmodels."""
        return pd.DataFrame(self._param_bounds(check_alpha(alpha)), list(self._names), [0, 1])

    def _param_bounds(self, alpha: float) -> Floats:
        from scipy.special import ndtri, stdtrit

        df = self._degrees_of_freedom
        half = -(ndtri(alpha / 2) if df is None else stdtrit(df, alpha / 2)) * self._errors
        return np.column_stack([self._estimates - half, self._estimates + half])

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of `params`."""
        return pd.DataFrame(self._covariance, index=list(self._names), columns=list(self._names), copy=True)

    @property
    def fittedvalues(self) -> pd.Series:
        """The fitted mean at each date."""
        return self._sample.series(self._fitted, "fitted")

    @property
    def resid(self) -> pd.Series:
        """The response less `fittedvalues`."""
        return self._sample.series(self._sample.y - self._fitted, "resid")

    def _sample_facts(self) -> dict[str, Any]:
        """The facts that open every summary."""
        first, last = format_date(self._sample.date(0)), format_date(self._sample.date(-1))
        subject = {"Formula": self._model.formula} if self._model.formula else {"Response": self._model.endog_names}
        return subject | {"Sample": f"{first} to {last}", "Observations": self.nobs}

    def _params_table(self, alpha: float) -> pd.DataFrame:
        """The coefficient table of a summary."""
        bounds, letter = self.conf_int(alpha), "z" if self._degrees_of_freedom is None else "t"
        return pd.DataFrame(
            {
                "coef": self.params,
                "std err": self.bse,
                letter: self.tvalues,
                "p-value": self.pvalues,
                f"[{alpha / 2:g}": bounds[0],
                f"{1 - alpha / 2:g}]": bounds[1],
            }
        )

    def summary(self, alpha: float = 0.05) -> "Summary":
        """The finding and its tables, with intervals at level 1 - alpha.

        The result is a statsmodels ``Summary``: print it, or call ``as_latex()``, ``as_html()`` or ``as_csv()``.
        """
        from cpecon.report._summary import OverviewSummary

        return OverviewSummary(self._overview(check_alpha(alpha)), self._doubts)

    def plot(self, ax: Any = None) -> "Figure":
        """Draw the data and the fit, and return the matplotlib Figure. Given an `ax`, draw the main panel on it."""
        from cpecon.report._plots import draw_panels

        return draw_panels(self._panels(), ax)

    def report(self, path: "str | PathLike[str]", alpha: float = 0.05) -> None:
        """Write one self-contained HTML page: the finding, plot, tables, checks, method, and the code for the fit."""
        from cpecon.report._page import write_report

        write_report(self, path, alpha)

    def _extra_fields(self) -> dict[str, Any]:
        """What `to_dict` holds beyond the common keys. Any NumPy or pandas value will do."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """The result in plain JSON types. Dates become text, and numbers that are not finite become None."""
        fields = {
            "model": type(self._model).__name__,
            "formula": self._model.formula,
            "nobs": self.nobs,
            "start": self._sample.date(0),
            "end": self._sample.date(-1),
            "params": self.params,
            "bse": self.bse,
            "pvalues": self.pvalues,
        }
        fields |= self._break_fields() | self._extra_fields()
        if hasattr(type(self), "evidence"):
            fields["evidence"] = vars(self.evidence)  # type: ignore[attr-defined]
        return plain(fields | {"warnings": self.warnings})

    def _break_fields(self) -> dict[str, Any]:
        return {}

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._model.formula or self._model.endog_names}, {self.nobs} rows>"
