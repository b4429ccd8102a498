"""Models with more batch effects than have coordinates of their own."""

import numpy as np
import pytensor
import pytest
from pymc.initial_point import make_initial_point_fn
from scipy import special, stats

import lifebayes as lb
from lifebayes.checking.crosscheck import conclusion
from lifebayes.models.posterior import draw_from_prior
from lifebayes.models.regression import marginal, rule
from lifebayes.models.regression.predictor import log_unit
from lifebayes.models.sampling import machine_code, nuts, printer, pymc_model
from lifebayes.public.wrapper import unwrap

LOTS, UNITS, SD = 70, 4, "life[sd(lot)]"
RNG = np.random.default_rng(1)
LOT = RNG.permutation(np.repeat(np.arange(LOTS), UNITS))
COVARIATES = {"lot": [f"L{lot:02}" for lot in LOT], "x": RNG.normal(size=len(LOT)), "site": LOT % 5}
LOG_LIFE = 3 + RNG.normal(0, 0.5, LOTS)[LOT] + RNG.normal(0, 0.4, len(LOT))
COMPLETE = lb.Sample.censored(np.exp(LOG_LIFE), np.ones(len(LOT), bool), covariates=COVARIATES)
CENSORED = lb.Sample.censored(np.exp(np.minimum(LOG_LIFE, 3.3)), LOG_LIFE < 3.3, covariates=COVARIATES)
PRIOR = {"mu": lb.Normal(0, 10), "sigma": lb.LogNormal(0, 1)}
LOT_MEANS = np.bincount(LOT, LOG_LIFE) / UNITS


def exact_log_likelihood(mu, sigma, sd):
    """Of the complete lognormal sample: each lot's mean, and the deviations from it, are normal."""
    within = ((LOG_LIFE - LOT_MEANS[LOT]) ** 2).sum() / sigma**2
    constant = LOTS * ((UNITS - 1) * np.log(2 * np.pi * sigma**2) + np.log(UNITS))
    between = sum(stats.norm.logpdf(mean, mu, np.sqrt(sd**2 + sigma**2 / UNITS)) for mean in LOT_MEANS)
    return between - (within + constant) / 2 - LOG_LIFE.sum()


@pytest.fixture(scope="module")
def fit():
    return lb.Model(COMPLETE, "lognormal", PRIOR, formula="life ~ (1 | lot)").fit(seed=1)


def test_nuts_gives_the_exact_posterior_of_a_normal_model(fit):
    mu, sigma, sd = np.meshgrid(np.linspace(2.6, 3.3, 36), np.linspace(0.3, 0.5, 36), np.linspace(0.2, 0.8, 36))
    log_prior = stats.norm.logpdf(mu, 0, 10) + stats.lognorm.logpdf(sigma, 1) + stats.halfnorm.logpdf(sd)
    weights = special.softmax(exact_log_likelihood(mu, sigma, sd) + log_prior)
    effect = (LOT_MEANS[7] - mu) * sd**2 / (sd**2 + sigma**2 / UNITS)
    exact = {"mu": mu, "sigma": sigma, SD: sd, "life[1|lot=L07]": effect, "mu at lot=L07": mu + effect}
    for name, values in exact.items():
        assert abs(fit.estimate(name) - (weights * values).sum()) < 4 * fit.mcse(name), name
    assert fit.sd(SD) == pytest.approx(np.sqrt(np.cov(sd.ravel(), aweights=weights.ravel(), ddof=0)), rel=0.1)
    assert not fit.warnings


def test_laplaces_method_is_exact_for_a_normal_model(fit):
    posterior = unwrap(fit).problem.survey.posterior
    z = unwrap(fit).problem.survey.peak.z[:, :, None] + np.random.default_rng(2).normal(0, 0.5, (1, 3, 300))
    u = posterior.point(z)
    values = posterior.specification.natural_values(u, ["mu", "sigma", SD]).values()
    assert marginal.integrated(posterior.rows, u) == pytest.approx(exact_log_likelihood(*values), abs=1e-5)


@pytest.mark.parametrize(
    "formula",
    ["life ~ x + (1 | lot)", ["life ~ (1 | lot) + (1 | site)", "shape ~ x + (1 | site)"]],
    ids=["one", "three"],
)
def test_arrays_of_effects_have_the_density_of_effects_with_slots(formula, monkeypatch):
    posterior = unwrap(lb.Model(CENSORED, "weibull", formula=formula)).survey.straightened().posterior
    data = pymc_model.data_of([posterior])
    density = machine_code.compiled(printer.program_of(pymc_model.build([posterior]), data))
    z = np.random.default_rng(3).normal(0, 0.3, density.program.dimension)
    value, gradient = density.at(z, data)
    steps = 1e-5 * np.hstack([np.zeros((len(z), 1)), np.eye(len(z)), -np.eye(len(z))])
    shared, effects = np.split(z[:, None] + steps, [posterior.dimension])
    flat = posterior.with_sampled_effects(
        tuple(x[0] if np.ndim(x) else x for x in posterior.point(shared[None])), effects
    )
    u = tuple(x[None] for x in flat)

    monkeypatch.setattr(rule, "MAX_COEFFICIENTS", 1000)
    whole = unwrap(lb.Model(CENSORED, "weibull", formula=formula)).survey.posterior
    # The two differ in the effects' units, which move with the SDs.
    units = (log_unit(flat[b.position], own[:, None]) - b.log_units(flat).T for b, own, *_ in posterior.frames)
    log_density = whole.log_density(whole.encode(u))[0] + sum(ratio.sum(axis=0) for ratio in units)
    expected, up, down = np.split(log_density, [1, 1 + len(z)])
    assert whole.dimension == len(z)
    assert value == pytest.approx(expected[0], abs=1e-4)
    assert gradient == pytest.approx((up - down) / 2e-5, rel=1e-5, abs=1e-5)


