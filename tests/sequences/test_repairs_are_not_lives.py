"""A log of repairs gets neither a lifetime's numbers nor its words."""

import math

import pytest
from matplotlib.figure import Figure

import lifebayes as lb
from lifebayes.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::lifebayes.LifebayesWarning")
WATCH, TRUTH = lb.Design.repairs([900, 1100]), {"shape": 2.5, "scale": 300.0}
LOG = WATCH.sample("weibull", TRUTH, seed=1)


@pytest.fixture(scope="module")
def fit():
    return lb.Model(LOG, "weibull").fit("quadrature")


@pytest.mark.parametrize("target", ["B10", "mean", "reliability(100)", "1 / B50"])
@pytest.mark.parametrize("design", [WATCH, lb.Design.combine([WATCH, WATCH]), [lb.Design.complete(5), WATCH]])
def test_a_study_of_repairs_refuses_the_targets_of_a_life(design, target):
    with pytest.raises(lb.EstimateError, match="this design is of repairs") as error:
        lb.study(design, "weibull", TRUTH, methods="mle", targets=target, replicates=2)
    assert error.value.code == "not_separate_lives"


def test_a_study_of_repairs_refuses_a_mixture():
    with pytest.raises(lb.DataError, match="sorts separate lives"):
        lb.study(WATCH, "mixture(weibull, weibull)", {}, methods="mle", replicates=2)


@pytest.mark.parametrize(
    ("design", "target", "truth"), [(WATCH, "1 / hazard(300)", 120), (lb.Design.records(6), "quantile(0.5)", 259.09)]
)
def test_a_study_keeps_the_targets_that_have_a_meaning(design, target, truth):
    found = lb.study(design, "weibull", TRUTH, methods="mle", targets=target, replicates=2, seed=1)
    assert found.table["truth"].tolist() == pytest.approx([truth], rel=1e-4)


def test_no_life_test_is_planned_for_a_rate_of_repairs(fit):
    with pytest.raises(lb.EstimateError, match="A demonstration test needs separate lifetimes"):
        fit.demonstration("hazard(100) <= 0.002", duration=100)


def test_the_command_speaks_of_repairs(tmp_path, capsys):
    path = tmp_path / "log.csv"
    path.write_text("Truck,Age,Status\nA,690,F\nA,740,F\nA,900,S\nB,375,F\nB,705,F\nB,970,F\nB,1100,S\n")
    log = [str(path), "--system", "Truck", "--method", "quadrature"]
    main(["fit", *log, "--replace-costs", "planned=1,failure=5", "--details"])
    main(["forecast", *log, "--ends", "100", "--spares", "0.9"])
    text = " ".join(capsys.readouterr().out.split())
    assert "a system expects 0.0000555 to 18,000 repairs by age 1,100" in text  # exp(5 z), at z = -1.96 and 1.96
    assert all(words in text for words in ("each repair takes one spare", "Systems 2 in service", "900 end of watch"))
    assert not any(words in text for words in ("units fail", "eplacement", "survived", "in their turn"))


def test_the_cost_plot_is_of_overhauls(fit):
    ax = fit.replacement(1, 5).plot(Figure().subplots())
    assert ax.get_xlabel() == "Age at overhaul"
    assert "Overhauling at this age" in ax.get_legend_handles_labels()[1]


def test_a_curve_that_needs_a_condition_is_not_called_a_reliability():
    log = lb.Sample.repairs(list("AAABBB"), [10, 25, 30, 12, 20, 30], [1, 1, 0, 1, 1, 0])
    fit = lb.Model(log, "weibull", formula="life ~ system").fit("mle")
    with pytest.raises((lb.DataError, lb.EstimateError), match="The mean number of repairs depends on the condition"):
        lb.plots.mean_cumulative(fit, Figure().subplots())


@pytest.mark.parametrize(("family", "warned"), [("lognormal", True), ("loglogistic", True), ("exponential", False)])
def test_never_overhauling_is_doubted_where_it_rests_on_a_hump(family, warned):
    found = lb.Model(LOG, family).fit("mle").replacement(1, 5)
    assert found.age == math.inf
    assert ("rate_falls_again" in [notice.code for notice in found.warnings]) == warned


@pytest.mark.parametrize("prior", [{"B10": "lognormal(5, 1)"}, {"reliability(100)": "beta(9, 1)"}])
def test_no_prior_is_put_on_a_life(prior):
    with pytest.raises(lb.DataError, match="this sample is of repairs") as error:
        lb.Model(LOG, "weibull", prior)
    assert error.value.code == "not_separate_lives"
    with pytest.raises(lb.DataError, match="this design is of repairs"):
        lb.study(WATCH, "weibull", TRUTH, prior=prior, replicates=2)
    lb.Model(lb.Sample.records([1, 2, 4]), "weibull", prior)


def test_the_remedy_for_many_groups_works(tmp_path, capsys):
    path = tmp_path / "log.csv"
    rows = [f"{name},{age},{'F' if age < 9 else 'S'}" for name in "ABC" for age in (2, 5, 7, 9)]
    path.write_text("\n".join(["Truck,Age,Status", *rows]))
    log = ["fit", str(path), "--system", "Truck", "--method", "mle"]
    assert main([*log, "--groups", "Truck"]) == 2
    remedy = ["--formula", "life ~ factor(Truck)", "--use", "Truck=A"]
    assert "--formula 'life ~ factor(Truck)' and --use Truck=A " in " ".join(capsys.readouterr().err.split())
    assert main([*log, *remedy]) == 0
    assert "Present rate" in capsys.readouterr().out
