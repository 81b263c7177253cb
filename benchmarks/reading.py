"""A long clean file, and the memory that read_table and pandas.read_csv take for it."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

ROWS = 300_000
OURS, THEIRS = "cpecon.read_table(path)", "pandas.read_csv(path, parse_dates=['date'], index_col='date')"

# tracemalloc sees neither the parser's buffers nor Arrow's, so this asks Linux, in a process of its own.
_PEAK = """
import re, sys, pandas, cpecon.io
path = sys.argv[1]
def size(name):
    return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
before = size("VmRSS")
{call}
print(size("VmHWM") - before)
"""


@contextmanager
def clean_file() -> Iterator[Path]:
    dates = pd.date_range("1990", periods=ROWS, freq="min", name="date")
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(ROWS, 6)).round(6), dates, list("abcdef"))
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder, "clean.csv"))
        yield path


def peaks(path: Path) -> list[float]:
    """The bytes that each reader adds to a process at its peak: ours, then pandas'. Linux only."""
    commands = ([sys.executable, "-c", _PEAK.format(call=call), str(path)] for call in (OURS, THEIRS))
    return [float(subprocess.check_output(command)) for command in commands]
