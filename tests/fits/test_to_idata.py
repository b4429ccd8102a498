"""Every posterior goes to ArviZ as equally weighted draws, with its log-likelihood and its log prior."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import lifebayes as lb
from lifebayes.fits import methods
from lifebayes.likelihoods.errors import collecting
from lifebayes.models.posterior import draw_from_prior
from lifebayes.models.prior_densities import log_prior_densities
from lifebayes.models.sampling.arviz_versions import az
from lifebayes.public.wrapper import unwrap

SAMPLE = lb.Sample.type2([31, 58, 74, 92, 118, 140, 171, 203], n=14)
PRIOR = {"shape": lb.Gamma(4, 2), "B10": lb.LogNormal(3.5, 0.5)}
MODEL = lb.Model(SAMPLE, "weibull", PRIOR)
VOLTS = lb.Design.combine([lb.Design.type2(12, 8)] * 3, volts=[20, 30, 45]).sample(
    "weibull", {"shape": 2, "scale": 1e5, "life[log(volts)]": -2}, 1, formula="life ~ log(volts)"
)


def flat(idata, name, group="posterior"):
    return idata[group][name].to_numpy().ravel()


def ess(idata, name):
    return float(az.ess(idata, var_names=[name])[name])


@pytest.fixture(scope="module")
def exact():
    return MODEL.fit("quadrature")


@pytest.mark.parametrize("method", ["quadrature", "closed_form"])
def test_exact_draws_follow_the_conjugate_posterior(method):
    fit = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)}).fit(method)
    rate = flat(fit.to_idata(draws=50_000, seed=1), "rate")
    assert len(np.unique(rate)) == len(rate)  # and not the nodes of a grid
    assert stats.kstest(rate, stats.gamma(4, scale=1 / 8).cdf).pvalue > 0.01


def test_draws_are_not_widened_by_the_cells_of_a_grid():
    """Under 1/x priors a normal's sum of squares over its variance is chi-squared; cells would add 1% to a variance."""
    logs = np.random.default_rng(1).normal(size=12)
    prior = {"mu": lb.Normal(0, 1e3), "sigma": lb.LogFlat()}
    fit = lb.Model(lb.Sample.complete(np.exp(logs)), "lognormal", prior).fit("quadrature")
    found = unwrap(fit).equal_draws(400_000, np.random.default_rng(2)).points[0]
    scores = (found[0] - logs.mean()) * np.sqrt(12) / np.exp(found[1])
    assert scores.var() == pytest.approx(1, abs=0.007)
    assert stats.kstest(12 * logs.var() / np.exp(2 * found[1]), stats.chi2(11).cdf).pvalue > 0.01


def test_draws_follow_a_bent_grid_in_three_dimensions():
    fit = lb.Model(VOLTS, "weibull", formula="life ~ log(volts)").fit("quadrature")
    idata = fit.at(volts=25).to_idata({"life10": "B10"}, seed=1)
    assert stats.kstest(flat(idata, "life10"), lambda x: fit.cdf("B10 at volts=25", x)).pvalue > 0.01
    shape, scale = flat(idata, "shape"), flat(idata, "scale")
    np.testing.assert_allclose(flat(idata, "life10"), scale * (-np.log(0.9)) ** (1 / shape))


@pytest.mark.parametrize("method", ["quadrature", "importance", "smc"])
def test_each_method_gives_one_chain_of_the_same_posterior(method, exact, tmp_path):
    fit = MODEL.fit(method, seed=1)
    idata = fit.to_idata(["B10", "shape", "reliability(50)"], seed=2)
    assert list(idata.posterior.data_vars) == ["shape", "scale", "B10", "reliability(50)"]
    assert idata.posterior["B10"].shape == (1, 4000)
    assert stats.kstest(flat(idata, "B10"), lambda x: exact.cdf("B10", x)).statistic < 0.035
    assert np.isnan(float(az.rhat(idata, var_names=["B10"])["B10"]))
    first = {name: flat(idata, name)[0] for name in MODEL.parameters}
    assert float(idata.log_likelihood["time"][0, 0].sum()) == pytest.approx(MODEL.loglik(first))
    fit.save(tmp_path / "fit.nc")
    np.testing.assert_allclose(flat(lb.load(tmp_path / "fit.nc").to_idata("B10", seed=2), "B10"), flat(idata, "B10"))


def test_copies_of_a_draw_do_not_raise_the_effective_size():
    fit = MODEL.fit("importance", seed=1, draws=500)
    assert ess(fit.to_idata(draws=10_000), "shape") < 1.3 * fit.diagnostics["ess"]


