"""What a fitted system says, checked against statsmodels and against one equation at a time."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from system_twins import gls

import cpecon
from cpecon import BreakRegression, SystemBreaks
from cpecon.cli import main
from cpecon.report import _page as page

VAR = "a + b + c ~ lag(a) + lag(b) + lag(c)"


def table(seed=0, n=200):
    """Half way, the mean of a rises and the spread of c triples."""
    Y = np.random.default_rng(seed).normal(size=(n, 3))
    Y[n // 2 :] = Y[n // 2 :] * [1, 1, 3] + [2, 0, 0]
    return pd.DataFrame(Y, pd.period_range("1970Q1", periods=n, freq="Q", name="t"), list("abc"))


def test_the_default_says_what_changed_in_any_units():
    res = SystemBreaks.from_formula("a + b + c ~ 1", table()).fit()
    [row] = res.breaks_table().itertuples()
    assert 95 < row.lower <= row.position <= row.upper < 106
    assert (row.equations, res.evidence.verdict, res.evidence.candidates) == ("a, c", "break", res.breaks)
    text = " ".join(str(res.summary()).split())
    assert "in a the mean rose by" in text
    assert "in c the volatility rose" in text
    twin = SystemBreaks(table() * [1e-9, 1, 1e12]).fit()
    assert (twin.breaks, twin.evidence.pvalue) == (res.breaks, pytest.approx(res.evidence.pvalue, rel=1e-4, abs=0))
    assert len(res.plot().axes) == 3


def test_breaks_of_different_kinds():
    Y = np.random.default_rng(1).normal(size=(450, 2))
    Y[300:, 1] = 0.9 * Y[300:, 0] + 0.19**0.5 * Y[300:, 1]
    Y[150:] += 1.5
    res = SystemBreaks(Y).fit()
    np.testing.assert_allclose(res.breaks, [150, 300], atol=8)
    assert "correlation between y1 and y2" in " ".join(str(res.summary()).split())
    np.testing.assert_allclose(SystemBreaks(Y).fit(change="coefficients").breaks, [150], atol=3)


@pytest.mark.filterwarnings("ignore::cpecon.CpeconWarning")
def test_fat_tails_and_serial_correlation_seldom_pass_for_breaks():
    rng = np.random.default_rng(0)
    noises = [lfilter([1], [1, -root], rng.standard_t(3, (150, 2)), axis=0) for root in (0, 0.6) for _ in range(10)]
    assert sum(SystemBreaks(Y).fit().n_breaks > 0 for Y in noises) <= 2


def test_one_loud_series_among_many_and_a_spread_that_plainly_changes():
    Y = np.random.default_rng(2).normal(size=(200, 8))
    Y[100:, 5] *= 4
    assert SystemBreaks(Y).fit().breaks_table()["equations"].tolist() == ["y6"]
    macro = cpecon.datasets.load("us_macro").assign(growth=lambda data: np.log(data["realgdp"]).diff())
    formula = "growth + infl + tbilrate ~ lag(growth) + lag(infl) + lag(tbilrate)"
    assert SystemBreaks.from_formula(formula, macro).fit().evidence.verdict != "none"


@pytest.mark.parametrize("seed", [1, 8])  # in these, thinning the proposals drops the lasting change
def test_a_lasting_change_is_not_lost_among_the_swings_of_other_series(seed):
    rng = np.random.default_rng(seed)
    Y = rng.normal(size=(200, 3))
    Y[130:, 0] /= 2.5
    Y[:, 1:] *= np.exp(0.7 * np.sin(np.arange(200)[:, None] / 12 + rng.uniform(0, 6, 2)))
    assert any(abs(position - 130) <= 8 for position in SystemBreaks(Y).fit().breaks)


def test_the_reason_names_the_swings_that_a_break_leaves_out():
    Y = np.random.default_rng(0).normal(size=(600, 2))
    Y[:, 0] *= np.exp(0.8 * np.sin(np.arange(600) / 30))
    Y[300:, 1] += 3
    res = SystemBreaks(Y).fit()
    assert any(abs(position - 300) <= 2 for position in res.breaks)
    assert "the covariance also moves after" in res.evidence.reason
    assert "also moves" not in SystemBreaks(table()).fit().evidence.reason


@pytest.mark.parametrize("cov_type", ["HAC", "HC"])
def test_each_equation_has_the_estimates_that_it_has_alone(cov_type):
    res = SystemBreaks.from_formula(VAR, table()).fit(breaks=[30, 99], cov_type=cov_type)
    alone = BreakRegression.from_formula("b ~ lag(a) + lag(b) + lag(c)", table()).fit(
        breaks=[30, 99], cov_type=cov_type
    )
    names = "b:" + alone.params.index
    np.testing.assert_allclose(res.params[names], alone.params)
    np.testing.assert_allclose(res.bse[names], alone.bse)
    np.testing.assert_allclose(res.cov_params().loc[names, names], alone.cov_params(), atol=1e-12)
    assert np.linalg.eigvalsh(res.cov_params())[0] > 0


def test_the_last_regime_is_a_statsmodels_var():
    from statsmodels.tsa.api import VAR as Peer

    data = table().ewm(alpha=0.5).mean()
    res = SystemBreaks.from_formula(VAR, data).fit(breaks=99, cov_type="nonrobust")
    peer = Peer(data.to_numpy()[99:]).fit(1)
    np.testing.assert_allclose(res.params.filter(like="[2]"), peer.params.T.ravel())
    np.testing.assert_allclose(res.bse.filter(like="[2]"), peer.stderr.T.ravel())
    np.testing.assert_allclose(res.covariances.loc[2], peer.sigma_u_mle)
    forecast = res.forecast(5)
    np.testing.assert_allclose(forecast["mean"].unstack("series"), peer.forecast(data.to_numpy()[-1:], 5))
    extra = forecast["se"].unstack("series") ** 2 / np.einsum("sii->si", peer.mse(5))
    assert ((extra > 1) & (extra < 1.15)).all(axis=None)  # the estimated coefficients add a little
    assert forecast.loc["b"].index[0] == data.index[-1] + 1


def test_forecasts_of_transformed_series_and_one_step_predictions():
    changes = table() / 100
    levels = np.exp(changes.cumsum())
    direct = SystemBreaks.from_formula("a + b ~ lag(a) + lag(b)", changes[1:]).fit(1)
    formula = "diff(log(a)) + diff(log(b)) ~ lag(diff(log(a))) + lag(diff(log(b)))"
    np.testing.assert_allclose(SystemBreaks.from_formula(formula, levels).fit(1).forecast(3), direct.forecast(3), 1e-5)
    early = SystemBreaks.from_formula("a + b ~ lag(a) + lag(b)", changes[:-3]).fit(0)
    X = np.column_stack([np.ones(3), changes[["a", "b"]][-4:-1]])
    np.testing.assert_allclose(early.predict(changes[-3:]), X @ early.params.to_numpy().reshape(2, 3).T)


def test_common_coefficients_are_gls():
    data = table()
    X, spans = np.column_stack([np.ones(200), data["b"]]), [slice(100), slice(100, 200)]
    res = SystemBreaks.from_formula("a + c ~ b", data).fit(breaks=100, change="covariance", cov_type="nonrobust")
    assert list(res.params.index) == ["a:Intercept", "a:b", "c:Intercept", "c:b"]
    np.testing.assert_allclose(res.params, gls(data[["a", "c"]].to_numpy(), X, spans).T.ravel(), atol=1e-4)
    information = sum(np.kron(np.linalg.inv(res.covariances.loc[j + 1]), X[s].T @ X[s]) for j, s in enumerate(spans))
    np.testing.assert_allclose(res.cov_params(), np.linalg.inv(information) * 200 / 198)


@pytest.mark.filterwarnings("ignore::cpecon.CpeconWarning")
def test_awkward_systems_give_whole_results():
    rng = np.random.default_rng(0)
    wide = rng.normal(size=(40, 60)) + (np.arange(40) >= 25)[:, None]
    steps = np.repeat([[0.0, 1], [2, 0], [1, 5]], 30, axis=0)
    pegged = table().assign(b=lambda data: data["b"] * (np.arange(200) < 100))
    for res, breaks in (
        (SystemBreaks(wide).fit(cost="least_squares"), [25]),
        (SystemBreaks(steps).fit(cost="least_squares"), [30, 60]),
        (SystemBreaks(steps).fit(2), [30, 60]),
        (SystemBreaks(pegged).fit(), [100]),
        (SystemBreaks(table()[:12]).fit(), []),
        (SystemBreaks.from_formula("b + c ~ 0", pegged).fit(1), [100]),
        (SystemBreaks(table().to_numpy(), np.column_stack([np.ones(200), np.arange(200) > 150])).fit(breaks=90), [90]),
    ):
        assert res.breaks == breaks
        assert "nan" not in str(res.summary()).split()
        assert np.isfinite(res.cov_params()).all(axis=None)
        json.dumps(res.to_dict(), allow_nan=False)
    with pytest.warns(cpecon.CpeconWarning, match="'b' is constant"):
        SystemBreaks(pegged).fit()


def test_a_remedy_names_every_series_and_cures_the_doubt():
    data = table().assign(b=lambda data: data["b"] + np.arange(200) / 20)
    with pytest.warns(cpecon.CpeconWarning, match="equation of b") as caught:
        SystemBreaks.from_formula("a + b ~ 1", data).fit()
    formula = re.search('"(.*?)"', str(caught[0].message))[1]
    assert formula == "a + b ~ trend(1)"
    assert not SystemBreaks.from_formula(formula, data).fit().warnings


def test_a_regime_shorter_than_the_trim_is_found_or_warned_of():
    data = table(n=400)[:200]
    data.iloc[-6:, 1] += 4
    with pytest.warns(cpecon.CpeconWarning, match="still break") as caught:
        SystemBreaks(data).fit()
    trim = int(re.search(r"trim=(\d+)", str(caught[0].message))[1])
    assert SystemBreaks(data).fit(trim=trim, change="coefficients").breaks == [194]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda data: SystemBreaks(data.assign(c=data["a"] - data["b"])).fit(), "'c' is a linear combination"),
        (lambda data: SystemBreaks(data.assign(b=1)), "'b' is constant"),
        (lambda data: SystemBreaks(data.assign(b=data["b"].mask(data.index == "1980Q1"))), "'b' is missing at 1980Q1"),
        (lambda data: SystemBreaks(data.assign(c="x")), "'c'"),
        (lambda data: SystemBreaks(data.to_numpy().T).fit(), "a row for each date"),
        (lambda data: SystemBreaks(data, data.shift(1, freq="Q")), "different indexes"),
        (lambda data: SystemBreaks("a + b ~ 1"), "from_formula"),
        (lambda data: SystemBreaks(data).fit(1, trim=3), "at least 4"),
        (lambda data: SystemBreaks(data).fit(breaks=3), "takes 4"),
        (lambda data: SystemBreaks(data).fit(change="covariance", cost="least_squares"), "cannot see"),
        (lambda data: SystemBreaks(data).fit(cost="normal"), "cost must be"),
        (lambda data: SystemBreaks(data).fit(penalty=-1), "penalty must be"),
        (lambda data: SystemBreaks.from_formula("a + b ~ b", data), "both the response"),
        (lambda data: BreakRegression.from_formula("a + b ~ 1", data), "SystemBreaks"),
    ],
)
def test_errors_name_their_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make(table())


def test_the_command_line_its_report_and_many_systems(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(page, "_png", lambda figure: "data:,")
    table().rename(columns={"a": "<b>"}).to_csv("data.csv")
    command = ["fit", "data.csv", "`<b>` + c ~ 1", "--model", "system", "--change", "coefficients"]
    assert main([*command, "--format", "json", "--report", "report.html"]) == 0
    fields, text, variables = json.loads(capsys.readouterr().out), (tmp_path / "report.html").read_text("utf-8"), {}
    assert "<b>" not in text
    exec(html.unescape(re.search("<pre><code>(.*)</code></pre>", text, re.DOTALL)[1]), variables)
    assert fields == variables["res"].to_dict()
    for more, heading in (("--table=fitted", "resid c"), ("--table=equations", "changed"), ("--forecast=2", "series")):
        assert main([*command, more, "--format", "csv"]) == 0
        assert heading in capsys.readouterr().out

    many = cpecon.fit_many(SystemBreaks, "a + c ~ 1", pd.concat({1: table(1), 2: table(2)}, names=["unit"]), "unit")
    assert many[2].to_dict() == SystemBreaks.from_formula("a + c ~ 1", table(2)).fit().to_dict()
    assert many.breaks_table()["equations"].tolist() == ["a, c"] * 2
    assert "2 of the 2" in str(many.summary())
