"""trend_break_test against the R package breaktest 1.0.3, and on trends whose breaks are known."""

import numpy as np
import pandas as pd
import pytest

import cpecon
from cpecon import trend_break_test
from cpecon.inference._trend import statistics

GNP = np.log(cpecon.datasets.load("nelson_plosser")["real_gnp"].dropna())
T = np.arange(1, 151)
NOISE = np.random.default_rng(3).standard_normal(150)


@pytest.mark.parametrize(("change", "statistic"), [("slope", 1.632183), ("both", 1.962184)])
def test_harvey_leybourne_and_taylor_on_real_gnp(change, statistic):
    assert trend_break_test(GNP, change, "hlt").statistic == pytest.approx(statistic, abs=1e-6)


def test_perron_and_yabu_on_real_gnp():
    """The peer starts one date later, and adds a stray exp(0) to its sum."""
    path = trend_break_test(GNP, lags=0).process.to_numpy()
    assert statistics.exp_wald(np.r_[0, path[1:]], len(GNP)) == pytest.approx(0.31382, abs=1e-5)


@pytest.mark.parametrize("method", ["py", "hlt"])
@pytest.mark.parametrize("change", ["slope", "both"])
def test_the_level_holds_with_and_without_a_unit_root(method, change):
    noise = np.random.default_rng(0).standard_normal((60, 100))
    pvalues = [trend_break_test(y, change, method, max_breaks=1).pvalue for y in (*noise[:30], *noise[30:].cumsum(1))]
    assert np.mean(np.less(pvalues, 0.05)) < 0.13


def test_wild_steps_of_a_fat_tailed_walk_are_no_jumps_but_its_bend_is_found():
    walks = np.random.default_rng(0).standard_t(3, (60, 150)).cumsum(axis=1)
    results = [trend_break_test(y, "both", max_breaks=1) for y in walks]
    assert np.mean([result.pvalue < 0.05 for result in results]) < 0.13
    assert all((result.pvalue < 0.05) == (result.statistic > result.critical_values["5%"]) for result in results)
    assert all(trend_break_test(y + 2 * np.maximum(T - 70, 0), "both").pvalue < 0.05 for y in walks[:10])


def test_two_bends_are_counted_dated_and_told():
    result = trend_break_test(NOISE + np.maximum(T - 50, 0) + np.maximum(T - 100, 0))
    assert result.breaks == pytest.approx([50, 100], abs=1)
    assert list(result.sequence_table()["pvalue"] < 0.05) == [True, True, False]
    assert list(result.regimes_table()["slope"]) == pytest.approx([0, 1, 2], abs=0.03)
    assert "the slope rose by" in result.summary().findings[2]


def test_the_slope_of_a_dated_series_in_logs_is_told_as_yearly_growth():
    gdp = np.exp(0.01 * T + 0.01 * np.maximum(T - 80, 0) + 0.001 * NOISE)
    data = pd.DataFrame({"gdp": gdp}, pd.period_range("1980Q1", periods=150, freq="Q"))
    finding = trend_break_test("log(gdp)", data=data).summary().findings[1]
    assert finding.startswith("After 1999Q4") and finding.endswith("a quarter (gdp grew by 4.1%, then by 8.3% a year).")


def test_opposite_bends_that_hide_each_other_are_pointed_out():
    result = trend_break_test(NOISE + 0.3 * np.maximum(T - 50, 0) - 0.3 * np.maximum(T - 100, 0))
    assert (result.details["breaks_found"], len(result.breaks)) == (0, 1)
    assert "hide each other" in result.summary().findings[1]


def test_a_jump_in_a_random_walk_has_its_own_size():
    result = trend_break_test(NOISE.cumsum() + 15 * (T > 70), "both", max_breaks=1)
    assert result.breaks == [70]
    assert result.fittedvalues.diff()[70] == pytest.approx(15, abs=3)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (NOISE[:15], {}, "at least 20 rows"),
        (np.zeros(40), {}, "constant"),
        (T / 7, {}, "straight line"),
        (NOISE, {"change": "level"}, "must be one of"),
        (NOISE, {"method": "hlt", "lags": 2}, "Leave out lags"),
        (NOISE, {"lags": 50}, "lags=30 or fewer"),
        (NOISE, {"trim": 80}, "Too few rows"),
    ],
)
def test_bad_input(y, options, message):
    with pytest.raises(ValueError, match=message):
        trend_break_test(y, **options)
