"""Jeffreys's prior, against a reference posterior and against each design's own information."""

import json
from pathlib import Path

import numpy as np
import pytest

import lifebayes as lb
from lifebayes.cli.main import main

REFERENCE = json.loads((Path(__file__).parents[2] / "reference" / "decisions.json").read_text())["jeffreys"]
TIMES = np.array(REFERENCE["times"], float)
TYPE1 = lb.Sample.type1(TIMES, REFERENCE["n"], REFERENCE["end"])
WEIBULLS = {"shape": 1.5, "scale": 1.2}, {"shape": 0.6, "scale": 7.0}
BURRS = {"c": 2.0, "k": 1.0}, {"c": 0.7, "k": 0.3}
SCHEME = [3, 0, 2, 0, 0, 1, 0, 4]


@pytest.fixture(scope="module")
def model():
    return lb.Model(TYPE1, "weibull", "jeffreys")


@pytest.mark.parametrize("target", ["shape", "B10"])
def test_the_reference_posterior(model, target):
    fit = model.fit("quadrature")
    found = [fit.quantile(target, p) for p in (0.5, 0.025, 0.975)]
    assert found == pytest.approx(REFERENCE[target], abs=0.0025 * (found[2] - found[1]))  # 0.01 of an SD


def test_every_method_takes_it(model):
    exact = model.fit("quadrature").estimate("shape")
    for method in ("nuts", "importance", "smc"):
        fit = model.fit(method, seed=1)
        assert abs(fit.estimate("shape") - exact) < 4 * fit.mcse("shape")
    for method in ("lindley", "tierney_kadane"):
        assert model.fit(method).estimate("shape") == pytest.approx(exact, rel=0.1)


