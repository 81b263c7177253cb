"""The default rule for volatility: its likelihood against a plain twin, and its error rates."""

import numpy as np
import pandas as pd
import pytest
from null_series import garch
from scipy.optimize import minimize
from scipy.special import gammaln

import cpecon
from cpecon._kernels.scaled_garch import scaled_garch_deviances
from cpecon.evidence._volatility import judge_volatility
from cpecon.inference._variance.dates import dispersion, profile_intervals
from cpecon.inference._variance.sizes import constant_runs, robust_sizes
from cpecon.inference._variance.variance_cusum import series_sizes


def judge(y):
    return judge_volatility(series_sizes(y, demean=True))


def persistent(rng, count, n):
    return garch(rng, count, n, 0.08, 0.9)


def deviance(levels, squares, lengths, a, b, nu):
    h, total = 1.0, len(squares) * (np.log(nu - 2) + 2 * gammaln(nu / 2) - 2 * gammaln((nu + 1) / 2))
    for x in (squares / np.repeat(np.exp(levels), lengths)).tolist():
        total += np.log(h) + (nu + 1) * np.log1p(x / h / (nu - 2))
        h = 1 - a - b + a * min(x, 25 * h) + b * h
    return total + lengths @ levels


@pytest.mark.parametrize("model", [(0.0, 0.0, 3.0), (0.08, 0.9, 100.0), (0.2, 0.7, 7.0)])
def test_the_kernel_finds_the_least_deviance(model, rng):
    lengths = np.array([50, 30, 70])
    squares = (garch(rng, 1, 150)[0] * np.repeat([1, 4, 0.5], lengths)) ** 2
    best = minimize(deviance, np.log([1, 16, 0.25]), (squares, lengths, *model))
    found = scaled_garch_deviances(squares, np.array([0, 50, 80, 150]), np.zeros(3), np.array([model]))
    assert found[0] == pytest.approx(best.fun, abs=0.25)


@pytest.mark.parametrize("edges", [[0, 5], [1, 5, 10], [0, 12, 10], [0, 5, 11]])
def test_the_kernel_checks_its_edges(edges):
    with pytest.raises(ValueError, match=r"edges|needs a row"):
        scaled_garch_deviances(np.ones(10), np.array(edges), np.zeros(2), np.array([[0.1, 0.8, 5]]))


NOISES = {
    "persistent GARCH": lambda rng: persistent(rng, 200, 200),
    "skewed": lambda rng: rng.exponential(size=(50, 200)),
    "counts": lambda rng: rng.poisson(0.2, (50, 200)).astype(float),
    "zero returns": lambda rng: rng.standard_normal((50, 200)) * (rng.random((50, 200)) > 0.3),
}


@pytest.mark.parametrize("noise", NOISES)
def test_noise_is_seldom_a_break_or_inconclusive(noise, rng):
    found = [judge(y) for y in NOISES[noise](rng)]
    verdicts = np.array([each.verdict for each in found])
    assert np.mean(verdicts == "break") <= 0.1
    assert np.mean(verdicts == "inconclusive") <= 0.2
    for each in found:
        assert (each.pvalue <= 0.05) == (each.verdict == "break") == (min(each.criterion.values()) < 0)
        assert bool(each.candidates) == (each.verdict != "none")


@pytest.mark.parametrize(
    ("sds", "lengths"),
    [([1, 3], [24, 36]), ([1, 4], [184, 16]), ([1, 6, 1], [700, 12, 700])],
    ids=["short sample", "near the end", "burst"],
)
def test_plain_changes_are_found(sds, lengths, rng):
    samples = rng.standard_normal((30, sum(lengths))) * np.repeat(sds, lengths)
    assert np.mean([judge(y).breaks == pytest.approx(np.cumsum(lengths)[:-1], abs=7) for y in samples]) >= 0.75


def test_there_may_be_many_breaks(rng):
    breaks = judge(rng.standard_normal(6000) * np.repeat([1, 4] * 15, 200)).breaks
    assert breaks == pytest.approx(range(200, 6000, 200), abs=12)


def test_decades_of_returns_name_the_crisis():
    res = cpecon.icss(np.log(cpecon.datasets.load("sp500")["close"]).diff())
    assert 3 <= res.n_breaks <= 20
    assert {2007, 2008} & {date.year for date in res.evidence.candidate_dates}
    assert "passing swings: after 1987-10" in res.evidence.reason


def test_an_outlier_is_cut_back_and_a_burst_is_not(rng):
    y = rng.uniform(0.5, 1, 200) * rng.choice([-1, 1], 200)
    y[50], y[120:123] = 1e6, [40, -40, -40]
    sizes = robust_sizes(y)
    assert sizes[120:123] / np.median(sizes) == pytest.approx(40 / 0.75, rel=0.1)
    assert sizes[50] / np.median(sizes) < 3


def test_two_long_runs_do_not_explain_each_other(rng):
    y = rng.standard_normal(200) * np.repeat([1, 0, 1, 0, 1], 40)
    assert constant_runs(y) == [(40, 80), (120, 160)]


@pytest.mark.parametrize("draw", [persistent, lambda rng, count, n: rng.standard_t(3, (count, n))], ids=["GARCH", "t"])
def test_date_intervals_cover(draw, rng):
    hits = []
    for y in draw(rng, 150, 200) * np.repeat([1, 2], [80, 120]):
        sizes = series_sizes(y, demean=True)
        breaks = judge_volatility(sizes, most=1).partitions[1]
        [(lower, upper)] = profile_intervals(sizes, breaks, dispersion(sizes, breaks), 0.05)
        hits.append(lower <= 80 <= upper)
    assert np.mean(hits) >= 0.9


def test_a_small_lasting_change_is_found_in_a_third_of_samples(rng):
    samples = rng.standard_normal((300, 200)) * np.repeat([1, 1.5], 100)
    assert np.mean([judge(y).verdict == "break" for y in samples]) >= 0.3


@pytest.mark.filterwarnings("ignore::cpecon.CpeconWarning")
def test_a_break_of_either_kind_has_a_pvalue_under_five_percent(rng):
    samples = rng.standard_normal((100, 80)) * np.repeat([1, 1.8], 40) + np.repeat([0, 0.8], 40)
    found = [cpecon.LevelVolatilityShifts(y).fit().evidence for y in samples]
    pvalues = [each.pvalue for each in found if each.verdict == "break"]
    assert 20 < len(pvalues) < 80 and max(pvalues) <= 0.05


@pytest.mark.filterwarnings("ignore::cpecon.CpeconWarning")
@pytest.mark.parametrize(
    ("mean", "remedy"),
    [
        (lambda rng: rng.standard_normal(300).cumsum(), "y.diff().dropna()"),
        (lambda rng: np.repeat([0, 1.5], 150), "BreakRegression(y).fit().resid"),
    ],
    ids=["random walk", "shift"],
)
def test_the_remedy_for_a_moving_mean_cures_it(mean, remedy, rng):
    y = pd.Series(mean(rng) + rng.standard_normal(300))
    [warning] = cpecon.icss(y).warnings
    assert remedy in warning
    assert not cpecon.icss(eval(remedy, {"y": y, "BreakRegression": cpecon.BreakRegression})).warnings
