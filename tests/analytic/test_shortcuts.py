"""Formulas and grids that skip work, against mpmath, a convolution or the work done in full."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import lifebayes as lb
from lifebayes.analytic.methods import grid as grids
from lifebayes.analytic.numerics.lattice import Layout
from lifebayes.likelihoods import logmath as lm
from lifebayes.predictions.failure_counts import exact_masses
from lifebayes.public.wrapper import unwrap

SAMPLE = lb.Design.complete(40).sample("weibull", {"shape": 1.5, "scale": 100}, seed=1)
# How the family is stated, the formula, and its density.
ONE_LINERS = {
    "generalized gamma": (
        lb.Family.from_cdf,
        lambda t, k, b: lb.math.gammainc(k, t**b),
        lambda t, k, b: b * t ** (k * b - 1) * mp.exp(-(t**b)) / mp.gamma(k),
    ),
    "its upper tail": (
        lb.Family.from_survival,
        lambda t, k, b: lb.math.gammaincc(k, t**b),
        lambda t, k, b: b * t ** (k * b - 1) * mp.exp(-(t**b)) / mp.gamma(k),
    ),
    "exponentiated Weibull": (
        lb.Family.from_cdf,
        lambda t, k, b: (1 - lb.math.exp(-(t**b))) ** k,
        lambda t, k, b: k * b * t ** (b - 1) * mp.exp(-(t**b)) * (-mp.expm1(-(t**b))) ** (k - 1),
    ),
    "Burr": (
        lb.Family.from_survival,
        lambda t, k, b: (1 + t**b) ** -k,
        lambda t, k, b: k * b * t ** (b - 1) * (1 + t**b) ** (-k - 1),
    ),
    "mixture": (
        lb.Family.from_survival,
        lambda t, k, b: 0.3 * lb.math.exp(-k * t) + 0.7 * lb.math.exp(-(t**b)),
        lambda t, k, b: 0.3 * k * mp.exp(-k * t) + 0.7 * b * t ** (b - 1) * mp.exp(-(t**b)),
    ),
}


@pytest.mark.parametrize("name", ONE_LINERS)
@mp.workdps(40)
def test_a_derived_density_holds_in_both_tails(name):
    make, formula, density = ONE_LINERS[name]
    law, log_t = unwrap(make("mine", formula)).law, np.array([-300.0, -40, -3, 0, 1, 4, 30, 100])
    for k, b in ((0.02, 0.5), (1.0, 1.0), (60.0, 2.5)):
        expected = [float(mp.log(density(mp.exp(x), mp.mpf(k), mp.mpf(b)))) for x in log_t]
        assert law.log_pdf(log_t, np.log(k), np.log(b)) == pytest.approx(expected, rel=1e-11)


@given(st.floats(-300, 6.5), st.floats(-30, 600))
@mp.workdps(40)
def test_the_exponentiated_weibulls_density_at_extreme_powers(log_t, log_power):
    t = mp.exp(log_t)
    log_weibull = mp.log(-mp.expm1(-t)) if t < 1 else mp.log1p(-mp.exp(-t))
    expected = log_power - t + mp.expm1(log_power) * log_weibull
    with np.errstate(all="ignore"):
        found = unwrap(lb.Family.named("exponentiated_weibull")).law.log_pdf(log_t, 0.0, log_power, 0.0)
    assert found == pytest.approx(float(expected), rel=1e-11, abs=1e-11)


@pytest.mark.parametrize("shape", [1e-4, 0.3, 7.0, 400.0])
@mp.workdps(40)
def test_the_gammas_hazard_on_a_long_array(shape):
    log_x = np.log(shape + 1) + np.sinh(np.linspace(-4, 2.3, 300))
    with np.errstate(all="ignore"):
        found = lm.log_gamma_hazard(shape, log_x)
    for x, value in zip(map(mp.exp, log_x[::5]), found[::5], strict=True):
        if x < shape:
            hazard = -mp.log1p(-mp.gammainc(shape, 0, x, regularized=True))
        else:
            hazard = -mp.log(mp.gammainc(shape, x, mp.inf, regularized=True))
        assert value == pytest.approx(float(mp.log(hazard)), rel=1e-11, abs=1e-12)


@pytest.fixture(scope="module")
def three_parameters():
    return lb.Model(SAMPLE, "exponentiated_weibull").fit("quadrature")


@settings(max_examples=10)
@given(st.tuples(*[st.floats(2, 5)] * 6))
def test_a_widened_grid_is_one_made_afresh(three_parameters, reach):
    found = unwrap(three_parameters).engine.resolved_grid()
    place, steps = (found.posterior, found.centre, found.frame), (1.0, 0.7, 0.9)
    earlier = grids.Grid(*place, Layout(steps, (2.0,) * 6), found.ridge)
    widened, afresh = (grids.Grid(*place, Layout(steps, reach), found.ridge, lent) for lent in (earlier, None))
    assert widened.weights == pytest.approx(afresh.weights, rel=1e-9)
    assert np.array(widened.u) == pytest.approx(np.array(afresh.u), rel=1e-9)


@pytest.mark.parametrize("target", ["scale", lb.quantile(0.1), lb.reliability(50)])
def test_an_interpolated_link_gives_the_same_interval(target, monkeypatch):
    quick = lb.Model(SAMPLE, "weibull").fit("quadrature").interval(target)
    monkeypatch.setattr(grids, "_MISPLACED", 0.0)
    assert quick == pytest.approx(lb.Model(SAMPLE, "weibull").fit("quadrature").interval(target), rel=1e-6)


@pytest.mark.parametrize("target", ["scale", lb.quantile(0.1), lb.reliability(50)])
def test_a_straight_link_gives_the_same_interval(target, monkeypatch):
    monkeypatch.setattr(grids, "_MISPLACED", 0.0)
    quick = lb.Model(SAMPLE, "weibull").fit("quadrature").interval(target)
    monkeypatch.setattr(grids, "_STRAIGHT", 0.0)
    assert quick == pytest.approx(lb.Model(SAMPLE, "weibull").fit("quadrature").interval(target), rel=1e-9)


def test_a_forecast_on_a_bent_grid(three_parameters):
    """Of very many new units, the share that fail is the CDF itself."""
    assert unwrap(three_parameters).engine.resolved_grid().ridge
    _, low, high = three_parameters.predict_failures(60, ages=0, count=200_000, level=0.9)
    least, most = three_parameters.interval(lb.reliability(60), 0.9, "equal_tailed")
    assert (low / 200_000, high / 200_000) == pytest.approx((1 - most, 1 - least), abs=3e-4)


CHANCES = st.floats(0, 1) | st.sampled_from([1e-4, 0.049, 0.051, 0.949, 0.951, 0.9999])


@given(st.lists(st.tuples(CHANCES.map(lambda p: round(p, 6)), st.integers(1, 100)), min_size=1, max_size=4))
def test_the_masses_of_a_count_are_the_convolution_of_its_binomials(groups):
    expected = np.ones(1)
    for chance, count in groups:
        expected = np.convolve(expected, stats.binom.pmf(np.arange(count + 1), count, chance))
    chance, count = np.array(groups).T
    numbers, masses = exact_masses(chance[None], count, np.ones(1))
    assert np.bincount(numbers, masses, len(expected)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("seed", [0, 3, 5])
def test_a_ridge_is_followed_along_a_cliff(seed):
    """A large shape ends life at the scale. The gamma prior on the power integrates out, leaving a plain grid."""
    sample = lb.Design.complete(40).sample("weibull", {"shape": 1.5, "scale": 100}, seed=seed)
    prior = {"shape": lb.LogNormal(0.5, 1.2), "power": lb.Gamma(0.5, 0.2), "scale": lb.LogNormal(5, 2)}
    fit = lb.Model(sample, "exponentiated_weibull", prior).fit("quadrature")

    log_t, (log_shape, s) = np.log(sample.times), np.ix_(np.arange(-3, 10, 0.05), np.arange(-5, 11, 0.02))
    shape = np.exp(log_shape)
    log_scale = log_t.max() + np.sinh(s) / shape
    level = shape[..., None] * (log_t - log_scale[..., None])
    log_cdf = np.where(level < -30, level, np.log(-np.expm1(-np.exp(np.maximum(level, -30)))))
    log_mass = (log_shape[..., None] - log_t + level - np.exp(level) - log_cdf).sum(axis=2)
    log_mass += special.gammaln(40.5) - special.gammaln(0.5) + 0.5 * np.log(0.2) - 40.5 * np.log(0.2 - log_cdf.sum(2))
    log_mass += stats.norm.logpdf(log_shape, 0.5, 1.2) + stats.norm.logpdf(log_scale, 5, 2)
    log_mass += np.log(np.cosh(s) / shape * 0.05 * 0.02)
    weights = special.softmax(log_mass)
    mean = (weights * shape).sum()
    assert fit.log_marginal_likelihood == pytest.approx(special.logsumexp(log_mass), abs=1e-6)
    assert fit.estimate("shape") == pytest.approx(mean, rel=1e-6)
    assert fit.sd("shape") == pytest.approx(np.sqrt((weights * (shape - mean) ** 2).sum()), rel=1e-5)
