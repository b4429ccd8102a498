"""A prior's draws, the tests that they would give, and its plot: all before there are any data."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import lifebayes as lb

PRIOR = {"shape": lb.Between(1, 3), "B10": lb.Between(200, 2000)}
RATE = {"rate": lb.Gamma(3, 200)}
TYPE1 = lb.Design.type1(10, 50)


def drawn(data, name, group="prior_predictive"):
    return data[group][name].to_numpy()[0]


def test_a_gamma_prior_on_a_rate_predicts_lomax_lives():
    data = lb.prior_predictive(TYPE1, "exponential", RATE, 4000, seed=1)
    time, failed, lomax = drawn(data, "time"), drawn(data, "failed"), stats.lomax(3, scale=200)
    assert time.shape == (4000, 10)
    assert stats.kstest(drawn(data, "rate", "prior"), stats.gamma(3, scale=1 / 200).cdf).pvalue > 0.01
    assert stats.kstest(drawn(data, "lifetime")[:, 0], lomax.cdf).pvalue > 0.01
    assert failed.mean() == pytest.approx(lomax.cdf(50), abs=0.015)
    assert ((time < 50) == failed).all()
    # Each test is run at its own draw of the rate.
    assert np.corrcoef(failed.sum(axis=1), drawn(data, "rate", "prior"))[0, 1] > 0.6


def test_a_prior_on_a_quantile_comes_back_as_that_target():
    data = lb.prior_predictive(lb.Design.progressive("2,0,3"), "weibull", PRIOR, 4000, 1, targets=["B10", "shape"])
    assert np.quantile(drawn(data, "B10", "prior"), [0.05, 0.95]) == pytest.approx([200, 2000], rel=0.08)
    assert (drawn(data, "failed").sum(axis=1) == 3).all()


def test_a_seed_repeats_it_and_a_fixed_parameter_is_left_out():
    one, two = (
        lb.prior_predictive(TYPE1, "weibull", {"B10": "between(5, 20)"}, 5, 3, fixed={"shape": 2}) for _ in "ab"
    )
    assert list(one.prior.data_vars) == ["scale"]
    np.testing.assert_array_equal(drawn(one, "time"), drawn(two, "time"))


def test_each_piece_of_a_regression_runs_at_its_own_condition():
    design = lb.Design.combine([lb.Design.complete(3), lb.Design.type2(5, 5)], volts=[1, 10])
    prior = {"rate": lb.Gamma(1e4, 1e4), "life[log(volts)]": lb.Normal(-2, 1e-3)}
    data = lb.prior_predictive(design, "exponential", prior, 3000, 1, formula="life ~ log(volts)")
    for name in ("time", "lifetime"):
        assert drawn(data, name).mean(axis=0) == pytest.approx([1] * 3 + [0.01] * 5, rel=0.08)


def test_repairs_and_records_are_drawn():
    repairs = drawn(lb.prior_predictive(lb.Design.repairs([100, 400]), "exponential", RATE, 4000, 1), "repairs")
    assert repairs.mean(axis=0) == pytest.approx([1.5, 6], rel=0.05)
    records = drawn(lb.prior_predictive(lb.Design.records(4), "exponential", RATE, 4000, 1), "time")
    assert records.mean(axis=0) == pytest.approx([100, 200, 300, 400], rel=0.1)


@pytest.mark.parametrize(
    ("family", "prior", "targets"),
    [
        ("weibull", PRIOR, ()),
        ("exponential", RATE, "B10"),
        ("limited(exponential)", RATE | {"fraction": lb.Beta(2, 2)}, ()),
    ],
)
def test_repairs_are_refused_what_a_fit_of_them_would_be(family, prior, targets):
    with pytest.raises((lb.DataError, lb.EstimateError)) as caught:
        lb.prior_predictive(lb.Design.repairs([100, 400]), family, prior, targets=targets)
    assert caught.value.code == "not_separate_lives"


@pytest.mark.parametrize(
    ("prior", "code", "words"),
    [
        (None, "needs_prior", "State a prior on shape and scale"),
        ({"B10": lb.Between(1, 2)}, "needs_prior", "State a prior on shape,"),
        ({"shape": lb.Gamma(2, 1), "scale": lb.LogFlat()}, "bad_prior", "improper"),
        ("jeffreys", "bad_prior", "improper"),
        ("-log(shape) - log(scale)", "bad_prior", "improper"),
    ],
)
def test_a_prior_that_cannot_be_drawn_from_is_refused(prior, code, words):
    for ask in (lambda: lb.prior_predictive(TYPE1, "weibull", prior), lambda: lb.plots.prior("weibull", prior)):
        with pytest.raises(lb.DataError, match=words) as caught:
            ask()
        assert caught.value.code == code


def test_bad_requests_are_refused():
    with pytest.raises(lb.DataError, match="binomial removals"):
        lb.prior_predictive(TYPE1, "exponential", RATE | {"p": lb.Beta(1, 1)})
    with pytest.raises(lb.DataError, match="Design"):
        lb.prior_predictive(lb.example("wingo"), "exponential", RATE)
    with pytest.raises(lb.EstimateError, match="too many"):
        lb.prior_predictive(lb.Design.type1(10**6, 1), "exponential", RATE)


def test_a_prior_whose_lives_underflow_is_not_plotted():
    with pytest.raises(lb.EstimateError, match="gamma with a tiny shape"):
        lb.plots.prior("weibull", {"shape": lb.Gamma(0.001, 0.001), "scale": lb.Gamma(0.001, 0.001)})


def test_priors_on_two_quantiles_and_on_groups_are_drawn():
    prior = {"B10": lb.Between(100, 200), "B50": lb.Between(500, 900)}
    data = lb.prior_predictive(TYPE1, "weibull", prior, 4000, 1, targets="B50")
    assert np.quantile(drawn(data, "B50", "prior"), [0.05, 0.95]) == pytest.approx([500, 900], rel=0.03)
    design = lb.Design.combine([lb.Design.complete(1)] * 2, g=["x", "y"])
    prior = {"rate at g=x": "gamma(5, 4)", "rate at g=y": "gamma(5, 400)"}
    data = lb.prior_predictive(design, "exponential", prior, 4000, 1, formula="rate ~ g")
    assert drawn(data, "time").mean(axis=0) == pytest.approx([1, 100], rel=0.08)


def test_an_earlier_fit_predicts_the_next_test():
    earlier = lb.Model(lb.Sample.complete([50, 150]), "exponential", RATE).fit("quadrature")
    data = lb.prior_predictive(TYPE1, "exponential", earlier.as_prior(), 3000, seed=1)
    assert stats.kstest(drawn(data, "lifetime")[:, 0], stats.lomax(5, scale=400).cdf).pvalue > 0.01
    median = lb.plots.prior("exponential", earlier.as_prior()).lines[-1].get_xdata()[1]
    assert median == pytest.approx(earlier.quantile("B50", 0.5), rel=0.03)
    pyplot.close("all")


def test_an_earlier_regression_predicts_a_test_at_one_new_stress():
    law, plan = "life ~ log(volts)", lb.Design.complete(30)
    truth = {"rate": 1e-3, "life[log(volts)]": -2}
    sample = lb.Design.combine([plan] * 2, volts=[2, 8]).sample("exponential", truth, 1, formula=law)
    earlier = lb.Model(sample, "exponential", formula=law).fit("quadrature")
    data = lb.prior_predictive(
        lb.Design.combine([plan], volts=[3]), "exponential", earlier.as_prior(), seed=1, formula=law
    )
    assert drawn(data, "time").mean() == pytest.approx(earlier.estimate("mean at volts=3"), rel=0.04)


def test_the_plot_shows_the_priors_own_band_and_ranges():
    ax = lb.plots.prior("exponential", RATE, level=0.9)
    times, middle = ax.lines[0].get_data()
    rates = stats.gamma(3, scale=1 / 200).ppf([0.95, 0.5, 0.05])
    np.testing.assert_allclose(middle, np.exp(-rates[1] * times), atol=0.01)
    np.testing.assert_allclose(ax.lines[-1].get_xdata(), np.log(2) / rates, rtol=0.03)
    pyplot.close("all")


@pytest.mark.parametrize("family", ["weibull", "gompertz", "limited(weibull)", "competing(a=weibull, b=exponential)"])
def test_a_models_default_prior_can_be_drawn(family):
    ax = lb.plots.prior(family, lb.Model(lb.example("wingo"), family).prior)
    ax.figure.canvas.draw()
    assert np.isfinite(ax.lines[0].get_ydata()).all()
    pyplot.close("all")


def test_a_priors_parameters_are_drawn_without_arviz_or_pymc():
    code = (
        "import sys, numpy as np, lifebayes.models.prior_draws as draws, lifebayes.public.family as families\n"
        "model = draws.before_any_data(families.distribution_of('exponential'), {'rate': 'gamma(2, 1)'})\n"
        "assert model.reported(draws.prior_points(model, 5, np.random.default_rng(0)))['rate'].shape == (5,)\n"
        "assert not {'arviz', 'pymc', 'xarray'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
