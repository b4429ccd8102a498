"""The PyMC model, NUTS and ArviZ."""

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytest
from interpreter import uncompiled
from laws import ONE_LINE, PARAMS, SCHEMES, exact_loglik
from matplotlib import pyplot
from scipy import stats

import lifebayes as lb
from lifebayes.models.sampling import machine_code, pymc_model
from lifebayes.public.wrapper import unwrap

WINGO = lb.example("wingo")
weibull_compiled = pytest.mark.xdist_group("nuts-weibull")


@pytest.mark.parametrize(
    ("name", "family"), [*((name, name) for name in PARAMS), *ONE_LINE.items()], ids=lambda x: getattr(x, "name", x)
)
def test_the_potential_is_the_likelihood_of_every_scheme(name, family):
    params = PARAMS[name]
    for scheme, sample in SCHEMES.items():
        model = lb.Model(sample, family)
        theirs = model.to_pymc()
        (potential,) = theirs.potentials
        value = uncompiled([theirs[key] for key in params], potential)(*params.values())
        assert value == pytest.approx(model.loglik(params), rel=1e-9), scheme
        assert value == pytest.approx(exact_loglik(name, scheme, params), rel=1e-9), scheme


MODELS = {name: (name, None, None) for name in PARAMS} | {
    "fixed": ("burr12", None, {"c": 2.4}),
    "one line": (ONE_LINE["generalized_inverted_exponential"], None, None),
    "flat": ("weibull", {"shape": lb.LogFlat(), "scale": lb.LogFlat()}, None),
    "bounded": ("weibull", {"shape": lb.Uniform(0.5, 4), "scale": lb.Normal(1, 2)}, None),
    "dependent": ("burr12", {"c": lb.Gamma(2, lambda k: lb.math.sqrt(k)), "k": lb.Beta(2, 3)}, None),
    "quantile": ("weibull", {"B10": lb.Between(0.2, 0.9)}, None),
    "reliability": ("inverse_weibull", {"reliability(1)": lb.Between(0.2, 0.9)}, None),
    "pymc": ("weibull", {"shape": pm.HalfNormal.dist(3), "scale": pm.InverseGamma.dist(3, 2)}, None),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_sampled_density_and_its_gradient_are_the_numpy_ones(name):
    posterior = unwrap(lb.Model(SCHEMES["intervals with entry"], *MODELS[name])).survey.straightened().posterior
    theirs = pymc_model.build([posterior], pack=True)
    density = theirs.logp()
    function = uncompiled(theirs.value_vars, [density, *pytensor.grad(density, theirs.value_vars)])
    d = posterior.dimension
    for z in np.random.default_rng(1).normal(0, 0.7, (3, d)):
        value, *gradient = function(*z)
        ours = posterior.log_density((z[:, None] + 1e-5 * np.hstack([np.zeros((d, 1)), np.eye(d), -np.eye(d)]))[None])[
            0
        ]
        assert value == pytest.approx(ours[0], rel=1e-7)
        assert gradient == pytest.approx((ours[1 : d + 1] - ours[d + 1 :]) / 2e-5, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "law", "variable"),
    [
        ("weibull", lambda shape, scale: pm.Weibull.dist(alpha=shape, beta=scale), 0.7),
        ("exponential", lambda rate: pm.Exponential.dist(lam=rate), 0.7),
        ("rayleigh", lambda scale: pm.Weibull.dist(alpha=2, beta=2**0.5 * scale), 0.7),
        ("gamma", lambda shape, scale: pm.Gamma.dist(alpha=shape, beta=1 / scale), 0.7),
        ("lognormal", pm.LogNormal.dist, 0.7),
        ("loglogistic", lambda shape, scale: pm.Logistic.dist(mu=np.log(scale), s=1 / shape), np.log(0.7)),
        ("inverse_weibull", lambda alpha, lam: pm.Gumbel.dist(mu=np.log(lam) / alpha, beta=1 / alpha), np.log(0.7)),
        ("lomax", lambda shape, scale: pm.Pareto.dist(alpha=shape, m=scale), 0.7 + PARAMS["lomax"]["scale"]),
    ],
)
def test_the_translation_to_pymc(name, law, variable):
    theirs = uncompiled([], pm.logcdf(law(**PARAMS[name]), variable))()
    assert lb.Family.named(name).log_cdf(0.7, PARAMS[name]) == pytest.approx(theirs, rel=1e-6)


