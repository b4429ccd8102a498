import subprocess
import sys
from functools import cache

import mpmath as mp
import numpy as np
import pytest
from cases import EXAMPLES, model_of
from scipy import integrate, optimize, stats

import lifebayes as lb

WINGO = lb.example("wingo")


@pytest.mark.filterwarnings("ignore:The data are at odds")
@pytest.mark.parametrize("unseen", [0, 1, 20, 100])
@pytest.mark.parametrize(("family", "name", "fixed"), [("burr12", "k", {"c": 2}), ("exponential", "rate", {})])
def test_closed_forms_with_many_unseen_failures(family, name, fixed, unseen):
    case = EXAMPLES["kim2006"]
    t, removed = np.array(case["times"]), np.array(case["removed"])
    model = lb.Model(lb.Sample.progressive(t, removed, unseen=unseen), family, {name: lb.Gamma(9, 3)}, fixed)
    closed, numeric = model.fit("closed_form"), model.fit("quadrature")
    base = np.log1p(t**2) if fixed else t

    exposure, first = mp.mpf(3 + (removed + 1) @ base), mp.mpf(base[0])

    @cache  # the integrals share their nodes
    def density(x):
        return x**15 * mp.exp(-x * exposure) * (-mp.expm1(-x * first)) ** unseen

    with mp.workdps(30):
        cuts = np.linspace(0, 60, 61).tolist()
        scale = max(map(density, cuts[1:]))
        total = mp.quad(lambda x: density(x) / scale, cuts)
        mean = float(mp.quad(lambda x: x * density(x) / scale, cuts) / total)
        assert closed.estimate(name) == pytest.approx(mean, rel=1e-9)
        assert closed.pdf(name, mean) == pytest.approx(float(density(mean) / scale / total), rel=1e-6)
        below = mp.quad(lambda x: density(x) / scale, np.linspace(0, mean, 30).tolist()) / total
        assert closed.cdf(name, mean) == pytest.approx(float(below), rel=1e-8)
    for target in (name, "reliability(0.5)", "hazard(0.5)"):
        for loss in ("squared", "absolute", "linex:1", "linex:-0.01", "squarex:2,2", "entropy:1"):
            assert closed.estimate(target, loss) == pytest.approx(numeric.estimate(target, loss), rel=1e-6), (
                target,
                loss,
            )
        assert closed.interval(target, kind="equal_tailed") == pytest.approx(
            numeric.interval(target, kind="equal_tailed"), rel=1e-6
        )
        assert closed.interval(target) == pytest.approx(numeric.interval(target), rel=1e-6)
    low, high = closed.interval(name)
    assert closed.pdf(name, low) == pytest.approx(closed.pdf(name, high), rel=1e-4)


@pytest.mark.parametrize("method", ["closed_form", "quadrature"])
def test_hpd_interval_of_a_gamma_posterior(method):
    exact = stats.gamma(2 + 4, scale=1 / (1 + 10))
    below = optimize.brentq(lambda p: exact.pdf(exact.ppf(p)) - exact.pdf(exact.ppf(p + 0.95)), 1e-6, 0.049)
    model = lb.Model(lb.Sample.progressive([1, 2, 3, 4], "0*4"), "exponential", {"rate": lb.Gamma(2, 1)})
    assert model.fit(method).interval("rate") == pytest.approx(exact.ppf([below, below + 0.95]), rel=1e-6)


@pytest.mark.parametrize("family", ["exponential", "burr10"])
def test_closed_forms_with_intervals(family):
    sample = lb.Sample.interval([0, 0.5, 0.7, 1.1], [0.4, 0.9, 0.7, np.inf], [2, 3, 1, 4])
    (name,) = lb.Family.named(family).parameters
    model = lb.Model(sample, family, {name: lb.Gamma(2, 1)})
    for target in (name, "reliability(1)"):
        assert model.fit("closed_form").estimate(target) == pytest.approx(
            model.fit("quadrature").estimate(target), rel=1e-8
        )


@pytest.mark.parametrize("name", ["soliman_case1", "soliman_case2", "kim2007_wingo"])
def test_where_no_closed_form_serves(name):
    with pytest.raises(lb.EstimateError, match="quadrature"):
        model_of(name).fit("closed_form")


def test_kims_bounds():
    bounds = model_of("kim2006").mle_bounds()
    assert bounds == pytest.approx((2.785658, 2.785770, 2.785688), abs=6e-7)
    for unseen in (0, 5, 100):
        model = lb.Model(lb.Sample.progressive([0.3, 0.5, 0.9], "1,0,4", unseen=unseen), "exponential")
        lower, upper, step = model.mle_bounds()
        assert lower - 1e-7 <= model.fit("mle").params["rate"] <= upper + 1e-7
        assert lower <= step <= upper


