"""The steps from one series to its list of changes."""

from functools import partial

import numpy as np

from cpecon._search.regime_fit import RegimeFit
from cpecon._typing import Floats, Ints
from cpecon.detection._change import LEVEL, Answer, Change
from cpecon.detection._dates import intervals
from cpecon.detection._mean import Grade, MeanSearch
from cpecon.detection._prepare import find_cycle, find_outliers, wants_logs
from cpecon.detection._seasonal import seasonal_changes, seasonal_part
from cpecon.detection._series import Series
from cpecon.detection._shape import MEANS, Move, Shape, moves
from cpecon.detection._volatility import volatility_changes
from cpecon.evidence._persistence import HIGH_ROOT, root_of

SWEEPS = 4  # between the line and the seasons, which are nearly orthogonal


class Analysis:
    """`rows` are the rows in use: neither missing nor outliers. `line` and `seasonal` are the fit there, in logs if
    `logs`."""

    def __init__(self, series: Series) -> None:
        self.series, self.seasonal_breaks = series, list[int]()
        self._prepare()
        self.questions = 2 + (self.cycle is not None)
        self._level = LEVEL / self.questions

        mean = self._mean(search := self._search())
        pattern = self._pattern()
        if self.seasonal_breaks:
            mean = self._mean(search := self._search() if pattern.changes else search)

        self.wanders = search is not None and search.wanders
        self.persistent = search is not None and (self.wanders or root_of(self._resid) > HIGH_ROOT)
        noise = self._volatility(mean, pattern)
        if mean.changes and noise.changes and not self.persistent and self._only_loud(noise):
            mean = self._mean(None, Shape.unbroken(self.shape.form.trend))
            noise = self._volatility(mean, pattern)

        if search and search.plotted and mean.changes and not (self.cycle or noise.changes):
            mean = self._mean(search, self._without_logs(search.plotted))
        self.answers = {"mean": mean, "volatility": noise, "seasonal": pattern}

    def _prepare(self) -> None:
        """Logs, seasons and outliers."""
        series = self.series
        present = np.flatnonzero(~np.isnan(series.values))
        self.logs = wants_logs(y := series.values[present])
        y = np.log(y) if self.logs else y
        self.cycle = find_cycle(y, series.index[present], present)
        odd = find_outliers(y - seasonal_part(y, self.cycle.seasons) if self.cycle else y)
        self.rows, self.outliers = present[~odd], present[odd]
        self.y, self.t, self.seasonal = y[~odd], series.times[self.rows], np.zeros(len(self.rows))
        if self.cycle:
            self.seasons: Ints = np.unique(self.cycle.seasons[~odd], return_inverse=True)[1]
            self.seasonal = seasonal_part(self.y, self.seasons)

    def _pattern(self) -> Answer:
        if not self.cycle:
            return Answer()
        height = float(np.ptp(self.y))
        self.seasonal_breaks, answer = seasonal_changes(self.y - self.line, self.seasons, height, self._level)
        if self.seasonal_breaks:
            self.seasonal = seasonal_part(self.y, self.seasons, self.seasonal_breaks)
        return answer

    def _without_logs(self, plotted: Shape) -> Shape:
        """Go back to the data's own scale, and return the `plotted` shape at the dates in use."""
        self.logs, self.y = False, self.series.values[self.rows]
        return Shape(plotted.form, self.shape.breaks)

    @property
    def _resid(self) -> Floats:
        return self.y - self.seasonal - self.line

    def _volatility(self, *others: Answer) -> Answer:
        taken = [change.position for answer in others for change in answer.changes]
        height = float(np.ptp(np.quantile(self.y, [0.005, 0.995]))) or float(np.ptp(self.y))
        return volatility_changes(self._resid, self.persistent, height, taken, self._level)

    def _only_loud(self, noise: Answer) -> bool:
        """Whether the mean's changes vanish once each regime of the volatility is put on the same scale."""
        parts = np.split(self._resid, [change.position for change in noise.changes])
        spreads = np.concatenate([np.full(len(part), part.std()) for part in parts])
        spreads = np.maximum(spreads, 1e-6 * spreads.max())
        terms = Shape.unbroken(self.shape.form.trend).design(self.t)[0]
        scaled = RegimeFit((self.y - self.seasonal) / spreads, terms / spreads[:, None]).resid
        return not MeanSearch(scaled, scaled, self.t, 0.0, self._level).shape.breaks

    def _search(self) -> MeanSearch | None:
        """None if nothing is left once the seasons and outliers are gone."""
        adjusted = self.y - self.seasonal
        if np.ptp(adjusted) <= 1e-9 * np.ptp(self.y) + 1e-15 * np.abs(self.y).max():
            return None
        seen = np.exp(adjusted) if self.logs else adjusted
        return MeanSearch(adjusted, seen, self.t, float(self.seasonal.std()), self._level)

    def _mean(self, search: MeanSearch | None, shape: Shape | None = None) -> Answer:
        self.shape = shape or (search.shape if search else Shape(MEANS))
        self._fit()
        if search is None:
            return Answer()
        found = zip(self.shape.breaks, moves(self.line, self.t, self.shape.breaks), search.grades, strict=True)
        changes = [self._change(*each) for each in found]
        return Answer(changes, partial(intervals, self.y - self.seasonal, self.t, self.shape), search.slight)

    def _fit(self) -> None:
        """The least-squares line and seasons."""
        for _ in range(SWEEPS if self.cycle else 0):
            rest = self.shape.fit(self.y - self.seasonal, self.t).resid + self.seasonal
            regimes = np.searchsorted(self.seasonal_breaks, np.arange(len(rest)), side="right")
            cells = regimes * (self.seasons.max() + 1) + self.seasons
            self.seasonal = (np.bincount(cells, rest) / np.maximum(np.bincount(cells), 1))[cells]
            self.seasonal -= (np.bincount(regimes, self.seasonal) / np.bincount(regimes))[regimes]
        self.line = self.y - self.seasonal - self.shape.fit(self.y - self.seasonal, self.t).resid

    def _change(self, k: int, move: Move, grade: Grade) -> Change:
        if self.shape.form.jumps and move.is_jump:
            slopes = move.slopes if abs(move.bend) >= abs(move.jump) / 4 else None
            return Change("level", k, self.line[k - 1], self.line[k - 1] + move.jump, *grade, slopes)
        return Change("slope", k, *move.slopes, *grade)
