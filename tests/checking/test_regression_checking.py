"""Tests of fit, predictive replays, the cross-check and sensitivity, with covariates, steps and batches."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import lifebayes as lb
from lifebayes.checking.crosscheck import conclusion
from lifebayes.checking.predictive import predictive_groups
from lifebayes.checking.rounding import Rounding, rounded_batch
from lifebayes.fits import methods
from lifebayes.likelihoods.replay import design_of, sample_of
from lifebayes.public.wrapper import unwrap

LAW = "life ~ log(volts)"
VOLTS = np.tile([10.0, 20, 40], 15)  # the cells are interleaved
OF_THE_FAMILY = ["kolmogorov_smirnov", "cramer_von_mises", "anderson_darling"]


def times(volts=VOLTS, seed=2, shape=2.0):
    return 1e5 / volts**2 * np.random.default_rng(seed).weibull(shape, len(volts))


def rows(time=None, end=np.inf, volts=VOLTS, **more):
    time = times(volts) if time is None else time
    return lb.Sample.censored(np.minimum(time, end), time < end, covariates={"volts": volts, **more})


def planned():
    low, middle, high = (np.sort(times()[start::3]) for start in range(3))
    pieces = [lb.Sample.type1(low[low < 900], 15, 900), lb.Sample.type2(middle[:9], 15), lb.Sample.complete(high)]
    return lb.Sample.combine(pieces, volts=[10, 20, 40])


def stepped():
    exposure = 100 * np.random.default_rng(1).weibull(2, 30)
    time = np.sort(np.where(exposure < 70, exposure, 70 + (exposure - 70) / 4))
    return lb.Sample.type2(time[:25], 30).stepped(start=[0, 70], volts=[10, 20])


def as_chains(model):
    """A NUTS fit's results from resampled importance draws, which need no compiling."""
    fit = unwrap(model.fit("importance", seed=1))
    kept = np.random.default_rng(0).choice(len(fit.weights), 2000, p=fit.weights)
    u = tuple(value[kept] if np.ndim(value) else value for value in fit.engine.u)
    drawn = fit.run.drawn._replace(points=[u], log_weights=[np.zeros(2000)], stats={"diverging": np.zeros((2, 1000))})
    return methods.restored(unwrap(model), replace(fit.run, method="nuts", drawn=drawn))


def test_the_statistics_are_those_of_each_rows_own_probability():
    model = lb.Model(rows(), "weibull", formula=LAW)
    shape, scale, slope = model.fit("mle").params.values()
    uniform = stats.weibull_min.cdf(times(), shape, scale=scale * VOLTS**slope)
    table = model.goodness_of_fit(99, seed=1)
    assert table.index.tolist() == [*OF_THE_FAMILY, "lack_of_fit", "common_shape"]
    assert table["statistic"].iloc[0] == pytest.approx(stats.kstest(uniform, "uniform").statistic, rel=1e-6)
    assert table["statistic"].iloc[1] == pytest.approx(stats.cramervonmises(uniform, "uniform").statistic, rel=1e-6)
    assert table.equals(model.fit("mle").at(volts=5).model.goodness_of_fit(99, seed=1))


def inspected(time, volts):
    step = 2e4 / volts**2
    lower = np.minimum(np.floor(time / step), 8) * step
    return lb.Sample.interval(lower, np.where(time < 8 * step, lower + step, np.inf), covariates={"volts": volts})


@pytest.mark.parametrize("record", [rows, lambda time, volts: rows(np.round(time / 5) * 5 + 5, 1200, volts), inspected])
def test_the_right_family_passes_and_a_wrong_one_fails(record):
    volts = np.tile([10.0, 20, 40], 60)
    sample = record(times(volts), volts=volts)
    right, wrong = (lb.Model(sample, f, formula=LAW).goodness_of_fit(39, 1) for f in ("weibull", "exponential"))
    assert (right["p_value"][OF_THE_FAMILY] > 0.05).all()
    assert (wrong["p_value"][OF_THE_FAMILY] == 1 / 40).all()


@pytest.mark.parametrize(
    ("sample", "formula"), [(planned(), LAW), (stepped(), LAW), (rows(lot=np.arange(45) % 2), f"{LAW} + (1 | lot)")]
)
def test_plans_steps_and_batches_are_replayed(sample, formula):
    assert (lb.Model(sample, "weibull", formula=formula).goodness_of_fit(39, 1)["p_value"][OF_THE_FAMILY] > 0.05).all()


def test_each_piece_of_a_combined_sample_is_rounded():
    time = np.round(times(np.full(120, 10.0)) / 200) * 200 + 200
    sample = lb.Sample.combine([lb.Sample.complete(time[:60]), lb.Sample.type2(np.sort(time[60:])[:40], 60)])
    model = lb.Model(sample, "weibull")
    assert (model.goodness_of_fit(39, 1)["p_value"] > 0.05).all()
    design = design_of(unwrap(sample))
    batch = design.simulate(unwrap(model).family, (0.7, 7.0), 2, np.random.default_rng(0))
    assert not (sample_of(design, rounded_batch(design, batch, Rounding(200, least=200)), 1).times % 200).any()


def test_an_inspected_cell_without_failures_is_replayed_as_inspected():
    ends = {"lower": [100, 0, 50, 100], "upper": [np.inf, 50, 100, np.inf], "count": [9, 3, 3, 3]}
    problem = unwrap(lb.Model(lb.Sample.interval(**ends, covariates={"volts": [1, 2, 2, 2]}), "weibull", formula=LAW))
    assert "exact" not in problem.design.simulate(problem.family, (0.0, 4.0), 5, np.random.default_rng(0)).rows.blocks


