"""The probability p of a binomial removal, posed as a life test so that every method applies to it.

Each chance of removal is a unit inspected once, at time 1, that has "failed" with probability p.
Its likelihood shares no parameter with the lifetimes', so the two posteriors are independent.
"""

from typing import Any

import numpy as np

from ..likelihoods import logmath as lm
from ..likelihoods.designs.progressive import removal_trials
from ..likelihoods.errors import DataError
from ..likelihoods.families.distribution import Family, Parameter
from ..likelihoods.families.formulas import derive
from ..likelihoods.logmath import Value
from ..likelihoods.rows import Block, Rows
from .specification import Specification, prior_mapping


def _log_cumulative_hazard(log_t: Value, log_p: Value) -> Value:
    return lm.other_tail(lm.log(-log_p)) + log_t


REMOVAL = Family(
    "binomial removals",
    "each unit that can be spared is removed with probability p",
    (Parameter("p", upper=1.0, typical=-1.0),),
    derive(_log_cumulative_hazard, log_hazard=lambda log_t, log_p: _log_cumulative_hazard(0 * log_t, log_p)),
    _built_in=False,
)


def split_prior(family: Family, prior: Any, binomial: bool) -> tuple[dict[Any, Any], Specification | None]:
    """The lifetimes' priors, and the model of p if the removals are binomial or p has a prior."""
    priors = prior_mapping(prior)
    if "p" in family.parameters:
        if binomial:
            raise DataError(f"p is the removal probability here. Rename the parameter p of {family.name}.")
        return priors, None
    if not binomial and "p" not in priors:
        return priors, None
    on_p = {"p": priors.pop("p")} if "p" in priors else None
    return priors, Specification.checked(REMOVAL, on_p)


def removal_rows(removed: np.ndarray) -> Rows:
    withdrawn, trials = (count[:, None].astype(float) for count in removal_trials(removed))
    once = (np.ones_like(trials),)
    return Rows({"left": Block(once, withdrawn), "right": Block(once, trials - withdrawn)})


def removal_counts(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """The units withdrawn, and the chances of removal that were not taken."""
    return rows.blocks["left"].count[:, 0], rows.blocks["right"].count[:, 0]
