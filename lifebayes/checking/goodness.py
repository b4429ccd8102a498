"""Tests of fit whose p-values come from replaying the sample's own design at the MLE."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import xlogy

from ..analytic.mle import MaximumLikelihood
from ..fits.classical import usable_replicates
from ..likelihoods import logmath as lm
from ..likelihoods.families.family import Family
from ..likelihoods.families.formulas import Point
from ..likelihoods.sample import Sample
from ..models.posterior import Likelihood
from ..output.text import data_frame
from .nonparametric import curve

if TYPE_CHECKING:
    import pandas as pd

    from ..model import Model

_TESTS = ("kolmogorov_smirnov", "cramer_von_mises", "anderson_darling")


def goodness_of_fit(model: "Model", replicates: int, seed: int | None) -> "pd.DataFrame":
    fit, family = model.fit("mle"), model.family
    observed, simulated = distances(model.sample, family, fit._best), []
    for design, batch in fit._replays(replicates, seed):
        mle = MaximumLikelihood(Likelihood(model._specification.without_priors(), batch.rows))
        for index, reason in enumerate(mle.failure):
            u = tuple(value[index, 0] if np.ndim(value) else value for value in mle.u)
            simulated.append(np.full(3, np.nan) if reason else distances(design._as_sample(batch, index), family, u))
    usable = usable_replicates(np.array(simulated))
    p_values = (1 + (usable >= observed - 1e-9).sum(axis=0)) / (1 + len(usable))
    rows = zip(_TESTS, observed, p_values, strict=True)
    return data_frame(
        [{"test": t, "statistic": s, "p_value": p, "replicates": len(usable)} for t, s, p in rows], "test"
    )


@lm.quietly
def distances(sample: Sample, family: Family, u: Point) -> np.ndarray:
    """Between the fitted CDF and the nonparametric one, over the times at which the latter is known.

    On a complete sample these are the classical D, W^2 and A^2.
    """
    earliest = sample.entry.min()
    base = family._law.log_survival(np.log(earliest), *u) if earliest else 0.0

    def fitted(t: np.ndarray) -> np.ndarray:
        return np.clip(-np.expm1(family._law.log_survival(np.log(t), *u) - base), 1e-300, 1 - 1e-16)

    start, end, survival = curve(sample)
    steps = np.concatenate([[0.0], 1 - survival])
    if "exact" not in sample._kinds:
        times = np.setdiff1d(np.concatenate([sample.lower, sample.upper]), [0, earliest, np.inf])
        times = times[np.searchsorted(start, times) == np.searchsorted(end, times, side="right")]
        p = fitted(times)
        gap, mass = steps[np.searchsorted(end, times, side="right")] - p, sample.units * np.diff(p, prepend=0.0)
        return np.array([np.abs(gap).max(initial=0), gap**2 @ mass, gap**2 / (p * (1 - p)) @ mass])
    last = 1.0 if survival[-1] == 0 else fitted(sample.lower.max())
    edges = np.concatenate([[0.0], fitted(end), [last]])
    skip = int("left" in sample._kinds)  # before the first timed failure, only the count is known
    low, high, level = edges[skip:-1], edges[skip + 1 :], steps[skip:]

    def weighted(p: np.ndarray) -> np.ndarray:
        return xlogy(level**2, p) - xlogy((1 - level) ** 2, 1 - p) - p

    return np.array(
        [
            max(np.abs(level - low).max(), np.abs(level - high).max()),
            sample.units * ((high - level) ** 3 - (low - level) ** 3).sum() / 3,
            sample.units * (weighted(high) - weighted(low)).sum(),
        ]
    )
