"""A paper's data under each scheme, its diagnostics of NUTS, and its bibliography."""

import csv
import re
import shutil
import subprocess

import numpy as np
import pytest

import lifebayes as lb
from lifebayes.cli.main import main
from lifebayes.cli.paper_spec import read_spec
from lifebayes.documents import latex
from lifebayes.documents.document import Document, Section
from lifebayes.manuscript import works

TIMES = [1.2, 2.5, 3.1, 4.4, 6.0, 7.3]
ALONE = "Hours\n" + "".join(f"{time}\n" for time in TIMES)
ADAPTIVE = 'type = "adaptive"\nremoved = "1*6"\nend = 3'
TWO = "Hours,g\n" + "".join(f"{time},x\n{time / 2},y\n" for time in TIMES)
BOTH = """type = "combine"
g = ["x", "y"]
designs = [{type = "adaptive", removed = "1*6", end = 3}, {type = "type2", n = 8, m = 6}]"""
JOINT = "Time,Group,Removed x,Removed y\n1.3,y,1,1\n1.9,x,0,2\n2.2,y,2,0\n2.6,y,4,1\n"
INSPECTED = "Lower,Upper,Count\n0,1,2\n1,2,3\n1,,4\n2,,1\n"
needs_bibtex = pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("bibtex")), reason="TeX is missing")


def with_removals(*removed):
    return "Hours,Removed\n" + "".join(f"{time},{count}\n" for time, count in zip(TIMES, removed, strict=True))


def written(folder, content, design, top="", data=""):
    """`content` is a file's, or else the times themselves."""
    source = 'file = "lives.csv"' if isinstance(content, str) else f"times = {content}"
    (folder / "lives.csv").write_text(str(content))
    design = design and f"[data.design]\n{design}"
    (folder / "spec.toml").write_text(f'family = "exponential"\n{top}\n[data]\n{source}\n{data}\n{design}\n')
    return str(folder / "spec.toml")


def sample_of(*arguments):
    return read_spec(written(*arguments), {}, 1).analysis.problem.sample


@pytest.mark.parametrize(
    ("content", "design", "expected"),
    [
        *((each, ADAPTIVE, lb.Sample.adaptive(TIMES, "1*6", 3)) for each in (ALONE, TIMES)),
        (with_removals(1, 1, 1, 1, 1, 1), ADAPTIVE, lb.Sample.adaptive(TIMES, "1*6", 3)),
        (with_removals(1, 1, 0, 0, 0, 4), ADAPTIVE, lb.Sample.adaptive(TIMES, "1*6", 3)),
        (ALONE, 'type = "type1"\nn = 9\nend = 8', lb.Sample.type1(TIMES, 9, 8)),
        (ALONE, 'type = "hybrid"\nn = 9\nm = 4\nend = 8\nkind = 2', lb.Sample.hybrid(TIMES, 9, 4, 8, kind=2)),
        (ALONE, 'type = "progressive_hybrid"\nremoved = "1*8"\nend = 8', lb.Sample.progressive_hybrid(TIMES, "1*8", 8)),
        (ALONE, 'removed = "1*6"\ngroup_size = 3', lb.Sample.progressive(TIMES, "1*6", group_size=3)),
        (ALONE, 'type = "right_truncated"\nn = 6\nlimit = 8', lb.Sample.right_truncated(TIMES, 8)),
        (
            with_removals(2, 1, 0, 0, 0, 1),
            'type = "binomial"\nn = 10\nm = 6\np = 0.5',
            lb.Sample.progressive(TIMES, "2,1,0,0,0,1", binomial=True),
        ),
        (
            INSPECTED,
            'type = "progressive_interval"\nn = 10\ninspections = [1, 2]\nremoved = [4, 0]',
            lb.Sample.progressive_interval([1, 2], [2, 3], [4, 1]),
        ),
        (TIMES[::-1], 'type = "records"\nlower = true', lb.Sample.records(TIMES[::-1], lower=True)),
    ],
)
def test_each_scheme_gives_the_sample_that_python_would(tmp_path, content, design, expected):
    found = sample_of(tmp_path, content, design)
    for name in ("lower", "upper", "count"):
        assert np.array_equal(getattr(found, name), getattr(expected, name))
    assert repr(found.design).split(",")[:2] == repr(expected.design).split(",")[:2]


