from cpecon._typing import Floats

def improve(
    columns: Floats, q: int, h: int, floor: Floats, breaks: tuple[int, ...], ssr: float, squares: float, budget: int
) -> tuple[tuple[int, ...], bool]: ...
