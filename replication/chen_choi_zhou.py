"""Chen, Choi & Zhou (2005): Tables 2, 3 and 4, and the size, power and coverage of the two kernel models."""

import argparse
from collections.abc import Iterator
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
from error_processes import garch
from monte_carlo import mean, options, percent, print_table, repeat

from cpecon import KernelRegression, KernelVolatilityBreaks
from cpecon.simulate import chen_choi_zhou

SIZES, TAUS, FRACTIONS = (100, 200, 400), (0.1, 0.2, 0.5), (0.3, 0.5, 0.7, 0.85)
# Table 2 by v: a line for each T, a group for each tau, a mean date for each fraction.
DATES = {
    0.0: """
        0.41 0.55 0.71 0.81   0.39 0.53 0.71 0.84   0.37 0.53 0.71 0.85
        0.36 0.52 0.71 0.83   0.35 0.52 0.71 0.85   0.34 0.51 0.70 0.85
        0.33 0.51 0.70 0.84   0.32 0.51 0.70 0.85   0.32 0.50 0.70 0.85
    """,
    0.5: """
        0.44 0.58 0.75 0.86   0.39 0.56 0.74 0.86   0.38 0.55 0.74 0.86
        0.36 0.53 0.73 0.87   0.34 0.53 0.73 0.86   0.32 0.52 0.72 0.85
        0.32 0.52 0.72 0.86   0.31 0.51 0.71 0.86   0.30 0.50 0.70 0.85
    """,
    0.25: """
        0.42 0.56 0.73 0.82   0.39 0.54 0.73 0.86   0.37 0.54 0.72 0.86
        0.36 0.53 0.71 0.86   0.34 0.52 0.71 0.85   0.33 0.52 0.71 0.85
        0.32 0.52 0.71 0.86   0.31 0.51 0.71 0.85   0.30 0.50 0.70 0.85
    """,
}
# Tables 3 and 4: a line for each T and tau, from tau = 0; for each fraction, the percent rejected at 5% and at 10%.
REJECTIONS = {
    (3, 0.0): """
        2.6 11.2 2.6 11.2 2.6 11.2 2.6 11.2
        32.4 62.4 72.4 91.0 64.6 87.6 38.4 66.4
        43.2 81.4 88.4 97.4 80.6 95.8 57.8 85.6
        54.0 89.4 92.2 99.6 86.2 98.2 65.0 92.0
        3.8 8.4 3.8 8.4 3.8 8.4 3.8 8.4
        81.2 97.4 98.8 99.6 97.2 99.8 59.4 90.0
        95.0 99.2 99.6 100 99.6 100 79.0 98.0
        97.2 99.6 99.8 100 99.6 100 86.4 99.4
        5.6 11 5.6 11 5.6 11 5.6 11
        99.8 100 100 100 100 100 95.8 100
        100 100 100 100 100 100 99.6 100
        100 100 100 100 100 100 100 100
    """,
    (4, 0.5): """
        6.4 10.8 6.4 10.8 6.4 10.8 6.4 10.8
        7.4 20.2 15.8 42.0 44.2 71.4 74.2 85.2
        7.7 26.8 17.8 56.6 48.4 85.8 92.4 97.4
        10.2 34.2 19.0 64.0 63.0 90.0 97.4 99.8
        7.8 8.6 7.8 8.6 7.8 8.6 7.8 8.6
        38.8 49.0 72.2 82.8 89.8 94.6 96.0 97.0
        61.6 74.6 90.8 95.4 97.8 99.0 100 100
        76.0 86.0 95.2 98.0 97.8 99.0 100 100
        6.4 10.2 6.4 10.2 6.4 10.2 6.4 10.2
        92.4 99.2 99.0 100 99.8 100 100 100
        99.2 99.8 100 100 100 100 100 100
        99.8 100 100 100 100 100 100 100
    """,
}
HEADINGS = ["T", "tau", *(f"break at {fraction}" for fraction in FRACTIONS)]
AS_PRINTED: dict[str, Any] = {"scores": "squared", "variance": "iid", "pvalue": "limit", "iterate": False}


