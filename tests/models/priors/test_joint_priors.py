"""Flat priors, typed log densities, two quantiles and groups, against formulas and plain grids."""

import numpy as np
import pytest
from scipy import stats

import lifebayes as lb
from lifebayes.cli.main import main

TIMES = np.array([170.0, 350, 420, 560, 610, 730, 880, 950])
COMPLETE, TYPE1 = lb.Sample.complete(TIMES), lb.Sample.type1(TIMES, n=20, end=1000)
X, Y = np.array([0.3, 0.9, 1.4, 0.6, 2.2]), np.array([0.2, 0.5, 0.1, 0.8])
GROUPS = lb.Sample.combine([lb.Sample.complete(X), lb.Sample.complete(Y)], g=["x", "y"])
PAIR = {"B10": lb.LogNormal(6, 0.5), "B50": lb.LogNormal(6.7, 0.4)}
BY_GROUP = {"k at g=x": "gamma(2, 2)", "k at g=y": "gamma(3, 1)"}


def refusal(*arguments, **options):
    with pytest.raises((lb.DataError, lb.EstimateError)) as caught:
        lb.Model(*arguments, **options).fit("quadrature")
    return caught.value


@pytest.mark.parametrize(
    "prior",
    [
        {"mu": lb.Flat(), "sigma": lb.LogFlat()},
        {"mu": "flat", "sigma": "logflat"},
        lambda mu, sigma: -lb.math.log(sigma),
        lambda p: np.where(p["sigma"] > 0, -np.log(p["sigma"]), 0.0),
        "-log(sigma)",
        "density = 1/sigma",
        "log density = -ln(sigma)",
    ],
)
def test_flat_priors_give_students_interval(prior):
    logs = np.log(TIMES)
    ends = stats.t.interval(0.95, 7, logs.mean(), stats.sem(logs))
    fit = lb.Model(COMPLETE, "lognormal", prior).fit("quadrature")
    assert fit.interval("mu") == pytest.approx(ends, abs=1e-3)


def test_a_flat_prior_keeps_to_the_range():
    assert lb.Model(COMPLETE, "exponential", {"rate": lb.Flat()}).fit("quadrature").estimate("rate") == pytest.approx(
        9 / TIMES.sum()
    )
    assert lb.Model(COMPLETE, "weibull", {"shape": lb.Flat(upper=4)}).prior["shape"] == lb.Uniform(0, 4)


@pytest.mark.parametrize(
    ("times", "family", "prior"),
    [
        ([3.0], "lognormal", {"mu": lb.Flat(), "sigma": lb.LogFlat()}),
        ([3.0, 5.0], "lognormal", {"mu": lb.Flat(), "sigma": lb.Flat()}),
        (TIMES, "weibull", {"shape": lb.LogFlat(), "scale": lb.Flat()}),
        (TIMES, "lognormal", "7 * log(sigma)"),
    ],
)
def test_an_improper_posterior_is_refused(times, family, prior):
    assert refusal(lb.Sample.complete(times), family, prior).code == "improper_posterior"


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        ("1/sigma", "density or its logarithm"),
        ("-log(sgima)", "sigma"),
        ("density = -sigma", "never positive"),
        ("__import__('os').getcwd()", "Cannot read"),
        (lambda mu, tau: mu, "tau"),
        (lambda mu, sigma: 0 if sigma > 1 else 1, "lb.math"),
        (lambda mu, sigma: np.nan * np.abs(mu), "not a number"),
    ],
)
def test_a_bad_log_density_is_refused(prior, words):
    assert words in str(refusal(COMPLETE, "lognormal", prior))


@pytest.mark.parametrize(
    "function",
    [
        lambda mu, sigma: -((mu - 2) ** 2) / (2 * sigma**2) - 3 * np.log(sigma),
        lambda mu, sigma: 1 - (mu - (sigma - 1e-7)) * -2.5 - (-mu) ** 3 / 100,
        lambda mu, sigma: -lb.math.log1p(mu**2) - lb.math.gammaln(sigma) - 2**-sigma / lb.math.sqrt(sigma + 1),
    ],
)
def test_a_function_and_its_text_are_the_same_density(function):
    model = lb.Model(COMPLETE, "lognormal", function)
    assert "f(mu" not in repr(model.prior)
    for at in ({"mu": 6.0, "sigma": 0.7}, {"mu": -1.5, "sigma": 4.0}):
        assert model.log_posterior(at) - model.loglik(at) == pytest.approx(function(**at))


