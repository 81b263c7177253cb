"""Does a verdict on one change rest on a wild row or two? It is asked again with those rows pulled in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from cpecon._sample.dates import format_date
from cpecon._sample.sample import Sample
from cpecon._search.regime_fit import orthonormal_basis, rounding_ssr
from cpecon.evidence._outliers import OUTLYING, robust_scale
from cpecon.evidence._verdict import Evidence

WINDOW = 5  # rows of a running median, which follows a step and ignores up to two rows
MOST_PASSES = 12
NEAR = 0.1  # of the rows


@dataclass(frozen=True)
class Spikes:
    """`tamed` is the sample with its spikes pulled in, of which the largest was in `row`."""

    tamed: Sample
    row: int

    def agree(self, own: Sequence[int], tamed: Sequence[int]) -> bool:
        """Whether a change at the positions `own` is also found, at much the same date, in the tamed data."""
        return any(abs(k - other) <= NEAR * self.tamed.nobs for k in own for other in tamed)

    def weigh(self, own: Evidence, tamed: Evidence, stands: bool) -> Evidence:
        """The verdict from those on the data as they are and on the tamed ones. `stands` is whether they `agree`."""
        date, larger = format_date(self.tamed.date(self.row)), max(own.pvalue, tamed.pvalue)
        once = f"once the outliers are pulled in, of which the largest is at {date}."
        if stands:
            return replace(own, pvalue=larger)
        if tamed.verdict == "break":
            reason = f"This change is not established in the data as they are, but it is {once}"
            return replace(tamed, verdict="inconclusive", pvalue=larger, reason=reason)
        if own.verdict == "break":
            reason = f"There is a change in the data as they are, but it is not established {once}"
            return replace(own, verdict="inconclusive", pvalue=larger, reason=reason)
        return own


def find_spikes(sample: Sample) -> Spikes | None:
    """The rows whose residual lies far from its running median, by the standard of the usual move from row to row."""
    if sample.nobs < 3 * WINDOW:
        return None
    basis, y, edge = orthonormal_basis(sample.X, sample.intercept), sample.y.copy(), WINDOW // 2
    least = math.sqrt(100 * rounding_ssr(y) / sample.nobs)
    for _ in range(MOST_PASSES):  # the largest go first, since they tilt the fit
        resid = basis.residuals(y, False)
        apart = resid - np.pad(median_filter(resid, WINDOW)[edge:-edge], edge, mode="edge")
        scale, sizes = robust_scale(np.diff(resid)) / math.sqrt(2), np.abs(apart)
        if scale <= least:  # an exact fit, or rare events that are the data
            return None
        if sizes.max() <= OUTLYING * scale:
            break
        y -= apart * (sizes > max(OUTLYING * scale, sizes.max() / 4))
    if not (pulled := np.abs(sample.y - y)).any():
        return None
    tamed = Sample(y, sample.X, sample.y_name, sample.x_names, sample.index, sample.fixed, sample.design)
    return Spikes(tamed, int(np.argmax(pulled)))


def spike_beyond(sample: Sample, position: int) -> bool:
    """Whether the largest spike lies between a position and the nearer end, where it can pass for a break."""
    spikes = find_spikes(sample)
    return spikes is not None and (spikes.row < position) == (2 * position < sample.nobs)
