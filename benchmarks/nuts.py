"""NUTS beside a hand-written Potential model under `pm.sample` with nutpie, each in a new process.

`python benchmarks/nuts.py ROUNDS` takes the median of that many rounds instead of two.
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
import time
import warnings
from typing import Any

import numpy as np

SIDES = ("by_hand", "ours")
REFITS = 3
# The most of the peer's time that a first fit may take.
TARGETS = {"with empty caches": 0.33, "with warm caches": 0.45}


def by_hand(job: dict[str, Any], seed: int) -> Any:
    import pymc as pm

    times = np.array(job["times"])
    with pm.Model():
        shape, scale = (pm.LogNormal(name, *job["prior"][name]) for name in ("shape", "scale"))
        hazard = (times / scale) ** shape
        log_hazard = pm.math.log(shape / scale) + (shape - 1) * pm.math.log(times / scale)
        pm.Potential("likelihood", (log_hazard - (1 + np.array(job["removed"])) * hazard).sum())
        return pm.sample(1000, chains=4, nuts_sampler="nutpie", random_seed=seed, progressbar=False)


def ours(job: dict[str, Any], seed: int) -> Any:
    import lifebayes as lb

    sample = lb.Sample.progressive(job["times"], job["removed"])
    model = lb.Model(sample, "weibull", {name: lb.LogNormal(*pair) for name, pair in job["prior"].items()})
    return model.fit("nuts", draws=1000, chains=4, seed=seed, progress=False).idata


def child(side: str) -> None:
    """Print the seconds and the least bulk ESS of each fit. The first includes every import but NumPy's."""
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    results = []
    for seed, job in enumerate(json.load(sys.stdin), start=1):
        start = time.perf_counter()
        idata = {"ours": ours, "by_hand": by_hand}[side](job, seed)
        seconds = time.perf_counter() - start
        import arviz

        ess = arviz.ess(idata, var_names=["shape", "scale"])
        results.append((seconds, min(float(ess["shape"]), float(ess["scale"]))))
    print(json.dumps(results))


def run(side: str, jobs: list[dict[str, Any]], cache: str) -> list[list[float]]:
    environment = {**os.environ, "PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": cache}
    given = json.dumps(jobs, default=np.ndarray.tolist).encode()
    done = subprocess.run(
        [sys.executable, __file__, side], input=given, env=environment, check=True, capture_output=True
    )
    return json.loads(done.stdout.splitlines()[-1])


def main(rounds: int) -> None:
    from common import LOG_PRIOR, data, report, verdict

    small = [{"times": t, "removed": r, "prior": LOG_PRIOR} for t, r in map(data, range(1, REFITS + 2))]
    first: dict[tuple[str, str], list[list[float]]] = {(label, side): [] for label in TARGETS for side in SIDES}
    refits = {}
    for turn in range(rounds):  # in turn, so that a slow spell of the machine falls on both
        for side in SIDES:
            with tempfile.TemporaryDirectory() as cache:
                work = (small[:1], small if turn == 0 else small[:1])
                for label, jobs in zip(TARGETS, work, strict=True):
                    fit, *later = run(side, jobs, cache)
                    first[label, side].append(fit)
                    if later:
                        refits[side] = later
    (theirs, their_ess), (seconds, ess) = (np.median(refits[side], axis=0) for side in SIDES)
    accuracy = f"ESS {ess:,.0f} against {their_ess:,.0f}; target 0.8 of theirs: {verdict(ess >= 0.8 * their_ess)}"
    report("NUTS on new data, 4 chains of 1,000", seconds, "pm.sample", theirs, 1 / 20, accuracy)
    for label, target in TARGETS.items():
        (theirs, their_ess), (seconds, ess) = (np.median(first[label, side], axis=0) for side in SIDES)
        note = f"ESS {ess:,.0f} against {their_ess:,.0f}"
        report(f"The first NUTS fit in a new process, {label}", seconds, "pm.sample", theirs, target, note)


if __name__ == "__main__":
    argument = sys.argv[1] if len(sys.argv) > 1 else "2"
    if argument in SIDES:
        child(argument)
    else:
        main(int(argument))
