"""LevelVolatilityShifts beyond its paper's design: false breaks, warnings, power and the coverage of dates."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from monte_carlo import options, percent, print_table, repeat
from scipy.signal import lfilter

from cpecon import LevelVolatilityShifts

Draw = Callable[[np.random.Generator, int], np.ndarray]
SIZES = (60, 200, 1000)
BURN_IN = 200


def autoregression(root: float, rng: np.random.Generator, n: int) -> np.ndarray:
    return lfilter([np.sqrt(1 - root**2)], [1, -root], rng.standard_normal(BURN_IN + n))[BURN_IN:]


def garch(a: float, b: float, rng: np.random.Generator, n: int) -> np.ndarray:
    variance, values = 1.0, []
    for shock in rng.standard_normal(BURN_IN + n).tolist():
        values.append(shock * variance**0.5)
        variance = 1 - a - b + a * values[-1] ** 2 + b * variance
    return np.array(values[BURN_IN:])


NOISES: dict[str, Draw] = {
    "iid normal": partial(autoregression, 0),
    "AR(1) 0.5": partial(autoregression, 0.5),
    "AR(1) 0.9": partial(autoregression, 0.9),
    "GARCH(0.1, 0.85)": partial(garch, 0.1, 0.85),
    "GARCH(0.08, 0.9)": partial(garch, 0.08, 0.9),
    "t(3)": lambda rng, n: rng.standard_t(3, n) / np.sqrt(3),
    "one outlier of 10 sd": lambda rng, n: rng.standard_normal(n) + 10 * (np.arange(n) == rng.integers(n)),
}
WRONG_MODELS: dict[str, Draw] = {
    "trend of 3 sd in all": lambda rng, n: rng.standard_normal(n) + np.linspace(0, 3, n),
    "random walk": lambda rng, n: rng.standard_normal(n).cumsum(),
}
# The kind of break that is judged, the shift in the mean, the factor on the sd, and the noises.
SHIFTS = {
    "mean + 1 sd": ("mean", 1, 1, ["iid normal", "AR(1) 0.5", "GARCH(0.1, 0.85)", "t(3)"]),
    "mean + 3 sd": ("mean", 3, 1, ["AR(1) 0.9"]),
    "mean + 2 sd, with sd x 3": ("mean", 2, 3, ["iid normal"]),
    "sd x 2": ("volatility", 0, 2, ["iid normal", "AR(1) 0.5", "GARCH(0.1, 0.85)", "t(3)"]),
    "sd x 3": ("volatility", 0, 3, ["iid normal"]),
}


def without_breaks(draw: Draw, n: int, rng: np.random.Generator) -> tuple[bool, bool]:
    res = LevelVolatilityShifts(draw(rng, n)).fit()
    return res.n_breaks + res.n_volatility_breaks > 0, bool(res.warnings)


def false_breaks(args: argparse.Namespace) -> None:
    def rows() -> Iterator[list[str]]:
        for name, draw in (NOISES | WRONG_MODELS).items():
            cells = [np.array(repeat(partial(without_breaks, draw, n), (name, n), args)).T for n in SIZES]
            yield [name, *(percent(cell[column]) for column in (0, 1) for cell in cells)]

    headings = [f"{what}, n = {n}" for what in ("any break", "warning") for n in SIZES]
    print_table(f"Series with no break, % of {args.reps} samples", ["series", *headings], rows())


def with_a_break(shift: str, noise: str, n: int, rng: np.random.Generator) -> list[bool]:
    """Whether the "lr" and the "bai" interval hold the date; empty unless exactly one break of its kind is found."""
    kind, step, factor, _ = SHIFTS[shift]
    y, truth = NOISES[noise](rng, n), 2 * n // 5
    y[truth:] = step + factor * y[truth:]
    res = LevelVolatilityShifts(y).fit()
    if len(res.breaks if kind == "mean" else res.volatility_breaks) != 1:
        return []
    tables = (res.breaks_table(method=method, kind=kind) for method in ("lr", "bai"))
    return [table["lower"].item() <= truth <= table["upper"].item() for table in tables]


def dates(args: argparse.Namespace) -> None:
    def cell(shift: str, noise: str, n: int) -> str:
        hits = [hit for hit in repeat(partial(with_a_break, shift, noise, n), (shift, noise, n), args) if hit]
        covers = " / ".join(f"{100 * share:.0f}" for share in np.mean(hits, axis=0)) if hits else "-"
        return f"{100 * len(hits) / args.reps:.0f}: {covers}"

    print_table(
        f"One break at 0.4 n, % of {args.reps} samples. Exactly one found: of those, lr / bai 95% intervals that cover",
        ["shift", "noise", *(f"n = {n}" for n in SIZES)],
        ([shift, noise, *(cell(shift, noise, n) for n in SIZES)] for shift in SHIFTS for noise in SHIFTS[shift][-1]),
    )


if __name__ == "__main__":
    parts = {"false": false_breaks, "dates": dates}
    arguments = options(__doc__, 500, list(parts))
    for part in arguments.only:
        parts[part](arguments)
