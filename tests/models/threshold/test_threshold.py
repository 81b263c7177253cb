from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from support.null_series import autoregression

import cpecon
from cpecon import ThresholdRegression
from cpecon.cli import main

# Lynx trapped in Canada, 1821-1934 (Campbell & Walker 1977; R's datasets::lynx).
TRAPPED = """
269 321 585 871 1475 2821 3928 5943 4950 2577 523 98 184 279 409 2285 2685 3409 1824 409 151 45 68 213 546
1033 2129 2536 957 361 377 225 360 731 1638 2725 2871 2119 684 299 236 245 552 1623 3311 6721 4254 687 255 473
358 784 1594 1676 2251 1426 756 299 201 229 469 736 2042 2811 4431 2511 389 73 39 49 59 188 377 1292 4031 3495
587 105 153 387 758 1307 3465 6991 6313 3794 1836 345 382 808 1388 2713 3800 3091 2985 3790 674 81 80 108 229
399 1132 2432 3574 2935 1537 529 485 662 1000 1590 2657 3396
"""
LYNX = pd.DataFrame({"n": np.array(TRAPPED.split(), float)}, pd.RangeIndex(1821, 1935, name="year"))
LYNX["y"] = np.log10(LYNX["n"])


@pytest.fixture
def data(rng):
    x, q, z, noise = rng.normal(size=(4, 150))
    y = 1 + x + (q > 0.3) * (1 + 1.5 * x) + z + noise
    return pd.DataFrame({"y": y, "x": x, "q": q, "z": z}, pd.period_range("1990-01", periods=150, freq="M"))


@pytest.fixture
def model(data):
    return ThresholdRegression.from_formula("y ~ x", data, threshold="q", fixed="z")


@pytest.fixture(scope="module")
def lynx():
    return ThresholdRegression.from_formula("y ~ lag(y) + lag(y, 2)", LYNX, threshold="lag(y, 2)")


def ols(y, X, q, cuts, Z):
    regimes = np.searchsorted(cuts, q)[:, None]
    return sm.OLS(y, np.hstack([*(X * (regimes == j) for j in range(len(cuts) + 1)), Z]))


def ssr(*arguments):
    model = ols(*arguments)
    return np.sum((model.endog - model.exog @ np.linalg.lstsq(model.exog, model.endog)[0]) ** 2)


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("fixed", [0, 1])
@pytest.mark.parametrize("digits", [0, 6])
def test_the_thresholds_are_the_best_of_all(rng, count, fixed, digits):
    y, x, z = rng.normal(size=(3, 26))
    q, X, Z = rng.uniform(0, 12, 26).round(digits), sm.add_constant(x), z[:, None][:, :fixed]
    room = combinations(np.unique(q), count)
    room = [c for c in room if np.bincount(np.searchsorted(c, q), minlength=count + 1).min() >= 5]
    res = ThresholdRegression(y, X, threshold=q, fixed=Z if fixed else None).fit(count, trim=5)
    assert res.thresholds == list(min(room, key=lambda cuts: ssr(y, X, q, cuts, Z)))


def test_lynx_equals_r(lynx):
    res = lynx.fit(cov_type="nonrobust")  # beside TSA 1.3.1
    low, high = [0.588436929252, 1.264279283918, -0.428429211641], [1.165691947904, 1.599254070091, -1.011575490495]
    np.testing.assert_allclose(res.params, low + high)
    np.testing.assert_allclose([*res.thresholds, res.ssr], [3.31005573775089, 4.34819127920059])
    np.testing.assert_allclose(res.thresholds_table().loc[1, ["lower", "upper"]], [2.61172330800734, 3.3859635706007])
    assert list(res.regimes_table()["nobs"]) == [78, 34] == list(res.regime.value_counts())


@pytest.mark.parametrize(("cov_type", "theirs"), [("nonrobust", "nonrobust"), ("HC", "HC1")])
def test_a_known_threshold_is_least_squares(model, data, cov_type, theirs):
    res = model.fit(thresholds=0.3, cov_type=cov_type)
    X, Z = sm.add_constant(data.x.to_numpy()), data[["z"]].to_numpy()
    expected = ols(data.y.to_numpy(), X, data.q, [0.3], Z).fit(cov_type=theirs)
    np.testing.assert_allclose([res.params, res.bse], [expected.params, expected.bse])
    assert list(res.params.index) == ["Intercept[1]", "x[1]", "Intercept[2]", "x[2]", "z"]
    np.testing.assert_allclose(res.predict(data), res.fittedvalues)


def test_the_default_finds_the_threshold_and_tells_it(model, data):
    res = model.fit()
    assert res.thresholds == [pytest.approx(0.3, abs=0.15)] == res.evidence.candidate_dates
    assert (res.evidence.verdict, res.warnings, res.breaks) == ("break", [], [(data.q <= res.thresholds[0]).sum()])
    assert model.fit(0).evidence == res.evidence
    assert "the coefficient of x rises by 1." in res.summary().findings[1]
    assert res.to_dict()["thresholds"] == res.thresholds
    assert "date" not in res.changes_table()
    assert len(res.plot().axes) == 3


