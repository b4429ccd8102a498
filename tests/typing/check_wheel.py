"""Run `mypy --strict` on users' code against a built wheel: python tests/typing/check_wheel.py WHEEL

It reads the types of every dependency too, which is why `make types` runs it and pytest does not.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
PAGES = {"readme.py": "README.md", "getting_started.py": "docs/getting-started.md"}
FIT_ON_PAGE = {"readme.py": "lb.NutsFit", "getting_started.py": "lb.ExactFit"}


def program(name):
    """A page's code, and then proof that mypy did not accept it merely by knowing nothing of its types."""
    blocks = re.findall(r"```python\n(.*?)```", (HERE.parents[1] / PAGES[name]).read_text("utf-8"), re.DOTALL)
    proofs = ["model, lb.Model", f"fit, {FIT_ON_PAGE[name]}", "fit.estimate('mean'), float"]
    return "\n".join(["from typing import assert_type", *blocks, *(f"assert_type({proof})" for proof in proofs), ""])


def main(wheel):
    with tempfile.TemporaryDirectory() as scratch:
        installed, project = Path(scratch, "site-packages"), Path(scratch, "project")
        with zipfile.ZipFile(wheel) as archive:
            archive.extractall(installed)
        project.mkdir()
        for name in PAGES:
            (project / name).write_text(program(name), "utf-8")
        shutil.copy(HERE / "usual_code.py", project)
        # mypy takes what is on PYTHONPATH for installed: it needs py.typed there, and looks before an editable install.
        environment = {**os.environ, "PYTHONPATH": str(installed), "MYPYPATH": ""}
        command = [sys.executable, "-m", "mypy", "--strict", "--config-file=", "."]
        return subprocess.run(command, cwd=project, env=environment, check=False).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
