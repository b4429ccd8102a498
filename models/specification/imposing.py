"""Sort what a user states into priors on one quantity each, and those that tie parameters together."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from ...likelihoods import logmath as lm
from ...likelihoods.errors import DataError, quoted
from ...likelihoods.families.distribution import Distribution
from ...likelihoods.families.expression_reader import function_named
from ..codes import BAD_PRIOR
from ..parts import Part
from ..priors.prior_text import KINDS
from ..regression.rule import Regression
from ..targets.parameters import ParameterTarget
from ..targets.target import Target, as_target
from .joint_priors.by_group import with_group_priors
from .joint_priors.jeffreys import Jeffreys
from .joint_priors.log_density import HEADING, LogDensity
from .joint_priors.two_quantiles import with_second_quantile
from .joint_priors.whole import Source, WholePrior, key_of
from .specification import Specification
from .stating import Priors, prior_mapping, require_open_to_a_prior


def whole_prior(prior: object) -> WholePrior | None:
    """The prior on all of the lifetimes' parameters at once that this is, or holds."""
    if isinstance(prior, Mapping):
        return next((each for each in prior.values() if isinstance(each, WholePrior)), None)
    if isinstance(prior, str):
        return _typed_whole(prior)
    if callable(prior) and not lm.is_tensor(prior) and not isinstance(prior, type):
        return LogDensity(prior)
    return prior if isinstance(prior, WholePrior) else None


def _typed_whole(text: str) -> WholePrior | None:
    """Text that starts with a name is a paper's prior, unless arithmetic follows."""
    if re.fullmatch(r"jeffreys?('s?)?(\(\))?", text.strip().lower()):
        return Jeffreys()
    if HEADING.match(text):
        return LogDensity(text)
    named = re.match(r"\s*([^\W\d]\w*)\s*(\(|$)", text)
    is_a_call = named and (named[1].lower() in KINDS or not function_named(named[1]))
    is_assigned = re.search("[=~]", re.sub("`[^`]*`", "", text))
    return None if is_a_call or is_assigned or not text.strip() else LogDensity(text)


def single_priors(prior: Priors | None) -> dict[Any, Any]:
    """By name: those that are not on all the parameters at once."""
    if (whole := whole_prior(prior)) is None:
        return prior_mapping(prior)
    return {name: each for name, each in prior.items() if each is not whole} if isinstance(prior, Mapping) else {}


def imposed(
    family: Distribution,
    prior: Priors | None,
    fixed: Mapping[str, float] | None,
    more: Sequence[Part],
    rule: Regression | None,
    source: Source,
) -> Specification:
    """As `Specification.checked`, for a prior of any kind."""
    if prior is None and fixed is None and not more and rule is None:
        return _with_nothing_stated(family)
    others = (*(rule.parameters if rule else ()), *(each for part in more for each in part.family.parameters))
    names = tuple(dict.fromkeys([*family.names, *(each.name for each in others)]))
    stated = _by_target(single_priors(prior), names)
    by_group: dict[str, dict[Target, object]] = {}
    for target in [each for each in stated if isinstance(each, ParameterTarget) and each.at]:
        by_group.setdefault(target.name.partition(" at ")[0], {})[target] = stated.pop(target)
    features = [require_open_to_a_prior(each) for each in stated if not isinstance(each, ParameterTarget)]
    if len(features) > 2:
        raise DataError(BAD_PRIOR("At most two quantiles can have a prior. Put the others on parameters."))
    further = {target: stated.pop(target) for target in features[1:]}
    specification = Specification.checked(family, stated, fixed, more, rule)
    for name, priors in by_group.items():
        specification = with_group_priors(specification, name, priors)
    for feature, value in further.items():
        specification = with_second_quantile(specification, feature, value)
    if whole := whole_prior(prior):
        _require_alone(whole, prior, specification)
        specification = whole.imposed_on(specification, source)
    return specification


def _by_target(priors: Mapping[Any, Any], names: tuple[str, ...]) -> dict[Any, Any]:
    stated = {}
    for key, value in priors.items():
        if (target := as_target(key, names)) in stated:
            raise DataError(BAD_PRIOR(f"{target.name} has two priors, one of them as {quoted(key)}. Keep one."))
        stated[target] = value
    return stated


@lru_cache(maxsize=64)
def _with_nothing_stated(family: Distribution) -> Specification:
    """The commonest model. It holds no data, so all samples share it, with what it has worked out."""
    return Specification.checked(family)


def _require_alone(whole: WholePrior, prior: object, specification: Specification) -> None:
    keys = [key for key, each in prior.items() if each is whole] if isinstance(prior, Mapping) else []
    if any(slot.prior for slot in specification.independent[0].slots) or set(keys) - {key_of(specification)}:
        raise DataError(
            BAD_PRIOR(
                f"The prior {quoted(str(whole))} is on all the parameters at once. Give it by itself, and under no "
                "one parameter's name."
            )
        )
