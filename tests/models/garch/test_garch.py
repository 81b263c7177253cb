import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from garch_twins import garch_terms, garch_variances, weekly_sp500
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from cpecon import GARCH, CpeconWarning, datasets
from cpecon._kernels.newton_step import newton_step
from cpecon.inference._garch.backtest import coverage_tests
from cpecon.inference._garch.likelihood import GarchObjective
from cpecon.simulate import garch, lai_xing

quiet = pytest.mark.filterwarnings("ignore::cpecon.CpeconWarning")


def startup(y, X):
    resid = y - X @ np.linalg.lstsq(X, y, rcond=None)[0]
    return np.average(resid[:75] ** 2, weights=0.94 ** np.arange(min(75, len(y))))


def terms(theta, y, X, order, start):
    k, (p, q) = X.shape[1], order
    e = y - X @ theta[:k]
    variances = garch_variances(e, theta[k], theta[k + 1 : k + 1 + p], theta[k + 1 + p : k + 1 + p + q], start)
    return garch_terms(e, variances, theta[-1] if len(theta) > k + 1 + p + q else None)


@pytest.mark.parametrize("student", [False, True])
@pytest.mark.parametrize("order", [(1, 1), (1, 0), (2, 3), (3, 1)])
def test_likelihood_and_derivatives_match_the_twin(rng, order, student):
    y, X = rng.standard_normal(61), rng.standard_normal((61, 3))
    X[:20, 1] = X[35:, 1] = 0  # a regressor that the kernel skips in part
    x = np.array([0.1, -0.2, 0.3, 0.4, *rng.uniform(0.05, 0.15, sum(order))] + [0.2] * student)
    objective = GarchObjective(y, X.T.copy(), order, 1.3, student)
    gradient, hessian = objective.derivatives(x)

    def twin(x):
        return terms(objective.natural(x), y, X, order, 1.3)

    assert objective.value(x) == pytest.approx(twin(x).sum(), rel=1e-13)
    np.testing.assert_allclose(objective.scores(x).T, approx_fprime(x, twin, centered=True), atol=1e-6)
    np.testing.assert_allclose(gradient, objective.scores(x).sum(axis=1), atol=1e-10)
    slopes = approx_fprime(x, lambda x: objective.derivatives(x)[0], centered=True)
    np.testing.assert_allclose(hessian, slopes, rtol=1e-6, atol=1e-5)


def test_newton_step_solves_the_quadratic_programme(rng):
    region = np.array([[-np.inf, 0, 0, 0], [np.inf, np.inf, np.inf, 0.5], [0, 1, 1, 1]])
    for _ in range(30):
        root, gradient = rng.standard_normal((4, 6)), 3 * rng.standard_normal(4)
        x, curvature = np.append(0, rng.dirichlet(np.ones(4))[:3] * [1, rng.integers(2), 0.5]), root @ root.T

        def loss(point, x=x, gradient=gradient, curvature=curvature):
            return (point - x) @ curvature @ (point - x) / 2 - gradient @ (point - x)

        cap = optimize.LinearConstraint(region[2], ub=1)
        best = optimize.minimize(loss, x, bounds=region[:2].T, constraints=cap, method="SLSQP", tol=1e-12)
        np.testing.assert_allclose(newton_step(x, gradient, -curvature, region, 1.0)[0], best.x, atol=1e-4)


def test_weekly_sp500_agrees_with_the_paper():
    res = GARCH.from_formula("r ~ lag(r)", weekly_sp500()).fit()
    assert res.persistence == pytest.approx(0.988, abs=0.003)
    assert res.params["alpha[1]"] == pytest.approx(0.147, abs=0.01)
    assert res.params["lag(r)"] == pytest.approx(-0.110, abs=0.01)
    assert res.warnings == []


def maximum(res):
    """The highest log-likelihood that the search found. Only a fit with no persistence may have set a drift aside."""
    return res.llf if res.persistence else res.llf + res._fit.estimate.drift


@quiet
@pytest.mark.parametrize("dist", ["normal", "t"])
@pytest.mark.parametrize("order", [(1, 1), (2, 1), (1, 2), (2, 0)])
def test_likelihood_is_no_lower_than_arch(order, dist):
    arch = pytest.importorskip("arch")
    daily = 100 * datasets.load("sp500")["close"]["1986":"1989"].pct_change().dropna()
    near_integrated, broken = garch(1000, 0.08, 0.919, seed=1)["y"], lai_xing("d", 400, seed=2)["y"]
    noise = garch(300, 0, 0, df=4, seed=3)["y"]
    for y in (daily, near_integrated, broken, noise):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            theirs = arch.arch_model(y, p=order[0], q=order[1], dist=dist, rescale=False).fit(disp="off")
        ours = GARCH(y, order=order, dist=dist).fit()
        assert (maximum(ours) if y is noise else ours.llf) >= theirs.loglikelihood - 1e-4


