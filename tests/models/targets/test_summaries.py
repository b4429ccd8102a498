"""The SD, the entropy and the mean residual life, against SciPy, mpmath and conjugate posteriors."""

import math

import mpmath as mp
import numpy as np
import pytest
from laws import PARAMS, SCIPY
from scipy import integrate, special, stats

import lifebayes as lb
from lifebayes.likelihoods.families.naming import named

pytestmark = pytest.mark.filterwarnings("ignore::lifebayes.LifebayesWarning")
TIMES = np.array([0.21, 0.35, 0.48, 0.62, 0.77, 0.9, 1.05, 1.2, 1.42, 1.7, 2.1, 2.9])
SAMPLE = lb.Sample.complete(TIMES)


def summaries(family, params, age):
    family = named(family)
    own, u = family.law.summaries, family.one_point(params)
    with np.errstate(all="ignore"):
        return [float(x) for x in (np.exp(own.log_sd(*u)), own.entropy(*u), np.exp(own.log_residual(np.log(age), *u)))]


def by_quadrature(pdf, age, marks=(), first=0.0):
    def expect(function, start=first):
        edges = np.log([start or 1e-40, *sorted(m for m in {*marks, 0.1, 1, 3, 10, 1e3} if m > start), 1e30])

        def integrand(s):
            density = pdf(math.exp(s))
            return function(math.exp(s)) * density * math.exp(s) if density > 0 else 0.0

        with np.errstate(all="ignore"):
            return integrate.quad(integrand, edges[0], edges[-1], points=edges[1:-1], epsrel=1e-10, limit=300)[0]

    mean, after = expect(lambda t: t), max(age, first)
    left = expect(lambda t: t - age, after) / expect(lambda t: 1, after)
    return [math.sqrt(expect(lambda t: (t - mean) ** 2)), expect(lambda t: -math.log(pdf(t))), left]


@pytest.mark.parametrize("name", sorted(SCIPY))
def test_every_family_against_scipy(name):
    law = SCIPY[name](**PARAMS[name])
    with np.errstate(all="ignore"):
        left = integrate.quad(law.sf, 0.9, np.inf, epsrel=1e-10)[0] / law.sf(0.9)
        expected = [law.std(), law.entropy(), left]
    assert summaries(name, PARAMS[name], 0.9) == pytest.approx(expected, rel=1e-7, abs=1e-7)


def weibull(shape, scale):
    def survival(t):
        return float(np.exp(-np.power(t / scale, shape)))

    return survival, lambda t: survival(t) and shape / t * (t / scale) ** shape * survival(t)


def test_causes_groups_and_thresholds():
    (slow, slow_pdf), (sharp, sharp_pdf) = weibull(0.6, 3), weibull(30, 2)
    both, marks = {"1.shape": 0.6, "1.scale": 3, "2.shape": 30, "2.scale": 2}, (1.5, 1.8, 2, 2.2)
    expected = by_quadrature(lambda t: slow_pdf(t) * sharp(t) + sharp_pdf(t) * slow(t), 1.7, marks)
    assert summaries("competing(weibull, weibull)", both, 1.7) == pytest.approx(expected, rel=1e-6)
    expected = by_quadrature(lambda t: 0.3 * slow_pdf(t) + 0.7 * sharp_pdf(t), 1.7, marks)
    assert summaries("mixture(weibull, weibull)", both | {"1.weight": 0.3}, 1.7) == pytest.approx(expected, rel=1e-5)
    law = stats.weibull_min(0.3, loc=5, scale=2)
    for age, left in ((1, law.mean() - 1), (6, by_quadrature(weibull(0.3, 2)[1], 1, [1e5])[2])):
        found = summaries("shifted(weibull)", {"shape": 0.3, "scale": 2, "threshold": 5}, age)
        assert found == pytest.approx([law.std(), law.entropy(), left], rel=1e-7)