def test_hansens_statistic_and_set_follow_their_formulas(data):
    res = ThresholdRegression.from_formula("y ~ x", data, threshold="q").fit(1)
    y, X, q, none = data.y.to_numpy(), sm.add_constant(data.x.to_numpy()), data.q.to_numpy(), np.empty((150, 0))
    e, test, path = sm.OLS(y, X).fit().resid, res.threshold_test(trim=0.15, lags=0), []
    for cut in np.sort(q)[21:128]:
        low = X * (q <= cut)[:, None]
        scores = (low - X @ np.linalg.lstsq(X, low)[0]) * e[:, None]
        path.append(scores.sum(axis=0) @ np.linalg.solve(scores.T @ scores, scores.sum(axis=0)))
    np.testing.assert_allclose(test.process, path)
    assert test.pvalue < 0.01

    weights, table = (X @ np.diff(res.params.to_numpy().reshape(2, 2), axis=0)[0]) ** 2, res.confidence_set()
    ratios = [ssr(y, X, q, [cut], none) - res.ssr for cut in table["value"]] / np.average(res.resid**2, weights=weights)
    np.testing.assert_allclose(table["lr"], ratios, atol=1e-8)
    inside = table["value"][ratios < 7.3523]
    assert list(res.thresholds_table().loc[1, ["lower", "upper"]]) == [inside.min(), inside.max()]


@pytest.mark.parametrize("n", [600, 6000])
def test_with_one_candidate_the_bootstrap_is_a_chi_square(rng, n):
    y, x, q = rng.normal(size=(3, n))
    test = ThresholdRegression(y, sm.add_constant(x), threshold=np.sign(q)).fit(0).threshold_test(reps=2000)
    assert test.critical_values["5%"] == pytest.approx(5.99, abs=0.5)


def test_the_bootstrap_reaches_the_limit_law_in_a_long_sample(rng):
    y, x, q = rng.normal(size=(3, 6000))
    test = ThresholdRegression(y, sm.add_constant(x), threshold=q).fit(0).threshold_test(trim=0.15, reps=2000)
    assert test.critical_values["5%"] == pytest.approx(11.79, abs=0.6)  # Andrews (1993), two regressors


@pytest.mark.filterwarnings("ignore::cpecon.CpeconWarning")
def test_serial_correlation_fakes_no_threshold(rng):
    fits = [
        ThresholdRegression.from_formula("y ~ x", {"y": y, "x": x, "q": q}, threshold="q").fit()
        for y, x, q in autoregression(rng, 45, 150, 0.85).reshape(15, 3, -1)
    ]
    assert sum(res.n_breaks > 0 for res in fits) <= 2
    assert sum(res.threshold_test(lags=0, reps=99).pvalue <= 0.05 for res in fits) >= 8


def test_a_middle_regime_is_found(rng):
    q, noise = rng.uniform(size=(2, 200))
    res = ThresholdRegression(noise + 1.5 * (np.abs(q - 0.5) < 0.08), threshold=q).fit()
    np.testing.assert_allclose(res.thresholds, [0.42, 0.58], atol=0.03)


def test_values_that_differ_by_rounding_are_not_parted(rng):
    q = np.repeat([0.1, 0.3, 0.1 + 0.2, 0.5], 10)
    res = ThresholdRegression(rng.normal(size=40) + 9 * (q > 0.3), threshold=q).fit(1)
    assert res.breaks in ([10], [30])


def test_setar_forecasts_are_the_mean_over_the_errors(lynx):
    res = lynx.fit()
    (low, high), cut = res.params.to_numpy().reshape(2, 3), res.thresholds[0]
    pools = [res.resid[res.regime == j].to_numpy() for j in (1, 2)]
    rng, paths = np.random.default_rng(1), [np.full(100_000, value) for value in LYNX.y.iloc[-2:]]
    skeleton = list(LYNX.y.iloc[-2:])
    for _ in range(6):
        rows = np.column_stack([np.ones(100_000), paths[-1], paths[-2]])
        shocks = [rng.choice(pool, 100_000) for pool in pools]
        paths.append(np.where(paths[-2] <= cut, rows @ low + shocks[0], rows @ high + shocks[1]))
        skeleton.append((low if skeleton[-2] <= cut else high) @ [1, skeleton[-1], skeleton[-2]])
    table = res.forecast(6)
    np.testing.assert_allclose(table["mean"].iloc[:2], skeleton[2:4])  # the delay is 2, so these regimes are known
    np.testing.assert_allclose(table["mean"], np.mean(paths[2:], axis=1), atol=0.025)
    np.testing.assert_allclose(table["se"], np.std(paths[2:], axis=1), rtol=0.15)
    assert list(table.index) == list(range(1935, 1941))

    formula = "np.log10(n) ~ lag(np.log10(n), [1, 2])"
    transformed = ThresholdRegression.from_formula(formula, LYNX, threshold="lag(n, 2)").fit()
    pd.testing.assert_frame_equal(transformed.forecast(6), table, rtol=1e-5)


