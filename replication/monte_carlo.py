"""What the replication scripts share: their options, seeded repetitions, and tables with Monte Carlo errors."""

import argparse
import warnings
import zlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import cpecon

BATCH = 50


def options(
    description: str | None, reps: int, parts: Sequence[str] = (), **lists: Sequence[Any]
) -> argparse.Namespace:
    """Parse --reps, --jobs and --seed, and --only where the script has several `parts`.

    Each of `lists` is the default of an option of that name, which takes several values.
    """
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--reps", type=int, default=reps, help=f"samples per cell (default {reps})")
    parser.add_argument("--jobs", type=int, default=1, help="processes; the figures do not depend on it")
    parser.add_argument("--seed", type=int, default=0)
    if parts:
        parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    for name, values in lists.items():
        parser.add_argument(
            f"--{name}", nargs="+", type=type(values[0]), default=list(values), help=f"default {values}"
        )
    return parser.parse_args()


def _batch(trial: Callable[[np.random.Generator], Any], streams: Sequence[np.random.Generator]) -> list[Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cpecon.CpeconWarning)
        return [trial(rng) for rng in streams]


def repeat(trial: Callable[[np.random.Generator], Any], cell: object, args: argparse.Namespace) -> list[Any]:
    """Call `trial(rng)` args.reps times. The streams depend on the seed and on the name of the `cell` alone."""
    streams = np.random.default_rng([args.seed, zlib.crc32(str(cell).encode())]).spawn(args.reps)
    batches = (delayed(_batch)(trial, streams[start : start + BATCH]) for start in range(0, args.reps, BATCH))
    return [outcome for batch in Parallel(args.jobs)(batches) for outcome in batch]


def mean(values: Any, digits: int = 3) -> str:
    """A mean with its Monte Carlo standard error in brackets."""
    values = np.asarray(values, dtype=float)
    if len(values) < 2:
        return "-"
    return f"{values.mean():.{digits}f} ({values.std(ddof=1) / np.sqrt(len(values)):.{digits}f})"


def percent(events: Any) -> str:
    """A frequency in percent with its Monte Carlo standard error in brackets."""
    return mean(100 * np.asarray(events, dtype=float), 1)


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table as the rows arrive."""
    print(f"\n{title}\n\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
