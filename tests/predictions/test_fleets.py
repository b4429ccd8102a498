"""Large samples and fleets: the short cuts against the long way."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import lifebayes as lb
from lifebayes.likelihoods.gauss_rules import condense
from lifebayes.predictions.failure_counts import NEARLY_NORMAL, Mixture

WINGO = lb.example("wingo")


def convolved(chance):
    """The probabilities of 0, 1, 2... failures, one unit at a time."""
    mass = np.ones(1)
    for p in chance:
        mass = np.convolve(mass, [1 - p, p])
    return mass


def ends(cdf, level):
    return tuple(np.searchsorted(cdf, [(1 - level) / 2, (1 + level) / 2]))


@given(st.integers(0, 10**6), st.integers(1, 400), st.integers(1, 9), st.sampled_from([1, 3, 50, 10**6]))
def test_condensing_keeps_the_sums_of_polynomials(seed, size, bins, different):
    rng = np.random.default_rng(seed)
    times, count = np.exp(rng.integers(0, different, size) / different), rng.integers(1, 1000, size).astype(float)
    few, weights = condense(times, count, bins)
    assert (weights > 0).all()
    assert times.min() * (1 - 1e-12) <= few.min() <= few.max() <= times.max() * (1 + 1e-12)
    for power in range(6):
        assert weights @ np.log(few) ** power == pytest.approx(count @ np.log(times) ** power, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("chance", [1e-5, 0.02, 0.5, 0.99])
@pytest.mark.parametrize(
    ("variance", "error"), [(0.3, 1e-9), (0.99 * NEARLY_NORMAL, 1e-7), (1.01 * NEARLY_NORMAL, 3e-5)]
)
def test_the_error_of_a_count_on_each_side_of_the_switch(chance, variance, error):
    units = round(variance / (chance * (1 - chance)))
    mixture, exact = Mixture.of(np.array([[chance]]), np.array([float(units)]), np.ones(1)), stats.binom(units, chance)
    numbers = np.arange(exact.ppf(1e-7), exact.isf(1e-7) + 1).astype(int)
    found = np.array([mixture.cdf(k) for k in numbers])
    assert np.abs(found - exact.cdf(numbers)).max() < error
    assert (
        np.abs(found - exact.cdf(numbers)) < 0.4 * exact.pmf(numbers)
    ).all()  # under half a unit, even in the far tails


@pytest.mark.filterwarnings("ignore:This prediction treats the estimate as the truth")
@given(st.integers(0, 10**6), st.sampled_from([0.4, 2.0, 25.0]), st.floats(0.01, 1.5), st.integers(1, 1500))
def test_a_forecast_at_one_estimate_is_the_convolution(seed, shape, period, units):
    fit = lb.Model(lb.Sample.complete([1.0]), "weibull", fixed={"shape": shape}).fit("mle")
    ages = np.maximum(np.random.default_rng(seed).uniform(-0.05, 1.1, units), 0)
    chance = -np.expm1(ages**shape - (ages + period) ** shape)
    mean, *interval = fit.predict_failures(period, 0.9, ages=ages)
    assert mean == pytest.approx(chance.sum(), abs=2e-3)
    assert tuple(interval) == ends(np.cumsum(convolved(chance)), 0.9)


@pytest.mark.parametrize("method", ["quadrature", "closed_form"])
@pytest.mark.parametrize("units", [300, 20_000, 200_000])
def test_a_fleet_far_larger_than_the_sample_is_right_to_the_unit(method, units):
    """An exponential's ages do not matter, so the count is a binomial mixed over a gamma."""
    fit = lb.Model(WINGO, "exponential", {"rate": lb.Gamma(2, 3)}).fit(method)
    rate = np.linspace(0.02, 1.2, 20_001)
    weights = stats.gamma.pdf(rate, 22, scale=1 / (WINGO.times.sum() + 34))
    _, low, high = fit.predict_failures(0.4, ages=np.linspace(0, 5, units))
    for end, wanted in ((low, 0.025), (high, 0.975)):
        below, at = stats.binom.cdf([[end - 1], [end]], units, -np.expm1(-0.4 * rate)) @ weights / weights.sum()
        assert below < wanted <= at


