"""Each shortcut against the general code that it stands in for."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lifebayes as lb
from lifebayes.analytic.methods.lines import evaluate_lines, follows_lines
from lifebayes.analytic.mle import MaximumLikelihood
from lifebayes.analytic.tails import surely_proper

ROWS = st.lists(st.tuples(st.floats(-3, 3), st.booleans(), st.integers(1, 1000)), max_size=8)


def censored(rows, log_unit=0.0):
    """With two different failure times, so that there is an MLE."""
    log_t, failed, count = np.array([(-1.0, True, 1), (0.5, True, 2), *rows]).T
    return lb.Sample.censored(np.exp(log_t + log_unit), failed, count)


@given(ROWS, st.floats(-20, 20))
def test_the_weibull_equation_gives_the_general_mle(rows, log_unit):
    quick = lb.Model(censored(rows, log_unit), "weibull")._survey.mle
    general = MaximumLikelihood(quick.likelihood)
    assert type(quick) is not type(general)
    assert quick.log_covariance == pytest.approx(general.log_covariance, rel=1e-5, abs=1e-9)
    assert quick.peak.height == pytest.approx(general.peak.height, rel=1e-10)
    for target in (lb.quantile(0.1), lb.reliability(np.exp(log_unit))):
        quantity = quick.quantity(target)
        assert np.ravel(quick.link_error(quantity)) == pytest.approx(
            np.ravel(general.link_error(quantity)), rel=1e-5, abs=1e-6
        )


@given(ROWS, st.sampled_from([("weibull", "scale"), ("gompertz", "shape"), ("exponential", "rate")]))
def test_the_posterior_along_lines_is_the_posterior(rows, case):
    family, last = case
    prior = dict.fromkeys(lb.Family.named(family).parameters, lb.LogNormal(0, 2))
    posterior = lb.Model(censored(rows), family, prior)._survey.posterior
    assert posterior.slots[-1].name == last
    assert follows_lines(posterior, 4)
    rng = np.random.default_rng(0)
    z = np.repeat(rng.normal(0, 0.5, (1, posterior.dimension, 4)), 5, axis=2)
    z[:, -1] = rng.normal(0, 2, 20)
    assert evaluate_lines(posterior, z, 5)[0] == pytest.approx(posterior.log_density(z), rel=1e-9)


@settings(max_examples=8)
@given(ROWS, st.sampled_from(["weibull", "inverse_weibull", "loglogistic"]))
def test_the_tail_test_confirms_a_posterior_known_to_be_proper(rows, family):
    survey = lb.Model(censored(rows), family, dict.fromkeys(lb.Family.named(family).parameters, lb.LogFlat()))._survey
    assert surely_proper(survey.posterior)
    assert not survey.tails.diverges(lambda u: 0.0, search=True)
