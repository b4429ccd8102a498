"""Rules of the source that import-linter and ruff do not hold."""

import ast
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LINKED = ("likelihoods", "models", "analytic")
SOURCES = [
    path
    for folder in ("lifebayes", *LINKED)
    for path in sorted((ROOT / folder).rglob("*.py"))
    if path.resolve() == path
]
HEAVY = {"arviz", "arviz_stats", "matplotlib", "mpmath", "openpyxl", "pandas", "pyarrow", "scipy", "xarray"}
HEAVY |= {"cloudpickle", "distributed", "loky", "python_calamine", "threadpoolctl", "tqdm", "xlrd"}
# Of named tuples, sys, os, and openpyxl, which has no public way to a sheet's XML.
OTHERS_OWN = {"_replace", "_asdict", "_fields", "_getframe", "_exit", "_worksheet_path"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: str(path.relative_to(ROOT)))
def test_a_module_keeps_to_itself(path):
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    attributes = [node for node in nodes if isinstance(node, ast.Attribute) and is_private(node.attr)]
    on_self = [a for a in attributes if ast.unparse(a.value) in ("self", "cls", "super()")]
    own = {a.attr for a in on_self} | {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    assert {a.attr for a in attributes} - own - OTHERS_OWN == set()
    relative = [node for node in nodes if isinstance(node, ast.ImportFrom) and node.level and node.module]
    assert [name.name for node in relative for name in node.names if is_private(name.name)] == []

    for function in (node for node in nodes if isinstance(node, ast.FunctionDef)):
        for node in ast.walk(function):
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = getattr(node, "module", None) or node.names[0].name
                # These parts of lifebayes import PyMC, ArviZ or Bokeh.
                own_heavy = {"sampling", "pymc_prior", "server"} & set(module.split("."))
                assert module.partition(".")[0] in HEAVY or own_heavy, ast.unparse(node)


def test_a_checkout_without_symbolic_links_works(tmp_path):
    skip = shutil.ignore_patterns("__pycache__")
    for folder in LINKED:
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=skip)
    shutil.copytree(ROOT / "lifebayes", tmp_path / "lifebayes", ignore=shutil.ignore_patterns("__pycache__", *LINKED))
    for folder in LINKED:
        (tmp_path / "lifebayes" / folder).write_text(f"../{folder}")  # as git writes a link on Windows
    code = "import lifebayes as lb; lb.Model(lb.example('wingo'), 'weibull').fit('mle'); print(lb.math.__file__)"
    found = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert Path(found.stdout.strip()) == tmp_path / "likelihoods" / "math.py"
