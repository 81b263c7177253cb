"""The partitions of a zero-mean series that maximise the Gaussian likelihood with one variance per regime."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cpecon._kernels.variance_partition import variance_partitions
from cpecon._typing import Floats

FLOOR = 1e-16  # this share of the mean square is added to every square, so that a run of zeros has a finite cost
MOST_CELLS = 250_000_000  # breaks times rows: 1 GB of back pointers


class VariancePartition(NamedTuple):
    """`cost` is the sum over regimes of rows * log(mean square): -2 log-likelihood, less n * (1 + log(2 pi))."""

    breaks: tuple[int, ...]
    cost: float


def best_variance_partitions(squares: Floats, shortest: int, counts: Iterable[int]) -> dict[int, VariancePartition]:
    """For each number of breaks in `counts`, the exact optimum among partitions with no regime under `shortest` rows.

    `squares` are the squared residuals. Time is close to linear in their number, and memory is O(breaks * rows).
    """
    n, wanted = len(squares), sorted(set(counts))
    if not wanted or wanted[0] < 0 or shortest < 1 or (wanted[-1] + 1) * shortest > n:
        raise ValueError(f"{n} rows cannot hold {wanted} break(s) with regimes of {shortest} rows. Ask for fewer.")
    if wanted[-1] * n > MOST_CELLS:
        raise ValueError(
            f"The search for volatility breaks is limited to {MOST_CELLS:,} for breaks times rows. "
            f"Ask for at most {MOST_CELLS // n:,} breaks, or split the sample."
        )
    scale = float(np.mean(squares))
    if not (math.isfinite(scale) and np.min(squares) >= 0):
        raise ValueError("The squared residuals must be finite and not negative. Rescale the data.")
    scale = scale or 1.0
    costs, breaks = variance_partitions(np.asarray(squares, float) / scale + FLOOR, shortest, wanted[0], wanted[-1])
    return {m: VariancePartition(tuple(breaks[m, :m].tolist()), float(costs[m]) + n * math.log(scale)) for m in wanted}


def variance_profile(squares: Floats) -> Floats:
    """The cost with one break at each position from 1 to n - 1, up to a constant."""
    floored, rows = squares / (squares.mean() or 1.0) + FLOOR, np.arange(1, len(squares))
    before, after = (rows * np.log(values[:-1].cumsum() / rows) for values in (floored, floored[::-1]))
    return before + after[::-1]
