"""Rank scores for the size of residuals, and how far large ones follow large ones.

Squares have no usable variance under fat tails, but ranks do. A GARCH makes their scores an AR(1) plus noise.
"""

import math
from collections.abc import Iterable

import numpy as np

from cpecon._typing import Floats

# A root nearer 1 would absorb true breaks as well.
ROOTS = np.array([0.5, 0.8, 0.9, 0.95])
# The AR(1) part's share of the spectrum at frequency zero, relative to the noise.
STRENGTHS = np.append(0, 2 ** np.arange(-1, 8, 0.5))
BANDS = 50


def tied_ranks(sizes: Floats) -> Floats:
    """The rank of each size, as a share between 0 and 1.

    Values that differ by rounding alone share a rank, or the units of the data would decide their order.
    """
    n, order = len(sizes), np.argsort(sizes)
    ordered = sizes[order]
    starts = np.flatnonzero(np.append(True, np.diff(ordered) > 1e-9 * ordered[1:]))
    lengths = np.diff(starts, append=n)
    ranks = np.empty(n)
    ranks[order] = np.repeat((starts + lengths / 2) / n, lengths)
    return ranks


def _winsorised(values: Floats, share: float) -> Floats:
    """Clipped at the quantiles `share` and 1 - `share`, which np.quantile takes several times as long to find."""
    ordered, (row, part) = np.sort(values), divmod(share * (len(values) - 1), 1)
    ends, inner = ordered[[int(row), -1 - int(row)]], ordered.take([int(row) + 1, -2 - int(row)], mode="wrap")
    return np.clip(values, *(ends + part * (inner - ends)))


def size_scores(resid: Floats) -> Floats:
    """Mood's (1954) scores, the squared ranks of |resid|, after an AR(1) filter."""
    tamed = _winsorised(resid, 0.02)
    rho = float(tamed[1:] @ tamed[:-1]) / (float(tamed @ tamed) or 1.0)
    sizes = np.abs(np.append(resid[0] * math.sqrt(max(1 - rho**2, 0)), resid[1:] - rho * resid[:-1]))
    return tied_ranks(sizes) ** 2


def _whittle(series: Iterable[Floats], n: int) -> tuple[Floats, Floats]:
    """Fit each series of n >= 3 rows by each spectrum of an AR(1) plus noise; the first spectra are white noise.

    Returns -2 times the log-likelihood, up to a constant, and the long-run variance, each (series, spectra).
    """
    highest = (n - 1) // 2
    # The spectra are smooth in the log of the frequency, so the periodogram is summed in bands of equal width in it.
    bands = np.unique(np.geomspace(1, highest + 1, BANDS).round().astype(np.intp))
    frequency = np.pi * (bands[:-1] + bands[1:] - 1) / n
    shapes = (1 - ROOTS[:, None]) ** 2 / (1 + ROOTS[:, None] ** 2 - 2 * ROOTS[:, None] * np.cos(frequency))
    spectra = (1 + STRENGTHS[:, None, None] * shapes).reshape(-1, len(frequency))

    transforms = (np.fft.rfft(values)[: highest + 1] for values in series)
    power = np.array([np.add.reduceat(each.real**2 + each.imag**2, bands[:-1]) for each in transforms])
    noise = power @ (1 / spectra).T / (n * highest)
    # The floor keeps an exact fit finite, and above the rounding in it.
    fits = 2 * highest * np.log(noise + 1e-12) + 2 * np.log(spectra) @ np.diff(bands)
    return fits, noise * np.repeat(1 + STRENGTHS, len(ROOTS))


def clustered_long_run_variance(sizes: Floats) -> float:
    """The long-run variance of squares or absolute values of order one, as an AR(1) plus noise.

    A GARCH gives them small autocorrelations that die out slowly, which a bandwidth set by the first one cuts off.
    """
    [fits], [variances] = _whittle([sizes], len(sizes))
    return float(variances[np.argmin(fits)])


def clustering(resid: Floats) -> tuple[float, float]:
    """How far large residuals follow large ones: a weighted mean of the scores' autocorrelations, and its z-value."""
    n, scores = len(resid), size_scores(resid)
    scores -= scores.mean()
    weights = 0.85 ** np.arange(min(n // 4, 20))
    if not (len(weights) and scores @ scores > 1e-12 * n):
        return 0.0, 0.0
    total = float(weights @ [scores[lag:] @ scores[:-lag] for lag in range(1, len(weights) + 1)] / (scores @ scores))
    return total / weights.sum(), total * math.sqrt(n / (weights @ weights))
