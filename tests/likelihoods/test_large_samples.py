"""A large sample's likelihood comes from condensed rows only where that changes nothing."""

import numpy as np
import pytest
from scipy import stats

import lifebayes as lb
from lifebayes.likelihoods.gauss_rules import condense_graded
from lifebayes.public.wrapper import unwrap

RNG = np.random.default_rng(1)
LIFE, AGE = 0.1 + RNG.weibull(2, 12_000), RNG.uniform(0.15, 2, 12_000)
TIME, FAILED = np.minimum(LIFE, AGE), LIFE < AGE
SAMPLE = lb.Sample.censored(TIME, FAILED)


@pytest.mark.parametrize("power", [-300, -5, 0, 1, 40, 3000])
def test_any_power_of_time_keeps_its_sum(power):
    few, weights = condense_graded(TIME, np.ones(len(TIME)))
    unit = TIME.max() if power > 0 else TIME.min()
    assert len(few) < 400
    assert weights @ (few / unit) ** power == pytest.approx(((TIME / unit) ** power).sum(), rel=1e-11)


@pytest.mark.parametrize("times", [np.full(50, 3.0), np.repeat([0.0, 1, 2, 5], 20), np.array([2.0])])
def test_ties_and_zeros_keep_their_counts(times):
    few, weights = condense_graded(times, np.ones(len(times)))
    assert [weights.sum(), weights @ few] == pytest.approx([len(times), times.sum()])


@pytest.mark.parametrize(
    ("family", "sample"),
    [
        ("weibull", SAMPLE),
        ("loglogistic", SAMPLE),
        ("shifted(weibull)", SAMPLE),
        ("mixture(weibull, lognormal)", SAMPLE),
        ("lognormal", lb.Sample.censored(TIME, FAILED, entry=TIME * RNG.uniform(0, 1, len(TIME)).round(1) / 2)),
        (
            "competing(weibull)",
            lb.Sample.censored(TIME, FAILED, cause=np.where(FAILED, RNG.choice(["a", "b"], len(TIME)), "")),
        ),
    ],
)
def test_near_the_data_and_far_from_them_the_sum_is_that_of_every_row(family, sample):
    posterior = unwrap(lb.Model(sample, family)).survey.posterior
    steps = np.random.default_rng(2).standard_normal((posterior.dimension, 40)) * np.geomspace(0.01, 8, 40)
    u = posterior.point(posterior.encode(posterior.guesses(), margin=0.1)[:, :, :1] + steps)
    rows, law = posterior.rows, posterior.family.law
    assert rows.stand_ins
    assert rows.log_likelihood(law, u) == pytest.approx(rows.sum_of_every_row(law, u), rel=1e-11, abs=1e-7, nan_ok=True)


@pytest.mark.parametrize("centre", [400, 600, 800])
def test_a_narrow_group_is_not_lost_between_the_times_of_both_stand_ins(centre):
    rng = np.random.default_rng(0)
    times = np.append(rng.lognormal(6, 1, 5000), rng.lognormal(np.log(centre), 0.001, 60))
    posterior = unwrap(lb.Model(lb.Sample.complete(times), "mixture(lognormal, lognormal)")).survey.posterior
    values = (6, 1, np.log(centre), 0.001, 0.988)
    u = tuple(np.full((1, 2), parameter.held(x)) for parameter, x in zip(posterior.parameters, values, strict=True))
    density = 0.988 * stats.lognorm.pdf(times, 1, scale=np.exp(6)) + 0.012 * stats.lognorm.pdf(times, 0.001, 0, centre)
    assert posterior.rows.stand_ins
    assert posterior.rows.log_likelihood(posterior.family.law, u) == pytest.approx(np.log(density).sum(), abs=1e-6)


@pytest.mark.parametrize("shape", [45, 200, 2000, 1e6])
@pytest.mark.parametrize("strays", [[1, 3e5], [1, 1100, 3e5]])
def test_a_tight_cluster_in_one_bin_of_each_stand_in_is_still_checked(shape, strays):
    times = np.append(stats.fisk.rvs(shape, scale=1000, size=5000, random_state=0), strays)
    posterior = unwrap(lb.Model(lb.Sample.complete(times), "loglogistic")).survey.posterior
    u = tuple(np.full((1, 2), np.log({"shape": shape, "scale": 1000}[name])) for name in posterior.specification.names)
    exact = stats.logistic.logpdf(np.log(times), np.log(1000), 1 / shape) - np.log(times)
    assert posterior.rows.stand_ins
    assert posterior.rows.log_likelihood(posterior.family.law, u) == pytest.approx(exact.sum(), abs=1e-4)


def test_the_posterior_is_that_of_scipy_on_every_row():
    fit = lb.Model(SAMPLE, "rayleigh", {"scale": lb.LogFlat()}).fit("quadrature")
    square = stats.invgamma(FAILED.sum(), scale=(TIME**2).sum() / 2)
    assert fit.estimate("scale^2") == pytest.approx(square.mean(), rel=1e-8)
