"""`fit.coverage`, against coverages that are known exactly and against studies."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifebayes as lb
from lifebayes.cli.main import main
from lifebayes.likelihoods.errors import collecting

EXAMPLES = Path(__file__).parents[2] / "examples"
M, TYPE2 = 4, lb.Sample.type2([1, 2, 3, 5], n=6)
EXPOSURE, DROP = 21, stats.chi2.ppf(0.95, 1) / 2


def fitted(sample, family, method, *prior, **more):
    with collecting():
        return lb.Model(sample, family, *prior, **more).fit(method, seed=1)


def checked(fit, *asked, **more):
    """The table by the name of each truth, and the codes of the warnings."""
    with collecting() as found:
        table = fit.coverage(*asked, seed=1, **more)
    return table.set_index("tried"), [notice.code for notice in found]


def assert_near(found, exact, replicates):
    assert (abs(found - exact) <= 3.5 * np.sqrt(exact * (1 - exact) / replicates) + 2 / replicates).all()


@pytest.mark.parametrize(("a", "b", "warned"), [(0.01, 0.01, []), (6, 6, ["low_coverage"])])
def test_a_conjugate_interval_covers_as_the_gamma_says(a, b, warned):
    fit = fitted(TYPE2, "exponential", "closed_form", {"rate": lb.Gamma(a, b)})
    table, codes = checked(fit, "rate", 0.9, kind="equal_tailed")
    rate, (low, high) = table["truth"], stats.gamma(a + M).ppf([0.05, 0.95])
    # The interval is (low, high) / (b + T), and the time on test T is Gamma(M, rate).
    too_high, too_low = stats.gamma(M).cdf(low - b * rate), stats.gamma(M).sf(high - b * rate)
    assert_near(table["too_high"], too_high, 1000)
    assert_near(table["too_low"], too_low, 1000)
    assert_near(table["coverage"], 1 - too_low - too_high, 1000)
    np.testing.assert_allclose(table["coverage_se"], np.sqrt(table["coverage"] * (1 - table["coverage"]) / 1000))
    assert codes == warned


def test_the_truths_are_the_estimate_and_the_ends_of_the_profiles():
    fit = fitted(TYPE2, "weibull", "mle")
    table, codes = checked(fit, "B10", replicates=200)
    assert table.loc["estimate", "truth"] == pytest.approx(fit.estimate("B10"))
    for name, column in (("B10", "truth"), ("shape", "shape"), ("scale", "scale")):
        ends = table.loc[[f"low {name}", f"high {name}"]]
        assert list(ends[column]) == pytest.approx(fit.interval(name, kind="profile"), rel=1e-4)
        for params in ends[["shape", "scale"]].to_dict("records"):
            assert fit.loglik - fit.model.loglik(params) == pytest.approx(DROP, abs=1e-3)
    assert codes == ["low_coverage"]  # as a Wald interval from four failures has


def test_a_wrong_prior_cannot_choose_the_truths():
    table, codes = checked(fitted(TYPE2, "exponential", "quadrature", {"rate": lb.Gamma(400, 400)}), "rate")
    assert table.loc["MLE", "truth"] == pytest.approx(M / EXPOSURE)
    assert table.loc["estimate", "coverage"] > 0.95
    assert table.loc["MLE", "coverage"] == 0
    assert codes == ["low_coverage"]


def test_each_replay_makes_its_own_default_prior_even_from_a_saved_fit(tmp_path):
    design = lb.Design.type2(6, M)
    fit = fitted(TYPE2, "weibull", "quadrature")
    fit.save(tmp_path / "fit.nc")
    table = checked(fit, "B10", replicates=100)[0]
    pd.testing.assert_frame_equal(checked(lb.load(tmp_path / "fit.nc"), "B10", replicates=100)[0], table, rtol=1e-3)
    for name in ("low shape", "high scale"):
        truth = table.loc[name, ["shape", "scale"]].to_dict()
        study = lb.study(design, "weibull", truth, methods="quadrature", targets="B10", replicates=100, seed=1)
        assert study.table["coverage"][0] == pytest.approx(table.loc[name, "coverage"])


def test_without_failures_a_lower_bound_misses_whenever_none_fails():
    fit = fitted(lb.Sample.type1([], n=6, end=100), "exponential", "quadrature", {"rate": lb.Gamma(0.2, 10)})
    table, codes = checked(fit, "reliability(100)", kind="lower_bound")
    assert list(table.index) == ["estimate", "low rate", "high rate"]
    at_the_estimate, _, low = table["truth"]
    assert 6 * np.log(at_the_estimate / low) == pytest.approx(DROP, rel=0.02)
    assert low < fit.lower_bound("reliability(100)")
    assert_near(table["too_high"].iloc[2:], low**6, 1000)
    assert codes == ["low_coverage"]
    assert "no lower limit on rate" in table.attrs["notes"]["Cannot see"]


def test_a_ridge_without_an_mle_is_followed_to_where_the_default_prior_fails():
    sample = lb.Design.type2(300, 30).sample("birnbaum_saunders", {"shape": 8, "scale": 100}, seed=1)
    fit = fitted(sample, "birnbaum_saunders", "quadrature")
    table, codes = checked(fit, "shape", kind="equal_tailed", replicates=100)
    assert "MLE" not in table.index
    far = table.loc["high shape", ["shape", "scale"]].to_dict()
    assert far["shape"] > 8
    assert fit.model.loglik(far) > fit.model.loglik(table.loc["estimate", ["shape", "scale"]].to_dict()) - DROP
    assert codes == ["low_coverage"]


def test_good_coverage_without_an_mle_is_doubted():
    fit = fitted(lb.Sample.type2([100], n=10), "weibull", "quadrature")
    table, codes = checked(fit, "B10", replicates=20)
    assert table["shape"].min() > 10  # though one failure cannot rule out a shape of 2
    assert codes == ["truths_from_prior"]


def test_replays_without_an_interval_are_counted():
    table, codes = checked(fitted(lb.Sample.type1([40], n=10, end=100), "exponential", "mle"), "mean")
    assert_near(table["no_interval"] / 1000, np.exp(-1000 * table["rate"]), 1000)
    assert "often_no_interval" in codes


@pytest.mark.parametrize("method", ["mle", "quadrature"])
def test_a_regression_is_checked_at_its_condition(method):
    tests = lb.Sample.combine([lb.Sample.complete([400, 800, 900]), lb.Sample.complete([100, 200, 90])], volts=[20, 40])
    fit = fitted(tests, "exponential", method, formula="life ~ log(volts)")
    with pytest.raises(lb.DataError, match="depends on the condition"):
        fit.coverage("mean")
    table = checked(fit.at(volts=10), "mean", 0.5, replicates=24)[0]
    np.testing.assert_allclose(table["truth"], 10 ** table["life[log(volts)]"] / table["rate"])
    truth = table.iloc[-1][["rate", "life[log(volts)]"]].to_dict()
    design = lb.Design.combine([lb.Design.complete(3)] * 2, volts=[20, 40])
    settings = {"methods": method, "targets": "mean at volts=10", "level": 0.5, "replicates": 24, "seed": 1}
    study = lb.study(design, "exponential", truth, formula="life ~ log(volts)", **settings)
    assert study.table["coverage"][0] == pytest.approx(table["coverage"].iloc[-1])


def test_the_replays_of_a_file_name_each_cells_own_condition():
    seals = lb.read(EXAMPLES / "seals.csv", covariates=["Design"])
    fit = fitted(seals, "exponential", "mle", formula="life ~ Design").at(Design="Old")
    replays = checked(fit, "B10", replicates=20)[0].attrs["notes"]["Replays"]
    assert replays.count("n = 24 at Design = New") == replays.count("n = 24 at Design = Old") == 1


def repairs():
    return lb.Design.repairs([30, 40]).sample("exponential", {"rate": 1}, seed=1)


def late_entries():
    rng = np.random.default_rng(1)
    entry, life, watched = rng.uniform(0, 1, 60), rng.exponential(size=60), rng.uniform(1, 3, 60)
    return lb.Sample.censored(entry + np.minimum(life, watched), life < watched, entry=entry)


def inspections():
    return lb.Sample.interval([0, 1, 2, 3], [1, 2, 3, np.inf], count=[25, 14, 9, 12])


@pytest.mark.parametrize("make", [repairs, late_entries, inspections])
def test_many_failures_cover_as_they_claim_under_any_censoring(make):
    table, codes = checked(fitted(make(), "exponential", "quadrature"), "rate", 0.8, replicates=400)
    assert_near(table["coverage"], 0.8, 400)
    assert codes == []
    assert ("came with no plan" in table.attrs["notes"]["Replays"]) == (make is not repairs)


def test_quadrature_takes_a_samplers_place_and_says_so():
    with collecting():
        table = fitted(TYPE2, "exponential", "importance").coverage("rate", seed=1, replicates=50)
    exact = checked(fitted(TYPE2, "exponential", "quadrature"), "rate", replicates=50)[0]
    np.testing.assert_array_equal(table["coverage"], exact["coverage"])
    for shown in (" ".join(repr(table).split()), table._repr_html_()):
        assert "quadrature in place of importance" in shown
        assert "cannot show a wrong family" in shown
    assert pickle.loads(pickle.dumps(table)).equals(table)


def test_without_a_grid_the_replays_are_sampled(monkeypatch):
    fit = fitted(TYPE2, "exponential", "importance")
    exact = checked(fit, "rate", 0.5, replicates=20)[0]
    monkeypatch.setattr("lifebayes.studies.coverage.has_a_grid", lambda survey: False)
    table = checked(fit, "rate", 0.5, replicates=20)[0]
    assert "by importance" in table.attrs["notes"]["Checked"]
    np.testing.assert_allclose(table["coverage"], exact["coverage"], atol=0.11)


def test_a_cause_is_checked_among_the_others():
    family = lb.Family.competing(dict.fromkeys("ab", "exponential"))
    sample = lb.Sample.censored(np.linspace(0.1, 3, 90), [1] * 90, cause=list("abb") * 30)
    table, codes = checked(fitted(sample, family, "mle"), "mean of a", 0.8, replicates=300)
    assert table.loc["estimate", "truth"] == pytest.approx(sample.times.sum() / 30)
    assert_near(table["coverage"], 0.8, 300)
    assert codes == []


def test_what_cannot_be_checked_is_refused():
    large = lb.Sample.censored([1, 2, 3], [1, 1, 0], count=[5, 5, 50_000])
    ragged = lb.Sample.interval([0, 1, 1.5], [2, 2.5, 3], count=[2, 4, 5])
    binomial = lb.Design.binomial(20, 8, 0.3).sample("exponential", {"rate": 1}, seed=1)
    two_groups = lb.Sample.complete([1, 2, 1.5, 3, 50, 80, 120, 200])
    for fit, target, code in (
        (fitted(TYPE2, "exponential", "lindley"), "rate", "no_interval"),
        (fitted(TYPE2, "weibull", "mle", fixed={"shape": 2}), "shape", "no_interval"),
        (fitted(large, "exponential", "mle"), "rate", "too_large"),
        (fitted(ragged, "exponential", "mle"), "rate", "needs_design"),
        (fitted(binomial, "exponential", "mle"), "p", "not_supported"),
        (fitted(two_groups, "mixture(exponential, exponential)", "importance"), "B10", "unsuitable_method"),
    ):
        with pytest.raises(lb.EstimateError) as caught:
            fit.coverage(target)
        assert caught.value.code == code
    for wrong in ({"kind": "hpd"}, {"replicates": 3}, {"level": 95}):
        with pytest.raises(lb.DataError):
            fitted(TYPE2, "exponential", "mle").coverage("rate", **wrong)


@pytest.mark.usefixtures("unrendered")
def test_the_command_checks_the_answers_interval(tmp_path, capsys):
    pumps, page = EXAMPLES / "pumps.csv", tmp_path / "report.txt"
    flags = ["--family", "exponential", "--method", "quadrature", "--seed", "1", "--coverage-replicates", "100"]
    assert main(["fit", str(pumps), *flags, "--json", "--report", str(page)]) == 0
    (found,) = json.loads(capsys.readouterr().out)["coverage"]
    assert (found["target"], found["interval"], found["replicates"]) == ("B10", "equal_tailed", 100)
    table = checked(fitted(lb.read(pumps), "exponential", "quadrature"), "B10", kind="equal_tailed", replicates=100)[0]
    assert [row["coverage"] for row in found["truths"]] == list(table["coverage"])
    assert "cannot show a wrong family" in " ".join(page.read_text(encoding="utf-8").split())


def test_the_command_checks_a_lower_bound_where_nothing_failed(tmp_path, capsys):
    (tmp_path / "none.csv").write_text("Hours,Status\n" + "100,Suspended\n" * 6)
    main(["fit", str(tmp_path / "none.csv"), "--family", "exponential", "--method", "quadrature", "--coverage"])
    assert "The 95% lower bound for B10 holds the truth in" in " ".join(capsys.readouterr().out.split())
