"""What the benchmarks share: one thread, interleaved timing, and the tables."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

Job = Callable[[], Any]
Cells = Sequence[str]
PEER_HEADER = ("job", "peer", "cpecon", "peer's time", "ratio", "same answer")
WORKERS_HEADER = ("job", "one worker", "two", "ratio", "same answer")
_SAME = {True: "yes", False: "NO", None: "-"}


@dataclass(frozen=True)
class Row:
    """One job beside one peer. `agree` says whether the answers match, or is None where they are not comparable."""

    job: str
    peer: str
    ours: float
    theirs: float
    agree: bool | None

    def cells(self) -> Cells:
        ratio = self.theirs / self.ours
        shown = f"{ratio:,.0f}" if ratio >= 20 else f"{ratio:.2g}" if ratio < 1 else f"{ratio:.1f}"
        return self.job, self.peer, seconds(self.ours), seconds(self.theirs), shown, _SAME[self.agree]


def best_times(*jobs: Job, budget: float = 1.0, turns: int = 1) -> list[tuple[float, Any]]:
    """The least CPU time of each job on one thread, and its answer.

    The jobs take turns, so that a busy machine slows all alike. Each is repeated until it has used `budget` seconds,
    and for so many `turns` at least.
    """
    best, spent = [float("inf")] * len(jobs), [0.0] * len(jobs)
    answers: list[Any] = [None] * len(jobs)
    with threadpool_limits(1):
        for turn in range(200):
            for i, job in enumerate(jobs):
                if spent[i] < budget or turn < turns:
                    start = time.process_time()
                    answers[i] = job()
                    took = time.process_time() - start
                    best[i], spent[i] = min(best[i], took), spent[i] + took
    return list(zip(best, answers, strict=True))


def race(
    job: str,
    ours: Job,
    peer: str,
    theirs: Job,
    agree: Callable[[Any, Any], bool] | None,
) -> Row:
    """Time cpecon and a peer on the same job, and compare their answers."""
    (our_time, our_answer), (their_time, their_answer) = best_times(ours, theirs)
    return Row(job, peer, our_time, their_time, None if agree is None else bool(agree(our_answer, their_answer)))


def seconds(value: float) -> str:
    return f"{value:.3g} s" if value >= 0.9995 else f"{1000 * value:.3g} ms"


def megabytes(size: float) -> str:
    return f"{size / 1e9:.3g} GB" if size >= 0.9995e9 else f"{size / 1e6:.3g} MB"


def table(header: Cells, rows: Iterable[Cells]) -> str:
    """A Markdown table, which is also printed as its rows arrive."""
    lines = [f"| {' | '.join(header)} |", "|---" * len(header) + "|"]
    print("", *lines, sep="\n")
    for cells in rows:
        lines.append(f"| {' | '.join(cells)} |")
        print(lines[-1], flush=True)
    return "\n".join(lines)


def speed_up(job: str, run: Callable[[int], Any], same: Callable[[Any, Any], bool], turns: int) -> Cells:
    """A row with the least elapsed time of `run(1)` and of `run(2)`. It needs two idle cores."""
    best, answers = {1: float("inf"), 2: float("inf")}, {}
    with threadpool_limits(1):
        for workers in [2, 1] * turns:
            start = time.perf_counter()
            answers[workers] = run(workers)
            best[workers] = min(best[workers], time.perf_counter() - start)
    agree = bool(same(answers[1], answers[2]))
    return job, seconds(best[1]), seconds(best[2]), f"{best[1] / best[2]:.2f}", _SAME[agree]
