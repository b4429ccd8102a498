"""Run the code in the README, the manual and the notebooks."""

import re
import runpy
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
BLOCKS = {name: re.findall(r"```(python|sh|text)\n(.*?)```", text, re.DOTALL) for name, text in PAGES.items()}
WITH_PRINTOUTS = ("README.md", "tutorial.md")  # each of their text blocks is part of what the last command printed
NOTEBOOKS = ("interactive_fit", "new_distribution", "accelerated_test", "bayesian_workflow")
SAMPLED = re.compile(r"(?m)^(  \S+ .*\[\d\].*?) +([\d.]+) +([\d.]+)$")  # a cross-check's row ends with the two samplers


def steady_words(printout):
    """Without the digits that depend on the draws, which differ between versions of the libraries."""
    without_diagnostics = re.sub(r"(R-hat|ESS) [\d.,]*\d", r"\1", printout)
    return " ".join(SAMPLED.sub(r"\1", without_diagnostics).split())


def sampled_means(printout):
    return [float(mean) for _, *means in SAMPLED.findall(printout) for mean in means]


def check_printout(shown, printed):
    assert steady_words(shown) in steady_words(printed)
    if sampled_means(shown):
        assert sampled_means(shown) == pytest.approx(sampled_means(printed), rel=0.03)  # six Monte Carlo errors


@pytest.mark.xdist_group("nuts-weibull")
@pytest.mark.parametrize("page", sorted(name for name, blocks in BLOCKS.items() if blocks))
def test_the_code_on_a_page_runs(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")
    names, printed = {}, ""
    for language, code in BLOCKS[page]:
        if language == "python":
            exec(compile(code, page, "exec"), names)
            for expression, shown in re.findall(r"(?m)^(\S.*?)  # -> (-?[\d.]+)$", code):
                assert eval(expression, names) == pytest.approx(float(shown), abs=10.0 ** -len(shown.partition(".")[2]))
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("lifebayes "):
                    assert main(shlex.split(line, comments=True)[1:]) == 0, line
                    printed = capsys.readouterr().out
        elif page in WITH_PRINTOUTS:
            check_printout(code, printed)
    pyplot.close("all")


@pytest.mark.xdist_group("nuts-weibull")
def test_the_tutorial_explains_the_whole_printout(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "120")
    assert main(["fit", str(ROOT / "examples" / "pumps.csv"), "--seed", "1"]) == 0
    shown = "".join(code for language, code in BLOCKS["tutorial.md"] if language == "text")
    assert steady_words(shown).startswith(steady_words(capsys.readouterr().out))


def test_every_declared_notice_is_listed():
    tables = runpy.run_path(str(ROOT / "docs" / "notice_table.py"))["notice_tables"]()
    paths = [path for top in ("likelihoods", "models", "analytic", "lifebayes") for path in (ROOT / top).rglob("*.py")]
    source = "".join(path.read_text(encoding="utf-8") for path in paths)
    declared = set(re.findall(r'= (?:note|warning|refusal)\(\s*"(\w+)"', source))
    assert "few_failures" in declared
    assert declared <= set(re.findall(r"(?m)^\| `(\w+)` \| \S", tables))


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_shows_its_output(name):
    path = ROOT / "examples" / f"{name}.ipynb"
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert all(cell.outputs for cell in cells)
    assert not re.search(r"site-packages|ipykernel_|/(tmp|home|Users)/", path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", NOTEBOOKS)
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
        assert f"({name})" in PAGES["index.md"]


def test_the_columns_of_a_comparison_are_listed():
    columns = lb.compare(lb.example("wingo"), ["weibull", "exponential"]).columns
    assert [name for name in columns if f"`{name}`" not in PAGES["api.md"]] == []


def test_links_lead_somewhere():
    for name, text in PAGES.items():
        for target in re.findall(r"\]\(([^)#]+)", text):
            assert (ROOT / ("" if name == "README.md" else "docs") / target).exists(), (name, target)
