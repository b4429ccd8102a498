"""Slow checks of limited populations and mixtures: all, or those that are named as arguments."""

import sys
import warnings

import numpy as np
from common import verdict
from scipy import optimize, special, stats

import lifebayes as lb

LIMITED, MIXTURE = "limited(weibull)", "mixture(weibull, weibull)"


def mixture_parts(x: np.ndarray, log_t: np.ndarray, failed: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """From two log shapes, two log scales and a logit: the log-likelihood, its gradient, and each unit's group."""
    shape = np.exp(x[:2, None])
    z = np.minimum(shape * (log_t - x[2:4, None]), 200)
    logs = special.log_expit([[x[4]], [-x[4]]]) + failed * (x[:2, None] + z - log_t) - np.exp(z)
    total = np.logaddexp(*logs)
    belongs = np.exp(logs - total)
    pull = belongs * (failed - np.exp(z))
    by_weight = belongs[0].sum() - len(log_t) * special.expit(x[4])
    gradient = [*(belongs * failed + pull * z).sum(axis=1), *-(shape * pull).sum(axis=1), by_weight]
    return total.sum(), np.array(gradient), belongs


def best_regular_peak(times: np.ndarray, failed: np.ndarray, starts: int, rng: np.random.Generator) -> float:
    """By SciPy's BFGS from random starts. It shares no code with lifebayes, only the meaning of regular."""
    log_t, best = np.log(times), -np.inf

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        height, gradient, _ = mixture_parts(x, log_t, failed)
        return -height, -gradient

    for _ in range(starts):
        log_shapes = rng.normal(0.8, 1.0, 2) - np.log(log_t[failed].std())
        start = [*log_shapes, *rng.choice(log_t, 2), rng.normal(0, 1.5)]
        x = optimize.minimize(objective, start, jac=True, method="BFGS", options={"maxiter": 120}).x
        height, gradient, belongs = mixture_parts(x, log_t, failed)
        failures = belongs @ failed
        spurious = (failures < 2.5) | ((failures < 10) & (x[:2] - x[:2].min() > np.log(10)))
        if height > best and np.abs(gradient).max() < 1e-3 and not spurious.any():
            hessian = np.array([objective(x + h)[1] - objective(x - h)[1] for h in 1e-5 * np.eye(5)]) / 2e-5
            best = height if np.linalg.eigvalsh(hessian)[0] > 1e-3 else best
    return best


def search(samples: int = 100, seed: int = 1) -> None:
    """Groups from far apart to lying on each other, 30 to 400 units, and up to half of them censored."""
    below, above, refused = [], 0, 0
    for number in range(samples):
        rng = np.random.default_rng([seed, number])
        n, shapes = rng.choice([30, 60, 100, 200, 400]), np.exp(rng.uniform(np.log(0.6), np.log(6), 2))
        weak = rng.random(n) < rng.uniform(0.1, 0.8)
        lives = np.where(weak, rng.weibull(shapes[0], n), np.exp(rng.uniform(0, 3.5)) * rng.weibull(shapes[1], n))
        ends = [np.inf, np.quantile(lives, rng.uniform(0.5, 0.95)), rng.exponential(2 * lives.mean(), n)][number % 3]
        times, failed = np.minimum(lives, ends), lives <= ends
        with np.errstate(all="ignore"):
            slow = best_regular_peak(times, failed, 100, rng)
        try:
            ours = lb.Model(lb.Sample.censored(times, failed), MIXTURE).fit("mle").loglik
        except lb.EstimateError:
            ours, refused = -np.inf, refused + 1
        above += ours > slow + 1e-5
        if ours < slow - 1e-5:
            below.append(f"sample {number} by {slow - ours:.3g}")
    print(f"MLE of {samples} mixtures against 100 random starts: above on {above}, refused {refused}")
    print(f"  below on {len(below)} {below or ''}: {verdict(not below)}", flush=True)


def ranks_of(family: str, prior: dict, method: str, design: lb.Design, replicates: int) -> dict[str, list[float]]:
    """Draw the truth from the prior, and find its place in the posterior: uniform, if the method is right."""
    ranks: dict[str, list[float]] = {}
    for seed in range(replicates):
        rng = np.random.default_rng(seed)
        truth = {name: law.rvs(random_state=rng) for name, (_, law) in prior.items()}
        sample = design.sample(family, truth, seed=seed + replicates)
        model = lb.Model(sample, family, {name: text for name, (text, _) in prior.items()})
        fit = model.fit(method, seed=seed, **({"draws": 2000} if method == "smc" else {}))
        values = {"reliability(0.5)": lb.Family.named(family).survival(0.5, truth)}
        if family == MIXTURE:
            medians = [truth[f"{k}.scale"] * np.log(2) ** (1 / truth[f"{k}.shape"]) for k in (1, 2)]
            if medians[0] > medians[1]:
                swapped = {f"{3 - k}.{name}": truth[f"{k}.{name}"] for k in (1, 2) for name in ("shape", "scale")}
                truth = swapped | {"1.weight": 1 - truth["1.weight"]}
        for name, value in (truth | values).items():
            ranks.setdefault(name, []).append(fit.cdf(name, value))
    return ranks


def calibration(replicates: int = 200) -> None:
    shape = ("lognormal(0.7, 0.6)", stats.lognorm(0.6, scale=np.exp(0.7)))
    scale, share = ("lognormal(0, 1)", stats.lognorm(1)), ("beta(1, 1)", stats.uniform())
    limited = {"shape": shape, "scale": scale, "fraction": share}
    mixture = {"1.shape": shape, "1.scale": scale, "2.shape": shape, "2.scale": scale, "1.weight": share}
    for family, prior, method in ((LIMITED, limited, "quadrature"), (MIXTURE, mixture, "smc")):
        ranks = ranks_of(family, prior, method, lb.Design.type1(50, 4.0), replicates)
        p_values = {name: stats.kstest(found, "uniform").pvalue for name, found in ranks.items()}
        print(f"{family} by {method}, {replicates} truths from the prior; Kolmogorov p-values of their ranks")
        print("  " + ", ".join(f"{name} {p:.2f}" for name, p in p_values.items()))
        print(f"  uniform at 1% for them all: {verdict(min(p_values.values()) > 0.01 / len(p_values))}", flush=True)


def coverage(family: str, truth: dict, design: lb.Design, method: str, replicates: int, prior: dict | None) -> str:
    targets = [*truth, lb.reliability(1.0)]
    options = {"smc": {"draws": 2000}} if method == "smc" else None
    table = lb.study(
        design, family, truth, prior=prior, methods=method, targets=targets, losses="absolute",
        kind="equal_tailed", replicates=replicates, seed=1, options=options,
    ).table  # fmt: skip
    return " ".join(f"{share:.2f}" for share in table["coverage"])


def priors(replicates: int = 150, others: tuple[str, ...] = ("beta(1, 1)", "beta(0.5, 0.5)", "beta(0.5, 1)")) -> None:
    """The weak units' scale is 1. A test that ends at 0.7 or 1.5 has not reached the plateau."""
    rivals = {"default": None} | {text: {"fraction": text} for text in others}
    print(f"Coverage of 95% intervals over {replicates} tests: shape, scale, fraction, reliability(1)")
    for n, end, shape, fraction in (
        (4000, 50, 0.5, 0.007), (2000, 10, 1.0, 0.004), (300, 20, 6.0, 0.05), (100, 3, 2.0, 0.3),
        (30, 4, 1.5, 0.6), (50, 4, 2.0, 0.95), (1000, 1.5, 1.5, 0.05), (300, 0.7, 2.0, 0.8),
    ):  # fmt: skip
        truth, design = {"shape": shape, "scale": 1.0, "fraction": fraction}, lb.Design.type1(n, end)
        found = (f"{k} {coverage(LIMITED, truth, design, 'quadrature', replicates, v)}" for k, v in rivals.items())
        print(f"  n {n}, end {end}, shape {shape}, fraction {fraction}: {'; '.join(found)}", flush=True)


def mixture_priors(replicates: int = 80) -> None:
    print(f"Coverage of 95% intervals over {replicates} tests: the five parameters, and reliability(1)")
    for n, end, *values in (
        (60, 40, 0.8, 1, 5, 8, 0.25), (100, 100, 4, 1, 4, 4.4, 0.4), (200, 90, 1, 1, 3, 100, 0.08),
        (40, 500, 2, 1, 1.5, 30, 0.5), (80, 10, 15, 1, 20, 1.4, 0.3),
    ):  # fmt: skip
        truth = dict(zip(lb.Family.named(MIXTURE).parameters, values, strict=True))
        found = coverage(MIXTURE, truth, lb.Design.type1(n, end), "smc", replicates, None)
        print(f"  n {n}, end {end}, truth {values}: {found}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", lb.LifebayesWarning)
    checks = {check.__name__: check for check in (search, calibration, priors, mixture_priors)}
    for name in sys.argv[1:] or checks:
        checks[name]()