def test_causes_groups_and_steps(tmp_path):
    with_causes = "Hours,Cause\n" + "".join(f"{time},{cause}\n" for time, cause in zip(TIMES, "abbaab", strict=True))
    found = sample_of(tmp_path, with_causes, ADAPTIVE, "", 'cause = "Cause"\nrivals = []')
    assert list(found.cause[found.lower == found.upper]) == list("abbaab")
    assert sample_of(tmp_path, TWO, BOTH, 'formula = "life ~ g"').units == 12 + 8
    joint = 'type = "joint"\nn = {x = 8, y = 7}\nremoved = "2,2,2,5"'
    assert sample_of(tmp_path, JOINT, joint, 'formula = "life ~ Group"').design.joint
    steps = f"{ADAPTIVE}\nstepped = {{start = [0, 4], volts = [1, 2]}}"
    assert sample_of(tmp_path, ALONE, steps, 'formula = "life ~ volts"').conditions.steps == 2


@pytest.mark.parametrize(
    ("content", "design", "message"),
    [
        (with_removals(1, 1, 1, 0, 0, 3), ADAPTIVE, "would have withdrawn 1 at 1.2, 1 at 2.5, 4 at 7.3"),
        (ALONE, 'type = "type1"\nn = 9\nend = 7', "cannot come from this test"),
        (ALONE, 'removed = "1*5"', "cannot have come"),
        (INSPECTED, 'type = "progressive_interval"\nn = 10\ninspections = [1, 2]', "withdrawn 0, and not 4"),
        (INSPECTED, ADAPTIVE, "cannot come from this test"),
        (ALONE, 'type = "joint"\nn = {x = 3, y = 3}\nremoved = "0*6"', "removals for each group"),
        (ALONE, BOTH, "covariates"),
        (ALONE, 'type = "records"', "times = "),
        (ALONE, 'type = "repairs"\nends = 9', "shows its own design"),
        ([3, 1, 4], 'type = "records"', "above the one before"),
        (ALONE, 'type = "adaptive"\nend = 3', "takes removed"),
    ],
)
def test_data_that_the_test_could_not_give(tmp_path, content, design, message):
    with pytest.raises(lb.DataError, match=message):
        sample_of(tmp_path, content, design)


def paper(folder, *arguments):
    assert main(["paper", written(folder, *arguments), "--out", str(folder / "out"), "--quiet", "--seed", "1"]) == 0
    return folder / "out"


