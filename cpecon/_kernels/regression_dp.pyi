import numpy as np
from numpy.typing import NDArray

from cpecon._typing import Floats, Ints

def running_ssr(columns: Floats, start: int, stop: int) -> Floats: ...
def best_beginnings(
    columns: Floats,
    h: int,
    ceiling: Floats,
    floor: Floats | None = None,
    allowed: NDArray[np.bool_] | None = None,
    first: Floats | None = None,
) -> tuple[Floats, Ints]: ...
def trace_back(
    best: Floats, previous: Ints, endings: Floats, m: int, squares: float
) -> tuple[float, tuple[int, ...]]: ...
