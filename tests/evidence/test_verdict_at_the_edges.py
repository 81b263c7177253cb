"""The verdict, its sentences and its remedies on data that the usual designs leave out."""

import re

import numpy as np
import pandas as pd
import pytest

from cpecon import BreakRegression, LevelVolatilityShifts
from cpecon.cli import main
from cpecon.evidence import Evidence
from cpecon.evidence._disagreement import disagreement

pytestmark = pytest.mark.filterwarnings("ignore::cpecon.CpeconWarning")


def step(n, at):
    return 1.0 * (np.arange(n) >= at)


def monthly(y, **columns):
    return pd.DataFrame({"y": y, **columns}, pd.period_range("2000", periods=len(y), freq="M"))


def fit(formula, y, fixed=None, **columns):
    return BreakRegression.from_formula(formula, monthly(y, **columns), fixed=fixed).fit()


def text(res):
    return " ".join(str(res.summary()).split())


@pytest.mark.parametrize("formula", ["y ~ 1", "y ~ lag(y)"])
def test_an_exact_cycle_has_a_summary(formula):
    assert "No break" in text(fit(formula, np.arange(60) % 2))


def test_a_reading_that_is_not_confirmed_does_not_shut_out_one_that_is():
    res = fit("y ~ lag(y)", step(120, 70))
    assert (res.evidence.verdict, res.break_dates) == ("break", [pd.Period("2005-10")])


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ trend(1)"])
def test_rare_events_are_not_outliers_that_hide_a_break(formula, rng):
    fits = [fit(formula, 1.0 * (rng.random(200) < 0.05), x=rng.standard_normal(200)) for _ in range(30)]
    assert not any("pulled in" in each.evidence.reason for each in fits)


@pytest.mark.parametrize("at", [2, 98])
def test_a_leap_in_the_first_or_last_two_rows_is_named(at, rng):
    for _ in range(10):
        assert fit("y ~ 1", rng.standard_normal(100) + 20 * step(100, at)).evidence.candidates[-1:] == [at]


def test_the_default_trim_is_not_warned_of_where_it_decided_nothing(rng):
    res = fit("y ~ season()", rng.standard_normal(60) + 5 * step(60, 30))
    assert (res.breaks, res.warnings) == ([30], [])