def block_statistic(statistic: float, squares: np.ndarray) -> float:
    """A statistic with the iid variance, rescaled to Peligrad & Shao's (1995), from sums of sqrt(T) rows in a run."""
    rows, centred = round(len(squares) ** 0.5), squares - squares.mean()
    return statistic * centred.std() / np.sqrt(np.mean(np.convolve(centred, np.ones(rows), "valid") ** 2) / rows)


@cache
def null_law(n: int, v: float) -> np.ndarray:
    """The largest weighted CUSUM of n normal values: a finite-sample law, such as the paper takes from tables."""
    draws, t = np.random.default_rng(n).standard_normal((20_000, n)), np.arange(1, n) / n
    sums = (draws - draws.mean(axis=1, keepdims=True)).cumsum(axis=1)[:, :-1]
    return (np.abs(sums) / (t * (1 - t)) ** v).max(axis=1) / n**0.5


def both_pvalues(test: Any, squares: np.ndarray, v: float) -> list[float]:
    """The package's, then that with the block variance and the finite-sample law."""
    return [test.pvalue, float(np.mean(null_law(len(squares), v) >= block_statistic(test.statistic, squares)))]


def paper_trial(n: int, tau: float, fraction: float, rng: np.random.Generator) -> list[list[float]]:
    """For each v in DATES, the date as a fraction of the sample and `both_pvalues`. One fit of the mean serves all."""
    data = chen_choi_zhou(n, tau, fraction, seed=rng)
    resid = data["y"] - KernelRegression(data["y"], data["x"]).fit().fittedvalues
    model = KernelVolatilityBreaks(resid.to_numpy(), mean="zero")
    fits = {v: model.fit(1, v=v, **AS_PRINTED) for v in DATES}
    squares = resid.to_numpy() ** 2
    return [
        [res.breaks[0] / n, *(both_pvalues(res.test, squares, v) if v != 0.25 else [np.nan] * 2)]
        for v, res in fits.items()
    ]


def tables(args: argparse.Namespace) -> None:
    cells = [*product(SIZES, TAUS, FRACTIONS), *product(SIZES, [0.0], [0.5])]
    outcomes = {cell: np.array(repeat(partial(paper_trial, *cell), cell, args)) for cell in cells}
    print_dates(2, DATES, {cell: each[:, :, 0] for cell, each in outcomes.items()})
    print_rejections(REJECTIONS, {cell: each[:, :, 1:] for cell, each in outcomes.items()})


def print_dates(table: int, dates: dict[float, str], outcomes: dict[Any, np.ndarray]) -> None:
    """Each cell's `outcomes` have a row per sample, and a column for each v of the printed `dates`."""
    gaps, reps = [], len(next(iter(outcomes.values())))
    for j, (v, text) in enumerate(dates.items()):
        printed, rows = iter(map(float, text.split())), []
        for n, tau in product(SIZES, TAUS):
            pairs = [(outcomes[n, tau, fraction][:, j].mean(), next(printed)) for fraction in FRACTIONS]
            gaps += [abs(ours - theirs) for ours, theirs in pairs]
            rows.append([n, tau, *(f"{ours:.3f} [{theirs:.2f}]" for ours, theirs in pairs)])
        print_table(f"Table {table}, v = {v:g}: mean date in {reps} samples [printed]", HEADINGS, rows)
    print(f"\nOver the {len(gaps)} means, the gap is {np.mean(gaps):.4f} on average and {max(gaps):.4f} at most.")


