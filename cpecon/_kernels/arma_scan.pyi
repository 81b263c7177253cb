from cpecon._typing import Floats

def scan_tails(
    ar: Floats, gains: Floats, closing: Floats, white: Floats, Z: Floats, first: int, stop: int, meet: int, known: bool
) -> Floats: ...
