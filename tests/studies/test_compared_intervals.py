"""A study's intervals side by side, against exact results and against single fits."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import lifebayes as lb
from lifebayes.cli.main import main
from lifebayes.likelihoods.errors import collecting
from lifebayes.public.wrapper import wrap
from lifebayes.studies import execution
from lifebayes.studies.chunks import Experiment

CLASSICAL = ["normal", "wald", "profile", "bootstrap", "bootstrap_t"]
ALL = [*CLASSICAL, "hpd", "equal_tailed"]
M, Z = 4, stats.norm.ppf(0.95)
PIVOT = stats.gamma(M, scale=1 / M)  # the true rate over its MLE, under Type-II censoring
EXPONENTIAL = (lb.Design.type2(10, M), "exponential", {"rate": 1})
WEIBULL = {"shape": 2, "scale": 1}


def exact_ends(kind):
    """Of a 90% interval for the rate, as multiples of the MLE."""
    low, high = PIVOT.ppf([0.05, 0.95])
    if kind == "profile":
        return [optimize.brentq(lambda x: 2 * M * (x - 1 - np.log(x)) - Z**2, *side) for side in ((0.01, 1), (1, 9))]
    if kind == "hpd":
        below = optimize.minimize_scalar(lambda p: PIVOT.ppf(p + 0.9) - PIVOT.ppf(p), bounds=(0, 0.1)).x
        return PIVOT.ppf([below, below + 0.9])
    half = Z / np.sqrt(M)
    ends = {"normal": (1 - half, 1 + half), "wald": np.exp([-half, half]), "bootstrap": (1 / high, 1 / low)}
    return ends.get(kind, (low, high))


@pytest.mark.parametrize(
    ("kinds", "replicates", "tolerance"),
    [
        (["normal", "wald", "hpd", "equal_tailed"], 10_000, 3e-3),
        (["profile"], 24, 1e-5),
        (["bootstrap", "bootstrap_t"], 200, 0.025),
    ],
)
def test_length_and_coverage_are_those_of_the_exponentials_pivot(kinds, replicates, tolerance):
    settings = {"prior": {"rate": lb.LogFlat()}, "level": 0.9, "replays": 400, "seed": 1}
    table = lb.study(*EXPONENTIAL, intervals=kinds, replicates=replicates, **settings).table.set_index("interval")
    for kind in kinds:
        low, high = exact_ends(kind)
        coverage, row = PIVOT.cdf(high) - PIVOT.cdf(low), table.loc[kind]
        assert row["width"] / table["mean"].iloc[0] == pytest.approx(high - low, rel=tolerance), kind
        assert abs(row["coverage"] - coverage) < 3.5 * np.sqrt(coverage * (1 - coverage) / replicates), kind
        assert row["interval_failed"] == 0


TWO_VOLTAGES = lb.Design.combine([lb.Design.type2(8, 6)] * 2, volts=[1, 2])
CASES = {
    "timed": (lb.Design.type1(12, 0.5), "weibull", WEIBULL, None, "mle", ["shape", "reliability(0.4)"]),
    "spacings": (lb.Design.progressive("1*6"), "weibull", WEIBULL, None, "mps", ["B10"]),
    "removals": (lb.Design.binomial(20, 8, 0.3), "exponential", {"rate": 1}, None, "mle", ["rate", "p"]),
    "repairs": (lb.Design.repairs([2, 3]), "weibull", WEIBULL, None, "mle", ["shape"]),
    "threshold": (lb.Design.complete(9), "shifted(exponential)", {"rate": 1, "threshold": 2}, None, "mle", None),
    "regression": (
        TWO_VOLTAGES,
        "exponential",
        {"rate": 1, "life[volts]": -1},
        "life ~ volts",
        "mle",
        ["B10 at volts=0.5"],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_each_interval_is_the_one_that_a_single_fit_gives(case, monkeypatch):
    design, family, truth, formula, method, targets = CASES[case]
    samples, sample, size = [], Experiment.sample, 6 if case == "timed" else 2

    def kept(experiment, index, surveys, member):
        samples.append((sample(experiment, index, surveys, member), experiment.bootstrap_seed(index, member)))
        return samples[-1][0]

    monkeypatch.setattr(Experiment, "sample", kept)
    settings = {"formula": formula, "methods": method, "targets": targets, "replays": 40, "seed": 5}
    table = lb.study(design, family, truth, intervals=CLASSICAL, replicates=size, **settings).table
    assert len(samples) == size
    for row in table.itertuples():
        ends = []
        for drawn, seed in samples:
            try:
                with collecting():
                    fit = lb.Model(wrap(lb.Sample, drawn), family, formula=formula).fit(method)
                    ends.append(fit.interval(row.target, kind=row.interval, replicates=40, seed=seed))
            except lb.EstimateError:
                continue
        assert row.interval_failed == size - len(ends), row
        assert bool(row.reasons) == bool(row.interval_failed)
        if ends:
            assert row.width == pytest.approx(np.mean(np.diff(ends)), rel=1e-4), row
            assert row.coverage == pytest.approx(np.mean([low <= row.truth <= high for low, high in ends])), row
    assert table["interval_failed"].any() == (case in ("timed", "threshold"))


def test_the_normal_interval_of_a_fit_warns_when_it_leaves_the_range():
    fit = lb.Model(lb.Sample.complete([1, 3]), "exponential").fit("mle")
    with collecting() as found:
        assert fit.interval("mean", 0.5, "normal") == pytest.approx(stats.norm.interval(0.5, 2, np.sqrt(2)))
        assert not found
        assert fit.interval("mean", 0.95, "normal") == pytest.approx(stats.norm.interval(0.95, 2, np.sqrt(2)))
    assert [each.code for each in found] == ["interval_out_of_range"]


SHORT = (lb.Design.type1(10, 0.25), "exponential", {"rate": 1})
MIXED = {"methods": ["mle", "lindley", "quadrature"], "losses": ["squared", "linex:1"], "replicates": 20, "seed": 2}
COMPARED = {"intervals": ["bootstrap_t", "normal", "wald"], "replays": 50}


@pytest.fixture(scope="module")
def compared():
    return lb.study(*SHORT, **MIXED, **COMPARED)


def test_comparing_intervals_changes_no_other_number(compared):
    plain, table = lb.study(*SHORT, **MIXED).table, compared.table
    assert "interval" not in plain
    assert list(table["interval"]) == [*COMPARED["intervals"] * 2, "", "", "hpd", "hpd"]
    usual = table[table["interval"].isin(["wald", "", "hpd"])].drop(columns="interval").reset_index(drop=True)
    pd.testing.assert_frame_equal(usual, plain, rtol=1e-3)


def test_replicates_without_an_interval_are_counted_in_every_table(compared):
    row = compared.table.iloc[0]
    assert row["interval_failed"] > row["failed"] > 0
    assert row["reasons"].counted.total() == row["interval_failed"]
    assert "too many for a bootstrap" in " ".join(repr(compared).split())
    heading, _, cells, *_ = compared.to_markdown(statistics=["coverage", "width"]).splitlines()
    assert heading.split(" | ")[2] == r"mle squared bootstrap\_t"
    assert cells.split(" | ")[2].endswith(rf"\[{row['interval_failed']}\]")
    assert compared.to_markdown().splitlines()[0].count("mle") == 2


def test_the_table_is_the_same_on_workers_and_from_a_checkpoint(compared, tmp_path, monkeypatch):
    with ThreadPoolExecutor(2) as pool:
        apart = lb.study(*SHORT, **MIXED, **COMPARED, executor=pool, checkpoint=tmp_path)
    pd.testing.assert_frame_equal(apart.table, compared.table, check_exact=True)
    assert json.loads((tmp_path / "study.json").read_text())["lifebayes_checkpoint"] == 3
    (tmp_path / "chunk-0-8-16.json").unlink()
    ran, run_chunk = [], execution.run_chunk
    monkeypatch.setattr(execution, "run_chunk", lambda *arguments: ran.append(1) or run_chunk(*arguments))
    resumed = lb.study(*SHORT, **MIXED, **COMPARED, checkpoint=tmp_path)
    pd.testing.assert_frame_equal(resumed.table, compared.table, check_exact=True)
    assert len(ran) == 1
    for changed, name in (({"replays": 60}, "replays"), ({"intervals": ["bootstrap"]}, "intervals")):
        with pytest.raises(lb.DataError, match=f"differs in {name}"):
            lb.study(*SHORT, **MIXED, **COMPARED | changed, checkpoint=tmp_path)


def test_a_bootstrap_does_not_depend_on_the_chunks(compared, monkeypatch):
    monkeypatch.setattr(Experiment, "needs_single_fits", False)
    whole = lb.study(*SHORT, **MIXED | {"methods": "mle"}, **COMPARED).table
    pd.testing.assert_frame_equal(whole, compared.table[:6], rtol=1e-6)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"intervals": ["boostrap"]}, "Did you mean 'bootstrap'"),
        ({"intervals": [["wald"]]}, "Unknown interval"),
        ({"intervals": []}, "is empty"),
        ({"intervals": "hpd", "methods": "mle"}, "None of the methods gives the hpd interval.*quadrature"),
        ({"intervals": "profile", "methods": "lindley"}, "mps, mle"),
        ({"intervals": "wald", "level": None}, "needs a level"),
        ({"intervals": "hpd", "kind": "equal_tailed"}, "drop kind"),
        ({"intervals": "bootstrap", "replays": 3}, "replays"),
    ],
)
def test_intervals_that_cannot_be_compared_are_refused(settings, words):
    with pytest.raises(lb.DataError, match=words):
        lb.study(*EXPONENTIAL, **settings)


def test_the_command_compares_intervals(tmp_path, capsys):
    spec, out = tmp_path / "study.toml", tmp_path / "table.md"
    lines = ['family = "exponential"', "truth = {rate = 1}", f"intervals = {ALL}", "replays = 30", "replicates = 3"]
    spec.write_text("\n".join([*lines, "[[design]]", 'removed = "1*5"']))
    main(["study", str(spec), "--json", "--quiet", "--markdown", str(out)])
    assert [row["interval"] for row in json.loads(capsys.readouterr().out)["table"]] == ALL
    assert "Mean (mse)" in out.read_text()
    assert "| mle profile |" in out.read_text()
