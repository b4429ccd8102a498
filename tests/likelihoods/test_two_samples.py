"""P(X > Y) and joint progressive tests, against reference values, SciPy and a literal run of the test."""

import io
import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from laws import PARAMS
from scipy import integrate, special, stats
from structured_cases import agrees, case

import lifebayes as lb
from lifebayes.cli.main import main
from lifebayes.entered import comma_separated
from lifebayes.likelihoods.families.builtin import registry
from lifebayes.likelihoods.families.formulas import derive
from lifebayes.likelihoods.outlasting import integrated, log_outlasting

X, Y = {"group": "x"}, {"group": "y"}
R, COMMON, SEPARATE = lb.outlasts(X, Y), "life ~ group", ["life ~ group", "shape ~ group"]
TRUTH = {"shape": 2.0, "scale": 3.0, "life[group=y]": -0.4}
JOINT = lb.Design.joint({"x": 14, "y": 16}, "2,0*3,3,0*9,1,8")


def of_each(*names):
    return {f"{name}_{group}": f"{name} at group={group}" for name in names for group in "xy"}


@pytest.mark.parametrize(("prefix", "shift"), [("", 0), ("shifted_", 0.75), ("separate_", 0)])
def test_carbon_fibres(prefix, shift):
    found = case("carbon_fibres_stress_strength_weibull")
    sample = lb.Sample.combine([lb.Sample.complete(np.array(found["data"][g]) - shift) for g in "xy"], group=["x", "y"])
    separate = prefix == "separate_"
    fit = lb.Model(sample, "weibull", formula=SEPARATE if separate else COMMON).fit("mle")
    shapes = of_each("shape") if separate else {"shape": "shape"}
    agrees(fit, found["recomputed"], prefix, R=R, **shapes, **of_each("scale"))


def test_connectors_whose_interval_stays_below_one():
    found = case("connector_stress_strength_lognormal")
    data = found["data"]
    both = [lb.Sample.censored(data["x"], data["x_failed"]), lb.Sample.complete(data["y"])]
    fit = lb.Model(lb.Sample.combine(both, group=["x", "y"]), "lognormal", formula=[COMMON, "sigma ~ group"]).fit("mle")
    agrees(fit, found["recomputed"], R=R, **of_each("mu", "sigma"))
    assert fit.interval(R)[1] < 1 < fit.estimate(R) + 1.96 * fit.standard_error(R)
    assert fit.interval(R, kind="profile")[1] < 1


def test_the_joint_reference():
    found = case("carbon_fibres_joint_progressive_weibull")
    data = found["data"]
    sample = lb.Sample.joint(data["time"], data["sample"], {g: data[f"removed_{g}"] for g in "xy"})
    assert sample.design == lb.Design.joint({"x": 63, "y": 69}, "4*19,36")
    fit = lb.Model(sample, "weibull", formula=COMMON).fit("mle")
    agrees(fit, found["recomputed"], R=R, shape="shape", **of_each("scale"))


@pytest.mark.parametrize("name", sorted(PARAMS))
def test_every_family_against_scipys_quadrature(name):
    family = registry()[name]
    x, law = family.one_point(PARAMS[name]), family.law
    for differing in [{index} for index in range(len(x))] + [set(range(len(x)))]:
        y = tuple(value + 0.4 * (-1) ** index * (index in differing) for index, value in enumerate(x))

        def integrand(s, y=y):
            return np.exp(law.log_pdf(np.float64(s), *y) + s + law.log_survival(np.float64(s), *x))

        with np.errstate(all="ignore"):
            expected = integrate.quad(
                integrand, -90, 90, points=np.arange(-8, 9), epsabs=1e-12, epsrel=1e-11, limit=400
            )[0]
        assert np.exp(log_outlasting(family, x, y, differing)) == pytest.approx([expected, 1 - expected], rel=1e-8)


@given(st.floats(-10, 10), st.floats(-5, 2), st.floats(-5, 2))
def test_quadrature_keeps_its_digits_in_the_tails(score, log_sigma_x, log_sigma_y):
    gap = score * math.hypot(math.exp(log_sigma_x), math.exp(log_sigma_y))
    found = integrated(registry()["lognormal"].law, (gap, log_sigma_x), (0.0, log_sigma_y))
    assert found == pytest.approx(special.log_ndtr([score, -score]), abs=1e-7)


def test_thresholds_and_units_that_never_fail():
    def age(log_t, start):
        return np.maximum(np.exp(log_t) - start, 0)

    shifted = derive(
        lambda log_t, start, rate: np.log(rate * age(log_t, start)),
        log_hazard=lambda log_t, start, rate: np.log(rate * (age(log_t, start) > 0)),
    )
    assert np.exp(integrated(shifted, (3.0, 0.5), (2.0, 1.5))[1]) == pytest.approx(math.exp(-1.5) / 4, rel=1e-7)
    limited = derive(
        lambda log_t, share: np.log(-np.log1p(share * np.expm1(-np.exp(log_t)))),
        log_pdf=lambda log_t, share: np.log(share) - np.exp(log_t),
    )
    assert np.exp(integrated(limited, (0.2,), (0.6,))[0]) == pytest.approx(0.6 * (0.8 + 0.2 / 2), rel=1e-7)


