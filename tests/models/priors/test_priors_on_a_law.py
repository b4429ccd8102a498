"""Priors that carry a slope, and priors that fight the data through one."""

import numpy as np
import pytest
from cases import HERE
from scipy import stats

import lifebayes as lb

LAW, ENERGY = "life ~ arrhenius(DegreesC)", "life[arrhenius(DegreesC)]"
OVEN = lb.read(HERE.parent / "examples" / "oven.csv", covariates=["DegreesC"])


def test_a_prior_carries_the_slope_from_one_temperature(tmp_path):
    sample = lb.Sample.combine([lb.Sample.type1([200, 450, 810], 77, 1000)], DegreesC=[125])
    prior = {ENERGY: lb.Normal(0.7, 0.05), "reliability(1000) at DegreesC=125": lb.Beta(1, 1)}
    model = lb.Model(sample, "exponential", prior, formula=LAW)
    model.fit("quadrature").at(DegreesC=55).save(tmp_path / "fit.nc")
    fit = lb.load(tmp_path / "fit.nc")
    # That prior is Gamma(1, 1000) on the rate, which is independent of the lognormal acceleration.
    gap = 11604.518 * (1 / 328.15 - 1 / 398.15)
    assert fit.estimate("rate") == pytest.approx(4 / 76460 * np.exp(-0.7 * gap + (0.05 * gap) ** 2 / 2), rel=1e-5)
    assert fit.interval(ENERGY) == pytest.approx(stats.norm.interval(0.95, 0.7, 0.05), rel=1e-3)
    assert model.sensitivity(targets=ENERGY)["median"].tolist() == pytest.approx([0.7] * 6, rel=1e-3)
    with pytest.raises(lb.EstimateError):
        model.fit("mle")
    with pytest.raises(lb.DataError, match="give it a prior"):
        lb.Model(sample, "exponential", formula=LAW)


@pytest.mark.parametrize(
    ("prior", "words"),
    [({"scale": lb.Between(3e4, 1e6)}, "scale is an intercept"), ({ENERGY: lb.Normal(0.2, 0.01)}, "at odds with")],
)
def test_a_prior_that_overrules_the_data_is_named(prior, words):
    with pytest.warns(lb.LifebayesWarning) as caught:
        lb.Model(OVEN, "weibull", prior, formula=LAW).fit("quadrature")
    assert any(words in str(each.message) for each in caught)


def test_only_a_slope_for_life_is_called_an_activation_energy():
    assert "activation energy" in " ".join(str(lb.Model(OVEN, "exponential", formula=LAW)).split())
    assert "activation" not in str(lb.Model(OVEN, "exponential", formula="rate ~ arrhenius(DegreesC)"))


def test_parameters_that_are_not_those_of_the_condition_say_so():
    fits = [lb.Model(OVEN, name, formula=LAW).fit("mle").at(DegreesC=105) for name in ("lindley", "weibull")]
    assert [any("every term at 0" in text for text in fit.warnings) for fit in fits] == [True, False]
