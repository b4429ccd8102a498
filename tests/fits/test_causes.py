"""Competing causes against SciPy, identities and a literal simulation of the test."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import lifebayes as lb

FAMILY = lb.Family.competing({"seal": "weibull", "wear": "lognormal"})
TRUTH = {"seal.shape": 0.7, "seal.scale": 900.0, "wear.mu": 6.0, "wear.sigma": 0.3}


def laws(params):
    return {
        "seal": stats.weibull_min(params["seal.shape"], scale=params["seal.scale"]),
        "wear": stats.lognorm(params["wear.sigma"], scale=np.exp(params["wear.mu"])),
    }


def subdensity(own, cause, t):
    return sum(own[c].pdf(t) * own["wear" if c == "seal" else "seal"].sf(t) for c in own if cause in (c, None))


def incidence(params, cause, start, end):
    own = laws(params)
    marks = [t for law in own.values() for t in law.ppf([1e-6, 0.01, 0.5, 0.999]) if start < t < end]
    return integrate.quad(lambda t: subdensity(own, cause, t), start, end, points=marks or None, limit=200)[0]


@pytest.fixture(scope="module")
def sample():
    return lb.Design.progressive("2*10,0*29,10").sample(FAMILY, TRUTH, seed=3)


@pytest.fixture(scope="module")
def mle(sample):
    return lb.Model(sample, FAMILY).fit("mle")


@pytest.mark.parametrize(
    ("lower", "upper", "cause", "error"),
    [
        (300, 300, "seal", 1e-12),
        (300, 300, None, 1e-12),
        (100, 500, None, 1e-9),
        (300, 400, "wear", 1e-6),
        (100, 500, "seal", 1e-4),
        (100, 500, "wear", 1e-4),
        (0, 450, "seal", 3e-4),
        (0, 450, "wear", 3e-4),
        (0, 50, "wear", 3e-4),
        (0, 3000, "wear", 1e-3),
    ],
)
def test_one_failure_of_each_kind(lower, upper, cause, error):
    entry = lower / 2
    model = lb.Model(lb.Sample.interval([lower], [upper], entry=entry, cause=[cause]), FAMILY)
    expected = subdensity(laws(TRUTH), cause, lower) if lower == upper else incidence(TRUTH, cause, lower, upper)
    survival = np.prod([law.sf(entry) for law in laws(TRUTH).values()])
    assert model.loglik(TRUTH) == pytest.approx(np.log(expected / survival), abs=error)


@settings(max_examples=12)
@given(st.floats(0.4, 9), st.floats(3, 9), st.floats(0.08, 2), st.floats(10, 3000))
def test_incidence_is_the_integral_of_the_subdensity(shape, mu, sigma, t):
    params = {"seal.shape": shape, "seal.scale": 900.0, "wear.mu": mu, "wear.sigma": sigma}
    free = {name: value for name, value in params.items() if name != "seal.scale"}
    rows = lb.Sample.complete([900.0], cause=["seal"])  # whose MLE of the scale is 900, whatever the rest
    fit = lb.Model(rows, FAMILY, fixed=free).fit("mle")
    for cause in ("seal", "wear"):
        assert fit.estimate(f"incidence({t}) of {cause}") == pytest.approx(
            incidence(params, cause, 0, t), rel=2e-5, abs=1e-9
        )
    assert fit.estimate("share of seal") + fit.estimate("share of wear") == pytest.approx(1)


def test_the_mle_is_that_of_each_cause_alone(sample, mle):
    for cause, family in (("seal", "weibull"), ("wear", "lognormal")):
        alone = lb.Sample.censored(sample.lower, [each == cause for each in sample.cause], sample.count)
        own, other = lb.Model(alone, family).fit("mle"), "wear" if cause == "seal" else "seal"
        for target in ("B10", "mean", "reliability(200)", "hazard(200)"):
            assert mle.interval(f"{target} of {cause}") == pytest.approx(own.interval(target), rel=1e-5)
            assert mle.estimate(f"{target} without {other}") == pytest.approx(own.estimate(target), rel=1e-6)
        assert mle.interval(f"B10 of {cause}", kind="profile") == pytest.approx(
            own.interval("B10", kind="profile"), rel=1e-3
        )


def test_exponential_causes_are_conjugate():
    rows = lb.Sample.type1([1, 2, 4, 5], n=9, end=6, cause=["a", "b", "a", "a"])
    fit = lb.Model(rows, "competing(exponential)", {"a.rate": "gamma(2, 5)", "b.rate": "gamma(1, 5)"}).fit("quadrature")
    assert fit.estimate("a.rate") == pytest.approx(5 / 47, rel=1e-6)
    assert fit.estimate("mean") == pytest.approx(47 / 6, rel=1e-6)
    assert fit.interval("share of b", kind="equal_tailed") == pytest.approx(stats.beta(2, 5).interval(0.95), abs=1e-3)


def test_a_cause_without_failures_has_a_posterior_and_no_mle():
    rows = lb.Sample.type1([1, 2, 4], n=9, end=6, cause=["a"] * 3)
    model = lb.Model(rows, "competing(a=exponential, b=exponential)", {"b.rate": "gamma(2, 7)"})
    with pytest.raises(lb.EstimateError, match="no unit failed from b"):
        model.fit("mle")
    with pytest.warns(lb.LifebayesWarning, match="No unit is known to have failed from b"):
        assert model.fit("quadrature").estimate("b.rate") == pytest.approx(2 / 50, rel=1e-6)


def literal_test(rng, removed):
    """Each unit has a lifetime for each cause. Gives the time of the last failure, and the seal failures' times."""
    lives = np.array([law.rvs(len(removed) + sum(removed), random_state=rng) for law in laws(TRUTH).values()])
    running, seals = list(range(lives.shape[1])), []
    for withdrawn in removed:
        unit = min(running, key=lambda each: lives[:, each].min())
        running.remove(unit)
        seals += [lives[0, unit]] if lives[0, unit] < lives[1, unit] else []
        running = list(rng.permutation(running)[withdrawn:])
    return lives[:, unit].min(), len(seals), sum(seals)