@pytest.mark.parametrize("method", ["quadrature", "importance"])
def test_two_exponentials_have_a_beta_prime_posterior(method):
    x, y = [3.1, 0.4, 5.2, 2.2, 7.9], [0.3, 1.9, 1.1, 0.7, 2.5, 0.2]
    sample = lb.Sample.combine([lb.Sample.complete(x), lb.Sample.complete(y)], group=["x", "y"])
    prior = {"rate": "logflat", "life[group=y]": "normal(0, 1000)"}
    fit = lb.Model(sample, "exponential", prior, formula=COMMON).fit(method, seed=1)
    odds = stats.betaprime(6, 5, scale=sum(x) / sum(y)).ppf([0.025, 0.975])
    tolerance = 1e-4 if method == "quadrature" else 0.01
    assert fit.interval(R, kind="equal_tailed") == pytest.approx(odds / (1 + odds), abs=tolerance)


@pytest.mark.filterwarnings("ignore::lifebayes.LifebayesWarning")
def test_a_family_without_a_scale_and_a_further_covariate():
    design = lb.Design.combine([JOINT, JOINT], volts=[1, 2])
    formula = "life ~ group + volts"
    sample = design.sample("burr12", {"c": 3, "k": 2, "life[group=y]": -0.4, "life[volts]": -0.2}, 1, formula=formula)
    fit = lb.Model(sample, "burr12", formula=formula).fit("mle")
    c, k, slope = (fit.params[name] for name in ("c", "k", "life[group=y]"))
    expected = stats.burr12(c, k).expect(lambda t: stats.burr12(c, k).sf(t * math.exp(slope)))
    assert fit.at(group="x", volts=1.5).estimate(R) == pytest.approx(expected, rel=1e-7)
    assert fit.estimate("group=x outlasts group=y at volts=1.5") == pytest.approx(expected, rel=1e-7)
    with pytest.raises(lb.DataError, match="also needs volts"):
        fit.estimate(R)


def literal_joint(rng, scheme):
    running = [(t, "x") for t in 3 * rng.weibull(2, 6)] + [(t, "y") for t in 2 * rng.weibull(0.8, 7)]
    times, failed_x, withdrawn_x = [], [], 0
    for stage, removed in enumerate(scheme):
        running.remove(first := min(running))
        times.append(first[0])
        failed_x += [first[0]] * (first[1] == "x")
        gone = [running.pop(rng.integers(len(running))) for _ in range(removed)]
        withdrawn_x += sum(group == "x" for _, group in gone) * (stage < len(scheme) - 1)
    return times[0], times[-1], len(failed_x), sum(failed_x), withdrawn_x


def test_the_generator_against_a_literal_test():
    scheme, rng, runs = [3, 0, 2, 0, 0, 2], np.random.default_rng(1), 2000
    truth = TRUTH | {"life[group=y]": math.log(2 / 3), "shape[group=y]": math.log(0.4)}
    ours = []
    for sample in lb.Design.joint({"x": 6, "y": 7}, scheme).sample("weibull", truth, 2, runs, formula=SEPARATE):
        x, failed, times = sample.covariates["group"] == "x", sample.upper < np.inf, sample.times
        assert (sample.count[x].sum(), sample.count[~x].sum()) == (6, 7)
        assert [sample.count[~failed & (sample.lower == t)].sum() for t in times] == scheme
        early = sample.count[x & ~failed & (sample.lower < times[-1])].sum()
        ours.append((times[0], times[-1], (x & failed).sum(), sample.lower[x & failed].sum(), early))
    theirs = [literal_joint(rng, scheme) for _ in range(runs)]
    for pair in zip(np.transpose(ours), np.transpose(theirs), strict=True):
        assert stats.ks_2samp(*pair, method="asymp").pvalue > 5e-4


@pytest.mark.filterwarnings("ignore::lifebayes.LifebayesWarning")
def test_replays_and_saved_fits_keep_the_joint_scheme(tmp_path):
    sample = JOINT.sample("weibull", TRUTH, seed=1, formula=COMMON)
    model = lb.Model(sample, "weibull", formula=COMMON)
    fit = model.fit("mle")
    fit.save(tmp_path / "fit.nc")
    loaded = lb.load(tmp_path / "fit.nc")
    assert loaded.model.sample.design == pickle.loads(pickle.dumps(sample)).design == JOINT
    low, high = fit.interval(R, kind="bootstrap_t", replicates=200, seed=1)
    assert 0 < low < fit.estimate(R) < high < 1
    assert loaded.interval(R, kind="bootstrap_t", replicates=200, seed=1) == pytest.approx((low, high))
    assert model.goodness_of_fit(replicates=40, seed=1)["p_value"].iloc[:3].between(0.02, 1).all()
    # Pooled, a joint test is an ordinary progressive one.
    pooled, plain = lb.Model(sample, "weibull"), lb.Model(lb.Sample.progressive(sample.times, JOINT.removed), "weibull")
    assert pooled.fit("mle").params == pytest.approx(plain.fit("mle").params)


