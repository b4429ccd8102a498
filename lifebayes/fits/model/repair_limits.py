"""What cannot be asked of repairs, whether they are a log or a study's design."""

from collections.abc import Iterable

from ...likelihoods.designs.base import Procedure
from ...likelihoods.errors import DataError, EstimateError
from ...likelihoods.families.distribution import Distribution
from ...likelihoods.sequences.histories import ASK_FOR_A_RATE, LET_SYSTEMS_DIFFER, NOT_SEPARATE_LIVES, REPAIRS
from ...models.specification.specification import Specification
from ...models.targets.acceleration import Acceleration
from ...models.targets.at_a_time import Hazard
from ...models.targets.combinations import Combination
from ...models.targets.target import Target


def draws_repairs(design: Procedure) -> bool:
    return design.sequence == REPAIRS


def require_no_groups(family: Distribution) -> None:
    if family.has_groups:
        raise DataError(NOT_SEPARATE_LIVES(f"{family.name} sorts separate lives into groups. ", *LET_SYSTEMS_DIFFER))


def require_no_prior_on_a_life(specification: Specification, source: str) -> None:
    """`source` is "sample" or "design"."""
    for slot in specification.slots:
        if slot.target and _is_of_a_life(slot.target):
            words = f"A prior on {slot.name} needs separate lifetimes, and this {source} is of repairs."
            raise DataError(NOT_SEPARATE_LIVES(words, " Put it on a parameter."))


def require_targets_of_a_rate(targets: Iterable[Target], source: str) -> None:
    """`source` is "sample" or "design"."""
    for target in targets:
        for part in target.targets if isinstance(target, Combination) else [target]:
            if _is_of_a_life(part):
                words = f"{part.name} needs separate lifetimes, and this {source} is of repairs. {ASK_FOR_A_RATE}"
                raise EstimateError(NOT_SEPARATE_LIVES(words))


def _is_of_a_life(target: Target) -> bool:
    return target.is_of_lifetimes and not isinstance(target, Hazard | Acceleration)
