"""Simulate the laws of trend_break_test, and write cpecon/inference/_laws/trend_break_laws.npz. About four minutes.

The noise is normal, and is stationary or has a unit root. The stationary noise is an AR(1) whose coefficient is drawn
evenly from 0 to 0.6. So are the differences of the unit-root noise, wherever the statistic allows for that.
"""

import argparse
import math
from pathlib import Path

import numpy as np

from cpecon.inference._laws import quantiles, trend_break
from cpecon.inference._laws.trend_break import LAGS, SIZES, TRIMS, shortest_regimes
from cpecon.inference._trend import statistics

DRAWS = {0: 8000, 1: 6000, 2: 3000, 4: 2000, 8: 1500, 12: 1000}
HLT_DRAWS = 3000


def noise(rng, draws, n, integrated, correlated):
    values = rng.standard_normal((n + 20, draws))
    if correlated:
        coefficient = rng.uniform(0, 0.6, draws)
        for t in range(1, n + 20):
            values[t] += coefficient * values[t - 1]
    values = values[20:].T
    return np.ascontiguousarray(statistics.without_line(values.cumsum(axis=1) if integrated else values))


def searches(n):
    """The widest search's first date, and each trim's first date with its slice of that search."""
    first = shortest_regimes(n)[0]
    return first, [(h, slice(h - first, n - h - first + 1)) for h in shortest_regimes(n)]


def perron_yabu(series, step, lags):
    """The laws of the exp-Wald statistic, as a mean over its dates, and of minus the least t-ratio of a unit root."""
    n = series.shape[1]
    first, parts = searches(n)
    paths = np.array([statistics.wald_path(y, first, n - first, step, lags)[::2] for y in series])
    wald = [statistics.exp_wald(paths[:, 0, part], n - 2 * h + 1) for h, part in parts]
    root = [-paths[:, 1, part].min(axis=1) for _, part in parts]
    return quantiles.tabulate(np.transpose(wald)), quantiles.tabulate(np.transpose(root))


def harvey_leybourne_taylor(series, step):
    n = series.shape[1]
    first, parts = searches(n)
    draws = []
    for y in series:
        paths = statistics.ratio_paths(y, first, n - first, step)
        draws.append([statistics.weighted_ratio(y, paths[:, part], h, step)[0] for h, part in parts])
    return quantiles.tabulate(np.array(draws))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="of the draws, for a trial run")
    parser.add_argument("--output", type=Path, default=Path(quantiles.__file__).with_name("trend_break_laws.npz"))
    args = parser.parse_args()
    rng = np.random.default_rng(2009)
    law = (len(TRIMS), len(quantiles.TAILS))
    py = np.full((2, 2, len(SIZES), len(LAGS), *law), np.nan)  # by step, unit root, size and lags
    root, hlt = np.full(py.shape[1:], np.nan), np.empty((2, 2, len(SIZES), *law))
    for step, integrated, i in np.ndindex(hlt.shape[:3]):
        n = SIZES[i]
        series = noise(rng, math.ceil(args.share * HLT_DRAWS), n, integrated, True)
        hlt[step, integrated, i] = harvey_leybourne_taylor(series, bool(step))
        for j, lags in enumerate(trend_break.tabulated_lags(n)):
            series = noise(rng, math.ceil(args.share * DRAWS[lags]), n, integrated, lags > 0 or not integrated)
            py[step, integrated, i, j], ratio = perron_yabu(series, bool(step), lags)
            if integrated:
                root[step, i, j] = ratio
        print(f"step={step} unit root={integrated} n={n}", flush=True)
    tables = {"py": py, "hlt": hlt, "root": root}
    np.savez_compressed(args.output, **{name: table.astype(np.float16) for name, table in tables.items()})


if __name__ == "__main__":
    main()