@pytest.mark.parametrize(
    ("design", "family", "points", "fixed"),
    [
        (lb.Design.progressive(SCHEME), "weibull", WEIBULLS, {}),
        (lb.Design.complete(9), "inverse_weibull", ({"alpha": 2, "lam": 1}, {"alpha": 0.5, "lam": 9}), {}),
        (lb.Design.type1(20, 1.0), "lognormal", ({"mu": 0, "sigma": 1}, {"mu": 3, "sigma": 0.6}), {}),
        (lb.Design.type1(20, 1.0), "loglogistic", WEIBULLS, {}),
        (lb.Design.type1(20, 1.0), "inverse_weibull", ({"alpha": 2, "lam": 1}, {"alpha": 0.5, "lam": 9}), {}),
        (lb.Design.type1(20, 1.0), "weibull", ({"shape": 2, "scale": 1}, {"shape": 2, "scale": 9}), {"shape": 2}),
        (lb.Design.type1(20, 1.0), "weibull", ({"shape": 2, "scale": 1}, {"shape": 5, "scale": 1}), {"scale": 1}),
        (lb.Design.type1(20, 1.0), "burr12", BURRS, {}),
        (lb.Design.progressive(SCHEME, group_size=3), "burr12", BURRS, {}),
        (lb.Design.progressive(SCHEME, unseen=2), "burr12", BURRS, {}),
        (lb.Design.progressive(SCHEME), "gamma", WEIBULLS, {}),
        (lb.Design.hybrid(20, 12, 1.0), "weibull", WEIBULLS, {}),
        (lb.Design.hybrid(20, 8, 1.0, kind=2), "weibull", WEIBULLS, {}),
        (lb.Design.hybrid(20, 12, 1.0, min_failures=5), "burr12", BURRS, {}),
        (lb.Design.progressive_hybrid(SCHEME, 1.0), "weibull", WEIBULLS, {}),
        (lb.Design.adaptive(SCHEME, 0.5), "weibull", WEIBULLS, {}),
        (lb.Design.progressive_interval(30, [0.5, 1, 2], [2, 2, 0]), "weibull", WEIBULLS, {}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_it_is_the_root_of_the_designs_information(design, family, points, fixed):
    model = lb.Model(design.sample(family, points[0], seed=3), family, "jeffreys", fixed)
    free = [index for index, name in enumerate(model.family.parameters) if name not in fixed]
    expected = [np.linalg.slogdet(design.information(family, at)[np.ix_(free, free)])[1] / 2 for at in points]
    found = [model.log_posterior(at) - model.loglik(at) for at in points]
    assert np.diff(found) == pytest.approx(np.diff(expected), abs=2e-4)


def test_the_integral_gives_the_same_posterior_as_the_formula(model):
    typed = lb.Model(TYPE1, "S(t) = exp(-(t/s)^k)", "jeffreys")
    assert typed.fit("quadrature").estimate("k") == pytest.approx(model.fit("quadrature").estimate("shape"), rel=1e-4)
    with pytest.raises(lb.EstimateError, match="infinite"):
        typed.fit("quadrature").estimate("s")
    with pytest.raises(lb.EstimateError, match="quadrature or importance"):
        typed.fit("nuts")


def test_a_closed_form_needs_the_prior_to_be_one_over_x():
    fit = lb.Model(lb.Sample.type2(TIMES, 20), "exponential", "jeffreys").fit("closed_form")
    assert fit.estimate("rate") == pytest.approx(8 / (TIMES.sum() + 12 * TIMES[-1]))
    with pytest.raises(lb.EstimateError, match="No closed form"):
        lb.Model(TYPE1, "exponential", "jeffreys").fit("closed_form")


def test_a_design_that_was_assumed_is_said_and_saved(model, tmp_path):
    rows = lb.Sample.censored([*TIMES, 1000], [1] * 8 + [0], count=[1] * 8 + [12])
    lb.Model(rows, "weibull", "jeffreys").fit("quadrature").save(tmp_path / "fit.nc")
    fit = lb.load(tmp_path / "fit.nc")
    assert fit.estimate("shape") == pytest.approx(model.fit("quadrature").estimate("shape"))
    assert "assumed" in repr(fit.model)
    assert "assumed" not in repr(model)


@pytest.mark.parametrize(
    ("sample", "family", "options", "words"),
    [
        (lb.Sample.censored([1, 2, 3, 4], [1, 0, 1, 0]), "weibull", {}, "design"),
        (lb.Sample.repairs([1, 1, 1], [1, 2, 3], [1, 1, 0]), "weibull", {}, "no expected information"),
        (lb.Sample.combine([TYPE1, TYPE1], g=["x", "y"]), "weibull", {"formula": "life ~ g"}, "formula"),
        (TYPE1, "pareto", {}, "bounds the lifetimes"),
        (TYPE1, "mixture(weibull, weibull)", {}, "improper"),
        (lb.Sample.type1([3.0], 10, 5), "gamma", {}, "improper"),
        (lb.Sample.type1([], 10, 5), "weibull", {}, "improper"),
        (lb.Sample.complete([3.0]), "lognormal", {}, "improper"),
    ],
)
def test_refusals(sample, family, options, words):
    with pytest.raises((lb.DataError, lb.EstimateError), match=words):
        lb.Model(sample, family, "jeffreys", **options).fit("quadrature")


def test_a_study_gives_each_design_its_own():
    designs = [lb.Design.type1(15, 1.0), lb.Design.type1(15, 3.0)]
    asked = {"prior": "jeffreys", "methods": "quadrature", "replicates": 5, "seed": 1, "losses": "absolute"}
    in_one_order, in_the_other = (
        lb.study([first, designs[1]], "weibull", WEIBULLS[0], **asked).table.tail(2)["bias"] for first in designs
    )
    assert in_one_order.tolist() == pytest.approx(in_the_other.tolist())


def test_the_command_leaves_out_nuts_where_it_cannot_follow(capsys):
    assert main(["fit", "--example", "wingo", "--family", "burr12", "--prior", "jeffreys"]) == 0
    assert "Jeffreys's prior" in capsys.readouterr().out
