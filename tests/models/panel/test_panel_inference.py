"""Standard errors, tests, the verdict, intervals and forecasts of a panel."""

import numpy as np
import pandas as pd
import pytest
from panels import dummy_design, dummy_ssr, model, panel

import cpecon
from cpecon.models.panel._scores import contrast_scores

PEER = {
    "clustered": {"cov_type": "clustered", "cluster_entity": True},
    "driscoll-kraay": {"cov_type": "kernel"},
    "HC": {"cov_type": "robust"},
    "nonrobust": {"cov_type": "unadjusted"},
}


@pytest.mark.parametrize("effects", ["fixed", "breaking", "none"])
def test_errors_equal_linearmodels(effects):
    peer = pytest.importorskip("linearmodels.panel")
    data = panel(12, 20, 0.5, absent=0.2)
    index, size = pd.MultiIndex.from_frame(data[["firm", "year"]]), 7 if effects == "none" else 5
    X = pd.DataFrame(dummy_design(data, [7], effects, "z")[:, :size], index).add_prefix("x")
    groups = pd.Series((2 * data["firm"] + (data["year"] > 2007)).to_numpy(), index)
    own = {"fixed": {"entity_effects": True}, "breaking": {"other_effects": groups}, "none": {}}[effects]
    theirs, ours = peer.PanelOLS(data["y"].set_axis(index), X, **own), model(data, effects=effects, fixed="z")
    for cov_type, options in PEER.items():
        if (effects, cov_type) == ("breaking", "clustered"):  # the peer does not see that these effects are nested
            options = options | {"auto_df": False, "count_effects": False}
        res, expected = ours.fit(breaks=7, cov_type=cov_type), theirs.fit(**options)
        np.testing.assert_allclose(res.params, expected.params)
        np.testing.assert_allclose(res.cov_params(), expected.cov, atol=1e-13, err_msg=cov_type)
        assert res.df_resid == expected.df_resid
    wide = ours.fit(breaks=7, cov_type="kernel", bandwidth=5)
    np.testing.assert_allclose(wide.bse, theirs.fit(cov_type="kernel", bandwidth=5).std_errors)


@pytest.mark.parametrize("options", [{}, {"common_factors": True}], ids=str)
def test_clustered_errors_and_residuals_from_dummies(options):
    data = panel(8, 20, 0.5, absent=0.1)
    X, res = dummy_design(data, [9], **options), model(data, **options).fit(break_dates=2009)
    inverse = np.linalg.pinv(X, 1e-11)
    resid = data["y"].to_numpy() - X @ (inverse @ data["y"])
    sums = pd.DataFrame((inverse[:4] * resid).T).groupby(data["firm"]).sum().to_numpy()
    np.testing.assert_allclose(res.resid, resid, atol=1e-8)
    np.testing.assert_allclose(res.cov_params(), sums.T @ sums * len(data) / (len(data) - 4), rtol=1e-6)
    assert res.df_resid == len(data) - np.linalg.matrix_rank(X)
    assert "F(2, 7)" in str(res.summary())


def test_the_summary_names_the_tests_that_have_too_few_clusters():
    assert "From supF(3) on" in str(model(panel(11, 20)).fit().summary())
    assert "From supF" not in str(model(panel(20, 20)).fit().summary())


def test_nonrobust_tests_are_f_tests():
    data = panel(8, 20, 0.5, (6, 13), absent=0.1)
    res = model(data).fit(2, cov_type="nonrobust")
    tests, variance, one = res.tests_table()["statistic"], res.ssr / res.df_resid, model(data).fit(1)
    assert tests["supF(2)"] == pytest.approx((dummy_ssr(data, []) - res.ssr) / 2 / variance)
    assert set(one.breaks) < set(res.breaks)
    assert tests["supF(2|1)"] == pytest.approx((one.ssr - res.ssr) / variance)
    assert model(panel(8, 20, 1)).fit(select="sequential", cov_type="nonrobust").breaks == [7]


@pytest.mark.parametrize("effects", ["fixed", "breaking", "none"])
def test_the_default_finds_breaks_that_undo_each_other(effects):
    res = model(panel(60, 40, 0.7, (10, 20, 30), absent=0.1), effects=effects).fit()
    assert res.breaks == res.evidence.candidates == [10, 20, 30]
    assert res.evidence.pvalue < 0.01
    table = res.breaks_table()
    assert (table["upper"] - table["lower"]).max() <= 2


def test_a_break_in_means_that_cancel_needs_breaking_effects():
    data = panel(40, 30)
    data["y"] = data["z"] + (data["year"] > 2012) * (2 * (data["firm"] % 2) - 1) * 1.5
    res = model(data, "y ~ 1", effects="breaking").fit()
    assert res.break_dates == [2012]
    means = data.groupby(["firm", data["year"] > 2012])["y"].mean().unstack()
    np.testing.assert_allclose(res.effects_table(), means)
    np.testing.assert_allclose(res.params, means.mean())
    assert model(data, "y ~ 1").fit().n_breaks == 0


def test_a_common_shift_in_the_level():
    data = panel(20, 30)
    data["y"] = data["firm"] + data["z"] + 2 * (data["year"] > 2012)
    res = model(data, "y ~ 1").fit()
    assert (res.break_dates, res.cov_type) == ([2012], "driscoll-kraay")
    np.testing.assert_allclose(res.params, data.groupby(data["year"] > 2012)["y"].mean())
    assert "the units' mean rose" in str(res.summary())


