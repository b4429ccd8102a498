"""The power law's MLE against other libraries, and its time as a log grows. All from arrays, in processor time."""

import warnings

import numpy as np
from common import cpu_seconds, report, side_by_side, verdict
from reliability.Repairable_systems import MCF_parametric, reliability_growth
from surpyval.recurrent import CrowAMSAA

import lifebayes as lb

Log = tuple[np.ndarray, np.ndarray, np.ndarray]
QUIET = {"show_plot": False, "print_results": False}


def log_of(systems: int, repairs: int) -> Log:
    truth = {"shape": 1.5, "scale": 1000 / (repairs / systems) ** (1 / 1.5)}
    sample = lb.Design.repairs([1000] * systems).sample("weibull", truth, seed=1)
    return np.cumsum(sample.entry == 0), np.array(sample.lower), (sample.upper < np.inf).astype(int)


def ours(log: Log) -> dict[str, float]:
    return lb.Model(lb.Sample.repairs(*log), "weibull").fit("mle").params


def bare_formula(time: np.ndarray) -> tuple[float, float]:
    """Crow's estimate in NumPy, with no check of the data: the least time that one system can take."""
    end = time.max()
    shape = len(time) / np.log(end / time).sum()
    return shape, end / len(time) ** (1 / shape)


def compare(name: str, log: Log) -> None:
    system, time, failed = log
    by_system = [time[system == each].tolist() for each in np.unique(system)]
    peers = {"SurPyval": lambda: CrowAMSAA.fit(time, system, 1 - failed)}
    if len(by_system) > 1:
        peers["reliability's least-squares curve"] = lambda: MCF_parametric(by_system, **QUIET)
    else:
        peers["reliability's closed form"] = lambda: reliability_growth(times=time, model="Crow-AMSAA", **QUIET)
    works = {"ours": lambda: ours(log), **peers}
    if len(by_system) == 1:
        works["bare"] = lambda: bare_formula(time)
    seconds = side_by_side({each: (work, 20) for each, work in works.items()}, 9)
    for peer in peers:
        report(name, seconds["ours"], peer, seconds[peer], 0.2)
    if "bare" in seconds:
        print(f"The formula alone, in NumPy, takes {1e3 * seconds['bare']:.4f} ms\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    compare("20 systems, about 100 repairs", log_of(20, 100))
    compare("One system, to its last of about 70 repairs", tuple(column[:-1] for column in log_of(1, 70)))
    compare("One system, to its last of about 10,000 repairs", tuple(column[:-1] for column in log_of(1, 10_000)))
    seconds = []
    for repairs in (1_000, 10_000, 100_000):
        log = log_of(repairs // 10, repairs)
        seconds.append(cpu_seconds(lambda log=log: ours(log), 5))
        print(f"{repairs:,} repairs: {1e3 * seconds[-1]:.1f} ms")
    growth = seconds[-1] / seconds[-2]
    print(f"The last tenfold step takes {growth:.1f} times as long; target 15 or less: {verdict(growth <= 15)}")
