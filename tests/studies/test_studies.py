import csv
import io
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from cases import prior_of, reference
from laws import ONE_LINE
from scipy import stats

import lifebayes as lb
from lifebayes.documents.latex_text import latex
from lifebayes.likelihoods.replay import sample_of
from lifebayes.public.wrapper import unwrap, wrap
from lifebayes.studies import execution

DESIGN, TRUTH = lb.Design.progressive("1*8"), {"shape": 2, "scale": 1}


@pytest.mark.parametrize("case", reference("studies").values(), ids=reference("studies"))
def test_the_reference_cells(case):
    design = lb.Design.progressive(case["removed"], unseen=case.get("unseen", 0), group_size=case.get("group_size", 1))
    targets = [*case["truth"], *case["targets"]]
    table = lb.study(
        design,
        case["family"],
        case["truth"],
        prior=prior_of(case),
        targets=targets,
        level=None,
        replicates=10_000,
        seed=1,
    ).table
    assert table["failed"].max() <= 2
    for row in case["rows"]:
        ours = table.set_index(["method", "target"]).loc[row["method"].replace("exact", "quadrature"), row["target"]]
        for name in ("mean", "mse"):
            assert abs(ours[name] - row[name]) < 4 * np.hypot(ours[f"{name}_se"], row[f"{name}_se"]), (row, name)


def test_every_statistic_against_the_exponentials_exact_law():
    methods, prior = ["mle", "closed_form", "quadrature"], {"rate": lb.LogFlat()}
    result = lb.study(
        DESIGN,
        "exponential",
        {"rate": 2},
        prior=prior,
        methods=methods,
        losses="entropy:-1",
        kind="equal_tailed",
        replicates=2100,
        seed=1,
    )
    law = stats.invgamma(8, scale=16)
    z = stats.norm.ppf(0.975) / 8**0.5
    for row in result.table.to_dict("records"):
        wald = row["method"] == "mle"
        expected = {
            "mean": law.mean(),
            "bias": law.mean() - 2,
            "mse": law.var() + (law.mean() - 2) ** 2,
            "risk": law.expect(lambda x: 2 / x - np.log(2 / x) - 1),
            "coverage": np.ptp(law.cdf(2 * np.exp([-z, z]))) if wald else 0.95,
            "width": law.mean() * (2 * np.sinh(z) if wald else np.ptp(stats.gamma(8).interval(0.95)) / 8),
        }
        for name, value in expected.items():
            assert abs(row[name] - value) < 4 * row[f"{name}_se"], name
        assert row["mean_se"] == pytest.approx(law.std() / 2100**0.5, rel=0.1)
    assert np.ptp(result.table["mean"]) < 1e-4  # all three estimates are m / W, so they saw the same samples


def test_a_study_agrees_with_single_fits_of_its_samples():
    for family, truth in (("weibull", TRUTH), ("burr12", {"c": 2, "k": 2}), ("gamma", TRUTH)):
        targets = [next(iter(truth)), "reliability(0.8)"]
        result = lb.study(DESIGN, family, truth, methods="quadrature", targets=targets, replicates=6, seed=5)
        law = unwrap(lb.Family.named(family))
        batch = unwrap(DESIGN).simulate(law, law.point(truth), 1000, np.random.default_rng([5, 0, 0]))
        samples = (wrap(lb.Sample, sample_of(unwrap(DESIGN), batch, index)) for index in range(6))
        fits = [lb.Model(sample, family).fit("quadrature") for sample in samples]
        assert result.table["mean"].tolist() == pytest.approx(
            [np.mean([fit.estimate(t) for fit in fits]) for t in targets], rel=1e-4
        )
        assert result.table["width"].tolist() == pytest.approx(
            [np.mean([np.ptp(fit.interval(t)) for fit in fits]) for t in targets], rel=5e-3
        )


def test_failed_replicates_are_counted_with_their_reasons():
    row = lb.study(
        lb.Design.type1(5, 0.2), "exponential", {"rate": 1}, methods="mle", replicates=3000, seed=1
    ).table.iloc[0]
    assert row["failed"] == pytest.approx(3000 / np.e, rel=0.08)
    assert row["reasons"].startswith(f"{row['failed']} x The MLE does not exist: there are no failures")
    flat = dict.fromkeys(TRUTH, lb.LogFlat())
    table = lb.study(
        DESIGN, "weibull", TRUTH, prior=flat, methods=["lindley", "closed_form"], replicates=50, seed=1
    ).table
    assert table["failed"].tolist() == [0, 50, 50, 50]


def run(**options):
    prior = {"alpha": lb.Gamma(2, 1), "lam": lb.Gamma(2, lambda alpha: alpha)}
    targets = {"alpha": "alpha", "ratio": lambda alpha, lam: lam / alpha}
    designs = [DESIGN, lb.Design.hybrid(12, 8, 2)]
    family = ONE_LINE["generalized_inverted_exponential"]
    return lb.study(
        designs, family, {"alpha": 2, "lam": 1}, prior=prior, targets=targets, replicates=1100, seed=7, **options
    ).table


