"""The dates are the optimum, by every route to it."""

import numpy as np
import pytest
from interrupts import assert_interruptible
from system_twins import brute_force, products, segment_cost, total_cost

from cpecon import BreakRegression, SystemBreaks
from cpecon._kernels import system_dp, system_means
from cpecon._search.cost import SegmentCost
from cpecon.models.system._costs import SystemCost
from cpecon.models.system._search import _alternate

FORMS = [{}, {"cost": "least_squares"}, {"change": "coefficients"}, {"change": "covariance"}]


def sample(n, d, k, seed=0, size=0.5):
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(n), rng.normal(size=(n, 2))])[:, :k]
    regime = np.searchsorted([0.3 * n, 0.65 * n], np.arange(n))
    return rng.normal(size=(n, d)) * (1 + size * (regime == 1))[:, None] + rng.normal(0, size, (3, d))[regime], X


@pytest.mark.parametrize(("d", "k"), [(1, 1), (3, 0), (10, 3)])
def test_running_costs_match_their_twin(d, k):
    Y, X = sample(60, d, k)
    if k == 3:
        X[:, 2] = np.arange(60) > 40  # a dummy that some segments do not identify
    for gaussian in (True, False):
        cost = SystemCost(Y, X, gaussian)
        for rows in (20, 50):
            assert cost.running(5, 60)[rows] == pytest.approx(segment_cost(Y[5:][:rows], X[5:][:rows], gaussian))
            assert cost.running(60, 0)[rows] == pytest.approx(segment_cost(Y[-rows:], X[-rows:], gaussian))
    np.testing.assert_allclose(cost.products(0, 60)[30], products(Y[:30], X[:30]))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("count", [1, 2, 3])
def test_brute_force(form, count):
    Y, X = sample(40, 2, 2, seed=count)
    shortest = 11 if count == 2 else 9
    least, breaks = brute_force(Y, X, count, shortest, **form)
    res = SystemBreaks(Y, X).fit(count, shortest, **form)
    assert (res.breaks, res.cost) == (breaks, pytest.approx(least, abs=1e-6))


def test_dates_that_alternating_alone_would_miss():
    missed = 0
    for seed in range(25):
        Y, X = sample(24, 3, 1, seed)
        model = SystemBreaks(Y, X)
        best = brute_force(Y, X, 2, 4, change="coefficients")[1]
        assert model.fit(2, 4, "coefficients").breaks == best
        local = _alternate(model.fit(0, 4, "coefficients")._fit, lambda cost: cost.best_partitions(4, [2])[2].breaks)
        missed += list(local.breaks) != best
    assert missed


@pytest.mark.parametrize(("k", "gaussian"), [(1, False), (2, False), (0, True), (2, True)])
@pytest.mark.parametrize(("n", "shortest"), [(97, 6), (256, 32), (420, 70)])
def test_compiled_searches_match_the_general_ones(k, gaussian, n, shortest):
    for size in (0, 1.5):
        cost, counts = SystemCost(*sample(n, 3, k, n, size), gaussian), [0, 1, 2, 3, 4]
        general = SegmentCost._by_count(cost, shortest, counts, None)
        assert [p.breaks for p in cost.best_partitions(shortest, counts).values()] == [
            p.breaks for p in general.values()
        ]
        for penalty in (4.0, 40.0):
            best = SegmentCost._penalised(cost, shortest, penalty, None).breaks
            assert cost.penalised_partition(shortest, penalty).breaks == best
            for guess in (best, general[2].breaks):
                assert cost._search(shortest, 0, penalty, [0], guess)[0].breaks == best


def test_regimes_of_one_row():
    cost = SystemCost(*sample(130, 2, 1), gaussian=False)
    assert cost.best_partitions(1, [6])[6].breaks == SegmentCost._by_count(cost, 1, [6], None)[6].breaks
    assert cost.penalised_partition(1, 3.0).breaks == SegmentCost._penalised(cost, 1, 3.0, None).breaks


def test_clear_breaks_in_a_long_sample_take_the_short_cut():
    cost = SystemCost(*sample(2400, 4, 1, size=1), gaussian=True)
    assert cost._clear_optimum(100, 2) == cost.best_partitions(100, [2, 3])[2]
    assert cost._clear_optimum(100, 4) is None


@pytest.mark.parametrize("form", FORMS)
def test_a_penalty_chooses_among_the_best_of_each_count(form):
    Y, X = sample(60, 2, 1, size=2)
    model = SystemBreaks(Y, X)
    best = min((model.fit(m, 12, **form) for m in range(5)), key=lambda res: res.cost + 8 * res.n_breaks)
    assert best.n_breaks
    assert model.fit(trim=12, penalty=8, **form).breaks == best.breaks


@pytest.mark.parametrize("change", ["both", "coefficients", "covariance"])
def test_the_gaussian_cost_ignores_units_and_mixtures(change):
    Y, X = sample(120, 3, 2, size=1)
    res = SystemBreaks(Y, X).fit(2, change=change)
    assert res.likelihood_ratio == pytest.approx(total_cost(Y, X, [], change) - total_cost(Y, X, res.breaks, change))
    for other in (Y * [1e-30, 1, 1e25], Y + 1e7, Y @ np.triu(np.ones((3, 3)))):
        twin = SystemBreaks(other, X).fit(2, change=change)
        assert (twin.breaks, twin.likelihood_ratio) == (res.breaks, pytest.approx(res.likelihood_ratio))
        assert twin.breaks_table()[["lower", "upper"]].equals(res.breaks_table()[["lower", "upper"]])


def test_a_huge_break_does_not_hide_a_small_one():
    Y, _ = sample(200, 2, 1, size=0)
    Y[60:] += 1e9
    Y[140:] += 8
    assert SystemBreaks(Y).fit(2, 5, cost="least_squares").breaks == [60, 140]


def test_one_series_is_bai_and_perron():
    Y, X = sample(150, 1, 2, size=1)
    assert SystemBreaks(Y, X).fit(2, change="coefficients").breaks == BreakRegression(Y, X).fit(2).breaks


def test_the_kernels_check_their_arguments_and_can_be_stopped():
    columns = np.random.default_rng(0).normal(size=(6, 60_000))
    for call in (
        lambda: system_dp.running_cost(columns, 6, True, 0, 5),
        lambda: system_dp.running_products(columns, 1, 0, 60_001),
        lambda: system_dp.search(columns, 1, True, 30_000, 3, 0.0),
        lambda: system_dp.search(columns, 1, True, 30, 0, 1.0, np.zeros(5)),
        lambda: system_means.search(columns, 0, 3, 0.0),
    ):
        with pytest.raises(ValueError, match=r"must|fit"):
            call()
    assert_interruptible(lambda: system_dp.search(columns, 1, True, 30, 3, 0.0), after=0.1)