def test_a_log_density_is_of_a_regressions_literal_parameters():
    apart = {"rate": lb.Gamma(2, 1), "rate[g=y]": lb.Normal(0, 1)}
    typed = "log(rate) - rate - `rate[g=y]`^2 / 2"
    one, other = (
        lb.Model(GROUPS, "exponential", each, formula="rate ~ g").fit("quadrature") for each in (apart, typed)
    )
    assert other.estimate("rate[g=y]") == pytest.approx(one.estimate("rate[g=y]"), rel=1e-5)


def _pair_on_a_grid(log_likelihood):
    """In the quantiles themselves, where no Jacobian is needed."""
    b10, gap = np.meshgrid(np.linspace(3, 8, 400), np.linspace(0.005, 4, 400), indexing="ij")
    height = stats.norm.logpdf(b10, 6, 0.5) + stats.norm.logpdf(b10 + gap, 6.7, 0.4) + log_likelihood(b10, gap)
    weights = np.exp(height)
    evidence = np.log(weights.sum() * 5 / 399 * 3.995 / 399 / stats.norm.cdf(0.7 / np.hypot(0.5, 0.4)))
    return (weights * np.exp(b10 + gap)).sum() / weights.sum(), evidence


@pytest.mark.parametrize(("family", "law"), [("weibull", stats.gumbel_l), ("lognormal", stats.norm)])
def test_two_quantiles_match_a_grid(family, law):
    def log_likelihood(b10, gap):
        sigma = gap / (law.ppf(0.5) - law.ppf(0.1))
        mu = b10 - sigma * law.ppf(0.1)
        return sum(law.logpdf(y, mu, sigma) - y for y in np.log(TIMES)) + 12 * law.logsf(np.log(1000), mu, sigma)

    with np.errstate(over="ignore"):
        mean, evidence = _pair_on_a_grid(log_likelihood)
    for prior in (PAIR, dict(reversed(PAIR.items()))):
        fit = lb.Model(TYPE1, family, prior).fit("quadrature")
        assert fit.estimate("B50") == pytest.approx(mean, rel=1e-5)
        assert fit.log_marginal_likelihood == pytest.approx(evidence, abs=1e-3)


def test_two_quantiles_of_another_family_have_the_same_jacobian():
    typed = "S(t) = exp(-(t/s)^k)"
    exact, found = (lb.Model(TYPE1, each, PAIR).fit("quadrature").estimate("B10") for each in ("weibull", typed))
    assert found == pytest.approx(exact, rel=1e-5)


def test_either_quantile_may_have_limits():
    fit = lb.Model(TYPE1, "weibull", PAIR | {"B50": lb.Uniform(900, 1100)}).fit("quadrature")
    assert 900 < fit.quantile("B50", 0.001) < fit.quantile("B50", 0.999) < 1100


def test_hard_limits_on_each_group_are_left_to_importance():
    def model(upper):
        prior = dict.fromkeys(["rate at g=x", "rate at g=y"], lb.Uniform(0.5, upper))
        return lb.Model(GROUPS, "exponential", prior, formula="rate ~ g")

    with pytest.raises(lb.EstimateError, match="Use importance"):
        model(4).fit("quadrature").estimate("rate at g=y")
    with pytest.raises(lb.EstimateError, match="Widen them"):
        model(2).fit("importance", seed=1)
    fit = model(4).fit("importance", seed=1)
    mean = stats.gamma(len(Y) + 1, scale=1 / Y.sum()).expect(lb=0.5, ub=4, conditional=True)
    assert abs(fit.estimate("rate at g=y") - mean) < 4 * fit.mcse("rate at g=y")


def test_bad_pairs_are_refused():
    swapped = {"B10": lb.Between(900, 1100), "B50": lb.Between(90, 110)}
    assert "swapped" in str(refusal(TYPE1, "weibull", swapped))
    assert "one shape" in str(refusal(TYPE1, "weibull", PAIR, fixed={"shape": 2}))
    assert "At most two" in str(refusal(TYPE1, "weibull", PAIR | {"B90": lb.LogNormal(8, 1)}))