def test_one_seed_gives_one_table_however_it_is_run():
    from distributed import Client, LocalCluster

    alone = run()
    pd.testing.assert_frame_equal(run(workers=2), alone, check_exact=True)
    with ThreadPoolExecutor(3) as threads:
        pd.testing.assert_frame_equal(run(executor=threads), alone, check_exact=True)
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        pd.testing.assert_frame_equal(run(executor=client), alone, check_exact=True)


def test_a_killed_study_resumes(tmp_path, monkeypatch):
    call = (
        "lb.study(lb.Design.progressive('1*8'), 'weibull', {'shape': 2, 'scale': 1}, "
        "replicates=6000, seed=3, checkpoint=sys.argv[1])"
    )
    with subprocess.Popen([sys.executable, "-c", f"import sys, lifebayes as lb; {call}", tmp_path]) as process:
        while len(list(tmp_path.glob("chunk-*.json"))) < 2 and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    finished, done = len(list(tmp_path.glob("chunk-*.json"))), []
    assert 2 <= finished < 6
    whole = lb.study(DESIGN, "weibull", TRUTH, replicates=6000, seed=3)
    run_chunk = execution.run_chunk
    monkeypatch.setattr(execution, "run_chunk", lambda *arguments: done.append(1) or run_chunk(*arguments))
    resumed = lb.study(DESIGN, "weibull", TRUTH, replicates=6000, checkpoint=tmp_path)
    assert len(done) == 6 - finished
    pd.testing.assert_frame_equal(resumed.table, whole.table, check_exact=True)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"truth": {"shape": 3, "scale": 1}},
        {"design": lb.Design.progressive("1*7,2")},
        {"prior": {"scale": lb.Gamma(2, lambda shape: 1.01 * shape)}},
        {"targets": [lambda shape: 3 * shape]},
    ],
)
def test_a_checkpoint_of_another_study_is_refused(tmp_path, change):
    settings = {
        "design": DESIGN,
        "family": "weibull",
        "truth": TRUTH,
        "seed": 1,
        "replicates": 5,
        "checkpoint": tmp_path,
    }
    settings |= {"prior": {"scale": lb.Gamma(2, lambda shape: shape)}, "targets": [lambda shape: 2 * shape]}
    first = lb.study(**settings).table
    with pytest.raises(lb.DataError, match="another study"):
        lb.study(**settings | change)
    next(tmp_path.glob("chunk-*")).write_text("{")
    pd.testing.assert_frame_equal(lb.study(**settings).table, first)


def test_exports_keep_text_as_text(tmp_path):
    name = r"=1+1 | 50% & $x_1$ \input{a}"
    result = lb.study({name: DESIGN}, "weibull", TRUTH, replicates=20, seed=1)
    result.to_csv(tmp_path / "table.csv")
    first = next(csv.DictReader(io.StringIO((tmp_path / "table.csv").read_text())))
    assert (first["design"], float(first["mse"])) == (f"'{name}", result.table["mse"][0])
    assert f"{latex(result.table['design'][0])} & shape & " in result.to_latex()
    assert r"\input" not in result.to_latex() and "$" not in result.to_latex()
    header, _, row, *_ = result.to_markdown().splitlines()
    assert header == "| design | target | mle | quadrature |"
    assert row.replace(r"\|", "").count("|") == 5
    assert f"{result.table['mean'][0]:.4g} ({result.table['mse'][0]:.4g})" in row


def test_a_plot_of_more_methods_than_colours():
    from matplotlib.figure import Figure

    methods = ["mle", "mps", "amle", "bias_corrected", "closed_form", "lindley", "lindley_mode", "tierney_kadane"]
    methods += ["quadrature", "importance"]
    settings = {"prior": {"rate": lb.Gamma(1, 1)}, "methods": methods, "replicates": 3, "seed": 1}
    study = lb.study(lb.Design.type2(10, 8), "exponential", {"rate": 1}, **settings)
    assert lb.plots.study(study, ax=Figure().add_subplot()).get_legend_handles_labels()[1] == methods


def test_a_greek_parameter_is_one_that_latex_can_read():
    study = lb.study(lb.Design.type2(10, 8), "S(t) = exp(-λ t)", {"λ": 1}, methods="mle", replicates=3, seed=1)
    assert study.to_latex().isascii()
    assert r"& \ensuremath{\lambda} &" in study.to_latex()


def test_subscripts_and_minus_signs_are_ones_that_latex_can_read():
    designs = {"T\u2081 \u2212 5": lb.Design.type2(9, 4)}
    text = lb.study(designs, "exponential", {"rate": 1}, methods="mle", replicates=4, seed=1).to_latex()
    assert text.isascii()
    assert r"T\textsubscript{1} \ensuremath{{-}} 5" in text
