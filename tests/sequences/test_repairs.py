"""Repair logs, against closed forms, direct sums and other programs' results."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray
from scipy import optimize, stats

import lifebayes as lb

pytestmark = pytest.mark.filterwarnings("ignore::lifebayes.LifebayesWarning")
TESTS = Path(__file__).parents[1]
CASE = json.loads((TESTS / "reference" / "decisions.json").read_text())["repairs"]
LOG = lb.Sample.repairs(**CASE["data"])
ENDS = np.array([900.0, 1100, 1400])
TRUTH = {"shape": 2.0, "scale": 300.0}


@pytest.fixture(scope="module")
def fit():
    return lb.Model(LOG, "weibull", CASE["prior"]).fit("quadrature")


@pytest.fixture(scope="module")
def published():
    path = TESTS.parent.parent / "shared" / "reference" / "repairs.json"
    if not path.exists():
        pytest.skip("the published logs are not here")
    return json.loads(path.read_text())


def fleet(seed, systems=12):
    return lb.Design.repairs(np.linspace(200, 700, systems)).sample("weibull", TRUTH, seed=seed)


def codes(fit):
    return {notice.code for notice in fit.warnings}


def test_the_reference_case(fit):
    assert lb.Model(LOG, "weibull").fit("mle").params == pytest.approx(CASE["mle"], rel=1e-6)
    assert [fit.quantile("shape", p) for p in (0.5, 0.025, 0.975)] == pytest.approx(CASE["shape"], rel=2e-3)
    assert (LOG.units, LOG.failures) == (3, 18)


def test_published_logs(published):
    for case in published.values():
        found = lb.Model(lb.Sample.repairs(**case["data"]), "weibull").fit("mle").params
        assert found == pytest.approx(case["recomputed"], rel=1e-5)
    seats, engine = published["valve_seats"], published["halfbeak"]
    wanted = seats["mean_cumulative"]
    table = lb.mean_cumulative(lb.Sample.repairs(**seats["data"])).set_index("time").loc[wanted["time"]]
    assert table["mean"].tolist() == pytest.approx(wanted["recomputed"], abs=1e-6)
    assert table["se"].tolist() == pytest.approx(wanted["recomputed_se"], abs=1e-6)
    for test, statistic in lb.trend(lb.Sample.repairs(**engine["data"]))["statistic"].items():
        assert statistic == pytest.approx(engine["published"][test], rel=1e-4)


@pytest.mark.parametrize("end", [9.0, 12.0])
def test_one_system_with_ties_has_crows_estimate(end):
    times = np.array([9, 2, 5, 5, 8, 9.0])
    log = lb.Sample.repairs("a", [*times, end][: 6 + (end > 9)], [1, 1, 1, 1, 1, 1, 0][: 6 + (end > 9)])
    shape = 6 / np.log(end / times).sum()
    wanted = {"shape": shape, "scale": end / 6 ** (1 / shape)}
    assert lb.Model(log, "weibull").fit("mle").params == pytest.approx(wanted, rel=1e-8)


def test_any_familys_hazard_is_the_rate():
    law = stats.lognorm(0.7, scale=np.exp(6))
    wanted = (law.logpdf(LOG.times) - law.logsf(LOG.times)).sum() + law.logsf(ENDS).sum()
    assert lb.Model(LOG, "lognormal").loglik({"mu": 6, "sigma": 0.7}) == pytest.approx(wanted)


def test_the_mean_cumulative_function_is_the_direct_sum():
    system, time = np.array([0, 0, 0, 0, 1, 1, 2, 3, 3, 3]), np.array([2, 2, 5, 7, 2, 4, 5, 1, 9, 9])
    failed = np.array([1, 1, 1, 0, 1, 1, 0, 1, 1, 0])
    table = lb.mean_cumulative(lb.Sample.repairs(system, time, failed))
    ages = table["time"].to_numpy()
    events = np.array([[failed[(system == i) & (time == age)].sum() for age in ages] for i in range(4)])
    watched = np.array([7, 4, 5, 9])[:, None] >= ages
    steps = events.sum(0) / watched.sum(0)
    influence = (watched * (events - steps) / watched.sum(0)).cumsum(1)
    assert table["mean"].tolist() == pytest.approx(steps.cumsum())
    assert table["se"].tolist() == pytest.approx(np.sqrt((influence**2).sum(0)))


@pytest.mark.parametrize("design", [lb.Design.repairs(failures=[12, 20]), lb.Design.repairs([0.5, 1] * 20)])
def test_trend_tests_hold_their_level(design):
    logs = design.sample("exponential", {"rate": 1}, seed=1, size=300)
    assert np.mean([lb.trend(log)["p_value"] < 0.1 for log in logs], axis=0) == pytest.approx(0.1, abs=0.055)


def test_replays_are_poisson_processes():
    logs = lb.Design.repairs([600, 100]).sample("weibull", TRUTH, seed=2, size=1500)
    counts = np.array([log.failures for log in logs])
    assert (counts.mean(), counts.var()) == pytest.approx((4 + 1 / 9,) * 2, rel=0.1)
    assert {log.units for log in logs} == {2}
    stopped = lb.Design.repairs(failures=5).sample("weibull", TRUTH, seed=3, size=500)
    assert stats.kstest([(log.times[2] / 300) ** 2 for log in stopped], stats.gamma(3).cdf).pvalue > 0.01


def test_the_bias_correction_and_bootstrap_follow_the_stopping_rule():
    times = lb.Design.repairs(failures=12).sample("weibull", TRUTH, seed=4).times
    model = lb.Model(lb.Sample.repairs("a", times, np.ones(12)), "weibull")
    mle = model.fit("mle")
    shape = mle.params["shape"]
    assert model.fit("bias_corrected", seed=1, draws=4000).params["shape"] == pytest.approx(shape * 10 / 12, rel=0.02)
    exact = shape * stats.chi2(22).ppf([0.025, 0.975]) / 24
    assert mle.interval("shape", kind="bootstrap_t", seed=1) == pytest.approx(exact, rel=0.06)


def test_a_study_of_repairs():
    study = lb.study(lb.Design.repairs(failures=12), "weibull", TRUTH, methods=["mle"], replicates=1500, seed=1)
    row = study.table.query("target == 'shape'").iloc[0]
    assert row["bias"] == pytest.approx(2 * 2 / 10, abs=0.08)


def test_the_tests_of_fit():
    assert lb.Model(LOG, "weibull").goodness_of_fit(199, seed=1)["p_value"].min() > 0.05
    assert lb.Model(LOG, "exponential").goodness_of_fit(199, seed=1)["p_value"].max() < 0.02


def test_loo_leaves_out_whole_systems():
    total, counts, exposure = 0.0, np.array([2, 7, 9]), ENDS
    for own, end in zip(counts, exposure, strict=True):
        a, b = 2 + counts.sum() - own, 100 + exposure.sum() - end
        total += stats.nbinom(a, b / (b + end)).logpmf(own) - stats.poisson(end).logpmf(own) - end
    table = lb.compare(LOG, ["exponential"], priors={"exponential": {"rate": "gamma(2, 100)"}})
    assert table["elpd_loo"].iloc[0] == pytest.approx(total, rel=1e-5)
    assert "one system at a time" in lb.compare(lb.Sample.records([1, 2, 4, 5]), ["exponential"])["reason"].iloc[0]


@pytest.mark.parametrize("period", [300, 20_000])
def test_forecasts_are_negative_binomial_under_a_gamma_posterior(period):
    fit = lb.Model(LOG, "exponential", {"rate": "gamma(2, 100)"}).fit("quadrature")
    exact = stats.nbinom(20, 3500 / (3500 + 3 * period))
    found = fit.predict_failures(period)
    assert found.estimate == pytest.approx(exact.mean(), rel=2e-3)
    assert found[1:] == pytest.approx(exact.ppf([0.025, 0.975]), rel=5e-3)
    assert fit.forecast(period).spares(0.9) == pytest.approx(exact.ppf(0.9), rel=5e-3)
    wait = stats.betaprime(5, 20, scale=3500 / 3)
    assert fit.predict_wait(5) == pytest.approx(wait.ppf([0.5, 0.025, 0.975]), rel=5e-3)


def test_a_forecast_counts_every_repair_from_each_systems_age():
    mle = lb.Model(LOG, "weibull").fit("mle")
    shape, scale = mle.params.values()
    due = [(((ENDS + time) / scale) ** shape - (ENDS / scale) ** shape).sum() for time in (200, 500)]
    assert mle.forecast([200, 500]).table["total"].tolist() == pytest.approx(due)
    assert mle.forecast(900, ages=0, count=2, warranty=500).table["total"][0] == pytest.approx(
        2 * (500 / scale) ** shape
    )


def test_the_best_overhaul_age(fit):
    known = lb.Model(LOG, "weibull", {"scale": f"lognormal({np.log(1000)}, 1e-5)"}, {"shape": 2.5}).fit("quadrature")
    assert known.replacement(planned=1, failure=5).age == pytest.approx(446.658, rel=1e-5)
    best = optimize.minimize_scalar(lambda t: (9 + fit.estimate(f"({t} / scale)^shape")) / t, bounds=(500, 2500))
    found = fit.replacement(planned=9, failure=1)
    assert (found.age, found.cost_rate) == pytest.approx((best.x, best.fun), rel=2e-3)
    steady = lb.Model(LOG, "exponential").fit("mle").replacement(1, 5)
    assert (steady.age, steady.cost_rate) == (np.inf, pytest.approx(5 * 18 / 3400))


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit: lb.kaplan_meier(LOG),
        lambda fit: fit.estimate("B10"),
        lambda fit: fit.estimate("mean"),
        lambda fit: fit.estimate("2 * mean"),
        lambda fit: fit.meets("B10 >= 100"),
        lambda fit: fit.demonstration("reliability(100) >= 0.9", n=5),
        lambda fit: fit.predict_life(),
        lambda fit: fit.predict_test(lb.Design.type2(5, 3)),
        lambda fit: fit.forecast(100, replace=True),
        lambda fit: lb.system("series(a, a)", {"a": fit}),
        lambda fit: lb.plots.probability(fit),
        lambda fit: lb.plots.reliability(fit),
        lambda fit: lb.Model(LOG, "limited(weibull)"),
    ],
)
def test_questions_about_lives_are_refused(fit, ask):
    with pytest.raises((lb.EstimateError, lb.DataError)) as error:
        ask(fit)
    assert error.value.code == "not_separate_lives"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((["a", "a"], [1, 2], [0, 1]), "further row"),
        ((["a", None], [1, 2], [1, 1]), "No system is named"),
        ((["a", "a"], [1, 2], [1, 2]), "1 for a repair"),
        ((["a"], [1, 2], [1, 1]), "one of each"),
        (([], [], []), "no rows"),
        ((["a", "a"], [1, 2], [1, 1], {"load": [1, 2]}), "changes within"),
        ((["a", "b"], [1, 2], [1, 1], {"system": ["brakes", "brakes"]}), "Rename yours"),
    ],
)
def test_bad_logs(arguments, words):
    with pytest.raises(lb.DataError, match=words):
        lb.Sample.repairs(*arguments)


def test_repairs_and_lifetimes_are_not_combined():
    with pytest.raises(lb.DataError, match="one kind"):
        lb.Sample.combine([fleet(1), lb.Sample.complete([1, 2])])
    for other in (lb.Design.complete(3), lb.Design.records(3)):
        with pytest.raises(lb.DataError, match="designs of one kind"):
            lb.Design.combine([lb.Design.combine([lb.Design.repairs(10)]), other])


def systems_of(log):
    return log.covariates["system"][log.entry == 0].tolist()


def test_each_system_has_a_name_of_its_own():
    pair, alone = lb.Design.repairs([600, 900]), lb.Sample.repairs("a", [1, 2], [1, 0])
    drawn = pair.sample("weibull", TRUTH, seed=1)
    assert systems_of(drawn) == systems_of(lb.Sample.combine([alone, alone])) == ["1", "2"]
    assert systems_of(lb.Design.combine([pair, pair]).sample("weibull", TRUTH, seed=1)) == ["1", "2", "3", "4"]
    twice = lb.Sample.combine([drawn, drawn])
    assert systems_of(lb.Sample.combine([twice, drawn])) == ["1", "2", "1 (2)", "2 (2)", "1 (3)", "2 (3)"]


def test_a_systems_number_is_a_name_and_no_stress():
    serials = np.repeat([10**13 + 1, 10**13 + 2, 7], [2, 3, 4])
    log = lb.Sample.repairs(serials, [1, 5, 1, 2, 5, 1, 2, 3, 5], [1, 0, 1, 1, 0, 1, 1, 1, 0])
    mle = lb.Model(log, "exponential", formula="life ~ system").fit("mle")
    rates = [mle.at(system=serial).estimate("hazard(1)") for serial in (10**13 + 1, 10**13 + 2, 7)]
    assert rates == pytest.approx([1 / 5, 2 / 5, 3 / 5], rel=1e-5)


@pytest.mark.parametrize("sample", [LOG, lb.Sample.records([5, 3, 2], lower=True), lb.Sample.combine([LOG, LOG])])
def test_saving_and_pickling_keep_the_scheme(sample, tmp_path):
    fit = lb.Model(sample, "weibull").fit("mle")
    fit.save(tmp_path / "fit.nc")
    with xarray.open_datatree(tmp_path / "fit.nc", engine="h5netcdf") as tree:
        assert tree.attrs["lifebayes_format"] == 3
    for again in (lb.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert (repr(again.model.sample), again.model.sample.design) == (repr(sample), sample.design)
        with pytest.raises(lb.EstimateError, match="separate lifetimes"):
            lb.kaplan_meier(again.model.sample)


def test_a_formula_with_replays_by_system():
    design = lb.Design.combine([lb.Design.repairs([600, 900])] * 2, site=["x", "y"])
    truth = {"shape": 2, "scale": 300, "life[site=y]": -0.5}
    model = lb.Model(design.sample("weibull", truth, seed=1, formula="life ~ site"), "weibull", formula="life ~ site")
    mle = model.fit("mle")
    low, high = mle.interval("life[site=y]", kind="bootstrap_t", replicates=200, seed=1)
    assert (low, high) == pytest.approx(mle.interval("life[site=y]"), abs=0.1)
    assert model.goodness_of_fit(40, seed=1)["p_value"].iloc[:3].min() > 0.02
    shape, scale = mle.at(site="y").params.values()
    due = sum(((end + 100) / scale) ** shape - (end / scale) ** shape for end in (600, 900))
    assert mle.at(site="y").predict_failures(100).estimate == pytest.approx(due)


def log_of(histories, end):
    rows = [(i, t, t < end) for i, own in enumerate(histories) for t in [*own[own < end], end]]
    return lb.Sample.repairs(*zip(*rows, strict=True))


def test_warnings_of_renewals_and_of_systems_that_differ():
    rng, doubts = np.random.default_rng(1), {"systems_differ", "looks_like_renewals", "pooled_conditions"}
    renewals = log_of(rng.weibull(3, (6, 20)).cumsum(1), 8)
    unlike = log_of((rng.exponential(size=(6, 80)).T * [0.3, 0.3, 1, 1, 4, 4]).T.cumsum(1), 12)
    assert codes(lb.Model(renewals, "weibull").fit("mle")) & doubts == {"looks_like_renewals"}
    assert "systems_differ" in codes(lb.Model(unlike, "weibull").fit("mle"))
    assert sum(bool(codes(lb.Model(fleet(seed), "weibull").fit("mle")) & doubts) for seed in range(20)) <= 1
    apart = lb.Model(unlike, "exponential", formula="life ~ (1 | system)").fit("importance", seed=1)
    assert apart.at(system=0).predict_failures(12).estimate > 4 * apart.at(system=5).predict_failures(12).estimate
    for count in (1, 2):
        assert ("one_pace" in codes(apart.forecast(12, ages=0, count=count))) == (count > 1)
    with pytest.warns(lb.LifebayesWarning, match="one unknown pace"):
        apart.predict_wait(ages=0, count=2)


def test_a_bathtub_is_not_passed_as_a_power_law():
    rng = np.random.default_rng(2)
    ages = np.sort([*rng.random(30) ** 3, *rng.random(40) ** (1 / 8)])
    (notice,) = (w for w in lb.Model(log_of([ages], 1), "weibull").fit("mle").warnings if w.code == "poor_fit")
    assert "bathtub" in notice


def test_arviz_groups_are_by_system():
    groups = lb.Model(LOG, "weibull").fit("nuts", draws=300, chains=2, seed=1).predictive(300)
    assert groups["log_likelihood"]["time"].sizes["unit"] == 3
    assert groups["observed_data"]["repairs"].values.tolist() == [2, 7, 9]
    assert float(groups["posterior_predictive"]["repairs"].sum("unit").mean()) == pytest.approx(18, abs=1.5)
    assert (groups["posterior_predictive"]["last_repair"].values <= ENDS).all()
