"""From a formula or arrays to a dated sample, and on beyond it to forecasts."""

import pickle

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.api as sm

import cpecon
from cpecon import BreakRegression


@pytest.fixture
def data(rng):
    frame = pd.DataFrame(rng.standard_normal((100, 2)), columns=["y", "x"])
    frame["y"] += 10 + 5 * (np.arange(100) >= 50)
    return frame.set_index(pd.period_range("1990Q1", periods=100, freq="Q", name="quarter"))


def model(formula, data, **options):
    return BreakRegression.from_formula(formula, data, eval_env=1, **options)


def test_lags_differences_and_trends(data):
    made = model("diff(y) ~ lag(x, 2) + lag(diff(y)) + trend(2)", data)
    t = np.arange(1, 99)
    expected = np.column_stack([t**0, data.x[:-2], data.y.diff()[1:-1], t, t**2])
    np.testing.assert_array_equal(made.exog, expected)
    np.testing.assert_array_equal(made.endog, data.y.diff()[2:])
    assert made.fit(0).resid.index.equals(data.index[2:])


@pytest.mark.parametrize("formula", ["y ~ x * C(g)", "y ~ 0 + g + x:w", "np.log(y) ~ I(x**2) + center(w) + x:w"])
def test_design_equals_patsys(formula, data, rng):
    data = data.assign(g=list("abcd") * 25, w=rng.random(100))
    y, X = patsy.dmatrices(formula, data, return_type="dataframe")
    made = model(formula, data)
    np.testing.assert_allclose(made.endog, y.iloc[:, 0])
    np.testing.assert_allclose(made.exog, X[made.exog_names])


def test_names_come_from_the_caller_too(data):
    power, outside = 2, np.arange(100.0)  # noqa: F841
    assert model("y ~ I(x**power) + outside", data).exog[3, 1:].tolist() == [data.x.iloc[3] ** 2, 3]


@pytest.mark.parametrize("dtype", ["int8", "uint64", "Int64", "Float64", "float32", "object"])
def test_column_types(dtype, data):
    whole = (data.abs() * 5).round()
    expected = model("diff(y) ~ I(x**3)", whole).fit(1)
    assert model("diff(y) ~ I(x**3)", whole.astype(dtype)).fit(1).params.equals(expected.params)


def test_nullable_columns_with_missing_ends(data):
    nullable = data.assign(d=data.x > 0).convert_dtypes()
    nullable.iloc[[0, -1]] = pd.NA
    assert model("y ~ d", nullable).fit().break_dates == [pd.Period("2002Q2")]


def test_a_gap_is_named_or_dropped(data):
    data.iloc[20, 0] = np.nan
    for formula in ("y ~ 1", "x ~ lag(y)"):
        with pytest.raises(ValueError, match=r"'y' is missing at 1995Q1.*missing=\"drop\""):
            model(formula, data)
    for fit in (model("y ~ 1", data, missing="drop").fit(), BreakRegression(data.y, missing="drop").fit()):
        assert (fit.nobs, fit.breaks, fit.break_dates) == (99, [49], [pd.Period("2002Q2")])


def test_rows_are_sorted_and_the_input_is_left_alone(data):
    shuffled = data.reset_index().sample(frac=1, random_state=0).astype({"quarter": str})
    before = shuffled.copy()
    fit = model("y ~ lag(x)", shuffled, time="quarter").fit()
    assert fit.break_dates == [pd.Period("2002Q2")]
    assert fit.params.equals(model("y ~ lag(x)", data).fit().params)
    assert shuffled.equals(before)


def test_results_do_not_follow_later_changes(data):
    y = data.y.to_numpy(copy=True)
    fit, mean = BreakRegression(y).fit(0), y.mean()
    y[:] = 0
    params = fit.params
    params.iloc[0] = 0
    assert fit.params.iloc[0] == pytest.approx(mean)


def test_every_reported_date_is_in_the_data(rng):
    dates = pd.Timestamp("2001-01-01") + pd.to_timedelta(rng.integers(1, 30, 60).cumsum(), "D")
    y = pd.Series(rng.standard_normal(60) + 2 * (np.arange(60) >= 30), dates)
    y.iloc[[7, 29, 31]] = np.nan
    fit = BreakRegression(y, missing="drop").fit(1)
    reported = [*fit.breaks_table().filter(like="date").iloc[0], *fit.regimes_table()[["start", "end"]].stack()]
    assert set(reported) <= set(y.dropna().index)


