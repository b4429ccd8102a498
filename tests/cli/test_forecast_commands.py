"""`lifebayes forecast` and `lifebayes system` give the library's numbers, in every medium."""

import json
import shlex

import openpyxl
import pytest
from cases import HERE

import lifebayes as lb
from lifebayes.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::lifebayes.LifebayesWarning")
EXAMPLES = HERE.parent / "examples"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder, seals = tmp_path_factory.mktemp("fits"), lb.read(EXAMPLES / "seals.csv", covariates="Design")
    lb.Model(lb.read(EXAMPLES / "returns.csv", warranty=12), "weibull").fit("quadrature").save(folder / "returns.nc")
    lb.Model(lb.read(EXAMPLES / "pumps.csv"), "weibull").fit("quadrature").save(folder / "pumps.nc")
    lb.Model(seals, "weibull", fixed={"shape": 2.5}, formula="life ~ Design").fit("quadrature").save(
        folder / "seals.nc"
    )
    return folder


@pytest.fixture
def run(saved, capsys, monkeypatch):
    monkeypatch.chdir(saved)

    def command(line, status=0):
        found = main(shlex.split(line.replace("examples/", shlex.quote(f"{EXAMPLES}/"))))
        printed = capsys.readouterr()
        assert found == status, printed.err
        return printed.err if status else json.loads(printed.out) if "--json" in line else printed.out

    return command


@pytest.mark.parametrize("source", ["examples/returns.csv --warranty 12", "returns.nc"])
def test_a_chart_or_its_saved_fit_gives_the_librarys_forecast(run, saved, source):
    record = run(f"forecast {source} --periods 2 --sales 900 --replace --cost 85 --spares 0.9 --back-test 2 --json")
    fit = lb.load(saved / "returns.nc")
    expected = fit.forecast([1, 2], sales={0: 900, 1: 900}, replace=True, cost=85)
    (found,) = record["forecasts"]
    assert found["periods"] == [pytest.approx(row, rel=1e-4) for row in expected.table.to_dict("records")]
    assert (found["spares"], found["warranty"]) == (expected.spares(0.9), 12)
    assert [row["observed"] for row in record["back_tests"][0]["periods"]] == [39, 37]
    assert record["answers"][0]["label"] == "Returns"


def test_the_seed_reaches_the_forecast(run, saved):
    (found,) = run("forecast pumps.nc --ends 500 --seed 7 --json")["forecasts"]
    fit = lb.load(saved / "pumps.nc")
    assert (
        found["periods"][0]["total"]
        == fit.forecast(500, seed=7).table["total"][0]
        != fit.forecast(500).table["total"][0]
    )


def test_a_file_after_json_is_not_taken_for_a_fit(capsys):
    assert main(shlex.split("demonstrate --require 'B10 >= 5' --family weibull --json plan.json")) == 2
    assert "--json takes no file name" in " ".join(capsys.readouterr().err.split())


@pytest.mark.parametrize("source", ["examples/pumps.csv", "pumps.nc", "--example wingo"])
def test_the_warranty_limits_a_forecast_from_any_source(run, source):
    record = run(f"forecast {source} --ends 500,1000,4000 --ages 0=50,3500=7 --warranty 1000 --json")
    (found,) = record["forecasts"]
    assert found["units"] == 50
    assert found["periods"][-1]["expected"] == 0 < found["periods"][0]["expected"]


def test_a_forecast_at_each_condition(run):
    record = run("forecast seals.nc --period 100 --periods 1 --ages 0=100 --use Design=New --use Design=Old --json")
    new, old = record["forecasts"]
    assert new["condition"] == {"Design": "New"}
    assert new["periods"][0]["total"] < old["periods"][0]["total"]


@pytest.mark.usefixtures("unrendered")
def test_every_medium_has_the_forecast(run, saved):
    text = run("forecast returns.nc --periods 3 --cost 85 --back-test 1 --report f.html --report f.xlsx --report f.tex")
    assert text.index("Forecast") < text.index("Back-test") < text.index("B10 life")
    assert "total cost high" in (saved / "f.html").read_text(encoding="utf-8")
    assert {"forecast.pdf", "back-test.pdf"} <= {path.name for path in (saved / "f-figures").iterdir()}
    cells = {cell for sheet in openpyxl.load_workbook(saved / "f.xlsx") for row in sheet.values for cell in row}
    assert {"total cost high", "total observed"} <= cells


def test_an_mle_says_that_it_is_too_sure(run):
    record = run("forecast examples/pumps.csv --period 500 --periods 2 --method mle --json")
    assert "plug_in_prediction" in [notice["code"] for notice in record["notices"]]


def test_a_system_gives_the_librarys_numbers(run, saved):
    line = "system 'series(p, parallel(a, b))' p=pumps.nc a=seals.nc b=seals.nc --use a:Design=New --use b:Design=Old"
    record = run(f"{line} --at 500 --require 'B10 >= 400' --seed 1 --json --report s.html")
    seals = lb.load(saved / "seals.nc")
    parts = {"p": lb.load(saved / "pumps.nc"), "a": seals.at(Design="New"), "b": seals.at(Design="Old")}
    expected = lb.system("series(p, parallel(a, b))", parts, seed=1)
    assert record["system"]["life"][0]["estimate"] == expected.estimate("reliability(500)", "absolute")
    assert record["system"]["importance"] == expected.importance(500).reset_index().to_dict("records")
    assert record["requirements"][0]["bound"] == expected.meets("B10 >= 400", 0.95).bound
    assert (saved / "s.html").read_text(encoding="utf-8").count("<img") == 4


def test_a_system_warns_beyond_a_parts_data(run):
    assert "p: The data end at" in run("system 'parallel(p, p)' p=pumps.nc --at 50000")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("forecast examples/pumps.csv", "--period 500"),
        ("forecast pumps.nc --ends 5,2", "must end after"),
        ("forecast pumps.nc --ends 5 --periods 2", "Leave out --periods"),
        ("forecast pumps.nc --ends 5 --family gamma", "Leave out --family"),
        ("forecast pumps.nc --ends 5 --back-test 1", "warranty chart"),
        ("forecast returns.nc --cost=-1", "0 or more"),
        ("forecast returns.nc --sales 100,200", "0=1200"),
        ("forecast returns.nc --spares 95", "0.95 for 95%"),
        ("forecast returns.nc --periods 1000", "1 to 400"),
        ("forecast seals.nc --ends 5", "No unit is still running at Design = "),
        ("forecast missing.nc --ends 5", "missing.nc"),
        ("system 'series(a, b)' a=pumps.nc", "no fit of that name"),
        ("system a pumps.nc", "pump=pumps.nc"),
        ("system a a=seals.nc", "--use 'a:Design=VALUE'"),
        ("system a a=seals.nc --use Design=New", "names the part first"),
        ("system a a=examples/pumps.csv", "not a fit saved"),
        ("system 'series(a, b)' a=pumps.nc b=returns.nc", "differ in unit"),
    ],
)
def test_bad_input(run, line, words):
    error = run(line, status=2)
    assert words in error
    assert "lb." not in error and "fit.at" not in error
