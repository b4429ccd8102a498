"""How time and peak memory grow with rows and with replicates. Each size runs in a process of its own."""

import resource
import subprocess
import sys

import numpy as np
from common import DESIGN, PRIOR, TRUTH, timed, verdict

import lifebayes as lb

SIZES = {
    "mle": (10_000, 100_000, 1_000_000),
    "quadrature": (10_000, 100_000, 1_000_000),
    "study": (5_000, 50_000),
}
MOST_MEGABYTES = 1_000


def work(kind: str, size: int) -> None:
    if kind == "study":
        lb.study(DESIGN, "weibull", TRUTH, prior=PRIOR, replicates=size, seed=1, progress=False)
        return
    rng = np.random.default_rng(1)
    life, limit = rng.weibull(2, size), rng.uniform(0.1, 2, size)
    fit = lb.Model(lb.Sample.censored(np.minimum(life, limit), life < limit), "weibull", PRIOR).fit(kind)
    fit.estimate("shape"), fit.interval("shape"), fit.predict_failures(0.1)


def main() -> None:
    print(f"Growth: the time for each row or replicate must not rise, and memory must stay under {MOST_MEGABYTES:,} MB")
    for kind, sizes in SIZES.items():
        for size in sizes:
            output = subprocess.run([sys.executable, __file__, kind, str(size)], check=True, capture_output=True)
            seconds, megabytes = map(float, output.stdout.split())
            speed = f"{seconds:8.3f} s  {1e6 * seconds / size:7.2f} us each"
            memory = f"{megabytes:5.0f} MB: {verdict(megabytes < MOST_MEGABYTES)}"
            print(f"  {kind:<10} {size:>9,}  {speed}  {memory}", flush=True)
    print()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        work(sys.argv[1], 100)
        seconds = timed(lambda: work(sys.argv[1], int(sys.argv[2])))[0]
        print(
            seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        )
    else:
        main()
