"""What each fit costs in a study of the bootstrap, beside a plain study of the MLE. In processor time."""

import resource
import sys

from common import DESIGN, TRUTH, cpu_seconds, report, verdict

import lifebayes as lb

REPLICATES, REPLAYS, PLAIN_REPLICATES = 1_000, 1_000, 50_000
MOST_MEGABYTES = 1_000


def seconds(replicates: int, intervals: list[str] | None = None) -> float:
    settings = {"methods": "mle", "intervals": intervals, "replays": REPLAYS, "seed": 1, "progress": False}
    return cpu_seconds(lambda: lb.study(DESIGN, "weibull", TRUTH, replicates=replicates, **settings), 1)


if __name__ == "__main__":
    seconds(2, ["bootstrap"])  # to warm up
    before = seconds(PLAIN_REPLICATES)
    whole = seconds(REPLICATES, ["bootstrap", "bootstrap_t"])
    plain = (before + seconds(PLAIN_REPLICATES)) / (2 * PLAIN_REPLICATES)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    report(
        f"Each fit of a study of {REPLICATES:,} replicates with {REPLAYS:,} bootstrap replays each",
        whole / (REPLICATES * (1 + REPLAYS)),
        "a plain study of the MLE",
        plain,
        2,
        f"{whole:.0f} s in all, against {1e6 * plain:.0f} us a plain fit; {megabytes:.0f} MB, target under "
        f"{MOST_MEGABYTES:,}: {verdict(megabytes < MOST_MEGABYTES)}",
    )
