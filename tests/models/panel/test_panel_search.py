"""The dates are the exact optimum of every kind of panel."""

from itertools import combinations
from operator import sub

import numpy as np
import pytest
from interrupts import assert_interruptible
from panels import dummy_ssr, model, panel

import cpecon
from cpecon._kernels import step_search
from cpecon.models.panel import _search
from cpecon.models.panel._bound import near_bounds

KINDS = [
    {},
    {"fixed": "z"},
    {"break_constant": True},
    {"effects": "breaking"},
    {"effects": "breaking", "fixed": "z"},
    {"effects": "none"},
    {"effects": "none", "fixed": "z"},
    {"common_factors": True},
    {"common_factors": True, "effects": "none", "fixed": "z"},
]


def partitions(T, count, shortest):
    return [at for at in combinations(range(1, T), count) if min(map(sub, (*at, T), (0, *at))) >= shortest]


@pytest.mark.parametrize("absent", [0, 0.25])
@pytest.mark.parametrize("options", KINDS, ids=str)
def test_brute_force(options, absent, monkeypatch):
    monkeypatch.setattr(_search, "FEW", 0)  # so that the bound is used
    data, shortest = panel(5, 16, 0.4, absent=absent, seed=len(str(options))), 5 if "common_factors" in options else 3
    for count in (1, 2, 3)[: 16 // shortest - 1]:
        ssr, breaks = min((dummy_ssr(data, at, **options), at) for at in partitions(16, count, shortest))
        res = model(data, **options).fit(count, trim=shortest)
        assert (res.breaks, res.ssr) == (list(breaks), pytest.approx(ssr))
        assert res.selection_table()["ssr"][count] == pytest.approx(ssr)


@pytest.mark.parametrize("options", [{}, {"effects": "breaking", "fixed": "z"}], ids=str)
def test_branch_and_bound_reaches_the_optimum_from_a_poor_start(options, monkeypatch):
    monkeypatch.setattr(
        _search.Search, "_improved", lambda search, breaks: search._least(np.array([[3, 6, 9, 12][: len(breaks)]]))
    )
    missed, every = 0, np.array(partitions(36, 4, 3))
    for seed in range(4):
        search = model(panel(4, 36, seed=seed), **options).fit(0, trim=3)._search
        quick, best = search.good(4), search.best(4)
        assert best.proved
        assert best.breaks == tuple(every[search.ssr(every).argmin()])
        missed += quick.breaks != best.breaks
    assert missed


HELD = [
    ("y ~ x + w", {}),
    ("y ~ 1", {"fixed": "z + trend(1)"}),
    ("y ~ x + I(year % 5)", {"break_constant": True}),
    ("y ~ x + I(w * (year > 2012))", {"fixed": "C(year)"}),
]


@pytest.mark.parametrize("absent", [0, 0.3])
@pytest.mark.parametrize(("formula", "options"), HELD, ids=str)
def test_every_bound_holds_and_leads_the_compiled_search_to_the_optimum(formula, options, absent):
    search = model(panel(7, 24, 0.5, absent=absent), formula, **options).fit(0, trim=2)._search
    every = np.array(partitions(24, 3, 2))
    ssr, edges = search.ssr(every), np.pad(every, ((0, 0), (1, 1)), constant_values=((0, 0), (0, 24)))
    near = [table for at in ((2, 4, 6), search.good(3).breaks) for table in near_bounds(search._cost, at, 2)]
    for table in (*near, search._all_break(), search._no_bound()):
        assert (table[edges[:, :-1], edges[:, 1:]].sum(axis=1) <= ssr + 1e-11).all()
        found = search._enumerate(3, _search.Found((), 1.0, False), table, np.inf)
        assert found == (tuple(every[ssr.argmin()]), pytest.approx(ssr.min()), True)


@pytest.mark.parametrize("change", [0, 1])
def test_the_bound_proves_the_best_of_a_trillion_partitions(change):
    search = model(panel(20, 200, change, (60, 130))).fit(0, trim=4)._search
    assert search._partitions(8) > 1e12
    assert search.best(8, 1e9).proved


def test_the_compiled_search_checks_its_arguments_and_answers_ctrl_c():
    search = model(panel(4, 200)).fit(0, trim=2)._search
    moments, table = (search._cost.products, search._cost.scores), search._no_bound()
    for segments, count, message in ((table, 100, "room"), (table[1:], 2, "do not fit")):
        with pytest.raises(ValueError, match=message):
            step_search.improve(*moments, segments, np.zeros((count, 201)), 2, 1, 0, 1)
    assert_interruptible(lambda: step_search.improve(*moments, table, np.zeros((9, 201)), 2, 1, 0, 1e11), 0.05)


def test_many_balanced_units_are_compressed_without_loss():
    data = panel(70, 8, 0.3, at=(4,))
    table = model(data, effects="breaking").fit(1).selection_table()
    assert table["ssr"][2] == pytest.approx(min(dummy_ssr(data, at, effects="breaking") for at in partitions(8, 2, 2)))


def test_a_search_that_runs_out_of_work_says_so(monkeypatch):
    monkeypatch.setattr(_search.Search.best, "__defaults__", (1e4,))
    with pytest.warns(cpecon.CpeconWarning, match="best found"):
        model(panel(20, 60)).fit(4, trim=3)


@pytest.mark.parametrize("effects", ["fixed", "breaking"])
def test_units_and_offsets_move_nothing(effects):
    data = panel(30, 30, 0.8, (10, 20))
    res = model(data, effects=effects).fit()
    other = model(data.assign(y=1e-8 * (data["y"] + 1e6 * data["firm"]), w=1e9 * data["w"]), effects=effects).fit()
    assert res.breaks
    assert (other.breaks, other.evidence.pvalue) == (res.breaks, pytest.approx(res.evidence.pvalue, rel=1e-4))


def test_a_panel_without_noise():
    data = panel(5, 20)
    res = model(data.assign(y=data["firm"] + data["x"] * (1 + (data["year"] > 2008)))).fit()
    assert res.break_dates == [2008]
    assert "The fit is exact" in str(res.summary())
    assert model(data.assign(y=data["firm"] + data["x"])).fit().evidence.verdict == "none"
