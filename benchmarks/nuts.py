"""NUTS beside a hand-written Potential model under `pm.sample` with nutpie, each in a new process."""

import json
import logging
import os
import subprocess
import sys
import tempfile
import time
import warnings
from statistics import median
from typing import Any

REFITS = 5


def by_hand(times: Any, removed: Any, seed: int) -> Any:
    import pymc as pm
    from common import LOG_PRIOR

    with pm.Model():
        shape, scale = (pm.LogNormal(name, *LOG_PRIOR[name]) for name in ("shape", "scale"))
        hazard = (times / scale) ** shape
        log_pdf = pm.math.log(shape / scale) + (shape - 1) * pm.math.log(times / scale) - hazard
        pm.Potential("likelihood", (log_pdf - removed * hazard).sum())
        return pm.sample(1000, chains=4, nuts_sampler="nutpie", random_seed=seed, progressbar=False)


def ours(times: Any, removed: Any, seed: int) -> Any:
    from common import model

    return model(times, removed).fit("nuts", draws=1000, chains=4, seed=seed, progress=False).idata


def child(side: str, fits: int) -> None:
    """Print the seconds and the least bulk ESS of each fit. The first includes importing PyMC."""
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    from common import data

    results = []
    for seed in range(1, fits + 1):
        times, removed = data(seed)
        start = time.perf_counter()
        idata = {"ours": ours, "by_hand": by_hand}[side](times, removed, seed)
        seconds = time.perf_counter() - start
        import arviz

        ess = arviz.ess(idata, var_names=["shape", "scale"])
        results.append((seconds, min(float(ess["shape"]), float(ess["scale"]))))
    print(json.dumps(results))


def run(side: str, fits: int, cache: str) -> list[list[float]]:
    environment = {**os.environ, "PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": cache}
    command = [sys.executable, __file__, side, str(fits)]
    return json.loads(subprocess.run(command, env=environment, check=True, capture_output=True).stdout.splitlines()[-1])


def main() -> None:
    from common import report

    cold: dict[str, list[float]] = {"by_hand": [], "ours": []}
    warm: dict[str, list[float]] = {"by_hand": [], "ours": []}
    refits = {}
    for last in (False, False, False, False, True):  # in turn, so that a slow spell of the machine falls on both
        for side in cold:
            with tempfile.TemporaryDirectory() as cache:
                cold[side].append(run(side, 1, cache)[0][0])
                first, *refits[side] = run(side, 1 + REFITS * last, cache)
                warm[side].append(first[0])
    seconds, ess = ({side: median(fit[column] for fit in refits[side]) for side in warm} for column in (0, 1))
    share = ess["ours"] / ess["by_hand"]
    accuracy = f"ESS {ess['ours']:,.0f} against {ess['by_hand']:,.0f}: {share:.2f} of theirs"
    accuracy += f" (at least 0.8: {'met' if share >= 0.8 else 'MISSED'})"
    report("NUTS on new data, 4 chains of 1,000", seconds["ours"], "pm.sample", seconds["by_hand"], 8, accuracy)
    for label, runs in (("a warm", warm), ("an empty", cold)):
        first = {side: median(runs[side]) for side in runs}
        note = f"{first['ours'] / first['by_hand']:.2f} times its time (at most 1.2)"
        report(
            f"The first NUTS fit in a new process, with {label} compile cache",
            first["ours"],
            "pm.sample",
            first["by_hand"],
            1 / 1.2,
            note,
        )


if __name__ == "__main__":
    child(sys.argv[1], int(sys.argv[2])) if len(sys.argv) > 1 else main()