def print_rejections(rejections: dict[tuple[int, float], str], outcomes: dict[Any, np.ndarray]) -> None:
    """The `outcomes` are `both_pvalues`, for each sample and each of the printed tables."""
    for j, ((table, v), text) in enumerate(rejections.items()):
        printed = np.array(text.split(), float).reshape(-1, len(FRACTIONS), 2)
        lines = list(product(SIZES, (0.0, *TAUS)))
        pvalues = np.array([[outcomes[n, tau, at if tau else 0.5][:, j] for at in FRACTIONS] for n, tau in lines])
        plain, ours = np.moveaxis(100 * (pvalues[..., None] <= [0.05, 0.1]).mean(axis=2), 2, 0)
        rows = (
            [*line, *("{:.1f} / {:.1f} [{:g} / {:g}]".format(*cell) for cell in cells)]
            for line, cells in zip(lines, np.concatenate([ours, printed], axis=2), strict=True)
        )
        title = f"Table {table}, read as v = {v:g} on design (5.9), with the block variance"
        print_table(f"{title}: % rejected at 5% / 10% [printed]", HEADINGS, rows)
        for name, gaps in (("block", np.abs(ours - printed)), ("iid", np.abs(plain - printed))):
            print(
                f"With the {name} variance the gap is {gaps.mean():.1f} points on average and {gaps.max():.1f} at most."
            )


def with_outlier(y: np.ndarray, rng: np.random.Generator, sd: np.ndarray) -> np.ndarray:
    return np.where(np.arange(len(y)) == rng.integers(len(y)), -25 * sd, y)


