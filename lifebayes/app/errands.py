"""Long work, done in other processes so that the page stays responsive and the work can be stopped."""

import os
import signal
import threading
import traceback
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..likelihoods.errors import DataError, EstimateError, collecting
from ..likelihoods.notices import refusal
from ..progress import unwatched

WORK_FAILED = refusal("work_failed", "The page met a fault in lifebayes itself, or its background work was killed.")
# Its process is kept, and its job is let finish, since a slider asks again sooner than PyMC can be loaded.
SAMPLING = "answer"
Progress = Callable[[str, int, int], None]  # what is being done, how many stages are over, and how many there are


class Stage(NamedTuple):
    label: str
    done: int
    total: int


class Pending(Exception):
    """The result is on its way."""


class Cancelled(Exception):
    """The user stopped the work that would give the result."""


@dataclass
class _Running:
    key: Hashable
    stage: Stage


class Errands:
    """One tab's, each under a name."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self.on_change, self.lock, self.is_closed = on_change, threading.RLock(), False
        self.wanted: dict[str, Hashable] = {}
        self.running: dict[str, _Running] = {}
        self.ended: dict[str, tuple[Hashable, Any]] = {}  # a result, or the exception that stands for it
        self.workers: dict[str, tuple[Any, Any]] = {}  # a process, and the pipe to it

    def result(self, name: str, key: Hashable, job: Callable[..., Any], *arguments: Any) -> Any:
        """`job` takes a `Progress` and the arguments. `key` says what it is for."""
        with self.lock:
            if name in self.running and self.running[name].key != key and name != SAMPLING:
                self.abandon(name)
            self.wanted[name] = key
            if name in self.ended and self.ended[name][0] == key:
                if isinstance(outcome := self.ended[name][1], Exception):
                    raise outcome
                return outcome
            if name not in self.running and not self.is_closed:
                self.running[name] = errand = _Running(key, Stage("Starting", 0, 1))
                threading.Thread(target=self._attend, args=(name, errand, job, arguments), daemon=True).start()
        raise Pending

    def abandon(self, name: str) -> None:
        with self.lock:
            if self.running.pop(name, None):
                self._kill(name)

    def cancel(self, name: str) -> None:
        """Unlike one that was abandoned, it does not start again by itself."""
        with self.lock:
            if name in self.running:
                self.ended[name] = self.wanted[name], Cancelled()
                self.abandon(name)

    def allow_again(self, name: str) -> None:
        with self.lock:
            if isinstance(self.ended.get(name, (None, None))[1], Exception):
                del self.ended[name]

    def close(self) -> None:
        with self.lock:
            self.is_closed = True
            self.running.clear()
            for name in list(self.workers):
                self._kill(name)

    def _kill(self, name: str) -> None:
        if worker := self.workers.pop(name, None):
            worker[0].terminate()

    def _attend(self, name: str, errand: _Running, job: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        import cloudpickle

        process, is_whole = None, True
        try:
            with self.lock:
                if self.running.get(name) is not errand:
                    return
                process, pipe = self.workers[name] = self.workers.get(name) or _start_worker()
            pipe.send_bytes(cloudpickle.dumps((job, arguments)))
            while isinstance(outcome := cloudpickle.loads(pipe.recv_bytes()), Stage):
                errand.stage = outcome
                self.on_change()
        except Exception as error:  # the pipe closes when the process is stopped, by the user or by the system
            outcome = EstimateError(WORK_FAILED(f"The background work stopped ({error!r})."))
            is_whole = False
        with self.lock:
            if self.running.get(name) is errand:
                del self.running[name]
                self.ended[name] = errand.key, outcome
                if name != SAMPLING or not is_whole:
                    self._kill(name)
            is_kept = name in self.workers and self.workers[name][0] is process
        self.on_change()
        if process and not is_kept:
            process.join()


def _start_worker() -> tuple[Any, Any]:
    from loky.backend import get_context

    context = get_context("loky")  # which, unlike spawn, does not run the user's script again
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs,), daemon=True)
    process.start()
    theirs.close()
    return process, ours


def _serve(pipe: Any) -> None:
    import cloudpickle

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server, which stops its workers
    os.environ["MPLBACKEND"] = "Agg"

    def send(message: Any) -> None:
        pipe.send_bytes(cloudpickle.dumps(message))

    with suppress(EOFError, OSError):
        while True:
            job, arguments = cloudpickle.loads(pipe.recv_bytes())
            try:
                with collecting(), unwatched():
                    outcome = job(lambda *stage: send(Stage(*stage)), *arguments)
            except Exception as error:
                outcome = as_failure(error)
            send(outcome)


def as_failure(error: Exception) -> DataError | EstimateError:
    """A fault of our own must not leave the page waiting either. Its traceback goes to the terminal."""
    if isinstance(error, DataError | EstimateError):
        return error
    traceback.print_exception(error)
    return EstimateError(WORK_FAILED(f"lifebayes failed here ({error!r}). Your entries are kept. Please report it."))
