"""PanelBreaks beside PyPI's xtbreak."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from timing import Row, race

import cpecon

PERIODS = 100


def simulate(units: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    unit, period = np.divmod(np.arange(units * PERIODS), PERIODS)
    x1, x2, y = rng.standard_normal((3, len(unit)))
    y += rng.standard_normal(units)[unit] + (1 + 0.5 * (period >= 30)) * x1 + 0.5 * (period < 70) * x2
    return pd.DataFrame({"unit": unit, "period": period, "y": y, "x1": x1, "x2": x2})


def fit(data: pd.DataFrame, n_breaks: int | None = None) -> Any:
    return cpecon.PanelBreaks.from_formula("y ~ x1 + x2", data, entity="unit", time="period").fit(n_breaks)


def jobs() -> Iterator[Row]:
    """Both give the dates and their intervals. xtbreak demeans once, so its dates agree only where breaks are clear."""
    import xtbreak

    warnings.filterwarnings("ignore", "Panel asymptotic condition")
    data = simulate(200)
    y, x, unit, period = (data[name].to_numpy() for name in ("y", ["x1", "x2"], "unit", "period"))

    def ours() -> list[int]:
        return fit(data, 2).breaks_table()["position"].tolist()

    def theirs() -> list[int]:
        return [found.index for found in xtbreak.estimate(y, x, breaks=2, entity=unit, time=period).break_estimates]

    ours()  # the first call imports the model
    yield race("panel, N=200, T=100, q=2, m=2", ours, "xtbreak", theirs, lambda a, b: a == b)
