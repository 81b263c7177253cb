"""The verdict of the two models of a single change."""

import re

import numpy as np
import pytest
from dense_arma import draw_arma
from scipy.signal import lfilter

from cpecon import SmoothTransition, TrendBreak

pytestmark = pytest.mark.filterwarnings("ignore::cpecon.CpeconWarning")
T = np.arange(1.0, 201)
LINE = np.column_stack([np.ones(200), T])
models = pytest.mark.parametrize("model", [TrendBreak, SmoothTransition])


@models
def test_a_change_near_an_end_is_dated_unless_the_trim_forbids_it(model, rng):
    y = 3 * (T > 184) + rng.standard_normal(200)
    res = model(y).fit()
    assert res.evidence.verdict == "break" and abs(res.evidence.candidates[0] - 184) <= 1 and not res.warnings
    [warning, *_] = model(y).fit(trim=0.15).warnings
    assert abs(model(y).fit(trim=int(re.search(r"trim=(\d+)", warning)[1])).evidence.candidates[0] - 184) <= 1


@models
def test_the_default_trim_suits_a_short_regression(model, rng):
    X = np.column_stack([np.ones(16), rng.standard_normal((16, 2))])
    assert model(9 * (T[:16] > 8) + 0.3 * rng.standard_normal(16), X).fit().evidence.candidates == [8]


@models
def test_a_level_shift_is_found_among_seasonal_dummies(model, rng):
    month = np.arange(144) % 12
    data = {"y": 3 * np.sin(month) + 2 * (T[:144] > 72) + rng.standard_normal(144), "month": month}
    evidence = model.from_formula("y ~ C(month)", data).fit().evidence
    assert evidence.verdict == "break" and evidence.pvalue < 0.05 and abs(evidence.candidates[0] - 72) <= 4


@models
def test_changes_that_undo_each_other_are_named(model, rng):
    res = model(3 * ((T > 85) & (T <= 115)) + draw_arma(rng, 200, [0.6]) * 0.7).fit()
    assert (
        res.evidence.verdict != "none" and min(abs(k - edge) for k in res.evidence.candidates for edge in (85, 115)) < 4
    )


@models
def test_a_random_walk_is_inconclusive_and_noise_is_not(model, rng):
    walks, noise = ([model(f(rng.standard_normal(200))).fit() for _ in range(10)] for f in (np.cumsum, np.array))
    assert sum(res.evidence.verdict == "inconclusive" for res in walks) >= 8
    assert sum(res.evidence.verdict == "none" and not res.warnings for res in noise) >= 7
    res = next(res for res in walks if res.evidence.verdict == "inconclusive")
    assert "may have changed" in str(res.summary())
    assert "candidate (inconclusive)" in res.plot().axes[0].get_legend_handles_labels()[1]


def test_a_moderate_jump_in_a_trend_is_mostly_found(rng):
    fits = [TrendBreak(0.1 * T + 2.5 * (T > 80) + draw_arma(rng, 200, [0.5]), LINE).fit() for _ in range(40)]
    assert sum(res.n_breaks for res in fits) >= 31
    for res in fits:
        assert (res.evidence.verdict == "break") == res.n_breaks == (res.evidence.pvalue < 0.05)
        assert res.selection_table()["passed"].all() == res.n_breaks


def test_the_verdict_is_the_same_whatever_count_is_given(rng):
    model = TrendBreak(5 * (T > 80) + rng.standard_normal(200), LINE)
    assert model.fit(0).evidence == model.fit(1).evidence == model.fit().evidence


def test_a_bend_in_a_random_walk_is_confirmed_by_perron_and_yabu(rng):
    res = TrendBreak(((T > 100) * 1.5 + rng.standard_normal(200)).cumsum(), LINE, kink=True).fit()
    assert res.selection_table().loc["Perron-Yabu", "passed"] and "Perron and Yabu" in res.evidence.reason


