"""Competing causes: speed beside peers, calibration and coverage. Give "speed", "ranks" or "coverage" for one."""

import sys
import warnings

import numpy as np
from common import report, side_by_side
from regression_calibration import KEPT, LEAST_COVERAGE, uniform

import lifebayes as lb

FAMILY = "competing(early=weibull, late=weibull)"
TRUTH = {"early.shape": 0.7, "early.scale": 450.0, "late.shape": 4.3, "late.scale": 340.0}


def speed() -> bool:
    from reliability.Fitters import Fit_Weibull_CR
    from surpyval.univariate.competing_risks import ParametricCompetingRisks

    drawn = lb.Design.type1(100, 350).sample(FAMILY, TRUTH, seed=1)
    time, cause = np.repeat(drawn.lower, drawn.count), np.repeat(np.array(drawn.cause), drawn.count)
    failed = np.repeat(drawn.upper < np.inf, drawn.count)

    def ours(causes: np.ndarray | None) -> float:
        fit = lb.Model(lb.Sample.censored(time, failed, cause=causes), FAMILY).fit("mle")
        assert fit.se
        return fit.loglik

    def surpyval() -> float:
        return -ParametricCompetingRisks.fit(time, cause, c=1 - failed).neg_ll()

    def reliability() -> float:
        quiet = {"show_probability_plot": False, "print_results": False}
        return Fit_Weibull_CR(failures=time[failed], right_censored=time[~failed], **quiet).loglik

    for title, causes, peer, theirs in (
        ("with their causes", cause, "SurPyval", surpyval),
        ("with no cause known", None, "reliability", reliability),
    ):
        seconds = side_by_side({"ours": (lambda c=causes: ours(c), 3), peer: (theirs, 1)}, 5)
        accuracy = f"our log-likelihood less theirs: {ours(causes) - theirs():.1e}"
        report(f"Two competing Weibulls, 100 units {title}", seconds["ours"], peer, seconds[peer], 1 / 5, accuracy)
    return True


def ranks(replicates: int = 300) -> bool:
    """The test is run literally here: each unit has a life for each cause, and a fifth of the causes are then lost."""
    log_prior = {
        "early.shape": (-0.3, 0.3),
        "early.scale": (6, 0.5),
        "late.shape": (1.3, 0.3),
        "late.scale": (5.8, 0.2),
    }
    prior = {name: lb.LogNormal(*pair) for name, pair in log_prior.items()}
    rng, found = np.random.default_rng(1), {}
    for _ in range(replicates):
        truth = {name: rng.lognormal(*pair) for name, pair in log_prior.items()}
        early, late = (truth[f"{c}.scale"] * rng.weibull(truth[f"{c}.shape"], 30) for c in ("early", "late"))
        life, end = np.minimum(early, late), rng.uniform(150, 600, 30)
        cause = np.where((life < end) & (rng.random(30) > 0.2), np.where(early < late, "early", "late"), "")
        model = lb.Model(lb.Sample.censored(np.minimum(life, end), life < end, cause=cause), FAMILY, prior)
        fit = model.fit("importance", seed=rng, draws=3000)
        picks = rng.choice(len(fit.weights), KEPT, p=fit.weights)
        kept = {name: fit.draws[name][picks] for name in truth}
        below = {name: kept[name] < value for name, value in truth.items()}
        below["reliability"] = model.family.survival(200, kept) < model.family.survival(200, truth)
        for name, each in below.items():
            found.setdefault(name, []).append(int(each.sum()))
    return uniform(f"Two Weibull causes, a fifth unknown, by importance sampling, {replicates} replicates", found)


def coverage(replicates: int = 300) -> bool:
    designs = {
        "Type-I, about 16 and 6 of 30": lb.Design.type1(30, 320),
        "progressive, 40 of 80": lb.Design.progressive("0*20,2*20"),
    }
    targets = ["late.shape", "B10 of early", "B10 of late", "reliability(200)"]
    settings = {"methods": "importance", "losses": "absolute", "kind": "equal_tailed", "seed": 1}
    table = lb.study(designs, FAMILY, TRUTH, targets=targets, replicates=replicates, **settings).table
    print(f"Coverage of 95% equal-tailed intervals under the default prior, in {replicates} replicates")
    print(table[["design", "target", "coverage", "coverage_se", "interval_failed"]].to_string(index=False), flush=True)
    return bool(table["coverage"].min() >= LEAST_COVERAGE)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {"speed": speed, "ranks": ranks, "coverage": coverage}
    passed = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(int(not all(passed)))
