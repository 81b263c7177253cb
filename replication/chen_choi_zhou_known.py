"""Chen, Choi & Zhou (2005): Tables 1, 5, 6 and 7, with the mean and the volatility function known."""

import argparse
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from chen_choi_zhou import AS_PRINTED, FRACTIONS, SIZES, TAUS, both_pvalues, print_dates, print_rejections
from monte_carlo import options, print_table, repeat

from cpecon import KernelVolatilityBreaks
from cpecon.simulate import chen_choi_zhou

# Tables 1, 5 and 6 are laid out as Tables 2, 3 and 4 are in chen_choi_zhou.py.
DATES = {
    0.0: """
        0.40 0.54 0.71 0.80   0.38 0.53 0.71 0.84   0.37 0.53 0.71 0.85
        0.36 0.52 0.71 0.83   0.35 0.52 0.71 0.84   0.34 0.51 0.70 0.85
        0.33 0.51 0.70 0.84   0.32 0.50 0.70 0.85   0.32 0.50 0.70 0.85
    """,
    0.5: """
        0.41 0.58 0.75 0.85   0.39 0.56 0.74 0.87   0.37 0.55 0.74 0.88
        0.36 0.54 0.73 0.87   0.32 0.53 0.73 0.87   0.32 0.52 0.72 0.86
        0.31 0.52 0.72 0.87   0.31 0.51 0.70 0.86   0.31 0.50 0.70 0.85
    """,
    0.25: """
        0.40 0.55 0.72 0.83   0.37 0.54 0.72 0.86   0.36 0.54 0.72 0.86
        0.36 0.53 0.72 0.86   0.34 0.52 0.71 0.86   0.33 0.52 0.71 0.85
        0.31 0.52 0.71 0.86   0.31 0.51 0.70 0.86   0.31 0.50 0.70 0.85
    """,
}
REJECTIONS = {
    (5, 0.0): """
        3.0 12.0 3.0 12.0 3.0 12.0 3.0 12.0
        29.4 61.8 75.2 92.6 71.6 92.6 45.2 73.8
        40.2 80.6 86.8 98.2 82.4 97.0 57.4 88.0
        48.8 87.6 90.8 99.2 85.8 97.6 65.4 90.6
        3.8 10.2 3.8 10.2 3.8 10.2 3.8 10.2
        81.0 97.6 99.2 100 98.6 100 59.6 89.2
        94.4 99.2 99.8 100 99.4 99.8 79.6 98.8
        97.8 99.8 100 100 99.8 100 85.6 99.4
        4.8 12.4 4.8 12.4 4.8 12.4 4.8 12.4
        99.6 99.8 100 100 100 100 95.8 99.6
        99.8 99.8 100 100 100 100 99.6 100
        100 100 100 100 100 100 100 100
    """,
    (6, 0.5): """
        6.8 11.6 6.8 11.6 6.8 11.6 6.8 11.6
        5.4 18.2 16.2 46.2 48.8 76.0 81.4 90.0
        5.5 25.8 19.8 57.6 58.4 86.2 94.6 99.2
        5.8 32.4 20.8 64.6 62.2 88.8 97.2 99.8
        7.8 8.6 7.8 8.6 7.8 8.6 7.8 8.6
        40.4 48.8 78.0 84.2 94.2 97.0 95.6 96.6
        59.2 71.0 90.0 94.6 98.0 99.5 99.8 100
        75.0 84.4 95.6 97.6 98.8 99.6 100 100
        4.8 12.4 4.8 12.4 4.8 12.4 4.8 12.4
        91.4 98.2 99.6 100 99.8 100 100 100
        98.8 99.8 100 100 100 100 100 100
        99.8 100 100 100 100 100 100 100
    """,
}
# Table 7, which is the same for each scale: a line for each fraction and a group for each v. In a group, the mean date
# for the smaller jump with independent and with AR(1) errors, then for the larger.
SCALED = """
    0.364 0.385 0.349 0.369   0.355 0.386 0.336 0.363   0.359 0.385 0.337 0.360
    0.524 0.530 0.518 0.523   0.541 0.556 0.526 0.543   0.527 0.540 0.520 0.530
    0.823 0.807 0.847 0.844   0.869 0.864 0.868 0.870   0.853 0.844 0.858 0.859
"""
ROOT = 0.5  # of Table 7's AR(1) errors, which its caption does not give
KNOWN: dict[str, Any] = {"mean": lambda x: 1 + 2 * x**2, "shape": lambda x: np.exp(0.2 * x**2)}
SHAPES = {1: lambda x: np.exp(2 * (x - 0.5) ** 2 + 1), 3: lambda x: 1 + 2 * x**2 + np.sin(2 * np.pi * x) ** 2}