@pytest.mark.parametrize(
    ("formula", "change", "message"),
    [
        ("y ~ 1", {"y": 3.0}, "constant"),
        ("y ~ x", {"x": np.append(np.ones(99), np.inf)}, "'x' is infinite at 2014Q4"),
        ("y ~ x", {"x": [f"{i},5" for i in range(100)]}, "'x'.*text"),
        ("y ~ 1", {"y": ["a", "b"] * 50}, "'y'.*text"),
        ("y ~ x + I(2 * x + 1)", {}, "collinear"),
        ("y ~ x", {"x": 0.0}, "zero in every row"),
        ("y ~ x", {"x": np.nan}, "no value at all"),
        ("y ~ X", {}, "Did you mean 'x'"),
        ("y ~ x +", {}, "cannot be read"),
        ("y + x ~ 1", {}, "one variable to the left"),
        ("y ~ lag(x, 200)", {}, "no complete row"),
    ],
)
def test_bad_data(formula, change, message, data):
    with pytest.raises(ValueError, match=message):
        model(formula, data.assign(**change))


@pytest.mark.parametrize("dtype", ["str", "string", object, "category"])
def test_a_missing_date_is_named(dtype, data):
    dates = pd.Series(data.index.astype(str), data.index).mask(np.arange(100) == 7).astype(dtype)
    with pytest.raises(ValueError, match="position 7 has no date"):
        model("y ~ 1", data.assign(date=dates), time="date")
    with pytest.raises(ValueError, match="position 7 has no date"):
        model("y ~ 1", data.set_index(dates))


def test_dates_of_mixed_kinds_are_refused(data):
    with pytest.raises(ValueError, match="mixes kinds of date"):
        model("y ~ 1", data.assign(date=[*range(1900, 1999), "1999"]), time="date")


def test_repeated_dates_point_to_fit_many(data):
    with pytest.raises(ValueError, match=r"1990Q1 occurs more than once.*fit_many"):
        model("y ~ 1", pd.concat([data, data]))


@pytest.mark.parametrize(
    ("y", "X", "message"),
    [([], None, "at least two"), (np.eye(4), None, "one series"), ([1, 2, 3], [1, 2], "one row for each")],
)
def test_bad_arrays(y, X, message):
    with pytest.raises(ValueError, match=message):
        BreakRegression(y, X)


def test_prediction_equals_ols_on_the_last_regime(data):
    fit, new = model("y ~ x", data).fit(0, cov_type="nonrobust"), pd.DataFrame({"x": [0.0, 2.0]})
    ols = sm.OLS.from_formula("y ~ x", data).fit().get_prediction(new)
    np.testing.assert_allclose(fit.forecast(exog=new)["se"], ols.se_obs)
    last = sm.OLS.from_formula("y ~ x", data[50:]).fit()
    predicted = model("y ~ x", data).fit().predict(new)
    np.testing.assert_allclose(predicted, last.predict(new))
    assert [str(date) for date in predicted.index] == ["2015Q1", "2015Q2"]
    with pytest.raises(ValueError, match="future values as exog"):
        fit.forecast(2)


def test_dynamic_forecast(data):
    fit = model("y ~ lag(y)", data, fixed="trend(1)").fit(1, cov_type="HC")
    level, root, slope = fit.params[["Intercept[2]", "lag(y)[2]", "trend(1)"]]
    path = [data.y.iloc[-1]]
    for t in range(100, 104):
        path.append(level + root * path[-1] + slope * t)
    forecast = fit.forecast(4)
    np.testing.assert_allclose(forecast["mean"], path[1:])
    noise = fit.regimes_table()["residual sd"].iloc[-1] * np.sqrt(np.cumsum(root ** (2 * np.arange(4))))
    assert (noise < forecast["se"]).all()
    assert (forecast["se"] < 1.15 * noise).all()
    # Where y is given, predictions are one step ahead.
    assert fit.predict(pd.DataFrame({"y": [1.0, 2.0]})).iloc[1] == pytest.approx(level + root + slope * 101)


def test_a_transformed_response_is_fed_back_after_pickling(data):
    fit = pickle.loads(pickle.dumps(model("diff(np.log(y)) ~ lag(np.log(y))", data).fit(0)))
    level, slope = fit.params
    first = level + slope * np.log(data.y.iloc[-1])
    np.testing.assert_allclose(fit.forecast(2)["mean"], [first, first * (1 + slope)])


@pytest.mark.parametrize(
    ("name", "rows", "first"),
    [("nile", 100, "1871"), ("real_interest", 103, "1961Q1"), ("us_macro", 203, "1959Q1"), ("sp500", 16_607, "1950")],
)
def test_bundled_data(name, rows, first):
    frame = cpecon.datasets.load(name)
    assert len(frame) == rows
    assert str(frame.index[0]).startswith(first)
    assert frame.index.is_monotonic_increasing
    assert np.isfinite(frame).all(axis=None)
