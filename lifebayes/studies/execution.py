"""Run a study's chunks here, on local processes or on any executor."""

import itertools
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from functools import cache, lru_cache
from typing import Any

from ..likelihoods.errors import DataError, quoted
from .chunks import Chunk, Experiment, run_chunk
from .tally import Tally

_IN_FLIGHT = 256


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> Experiment:
    """Kept, so that a worker sees one family object and compiles NUTS once. The bytes are this process's own."""
    import cloudpickle

    return cloudpickle.loads(packed)


def _work(packed: bytes, chunk: Chunk) -> Tally:
    with _thread_pools().limit(limits=1):
        return run_chunk(_unpacked(packed), chunk)


def run(experiment: Experiment, chunks: list[Chunk], workers: int, executor: Any) -> Iterator[tuple[Chunk, Tally]]:
    """Each chunk with its totals, as they finish. BLAS keeps to one thread, so that sums agree to the last bit."""
    with ExitStack() as stack:
        stack.enter_context(_thread_pools().limit(limits=1))
        if executor is None and (workers == 1 or len(chunks) < 2):
            yield from ((chunk, run_chunk(experiment, chunk)) for chunk in chunks)
            return
        if executor is None:
            import loky

            one_thread = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
            executor = loky.ProcessPoolExecutor(min(workers, len(chunks)), env=one_thread)
            stack.callback(executor.shutdown, kill_workers=True)
        elif hasattr(executor, "get_executor"):  # a Dask client
            executor = executor.get_executor(pure=False)
        elif not hasattr(executor, "submit"):
            raise DataError(f"executor must be a concurrent.futures executor or a Dask client, not {quoted(executor)}.")
        yield from _submitted(experiment, iter(chunks), executor)


def _submitted(experiment: Experiment, chunks: Iterator[Chunk], executor: Any) -> Iterator[tuple[Chunk, Tally]]:
    import cloudpickle

    packed = cloudpickle.dumps(experiment)
    running: dict[Future[Tally], Chunk] = {}
    try:
        while True:
            for chunk in itertools.islice(chunks, _IN_FLIGHT - len(running)):
                running[executor.submit(_work, packed, chunk)] = chunk
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()
