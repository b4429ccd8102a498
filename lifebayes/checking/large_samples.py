"""A posterior whose likelihood is summed over condensed rows, where that is checked to change nothing.

`Rows.stand_ins` serve any fit, to nearly full precision. A ranking needs fewer digits, which cost several times less.
"""

from dataclasses import dataclass, field

import numpy as np

from ..analytic.survey import Survey
from ..likelihoods import logmath as lm
from ..likelihoods.condensing import MANY_ROWS, condensed_rows, enough_bins
from ..likelihoods.families.formulas import Formulas, Point
from ..likelihoods.rows import Rows
from ..models.posterior import Posterior

_ERROR = 1e-5  # in the log-likelihood: the relative error of the posterior density
_FIRST_BINS = 128  # for finding where the posterior lies
_REACH = 4.0  # standard deviations each way from its peak, at which the error is checked, as at any other peak


@dataclass(frozen=True, eq=False)
class _Condensed(Rows):
    """All the rows, so that default priors and coordinates are as ever; only the sum is over the few."""

    few: Rows = field(kw_only=True)

    def log_likelihood(self, law: Formulas, u: Point) -> np.ndarray:
        return self.few.log_likelihood(law, u)

    def take(self, index: np.ndarray) -> Rows:
        return _Condensed(super().take(index).blocks, self.group_size, few=self.few.take(index))


@lm.quietly
def condensed_survey(survey: Survey) -> Survey:
    """A quicker stand-in for a single large sample's survey, or the survey itself."""
    rows, specification = survey.posterior.rows, survey.posterior.specification
    if rows.width < MANY_ROWS or specification.rule or rows.has_causes:  # such rows must stay apart
        return survey
    if specification.family.has_rival_groups:  # a narrow group's peak would be lost, and so never be checked
        return survey

    def in_bins(bins: int) -> Survey:
        return Survey(
            Posterior(specification, _Condensed(rows.blocks, rows.group_size, few=condensed_rows(rows, bins)))
        )

    first = in_bins(_FIRST_BINS)
    peak = first.peak
    if not peak.found[0]:
        return survey
    around = peak.z[:, :, None] + _REACH * np.concatenate([peak.frame, -peak.frame], axis=2)
    u = first.posterior.point(np.concatenate([around, first.peaks.others.z.T[None]], axis=2))
    bins = enough_bins(rows, lambda some: some.log_likelihood(specification.family.law, u), _ERROR)
    if bins is None:
        return survey
    return first if bins == _FIRST_BINS else in_bins(bins)
