"""Every model's summary opens in plain words, and its plot names the dates and the regimes."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import cpecon
from cpecon.report._words import amount

pytestmark = pytest.mark.filterwarnings("ignore::cpecon.CpeconWarning")

MONTHS = pd.period_range("1990-01", periods=200, freq="M")
LATE, NOISE = np.arange(200) >= 120, np.random.default_rng(0).standard_normal((2, 200))
DATA = pd.DataFrame(
    {
        "shift": 5 * LATE + NOISE[0],
        "other": NOISE[1],
        "loud": (1 + 3 * LATE) * NOISE[0],
        "kink": 0.2 * LATE.cumsum() + NOISE[0],
    },
    MONTHS,
)
BROKEN = {
    "BreakRegression": "shift ~ 1",
    "TrendBreak": "shift ~ 1",
    "SmoothTransition": "shift ~ 1",
    "LevelVolatilityShifts": "shift ~ 1",
    "SegmentedRegression": "kink ~ trend(1)",
    "SystemBreaks": "shift + other ~ 1",
    "KernelVolatilityBreaks": "loud ~ other",
    "ChangePointGARCH": "loud ~ 1",
}


def words(results):
    return " ".join(str(results.summary()).split())


@pytest.mark.parametrize("name", BROKEN)
def test_a_break_is_told_and_drawn_with_its_date(name):
    results, ax = getattr(cpecon, name).from_formula(BROKEN[name], DATA).fit(), Figure().subplots()
    date = re.search(r"After (\S+) \(95%: \S+ to \S+\) [^.]* rose .*?from \S+ to ", words(results))[1]
    assert abs((pd.Period(date) - MONTHS[119]).n) <= 4
    results.plot(ax)
    assert {text.get_text() for text in ax.texts} == {date, "regime 1", "regime 2"}


def test_the_first_of_many_breaks_are_told():
    text = words(cpecon.BreakRegression.from_formula("kink ~ 1", DATA).fit(n_breaks=8, trim=5))
    assert text.count("the mean rose") + text.count("the mean fell") == 6 and "The table has the other 2." in text


def test_an_inconclusive_verdict_says_what_its_candidates_would_mean():
    macro = cpecon.datasets.load("us_macro")
    results = cpecon.TrendBreak.from_formula("unemp ~ 1", macro).fit()
    k, stop, *_ = [*results.evidence.candidates, None]
    change = macro["unemp"][k:stop].mean() - macro["unemp"][:k].mean()
    assert f"If so, after {macro.index[k - 1]} the mean fell by {amount(-change)}," in words(results)

    returns = np.log(cpecon.datasets.load("sp500")["close"]).diff()["2007":"2009"] * 100
    results = cpecon.icss(returns)
    before = np.sqrt(np.mean(results.resid[: results.evidence.candidates[0]] ** 2))
    assert f"the volatility rose from {amount(before)} to" in words(results).split("If so")[1]
