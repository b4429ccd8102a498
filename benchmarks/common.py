"""The sample that the benchmarks share, and how they time and print."""

import time
from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np

import lifebayes as lb

DESIGN = lb.Design.progressive("1*15")
TRUTH = {"shape": 2.0, "scale": 1.0}
LOG_PRIOR = {"shape": (0.5, 0.7), "scale": (0.0, 1.0)}  # the mean and SD of each parameter's log
PRIOR = {name: lb.LogNormal(*pair) for name, pair in LOG_PRIOR.items()}


def data(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Failure times, and the removals at each."""
    sample = DESIGN.sample("weibull", TRUTH, seed=seed)
    return sample.times, np.array(sample.removed)


def model(times: np.ndarray, removed: np.ndarray) -> lb.Model:
    return lb.Model(lb.Sample.progressive(times, removed), "weibull", PRIOR)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def cpu_seconds(work: Callable[[], Any], repeats: int) -> float:
    """This process's mean time for one run, which other work on the machine does not add to."""
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats


def typical(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The median time after one run to warm up."""
    result = work()
    return median(timed(work)[0] for _ in range(repeats)), result


def side_by_side(works: dict[str, tuple[Callable[[], Any], int]], rounds: int) -> dict[str, float]:
    """The median CPU time of each (work, repeats), taken in turn so that a slow spell of the machine falls on all."""
    for work, _ in works.values():
        work()
    turns = [{name: cpu_seconds(work, repeats) for name, (work, repeats) in works.items()} for _ in range(rounds)]
    return {name: median(turn[name] for turn in turns) for name in works}


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def fraction(ratio: float) -> str:
    return f"{ratio:.2f}" if ratio > 0.1 else f"1/{1 / ratio:,.0f}"


def report(work: str, ours: float, peer: str, theirs: float, most: float, accuracy: str = "") -> None:
    """`most` is the target for our time over the peer's."""
    ratio = ours / theirs
    limit = f"{most:g}" if most > 0.1 else f"1/{1 / most:,.0f}"
    print(f"{work}\n  ours {1e3 * ours:,.3f} ms, {peer} {1e3 * theirs:,.1f} ms")
    print(f"  ratio {fraction(ratio)}; target {limit} or less: {verdict(ratio <= most)}")
    print(f"  {accuracy}\n" if accuracy else "", flush=True)
