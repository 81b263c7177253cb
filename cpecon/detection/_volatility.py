"""Changes of volatility: the default rule's breaks where they are material, and what else stands out in the plot."""

import math
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d

from cpecon._search.least_squares import LeastSquares
from cpecon._search.variance import LogVariance
from cpecon._typing import Floats
from cpecon.detection._change import VISIBLE, Answer, Change, block_length, block_means, striking_price
from cpecon.evidence._outliers import robust_scale
from cpecon.evidence._volatility import default_shortest, judge_volatility
from cpecon.inference._variance.dates import dispersion, profile_intervals
from cpecon.inference._variance.sizes import robust_sizes

FEWEST_ROWS, MOST_ROWS, MOST_BREAKS = 20, 4000, 6
LEAST_RATIO = 1.6
BAND = 6  # sds: how tall noise stands in a plot, from its lowest rows to its highest
STROKES = 250  # that the eye tells apart across a plot of noise
CONFIRMED = "it explains the residuals better than fat tails and volatility clustering can"


def _judged(sizes: Floats) -> tuple[list[int], float]:
    """The default rule's candidates and p-value. A long series is judged on every so many rows."""
    step = block_length(len(sizes), MOST_ROWS)
    verdict = judge_volatility(sizes[::step].copy(), most=MOST_BREAKS)
    edges = [0, *(k * step for k in verdict.candidates), len(sizes)]
    for j in range(1, len(edges) - 1 if step > 1 else 0):
        start = edges[j - 1] + 2 * step
        edges[j] = start + int(LogVariance(sizes[edges[j - 1] : edges[j + 1]]).profile()[2 * step : -2 * step].argmin())
    return edges[1:-1], verdict.pvalue


def _striking(sizes: Floats) -> list[int]:
    """The striking shifts in the plot's outline, where each stroke is as tall as the largest of its rows.

    Where a stroke begins is arbitrary, so its height is the mean over all the rows on which it could be centred.
    """
    n, block = len(sizes), block_length(len(sizes), STROKES)
    outline = block_means(maximum_filter1d(sizes, block), block)
    shortest = max(default_shortest(n) // block, 3)
    found = LeastSquares(outline).best_partitions(shortest, range(min(MOST_BREAKS + 1, len(outline) // shortest)))
    best = min(found, key=lambda count: math.log(found[count].cost + 1e-12) + count * striking_price(n))
    edges = [0, *(k * block for k in found[best].breaks), n]
    for j in range(1, len(edges) - 1):
        profile = LogVariance(sizes[edges[j - 1] : edges[j + 1]]).profile()
        first = edges[j] - block
        edges[j] = first + int(profile[first - edges[j - 1] :][: 2 * block + 1].argmin())
    return edges[1:-1]


def _material(breaks: list[int], sizes: Floats, noise: Floats, height: float) -> list[int]:
    """Drop the break that is least beside the least that is material, until all are material."""

    def margin(before: slice, after: slice) -> float:
        ratio = max(sizes[after].mean(), 1e-12) / max(sizes[before].mean(), 1e-12)
        seen = BAND * abs(robust_scale(noise[after]) - robust_scale(noise[before]))
        return min(abs(math.log(ratio)) / math.log(LEAST_RATIO), seen / (VISIBLE * height))

    breaks = sorted(breaks)
    while breaks:
        margins = [margin(*pair) for pair in pairwise(slice(*ends) for ends in pairwise([0, *breaks, len(sizes)]))]
        if min(margins) >= 1:
            break
        del breaks[int(np.argmin(margins))]
    return breaks


def volatility_changes(resid: Floats, persistent: bool, height: float, taken: list[int], level: float) -> Answer:
    """`height` is the plot's. A change beside one of those `taken` belongs to that one, and is not listed again."""
    n = len(resid)
    if n < FEWEST_ROWS or np.abs(resid).max() <= 1e-6 * height:
        return Answer()

    def near(position: int, others: list[int]) -> bool:
        return any(abs(position - other) <= max(n // 20, 5) for other in others)

    sizes, noise = robust_sizes(resid), np.diff(resid, prepend=resid[0]) if persistent else resid
    found, pvalue = _judged(sizes)
    sure, striking = found if pvalue <= level else [], _striking(sizes) if found else []
    if persistent:  # the eye follows such a series' path, and not its roughness
        breaks = _material([k for k in sure if near(k, striking)], sizes, noise, height)
    else:
        breaks = _material(sure + [k for k in striking if not near(k, sure)], sizes, noise, height)
    own = [j for j, k in enumerate(breaks) if not near(k, taken)]
    sds = [math.sqrt(np.mean(part**2)) for part in np.split(noise, breaks)]
    pvalues = [pvalue if k in sure or not sure else 1.0 for k in breaks]
    return Answer(
        [Change("volatility", breaks[j], sds[j], sds[j + 1], pvalues[j], CONFIRMED) for j in own],
        partial(_intervals, sizes, breaks, own),
        [k for k in sure if not near(k, breaks)],
    )


def _intervals(sizes: Floats, breaks: list[int], own: list[int], alpha: float) -> list[list[int]]:
    return profile_intervals(sizes, breaks, dispersion(sizes, breaks), alpha)[own].tolist()