def test_weights_that_have_collapsed_give_no_draws():
    run = unwrap(MODEL.fit("importance", seed=1, draws=500)).run
    lopsided = run.drawn._replace(log_weights=[-5.0 * np.arange(500)])
    with pytest.raises(lb.EstimateError, match="collapsed"):
        methods.restored(unwrap(MODEL), replace(run, drawn=lopsided)).equal_draws(None, np.random.default_rng(0))


def test_nuts_keeps_its_chains(wingo_nuts):
    whole, thinned = wingo_nuts.to_idata("B10"), wingo_nuts.to_idata(draws=400)
    assert whole.posterior["shape"].equals(wingo_nuts.idata.posterior["shape"])
    assert float(whole.posterior["B10"].mean()) == pytest.approx(wingo_nuts.estimate("B10"))
    for group, name in (("posterior", "shape"), ("sample_stats", "energy"), ("log_prior", "scale")):
        np.testing.assert_array_equal(thinned[group][name], whole[group][name][:, ::10])
    with pytest.raises(lb.DataError, match="has 4,000 draws"):
        wingo_nuts.to_idata(draws=4001)


def test_a_trace_plot_takes_targets(wingo_nuts):
    axes = lb.plots.trace(wingo_nuts, ["B10", "reliability(1)", "shape"])
    assert axes.size == 6
    with pytest.raises(lb.EstimateError, match="constant"):
        lb.plots.trace(wingo_nuts, "reliability(0)")
    with pytest.raises(lb.DataError, match="1 to 20 targets"):
        lb.plots.trace(wingo_nuts, [])


def test_the_largest_tree_depth_is_named_for_arviz_and_warned_of(wingo_nuts):
    assert not wingo_nuts.idata.sample_stats["reached_max_treedepth"].any()
    result = unwrap(wingo_nuts)
    assert "maxdepth_reached" in result.run.drawn.stats  # nutpie's name
    deep = result.run.drawn.stats | {"maxdepth_reached": np.arange(4000).reshape(4, 1000) < 30}
    again = methods.restored(result.problem, replace(result.run, drawn=result.run.drawn._replace(stats=deep)))
    assert {each[:11] for each in again.cautions() if each.code == "tree_depth"} == {"30 of 4,000"}
    assert again.idata.sample_stats["reached_max_treedepth"].sum() == 30
    assert again.idata.sample_stats["maxdepth_reached"].sum() == 30


@pytest.mark.parametrize("method", ["mle", "lindley", "tierney_kadane"])
def test_a_method_without_a_posterior_is_refused(method):
    with pytest.raises(lb.EstimateError, match="Use quadrature or nuts") as caught:
        MODEL.fit(method).to_idata()
    assert caught.value.code == "needs_posterior"


def test_bad_requests_are_refused(exact):
    for arguments, words in [({"targets": {"shape": "B10"}}, "already names"), ({"draws": 0}, "draws")]:
        with pytest.raises(lb.DataError, match=words):
            exact.to_idata(**arguments)


def test_a_target_without_a_mean_is_warned_of():
    fit = lb.Model(lb.Sample.type1([], n=5, end=2), "exponential", {"rate": lb.Gamma(1, 1)}).fit("closed_form")
    with collecting() as found:
        fit.to_idata(["mean", "reliability(1)"], 100)
    assert [(each.code, each.split()[0]) for each in found] == [("mean_of_draws", "mean")]


def test_independent_posteriors_are_drawn_side_by_side():
    sample = lb.Sample.progressive([1, 2, 4, 7], [2, 1, 0, 3])
    fit = lb.Model(sample, "exponential", {"rate": lb.Gamma(2, 4), "p": lb.Beta(2, 2)}).fit("closed_form")
    idata = fit.to_idata({"both": lambda rate, p: rate * p}, seed=1)
    np.testing.assert_allclose(flat(idata, "both"), flat(idata, "rate") * flat(idata, "p"))
    assert stats.kstest(flat(idata, "p"), lambda x: fit.cdf("p", x)).pvalue > 0.01
    assert list(idata.log_prior.data_vars) == ["rate"]  # as the log-likelihood is that of the lifetimes


def test_the_log_prior_is_that_of_each_stated_quantity(exact):
    idata = exact.to_idata("quantile(0.1)", 50, seed=1)
    expected = {"shape": stats.gamma(4, scale=0.5), "quantile(0.1)": stats.lognorm(0.5, scale=np.exp(3.5))}
    assert set(idata.log_prior.data_vars) == set(expected)
    for name, law in expected.items():
        np.testing.assert_allclose(flat(idata, name, "log_prior"), law.logpdf(flat(idata, name)))


