from cpecon._typing import Floats, Ints

WEIGHT: int
BEFORE: int
LOCATION: int
SPREAD: int
START: int
FREEDOM: int
SUM: int
RATIO: int
MEAN: int

def first_state(fresh: Floats, components: int) -> Floats: ...
def advance(
    state: Floats,
    seen: int,
    y: Floats,
    X: Floats,
    fresh: Floats,
    lags: Floats,
    p: int,
    change: float,
    components: int,
    recent: int,
    drops: Ints | None = None,
    replay: bool = False,
    trace: Floats | None = None,
    rival: float = 0,
    ratios: Floats | None = None,
) -> Floats: ...
def one_regime(y: Floats, X: Floats, fresh: Floats, lags: Floats, p: int) -> Floats: ...
def between(y: Floats, X: Floats, fresh: Floats, lags: Floats, p: int, edges: Ints) -> Floats: ...
