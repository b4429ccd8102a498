"""How time and peak memory grow with rows and with replicates. Each size runs in a process of its own."""

import resource
import subprocess
import sys

import numpy as np
from common import DESIGN, PRIOR, TRUTH, timed

import lifebayes as lb

SIZES = {
    "mle": (1_000, 10_000, 100_000, 1_000_000),
    "quadrature": (1_000, 10_000, 100_000, 1_000_000),
    "study": (10_000, 100_000),
}


def work(kind: str, size: int) -> None:
    if kind == "study":
        lb.study(DESIGN, "weibull", TRUTH, prior=PRIOR, replicates=size, seed=1, progress=False)
        return
    rng = np.random.default_rng(1)
    life, limit = rng.weibull(2, size), rng.uniform(0.1, 2, size)
    fit = lb.Model(lb.Sample.censored(np.minimum(life, limit), life < limit), "weibull", PRIOR).fit(kind)
    fit.estimate("shape"), fit.interval("shape")


def main() -> None:
    print("Growth: the time for each row or replicate must not rise, and memory must stay under 1,000 MB")
    for kind, sizes in SIZES.items():
        for size in sizes:
            output = subprocess.run([sys.executable, __file__, kind, str(size)], check=True, capture_output=True)
            seconds, megabytes = map(float, output.stdout.split())
            print(
                f"  {kind:<10} {size:>9,}  {seconds:8.3f} s  {1e6 * seconds / size:7.2f} us each  {megabytes:5.0f} MB",
                flush=True,
            )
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
