import io
import json

import pytest
from cases import EXAMPLES

import lifebayes as lb
from lifebayes.cli.main import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "test.csv").write_text(
        "time,status,count,volts\n5,1,1,10\n7,1,1,10\n9,0,3,10\n2,1,1,20\n3,1,2,20\n4,0,1,20\n"
    )

    def run(line, status=0):
        assert main(line.split()) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if "--json" in line else out

    return run


@pytest.mark.xdist_group("nuts-weibull")
def test_the_default_analysis(run):
    text = run("fit --example wingo --family weibull --seed 1 --save fit.nc")
    assert all(part in text for part in ("B10 life", "(default)", "R-hat", "Cross-check", "Can be trusted"))
    assert len(text.splitlines()) <= 50 and "HPD" not in text and "quantile(" not in text
    details = run("fit --example wingo --family weibull --seed 1 --details")
    assert all(part in details for part in ("Maximum likelihood", "Posterior by NUTS", "hpd_low", "gap_sd"))
    assert run("plan --pilot fit.nc --n 10 --m 5 --criterion B10 --json")["proven"]


def test_options_reach_the_fit(run):
    result = run(
        "fit --example kim2006 --fixed c=2 --prior k=gamma(9,3) --method closed_form,mle --target k --at 0.5 "
        "--loss linex:1,squarex:5,2 --level 0.9 --interval profile --goodness-of-fit --sensitivity --json"
    )
    answers, (k, reliability) = EXAMPLES["kim2006"]["answers"], result["fits"]["closed_form"]["summary"]
    assert (k["linex:1"], reliability["mean"]) == pytest.approx((2.67350232, 0.530424734))
    assert [k["hpd_low"], k["hpd_high"]] == pytest.approx(answers["intervals"]["k"]["hpd"], rel=1e-4)
    assert result["fits"]["mle"]["loglik"] == pytest.approx(answers["loglik"])
    assert result["fits"]["mle"]["bounds"]["upper"] == pytest.approx(2.785770)
    assert [len(result[key]) for key in ("profile", "goodness_of_fit", "sensitivity")] == [2, 3, 8]


def test_a_cell_with_no_answer_is_null_with_its_reason(run):
    (row,) = run("fit --example flood --prior sultan(a=1.5,b=0.75) --method quadrature --target mean --json")["fits"][
        "quadrature"
    ]["summary"]
    assert row["mean"] is None
    assert "infinite" in row["reasons"]["mean"]


@pytest.mark.usefixtures("unrendered")
def test_standard_input_and_groups(run, monkeypatch, tmp_path):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"1, 2, 4")))
    assert run("fit - --removed 0*2,2 --family exponential --method mle --json")["fits"]["mle"]["summary"][0][
        "estimate"
    ] == pytest.approx(0.2)
    assert "--by volts" in run("fit test.csv --method mle")
    groups = run("fit test.csv --by volts --family exponential --method mle --report out.html --json")["groups"]
    assert [group["fits"]["mle"]["summary"][0]["estimate"] for group in groups.values()] == pytest.approx(
        [2 / 39, 3 / 12]
    )
    assert sorted(path.name for path in tmp_path.glob("*.html")) == ["out-1-10.html", "out-2-20.html"]


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("fit", 2, "FILE or --example"),
        ("fit missing.csv", 2, "Cannot open"),
        ("fit test.csv --family weibul", 2, "Did you mean 'weibull'"),
        ("fit test.csv --prior shape=gamma(1)", 2, "gamma takes"),
        ("fit test.csv --level 95", 2, "0.95 for 95%"),
        ("fit test.csv --report test.csv", 2, "already used"),
        ("fit test.csv --report out.pdf", 2, "cannot be a .pdf"),
        ("fit test.csv --report nowhere/out.html", 2, "folder"),
        ("fit test.csv --family burr12 --method mle", 1, "does not exist"),
        ("plan --param shape=2,scale=1 --n 5 --m 6", 2, "cannot have 6"),
        ("plan --param shape=2 --n 5 --m 3", 2, "scale"),
        ("study test.csv", 2, "not valid TOML"),
        ("reproduce kim", 2, "Unknown paper"),
    ],
)
def test_errors_go_to_stderr(run, line, status, message):
    assert message in run(line, status)


def test_compare_families_plan_and_reproduce(run, tmp_path):
    assert run("compare --example wingo --family weibull,exponential --json")["families"][0]["family"] == "exponential"
    assert "1 - (1 + t^c)^-k" in run("families")
    plan = run("plan --param shape=2 --param scale=1 --n 10 --m 5 --compare 1*5 --plot front.svg --json")
    assert (plan["design"]["removed"], plan["table"][-1]["removed"]) == ([0, 5, 0, 0, 0], "1*5")
    assert "<svg" in (tmp_path / "front.svg").read_text()
    assert "165 units" in run("plan --family exponential --param rate=3 --target mean --precision 0.11")
    assert "A misprint" in run("reproduce kim2007")


def test_a_study_file(run, tmp_path):
    (tmp_path / "study.toml").write_text(
        'family = "burr12"\ntruth = {c = 3, k = 1}\nreplicates = 50\nseed = 1\n'
        'prior = {c = "gamma(1, 0.1)", k = "gamma(0.1, c)"}\n'
        '[[design]]\nremoved = "1*10"\nunseen = 1\n[[design]]\ntype = "hybrid"\nn = 20\nm = 10\nend = 1.0\n'
    )
    designs = [lb.Design.progressive("1*10", unseen=1), lb.Design.hybrid(20, 10, 1)]
    expected = lb.study(
        designs,
        "burr12",
        {"c": 3, "k": 1},
        prior=lb.paper_prior("jang2014", alpha=0.1, beta=0.1),
        replicates=50,
        seed=1,
    )
    assert [row["mse"] for row in run("study study.toml --latex table.tex --json")["table"]] == expected.table[
        "mse"
    ].tolist()
    assert (tmp_path / "table.tex").read_text() == expected.to_latex()
