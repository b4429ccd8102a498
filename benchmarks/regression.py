"""A regression's MLE beside R's survreg, and its first NUTS fit beside a hand-written PyMC model."""

import json
import logging
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from statistics import median
from typing import Any

import numpy as np

# Reads a table with a heading. Prints the CPU seconds of one fit by formula with standard errors, and the last slope.
SURVREG = """
library(survival)
given <- commandArgs(TRUE)
rows <- read.csv(file("stdin"))
fit <- function() { found <- survreg(as.formula(given[1]), rows, dist = given[2]); sqrt(diag(vcov(found))); found }
repeats <- as.integer(given[3])
for (i in 1:ceiling(repeats / 10)) found <- fit()
cat(sprintf("%.17g", c(sum(system.time(for (i in 1:repeats) fit())[1:2]) / repeats, tail(coef(found), 1))))
"""
MOST_MEGABYTES = 500
Table = dict[str, np.ndarray]


def accelerated() -> Table:
    """165 units at four temperatures, stopped at 5,000 hours."""
    x = 11604.518 / (np.repeat([10, 40, 60, 80], [30, 100, 20, 15]) + 273.15)
    life = np.exp(-13.5 + 0.63 * x + np.random.default_rng(1).standard_normal(len(x)))
    return {"time": np.minimum(life, 5000), "failed": (life < 5000).astype(int), "x": x}


def fleet() -> Table:
    rng = np.random.default_rng(2)
    x = rng.standard_normal((10, 100_000))
    life, limit = np.exp(np.linspace(-0.3, 0.3, 10) @ x) * rng.weibull(2, 100_000), rng.uniform(0, 3, 100_000)
    return {"time": np.minimum(life, limit), "failed": (life < limit).astype(int)} | {f"x{i}": x[i] for i in range(10)}


def model_of(table: Table, family: str, prior: dict[str, str] | None = None) -> Any:
    import lifebayes as lb

    covariates = {name: x for name, x in table.items() if name.startswith("x")}
    sample = lb.Sample.censored(table["time"], table["failed"], covariates=covariates)
    return lb.Model(sample, family, prior, formula="life ~ " + " + ".join(covariates))


def mle(table: Table, family: str) -> tuple[list[float], dict[str, float]]:
    fit = model_of(table, family).fit("mle")
    return list(fit.params.values()), fit.se


def mle_beside_survreg(table: Table, family: str, repeats: int) -> None:
    from common import cpu_seconds, report

    terms = list(table)[2:]
    lines = [",".join(table), *(",".join(f"{x:.17g}" for x in row) for row in zip(*table.values(), strict=True))]
    command = ["Rscript", "-e", SURVREG, "Surv(time, failed) ~ " + " + ".join(terms), family, str(repeats)]

    def theirs() -> list[float]:
        done = subprocess.run(command, input="\n".join(lines), text=True, capture_output=True, check=True)
        return [float(number) for number in done.stdout.split()]

    slope = mle(table, family)[0][-1]
    turns = [(cpu_seconds(lambda: mle(table, family), repeats), *theirs()) for _ in range(3)]
    seconds, peer, their_slope = map(median, zip(*turns, strict=True))
    work = f"A {family} regression with standard errors: {len(lines) - 1:,} rows by {len(terms)}"
    report(work, seconds, "R survreg", peer, 1, f"the last slopes differ by {abs(slope / their_slope - 1):.0e}")


def by_hand() -> Any:
    """With the covariate centred, as a careful user would write it."""
    import pymc as pm

    table = accelerated()
    log_t, failed, x = np.log(table["time"]), table["failed"] == 1, table["x"]
    with pm.Model():
        slope, sigma, centre = pm.Normal("slope", 0.7, 0.3), pm.LogNormal("sigma", 0, 1), pm.Flat("centre")
        mu = centre + slope * (x - x[failed].mean())
        of_failures = pm.logp(pm.Normal.dist(mu[failed], sigma), log_t[failed])
        of_survivors = pm.logcdf(pm.Normal.dist(-mu[~failed], sigma), -log_t[~failed])
        pm.Potential("likelihood", of_failures.sum() + of_survivors.sum())
        return pm.sample(1000, chains=4, nuts_sampler="nutpie", random_seed=1, progressbar=False).posterior["slope"]


def ours() -> Any:
    model = model_of(accelerated(), "lognormal", {"life[x]": "normal(0.7, 0.3)", "sigma": "lognormal(0, 1)"})
    return model.fit("nuts", draws=1000, chains=4, seed=1, progress=False).idata.posterior["life"]


def child(side: str) -> list[float]:
    """The seconds, with every import but NumPy's, and the slope's posterior mean; or the peak megabytes."""
    if side == "memory":
        mle(fleet(), "weibull")
        return [resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)]
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    start = time.perf_counter()
    slope = {"ours": ours, "by_hand": by_hand}[side]()
    return [time.perf_counter() - start, float(slope.mean())]


def in_a_new_process(side: str, cache: str = "") -> list[float]:
    caches = {"PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": cache} if cache else {}
    done = subprocess.run([sys.executable, __file__, side], env=os.environ | caches, check=True, capture_output=True)
    return json.loads(done.stdout.splitlines()[-1])


def main() -> None:
    from common import report, verdict

    (megabytes,) = in_a_new_process("memory")
    print(f"Peak memory, 100,000 rows by 10: {megabytes:.0f} MB; target {MOST_MEGABYTES} or less: ", end="")
    print(verdict(megabytes <= MOST_MEGABYTES), end="\n\n")
    if shutil.which("Rscript"):
        mle_beside_survreg(accelerated(), "lognormal", 200)
        mle_beside_survreg(fleet(), "weibull", 2)
    else:
        print("MLEs beside survreg: skipped. Install R and its survival package.\n")
    with tempfile.TemporaryDirectory() as cache:
        for label in ("empty", "warm"):
            (theirs, their_slope), (seconds, slope) = (in_a_new_process(side, cache) for side in ("by_hand", "ours"))
            means = f"mean slope {slope:.3f} against {their_slope:.3f}"
            report(f"A regression's first NUTS fit, with {label} caches", seconds, "pm.sample", theirs, 0.5, means)


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(child(sys.argv[1])))
    else:
        main()
