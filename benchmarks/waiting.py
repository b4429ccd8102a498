"""Work that a user waits for: many rows, many levels, many causes and a mixture. Each run is a process of its own.

Times are processor seconds. Those of the command include its imports, and the others do not.
"""

import json
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
from common import cpu_seconds, report, verdict

import lifebayes as lb
from lifebayes.cli.main import main as command

MILLION = 1_000_000
SURVREG = """
library(survival)
set.seed(1)
life <- rweibull(1e6, 2)
age <- runif(1e6, 0.1, 2)
rows <- data.frame(time = pmin(life, age), failed = life < age)
cat(sum(system.time(vcov(survreg(Surv(time, failed) ~ 1, rows)))[1:2]))
"""


def fleet(rows: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(1)
    life, age = rng.weibull(2, rows), rng.uniform(0.1, 2, rows)
    return np.minimum(life, age), life < age


def warmed(work: Callable[[np.ndarray, np.ndarray], object], rows: int) -> float:
    work(*fleet(100))
    data = fleet(rows)
    return cpu_seconds(lambda: work(*data), 1)


def summary(rows: int) -> float:
    return warmed(lambda *data: lb.Model(lb.Sample.censored(*data), "weibull").fit("quadrature").summary(), rows)


def forecast(method: str, rows: int) -> float:
    def work(*data: np.ndarray) -> object:
        fit = lb.Model(lb.Sample.censored(*data), "weibull").fit(method)
        return fit.estimate("shape"), fit.interval("shape"), fit.predict_failures(0.1)

    return warmed(work, rows)


def default_command(heading: str, life: np.ndarray, labels: list[str], *flags: str) -> float:
    age = np.random.default_rng(2).uniform(50, 250, len(life))
    lines = [
        f"{min(end, seen):.3f},{int(end < seen)},{label if end < seen or heading != 'cause' else ''}"
        for end, seen, label in zip(life, age, labels, strict=True)
    ]
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(StringIO()):
        path = Path(folder, "lives.csv")
        path.write_text("\n".join([f"time,failed,{heading}", *lines]))
        if status := command(["fit", str(path), "--seed", "1", *flags]):
            raise SystemExit(status)
    return time.process_time()


def levels(count: int) -> float:
    rng, level = np.random.default_rng(1), np.arange(600) % count
    life = 100 * np.exp(rng.normal(0, 0.3, count))[level] * rng.weibull(2, 600)
    return default_command("g", life, [f"g{each:02}" for each in level], "--formula", "life ~ g")


def causes(count: int) -> float:
    lives = 100 * count**0.5 * np.random.default_rng(1).weibull(np.linspace(1.2, 3, count), (400, count))
    return default_command(
        "cause", lives.min(axis=1), [f"c{each}" for each in lives.argmin(axis=1)], "--cause", "cause"
    )


def three_parameters(family: str, units: int) -> float:
    """The median over five samples, in which a third of the units are ten times shorter-lived."""

    def seconds(seed: int) -> float:
        times = np.random.default_rng(seed).exponential(np.where(np.arange(units) % 3, 100, 10))
        return cpu_seconds(lambda: lb.Model(lb.Sample.complete(times), family).fit("quadrature").summary(), 1)

    summary(100)
    return median(map(seconds, range(5)))


WORK: dict[str, Callable[..., float]] = {
    work.__name__: work for work in (summary, forecast, levels, causes, three_parameters)
}


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s and {self.megabytes:,.0f} MB"


def cost(work: Callable[..., float], *arguments: object) -> Cost:
    asked = [sys.executable, __file__, json.dumps([work.__name__, *arguments])]
    return Cost(*map(float, subprocess.run(asked, check=True, capture_output=True).stdout.split()))


def compare(title: str, ours: Cost, baseline: str, theirs: float, most: float, more: str = "") -> None:
    report(title, ours.seconds, baseline, theirs, most, f"peak memory {ours.megabytes:,.0f} MB{more}")


def many_rows() -> None:
    title, ours = "Exact posterior and summary, 1,000,000 right-censored rows", cost(summary, MILLION)
    larger = f"; ten times the rows take {cost(summary, 10 * MILLION)}"
    if shutil.which("Rscript"):
        survreg = float(subprocess.run(["Rscript", "-e", SURVREG], check=True, capture_output=True).stdout)
        compare(title, ours, "R survreg's MLE", survreg, 0.3, larger)
    else:
        print(f"{title}\n  ours {ours}{larger}. For the ratio, install R and its survival package.\n")
    ours, by_mle = cost(forecast, "quadrature", MILLION), cost(forecast, "mle", MILLION)
    larger = f"; ten times the rows take {cost(forecast, 'quadrature', 10 * MILLION)}"
    compare("Quadrature and a forecast, 1,000,000 rows", ours, "the MLE and its forecast", by_mle.seconds, 5, larger)


def many_parameters() -> None:
    few, many = cost(levels, 5), cost(levels, 50)
    memory = f"; target 700 MB or less: {verdict(many.megabytes <= 700)}; 5 levels take {few.megabytes:,.0f} MB"
    compare("The default command, life ~ g, 600 rows and 50 levels", many, "5 levels", few.seconds, 4, memory)
    few, many = cost(causes, 2), cost(causes, 8)
    compare("The default command, 400 rows and 8 causes", many, "2 causes", few.seconds, 4)


def a_mixture() -> None:
    family = "mixture(exponential, exponential)"
    ours, burr = cost(three_parameters, family, 15), cost(three_parameters, "burr12_scaled", 15)
    larger = f"; ten times the units take {cost(three_parameters, family, 150)}"
    compare(f"Summary of {family} by quadrature, 15 units", ours, "burr12_scaled", burr.seconds, 3, larger)


if __name__ == "__main__":
    if sys.argv[1:]:
        warnings.simplefilter("ignore", lb.LifebayesWarning)
        name, *arguments = json.loads(sys.argv[1])
        spent, peak = WORK[name](*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        print(spent, peak / (2**20 if sys.platform == "darwin" else 2**10))
    else:
        many_rows()
        many_parameters()
        a_mixture()
