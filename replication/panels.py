"""PanelBreaks by default: false breaks, finding rates, and the coverage of date intervals."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from monte_carlo import options, print_table, repeat
from scipy.signal import lfilter

import cpecon

SIZES = ("10x10", "100x10", "1000x10", "30x40", "10x200", "100x100", "1000x200")


class Noise(NamedTuple):
    root: float  # of each unit's own series
    shocks: tuple[float, ...] = ()  # the roots of the common shocks
    in_x: bool = False  # the regressors load on them too
    alike: bool = False  # and do so as the errors do, with loadings of mean zero
    ragged: bool = False  # t(4) errors, units of unequal size, late entry and gaps


NOISES = {
    "independent": Noise(0),
    "AR 0.8": Noise(0.8),
    "shock": Noise(0.5, (0.5,)),
    "shock 0.8 in x": Noise(0.5, (0.8,), in_x=True),
    "two shocks, alike": Noise(0.5, (0.3, 0.7), in_x=True, alike=True),
    "ragged": Noise(0.5, (0.5,), in_x=True, ragged=True),
}
MODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "fixed": ("y ~ x1 + x2", {}),
    "breaking": ("y ~ x1 + x2", {"effects": "breaking"}),
    "factors": ("y ~ x1 + x2", {"common_factors": True}),
    "level": ("y ~ 1", {}),
}


def _series(rng: np.random.Generator, root: float, *shape: int) -> np.ndarray:
    """Stationary AR(1) series of variance 1 along the last axis."""
    steps = rng.standard_normal(shape)
    steps[..., 1:] *= np.sqrt(1 - root**2)
    return lfilter([1], [1, -root], steps)


def simulate(rng: np.random.Generator, size: str, noise: str, change: float = 0, count: int = 1) -> pd.DataFrame:
    """x1 has mean 1 and moves with the unit effects. The slope on x2 goes up and down by `change`, `count` times."""
    (N, T), (root, shocks, in_x, alike, ragged) = map(int, size.split("x")), NOISES[noise]
    effects, (x1, x2, errors) = rng.standard_normal((N, 1)), _series(rng, root, 3, N, T)
    x1 += 1 + effects / 2
    if ragged:
        errors *= rng.lognormal(0, 0.5, (N, 1)) / np.sqrt(rng.chisquare(4, (N, T)) / 2)
    for common in shocks:
        loadings = rng.standard_normal((1, N, 1)).repeat(3, axis=0) if alike else rng.normal(1, 0.5, (3, N, 1))
        parts = loadings * _series(rng, common, T)
        errors, x1, x2 = errors + parts[0], x1 + in_x * parts[1], x2 + in_x * parts[2] / 2
    slope = 1 + change * (np.arange(T) * (count + 1) // T % 2)
    columns = {"y": effects + x1 + slope * x2 + errors, "x1": x1, "x2": x2}
    data = pd.DataFrame(
        {name: v.ravel() for name, v in columns.items()}, pd.MultiIndex.from_product([range(N), range(T)])
    )
    if ragged:
        return data[((np.arange(T) >= rng.integers(-T, T // 2, (N, 1))) & (rng.random((N, T)) > 0.05)).ravel()]
    return data


def _fit(model: str, data: pd.DataFrame) -> Any:
    return cpecon.PanelBreaks.from_formula(MODELS[model][0], data, **MODELS[model][1]).fit()


def _verdict(model: str, size: str, noise: str, rng: np.random.Generator) -> str:
    return _fit(model, simulate(rng, size, noise)).evidence.verdict


def false_breaks(args: Namespace) -> Iterator[list[str]]:
    for model in args.models:
        for size in args.sizes:
            cells = [np.array(repeat(partial(_verdict, model, size, n), (size, n), args)) for n in args.noises]
            yield [
                model,
                size,
                *(f"{100 * np.mean(v == 'break'):.0f} ({100 * np.mean(v == 'inconclusive'):.0f})" for v in cells),
            ]


def _finding(
    size: str, noise: str, change: float, count: int, model: str, rng: np.random.Generator
) -> tuple[bool, bool, float]:
    res = _fit(model, simulate(rng, size, noise, change, count))
    if res.n_breaks != count:
        return res.n_breaks > 0, False, np.nan
    table, dates = res.breaks_table(), np.ceil(res.n_periods * np.arange(1, count + 1) / (count + 1))
    return True, True, np.mean((table["lower"] <= dates) & (dates <= table["upper"]))


def findings(args: Namespace) -> Iterator[list[object]]:
    for case in (
        ("100x10", "independent", 0.5, 1, "fixed"),
        ("100x10", "shock", 1.0, 1, "fixed"),
        ("20x40", "independent", 0.4, 1, "fixed"),
        ("10x100", "shock", 0.6, 1, "fixed"),
        ("50x30", "shock", 0.6, 2, "fixed"),
        ("50x30", "AR 0.8", 1.0, 2, "fixed"),
        ("100x30", "two shocks, alike", 0.5, 1, "fixed"),
        ("200x20", "ragged", 0.5, 1, "fixed"),
        ("50x50", "independent", 0.5, 4, "fixed"),
        ("50x30", "independent", 0.5, 2, "breaking"),
        ("50x40", "shock 0.8 in x", 0.5, 1, "factors"),
    ):
        yield [
            *case,
            *(f"{100 * share:.0f}" for share in np.nanmean(repeat(partial(_finding, *case), case, args), axis=0)),
        ]


if __name__ == "__main__":
    args = options(__doc__, 200, ("false", "found"), sizes=SIZES, models=list(MODELS), noises=list(NOISES))
    if "false" in args.only:
        print_table("False breaks (inconclusive), percent", ["model", "N x T", *args.noises], false_breaks(args))
    if "found" in args.only:
        headings = ["N x T", "noise", "change", "breaks", "model", "a break", "right number", "dates covered"]
        print_table("Breaks found, percent", headings, findings(args))
