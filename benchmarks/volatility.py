"""GARCH beside arch and scivol, and ChangePointGARCH beside a Markov-switching regression."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from timing import Row, race

from cpecon import GARCH, ChangePointGARCH, CpeconWarning, datasets
from cpecon.simulate import garch


def daily_returns() -> np.ndarray:
    return 100 * np.diff(np.log(datasets.load("sp500")["close"].to_numpy()))


def fit_garch(y: Any, X: Any = None, dist: str = "normal", asymmetric: bool = False) -> tuple[Any, Any, float]:
    res = GARCH(y, X, dist=dist, asymmetric=asymmetric).fit()
    return res.params.to_numpy(), res.bse.to_numpy(), res.llf


def fit_arch(y: Any, dist: str, asymmetric: bool = False) -> tuple[Any, Any, float]:
    from arch import arch_model

    res = arch_model(y, o=int(asymmetric), dist=dist, rescale=False).fit(disp="off")
    return res.params.to_numpy(), res.std_err.to_numpy(), res.loglikelihood


def fit_scivol(y: Any) -> tuple[Any, Any]:
    import scivol

    res = (scivol.GARCH(1, 1) + scivol.Normal()).fit(y, method="qmle")
    return np.asarray(res.params), res.std_errors_robust


def same_estimates(ours: Any, theirs: Any) -> bool:
    """Within a twentieth of a standard error, with standard errors within 2%."""
    return bool((np.abs(ours[0] - theirs[0]) < ours[1] / 20).all() and np.allclose(ours[1], theirs[1], rtol=0.02))


def fit_change_points(y: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CpeconWarning)
        res = ChangePointGARCH(y).fit(progress=False)
    return res, res.bse


def jobs() -> Iterator[Row]:
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    for dist, df in (("normal", None), ("t", 6)):
        y = garch(5000, df=df, seed=0)["y"].to_numpy()
        yield race(
            f"GARCH(1,1), {dist} errors, robust standard errors, n=5,000",
            partial(fit_garch, y, dist=dist),
            "arch",
            partial(fit_arch, y, dist),
            lambda ours, theirs: same_estimates(ours, theirs) and ours[2] >= theirs[2] - 1e-6,
        )
    daily = daily_returns()
    for dist, name in (("normal", "normal"), ("skewt", "skewed t")):
        yield race(
            f"GJR-GARCH(1,1), {name} errors, robust standard errors, daily S&P 500 1950-1969, n=5,000",
            partial(fit_garch, daily[:5000], dist=dist, asymmetric=True),
            "arch",
            partial(fit_arch, daily[:5000], dist, True),
            lambda ours, theirs: same_estimates(ours, theirs) and ours[2] >= theirs[2] - 1e-6,
        )
    y = garch(5000, seed=0)["y"].to_numpy()
    ours = partial(fit_garch, y, np.empty((5000, 0)))
    job = "GARCH(1,1), no mean, robust standard errors, n=5,000"
    yield race(job, ours, "scivol", partial(fit_scivol, y), same_estimates)

    closes = datasets.load("sp500")["close"]["1990":"2009-08-28"].resample("W-FRI").last()
    returns = closes.pct_change().to_numpy()[-1024:]
    yield race(
        "ChangePointGARCH, default fit, weekly S&P 500, n=1,024",
        partial(fit_change_points, returns),
        "statsmodels MarkovRegression",
        lambda: MarkovRegression(returns, 2, switching_variance=True).fit(),
        None,
    )
