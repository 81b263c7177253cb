import numpy as np
import pandas as pd
import pytest
from garch_twins import garch_terms, garch_variances, weekly_sp500
from scipy.signal import lfilter

from cpecon import ChangePointGARCH, datasets
from cpecon.models.change_point_garch import _date_profile
from cpecon.models.change_point_garch._date_profile import Side, date_profile
from cpecon.models.change_point_garch._ruling import _crowding
from cpecon.simulate import garch, lai_xing

pytestmark = pytest.mark.filterwarnings("ignore::cpecon.CpeconWarning")
GIVEN = {"p": 0.01, "a": 0.05, "b": 0.5}  # spares the search for them


def daily(first, last):
    return 100 * np.log(datasets.load("sp500")["close"]).diff().dropna()[first:last]


@pytest.mark.parametrize(("a", "b"), [([0.2], [0.6]), ([0.1, 0.2], [0.3, 0.2]), ([0.4], []), ([0.0], [0.0])])
def test_the_profile_of_a_date_is_the_likelihood_of_each_split(rng, monkeypatch, a, b):
    monkeypatch.setattr(_date_profile, "FADED", 0)
    y = rng.standard_normal(30) * np.repeat([1, 3], 15)
    old, new = Side((y - 0.2) / 1.1, 1.1, 0.3), Side((y + 0.5) / 2.5, 2.5, 0.3)
    brute = []
    for split in range(30):
        errors = lfilter([1, -0.3], [1], np.append(old.w[:split], new.w[split:]))
        terms = garch_terms(errors, garch_variances(errors, 1 - sum(a + b), a, b, 1.0), 5)
        brute.append(terms.sum() - split * np.log(1.1) - (30 - split) * np.log(2.5))
    profile = date_profile(old, new, np.array(a + b), len(a), 5)
    np.testing.assert_allclose(profile - profile[0], np.subtract(brute, brute[0]), atol=1e-9)


@pytest.mark.parametrize(("first", "last", "event"), [("2004", "2012", "2007-07"), ("1986", "1991", "1987-10")])
def test_a_crisis_is_named_where_garch_could_also_explain_it(first, last, event):
    res = ChangePointGARCH(daily(first, last)).fit()
    assert (res.breaks, res.evidence.verdict) == ([], "inconclusive")
    assert event in [f"{date:%Y-%m}" for date in res.evidence.candidate_dates]
    assert "No break" not in str(res.summary())
    assert res.to_dict()["evidence"]["candidates"] == res.evidence.candidates


def test_decades_of_daily_returns_have_several_regimes():
    res = ChangePointGARCH(daily("1950", "2015")).fit()
    assert (res.evidence.verdict, res.evidence.candidates) == ("break", res.breaks)
    assert 4 <= res.n_breaks <= 15
    assert {2007, 2008} & {date.year for date in res.break_dates}


def test_a_tripled_volatility_is_found_in_sixty_rows(rng):
    fits = [ChangePointGARCH(rng.standard_normal(60) * np.repeat([1, 3], [24, 36])).fit() for _ in range(20)]
    assert sum(res.n_breaks == 1 for res in fits) >= 14
    assert all((res.evidence.verdict == "break") == (res.evidence.pvalue < 0.05) == bool(res.breaks) for res in fits)
    assert "the long-run volatility rose from" in " ".join(str(next(r for r in fits if r.breaks).summary()).split())


def test_a_lagged_response_fakes_no_break_in_a_short_persistent_series(rng):
    series = lfilter([1], [1, -0.9], rng.standard_normal((40, 100)))[:, 40:]
    fits = [ChangePointGARCH.from_formula("y ~ lag(y)", {"y": y}).fit(p=0.01) for y in series]
    assert sum(res.n_breaks > 0 for res in fits) <= 3


def test_the_allowance_for_short_regimes_is_the_mean_likelihood_ratio(rng):
    def mean_ratio(k):
        first, second, between = (rng.chisquare(freedom, 400_000) for freedom in (10 - k, 50 - k, k))
        return np.mean(
            60 * np.log((first + second + between) / 60) - 10 * np.log(first / 10) - 50 * np.log(second / 50)
        )

    assert _crowding(np.array([10, 50]), 4) == pytest.approx(mean_ratio(4) / 5 / (mean_ratio(1) / 2), rel=0.01)


