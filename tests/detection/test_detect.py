"""What `detect` lists, in the user's rows and units, and the fits and code behind it."""

import json
import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.signal import lfilter

import cpecon
from cpecon.detection._prepare import find_outliers
from cpecon.detection._shape import FORMS, KINKS, Criterion, Shape, Shapes

N, K = 240, 144
T = np.arange(1, N + 1)
AFTER, WAVE = T > K, 3 * np.sin(2 * np.pi * T / 12)
MONTHS = pd.period_range("1990-01", periods=N, freq="M", name="month")


def noise(seed=0, n=N):
    return np.random.default_rng(seed).standard_normal(n)


def monthly(values, name="sales"):
    return pd.Series(values, MONTHS, name=name)


CHANGED = {
    "level": 20 + 0.05 * T + WAVE + 4 * AFTER + noise(),
    "slope": 20 + 0.05 * T + 0.15 * (T - K) * AFTER + noise(),
    "volatility": (1 + 2 * AFTER) * noise(),
    "seasonal": np.where(AFTER, -WAVE, WAVE) + noise(),
}
STEADY = {
    "iid": noise(),
    "autoregression": lfilter([1], [1, -0.5], noise()),
    "trend": 0.05 * T + noise(),
    "seasons": WAVE + noise(),
    "growth": np.exp(0.01 * T + 0.03 * noise()),
    "growth with noise added": np.exp(0.015 * T) + noise(),
    "a line with seasons in proportion": (50 + 0.5 * T) * (1 + WAVE / 15) + 2 * noise(),
    "exact line": 3.0 * T,
    "exact seasons": WAVE + T,
    "exact growth": 1.01**T,
    "one spike in a constant": 1.0 * (T == K),
}


@pytest.mark.parametrize("kind", CHANGED)
def test_one_change_is_listed_with_its_kind_and_date(kind):
    found = cpecon.detect(monthly(CHANGED[kind]))
    [row] = found.breaks_table().itertuples()
    assert (row.kind, row.verdict, found.evidence.verdict) == (kind, "break", "break")
    assert abs(row.position - K) <= 6 and row.lower <= K <= row.upper
    assert found.break_dates == [MONTHS[row.position - 1]] == [row.date]
    truth = {"level": 4, "slope": 0.15, "volatility": 2, "seasonal": 0}[kind]
    assert row.change == pytest.approx(truth, rel=0.25, abs=1 * (truth == 0))
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["breaks"] == found.breaks
    assert pickle.loads(pickle.dumps(found)).breaks_table().equals(found.breaks_table())


@pytest.mark.parametrize("name", STEADY)
def test_a_steady_series_has_nothing_listed(name):
    found = cpecon.detect(monthly(STEADY[name]))
    assert found.breaks == [] and found.evidence.verdict == "none" and found.breaks_table().empty
    assert "No material change in sales." in str(found.summary()) and found.results[0].breaks == []


def test_a_random_walks_swings_are_listed_but_seldom_called_breaks():
    verdicts = [cpecon.detect(noise(seed).cumsum()).evidence.verdict for seed in range(20)]
    assert verdicts.count("break") <= 2 and verdicts.count("inconclusive") >= 10


GROWTH = {
    "steep, with noise added": lambda e: 10 * np.exp(0.02 * T) + e,
    "on a base": lambda e: 50 + 10 * np.exp(0.01 * T) + e,
    "nearly straight": lambda e: 10 * np.exp(0.0025 * T) + e,
}


@pytest.mark.parametrize("name", GROWTH)
def test_steady_growth_is_seldom_called_a_break(name):
    assert sum(cpecon.detect(GROWTH[name](noise(seed))).evidence.verdict == "break" for seed in range(20)) <= 2


def test_a_jump_that_dwarfs_a_random_walks_steps_is_a_break():
    table = cpecon.detect(noise().cumsum() + 40 * AFTER).breaks_table().set_index("position")
    assert list(table.index[table["verdict"] == "break"]) == [K]


def test_a_tiny_shift_in_a_long_series_is_only_a_note():
    n = 50_000
    found = cpecon.detect(noise(n=n) + 0.1 * (np.arange(n) >= 30_000))
    assert found.breaks == [] and "too little to be listed" in " ".join(str(found.summary()).split())


def test_a_long_series_is_dated_to_the_row():
    rows = np.arange(30_000)
    found = cpecon.detect(noise(n=len(rows)) * (1 + 2 * (rows >= 20_011)) + 6 * (rows >= 10_007))
    assert list(found.breaks_table()["kind"]) == ["level", "volatility"]
    assert found.breaks[0] == 10_007 and abs(found.breaks[1] - 20_011) <= 10


