"""Lai and Xing (2013): Table 1, the weekly S&P 500, and the calibration of ChangePointGARCH's intervals."""

import argparse
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from monte_carlo import mean, options, percent, print_table, repeat
from scipy.signal import lfilter

from cpecon import GARCH, ChangePointGARCH, datasets
from cpecon.simulate import garch, lai_xing

DYNAMICS = [(0.1, 0.3), (0.1, 0.5), (0.1, 0.7), (0.3, 0.3), (0.3, 0.5), (0.5, 0.3), (0.5, 0.4)]
PRINTED_KL = {
    "a": [0.0015, 0.0021, 0.0047, 0.0065, 0.0181, 0.0233, 0.0352],
    "b": [0.0033, 0.0038, 0.0060, 0.0074, 0.0256, 0.0234, 0.091],
    "c": [0.0060, 0.0067, 0.0098, 0.0111, 0.0238, 0.0246, 0.0499],
    "d": [0.0080, 0.0105, 0.0213, 0.0199, 0.0477, 0.0418, 0.1152],
    "e": [0.0206, 0.0207, 0.0256, 0.0333, 0.1649, 0.1813, 0.1927],
}
# The percentage of samples with the right number of breaks; for scenario e, the mean error in that number.
PRINTED_COUNT = {
    "a": [100, 100, 100, 100, 100, 100, 100],
    "b": [97.7, 96.8, 92.3, 91.2, 73.5, 75.9, 51.0],
    "c": [96.0, 94.3, 87.8, 88.2, 72.4, 72.6, 59.6],
    "d": [92.9, 87.8, 63.7, 68.9, 43.0, 50.7, 22.1],
    "e": [0.182, 0.196, 0.240, 0.310, 1.286, 1.291, 3.451],
}
PRINTED_ENDS = ["1991-12-30", "1996-01-02", "1998-07-06", "2003-06-09", "2007-06-18", "2008-09-29", "2009-08-24"]
PRINTED_PERSISTENCE = [0.5992, 0.5611, 0.8242, 0.1434, 0.7112, 0.6445, 0.8211]
PRINTED_VOLATILITY = [0.0204, 0.0115, 0.0191, 0.0287, 0.0140, 0.0291, 0.0454]


def divergence(data: pd.DataFrame, res: Any) -> float:
    """The paper's KL for the smoothed mean and long-run volatility, with h from the recursion (2.2) at them."""
    level, nu = res.smoothed_params.to_numpy().T
    a, b = res.params.iloc[-2:]
    squares = np.append(1, ((data["y"] - level) / nu)[:-1] ** 2)
    variance = nu**2 * lfilter([1], [1, -b], 1 - a - b + a * squares, zi=[b])[0]
    ratio = data["volatility"] ** 2 / variance
    return float(((data["mean"] - level) ** 2 / variance + ratio - np.log(ratio) - 1).mean() / 2)


def trial(scenario: str, a: float, b: float, paper: bool, rng: np.random.Generator) -> tuple[float, int, float]:
    data = lai_xing(scenario, 1000, a, b, seed=rng)
    rule: dict[str, Any] = {"select": "bic", "search": "ranked"} if paper else {}
    res = ChangePointGARCH(data["y"]).fit(max_breaks=20 if scenario == "e" else 8, progress=False, **rule)
    count = data["regime"].iloc[-1] - 1
    return divergence(data, res), res.n_breaks - count, res.change_probability.iloc[:-1].sum() - count


def table_1(args: argparse.Namespace, paper: bool = False) -> None:
    def rows() -> Iterator[list[Any]]:
        for scenario in PRINTED_KL:
            for column, (a, b) in enumerate(DYNAMICS[:1] if paper else DYNAMICS):
                if column + 1 not in args.columns:
                    continue
                kl, error, posterior = np.array(repeat(partial(trial, scenario, a, b, paper), (scenario, a, b), args)).T
                right, printed = percent(error == 0), PRINTED_COUNT[scenario][column]
                counts = (
                    [right, "-", mean(error, 2), printed] if scenario == "e" else [right, printed, mean(error, 2), "-"]
                )
                yield [scenario, a, b, mean(kl, 4), PRINTED_KL[scenario][column], *counts, mean(posterior, 2)]

    rule = 'select="bic", search="ranked"' if paper else "the default rule"
    headings = ["scenario", "a", "b", "KL", "printed", "right count, %", "printed", "error in count", "printed"]
    headings.append("error in the sum of change probabilities")
    print_table(f"Table 1 with {rule}: {args.reps} samples (Monte Carlo errors in brackets)", headings, rows())


