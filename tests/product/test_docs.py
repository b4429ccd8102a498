"""Run the code in the README, the manual and the notebooks."""

import re
import shlex
import shutil

import nbclient
import nbformat
import pytest
from cases import HERE
from matplotlib import pyplot

import lifebayes as lb
from lifebayes.cli.main import main
from lifebayes.likelihoods.families.builtin import registry

ROOT = HERE.parent
PAGES = {page.name: page.read_text(encoding="utf-8") for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))}
BLOCKS = {name: re.findall(r"```(python|sh)\n(.*?)```", text, re.DOTALL) for name, text in PAGES.items()}


@pytest.mark.xdist_group("nuts-weibull")
@pytest.mark.parametrize("page", sorted(name for name, blocks in BLOCKS.items() if blocks))
def test_the_code_on_a_page_runs(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in BLOCKS[page]:
        if language == "python":
            exec(compile(code, page, "exec"), names)
            for expression, shown in re.findall(r"(?m)^(\S.*?)  # -> ([\d.]+)$", code):
                assert eval(expression, names) == pytest.approx(float(shown), abs=10.0 ** -len(shown.partition(".")[2]))
            continue
        for line in code.replace("\\\n", " ").splitlines():
            if line.startswith("lifebayes "):
                assert main(shlex.split(line, comments=True)[1:]) == 0, line
    pyplot.close("all")


@pytest.mark.parametrize("name", ["interactive_fit", "new_distribution", "accelerated_test"])
def test_a_notebook_runs(name, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(ROOT / "examples" / f"{name}.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=600).execute()
    kinds = {kind for cell in notebook.cells for output in cell.get("outputs", ()) for kind in output.get("data", ())}
    assert {"image/png", "text/html"} <= kinds


def test_the_manual_covers_the_public_interface():
    """Classes' members are in the built reference, where docs/hooks.py looks for each."""
    names = {*lb.__all__, *lb.plots.__all__, *lb.math.__all__}
    assert sorted(name for name in names if not re.search(rf"[`.]{name}\b", PAGES["api.md"])) == []
    assert all(f"`{name}`" in PAGES["families.md"] for name in registry())


def test_the_reference_and_the_gallery_are_whole():
    pages = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs" / "reference").glob("*.md"))
    assert set(re.findall(r"(?m)^::: lifebayes\.(\w+)", pages)) == {*lb.__all__, "plots"} - {"__version__"}
    assert sorted(re.findall(r"lb\.plots\.(\w+)\(", PAGES["gallery.md"])) == sorted(lb.plots.__all__)


def test_every_page_can_be_found():
    navigation = (ROOT / "mkdocs.yml").read_text(encoding="utf-8")
    for name in PAGES.keys() - {"README.md", "index.md"}:
        assert f"- {name}" in navigation
        assert f"(docs/{name})" in PAGES["README.md"]


def test_the_columns_of_a_comparison_are_listed():
    columns = lb.compare(lb.example("wingo"), ["weibull", "exponential"]).columns
    assert [name for name in columns if f"`{name}`" not in PAGES["api.md"]] == []


def test_links_lead_somewhere():
    for name, text in PAGES.items():
        for target in re.findall(r"\]\(([^)#]+)", text):
            assert (ROOT / ("" if name == "README.md" else "docs") / target).exists(), (name, target)
