"""The curves that the page draws."""

import numpy as np
import pytest
from cases import HERE

import lifebayes as lb
from lifebayes.figures.curves import chart_end, likelihood_curve, reliability_chart
from lifebayes.public.wrapper import unwrap

pytestmark = pytest.mark.filterwarnings("ignore::lifebayes.LifebayesWarning")
FEW, NONE = lb.Sample.type2([100, 300, 450], n=20), lb.Sample.censored([1000, 1500], [0, 0], count=[12, 8])


@pytest.mark.parametrize("sample", [lb.example("wingo"), FEW, NONE], ids=["wingo", "few", "none"])
@pytest.mark.parametrize("family", ["exponential", "weibull", "lognormal"])
def test_a_sketched_band_is_as_good_as_the_manual_says(sample, family):
    fit = lb.Model(sample, family).fit("quadrature")
    curve = reliability_chart([unwrap(fit)], 0.9, chart_end([unwrap(fit)])).curves["first"]
    exact = [[fit.quantile(lb.reliability(time), share) for share in (0.5, 0.05, 0.95)] for time in curve.x[::6]]
    assert np.array([curve.y, curve.low, curve.high]).T[::6] == pytest.approx(np.array(exact), abs=0.01)


def test_a_likelihood_that_rises_above_its_local_peak_is_not_drawn():
    pumps = lb.read(HERE.parent / "examples" / "pumps.csv")
    for family, is_drawn in (("weibull", True), ("mixture(weibull, weibull)", False)):
        problem = unwrap(lb.Model(pumps, family))
        assert (likelihood_curve(problem, *problem.targets(["B10"])) is not None) == is_drawn
