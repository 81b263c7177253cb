"""The model of one break in a trend: its arguments, and their checks."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from cpecon._checks import check_choice, check_count, check_positive
from cpecon._sample.columns import as_floats
from cpecon._sample.sample import LARGEST, SMALLEST
from cpecon._typing import Floats
from cpecon.inference._arma.errors import Arma, Order, largest_root
from cpecon.models._known_breaks import known_positions, only_one_way
from cpecon.models._one_change import is_smooth, trims
from cpecon.models._partial import PartialModel, changing_columns
from cpecon.models.trend_break._misfit import misfits
from cpecon.models.trend_break._prior import prior_weights
from cpecon.models.trend_break._results import TrendBreakResults
from cpecon.models.trend_break._steps import Dating, Given
from cpecon.models.trend_break._trend import Trend
from cpecon.models.trend_break._verdict import Verdict

MOST_LAGS = 24
MOST_CELLS = 3e7  # rows times regressors; each takes some 150 bytes at the peak
SPARE_ROWS = 3  # beyond one per parameter


class TrendBreak(PartialModel):
    """A trend that breaks at most once, with stationary ARMA errors (Shiohama 2004).

    ``y[t] = z[t] @ beta[1] + u[t]`` up to the break and ``z[t] @ beta[2] + u[t]`` after it. Most users start from
    ``TrendBreak.from_formula("y ~ trend(1)", data)``, which takes `arma`, `kink` and `fixed` too.

    Parameters
    ----------
    y : array_like or Series
    X : array_like or DataFrame, optional
        The deterministic regressors z. No constant or trend is added. The default is an intercept alone.
    arma : (p, q) or "auto"
        The order of the errors. "auto" chooses it by BIC, up to (4, 2).
    kink : bool
        Make the two trends meet at the break. By default the trend may jump there.
    fixed : array_like or names, optional
        Regressors whose coefficients do not break, such as ``"C(quarter)"``.
    missing : {"raise", "drop"}
        What to do about a missing value inside the sample.
    """

    def __init__(
        self,
        y: Any,
        X: Any = None,
        *,
        arma: tuple[int, int] | str = "auto",
        kink: bool = False,
        fixed: Any = None,
        missing: str = "raise",
    ) -> None:
        super().__init__(y, X, fixed=fixed, missing=missing)
        if not isinstance(kink, bool | np.bool_):
            raise ValueError(f"kink must be True or False, not {kink!r}.")
        self._order, self._kink = _order(arma), bool(kink)
        self._arguments = {"arma": arma, "kink": kink}
        if self._sample.X.size > MOST_CELLS:
            raise ValueError(
                f"TrendBreak is limited to {MOST_CELLS:,.0f} rows times regressors; the sample has "
                f"{self._sample.X.size:,}. Aggregate the data, or use BreakRegression with n_breaks=1."
            )
        if kink:
            self._check_kink()

    def _check_kink(self) -> None:
        sample, changing = self._sample, changing_columns(self._sample)
        if sample.intercept not in changing or len(changing) < 2:
            raise ValueError("A kink needs an intercept and a trend that both break, as in 'y ~ trend(1)'.")
        for j in changing:
            if j != sample.intercept and not is_smooth(sample.X[:, [j]]):
                raise ValueError(
                    f"A kink joins two smooth trends, but {sample.x_names[j]!r} is not smooth. Name it in fixed=, or "
                    "drop kink=True."
                )

    def fit(
        self,
        n_breaks: int | None = None,
        method: str = "bayes",
        likelihood: str = "exact",
        *,
        trim: float | None = None,
        breaks: Any = None,
        break_dates: Any = None,
        prior: Any = None,
        coefficients: Any = None,
        ar: Any = None,
        ma: Any = None,
        sigma2: float | None = None,
    ) -> TrendBreakResults:
        """Decide whether the trend broke, date the break, and estimate both regimes and the errors.

        Parameters
        ----------
        n_breaks : {None, 0, 1}
            By default there is a break if the likelihood ratio, less an allowance for persistent errors, and a
            heteroskedasticity-robust Wald test both find one. See the result's `evidence`.
        method : {"bayes", "ml"}
            Date the break by the posterior mean, which has the lower mean squared error, or by maximum likelihood.
        likelihood : {"exact", "whittle"}
            The Gaussian likelihood, or the paper's approximation to it.
        trim : float or int, optional
            The shortest regime, as a fraction of the sample or a number of rows. The default is 0.15, or less if a
            break is found nearer an end.
        breaks : int, optional
            A known break, as the number of estimation-sample rows before the change.
        break_dates : date, optional
            A known break, as the last date of the old regime.
        prior : Series, dict, array_like or callable, optional
            Weights for the last date of the old regime: by date, where dates left out get none; one for each row; or
            a function of the break fraction, such as ``scipy.stats.beta(2, 2).pdf``. The default is uniform. It bears
            on the posterior, and not on whether there is a break.
        coefficients : array_like of shape (2, k), optional
            Known coefficients before and after the break, in the order of `exog_names`. They imply ``n_breaks=1``.
        ar, ma : array_like, optional
            Known coefficients of the errors, ``u[t] = ar[0] u[t-1] + ... + e[t] + ma[0] e[t-1] + ...``.
        sigma2 : float, optional
            The known variance of e. It needs `ar` or `ma`, or ``arma=(0, 0)``.

        Raises
        ------
        ValueError
            If an argument is out of range, or the sample is too short for the model.
        """
        options = {name: value for name, value in locals().items() if name != "self"}
        check_choice("method", method, ("bayes", "ml"))
        check_choice("likelihood", likelihood, ("exact", "whittle"))
        only_one_way(n_breaks=n_breaks, breaks=breaks, break_dates=break_dates)
        sample, columns, given = self._sample, changing_columns(self._sample), self._given(coefficients, ar, ma, sigma2)
        self._check_length(given)
        least, known = len(columns) if given.coefficients is None else 1, None
        if breaks is not None or break_dates is not None:
            only_one_way(prior=prior, breaks=breaks, break_dates=break_dates)
            known = known_positions(sample, breaks, break_dates, least)
            n_breaks = len(known)
        if n_breaks is not None and check_count("n_breaks", n_breaks) > 1:
            raise ValueError(f"TrendBreak fits 0 or 1 break, not {n_breaks}. For several, use BreakRegression.")
        if given.coefficients is not None:
            if n_breaks == 0:
                raise ValueError("coefficients describe two regimes, so n_breaks cannot be 0. Drop one of the two.")
            n_breaks = 1
        shortest, near_ends = trims(trim, self.nobs, least)
        if given.coefficients is not None:
            near_ends = None
        if prior is not None:
            # A prior says where to look, so the default trim gives way to it.
            shortest, near_ends = near_ends or shortest, None
            prior = options["prior"] = prior_weights(sample, prior, shortest)
        options |= {name: np.asarray(options[name]).tolist() for name in ("coefficients", "ar", "ma")}
        usual = Dating(sample, columns, self._order, self._kink, shortest, likelihood != "exact", given, prior)
        verdict = Verdict(usual, near_ends)

        position: int | None
        if known:
            dating, position, errors = usual, known[0], usual.errors(known[0])
        elif verdict.accepted if n_breaks is None else n_breaks:
            dating, position = verdict.dating, verdict.dating.position(method)
            errors = dating.errors_at(position)
        else:
            dating, position, errors = usual, None, usual.unbroken
        trend = Trend(dating, position, errors.arma)
        doubts = misfits(dating, trend, errors, not known, verdict.missing_trend if n_breaks is None else None)
        return TrendBreakResults(self, verdict, dating, trend, errors, options, doubts)

    def _check_length(self, given: Given) -> None:
        q = len(changing_columns(self._sample))
        order = given.arma.order if given.arma else self._order or (1, 0)
        needed = SPARE_ROWS + 2 * sum(order) + (self._sample.X.shape[1] + q) * (given.coefficients is None)
        if self.nobs < needed:
            raise ValueError(
                f"The sample has {self.nobs} rows, and this model with errors of order {order} takes {needed}. Use "
                "more data, fewer regressors or a lower order in arma."
            )

    def _given(self, coefficients: Any, ar: Any, ma: Any, sigma2: Any) -> Given:
        arma = None
        if ar is not None or ma is not None:
            arma = Arma(_lag_coefficients("ar", ar, 1), _lag_coefficients("ma", ma, -1))
            if self._order not in (None, arma.order):
                raise ValueError(f"ar and ma are of order {arma.order}, but the model has arma={self._order}. Drop it.")
        if sigma2 is not None:
            sigma2 = check_positive("sigma2", sigma2)
            if not SMALLEST**2 < sigma2 < LARGEST**2:
                raise ValueError(f"sigma2={sigma2:g} is out of range. Rescale the data.")
            if arma is None and self._order != (0, 0):
                raise ValueError("sigma2 can be given only with the rest of the errors: pass ar or ma, or arma=(0, 0).")
        return Given(None if coefficients is None else self._known_coefficients(coefficients), arma, sigma2)

    def _known_coefficients(self, coefficients: Any) -> Floats:
        known, names, fixed = as_floats("coefficients", coefficients), self._sample.x_names, list(self._sample.fixed)
        known = known[:, None] if known.ndim == len(names) == 1 else known
        if known.shape != (2, len(names)) or not (np.abs(known) < LARGEST).all():
            raise ValueError(f"coefficients must be two rows of finite numbers, a row per regime, for {names}.")
        if self._kink:
            raise ValueError("Known coefficients settle where the trends meet. Drop kink=True.")
        if (known[0] == known[1]).all() or (known[0, fixed] != known[1, fixed]).any():
            raise ValueError("The two rows of coefficients must differ, and only in regressors that are not fixed.")
        return np.array(known)


def _order(arma: Any) -> Order | None:
    if arma is None or (isinstance(arma, str) and arma == "auto"):
        return None
    if not (isinstance(arma, Sequence) and len(arma) == 2 and all(isinstance(lags, Integral) for lags in arma)):
        raise ValueError(f'arma must be an order (p, q), such as (1, 0), or "auto"; not {arma!r}.')
    p, q = (check_count("Each order in arma", lags, 0, MOST_LAGS) for lags in arma)
    return p, q


def _lag_coefficients(name: str, values: Any, sign: int) -> Floats:
    """Check the known AR (sign 1) or MA (sign -1) coefficients."""
    lags = np.empty(0) if values is None else np.array(as_floats(name, values), ndmin=1)
    if lags.ndim != 1 or len(lags) > MOST_LAGS or not np.isfinite(lags).all():
        raise ValueError(f"{name} must be a list of at most {MOST_LAGS} finite numbers, such as [0.8].")
    if largest_root(sign * lags) > 1 - 1e-6:
        kind = "stationary. For a unit root, fit the differences" if sign > 0 else "invertible. Invert its roots"
        raise ValueError(f"{name}={lags.tolist()} is not {kind}.")
    return lags
