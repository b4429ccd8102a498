"""`lb.prior_predictive`."""

from __future__ import annotations  # so that help() shows the types by their names

from collections.abc import Mapping
from typing import Any

from ..checking.prior_predictive import prior_groups
from ..likelihoods.checks import Seed
from ..models.regression.building import Formulas
from .arguments import Priors, Targets, unchecked
from .design import Design, procedure_of
from .family import FamilyLike, distribution_of


def prior_predictive(
    design: Design,
    family: FamilyLike,
    prior: Priors,
    draws: int = 500,
    seed: Seed = None,
    *,
    targets: Targets = (),
    fixed: Mapping[str, float] | None = None,
    formula: Formulas | None = None,
) -> Any:
    """Draws from a prior, and the test that each would give, for ArviZ. It needs no data.

    Parameters
    ----------
    design
        The planned test.
    family, prior, fixed, formula
        As for `Model`. Every free parameter needs a proper prior, since the default is set from the data.
    draws, seed
        How many, and what repeats them.
    targets
        Further variables of the group `prior`, beside the parameters.

    Returns
    -------
    arviz.InferenceData or xarray.DataTree
        With the groups `prior` and `prior_predictive`. For each unit, the second has the `time` that the test would
        record and whether it `failed`; and a `lifetime` without censoring, drawn apart from those.

    Examples
    --------
    >>> prior = {"shape": lb.Between(1, 3), "B10": lb.Between(200, 2000)}
    >>> lb.prior_predictive(lb.Design.type1(20, 1000), "weibull", prior, seed=1).prior_predictive["failed"].shape
    (1, 500, 20)
    """
    plan, law = procedure_of(design), distribution_of(family)
    return prior_groups(plan, law, unchecked(prior), draws, seed, targets, fixed, formula)
