"""The MLE of each structured model beside the faster of SurPyval and reliability. Give a model's name for it alone."""

import sys
import warnings
from collections.abc import Callable

import numpy as np
from common import report, side_by_side

import lifebayes as lb

QUIET = {"show_probability_plot": False, "print_results": False}


def beside_peers(title: str, ours: Callable[[], float], peers: dict[str, Callable[[], float]]) -> None:
    """Each function fits from arrays, with standard errors, and returns the log-likelihood."""
    seconds = side_by_side({"ours": (ours, 5)} | {name: (peer, 1) for name, peer in peers.items()}, 5)
    fastest, gain = min(peers, key=seconds.__getitem__), ours() - max(peer() for peer in peers.values())
    report(title, seconds["ours"], fastest, seconds[fastest], 1 / 5, f"our log-likelihood less theirs: {gain:.1e}")


def two_samples() -> None:
    """Only SurPyval has a common shape. For separate shapes, the peers fit each sample alone."""
    import surpyval
    from reliability.Fitters import Fit_Weibull_2P

    rng, is_y = np.random.default_rng(1), np.arange(120) >= 60
    life = np.where(is_y, 2.6, 3.3) * rng.weibull(5, 120)
    time, failed, group = np.minimum(life, 3.2), life < 3.2, np.where(is_y, "y", "x")

    def ours(*formulas: str) -> float:
        sample = lb.Sample.censored(time, failed, covariates={"group": group})
        fit = lb.Model(sample, "weibull", formula=formulas).fit("mle")
        assert fit.se
        return fit.loglik

    def common() -> float:
        return -surpyval.WeibullAFT.fit(time, is_y[:, None].astype(float), c=1 - failed).neg_ll()

    def each_by_surpyval() -> float:
        return -sum(surpyval.Weibull.fit(time[own], c=1 - failed[own]).neg_ll() for own in (is_y, ~is_y))

    def each_by_reliability() -> float:
        return sum(Fit_Weibull_2P(time[own & failed], time[own & ~failed], **QUIET).loglik for own in (is_y, ~is_y))

    beside_peers("Two Weibull samples of 60, one shape", lambda: ours("life ~ group"), {"SurPyval": common})
    apart = {"SurPyval": each_by_surpyval, "reliability": each_by_reliability}
    beside_peers("The same with separate shapes", lambda: ours("life ~ group", "shape ~ group"), apart)


def right_truncation() -> None:
    import surpyval

    rng = np.random.default_rng(1)
    life, limit = 3 * rng.weibull(2, 200), rng.uniform(0.5, 6, 200)
    time, limit = life[life < limit], limit[life < limit]

    def ours() -> float:
        fit = lb.Model(lb.Sample.right_truncated(time, limit), "weibull").fit("mle")
        assert fit.se
        return fit.loglik

    peers = {"SurPyval": lambda: -surpyval.Weibull.fit(time, tr=limit).neg_ll()}
    beside_peers(f"A Weibull from {len(time)} right-truncated failures", ours, peers)


def _one_family(family: str, truth: dict[str, float], in_surpyval: str, in_reliability: str = "") -> None:
    import surpyval
    from reliability import Fitters

    life = lb.Family.named(family).draw(100, truth, seed=1)
    time, failed = np.minimum(life, 220), life < 220

    def ours() -> float:
        fit = lb.Model(lb.Sample.censored(time, failed), family).fit("mle")
        assert fit.standard_error(next(iter(truth)))
        return fit.loglik

    offset = "threshold" in truth
    peers = {"SurPyval": lambda: -getattr(surpyval, in_surpyval).fit(time, c=1 - failed, offset=offset).neg_ll()}
    if in_reliability:
        peers["reliability"] = lambda: getattr(Fitters, in_reliability)(time[failed], time[~failed], **QUIET).loglik
    beside_peers(f"{family}, {failed.sum()} failures of 100", ours, peers)


def thresholds() -> None:
    """Neither peer has the Pareto."""
    _one_family("shifted(weibull)", {"shape": 2.5, "scale": 100, "threshold": 80}, "Weibull", "Fit_Weibull_3P")
    _one_family("shifted(lognormal)", {"mu": 4.5, "sigma": 0.6, "threshold": 80}, "LogNormal", "Fit_Lognormal_3P")
    _one_family("shifted(exponential)", {"rate": 0.01, "threshold": 80}, "Exponential", "Fit_Exponential_2P")


def signed_families() -> None:
    _one_family("generalized_gamma", {"mu": 5, "sigma": 0.6, "lam": 0.5}, "GeneralizedGamma")
    _one_family("gompertz_signed", {"rate": 0.002, "slope": 0.01}, "Gompertz")


def limited() -> None:
    """As Meeker's integrated circuits: under 1% of some 4,000 units can fail."""
    import surpyval
    from reliability.Fitters import Fit_Weibull_DS

    rng = np.random.default_rng(1)
    lives = 28 * rng.weibull(0.5, 28)
    time = np.append(lives[lives < 1370], 1370)
    failed, count = time < 1370, np.where(time < 1370, 1, 4157 - len(time))

    def ours() -> float:
        fit = lb.Model(lb.Sample.censored(time, failed, count), "limited(weibull)").fit("mle")
        assert fit.se
        return fit.loglik

    peers = {
        "SurPyval": lambda: -surpyval.Weibull.fit(time, 1 - failed, count, lfp=True).neg_ll(),
        "reliability": lambda: Fit_Weibull_DS(time[failed], np.full(count[-1], 1370.0), **QUIET).loglik,
    }
    beside_peers("A limited Weibull population, 28 failures of 4,156", ours, peers)


def mixture() -> None:
    import surpyval
    from reliability.Fitters import Fit_Weibull_Mixture

    rng = np.random.default_rng(1)
    time = np.append(9 * rng.weibull(3, 40), 38 * rng.weibull(4, 60))

    def ours() -> float:
        fit = lb.Model(lb.Sample.complete(time), "mixture(weibull, weibull)").fit("mle")
        assert fit.se
        return fit.loglik

    peers = {
        "SurPyval": lambda: float(np.log(surpyval.MixtureModel.fit(time, dist=surpyval.Weibull, m=2).df(time)).sum()),
        "reliability": lambda: Fit_Weibull_Mixture(time, **QUIET).loglik,
    }
    beside_peers("A mixture of two Weibulls, 100 failures", ours, peers)


MODELS = {
    model.__name__: model for model in (two_samples, right_truncation, thresholds, signed_families, limited, mixture)
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or MODELS:
        MODELS[name]()