def test_fat_tails_do_not_fake_the_evidence():
    pvalues = [ChangePointGARCH(garch(500, df=7, seed=seed)["y"]).fit().evidence.pvalue for seed in range(8)]
    assert sum(pvalue < 0.05 for pvalue in pvalues) <= 1


def test_the_verdict_does_not_depend_on_what_was_asked():
    model = ChangePointGARCH(lai_xing("c", 400, seed=1)["y"])
    expected = model.fit(**GIVEN).evidence
    assert expected.verdict == "break"
    for options in ({"n_breaks": 0}, {"n_breaks": 4}, {"select": "bic"}, {"breaks": 50}, {"penalty": 500}):
        assert model.fit(**GIVEN, **options).evidence == expected


@pytest.mark.parametrize("seed", range(5))
def test_a_run_of_zeros_is_dated_exactly(seed):
    y = np.random.default_rng(seed).standard_normal(110) * np.repeat([1, 0, 1], [40, 30, 40])
    assert ChangePointGARCH(y).fit().breaks == ChangePointGARCH(y).fit(2).breaks == [40, 70]


def test_scattered_zeros_fake_no_break_and_hide_none(rng):
    def stale(sd):
        return sd * rng.standard_normal(300) * (rng.random(300) > 0.45)

    assert sum(ChangePointGARCH(stale(1)).fit(p=0.01).n_breaks > 0 for _ in range(8)) <= 1
    y = stale(np.repeat([1, 4], [120, 180]))
    res, traded = ChangePointGARCH(y).fit(), np.flatnonzero(y)
    assert res.breaks == res.evidence.candidates == [traded[ChangePointGARCH(y[traded]).fit().breaks[0] - 1] + 1]
    assert res.breaks_table().eval("lower <= 120 <= upper").all()
    assert res.selection_table()["robust"].idxmin() == 1
    assert any("exact zeros" in warning for warning in res.warnings)


def test_known_dates_give_the_fit_of_the_same_breaks_found():
    y = lai_xing("c", 300, seed=2)["y"].set_axis(pd.period_range("1990-01", periods=300, freq="M"))
    found = ChangePointGARCH(y).fit(2, **GIVEN)
    for options in ({"break_dates": list(map(str, found.break_dates))}, {"breaks": found.breaks[::-1]}):
        known = found.model.fit(**GIVEN, **options)
        pd.testing.assert_series_equal(known.params, found.params)
    assert "as given" in str(known.summary())


def test_a_penalty_is_the_papers_criterion():
    model = ChangePointGARCH(lai_xing("d", 400, seed=0)["y"])
    llf = model.fit(select="bic", max_breaks=6, **GIVEN).selection_table()["llf"]
    counts = [model.fit(penalty=penalty, max_breaks=6, **GIVEN).n_breaks for penalty in (1, 8, 200)]
    assert counts == [(llf - penalty * (llf.index + 1)).idxmax() for penalty in (1, 8, 200)]
    assert counts[0] > counts[1] > counts[2]


def test_the_printed_ranking_follows_its_formulas():
    res = ChangePointGARCH(weekly_sp500()["r"]).fit(4, search="paper", **GIVEN)
    theta = res.smoothed_params.assign(volatility=lambda frame: 0.5 / frame["volatility"] ** 2).to_numpy()
    distance, chosen = {t: ((theta[t + 10] - theta[t - 10]) ** 2).sum() for t in range(10, len(theta) - 10)}, []
    for _ in range(4):
        chosen.append(max((t for t in distance if all(abs(t - other) >= 10 for other in chosen)), key=distance.get))
    assert res.breaks == sorted(chosen)


def test_predict_and_forecast_take_the_common_arguments(rng):
    data = pd.DataFrame({"x": rng.standard_normal(104), "y": rng.standard_normal(104)})
    res = ChangePointGARCH.from_formula("y ~ x", data[:100]).fit(**GIVEN)
    pd.testing.assert_frame_equal(res.predict(data[100:], alpha=0.1), res.forecast(exog=data[100:], alpha=0.1))
    np.testing.assert_allclose(res.predict(data[100:]), res.forecast(4, data[100:])["mean"])
    pd.testing.assert_series_equal(res.predict(), res.fittedvalues)