def test_amle():
    assert model_of("sultan_example1_a").fit("amle").params == pytest.approx(
        {"alpha": 3.977396, "lam": 0.309833}, abs=6e-7
    )
    assert model_of("sultan_flood_complete").fit("amle").params == pytest.approx(
        {"alpha": 4.327905, "lam": 0.012042}, abs=6e-7
    )


def test_the_weibull_amle_is_balakrishnans():
    removed = np.array([2, 0, 1, 0, 0, 3])
    sample = lb.Design.progressive(removed).sample("weibull", {"shape": 2, "scale": 50}, seed=1)
    exposed = np.cumsum((removed + 1)[::-1])[::-1]
    y, beta = np.log(sample.times), -np.cumsum(np.log(exposed / (exposed + 1)))
    alpha, weights = beta * (1 - np.log(beta)), (removed + 1) * beta
    k = weights @ y / weights.sum()
    a, b = ((removed + 1) * alpha - 1) @ (y - k), weights @ (y - k) ** 2
    sigma = (a + np.sqrt(a**2 + 24 * b)) / 12
    mu = k + sigma * ((removed + 1) @ alpha - 6) / weights.sum()
    assert lb.Model(sample, "weibull").fit("amle").params == pytest.approx(
        {"shape": 1 / sigma, "scale": np.exp(mu)}, rel=1e-8
    )


@pytest.mark.parametrize("family", ["weibull", "inverse_weibull", "lognormal", "loglogistic"])
def test_amle_nears_the_mle(family):
    from laws import PARAMS

    model = lb.Model(
        lb.Design.progressive("(0,1)*1000", unseen=300, group_size=2).sample(family, PARAMS[family], seed=1), family
    )
    assert model.fit("amle").params == pytest.approx(model.fit("mle").params, rel=3e-3)


def test_sultans_proposal():
    complete = model_of("sultan_flood_complete").fit("importance", proposal="sultan", seed=1)
    assert complete.diagnostics["ess"] == pytest.approx(20_000)
    exact = EXAMPLES["sultan_flood_complete"]["answers"]["estimates"]["exact"]
    for name in ("alpha", "lam"):
        assert abs(complete.estimate(name) - exact[name]["squared"]) < 4 * complete.mcse(name)
    with pytest.warns(lb.LifebayesWarning, match="collapsed"):
        censored = model_of("sultan_example1_a").fit("importance", proposal="sultan", draws=10_000, seed=1)
    assert censored.diagnostics["ess"] < 200


def test_pareto_k_is_that_of_a_known_tail():
    from lifebayes.analytic.numerics.weights import pareto_k

    for k in (0.2, 0.9):
        found = [pareto_k(np.log(stats.genpareto(k).rvs(100_000, random_state=seed))) for seed in range(20)]
        assert np.mean(found) == pytest.approx(k, abs=0.05)


def test_the_monte_carlo_error_is_the_spread_over_seeds():
    fits = [model_of("kim2006").fit("importance", draws=1000, seed=seed) for seed in range(80)]
    for loss in ("squared", "absolute", "squarex:2,2"):
        spread = np.std([fit.estimate("k", loss) for fit in fits])
        assert np.mean([fit.mcse("k", loss) for fit in fits]) == pytest.approx(spread, rel=0.3)


@pytest.mark.parametrize("method", ["closed_form", "quadrature", "importance", "tierney_kadane", "lindley_mode"])
def test_binomial_removals(method):
    fit = lb.Model(
        lb.example("soliman_3"), "burr10", lb.paper_prior("soliman2013", alpha=1, beta=2, gamma=1, lam=2)
    ).fit(method, seed=1)
    beta, close = stats.beta(26, 41), {"closed_form": 1e-9, "quadrature": 1e-6}.get(method, 6e-3)
    assert fit.estimate("p") == pytest.approx(beta.mean(), rel=close)
    assert fit.estimate("p", "linex:2") == pytest.approx(-np.log(beta.expect(lambda p: np.exp(-2 * p))) / 2, rel=close)
    assert fit.estimate("p", "entropy:2") == pytest.approx(beta.expect(lambda p: p**-2) ** -0.5, rel=close)
    if method in ("closed_form", "quadrature"):
        low, high = fit.interval("p")
        assert (beta.cdf(high) - beta.cdf(low), beta.pdf(low)) == pytest.approx((0.95, beta.pdf(high)), rel=1e-4)


