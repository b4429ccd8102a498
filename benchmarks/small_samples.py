"""How often each interval for an MLE covers with few failures, and how often the tests of fit reject rounded times."""

import sys
import warnings

import numpy as np

import lifebayes as lb

TRUTH = {"shape": 2.0, "scale": 1000.0}
TARGETS = {"shape": 2.0, "B10": 1000 * (-np.log(0.9)) ** 0.5, "reliability(300)": np.exp(-0.09)}
KINDS = ("wald", "bootstrap", "profile", "bootstrap_t")


def coverage(design: lb.Design, samples: int) -> str:
    """Among the samples that get an interval; in brackets, the share of percentile intervals that warn."""
    hits: dict[tuple[str, str], list[bool]] = {(kind, target): [] for kind in KINDS for target in TARGETS}
    warned = []
    for seed, sample in enumerate(design.sample("weibull", TRUTH, seed=1, size=samples)):
        if sample.failures < 2:
            continue
        fit = lb.Model(sample, "weibull").fit("mle")
        for (kind, target), found in hits.items():
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                try:
                    low, high = fit.interval(target, kind=kind, replicates=199, seed=seed)
                except lb.EstimateError:
                    continue
            found.append(low <= TARGETS[target] <= high)
            if (kind, target) == ("bootstrap", "shape"):
                warned.append(any("undercovers" in str(each.message) for each in caught))
    cells = (" ".join(f"{100 * np.mean(hits[kind, target]):3.0f}" for target in TARGETS) for kind in KINDS)
    return f"{'   '.join(cells)}   ({np.mean(warned):.0%})"


def rejections(lives: np.ndarray, step: float) -> str:
    rounded = np.maximum(np.round(lives / step), 1) * step if step else lives
    tables = [lb.Model(lb.Sample.complete(t), "weibull").goodness_of_fit(39, seed) for seed, t in enumerate(rounded)]
    rates = np.mean([table["p_value"] <= 0.05 for table in tables], axis=0)
    return " ".join(f"{100 * rate:3.0f}" for rate in rates)


def main(samples: int) -> None:
    print(f"Coverage of 95% intervals for {', '.join(TARGETS)}, by {', '.join(KINDS)}")
    for failures in (3, 5, 10):
        end = 1000 * (-np.log1p(-failures / 30)) ** 0.5
        print(f"  30 units, to failure {failures:<2}   {coverage(lb.Design.type2(30, failures), samples)}", flush=True)
        print(f"  30 units, {failures:>2} expected    {coverage(lb.Design.type1(30, end), samples)}", flush=True)
    print("Rejections of a Weibull at the 5% level by KS, CvM and AD, with 200 times")
    rng = np.random.default_rng(1)
    laws = {
        "Weibull(2, 1000)": 1000 * rng.weibull(2, (samples, 200)),
        "lognormal": rng.lognormal(6.7, 0.5, (samples, 200)),
    }
    for name, lives in laws.items():
        for step in (0, 100, 250):
            print(f"  {name:<17} {f'to {step}' if step else 'exact':<7} {rejections(lives, step)}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 400)
