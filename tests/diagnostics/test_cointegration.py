"""cointegration_test against other packages' answers and plain regressions."""

import numpy as np
import pandas as pd
import pytest
import unit_root_twins as twins

import cpecon
from cpecon import cointegration_test

UK, FORMULA = cpecon.datasets.load("uk_consumption"), "consumption ~ income + wealth"


def tied(seed=0, n=150):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal(n).cumsum()
    late = np.arange(n) >= 80
    return pd.DataFrame({"x": x, "y": 1 + 12 * late + (2 + late) * x + 0.5 * rng.standard_normal(n)})


# From pmct 1.0.0 and, for a Bartlett window of 4, from the R package COINT 0.0.2.
@pytest.mark.parametrize(
    ("arguments", "statistic", "breaks"),
    [
        ((1, "trend", "adf", 2), -4.176652, [49]),
        ((1, "trend", "zt"), -7.491015, [53]),
        ((1, "trend", "za"), -73.788712, [53]),
        ((1, "level", "zt", 4), -7.359111, [50]),
        ((1, "level", "za", 4), -77.156096, [47]),
        ((1, "both", "zt", 4), -8.220595, [45]),
        ((1, "both", "za", 4), -87.788230, [82]),
        ((2, "regime", "adf", 1), -6.753629, [53, 84]),
        ((2, "regime", "zt"), -10.157491, [41, 84]),
        ((2, "regime", "za"), -101.640208, [41, 84]),
    ],
)
def test_reference_cases(few_draws, arguments, statistic, breaks):
    result = cointegration_test(FORMULA, UK, *arguments, trim=15)
    assert (result.statistic, result.breaks) == (pytest.approx(statistic, abs=1e-5), breaks)


@pytest.mark.parametrize(("change", "statistic", "position"), [("level", -4.323968, 75), ("both", -5.158624, 45)])
def test_aic_at_each_date_is_the_rule_of_the_r_package_coint(few_draws, change, statistic, position):
    result = cointegration_test(FORMULA, UK, 1, change, lags="aic-each", trim=15, max_lags=12)
    assert (result.statistic, result.breaks) == (pytest.approx(statistic, abs=1e-5), [position])


@pytest.mark.parametrize(("change", "trend"), [("level", "c"), ("trend", "ct")])
def test_no_break_is_engle_and_grangers_test(change, trend):
    coint = pytest.importorskip("statsmodels.tsa.stattools").coint
    statistic, _, critical = coint(UK["consumption"], UK[["income", "wealth"]], trend, maxlag=0, autolag=None)
    result = cointegration_test(FORMULA, UK, 0, change, lags=0)
    assert result.statistic == pytest.approx(statistic)
    assert list(result.critical_values.values())[::-1] == pytest.approx(critical, abs=0.08)


def test_a_trend_in_the_formula_is_the_model_with_a_trend():
    written, named = cointegration_test(f"{FORMULA} + trend(1)", UK), cointegration_test(FORMULA, UK, change="trend")
    assert (written.statistic, written.pvalue) == pytest.approx((named.statistic, named.pvalue))


def test_a_relation_that_changes_is_found_with_its_date_and_coefficients(few_draws):
    result = cointegration_test("y ~ x", tied(), change="regime")
    assert (result.breaks, result.warnings) == (pytest.approx([80], abs=1), [])
    assert result.pvalue < 0.001 < 0.05 < cointegration_test("y ~ x", tied(), 0).pvalue
    known = cointegration_test("y ~ x", tied(), change="regime", break_dates=79)
    lines = [np.polyfit(part["x"], part["y"], 1) for part in (tied()[:80], tied()[80:])]
    np.testing.assert_allclose(known.regimes_table()[["x", "Intercept"]], lines)


def test_a_known_date_is_one_regression(few_draws):
    data = tied()
    result = cointegration_test("y ~ x", data, change="regime", lags=2, break_dates=69)
    columns = np.vstack([np.ones(150), data.to_numpy().T])
    assert result.statistic == pytest.approx(twins.residual_adf(columns, [70], 2, 2)[0])
    np.testing.assert_allclose(result.resid, twins.regression_residuals(columns, [70], 2), atol=1e-9)


def test_a_regressor_that_is_pegged_for_a_whole_regime():
    data = tied().assign(x=lambda frame: frame["x"].where(frame.index >= 60, 1.0))
    result = cointegration_test("y ~ x", data, change="regime", lags=0)
    e = twins.regression_residuals(np.vstack([np.ones(150), data.to_numpy().T]), [40], 2)
    assert result.process[39] == pytest.approx(twins.dickey_fuller(e, np.diff(e, prepend=0), np.empty((150, 0)), 0)[0])


def test_a_stationary_response_is_doubted():
    with pytest.warns(cpecon.CpeconWarning, match="stationary by itself"):
        cointegration_test("y ~ x", tied().assign(y=np.random.default_rng(5).standard_normal(150)))


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ 1", {}, "use unit_root_test"),
        ("y ~ x - 1", {}, "intercept"),
        ("y ~ x + I(x > 0)", {}, "dummy"),
        ("y ~ x + trend(2)", {}, "curved trend"),
        ("I(2 * x) ~ x", {}, "exactly"),
        ("y ~ x", {"statistic": "zt", "lags": "aic"}, "give a number"),
        ("y ~ x", {"change": "slope"}, "must be one of"),
        ("y ~ x", {"change": "regime", "trim": 2}, "trim=3"),
        ("y ~ lag(x, 140)", {}, "at least 20 rows"),
    ],
)
def test_bad_input(formula, options, message):
    with pytest.raises(ValueError, match=message):
        cointegration_test(formula, tied(), **options)
