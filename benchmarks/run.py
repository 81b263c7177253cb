"""Every job beside its peers, then growth and memory, then parallel work. Exits 1 if any answer differs."""

import argparse
import sys
import warnings
from importlib import import_module
from itertools import chain

import detection
import growth
import kinks
import many_series
import panel_breaks
import reading
import segmentation
import volatility
from timing import print_rows

import cpecon

JOBS = (
    "segmentation",
    "whole_jobs",
    "shifts",
    "volatility",
    "smoothing",
    "trend",
    "unit_roots",
    "kinks",
    "panel_breaks",
    "resampling",
    "many_series",
    "reading",
)
JOBS += ("detection", "systems", "monitor")
PARTS = (*JOBS, "growth", "parallel")


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parts = parser.parse_args().only
    warnings.simplefilter("ignore", cpecon.CpeconWarning)
    names = [name for name in JOBS if name in parts]
    agreed = not names or print_rows(chain.from_iterable(import_module(name).jobs() for name in names))
    if "reading" in parts:
        reading.memory()
    if "growth" in parts:
        print()
        growth.main()
        volatility.growth()
        kinks.growth()
        panel_breaks.growth()
        detection.growth()
    if "parallel" in parts:
        print("\n| job | one worker | two | ratio | same answer |\n|---|---|---|---|---|")
        agreed &= segmentation.two_threads() & many_series.two_workers()
    return agreed


if __name__ == "__main__":
    sys.exit(not main())
