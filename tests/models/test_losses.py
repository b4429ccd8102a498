"""Each loss, and its risk, against a gamma posterior's closed forms."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

import lifebayes as lb
from lifebayes.cli.main import main

TIMES = [0.4, 0.9, 1.1, 1.7, 2.3, 2.8, 3.5, 4.4]
A, B = 2 + len(TIMES), 1.5 + sum(TIMES)
MODEL = lb.Model(lb.Sample.complete(TIMES), "exponential", {"rate": lb.Gamma(2, 1.5)})
COSTS = {
    "squared": lambda d, x: (d - x) ** 2,
    "absolute": lambda d, x: abs(d - x),
    "linex:2": lambda d, x: np.exp(2 * (d - x)) - 2 * (d - x) - 1,
    "squarex:2,3": lambda d, x: np.exp(2 * (d - x)) - 2 * (d - x) - 1 + 3 * (d - x) ** 2,
    "entropy:1.5": lambda d, x: (d / x) ** 1.5 - 1.5 * np.log(d / x) - 1,
    "precautionary": lambda d, x: (d - x) ** 2 / d,
    "weighted:1": lambda d, x: (d - x) ** 2 / x,
    "weighted:2.5": lambda d, x: (d - x) ** 2 / x**2.5,
    "weighted:0": lambda d, x: (d - x) ** 2,
    "k": lambda d, x: d / x + x / d - 2,
    "squared_log": lambda d, x: np.log(d / x) ** 2,
    "quantile:0.9": lambda d, x: (x - d) * (0.9 - (x < d)),
}


def closed_forms(a, b):
    return {
        "precautionary": np.sqrt(a * (a + 1)) / b,
        "weighted:1": (a - 1) / b,
        "weighted:2.5": (a - 2.5) / b,
        "weighted:0": a / b,
        "k": np.sqrt(a * (a - 1)) / b,
        "squared_log": np.exp(special.digamma(a)) / b,
        "quantile:0.9": stats.gamma.ppf(0.9, a) / b,
    }


EXACT = closed_forms(A, B)


def expected(cost, d):
    def integrand(x):
        return cost(d, x) * math.exp(A * math.log(B) + (A - 1) * math.log(x) - B * x - math.lgamma(A))

    return sum(integrate.quad(integrand, *ends, epsabs=0, epsrel=1e-11)[0] for ends in ((0, d), (d, 20)))


@pytest.mark.parametrize("method", ["closed_form", "quadrature"])
def test_estimates_and_risks_under_a_gamma_posterior(method):
    fit = MODEL.fit(method)
    for loss, value in EXACT.items():
        assert fit.estimate("rate", loss) == pytest.approx(value, rel=1e-6), loss
    for loss, cost in COSTS.items():
        assert fit.risk("rate", loss) == pytest.approx(expected(cost, fit.estimate("rate", loss)), rel=1e-5), loss
        assert fit.risk("rate", loss, 0.8) == pytest.approx(expected(cost, 0.8), rel=1e-5), loss
    assert fit.risk("rate", "squared_log") == pytest.approx(special.polygamma(1, A), rel=1e-6)


@pytest.mark.parametrize("loss", COSTS)
def test_a_function_gives_what_the_loss_of_that_formula_does(loss):
    fit = MODEL.fit("quadrature")
    tolerance = 1e-4 if loss in ("absolute", "quantile:0.9") else 2e-6
    assert fit.estimate("rate", COSTS[loss]) == pytest.approx(fit.estimate("rate", loss), rel=tolerance)
    assert fit.risk("rate", COSTS[loss], 0.8) == pytest.approx(expected(COSTS[loss], 0.8), rel=1e-5)


def test_functions_of_plain_numbers_and_with_the_truth_first():
    def costly(estimate, truth):
        return 3 * math.pow(truth - estimate, 2) if estimate < truth else (estimate - truth) ** 2

    fit = MODEL.fit("closed_form")
    best = optimize.minimize_scalar(lambda d: expected(costly, d), bracket=(0.4, 0.7), tol=1e-10).x
    assert fit.estimate("rate", costly) == pytest.approx(best, rel=1e-5)
    assert fit.estimate("rate", lambda x, d: (d - x) ** 2 / d) == pytest.approx(EXACT["precautionary"], rel=1e-6)
    assert list(fit.summary(losses=[COSTS["k"], COSTS["weighted:1"], "k"]))[-3:] == ["function", "function_2", "k"]


def test_a_formula_as_text():
    fit = MODEL.fit("quadrature")
    for text, loss in [("(d - x)^2 / d", "precautionary"), ("L(d, x) = (ln(d) - ln(x))²", "squared_log")]:
        assert fit.estimate("rate", text) == pytest.approx(EXACT[loss], rel=1e-6)
    with pytest.raises(lb.DataError, match="no other name"):
        fit.estimate("rate", "(d - y)^2")


@pytest.mark.parametrize("power", [3, 4, 6])
def test_a_whole_power_in_a_formula(power):
    risk = MODEL.fit("quadrature").risk("rate", f"(d - x)^{power} + 1", 0.8)
    assert risk - 1 == pytest.approx(expected(lambda d, x: (d - x) ** power, 0.8), rel=1e-4)


def test_a_function_of_a_two_parameter_posterior():
    fit = lb.Model(lb.example("wingo"), "weibull", {"shape": lb.Gamma(2, 2), "scale": lb.Gamma(3, 1)}).fit("quadrature")
    for target in ("shape", "scale", "reliability(1)"):
        for loss in ("precautionary", "k", "squared_log", "quantile:0.9"):
            gap = fit.estimate(target, COSTS[loss]) - fit.estimate(target, loss)
            assert abs(gap) < 1e-3 * fit.sd(target)
            assert fit.risk(target, COSTS[loss]) == pytest.approx(fit.risk(target, loss), rel=1e-3)


def test_the_risk_of_a_narrow_posterior_and_of_a_signed_target():
    sample = lb.Sample.censored([1.0], [True], count=[10**8])
    model = lb.Model(sample, "exponential", {"rate": lb.Gamma(1, 1)})
    assert model.fit("quadrature").risk("rate") == pytest.approx(1 / (1e8 + 1), rel=1e-5)
    normal = lb.Model(lb.Sample.complete([0.5, 2]), "lognormal", {"mu": lb.Normal(0, 1)}, fixed={"sigma": 1})
    for method in ("quadrature", "tierney_kadane", "lindley_mode"):
        assert normal.fit(method).risk("mu") == pytest.approx(1 / 3, rel=1e-3), method
    for loss in list(EXACT)[:-1]:
        with pytest.raises(lb.EstimateError, match="can be negative"):
            normal.fit("quadrature").estimate("mu", loss)


@pytest.mark.parametrize("method", ["lindley", "lindley_mode", "tierney_kadane"])
def test_the_approximations(method):
    times = np.linspace(0.05, 4, 200)
    model = lb.Model(lb.Sample.complete(times), "exponential", {"rate": lb.Gamma(2, 1.5)})
    fit, exact = model.fit(method), model.fit("closed_form")
    for loss, value in list(closed_forms(202, 1.5 + times.sum()).items())[:-1]:
        assert fit.estimate("rate", loss) == pytest.approx(value, rel=5e-4), loss
        assert fit.risk("rate", loss) == pytest.approx(exact.risk("rate", loss), rel=0.05), loss
    for loss in ("quantile:0.9", COSTS["k"]):
        with pytest.raises(lb.EstimateError, match="only expectations"):
            fit.estimate("rate", loss)


def test_draws_have_monte_carlo_errors_in_the_cross_check():
    fit = MODEL.fit("importance", seed=1, draws=4000)
    for loss, value in [*EXACT.items(), (COSTS["k"], EXACT["k"]), (COSTS["quantile:0.9"], EXACT["quantile:0.9"])]:
        assert 5e-4 < fit.mcse("rate", loss) < 0.01
        assert abs(fit.estimate("rate", loss) - value) < 4 * fit.mcse("rate", loss)
    assert fit.risk("rate", "k") == pytest.approx(expected(COSTS["k"], EXACT["k"]), rel=0.1)
    table = MODEL.crosscheck("rate", [*EXACT, COSTS["k"]], ["closed_form", "importance"], nuts=False, seed=1)
    assert set(table["verdict"]) == {"agrees"}


@pytest.mark.parametrize("method", ["closed_form", "quadrature", "importance", "tierney_kadane"])
def test_an_infinite_expectation_is_refused(method):
    fit = lb.Model(lb.Sample.complete([2.0]), "exponential", {"rate": lb.Gamma(0.8, 1)}).fit(method, seed=1)
    for target, loss in [("mean", "precautionary"), ("rate", "weighted:2"), ("reliability(4)", "k")]:
        with pytest.raises(lb.EstimateError, match="infinite"):
            fit.estimate(target, loss)
    with pytest.raises(lb.EstimateError, match="infinite"):
        fit.risk("mean", "squared", 1.0)
    with pytest.raises(lb.EstimateError, match="infinite|only expectations"):
        fit.estimate("mean", COSTS["squared"])


def test_a_function_is_followed_beyond_floating_point():
    """A shape near 0 gives these their infinite means, however many failures speak against it."""
    sample = lb.Design.complete(200).sample("weibull", {"shape": 2, "scale": 1}, seed=1)
    fit = lb.Model(sample, "weibull", {"shape": lb.Gamma(2, 1), "scale": lb.Gamma(2, 2)}).fit("quadrature")
    for target, loss in [("mean", "squared"), ("B10", "k")]:
        for each in (loss, COSTS[loss]):
            with pytest.raises(lb.EstimateError, match="infinite"):
                fit.estimate(target, each)
    assert fit.estimate("mean", COSTS["squared_log"]) == pytest.approx(fit.estimate("mean", "squared_log"), rel=1e-5)


def test_a_mean_life_that_may_be_infinite():
    fit = lb.Model(lb.example("wingo"), "loglogistic").fit("quadrature")
    for loss in ("squared_log", COSTS["squared_log"], COSTS["absolute"]):
        with pytest.raises(lb.EstimateError, match="infinite"):
            fit.estimate("mean", loss)


@pytest.mark.parametrize(
    ("loss", "error", "words"),
    [
        (lambda d: d, lb.DataError, "1 arguments"),
        (lambda d, x: None, lb.DataError, "failed"),
        (lb.KLoss, lb.DataError, "A loss is"),
        ("quantile:1", lb.DataError, "between 0 and 1"),
        ("weighted", lb.DataError, "needs 1 number"),
        (lambda d, x: d - x, lb.EstimateError, "no minimum"),
        (lambda d, x: 1.0, lb.EstimateError, "no minimum"),
        (lambda d, x: np.sqrt(d - x), lb.EstimateError, "undefined"),
    ],
)
def test_what_is_no_loss(loss, error, words):
    with pytest.raises(error, match=words):
        MODEL.fit("quadrature").estimate("rate", loss)


def test_an_mle_has_no_posterior_risk():
    with pytest.raises(lb.EstimateError, match="no posterior"):
        MODEL.fit("mle").risk("rate")
    with pytest.raises(lb.DataError, match="positive estimate"):
        MODEL.fit("quadrature").risk("rate", "k", -1)


@settings(max_examples=15)
@given(st.floats(3, 300), st.floats(-6, 6), st.sampled_from(list(EXACT)), st.floats(0.5, 2))
def test_no_estimate_has_less_risk(shape, log_time, loss, factor):
    time = 10**log_time
    fit = lb.Model(lb.Sample.complete([time]), "exponential", {"rate": lb.Gamma(shape, shape * time)}).fit("quadrature")
    best = fit.estimate("rate", loss)
    assert best == pytest.approx(closed_forms(shape + 1, (shape + 1) * time)[loss], rel=1e-6)
    assert fit.risk("rate", loss, factor * best) >= fit.risk("rate", loss) * (1 - 1e-6)


def test_a_study(tmp_path):
    """Under 1/x each estimate is a multiple of the MLE, so the means are too."""
    settings = {"prior": {"rate": "logflat"}, "replicates": 60, "seed": 1, "checkpoint": tmp_path}
    arguments = (lb.Design.type2(20, 10), "exponential", {"rate": 2})
    table = lb.study(*arguments, losses=[*EXACT, COSTS["k"], COSTS["weighted:1"]], **settings).table
    factors = closed_forms(10, 10) | {"function": math.sqrt(0.9), "function_9": 0.9}
    bayes = table[table["method"] == "quadrature"].set_index("loss")
    assert (bayes["mean"] / table["mean"][0]).to_dict() == pytest.approx(factors, rel=2e-3)
    assert bayes["risk"]["function"] == pytest.approx(bayes["risk"]["k"], rel=5e-3)
    with pytest.raises(lb.DataError, match="or a loss"):
        lb.study(*arguments, losses=[*EXACT, COSTS["k"], COSTS["squared"]], **settings)


def test_the_command(capsys):
    line = "fit --example wingo --family exponential --prior rate=gamma(2,1) --method closed_form --risk --json"
    assert main([*line.split(), "--loss", "weighted:2,k,quantile:0.9"]) == 0
    record, total = json.loads(capsys.readouterr().out)["fits"]["closed_form"], 1 + lb.example("wingo").times.sum() + 31
    assert record["summary"][0]["weighted:2"] == pytest.approx(20 / total)
    assert record["risks"][0]["weighted:2"] == pytest.approx(1 / 21)


@pytest.mark.parametrize("text", ["abs(d - x) / x", "|d - x| / x", "2|1 - d/x|"])
def test_a_typed_loss_may_take_an_absolute_value(text):
    """Its estimate is the median of the posterior weighted by 1 / x."""
    median = stats.gamma.median(A - 1, scale=1 / B)
    assert MODEL.fit("quadrature").estimate("rate", text) == pytest.approx(median, rel=1e-4)
