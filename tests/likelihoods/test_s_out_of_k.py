"""The multicomponent stress-strength reliability, against a reference value, SciPy and its papers' double sum."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from laws import PARAMS
from scipy import integrate, stats

import lifebayes as lb
from lifebayes.cli.arguments import comma_separated
from lifebayes.likelihoods.families.builtin import registry
from lifebayes.likelihoods.families.naming import named
from lifebayes.likelihoods.outlasting import log_outlasting

X, Y = {"g": "x"}, {"g": "y"}
REFERENCE = json.loads((Path(__file__).parents[1] / "reference/decisions.json").read_text())["multicomponent"]


def test_the_reference():
    weibull = registry()["weibull"]
    x, y = (weibull.one_point(REFERENCE[group]) for group in "xy")
    found = np.exp(log_outlasting(weibull, x, y, {0, 1}, REFERENCE["s"], REFERENCE["k"]))
    assert found == pytest.approx([REFERENCE["value"], 1 - REFERENCE["value"]], rel=1e-8)


@pytest.mark.parametrize("name", sorted(PARAMS))
def test_every_family_against_a_binomial_under_the_stress(name):
    family = registry()[name]
    x, law = family.one_point(PARAMS[name]), family.law
    for index, (s, k) in zip(range(len(x)), [(2, 5), (3, 3), (1, 40)], strict=False):
        y = tuple(value + 0.4 * (at == index) for at, value in enumerate(x))
        log_t = law.log_time(levels := np.linspace(-25, 4, 20_001), *y)
        with np.errstate(all="ignore"):
            enough = stats.binom.sf(s - 1, k, np.exp(law.log_survival(log_t, *x)))
        expected = integrate.simpson(enough * np.exp(levels - np.exp(levels)), x=levels)
        assert np.exp(log_outlasting(family, x, y, {index}, s, k)) == pytest.approx([expected, 1 - expected], abs=1e-6)


def test_units_that_never_fail():
    """With one law for the weak, the stress is as likely to take any place among the weak units."""
    family = named("limited(exponential)")
    x, y = (family.one_point({"rate": 1, "fraction": share}) for share in (0.7, 0.6))
    beats = sum(stats.binom.pmf(weak, 4, 0.7) * min(3, weak + 1) / (weak + 1) for weak in range(5))
    assert np.exp(log_outlasting(family, x, y, {1}, 2, 4)[0]) == pytest.approx(0.6 * beats, rel=1e-7)


def test_a_fit_its_text_and_a_study():
    design = lb.Design.combine([lb.Design.complete(15)] * 2, g=["x", "y"])
    truth, target = {"c": 2, "k": 1.5, "k[g=y]": 0.5}, lb.outlasts(X, Y, s=2, k=4)
    fit = lb.Model(design.sample("burr12", truth, 1, formula="k ~ g"), "burr12", formula="k ~ g").fit("mle")
    ratio = math.exp(fit.params["k[g=y]"])
    terms = ((i, j) for i in range(2, 5) for j in range(5 - i))
    expected = sum(math.comb(4, i) * math.comb(4 - i, j) * (-1) ** j * ratio / (i + j + ratio) for i, j in terms)
    texts = [target.name, "2 of 4 g=x outlasts g=y", "2 out of 4 g=x outlasts g=y"]
    for each in (target, *texts):
        assert fit.estimate(each) == pytest.approx(expected)
    assert comma_separated([", ".join(["c", *texts])]) == ["c", *texts]
    assert lb.outlasts(X, Y, s=1, k=1) == lb.outlasts(X, Y)
    study = lb.study(design, "burr12", truth, formula="k ~ g", methods="mle", targets=texts[1], replicates=20, seed=1)
    assert list(study.table["target"]) == [target.name]


@pytest.mark.parametrize(("s", "k"), [(3, 2), (0, 2), (1.5, 2), (2, 1), (1, 10_000)])
def test_impossible_systems(s, k):
    with pytest.raises(lb.DataError, match=r"s <= k|whole number"):
        lb.outlasts(X, Y, s=s, k=k)