@pytest.mark.filterwarnings("ignore::cpecon.CpeconWarning")
def test_persistent_common_shocks_fool_the_clustered_test_and_not_the_default():
    default, clustered = [], []
    for seed in range(30):
        data, rng = panel(60, 25, seed=seed), np.random.default_rng(seed)
        shock = np.convolve(rng.normal(size=44), 0.5 ** np.arange(20), "valid")
        data["y"] += rng.normal(1, 0.5, 60)[data["firm"]] * shock[data["year"] - 2001]
        default.append(model(data).fit().n_breaks > 0)
        clustered.append(model(data).fit(select="sequential", max_breaks=1, trim=9).n_breaks > 0)
    assert sum(default) <= 3
    assert sum(clustered) >= 20


def _shocked(data, seed, in_x=0.0):
    """With a common shock that wanders, on which the units load unequally."""
    rng, firm = np.random.default_rng(seed + 100), data["firm"]
    shock = rng.normal(1, 1, firm.max() + 1)[firm] * rng.normal(size=40).cumsum()[data["year"] - 2001]
    return data.assign(x=data["x"] + in_x * shock, y=data["y"] + (1 + in_x) * shock)


@pytest.mark.parametrize("absent", [0, 0.2])
def test_a_shock_in_both_regressor_and_error_leaves_the_contrasts_chi_square(absent):
    fits = (model(_shocked(panel(150, 12, absent=absent, seed=seed), seed, 0.5))._unbroken for seed in range(25))
    statistics = [contrast_scores(fit).statistics([6], 0).units.sum() for fit in fits]
    assert 0.8 < np.mean(statistics) < 3.5


@pytest.mark.filterwarnings("ignore::cpecon.CpeconWarning")
def test_the_default_dates_breaks_that_a_common_shock_hides_from_least_squares():
    made = [model(_shocked(panel(200, 30, 0.6, (10, 20), seed=seed), seed)) for seed in range(6)]
    found = [each.fit() for each in made]
    assert sum(res.breaks == [10, 20] for res in found) >= 5
    misled = [res for res, each in zip(found, made, strict=True) if each.fit(2).breaks != [10, 20] == res.breaks]
    assert "since a common shock attracts it" in " ".join(str(misled[0].summary()).split())


@pytest.mark.parametrize("seed", range(4))
def test_a_shift_in_the_level_keeps_its_date_beside_a_change_of_slope(seed):
    data = panel(40, 40, 1, (12,), seed=seed)
    data["y"] += 2 * (data["year"] > 2028)
    assert model(data, break_constant=True).fit().breaks == [12, 28]


def test_lags_of_the_response_are_no_instruments():
    data = panel()
    data["before"] = data.groupby("firm")["y"].shift()
    for formula in ("y ~ x + before", "y ~ x + lag(y, 2)", "diff(y) ~ x + lag(y):w"):
        assert model(data, formula)._unbroken.panel.own_lags == [1]
    assert contrast_scores(model(data, "y ~ lag(y)")._unbroken) is None


@pytest.mark.parametrize(
    "options", [{}, {"effects": "breaking"}, {"effects": "none"}, {"common_factors": True}], ids=str
)
def test_predictions_are_those_of_the_dummy_regression(options):
    data = panel(5, 20, 0.5)
    past, X = (data["year"] <= 2018).to_numpy(), dummy_design(data, [7], **options)
    res = model(data[past], **options).fit(breaks=7, cov_type="nonrobust")
    weights = X[~past] @ np.linalg.pinv(X[past], 1e-11)
    table = res.forecast(exog=data[~past].drop(columns="y").sample(frac=1, random_state=0)).sort_index()
    np.testing.assert_allclose(table["mean"], weights @ data["y"][past])
    pooled, last = res.ssr / res.df_resid, res.regimes_table()["residual sd"].iloc[-1] ** 2
    np.testing.assert_allclose(table["se"] ** 2, last + pooled * (weights**2).sum(axis=1), rtol=abs(last / pooled - 1))


def test_forecasts_feed_back_within_each_unit():
    data = panel(4, 20).assign(y=lambda frame: np.exp(frame["y"] / 5))
    res = model(data, "log(y) ~ lag(log(y))").fit(0)
    slope, effects = res.params.iloc[0], res.effects_table()[1].to_numpy()
    first = effects + slope * np.log(data.groupby("firm")["y"].last().to_numpy())
    table = res.forecast(2)["mean"].unstack()
    assert table.columns.tolist() == [2021, 2022]
    np.testing.assert_allclose(table, np.column_stack([first, effects + slope * first]))
    with pytest.raises(ValueError, match="not in the sample"):
        res.predict(pd.DataFrame({"firm": [9]}))
    with pytest.raises(ValueError, match="fittedvalues"):
        res.predict(data)


def test_the_verdict_does_not_depend_on_the_count_asked_for():
    made = model(panel(20, 20, 0.2))
    assert made.fit().evidence == made.fit(0).evidence == made.fit(7).evidence == made.fit(breaks=3).evidence


def test_the_limit_on_the_count_is_a_warning():
    with pytest.warns(cpecon.CpeconWarning, match="max_breaks=2"):
        model(panel(40, 30, 1, (15,))).fit(max_breaks=1)
