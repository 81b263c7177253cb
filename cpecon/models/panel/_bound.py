"""Lower bounds on the SSR with fixed effects that add up over the regimes, and are tight near a good partition.

Let the slopes differ from those of that partition's fit by d[t] in period t. The SSR then changes by d'Gd - 2 r'd,
where r are the fit's scores. The effects tie the periods together, but loosely: G is near its diagonal blocks D. For
any weight w, G >= wD - VV', where V holds the directions in which G falls short of wD. By the Cauchy-Schwarz
inequality, |V'd|^2 is at most the sum of the squares of each regime's part of V'd, over its share of the periods.

A constant d changes nothing that the fit without breaks does not undo, so G may be anything in that direction.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from cpecon._typing import Floats
from cpecon.models.panel._cost import ROUNDING, HeldEffects

WEIGHTS = (0.8, 0.95)  # beside the largest that needs no V


def _spectrum(gram: Floats, blocks: Floats) -> tuple[Floats, Floats]:
    """Values and vectors, (T, q, T q), such that G - wD is the sum of (value - w) times each vector's square."""
    T, q = blocks.shape[:2]
    sizes, axes = np.linalg.eigh(blocks)
    seen = sizes > ROUNDING
    roots, inverses = (axes * (np.where(seen, sizes, 1) ** power * seen)[:, None] for power in (0.5, -0.5))
    scaled = np.einsum("tia,tisj,sjb->tasb", inverses, gram, inverses, optimize=True).reshape(T * q, -1)
    constants, lengths, _ = np.linalg.svd(roots.swapaxes(1, 2).reshape(-1, q), full_matrices=False)
    constants = constants[:, lengths > ROUNDING**0.5]
    values, vectors = np.linalg.eigh(scaled + constants @ constants.T + np.diag(~seen.ravel()))
    return values, roots @ vectors.reshape(T, q, -1)


def _cumulated(terms: Floats) -> Floats:
    return np.concatenate([np.zeros_like(terms[:1]), np.cumsum(terms, axis=0)])


def _least(moments: Floats) -> Floats:
    """The least of each quadratic in (slopes, 1), (q + 1, q + 1, segments). It may be -inf."""
    unbounded = np.zeros(moments.shape[2], bool)
    for j in range(len(moments) - 1):
        unbounded |= moments[j, j] < -ROUNDING
        ratios = moments[j, j + 1 :] / np.where(unbounded, np.inf, np.maximum(moments[j, j], ROUNDING))
        moments[j + 1 :, j + 1 :] -= moments[j, j + 1 :, None] * ratios
    return np.where(unbounded, -np.inf, moments[-1, -1])


def near_bounds(cost: HeldEffects, breaks: Sequence[int], shortest: int) -> Iterator[Floats]:
    """Tables [start, stop], whose sum over the regimes of any partition is at most its SSR."""
    gram, scores, slopes = cost.by_period(breaks)
    (T, q), ssr = scores.shape, cost.ssr(np.array([breaks]))[0]
    blocks = np.einsum("titj->tij", gram)
    values, vectors = _spectrum(gram, blocks)
    change = np.concatenate([np.broadcast_to(np.eye(q), (T, q, q)), -slopes[:, :, None]], axis=2)  # (slopes, 1) to d
    squares, linear = _cumulated(change.swapaxes(1, 2) @ blocks @ change), np.zeros((T + 1, q + 1, q + 1))
    linear[:, -1] = _cumulated(np.einsum("ti,tij->tj", scores, change))
    linear += linear.swapaxes(1, 2).copy()
    floor = -1e3  # stands for -inf, which cannot be added to the inf of a segment that is too short
    for weight in (values[0], *(weight for weight in WEIGHTS if weight > values[0])):
        short = values < weight
        sums = _cumulated(change.swapaxes(1, 2) @ vectors[:, :, short]) * np.sqrt(weight - values[short])
        moments, table = weight * squares - linear, np.full((T + 1, T + 1), np.inf)
        for start in (0, *range(shortest, T - shortest + 1)):
            stops, shares = slice(start + shortest, None), np.arange(shortest, T - start + 1) / T
            parts = sums[stops] - sums[start]
            own = moments[stops] - moments[start] - parts @ parts.swapaxes(1, 2) / shares[:, None, None]
            table[start, stops] = np.maximum(ssr * shares + _least(own.transpose(1, 2, 0)), floor)
        yield table
