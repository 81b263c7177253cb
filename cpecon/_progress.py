"""Progress. It appears only on a terminal, once its job has run for a while, and is erased at the end.

A public call is `watched`, and gets a line with a clock. A loop that knows its steps is `tracked`, and gets a bar.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cached_property, wraps
from types import FrameType, FunctionType
from typing import Any, ParamSpec, TypeVar

DELAY = 1.0  # seconds
REDRAW = 0.25
Step = TypeVar("Step")
Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
_silent = ContextVar("silent", default=False)


@contextmanager
def silenced(silent: bool = True) -> Iterator[None]:
    """Show no bar for the work within, if `silent`."""
    token = _silent.set(silent or _silent.get())
    try:
        yield
    finally:
        _silent.reset(token)


def _on_a_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no stream, or it is closed
        return False


@contextmanager
def counter(job: str, unit: str, total: int | None = None) -> Iterator[Callable[[], None]]:
    """A function to call after each step. A short job does not even import tqdm."""
    due, done, bar = time.monotonic() + DELAY, 0, None

    def tick() -> None:
        nonlocal done, bar
        done += 1
        if bar is not None:
            bar.update()
        elif time.monotonic() >= due and done != total and not _silent.get() and _on_a_terminal():
            from tqdm import tqdm

            bar = stack.enter_context(tqdm(desc=job, unit=f" {unit}", total=total, initial=done, leave=False))

    with ExitStack() as stack:
        yield tick


def tracked(steps: Collection[Step], job: str, unit: str = "batches") -> Iterator[Step]:
    """The steps of a loop, counted as they are done."""
    with counter(job, unit, len(steps)) as tick:
        for step in steps:
            yield step
            tick()


class _Line:
    """What is shown of one call. The clock's thread draws it, so it moves while the caller is in compiled code."""

    def __init__(self, job: str) -> None:
        self.job, self.began = job, time.monotonic()
        self.share, self.heard = 0.0, -1e9  # what a kernel last said of itself, and when
        self.bar: Any = None

    def draw(self) -> None:
        if (now := time.monotonic()) < self.began + DELAY:
            return
        search = f", search {self.share:.0%} done" if now < self.heard + 4 * REDRAW else ""
        text = f"{self.job}: {now - self.began:.0f} s{search}"
        if self.bar is None:
            from tqdm import tqdm

            self.bar = tqdm(desc=text, bar_format="{desc}", leave=False)
        self.bar.set_description_str(text)


class _Clock:
    """Draws the open lines. A run of short calls shares one thread, which ends when it finds no line."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.lines: list[_Line] = []
        self.running = False

    @contextmanager
    def showing(self, line: _Line) -> Iterator[None]:
        try:
            with self.lock:
                self.lines.append(line)
                if not self.running:
                    self.running = True
                    threading.Thread(target=self._run, name="cpecon progress", daemon=True).start()
            yield
        finally:
            with self.lock:
                self.lines = [other for other in self.lines if other is not line]
                if line.bar is not None:
                    line.bar.close()

    def _run(self) -> None:
        while True:
            time.sleep(REDRAW)
            with self.lock:
                if not self.lines:
                    self.running = False
                    return
                for line in self.lines:
                    line.draw()


_clock = _Clock()
_line: ContextVar[_Line | None] = ContextVar("line", default=None)
if hasattr(os, "register_at_fork"):  # a child has none of its parent's threads, and must not wait for their lock
    os.register_at_fork(after_in_child=lambda: _Clock.__init__(_clock))


def reached(share: float) -> None:
    """For a kernel to say how much of its search is done."""
    if (line := _line.get()) is not None:
        line.share, line.heard = share, time.monotonic()


def watched(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Show a line while the function runs, unless an outer call has one or it is passed ``progress=False``."""

    @wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
        if _line.get() is not None or _silent.get() or kwargs.get("progress") is False or not _on_a_terminal():
            return function(*args, **kwargs)
        token = _line.set(line := _Line(function.__qualname__))
        try:
            with _clock.showing(line):
                return function(*args, **kwargs)
        finally:
            _line.reset(token)

    return call


class Watched:
    """Every public method and cached property of a subclass is `watched`."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name, member in list(vars(cls).items()):
            if isinstance(member, FunctionType) and not name.startswith("_"):
                setattr(cls, name, watched(member))
            elif isinstance(member, cached_property) and not name.startswith("_"):
                member.func = watched(member.func)


def caller(frame: FrameType) -> FrameType | None:
    """The frame that called this one, were it not `watched`."""
    above = frame.f_back
    while above is not None and above.f_globals is globals():
        above = above.f_back
    return above