def test_the_mle_of_the_removal_probability():
    fit = lb.Model(lb.example("soliman_1"), "burr10").fit("mle")
    assert (fit.params["p"], fit.se["p"]) == pytest.approx((5 / 14, (5 * 9 / 14**3) ** 0.5), rel=1e-6)
    for end in fit.interval("p", kind="profile"):
        assert 2 * (stats.binom.logpmf(5, 14, 5 / 14) - stats.binom.logpmf(5, 14, end)) == pytest.approx(
            3.841459, rel=1e-5
        )
    none = lb.Model(lb.Sample.progressive([0.2, 0.5, 0.9], "0,0,4"), "burr10", {"p": lb.Beta(1, 1)}).fit("mle")
    assert none.params["p"] == 0
    assert "no standard error" in none.summary().loc["p", "se"]


def test_profile_intervals():
    t, removed = WINGO.times, np.array(WINGO.removed)

    def loglik(shape, b10):
        law = stats.weibull_min(shape, scale=b10 / (-np.log(0.9)) ** (1 / shape))
        return law.logpdf(t).sum() + removed @ law.logsf(t)

    fit = lb.Model(WINGO, "weibull").fit("mle")
    for end in fit.interval("B10", 0.9, "profile"):
        best = optimize.minimize_scalar(
            lambda shape, b10=end: -loglik(shape, b10), bounds=(0.1, 5), options={"xatol": 1e-9}
        )
        assert 2 * (fit.loglik + best.fun) == pytest.approx(stats.chi2(1).ppf(0.9), rel=1e-6)
    assert lb.Model(WINGO, "lomax").fit("mle").interval("shape", kind="profile")[1] == np.inf


def test_the_bootstrap_replays_the_design():
    fit = lb.Model(lb.Sample.progressive(WINGO.times, "3,0*18,7", group_size=2), "exponential").fit("mle")
    exact = fit.params["rate"] * 20 / stats.gamma(20).ppf([0.975, 0.025])
    assert fit.interval("rate", kind="bootstrap", replicates=20_000, seed=1) == pytest.approx(exact, rel=0.015)


def test_wald_intervals_and_covariance():
    fit = lb.Model(lb.Sample.type2([0.02, 0.5, 3], 5), "weibull").fit("mle")
    value, error = fit.params["scale"], fit.se["scale"]
    assert value < 1.96 * error
    assert fit.interval("scale") == pytest.approx(value * np.exp(stats.norm.ppf([0.025, 0.975]) * error / value))
    assert fit.interval(lambda shape, scale: shape * scale)[0] > 0
    slope = np.array([fit.params["scale"], fit.params["shape"]])
    assert fit.standard_error(lambda p: p["shape"] * p["scale"]) ** 2 == pytest.approx(slope @ fit.covariance @ slope)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize(
    "method", ["mle", "quadrature", pytest.param("nuts", marks=pytest.mark.xdist_group("nuts-weibull"))]
)
@pytest.mark.parametrize(("family", "shape"), [("weibull", "shape"), ("inverse_weibull", "alpha")])
def test_the_time_unit_does_not_matter(family, shape, method, unit):
    flood = lb.example("flood").times[:15]
    plain, scaled = (lb.Model(lb.Sample.type2(u * flood, 20), family).fit(method, seed=1) for u in (1, unit))
    for target, other, factor in [(shape, shape, 1), ("reliability(0.4)", lb.reliability(0.4 * unit), 1)] + [
        (f"quantile({p})", f"quantile({p})", unit) for p in (0.1, 0.5, 0.9)
    ]:
        noise = 4 * np.hypot(plain.mcse(target), scaled.mcse(other) / factor) if method == "nuts" else 0
        assert scaled.estimate(other) / factor == pytest.approx(plain.estimate(target), rel=1e-6, abs=noise)


def test_the_marginal_likelihood_and_a_function_target():
    fit = lb.Model(WINGO, "burr12", {"c": lb.Gamma(1, 1), "k": lb.Gamma(2, lambda c: c)}).fit("quadrature")
    t, removed = WINGO.times, np.array(WINGO.removed)

    def over_k(c, power=0):
        """k integrates in closed form."""
        rate = c + (removed + 1) @ np.log1p(t**c)
        return np.exp(
            -c
            + 22 * np.log(c)
            + ((c - 1) * np.log(t) - np.log1p(t**c)).sum()
            + float(mp.loggamma(22 + power))
            - (22 + power) * np.log(rate)
            + 40
        )

    total = integrate.quad(over_k, 0, 8)[0]
    assert fit.log_marginal_likelihood == pytest.approx(np.log(total) - 40, rel=1e-8)
    assert fit.estimate(lambda c, k: c - k) == pytest.approx(
        integrate.quad(lambda c: c * over_k(c) - over_k(c, 1), 0, 8)[0] / total
    )
    for end, p in zip(fit.interval(lambda c, k: c * k, kind="equal_tailed"), (0.025, 0.975), strict=True):
        below = integrate.quad(
            lambda c, x=end: over_k(c) * stats.gamma(22).cdf(x / c * (c + (removed + 1) @ np.log1p(t**c))), 0, 8
        )[0]
        assert below / total == pytest.approx(p, abs=1e-4)
    with pytest.raises(lb.EstimateError, match="improper"):
        _ = model_of("sultan_flood_complete").fit("quadrature").log_marginal_likelihood