def test_a_large_step_is_a_break_only_among_steps_with_thin_tails(rng):
    from scipy.special import ndtri, stdtrit

    shares = (rng.permutation(200) + 0.5) / 200
    for steps, verdict in [(ndtri(shares), "break"), (stdtrit(2.5, shares), "inconclusive")]:
        steps[100] = 6.5 * steps.std()
        assert TrendBreak(steps.cumsum(), LINE).fit().evidence.verdict == verdict


def test_the_limit_interval_covers_under_negative_correlation(rng):
    fits = [TrendBreak(0.5 * (T > 80) + draw_arma(rng, 200, [], [-0.8]), arma=(0, 1)).fit(1) for _ in range(40)]
    assert sum(res.breaks_table(interval="limit").eval("lower <= 80 <= upper < 100").item() for res in fits) >= 35


def test_the_timing_of_a_weak_gradual_change_is_covered_even_where_a_step_fits_best(rng):
    mean = 2 / (1 + np.exp(-20 * (T[:100] / 100 - 0.5)))
    tables = [SmoothTransition(mean + rng.standard_normal(100)).fit().transition_table() for _ in range(25)]
    assert np.mean([(t["lower"] <= [39, 50, 60]) & (t["upper"] >= [39, 50, 60]) for t in tables]) >= 0.88


@models
@pytest.mark.parametrize("row", [0, -2, -1])
def test_an_outlier_at_an_end_is_no_break(model, row):
    noise = np.sin(T[:60] ** 2)
    assert model(noise, LINE[:60]).fit().evidence.verdict == "none"
    for size in (10, 100, 1e4):
        y = noise + size * (T[:60] == T[:60][row])
        res = model(y, LINE[:60]).fit()
        assert res.evidence.verdict != "break" and res.evidence.pvalue > 0.05
        assert not res.n_breaks if model is TrendBreak else res.verdict == "none"
        assert not any("nearer an end" in warning for warning in res.warnings)


@models
@pytest.mark.parametrize("row", [150, 198])
def test_a_break_that_an_outlier_hides_is_named(model, row, rng):
    y = 5 * (T > 80) + rng.standard_normal(200)
    y[row] = 5000
    evidence = model(y, LINE).fit().evidence
    assert evidence.verdict == "inconclusive" and abs(evidence.candidates[0] - 80) <= 2 and str(row) in evidence.reason


@pytest.mark.parametrize("noise", [0, 0.1, 1])
def test_a_straight_line_is_no_transition_and_the_remedy_cures_it(noise, rng):
    data = {"y": 0.05 * T + noise * rng.standard_normal(200)}
    res = SmoothTransition.from_formula("y ~ 1", data).fit()
    assert (res.verdict, res.evidence.verdict) == ("none", "inconclusive") and "linear trend" in res.evidence.reason
    [warning] = res.warnings
    cured = SmoothTransition.from_formula(re.search('Fit "(.+?)"', warning)[1], data).fit()
    assert cured.evidence.verdict == "none" and len(cured.warnings) == (not noise)


def test_fat_tailed_random_walks_are_seldom_a_transition(rng):
    walks = rng.standard_t(2.5, (80, 200)).cumsum(axis=1)
    assert sum(SmoothTransition(y).fit().verdict != "none" for y in walks) <= 8


def test_a_curve_is_no_trend_break_and_the_remedy_cures_it(rng):
    data = {"y": 4e-4 * T**2 + rng.standard_normal(200)}
    res = TrendBreak.from_formula("y ~ trend(1)", data).fit()
    assert (res.n_breaks, res.evidence.verdict) == (0, "inconclusive") and "quadratic trend" in res.evidence.reason
    [warning] = res.warnings
    cured = TrendBreak.from_formula(re.search('Fit "(.+?)"', warning)[1], data).fit()
    assert not cured.n_breaks and not cured.warnings


def test_a_step_in_persistent_noise_is_not_taken_for_a_line(rng):
    noise = lfilter([0.19**0.5], [1, -0.9], rng.standard_normal((300, 1000)))
    reasons = [SmoothTransition(each + 2 * (np.arange(1000) >= 400)).fit().evidence.reason for each in noise]
    assert sum("fits better still" in reason for reason in reasons) <= 6  # 2%
