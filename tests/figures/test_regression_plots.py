"""What the plots of a regression draw, against SciPy and the fit's own numbers."""

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import lifebayes as lb

LAW, SLOPE = "life ~ log(volts)", "life[log(volts)]"
TRUTH = {"shape": 2.0, "scale": 4e5, SLOPE: -2.0}
SAMPLE = lb.Design.combine([lb.Design.complete(12)] * 3, volts=[20, 30, 45]).sample(
    "weibull", TRUTH, seed=1, formula=LAW
)
VOLTS = SAMPLE.covariates["volts"]
FIT = lb.Model(SAMPLE, "weibull", formula=LAW).fit("mle")


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def lines(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


def law(volts, fit=FIT):
    return stats.weibull_min(fit.params["shape"], scale=fit.params["scale"] * volts ** fit.params[SLOPE])


def test_percentiles_reach_the_use_condition():
    ax = lb.plots.life_stress(FIT.at(volts=10))
    for name, share in (("B10", 0.1), ("B50", 0.5), ("B90", 0.9)):
        volts, life = lines(ax)[name]
        assert (volts[0], volts[-1]) == (10, 45)
        assert life == pytest.approx(law(volts).ppf(share))
    assert lines(ax)["Failed"] == pytest.approx(np.array([VOLTS, SAMPLE.lower]))


@pytest.mark.parametrize(
    "term", ["log(volts)", "arrhenius(volts)", "arrhenius(volts, F)", "1/volts", "sqrt(volts)", "volts"]
)
def test_the_axis_makes_the_law_straight(term):
    ax = lb.plots.life_stress(lb.Model(SAMPLE, "weibull", formula=f"life ~ {term}").fit("mle"))
    x, y = ax.transData.transform(lines(ax)["B50"].T).T
    assert np.corrcoef(x, y)[0, 1] == pytest.approx(-1, abs=1e-10)


def test_stepped_units_are_moved_by_their_exposure():
    sample = (
        lb.Design.complete(40).stepped(start=[0, 400], volts=[20, 45]).sample("weibull", TRUTH, seed=2, formula=LAW)
    )
    fit = lb.Model(sample, "weibull", formula=LAW).fit("mle")
    late = sample.lower[sample.lower > 400]
    expected = 400 * (45 / 20) ** fit.params[SLOPE] + late - 400
    assert lines(lb.plots.life_stress(fit))["Failed, moved here"][1] == pytest.approx(expected)


def test_residuals_are_cumulative_hazards():
    expected = np.sort(-law(VOLTS).logsf(SAMPLE.lower))
    assert lines(lb.plots.residuals(FIT))["Kaplan-Meier"][0] == pytest.approx(expected)


def test_each_level_has_its_own_points_and_no_curve_has_pooled_ones():
    by_level = lines(lb.plots.probability(FIT))
    for volts in (20, 30, 45):
        own = SAMPLE.lower[volts == VOLTS]
        assert by_level[str(volts)][0] == pytest.approx(own)
        assert lines(lb.plots.probability(FIT.at(volts=volts)))["Kaplan-Meier"][0] == pytest.approx(own)
    for plot in (lb.plots.reliability, lb.plots.hazard, lb.plots.probability):
        assert list(lines(plot(FIT.at(volts=10)))) == ["weibull, MLE"]
    for plot in (lb.plots.reliability, lb.plots.hazard):
        with pytest.raises(lb.DataError, match=r"fit\.at\(volts=20\)"):
            plot(FIT)


def test_posterior_plots_are_of_the_literal_parameters():
    fit = lb.Model(SAMPLE, "weibull", {SLOPE: "normal(-2, 0.3)"}, {"shape": 2}, LAW).fit("quadrature").at(volts=10)
    x, density = lines(lb.plots.posterior(fit, SLOPE))["Prior"]
    assert density == pytest.approx(stats.norm(-2, 0.3).pdf(x))
    ax = lb.plots.joint(fit, ["scale", SLOPE])
    assert ax.get_xlim()[0] < fit.interval("scale")[0] < fit.interval("scale")[1] < ax.get_xlim()[1]
    assert ax.get_ylim()[0] < fit.interval(SLOPE)[0] < fit.interval(SLOPE)[1] < ax.get_ylim()[1]


@pytest.mark.filterwarnings("ignore:The inverse power law")
@pytest.mark.usefixtures("unrendered")
def test_reports_lead_with_the_condition_and_tell_of_a_law_that_fails(tmp_path):
    bent = lb.Sample.censored(SAMPLE.lower * np.where(VOLTS == 30, 6, 1), np.ones(36), covariates={"volts": VOLTS})
    fit = lb.Model(bent, "weibull", formula=LAW).fit("mle")
    for each, words in ((fit, "B10 life at the tested conditions"), (fit.at(volts=10), "Acceleration factors")):
        each.report(tmp_path / "report.html")
        top = (tmp_path / "report.html").read_text(encoding="utf-8").partition('id="warnings"')[0]
        assert words in top
        assert "inverse power law life ~ log(volts) does not fit" in top


@pytest.mark.filterwarnings("ignore")  # ArviZ's deprecations, and the few batches
def test_a_typical_batch_has_no_data_of_its_own(tmp_path):
    sample = lb.Sample.censored(SAMPLE.lower, np.ones(36), covariates={"lot": VOLTS})
    fit = lb.Model(sample, "lognormal", formula="life ~ (1 | lot)").fit(seed=1, draws=300)
    assert "Kaplan-Meier" not in lines(lb.plots.reliability(fit))
    assert "Kaplan-Meier" in lines(lb.plots.reliability(fit.at(lot=20)))
    assert {"20", "30", "45"} <= lines(lb.plots.probability(fit)).keys()
    assert lb.plots.trace(fit).size == 2 * len(fit.model.parameters)
    assert lb.plots.pair(fit).size > 0
    fit.report(tmp_path / "report.html")
    assert "Life in a typical lot" in (tmp_path / "report.html").read_text(encoding="utf-8")
