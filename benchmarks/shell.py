"""Whole commands, from the shell's prompt to the printed answer, beside R's strucchange."""

import math
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from segmentation import fit_regression, regression, save_csv
from timing import Row

FIT = [sys.executable, "-m", "cpecon", "fit"]
NILE = [*FIT, "nile", "volume ~ 1"]
R_NILE = "library(strucchange); fit <- breakpoints(Nile ~ 1); summary(fit); confint(fit)"
R_FILE = """
library(strucchange)
fit <- breakpoints(y ~ x1 + x2, data = read.csv(commandArgs(TRUE)[1]))
summary(fit); confint(fit); cat("breaks:", fit$breakpoints, "\\n")
"""


def elapsed(*commands: Sequence[str], budget: float = 4.0) -> list[tuple[float, str]]:
    """The least elapsed time of each command, and what it prints. They take turns, each for `budget` seconds."""
    best, spent, printed = [math.inf] * len(commands), [0.0] * len(commands), [""] * len(commands)
    while waiting := [i for i, used in enumerate(spent) if used < budget]:
        for i in waiting:
            start = time.perf_counter()
            printed[i] = subprocess.run(commands[i], check=True, capture_output=True, text=True).stdout
            took = time.perf_counter() - start
            best[i], spent[i] = min(best[i], took), spent[i] + took
    return list(zip(best, printed, strict=True))


def jobs() -> Iterator[Row]:
    """Both choose the number of breaks, and print their dates with intervals."""
    if not shutil.which("Rscript"):
        return
    (ours, our_text), (theirs, their_text) = elapsed(NILE, ["Rscript", "-e", R_NILE])
    agree = "After 1898" in our_text and "1898" in their_text.rpartition("Corresponding to breakdates")[2]
    yield Row('`cpecon fit nile "volume ~ 1"`, the whole command', "`Rscript` with strucchange", ours, theirs, agree)

    y, X = regression(1_000)
    with tempfile.TemporaryDirectory() as folder:
        save_csv(path := Path(folder, "data.csv"), y, X)
        commands = [*FIT, str(path), "y ~ x1 + x2"], ["Rscript", "-e", R_FILE, str(path)]
        (ours, our_text), (theirs, their_text) = elapsed(*commands)
    breaks = [int(word) for word in their_text.rpartition("breaks:")[2].split()]
    # The rows of a file with no dates are numbered from zero.
    agree = breaks == fit_regression(y, X) and all(f"After {at - 1} " in our_text for at in breaks)
    job = '`cpecon fit data.csv "y ~ x1 + x2"`, n=1,000, the whole command'
    yield Row(job, "`Rscript` with strucchange", ours, theirs, agree)
