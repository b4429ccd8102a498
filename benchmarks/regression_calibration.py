"""Calibration of regressions: ranks under proper priors, and coverage under the default prior.

Give "ranks", "batches", "coverage" or "plans" to run one part. In the first two, parameters are drawn from the prior
here, apart from the library, and a sample from them. The rank of each true value among posterior draws must be uniform.
"""

import math
import sys
import warnings

import numpy as np
from scipy import stats

import lifebayes as lb

LAW, ENERGY, B10 = "life ~ arrhenius(celsius)", "life[arrhenius(celsius)]", "B10 at celsius=50"
AT_USE = 11604.518 / 323.15
LEAST_P, LEAST_COVERAGE = 0.001, 0.9
KEPT, BINS = 99, 10


def uniform(title: str, ranks: dict[str, list[int]]) -> bool:
    counts = {name: np.bincount(np.array(each) * BINS // (KEPT + 1), minlength=BINS) for name, each in ranks.items()}
    p_values = {name: stats.chisquare(each).pvalue for name, each in counts.items()}
    print(f"{title}\n  chi-squared p: {', '.join(f'{name} {p:.3f}' for name, p in p_values.items())}", flush=True)
    return min(p_values.values()) > LEAST_P


def progressive(replicates: int = 400) -> bool:
    design = lb.Design.combine([lb.Design.progressive(s) for s in ("2*4", "1*5", "3,0*5")], celsius=[80, 100, 120])
    prior = {"shape": lb.LogNormal(0.6, 0.3), ENERGY: lb.Normal(0.7, 0.15), B10: lb.LogNormal(8, 1)}
    rng, ranks = np.random.default_rng(1), {}
    for _ in range(replicates):
        shape, energy, life = rng.lognormal(0.6, 0.3), rng.normal(0.7, 0.15), rng.lognormal(8, 1)
        scale = life / (-math.log(0.9)) ** (1 / shape) * math.exp(-energy * AT_USE)
        truth = {"shape": shape, "scale": scale, ENERGY: energy}
        model = lb.Model(design.sample("weibull", truth, seed=rng, formula=LAW), "weibull", prior, formula=LAW)
        fit = model.fit("importance", seed=rng, draws=4000)
        picks = rng.choice(len(fit.weights), KEPT, p=fit.weights)
        kept = {name: fit.draws[name][picks] for name in truth}
        lives = kept["scale"] * np.exp(kept[ENERGY] * AT_USE) * (-math.log(0.9)) ** (1 / kept["shape"])
        # Parameters alone would pass if the method ignored the data; the log-likelihood would not.
        logliks = np.array([model.loglik({name: kept[name][i] for name in truth}) for i in range(KEPT)])
        found = {"shape": kept["shape"] < shape, "energy": kept[ENERGY] < energy, "B10": lives < life}
        for name, below in (found | {"loglik": logliks < model.loglik(truth)}).items():
            ranks.setdefault(name, []).append(int(below.sum()))
    return uniform(
        f"A progressive Weibull test at three levels, by importance sampling, {replicates} replicates", ranks
    )


def batches(replicates: int = 100) -> bool:
    formula, slope, spread = "life ~ x + (1 | lot)", "life[x]", "life[sd(lot)]"
    design = lb.Design.combine([lb.Design.type2(5, 4)] * 8, x=[0, 1] * 4, lot=list("aabbccdd"))
    prior = {
        "mu": lb.Normal(0, 1),
        "sigma": lb.LogNormal(-0.7, 0.3),
        slope: lb.Normal(-1, 0.5),
        spread: lb.LogNormal(-0.7, 0.5),
    }
    rng, ranks, warned = np.random.default_rng(1), {}, 0
    for _ in range(replicates):
        truth = {name: rng.normal(each.mu, each.sigma) for name, each in prior.items()}
        truth |= {name: math.exp(truth[name]) for name in ("sigma", spread)}
        model = lb.Model(
            design.sample("lognormal", truth, seed=rng, formula=formula), "lognormal", prior, formula=formula
        )
        fit = model.fit("importance", seed=rng)
        warned += bool(fit.warnings)
        picks = rng.choice(len(fit.weights), KEPT, p=fit.weights)
        for name, value in truth.items():
            ranks.setdefault(name, []).append(int((fit.draws[name][picks] < value).sum()))
    return uniform(f"Four lognormal batches, by importance sampling, {replicates} replicates ({warned} warned)", ranks)


def coverage(replicates: int = 300) -> bool:
    def at_three_levels(*tests: lb.Design) -> lb.Design:
        return lb.Design.combine(tests, celsius=[80, 100, 120])

    designs = {
        "Type-II, 10 failures of 30": at_three_levels(*(lb.Design.type2(10, m) for m in (3, 3, 4))),
        "Type-I, about 17 of 56": at_three_levels(*(lb.Design.type1(n, 250) for n in (32, 16, 8))),
        "progressive, 40 of 80": at_three_levels(*(lb.Design.progressive(f"1*{m}") for m in (16, 12, 12))),
    }
    truths = {
        "weibull": {"shape": 1 / 0.6, "scale": math.exp(-16.733), ENERGY: 0.7265},
        "lognormal": {"mu": -17.0, "sigma": 0.8, ENERGY: 0.7265},
    }
    print(f"Coverage of 95% equal-tailed intervals for {B10}, in {replicates} replicates")
    least = 1.0
    for family, truth in truths.items():
        settings = {"methods": ("mle", "importance"), "targets": B10, "losses": "absolute", "kind": "equal_tailed"}
        table = lb.study(designs, family, truth, formula=LAW, replicates=replicates, seed=1, **settings).table
        for row in table.itertuples():
            print(
                f"  {family}, {row.design}, {row.method}: {row.coverage:.3f} (SE {row.coverage_se:.3f}), "
                f"{row.interval_failed} without an interval, {row.warned} warned",
                flush=True,
            )
        least = min(least, table.query("method == 'importance'")["coverage"].min())
    return least >= LEAST_COVERAGE


def plans(replicates: int = 2000) -> bool:
    guess = {"shape": 1.67, "scale": 5.4e-8, ENERGY: 0.7265}
    found = lb.accelerated_plans(
        "weibull", guess, formula=LAW, use={"celsius": 50}, highest=120, n=300, max_duration=183
    )
    # As q goes to 0, the entropy loss becomes q^2 / 2 times the squared error of the logarithm.
    settings = {"methods": "mle", "targets": B10, "losses": "entropy(0.001)", "level": None, "seed": 1}
    table = lb.study(found.designs, "weibull", guess, formula=LAW, replicates=replicates, **settings).table
    simulated, predicted = np.sqrt(2 * table["risk"].to_numpy()) / 0.001, found.table["sd"].to_numpy()
    print(f"The SD of log {B10} as predicted, and the MLE's root mean squared error in {replicates} replicates")
    for name, expected, seen, failed in zip(found.designs, predicted, simulated, table["failed"], strict=True):
        print(f"  {name}: {expected:.3f}, {seen:.3f}; {failed} failed")
    return bool((abs(simulated / predicted - 1) < 4 / math.sqrt(2 * replicates)).all())


def main(names: list[str]) -> int:
    warnings.simplefilter("ignore")
    parts = {"ranks": progressive, "batches": batches, "coverage": coverage, "plans": plans}
    passed = [parts[name]() for name in names or parts]
    print("  passed\n" if all(passed) else "  FAILED\n")
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
