"""How often the tests for a change, and icss, reject at the 5% level: with no change, and with one."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from monte_carlo import options, percent, print_table, repeat
from scipy.signal import lfilter

from cpecon import chow_test, cusum_test, icss, mean_change_test, supf_test, variance_change_test

BURN_IN = 200


@dataclass(frozen=True)
class Design:
    """AR(1) errors of unit innovation variance. On the `span` of the sample, the sd is `sd` and the mean `shift`."""

    root: float = 0
    garch: tuple[float, float] = (0, 0)
    df: float | None = None
    span: tuple[float, float] = (0.5, 1)
    sd: float = 1
    shift: float = 0
    outlier: float = 0
    trend: float = 0

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        shocks = rng.standard_t(self.df, BURN_IN + n) if self.df else rng.standard_normal(BURN_IN + n)
        (a, b), variance = self.garch, 1.0
        for t, shock in enumerate(shocks.tolist() if a else ()):
            shocks[t] = error = shock * variance**0.5
            variance = 1 - a - b + a * error**2 + b * variance
        fraction = np.arange(n) / n
        inside = (fraction >= self.span[0]) & (fraction < self.span[1])
        shocks[BURN_IN:][inside] *= self.sd
        y = lfilter([1], [1, -self.root], shocks)[BURN_IN:] + self.shift * inside + self.trend * fraction
        y[rng.integers(n)] += self.outlier
        return y


GARCH, LOUD_END = Design(garch=(0.1, 0.85)), Design(span=(0.9, 1), sd=5)
MEAN = {
    "iid": Design(),
    "sd x5 in the last tenth": LOUD_END,
    "sd x5 in the first fifth": Design(span=(0, 0.2), sd=5),
    "AR(1) 0.5": Design(root=0.5),
    "GARCH(0.1, 0.85)": GARCH,
    "AR(1) 0.5, sd x3 in the last third": Design(root=0.5, span=(2 / 3, 1), sd=3),
    **{f"shift of {shift} sd": Design(shift=shift) for shift in (0.25, 0.5, 50)},
}
VARIANCE = {
    "iid": Design(),
    "AR(1) 0.5": Design(root=0.5),
    "AR(1) 0.9": Design(root=0.9),
    "GARCH(0.1, 0.85)": GARCH,
    "GARCH(0.08, 0.9)": Design(garch=(0.08, 0.9)),
    "t(3)": Design(df=3),
    "one outlier of 15 sd": Design(outlier=15),
    "sd x1.5 in the second half": Design(sd=1.5),
    "sd x2 in the second half": Design(sd=2),
}
UNSUITABLE = {"trend of 3 sd": Design(trend=3), "random walk": Design(root=1)}
ERRORS = {"iid": Design(), "sd x5 in the last tenth": LOUD_END, "AR(1) 0.5": Design(root=0.5)}


def table(
    title: str, headings: Sequence[str], trials: dict[str, Callable[..., list[bool]]], args: argparse.Namespace
) -> None:
    def rows() -> Iterator[list[str]]:
        for name, trial in trials.items():
            yield [name, *map(percent, np.transpose(repeat(trial, name, args)))]

    print_table(f"{title}, in % of {args.reps} samples (Monte Carlo errors in brackets)", ["", *headings], rows())


def mean(args: argparse.Namespace) -> None:
    methods = ("asymptotic", "hac", "wild", "robust")

    def trial(design: Design, rng: np.random.Generator) -> list[bool]:
        y = design.draw(500, rng)
        return [mean_change_test(y, method, seed=rng).pvalue <= 0.05 for method in methods]

    table("mean_change_test at n = 500", methods, {name: partial(trial, d) for name, d in MEAN.items()}, args)


def variance(args: argparse.Namespace) -> None:
    methods = ("classic", "kappa1", "kappa2", "robust")

    def trial(design: Design, rng: np.random.Generator) -> list[bool]:
        y = design.draw(500, rng)
        return [variance_change_test(y, method).pvalue <= 0.05 for method in methods]

    table("variance_change_test at n = 500", methods, {name: partial(trial, d) for name, d in VARIANCE.items()}, args)


def breaks(args: argparse.Namespace) -> None:
    sizes = (60, 200, 1000)

    def trial(design: Design, member: str, rng: np.random.Generator) -> list[bool]:
        return [bool(getattr(icss(design.draw(n, rng)), member)) for n in sizes]

    for verb, member, designs in (("finds a break", "breaks", VARIANCE), ("warns", "warnings", UNSUITABLE)):
        trials = {name: partial(trial, design, member) for name, design in designs.items()}
        table(f"icss(y) {verb}", [f"n = {n}" for n in sizes], trials, args)


def regression(args: argparse.Namespace) -> None:
    tests = {
        "sup-F": supf_test,
        "sup-F, HC": partial(supf_test, cov_type="HC"),
        **{f"{name}-F, HAC": partial(supf_test, cov_type="HAC", statistic=name) for name in ("sup", "ave", "exp")},
        "Chow, HAC": partial(chow_test, at=66, cov_type="HAC"),
        "OLS-CUSUM": cusum_test,
    }

    def trial(formula: str, design: Design, rng: np.random.Generator) -> list[bool]:
        data = {"y": design.draw(200, rng), "x": Design(root=0.5).draw(200, rng)}
        return [test(formula, data).pvalue <= 0.05 for test in tests.values()]

    formulas = ("y ~ 1", "y ~ x", "y ~ trend(1)")
    trials = {f"`{f}`, {name}": partial(trial, f, design) for f in formulas for name, design in ERRORS.items()}
    table("Regression tests at n = 200 with no break", list(tests), trials, args)


if __name__ == "__main__":
    parts = {"mean": mean, "variance": variance, "icss": breaks, "regression": regression}
    arguments = options(__doc__, 1000, list(parts))
    for part in arguments.only:
        parts[part](arguments)
