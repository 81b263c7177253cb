import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from support.kink_twins import ssr_at
from support.null_series import autoregression

import cpecon
from cpecon import SegmentedRegression
from cpecon.cli import main

# Bacon and Watts' (1971) heights of a stagnant band of water, against the flow, both in logs.
FLOW = """
-1.39 -1.39 -1.08 -1.08 -0.94 -0.8 -0.63 -0.63 -0.25 -0.25 -0.12 -0.12 0.01 0.11 0.11 0.25 0.25 0.34 0.34 0.44
0.59 0.7 0.7 0.85 0.85 0.99 0.99 1.19
"""
HEIGHT = """
1.12 1.12 0.99 1.03 0.92 0.9 0.81 0.83 0.65 0.67 0.6 0.59 0.51 0.43 0.43 0.33 0.3 0.25 0.24 0.13 -0.01 -0.13
-0.14 -0.3 -0.33 -0.46 -0.43 -0.65
"""
STAGNANT = pd.DataFrame({"x": FLOW.split(), "y": HEIGHT.split()}).astype(float)


@pytest.fixture
def data(rng):
    t, (z, noise) = np.arange(1, 161), rng.normal(size=(2, 160))
    y = np.interp(t, [0, 50.5, 110, 160], [0, 20, 14, 30]) + 2 * z + noise
    return pd.DataFrame({"y": y, "z": z}, pd.period_range("1980Q1", periods=160, freq="Q", name="quarter"))


@pytest.fixture
def model(data):
    return SegmentedRegression.from_formula("y ~ trend(1) + z", data)


def text(res):
    return " ".join(str(res.summary()).split())


def test_stagnant_equals_r():
    res = SegmentedRegression.from_formula("y ~ x", STAGNANT, along="x").fit(1, cov_type="nonrobust")
    np.testing.assert_allclose(res.knots, [0.04110578716], rtol=1e-6)
    np.testing.assert_allclose(res.params, [0.5446610776, -0.4220768152, -1.020567546], rtol=1e-7)
    np.testing.assert_allclose([res.ssr, res.knots_table()["se"][1]], [0.009140197232, 0.02283480675], rtol=1e-6)
    assert res.breaks == [13]


def test_the_default_finds_the_kinks_and_tells_them(model):
    res = model.fit()
    np.testing.assert_allclose(res.knots, [50.5, 110], atol=2)
    assert res.break_dates == res.evidence.candidate_dates == list(res.breaks_table()["date"])
    assert (res.evidence.verdict, res.warnings) == ("break", [])
    assert res.evidence.pvalue < 0.001
    assert f"2 kinks in the trend of y. After {res.break_dates[0]} (95%: " in text(res)
    assert f"the slope fell by {-res.knots_table()['change'][1]:.3f}" in text(res)
    assert "a quarter" in text(res)
    assert model.fit(0).evidence == res.evidence
    assert res.to_dict()["knots"] == res.knots
    np.testing.assert_allclose(res.changes_table()["se"], res.knots_table()["change_se"])
    line = res.regimes_table().loc[res.regime]
    fitted = line["intercept"] + line["slope"] * np.arange(1, 161) + res.params["z"] * model.exog[:, 2]
    np.testing.assert_allclose(fitted, res.fittedvalues)


@pytest.mark.parametrize("cov_type", ["nonrobust", "HC"])
def test_standard_errors_are_those_of_the_linearised_model(model, data, cov_type):
    res, t = model.fit(2, cov_type=cov_type), np.arange(1.0, 161)[:, None]
    X = np.column_stack([np.ones(160), t, np.maximum(t - res.knots, 0), data.z, t > res.knots])
    table = res.knots_table()
    # The steps are derivatives, with coefficients of zero, so the residuals stay the fit's own.
    weights = np.full(160, res.ssr / 153) if cov_type == "nonrobust" else res.resid.to_numpy() ** 2 * 160 / 153
    pinv = np.linalg.pinv(X)
    se = np.sqrt(np.diag(pinv * weights @ pinv.T))
    np.testing.assert_allclose(table["change_se"], se[2:4])
    np.testing.assert_allclose(table["se"], se[5:] / table["change"].abs())
    np.testing.assert_allclose(res.bse[["Intercept", "trend(1)[1]", "z"]], se[[0, 1, 4]])


def test_hac_errors_follow_the_long_run_variance(rng):
    t, noise = np.arange(5000.0), autoregression(rng, 1, 5000, 0.6)[0]
    model = SegmentedRegression(np.abs(t - 2000) / 100 + noise)
    ratio = model.fit(knots=2001).bse / model.fit(knots=2001, cov_type="nonrobust").bse
    np.testing.assert_allclose(ratio, np.sqrt(1.6 / 0.4), rtol=0.1)


def test_the_interval_ends_where_the_f_test_rejects():
    res = SegmentedRegression.from_formula("y ~ x", STAGNANT, along="x").fit(1, cov_type="nonrobust")
    x, y = STAGNANT[["x", "y"]].to_numpy().T
    ends = [ssr_at(y, x, np.empty((28, 0)), [end]) for end in res.knots_table(0.1).loc[1, ["lower", "upper"]]]
    np.testing.assert_allclose(ends, res.ssr * (1 + stats.f.ppf(0.9, 1, 24) / 24), rtol=1e-5)


@pytest.mark.filterwarnings("ignore::cpecon.CpeconWarning")
@pytest.mark.parametrize("root", [0.7, 1])
def test_the_count_survives_serial_correlation(rng, root):
    models = [SegmentedRegression(y) for y in autoregression(rng, 10, 100, root)]
    assert sum(model.fit().n_breaks > 0 for model in models) <= 2
    assert sum(model.fit(select="bic").n_breaks > 0 for model in models) >= 5


