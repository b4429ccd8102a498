"""The rules for derivatives, in every number of parameters that a model is likely to have."""

import numpy as np
import pytest

import lifebayes as lb
from lifebayes.analytic.methods.tierney_kadane import TierneyKadane
from lifebayes.analytic.numerics.differences import laplacian_slope, stencil
from lifebayes.models.targets.target import as_target
from lifebayes.public.wrapper import unwrap


@pytest.mark.parametrize("precise", [False, True])
@pytest.mark.parametrize("dimension", range(1, 17))
def test_the_derivatives_of_an_exponential(dimension, precise):
    slope = np.random.default_rng(dimension).uniform(0.5, 1, dimension) * (0.01 if precise else 0.001)
    offsets, weights = stencil(dimension, precise)
    exact = np.ones(1)
    for rule in weights:
        exact = np.kron(exact, slope)
        assert np.expm1(slope @ offsets) @ rule == pytest.approx(exact, rel=1e-4)


def test_the_slope_of_an_exponentials_laplacian():
    rng = np.random.default_rng(0)
    slope, frame = rng.uniform(-0.3, 0.3, 15), np.eye(15) + rng.uniform(0, 0.1, (15, 15))
    found = laplacian_slope(lambda z: np.exp(slope @ z), np.zeros((1, 15)), frame[None])
    along = slope @ frame
    assert found[0] == pytest.approx(along * (along @ along), rel=1e-6)


def test_with_many_parameters_tierney_kadane_gives_the_limit_of_its_gentle_tilts():
    rng, level = np.random.default_rng(1), np.arange(70) % 14
    life = np.exp(rng.normal(0, 0.3, 14))[level] * rng.weibull(2, 70)
    sample = lb.Sample.censored(np.minimum(life, 2), life < 2, covariates={"g": [f"g{each}" for each in level]})
    engine = TierneyKadane(unwrap(lb.Model(sample, "weibull", formula="life ~ g")).survey)
    for target in ("life[g=g3]", "1 - shape"):
        quantity = engine.quantity(as_target(target, engine.posterior.specification.names))
        by_tilts = engine._cumulants(quantity.value, target)[0]
        assert engine.mean(quantity).one() == pytest.approx(by_tilts.one(), abs=1e-5)
