"""LevelVolatilityShifts: its estimates against enumeration, its arguments, its output and its warnings."""

import json
import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import cpecon
from cpecon import CpeconWarning, LevelVolatilityShifts
from cpecon.simulate import he

pytestmark = pytest.mark.filterwarnings("ignore::cpecon.CpeconWarning")

COSTS = {
    "gaussian": lambda part: len(part) * np.log(np.mean(part**2)),
    "laplace": lambda part: len(part) * np.log(np.mean(np.abs(part))),
    "least_squares": lambda part: len(part) * np.var(part**2),
}


def fit(y, *counts, **arguments):
    return LevelVolatilityShifts(y).fit(*counts, **arguments)


def enumerated(values, count, shortest, cost):
    n = len(values)
    allowed = (cuts for cuts in combinations(range(1, n), count) if np.diff([0, *cuts, n]).min() >= shortest)
    return list(min(allowed, key=lambda cuts: sum(map(cost, np.split(values, cuts)))))


@pytest.fixture(scope="module")
def y():
    return he(800, seed=0)["y"].set_axis(pd.period_range("1950-01", periods=800, freq="M"))


@pytest.fixture(scope="module")
def res(y):
    return fit(y)


@pytest.mark.parametrize("cost", COSTS)
def test_both_steps_equal_enumeration(cost, rng):
    for _ in range(5):
        y = he(24, rng)["y"].to_numpy()
        res = fit(y, 2, 2, trim=3, volatility_trim=2, volatility_cost=cost)
        assert res.breaks == enumerated(y, 2, 3, lambda part: len(part) * part.var())
        resid = np.concatenate([part - part.mean() for part in np.split(y, res.breaks)])
        assert res.volatility_breaks == enumerated(resid, 2, 2, COSTS[cost])
        np.testing.assert_allclose(res.resid, resid, atol=1e-12)
        sds = [np.sqrt(np.mean(part**2)) for part in np.split(resid, res.volatility_breaks)]
        np.testing.assert_allclose(res.volatilities, sds)


def test_normalization_is_that_of_the_paper(y, res):
    scaled = fit(y, normalization=8900)
    rows = scaled.regimes_table("volatility")["nobs"]
    assert rows @ scaled.volatilities**2 == pytest.approx(8900)
    assert scaled.scale == pytest.approx((res.resid**2).sum() / 8900)
    np.testing.assert_allclose(scaled.volatilities * scaled.scale**0.5, res.volatilities)
    assert fit(y, 3, 0, normalization=800).bse["volatility[1]"] == pytest.approx(0, abs=1e-12)


def test_weights_find_a_break_that_a_loud_regime_drowns(rng):
    y = rng.normal(size=300) * np.repeat([1, 1, 30], 100) + np.repeat([0, 2, 2], 100)
    plain, weighted = fit(y), fit(y, weighted=True)
    assert plain.breaks == []
    assert "weighted=True" in plain.warnings[0]
    assert weighted.breaks == [pytest.approx(100, abs=3)]
    assert weighted.warnings == []
    weights, [k] = weighted.conditional_volatility.to_numpy() ** -2, weighted.breaks
    assert weighted.levels[1] == pytest.approx(np.average(y[k:], weights=weights[k:]), rel=1e-3)
    assert weighted.bse["level[2]"] == pytest.approx(weights[k:].sum() ** -0.5, rel=0.25)


def test_weighted_search_equals_enumeration(rng):
    y = rng.normal(size=30) * np.repeat([1, 8], 15)
    res = fit(y, 2, 1, trim=3, weighted=True)
    rows = np.column_stack([y, res._shifts.weights])
    best = enumerated(rows, 2, 3, lambda part: part[:, 1].sum() * np.cov(part[:, 0], aweights=part[:, 1], ddof=0))
    assert res.breaks == best


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("scale", "shift"), [(1e-50, 0), (-1e50, 0), (1, 1e9)])
def test_units_and_origin_do_not_matter(y, scale, shift, weighted):
    res, moved = fit(y, weighted=weighted), fit(y * scale + shift, weighted=weighted)
    for method in ("lr", "bai"):
        expected, found = (each.breaks_table(method=method)[["position", "lower", "upper"]] for each in (res, moved))
        pd.testing.assert_frame_equal(found, expected)
    np.testing.assert_allclose(moved.bse, res.bse * abs(scale), rtol=1e-5)
    assert moved.warnings == res.warnings


