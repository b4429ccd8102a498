"""Forecasts for large fleets, and comparisons and tests of fit on large samples, in processor time.

The last two are timed beside the first release, which is taken from this checkout's history.
"""

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from common import cpu_seconds, report

import lifebayes as lb

ROOT = Path(__file__).parents[1]
ROWS = 20_000
CHECKS: dict[str, Callable[[lb.Sample], object]] = {
    "compare of three families": lambda sample: lb.compare(sample, ["weibull", "lognormal", "gamma"]),
    "Tests of fit": lambda sample: lb.Model(sample, "weibull").goodness_of_fit(seed=1),
}
FIRST_RELEASE = "502ce39"  # its commit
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


def unpack_first_release(folder: str) -> bool:
    """False where there is no git, or no history."""
    try:
        archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return False
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return True


def checks() -> None:
    with tempfile.TemporaryDirectory() as folder:
        unpacked = unpack_first_release(folder)
        for name in CHECKS:
            work, ours = f"{name}, {ROWS:,} rows", in_a_new_process(name, None)
            if unpacked:
                report(work, ours, "the first release", in_a_new_process(name, folder), 0.25)
            else:
                print(f"{work}\n  ours {ours:.2f} s; the ratio needs a clone with its history\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", lb.LifebayesWarning)
    if sys.argv[1:2] == ["--time"]:
        check = CHECKS[sys.argv[2]]
        check(fleet(30, 2.0))  # imports are not the work
        print(cpu_seconds(partial(check, fleet(ROWS, 2.0)), 1))
    else:
        forecasts()
        checks()