def test_a_pymc_prior_serves_the_analytic_methods():
    ours, theirs = (lb.Model(WINGO, "weibull", {"shape": prior}) for prior in (lb.Gamma(3, 2), pm.Gamma.dist(3, 2)))
    for method in ("quadrature", "lindley"):
        assert theirs.fit(method).estimate("shape") == pytest.approx(ours.fit(method).estimate("shape"), rel=1e-6)
    with pytest.raises(lb.DataError, match="outside the range"):
        lb.Model(WINGO, "weibull", {"shape": pm.StudentT.dist(3)})


def test_the_model_is_the_users_to_extend():
    with lb.Model(WINGO, "weibull", {"scale": lb.Gamma(3, 1)}).to_pymc() as model:
        doubled = pm.Deterministic("doubled", 2 * model["scale"])
        assert np.isfinite(model.compile_logp(mode="FAST_COMPILE")(model.initial_point()))
        draws = pm.draw(doubled, 500, random_seed=1, mode="FAST_COMPILE")
    assert stats.kstest(draws / 2, stats.gamma(3).cdf).pvalue > 0.001


def test_arviz_reads_the_groups(wingo_nuts):
    idata, model = wingo_nuts.idata, wingo_nuts.model
    assert float(az.summary(idata, round_to="none").loc["shape", "mean"]) == pytest.approx(wingo_nuts.estimate("shape"))
    first = {name: float(idata.posterior[name][0, 0]) for name in model.parameters}
    assert float(idata.log_likelihood["time"][0, 0].sum()) == pytest.approx(model.loglik(first))
    assert idata.observed_data["time"].size == 30
    loo = az.loo(idata)
    ours = lb.compare(WINGO, ["weibull"]).loc["weibull"]
    assert (loo.elpd_loo if hasattr(loo, "elpd_loo") else loo.elpd, loo.se) == pytest.approx(
        (ours["elpd_loo"], ours["loo_se"]), abs=0.15
    )
    with pytest.warns(lb.LifebayesWarning, match="at odds with the prior on shape"):
        wrong = lb.Model(WINGO, "weibull", {"shape": lb.LogNormal(1.5, 0.05, lower=0.1)}).fit(seed=1)
    assert az.compare({"wrong": wrong.idata, "right": idata}).index[0] == "right"
    assert az.plot_trace(idata) is not None
    assert lb.plots.trace(wingo_nuts).size == 4
    assert lb.plots.pair(wingo_nuts).size >= 1
    pyplot.close("all")


def test_predictive_groups_replay_the_design(wingo_nuts):
    groups = wingo_nuts.predictive(400)
    for group in (groups.prior_predictive, groups.posterior_predictive):
        assert (group["failed"].sum("unit") == 20).all()
    end = groups.posterior_predictive["time"].max("unit").to_numpy()
    assert np.median(end) == pytest.approx(wingo_nuts.predict_test(WINGO.design).estimate, rel=0.08)
    level = groups.prior["shape"] * np.log(3.1 / groups.prior["scale"])
    assert float(level.std()) == pytest.approx(5, rel=0.15)
    assert (az.plot_ppc if hasattr(az, "plot_ppc") else az.plot_ppc_dist)(groups, var_names=["time"]) is not None
    pyplot.close("all")


