"""Local worker processes, which end with their parent and leave Ctrl-C to it."""

import io
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


@contextmanager
def local_workers(count: int) -> Iterator[Executor]:
    import loky

    # Only this process holds the writing end, so the system closes the pipe however this process ends.
    lifeline, held = multiprocessing.Pipe(duplex=False)
    # loky flushes both streams, and a program without a console has neither.
    with lifeline, held, redirect_stdout(sys.stdout or io.StringIO()), redirect_stderr(sys.stderr or io.StringIO()):
        earlier = set(threading.enumerate())
        executor = loky.ProcessPoolExecutor(count, initializer=_start, initargs=(lifeline,), env=_ONE_THREAD)
        try:
            with deferring_interrupts(), _holding_interrupts():
                executor.submit(int)  # the first task starts the workers
            yield executor
        finally:
            executor.shutdown(kill_workers=True)
            _wait_for_feeders(set(threading.enumerate()) - earlier)


def _wait_for_feeders(threads: set[threading.Thread]) -> None:
    """loky does not. If the program ends while one is freeing its semaphores, they are reported as leaked."""
    for thread in threads:
        if thread.name == "QueueFeederThread":
            thread.join(timeout=1.0)


@contextmanager
def deferring_interrupts() -> Iterator[None]:
    """Ctrl-C waits until the block ends. Inside an executor it could leave a lock held, or a worker half started.

    A signal mask would not do: any other thread takes the signal, and Python then raises it in the main one.
    """
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    caught: list[int] = []
    signal.signal(signal.SIGINT, lambda number, frame: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            handler(signal.SIGINT, None)


@contextmanager
def _holding_interrupts() -> Iterator[None]:
    """Processes started meanwhile never see Ctrl-C, not even while they are still importing."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the hold
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start(lifeline: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()


def _end_with_parent(lifeline: Connection) -> None:
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)