def test_exact_shapes_are_found_exactly():
    assert cpecon.detect(1.0 * AFTER).breaks == [K]
    assert cpecon.detect([0] * 8 + [1] * 8).breaks == [8]
    assert cpecon.detect(np.abs(T - K)).breaks == [K]


def test_the_nile_in_words():
    text = " ".join(str(cpecon.detect(cpecon.datasets.load("nile")).summary()).split())
    assert "After 1898" in text and "the level fell by 248, from 1,098 to 850. This is a break." in text


def test_units_do_not_matter():
    values = CHANGED["level"]
    assert cpecon.detect(1e9 * values).breaks == cpecon.detect(-1e-9 * values).breaks == [K]


def spoiled(values):
    series = monthly(values.copy())
    series.iloc[[0, 1, 30, 31, 200]] = np.nan
    series.iloc[60] += 15
    return series


def test_positions_count_missing_rows_and_outliers():
    series = spoiled(CHANGED["level"])
    before, found = series.copy(), cpecon.detect(series)
    assert found.breaks == [K] and found.outliers == [MONTHS[60]]
    pd.testing.assert_series_equal(series, before)


def test_dates_that_have_no_row_are_no_jump_in_a_trend():
    assert cpecon.detect(monthly(T + noise()).drop(MONTHS[100:115])).breaks == []


def test_growth_is_told_in_percent():
    found = cpecon.detect(monthly(np.exp(0.02 * T - 0.015 * (T - K) * AFTER + 0.03 * noise())))
    [row] = found.breaks_table().itertuples()
    assert found.decisions["Scale"].startswith("logs") and row.measure == "growth, % a month"
    assert (row.before, row.after) == pytest.approx((2.02, 0.5), abs=0.05)


def test_a_bend_that_logs_would_misstate_is_told_as_it_is_plotted():
    found = cpecon.detect(cpecon.datasets.load("us_macro"), "m1")
    assert found.decisions["Scale"] == "as given" and found.breaks_table()["change"][1] > 0


TABLE = spoiled(CHANGED["level"]).rename("net sales, $").reset_index().astype({"month": str})
CALLS = {
    **{kind: (monthly(values),) for kind, values in CHANGED.items()},
    "array": (spoiled(CHANGED["level"]).to_numpy(),),
    "list of counts": (np.random.default_rng(0).poisson(3 + 6 * AFTER).tolist(),),
    "steady trend": (monthly(STEADY["trend"], "log"),),
    "text dates, newest first": (TABLE[::-1], "net sales, $", "month"),
    "absent dates": (monthly(CHANGED["slope"]).drop(MONTHS[20:26])[::-1],),
    "level and seasons": (spoiled(CHANGED["seasonal"] + 8 * (T > 80) + 0.05 * T),),
}


@pytest.mark.filterwarnings("ignore::cpecon.CpeconWarning")
@pytest.mark.parametrize("name", CALLS)
def test_the_code_repeats_the_results_which_hold_the_changes(name):
    found, space = cpecon.detect(*CALLS[name]), {"data": CALLS[name][0]}
    exec(found.code, space)
    for ours, repeated in zip(found.results, space["results"], strict=True):
        assert type(ours) is type(repeated) and ours.break_dates == repeated.break_dates
        pd.testing.assert_series_equal(ours.params, repeated.params)
    assert {date for each in found.results for date in each.break_dates} == set(found.break_dates)


def test_the_sizes_are_those_of_the_ordinary_fit():
    found = cpecon.detect(spoiled(CHANGED["level"]))
    params = found.results[0].params
    assert found.breaks_table()["change"][1] == pytest.approx(params["Intercept[2]"] - params["Intercept[1]"])


@pytest.mark.parametrize("seed", range(3))
def test_shapes_are_ranked_as_brute_force_ranks_them(seed):
    t = np.delete(np.arange(26.0), [4, 20])
    y, criterion = noise(seed, len(t)).cumsum(), Criterion(0.2, dict(zip(FORMS, (1, 1.1, 1.2, 1.5), strict=True)))
    shapes = Shapes(y, t, 3)
    ranked = list(shapes.ranked(criterion, [1, 2]))
    assert len(ranked) == 8 and ranked == sorted(ranked)
    for score, shape in ranked:
        dates = [each for each in combinations(range(3, 22), len(shape.breaks)) if np.all(np.diff(each) >= 3)]
        least = min(shapes.score(criterion, Shape(shape.form, each)) for each in dates)
        assert score == pytest.approx(shapes.score(criterion, shape))
        if shape.form.jumps and (shape.form.bends or not shape.form.trend or len(shape.breaks) == 1):
            assert score == pytest.approx(least)
        else:  # knots are rounded to rows, and several shifts about one trend are not proved the best
            assert score < least + (0.05 if shape.form == KINKS else 0.3)