@pytest.fixture(scope="module")
def by_group():
    return lb.Model(GROUPS, "burr12", BY_GROUP, fixed={"c": 2}, formula="k ~ g")


def test_each_group_has_its_own_conjugate_posterior(by_group):
    fit, evidence = by_group.fit("quadrature"), 0.0
    for level, times, shape, rate in (("x", X, 2, 2), ("y", Y, 3, 1)):
        mean = (shape + len(times)) / (rate + np.log1p(times**2).sum())
        assert fit.estimate(f"k at g={level}") == pytest.approx(mean, rel=1e-6)
        alone = lb.Model(lb.Sample.complete(times), "burr12", {"k": lb.Gamma(shape, rate)}, fixed={"c": 2})
        evidence += alone.fit("closed_form").log_marginal_likelihood
    assert fit.log_marginal_likelihood == pytest.approx(evidence, abs=1e-6)


def test_a_prior_in_another_time_unit_is_said_to_conflict(by_group):
    hours = lb.Sample.combine([COMPLETE, TYPE1], g=["x", "y"])
    rates = dict.fromkeys(["rate at g=x", "rate at g=y"], lb.LogNormal(0, 0.3))
    for model, name in (
        (lb.Model(hours, "exponential", rates, formula="rate ~ g"), "rate at g = y"),
        (lb.Model(TYPE1, "weibull", PAIR | {"B50": lb.Between(7e5, 9e5)}), "quantile(0.5)"),
    ):
        with pytest.warns(lb.LifebayesWarning, match="at odds"):
            assert name in model.fit("quadrature").warnings[0]
    assert not by_group.fit("quadrature").warnings


def test_bad_group_priors_are_refused():
    assert "each of 2" in str(refusal(GROUPS, "burr12", {"k at g=x": "gamma(2, 2)"}, formula="k ~ g"))
    assert "same at every" in str(refusal(GROUPS, "burr12", BY_GROUP, formula="c ~ g"))
    assert "without a prior" in str(refusal(GROUPS, "burr12", BY_GROUP | {"k": "gamma(1, 1)"}, formula="k ~ g"))
    assert "no formula" in str(refusal(COMPLETE, "burr12", BY_GROUP))


@pytest.mark.parametrize(
    ("family", "prior", "design", "options", "targets"),
    [
        ("weibull", PAIR, lb.Design.type2(6, 4), {}, ["B10", "B50"]),
        (
            "burr12",
            BY_GROUP,
            lb.Design.combine([lb.Design.type2(3, 3)] * 2, g=["x", "y"]),
            {"fixed": {"c": 2}, "formula": "k ~ g"},
            ["k at g=y"],
        ),
    ],
)
def test_truths_drawn_from_the_prior_are_covered(family, prior, design, options, targets):
    study = lb.study(
        design, family, "prior", prior=prior, methods="quadrature", targets=targets, level=0.5, kind="equal_tailed",
        replicates=200, seed=1, **options,
    )  # fmt: skip
    assert study.table["coverage"].tolist() == pytest.approx([0.5] * len(targets), abs=0.11)


@pytest.mark.parametrize(
    ("sample", "family", "prior", "formula", "words"),
    [
        (COMPLETE, "lognormal", {"mu": lb.Flat()}, None, "any value"),
        (COMPLETE, "lognormal", lambda mu, sigma: -2 * lb.math.log(sigma) - (mu - 1) ** 2 / 50, None, "log(sigma)"),
        (TYPE1, "weibull", PAIR, None, "the two quantiles are independent"),
        (GROUPS, "burr12", BY_GROUP | {"c": "gamma(2, 1)"}, "k ~ g", "as stated by gamma(3, 1)"),
    ],
)
def test_a_prior_is_worded_saved_and_given_again(sample, family, prior, formula, words, tmp_path):
    model = lb.Model(sample, family, prior, formula=formula)
    fit, name = model.fit("importance", seed=1, draws=2000), model.parameters[0]
    fit.save(tmp_path / "fit.nc")
    for again in (lb.load(tmp_path / "fit.nc").model, lb.Model(sample, family, model.prior, formula=formula)):
        assert again.prior.keys() == model.prior.keys()
        assert again.fit("importance", seed=1, draws=2000).estimate(name) == pytest.approx(fit.estimate(name))
    assert words in " ".join(repr(lb.load(tmp_path / "fit.nc").model).split())


