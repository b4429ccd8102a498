"""A first NUTS fit to many rows, and to many batches, beside hand-written PyMC with nutpie, each in a new process.

`python benchmarks/nuts_at_scale.py ROUNDS` takes the median of that many rounds instead of two.
"""

import json
import logging
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from typing import Any, NamedTuple

import numpy as np

LOG_PRIOR = {"shape": (0.5, 0.7), "scale": (0.0, 1.0)}  # the mean and SD of each parameter's log
SD, UNITS_IN_A_LOT = "life[sd(lot)]", 10


class Work(NamedTuple):
    label: str
    size: int
    target: float  # the most of the peer's time that it may take


WORKS = {
    "rows": Work("{:,} right-censored rows, whose times all differ", 20_000, 0.35),
    "lots": Work(f"{{:,}} lots of {UNITS_IN_A_LOT} units, with (1 | lot)", 400, 0.8),
}


class Data(NamedTuple):
    times: np.ndarray
    failed: np.ndarray
    lot: np.ndarray | None


def simulated(work: str, size: int) -> Data:
    rng = np.random.default_rng(1)
    lot = np.repeat(np.arange(size), UNITS_IN_A_LOT) if work == "lots" else None
    life = rng.weibull(2, size) if lot is None else rng.weibull(2, len(lot)) * rng.lognormal(0, 0.3, size)[lot]
    limit = rng.uniform(0, 2, len(life))
    return Data(np.minimum(life, limit), life < limit, lot)


def by_hand(data: Data, seed: int) -> dict[str, np.ndarray]:
    """In logarithms, so that a row costs one exponential; and with non-centred effects."""
    import pymc as pm

    with pm.Model():
        shape, scale = (pm.LogNormal(name, *LOG_PRIOR[name]) for name in ("shape", "scale"))
        log_scale = pm.math.log(scale)
        if data.lot is not None:
            effects = pm.HalfNormal(SD, 1) * pm.Normal("standard", shape=int(data.lot.max()) + 1)
            log_scale = (log_scale + effects)[data.lot]
        level = shape * (np.log(data.times) - log_scale)
        pm.Potential("rows", (data.failed * level - pm.math.exp(level)).sum() + data.failed.sum() * pm.math.log(shape))
        idata = pm.sample(1000, chains=4, nuts_sampler="nutpie", random_seed=seed, progressbar=False)
    return {name: idata.posterior[name].to_numpy() for name in (*LOG_PRIOR, SD) if name in idata.posterior}


def ours(data: Data, seed: int) -> dict[str, np.ndarray]:
    import lifebayes as lb

    covariates, formula = (None, None) if data.lot is None else ({"lot": data.lot}, "life ~ (1 | lot)")
    sample = lb.Sample.censored(data.times, data.failed, covariates=covariates)
    prior = {name: lb.LogNormal(*pair) for name, pair in LOG_PRIOR.items()}
    draws = lb.Model(sample, "weibull", prior, formula=formula).fit("nuts", seed=seed, progress=False).draws
    return {name: np.reshape(draws[name], (4, 1000)) for name in (*LOG_PRIOR, SD) if name in draws}


def child(side: str, work: str, size: str, seed: str) -> None:
    """The time includes every import but NumPy's."""
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    data, start, start_cpu = simulated(work, int(size)), time.perf_counter(), time.process_time()
    draws = {"ours": ours, "by_hand": by_hand}[side](data, int(seed))
    found: dict[str, Any] = {"seconds": time.perf_counter() - start, "cpu": time.process_time() - start_cpu}
    found["MB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    import arviz

    ess = np.array([float(arviz.ess(chains)) for chains in draws.values()])
    means, sds = np.array([(chains.mean(), chains.std()) for chains in draws.values()]).T
    print(json.dumps(found | {"ess": ess.min(), "means": list(means), "errors": list(sds / np.sqrt(ess))}))


def run(side: str, work: str, size: int, seed: int, cache: str) -> dict[str, Any]:
    environment = {**os.environ, "PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": cache}
    command = [sys.executable, __file__, side, work, str(size), str(seed)]
    return json.loads(subprocess.run(command, env=environment, check=True, capture_output=True).stdout.splitlines()[-1])


def compare(work: str, rounds: int, cache: str) -> None:
    from common import report, verdict

    label, size, target = WORKS[work]
    run("by_hand", work, size // 20, 0, cache)  # to fill the peer's caches
    # In turn, so that a slow spell of the machine falls on both.
    pairs = [[run(side, work, size, seed, cache) for side in ("ours", "by_hand")] for seed in range(1, rounds + 1)]
    mine, peer = (
        {key: np.median([each[key] for each in side]) for key in ("seconds", "cpu", "MB", "ess")}
        for side in zip(*pairs, strict=True)
    )
    gap = max(np.abs(np.subtract(a["means"], b["means"]) / np.hypot(a["errors"], b["errors"])).max() for a, b in pairs)
    tenfold = run("ours", work, 10 * size, 1, cache)
    notes = (
        f"processor time {mine['cpu']:.1f} s against {peer['cpu']:.1f} s",
        f"ESS {mine['ess']:,.0f} against {peer['ess']:,.0f}; target 0.8 of theirs: "
        + verdict(mine["ess"] >= 0.8 * peer["ess"]),
        f"means differ by up to {gap:.1f} Monte Carlo errors; target 4: {verdict(gap <= 4)}",
        f"peak memory {mine['MB']:,.0f} MB against {peer['MB']:,.0f} MB",
        f"at ten times the size: {tenfold['seconds']:.1f} s and {tenfold['MB']:,.0f} MB",
    )
    title = f"The first NUTS fit in a new process, on {label.format(size)}"
    report(title, mine["seconds"], "pm.sample", peer["seconds"], target, "\n  ".join(notes))


if __name__ == "__main__":
    if len(sys.argv) > 2:
        child(*sys.argv[1:])
    else:
        with tempfile.TemporaryDirectory() as folder:
            for name in WORKS:
                compare(name, int(sys.argv[1]) if len(sys.argv) > 1 else 2, folder)
