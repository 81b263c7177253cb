"""The model of a smooth transition in time: its arguments, and their checks."""

from typing import Any

from cpecon._checks import check_choice
from cpecon.inference._regression.regimes import COV_TYPES
from cpecon.models._one_change import trims
from cpecon.models._partial import PartialModel, changing_columns
from cpecon.models.smooth_transition._misfit import misfits
from cpecon.models.smooth_transition._results import SmoothTransitionResults
from cpecon.models.smooth_transition._shapes import SHAPES
from cpecon.models.smooth_transition._verdict import Verdict

MOST_CELLS = 1e7  # rows times regressors
SPARE_ROWS = 4  # beyond one per parameter


class SmoothTransition(PartialModel):
    """A mean or a regression whose coefficients move smoothly from one regime to another (Boutahar 2011).

    ``y[t] = x[t] @ (beta[1] + (beta[2] - beta[1]) * F(t / n)) + u[t]``, where F goes from 0 to 1 at a `speed` and
    around a `location` that are estimated. Most users start from ``SmoothTransition.from_formula("y ~ 1", data)``.

    Parameters
    ----------
    y : array_like or Series
    X : array_like or DataFrame, optional
        The regressors whose coefficients move. No constant is added. The default is an intercept alone.
    fixed : array_like or names, optional
        Regressors whose coefficients stay as they are. With a formula, terms such as ``"z + lag(y)"``.
    missing : {"raise", "drop"}
        What to do about a missing value inside the sample.
    """

    def __init__(self, y: Any, X: Any = None, *, fixed: Any = None, missing: str = "raise") -> None:
        super().__init__(y, X, fixed=fixed, missing=missing)
        if self._sample.X.size > MOST_CELLS:
            raise ValueError(
                f"SmoothTransition is limited to {MOST_CELLS:,.0f} rows times regressors; the sample has "
                f"{self._sample.X.size:,}. Aggregate the data: a gradual change loses little by that."
            )

    def fit(
        self, transition: str = "logistic", *, trim: float | None = None, cov_type: str = "HAC"
    ) -> SmoothTransitionResults:
        """Estimate the transition by least squares, and compare it with a sudden change and with none.

        Parameters
        ----------
        transition : {"logistic", "exponential"}
            ``1 / (1 + exp(-speed * (t / n - location)))`` for a lasting change, or
            ``1 - exp(-speed * (t / n - location)**2)`` for one that peaks at the location and then reverts.
        trim : float or int, optional
            The least distance from the location to either end, and the shortest change that reverts: a fraction of
            the sample or a number of rows. The default is 0.15, or less if a change is found nearer an end.
        cov_type : {"HAC", "HC", "nonrobust"}
            Standard errors that allow for serial correlation and heteroskedasticity, for the latter, or for neither.

        Raises
        ------
        ValueError
            If an argument is out of range, or the sample is too short for the model.
        """
        check_choice("transition", transition, SHAPES)
        check_choice("cov_type", cov_type, COV_TYPES)
        q = len(changing_columns(self._sample))
        if self.nobs < (needed := self._sample.X.shape[1] + q + 2 + SPARE_ROWS):
            raise ValueError(
                f"The sample has {self.nobs} rows, and this model takes {needed}. Use more data or fewer regressors."
            )
        verdict = Verdict(self._sample, SHAPES[transition], *trims(trim, self.nobs, q))
        options = {"transition": transition, "trim": trim, "cov_type": cov_type}
        return SmoothTransitionResults(self, verdict, options, misfits(verdict))
