"""SegmentedRegression beside pwlf."""

from collections.abc import Iterator

import numpy as np
from timing import Row, race

import cpecon


def kinks(n: int, count: int, noise: float) -> Row:
    """The answers agree if our SSR is no higher. The peer's differential evolution runs with its own defaults."""
    import pwlf

    rng = np.random.default_rng(0)
    x = np.sort(rng.uniform(0, 10, n))
    y = np.interp(x, np.linspace(0, 10, count + 2), rng.normal(0, 3, count + 2)) + noise * rng.standard_normal(n)

    def ours() -> float:
        return cpecon.SegmentedRegression.from_formula("y ~ x", {"y": y, "x": x}, along="x").fit(count).ssr

    def theirs() -> float:
        peer = pwlf.PiecewiseLinFit(x, y, seed=0)
        peer.fit(count + 1)
        return float(peer.ssr)

    ours()  # the first call imports the model
    return race(f"{count} kinks, n={n:,}, noise {noise:g}", ours, "pwlf", theirs, lambda a, b: a <= b * (1 + 1e-9))


def jobs() -> Iterator[Row]:
    for noise in (0.3, 1):
        yield kinks(1000, 3, noise)
