"""The rows that a fit has seen, kept so that adding one takes no longer as they grow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cpecon._sample.chain import Chain
from cpecon._sample.new_rows import NewRows, Tail, join_columns, window_design, with_rows
from cpecon._sample.sample import Sample
from cpecon._typing import Floats, Ints
from cpecon.models.change_point_garch._bcmix import State
from cpecon.models.change_point_garch._steps import LOG_DENSITY


@dataclass(frozen=True)
class Block:
    """Consecutive rows and the filter's track through them. `used` are their places among the formula's `columns`."""

    y: Floats
    X: Floats
    index: pd.Index
    track: Floats
    columns: dict[str, Any]
    used: Ints


def _joined(blocks: Sequence[Block]) -> Block:
    y, X, track, used = (
        np.concatenate([getattr(block, name) for block in blocks]) for name in ("y", "X", "track", "used")
    )
    y.flags.writeable = X.flags.writeable = False
    index = blocks[0].index.append([block.index for block in blocks[1:]])
    return Block(y, X, index, track, join_columns([block.columns for block in blocks]), used)


@dataclass(frozen=True)
class History:
    """All rows so far, their log-likelihood, and the filter's state after the last."""

    origin: Sample
    chain: Chain[Block]
    llf: float
    state: State
    tail: Tail

    @classmethod
    def begin(cls, sample: Sample, state: State, track: Floats) -> "History":
        tail = Tail.of(sample)
        used = np.arange(sample.nobs) if sample.design is None else sample.design.rows
        chain = Chain(Block(sample.y, sample.X, sample.index, track, tail.columns, used), _joined)
        return cls(sample, chain, float(track[:, LOG_DENSITY].sum()), state, tail)

    def then(self, new: NewRows, state: State, track: Floats) -> "History":
        chain = self.chain.then(Block(new.y, new.X, new.index, track, new.columns, new.used))
        return History(self.origin, chain, self.llf + float(track[:, LOG_DENSITY].sum()), state, new.tail)

    def sample(self) -> Sample:
        """The original sample, made longer. More rows cannot spoil what was checked of it."""
        whole, design = self.chain.whole(), self.origin.design
        if design is not None:
            design = window_design(design, whole.columns, self.tail.stop, whole.used)
        return with_rows(self.origin, whole.y, whole.X, whole.index, design)
