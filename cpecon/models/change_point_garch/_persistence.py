"""Persistence with and without breaks, as in Table 2 of Lai and Xing (2013)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon.models.garch import GARCH, GARCHResults


def plain_fits(
    sample: Sample, edges: Sequence[int], order: tuple[int, int], cov_type: str
) -> list[GARCHResults | None]:
    """A plain GARCH of the whole sample, then of each regime; None where the rows do not allow one."""

    def fit(rows: slice) -> GARCHResults | None:
        try:
            part = Sample(sample.y[rows], sample.X[rows], sample.y_name, sample.x_names, sample.index[rows])
            return GARCH(part, order=order)._fit_quietly(cov_type)
        except ValueError:
            return None

    whole = fit(slice(None))
    return [whole, *(fit(slice(*rows)) if len(edges) > 2 else whole for rows in pairwise(edges))]


def persistence_table(
    sample: Sample, edges: Sequence[int], fits: Sequence[GARCHResults | None], with_breaks: Sequence[float], nu: Floats
) -> pd.DataFrame:
    """`with_breaks` is the persistence with random breaks and with dated ones; `nu` is the smoothed volatility."""
    own = [(fit.persistence, fit._garch_gain, fit.long_run_volatility) if fit else (np.nan,) * 3 for fit in fits]
    own[1:1] = [(value, np.nan, np.nan) for value in with_breaks]
    spans = [(0, sample.nobs)] * 3 + list(pairwise(edges))
    names = ["no breaks", "random breaks", "dated breaks", *(f"regime {j}" for j in range(1, len(edges)))]
    rows = [
        (sample.date(start), sample.date(stop - 1), stop - start, *cells, nu[start:stop].mean())
        for (start, stop), cells in zip(spans, own, strict=True)
    ]
    columns = ["start", "end", "nobs", "persistence", "garch_gain", "volatility", "smoothed_volatility"]
    return pd.DataFrame(rows, index=names, columns=columns)
