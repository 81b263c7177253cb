from cpecon._typing import Floats

def improve(
    products: Floats, scores: Floats, segments: Floats, rests: Floats, h: int, ssr: float, slack: float, budget: float
) -> tuple[tuple[int, ...], float, bool]: ...