def test_new_data_does_not_compile_again(wingo_nuts, monkeypatch):
    import nutpie

    monkeypatch.setattr(nutpie, "compile_pymc_model", lambda *a, **k: pytest.fail("compiled again"))
    monkeypatch.setattr(machine_code, "compiled", lambda *a, **k: pytest.fail("compiled again"))
    long = lb.Design.type2(900, 300).sample("weibull", {"shape": 4, "scale": 5e4}, seed=1)
    for sample in (long, SCHEMES["complete"], SCHEMES["groups and unseen"], SCHEMES["censored with entry"]):
        model = lb.Model(sample, "weibull")
        fit = model.fit(seed=2)
        assert abs(fit.estimate("shape") - model.fit("quadrature").estimate("shape")) < 4 * fit.mcse("shape")
    assert wingo_nuts.model.fit(seed=1).estimate("shape") == wingo_nuts.estimate("shape")
    table = lb.study(
        WINGO.design,
        "weibull",
        PARAMS["weibull"],
        methods=["nuts", "quadrature"],
        targets="shape",
        replicates=10,
        seed=1,
    ).table
    assert table["mean"][0] == pytest.approx(table["mean"][1], rel=0.01)


def test_a_prior_whose_function_has_changed_is_not_mistaken_for_the_old():
    def structure(factor):
        model = lb.Model(WINGO, "burr12", {"k": lb.Gamma(2, lambda c: factor * c)})
        return pymc_model.structure_of([unwrap(model).survey.posterior])

    assert structure(0.2) == structure(0.2) != structure(0.2000001)


def test_poor_sampling_warns_with_a_remedy(wingo_nuts):
    with pytest.warns(lb.LifebayesWarning) as caught:
        wingo_nuts.model.fit(seed=1, draws=30, tune=15, target_accept=0.01)
    text = " ".join(str(warning.message) for warning in caught)
    assert all(words in text for words in ("Raise target_accept", "R-hat", "Raise draws"))


def test_pymcs_own_sampler_with_binomial_removals():
    model = lb.Model(lb.example("soliman_1"), "burr10", lb.paper_prior("soliman2013", alpha=1, beta=2, gamma=1, lam=2))
    fit = model.fit(sampler="pymc", seed=1, chains=2, draws=1500)
    assert abs(fit.estimate("p") - 6 / 17) < 4 * fit.mcse("p")
    assert abs(fit.estimate("theta") - 0.769709389) < 4 * fit.mcse("theta")
    assert set(fit.idata.posterior.data_vars) == {"theta", "p"}


@pytest.mark.parametrize("family", ["gamma", ONE_LINE["lognormal"]], ids=["gamma", "one-line lognormal"])
def test_nuts_with_special_functions(family):
    model = lb.Model(lb.Sample.progressive(WINGO.times, WINGO.removed, binomial=family != "gamma"), family)
    fit, exact = model.fit(seed=1), model.fit("quadrature")
    for target in (*model.parameters, "reliability(1)"):
        assert abs(fit.estimate(target, "absolute") - exact.estimate(target, "absolute")) < 4 * fit.mcse(
            target, "absolute"
        )


@pytest.mark.xdist_group("nuts-reference")
def test_the_crosscheck_says_what_to_trust():
    from cases import model_of

    model = model_of("jang2014_prior_on_kim2006_data")
    table = model.crosscheck(targets="k", losses=["squared", "linex:1"], seed=1).set_index(["loss", "method"])
    assert "outside its range" in table.loc[("squared", "lindley"), "estimate"]
    assert table.loc["squared", "verdict"].to_dict() == {
        "mle": "differs",
        "lindley": "no answer",
        **dict.fromkeys(["lindley_mode", "tierney_kadane", "quadrature", "importance", "nuts"], "agrees"),
    }
    assert table.loc[("linex:1", "lindley"), "gap_quadrature"] == pytest.approx(
        (1.26840916 - 1.34091856) / 0.556395855, rel=1e-3
    )
    assert model.crosscheck("c", "linex:1", "lindley", nuts=False)["verdict"].tolist() == ["do not trust"]
