"""The default prior of a Gompertz or a Lomax shape, whose two parts lie far apart in field data."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lifebayes as lb

pytestmark = pytest.mark.filterwarnings("ignore::lifebayes.LifebayesWarning")
FAMILY = lb.Family.named("gompertz")
TAILS = (0.025, 0.25, 0.5, 0.75, 0.975)


def stopped_test(shape, failures, units, seed=1):
    hazards = np.cumsum(np.random.default_rng(seed).standard_exponential(failures) / (units - np.arange(failures)))
    return lb.Sample.type2(1000 * np.log1p(hazards / shape), units)


# Its hazard doubles during the test, so the data allow both a constant hazard and a B10 a hundred times shorter.
DOUBLING = stopped_test(1e-4, 30, 300_000)


def shape_at(score, failures, units, stopped, family="gompertz"):
    """The prior's quantile at a normal score, as the manual states it."""
    hazard = -np.log1p(-failures / (units + 1))
    weight, c = {
        ("gompertz", False): (1, 3),
        ("gompertz", True): (5, 1.8),
        ("lomax", False): (hazard**-0.2 / 3, 2),
        ("lomax", True): (hazard**-0.2 / 8, 3),
    }[family, stopped]
    odds = weight / np.sqrt(failures)
    shortfall = np.logaddexp(0, 30 * (stats.norm.isf(odds / (1 + odds)) - score)) / 30
    change = 1 / (1 / (c * np.expm1(1.3 * shortfall)) + 1 / 600)
    ratio = np.expm1(change) if family == "gompertz" else change
    return np.exp(4.5) * np.expm1(0.04 * np.log1p(hazard / ratio / (0.04 * np.exp(4.5))))


@pytest.mark.parametrize("family", ["gompertz", "lomax"])
@settings(max_examples=25)
@given(failures=st.integers(1, 300), ratio=st.sampled_from([2, 30, 3000]), stopped=st.booleans())
def test_the_density_is_that_of_the_manuals_quantiles(family, failures, ratio, stopped):
    times, units = np.arange(1.0, failures + 1), failures * ratio
    sample = lb.Sample.type2(times, units) if stopped else lb.Sample.type1(times, units, failures + 1)
    scores = (np.linspace(-3, 4, 57) + step for step in (-1e-6, 0, 1e-6))
    below, at, above = (np.log(shape_at(score, failures, units, stopped, family)) for score in scores)
    expected = stats.norm.logpdf(np.linspace(-3, 4, 57)) - np.log((above - below) / 2e-6) - at
    assert lb.Model(sample, family).prior["shape"].log_density_held(at, True) == pytest.approx(expected, abs=1e-5)


def test_draws_follow_those_quantiles():
    draws = lb.Model(DOUBLING, FAMILY).prior["shape"].draw(np.random.default_rng(0), 20_000)
    shares = [np.mean(draws < shape_at(stats.norm.ppf(p), 30, 300_000, True)) for p in TAILS]
    assert shares == pytest.approx(TAILS, abs=0.01)


@pytest.fixture(scope="module")
def posterior_cdf():
    """On a plain grid of the prior's score and the log cumulative hazard at the end, with its lines staggered."""
    score, (failures, units), end = np.linspace(-4, 6, 4001)[:, None], (30, 300_000), DOUBLING.times[-1]
    level = np.log(failures / units) + 0.005 * (np.arange(-300, 200) + (0.618034 * np.arange(4001) % 1)[:, None])
    shape = shape_at(score, failures, units, True)
    growth = np.log1p(np.exp(level) / shape)
    exposure = (units - failures) * np.exp(level) + sum(shape * np.expm1(growth * t / end) for t in DOUBLING.times)
    log_mass = failures * np.log(shape * growth) + growth * DOUBLING.times.sum() / end - exposure
    log_mass += stats.norm.logpdf(score) + stats.norm(0, 5).logpdf(level)
    mass = np.exp(log_mass - log_mass.max())
    values = {"shape": shape + 0 * level, "B10": end / growth * np.log1p(-np.log(0.9) / shape)}
    return lambda target, x: mass[values[target] < x].sum() / mass.sum()


@pytest.mark.parametrize("target", ["shape", "B10"])
def test_quadrature_gives_each_parts_quantiles(posterior_cdf, target):
    """B10 is level along the shape in the flat part, where a table along that axis alone was off by 0.017."""
    fit = lb.Model(DOUBLING, FAMILY).fit("quadrature")
    allowed = 3e-4 if target == "B10" else 1e-3  # the reference's own step in the shape is 0.001
    assert [posterior_cdf(target, fit.quantile(target, p)) for p in TAILS] == pytest.approx(TAILS, abs=allowed)


@pytest.mark.parametrize("method", ["nuts", "importance"])
def test_samplers_move_between_the_parts(posterior_cdf, method):
    fit = lb.Model(DOUBLING, FAMILY).fit(method, seed=1)
    assert [posterior_cdf("B10", fit.quantile("B10", p)) for p in TAILS] == pytest.approx(TAILS, abs=0.05)
    assert [text[:25] for text in fit.warnings] == ["The default prior matters"]


@pytest.mark.parametrize("sample", [DOUBLING, stopped_test(1e-30, 40, 50)], ids=["doubling", "steep"])
def test_a_saved_fit_keeps_it(tmp_path, sample):
    fit = lb.Model(sample, FAMILY).fit("quadrature")
    fit.save(tmp_path / "fit.nc")
    loaded = lb.load(tmp_path / "fit.nc")
    assert loaded.model.prior["shape"] == fit.model.prior["shape"]
    assert loaded.interval("B10") == pytest.approx(fit.interval("B10"), rel=1e-6)
    assert loaded.warnings == fit.warnings


