"""Each shortcut against the general code that it stands in for."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import interpolate, special, stats

import lifebayes as lb
from lifebayes.analytic.classical.mle import MaximumLikelihood
from lifebayes.analytic.methods.lines import evaluate_lines, follows_lines
from lifebayes.analytic.numerics.marginals import tabulate
from lifebayes.analytic.numerics.spline import Spline
from lifebayes.analytic.tails.divergence import surely_proper
from lifebayes.models.targets.target import as_target
from lifebayes.public.wrapper import unwrap

ROWS = st.lists(st.tuples(st.floats(-3, 3), st.booleans(), st.integers(1, 1000)), max_size=8)


def columns(rows):
    """With two different failure times, so that there is an MLE."""
    return np.array([(-1.0, True, 1), (0.5, True, 2), *rows]).T


def censored(rows, log_unit=0.0):
    log_t, failed, count = columns(rows)
    return lb.Sample.censored(np.exp(log_t + log_unit), failed, count)


def weibull_covariance(rows, log_unit):
    """Of the MLE's log shape and log scale, from the exact second derivatives."""
    log_t, failed, count = columns(rows)
    shape, scale = lb.Model(censored(rows, log_unit), "weibull").fit("mle").params.values()
    z = shape * (log_t + log_unit - np.log(scale))
    hazard, failures = count * np.exp(z), count * failed
    mixed = shape * (failures.sum() - hazard @ (z + 1))
    return np.linalg.inv([[hazard @ (z * z + z) - failures @ z, mixed], [mixed, shape**2 * hazard.sum()]])


def log_covariance(mle):
    quantities = [mle.quantity(as_target(name, (name,))) for name in ("shape", "scale")]
    errors = [mle.link_error(quantity)[1][0] for quantity in quantities]
    return mle.correlation(quantities) * np.outer(errors, errors)


@given(ROWS, st.floats(-20, 20))
def test_the_weibull_equation_gives_the_general_mle(rows, log_unit):
    quick = unwrap(lb.Model(censored(rows, log_unit), "weibull")).survey.mle
    general = MaximumLikelihood(quick.likelihood)
    assert type(quick) is not type(general)
    assert np.diag(log_covariance(quick)) == pytest.approx(np.diag(log_covariance(general)), rel=1e-5, abs=1e-9)
    # The general code takes differences, which are too rough to judge a covariance near 0.
    assert log_covariance(quick) == pytest.approx(weibull_covariance(rows, log_unit), rel=1e-5, abs=1e-9)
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
    posterior = unwrap(lb.Model(censored(rows), family, prior)).survey.posterior
    assert posterior.slots[-1].name == last
    assert follows_lines(posterior, 5)
    rng = np.random.default_rng(0)
    z = np.repeat(rng.normal(0, 0.5, (1, posterior.dimension, 4)), 5, axis=2)
    z[:, -1] = rng.normal(0, 2, 20)
    assert evaluate_lines(posterior, z, 5)[0] == pytest.approx(posterior.log_density(z), rel=1e-9)


def test_lines_add_up_over_tiles_of_rows():
    rng = np.random.default_rng(0)
    sample = lb.Sample.censored(rng.weibull(2, 3000), rng.random(3000) < 0.6)
    posterior = unwrap(lb.Model(sample, "weibull")).survey.posterior
    z = np.repeat(rng.normal(0, 0.5, (1, 2, 100)), 3, axis=2)
    z[:, -1] = rng.normal(0, 1, 300)
    assert evaluate_lines(posterior, z, 3)[0] == pytest.approx(posterior.log_density(z), rel=1e-9)


@settings(max_examples=8)
@given(ROWS, st.sampled_from(["weibull", "inverse_weibull", "loglogistic"]))
def test_the_tail_test_confirms_a_posterior_known_to_be_proper(rows, family):
    survey = unwrap(
        lb.Model(censored(rows), family, dict.fromkeys(lb.Family.named(family).parameters, lb.LogFlat()))
    ).survey
    assert surely_proper(survey.posterior)
    assert not survey.tails.diverges(lambda u: 0.0, search=True)