@pytest.mark.parametrize(("units", "period"), [(2_000, 0.02), (2_000, 0.3), (200_000, 0.02)])
def test_a_weibull_fleet_of_different_ages_is_right_to_the_unit(units, period):
    """Against a dense plain grid, and the characteristic function with no approximation."""
    sample = lb.Design.type2(400, 200).sample("weibull", {"shape": 2, "scale": 1}, seed=1)
    fit = lb.Model(sample, "weibull", {"shape": lb.LogNormal(0.7, 1), "scale": lb.LogNormal(0, 1)}).fit("quadrature")
    ages = np.linspace(0.001, 1.5, 20)
    count = np.full(20, units // 20)
    # Each unit gets an age of its own, too near its group's to change the answer.
    mean, low, high = fit.predict_failures(period, ages=np.repeat(ages, count) * (1 + 1e-13 * np.arange(units)))

    centre = np.log(list(fit.model.fit("mle").params.values()))
    a, b = np.reshape(np.meshgrid(np.linspace(-0.4, 0.4, 61), np.linspace(-0.25, 0.25, 351)), (2, -1)) + centre[:, None]
    shape, scale = np.exp(a)[:, None], np.exp(b)[:, None]
    log_density = stats.weibull_min.logpdf(sample.times, shape, scale=scale).sum(axis=1) - (a - 0.7) ** 2 / 2 - b**2 / 2
    weights = special.softmax(log_density - 200 * ((sample.times[-1] / scale) ** shape)[:, 0])
    used = weights > 1e-11
    weights, chance = weights[used], -np.expm1((ages / scale) ** shape - ((ages + period) / scale) ** shape)[used]
    assert mean == pytest.approx(weights @ chance @ count, abs=0.01)
    means = chance @ count
    for end, wanted in ((low, 0.025), (high, 0.975)):
        reach = 8 * np.sqrt(end) + 20
        near = np.abs(means - end) < reach
        # Gil-Pelaez's inversion for a whole number, by the midpoint rule.
        angles = (np.arange(60) + 0.5) * np.pi / (2 * reach)
        spectrum = np.array([np.exp(np.log1p(chance[near] * np.expm1(1j * t)) @ count) @ weights[near] for t in angles])
        turned = (spectrum * np.exp(-1j * angles * np.array([[end - 0.5], [end + 0.5]]))).imag
        cdf = weights[near].sum() / 2 - (turned / np.sin(angles / 2)).sum(axis=1) / (4 * reach)
        below, at = cdf + weights[~near & (means < end)].sum()
        assert below < wanted <= at


def large_sample(late_entry=False):
    rng = np.random.default_rng(1)
    entry = rng.uniform(0, 0.3, 2500) * late_entry
    life, limit = (entry**2 + rng.standard_exponential(2500)) ** 0.5, entry + rng.uniform(0.1, 2, 2500)
    return lb.Sample.censored(np.minimum(life, limit), life < limit, entry=entry)


def the_long_way(monkeypatch):
    monkeypatch.setattr("lifebayes.likelihoods.condensing._BINS", ())
    monkeypatch.setattr("lifebayes.checking.loo._DEGREES", ())


KINKED = lb.Family.from_cumulative_hazard("kinked", lambda t, rate: rate * (t + 0.9 * (((t - 1) ** 2) ** 0.5 - 1)))


@pytest.mark.parametrize("late_entry", [False, True])
def test_a_large_comparison_is_as_it_would_be_the_long_way(late_entry, monkeypatch):
    sample, families = large_sample(late_entry), ["weibull", "lognormal", KINKED]
    quick = lb.compare(sample, families).select_dtypes("number")
    the_long_way(monkeypatch)
    assert quick.to_numpy() == pytest.approx(lb.compare(sample, families)[quick.columns].to_numpy(), abs=1e-4)


@pytest.mark.parametrize("late_entry", [False, True])
def test_large_tests_of_fit_are_as_they_would_be_the_long_way(late_entry, monkeypatch):
    model = lb.Model(large_sample(late_entry), "weibull")
    quick = model.goodness_of_fit(60, seed=1)
    the_long_way(monkeypatch)
    assert quick.equals(model.goodness_of_fit(60, seed=1))


def test_a_count_without_ages_is_not_ignored_in_silence():
    fit = lb.Model(lb.Sample.type1([1, 2, 3], 10, 4), "exponential", {"rate": lb.Gamma(1, 2)}).fit("quadrature")
    with pytest.warns(lb.LifebayesWarning, match="ignored without ages"):
        assert fit.predict_failures(2, count=5000) == fit.predict_failures(2, ages=4, count=7)
