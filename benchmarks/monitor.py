"""What it costs a monitor to take in one more row, after many rows and after few."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from timing import Row, race

from cpecon import Monitor
from cpecon.monitoring._settings import DETECTORS

HISTORY, FEW, MANY = 200, 100, 1_000_000


def jobs() -> Iterator[Row]:
    values = np.random.default_rng(0).standard_normal((HISTORY + MANY + 1, 2))
    data = pd.DataFrame(values, pd.date_range("2000", periods=len(values), freq="min"), ["y", "x"])
    model = Monitor.from_formula("y ~ x + lag(y)", data[:HISTORY])
    for detector in DETECTORS:
        begun = model.fit(detector)
        late, early = (
            partial(begun.append(data[HISTORY:stop]).append, data[stop : stop + 1])
            for stop in (HISTORY + MANY, HISTORY + FEW)
        )
        yield race(f"Monitor, {detector}: one more row after {MANY:,}", late, f"the same after {FEW}", early, None)
