"""Each medium carries the same numbers and notices, for every kind of model."""

import html
import json
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import openpyxl
import pytest
from cases import HERE

import lifebayes as lb
from lifebayes.cli.main import main
from lifebayes.documents import media
from lifebayes.documents.latex_text import latex

pytestmark = pytest.mark.filterwarnings("ignore::lifebayes.LifebayesWarning")
FILES = {
    "few.csv": "Hours,Status,Count\n4100,F,1\n5600,F,1\n6000,S,28\n",
    "none.csv": "Hours,Status,Count\n6000,S,12\n",
    "log.csv": "Truck,Hours,Status\nA,690,F\nA,740,F\nA,900,S\n"
    "B,375,F\nB,860,F\nB,970,F\nB,1040,F\nB,1100,S\nC,300,S\n",
    "lots.csv": "Hours,Lot\n"
    + "".join(f"{t * k},{lot}\n" for t in (4, 9, 13, 26) for lot, k in zip("abc", (1, 2, 3), strict=True)),
    "hostile.csv": "Hours,Mode\n"
    + "".join(f"{t},{mode}\n" for t, mode in zip(range(3, 15), ["@SUM(1)", "<b>$5_%"] * 6, strict=True)),
}
OVEN = "oven.csv --family lognormal --formula 'life ~ arrhenius(DegreesC)'"
KINDS = {
    "plain": "few.csv --level 0.9 --at 7000 --method mle,lindley,quadrature --loss linex:0.001 --risk --sensitivity "
    "--interval profile --goodness-of-fit --prior 'shape=between(1.5, 3)'",
    "no failures": "none.csv --method mle,quadrature",
    "decisions": "pumps.csv --method quadrature --require 'B10 >= 1200' --require 'hazard(4000) <= 1e-5' "
    "--replace-costs planned=1,failure=6",
    "regression": f"{OVEN} --method mle",
    "regression at use": f"{OVEN} --use DegreesC=40 --use DegreesC=90 --target B99 --method mle,quadrature",
    "two groups": "seals.csv --groups Design --at 500 --method quadrature",
    "batches": "lots.csv --family exponential --formula 'life ~ (1 | Lot)' --method importance",
    "causes": "hostile.csv --cause Mode --family exponential --method mle,quadrature",
    "limited": "pumps.csv --family limited(exponential) --method quadrature",
    "mixture": "pumps.csv --family 'mixture(exponential, exponential)' --draws 2000",
    "threshold": "pumps.csv --family shifted(weibull) --method mps,mle",
    "repairs": "log.csv --system Truck --method mle,quadrature --replace-costs planned=5,failure=1",
    "typed": "pumps.csv --family 'S(t) = exp(-(t/s)^b)' --method tierney_kadane",
}
NUMBER = r"(?<![\w.\[])\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?(?![\w\]])"


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    shutil.copytree(HERE.parent / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")

    def run(line):
        status = main(["fit", *shlex.split(line), "--seed", "1"])
        return status, *capsys.readouterr()

    return run


def squeezed(text):
    return " ".join(text.split())


def words_of(page):
    return squeezed(html.unescape(re.sub(r"(?s)<style>.*?</style>|<[^>]*>", " ", page)))


def rows_of(path):
    return [[cell for cell in row if cell.value is not None] for sheet in openpyxl.load_workbook(path) for row in sheet]


def without_conditions(record):
    return [value for key, value in record.items() if key != "condition"]


def numbers_in(value):
    if isinstance(value, dict | list):
        return [
            x for each in (without_conditions(value) if isinstance(value, dict) else value) for x in numbers_in(each)
        ]
    return [value] if isinstance(value, float) else []


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.usefixtures("undrawn")
def test_each_medium_carries_the_same_numbers_and_notices(kind, fit):
    reports = " ".join(f"--report out.{suffix}" for suffix in ("json", "html", "xlsx", "tex", "txt"))
    _, brief, _ = fit(f"{KINDS[kind]} {reports}")
    record, rows = json.loads(Path("out.json").read_text()), rows_of("out.xlsx")
    full, page, tex = Path("out.txt").read_text(), words_of(Path("out.html").read_text()), Path("out.tex").read_text()
    texts = squeezed(" ".join(cell.value for row in rows for cell in row if cell.data_type == "s"))
    assert not [cell for row in rows for cell in row if cell.data_type == "f"]

    assert record["warnings"] == [each["text"] for each in record["notices"] if each["severity"] == "warning"]
    for notice in record["notices"]:
        assert notice["code"] != "uncoded"
        assert all(notice["text"] in medium for medium in (squeezed(brief), page, texts)), notice
        assert latex(notice["text"]) in tex
    assert not re.search(r"\blb\.\w|\b(fit|model|Sample)\.\w+\(", full)

    # The workbook and the JSON hold numbers in full, and the other three print the same digits as each other.
    held = [cell.value for row in rows for cell in row if cell.data_type == "n"]
    published = [record.get(key, []) for key in record.keys() - {"formula_checks", "level", "fixed", "fits"}]
    published += [[each.get("summary", []), each.get("risks", [])] for each in record["fits"].values()]
    assert numbers_in(published)
    assert [x for x in numbers_in(published) if pytest.approx(x, rel=1e-14) not in held] == []
    printed = set(re.findall(NUMBER, full))
    assert set(re.findall(NUMBER, brief)) <= printed
    assert printed - set(re.findall(NUMBER, page)) == set()
    assert {number for number in printed if number not in tex.replace(r"\allowbreak{}", "")} == set()
    for answer in record["answers"]:
        for number in numbers_in(answer):
            shown = [float(text.replace(",", "")) for text in re.findall(NUMBER, brief)]
            assert any(pytest.approx(abs(number) * scale, rel=0.006, abs=0.051) in shown for scale in (1, 100))


PRINTOUTS = {
    "pumps": "pumps.csv --at 2000 --method mle,quadrature",
    "few-failures": "few.csv --level 0.9 --prior 'shape=between(1.5, 3)' --method quadrature",
    "no-failures": "none.csv --fixed shape=2 --method quadrature",
    "oven": KINDS["regression at use"].replace(" --use DegreesC=90 --target B99", ""),
    "gearboxes": "gearboxes.csv --cause Mode --method mle --details",
}


@pytest.mark.parametrize("name", PRINTOUTS)
def test_a_whole_printout(name, fit):
    """To accept a change, copy what this prints over the file."""
    printed = fit(PRINTOUTS[name])[1].partition("  Versions")[0]
    print(printed, end="")
    assert printed == (HERE / "analysis" / "printouts" / f"{name}.txt").read_text(encoding="utf-8")


@pytest.mark.xdist_group("nuts-weibull")
@pytest.mark.parametrize("data", ["pumps.csv", "few.csv --level 0.9", "none.csv"])
def test_the_default_fit_is_short_and_answers_first(data, fit):
    lines = fit(data)[1].splitlines()
    assert len(lines) <= 50
    assert any("B10 life" in line for line in lines[:15])
    assert [line for line in lines if line[:1].isalpha()][:3] == ["Input", "Answer", "Warnings"]
    assert "quantile(" not in " ".join(lines)


def test_the_library_gives_the_commands_answer_and_warnings(fit):
    record = json.loads(fit("few.csv --method quadrature --json")[1])
    (answer,) = re.findall(r"B10 life +(.*?\))", fit("few.csv --method quadrature")[1])
    for method in ("quadrature", "importance", "lindley_mode"):
        fitted = lb.Model(lb.read("few.csv"), "weibull").fit(method, seed=1)
        assert answer in repr(fitted) and answer in fitted._repr_html_()
        assert "--" not in repr(fitted)
    exact = lb.Model(lb.read("few.csv"), "weibull").fit("quadrature")
    codes = {each.code for each in exact.warnings}
    assert {"few_failures"} <= codes <= {each["code"] for each in record["notices"]}
    assert all(
        squeezed(each["text"]) in squeezed(repr(exact)) for each in record["notices"] if "--" not in each["text"]
    )
    assert "beyond_the_data" in [each["code"] for each in record["notices"]]
    assert [record["answers"][0][end] for end in ("low", "high")] == list(exact.interval("B10", kind="equal_tailed"))


def test_one_output_that_fails_does_not_cost_the_others(fit, monkeypatch):
    def broken(*arguments):
        raise RuntimeError("no ink")

    monkeypatch.setattr("lifebayes.cli.fit.save", broken)
    monkeypatch.setitem(media._WRITERS, ".tex", broken)
    status, out, err = fit("pumps.csv --method mle --save f.nc --report a.tex --report b.txt --json")
    assert (status, err.count("no ink"), json.loads(out)["written"]) == (2, 2, {"report": "b.txt", "all": ["b.txt"]})
    assert "B10 life" in Path("b.txt").read_text()


def test_a_refusal_has_its_code_for_a_program(fit):
    status, out, err = fit("pumps.csv --family weibul --json")
    assert (status, out) == (2, "") and err.endswith(". [unknown_name]\n")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
def test_the_latex_report_compiles_with_its_pictures(fit):
    assert fit("hostile.csv --cause Mode --family exponential --method mle --report 'a b%.tex' --report a.xlsx")[0] == 0
    Path("a b%.tex").rename("a.tex")
    subprocess.run(["pdflatex", "-halt-on-error", "-interaction=batchmode", "a.tex"], check=True, capture_output=True)
    pictures = len(list(Path("a+20b+25-figures").glob("*.pdf")))
    assert pictures == Path("a.tex").read_text().count("includegraphics") > 3
    assert sum(len(sheet._images) for sheet in openpyxl.load_workbook("a.xlsx")) == pictures


@pytest.mark.usefixtures("unrendered")
def test_a_workbook_keeps_users_text_as_text(tmp_path):
    lb.Model(lb.example("wingo"), "exponential").fit("lindley").report(tmp_path / "a.xlsx", title="=1+1\x07")
    title = rows_of(tmp_path / "a.xlsx")[0][0]
    assert (title.value, title.data_type) == ("=1+1\\x07", "s")


def test_the_advice_on_a_poor_fit_reaches_the_library_and_a_paper(fit):
    times = [*range(1, 16), *range(1000, 1030)]
    assert "poor_fit" in [each.code for each in lb.Model(lb.Sample.complete(times), "weibull").fit("mle").warnings]
    Path("two.csv").write_text("Hours\n" + "".join(f"{t}\n" for t in times))
    Path("two.toml").write_text(
        'family = "weibull"\nmethods = ["mle"]\n[data]\nfile = "two.csv"\nnuts = false\nreplays = 99\nrivals = []\n'
    )
    assert main(["paper", "two.toml", "--out", "paper", "--quiet"]) == 0
    page = Path("paper/results.html").read_text(encoding="utf-8")
    assert page.index("B10 life") < page.index('data-code="poor_fit"') < page.index("<h2>Setting")


def test_a_missing_folder_costs_only_its_own_report(fit):
    status, out, err = fit("pumps.csv --method mle --report nowhere/a.txt --save fit.nc")
    assert (status, "nowhere" in err, "B10 life" in out, lb.load("fit.nc").method) == (2, True, True, "mle")


def test_the_verdict_does_not_disown_an_exact_answer(fit):
    assert not re.search(r"(No answer|Not confirmed).*: .*quadrature", fit("none.csv --method mle,quadrature")[1])
