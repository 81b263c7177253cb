"""The model, its fit, and the refit over a moving window."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from cpecon._checks import check_choice, check_count
from cpecon._progress import counter, silenced
from cpecon.inference._newton import COV_TYPES
from cpecon.models import _volatility
from cpecon.models._volatility_model import VolatilityModel
from cpecon.models.change_point_garch import _steps
from cpecon.models.change_point_garch._history import History
from cpecon.models.change_point_garch._refits import AdaptiveFilter, RollingFilter
from cpecon.models.change_point_garch._results import ChangePointGARCHResults
from cpecon.models.change_point_garch._segmentation import segment
from cpecon.models.change_point_garch._settings import Estimation, Search, fewest_rows

MOST_ROWS, MOST_REGRESSORS = 1_000_000, 25
MOST_ADAPTIVE_ROWS = 50_000_000  # filtered anew over all updates


class ChangePointGARCH(VolatilityModel):
    """A regression with GARCH errors whose coefficients and long-run volatility jump together (Lai and Xing 2013).

        y[t] = x[t]'beta[t] + nu[t] w[t],    w[t] = sqrt(h[t]) z[t],    z[t] standard normal
        h[t] = 1 - sum of a - sum of b + sum of a[i] w[t-i]^2 + sum of b[j] h[t-j]

    At each date, with probability p, beta and nu are drawn afresh. So a and b measure only the clustering of volatility
    that breaks do not explain.

    Parameters
    ----------
    y : array or Series
        Returns, in any unit. At most 1,000,000 rows.
    X : array or DataFrame, optional
        At most 25 regressors. The default is an intercept.
    order : (int, int)
        The number of coefficients a and of coefficients b.
    missing : {"raise", "drop"}
        What to do about a missing value inside the sample.
    """

    def __init__(self, y: Any, X: Any = None, *, order: tuple[int, int] = (1, 1), missing: str = "raise") -> None:
        super().__init__(y, X, missing=missing)
        self._order, (n, k) = _volatility.check_order(order), self.exog.shape
        _volatility.check_rows(self._sample, self._fewest_rows, "ChangePointGARCH")
        if n > MOST_ROWS or k > MOST_REGRESSORS:
            raise ValueError(
                f"ChangePointGARCH is limited to {MOST_ROWS:,} rows and {MOST_REGRESSORS} regressors; the sample has "
                f"{n:,} and {k}. Use fewer, or the faster GARCH or BreakRegression."
            )

    @property
    def _fewest_rows(self) -> int:
        return fewest_rows(self.exog.shape[1], self._order)

    def _estimation(self, rows: int, options: Mapping[str, Any]) -> Estimation:
        return Estimation.checked(rows, self.exog.shape[1], self._order, options)

    def fit(
        self,
        n_breaks: int | None = None,
        *,
        breaks: Any = None,
        break_dates: Any = None,
        penalty: float | None = None,
        max_breaks: int = 20,
        trim: float | None = None,
        select: str = "robust",
        search: str = "best",
        components: int | None = 20,
        recent: int | None = None,
        prior_window: int | None = None,
        p: float | None = None,
        a: float | Sequence[float] | None = None,
        b: float | Sequence[float] | None = None,
        prior: Mapping[str, Any] | None = None,
        cov_type: str = "HC",
        progress: bool = True,
    ) -> ChangePointGARCHResults:
        """Estimate the hyperparameters, filter and smooth, then date the breaks and fit each regime.

        Parameters
        ----------
        n_breaks : int, optional
            The number of breaks to date. The default chooses it from 0 to `max_breaks`. The filter, the smoother and
            the forecasts do not depend on it.
        breaks, break_dates : optional
            Known breaks, as counts of the rows before each or as the last dates of the old regimes.
        penalty : float, optional
            C_n of (4.3), in place of `select`: what each regime must add to the normal log-likelihood.
        max_breaks : int
            At most 100.
        trim : float or int, optional
            The shortest regime, as a fraction or in rows. The default is 10 rows, or 3 per parameter if that is more.
        select : {"robust", "bic", "mbic"}
            ``"bic"`` and the modified ``"mbic"`` are the paper's. They assume normal, uncorrelated errors.
            ``"robust"`` tests for a break against GARCH with Student's t errors and an AR(1) term, and if there is one
            chooses their number by BIC.
        search : {"best", "ranked", "paper"}
            For each number of breaks, take the most probable set of the smoother's candidates, or those at which it
            moves most. ``"paper"`` ranks them by (4.1) and (4.2) as printed, which depend on the data's units.
        components : int or None
            M, the possible starts of the current regime that the filter keeps. None keeps all, which is exact and is
            limited to 5,000 rows.
        recent : int, optional
            m, the latest starts that are always kept. The default is 10, or half of `components` if that is less.
        prior_window : int, optional
            L. The prior is matched to least squares in every run of L + 1 rows. The default is 30, or 3 per regressor
            if that is more, and at most a third of the sample.
        p, a, b : optional
            Values to use in place of estimates. Give a and b together.
        prior : dict, optional
            ``z``, ``V``, ``rho`` and ``d``, in the units of the data, to use in place of estimates.
        cov_type : {"HC", "nonrobust"}
            The sandwich, or the inverse of the observed information.
        progress : bool
            Whether a fit that takes over a second shows a counter on a terminal.

        Raises
        ------
        ValueError
            If an argument is out of range, or the regressors fit the response exactly.
        """
        options = {name: value for name, value in locals().items() if name not in ("self", "progress")}
        check_choice("cov_type", cov_type, COV_TYPES)
        y, X = self.endog, self.exog
        estimation = self._estimation(self.nobs, options)
        rule = Search.checked(self._sample, self._order, options)
        with silenced(not progress), counter(type(self).__name__, "passes") as tick:
            hyper = _steps.find_hyperparameters(y, X, estimation, tick)
            history = History.begin(self._sample, *hyper.track(hyper.filter.start(), y, X))
            segmentation = segment(y, X, hyper, rule, tick)
        return ChangePointGARCHResults(self, hyper, history, rule, segmentation, options)

    def rolling(
        self,
        window: int,
        every: int = 20,
        alpha: float = 0.05,
        *,
        components: int | None = 20,
        recent: int | None = None,
        prior_window: int | None = None,
        progress: bool = True,
    ) -> pd.DataFrame:
        """One-step forecasts out of sample, with hyperparameters refitted over a moving window (Section 6).

        Parameters
        ----------
        window : int
            The rows that each refit uses. Forecasts start after the first `window` rows.
        every : int
            The rows between refits. The filter takes in each row as it comes.
        alpha : float
            The probability that the loss exceeds the value at risk.
        components, recent, prior_window, progress
            As in `fit`.

        Returns
        -------
        DataFrame
            For each date, the ``actual`` value; its ``mean``, ``volatility``, ``value_at_risk`` and ``log_density``
            from earlier rows alone; whether there was a ``violation``; and the ``p`` and ``persistence`` in use.
        """
        window = self._check_window("window", window)
        forecasts = RollingFilter(self._sample, window, self._estimation(window, locals()))
        return self._out_of_sample(window, every, alpha, forecasts, progress)

    def adaptive(
        self,
        first: int,
        every: int = 1,
        alpha: float = 0.05,
        *,
        components: int | None = 20,
        recent: int | None = None,
        prior_window: int | None = None,
        progress: bool = True,
    ) -> pd.DataFrame:
        """The adaptive filter of Section 2.3: one pass, whose p, a and b are updated from all earlier rows.

        Parameters
        ----------
        first : int
            n0, the rows that the hyperparameters are first fitted to in full.
        every : int
            The rows between updates. Each moves a and b by one Newton step, and p along the grid 2^j / n. It filters
            the earlier rows anew, so the time is quadratic in the rows.
        alpha, components, recent, prior_window, progress
            As in `rolling`.

        Returns
        -------
        DataFrame
            The columns of `rolling`, then the filtered coefficients and ``long_run_volatility`` given the rows up to
            and including each date.
        """
        first, n = self._check_window("first", first), self.nobs
        if (work := (n * n - first * first) // 2) > check_count("every", every, 1) * MOST_ADAPTIVE_ROWS:
            least = work // MOST_ADAPTIVE_ROWS + 1
            raise ValueError(f"The adaptive filter's time is quadratic in the {n:,} rows. Use every={least} or more.")
        forecasts = AdaptiveFilter(self._sample, first, self._estimation(first, locals()))
        return self._out_of_sample(first, every, alpha, forecasts, progress)
