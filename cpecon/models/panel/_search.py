"""The dates with the least SSR: a dynamic programme where the SSR adds up over regimes, else branch and bound."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cpecon._checks import trim_rows
from cpecon._kernels import step_search
from cpecon._progress import counter
from cpecon._search.bounded import least_rests, paths_below
from cpecon._typing import Floats, Ints
from cpecon.models.panel._bound import near_bounds
from cpecon.models.panel._cost import BATCH, HeldEffects, SeparateRegimes, whitened
from cpecon.models.panel._fit import PanelFit
from cpecon.models.panel._panel import Panel

TRIM = 0.15
MOST_TABLE = 100_000_000  # numbers: periods squared, times the square of the variables that are kept for each pair
MOST_WORK = 5e10  # operations: under a minute
TABLE_WORK = 5e8  # for a partition that only a table of tests shows
FEW = 5_000  # partitions: trying them all is quicker than working out a bound
SLACK = 1e-10  # for rounding, in units of the SSR without a break


def default_shortest(panel: Panel, n_breaks: int = 1) -> int:
    """Bai and Perron's 15% of the periods, unless that is too short for a regime or too long for so many breaks."""
    least, regimes = panel.fewest_periods, max(n_breaks, 1) + 1
    usual = max(trim_rows(TRIM, panel.T), least + bool(panel.averaged), 2)
    return usual if usual * regimes <= panel.T else max(panel.T // (2 * regimes), least)


class Found(NamedTuple):
    breaks: tuple[int, ...]
    ssr: float  # as a share of the SSR without a break
    proved: bool


class Search:
    """The best partitions of one panel's periods into regimes of `shortest` or more."""

    def __init__(self, unbroken: PanelFit, shortest: int) -> None:
        self.unbroken, self.panel, self.shortest = unbroken, unbroken.panel, shortest
        self.room = self.panel.T // shortest - 1  # the most breaks that fit
        self._p = len(self.panel.names) - self.panel.q
        self._found = {0: Found((), 1.0, True)}
        self._best: dict[int, tuple[Found, float]] = {}  # with the work that was allowed

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_separate", "_cost")}

    def _check_size(self, width: int) -> None:
        if (self.panel.T * width) ** 2 > MOST_TABLE:
            raise ValueError(
                f"A search over {self.panel.T:,} periods with {len(self.panel.names)} regressors is past the size "
                "limit. Use longer periods or fewer regressors, or give the dates as break_dates."
            )

    @cached_property
    def _separate(self) -> SeparateRegimes:
        self._check_size(self._p + 1)
        return SeparateRegimes(self.panel, whitened(self.unbroken))

    @cached_property
    def _cost(self) -> HeldEffects | SeparateRegimes:
        if not self.panel.held:
            return self._separate
        self._check_size(2 * self.panel.q)
        return HeldEffects(self.panel, whitened(self.unbroken))

    def _width(self, count: int) -> int:
        return (count * self.panel.q if self.panel.held else self._p) + 1

    def ssr(self, partitions: Ints) -> Floats:
        step = max(BATCH // self._width(partitions.shape[1]) ** 2, 64)
        return np.concatenate([self._cost.ssr(partitions[i : i + step]) for i in range(0, len(partitions), step)])

    def _least(self, partitions: Ints) -> Found:
        costs = self.ssr(partitions)
        first = int(np.argmax(costs <= costs.min() + 1e-14))
        return Found(tuple(partitions[first].tolist()), float(costs[first]), False)

    def with_one_more(self, breaks: Sequence[int]) -> Found | None:
        """The best partition that keeps `breaks` and adds one, if a regime is long enough to split."""
        dates = np.arange(self.panel.T)
        dates = dates[np.abs(dates[:, None] - [0, *breaks, self.panel.T]).min(axis=1) >= self.shortest]
        kept = np.tile(np.array(breaks, np.intp), (len(dates), 1))
        return self._least(np.sort(np.column_stack([kept, dates]), axis=1)) if len(dates) else None

    def _improved(self, breaks: Sequence[int]) -> Found:
        """Take out each break in turn and put it back where it does most, until none moves."""
        best, unmoved, j = self._least(np.array([breaks])), 0, 0
        while unmoved < len(breaks):
            moved = self.with_one_more(best.breaks[:j] + best.breaks[j + 1 :])
            best, unmoved = (moved, 1) if moved and moved.ssr < best.ssr - 1e-14 else (best, unmoved + 1)
            j = (j + 1) % len(breaks)
        return best

    def _partitions(self, count: int) -> int:
        return math.comb(self.panel.T - (count + 1) * self.shortest + count, count)

    def good(self, count: int) -> Found:
        """The best partition if that is quick to find, and else one that no move of a single break improves."""
        if count not in self._found:
            if not self.panel.held and not self._p:
                breaks, cost = self._separate.best_partitions(self.shortest, [count])[count]
                self._found[count] = Found(breaks, cost, True)
            elif count == 1 or self._partitions(count) <= FEW:
                self._found[count] = self._enumerate(count, Found((), math.inf, False), self._no_bound(), math.inf)
            else:
                starts = [[self.panel.T * j // (count + 1) for j in range(1, count + 1)]]
                starts += [list(more.breaks)] if (more := self.with_one_more(self.good(count - 1).breaks)) else []
                self._found[count] = min(map(self._improved, starts), key=lambda found: found.ssr)
        return self._found[count]

    def best(self, count: int, work: float = MOST_WORK) -> Found:
        """The best partition. It is not `proved` if the bound leaves more than `work` to do."""
        found, allowed = self._best.get(count) or (self.good(count), 0)
        if not found.proved and allowed < work:
            segments, found = self._tightest(found, work)
            found = self._enumerate(count, found, segments, work)
            self._best[count] = found, work
        return found

    def _no_bound(self) -> Floats:
        """A table [start, stop] that rules out only the segments that are too short."""
        positions = np.arange(self.panel.T + 1)
        return np.where(positions - positions[:, None] >= self.shortest, 0, np.inf)

    def _all_break(self) -> Floats:
        """The table of each segment's SSR if the effects and the fixed regressors break too."""
        T, h, segments = self.panel.T, self.shortest, self._no_bound()
        for stop in [T, *range(2 * h, T - h + 1)]:
            segments[h : stop - h + 1, stop] = self._separate.running(stop, h)[: h - 1 : -1]
        segments[0, h:] = self._separate.running(0, T)[h:]
        return segments

    def _bounds(self, found: Found, work: float) -> Iterator[Floats]:
        """Tables whose sums are lower bounds on the SSR, of those that are worth their work."""
        panel, variables = self.panel, len(self.panel.values)
        trials = min(10 * self._partitions(len(found.breaks)) * panel.q**3, work)
        if isinstance(self._cost, HeldEffects) and (panel.T * panel.q) ** 3 < 10 * trials:
            yield from near_bounds(self._cost, found.breaks, self.shortest)
        yield self._no_bound()
        is_cheap = (panel.T * variables) ** 2 * (panel.N + variables) < trials / 10
        if (is_cheap or not panel.held) and (panel.T * (self._p + 1)) ** 2 <= MOST_TABLE:
            yield self._all_break()

    def _tightest(self, found: Found, work: float) -> tuple[Floats, Found]:
        """The table with the highest least sum, and a better partition if that sum points to one."""
        count, highest = len(found.breaks), -math.inf
        for table in self._bounds(found, work):
            rests = least_rests(table, count + 1)
            if rests[-1, 0] > highest:
                highest, segments, edges = rests[-1, 0], table, [0]
                for rest in rests[-2::-1]:
                    edges.append(int(np.argmin(table[edges[-1]] + rest)))
        better = self._improved(edges[1:])
        return self._tightest(better, work) if better.ssr < found.ssr - SLACK else (segments, found)

    def _enumerate(self, count: int, best: Found, segments: Floats, work: float) -> Found:
        """Try each partition whose bound is below the best SSR so far."""
        rests = least_rests(segments, count)
        if isinstance(cost := self._cost, HeldEffects):
            breaks, ssr, proved = step_search.improve(
                cost.products, cost.scores, segments, rests, self.shortest, best.ssr, SLACK, work
            )
            return Found(breaks or best.breaks, ssr, proved)
        batches = paths_below(segments, rests, lambda: best.ssr + SLACK)  # it sees `best` improve
        with counter("Searching for breaks", "batches") as tick:
            for partitions in batches:
                if (work := work - len(partitions) * (self._width(count) + 4) ** 3) < 0:
                    break
                if (found := self._least(partitions)).ssr < best.ssr - 1e-14:
                    best = found
                if best.ssr <= 1e-14:  # nothing beats an exact fit
                    break
                tick()
        return best._replace(proved=work >= 0)
