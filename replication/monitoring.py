"""The monitors' false alarms, power and delay, and how well an alarm dates the change.

    python replication/monitoring.py

prints the tables of docs/notes/monitoring.md. The check of the history changes no alarm, and is left out for speed.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from error_processes import ERRORS, autoregressive
from monte_carlo import options, print_table, repeat

import cpecon
from cpecon._sample.new_rows import NewRows
from cpecon._sample.sample import sample_from_arrays
from cpecon.monitoring._settings import DETECTORS, checked
from cpecon.monitoring._watch import Watch

HISTORY, NEW, BEFORE = 200, 200, 50  # a change comes after BEFORE new rows
PARTS = ("level", "power", "dates")
Case = Callable[[int, np.random.Generator], tuple[np.ndarray, np.ndarray]]


def regression(errors: str, regressor: Callable[..., np.ndarray] = ERRORS["iid"]) -> Case:
    def draw(n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        x = regressor(n, rng)
        return 1 + x + ERRORS[errors](n, rng), np.column_stack([np.ones(n), x])

    return draw


def dynamic(n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    y = autoregressive(0.8)(n + 1, rng)
    return y[1:], np.column_stack([np.ones(n), y[:-1]])


PLAIN = ("iid", "AR 0.5", "t(4)", "GARCH")
STABLE: dict[str, Case] = {name: regression(name) for name in (*PLAIN, "GARCH 0.98", "AR 0.9")} | {
    "x a trend, AR 0.5": regression("AR 0.5", lambda n, rng: np.arange(n) / 10),
    "x a random walk": regression("iid", ERRORS["random walk"]),
    "x the lag of y": dynamic,
}
CHANGES: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "level + 2": lambda y, x: y + 2,
    "level + 0.5": lambda y, x: y + 0.5,
    "slope + 1": lambda y, x: y + x,
    "sd x 2": lambda y, x: 2 * y - 1 - x,
    "sd / 2": lambda y, x: (y + 1 + x) / 2,
}


def changed(y: np.ndarray, X: np.ndarray, change: str) -> np.ndarray:
    return np.where(np.arange(len(y)) < HISTORY + BEFORE, y, CHANGES[change](y, X[:, 1]))


def alarms(y: np.ndarray, X: np.ndarray, rows: int, cov_type: str, horizon: float, detectors: Any) -> list[float]:
    """The row of each detector's first alarm, or infinity."""
    history, found = sample_from_arrays(y[:rows], X[:rows]), []
    for detector in detectors:
        watch = Watch.begin(history, checked(history, detector, 0.05, horizon, None, cov_type, True, None))
        new = NewRows(y[rows:], X[rows:], pd.RangeIndex(rows, len(y)), {}, np.arange(rows, len(y)), watch.tail, False)
        found.append(alarm.position if (alarm := watch.after(new).alarm) else np.inf)
    return found


def stable_trial(case: str, rows: int, horizon: float, rng: np.random.Generator) -> list[bool]:
    """For each detector and the textbook's CUSUM: an alarm within twice the history; then, one up to the horizon."""
    y, X = STABLE[case](round(rows * horizon), rng)
    found = np.array(alarms(y, X, rows, "HAC", horizon, DETECTORS) + alarms(y, X, rows, "nonrobust", 10, ["cusum"]))
    return [*(found <= 2 * rows), *(found < np.inf)]


def false_alarms(args: Any) -> None:
    def row(case: str, rows: int, horizon: float) -> list[str]:
        shares = 100 * np.mean(repeat(partial(stable_trial, case, rows, horizon), (case, rows, horizon), args), axis=0)
        pairs = zip(*np.split(shares, 2), strict=True)
        cells = [f"{early:.1f} / {late:.1f}" if horizon > 2 else f"{late:.1f}" for early, late in pairs]
        return [case, str(rows), f"{horizon:g}", *cells]

    cells = [(case, HISTORY, 10) for case in STABLE] + [(case, HISTORY, 2) for case in PLAIN]
    cells += [(case, 50, 10) for case in PLAIN[:2]]
    title = "False alarms in percent: in as many new rows as the history has / up to the horizon"
    print_table(title, ["case", "history", "horizon", *DETECTORS, "nonrobust cusum"], (row(*cell) for cell in cells))


def power_trial(errors: str, change: str, rng: np.random.Generator) -> list[float]:
    y, X = STABLE[errors](HISTORY + NEW, rng)
    y = changed(y, X, change)
    return alarms(y, X, HISTORY, "HAC", 10, DETECTORS) + alarms(y, X, HISTORY, "nonrobust", 10, ["cusum"])


def power(args: Any) -> None:
    def cell(delays: np.ndarray) -> str:
        delays = delays[delays > 0]
        return f"{100 * np.mean(delays < np.inf):.0f} ({np.median(delays):.0f})".replace("(inf)", "(-)")

    def row(errors: str, change: str) -> list[str]:
        found = np.array(repeat(partial(power_trial, errors, change), (errors, change), args))
        return [change, errors, *map(cell, found.T - HISTORY - BEFORE)]

    cells = [(errors, "level + 2") for errors in PLAIN] + [("iid", change) for change in list(CHANGES)[1:]]
    title = "Percent caught, and the median delay in rows, among the samples with no alarm before the change"
    print_table(title, ["change", "errors", *DETECTORS, "nonrobust cusum"], (row(*cell) for cell in cells))


def date_trial(errors: str, change: str, detector: str, rng: np.random.Generator) -> tuple[str, int, bool] | None:
    y, X = STABLE[errors](HISTORY + NEW, rng)
    y, truth = changed(y, X, change), HISTORY + BEFORE
    monitor = cpecon.Monitor(y[:HISTORY], X[:HISTORY]).fit(detector).append(y[HISTORY:], X[HISTORY:])
    if monitor._change is None or monitor.alarm_position <= truth:
        return None
    lower, upper = monitor._change.interval(0.05)
    return monitor._change.kind, abs(monitor._change.position - truth), lower <= truth <= upper


def dates(args: Any) -> None:
    def row(errors: str, change: str, detector: str, kind: str) -> list[str]:
        found = repeat(partial(date_trial, errors, change, detector), (errors, change, detector), args)
        kinds, misses, covered = map(np.array, zip(*filter(None, found), strict=True))
        shares = (f"{100 * np.mean(events):.0f}" for events in (kinds == kind, covered))
        return [change, errors, detector, *shares, f"{np.median(misses):.0f}"]

    cells = [("iid", "level + 2", "cusum", "level"), ("AR 0.5", "level + 2", "cusum", "level")]
    cells += [("iid", "level + 0.5", "cusum", "level"), ("iid", "slope + 1", "estimates", "coefficients")]
    cells += [("iid", "sd x 2", "variance", "volatility")]
    headings = ["change", "errors", "detector", "right kind, %", "95% interval covers, %", "median miss, rows"]
    print_table("What an alarm says of the change", headings, (row(*cell) for cell in cells))


if __name__ == "__main__":
    arguments = options(__doc__, 400, PARTS)
    for part, study in zip(PARTS, (false_alarms, power, dates), strict=True):
        if part in arguments.only:
            study(arguments)
