"""A fit as a prior. Updating twice must give what one fit to all the data gives."""

import json
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import lifebayes as lb
from lifebayes.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::lifebayes.LifebayesWarning")

A = lb.Sample.type1([170, 350, 420, 560, 610, 730, 880, 950], n=20, end=1000)
B = lb.Sample.progressive([220, 480, 640, 900, 1250], [2, 0, 0, 0, 3])
C = lb.Sample.type1([], n=6, end=700)
STATED = {"shape": lb.Gamma(2, 1), "scale": lb.LogNormal(7, 1)}


def exact(sample, family, prior=None, **options):
    return lb.Model(sample, family, prior, **options).fit("quadrature")


def assert_same(one, other, target, rel=5e-4):
    assert one.interval(target, kind="equal_tailed") == pytest.approx(other.interval(target, kind="equal_tailed"), rel)


def codes(fit):
    return [notice.code for notice in fit.warnings]


@pytest.fixture(scope="module")
def old():
    return exact(A, "weibull")


@pytest.mark.parametrize(
    ("family", "prior"),
    [
        ("weibull", STATED),
        ("weibull", None),
        ("gompertz", None),
        ("pareto", None),
        ("pareto", {"shape": lb.Gamma(2, 1), "scale": lb.Flat()}),
        ("lognormal", "-log(sigma)"),
        ("weibull", {"B10": lb.Between(200, 600), "B50": lb.Between(700, 2000)}),
    ],
)
def test_a_chain_of_three_is_one_fit(family, prior):
    first = exact(A, family, prior)
    last = exact(C, family, exact(B, family, first.as_prior()).as_prior())
    together = exact(lb.Sample.combine([A, B, C]), family, first.model.prior)
    assert_same(last, together, "B10")
    assert "prior_decides" not in codes(last)
    assert "earlier_data_conflict" not in codes(last)


def test_marginal_likelihoods_multiply():
    first = exact(A, "weibull", STATED)
    both = first.log_marginal_likelihood + exact(B, "weibull", first.as_prior()).log_marginal_likelihood
    assert both == pytest.approx(exact(lb.Sample.combine([A, B]), "weibull", STATED).log_marginal_likelihood)


def test_a_weight_counts_part_of_the_data():
    first = lb.Model(lb.Sample.complete([1, 2]), "exponential", {"rate": lb.Gamma(2, 4)}).fit("closed_form")
    for prior in (first.as_prior(weight=0.25), first.as_prior("rate", weight=0.25)):
        fit = exact(lb.Sample.complete([3]), "exponential", prior)
        assert fit.estimate("rate") == pytest.approx((2 + 0.5 + 1) / (4 + 0.75 + 3), rel=1e-5)
        with pytest.raises(lb.EstimateError, match="No closed form"):
            fit.model.fit("closed_form")


@pytest.mark.parametrize("prior", [None, {"life[log(volts)]": lb.Normal(-1, 2)}])
def test_a_regression_is_updated_by_a_test_at_one_stress(prior):
    options = {"formula": "life ~ log(volts)", "fixed": {"shape": 2}}
    before, after = lb.Sample.combine([A, B], volts=[10, 12]), lb.Sample.combine([B], volts=[11])
    first = exact(before, "weibull", prior, **options)
    last = exact(after, "weibull", first.as_prior(), **options)
    # The same prior on the literal parameters, since a default one is centred on its own data.
    pooled = lb.Model(lb.Sample.combine([before, after]), "weibull", **options)
    points = [{"scale": 900.0, "life[log(volts)]": 0.1}, {"scale": 9000.0, "life[log(volts)]": -0.8}]
    expected = [first.model.log_posterior(at) - first.model.loglik(at) + pooled.loglik(at) for at in points]
    assert np.diff([last.model.log_posterior(at) for at in points]) == pytest.approx(np.diff(expected))
    assert "B10" in repr(last.at(volts=9))
    assert "earlier fit, half the weight" in last.model.sensitivity()["prior"].tolist()


