"""The probability p of a binomial removal, posed as a life test so that every method applies to it.

Each chance of removal is a unit inspected once, at time 1, that has "failed" with probability p.
Its likelihood shares no parameter with the lifetimes', so the two posteriors are independent.
"""

from collections.abc import Mapping

import numpy as np

from ...likelihoods import logmath as lm
from ...likelihoods.codes import NAME_CLASH
from ...likelihoods.designs.base import Batch
from ...likelihoods.designs.progressive import removal_trials
from ...likelihoods.errors import DataError
from ...likelihoods.families.distribution import KNOWN, Distribution, Parameter
from ...likelihoods.families.formulas import derive
from ...likelihoods.logmath import Value
from ...likelihoods.rows import Block, Rows
from ..parts import Part
from ..regression.rule import Regression
from .imposing import imposed, single_priors
from .joint_priors.whole import Source
from .specification import Specification
from .stating import Priors


def _log_cumulative_hazard(log_t: Value, log_p: Value) -> Value:
    return lm.other_tail(lm.log(-log_p)) + log_t


REMOVAL = Distribution(
    "binomial removals",
    "each unit that can be spared is removed with probability p",
    (Parameter("p", upper=1.0, typical=-1.0),),
    derive(_log_cumulative_hazard, log_hazard=lambda log_t, log_p: _log_cumulative_hazard(0 * log_t, log_p)),
    built_in=False,
)


KNOWN[REMOVAL.name] = REMOVAL


def removal_rows(batch: Batch) -> Rows:
    assert batch.removed is not None
    withdrawn, trials = (count[:, None].astype(float) for count in removal_trials(batch.removed))
    once = (np.ones_like(trials),)
    return Rows({"left": Block(once, withdrawn), "right": Block(once, trials - withdrawn)})


def specification_of(
    family: Distribution,
    prior: Priors | None,
    fixed: Mapping[str, float] | None,
    binomial: bool,
    rule: Regression | None = None,
    source: Source = None,
) -> Specification:
    """With a part for the removals, if they are binomial or p has a prior."""
    if "p" in family.names:
        if binomial:
            raise DataError(NAME_CLASH(f"p is the removal probability here. Rename the parameter p of {family.name}."))
    elif binomial or "p" in single_priors(prior):
        return imposed(family, prior, fixed, [Part(REMOVAL, rows_of=removal_rows, name="removals")], rule, source)
    return imposed(family, prior, fixed, (), rule, source)


def has_removals(specification: Specification) -> bool:
    return any(part.family is REMOVAL for part in specification.parts)


def removal_counts(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """The units withdrawn, and the chances of removal that were not taken."""
    return rows.blocks["left"].count[:, 0], rows.blocks["right"].count[:, 0]