def test_a_kink_beside_a_jump_keeps_its_kind_and_date():
    table = cpecon.detect(0.15 * np.maximum(T - 80, 0) + 6 * (T > 160) + noise()).breaks_table()
    assert list(table["kind"]) == ["slope", "level"] and list(table["position"]) == pytest.approx([80, 160], abs=4)


def test_a_smooth_curve_is_not_told_as_a_jump():
    curve = np.interp(T, [0, 70, 150, 240], [0, 7, 7, 17]) + 0.15 * noise().cumsum()
    assert set(cpecon.detect(curve).breaks_table()["kind"]) == {"slope"}


@pytest.mark.parametrize("slope", [0.3, 1])
def test_a_louder_stretch_of_a_rising_series_is_not_taken_for_logs(slope):
    found = cpecon.detect(100 + slope * T + (1 + 2 * AFTER) * noise())
    assert found.decisions["Scale"] == "as given" and list(found.breaks_table()["kind"]) == ["volatility"]


def test_the_crisis_stands_out_in_daily_returns():
    returns = np.log(cpecon.datasets.load("sp500")["close"]).diff()
    for rows in (returns, returns.iloc[15:], returns["2004":"2012"]):
        table = cpecon.detect(rows).breaks_table()
        rises = table[(table["kind"] == "volatility") & (table["change"] > 0)]
        assert 2008 in {date.year for date in rises["date"]}


def test_outliers_of_six_sd_are_set_aside_and_noise_is_not():
    hits = [50 in cpecon.detect(noise(seed) + 6 * (T == 51)).outliers for seed in range(24)]
    false = [bool(cpecon.detect(noise(seed)).outliers) for seed in range(24)]
    assert sum(hits) >= 22 and sum(false) <= 2


def test_an_outlier_is_measured_by_the_noise_of_its_own_regime():
    samples = [(1 + 2 * AFTER) * noise(seed) for seed in range(100)]
    assert sum(find_outliers(y + 6 * (T == 51))[50] for y in samples) >= 88
    assert sum(find_outliers(y).any() for y in samples) <= 7


def test_the_rows_beside_a_jump_are_no_outliers():
    assert sum(find_outliers(noise(seed) + 8 * AFTER)[K - 3 : K + 3].any() for seed in range(200)) <= 4


def test_rare_counts_are_no_outliers_but_a_wild_one_is():
    counts = np.random.default_rng(0).poisson(0.2, N)
    assert cpecon.detect(counts).outliers == cpecon.detect(counts > 0).outliers == []
    assert cpecon.detect(counts + 10 * (T == 51)).outliers == [50]


def test_a_column_of_text_dates_is_found_under_any_name():
    table = pd.DataFrame({"Monat": MONTHS.astype(str), "firm": "a", "sales": CHANGED["level"]})
    found = cpecon.detect(table)
    exec(found.code, space := {"data": table})
    assert found.break_dates == space["mean"].break_dates == [MONTHS[K - 1]]
    assert cpecon.detect(table.assign(Monat="1990-01")).break_dates == [K - 1]


def test_the_plot_tells_its_marks_apart_without_colour():
    ax = Figure().subplots()
    cpecon.detect(spoiled(CHANGED["level"])).plot(ax)
    styles = {line.get_label(): (line.get_linestyle(), line.get_marker()) for line in ax.lines}
    assert styles["break"] == ("--", "None") and styles["outlier"] == ("None", "o")
    assert {"regime 1", "regime 2", "2001-12, level"} == {text.get_text() for text in ax.texts}
    ax = Figure().subplots()
    cpecon.detect(cpecon.datasets.load("us_macro"), "unemp").plot(ax)
    assert [line.get_linestyle() for line in ax.lines if line.get_label() == "inconclusive"] == [":"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1.0, 2, 3],), "has 3 value"),
        ((np.ones(50),), "constant"),
        ((np.append(noise(), np.inf),), "infinite at 240"),
        ((list("abcdefghij"),), "holds text"),
        (("sales.csv",), "read_table"),
        ((np.zeros((3, 3, 3)),), "shape"),
        ((TABLE, "net sale, $"), "net sales"),
        ((TABLE, None, "date"), "date"),
        ((noise(), "y"), "one series"),
        ((pd.DataFrame(),), "No series"),
        ((pd.concat([TABLE, TABLE]), "net sales, $", "month"), r"more than once.*detect\(\.\.\., by="),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        cpecon.detect(*arguments)
