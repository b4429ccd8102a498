"""Simulation-based calibration of NUTS (Talts et al., 2018).

Draw parameters from the prior and a sample from them. If the sampler is right, the rank of each true
value among thinned posterior draws is uniform.
"""

import sys
import warnings

import numpy as np
from common import PRIOR
from scipy import stats

import lifebayes as lb

REPLICATES, KEPT, BINS = 200, 99, 10
CASES = {
    "weibull": (lb.Design.progressive("1*15"), PRIOR),
    "burr12": (
        lb.Design.progressive("2,0*6,3", unseen=2, group_size=3),
        {"c": lb.LogNormal(0.7, 0.4), "k": lb.LogNormal(0, 0.5)},
    ),
}


def main() -> int:
    warnings.simplefilter("ignore")
    rng, least = np.random.default_rng(1), 1.0
    print(f"Calibration of NUTS: chi-squared p-values of the ranks in {REPLICATES} replicates (each must exceed 0.001)")
    for family, (design, prior) in CASES.items():
        ranks: dict[str, list[int]] = {}
        divergences = 0
        for _ in range(REPLICATES):
            truth = {name: rng.lognormal(each.mu, each.sigma) for name, each in prior.items()}
            model = lb.Model(design.sample(family, truth, seed=rng), family, prior)
            fit = model.fit(seed=rng, chains=2, draws=495, progress=False)
            divergences += fit.diagnostics["divergences"]
            kept = [{name: draws[10 * i] for name, draws in fit.draws.items()} for i in range(KEPT)]
            for name in truth:
                ranks.setdefault(name, []).append(sum(draw[name] < truth[name] for draw in kept))
            # Parameters alone would pass if the sampler ignored the data; the log-likelihood would not.
            at_truth = model.loglik(truth)
            ranks.setdefault("loglik", []).append(sum(model.loglik(draw) < at_truth for draw in kept))
        p_values = {
            name: stats.chisquare(np.bincount(np.array(r) // 10, minlength=BINS)).pvalue for name, r in ranks.items()
        }
        print(f"  {family}: {', '.join(f'{name} {p:.2f}' for name, p in p_values.items())}; {divergences} divergences")
        least = min(least, *p_values.values())
    print("  passed\n" if least > 0.001 else "  FAILED\n")
    return int(least <= 0.001)


if __name__ == "__main__":
    sys.exit(main())
