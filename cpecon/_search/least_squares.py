"""The partition with the least sum of squared residuals, for given numbers of breaks or for a penalty. All exact."""

import math
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpecon._kernels import mean_dp, mean_sieve, orthonormal, regression_dp
from cpecon._kernels.regression_bounds import Bounds
from cpecon._typing import Floats, Ints

MOST_CELLS = 2e8  # rows times breaks; each takes up to 32 bytes
MOST_OPERATIONS = 2e12  # some ten minutes
MOST_PENALISED_CELLS = 5e7  # rows times (regressors + 2)**2; each takes 8 bytes
SMALLEST_BLOCK = 12  # below this the bounds cost more than they save


class Partition(NamedTuple):
    breaks: tuple[int, ...]
    ssr: float


class Problem:
    """y and X as the kernels take them: `columns` (k + 1, n), with y last. X=None is a mean.

    With an intercept, every other column is moved towards zero by its value nearest zero. That changes no SSR, is
    exact for data on a high level, and makes no value larger.
    """

    def __init__(self, y: Floats, X: Floats | None = None) -> None:
        self.n = len(y)
        self.columns = np.empty((2 if X is None else X.shape[1] + 1, self.n))
        self.columns[:-1] = 1 if X is None else X.T
        self.columns[-1] = y
        lows, highs = orthonormal.ranges(self.columns.T)
        intercept = next((j for j in range(len(lows) - 1) if lows[j] == highs[j] != 0), None)
        self.is_mean = intercept is not None and len(lows) == 2
        for j, (low, high) in enumerate(zip(lows, highs, strict=True)):
            if intercept is not None and j != intercept and (low > 0 or high < 0):
                self.columns[j] -= low if low > 0 else high
        self.squares = float(self.columns[-1] @ self.columns[-1])

    def set_response(self, y: Floats) -> None:
        """Replace y by values that are centred near zero."""
        self.columns[-1] = y
        self.squares = float(y @ y)

    def ssr(self, start: int, stop: int) -> float:
        """The SSR of one regression on rows start to stop - 1."""
        return float(regression_dp.running_ssr(self.columns, start, stop)[-1])

    def partition(self, breaks: Sequence[int]) -> Partition:
        edges = (0, *breaks, self.n)
        if self.is_mean:
            return Partition(tuple(breaks), mean_dp.ssr(self.columns[-1], np.array(edges, np.intp)))
        return Partition(tuple(breaks), math.fsum(self.ssr(*ends) for ends in pairwise(edges)))

    def endings(self, shortest: int) -> Floats:
        """The SSR of a last regime that starts at each position, inf where it would be too short."""
        costs = regression_dp.running_ssr(self.columns, self.n, 0)[::-1].copy()
        costs[self.n - shortest + 1 :] = np.inf
        return costs

    def profile(self) -> Floats:
        """The SSR with one break at each position from 0 to n."""
        return regression_dp.running_ssr(self.columns, 0, self.n) + self.endings(0)

    def bounds(self, shortest: int, layers: int, block: int, endings: Floats, threads: int = 1) -> Bounds:
        bounds = Bounds(self.columns, shortest, layers, block, endings)
        # Handing work to a thread costs about as much as a million operations.
        threads = min(threads, shortest * self.n // block * len(self.columns) ** 2 // 2_000_000)
        if threads < 2:
            for wave in bounds.waves():
                bounds.fill(wave)
            return bounds
        with ThreadPoolExecutor(threads) as pool:
            for wave in bounds.waves():
                # Only this thread hears Ctrl-C, and it then drops the parts that have not begun.
                parts = threads * (1 + len(wave) * self.n * len(self.columns) ** 2 // (threads * 200_000_000))
                list(pool.map(bounds.fill, [wave[first::parts] for first in range(parts)]))
        return bounds

    def floors(self, shortest: int, layers: int) -> Floats:
        """(layers, n + 1): a lower bound on the SSR from each position on, with 0, 1, ... breaks after it."""
        if block := block_length(self.n, shortest):
            return self.bounds(shortest, layers, block, self.endings(shortest)).floor
        backwards = regression_dp.best_beginnings(self.columns[:, ::-1].copy(), shortest, np.full(layers + 1, np.inf))
        return backwards[0][:, ::-1].copy()


def block_length(n: int, shortest: int) -> int:
    """The block for the lower bounds, or 0 for none. Longer blocks make the bounds cheaper, shorter ones tighter."""
    block = max(min(shortest // 10, int(1.2 * n**0.5)), SMALLEST_BLOCK)
    return block if shortest >= 6 * SMALLEST_BLOCK else 0


def _check_size(problem: Problem, shortest: int, most: int) -> None:
    n, width = problem.n, len(problem.columns)
    operations = (n - 2 * shortest) ** 2 * (width**2 + most) / max(block_length(n, shortest) / 8, 1)
    if n * most > MOST_CELLS or (most > 1 and not problem.is_mean and operations > MOST_OPERATIONS):
        raise ValueError(
            f"An exact search for {most} breaks in {n:,} rows, with {width - 1} breaking regressor(s) and regimes as "
            f"short as {shortest:,} rows, is past the size limit. For many breaks use fit(penalty=...), which is far "
            "faster; for a few, use a larger trim."
        )


def _ceilings(problem: Problem, shortest: int, counts: Collection[int], bounds: Bounds, endings: Floats) -> Floats:
    """For each wanted count, the true SSR of the partition that the bounds favour, plus a margin for rounding."""
    floor, following = bounds.floor, bounds.following
    first = regression_dp.running_ssr(problem.columns, 0, problem.n - shortest)
    ceiling = np.full(len(floor) + 1, -np.inf)
    for m in counts:
        breaks = [shortest + int(np.argmin(first[shortest:] + floor[m - 1, shortest : len(first)]))]
        for remaining in range(m - 1, 0, -1):
            breaks.append(int(following[remaining, breaks[-1]]))
        ssr = first[breaks[0]] + sum(problem.ssr(*ends) for ends in pairwise(breaks)) + endings[breaks[-1]]
        ceiling[m] = ssr * (1 + 1e-8) + 1e-10 * math.sqrt(ssr * problem.squares) + 1e-20 * problem.squares
    return ceiling


def _beginnings(
    problem: Problem, shortest: int, counts: Collection[int], endings: Floats, threads: int
) -> tuple[Floats, Ints]:
    """The tables of best beginnings, by whichever exact method is fastest."""
    most, block = max(counts), block_length(problem.n, shortest)
    if problem.is_mean and problem.n > 400 and most > 1:
        return mean_dp.best_beginnings(problem.columns[-1], shortest, most)
    if block and most > 1:
        bounds = problem.bounds(shortest, most, block, endings, threads)
        ceiling = _ceilings(problem, shortest, [m for m in counts if m > 1], bounds, endings)
        return regression_dp.best_beginnings(problem.columns, shortest, ceiling, bounds.floor)
    ceiling = np.array([np.inf if m in counts else -np.inf for m in range(most + 1)])
    return regression_dp.best_beginnings(problem.columns, shortest, ceiling)


def solve(problem: Problem, shortest: int, counts: Collection[int], threads: int = 1) -> dict[int, Partition]:
    """`best_partitions` of a prepared problem."""
    _check_size(problem, shortest, max(counts))
    endings = problem.endings(shortest)
    found = {0: Partition((), float(endings[0]))} if 0 in counts else {}
    if positive := sorted(m for m in counts if m > 0):
        best, previous = _beginnings(problem, shortest, positive, endings, threads)
        for m in positive:
            ssr, breaks = regression_dp.trace_back(best, previous, endings, m, problem.squares)
            found[m] = Partition(breaks, ssr)
    return found


def best_partitions(
    y: Floats, X: Floats | None, shortest: int, counts: Collection[int], threads: int = 1
) -> dict[int, Partition]:
    """For each number of breaks in `counts`, the best partition into regimes of at least `shortest` rows."""
    return solve(Problem(y, X), shortest, counts, threads)


def penalised_partition(y: Floats, X: Floats | None, shortest: int, penalty: float) -> Partition:
    """The partition that minimises SSR + penalty * breaks, over any number of breaks."""
    problem = Problem(y, X)
    if problem.is_mean:
        positions = mean_sieve.possible_breaks(problem.columns[-1], shortest, penalty)
        previous = mean_dp.penalised_previous(problem.columns[-1], positions, shortest, penalty)
    elif problem.n * (len(problem.columns) + 1) ** 2 > MOST_PENALISED_CELLS:
        limit = int(MOST_PENALISED_CELLS // (len(problem.columns) + 1) ** 2)
        raise ValueError(
            f"A penalised search with {len(problem.columns) - 1} breaking regressor(s) is limited to {limit:,} rows; "
            f"the sample has {problem.n:,}. Aggregate the data, or search for shifts in the mean, 'y ~ 1'."
        )
    else:
        positions = np.arange(problem.n + 1)
        previous = regression_dp.penalised_previous(problem.columns, shortest, penalty)
    breaks, place = [], -1
    while place := int(previous[place]):
        breaks.append(int(positions[place]))
    return problem.partition(breaks[::-1])