def test_one_group_is_tested_again():
    options = {"formula": "rate ~ g"}
    before, after = lb.Sample.combine([A, B], g=["x", "y"]), lb.Sample.combine([B], g=["y"])
    first = exact(before, "exponential", {"rate at g=x": "gamma(1, 9)", "rate at g=y": "gamma(1, 9)"}, **options)
    last = exact(after, "exponential", first.as_prior(), **options)
    assert last.estimate("rate at g=x") == pytest.approx(first.estimate("rate at g=x"), rel=1e-5)
    assert last.estimate("rate at g=y") == pytest.approx(11 / (9 + 2 * 7680), rel=1e-5)
    assert "B10" in repr(last) + repr(last.at(g="x"))
    with pytest.raises(lb.DataError, match="nothing of g = z"):
        lb.Model(lb.Sample.combine([B], g=["z"]), "exponential", first.as_prior(), **options)


def test_causes_are_carried_over():
    one = lb.Sample.censored([1, 2, 3, 4, 5], [1, 1, 1, 1, 0], cause=["a", "b", "a", "a", None])
    other = lb.Sample.censored([2, 6], [1, 1], cause=["b", "b"])
    first = exact(one, "competing(exponential)", {"a.rate": lb.Gamma(1, 1), "b.rate": lb.Gamma(1, 1)})
    assert exact(other, first.model.family, first.as_prior()).estimate("b.rate") == pytest.approx(4 / 24, rel=1e-5)


def test_one_marginal_is_exact_far_into_its_tails():
    logs = np.log([170, 350, 420, 560, 610, 730, 880, 950])
    first = exact(lb.Sample.complete(np.exp(logs)), "lognormal", "-log(sigma)")
    student, new = stats.t(7, logs.mean(), stats.sem(logs)), np.array([8.4, 8.5, 8.9])

    def density(mu):
        return student.pdf(mu) * stats.norm.pdf(new.mean(), mu, 0.5 / np.sqrt(3))

    mean = integrate.quad(lambda mu: mu * density(mu), 5, 12)[0] / integrate.quad(density, 5, 12)[0]
    fit = exact(lb.Sample.complete(np.exp(new)), "lognormal", {"mu": first.as_prior("mu")}, fixed={"sigma": 0.5})
    assert fit.estimate("mu") == pytest.approx(mean, rel=1e-5)


@pytest.mark.parametrize("name", ["shape", "scale", "B10"])
def test_a_marginal_is_that_of_the_fit(old, name):
    found = old.as_prior(name).quantiles(np.array([0.025, 0.975]))
    assert found == pytest.approx(old.interval(name, kind="equal_tailed"), rel=1e-3)


@pytest.mark.parametrize("name", [None, "shape"])
def test_nuts_takes_it(old, name):
    model = lb.Model(B, "weibull", old.as_prior(name, weight=0.5))
    drawn = model.fit("nuts", seed=1, draws=500)
    assert abs(drawn.estimate("shape") - model.fit("quadrature").estimate("shape")) < 4 * drawn.mcse("shape")


def test_conflicting_data_are_said_to_be(old):
    early = lb.Sample.complete([20, 45, 60, 90, 130])
    assert "earlier_data_conflict" in codes(exact(early, "weibull", old.as_prior()))
    assert "earlier_data_conflict" in codes(exact(lb.Sample.type1([], 50, 3000), "weibull", old.as_prior()))
    steep = lb.Sample.complete(np.linspace(990, 1010, 20))
    assert "prior_conflict" in codes(exact(steep, "weibull", old.as_prior("shape")))


def test_data_that_are_used_twice_are_said_to_be(old):
    second = exact(B, "weibull", old.as_prior())
    assert "data_used_twice" not in codes(second)
    assert "data_used_twice" in codes(exact(A, "weibull", second.as_prior(weight=0.3)))
    assert "data_used_twice" in codes(exact(lb.Sample.combine([A, B]), "weibull", old.as_prior()))
    days, other_days = lb.Sample.complete([1, 2, 2, 3]), lb.Sample.complete([1, 1, 2, 3, 3, 4])
    rounded = exact(days, "weibull").as_prior(weight=0.3)
    assert "data_used_twice" in codes(exact(days, "weibull", rounded))
    assert "data_used_twice" not in codes(exact(other_days, "weibull", rounded))


