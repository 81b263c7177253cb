"""Boutahar (2011): the size and power of his test (Tables 1 and 2), and the S&P 500 example."""

import argparse
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
from monte_carlo import options, percent, print_table, repeat

from cpecon import datasets, mean_change_test, simulate

SIZES = (30, 100, 500, 1000)
LEVELS = (0.01, 0.05, 0.1)
# By series: the rejections in percent, a group for each level and a figure for each sample size.
PRINTED = {
    1: "0.2 0.4 0.7 0.5 | 2.9 3.3 3.8 4.1 | 5.1 7.9 8.2 8.4",
    2: "0.3 0.9 1.3 1.3 | 3.4 5.1 6.2 6.3 | 7.1 10.6 11.7 12.4",
    3: "0.5 0.9 1.1 1.1 | 4.3 4.9 6.4 6.3 | 7.9 10.1 12.7 12.4",
    4: "18.3 95.9 100 100 | 47.3 98.8 100 100 | 61.9 99.4 100 100",
    5: "10.6 85.0 100 100 | 33.9 95.4 100 100 | 48.5 97.7 100 100",
    6: "14.2 84.8 100 100 | 34.5 94.8 100 100 | 48.7 98.0 100 100",
    7: "17.1 92.9 100 100 | 46.6 98.4 100 100 | 58.4 99.3 100 100",
    8: "12.6 79.8 100 100 | 36.0 93.1 100 100 | 52.1 96.5 100 100",
    9: "14.0 74.8 100 100 | 35.9 92.0 100 100 | 50.8 95.5 100 100",
}


def pvalue(n: int, series: int, scale: str, rng: np.random.Generator) -> float:
    return mean_change_test(simulate.boutahar(n, series, scale=scale, seed=rng)["y"], "asymptotic").pvalue


def table(title: str, numbers: Iterable[int], scale: str, args: argparse.Namespace) -> None:
    def rows() -> Iterator[list[object]]:
        for series in numbers:
            pvalues = [np.array(repeat(partial(pvalue, n, series, scale), (series, n), args)) for n in SIZES]
            for level, printed in zip(LEVELS, PRINTED[series].split("|"), strict=True):
                pairs = zip(printed.split(), (percent(values <= level) for values in pvalues), strict=True)
                yield [series, f"{level:.0%}", *(cell for pair in pairs for cell in pair)]

    headings = ["series", "level", *(heading for n in SIZES for heading in (f"n = {n}: printed", "ours"))]
    print_table(f"{title}: rejections in % of {args.reps} samples (Monte Carlo errors in brackets)", headings, rows())


def sp500(args: argparse.Namespace) -> None:
    returns = np.log(datasets.load("sp500")["close"][:"2008-11-17"]).diff()
    rows = []
    for name, series, printed in (("returns", returns, "0.291"), ("absolute returns", returns.abs(), "0")):
        paper, default = mean_change_test(series, "asymptotic"), mean_change_test(series, seed=args.seed)
        rows.append([name, printed, f"{paper.pvalue:.3g}", f"{paper.statistic:.4f}", f"{default.pvalue:.3f}"])
    headings = ["", "printed p-value", "ours", "our statistic", "p-value of the default method"]
    print_table(f"S&P 500, 1950-01-04 to 2008-11-17: {returns.count():,} daily log returns", headings, rows)


if __name__ == "__main__":
    parts = {
        "size": partial(table, "Table 1", range(1, 4), "variance"),
        "power": partial(table, "Table 2", range(4, 10), "variance"),
        "sd": partial(table, "With 0.5 and 1.5 read as standard deviations", (2, 3, 5), "sd"),
        "sp500": sp500,
    }
    arguments = options(__doc__, 1000, list(parts))
    for part in arguments.only:
        parts[part](arguments)
