"""Long tables as users have them, the errors for those that cannot be used, and the ways out."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest
from panels import model, panel

import cpecon
from cpecon.cli import main
from cpecon.report import _page as page

YEARS = {
    "years": lambda year: year,
    "every fifth year": lambda year: 5 * year - 8100,
    "month ends": lambda year: pd.date_range("2000-01-31", periods=20, freq="ME")[year - 2001],
    "quarters as text": lambda year: pd.period_range("2000Q1", periods=20, freq="Q")[year - 2001].astype(str),
    "weeks": lambda year: pd.date_range("2000-01-03", periods=20, freq="7D")[year - 2001],
}


@pytest.mark.parametrize("dates", YEARS)
def test_lags_stay_within_a_unit_and_do_not_jump_gaps(dates):
    data = panel(6, 20, absent=0.15).query("year != 2010")
    earlier = data.assign(year=data["year"] + 1).merge(data, on=["firm", "year"], suffixes=("0", ""))
    shuffled = data.assign(year=YEARS[dates](data["year"].to_numpy())).sample(frac=1, random_state=0)
    made = model(shuffled, "diff(y) ~ 0 + lag(x) + trend(1)")
    np.testing.assert_array_equal(made.endog, earlier["y"] - earlier["y0"])
    np.testing.assert_array_equal(made.exog, np.column_stack([earlier["x0"], earlier["year"] - 2001]))


def test_every_way_to_name_the_units_and_the_dates():
    data = panel(change=1).assign(firm=lambda frame: "f" + frame["firm"].astype(str))
    expected, indexed = model(data).fit(1), data.set_index(["firm", "year"])
    make = cpecon.PanelBreaks.from_formula
    for other in (
        make("y ~ x + w", indexed),
        make("y ~ x + w", indexed.swaplevel(), entity="firm"),
        make("y ~ x + w", data.set_index("year"), entity="firm"),
        make("y ~ x + w", data.astype({"firm": "category"}), entity="firm", time="year"),
        cpecon.PanelBreaks(indexed["y"], indexed[["x", "w"]]),
    ):
        pd.testing.assert_series_equal(other.fit(1).params, expected.params)
    pd.testing.assert_series_equal(expected.fittedvalues + expected.resid, indexed["y"], check_names=False)
    assert cpecon.PanelBreaks(indexed["y"].unstack("firm")).fit(1).ssr == model(data, "y ~ 1").fit(1).ssr
    assert expected.regimes_table()[["nobs", "periods"]].to_numpy().tolist() == [[42, 7], [42, 7]]
    assert expected.regime["f2"].tolist() == [1] * 7 + [2] * 7


def test_missing_values():
    data = panel()
    ends, inside = (data.assign(x=data["x"].drop(rows)) for rows in ([13, 14, 15], [20]))
    assert model(ends).nobs == len(data) - 3
    with pytest.raises(ValueError, match="'x' is missing for firm 1 at 2007"):
        model(inside)
    assert model(inside, missing="drop").fit(1).ssr == model(data.drop(20)).fit(1).ssr
    with pytest.warns(cpecon.CpeconWarning, match="undefined in 1 row.*firm 1 at 2008"):
        model(data.assign(x=np.where(data.index == 20, -1, data["x"].abs())), "y ~ log(lag(x))")


def test_period_dummies_and_a_regressor_that_starts_late():
    data = panel(30, 14, 1.0).assign(late=lambda frame: frame["z"] * (frame["year"] > 2010))
    for effects in ("fixed", "breaking"):
        res = model(data, "y ~ x + w + late", fixed="C(year)", effects=effects).fit(1)
        assert (res.breaks, res.params["late[1]"]) == ([7], 0)
        assert "set to zero: late[1]" in str(res.summary())


DATA = panel().assign(size=lambda frame: frame["firm"] ** 2, rate=lambda frame: np.sin(frame["year"]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: model(pd.concat([DATA, DATA[20:21]])), "more than one row for firm 1 at 2007"),
        (lambda: model(DATA, "y ~ x + size"), "effects absorb 'size'"),
        (lambda: model(DATA, "y ~ x + I(x + size)"), "effects absorb"),
        (lambda: model(DATA, fixed="size"), "effects absorb 'size'"),
        (lambda: model(DATA, "y ~ x + I(x * 0 + rate)", common_factors=["I(x * 0 + rate)"]), "common factors absorb"),
        (lambda: model(DATA, "y ~ rate", common_factors=True), "none differs between units"),
        (lambda: model(DATA, common_factors="v"), "no regressor"),
        (lambda: model(DATA, "y ~ x.shift(1)"), "from one unit into the next"),
        (lambda: model(DATA, "y ~ I(1 / (year - 2003))"), "infinite for firm 0 at 2003"),
        (lambda: model(DATA, effects="random"), "effects must be one of"),
        (lambda: model(DATA, trim=3), "argument of fit"),
        (lambda: model(DATA.query("firm == 2")), "one unit"),
        (lambda: model(DATA.query("year == 2001")), "Too few periods"),
        (lambda: model(DATA.query("year < 2004")).fit(), "Too few periods"),
        (lambda: model(DATA.assign(firm=DATA["firm"].drop(3))), "position 3 has no unit"),
        (lambda: model(DATA).fit(3, trim=4), "Too few periods for trim=4"),
        (lambda: model(DATA, effects="breaking").fit(trim=1), "takes at least 2"),
        (lambda: model(DATA).fit(breaks=14), "breaks counts periods"),
        (lambda: model(DATA).fit(bandwidth=2), "belongs to"),
        (lambda: cpecon.PanelBreaks.from_formula("y ~ x", DATA, time="year"), "entity="),
        (lambda: cpecon.PanelBreaks.from_formula("y ~ x", DATA, entity="firm"), "time="),
        (lambda: cpecon.PanelBreaks(DATA["y"], DATA[["x"]]), "indexed by unit and date"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_command_line_and_its_report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(page, "_png", lambda figure: "data:,")
    data = panel(20, 20, 1, absent=0.1)
    data.to_csv("firms.csv", index=False)
    command = ["fit", "firms.csv", "y ~ x + w", "--model", "panel", "--entity", "firm", "--effects", "breaking"]
    assert main([*command, "--format", "json", "--report", "report.html"]) == 0
    fields, variables = json.loads(capsys.readouterr().out), {}
    assert (fields["break_dates"], fields["n_units"], fields["effects"]) == ([2007], 20, "breaking")
    assert fields["ssr"] == pytest.approx(model(data, effects="breaking").fit().ssr)
    code = re.search("<pre><code>(.*)</code></pre>", (tmp_path / "report.html").read_text("utf-8"), re.DOTALL)[1]
    exec(html.unescape(code), variables)
    assert variables["res"].to_dict() == fields


def test_the_command_line_can_break_the_constant(capsys):
    command = ["fit", "cigarettes", "log(sales) ~ log(price / cpi)", "--model", "panel", "--entity", "state"]
    assert main([*command, "--break-constant", "--breaks", "1", "--format", "json"]) == 0
    assert "Intercept[2]" in capsys.readouterr().out


def test_many_panels():
    data = pd.concat([panel(20, 20, 1, (at,)).assign(country=name) for name, at in (("a", 6), ("b", 12))])
    many = cpecon.fit_many(cpecon.PanelBreaks, "y ~ x + w", data, "country", entity="firm", time="year")
    assert [many[name].break_dates for name in "ab"] == [[2006], [2012]]
    assert "2012" in str(many.summary())
