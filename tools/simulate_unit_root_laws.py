"""Simulate the laws of unit_root_test and cointegration_test, and write cpecon/inference/_laws/unit_root_laws.npz.

About ten minutes. For each family of tests, some hundreds of settings are drawn at random, and a batch of random walks
is tested at each. Smooth surfaces through the batches pool their draws. replication/unit_roots.py
checks them on fresh draws.
"""

import argparse
import math
import zlib
from pathlib import Path

import numpy as np

from cpecon.inference._laws import quantiles
from cpecon.inference._unit_root import surface
from cpecon.inference._unit_root.simulation import null_draws, random_walks
from cpecon.inference._unit_root.statistics import AUTOMATIC, Dates, Form, count, ratios

SETTINGS = (600, 600, 450)  # by the number of breaks
CANDIDATES = (100_000, 40_000, 170_000)  # for a batch; with no break, rows
SHIFT_SETTINGS = 150
TRIMS = 5  # read from each search
RIDGE = np.array([1e-6, 1e-3, 1, 10, 30])  # by a term's degree, in draws
SMOOTHER = 10  # the spread varies far less than the centre, and bears a ridge so many times as strong

FAMILIES = [
    *(("lm", "level", 0), ("adf", "level", 0), ("adf", "mean", 0), ("adf", "mean", 1)),
    *((method, change, 0) for method in ("residual", "zt") for change in ("level", "trend")),
    *((method, change, m) for m in (1, 2) for method in ("lm", "adf") for change in ("level", "both", "slope")),
    *((method, change, m) for m in (1, 2) for method in ("residual", "zt") for change in ("level", "trend", "regime")),
    *((method, "both", 1) for method in ("residual", "zt")),
]