def test_one_step_predictions_use_the_observed_lags(lynx):
    early = ThresholdRegression.from_formula(lynx.formula, LYNX.iloc[:100], threshold="lag(y, 2)").fit(1)
    rows, cut = lynx.exog[-14:], early.thresholds[0]
    low, high = early.params.to_numpy().reshape(2, 3)
    np.testing.assert_allclose(early.predict(LYNX.iloc[100:]), np.where(rows[:, 2] <= cut, rows @ low, rows @ high))


def test_paths_that_leave_the_domain_of_the_response_stay_at_its_edge():
    res = ThresholdRegression.from_formula("sqrt(n) ~ lag(sqrt(n), [1, 2])", LYNX, threshold="lag(n, 2)").fit(1)
    assert np.isfinite(res.forecast(6, paths=300).to_numpy()).all()


def test_arrays_are_sorted_and_trimmed_with_their_threshold_variable(data):
    data.iloc[[0, 70], 2] = np.nan
    expected = ThresholdRegression.from_formula("y ~ x", data, missing="drop", threshold="q").fit(1)
    mixed = data.sample(frac=1, random_state=0)
    X = sm.add_constant(mixed[["x"]])
    res = ThresholdRegression(mixed.y, X, threshold=mixed.q, missing="drop").fit(1)
    np.testing.assert_allclose(res.fittedvalues, expected.fittedvalues)
    np.testing.assert_allclose(res.predict([[1, 2, 5]]), expected.predict({"x": [2], "q": [5]}))
    with pytest.raises(ValueError, match="'q' is missing at 1995-11"):
        ThresholdRegression(mixed.y, X, threshold=mixed.q)


def test_a_threshold_in_time_is_a_break(data):
    res = ThresholdRegression.from_formula("y ~ x", data, threshold="trend(1)")
    breaks = cpecon.BreakRegression.from_formula("y ~ x", data)
    assert res.fit(2, trim=20).break_dates == breaks.fit(2, trim=20).break_dates
    assert res.fit(break_dates="1995-06").ssr == pytest.approx(breaks.fit(break_dates="1995-06").ssr)


@pytest.mark.parametrize(
    ("formula", "threshold", "options", "message"),
    [
        ("y ~ 1", None, {}, "Name the variable"),
        ("y ~ x", "w", {}, "no column 'w'"),
        ("y ~ x", "y", {}, r"lag\(y\)"),
        ("y ~ x", "I(0 * q)", {}, "constant"),
        ("y ~ x", "I(1.0 * (q > 2))", {}, "too few distinct values"),
        ("y ~ x", "np.sign(q)", {"n_breaks": 2}, "too few distinct values"),
        ("y ~ x", "q", {"n_breaks": 3, "trim": 0.3}, "Too few rows"),
        ("y ~ x", "q", {"trim": 2}, "at least 3"),
        ("y ~ x", "q", {"thresholds": 9}, "within the range"),
        ("y ~ x", "q", {"breaks": 1}, "1 row"),
    ],
)
def test_bad_input_is_named(data, formula, threshold, options, message):
    with pytest.raises(ValueError, match=message):
        ThresholdRegression.from_formula(formula, data, threshold=threshold).fit(**options)


def test_numbers_that_are_stored_as_categories_are_numbers(data):
    whole = data.assign(q=data.q.round())
    frames = whole, whole.astype({"q": "category"})
    plain, coded = (ThresholdRegression.from_formula("y ~ x", frame, threshold="q").fit(1) for frame in frames)
    assert coded.to_dict() == plain.to_dict()
    np.testing.assert_allclose(coded.predict(frames[1]), plain.fittedvalues)


def test_a_forecast_asks_for_the_threshold_variable(model):
    with pytest.raises(ValueError, match="needs a value of 'q'"):
        model.fit(1).forecast(exog={"x": [1.0], "z": [0.0]})


def test_the_command_line(tmp_path, capsys):
    LYNX.to_csv(path := tmp_path / "lynx.csv")
    options = ["--model", "threshold", "--threshold", "lag(y, 2)", "--table", "thresholds"]
    assert main(["fit", str(path), "y ~ lag(y) + lag(y, 2)", *options]) == 0
    assert "3.310" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore::cpecon.CpeconWarning")
def test_an_inconclusive_summary_tells_what_its_candidate_would_change():
    x, q, noise = np.random.default_rng(5).normal(size=(3, 150))
    data = pd.DataFrame({"x": x, "q": q, "y": x + 0.4 * x * (q > 0) + noise})
    res = ThresholdRegression.from_formula("y ~ x", data, threshold="q").fit()
    assert res.evidence.verdict == "inconclusive" and res.n_breaks == 0
    cuts = np.sort(q)[np.array(res.evidence.candidates) - 1]
    before, after = ols(data["y"], sm.add_constant(x), q, cuts, np.empty((150, 0))).fit().params.iloc[[1, 3]]
    told = f"If so, where q is above {cuts[0]:.2f}, the coefficient of x rises by {after - before:.3f}"
    assert told in " ".join(str(res.summary()).split())
