"""Rows that ran under different conditions, brought to one scale by each one's own fitted distribution."""

import numpy as np

from ..likelihoods import logmath as lm
from ..likelihoods.families.formulas import Point
from ..likelihoods.observations import Observations
from ..models.regression.rule import Regression

_TINY, _HUGE = 1e-300, 1e300  # so that no time turns into 0 or infinity, which mark other kinds of row


@lm.quietly
def on_the_hazard_scale(sample: Observations, source: np.ndarray, rule: Regression, u: Point) -> Observations:
    """Each time becomes its cumulative hazard: a censored sample of the unit exponential, if the model is right.

    `source` gives each row's row of the rule's conditions.
    """
    law, own = rule.row_family.law, rule.by_row(u, source)

    def hazard(times: np.ndarray) -> np.ndarray:
        inside = (times > 0) & (times < np.inf)
        log_hazard = law.log_cumulative_hazard(np.log(np.where(inside, times, 1.0)), *own)
        return np.where(inside, np.clip(np.exp(log_hazard), _TINY, _HUGE), times)

    limit = None if sample.limit is None else hazard(sample.limit)
    return Observations(hazard(sample.lower), hazard(sample.upper), sample.count, hazard(sample.entry), limit=limit)
