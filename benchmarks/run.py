"""The targets, every job beside its peers, growth and memory, and parallel work. Exits 1 if any answer differs."""

import argparse
import os
import platform
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from importlib import import_module, metadata
from pathlib import Path

import growth
import many_series
import panel_breaks
import segmentation
import targets
from timing import PEER_HEADER, WORKERS_HEADER, Cells, table

import cpecon

PAGE = Path(__file__).parents[1] / "docs" / "speed.md"
PEERS = (
    *("shell", "segmentation", "shifts", "volatility", "smoothing", "trend", "detection", "kinks", "systems"),
    *("panel_breaks", "unit_roots", "resampling", "monitor", "many_series"),
)
PARTS = ("targets", *PEERS, "growth", "parallel")
PACKAGES = ("numpy", "pandas", "statsmodels", "ruptures", "rustures", "fastcpd", "arch", "scivol", "pwlf", "xtbreak")


def machine() -> str:
    facts = Path("/proc/cpuinfo").read_text() if sys.platform == "linux" else ""
    chip = found[1] if (found := re.search(r"model name\s*: (.*)", facts)) else platform.machine()
    vectors = "AVX-512" if "avx512f" in facts else "AVX2" if "avx2" in facts else "neither AVX2 nor AVX-512 reported"
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in PACKAGES)
    hardware = f"The machine has {os.cpu_count()} cores ({chip}, {vectors})"
    return f"{hardware}, with Python {platform.python_version()},\n{versions}."


def sections(parts: Sequence[str]) -> Iterator[tuple[str, str]]:
    """The name and the text of each table that these parts fill."""
    if "targets" in parts:
        yield "targets", table(targets.HEADER, targets.rows())
    if names := [name for name in PEERS if name in parts]:
        yield "peers", table(PEER_HEADER, (row.cells() for name in names for row in import_module(name).jobs()))
    if "growth" in parts:
        yield "growth", table(growth.HEADER, growth.rows())
        yield "processes", table(growth.PROCESS_HEADER, _processes())
    if "parallel" in parts:
        yield "workers", table(WORKERS_HEADER, _two_workers())


def _processes() -> Iterator[Cells]:
    if sys.platform == "linux":
        yield growth.process(
            "regression, q=3, m=3, n=50,000", "segmentation", 50_000, "regression(n)", "fit_regression(*data)"
        )
        for units in (10_000, 100_000):
            job = f"`PanelBreaks`, default fit and standard errors, T={panel_breaks.PERIODS}, q=2, N={units:,}"
            yield growth.process(job, "panel_breaks", units, "simulate(n)", "fit(data).bse")


def _two_workers() -> Iterator[Cells]:
    yield from segmentation.two_threads()
    yield from many_series.two_workers()


def write(name: str, text: str) -> None:
    """Replace what stands between the page's two marks of this name."""
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    before, rest = PAGE.read_text(encoding="utf-8").split(start)
    PAGE.write_text(f"{before}{start}\n\n{text}\n\n{end}{rest.split(end)[1]}", encoding="utf-8")


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--write", action="store_true", help="put each table into docs/speed.md as it is finished")
    arguments = parser.parse_args()
    if arguments.write and 0 < len(set(PEERS) & set(arguments.only)) < len(PEERS):
        parser.error("the peers share one table, so --write needs all of them or none")
    warnings.simplefilter("ignore", cpecon.CpeconWarning)
    if arguments.write:
        write("machine", machine())
    agreed = True
    for name, text in sections(arguments.only):
        agreed &= name == "targets" or "| NO |" not in text
        if arguments.write:
            write(name, text)
    return agreed


if __name__ == "__main__":
    sys.exit(not main())