def test_intervals_cover_the_knot_and_the_slope_under_persistent_errors(rng):
    line = 0.2 * np.maximum(np.arange(-39, 41), 0)
    fits = [SegmentedRegression(line + u).fit(1, trim=0.1) for u in autoregression(rng, 60, 80, 0.7)]
    knots = pd.concat([res.knots_table() for res in fits])
    slopes = pd.concat([res.slopes_table()[:1] for res in fits])
    assert ((knots["lower"] <= 40) & (knots["upper"] >= 40)).mean() >= 0.9
    assert ((slopes["lower"] <= 0) & (slopes["upper"] >= 0)).mean() >= 0.9


def test_a_random_walk_is_inconclusive_and_a_jump_is_named(rng):
    with pytest.warns(cpecon.CpeconWarning, match="unit root"):
        res = SegmentedRegression(rng.normal(size=200).cumsum()).fit()
    assert (res.n_breaks, res.evidence.verdict) == (0, "inconclusive")
    assert res.evidence.candidates
    assert "candidate (inconclusive)" in res.plot().axes[0].get_legend_handles_labels()[1]
    with pytest.warns(cpecon.CpeconWarning, match=r"jumps at trend\(1\) = 100 .* TrendBreak"):
        SegmentedRegression(rng.normal(size=200) + 8 * (np.arange(200) >= 100)).fit()


def test_known_knots_are_least_squares(model, data):
    res, t = model.fit(knots=[50, 110], cov_type="nonrobust"), np.arange(1.0, 161)
    X = np.column_stack([np.ones(160), t, data.z, np.maximum(t - 50, 0), np.maximum(t - 110, 0)])
    ols = sm.OLS(data.y.to_numpy(), X).fit()
    np.testing.assert_allclose(res.knots_table()[["change", "change_se"]].T, [ols.params[3:], ols.bse[3:]])
    assert model.fit(break_dates=["1992Q2", "2007Q2"]).knots == model.fit(breaks=[50, 110]).knots == [50, 110]
    future = pd.DataFrame({"z": [0.5, -1]})
    new = [[1, 161, 0.5, 111, 51], [1, 162, -1, 112, 52]]
    frame = ols.get_prediction(new)
    np.testing.assert_allclose(res.forecast(exog=future)[["mean", "se"]].T, [frame.predicted_mean, frame.se_obs])
    assert str(res.predict(future).index[0]) == "2020Q1"


def test_predictions_use_each_rows_own_piece():
    res = SegmentedRegression.from_formula("y ~ x", STAGNANT, along="x").fit(1)
    np.testing.assert_allclose(res.predict(STAGNANT[["x"]]), res.fittedvalues)
    shuffled = STAGNANT.sample(frac=1, random_state=0)
    arrays = SegmentedRegression(shuffled.y.to_numpy(), shuffled.x.to_numpy()).fit(1)
    np.testing.assert_allclose(arrays.predict(shuffled[["x"]].to_numpy()), res.fittedvalues[shuffled.index])
    assert arrays.break_dates == [0.01]


def test_lags_are_fed_back(data):
    res = SegmentedRegression.from_formula("y ~ lag(y)", data).fit(1)
    (first, second), root = res.forecast(2)["mean"], res.params["lag(y)"]
    assert second - first == pytest.approx(res.params["trend(1)[2]"] + root * (first - data.y.iloc[-1]))


def test_a_regressor_that_is_time_bends_by_default(data):
    res = SegmentedRegression.from_formula("y ~ year + z", data.assign(year=1980 + np.arange(160) / 4)).fit(2)
    np.testing.assert_allclose(res.knots, [1992.4, 2007.3], atol=0.5)


@pytest.mark.parametrize(
    ("formula", "along", "options", "message"),
    [
        ("y ~ z", "w", {}, "no column 'w'"),
        ("y ~ z", "z + lag(z)", {}, "one variable"),
        ("y ~ z", "trend(2)", {}, "column of numbers"),
        ("y ~ z", "y", {}, r"lag\(y\)"),
        ("y ~ z", 3, {}, "must name a column"),
        ("y ~ z", "np.sign(z)", {}, "2 distinct"),
        ("y ~ I(2 * z)", "z", {}, "linear combination"),
        ("y ~ 0 + z", "z", {}, "needs an intercept"),
        ("y ~ z", "z", {"break_dates": "1990Q1"}, "does not rise with time"),
        ("y ~ 1", None, {"n_breaks": 4, "trim": 0.3}, "Too few rows"),
        ("y ~ 1", None, {"n_breaks": 1, "knots": 5}, "only one"),
        ("y ~ 1", None, {"knots": 1990}, "within the range"),
        ("y ~ 1", None, {"knots": [5.1, 5.2, 5.3]}, "too few rows"),
        ("y ~ 1", None, {"n_breaks": 51}, "limited to 50"),
    ],
)
def test_bad_input_is_named(data, formula, along, options, message):
    with pytest.raises(ValueError, match=message):
        SegmentedRegression.from_formula(formula, data, along=along).fit(**options)


def test_the_command_line(tmp_path, capsys):
    STAGNANT.to_csv(path := tmp_path / "band.csv", index=False)
    options = ["--undated", "--model", "segmented", "--along", "x", "--breaks", "1", "--table", "knots"]
    assert main(["fit", str(path), "y ~ x", *options]) == 0
    assert "0.04111" in capsys.readouterr().out
