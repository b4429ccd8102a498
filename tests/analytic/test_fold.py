"""Quadrature over one labelling of a mixture, against the sum over every way to share the units between the groups."""

import itertools

import numpy as np
import pytest
from scipy import integrate, special, stats

import lifebayes as lb
from lifebayes.analytic.methods.fold import Fold
from lifebayes.likelihoods.errors import collecting
from lifebayes.public.wrapper import unwrap

FAMILY, SHAPE, RATE = "mixture(exponential, exponential)", 1.5, 20.0
ALIKE, APART = [4.0, 11, 19, 30, 48, 70, 120], [0.5, 1, 2.5, 3, 150, 260, 410]


def fitted(times, family, prior):
    with collecting():
        return lb.Model(lb.Sample.complete(times), family, prior).fit("quadrature")


@pytest.mark.parametrize("times", [ALIKE, APART], ids=["alike", "apart"])
def test_a_mixture_of_exponentials_under_gamma_priors(times):
    first = np.array(list(itertools.product((0, 1), repeat=len(times))))
    members = np.array([first, 1 - first])
    units, shapes, rates = members.sum(axis=2), SHAPE + members.sum(axis=2), RATE + members @ times
    by_rates = special.gammaln(shapes) - shapes * np.log(rates) - special.gammaln(SHAPE) + SHAPE * np.log(RATE)
    log_chances = by_rates.sum(axis=0) + special.betaln(*(units + 1))
    chances, groups = special.softmax(log_chances), stats.gamma(shapes, scale=1 / rates)

    def larger_below(x):
        return chances @ groups.cdf(x).prod(axis=0)

    fit = fitted(times, FAMILY, dict.fromkeys(["1.rate", "2.rate"], lb.Gamma(SHAPE, RATE)))
    assert isinstance(unwrap(fit).engine.resolved_grid().ridge, Fold)
    assert fit.log_marginal_likelihood == pytest.approx(special.logsumexp(log_chances), abs=1e-6)
    larger = integrate.quad(lambda x: 1 - larger_below(x), 0, 3, points=[0.03, 0.3])[0]
    assert fit.estimate("1.rate") == pytest.approx(larger, rel=1e-6)
    assert fit.estimate("2.rate") == pytest.approx(chances @ groups.mean().sum(axis=0) - larger, rel=1e-6)
    for p in (0.025, 0.3, 0.9):
        assert larger_below(fit.quantile("1.rate", p)) == pytest.approx(p, abs=5e-4)


def test_groups_are_in_order_whichever_way_their_parameter_runs():
    """The square of a Rayleigh life is exponential, with a rate that falls as the scale rises."""
    by_rates = fitted(APART, FAMILY, dict.fromkeys(["1.rate", "2.rate"], lb.LogNormal(np.log(0.02), 2)))
    scales = dict.fromkeys(["1.scale", "2.scale"], lb.LogNormal(np.log(5), 1))
    by_scales = fitted(np.sqrt(APART), "mixture(rayleigh, rayleigh)", scales)
    assert isinstance(unwrap(by_scales).engine.resolved_grid().ridge, Fold)
    assert by_scales.estimate("1.weight") == pytest.approx(by_rates.estimate("1.weight"), rel=1e-6)


def test_groups_that_their_priors_tell_apart_keep_both_labellings():
    fit = fitted(APART, FAMILY, {"1.rate": lb.Gamma(5, 10), "2.rate": lb.Gamma(5, 1000)})
    assert not isinstance(unwrap(fit).engine.resolved_grid().ridge, Fold)
