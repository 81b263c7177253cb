"""A monitor's progress: what was fixed at the end of the history, and the rows since."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpecon._sample.chain import Chain
from cpecon._sample.new_rows import NewRows, Tail
from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon.monitoring._baseline import Baseline
from cpecon.monitoring._boundaries import Boundary, boundary_for
from cpecon.monitoring._detectors import Detector, detector_for
from cpecon.monitoring._rows import first_tail
from cpecon.monitoring._settings import Settings

CHUNK = 1 << 18  # entries of the running sums that are held at a time


class Block(NamedTuple):
    """Consecutive new rows, with the detector's components and the boundary at each."""

    index: pd.Index
    y: Floats
    X: Floats
    path: Floats
    boundary: Floats


def _joined(blocks: Sequence[Block]) -> Block:
    indexes, *arrays = zip(*(block for block in blocks if len(block.y)), strict=True)
    return Block(indexes[0].append(list(indexes[1:])), *map(np.concatenate, arrays))


class Alarm(NamedTuple):
    position: int
    date: Any


@dataclass(frozen=True)
class Watch:
    """It never changes. `nobs` counts the history too."""

    history: Sample
    settings: Settings
    baseline: Baseline
    boundary: Boundary
    detector: Detector
    state: Any
    tail: Tail
    chain: Chain[Block]
    nobs: int
    alarm: Alarm | None = None

    @classmethod
    def begin(cls, history: Sample, settings: Settings) -> "Watch":
        tail = first_tail(history)
        baseline = Baseline(history)
        components = history.X.shape[1] if settings.by_coefficient else 1
        boundary = boundary_for(settings, components)
        detector = detector_for(baseline, settings, boundary.score)
        none = Block(history.index[:0], history.y[:0], history.X[:0], np.empty((0, components)), np.empty(0))
        chain = Chain(none, _joined)
        return cls(history, settings, baseline, boundary, detector, detector.start, tail, chain, history.nobs)

    def after(self, new: NewRows) -> "Watch":
        x = np.arange(self.nobs + 1, self.nobs + 1 + len(new.y)) / self.settings.history
        Z, errors = self.baseline.basis(new.X), self.baseline.errors(new.y, new.X)
        state, pieces, step = self.state, [], max(CHUNK // Z.shape[1] ** 2, 1)
        for start in range(0, len(x), step):
            rows = slice(start, start + step)
            piece, state = self.detector.advance(state, Z[rows], errors[rows], x[rows])
            pieces.append(piece)
        block, alarm = Block(new.index, new.y, new.X, np.vstack(pieces), self.boundary(x)), self.alarm
        if alarm is None and (beyond := np.abs(block.path).max(axis=1) > block.boundary).any():
            row = int(np.argmax(beyond))
            alarm = Alarm(self.nobs + row + 1, new.index[row : row + 1].tolist()[0])
        chain = self.chain.then(block)
        return replace(self, state=state, tail=new.tail, chain=chain, nobs=self.nobs + len(x), alarm=alarm)

    @property
    def is_overdue(self) -> bool:
        """Whether the rows went past the horizon with no alarm inside it."""
        last = self.settings.last_row
        return last is not None and self.nobs > last and (self.alarm is None or self.alarm.position > last)
