"""Forecasts for large fleets, and comparisons and tests of fit on large samples, in processor time.

To time the last two beside an earlier release, give the folder that holds its `lifebayes` package. Otherwise
they are set beside the first release's times on the machine named in docs/benchmarks.md.
"""

import os
import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from common import cpu_seconds, report

import lifebayes as lb

ROWS = 20_000
CHECKS: dict[str, Callable[[lb.Sample], object]] = {
    "compare of three families": lambda sample: lb.compare(sample, ["weibull", "lognormal", "gamma"]),
    "Tests of fit": lambda sample: lb.Model(sample, "weibull").goodness_of_fit(seed=1),
}
RECORDED_SECONDS = {"compare of three families": 18.0, "Tests of fit": 24.0}
PERIODS = (0.01, 0.3, 2.0)  # in which few, some and nearly all of the units fail


def fleet(units: int, oldest: float) -> lb.Sample:
    rng = np.random.default_rng(1)
    life, age = rng.weibull(2, units), rng.uniform(0.05, oldest, units)
    return lb.Sample.censored(np.minimum(life, age), life < age)


def summarised(sample: lb.Sample) -> lb.Fit:
    fit = lb.Model(sample, "weibull").fit("quadrature")
    fit.summary()
    return fit


def forecast(work: str, sample: lb.Sample, ages: np.ndarray | None = None) -> None:
    fit, fitting = summarised(sample), cpu_seconds(partial(summarised, sample), 3)
    seconds = [cpu_seconds(partial(fit.predict_failures, period, ages=ages), 1) for period in PERIODS]
    each = ", ".join(f"{ours / fitting:.2f}" for ours in seconds)
    report(f"predict_failures, {work}", max(seconds), "our fit and summary", fitting, 10, f"the slowest of {each}")


def forecasts() -> None:
    summarised(fleet(100, 2.0)).predict_failures(0.1)  # imports are not the work
    for units in (2_000, 200_000):
        forecast(f"the survivors of {units:,} units", fleet(units, 0.6))
    forecast("200,000 ages from a fit to 30 units", fleet(30, 2.0), np.random.default_rng(1).uniform(0, 0.6, 200_000))


def in_a_new_process(name: str, folder: str | None) -> float:
    environment = os.environ | ({"PYTHONPATH": folder} if folder else {})
    command = [sys.executable, __file__, "--time", name]
    return float(subprocess.run(command, env=environment, check=True, capture_output=True).stdout)


def main(earlier: str | None) -> None:
    forecasts()
    for name in CHECKS:
        ours = in_a_new_process(name, None)
        peer = "the earlier release" if earlier else "the first release, as recorded,"
        theirs = in_a_new_process(name, earlier) if earlier else RECORDED_SECONDS[name]
        report(f"{name}, {ROWS:,} rows", ours, peer, theirs, 0.25)


if __name__ == "__main__":
    warnings.simplefilter("ignore", lb.LifebayesWarning)
    if sys.argv[1:2] == ["--time"]:
        check = CHECKS[sys.argv[2]]
        check(fleet(30, 2.0))  # imports are not the work
        print(cpu_seconds(partial(check, fleet(ROWS, 2.0)), 1))
    else:
        main(sys.argv[1] if len(sys.argv) > 1 else None)