@pytest.mark.parametrize(("x", "y"), [("x", "y"), (1, 2)])
def test_a_file_with_removals_for_each_group(x, y):
    text = f"Hours,group,removed_{x},Removed ({str(y).upper()})\n1,{x},1,0\n2,{y},0,1\n3,{x},1,1\n4,{y},2,3\n"
    found = lb.read(io.StringIO(text), covariates=["group"])
    expected = lb.Sample.joint([1, 2, 3, 4], [x, y, x, y], {x: [1, 0, 1, 2], y: [0, 1, 1, 3]})
    assert (found.design, found.time_unit) == (expected.design, "hours")
    assert all(np.array_equal(getattr(found, row), getattr(expected, row)) for row in ("lower", "upper", "count"))
    for wrong, message in (("\n5,", "order of time"), ("\n2+,", "each row of a joint test is a failure")):
        with pytest.raises(lb.DataError, match=message):
            lb.read(io.StringIO(text.replace("\n2,", wrong)), covariates=["group"])


def test_causes_stay_with_their_failures():
    sample = lb.Sample.joint([1, 2, 3, 4], [2, 1, 2, 2], {1: "1,0*2,2", 2: "0*3,1"}, cause=["a", "b", None, "b"])
    rows = zip(sample.lower, sample.covariates["group"], sample.cause, strict=True)
    assert sorted(row for row in rows if row[2]) == [(1, 2, "a"), (2, 1, "b"), (4, 2, "b")]
    family = lb.Family.competing({"a": "exponential", "b": "exponential"})
    drawn = JOINT.sample(family, {"a.rate": 1, "b.rate": 3, "life[group=y]": 1}, 1, 60, formula=COMMON)
    assert np.mean([each.cause.count("a") for each in drawn]) == pytest.approx(16 / 4, abs=0.7)


def test_a_study_from_a_file_is_calibrated(tmp_path, capsys):
    (tmp_path / "study.toml").write_text("""
        family = "exponential"
        formula = "life ~ group"
        truth = "prior"
        prior = {rate = "gamma(3, 3)", "life[group=y]" = "normal(0, 0.7)"}
        methods = ["quadrature"]
        targets = ["group=x outlasts group=y"]
        replicates = 600
        seed = 1
        checkpoint = "kept"
        [[design]]
        type = "joint"
        n = {x = 6, y = 7}
        removed = "3,0,2,0,0,2"
    """)
    assert main(["study", str(tmp_path / "study.toml"), "--json", "--quiet"]) == 0
    (row,) = json.loads(capsys.readouterr().out)["table"]
    assert (row["target"], row["failed"]) == (repr(R), 0)
    assert abs(row["coverage"] - 0.95) < 0.03
    assert abs(row["bias"]) < 4 * row["bias_se"]


def test_a_list_of_targets_keeps_each_pair_whole():
    pairs = ["a=1, b=2 outlasts a=2, b=3", "shape", "g=x outlasts g=y", "g=y outlasts g=x", "B10 at g=x"]
    assert comma_separated([",".join(pairs)]) == pairs


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lb.outlasts(X, X), "two different"),
        (lambda: lb.outlasts("x", "y"), "is a dict"),
        (lambda: lb.Model(lb.example("wingo"), "weibull").fit("mle").estimate(R), "no formula"),
        (lambda: lb.Model(lb.example("wingo"), "weibull").fit("mle").estimate("x outlasts y"), "both conditions"),
        (lambda: lb.Sample.joint([2, 1], ["x", "y"], {"x": [0, 1], "y": [0, 1]}), "order of the test"),
        (lambda: lb.Sample.joint([1, 2], ["x", "z"], {"x": [0, 1], "y": [0, 1]}), r"group\[1\] is 'z'"),
        (lambda: lb.Sample.joint([1, 2], ["x", "y"], {"x": [1], "y": [0, 1]}), "one of each"),
        (lambda: lb.Sample.joint([1, 2], ["x", "y"], [0, 1]), "must be a dict"),
        (lambda: lb.Sample.joint([1, 2], ["x", "x"], {"x": [0, 1], "y": [0, 0]}), "no failure and no removal"),
        (lambda: lb.Design.joint({"x": 3, "y": 3}, "1*4"), "does not add up"),
        (lambda: lb.Design.joint({"x": 8}, "1*4"), "two groups"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(lb.DataError, match=message):
        make()


def test_proportional_hazards_leave_out_the_pairs_that_never_fail():
    lines = [lb.Sample.type1(times, 12, 3.0) for times in ([0.2, 0.7, 1.1, 1.9], [0.1, 0.2, 0.4, 0.5, 0.8, 1.3, 2.0])]
    sample = lb.Sample.combine(lines, group=["x", "y"])
    fit = lb.Model(sample, "gompertz_signed", fixed={"slope": -1.0}, formula="rate ~ group").fit("mle")
    x, y = (fit.at(group=group).estimate("rate") for group in "xy")  # also each one's whole cumulative hazard
    expected = y / (x + y) * -np.expm1(-x - y)
    assert fit.estimate("group=x outlasts group=y") == pytest.approx(expected, rel=1e-6)