@pytest.mark.parametrize(("a", "b"), [(2, 3), (0.4, 0.2)])
def test_a_typed_family_with_a_pole_at_its_bound(a, b):
    first, second = (b * special.beta(1 + n / a, b) for n in (1, 2))
    entropy = 1 - 1 / b + (1 - 1 / a) * (special.digamma(b + 1) + np.euler_gamma) - math.log(a * b)
    left = mp.quad(lambda t: (1 - t**a) ** b, [0.5, 1]) / (1 - 0.5**a) ** b
    found = summaries("F(t) = 1 - (1 - t^a)^b, t < 1", {"a": a, "b": b}, 0.5)
    assert found == pytest.approx([math.sqrt(second - first**2), entropy, float(left)], rel=1e-6)


@pytest.mark.parametrize(
    ("shape", "age"), [(0.1, 3), (3, 1e-9), (3, 5), (3, 54), (3, 55), (3, 200), (40, 3), (5000, 0.9), (9000, 0.9)]
)
def test_a_weibull_far_out_against_mpmath(shape, age):
    with mp.workdps(60):
        x, hazard = 1 / mp.mpf(shape), mp.mpf(age) ** shape
        expected = [mp.sqrt(mp.gamma(1 + 2 * x) - mp.gamma(1 + x) ** 2), x * mp.gammainc(x, hazard) * mp.exp(hazard)]
    assert summaries("weibull", {"shape": shape, "scale": 1}, age)[::2] == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize("family", ["lomax", "S(t) = (1 + t/scale)^-shape"])
@pytest.mark.parametrize("shape", [0.5, 1, 1.02, 2, 2.02, 9])
def test_a_power_tail_has_only_some_moments(family, shape):
    sd = math.sqrt(shape / (shape - 2)) / (shape - 1) if shape > 2 else math.inf
    expected = [sd, 1 + 1 / shape - math.log(shape), 5 / (shape - 1) if shape > 1 else math.inf]
    assert summaries(family, {"shape": shape, "scale": 1}, 4) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [("closed_form", 1e-6), ("quadrature", 1e-6), ("importance", 0.03), ("lindley", 0.03), ("tierney_kadane", 0.01)],
)
def test_an_exponential_posterior(method, tolerance):
    fit = lb.Model(SAMPLE, "exponential", {"rate": "gamma(2, 1)"}).fit(
        method, seed=1, **({"draws": 2000} if method == "importance" else {})
    )
    shape, rate = 2 + len(TIMES), 1 + TIMES.sum()
    for target in ("sd", "mean_residual(3)", "mean_residual(0)"):
        assert fit.estimate(target) == pytest.approx(rate / (shape - 1), rel=tolerance)
        assert fit.estimate(target, "entropy:1") == pytest.approx(rate / shape, rel=tolerance)
    assert fit.estimate("entropy") == pytest.approx(1 - special.digamma(shape) + math.log(rate), rel=tolerance)
    linex = 1 + math.log(rate / shape)
    assert fit.estimate("entropy", "linex:1") == pytest.approx(linex, rel=tolerance)
    with pytest.raises(lb.EstimateError, match="can be negative"):
        fit.estimate("entropy", "entropy:1")


def test_what_is_infinite_is_refused():
    model = lb.Model(SAMPLE, "loglogistic")
    fit = model.fit("quadrature")
    for target in ("sd", "mean_residual(1)"):  # the shape may be below 1
        with pytest.raises(lb.EstimateError, match="is infinite"):
            fit.estimate(target)
    assert 0 < fit.estimate("mean_residual(1)", "absolute") < 3
    assert fit.estimate("entropy") == pytest.approx(fit.estimate("log(scale / shape) + 2"), rel=1e-6)
    with pytest.raises(lb.EstimateError, match="is infinite"):
        lb.Model(SAMPLE, "loglogistic", fixed={"shape": 2}).fit("mle").estimate("sd")
    # The lifetimes' SD is always finite here, but 1 / rate has no mean after one failure.
    with pytest.raises(lb.EstimateError, match="posterior mean of sd is infinite"):
        lb.Model(lb.Sample.complete([2.0]), "exponential", {"rate": "logflat"}).fit("quadrature").estimate("sd")