@given(st.lists(st.floats(-10, 10), min_size=3, max_size=12))
def test_the_spline_is_scipys(values):
    knots, x = np.arange(len(values)) - 2.0, np.linspace(-3, len(values), 50)
    expected = interpolate.CubicSpline(knots, values, bc_type="natural")(np.clip(x, knots[0], knots[-1]))
    assert Spline.through(-2.0, np.array([values]))(x)[0] == pytest.approx(expected, abs=1e-9)


def test_a_bent_grid_on_the_generalized_gamma():
    m, times = lb.math, lb.Family.named("weibull").draw(40, {"shape": 1.5, "scale": 100}, seed=0)
    family = lb.Family.from_cdf(
        "generalized_gamma",
        lambda t, k, b, s: m.gammainc(k, (t / s) ** b),
        pdf=lambda t, k, b, s: b / t * (t / s) ** (k * b) * m.exp(-((t / s) ** b) - m.gammaln(k)),
    )
    prior = {"k": lb.LogNormal(0, 1.5), "b": lb.LogNormal(0, 1), "s": lb.LogNormal(4, 4)}
    fit = lb.Model(lb.Sample.complete(times), family, prior).fit("quadrature")
    assert unwrap(fit).engine.resolved_grid().ridge

    # A plain grid in log k, log b and the log of the sum of (t / s)^b, standardised as the gamma variable that it is.
    log_k, log_b, x = np.ix_(np.linspace(-7, 5, 241), np.linspace(-3, 7, 201), np.linspace(-30, 7, 149))
    k, b, log_t = np.exp(log_k), np.exp(log_b), np.log(times)
    width = np.sqrt(special.polygamma(1, 40 * k))
    log_sum = special.digamma(40 * k) + width * x
    log_s = (special.logsumexp(b * log_t, axis=2, keepdims=True) - log_sum) / b
    log_mass = 40 * (log_b - special.gammaln(k) + (k * b - 1) * log_t.mean() - k * b * log_s) - np.exp(log_sum)
    log_mass += stats.norm.logpdf(log_k, 0, 1.5) + stats.norm.logpdf(log_b, 0, 1) + stats.norm.logpdf(log_s, 4, 4)
    log_mass += np.log(width / b * 0.05 * 0.05 * 0.25)
    weights = special.softmax(log_mass)
    assert fit.log_marginal_likelihood == pytest.approx(special.logsumexp(log_mass), abs=1e-6)
    assert fit.estimate("b") == pytest.approx((weights * b).sum(), rel=1e-6)
    assert fit.estimate("s") == pytest.approx(np.exp(special.log_softmax(log_mass) + log_s).sum(), rel=1e-6)
    for name, values in (("k", log_k), ("b", log_b), ("s", log_s)):
        for end, p in zip(fit.interval(name, 0.9, "equal_tailed"), (0.05, 0.95), strict=True):
            below = np.clip((np.log(end) - values) / 0.05 + 0.5, 0, 1) if name != "s" else values < np.log(end)
            assert (weights * below).sum() == pytest.approx(p, abs=1e-3)


@given(st.lists(st.sampled_from([-5.0, 0.3, 1.7, 2.25, 4.5, 6.1, 20.0]), min_size=2, max_size=9))
def test_a_table_adds_up_evenly_spread_masses(edges):
    ends, mass, knots = np.clip(edges, -1, 8), np.arange(1.0, len(edges)), np.arange(8)[:, None]
    low, high = np.minimum(ends[:-1], ends[1:]), np.maximum(ends[:-1], ends[1:])
    expected = stats.uniform.cdf(knots, low, high - low + 1e-12) @ mass / mass.sum()
    assert tabulate(np.array([[edges]]), mass[None, None], 8)[0] == pytest.approx(expected, abs=1e-9)
