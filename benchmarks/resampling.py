"""The bootstrap of mean_change_test, beside the time that NumPy takes just to draw as many normal numbers."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from timing import Row, race

from cpecon import mean_change_test

RESAMPLES = 999


def draw_normals(n: int) -> None:
    """Into one buffer, which is faster than filling a matrix."""
    rng, buffer = np.random.default_rng(0), np.empty(n)
    for _ in range(RESAMPLES):
        rng.standard_normal(out=buffer)


def jobs() -> Iterator[Row]:
    for n, method in ((15_000, "robust"), (15_000, "wild"), (500, "robust")):
        y = np.random.default_rng(1).standard_normal(n)
        job = f"mean_change_test, {method}, n = {n:,}, {RESAMPLES} resamples"
        ours = partial(mean_change_test, y, method, n_resamples=RESAMPLES)
        yield race(job, ours, "NumPy, drawing that many normals", partial(draw_normals, n), None)