def test_a_drift_after_a_break_does_not_hide_a_higher_maximum():
    model = GARCH(garch(2500, 0.03, 0.9, df=5, seed=135)["y"] * np.repeat([1, 1.5], [950, 1550]), dist="t")
    assert model.fit().params["alpha[1]"] == pytest.approx(0.03, abs=0.003)  # the lower maximum has 0.013


@quiet
def test_higher_orders_find_maxima_on_a_late_lag(rng):
    for _ in range(15):
        y = rng.standard_normal(200)
        X = np.ones((200, 1))
        rivals = [[y.mean(), (1 - a - b) * y.var(), a, 0, b] for a in (0.002, 0.02) for b in (0.9, 0.97)]
        highest = max(terms(np.array(theta), y, X, (1, 2), startup(y, X)).sum() for theta in rivals)
        assert maximum(GARCH(y, order=(1, 2)).fit()) >= max(highest, maximum(GARCH(y).fit())) - 1e-6


@pytest.mark.parametrize("dist", ["normal", "t"])
def test_errors_and_forecasts_agree_with_arch(dist):
    arch = pytest.importorskip("arch")
    data = 100 * weekly_sp500()
    ours = GARCH.from_formula("r ~ lag(r)", data, dist=dist).fit()
    theirs = arch.arch_model(data["r"], mean="AR", lags=1, dist=dist).fit(disp="off", tol=1e-12)
    np.testing.assert_allclose(ours.params, theirs.params, rtol=1e-3)
    np.testing.assert_allclose(ours.bse, theirs.std_err, rtol=5e-3)
    mine, other = ours.forecast(5), theirs.forecast(horizon=5)
    np.testing.assert_allclose(mine["mean"], other.mean.iloc[-1], rtol=2e-3)
    np.testing.assert_allclose(mine["variance"], other.residual_variance.iloc[-1], rtol=1e-3)
    np.testing.assert_allclose(mine["se"] ** 2, other.variance.iloc[-1], rtol=1e-3)


@pytest.mark.parametrize("dist", ["normal", "t"])
def test_covariances_are_those_of_the_twin(rng, dist):
    X = np.column_stack([np.ones(300), 2 + rng.standard_normal(300)])
    y = X @ [1, 0.5] + 2 * garch(300, 0.3, 0.5, df=6, seed=4)["y"].to_numpy()
    model = GARCH(y, X, dist=dist)
    res, arguments = model.fit(), (y, X, (1, 1), startup(y, X))
    theta = res.params.to_numpy()
    bread = np.linalg.inv(-approx_hess(theta, lambda point: terms(point, *arguments).sum()))
    scores = approx_fprime(theta, terms, args=arguments, centered=True)
    assert res.llf == pytest.approx(terms(theta, *arguments).sum())
    np.testing.assert_allclose(scores.sum(axis=0), 0, atol=1e-3)
    np.testing.assert_allclose(model.fit(cov_type="nonrobust").cov_params(), bread, rtol=1e-3, atol=1e-6)
    np.testing.assert_allclose(res.cov_params(), bread @ scores.T @ scores @ bread, rtol=1e-3, atol=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [1e-6, 100, 1e9])
def test_units_do_not_matter(scale):
    y = weekly_sp500()["r"]
    plain, scaled = GARCH(y, dist="t").fit(), GARCH(scale * (y + 3), dist="t").fit()
    np.testing.assert_allclose(scaled.params.iloc[1:], plain.params.iloc[1:] * [scale**2, 1, 1, 1], rtol=1e-6)
    np.testing.assert_allclose(scaled.pvalues.iloc[1:], plain.pvalues.iloc[1:], atol=1e-7)
    assert scaled.llf == pytest.approx(plain.llf - len(y) * np.log(scale))


def test_variance_forecasts_of_higher_order_follow_the_recursion():
    res = GARCH(garch(3000, [0.1, 0.15], [0.2, 0.4], seed=5)["y"], order=(2, 2)).fit()
    omega, *lags = res.params.iloc[1:]
    squares, variances = list(res.resid**2), list(res.conditional_volatility**2)
    for _ in range(6):
        variances.append(omega + np.dot(lags, [squares[-1], squares[-2], variances[-1], variances[-2]]))
        squares.append(variances[-1])
    assert min(lags) > 0
    np.testing.assert_allclose(res.forecast(6)["variance"], variances[-6:])
    assert res.forecast(2000)["volatility"].iloc[-1] == pytest.approx(res.long_run_volatility)


def test_value_at_risk_holds_its_level_only_with_the_right_tails():
    y = garch(20_000, df=4, seed=6)["y"]
    right, wrong = GARCH(y, dist="t").fit(), GARCH(y).fit()
    assert right.params["nu"] == pytest.approx(4, abs=0.4)
    assert right.backtest(0.01)["joint_pvalue"] > 0.01 > wrong.backtest(0.01)["coverage_pvalue"]
    step = wrong.forecast(alpha=0.01).iloc[0]
    assert step["value_at_risk"] == pytest.approx(-stats.norm.ppf(0.01, step["mean"], step["volatility"]))


