"""Did the volatility change? It did if breaks explain the residuals better than fat tails and a GARCH can."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from cpecon._sample.dates import format_date
from cpecon._sample.sample import Sample
from cpecon._search.cost import Partition, SegmentCost
from cpecon._search.variance import LogVariance
from cpecon._typing import Floats
from cpecon.evidence._verdict import Evidence
from cpecon.inference._variance.cusum import regime_means
from cpecon.inference._variance.likelihood import ANY, BRIEF, INDEPENDENT, Reading

LEVEL = 0.05
# The constants of the p-value come from the hardest noise that it must bear, a GARCH(0.08, 0.90) of 200 rows.
PRICE = 7.9  # of a break, times log(log(n))
SHARPEST, DATES = -4.0, 200  # the `_spread_credit` of a certain date, and the dates among which it is spread
TAIL = 3.0  # the gain in deviance that divides a small p-value by e
DOUBTFUL = 0.1  # a p-value
PLAIN = 20.0  # the net gain, were the errors independent, past which a plot plainly changes
FEW_BREAKS = 5
MOST_NAMED = 4
SHORT_SAMPLE = 40  # below this many rows the price stops falling
MOST_BREAKS, MOST_CELLS = 1000, 20_000_000  # unless more are asked for; the second is breaks times rows
NORMAL_INFORMATION = 2 / (math.pi / 2 - 1)  # turns the Laplace cost of normal errors into a deviance

RULE = "a penalised likelihood that allows for fat tails and volatility clustering"


@dataclass(frozen=True)
class VolatilityVerdict:
    """`partitions` and `criterion` are by number of breaks, for the numbers that were weighed; the least is best."""

    verdict: str
    pvalue: float
    candidates: tuple[int, ...]
    reason: str
    partitions: Mapping[int, tuple[int, ...]]
    criterion: Mapping[int, float]
    limit: int | None = None  # the most breaks that were allowed, where the rows had room for more
    swings: tuple[int, ...] = ()  # beside the breaks, the plain changes that were put down to clustering

    @property
    def breaks(self) -> tuple[int, ...]:
        return self.candidates if self.verdict == "break" else ()

    def evidence(self, sample: Sample) -> Evidence:
        reason = self.reason
        if self.swings:
            dates = ", ".join(format_date(sample.date(position - 1)) for position in self.swings[:MOST_NAMED])
            more = " and more" * (len(self.swings) > MOST_NAMED)
            reason = f"{reason.removesuffix('.')}, but takes further changes for passing swings: after {dates}{more}."
        return Evidence._of(sample, self.verdict, self.pvalue, self.candidates, reason)


def default_shortest(n: int) -> int:
    """The fewest rows in a regime of the volatility: short enough for a burst, and possible in any sample."""
    return max(min(8, n // 4), 2)


def judge_volatility(
    sizes: Floats,
    shortest: int | None = None,
    most: int | None = None,
    *,
    alpha: float = LEVEL,
    share: float = 1.0,
    cost: SegmentCost | None = None,
) -> VolatilityVerdict:
    """The verdict on the `robust_sizes` of a series' residuals.

    It weighs the best partition with each number of breaks up to `most`, or as far as more breaks help. The dates
    minimise `cost`, by default the sizes' Laplace quasi-likelihood. The verdict is "break" at a p-value up to `alpha`.
    Where other kinds of break are sought too, the p-value is divided by this one's `share` of the false alarms.
    """
    n = len(sizes)
    shortest = default_shortest(n) if shortest is None else shortest
    most = max(min(MOST_BREAKS, MOST_CELLS // n), FEW_BREAKS) if most is None else most
    most, limit = min(most, n // shortest - 1), most if most < n // shortest - 1 else None
    if most < 1 or not sizes.any():
        return VolatilityVerdict("none", 1.0, (), "No change in the volatility can be looked for.", {0: ()}, {0: 0})
    price = PRICE * math.log(math.log(max(n, SHORT_SAMPLE)))
    laplace = LogVariance(sizes)
    found = _partitions(laplace, shortest, most, price / NORMAL_INFORMATION)
    if cost is not None:
        found = cost.best_partitions(shortest, found)

    readings: dict[int, Reading] = {}

    def loss(among: np.ndarray, m: int) -> float:
        if m not in readings:
            readings[m] = Reading(sizes, found[m].breaks)
        return readings[m].deviance(among) + m * price

    credit = _spread_credit(laplace, shortest)

    def net_gain(m: int) -> float:
        return loss(ANY, 0) - loss(ANY, m) + credit * (m == 1)

    gain = net_gain(_least(lambda m: -net_gain(m), max(found))) + TAIL * math.log(share)
    pvalue = -math.expm1(math.log1p(-LEVEL) * math.exp(min(-gain / TAIL, 10)))  # Gumbel's law of a maximum
    # A GARCH near a unit root is what neglected breaks look like (Lamoureux & Lastrapes 1990). It may deny that there
    # are any, but it would hide most of them, so it has no say in their number.
    count = _least(partial(loss, BRIEF), max(found))
    criterion = {m: loss(BRIEF, m) - loss(BRIEF, count) - gain if m else 0.0 for m in sorted(readings)}
    steady = min(sorted(readings)[1:], key=partial(loss, INDEPENDENT))
    if pvalue <= alpha:
        verdict, reason = "break", f"{RULE.capitalize()} prefers breaks to none."
    else:
        verdict, reason = _short_of_a_break(pvalue, loss(INDEPENDENT, 0) - loss(INDEPENDENT, steady))
        count = 0 if verdict == "none" else steady
    partitions = {m: found[m].breaks for m in criterion}
    plain = verdict == "break" and loss(INDEPENDENT, count) - loss(INDEPENDENT, steady) > PLAIN
    swings = _largest_first(sizes, partitions[steady], partitions[count], shortest) if plain else ()
    return VolatilityVerdict(verdict, pvalue, partitions[count], reason, partitions, criterion, limit, swings)


def _spread_credit(cost: LogVariance, shortest: int) -> float:
    """What one break gains if its likelihood is averaged over the dates, and not taken at the best of them.

    A small lasting change fits about as well at many dates. A swing of a GARCH has a sharper peak.
    """
    costs = cost.profile()[shortest : cost.n - shortest + 1]
    spread = float(np.exp(np.maximum(NORMAL_INFORMATION / 2 * (costs.min() - costs), -50)).sum()) / cost.n
    return SHARPEST + 2 * math.log1p(DATES * spread)


def _largest_first(sizes: Floats, changes: tuple[int, ...], breaks: tuple[int, ...], near: int) -> tuple[int, ...]:
    """Those of the `changes` that are not `near` one of the `breaks`, in order of the louder of their two sides."""
    means = regime_means(sizes, changes)
    others = [k for k in changes if np.abs(np.subtract(breaks, k)).min() > near]
    return tuple(sorted(others, key=lambda k: -max(means[k - 1], means[k])))


def _short_of_a_break(pvalue: float, gain: float) -> tuple[str, str]:
    """The verdict and its reason. `gain` is the best breaks' over their price, were the errors independent."""
    if pvalue > DOUBTFUL and gain <= PLAIN:
        return "none", f"No break in the volatility is worth its price in {RULE}."
    if gain <= 0:
        return "inconclusive", f"The volatility may have changed, but by {RULE}, chance could have done as much."
    return "inconclusive", (
        "These are breaks if the volatility is steady between them, but they could also be swings that die out by "
        "themselves, as in a GARCH."
    )


def _partitions(cost: LogVariance, shortest: int, most: int, price: float) -> dict[int, Partition]:
    """The best partitions, up to the number of breaks that independent normal errors would call for, or a few."""
    limit = min(FEW_BREAKS, most)
    while True:
        found = cost.best_partitions(shortest, range(limit + 1))
        wanted = int(np.argmin([partition.cost + m * price for m, partition in found.items()]))
        if limit == most or wanted < limit - 1:
            return {m: partition for m, partition in found.items() if m <= max(wanted, FEW_BREAKS)}
        limit = min(4 * limit, most)


def _least(criterion: Callable[[int], float], most: int) -> int:
    """The best number of breaks from 1 to `most`: among the first few and a geometric ladder, then near the best."""
    ladder = {*range(1, min(FEW_BREAKS, most) + 1), *np.geomspace(1, most, 16).round().astype(int).tolist()}
    best, previous = min(sorted(ladder), key=criterion), 0
    while best != previous:
        best, previous = min(range(max(best - 2, 1), min(best + 2, most) + 1), key=criterion), best
    return best