def doubling(n: int) -> np.ndarray:
    return np.repeat([1.0, 2.0], [n // 2, n - n // 2])


SERIES: dict[str, Any] = {
    "ARCH(1) 0.5": partial(garch, a=0.5, b=0),
    "GARCH 0.10, 0.85": partial(garch, a=0.1, b=0.85),
    "GARCH 0.08, 0.90": partial(garch, a=0.08, b=0.9),
    "volatility doubles": lambda n, rng: doubling(n) * rng.standard_normal(n),
}


def fit_series(y: np.ndarray, **arguments: Any) -> Any:
    return KernelVolatilityBreaks(y[1:], y[:-1]).fit(**arguments)


def clustering_trial(name: str, n: int, rng: np.random.Generator) -> list[bool]:
    res = fit_series(SERIES[name](n + 1, rng))
    tests = [res.test.pvalue <= 0.05]
    if n == 1000:
        tests.append(KernelVolatilityBreaks(res.resid, mean="zero").fit(0, variance="clustered").test.pvalue <= 0.05)
    return [res.n_breaks > 0, *tests]


def clustering(args: argparse.Namespace) -> None:
    def rows() -> Iterator[list[str]]:
        for name in SERIES:
            rates = [np.mean(repeat(partial(clustering_trial, name, n), (name, n), args), 0) for n in (60, 200, 1000)]
            by_size = (" / ".join(f"{100 * rate[j]:.1f}" for rate in rates) for j in (0, 1))
            yield [name, *by_size, f"{100 * rates[-1][2]:.1f}"]

    headings = ["series", "fit() finds a break", "test rejects at 5%", 'variance="clustered", n = 1,000']
    print_table(f'"y ~ lag(y)": % of {args.reps} samples at n = 60 / 200 / 1,000', headings, rows())


def size_trial(n: int, rng: np.random.Generator) -> list[bool]:
    data = chen_choi_zhou(n, 0.0, seed=rng)
    res = KernelVolatilityBreaks(data["y"], data["x"]).fit(0)
    others = KernelVolatilityBreaks(res.resid.to_numpy(), mean="zero")
    fits = (res, others.fit(0, v=0.5), others.fit(0, pvalue="bootstrap", resamples=199, seed=rng))
    return [fit.test.pvalue <= 0.05 for fit in fits]


def size(args: argparse.Namespace) -> None:
    rows = ([n, *map(percent, np.transpose(repeat(partial(size_trial, n), ("size", n), args)))] for n in SIZES)
    print_table("No break in design (5.9): % rejected at 5%", ["n", "default", "v = 0.5", "bootstrap"], rows)


def outlier_trial(arguments: dict[str, Any], rng: np.random.Generator) -> list[bool]:
    sd = doubling(1001)
    res = fit_series(with_outlier(sd * rng.standard_normal(1001), rng, sd), **arguments)
    return [res.test.pvalue <= 0.05, res.n_breaks == 1 and abs(res.breaks[0] - 499) <= 50]


def outlier(args: argparse.Namespace) -> None:
    ways = {"default": {}, "the paper's squares": AS_PRINTED | {"select": "sequential", "v": 0}}
    rows = (
        [name, *map(percent, np.transpose(repeat(partial(outlier_trial, how), "outlier", args)))]
        for name, how in ways.items()
    )
    title = "The volatility doubles at row 500 of 1,000, and one row is 25 of its own sd: %"
    print_table(title, ["", "test rejects", "one break, within 50 rows"], rows)


def coverage_trial(n: int, tau: float, rng: np.random.Generator) -> list[Any]:
    data = chen_choi_zhou(n, tau, seed=rng)
    model, outcome = KernelVolatilityBreaks(data["y"], data["x"]), []
    res = model.fit(1)
    quick = {
        "bandwidth": res.bandwidth,
        "volatility_bandwidth": res.volatility_bandwidth,
        "resamples": 199,
        "seed": rng,
    }
    for fit in (res, *(model.fit(1, **quick, **how) for how in ({"intervals": "bootstrap"}, AS_PRINTED | {"v": 0.5}))):
        lower, upper = fit.breaks_table().loc[1, ["lower", "upper"]]
        outcome += [lower <= n // 2 <= upper, upper - lower]
    truth = (0.1 + tau) * np.sqrt(np.mean(np.exp(0.4 * np.linspace(0, 1, 1001) ** 2)))
    lower, upper = res.conf_int().iloc[1]
    return [*outcome, lower <= truth <= upper]


def coverage(args: argparse.Namespace) -> None:
    def rows() -> Iterator[list[Any]]:
        for n, tau in ((200, 0.1), (200, 0.5), (1000, 0.05), (1000, 0.1)):
            outcomes = np.array(repeat(partial(coverage_trial, n, tau), ("coverage", n, tau), args), float).T
            dates = (f"{100 * outcomes[j].mean():.1f} [{np.median(outcomes[j + 1]):.0f}]" for j in (0, 2, 4))
            yield [n, f"{1 + 10 * tau:g}", *dates, f"{100 * outcomes[6].mean():.1f}"]

    headings = ["n", "ratio", "date, default", "date, bootstrap", "date, the paper's with v = 0.5", "volatility[2]"]
    print_table(f"Coverage of 95% intervals, % of {args.reps} samples [median width in rows]", headings, rows())


BANDWIDTHS: dict[str, dict[str, Any]] = {
    "Pearson (default)": {},
    "cross-validation": {"volatility_bandwidth": "cv"},
    "joint Pearson": {"bandwidth": "joint"},
    "Pearson, absolute residuals": {"volatility": "absolute"},
    "Pearson, local linear": {"volatility_degree": 1},
}


def bandwidth_trial(arguments: dict[str, Any], rng: np.random.Generator) -> float:
    data = chen_choi_zhou(400, 1.0, example=3, seed=rng)
    res = KernelVolatilityBreaks(data["y"], data["x"]).fit(1, **arguments)
    return float(np.sqrt(np.mean((res.conditional_volatility / data["volatility"] - 1) ** 2)))


def bandwidths(args: argparse.Namespace) -> None:
    rows = ([name, mean(repeat(partial(bandwidth_trial, how), "bandwidths", args))] for name, how in BANDWIDTHS.items())
    print_table("Design (5.10), n = 400, tau = 1", ["bandwidth", "root mean squared relative error of sigma"], rows)


def band_trial(n: int, rng: np.random.Generator) -> float:
    x, grid = rng.uniform(size=n), np.linspace(0.05, 0.95, 19)
    band = KernelRegression(np.sin(6 * x) + (0.2 + 0.3 * x) * rng.standard_normal(n), x).fit().bands(grid)
    return float(np.mean((band["lower"] <= np.sin(6 * grid)) & (np.sin(6 * grid) <= band["upper"])))


def bands(args: argparse.Namespace) -> None:
    rows = ([n, percent(repeat(partial(band_trial, n), ("bands", n), args))] for n in (100, 500, 2000))
    print_table("KernelRegression's 95% bands for sin(6x), averaged over x", ["n", "coverage, %"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tables, size, clustering, outlier, coverage, bandwidths, bands)}
    arguments = options(__doc__, 500, list(parts))
    for name in arguments.only:
        parts[name](arguments)