def test_a_default_prior_is_not_passed_off_as_stated(old):
    empty = exact(C, "weibull")
    again = exact(C, "weibull", empty.as_prior())
    assert "prior_decides" in codes(again)
    assert again.meets("reliability(700) >= 0.85", level=0.9).verdict == "depends on the prior"
    assert exact(C, "weibull", old.as_prior()).meets("B10 >= 150", level=0.9).verdict == "met"
    with pytest.warns(lb.LifebayesWarning, match="rests on the default"):
        exact(lb.Sample.type1([300], 6, 700), "weibull").as_prior("shape")


def test_replays_keep_an_earlier_fit_of_one_parameter():
    firm = exact(lb.Sample.complete(np.linspace(500, 1500, 200)), "exponential").as_prior()
    table = exact(lb.Sample.complete([700, 900, 1100]), "exponential", firm).coverage("rate", seed=1, replicates=40)
    assert table.set_index("tried").loc["low rate", "coverage"] < 0.1


def test_refusals(old):
    for words, attempt in {
        "is of weibull": lambda: lb.Model(B, "lognormal", old.as_prior()),
        "fixes no parameter": lambda: lb.Model(B, "weibull", old.as_prior(), fixed={"shape": 2}),
        "no formula": lambda: lb.Model(
            lb.Sample.combine([A, B], v=[1, 2]), "weibull", old.as_prior(), formula="life ~ v"
        ),
        "by itself": lambda: lb.Model(B, "weibull", {"shape": old.as_prior()}),
        "at most 1": lambda: old.as_prior(weight=2),
        "cannot be carried": lambda: old.as_prior("mean"),
        "the removals": lambda: exact(B, "weibull", {"p": lb.Beta(1, 1)}).as_prior("p"),
        "no one posterior": old.model.fit("mle").as_prior,
    }.items():
        with pytest.raises((lb.DataError, lb.EstimateError), match=words):
            attempt()


@pytest.mark.parametrize("name", [None, "shape"])
def test_it_is_worded_saved_and_pickled(old, name, tmp_path):
    fit = exact(C, "weibull", exact(B, "weibull", old.as_prior(name, 0.5)).as_prior())
    fit.save(tmp_path / "fit.nc")
    for again in (lb.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert_same(again, fit, "B10", rel=1e-6)
        assert "(20 units, 8 failures) at weight 0.5" in " ".join(repr(again.model).split())


@pytest.mark.parametrize("prior", ['"old.nc"', '{ rate = "old.nc" }'])
def test_a_paper_is_run_again_when_the_earlier_fit_is_replaced(prior, tmp_path):
    (spec := tmp_path / "spec.toml").write_text(
        f'family = "exponential"\nprior = {prior}\ntruth = {{ rate = 1 }}\nmethods = ["quadrature"]\n'
        'replicates = 4\nseed = 1\nplan = false\n[[design]]\ntype = "type2"\nn = 5\nm = 5\n'
    )
    tables = set()
    for times in ([1, 2, 3], [4, 5, 6]):
        exact(lb.Sample.complete(times), "exponential").save(tmp_path / "old.nc")
        assert main(["paper", str(spec), "--out", str(tmp_path / "out"), "--quiet"]) == 0
        tables.add((tmp_path / "out" / "csv" / "simulation-all.csv").read_bytes())
    assert len(tables) == 2


def test_a_study_draws_its_truths_from_it():
    prior = exact(A, "weibull", STATED).as_prior()
    asked = {"methods": "quadrature", "targets": "shape", "level": 0.5, "replicates": 200, "seed": 1}
    study = lb.study(lb.Design.type2(8, 4), "weibull", "prior", prior=prior, **asked)
    assert study.table["coverage"].item() == pytest.approx(0.5, abs=0.11)


@pytest.mark.parametrize(
    ("typed", "name", "weight"), [("{}", None, 1), ("{}, weight=0.5", None, 0.5), ("shape={}, weight=.5", "shape", 0.5)]
)
def test_the_command_takes_a_saved_fit(old, typed, name, weight, tmp_path, capsys):
    old.save(path := tmp_path / "old.nc")
    (data := tmp_path / "new.csv").write_text("time\n220\n480\n640\n900\n")
    assert main(["fit", str(data), "--prior", typed.format(path), "--method", "quadrature", "--json"]) == 0
    assert repr(old.as_prior(name, weight)) in json.loads(capsys.readouterr().out)["prior"].values()