def test_a_default_has_the_density_of_what_it_makes_normal():
    model = lb.Model(SAMPLE, "weibull")
    idata, on_shape = model.fit("quadrature").to_idata(draws=20), model.prior["shape"]
    shape, scale = flat(idata, "shape"), flat(idata, "scale")
    np.testing.assert_allclose(flat(idata, "scale", "log_prior"), stats.norm(0, 5).logpdf(shape * np.log(203 / scale)))
    gaps = flat(idata, "shape", "log_prior") - stats.norm(on_shape.mu, on_shape.sigma).logpdf(np.log(shape))
    assert np.ptp(gaps) < 1e-9  # its cut-offs add a constant


def test_the_gompertz_default_has_the_density_of_its_score():
    """Over the prior's own draws, twice the fall of a normal's log density from its peak is chi-squared."""
    problem = unwrap(lb.Model(SAMPLE, "gompertz"))
    posterior = problem.survey.posterior
    u = draw_from_prior(posterior.specification, posterior.priors, 3000, np.random.default_rng(1))
    for density in log_prior_densities(posterior, tuple(map(np.ravel, u)), problem.defaults).values():
        assert stats.kstest(2 * (density.max() - density), stats.chi2(1).cdf).pvalue > 0.001


def test_a_regressions_log_prior_is_on_what_was_stated():
    prior = {"life[log(volts)]": lb.Normal(-2, 1), "B10 at volts=10": lb.LogNormal(6, 2)}
    model = lb.Model(VOLTS, "weibull", prior, formula="life ~ log(volts)")
    idata = model.fit("importance", seed=1, draws=2000).to_idata({"use": "B10 at volts=10"}, 20)
    assert set(idata.log_prior.data_vars) == set(model.prior)
    slope, life = (flat(idata, name, "log_prior") for name in ("life[log(volts)]", "quantile(0.1) at volts = 10"))
    np.testing.assert_allclose(slope, stats.norm(-2, 1).logpdf(flat(idata, "life")))
    np.testing.assert_allclose(life, stats.lognorm(2, scale=np.exp(6)).logpdf(flat(idata, "use")))


def test_two_quantiles_and_two_groups_each_have_their_own_log_prior():
    both = lb.Sample.combine([SAMPLE, lb.Sample.complete([20, 45, 90])], g=["x", "y"])
    for model, law in (
        (lb.Model(SAMPLE, "weibull", dict.fromkeys(["B10", "B50"], lb.LogNormal(4, 1))), stats.lognorm(1, 0, np.e**4)),
        (
            lb.Model(both, "exponential", {f"rate at g={g}": "gamma(2, 100)" for g in "xy"}, formula="rate ~ g"),
            stats.gamma(2, scale=0.01),
        ),
    ):
        idata = model.fit("quadrature").to_idata(list(model.prior), 20, seed=1)
        assert set(idata.log_prior.data_vars) == set(model.prior)
        for name in model.prior:
            np.testing.assert_allclose(flat(idata, name, "log_prior"), law.logpdf(flat(idata, name)))


@pytest.mark.parametrize("kind", ["jeffreys", "halved", "marginal"])
def test_other_priors_add_up_to_the_models_own(kind, exact):
    priors = {
        "jeffreys": "jeffreys",
        "halved": lb.Model(SAMPLE, "weibull").fit("quadrature").as_prior(weight=0.5),
        "marginal": {"shape": exact.as_prior("shape"), "scale": lb.Gamma(2, 0.01)},
    }
    model = lb.Model(lb.Sample.type1([60, 95, 130, 170], n=9, end=180), "weibull", priors[kind])
    idata = model.fit("quadrature").to_idata(draws=3)
    points = [{name: flat(idata, name)[draw] for name in model.parameters} for draw in range(3)]
    expected = [model.log_posterior(point) - model.loglik(point) for point in points]
    np.testing.assert_allclose(sum(flat(idata, name, "log_prior") for name in model.prior), expected)


def test_a_joint_log_density_is_one_log_prior():
    idata = lb.Model(SAMPLE, "lognormal", lambda mu, sigma: -2 * lb.math.log(sigma)).fit("quadrature").to_idata(draws=9)
    np.testing.assert_allclose(flat(idata, "mu, sigma", "log_prior"), -2 * np.log(flat(idata, "sigma")))


@pytest.mark.skipif(not hasattr(az, "psense_summary"), reason="This ArviZ has no power-scaling.")
def test_power_scaling_tells_a_firm_prior_from_a_vague_one():
    def sensitivity(prior):
        idata = lb.Model(SAMPLE, "weibull", prior).fit("quadrature").to_idata("B10", seed=1)
        return az.psense_summary(idata, var_names=["B10"]).loc["B10", "prior"]

    assert sensitivity(None) < 0.05 < sensitivity({"B10": lb.LogNormal(4.2, 0.15)})