def test_quadrature_checks_its_own_error():
    fit = lb.Model(WINGO, "weibull").fit("quadrature")
    with pytest.raises(lb.EstimateError, match="did not reach"):
        fit.estimate(lambda shape: shape > 1)
    folded = fit.estimate(lambda shape: (shape - 0.9) ** 2, "absolute") ** 0.5
    assert fit.cdf("shape", 0.9 + folded) - fit.cdf("shape", 0.9 - folded) == pytest.approx(0.5, abs=2e-3)


@pytest.mark.parametrize("family", ["burr12_scaled", "exponentiated_weibull"])
def test_three_parameters_against_a_million_draws(family):
    model = lb.Model(WINGO, family)
    with pytest.warns(lb.LifebayesWarning, match="default prior matters"):
        exact, drawn = model.fit("quadrature"), model.fit("importance", draws=1_000_000, seed=1)
    assert abs(exact.estimate("reliability(1)") - drawn.estimate("reliability(1)")) < 4 * drawn.mcse("reliability(1)")
    for target in (*model.parameters, "B10"):
        ends = exact.interval(target, 0.9, "equal_tailed")
        assert drawn.cdf(target, ends) == pytest.approx([0.05, 0.95], abs=0.002)


def test_a_target_that_can_be_negative():
    model = lb.Model(lb.Sample.complete(WINGO.times), "lognormal")
    exact = model.fit("quadrature")
    assert exact.estimate("mu") < 0
    for method in ("lindley", "lindley_mode", "tierney_kadane"):
        for loss in ("squared", "linex:1e-7", "linex:0.5"):
            assert model.fit(method).estimate("mu", loss) == pytest.approx(exact.estimate("mu", loss), abs=0.01)
    with pytest.raises(lb.EstimateError, match="positive target"):
        exact.estimate("mu", "entropy:1")


def test_squarex_minimises_its_expected_loss():
    fit = model_of("kim2007_wingo").fit("quadrature")
    best = optimize.minimize_scalar(
        lambda x: fit.estimate(lambda c: np.exp(3 * (x - c)) - 3 * (x - c) + 2 * (x - c) ** 2), (1, 1.5)
    )
    assert fit.estimate("c", lb.Squarex(3, 2)) == pytest.approx(best.x, rel=1e-6)
    assert fit.estimate("c", "squarex_weighted:3,2") == pytest.approx(
        (9 * fit.estimate("c", "linex:3") + 4 * fit.estimate("c")) / 13
    )


@pytest.mark.parametrize(
    ("family", "design"),
    [("weibull", lb.Design.progressive("2,0,0,3")), ("burr12", lb.Design.progressive("1*6", unseen=2, group_size=3))],
)
def test_simulation_based_calibration_of_quadrature(family, design):
    rng, names, ranks = np.random.default_rng(1), lb.Family.named(family).parameters, []
    prior = {names[0]: lb.Gamma(6, 3), names[1]: lb.Gamma(4, {"weibull": 2, "burr12": lambda c: c}[family])}
    for _ in range(300):
        first = rng.gamma(6, 1 / 3)
        truth = dict(zip(names, (first, rng.gamma(4, 0.5 if family == "weibull" else 1 / first)), strict=True))
        fit = lb.Model(design.sample(family, truth, seed=rng), family, prior).fit("quadrature")
        true = {**truth, "reliability(0.7)": lb.Family.named(family).survival(0.7, truth)}
        ranks.append([fit.cdf(target, value) for target, value in true.items()])
    for column in np.transpose(ranks):
        assert stats.kstest(column, "uniform").pvalue > 0.002


def test_analytic_methods_import_neither_pymc_nor_matplotlib():
    program = """
import sys, lifebayes as lb
sample = lb.example("wingo")
for method in ("mle", "amle", "lindley", "lindley_mode", "tierney_kadane", "quadrature", "importance"):
    repr(lb.Model(sample, "weibull").fit(method))
repr(lb.Model(sample, "exponential", {"rate": lb.Gamma(1, 1)}).fit("closed_form"))
lb.compare(sample, ["weibull", "gamma"])
print(*sorted({"pymc", "pytensor", "arviz", "matplotlib", "numba"} & set(sys.modules)))
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout.strip() == b""
