"""Did the system break, and how often? Several searches propose dates, and robust tests decide which stay."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpecon._sample.dates import format_date
from cpecon._search.coarse import redated, rough_partitions
from cpecon._typing import Floats
from cpecon.evidence import Evidence
from cpecon.evidence._regression import default_shortest
from cpecon.evidence._signs import PLAIN_SHARE, WEAK, counted
from cpecon.inference._laws.supf import one_break_law
from cpecon.inference._long_run import inverse_root
from cpecon.inference._regression.readings import own_lags
from cpecon.inference._variance.sizes import without_outliers
from cpecon.models.system._costs import SystemCost
from cpecon.models.system._data import System, residuals
from cpecon.models.system._fit import Form, SystemFit
from cpecon.models.system._tests import EXACT, TRIM, Split, components

LEVEL = 0.05
GENEROUS = 0.2  # the level at which a search proposes one more break
PLAIN, PLAIN_FACTOR = 18.0, 3.0  # the weight of evidence, were there no GARCH; and a ratio of mean absolute errors
SMALLEST = 1e-300
RULE = "likelihood-ratio tests that allow for serial correlation, fat tails and volatility clustering"

Breaks = tuple[int, ...]


def usual_shortest(system: System, form: Form) -> int:
    """As for one regression, but with three times the rows that a covariance needs, where there is room."""
    least = form.least(system)
    return max(default_shortest(system.n, system.k), min(3 * least, system.n // 3) * form.covariance, least)


class Proposer(NamedTuple):
    cost: SystemCost
    q: int


class Partitioned(NamedTuple):
    """Breaks, with the p-value of each when it was added to those before it, in that order."""

    breaks: Breaks
    steps: tuple[float, ...] = ()

    @property
    def margin(self) -> float:
        return sum(math.log(LEVEL / step) for step in self.steps)

    @property
    def pvalue(self) -> float:
        """The last step must be significant, and so must the steps on average."""
        return max(self.steps[-1], LEVEL * math.exp(-self.margin / len(self.steps))) if self.steps else 1.0


class Judgement:
    """The default rule. `breaks` are those that it accepts; they do not depend on any series' units."""

    def __init__(self, system: System, form: Form, shortest: int, most: int) -> None:
        self.system, self.form, self.shortest = system, form, shortest
        self.most = min(most, system.n // shortest - 1)
        # Lone outliers would draw the dates towards themselves, and swell every variance.
        self._tamed = np.column_stack([np.copysign(without_outliers(np.abs(u)), u) for u in system.resid.T])
        self._Y, self._sizes = system.Y + (self._tamed - system.resid), np.abs(system.Y).max(axis=0) * 1e-4
        self._lags = sorted({j for y in system.Y.T for j in own_lags(y, system.X)})
        self._tested: dict[tuple[int, int, int], tuple[float, float]] = {}

    def split(self, start: int, position: int, stop: int, series: int | None = None) -> Split:
        """Two neighbouring regimes of the system, or of one of its equations."""
        columns = slice(None) if series is None else slice(series, series + 1)
        Y, X = self._Y[start:stop, columns], self.system.X[start:stop]
        return Split(Y, X, position - start, self._sizes[columns], self._lags)

    def _test(self, *edges: int) -> tuple[float, float]:
        """The p-value of a break between two others; and that of its covariance, were there no GARCH."""
        start, position, stop = edges
        if (start, position, stop) not in self._tested:
            split, form, steady = self.split(start, position, stop), self.form, 1.0
            pvalues = [split.coefficients().pvalue] if form.coefficients else []
            if form.covariance:
                robust, steady = (ratio.pvalue for ratio in split.covariance(form.coefficients))
                pvalues.append(robust)
            self._tested[start, position, stop] = min(max(min(pvalues) * len(pvalues), SMALLEST), 1.0), steady
        return self._tested[start, position, stop]

    def _tests(self, breaks: Breaks) -> Floats:
        edges = (0, *breaks, self.system.n)
        return np.array([self._test(*edges[j : j + 3]) for j in range(len(breaks))])

    def confirms(self, breaks: Breaks) -> bool:
        return bool(self._tests(breaks)[:, 0].max() <= LEVEL)

    @cached_property
    def _proposers(self) -> list[Proposer]:
        """Searches for breaks in all the coefficients, in the levels, in the covariance, and in everything."""
        X, form, (n, k) = self.system.X, self.form, self.system.X.shape
        resid = components(residuals(self._Y, X), self._sizes)
        if not (self.most > 0 and (d := resid.shape[1])):
            return []
        # Breaks in the level hardly touch the covariance of the steps.
        white, steps = resid @ inverse_root(resid.T @ resid / n), np.diff(resid, axis=0)
        even = resid @ inverse_root(steps.T @ steps)
        found = []
        if form.coefficients:
            found.append(Proposer(SystemCost(even, X, gaussian=False), k * d))
        if form.coefficients and k > 1 and self.system.sample.intercept is not None:
            found.append(Proposer(SystemCost(even, np.ones((n, 1)), gaussian=False), d))
        if form.covariance:
            found.append(Proposer(SystemCost(white, None, gaussian=True), d * (d + 1) // 2))
        if form.covariance and form.coefficients:
            found.append(Proposer(SystemCost(white, X, gaussian=True), k * d + d * (d + 1) // 2))
        return found

    def _proposal(self, proposer: Proposer) -> Breaks:
        """As many breaks as independent normal errors would suggest on a generous view, and at least one."""
        cost, partitions = proposer.cost, rough_partitions(proposer.cost, self.shortest, self.most)
        costs = np.array([partition.cost for partition in partitions])
        deviances = costs if cost.gaussian else cost.n * cost.d * np.log(costs + 1e-20 * costs[0])
        price = one_break_law(proposer.q, TRIM).critical_value(GENEROUS)
        return partitions[max(int(np.argmin(deviances + price * np.arange(len(costs)))), 1)].breaks

    def _thinned(self, proposer: Proposer) -> Iterator[Partitioned]:
        """The proposal, and what is left as its weakest break is dropped again and again."""
        breaks, chain = self._proposal(proposer), []
        while breaks:
            breaks = redated(proposer.cost, breaks, self.shortest).breaks
            pvalues = self._tests(breaks)[:, 0]
            # As in supF(l+1|l), each regime is a chance for one more.
            chain.append((breaks, float(pvalues.max()) * len(breaks)))
            breaks = tuple(np.delete(breaks, np.argmax(pvalues)).tolist())
        steps = tuple(min(pvalue, 1.0) for _, pvalue in reversed(chain))
        return (Partitioned(breaks, steps[: len(breaks)]) for breaks, _ in chain)

    @cached_property
    def _readings(self) -> list[Partitioned]:
        """The thinned proposals; then each of their dates alone, which the law allows for as it does for any date."""
        readings = [reading for proposer in self._proposers for reading in self._thinned(proposer)]
        dates = sorted({position for reading in readings for position in reading.breaks})
        return readings + [Partitioned((date,), (self._test(0, date, self.system.n)[0],)) for date in dates]

    def _extended(self, reading: Partitioned) -> Iterator[Partitioned]:
        """With one more break, of any kind, in any regime."""
        h = self.shortest
        for start, stop in pairwise((0, *reading.breaks, self.system.n)):
            for cost, _ in self._proposers if stop - start >= 2 * h else ():
                profile = cost.running(start, stop) + cost.running(stop, start)[::-1]
                position = start + h + int(np.argmin(profile[h : stop - start - h + 1]))
                breaks = tuple(sorted((*reading.breaks, position)))
                step = self._test(start, position, stop)[0] * len(breaks)
                if step <= LEVEL and self.confirms(breaks):
                    yield Partitioned(breaks, (*reading.steps, step))

    @cached_property
    def breaks(self) -> Breaks:
        accepted = (reading for reading in self._readings if reading.pvalue <= LEVEL)
        best = max(accepted, key=lambda reading: reading.margin, default=Partitioned(()))
        while 0 < len(best.breaks) < self.most and (longer := list(self._extended(best))):
            best = max(longer, key=lambda reading: reading.margin)
        return best.breaks

    @cached_property
    def _strongest(self) -> Partitioned:
        return min(self._readings, key=lambda reading: reading.pvalue, default=Partitioned(()))

    def evidence(self, breaks: Breaks) -> Evidence:
        """`breaks` are the accepted ones at their final dates."""
        if breaks:
            verdict, reason = "break", f"{RULE.capitalize()} confirm {counted(breaks)}{self._unconfirmed(breaks)}."
        elif self.most < 1:
            verdict, reason = "none", "The sample is too short to hold two regimes."
        elif sign := self._persistent() or self._swings() or self._weak():
            verdict, (breaks, reason) = "inconclusive", sign
        else:
            verdict, reason = "none", f"No break passes {RULE}."
        return Evidence._of(self.system.sample, verdict, self._strongest.pvalue, breaks, reason)

    def _persistent(self) -> tuple[Breaks, str] | None:
        """Steps that stand out in a plot, since they explain half of a series' variance."""
        if not (self.form.coefficients and self._readings):
            return None
        system, breaks = self.system, self._readings[0].breaks
        fit = SystemFit(system, Form(True, False, False), breaks)
        spare = fit.spare.sum() / (system.n - system.k)
        left = (fit.resid**2).sum(axis=0) + self._sizes**2 * 1e-12
        shares = 1 - left / np.maximum(spare * (system.resid**2).sum(axis=0), 1e-300)
        if shares.max() < PLAIN_SHARE:
            return None
        return breaks, (
            f"{counted(breaks)} would explain {shares.max():.0%} of the variance of {system.names[np.argmax(shares)]}, "
            f"but so may persistence or a trend: none passes {RULE}."
        )

    def _plainness(self, breaks: Breaks) -> float:
        """Above one where a plot's spread plainly changes at all these dates: very surely, or very much."""
        weights = np.log(LEVEL / np.maximum(self._tests(breaks)[:, 1], SMALLEST))
        if weights.min() <= 0:
            return 0.0
        sizes = np.array([np.abs(part).mean(axis=0) for part in np.split(self._tamed, breaks)]) + EXACT * self._sizes
        return max(float(weights.sum()) / PLAIN, float((sizes.max(axis=0) / sizes.min(axis=0)).max()) / PLAIN_FACTOR)

    @cached_property
    def _plainest(self) -> Breaks:
        return max((breaks for breaks, _ in self._readings), key=self._plainness, default=())

    def _unconfirmed(self, breaks: Breaks) -> str:
        """A clause for the plain changes in spread that the accepted `breaks` leave out."""
        others = [k for k in self._plainest if min(abs(k - accepted) for accepted in breaks) >= self.shortest]
        if not others or self._plainness(self._plainest) <= self._plainness(breaks) + 1:
            return ""
        dates = ", ".join(format_date(self.system.sample.date(k - 1)) for k in others)
        return f"; the covariance also moves after {dates}, but no more than a GARCH could"

    def _swings(self) -> tuple[Breaks, str] | None:
        plainest = self._plainest
        reason = (
            "These are breaks if the covariance is steady between them, but they could also be swings that die out by "
            "themselves, as in a GARCH."
        )
        return (plainest, reason) if plainest and self._plainness(plainest) > 1 else None

    def _weak(self) -> tuple[Breaks, str] | None:
        best = self._strongest
        reason = (
            f"{RULE.capitalize()} see a sign of {counted(best.breaks)}, but there is either a small change or none."
        )
        return (best.breaks, reason) if best.pvalue < WEAK else None