def test_two_quantiles_are_saved_at_their_exact_condition(tmp_path):
    at = {"volts": 10 / 3}
    prior = {lb.quantile(0.1, at=at): PAIR["B10"], lb.quantile(0.5, at=at): PAIR["B50"]}
    model = lb.Model(lb.Sample.combine([COMPLETE, TYPE1], volts=[4, 3]), "weibull", prior, formula="life ~ log(volts)")
    model.fit("mle").save(tmp_path / "fit.nc")
    assert lb.load(tmp_path / "fit.nc").model.prior == model.prior


def test_a_function_that_is_not_arithmetic_must_be_given_again(tmp_path):
    def prior(mu, sigma):
        return stats.expon.logpdf(sigma)

    lb.Model(COMPLETE, "lognormal", prior).fit("quadrature").save(path := tmp_path / "fit.nc")
    with pytest.raises(lb.DataError, match="Python code"):
        lb.load(path)
    with pytest.raises(lb.DataError, match="not the one"):
        lb.load(path, prior="-log(sigma)")
    assert lb.load(path, prior=prior).estimate("sigma") > 0


def test_nuts_has_the_same_joint_prior(by_group):
    exact, drawn = by_group.fit("quadrature"), by_group.fit("nuts", seed=1, draws=500)
    assert abs(drawn.estimate("k at g=y") - exact.estimate("k at g=y")) < 4 * drawn.mcse("k at g=y")


def test_the_command_takes_a_log_density(capsys):
    command = ["fit", "--example", "wingo", "--family", "lognormal", "--method", "quadrature"]
    assert main([*command, "--prior", "density = 1/sigma"]) == 0
    assert "density = 1/sigma" in capsys.readouterr().out
    assert main([*command, "--prior", "density = 1/sigma", "--prior", "mu=flat"]) != 0


def test_the_sensitivity_table_varies_one_prior_at_a_time():
    model = lb.Model(TYPE1, "weibull", {"shape": lb.Gamma(40, 10)})
    table = model.sensitivity(targets="shape").set_index("prior")
    rows = [
        "current",
        "default",
        "default, twice as wide",
        "1/x",
        "only shape twice as wide",
        "only scale twice as wide",
    ]
    assert table.index.tolist() == rows
    wider = lb.Model(TYPE1, "weibull", {"shape": lb.Gamma(10, 2.5)}).fit("quadrature")
    assert table.loc["only shape twice as wide", "mean"] == pytest.approx(wider.estimate("shape"))
    assert abs(table.loc["only scale twice as wide", "gap_sd"]) < 0.01


def test_the_sensitivity_table_drops_no_single_groups_prior():
    prior = {"rate at g=x": lb.Gamma(2, 2), "rate at g=y": lb.LogFlat()}
    rows = lb.Model(GROUPS, "exponential", prior, formula="rate ~ g").sensitivity(targets="rate")["prior"]
    assert [row for row in rows if row.startswith("only")] == ["only rate at g = x twice as wide"]


def test_a_function_that_returns_the_density_is_refused():
    with pytest.raises(lb.DataError, match="never negative"):
        lb.Model(TYPE1, "lognormal", lambda mu, sigma: 1 / sigma)


def test_a_density_that_is_cut_off_is_not_called_improper():
    def above(shape, scale):
        return np.where(shape > 2, -np.log(shape * scale), -np.inf)

    with pytest.raises(lb.EstimateError, match="hard limits"):
        lb.Model(TYPE1, "weibull", above).fit("quadrature")
    assert refusal(TYPE1, "weibull", lambda shape: np.log(stats.norm.pdf(shape, 0.1, 0.5))).code == "improper_posterior"


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        ({"B10": lb.Between(200, 300), "quantile(0.1)": lb.Between(20, 30)}, "two priors"),
        ("flat", "on one parameter"),
        ({"shape": "jeffreys"}, "all the parameters at once"),
    ],
)
def test_a_prior_in_the_wrong_place(prior, words):
    with pytest.raises(lb.DataError, match=words):
        lb.Model(TYPE1, "weibull", prior)


def test_a_fit_is_not_a_prior():
    with pytest.raises(lb.DataError, match="as_prior"):
        lb.Model(TYPE1, "weibull", lb.Model(TYPE1, "weibull").fit("mle"))
