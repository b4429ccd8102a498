"""`lifebayes fit --formula`, against the library."""

import json

import numpy as np
import pandas as pd
import pytest

import lifebayes as lb
from lifebayes import entered
from lifebayes.cli.main import main

LAW, SLOPE = "life ~ arrhenius(DegreesC)", "life[arrhenius(DegreesC)]"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    celsius, method = np.repeat([60, 85, 110], 16), np.tile(["New", "Old"], 24)
    life = np.exp(-12 + 0.6 * 11604.518 / (celsius + 273.15) + np.random.default_rng(1).normal(0, 0.5, 48))
    status = np.where(life < 8000, "Failed", "Running")
    frame = pd.DataFrame(
        {"Hours": life.clip(0, 8000).round(1), "Status": status, "DegreesC": celsius, "Method": method}
    )
    frame.to_csv(path := tmp_path_factory.mktemp("oven") / "oven.csv", index=False)
    return str(path)


def run(capsys, path, *flags, status=0):
    assert main(["fit", path, "--family", "lognormal", "--method", "mle", *flags]) == status
    printed = capsys.readouterr()
    return json.loads(printed.out) if "--json" in flags else " ".join((printed.out + printed.err).split())


def test_life_at_use_comes_first(capsys, path):
    text = run(capsys, path, "--formula", LAW, "--use", "DegreesC=35")
    assert text.startswith("Input") and text.index("Life at DegreesC = 35 B10 life") < text.index("Warnings")
    for words in ("25, or 0.5 times that range, below", "taken to be in Celsius", "Acceleration factors", "intercept"):
        assert words in text


def test_json_and_the_saved_fit_agree_with_the_library(capsys, path, tmp_path):
    flags = ["--formula", LAW, "--ignore", "Method", "--use", "DegreesC=35", "--use", "DegreesC=45", "--at", "9000"]
    record = run(capsys, path, *flags, "--json", "--save", str(tmp_path / "fit.nc"))
    fit = lb.Model(lb.read(path, covariates=["DegreesC"], ignore="Method"), "lognormal", formula=LAW).fit("mle")
    for use, celsius in zip(record["use"], (35, 45), strict=True):
        expected = [fit.at(DegreesC=celsius).estimate(t) for t in ("B10", "B50", "reliability(9000)")]
        assert [row["estimate"] for row in use["life"]] == pytest.approx(expected)
    gap, hottest = 11604.518 * (1 / 308.15 - 1 / 383.15), record["use"][0]["acceleration"][-1]
    assert [hottest["low"], hottest["high"]] == pytest.approx(np.exp(gap * np.array(fit.interval(SLOPE))), rel=1e-4)
    assert lb.load(tmp_path / "fit.nc").estimate("B10") == pytest.approx(record["use"][0]["life"][0]["estimate"])


def test_without_use_the_tested_conditions_lead(capsys, path):
    assert "Answer B10 life at the tested conditions" in run(capsys, path, "--formula", LAW)
    assert "Give --use DegreesC=60 for it" in run(capsys, path, "--formula", LAW, "--target", "B10", status=2)
    assert "--use needs a --formula" in run(capsys, path, "--use", "DegreesC=35", status=2)
    assert "also needs Method" in run(capsys, path, "--formula", LAW + " + Method", "--use", "DegreesC=35", status=2)


def test_names_may_hold_equals_signs_and_commas(capsys, path):
    b10 = "B10 at DegreesC=35, Method=New"
    flags = ["--formula", "life ~ arrhenius(DegreesC, C) + Method", "--use", "DegreesC=35", "--use", "Method=New"]
    flags += ["--fixed", "life[arrhenius(DegreesC, C)]=0.6,sigma=0.5", "--target", f"{b10},life[Method=Old]"]
    flags += ["--prior", "life[Method=Old]=normal(mu=0, sigma=0.1)", "--prior", f"{b10}=between(1e4, 9e4)"]
    record = run(capsys, path, *flags, "--json")
    assert record["fixed"] == {"life[arrhenius(DegreesC, C)]": 0.6, "sigma": 0.5}
    assert record["default_priors"] == []
    assert len(record["fits"]["mle"]["summary"]) == 2
    assert entered.priors(["B10 at c=40=between(1, 2)"]) == {"B10 at c=40": "between(1, 2)"}


def test_a_guessed_status_is_a_warning(capsys, tmp_path):
    (tmp_path / "pumps.csv").write_text("Hours,Pump status\n5,1\n7,1\n9,0\n12,1\n")
    assert "is taken as failed" in run(capsys, str(tmp_path / "pumps.csv"), "--json")["warnings"][0]


def test_compare_ranks_rival_formulas(capsys, path):
    flags = ["--family", "exponential", "--formula", "life ~ Method", "--formula", LAW, "--json"]
    assert main(["compare", path, *flags]) == 0
    best, other = json.loads(capsys.readouterr().out)["families"]
    fit = lb.Model(lb.read(path, covariates=["DegreesC"], ignore="Method"), "exponential", formula=LAW).fit("mle")
    assert (best["family"], best["formula"], other["formula"]) == ("exponential", LAW, "life ~ Method")
    assert best["loglik"] == pytest.approx(fit.loglik)


def test_a_target_named_twice_is_given_once(capsys, path):
    flags = ["--formula", LAW, "--use", "DegreesC=35", "--target", "mean at DegreesC=35,mean", "--json"]
    assert len(run(capsys, path, *flags)["fits"]["mle"]["summary"]) == 1
