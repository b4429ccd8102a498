"""`to_pymc(observed=True)`: each unit's log-likelihood, and replays of the test, in a hierarchy of the user's own."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import lifebayes as lb
from lifebayes.models.sampling.arviz_groups import draws_group
from lifebayes.models.sampling.arviz_versions import az, container

pytestmark = pytest.mark.filterwarnings("ignore:Numba will use object mode")
QUICK = "FAST_COMPILE"  # runs in Python, and so compiles nothing
FIELD = lb.Sample.interval([5, 9, 0, 4, 12], [5, np.inf, 3, 7, 12], count=[1, 3, 2, 1, 2], entry=[2, 6, 0, 1, 0])
SHAPE = {"shape": lb.Gamma(2, 1)}


def observed(sample, family="weibull", prior=None, **parameters):
    with pm.Model() as mine:
        given = {name: pt.as_tensor(np.array(value, float)) for name, value in parameters.items()}
        lb.Model(sample, family, prior).to_pymc(mine, parameters=given, observed=True)
    return mine


def by_unit(model):
    return model.compile_logp(model.observed_RVs, sum=False, mode=QUICK)(model.initial_point())[0]


def replays(model, count):
    return pm.draw(model["time"], count, random_seed=1, mode=QUICK)


def test_each_unit_has_the_likelihood_of_its_own_row():
    scales = [6, 8, 10, 12, 14]
    a, b, c, d, e = (stats.weibull_min(1.5, scale=scale) for scale in scales)
    rows = [a.pdf(5) / a.sf(2), b.sf(9) / b.sf(6), c.cdf(3), (d.cdf(7) - d.cdf(4)) / d.sf(1), e.pdf(12)]
    np.testing.assert_allclose(by_unit(observed(FIELD, shape=1.5, scale=scales)), np.repeat(np.log(rows), FIELD.count))


STEPPED = lb.Sample.type2([3, 6, 8, 11, 12, 14], n=8).stepped(start=[0, 10], volts=[20, 30])
SAME = {
    "field": lb.Model(FIELD, "lognormal"),
    "first failures": lb.Model(lb.Sample.progressive([2, 3, 5], [1, 0, 2], unseen=1, group_size=3), "weibull"),
    "truncated": lb.Model(lb.Sample.right_truncated([1, 2, 4], 6), "exponential"),
    "causes": lb.Model(lb.Sample.type2([1, 2, 4, 5], n=6, cause=["a", "b", None, "a"]), "competing(exponential)"),
    "removals": lb.Model(lb.Sample.progressive([1, 2, 4], [2, 1, 3]), "exponential", {"p": lb.Beta(2, 2)}),
    "earlier": lb.Model(
        lb.Sample.complete([4, 9]), "lognormal", lb.Model(lb.example("wingo"), "lognormal").fit("quadrature").as_prior()
    ),
    "batches": lb.Model(
        lb.Sample.combine([lb.Sample.complete([4, 9])] * 3, lot=list("abc")), "exponential", formula="life ~ (1 | lot)"
    ),
    "steps": lb.Model(STEPPED, "weibull", formula="life ~ log(volts)"),
}


@pytest.mark.parametrize("name", SAME)
def test_it_has_the_density_of_the_potential_and_can_be_replayed(name):
    potential, variable = SAME[name].to_pymc(), SAME[name].to_pymc(observed=True)
    point = {
        value.name: np.full(value.type.shape, 0.2 * (index + 1)) for index, value in enumerate(potential.value_vars)
    }
    assert variable.compile_logp(mode=QUICK)(point) == pytest.approx(potential.compile_logp(mode=QUICK)(point))
    if name != "field":  # whose intervals have no common schedule
        assert replays(variable, 2).shape == (2, SAME[name].sample.count.sum())


def test_pymc_gives_arviz_the_likelihood_and_replays_of_a_hierarchy():
    sample = lb.Sample.censored([4, 10, 3, 8], [1, 0, 1, 1], count=[1, 2, 3, 1], covariates={"lot": [0, 0, 1, 1]})
    with pm.Model() as mine:
        rates = pm.Gamma("rates", 2, 10, shape=2)
        by_row = {"rate": rates[sample.covariates["lot"].astype(int)]}
        lb.Model(sample, "exponential").to_pymc(mine, name="lots", parameters=by_row, observed=True)
        shapes, exposures = np.array([3, 6]), np.array([34, 27])  # the conjugate posteriors
        draws = np.random.default_rng(1).gamma(shapes, 1 / exposures, (1, 400, 2))
        idata = container({"posterior": draws_group({"rates": draws}).rename(unit="rates_dim_0")})
        quietly = {"progressbar": False, "compile_kwargs": {"mode": QUICK}}
        pm.compute_log_likelihood(idata, **quietly)
        pm.sample_posterior_predictive(idata, extend_inferencedata=True, random_seed=1, **quietly)
    assert idata.posterior_predictive["lots::time"].shape == (1, 400, 7)
    # Without one unit, its life is Lomax.
    time, failed, lot = (np.repeat(x, sample.count) for x in ([4, 10, 3, 8], [1, 0, 1, 1], [0, 0, 1, 1]))
    others = stats.lomax(shapes[lot] - failed, scale=exposures[lot] - time)
    loo = az.loo(idata)
    expected = np.where(failed, others.logpdf(time), others.logsf(time)).sum()
    assert (loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo) == pytest.approx(expected, abs=0.3)


def test_a_replay_keeps_each_units_entry_censoring_and_count():
    sample = lb.Sample.censored([4, 10, 10], [1, 0, 0], count=[1, 2, 3], entry=[1, 0, 6])
    time = replays(observed(sample, "exponential", rate=[0.5, 0.02, 0.2]), 1500)
    entry, rate = np.repeat([1, 0, 6], sample.count), np.repeat([0.5, 0.02, 0.2], sample.count)
    assert (time > entry).all() and (time <= 10).all()
    assert (time == 10).mean(axis=0) == pytest.approx(np.exp(-rate * (10 - entry)), abs=0.045)


def test_each_lot_is_replayed_under_its_own_plan():
    both = lb.Sample.combine([lb.Sample.type2([1, 2], n=4), lb.Sample.type1([3], n=3, end=5)], lot=[0, 1])
    time = replays(observed(both, "exponential", rate=np.array([2, 0.1])[both.covariates["lot"].astype(int)]), 800)
    stops = time[:, :4].max(axis=1, keepdims=True)
    assert ((time[:, :4] == stops).sum(axis=1) == 3).all()  # the second failure, and two withdrawn
    assert stops.mean() == pytest.approx((1 / 4 + 1 / 3) / 2, rel=0.1)
    assert (time[:, 4:] == 5).mean() == pytest.approx(np.exp(-0.5), abs=0.04)


def test_units_that_differ_within_one_plan_keep_their_own_parameters():
    time = replays(observed(lb.Sample.complete([1, 2]), "exponential", rate=[1, 100]), 800)
    assert time.mean(axis=0) == pytest.approx([1, 0.01], rel=0.15)


@pytest.mark.parametrize(
    ("prior", "parameters", "words"),
    [
        (SHAPE, {"scale": [1, 2]}, "each of the sample's 5 rows"),
        (SHAPE, {"scale": [[1] * 5]}, "each of the sample's 5 rows"),
        (None, {"shape": [1] * 5}, "Give scale a prior with plain numbers"),
        ({"B10": lb.Gamma(2, 1)}, {"shape": [1] * 5}, "Give scale a prior with plain numbers"),
        ("-log(shape) - log(scale)", {"scale": [1] * 5}, "joint prior takes no vector"),
        (SHAPE, {"scael": [1] * 5}, "Did you mean 'scale'"),
    ],
)
def test_a_vector_that_does_not_suit_is_refused(prior, parameters, words):
    with pytest.raises(lb.DataError, match=words):
        observed(FIELD, prior=prior, **parameters)


def test_repairs_and_vectors_under_a_formula_are_refused():
    log = lb.Design.repairs([50, 60]).sample("exponential", {"rate": 0.1}, seed=1)
    with pytest.raises(lb.EstimateError, match="Use the Potential"):
        lb.Model(log, "exponential").to_pymc(observed=True)
    with pytest.raises(lb.DataError, match="formula takes only a scalar"):
        SAME["steps"].to_pymc(pm.Model(), parameters={"shape": pt.ones(7)}, observed=True)
