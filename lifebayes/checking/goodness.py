"""Tests of fit whose p-values come from replaying the sample's own design at the MLE."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..analytic.mle import MaximumLikelihood
from ..fits import methods
from ..fits.bootstrap import usable_replicates
from ..fits.classical import MleResult
from ..fits.problem import Problem
from ..likelihoods import logmath as lm
from ..likelihoods.condensing import condensed_rows, enough_bins
from ..likelihoods.errors import warn
from ..likelihoods.families.distribution import Distribution
from ..likelihoods.families.formulas import Point
from ..likelihoods.observations import Observations
from ..likelihoods.replay import Replay, design_of, replays, sample_of
from ..likelihoods.rows import Rows
from ..models.posterior import Likelihood
from ..models.specification import Specification
from ..progress import working
from ..tables import data_frame
from .nonparametric import curve
from .rounding import Rounding, detect, rounded_rows

if TYPE_CHECKING:
    import pandas as pd


REPLICATES = 999
_TESTS = ("kolmogorov_smirnov", "cramer_von_mises", "anderson_darling")
# In the log-likelihood near its peak. It moves a replay's MLE by about a thousandth of a standard error.
_CONDENSING_ERROR = 1e-3
_HEAPED = 0.8  # a sample with under this share of the different times of any replay has ties that they lack


@working("Replaying the test")
def goodness_of_fit(problem: Problem, replicates: int, seed: int | None) -> "pd.DataFrame":
    sample, family, specification = problem.sample, problem.family, problem.lifetimes.without_priors()
    fit, design = methods.fit(problem, "mle", {}), design_of(sample)
    assert isinstance(fit, MleResult)
    timed = sample.lower == sample.upper
    times, which = np.unique(sample.lower[timed], return_inverse=True)
    ties = np.bincount(which, sample.count[timed])
    tied = bool((ties > 1).any())  # rounding that makes no tie is too fine to matter
    rounding = detect(times, ties) if tied else None
    truth = _behind_rounding(sample, rounding, specification) if rounding else None
    bins = _bins_for(fit.engine)

    simulated, different = [], []
    for batch in replays(design, family, truth or fit.best, replicates, seed):
        if rounding:
            entry = design.entry if isinstance(design, Replay) else None
            rows = rounded_rows(batch.rows, rounding, entry is None, getattr(design, "end", np.inf), entry)
            batch = batch._replace(rows=rows)
        mle = MaximumLikelihood(Likelihood(specification, condensed_rows(batch.rows, bins) if bins else batch.rows))
        for index, reason in enumerate(mle.failure):
            if reason:
                simulated.append(np.full(len(_TESTS), np.nan))
                continue
            replay = sample_of(design, batch, index)
            simulated.append(distances(replay, family, _estimate(mle, index)))
            if tied:
                different.append(len(np.unique(replay.lower[replay.lower == replay.upper])))
    usable = usable_replicates(np.array(simulated))
    if tied and len(times) < _HEAPED * min(different):
        warn(
            f"The {ties.sum():,.0f} timed failures fall on only {len(times):,} different times, fewer than in any "
            "replay, and the tests take that for misfit. If failures were found at inspections or rounded unevenly, "
            "give each as an interval (Sample.interval)."
        )
    observed = distances(sample, family, fit.best)
    p_values = (1 + (usable >= observed - 1e-9).sum(axis=0)) / (1 + len(usable))
    shared = {"replicates": len(usable), "rounding": str(rounding or ("none found" if tied else "no ties"))}
    results = zip(_TESTS, observed, p_values, strict=True)
    return data_frame([{"test": t, "statistic": s, "p_value": p, **shared} for t, s, p in results], "test")


def _estimate(mle: MaximumLikelihood, index: int) -> Point:
    return tuple(value[index, 0] if np.ndim(value) else value for value in mle.u)


def _bins_for(mle: MaximumLikelihood) -> int | None:
    """How far the replays may be condensed, judged on the sample itself; None for not at all."""
    likelihood, peak = mle.likelihood, mle.peak
    u = likelihood.point(peak.z[:, :, None] + 3 * np.concatenate([peak.frame, -peak.frame], axis=2))

    def log_likelihood(rows: Rows) -> np.ndarray:
        return rows.log_likelihood(likelihood.family.law, u)

    return enough_bins(likelihood.rows, log_likelihood, _CONDENSING_ERROR)


def _behind_rounding(sample: Observations, rounding: Rounding, specification: Specification) -> Point | None:
    """The MLE with each rounded time taken as an interval, if there is one.

    The ordinary MLE is biased by rounding, and replays drawn at it would be biased twice.
    """
    timed = sample.lower == sample.upper
    lower, upper = sample.lower.copy(), sample.upper.copy()
    start, upper[timed] = rounding.cells(sample.lower[timed])
    # Not quite 0, since a row that starts at 0 stands for a whole group in a first-failure test.
    lower[timed] = np.maximum(np.maximum(start, sample.entry[timed]), 1e-100 * upper[timed])
    mle = MaximumLikelihood(Likelihood(specification, replace(sample, lower=lower, upper=upper).rows))
    return None if mle.failure[0] else _estimate(mle, 0)


@lm.quietly
def distances(sample: Observations, family: Distribution, u: Point) -> np.ndarray:
    """Between the fitted CDF and the nonparametric one, over the times at which the latter is known.

    On a complete sample these are the classical D, W^2 and A^2.
    """
    earliest = sample.entry.min()
    base = family.law.log_survival(np.log(earliest), *u) if earliest else 0.0

    def fitted(t: np.ndarray) -> np.ndarray:
        return np.clip(-np.expm1(family.law.log_survival(np.log(t), *u) - base), 1e-300, 1 - 1e-16)

    start, end, survival = curve(sample)
    steps = np.concatenate([[0.0], 1 - survival])
    if not (sample.lower == sample.upper).any():
        times = np.setdiff1d(np.concatenate([sample.lower, sample.upper]), [0, earliest, np.inf])
        times = times[np.searchsorted(start, times) == np.searchsorted(end, times, side="right")]
        p = fitted(times)
        gap, mass = steps[np.searchsorted(end, times, side="right")] - p, sample.units * np.diff(p, prepend=0.0)
        return np.array([np.abs(gap).max(initial=0), gap**2 @ mass, gap**2 / (p * (1 - p)) @ mass])
    last = 1.0 if survival[-1] == 0 else fitted(sample.lower.max())
    edges = np.concatenate([[0.0], fitted(end), [last]])
    skip = int((sample.lower == 0).any())  # before the first timed failure, only the count is known
    low, high, level = edges[skip:-1], edges[skip + 1 :], steps[skip:]
    below, above = low - level, high - level
    # An infinite logarithm, at 0 or 1, has a factor of 0.
    log_ratio, log_ratio_of_rest = (
        np.nan_to_num(np.diff(logs[skip:]), posinf=0, neginf=0) for logs in (np.log(edges), np.log1p(-edges))
    )
    return np.array(
        [
            max(np.abs(below).max(), np.abs(above).max()),
            sample.units * (above**2 @ above - below**2 @ below) / 3,
            sample.units * (level**2 @ log_ratio - (1 - level) ** 2 @ log_ratio_of_rest - (high[-1] - low[0])),
        ]
    )
