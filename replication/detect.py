"""How often `detect` lists the one change that a series has, and how often it lists one that is not there."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from error_processes import garch
from monte_carlo import options, percent, print_table, repeat
from scipy.signal import lfilter

import cpecon

Process = Callable[[np.random.Generator, int], np.ndarray]


def after(n: int) -> np.ndarray:
    """The rows since the change, which comes after 60% of them."""
    return np.maximum(np.arange(1, n + 1) - n * 3 // 5, 0)


def line(n: int) -> np.ndarray:
    return 20 + 12 * np.arange(n) / n


def seasons(n: int, shift: int = 0) -> np.ndarray:
    return 3 * np.sin(2 * np.pi * (np.arange(n) + shift) / 12)


# Each with the kind of its change, and the share of the rows by which its date may be off.
CHANGED: dict[str, tuple[Process, str, float]] = {
    "shift of 4 sd, trend and seasons": (
        lambda rng, n: line(n) + seasons(n) + 4 * (after(n) > 0) + rng.standard_normal(n),
        "level",
        0.0125,
    ),
    "shift of 1.5 sd": (lambda rng, n: 1.5 * (after(n) > 0) + rng.standard_normal(n), "level", 0.025),
    "kink": (lambda rng, n: line(n) + 24 * after(n) / n + rng.standard_normal(n), "slope", 0.05),
    "tripled sd": (lambda rng, n: (1 + 2 * (after(n) > 0)) * rng.standard_normal(n), "volatility", 0.05),
    "seasons move by two months": (
        lambda rng, n: np.where(after(n), seasons(n, 2), seasons(n)) + rng.standard_normal(n),
        "seasonal",
        0.05,
    ),
}
UNCHANGED: dict[str, Process] = {
    "iid": lambda rng, n: rng.standard_normal(n),
    "AR(1) 0.5": lambda rng, n: lfilter([1], [1, -0.5], rng.standard_normal(n)),
    "one outlier of 8 sd": lambda rng, n: rng.standard_normal(n) + 8 * (np.arange(n) == rng.integers(n)),
    "steady trend": lambda rng, n: line(n) + rng.standard_normal(n),
    "steady seasons": lambda rng, n: seasons(n) + rng.standard_normal(n),
    "t(3)": lambda rng, n: rng.standard_t(3, n),
    "Poisson counts, mean 2": lambda rng, n: rng.poisson(2, n).astype(float),
    "AR(1) 0.9": lambda rng, n: lfilter([1], [1, -0.9], rng.standard_normal(n)),
    "random walk": lambda rng, n: rng.standard_normal(n).cumsum(),
    "random walk, t(3) steps": lambda rng, n: rng.standard_t(3, n).cumsum(),
    "exponential growth": lambda rng, n: np.exp(3 * np.arange(n) / n + 0.03 * rng.standard_normal(n)),
    "exponential growth, wandering": lambda rng, n: np.exp(np.cumsum(3 / n + 0.02 * rng.standard_normal(n))),
    "GARCH(0.1, 0.85)": lambda rng, n: garch(n, rng),
}


def changes(process: Process, n: int, rng: np.random.Generator) -> pd.DataFrame:
    return cpecon.detect(pd.Series(process(rng, n), pd.period_range("1990-01", periods=n, freq="M"))).breaks_table()


def outliers(n: int, rng: np.random.Generator) -> tuple[bool, bool]:
    """Whether a row with 6 sd added is set aside, and whether any is in the noise alone."""
    noise, row = rng.standard_normal(n), int(rng.integers(n))
    return row in cpecon.detect(noise + 6 * (np.arange(n) == row)).outliers, bool(cpecon.detect(noise).outliers)


def main() -> None:
    args = options(__doc__, 200, n=[240])
    for n in args.n:
        rows, truth = [], n * 3 // 5
        for name, (process, kind, slack) in CHANGED.items():
            tables = repeat(partial(changes, process, n), (name, n), args)
            single = [table.iloc[0] for table in tables if list(table["kind"]) == [kind]]
            right = [row for row in single if abs(row["position"] - truth) <= max(slack * n, 2)]
            graded = sum(row["verdict"] == "break" for row in right)
            shares = (percent(np.arange(args.reps) < count) for count in (len(right), graded))
            rows.append([name, *shares, percent([row["lower"] <= truth <= row["upper"] for row in single])])
        print_table(f"One change, n={n}", ["series", "listed alone", 'and a "break"', "95% interval covers"], rows)

        rows = []
        for name, process in UNCHANGED.items():
            verdicts = [set(table["verdict"]) for table in repeat(partial(changes, process, n), (name, n), args)]
            rows.append([name, percent([not each for each in verdicts]), percent(["break" in v for v in verdicts])])
        print_table(f"No change, n={n}", ["series", "nothing listed", 'a "break"'], rows)

        shares = map(percent, zip(*repeat(partial(outliers, n), ("outliers", n), args), strict=True))
        print_table(f"Outliers, n={n}", ["one of 6 sd is set aside", "normal noise has one"], [list(shares)])


if __name__ == "__main__":
    main()