def sp500(args: argparse.Namespace) -> None:
    closes = datasets.load("sp500")["close"]["1990":"2009-08-28"].resample("W-FRI").last()
    data = closes.pct_change().dropna().to_frame("r")
    model = ChangePointGARCH.from_formula("r ~ lag(r)", data)
    default, six = model.fit(), model.fit(6)
    print(default.summary())
    rules = {"robust": default} | {name: model.fit(select=name) for name in ("bic", "mbic")}
    rules["bic, a=0.02, b=0"] = model.fit(a=0.02, b=0, select="bic")
    rules['n_breaks=6, search="paper"'] = model.fit(6, search="paper")
    dates = ([name, ", ".join(str(date.date()) for date in res.break_dates)] for name, res in rules.items())
    print_table("Breaks by rule", ["rule", "old regime ends"], [*dates, ["printed", ", ".join(PRINTED_ENDS[:-1])]])
    last = model.adaptive(500, 26).iloc[-1]
    print(f"\nThe adaptive filter (every=26) ends at p = {last['p']:.3f}, persistence {last['persistence']:.2f}")
    ours = six.persistence_table().iloc[3:]
    columns = [ours["end"].dt.date, PRINTED_ENDS, ours["persistence"].round(3), PRINTED_PERSISTENCE]
    columns.append(ours["garch_gain"].round(1))
    print_table(
        "Table 2, with six breaks. Our weeks are dated by their Friday, the printed ones by their first day",
        ["regime ends", "printed", "persistence", "printed", "gain over constant variance", "mean of nu", "printed"],
        zip(*columns, ours["smoothed_volatility"].round(4), PRINTED_VOLATILITY, strict=True),
    )
    tests = {alpha: model.backtest(500, 26, alpha) for alpha in (0.05, 0.01)}
    keys = ["nobs", "violations", "expected", "coverage_pvalue", "independence_pvalue"]
    print_table(
        "Value at risk out of sample: windows of 500 weeks, refitted every 26",
        ["alpha", *keys],
        ([alpha, *test[keys].round(3)] for alpha, test in tests.items()),
    )


def covered(scenario: str, a: float, b: float, rng: np.random.Generator) -> list[float]:
    """The shares of dates, regime parameters and smoothed paths inside their 95% intervals, given the count."""
    data = lai_xing(scenario, 1000, a, b, seed=rng)
    truth = data.groupby("regime")[["mean", "long_run_volatility"]].first().to_numpy().ravel()
    dates = np.flatnonzero(np.diff(data["regime"])) + 1
    res = ChangePointGARCH(data["y"]).fit(len(dates), progress=False)
    table, bounds, bands = res.breaks_table(), res.conf_int().iloc[: len(truth)], res.smoothed_bands()
    inside = ((bounds[0] <= truth) & (truth <= bounds[1])).to_numpy()
    return [
        ((table["lower"] <= dates) & (dates <= table["upper"])).mean(),
        inside[::2].mean(),
        inside[1::2].mean(),
        data["mean"].between(*bands["Intercept"].to_numpy().T).mean(),
        data["long_run_volatility"].between(*bands["volatility"].to_numpy().T).mean(),
    ]


def garch_covered(n: int, df: float | None, rng: np.random.Generator) -> Any:
    bounds, truth = GARCH(garch(n, df=df, seed=rng)["y"]).fit().conf_int(), [0, 0.05, 0.1, 0.85]
    return (bounds[0] <= truth) & (truth <= bounds[1])


def coverage(args: argparse.Namespace) -> None:
    cells = [("d", 0.1, 0.3), ("d", 0.3, 0.5)]
    print_table(
        f"Coverage of 95% intervals in percent, {args.reps} samples",
        ["scenario", "a", "b", "dates", "regime means", "regime volatilities", "band of the mean", "band of nu"],
        ([*cell, *map(percent, np.array(repeat(partial(covered, *cell), cell, args)).T)] for cell in cells),
    )


def garch_coverage(args: argparse.Namespace) -> None:
    cells = [(n, df) for df in (None, 6) for n in (1000, 5000)]
    print_table(
        f"Coverage of GARCH's 95% intervals in percent at alpha = 0.1, beta = 0.85, {args.reps} samples",
        ["n", "errors", "mean", "omega", "alpha", "beta"],
        (
            [
                n,
                f"t({df})" if df else "normal",
                *map(percent, np.array(repeat(partial(garch_covered, n, df), (n, df), args)).T),
            ]
            for n, df in cells
        ),
    )


PARTS = {
    "sp500": sp500,
    "table1": table_1,
    "table1-ranked": partial(table_1, paper=True),
    "coverage": coverage,
    "garch": garch_coverage,
}

if __name__ == "__main__":
    arguments = options(__doc__, 100, list(PARTS), columns=range(1, len(DYNAMICS) + 1))
    for part in arguments.only:
        PARTS[part](arguments)