def test_the_log_posterior_counts_each_effect(fit):
    effects = np.random.default_rng(5).normal(0, 0.5, LOTS)
    params = {"mu": 3.1, "sigma": 0.4, SD: 0.6} | {f"life[1|lot=L{lot:02}]": x for lot, x in enumerate(effects)}
    rows = stats.lognorm.logpdf(np.exp(LOG_LIFE), 0.4, scale=np.exp(3.1 + effects[LOT])).sum()
    priors = stats.norm.logpdf(3.1, 0, 10) + stats.lognorm.logpdf(0.4, 1) + stats.halfnorm.logpdf(0.6)
    assert fit.model.log_posterior(params) == pytest.approx(rows + priors + stats.norm.logpdf(effects, 0, 0.6).sum())


def test_pymcs_sampler_can_start_from_coordinates_that_depend_on_others():
    model = lb.Model(CENSORED, "weibull", formula="life ~ (1 | lot)").to_pymc()
    z = np.random.default_rng(6).normal(0, 0.5, (1, 3 + LOTS))
    with pytensor.config.change_flags(cxx=""):
        start = make_initial_point_fn(model=model, overrides=nuts.initial_values(model, z)[0])(0)
    assert np.hstack([start[x.name] for x in model.value_vars]) == pytest.approx(z[0])


def test_nested_batches_have_a_peak_near_the_truth():
    survey = unwrap(lb.Model(CENSORED, "lognormal", formula="life ~ (1 | lot) + (1 | site)")).survey
    values = survey.posterior.specification.reported(survey.posterior.point(survey.peak.z[:, :, None]))
    assert not survey.failure[0]
    assert [values[name].item() for name in ("mu", "sigma", SD)] == pytest.approx([3, 0.4, 0.5], abs=0.15)


def test_lots_that_differ_far_more_than_their_units_are_sampled_well():
    rng = np.random.default_rng(4)
    life = rng.lognormal(0, 1, LOTS)[LOT] * rng.weibull(40, len(LOT))
    sample = lb.Sample.censored(life, np.ones(len(LOT), bool), covariates=COVARIATES)
    fit = lb.Model(sample, "weibull", {"scale": lb.LogNormal(0, 3)}, formula="life ~ (1 | lot)").fit(seed=1)
    assert [fit.estimate(name) for name in ("shape", SD)] == pytest.approx([40, 1], rel=0.2)
    assert fit.diagnostics["ess_bulk"] > 1000


def test_an_improper_posterior_and_an_infinite_mean_are_refused(fit):
    with pytest.raises(lb.EstimateError) as refused:
        lb.Model(COMPLETE, "lognormal", {"life[sd(site)]": lb.LogFlat()}, formula="life ~ (1|lot) + (1|site)").fit()
    assert refused.value.code == "improper_posterior"
    with pytest.raises(lb.EstimateError) as refused:
        fit.estimate("B50", "linex:-1e6")
    assert refused.value.code in ("infinite_expectation", "unvisited_tail")


def test_a_fit_is_saved_and_predicts_for_a_new_lot(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = lb.load(tmp_path / "fit.nc")
    assert loaded.at(lot="L07").interval("B10") == pytest.approx(fit.at(lot="L07").interval("B10"))
    new = fit.predict_life()
    spread = np.hypot(fit.estimate(SD), fit.estimate("sigma"))
    assert np.log(new.high / new.low) == pytest.approx(2 * 1.96 * spread, rel=0.05)


def test_the_cross_check_leaves_out_what_it_cannot_afford_and_says_so(fit):
    for method in ("importance", "smc"):
        with pytest.raises(lb.EstimateError, match="this model has 71. Use nuts") as refused:
            fit.model.fit(method)
        assert refused.value.code == "many_batches"
    said = conclusion(fit.model.crosscheck(SD, nuts=fit))
    assert "Cannot take so many batches: importance." in said
    assert "Not confirmed: nuts." in said
    assert "There are too many batches to fit each by maximum likelihood: 70." in " ".join(str(fit).split())


@pytest.mark.parametrize(
    ("family", "prior"), [("shifted(weibull)", None), ("weibull", {"B10 at lot=L07": lb.LogNormal(2, 1)})]
)
def test_an_effect_may_not_move_a_threshold_or_enter_a_prior(family, prior):
    with pytest.raises(lb.DataError, match="may neither move a threshold or a bound, nor enter a prior"):
        lb.Model(CENSORED, family, prior, formula="life ~ (1 | lot)").fit()


@pytest.mark.parametrize("name", ["sigma", None])
def test_nothing_is_carried_over_from_the_approximate_density(fit, name):
    with pytest.raises(lb.EstimateError, match="Combine the samples") as refused:
        fit.as_prior(name)
    assert refused.value.code == "many_batches"


def test_the_number_of_batches_has_a_limit():
    sample = lb.Sample.censored(np.arange(1, 10_002), np.ones(10_001, bool), covariates={"unit": np.arange(10_001)})
    with pytest.raises(lb.DataError, match="10,001 or more batch effects; the limit is 10,000"):
        lb.Model(sample, "weibull", formula="life ~ (1 | unit)")


def test_effects_are_drawn_from_the_prior(fit):
    posterior = unwrap(fit).problem.survey.posterior
    u = draw_from_prior(posterior.specification, posterior.priors, 500, np.random.default_rng(1))
    values = posterior.specification.reported(u)
    assert stats.kstest((values["life[1|lot=L07]"] / values[SD]).ravel(), "norm").pvalue > 0.01
