"""Breaks and clustering as rival readings of the data, weighed by BIC under Student's t errors."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy.special import softmax

from cpecon._search.variance import LogVariance
from cpecon._typing import Floats, Ints
from cpecon.inference._garch.likelihood import spread
from cpecon.models._volatility import CLEAR_SHOCKS
from cpecon.models.change_point_garch._bcmix import LONG
from cpecon.models.change_point_garch._bcmix_hyperparameters import MOST_PERSISTENCE
from cpecon.models.change_point_garch._date_profile import date_profile
from cpecon.models.change_point_garch._garch_regimes import SMALLEST_VOLATILITY, STARTS, Breaks, RegimeFit, Regimes

# The most persistence that a reading may have. With more than FADING, GARCH takes most true breaks for its own swings.
CALM, FADING, LASTING = 0.0, 0.95, MOST_PERSISTENCE
REACH = 150  # rows that a date may move
PATIENCE = 5  # counts of breaks tried beyond the best so far
FINE, ROUGH = 0.01, 0.3  # tolerances of a log-likelihood. With breaks it is low by about half of that at most.


class Readings:
    """Fits with Student's t errors and an AR(1) term. y and X are in standard units; `held` are the user's a and b.

    Only the given `rows` are read, and breaks count those.
    """

    def __init__(
        self, y: Floats, X: Floats, rows: Ints, order: tuple[int, int], held: Floats | None, tick: Callable[[], object]
    ) -> None:
        y, X = y[rows], X[rows]
        self._y, self._X, self._rows, self._order, self._held, self._tick = y, X, rows, order, held, tick
        self._regimes = Regimes(y, X)
        self._fits: dict[tuple[Breaks, float], RegimeFit] = {}
        self.nobs, self.k = X.shape
        # For the coefficients, the volatility and the date. With no coefficient that would be too little.
        self._break_price = (max(self.k, 1) + 2) * math.log(len(y))
        self._garch_price = sum(order) * math.log(len(y))

    def in_sample(self, breaks: Breaks) -> Breaks:
        """The same breaks as counts of all the sample's rows."""
        return tuple(int(self._rows[each - 1]) + 1 for each in breaks)

    def among_rows(self, breaks: Breaks, trim: int) -> Breaks | None:
        """The reverse, or None if that leaves a regime shorter than `trim`."""
        counts = np.searchsorted(self._rows, breaks)
        return tuple(counts.tolist()) if np.diff([0, *counts, self.nobs]).min() >= trim else None

    def scale_breaks(self, trim: int, most: int) -> list[Breaks]:
        """The exact best sets of 1, 2, ... breaks in the scale of Laplace errors, while one more could pay."""
        if (most := min(most, self.nobs // trim - 1)) < 1:
            return []
        found = list(LogVariance(np.abs(self._y)).best_partitions(trim, range(1, most + 1)).values())
        return worthwhile([each.breaks for each in found], [-each.cost for each in found], self.nobs)

    def fit(self, breaks: Breaks, cap: float) -> RegimeFit:
        """The maximum with a persistence of at most `cap`."""
        cap = cap if self._held is None else LASTING
        if cap == FADING and (free := self._fits.get((breaks, LASTING))) and free.lags.sum() <= cap:
            return free
        if (breaks, cap) not in self._fits:
            self._tick()
            starts, freedom = self._starts(breaks, cap)
            hold, tolerance = cap == CALM or self._held is not None, ROUGH if breaks else FINE
            self._fits[breaks, cap] = RegimeFit(
                self._regimes[breaks], self._order, starts, True, hold, tolerance, cap or LASTING, freedom
            )
        return self._fits[breaks, cap]

    def _starts(self, breaks: Breaks, cap: float) -> tuple[list[Floats], float]:
        """For a and b, and for the degrees of freedom. Breaks lower the persistence a little from that without them."""
        if not breaks:
            starts, freedom = [np.array(spread(self._order, *pair)) for pair in STARTS], 10.0
        else:
            plain = self.fit((), LASTING)
            starts, freedom = [plain.lags * min(cap / max(plain.lags.sum(), 0.1), 0.99)], min(max(plain.freedom, 4), 20)
        if self._held is not None:
            return [self._held], freedom
        return starts if cap else [np.zeros(sum(self._order))], freedom

    def _rivals(self, breaks: Breaks, cap: float) -> tuple[float, ...]:
        """The caps worth fitting. In a long sample whose shocks plainly matter, a fit without GARCH is far behind."""
        if self.nobs <= LONG or self._held is not None:
            return CALM, cap
        plain = self.fit(breaks, cap).lags[: self._order[0]].sum() * math.sqrt(self.nobs) > CLEAR_SHOCKS
        return (cap,) if plain else (CALM, cap)

    def llf(self, breaks: Breaks) -> float:
        """The highest log-likelihood with any persistence. The fit without GARCH guards against a local maximum."""
        return max(self.fit(breaks, cap).llf for cap in self._rivals(breaks, LASTING))

    def _score(self, breaks: Breaks, cap: float) -> float:
        prices = (len(breaks) + 1) * self._break_price + math.log(len(self._y)) + self._garch_price * (cap > 0)
        return prices - 2 * self.fit(breaks, cap).llf

    def criterion(self, breaks: Breaks, cap: float, rival: float = math.inf) -> float:
        """The lower BIC of the fits with and without GARCH terms. It is exact only where it is below `rival`."""
        score = self._score(breaks, cap)
        if score - self._garch_price >= rival:
            return score
        return min(self._score(breaks, each) for each in self._rivals(breaks, cap))

    def preferred(self, breaks: Breaks, cap: float) -> RegimeFit:
        """The fit behind `criterion`."""
        return self.fit(breaks, min(self._rivals(breaks, cap), key=lambda each: self._score(breaks, each)))

    def best(self, families: Iterable[Sequence[Breaks]], cap: float) -> tuple[float, Breaks]:
        """The lowest criterion and its breaks. Each family has sets of 1, 2, ... breaks."""
        best: tuple[float, Breaks] = (math.inf, ())
        for family in families:
            lowest, since = math.inf, 0
            for breaks in family:
                score = self.criterion(breaks, cap, best[0])
                best, since = min(best, (score, breaks)), 0 if score < lowest else since + 1
                lowest = min(lowest, score)
                if since == PATIENCE:
                    break
        return best

    def date_posteriors(self, breaks: Breaks) -> list[tuple[int, Floats]]:
        """For each break, the one before it and the probability of each position from there to the one after.

        The log-likelihood is halved, because it takes the regimes' parameters as known.
        """
        fit, edges = self.preferred(breaks, LASTING), (0, *breaks, self.nobs)
        profiles = [self._profile(fit, j, edges[j], edges[j + 2])[1:] for j in range(len(breaks))]
        return [(start + 1, softmax(profile / 2)) for start, profile in zip(edges, profiles, strict=False)]

    def _profile(self, fit: RegimeFit, regime: int, start: int, stop: int) -> Floats:
        old, new = (fit.side(j, self._y[start:stop], self._X[start:stop]) for j in (regime, regime + 1))
        return date_profile(old, new, fit.lags, self._order[0], fit.freedom)

    def redated(self, breaks: Breaks, cap: float, trim: int) -> Breaks:
        """Each break moved to its likeliest date, if that lowers the criterion."""
        fit, edges = self.preferred(breaks, cap), [0, *breaks, len(self._y)]
        for j in range(len(breaks)):
            first, last = max(edges[j] + trim, edges[j + 1] - REACH), min(edges[j + 2] - trim, edges[j + 1] + REACH)
            start, stop = max(edges[j], first - REACH), min(edges[j + 2], last + REACH)
            edges[j + 1] = first + int(np.argmax(self._profile(fit, j, start, stop)[first - start : last - start + 1]))
        return min(breaks, tuple(edges[1:-1]), key=lambda each: self.criterion(each, cap))

    def thinned(self, breaks: Breaks, cap: float) -> Breaks:
        """Weak breaks dropped while that lowers the criterion: searches under other laws spend some on outliers."""
        while len(breaks) > 1:
            score = self.criterion(breaks, cap)
            values, rows = self.preferred(breaks, cap).estimates()[0], np.diff((0, *breaks, self.nobs))
            nu = np.maximum(values[:, -1], SMALLEST_VOLATILITY)
            shifts = (np.diff(values[:, :-1], axis=0) ** 2).sum(axis=1) / (nu[1:] * nu[:-1])
            sizes = shifts + 2 * np.diff(np.log(nu)) ** 2
            weakest = np.argsort(sizes / (1 / rows[1:] + 1 / rows[:-1]))[:2]
            lowest, fewer = self.best(([breaks[:i] + breaks[i + 1 :]] for i in weakest), cap)
            if lowest > score:
                break
            breaks = fewer
        return breaks


def worthwhile(sets: Sequence[Breaks], llfs: Sequence[float], n: int) -> list[Breaks]:
    """Sets of 1, 2, ... breaks, as far as one past the best under a price for the dates alone."""
    return list(sets[: 2 + int(np.argmax(np.array(llfs) - np.arange(len(sets)) * math.log(n) / 2))]) if sets else []