@pytest.mark.parametrize("sample", [rows(end=900), planned()])
def test_each_unit_is_replayed_under_its_own_condition(sample):
    fit = as_chains(lb.Model(sample, "weibull", formula=LAW))
    groups, record = predictive_groups(fit, 400, 1), unwrap(sample)
    volts = np.repeat(record.conditions.columns["volts"][:, 0], record.count)
    time, life = (groups.posterior_predictive[name].values.reshape(400, -1) for name in ("time", "lifetime"))
    assert np.median(life, axis=0) == pytest.approx(1e5 / volts**2 * np.log(2) ** 0.5, rel=0.35)
    assert np.median(time[:, volts == 40], axis=0) == pytest.approx(np.median(life[:, volts == 40]), rel=0.2)
    assert time[:, volts == 10].max() == 900
    assert groups.prior_predictive["time"].shape == (1, 400, 45)
    shape, scale, slope = (values[0] for values in fit.draws.values())
    own, seen = stats.weibull_min(shape, scale=scale * volts**slope), groups.observed_data
    expected = np.where(seen["failed"], own.logpdf(seen["time"]), own.logsf(seen["time"]))
    assert groups.log_likelihood["time"].values[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize(("sample", "formula"), [(stepped(), LAW), (rows(lot=np.arange(45) % 5), f"{LAW} + (1 | lot)")])
def test_steps_and_batches_have_replays_and_a_log_likelihood(sample, formula):
    model = lb.Model(sample, "weibull", formula=formula)
    fit = as_chains(model)
    groups = predictive_groups(fit, 400, 1)
    first = {name: values[0] for name, values in fit.draws.items()}
    assert groups.log_likelihood["time"].values[0, 0].sum() == pytest.approx(model.loglik(first))
    assert np.median(groups.posterior_predictive["time"]) == pytest.approx(np.median(groups.observed_data["time"]), 0.2)
    assert (groups.posterior_predictive["failed"].sum("unit") == unwrap(sample).failures).all()


def test_the_crosscheck_names_its_reference_and_takes_a_condition():
    model = lb.Model(planned(), "weibull", formula=LAW)
    table = model.crosscheck("B10 at volts=8", methods=["tierney_kadane", "importance"], nuts=False, seed=1)
    assert table[["reference", "verdict"]].values.tolist() == [["quadrature", "agrees"]] * 2
    assert conclusion(table)[-1] == "The reference is quadrature."
    there = model.fit("mle").at(volts=8).model.crosscheck("B10", methods="tierney_kadane", nuts=False)
    assert there["estimate"][0] == pytest.approx(table["estimate"][0])
    with pytest.raises(lb.DataError, match="depends on the condition"):
        model.crosscheck("B10")


def test_beyond_three_parameters_the_reference_is_a_sampler():
    model = lb.Model(planned(), "weibull", formula=[LAW, "shape ~ log(volts)"])
    table = model.crosscheck("life[log(volts)]", nuts=False, seed=1).set_index("method")
    assert table.loc["tierney_kadane", ["reference", "verdict"]].tolist() == ["importance", "agrees"]
    assert table.loc["quadrature", "verdict"] == "no answer"
    with_lots = lb.Model(rows(lot=np.arange(45) % 5), "weibull", formula=f"{LAW} + (1 | lot)")
    said = conclusion(with_lots.crosscheck("shape", nuts=False, seed=1))
    assert "Cannot take random batch effects: mle, lindley, lindley_mode, tierney_kadane, quadrature." in said


def test_sensitivity_at_a_condition_is_that_of_fitting_under_each_prior():
    model, firm = lb.Model(planned(), "weibull", formula=LAW), {"life[log(volts)]": lb.Normal(-2.5, 0.05)}
    table = model.fit("mle").at(volts=8).model.sensitivity([firm], "B10")
    with pytest.warns(lb.LifebayesWarning, match="at odds with the prior"):
        alone = lb.Model(planned(), "weibull", firm, formula=LAW).fit("quadrature").at(volts=8)
    assert table["median"][1] == pytest.approx(alone.estimate("B10", "absolute"))
    stock = model.sensitivity(targets="life[log(volts)]")
    one_at_a_time = [f"only {name} twice as wide" for name in model.parameters]
    assert stock["prior"].tolist() == ["current", "default, twice as wide", "1/x", *one_at_a_time]
    assert (stock["gap_sd"].abs() < 0.1).all()


def test_methods_for_one_population_refuse_a_formula():
    model = lb.Model(stepped(), "exponential", {"rate": lb.Gamma(1, 1)}, {"life[log(volts)]": -2}, formula=LAW)
    for ask in (model.mle_bounds, lambda: model.fit("amle"), lambda: model.fit("closed_form")):
        with pytest.raises(lb.EstimateError, match="cannot take a formula"):
            ask()


@pytest.mark.parametrize("sample", [rows(), planned(), stepped()])
def test_pooled_conditions_are_warned_of(sample):
    with pytest.warns(lb.LifebayesWarning, match="pools different values of volts"):
        assert len(lb.Model(sample, "weibull").fit("mle").warnings) == 1
    assert not lb.Model(rows(volts=np.full(9, 10.0)), "weibull").fit("mle").warnings
