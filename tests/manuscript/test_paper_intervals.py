"""A paper whose simulation compares intervals."""

import csv

import pytest

import lifebayes as lb
from lifebayes.cli.main import main

SPEC = """
family = "exponential"
truth = { rate = 1 }
methods = ["mle", "quadrature"]
intervals = ["normal", "bootstrap_t", "hpd", "equal_tailed"]
replays = 40
replicates = 12
seed = 2
plan = false
[priors.firm]
rate = "gamma(2, 1)"
[e_bayes.wide]
rate.rate = "uniform(0, 4)"
[[design]]
type = "type1"
n = 10
end = 0.25
"""
KINDS = ["normal", "bootstrap_t", "hpd", "equal_tailed"]


def run(folder, spec):
    (folder / "spec.toml").write_text(spec)
    return main(["paper", str(folder / "spec.toml"), "--out", str(folder / "out"), "--quiet"])


def sheet(folder, name):
    return list(csv.DictReader((folder / "out" / "csv" / f"{name}.csv").read_text("utf-8-sig").splitlines()))


@pytest.fixture(scope="module")
def study():
    settings = {"prior": {"rate": "gamma(2, 1)"}, "intervals": KINDS, "replays": 40, "replicates": 12, "seed": 2}
    return lb.study(lb.Design.type1(10, 0.25), "exponential", {"rate": 1}, **settings)


def test_the_tables_are_the_studys(study, tmp_path):
    assert run(tmp_path, SPEC) == 0
    rows, table = sheet(tmp_path, "simulation-intervals"), study.table
    assert [row["Interval"] for row in rows] == ["Normal", "Bootstrap-t", "HPD", "Equal-tailed"]
    for title, statistic in (("Coverage", "coverage"), ("Width", "width")):
        column = next(name for name in rows[0] if name.endswith(title))
        assert [float(row[column]) for row in rows] == pytest.approx(list(table[statistic]))
    assert len(sheet(tmp_path, "simulation-estimates")) == 3
    assert [row["interval"] for row in sheet(tmp_path, "simulation-all")] == [*KINDS, ""]
    failures = {row["Result"]: row["rate"] for row in sheet(tmp_path, "simulation-failures")}
    assert int(failures["Bootstrap-t interval"]) == table["interval_failed"][1] > 0


def test_a_plot_has_a_series_for_each_interval_only_where_it_matters(study):
    def labels(statistic):
        return lb.plots.study(study, statistic).get_legend_handles_labels()[1]

    assert labels("coverage") == ["mle normal", "mle bootstrap_t", "quadrature hpd", "quadrature equal_tailed"]
    assert labels("rmse") == ["mle", "quadrature"]


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (SPEC.replace('["mle", "quadrature"]', '["quadrature"]'), "None of the methods gives the normal interval"),
        ('family = "exponential"\nintervals = ["wald"]\n[data]\nexample = "wingo"\n', "Put it under [data]"),
    ],
)
def test_intervals_that_would_be_ignored_are_refused(spec, words, tmp_path, capsys):
    assert run(tmp_path, spec) != 0
    assert words in capsys.readouterr().err
