"""Long jobs show their progress on a terminal, and nothing else does."""

import io
import re
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from interrupts import assert_interruptible

import cpecon
from cpecon import _progress
from cpecon._progress import silenced, tracked, watched


class Terminal(io.StringIO):
    def isatty(self):
        return True


def written(job, monkeypatch, stream=Terminal, delay=0):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(_progress, "DELAY", delay)
    job()
    return sys.stderr.getvalue()


def count():
    assert list(tracked(range(3), "Counting")) == [0, 1, 2]


def test_a_bar_needs_a_terminal_and_a_long_job(monkeypatch):
    text = written(count, monkeypatch)
    assert "Counting" in text and "1/3" in text
    assert not written(count, monkeypatch, delay=60)
    assert not written(count, monkeypatch, io.StringIO)
    with silenced(), silenced(False):
        assert not written(count, monkeypatch)
    monkeypatch.setattr(sys, "stderr", None)
    count()


def test_an_interrupt_erases_the_bar(monkeypatch):
    def interrupted():
        with pytest.raises(KeyboardInterrupt):
            for step in tracked(range(9), "Counting"):
                if step == 4:
                    raise KeyboardInterrupt

    *_, bar, blank, end = written(interrupted, monkeypatch).split("\r")
    assert "Counting" in bar and blank.isspace() and not end


@watched
def wait(progress=True):
    time.sleep(0.1)


def test_a_call_with_no_steps_to_count_shows_a_clock(monkeypatch):
    monkeypatch.setattr(_progress, "REDRAW", 0.01)
    monkeypatch.setattr(_progress, "_clock", _progress._Clock())

    @watched
    def outer():
        while "outer" not in sys.stderr.getvalue():
            wait()

    *_, line, blank, end = (text := written(outer, monkeypatch)).split("\r")
    assert re.search(r"outer: \d+ s", line) and blank.isspace() and not end and "wait" not in text
    assert not written(wait, monkeypatch, delay=60)
    assert not written(wait, monkeypatch, io.StringIO)
    assert not written(lambda: wait(progress=False), monkeypatch)
    for thread in threading.enumerate():
        if thread.name == "cpecon progress":
            thread.join()


@pytest.mark.parametrize(
    ("formula", "options"),
    [("y ~ x", {"penalty": 1, "trim": 9000}), ("y ~ x", {"n_breaks": 2, "trim": 9}), ("t ~ 1", {"n_breaks": 3})],
)
def test_a_compiled_search_says_how_far_it_is(formula, options, monkeypatch):
    def stop(share):
        assert _progress._line.get().job == "BreakRegression.fit"
        if 0 < share < 1:
            raise KeyboardInterrupt

    model = cpecon.BreakRegression.from_formula(formula, sample(60_000).assign(t=np.arange(60_000)))
    monkeypatch.setattr(_progress, "reached", stop)
    with pytest.raises(KeyboardInterrupt):
        written(lambda: model.fit(**options), monkeypatch)


def test_a_watched_function_finds_the_names_of_its_caller():
    data = sample(60)
    local = data["x"]  # noqa: F841
    assert cpecon.supf_test("y ~ local", data).statistic == cpecon.supf_test("y ~ x", data).statistic


def sample(n):
    rng = np.random.default_rng(0)
    x = rng.normal(size=n)
    return pd.DataFrame({"y": 3 * (np.arange(n) > n // 2) + x + rng.normal(size=n), "x": x})


def fit(model, formula, n, **options):
    return getattr(cpecon, model).from_formula(formula, sample(n), **options).fit()


@pytest.mark.parametrize(
    ("label", "job"),
    [
        ("Bootstrap", lambda: fit("BreakRegression", "y ~ x", 60).tests_table(method="bootstrap", reps=19)),
        ("Bootstrap", lambda: fit("LevelVolatilityShifts", "y ~ 1", 60).bootstrap(3)),
        ("Choosing bandwidths", lambda: fit("KernelRegression", "x ~ y", 60)),
        ("Searching for breaks", lambda: fit("BreakRegression", "y ~ 1", 60, fixed="x").tests_table()),
        ("refits", lambda: cpecon.GARCH(sample(140)["x"]).rolling(100)),
        ("series", lambda: cpecon.detect(sample(40))),
    ],
)
def test_jobs_show_progress(label, job, monkeypatch):
    assert label in written(job, monkeypatch)


def test_a_bootstrap_answers_ctrl_c():
    results = fit("BreakRegression", "y ~ x", 2000)
    assert_interruptible(lambda: results.tests_table(method="bootstrap", reps=100_000))
