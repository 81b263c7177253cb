"""The number of volatility breaks, by a criterion that outliers, fat tails and volatility clustering do not fool.

Squares have no usable variance under fat tails, so the criterion is on rank scores of the absolute residuals. A GARCH
makes these scores an AR(1) plus noise, so each partition's likelihood is maximised over such spectra: a break counts
only for what clustering could not explain.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from cpecon._typing import Floats

PENALTY = 2.4  # per break, times log(n)
# A root nearer 1 would absorb true breaks as well.
ROOTS = np.array([0.5, 0.8, 0.9, 0.95])
# The AR(1) part's share of the spectrum at frequency zero, relative to the noise.
STRENGTHS = np.append(0, 2 ** np.arange(-1, 8, 0.5))
BANDS = 50


def size_scores(resid: Floats) -> Floats:
    """Normal scores of the ranks of |resid|, after an AR(1) filter. Ties share a rank."""
    n = len(resid)
    tamed = np.clip(resid, *np.quantile(resid, [0.02, 0.98]))
    rho = float(tamed[1:] @ tamed[:-1]) / (float(tamed @ tamed) or 1.0)
    sizes = np.abs(np.append(resid[0] * math.sqrt(1 - rho**2), resid[1:] - rho * resid[:-1]))
    order = np.argsort(sizes)
    # Values that differ by rounding alone are ties, or the units of the data would decide their order.
    ordered = sizes[order]
    starts = np.flatnonzero(np.append(True, np.diff(ordered) > 1e-9 * ordered[1:]))
    lengths = np.diff(starts, append=n)
    scores = np.empty(n)
    scores[order] = np.repeat(ndtri((starts + lengths / 2) / n), lengths)
    return scores


def volatility_criterion(resid: Floats, partitions: Sequence[Sequence[int]]) -> Floats:
    """For each partition, -2 times the Whittle log-likelihood of the scores about their regime means, plus the penalty.

    The values are relative to the first partition's.
    """
    n = len(resid)
    penalties = PENALTY * math.log(n) * np.array([len(breaks) - len(partitions[0]) for breaks in partitions])
    highest = (n - 1) // 2
    if highest < 1:
        return penalties
    # The spectra are smooth in the log of the frequency, so the periodogram is summed in bands of equal width in it.
    bands = np.unique(np.geomspace(1, highest + 1, BANDS).round().astype(np.intp))
    frequency = np.pi * (bands[:-1] + bands[1:] - 1) / n
    shapes = (1 - ROOTS[:, None]) ** 2 / (1 + ROOTS[:, None] ** 2 - 2 * ROOTS[:, None] * np.cos(frequency))
    spectra = (1 + STRENGTHS[:, None, None] * shapes).reshape(-1, len(frequency))

    scores, power = size_scores(resid), np.empty((len(partitions), len(frequency)))
    for row, breaks in enumerate(partitions):
        starts = np.array([0, *breaks])
        lengths = np.diff(starts, append=n)
        transform = np.fft.rfft(scores - np.repeat(np.add.reduceat(scores, starts) / lengths, lengths))[: highest + 1]
        power[row] = np.add.reduceat(transform.real**2 + transform.imag**2, bands[:-1])
    # The floor keeps an exact fit finite, and above the rounding in it.
    fits = 2 * highest * np.log(power @ (1 / spectra).T + 1e-12 * n * n) + 2 * np.log(spectra) @ np.diff(bands)
    best = fits.min(axis=1)
    return best - best[0] + penalties