def test_more_breaks_than_max_breaks_get_the_remedy_that_finds_them(rng):
    model = BreakRegression(rng.standard_normal(450) + 3 * (np.arange(450) // 50 % 2))
    most = re.search(r"Pass max_breaks=(\d+)", model.fit().warnings[0])[1]
    assert model.fit(max_breaks=int(most)).breaks == pytest.approx(range(50, 450, 50), abs=3)


def test_a_missing_or_fixed_intercept_is_named_only_where_it_does_harm(rng):
    x, noise = rng.standard_normal((2, 120))
    assert fit("y ~ 0 + x", 5 + x + noise, x=x).warnings[0].endswith('Fit "y ~ x".')
    assert "Take it out of fixed" in fit("y ~ x", 3 * step(120, 70) + noise, fixed="1", x=x).warnings[0]
    assert not fit("y ~ 0 + x", x + noise, x=x).warnings
    assert not fit("y ~ 0 + season()", 5 + noise).warnings
    assert not fit("y ~ x", 5 + 2 * x * step(120, 70) + noise, fixed="1", x=x).warnings


@pytest.mark.parametrize("mean", [np.arange(160) / 20, 3 * np.sin(np.arange(160) * np.pi / 6)])
def test_a_remedy_that_the_model_cannot_fit_names_one_that_can(mean, rng):
    data = monthly(mean + rng.standard_normal(160))
    doubt = LevelVolatilityShifts.from_formula("y ~ 1", data).fit().warnings[0]
    assert "need BreakRegression" in doubt
    assert not BreakRegression.from_formula(re.search(r'Fit "(.*?)"', doubt)[1], data).fit().warnings


def test_the_sentence_does_not_deny_a_change_that_the_table_shows(rng):
    quarter, noise = np.arange(120) % 4, rng.standard_normal(120)
    for row in range(4, 120):
        noise[row] += 0.8 * noise[row - 4]
    data = {"y": noise + step(120, 60) * np.array([0, -4, -4, 12])[quarter], "q": quarter}
    res = BreakRegression.from_formula("y ~ C(q)", data).fit(1, cov_type="nonrobust")
    assert all(f"coefficient of C(q)[T.{j}]" in text(res) for j in (1, 2, 3))


def test_a_level_that_is_not_the_intercept_says_where_it_is_measured(rng):
    x = 10 + rng.standard_normal(200)
    res = fit("y ~ x", rng.standard_normal(200) + step(200, 100) * (5 + 2 * (x - 10)), x=x)
    assert res.params["Intercept[2]"] < res.params["Intercept[1]"]
    assert re.search(r"the level \(Intercept\) rose by [45]\.\d+ at the regressors' means", text(res))


def test_a_loud_part_of_the_sample_fakes_few_breaks_and_hides_no_fall_to_zero(rng):
    fits = [fit("y ~ trend(1)", rng.standard_normal(200) * (1 + 4 * step(200, 150))) for _ in range(40)]
    assert sum(each.n_breaks > 0 for each in fits) <= 8
    cases = np.where(step(75, 38), 1, 30) * rng.gamma(6, size=75)
    assert fit("y ~ 1", cases).breaks == [38]


def test_the_command_line_warns_of_missing_seasons_as_the_fit_does(rng, tmp_path, capsys):
    data = monthly(rng.standard_normal(100) + 3 * np.sin(np.arange(100) * np.pi / 6))
    data.rename_axis("date").to_csv(path := tmp_path / "data.csv")
    assert main(["test", str(path), "y ~ 1"]) == 0
    assert 'Fit "y ~ season()"' in capsys.readouterr().err


@pytest.mark.parametrize(("rows", "size"), [(3, 6), (5, 3.5)])
@pytest.mark.parametrize("step_", [1, -1])
def test_a_plain_shift_in_a_few_rows_at_an_end_is_never_called_no_break(rows, size, step_, rng):
    found = [fit("y ~ 1", (rng.standard_normal(200) + size * step(200, 200 - rows))[::step_]) for _ in range(20)]
    assert all(each.evidence.verdict != "none" for each in found)
    assert sum((200 - rows if step_ == 1 else rows) in each.evidence.candidates for each in found) >= 16


def test_one_outlier_at_an_end_is_no_run(rng):
    found = [fit("y ~ 1", rng.standard_normal(200) + 10 * step(200, 199)) for _ in range(20)]
    assert not any("lie apart" in each.evidence.reason for each in found)


def test_a_shift_in_fewer_rows_than_coefficients_is_not_misdated_and_its_remedy_dates_it(rng):
    y = rng.standard_normal(144) + 3 * np.sin(np.arange(144) * np.pi / 6) + 6 * step(144, 134)
    res = fit("y ~ season()", y)
    assert (res.breaks, res.evidence.candidates) == ([], [134])
    mended = fit("y ~ season()", y, fixed=re.search(r'fixed="(.*?)"', res.warnings[0])[1])
    assert (mended.breaks, mended.warnings) == ([134], [])


@pytest.mark.parametrize("count", [6, 12, 30])
def test_more_plain_breaks_than_max_breaks_are_not_taken_for_persistence(count, rng):
    rows = np.arange(30 * (count + 1))
    model = BreakRegression(rng.standard_normal(len(rows)) + 5 * (rows // 30 % 2))
    res = model.fit()
    assert (res.evidence.verdict, res.evidence.pvalue < 0.01) == ("break", True)
    most = int(re.search(r"Pass max_breaks=(\d+)", res.warnings[0])[1])
    assert model.fit(max_breaks=most).breaks == pytest.approx(rows[30::30], abs=2)


def test_a_break_in_many_coefficients_is_not_told_that_a_trend_fits_better(rng):
    months = np.arange(192)
    pattern = np.sin(months * np.pi / 6)
    for _ in range(10):
        y = rng.standard_normal(192) + (3 - 2 * step(192, 168)) * pattern - 1.5 * step(192, 52) - 5 * step(192, 168)
        res = fit("y ~ season()", y)
        assert res.breaks
        assert not any("trend with no change" in doubt for doubt in res.warnings)


def test_an_inconclusive_summary_gives_both_readings(rng):
    res = fit("y ~ 1", np.cumsum(rng.standard_normal(150)))
    assert res.evidence.verdict == "inconclusive"
    assert f"pass breaks={res.evidence.candidates}" in text(res)
    other = res.model.fit(breaks=res.evidence.candidates)
    assert all(sentence in text(other) for sentence in re.findall(r"After \S+ the mean [^A-Z]*\d\.", text(res)))
    assert text(res).count("After ") == other.n_breaks
    assert "R-squared 0" in text(res)


@pytest.mark.parametrize(("own", "other", "explained"), [(0.06, 0.9, True), (0.06, 0.08, False), (0.5, 0.9, False)])
def test_a_test_that_misses_the_sign_behind_an_inconclusive_verdict_is_explained(own, other, explained):
    sentences = disagreement(Evidence("inconclusive", own, [24, 34], [1972, 1982], ""), "sup-F", other)
    assert ["sees no sign" in sentence for sentence in sentences] == [True] * explained


@pytest.mark.parametrize("row", [1, 80, 118])
def test_a_huge_outlier_does_not_take_the_place_of_the_break_that_it_hides(row, rng):
    y = rng.standard_normal(120) + 4 * step(120, 50)
    y[row] += 900
    assert fit("y ~ 1", y).evidence.candidates == pytest.approx([50], abs=2)