def test_strided_read_only_input(y, res):
    values = np.repeat(y.to_numpy(), 2)[::2]
    values.flags.writeable = False
    pd.testing.assert_series_equal(fit(values).params, res.params)


def test_tables_agree_with_each_other(y, res):
    assert (res.n_breaks, res.n_volatility_breaks, res.warnings) == (3, 2, [])
    table = res.breaks_table()
    assert list(table["kind"]) == ["mean"] * 3 + ["volatility"] * 2
    assert list(table["date"]) == res.break_dates + res.volatility_break_dates == list(y.index[table["position"] - 1])
    np.testing.assert_allclose(table["change"], np.append(np.diff(res.levels), np.diff(res.volatilities)))
    by_row = res.regimes_table().loc[res.regime]
    np.testing.assert_allclose(by_row["level"] + by_row["volatility"] * res.std_resid.to_numpy(), y)
    assert list(res.regimes_table("mean")["nobs"]) == list(np.diff([0, *res.breaks, 800]))
    for kind, breaks in (("mean", res.breaks), ("volatility", res.volatility_breaks)):
        assert res.selection_table(kind).query("chosen")["breaks"].item() == breaks
    assert list(res.predict([0, 0])) == [res.levels[-1]] * 2


def test_results_cannot_be_changed_and_survive_pickling(y):
    res = LevelVolatilityShifts.from_formula("y ~ 1", y.to_frame()).fit(arma=(1, 0))
    before = res.to_dict()
    res.levels[:] = res.volatilities[:] = 0
    res.volatility_breaks.clear()
    assert json.loads(json.dumps(pickle.loads(pickle.dumps(res)).to_dict())) == before
    assert before["volatility_breaks"] == res.volatility_breaks
    assert before["arma_order"] == [1, 0]


def test_summary_and_plot(res):
    from statsmodels.iolib.summary2 import summary_col

    text = str(res.summary())
    assert "3 breaks in the mean of y" in text
    assert f"After {res.volatility_break_dates[0]}" in text
    assert "volatility[3]" in str(summary_col([res]))
    assert [len(ax.patches) for ax in res.plot().axes] == [3, 2]


def test_output_with_no_break(rng):
    res = fit(rng.normal(size=100))
    assert "No break in the volatility" in str(res.summary())
    assert res.breaks_table().empty
    assert len(res.plot().axes) == 2
    assert len(res.regimes_table()) == 1


def test_known_series():
    assert fit(cpecon.datasets.load("nile").iloc[:, 0]).breaks == [28]
    assert fit(cpecon.datasets.load("real_interest")["rate"]).breaks == [47, 79]
    # McConnell and Perez-Quiros (2000) date the fall in the volatility of US growth to 1984.
    growth = np.log(cpecon.datasets.load("us_macro")["realgdp"]).diff()
    calm = fit(growth[:"2007"])
    assert (calm.breaks, [date.year for date in calm.volatility_break_dates]) == ([], [1984])
    [[lower, upper]] = calm.breaks_table()[["lower_date", "upper_date"]].to_numpy()
    assert 1970 < lower.year < 1984 < upper.year < 2000
    # With the recession of 2008 the calm may have been a passing one, but its date is still named.
    assert [date.year for date in fit(growth).evidence.candidate_dates] == [1984]


def test_the_verdict_is_the_default_rules_and_names_both_kinds(y, res):
    assert (res.evidence.verdict, res.evidence.pvalue < 0.001) == ("break", True)
    assert res.evidence.candidates == sorted({*res.breaks, *res.volatility_breaks})
    assert fit(y, 0, 1).evidence == fit(y, penalty=1e9).evidence == fit(y, max_breaks=0).evidence == res.evidence


