"""Show that slow work is going on, where someone is watching."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

_PATIENCE = 1.0  # seconds; quicker work is over before a line could be read
_TICK = 0.5
_is_watched = ContextVar("is_watched", default=True)
_one_line = threading.Lock()  # work inside other work, or beside it in a thread, leaves the line to the first


@contextmanager
def unwatched() -> Iterator[None]:
    """For a thread whose progress is shown somewhere else."""
    token = _is_watched.set(False)
    try:
        yield
    finally:
        _is_watched.reset(token)


def wants_progress(progress: bool | None) -> bool:
    """By default, only where someone is watching."""
    if sys.stderr is None or getattr(sys.stderr, "closed", False):  # as under pythonw: a bar has nowhere to go
        return False
    if progress is not None:
        return progress
    in_a_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return _is_watched.get() and (in_a_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty()))


@contextmanager
def working(label: str, progress: bool | None = None) -> Iterator[None]:
    """Once the work has lasted a second, keep its name and its time on one line of standard error."""
    if not wants_progress(progress) or not _one_line.acquire(blocking=False):
        yield
        return
    done = threading.Event()
    ticker = threading.Thread(target=_tick, args=(label, done), daemon=True)
    try:
        ticker.start()
        yield
    finally:
        done.set()
        with suppress(RuntimeError):  # it never started
            ticker.join()
        _one_line.release()


def _tick(label: str, done: threading.Event) -> None:
    start, line = time.monotonic(), ""
    with suppress(OSError, ValueError):  # the stream was closed meanwhile
        while not done.wait(_TICK if line else _PATIENCE):
            line = f"{label}: {time.monotonic() - start:.0f} s"
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