def mean_dates(example: int, data: Any, scale: float = 1.0) -> list[float]:
    """For each v, the date as a fraction of the sample, by the estimator of section 2, which knows both functions."""
    model = KernelVolatilityBreaks(
        scale * data["y"].to_numpy(), data["x"].to_numpy(), mean="zero", shape=SHAPES[example]
    )
    return [model.fit(1, v=v, **AS_PRINTED).breaks[0] / len(data) for v in DATES]


def dating_trial(n: int, tau: float, fraction: float, rng: np.random.Generator) -> list[float]:
    return mean_dates(1, chen_choi_zhou(n, tau, fraction, example=1, seed=rng))


def table_1(args: argparse.Namespace) -> None:
    cells = product(SIZES, TAUS, FRACTIONS)
    print_dates(1, DATES, {cell: np.array(repeat(partial(dating_trial, *cell), (1, cell), args)) for cell in cells})


def testing_trial(n: int, tau: float, fraction: float, rng: np.random.Generator) -> list[list[float]]:
    data = chen_choi_zhou(n, tau, fraction, seed=rng)
    model = KernelVolatilityBreaks(data["y"].to_numpy(), data["x"].to_numpy(), **KNOWN)
    squares = ((data["y"] - data["mean"]) / KNOWN["shape"](data["x"])).to_numpy() ** 2
    return [both_pvalues(model.fit(0, v=v, **AS_PRINTED).test, squares, v) for _, v in REJECTIONS]


def tables_5_6(args: argparse.Namespace) -> None:
    cells = [*product(SIZES, TAUS, FRACTIONS), *product(SIZES, [0.0], [0.5])]
    outcomes = {cell: np.array(repeat(partial(testing_trial, *cell), (5, cell), args)) for cell in cells}
    print_rejections(REJECTIONS, outcomes)


def scaled_trial(fraction: float, jump: float, root: float, scale: float, rng: np.random.Generator) -> list[float]:
    """The jumps are added to a factor of 0.1, as in the other designs, so they double and triple the volatility."""
    return mean_dates(3, chen_choi_zhou(200, 10 * jump, fraction, example=3, ar=root, seed=rng), scale)


def table_7(args: argparse.Namespace) -> None:
    def means(cell: tuple[float, ...], scale: float) -> np.ndarray:
        return np.mean(repeat(partial(scaled_trial, *cell, scale), (7, cell), args), axis=0)

    columns, printed, rows, gaps = list(product((0.1, 0.2), (0.0, ROOT))), iter(map(float, SCALED.split())), [], []
    for fraction in (0.3, 0.5, 0.85):
        ours = np.array([means((fraction, *column), 1.0) for column in columns])
        for v, line in zip(DATES, ours.T, strict=True):
            pairs = [(value, next(printed)) for value in line]
            gaps += [abs(value - theirs) for value, theirs in pairs]
            rows.append([fraction, v, *(f"{value:.3f} [{theirs:.3f}]" for value, theirs in pairs)])
    headings = ["break at", "v", *(f"jump {jump}, {'AR(1)' if root else 'iid'}" for jump, root in columns)]
    print_table(f"Table 7: mean date in {args.reps} samples [printed]", headings, rows)
    moved = np.abs(means((0.85, *columns[-1]), 0.1) - ours[-1]).max()
    print(f"\nThe gap is {np.mean(gaps):.4f} on average and {max(gaps):.4f} at most.")
    print(f"A scale of 0.1 moves the means of the last design by {moved:g}.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (table_1, tables_5_6, table_7)}
    arguments = options(__doc__, 500, list(parts))
    for name in arguments.only:
        parts[name](arguments)
