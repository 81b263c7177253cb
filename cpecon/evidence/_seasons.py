"""Are seasons missing? They are if seasonal dummies decisively explain the residuals about their moving average.

An average over one cycle takes out a trend or a missed break, and leaves the seasons.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpecon._sample.sample import Sample
from cpecon._sample.seasons import own_seasons
from cpecon._typing import Floats, Ints
from cpecon.evidence._remedies import with_term
from cpecon.inference._regression.selection import DECISIVE

USUAL_CYCLES = (4, 7, 12)  # tried on rows whose dates name no season
LEAST_SHARE = 0.1  # of the variance about the moving average
FEWEST_CYCLES = 3


class Cycle(NamedTuple):
    """`code` is the term of a formula, and `seasons` each row's season, counted from 0."""

    code: str
    seasons: Ints


def usual_cycles(index: pd.Index, rows: Ints) -> list[Cycle]:
    with suppress(ValueError):
        if (seasons := own_seasons(index)) is not None:
            return [Cycle("season()", np.unique(seasons, return_inverse=True)[1])]
    return [Cycle(f"season({length})", rows % length) for length in USUAL_CYCLES]


def _margin(resid: Floats, seasons: Ints) -> float:
    """By how much BIC prefers a mean for each season to one for all."""
    length = int(seasons.max()) + 1
    if (n := len(resid) - length + 1) < FEWEST_CYCLES * length:
        return -math.inf
    sums, inner = np.cumsum(np.append(0, resid)), slice(length // 2, length // 2 + n)
    swings, seasons = resid[inner] - (sums[length:] - sums[:-length]) / length, seasons[inner]
    swings, counts = swings - swings.mean(), np.bincount(seasons)
    if (total := float(swings @ swings)) <= 1e-20 * float(resid @ resid):
        return -math.inf
    share = float(np.sum(np.bincount(seasons, swings) ** 2 / np.maximum(counts, 1))) / total
    if share < LEAST_SHARE:
        return -math.inf
    return -(n - len(counts)) * math.log(max(1 - share, 1e-12)) - (len(counts) - 1) * math.log(n)


def missing_cycle(resid: Floats, index: pd.Index, rows: Ints) -> Cycle | None:
    """The seasons that the residuals still hold. `rows` are their places in the data, which dropped rows disturb."""
    return best_cycle(resid, usual_cycles(index, rows))


def best_cycle(resid: Floats, cycles: list[Cycle]) -> Cycle | None:
    margins = [(_margin(resid, cycle.seasons), cycle) for cycle in cycles]
    margin, cycle = max(margins, key=lambda pair: pair[0])
    return cycle if margin > DECISIVE else None


def seasons_doubt(sample: Sample, cycle: Cycle) -> str:
    return (
        f"The residuals have a seasonal pattern, which hides changes and blurs their dates. Fit "
        f"{with_term(sample, cycle.code)}; where the model takes it, fixed={cycle.code!r} keeps the pattern the same "
        "in all regimes."
    )