def test_the_generator_agrees_with_a_literal_test():
    removed, rng = [3, 0, 0, 2, 0, 0, 0, 1], np.random.default_rng(1)
    drawn = []
    for each in lb.Design.progressive(removed).sample(FAMILY, TRUTH, size=1500, seed=2):
        seal = np.array([cause == "seal" for cause in each.cause])
        drawn.append((each.times[-1], seal.sum(), each.lower[seal].sum()))
    literal = [literal_test(rng, removed) for _ in range(500)]
    assert (stats.ks_2samp(drawn, literal).pvalue > 0.005).all()


def test_inspections_find_each_cause_as_often_as_its_incidence():
    found = lb.Design.progressive_interval(200_000, [150, 450], [0, 0]).sample(FAMILY, TRUTH, seed=1)
    for lower, upper, count, cause in zip(found.lower, found.upper, found.count, found.cause, strict=True):
        if cause:
            expected = 200_000 * incidence(TRUTH, cause, lower, upper)
            assert abs(count - expected) < 4 * np.sqrt(expected)
    assert lb.Model(found, FAMILY).fit("mle").params == pytest.approx(TRUTH, rel=0.05)


def test_unknown_causes_add_to_both_and_are_replayed():
    times = np.arange(1.0, 41.0)
    rows = lb.Sample.complete(times, cause=["a", "a", "a", "b", None] * 8)
    fit = lb.Model(rows, "competing(exponential)").fit("mle")
    assert fit.estimate("a.rate") == pytest.approx(0.75 * 40 / times.sum(), rel=1e-6)
    assert fit.standard_error("share of a") == pytest.approx(np.sqrt(0.75 * 0.25 / 32), rel=1e-4)
    rows = lb.Sample.complete(np.arange(1.0, 401.0), cause=["a", "b", None, None, None] * 80)
    low, high = (
        lb.Model(rows, "competing(exponential)")
        .fit("mle")
        .interval("share of a", kind="bootstrap", replicates=600, seed=1)
    )
    assert high - low == pytest.approx(2 * 1.96 * np.sqrt(0.25 / 160), rel=0.12)


def test_causes_follow_their_times_in_every_constructor():
    times, cause = [5.0, 1.0, 3.0], ["late", "early", None]
    for rows in (
        lb.Sample.complete(times, cause=cause),
        lb.Sample.type2(times, n=7, cause=cause),
        lb.Sample.type2(times, n=7, group_size=3, unseen=1, cause=cause),
        lb.Sample.type1(times, n=7, end=6, cause=cause),
        lb.Sample.hybrid(times, n=7, m=3, end=6, cause=cause),
        lb.Sample.combine([lb.Sample.complete(times, cause=cause), lb.Sample.type1([], n=2, end=9)]),
    ):
        assert {t: c for t, c in zip(rows.lower, rows.cause, strict=True) if c} == {1.0: "early", 5.0: "late"}
    rows = lb.Sample.progressive_interval([10, 20], {"a": [1, 0], "b": [2, 3]}, removed=[1, 4])
    assert rows.design == lb.Sample.progressive_interval([10, 20], [3, 3], removed=[1, 4]).design
    assert sum(count for count, name in zip(rows.count, rows.cause, strict=True) if name == "b") == 5


@settings(max_examples=8)
@given(st.floats(-6, 6), st.randoms())
def test_answers_follow_the_time_unit_and_not_the_order(sample, mle, log_unit, random):
    order, unit = random.sample(range(len(sample.count)), len(sample.count)), np.exp(log_unit)
    other = lb.Sample.interval(
        unit * sample.lower[order],
        unit * sample.upper[order],
        sample.count[order],
        cause=[sample.cause[i] for i in order],
    )
    fit = lb.Model(other, FAMILY).fit("mle")
    assert np.divide(fit.interval("B50"), unit) == pytest.approx(mle.interval("B50"), rel=1e-5)
    assert fit.interval("share of seal") == pytest.approx(mle.interval("share of seal"), rel=1e-5)