@pytest.mark.parametrize("spread", [1e-3, 1e-5])
def test_a_hazard_too_steep_for_floating_point_gets_no_confident_answer(spread):
    sample = lb.Sample.complete(100 * (1 + spread * stats.gumbel_l.ppf((np.arange(40) + 0.5) / 40)))
    try:
        assert "spread is overstated" in " ".join(lb.Model(sample, FAMILY).fit("quadrature").warnings)
    except lb.EstimateError as error:
        assert "no clear peak" in str(error) or "did not reach" in str(error)


def wearing_out(power):
    """Nine failures among 200,000 units, later in the test as `power` rises."""
    return lb.Sample.type1(1000 * ((np.arange(9) + 0.5) / 9) ** (1 / power), 200_000, 1000)


def mean_b10_and_that_of_the_growing_part(sample):
    score, level = np.linspace(-5, 6, 1101)[:, None], np.linspace(-13, -8, 101)
    shape, fractions = shape_at(score, 9, 200_000, False), np.asarray(sample.times) / 1000
    growth = np.log1p(np.exp(level) / shape)
    log_mass = 9 * np.log(shape * growth) + growth * fractions.sum() - 200_000 * np.exp(level)
    mass = np.exp(log_mass + stats.norm.logpdf(score) + stats.norm(0, 5).logpdf(level))
    b10, growing = 1000 / growth * np.log1p(-np.log(0.9) / shape), score < stats.norm.isf(1 / 4)
    return np.average(b10, weights=mass), np.average(b10, weights=mass * growing)


@pytest.mark.parametrize(("power", "is_held_up"), [(5.5, True), (9, False)])
def test_a_mean_that_the_unlikely_flat_part_holds_up_says_so(power, is_held_up, recwarn):
    fit = lb.Model(wearing_out(power), FAMILY).fit("quadrature")
    whole, growing = mean_b10_and_that_of_the_growing_part(wearing_out(power))
    assert not fit.warnings
    assert fit.estimate("B10") == pytest.approx(whole, rel=1e-3)
    assert (whole > 1.2 * growing) == is_held_up
    assert any("gives to a nearly constant hazard" in str(each.message) for each in recwarn) == is_held_up


@pytest.mark.parametrize("method", ["lindley_mode", "tierney_kadane"])
def test_an_approximation_says_that_it_misses_the_flat_part(method):
    model = lb.Model(lb.Sample.type1([20, 32, 70, 119, 139, 253], 4124, 5571), FAMILY)
    fit = model.fit(method)
    assert fit.estimate("B10") < model.fit("quadrature").estimate("B10") / 5
    assert f"{method} describes only one of them" in " ".join(fit.warnings)


@pytest.mark.parametrize("method", ["lindley_mode", "tierney_kadane"])
def test_an_approximation_says_when_its_mode_is_far_out_in_a_tail(method):
    steep = lb.Model(stopped_test(1e-60, 12, 12), FAMILY)
    fit, exact = steep.fit(method), steep.fit("quadrature")
    assert exact.cdf("B10", fit.estimate("B10")) > 0.975
    assert "far out in a tail" in " ".join(fit.warnings)
    assert not lb.Model(stopped_test(0.05, 200, 200), FAMILY).fit(method).warnings


def test_only_a_causes_own_flat_part_is_blamed_and_never_for_a_logarithm(recwarn):
    times = 100 * np.sqrt(-np.log1p(-(np.arange(24) + 0.5) / 40))
    fit = lb.Model(lb.Sample.type2(times, 40, cause=list("ab" * 12)), "competing(gompertz)").fit("importance", seed=1)
    for cause, other in ("ab", "ba"):
        recwarn.clear()
        fit.estimate(f"{cause}.shape"), fit.estimate(f"{cause}.scale", "squared_log")
        said = " ".join(str(each.message) for each in recwarn)
        assert f"prior on {cause}.shape gives" in said
        assert f"prior on {other}.shape" not in said
        assert "mean of log(" not in said


@pytest.mark.parametrize(("method", "allowed"), [("quadrature", 0.002), ("importance", 0.03), ("nuts", 0.05)])
def test_a_lomax_whose_hazard_halves_in_the_test(method, allowed, tmp_path):
    """Against a plain grid, as for the Gompertz. The fit is read back from a file."""
    times, units = 1000 * np.expm1(np.log(2) * (np.arange(30) + 0.5) / 30), 30_000
    score = np.linspace(-2.3, 6, 2001)[:, None]
    shape, level = shape_at(score, 30, units, False, "lomax"), np.log(30 / units) + np.linspace(-1.5, 1, 101)
    rate = np.expm1(np.exp(level) / shape) / 1000
    log_mass = 30 * np.log(shape * rate) - (shape + 1) * sum(np.log1p(rate * t) for t in times)
    log_mass += stats.norm.logpdf(score) + stats.norm(0, 5).logpdf(level) - (units - 30) * np.exp(level)
    mass = np.exp(log_mass - log_mass.max()).sum(axis=1)
    more = {"draws": 4000} if method == "nuts" else {}  # with the usual 1,000, R-hat passes 1.01 for some seeds
    lb.Model(lb.Sample.type1(times, units, 1000), "lomax").fit(method, seed=1, **more).save(tmp_path / "fit.nc")
    fit = lb.load(tmp_path / "fit.nc")
    found = np.interp([fit.quantile("shape", p) for p in TAILS], shape[:, 0], (np.cumsum(mass) - mass / 2) / mass.sum())
    assert found == pytest.approx(TAILS, abs=allowed)
    assert [text[:25] for text in fit.warnings] == ["The default prior matters"]