def test_coverage_tests_are_likelihood_ratios():
    hits = np.array([0] * 40 + [1, 1, 1] + [0] * 50 + [1] + [0] * 6)
    found = coverage_tests(-2.0 * hits, np.ones(100), 0.01)
    kupiec = 2 * (stats.binom.logpmf(4, 100, 0.04) - stats.binom.logpmf(4, 100, 0.01))
    pairs = stats.chi2_contingency([[93, 2], [2, 2]], correction=False, lambda_="log-likelihood")
    assert found["coverage_statistic"] == pytest.approx(kupiec)
    assert found["independence_pvalue"] == pytest.approx(pairs.pvalue)
    assert coverage_tests(np.zeros(50), np.ones(50), 0.05)["independence_statistic"] == 0


@quiet
@pytest.mark.parametrize("dist", ["normal", "t"])
def test_hard_series_give_finite_results(rng, dist):
    crash = datasets.load("sp500")["close"]["1987"].pct_change().dropna()
    zeros = np.concatenate([rng.standard_normal(40), np.zeros(30), rng.standard_normal(40)])
    for y in (crash, zeros, zeros[:70], rng.standard_normal(12), np.eye(1, 50, 20)[0]):
        res = GARCH(y, dist=dist).fit()
        assert np.isfinite([res.llf, *res.params, *res.bse, *res.value_at_risk(), *res.forecast(3).stack()]).all()
        assert "GARCH(1, 1)" in str(res.summary())


def test_prices_and_runs_of_zeros_warn(rng):
    with pytest.warns(CpeconWarning, match="looks like a price"):
        GARCH(datasets.load("sp500")["close"]["2005"]).fit()
    with pytest.warns(CpeconWarning) as caught:
        GARCH(np.concatenate([rng.standard_normal(40), np.zeros(30), rng.standard_normal(40)])).fit()
    assert any("constant from 40 to 69" in str(warning.message) for warning in caught)


@quiet
def test_summary_says_when_shocks_do_not_matter():
    y = np.tile([3.0, -0.1, -3.0, 0.1], 50)
    assert "not identified" in " ".join(str(GARCH(y).fit().summary()).split())


def test_results_pickle_print_and_plot():
    res = GARCH.from_formula("r ~ lag(r)", weekly_sp500(), dist="t").fit()
    copy = pickle.loads(pickle.dumps(res))
    pd.testing.assert_frame_equal(copy.forecast(2), res.forecast(2))
    assert json.loads(json.dumps(copy.to_dict()))["params"]["nu"] == res.params["nu"]
    assert len(res.plot().axes) == 2


def test_no_regressors_and_clashing_names():
    data = garch(300, seed=7).assign(omega=lambda frame: frame["volatility"])
    assert list(GARCH.from_formula("y ~ 0", data).fit().bse.index) == ["omega", "alpha[1]", "beta[1]"]
    assert GARCH.from_formula("y ~ omega", data).fit().params.index.is_unique


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: GARCH(y, order=1), "order is a pair"),
        (lambda y: GARCH(y, order=(0, 1)), "at least 1"),
        (lambda y: GARCH(y, order=(1, 50)), "limited to 20"),
        (lambda y: GARCH(y, dist="cauchy"), "dist must be"),
        (lambda y: GARCH(y[:6]), "at least 10 rows"),
        (lambda y: GARCH(y, 2 * y).fit(), "exactly"),
        (lambda y: GARCH(y).fit(cov_type="HAC"), "cov_type"),
        (lambda y: garch(10, 0.5, 0.6), "sum to less than 1"),
        (lambda y: garch(10, df=2), "df must exceed 2"),
        (lambda y: lai_xing("f"), "scenario"),
    ],
)
def test_bad_input_is_named(rng, call, message):
    with pytest.raises(ValueError, match=message):
        call(rng.standard_normal(100))


def test_simulators_follow_their_recursions():
    data = garch(200, [0.1, 0.05], 0.7, omega=0.3, seed=8)
    twin = garch_variances(data["y"].to_numpy(), 0.3, [0.1, 0.05], [0.7], 2.0)
    np.testing.assert_allclose(data["volatility"][100:] ** 2, twin[100:])
    design = lai_xing("d", 40_000, seed=8)
    moments = design.groupby("regime")["y"].agg(["size", "mean", "std"])
    expected = [[10_000, -0.5, 0.5], [10_000, 0.5, 0.75], [10_000, 0, 0.6], [10_000, -0.5, 0.8]]
    np.testing.assert_allclose(moments, expected, atol=0.03)