def draw_setting(rng, method, change, n_breaks):
    """Few lags and few regressors are drawn most often, as they are used most."""
    while True:
        n = round(math.exp(rng.uniform(math.log(surface.FEWEST_ROWS), math.log(surface.MOST_ROWS[n_breaks]))))
        dynamics = (rng.random() > 0.3) * rng.random()
        regressors = 0 if method in ("lm", "adf") else 1 + int(surface.MOST_REGRESSORS * rng.random() ** 2)
        lags = AUTOMATIC if method == "zt" else math.ceil(dynamics**2.5 * min(n // 5, surface.MOST_LAGS))
        form = Form(method, change, regressors, lags)
        least = max(form.fewest_rows, math.floor(surface.LEAST_TRIM[n_breaks] * n))
        most = math.floor((1 - surface.LEAST_REACH**2) * n / (n_breaks + 1))
        if surface.roomy(form, n, n_breaks) and least <= most:
            trims = np.sort(least + ((most - least + 1) * rng.random(TRIMS) ** 1.5).astype(int))
            return form, n, surface.MOST_CORRELATION * dynamics * form.phillips, trims if n_breaks else [0]


def shortest_regimes(runs, n):
    """Of each candidate."""
    last = np.concatenate([np.arange(start, stop) for _, start, stop in runs])
    earlier = np.repeat(runs[:, 0], runs[:, 2] - runs[:, 1])
    return np.minimum(np.minimum(np.where(earlier, earlier, n), last - earlier), n - last)


def simulate(method, change, n_breaks, share):
    """By family, a list of (n, coordinates, draws). Zt and Za share their random walks."""
    rng, batches = np.random.default_rng(zlib.crc32(f"{method} {change} {n_breaks}".encode())), {}
    for _ in range(math.ceil(share * SETTINGS[n_breaks])):
        form, n, correlation, trims = draw_setting(rng, method, change, n_breaks)
        runs = Dates(n, n_breaks, int(trims[0]), int(trims[0])).runs(form.earliest)
        if not len(runs):
            continue
        room = shortest_regimes(runs, n)
        cost = 2 if form.regressors and n_breaks == 2 else 1
        draws = min(math.ceil(CANDIDATES[n_breaks] / cost / max(count(runs), n)), 150 // cost)
        walks = random_walks(rng, (draws, form.regressors + 1, n), correlation)
        names = ("zt", "za") if form.phillips else (method,)
        for name, values in zip(names, ratios(form, walks, runs, form.lags, False), strict=False):
            for trim in (trim for trim in trims if trim <= room.max()):
                point = surface.coordinates(form, n, form.lags, correlation, surface.reach(n, trim, n_breaks))
                least = surface.upward(name, values[:, room >= trim].min(axis=1), n)
                batches.setdefault(f"{name} {change} {n_breaks}", []).append((n, point, least))
    return batches


def fit_surface(points, values, counts):
    """Weighted least squares. A ridge on the terms of high degree keeps the thinly sampled corners calm."""
    X = surface.terms(points)
    degree = surface.POWERS.sum(axis=1)
    ridge = np.diag(RIDGE[degree])
    unused = surface.POWERS[:, np.ptp(points, axis=0) == 0].any(axis=1)
    X[:, unused] = 0
    return np.linalg.solve(X.T * counts @ X + ridge, X.T * counts @ values)


def fit(batches):
    """The coefficients of the centre and of the spread, and the shapes."""
    sizes, points, draws = zip(*batches, strict=True)
    points, counts = np.array(points), np.array([len(values) for values in draws])
    centre = fit_surface(points, np.array([values.mean() for values in draws]), counts)
    errors = [values - middle for values, middle in zip(draws, surface.terms(points) @ centre, strict=True)]
    spread = fit_surface(points, np.array([np.abs(values).mean() for values in errors]), counts / SMOOTHER)
    scores = np.concatenate(errors) / np.repeat(surface.terms(points) @ spread, counts)
    nearest = np.abs(np.log(np.repeat(sizes, counts))[:, None] - np.log(surface.SIZES)).argmin(axis=1)
    shapes = [quantiles.tabulate(scores[nearest == i]) for i in range(len(surface.SIZES))]
    return np.array([centre, spread]), np.array(shapes)


def fit_shift(method, change, n_breaks, share):
    """How far the centre moves for each unit of the steps' correlation, which lags remove only in the limit.

    The walks with and without correlation share their shocks, so few draws are needed.
    """
    rng, batches = np.random.default_rng(zlib.crc32(f"{change} {n_breaks}".encode())), []
    while len(batches) < share * SHIFT_SETTINGS:
        form, n, _, trims = draw_setting(rng, method, change, n_breaks)
        trim, correlation = int(rng.choice(trims)), rng.uniform(0.2, surface.MOST_CORRELATION)
        dates, seed = Dates(n, n_breaks, trim, trim), rng.integers(2**32)
        draws = min(math.ceil(CANDIDATES[n_breaks] / 6 / max(count(dates.runs(form.earliest)), n)), 50)
        if form.lags:
            plain, moved = (null_draws(form, dates, c, draws, np.random.default_rng(seed)) for c in (0, correlation))
            point = surface.coordinates(form, n, form.lags, 0, surface.reach(n, trim, n_breaks))
            batches.append((point, np.mean(plain - moved) / correlation, draws * correlation**2 / SMOOTHER))
    return fit_surface(*map(np.array, zip(*batches, strict=True)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="of the settings, for a trial run")
    parser.add_argument("--output", type=Path, default=Path(quantiles.__file__).with_name("unit_root_laws.npz"))
    args = parser.parse_args()
    tables = {}
    for family in FAMILIES:
        for name, batches in simulate(*family, args.share).items():
            tables[name], tables[f"{name} shape"] = fit(batches)
            print(name, flush=True)
        if family[0] == "residual" and family[2]:
            tables[f"{name} shift"] = fit_shift(*family, args.share)
    np.savez_compressed(args.output, **{name: table.astype(np.float32) for name, table in tables.items()})


if __name__ == "__main__":
    main()
