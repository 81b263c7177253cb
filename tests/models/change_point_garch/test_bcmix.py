"""The filter, the smoother and the segmentation of the change-point GARCH model, against enumeration."""

from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from garch_twins import all_regimes, bcmix, enumerate_partitions, garch_terms, garch_variances
from interrupts import assert_interruptible
from scipy import stats
from scipy.special import digamma, polygamma
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from cpecon._kernels import bcmix as kernel
from cpecon._kernels.bcmix_trace import summarise
from cpecon.inference._garch.likelihood import Units
from cpecon.models.change_point_garch._bcmix import Filter, Prior
from cpecon.models.change_point_garch._bcmix_hyperparameters import FilterLikelihood, estimate, moment_prior
from cpecon.models.change_point_garch._bcmix_predictive import Outlook, Predictive
from cpecon.models.change_point_garch._bcmix_segments import best_subsets
from cpecon.models.change_point_garch._garch_regimes import Regime, RegimeFit, RegimeLikelihood
from cpecon.simulate import lai_xing

P = 0.15
ORDERS = [([0.2], [0.5]), ([0.3], []), ([0.1, 0.2], [0.3, 0.1, 0.2])]


def problem(rng, n, k, a, b, components=None, recent=1):
    X = np.column_stack([np.ones(n), rng.standard_normal((n, 2))])[:, :k].copy()
    y = rng.standard_normal(n) * np.where(np.arange(n) < n // 2, 0.5, 2) + (np.arange(n) > n // 4)
    root = rng.standard_normal((k, k + 2))
    prior = (rng.standard_normal(k) / 3, root @ root.T / 4, 5.0, 4.5)
    model = Filter(Prior(*prior), P, np.array(a + b), (len(a), len(b)), components or n, recent)
    return y, X, model, all_regimes(y, X, prior, a, b)


@pytest.mark.parametrize("k", [0, 1, 3])
@pytest.mark.parametrize(("a", "b"), ORDERS)
def test_exact_filter_and_smoother_match_enumeration(rng, k, a, b):
    n = 9
    y, X, model, regimes = problem(rng, n, k, a, b)

    def moments(partitions, t):
        """The means of the coefficients, nu^2, log nu^2, its square, and the square of the coefficients' sum."""
        total = 0
        for edges, probability in partitions.items():
            _, z, V, scale, freedom = regimes[next(span for span in pairwise(edges) if span[1] > t)]
            v, log = scale / (freedom - 2), np.log(scale / 2) - digamma(freedom / 2)
            second = log**2 + polygamma(1, freedom / 2), z.sum() ** 2 + v * V.sum()
            total = total + probability * np.array([*z, v, log, *second])
        return total

    [(_, trace, density)] = model.traces(model.start(), y, X)
    for t in range(n):
        llf, partitions = enumerate_partitions(regimes, t + 1, P)
        assert density[: t + 1].sum() == pytest.approx(llf, rel=1e-12)
        np.testing.assert_allclose(
            summarise(trace, k)[t, [*range(3, 3 + k), 2]], moments(partitions, t)[: k + 1], rtol=1e-9
        )

    smoothed, ends = model.smooth(y, X)
    true = np.array([moments(partitions, t) for t in range(n)])
    changes = [sum(weight for edges, weight in partitions.items() if t in edges) for t in range(1, n)]
    np.testing.assert_allclose(ends, [*changes, P], atol=1e-11)
    np.testing.assert_allclose(np.column_stack([smoothed.coefficients, smoothed.variance]), true[:, : k + 1], atol=1e-9)
    np.testing.assert_allclose(smoothed.log_variance, [true[:, -3], np.sqrt(true[:, -2] - true[:, -3] ** 2)], atol=1e-9)
    variance = true[:, -1] - true[:, :k].sum(axis=1) ** 2
    np.testing.assert_allclose(smoothed.deviations(np.ones((1, k)))[:, 0] ** 2, variance, atol=1e-9)


@pytest.mark.parametrize(("components", "recent"), [(2, 1), (5, 2), (7, 6), (8, 3)])
def test_bounded_filter_matches_the_twin_in_one_go_or_in_pieces(rng, components, recent):
    y, X, model, regimes = problem(rng, 22, 2, [0.2], [0.5], components, recent)
    densities, weights = bcmix(regimes, 22, P, components, recent)
    state, found = model.advance(model.start(), y, X)
    kept = {int(start): weight for start, weight in state.table[[kernel.START, kernel.WEIGHT]].T if weight > -1e299}
    np.testing.assert_allclose(found, densities, rtol=1e-10)
    assert kept == pytest.approx(weights)
    stepped = model.start()
    for t in range(22):
        stepped, last = model.advance(stepped, y[t : t + 1], X[t : t + 1])
        assert last[0] == found[t]


def test_smoother_over_several_blocks_matches_the_product_of_regimes(rng):
    n = 26
    y, X, model, regimes = problem(rng, n, 1, [0.2], [0.5], components=4)
    weight = {(i, j): np.exp(regime[0]) * P * (1 - P) ** (j - i - 1) for (i, j), regime in regimes.items()}
    forward, backward = np.eye(1, n + 1)[0], np.eye(1, n + 1, n)[0]
    for t in range(1, n + 1):
        forward[t] = sum(forward[i] * weight[i, t] for i in range(t))
        backward[n - t] = sum(weight[n - t, j] * backward[j] for j in range(n - t + 1, n + 1))
    np.testing.assert_allclose(model.smooth(y, X)[1][:-1], (forward * backward)[1:-1] / forward[n], atol=1e-11)


def test_bounded_smoother_is_close_to_the_exact_one():
    y, X = lai_xing("d", seed=1)["y"].to_numpy(), np.ones((1000, 1))
    model = Filter(moment_prior(y, X, 30), 0.004, np.array([0.1, 0.3]), (1, 1), 20, 10)
    (near, ends), (exact, true_ends) = model.smooth(y, X), replace(model, components=1000).smooth(y, X)
    assert 0 < np.abs(ends - true_ends).max() < 0.01
    np.testing.assert_allclose(near.variance, exact.variance, rtol=0.03)


def test_information_is_the_curvature_of_the_likelihood_in_nu(rng):
    model, w = problem(rng, 2, 1, [0.3], [0.5])[2], lai_xing("a", 5000, 0.3, 0.5, seed=3)["y"].to_numpy()
    slopes = np.log(garch_variances(w, 0.2 * 1.001, [0.3], [0.5], 1) / garch_variances(w, 0.2, [0.3], [0.5], 1)) / 0.001
    assert model.information() == pytest.approx(np.mean(slopes**2), rel=0.05)
    assert replace(model, lags=np.array([0, 0.5])).information() == pytest.approx(1)


@pytest.mark.parametrize("components", [3, 20])
def test_one_pass_gives_the_replay_at_another_probability(rng, components):
    y, X = rng.standard_t(2, 300) * np.repeat([1, 30, 1], 100), np.ones((300, 1))
    model = Filter(Prior(np.zeros(1), np.eye(1), 6.0, 5.0), 0.02, np.array([0.1, 0.6]), (1, 1), components, 2)
    drops, ratios = np.empty(300, np.intp), np.empty(300)
    terms = model.densities(y, X, 0.02, model.lags, drops, False, rival=0.03, ratios=ratios)
    np.testing.assert_allclose(terms + np.log(ratios), model.densities(y, X, 0.03, model.lags, drops, True), rtol=1e-10)


def test_best_subsets_match_brute_force(rng):
    n = 16
    y, X, model, regimes = problem(rng, n, 2, [0.2], [0.5])
    candidates, subsets = [3, 4, 6, 8, 9, 12, 13], []
    for m in range(6):
        spans = {breaks: list(pairwise((0, *breaks, n))) for breaks in combinations(candidates, m)}
        scores = {breaks: sum(regimes[span][0] for span in spans[breaks]) for breaks in spans}
        allowed = [breaks for breaks in spans if min(j - i for i, j in spans[breaks]) >= 3]
        subsets += [max(allowed, key=scores.get)] if allowed else []
    assert list(best_subsets(model, y, X, candidates, 3, 5)) == subsets


def test_predictive_law_is_the_filters_own_density(rng):
    y, X, model, _ = problem(rng, 12, 2, [0.1, 0.2], [0.4], components=5)
    state, x = model.advance(model.start(), y, X)[0], np.array([1, 0.7])
    angles = np.linspace(-1.56, 1.56, 3001)
    values = 3 * np.tan(angles)
    mass = np.exp([model.advance(state, np.array([value]), x[None])[1][0] for value in values])
    mass *= 3 / np.cos(angles) ** 2 * (angles[1] - angles[0])
    outlook = Outlook(model, state)
    law = outlook.law(x)
    assert mass.sum() == pytest.approx(1, abs=1e-8)
    assert law.mean[0] == pytest.approx(mass @ values, abs=1e-6) == outlook.coefficients @ x
    assert law.variance[0] == pytest.approx(mass @ (values - law.mean) ** 2, rel=1e-4)
    assert law.variance[0] == pytest.approx(outlook.variances(1)[0] + x @ outlook.covariance() @ x)
    assert outlook.variances(300)[-1] == pytest.approx(model.prior.variance)
    for probability in (0.001, 0.05, 0.5, 0.9):
        below = np.interp(law.quantile(probability)[0], values, np.cumsum(mass) - mass / 2)
        assert below == pytest.approx(probability, rel=1e-3)


@pytest.mark.parametrize("probability", [1e-12, 0.01, 0.3, 0.5, 0.999])
def test_quantiles_of_a_mixture_with_distant_modes(probability):
    trace = np.zeros((1, kernel.MEAN, 2))
    fields = [kernel.BEFORE, kernel.LOCATION, kernel.SPREAD, kernel.FREEDOM]
    trace[0, fields] = [np.log([0.2, 0.8]), [-50, 3], [4e-4, 900], [5, 901]]
    x = Predictive(trace).quantile(probability)[0]
    assert 0.2 * stats.t.cdf(x, 4, -50, 0.01) + 0.8 * stats.t.cdf(x, 900, 3) == pytest.approx(probability, rel=1e-6)


def test_prior_matches_the_moments_of_the_windows(rng):
    n = 2100  # more windows than are summed at once
    X = np.column_stack([np.ones(n), rng.standard_normal(n)])
    y = rng.standard_normal(n) * np.repeat([1, 2, 0.5], 700)
    fits = [np.linalg.lstsq(X[s : s + 31], y[s : s + 31], rcond=None) for s in range(n - 30)]
    coefficients, variances = np.array([fit[0] for fit in fits]), np.array([fit[1][0] / 29 for fit in fits])
    prior = moment_prior(y, X, 30)
    law = stats.invgamma(prior.d / 2, scale=prior.rho / 4)
    np.testing.assert_allclose([law.mean(), law.var()], [variances.mean(), variances.var()], rtol=1e-5)
    np.testing.assert_allclose(prior.z, coefficients.mean(axis=0), atol=1e-6)
    np.testing.assert_allclose(prior.V * prior.variance, np.cov(coefficients.T, ddof=0), atol=1e-6)


def test_estimate_beats_a_grid_and_its_derivatives_are_right():
    y, X = lai_xing("d", 400, 0.3, 0.4, seed=2)["y"].to_numpy(), np.ones((400, 1))
    y, X = Units.of(y, X).apply(y, X)
    base = Filter(moment_prior(y, X, 30), 0.0, np.zeros(2), (1, 1), 20, 10)
    likelihood = FilterLikelihood(base, y, X)
    steps = np.arange(0, 1, 0.1)
    grid = [(np.log(2.0**j / 400), a, b) for j in range(-1, 5) for a in steps for b in steps if a + b < 0.99]
    assert likelihood.value(estimate(likelihood)) > max(likelihood.value(np.array(x)) for x in grid) - 0.05
    exact, x = FilterLikelihood(replace(base, components=80), y[:80], X[:80]), np.array([-4, 0.2, 0.5])
    gradient, hessian = exact.derivatives(x)
    np.testing.assert_allclose(gradient, approx_fprime(x, exact.value, centered=True), atol=1e-4)
    np.testing.assert_allclose(hessian, approx_hess(x, exact.value), rtol=0.01, atol=0.01)
    np.testing.assert_allclose(exact.scores(x).sum(axis=1), gradient, atol=0.01)


def test_regime_fit_maximises_the_quasi_likelihood_and_has_its_sandwich(rng):
    X, part = np.column_stack([np.ones(200), rng.standard_normal(200)]), np.repeat([0, 1], 100)
    y = lai_xing("b", 200, 0.4, 0.3, seed=5)["y"].to_numpy() + X[:, 1]

    def terms(theta):
        by_row = theta[:6].reshape(2, 3)[part]
        w = (y - (X * by_row[:, :2]).sum(axis=1)) / by_row[:, 2]
        h = garch_variances(w, 1 - theta[6:].sum(), theta[6:7], theta[7:], 1.0)
        return garch_terms(w, h) - np.log(by_row[:, 2])

    regimes = [Regime.of(y[part == j], X[part == j]) for j in (0, 1)]
    fit = RegimeFit(regimes, (1, 1), [np.array([0.1, 0.5])])
    values, slopes = fit.estimates()
    theta, slopes = np.append(values, fit.lags), slopes.reshape(6, -1)
    scores = approx_fprime(theta, terms, centered=True)
    bread = np.linalg.inv(approx_hess(theta, lambda point: terms(point).sum()))
    assert fit.llf == pytest.approx(terms(theta).sum())
    np.testing.assert_allclose(scores.sum(axis=0), 0, atol=1e-3)
    sandwich = (bread @ scores.T @ scores @ bread)[:6, :6]
    np.testing.assert_allclose(slopes @ fit.covariance("HC") @ slopes.T, sandwich, rtol=1e-3, atol=1e-6)

    robust = RegimeLikelihood(regimes, (1, 1), robust=True)
    x = robust.start(np.array([0.2, 0.3]), 10) + 0.05
    np.testing.assert_allclose(robust.derivatives(x)[0], approx_fprime(x, robust.value, centered=True), atol=1e-4)


def test_kernel_refuses_sizes_that_disagree(rng):
    y, X, model, _ = problem(rng, 5, 1, [0.2], [0.5])
    with pytest.raises(ValueError, match="agree in size"):
        model.advance(model.start(), y, X[:4])
    with pytest.raises(ValueError, match="room for the components"):
        replace(model, components=50).advance(model.start(), y, X)
    with pytest.raises(ValueError, match="room for a state"):
        model.advance(model.start(), y, X, np.empty((5, 1, 1)))


def test_a_long_filter_answers_ctrl_c(rng):
    model = replace(problem(rng, 2, 1, [0.2], [0.5])[2], components=5000)
    y, X = rng.standard_normal(1_000_000), np.ones((1_000_000, 1))
    assert_interruptible(lambda: model.advance(model.start(), y, X))
