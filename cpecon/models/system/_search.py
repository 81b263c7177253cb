"""The best dates for a given number of breaks or a given penalty.

Where the coefficients or the covariance are common to all regimes, the cost does not add up over them. Qu & Perron
(2007) then alternate between the dates and what is common. That may stop short of the optimum, so a cost that does add
up, and is never higher, lists the partitions that could still be better, and each of those is fitted.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cpecon._search.bounded import least_rests, paths_below
from cpecon._search.cost import SegmentCost
from cpecon._typing import Floats, Ints
from cpecon.models.system._costs import RootDeterminant, SystemCost
from cpecon.models.system._data import System
from cpecon.models.system._fit import Form, SystemFit, common_coefficients

# The limits of a proof, which keep it to about a second.
MOST_ROWS, MOST_TABLE_WORK = 2000, 4e8  # for several breaks; the second is (rows times columns) squared
MOST_CELLS = 1e7  # in all the rivals' matrices


class Found(NamedTuple):
    fit: SystemFit
    proved: bool = True  # that no other dates fit better


def is_additive(form: Form) -> bool:
    return not form.gaussian or (form.coefficients and form.covariance)


def by_count(system: System, form: Form, shortest: int, count: int) -> Found:
    def best(cost: SegmentCost) -> tuple[int, ...]:
        return cost.best_partitions(shortest, [count])[count].breaks

    null = SystemFit(system, form, ())
    if not count:
        return Found(null)
    fit = SystemFit(system, form, best(null.segment_cost()))
    if is_additive(form):
        return Found(fit)
    fit, free = _alternate(fit, best), _all_free(system)
    if (rivals := _rivals(fit, free, shortest)) is None:
        other = _alternate(SystemFit(system, form, best(free)), best) if shortest > system.k + system.d else fit
        return Found(min(fit, other, key=lambda each: each.cost), proved=False)
    if len(rivals):
        costs = (_pooled_costs if form.coefficients else _common_costs)(fit, free, rivals)
        other = SystemFit(system, form, tuple(rivals[np.argmin(costs)].tolist()))
        fit = min(fit, other, key=lambda each: each.cost)
    return Found(fit)


def by_penalty(system: System, form: Form, shortest: int, penalty: float) -> Found:
    def best(cost: SegmentCost) -> tuple[int, ...]:
        return cost.penalised_partition(shortest, penalty).breaks

    def price(fit: SystemFit) -> float:
        return fit.cost + penalty * len(fit.breaks)

    null = SystemFit(system, form, ())
    fit = SystemFit(system, form, best(null.segment_cost()))
    if is_additive(form):
        return Found(fit)
    # Breaks that the fit has missed swell the covariance and so hide themselves. The neighbouring counts are tried too.
    counts, room = {0: null}, system.n // shortest - 1
    fit = _alternate(fit, best, price)
    while untried := [m for m in range(len(fit.breaks) - 1, len(fit.breaks) + 3) if 0 < m <= room and m not in counts]:
        counts |= {m: by_count(system, form, shortest, m).fit for m in untried}
        fit = _alternate(min(fit, *counts.values(), key=price), best, price)
    return Found(fit, proved=False)


def _alternate(
    fit: SystemFit,
    best: Callable[[SegmentCost], tuple[int, ...]],
    price: Callable[[SystemFit], float] = lambda fit: fit.cost,
) -> SystemFit:
    while price(following := SystemFit(fit.system, fit.form, best(fit.segment_cost()))) < price(fit):
        fit = following
    return fit


def _all_free(system: System) -> SystemCost:
    return SystemCost(system.resid @ system.whitener, system.X, gaussian=True)


def _rivals(fit: SystemFit, free: SystemCost, shortest: int) -> Ints | None:
    """The partitions, one in each row, whose lower bound is below the cost of `fit`. None if they are too many."""
    n, d, k, count = free.n, free.d, free.k, len(fit.breaks)
    ceiling = fit.cost - n * fit.system.log_det + 1e-9 * n
    bound: SegmentCost = free
    if fit.form.coefficients:
        bound, ceiling, cells = RootDeterminant(free), n * math.exp(ceiling / (n * d)), d * d + count
    else:
        cells = 4 * ((k * d) ** 2 + (count + 1) * (k + d) ** 2)
    if n * (k + d) ** 2 > 2 * MOST_CELLS:
        return None
    if count == 1:
        positions = shortest + np.flatnonzero(bound.profile()[shortest : n - shortest + 1] <= ceiling)
        return positions[:, None] if len(positions) * cells <= MOST_CELLS else None
    if n > MOST_ROWS or (n * (k + d)) ** 2 > MOST_TABLE_WORK:
        return None
    table = np.full((n + 1, n + 1), np.inf)
    for start in (0, *range(shortest, n - shortest + 1)):
        table[start, start + shortest :] = bound.running(start, n)[shortest:]
    rivals, size = [np.empty((0, count), np.intp)], 0
    for partitions in paths_below(table, least_rests(table, count), lambda: ceiling):
        if (size := size + len(partitions)) * cells > MOST_CELLS:
            return None
        rivals.append(partitions)
    return np.vstack(rivals)


def _pooled_costs(fit: SystemFit, free: SystemCost, rivals: Ints) -> Floats:
    """With one covariance for all regimes: the log determinant of each rival's residual cross-product."""
    totals = free.products(0, free.n)[rivals[:, 0]] + free.products(free.n, 0)[free.n - rivals[:, -1]]
    for starts, stops in zip(rivals.T, rivals.T[1:], strict=False):
        order = np.argsort(starts, kind="stable")
        for group in np.split(order, 1 + np.flatnonzero(np.diff(starts[order]))):
            start = int(starts[group[0]])
            totals[group] += free.products(start, int(stops[group].max()))[stops[group] - start]
    return np.linalg.slogdet(totals)[1]


def _common_costs(fit: SystemFit, free: SystemCost, rivals: Ints) -> Floats:
    """With one set of coefficients for all regimes: each rival's cost after iterated GLS."""
    values = np.hstack([fit.stretches[0][1].Q, free.columns[free.k :].T])
    sums = SystemCost(values, None, gaussian=False).products(0, free.n)
    edges = np.pad(rivals, ((0, 0), (1, 1)), constant_values=((0, 0), (0, free.n)))
    return common_coefficients(np.diff(sums[edges], axis=1), np.diff(edges), free.k)[1]