def test_units_that_never_fail():
    sample = lb.Sample.censored([*TIMES, *[9.0] * 10], [True] * 12 + [False] * 10)
    fit = lb.Model(sample, "limited(weibull)").fit("mle")
    for target in ("sd", "entropy", "mean_residual(1)"):
        with pytest.raises(lb.EstimateError, match=r"some units never fail.* of weak"):
            fit.estimate(target)
    weak = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
    assert [fit.estimate("sd of weak"), fit.estimate("entropy of weak")] == pytest.approx([weak.std(), weak.entropy()])


def test_a_regression_on_a_family_without_a_scale():
    sample = lb.Sample.combine([SAMPLE, lb.Sample.complete(3 * TIMES)], g=["x", "y"])
    fit = lb.Model(sample, "lindley", formula="life ~ g").fit("mle")
    theta, stretch = fit.params["theta"], math.exp(fit.params["life[g=y]"])
    rate = theta / stretch
    expected = by_quadrature(lambda t: rate * (theta + rate * t) / (1 + theta) * math.exp(-rate * t), 2)
    found = [fit.at(g="y").estimate(target) for target in ("sd", "entropy", "mean_residual(2)")]
    assert found == pytest.approx(expected, rel=1e-6)


def test_names():
    fit = lb.Model(SAMPLE, "F(t) = 1 - exp(-(t/sd)^entropy)").fit("mle")
    weibull = lb.Model(SAMPLE, "weibull").fit("mle")
    assert fit.estimate("sd / entropy") == pytest.approx(weibull.estimate("scale / shape"), rel=1e-5)
    assert fit.estimate("sd") == pytest.approx(weibull.params["scale"], rel=1e-5)
    assert weibull.estimate("sd / mean") == pytest.approx(weibull.estimate("sd") / weibull.estimate("mean"))
    for text, message in (("entropy:1", "is a loss"), ("mean_residual(-1)", "0 or more"), ("variance", r"sd\^2")):
        with pytest.raises(lb.DataError, match=message):
            weibull.estimate(text)
    with pytest.raises(lb.DataError, match="no unit of this family survives"):
        lb.Model(lb.Sample.complete(TIMES / 3), "F(t) = t^a, t < 1").fit("mle").estimate("mean_residual(1)")


def test_repairs_have_no_lives_to_summarise():
    fit = lb.Model(lb.Sample.repairs(["a"] * 4, [1, 3, 4, 6], [1, 1, 1, 0]), "weibull").fit("mle")
    for target in ("sd", "entropy", "mean_residual(1)"):
        with pytest.raises(lb.EstimateError, match="separate lifetimes"):
            fit.estimate(target)


@pytest.mark.parametrize("shape", [1.01, 2.01, 7, 300, 1e4])
@pytest.mark.parametrize("age", [1e-9, 0.9, 1, 1.001, 1e9])
def test_a_loglogistic_far_out_against_mpmath(shape, age):
    sd, _, left = summaries("loglogistic", {"shape": shape, "scale": 1}, age)
    with mp.workdps(60):
        x, odds = 1 / mp.mpf(shape), mp.mpf(age) ** shape
        mean = 1 / mp.sincpi(x)
        if age < 1:
            beyond = mean - age * mp.hyp2f1(1, x, 1 + x, -odds)
        else:
            beyond = age / odds / (shape - 1) * mp.hyp2f1(1, 1 - x, 2 - x, -1 / odds)
        assert left == pytest.approx(float(beyond * (1 + odds)), rel=1e-8)
        assert sd == pytest.approx(float(mp.sqrt(1 / mp.sincpi(2 * x) - mean**2)) if shape > 2 else math.inf, rel=1e-8)


@pytest.mark.parametrize("target", ["mean", "sd", "mean_residual(1)"])
def test_a_heavy_tail_is_not_blamed_on_the_time_unit(target):
    with pytest.raises(lb.EstimateError, match="tail is so heavy"):
        lb.Model(SAMPLE, "loglogistic", fixed={"shape": 0.9}).fit("mle").estimate(target)
