"""P(X > Y): ranks under proper priors, and coverage under the default. Give "ranks" or "coverage" for one."""

import sys
import warnings

import numpy as np
from regression_calibration import KEPT, LEAST_COVERAGE, uniform

import lifebayes as lb

OUTLASTS, COMMON, SEPARATE = "group=x outlasts group=y", "life ~ group", ["life ~ group", "shape ~ group"]


def literal_joint(rng: np.random.Generator, lives: dict[str, np.ndarray], scheme: list[int]) -> lb.Sample:
    running = [(life, name) for name, own in lives.items() for life in own]
    failures, removed = [], {name: [] for name in lives}
    for count in scheme:
        failures.append(running.pop(running.index(min(running))))
        gone = [running.pop(rng.integers(len(running)))[1] for _ in range(count)]
        for name in lives:
            removed[name].append(gone.count(name))
    return lb.Sample.joint(*zip(*failures, strict=True), removed)


def ranks(replicates: int = 300) -> bool:
    """The truth, the test and the true P(X > Y) are all made here, apart from the library."""
    normal = {"shape": (0.6, 0.3), "scale": (0, 0.5), "life[group=y]": (0, 0.5), "shape[group=y]": (0, 0.4)}
    prior = {name: (lb.Normal if "[" in name else lb.LogNormal)(*pair) for name, pair in normal.items()}
    rng, found, hazards = np.random.default_rng(1), {}, -np.log((np.arange(20_000) + 0.5) / 20_000)
    for _ in range(replicates):
        log_shape, log_scale, life, sharper = (rng.normal(*pair) for pair in normal.values())
        shapes, scales = np.exp([log_shape, log_shape + sharper]), np.exp([log_scale, log_scale + life])
        lives = {name: scale * rng.weibull(shape, 15) for name, shape, scale in zip("xy", shapes, scales, strict=True)}
        fit = lb.Model(literal_joint(rng, lives, [1] * 15), "weibull", prior, formula=SEPARATE).fit(
            "importance", seed=rng, draws=2000
        )
        chance = np.exp(-((scales[1] * hazards ** (1 / shapes[1]) / scales[0]) ** shapes[0])).mean()
        for name, value in {OUTLASTS: chance, "life[group=y]": life, "shape[group=y]": sharper}.items():
            found.setdefault(name, []).append(rng.binomial(KEPT, np.clip(fit.cdf(name, value), 0, 1)))
    return uniform(f"A joint progressive test with separate Weibull shapes, {replicates} replicates", found)


def coverage(replicates: int = 200) -> bool:
    def both(design: lb.Design) -> lb.Design:
        return lb.Design.combine([design, design], group=["x", "y"])

    few, joint = both(lb.Design.type2(10, 5)), lb.Design.joint({"x": 20, "y": 20}, "1*20")
    weibull = {"shape": 2, "scale": 1, "life[group=y]": -0.5}
    lognormal = {"mu": 2.3, "sigma": 0.35, "life[group=y]": -1.45, "sigma[group=y]": 0.36}
    cases = {
        "Weibull, one shape, 5 of 10 each": (few, "weibull", weibull, COMMON),
        "Weibull, one shape, Type-I, about 4 and 10 of 20": (
            both(lb.Design.type1(20, 0.5)),
            "weibull",
            weibull,
            COMMON,
        ),
        "Weibull, one shape, joint, 20 of 40": (joint, "weibull", weibull, COMMON),
        "Weibull, two shapes, 5 of 10 each": (few, "weibull", weibull | {"shape[group=y]": 0.5}, SEPARATE),
        "Weibull, two shapes, joint, 20 of 40": (joint, "weibull", weibull | {"shape[group=y]": -0.5}, SEPARATE),
        "Lognormal, P = 0.99, 15 each": (
            both(lb.Design.complete(15)),
            "lognormal",
            lognormal,
            [COMMON, "sigma ~ group"],
        ),
    }
    settings = {"targets": OUTLASTS, "losses": "absolute", "kind": "equal_tailed", "seed": 1, "replicates": replicates}
    settings |= {"methods": ["mle", "importance"], "options": {"importance": {"draws": 2000}}}
    print(f"Coverage of 95% intervals for P(X > Y), in {replicates} replicates: Wald, and the default posterior's")
    least = 1.0
    for title, (design, family, truth, formula) in cases.items():
        wald, row = lb.study(design, family, truth, formula=formula, **settings).table.itertuples()
        print(
            f"  {title}: {wald.coverage:.3f}, {row.coverage:.3f} (SE {row.coverage_se:.3f}; "
            f"{row.interval_failed} without an interval, {row.warned} warned)",
            flush=True,
        )
        least = min(least, row.coverage)
    return least >= LEAST_COVERAGE


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {"ranks": ranks, "coverage": coverage}
    passed = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(int(not all(passed)))