@pytest.mark.parametrize("counts", [(), (1, 1)])
def test_breaks_near_the_ends_are_dated(counts, rng):
    res = fit(rng.normal(size=400) * np.repeat([8, 1], [20, 380]) + 6 * (ROWS >= 385), *counts, weighted=True)
    assert res.breaks + res.volatility_breaks == pytest.approx([385, 20], abs=2)


@pytest.mark.parametrize("n", [4, 5, 9, 13])
def test_the_default_trims_never_refuse(n, rng):
    y = rng.normal(size=n)
    assert "Verdict" in str(fit(y).summary())
    assert fit(y, n // 2 - 1, n // 2 - 1).n_breaks == n // 2 - 1


def test_penalties_give_the_penalised_least_squares_of_the_paper(rng):
    def penalised(values, penalty):
        def cost(part):
            return len(part) * part.var() + penalty

        best = (enumerated(values, count, 3, cost) for count in range(4))
        return min(best, key=lambda cuts: sum(map(cost, np.split(values, cuts))))

    counts = set()
    for penalty in (5.0, 60.0, 600.0):
        y = he(20, rng)["y"].to_numpy()
        prices = {"penalty": penalty, "volatility_penalty": 20 * penalty}
        res = fit(y, max_breaks=3, trim=3, volatility_cost="least_squares", **prices)
        assert res.breaks == penalised(y, penalty)
        assert res.volatility_breaks == penalised(res.resid.to_numpy() ** 2, 20 * penalty)
        assert res.selection_table()["criterion"].idxmin() == res.n_breaks
        counts.add(res.n_breaks)
    assert len(counts) > 1


def test_known_dates(y, res):
    given = fit(y, break_dates=res.break_dates, volatility_breaks=res.volatility_breaks)
    pd.testing.assert_series_equal(given.params, res.params)
    table = given.breaks_table()
    assert table["lower"].equals(table["upper"])
    assert given.bootstrap(3, seed=0)["break[1]"].to_list() == [res.breaks[0]] * 3
    assert fit(y, volatility_break_dates="1970-12").volatility_breaks == [252]
    with pytest.raises(ValueError, match="only one"):
        fit(y, 1, break_dates="1970-12")


def test_predict_and_forecast_take_the_common_arguments(res):
    rows = pd.DataFrame(index=res.forecast(3).index)
    pd.testing.assert_frame_equal(res.forecast(exog=rows), res.forecast(3))
    table = res.predict(rows, alpha=0.1)
    assert table["se"].to_list() == pytest.approx([np.hypot(res.volatilities[-1], res.bse["level[4]"])] * 3)


def test_small_clear_cases(rng):
    assert fit(np.repeat([0, 5], [23, 27]) + 0.01 * rng.normal(size=50)).breaks == [23]
    assert fit([1, 1.2, 1.1, 1.4, 20, 22, 21, 24], 3, trim=2).breaks == [2, 4, 6]


def test_missing_rows_keep_their_labels(rng):
    y = pd.Series(rng.normal(size=100) + np.repeat([0, 9], 50), index=range(1, 101)).mask(lambda s: s.index == 20)
    with pytest.raises(ValueError, match="20"):
        LevelVolatilityShifts(y)
    res = LevelVolatilityShifts(y, missing="drop").fit()
    assert (res.breaks, res.break_dates) == ([49], [50])


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("cost", ["gaussian", "laplace"])
def test_a_run_of_zeros_is_a_regime(cost, weighted, rng):
    y = np.concatenate([rng.normal(size=40), np.zeros(30), rng.normal(size=40)])
    with pytest.warns(CpeconWarning, match="constant from 40 to 69"):
        res = fit(y, volatility_cost=cost, weighted=weighted)
    assert res.volatility_breaks == [40, 70]
    assert res.volatilities[1] == 0
    assert np.isfinite([*res.bse, *res.std_resid, *res.simulate(seed=0), *res.forecast()["se"]]).all()


def test_runs_that_chance_explains_are_not_regimes(rng):
    fits = [fit((rng.random(60) < 0.3).astype(float)) for _ in range(40)]
    assert sum("constant from" in " ".join(res.warnings) for res in fits) <= 2


@pytest.mark.parametrize("weighted", [False, True])
def test_an_exact_fit(weighted):
    y = np.repeat([0.1, 0.7], [23, 27])
    with pytest.warns(CpeconWarning, match="exactly"):
        res = fit(y, arma="auto", weighted=weighted)
    for method in ("lr", "bai"):
        assert res.breaks_table(method=method)[["lower", "position", "upper"]].to_numpy().tolist() == [[23] * 3]
    assert list(res.forecast().iloc[0]) == [0.7, 0, 0.7, 0.7]
    assert "1 break in the mean" in str(res.summary())
    with pytest.raises(ValueError, match="Drop normalization"):
        fit(y, normalization=1)


ROWS = np.arange(400)
DOUBTFUL = {
    "trend": (lambda e: e + ROWS / 50, {}, r"trend\(1\)"),
    "random walk": (np.cumsum, {}, r"diff\(y\)"),
    "shift inside the trim": (lambda e: e + 6 * (ROWS >= 385), {"trim": 0.15}, "trim"),
    "many short regimes": (lambda e: e + 6 * (ROWS // 40 % 2), {}, "Pass max_breaks=18"),
    "on max_breaks": (lambda e: e + 3 * (ROWS // 100 % 2), {"max_breaks": 3}, "Pass max_breaks=6"),
    "on the trim": (lambda e: e + 2 * (ROWS >= 350), {"n_breaks": 1, "trim": 0.15}, "as short as trim allows"),
    "on max_volatility_breaks": (lambda e: e * (1 + 4 * (ROWS >= 200)), {"max_volatility_breaks": 1}, "Pass max_vol"),
    "clusters": (lambda e: e * (1 + 3 * (ROWS // 20 % 2)), {"n_volatility_breaks": 1}, "GARCH"),
    "outlier": (lambda e: e + 30 * (ROWS == 123), {}, "value at 123"),
}


@pytest.mark.parametrize("case", DOUBTFUL)
def test_doubtful_fits_name_the_remedy(case, rng):
    make, arguments, remedy = DOUBTFUL[case]
    with pytest.warns(CpeconWarning, match=remedy):
        res = fit(make(rng.normal(size=400)), **arguments)
    assert res.warnings[0][:30] in " ".join(str(res.summary()).split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n_breaks": -1}, "n_breaks must"),
        ({"n_volatility_breaks": 1.5}, "n_volatility_breaks must"),
        ({"n_breaks": 7, "trim": 0.15}, "Use trim=100"),
        ({"n_volatility_breaks": 7, "trim": 0.15}, "Use volatility_trim=100"),
        ({"volatility_trim": 1}, "Use volatility_trim=2"),
        ({"max_volatility_breaks": "5"}, "max_volatility_breaks must"),
        ({"volatility_cost": "gausian"}, "Did you mean 'gaussian'"),
        ({"interval": "he"}, "interval must"),
        ({"weighted": "yes"}, "weighted must"),
        ({"normalization": 0}, "positive"),
        ({"arma": (1, 0, 1)}, r"order \(p, q\)"),
        ({"arma": (99, 0)}, "limited to 24"),
    ],
)
def test_bad_arguments(y, arguments, message):
    with pytest.raises(ValueError, match=message):
        fit(y, **arguments)


def test_regressors_are_refused(y):
    with pytest.raises(ValueError, match="BreakRegression"):
        LevelVolatilityShifts.from_formula("y ~ lag(y)", y.to_frame())


def test_the_design_of_the_paper():
    data = he(80_000, seed=0)
    assert list(data["level"].iloc[::20_000]) == [4, 8, 2, 6]
    assert (data["volatility"] ** 2).mean() * 160 == 1780  # the paper's C0
    x = ((data["y"] - data["level"]) / data["volatility"]).to_numpy()
    slopes = np.linalg.lstsq(np.column_stack([x[1:-1], x[:-2]]), x[2:], rcond=None)[0]
    np.testing.assert_allclose(slopes, [0.4, -0.04], atol=0.012)
