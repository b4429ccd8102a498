"""The Lomax far from its usual range: quantiles over thousands of decades, and the exponential limit."""

from functools import cache

import numpy as np
import pytest
from scipy import stats
from test_hazard_change import shape_at

import lifebayes as lb

quiet = pytest.mark.filterwarnings("ignore::lifebayes.LifebayesWarning")
EARLY = np.array([3.0, 40, 200, 450, 900])


@cache
def field_quantile(p, probability):
    """A posterior quantile of the life at `p`, for `EARLY` among 5,000 units, on a plain grid of the manual's prior."""
    score, level = np.linspace(-6, 6, 2001)[:, None], np.linspace(-11, -4, 300)
    shape = shape_at(score, len(EARLY), 5000, False, "lomax")

    def log_expm1(x):
        return x + np.log(-np.expm1(-x))

    log_scale = np.log(1000) - log_expm1(np.exp(level) / shape)
    log_density = -(score**2) / 2 - level**2 / 50 - 4995 * np.exp(level)
    for t in EARLY:
        log_density += np.log(shape) - log_scale - (shape + 1) * np.logaddexp(0, np.log(t) - log_scale)
    log_life = (log_scale + log_expm1(-np.log1p(-p) / shape)).ravel()
    order, weights = np.argsort(log_life), np.exp(log_density - log_density.max()).ravel()
    return np.exp(np.interp(probability, np.cumsum(weights[order]) / weights.sum(), log_life[order]))


@quiet
@pytest.mark.parametrize("unit", [1.0, 1e9])
@pytest.mark.parametrize("p", [0.01, 0.1, 0.5, 0.9])
def test_a_life_far_beyond_field_data_has_the_right_lower_bound(p, unit):
    """Most of its posterior overflows, which once left the table too coarse: B90 was above 11, for 1.7 million."""
    fit = lb.Model(lb.Sample.type1(EARLY * unit, 5000, 1000 * unit), "lomax").fit("quadrature")
    assert fit.quantile(lb.quantile(p), 0.025) / unit == pytest.approx(field_quantile(p, 0.025), rel=0.02)


@quiet
@pytest.mark.parametrize(("family", "sign"), [("lomax", 1), ("gompertz", -1)])
def test_with_thousands_of_rows_the_mle_exists_only_if_the_likelihood_rises_from_the_exponential(family, sign):
    for seed in range(30):
        lives = np.random.default_rng(seed).exponential(100, 5000)
        failed = lives < 150
        hazards = np.minimum(lives, 150) * failed.sum() / np.minimum(lives, 150).sum()
        score = sign * (hazards**2 / 2 - hazards * failed).sum()
        if score < 0:
            with pytest.raises(lb.EstimateError, match="becomes the exponential"):
                lb.Model(lb.Sample.type1(np.sort(lives[failed]), 5000, 150), family).fit("mle").estimate("shape")


@quiet
def test_an_sd_that_the_far_tail_sets_is_flagged():
    fit = lb.Model(lb.Sample.complete([8, 8.5, 9, 10]), "generalized_exponential").fit("quadrature")
    with pytest.warns(lb.LifebayesWarning, match="SD of shape is set by the far tail"):
        assert fit.sd("shape") > 100 * fit.interval("shape")[1]
    assert "far tail" in fit.summary(["shape"])["sd"].item()


@quiet
def test_a_summary_gives_the_sd_of_an_early_quantile_but_not_of_a_late_one():
    sample = lb.Sample.complete(stats.lomax(2, scale=1000).ppf((np.arange(50) + 0.5) / 50))
    fit = lb.Model(sample, "lomax").fit("quadrature")
    sds = list(fit.summary(["B10", "B60"])["sd"])
    assert sds[0] == pytest.approx(np.ptp(fit.interval("B10")) / 3.92, rel=0.1)
    assert "extreme tail" in sds[1]


@quiet
def test_a_mean_that_only_the_priors_cap_keeps_finite_is_refused():
    """A quantile grows as exp(1 / shape). These means came out as 1e7 and 1e234, for true values of 54 and 414."""
    design, truth = lb.Design.type2(30, 15), {"shape": 2, "scale": 1000}
    fit = lb.Model(design.sample("lomax", truth, seed=1), "lomax").fit("quadrature")
    for target in ("B10", "B50"):
        with pytest.raises(lb.EstimateError, match="infinite, or set by an extreme tail"):
            fit.estimate(target)
    assert fit.estimate("B1") == pytest.approx(fit.quantile("B1", 0.5), rel=0.15)
    study = lb.study(design, "lomax", truth, methods=["quadrature"], targets=["B10"], replicates=20, seed=1, workers=1)
    assert list(study.table["failed"]) == [20]
