"""Forecasts for large fleets, and comparisons and tests of fit on large samples, in processor time.

To time the last two beside an earlier release, give the folder that holds its `lifebayes` package.
"""

import os
import subprocess
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import lifebayes as lb

ROWS = 20_000
CHECKS: dict[str, Callable[[lb.Sample], object]] = {
    "compare, three families": lambda sample: lb.compare(sample, ["weibull", "lognormal", "gamma"]),
    "tests of fit": lambda sample: lb.Model(sample, "weibull").goodness_of_fit(seed=1),
}


def fleet(units: int, oldest: float) -> lb.Sample:
    rng = np.random.default_rng(1)
    life, age = rng.weibull(2, units), rng.uniform(0.05, oldest, units)
    return lb.Sample.censored(np.minimum(life, age), life < age)


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def summarised(sample: lb.Sample) -> lb.Fit:
    fit = lb.Model(sample, "weibull").fit("quadrature")
    fit.summary()
    return fit


def forecasts() -> None:
    print("predict_failures over our own quadrature fit and summary, at the slowest of three periods; target 10")
    summarised(fleet(100, 2.0)).predict_failures(0.1)
    for units in (2_000, 200_000):
        sample, start = fleet(units, 0.6), time.process_time()
        fit = summarised(sample)
        fitting = time.process_time() - start
        ours = max(seconds(partial(fit.predict_failures, period)) for period in (0.01, 0.3, 2.0))
        tracemalloc.start()
        fit.predict_failures(0.3)
        megabytes = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        verdict = "met" if ours <= 10 * fitting else "MISSED"
        print(
            f"  {units:>7,} units  {ours:.3f} s / {fitting:.3f} s = {ours / fitting:.2f}: {verdict}; {megabytes:.0f} MB"
        )


def in_a_new_process(name: str, folder: str | None) -> float:
    environment = os.environ | ({"PYTHONPATH": folder} if folder else {})
    command = [sys.executable, __file__, "--time", name]
    return float(subprocess.run(command, env=environment, check=True, capture_output=True).stdout)


def main(earlier: str | None) -> None:
    forecasts()
    print(f"At {ROWS:,} rows" + ("; target 4 times as fast as the earlier release" if earlier else ""), flush=True)
    for name in CHECKS:
        ours = in_a_new_process(name, None)
        line = f"  {name:<24} {ours:.2f} s"
        if earlier:
            theirs = in_a_new_process(name, earlier)
            line += (
                f" against {theirs:.1f} s, {theirs / ours:.1f}x as fast: {'met' if theirs >= 4 * ours else 'MISSED'}"
            )
        print(line, flush=True)
    print()


if __name__ == "__main__":
    warnings.simplefilter("ignore", lb.LifebayesWarning)
    if sys.argv[1:2] == ["--time"]:
        check = CHECKS[sys.argv[2]]
        check(fleet(30, 2.0))  # imports are not the work
        print(seconds(partial(check, fleet(ROWS, 2.0))))
    else:
        main(sys.argv[1] if len(sys.argv) > 1 else None)
