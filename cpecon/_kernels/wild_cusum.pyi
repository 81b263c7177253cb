import numpy as np
from numpy.typing import NDArray

from cpecon._typing import Floats

def cusum_draws(innovations: Floats, ar: Floats, signs: NDArray[np.uint32], order: int, shortest: int) -> Floats: ...