def sheet(out, name):
    with (out / "csv" / f"{name}.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def cited(out):
    keys = re.findall(r"\\cite\{(\w+)\}", (out / "results.tex").read_text())
    assert set(keys) == set(re.findall(r"@\w+\{(\w+),", (out / "results.bib").read_text(encoding="ascii")))
    return set(keys)


def test_records_and_a_system_of_two_out_of_three(tmp_path):
    quick = "rivals = []\nreplays = 99\nnuts = false"
    out = paper(tmp_path, TIMES, 'type = "records"', "", quick)
    assert float(sheet(out, "data-estimates")[0]["rate"]) == pytest.approx(6 / 7.3)
    assert "arnold1998" in cited(out)
    assert not (out / "figures" / "data-rivals.pdf").exists()
    out = paper(tmp_path, TWO, BOTH, 'formula = "life ~ g"\ntargets = { R = "2 of 3 g=x outlasts g=y" }', quick)
    odds = (sum(TIMES) + 1.2 + 2.5 + 4 * 7.3) / (sum(TIMES) / 2 + 7.3)
    expected = 1 - 2 / (2 + odds) * 3 / (3 + odds)
    assert float(sheet(out, "data-estimates")[0]["R"]) == pytest.approx(expected)
    assert {"bhattacharyya1974", "balakrishnan2023"} <= cited(out)
    assert not {"arnold1998", "hoffman2014", "zellner1986"} & cited(out)
    assert not (out / "tables" / "data-convergence.tex").exists()


def test_records_and_repairs_are_simulated(tmp_path):
    (tmp_path / "spec.toml").write_text(
        'family = "exponential"\ntruth = {rate = 1}\nmethods = ["mle"]\nreplicates = 1000\n'
        'design = [{type = "records", m = 6}, {type = "repairs", ends = [10, 30]}]'
    )
    assert main(["paper", str(tmp_path / "spec.toml"), "--out", str(tmp_path / "out"), "--quiet", "--seed", "1"]) == 0
    # The MLEs are 6 over a Gamma(6) variable, and a Poisson(40) count over 40.
    for row, bias in zip(sheet(tmp_path / "out", "simulation-all"), (1 / 5, 0), strict=True):
        assert float(row["bias"]) == pytest.approx(bias, abs=4 * float(row["bias_se"]))
    assert not (tmp_path / "out" / "csv" / "plans-schemes.csv").exists()


def test_a_plan_with_groups_passes_over_the_timed_schemes(tmp_path):
    (tmp_path / "spec.toml").write_text(
        'family = "exponential"\ntruth = {rate = 1}\nplan = {group_size = 2}\n'
        'design = [{removed = "1*4"}, {type = "adaptive", removed = "1*6", end = 3}]'
    )
    (search,) = read_spec(str(tmp_path / "spec.toml"), {}, 1).searches
    assert search.arguments == {"n": 8, "m": 4, "group_size": 2, "unseen": 0}


def test_a_limit_that_only_a_timed_scheme_cannot_meet_stops_no_paper(tmp_path):
    (tmp_path / "spec.toml").write_text(
        'family = "exponential"\ntruth = {rate = 1}\nmethods = ["mle"]\nreplicates = 20\nplan = {max_duration = 0.7}\n'
        'design = [{removed = "1*4"}, {type = "adaptive", removed = "0*5,1", end = 3}]'
    )
    assert main(["paper", str(tmp_path / "spec.toml"), "--out", str(tmp_path / "out"), "--quiet", "--seed", "1"]) == 0
    assert "No scheme meets" in (tmp_path / "out" / "tables" / "plans-optimal.tex").read_text(encoding="utf-8")


def test_nuts_brings_its_diagnostics_and_a_plan_its_kind(tmp_path):
    top = 'methods = ["nuts"]\ntargets = ["mean"]\n[plan]\nn = 8\nm = 3\nkind = "adaptive"\nend = 2\ncriteria = ["D"]'
    out = paper(tmp_path, ALONE, ADAPTIVE, top, "rivals = []\nreplays = 99")
    found = lb.Model(lb.Sample.adaptive(TIMES, "1*6", 3), "exponential").fit("nuts", seed=1).diagnostics
    for row in (rows := sheet(out, "data-convergence")):  # ranks are the same for the rate and for its inverse
        assert float(row["Bulk ESS"]) == pytest.approx(found["ess_bulk"], rel=1e-3)
        assert float(row["R-hat"]) == pytest.approx(found["r_hat"], abs=2e-3)
    assert [row["Target"] for row in rows] == ["rate", "Mean life"]
    assert (out / "figures" / "data-traces.pdf").stat().st_size > 10_000
    assert "adaptive progressive, n = 12" in (out / "csv" / "setting.csv").read_text(encoding="utf-8")
    assert "Every unit failed" not in (out / "csv" / "setting.csv").read_text(encoding="utf-8")
    assert sheet(out, "plans-optimal")[0]["Best scheme"].startswith("Adaptive progressive, n = 8")
    assert {"hoffman2014", "vehtari2021", "ng2004"} <= cited(out)
    assert "(Hoffman and Gelman 2014)" in (out / "results.html").read_text(encoding="utf-8")


@needs_bibtex
def test_every_work_compiles(tmp_path):
    every = [work for work in vars(works).values() if isinstance(work, works.Work)]
    assert len({work.citation.key for work in every}) == len(every)
    document = Document("All", [Section("Setting", [("Works", *(work.citation for work in every))])])
    (tmp_path / "results.tex").write_text(latex.document(document, bibliography="results"), encoding="ascii")
    (tmp_path / "results.bib").write_text("\n".join(work.entry for work in every), encoding="ascii")
    typeset = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"]
    for command in (typeset, ["bibtex"], typeset, typeset):
        done = subprocess.run([*command, "results"], cwd=tmp_path, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stdout[-1500:]
    assert "Warning" not in done.stdout + (tmp_path / "results.blg").read_text()
    assert all(word in (tmp_path / "results.bbl").read_text() for word in ("{Bayesian}", "{PyMC:}", "{No-U-Turn}"))
