"""How the time and memory of every model, test and kind of output grow from n rows to 10 n."""

import io
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import detection
import matplotlib.pyplot as plt
import numpy as np
import panel_breaks
from segmentation import fit_penalised, fit_regression, regression, shifts
from timing import Cells, Job, best_times, megabytes, seconds

import cpecon
from cpecon.simulate import garch, lai_xing

HEADER = ("job", "n", "time", "at 10 n", "growth", "peak memory", "at 10 n")
PROCESS_HEADER = ("job", "time", "peak memory of the process")
# getrusage would not do: its peak is inherited from the parent process.
_PROCESS = """
import time, threadpoolctl
from {module} import *
threadpoolctl.threadpool_limits(1)
for n in (200, {n}):  # the first call imports the model
    data = {data}
    start = time.process_time()
    {call}
print(time.process_time() - start, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def _columns(n: int) -> dict[str, np.ndarray]:
    """Series that each change once, in their own way, and regressors."""
    rng, time = np.random.default_rng(0), np.arange(n) / n
    noise, other, z, q = rng.standard_normal((4, n))
    return {
        "shift": shifts(n, 1),
        "second": other + (time >= 0.5),
        "louder": noise * (1 + (time >= 0.5)),
        "kink": noise + 6 * np.abs(time - 0.6),
        "switch": z * (1 + (q > 0.3)) + noise,
        "walk": noise.cumsum(),
        "tied": noise.cumsum() + other + 3 * (time >= 0.5),
        "x": np.random.default_rng(1).uniform(size=n),
        "z": z,
        "q": q,
        "group": np.arange(n) % 3,
    }


def _fit(model: str, formula: str, *arguments: Any, **options: Any) -> Callable[[int], Job]:
    def make(n: int) -> Job:
        data = _columns(n)
        return lambda: getattr(cpecon, model).from_formula(formula, data, **options).fit(*arguments).params

    return make


def _of_formula(test: str, formula: str, **options: Any) -> Callable[[int], Job]:
    return lambda n: partial(getattr(cpecon, test), formula, _columns(n), **options)


def _of_series(function: str, column: str) -> Callable[[int], Job]:
    return lambda n: partial(getattr(cpecon, function), _columns(n)[column])


def _output(use: Callable[[Any], Any]) -> Callable[[int], Job]:
    """A result keeps what it has computed, so each turn needs a fit of its own."""

    def make(n: int) -> Job:
        model = cpecon.BreakRegression.from_formula("shift ~ x", _columns(n))
        return lambda: use(model.fit())

    return make


def _plot(results: Any) -> None:
    figure = results.plot()
    figure.savefig(io.BytesIO(), format="png")
    plt.close(figure)


def _report(results: Any) -> None:
    with tempfile.TemporaryDirectory() as folder:
        results.report(Path(folder, "report.html"))


def _curve(n: int) -> Job:
    data = _columns(n)
    y = np.sin(6 * data["x"]) + data["louder"]
    return lambda: cpecon.KernelRegression(y, data["x"]).fit().fittedvalues


def surface(n: int) -> Job:
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(n, 2))
    y = np.sin(6 * X).sum(axis=1) + 0.3 * rng.standard_normal(n)
    return lambda: cpecon.KernelRegression(y, X).fit().fittedvalues


def _detect(n: int) -> Job:
    return partial(cpecon.detect, detection.series("a shift among seasons", n))


def _garch(n: int) -> Job:
    y = garch(n, seed=0)["y"].to_numpy()
    return lambda: cpecon.GARCH(y).fit().params


def _change_points(n: int) -> Job:
    y = lai_xing("d", n, seed=0)["y"].to_numpy()
    return lambda: cpecon.ChangePointGARCH(y).fit(progress=False)


JOBS: dict[str, tuple[int, Callable[[int], Job]]] = {
    "regression, q=3, m=3": (10_000, lambda n: partial(fit_regression, *regression(n))),
    "the same, no true break": (10_000, lambda n: partial(fit_regression, *regression(n, 0))),
    "mean, penalised, a break per 1,000 rows": (100_000, lambda n: partial(fit_penalised, shifts(n, n // 1000))),
    "BreakRegression, y ~ x": (10_000, _fit("BreakRegression", "shift ~ x")),
    "the same and `summary()`": (10_000, _output(lambda results: str(results.summary()))),
    "the same and `to_dict()`": (10_000, _output(lambda results: results.to_dict())),
    "the same and `plot()`, saved": (10_000, _output(_plot)),
    "the same and `report()`": (3_000, _output(_report)),
    "LevelVolatilityShifts": (10_000, _fit("LevelVolatilityShifts", "louder ~ 1")),
    "TrendBreak": (10_000, _fit("TrendBreak", "shift ~ trend(1)")),
    "SmoothTransition": (10_000, _fit("SmoothTransition", "shift ~ 1")),
    "SegmentedRegression": (10_000, _fit("SegmentedRegression", "kink ~ trend(1)")),
    "ThresholdRegression": (10_000, _fit("ThresholdRegression", "switch ~ z", threshold="q")),
    "the same, `fit(1)`": (100_000, _fit("ThresholdRegression", "switch ~ z", 1, threshold="q")),
    "PanelBreaks, n units of 100 periods": (1_000, lambda n: partial(panel_breaks.fit, panel_breaks.simulate(n))),
    "SystemBreaks, two series": (3_000, _fit("SystemBreaks", "shift + second ~ x")),
    "GARCH": (10_000, _garch),
    "ChangePointGARCH": (10_000, _change_points),
    "the same, to append one row": (3_000, lambda n: partial(_change_points(n)().append, [0.1])),
    "KernelRegression": (100_000, _curve),
    "KernelRegression, two regressors": (1_000, surface),
    "KernelVolatilityBreaks": (10_000, _fit("KernelVolatilityBreaks", "louder ~ x")),
    "icss": (10_000, _of_series("icss", "louder")),
    "Monitor": (10_000, _fit("Monitor", "louder ~ x")),
    "detect, a shift among seasons": (100_000, _detect),
    "mean_change_test": (10_000, _of_series("mean_change_test", "shift")),
    "variance_change_test": (10_000, _of_series("variance_change_test", "louder")),
    "supf_test": (10_000, _of_formula("supf_test", "shift ~ x")),
    "chow_test": (10_000, _of_formula("chow_test", "shift ~ x", by="group")),
    "cusum_test": (10_000, _of_formula("cusum_test", "shift ~ x")),
    "hansen_test": (10_000, _of_formula("hansen_test", "shift ~ x")),
    "end_of_sample_test": (10_000, _of_formula("end_of_sample_test", "shift ~ x", last=4)),
    "unit_root_test": (10_000, _of_series("unit_root_test", "walk")),
    "cointegration_test": (10_000, _of_formula("cointegration_test", "tied ~ walk")),
    "trend_break_test": (10_000, _of_series("trend_break_test", "kink")),
}


def _peak(job: Job) -> str:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return megabytes(peak)


def rows() -> Iterator[Cells]:
    for name, (n, make) in JOBS.items():
        small, large = make(n), make(10 * n)
        small()  # the first call imports the model
        # A first turn also pays for memory that the process has never touched, which a virtual machine supplies slowly.
        (short, _), (long, _) = best_times(small, large, budget=0.4, turns=3)
        yield name, f"{n:,}", seconds(short), seconds(long), f"{long / short:.1f}", _peak(small), _peak(large)


def process(job: str, module: str, n: int, data: str, call: str) -> Cells:
    """One call in a process of its own, whose peak memory includes Python and the data. Linux only."""
    command = [sys.executable, "-c", _PROCESS.format(module=module, n=n, data=data, call=call)]
    took, peak = map(float, subprocess.check_output(command, cwd=Path(__file__).parent).split())
    return job, seconds(took), megabytes(1024 * peak)
