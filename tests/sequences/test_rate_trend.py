"""The verdict on a trend comes from the log, and agrees with the shape."""

import numpy as np
import pytest

import lifebayes as lb
from lifebayes.decisions.rate_trend import trend_is_assumed
from lifebayes.public.wrapper import unwrap
from lifebayes.wording.repairs import trend_headline

pytestmark = pytest.mark.filterwarnings("ignore::lifebayes.LifebayesWarning")
STEADY = lb.Design.repairs(1000).sample("exponential", {"rate": 0.02}, seed=3)
ONE_WAY = ["exponential", "rayleigh", "gompertz", "lomax", "lindley"]
EITHER_WAY = ["weibull", "gamma", "lognormal", "loglogistic", "gompertz_signed", "birnbaum_saunders", "burr12"]


@pytest.mark.parametrize("family", [*ONE_WAY, *EITHER_WAY, "competing(weibull, weibull)"])
def test_a_trend_is_assumed_where_the_family_has_only_one(family):
    assert trend_is_assumed(unwrap(lb.Model(STEADY, family))) == (family in ONE_WAY)


@pytest.mark.parametrize(
    ("family", "fixed", "assumed"),
    [
        ("weibull", {"shape": 2}, True),
        ("gamma", {"shape": 3}, True),
        ("gamma", {"shape": 0.5}, True),
        ("burr12", {"c": 2}, True),
        ("weibull", {"scale": 50}, False),
        ("lognormal", {"mu": 4}, False),
    ],
)
def test_or_where_a_fixed_value_settles_it(family, fixed, assumed):
    assert trend_is_assumed(unwrap(lb.Model(STEADY, family, fixed=fixed))) == assumed


def test_a_steady_log_is_not_getting_worse_under_the_gompertz():
    fit = unwrap(lb.Model(STEADY, "gompertz").fit("quadrature"))
    headline, worse = trend_headline(fit, 1000.0, 0.95)
    assert (headline.value, worse) == ("assumed", None)


@pytest.mark.parametrize(("shape", "verdict"), [(2.2, "getting worse"), (0.55, "no clear trend")])
def test_the_mles_trend_is_that_of_its_shape(shape, verdict):
    """Ten repairs whose MLE is this shape. A Wald interval on the ratio's own scale gives the other verdict."""
    depths = np.arange(1, 11) / 5.5 / shape
    log = lb.Sample.repairs("a", [*np.exp(-depths), 1], [1] * 10 + [0])
    headline, _ = trend_headline(unwrap(lb.Model(log, "weibull").fit("mle")), 1.0, 0.95)
    ends = shape * np.exp(np.array([-1, 1]) * 1.959964 / np.sqrt(10))
    assert [headline.numbers["low"], headline.numbers["high"]] == pytest.approx(2 ** (ends - 1), rel=1e-5)
    assert headline.value == verdict
