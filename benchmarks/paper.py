"""The time of `lifebayes paper` on the example beside that of its studies alone, and its peak memory."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from common import report, verdict

SPEC = Path(__file__).parents[1] / "examples" / "paper.toml"
TARGET, MOST_MB = 3.0, 1000


def cost(*arguments: str) -> tuple[float, float]:
    """One command's processor time, and its peak memory in MB."""
    with subprocess.Popen([sys.executable, "-m", "lifebayes", *arguments, "--quiet"], stdout=subprocess.DEVNULL) as run:
        _, status, usage = os.wait4(run.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


if __name__ == "__main__":
    turns = []
    for _ in range(int(sys.argv[1]) if len(sys.argv) > 1 else 3):
        with tempfile.TemporaryDirectory() as folder:
            study = Path(folder) / "study.toml"
            simulation = SPEC.read_text(encoding="utf-8").partition("[data]")[0]
            study.write_text(re.sub(r"(?m)^(title|name) = .*", "", simulation), encoding="utf-8")
            turns.append((*cost("paper", str(SPEC), "--out", folder), cost("study", str(study))[0]))
    whole, memory, alone = map(median, zip(*turns, strict=True))
    accuracy = f"peak memory {memory:,.0f} MB; target under {MOST_MB:,}: {verdict(memory < MOST_MB)}"
    report("The whole paper", whole, "lifebayes study", alone, TARGET, accuracy)