def test_each_cause_has_the_default_prior_that_it_would_have_alone(sample):
    alone = lb.Sample.censored(sample.lower, [each == "wear" for each in sample.cause], sample.count)
    own, fit = lb.Model(alone, "lognormal").fit("quadrature"), lb.Model(sample, FAMILY).fit("importance", seed=1)
    assert fit.interval("B10 of wear", kind="equal_tailed") == pytest.approx(
        own.interval("B10", kind="equal_tailed"), rel=0.01
    )


def test_covariates_act_on_all_causes_or_on_one():
    design = lb.Design.combine([lb.Design.type2(60, 45)] * 2, hot=[0, 1])
    truth = TRUTH | {"seal.life[hot]": -0.2, "wear.life[hot]": -1.0}
    formulas = ["seal.life ~ hot", "wear.life ~ hot"]
    rows = design.sample(FAMILY, truth, formula=formulas, seed=1)
    fit = lb.Model(rows, FAMILY, formula=formulas).fit("mle")
    alone = lb.Sample.censored(rows.lower, [c == "wear" for c in rows.cause], rows.count, covariates=rows.covariates)
    own = lb.Model(alone, "lognormal", formula="life ~ hot").fit("mle")
    assert own.estimate("life[hot]") == pytest.approx(-1, abs=3 * own.standard_error("life[hot]"))
    assert fit.interval("wear.life[hot]") == pytest.approx(own.interval("life[hot]"), rel=1e-5)
    assert fit.interval("B10 of wear at hot=0.5") == pytest.approx(own.interval("B10 at hot=0.5"), rel=1e-5)
    common = lb.Model(rows, FAMILY, formula="life ~ hot").fit("mle")
    assert common.loglik < fit.loglik
    assert common.at(hot=1).estimate("share of seal") == pytest.approx(common.at(hot=0).estimate("share of seal"))


def test_a_plain_family_is_ranked_on_the_same_data():
    rows = lb.Sample.type1([1, 2, 4, 5, 5.5], n=12, end=6, cause=["a", "b", "a", "a", None])
    priors = {"exponential": {"rate": "gamma(2, 5)"}}
    priors["competing(a=exponential, b=exponential)"] = {"a.rate": "gamma(1, 5)", "b.rate": "gamma(1, 5)"}
    table = lb.compare(rows, ["exponential", "competing(exponential)"], priors=priors)
    for column in ("parameters", "loglik", "aicc", "log_marginal_likelihood", "elpd_loo"):  # they are one model
        assert table[column].iloc[0] == pytest.approx(table[column].iloc[1], rel=1e-5), column
    with pytest.warns(lb.LifebayesWarning, match="pools them"):
        lb.Model(rows, "exponential").fit("mle")


def test_fits_save_and_pickle(sample, tmp_path):
    fit = lb.Model(sample, FAMILY).fit("importance", seed=1, draws=2000)
    fit.save(tmp_path / "fit.nc")
    for again in (lb.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert again.model.family == FAMILY
        assert again.model.sample.cause == sample.cause
        assert again.interval("B10 without seal") == fit.interval("B10 without seal")


def test_a_study_recovers_the_truth():
    table = lb.study(
        lb.Design.type2(80, 70),
        FAMILY,
        TRUTH,
        methods=["mle"],
        targets=["wear.mu", "share of seal"],
        replicates=200,
        seed=1,
    ).table
    assert (table["bias"].abs() < 0.02).all()
    assert table["coverage"].between(0.89, 0.99).all()


def test_the_plot_shows_the_aalen_johansen_estimate():
    rows = lb.Sample.censored([1, 2, 3, 4, 5], [1, 0, 1, 1, 0], cause=["a", None, "b", "a", None])
    lines = lb.plots.incidence(lb.Model(rows, "competing(exponential)").fit("mle")).lines
    assert lines[1].get_ydata()[-1] == pytest.approx(1 / 5 + 4 / 5 * 2 / 3 / 2)
    assert lines[3].get_ydata()[-1] == pytest.approx(4 / 5 / 3)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: lb.Sample.censored([1, 2], [1, 0], cause=["a", "a"]), "did not fail"),
        (lambda: lb.Sample.complete([1, 2], cause=["a"]), "cause"),
        (lambda: lb.Sample.complete([1, 2], cause=["Seal", "seal"]), "only in case"),
        (lambda: lb.Model(lb.Sample.complete([1, 2], cause=["seal", "rust"]), FAMILY), "has the cause 'rust'"),
        (lambda: lb.Model(lb.Sample.complete([1, 2]), "competing(weibull)"), "there are none"),
        (lambda: lb.Family.competing({"a": "weibull"}), "2 to 8"),
        (lambda: lb.Family.competing({"a": "weibull", "b": "lognormal"}, shared=["shape"]), "cannot be shared"),
        (lambda: lb.Model(lb.example("wingo"), "weibull").fit("mle").estimate("B10 of seal"), "competing causes"),
    ],
)
def test_mistakes_are_named(attempt, words):
    with pytest.raises(lb.DataError, match=words):
        attempt()
