"""Turn what a user states of a parameter, or of a target, into a prior that suits its range."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Union

from ...likelihoods import logmath as lm
from ...likelihoods.codes import WRONG_TYPE
from ...likelihoods.errors import DataError, quoted
from ...likelihoods.families.distribution import Distribution, Parameter
from ...likelihoods.notices import Spelled
from ..codes import BAD_PRIOR
from ..priors.defaults import AtTestEnd, at_test_end_of
from ..priors.distributions import Between, Flat, LogFlat, Normal, Prior, Uniform, cut, is_dependent
from ..priors.marginal import EarlierMarginal
from ..priors.prior_text import parse_paper_prior, parse_prior
from ..targets.at_a_time import Reliability
from ..targets.base import Measure
from ..targets.lives import Quantile
from ..targets.target import Target

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

PriorLike = Union[Prior, Between, str, "TensorVariable"]  # the last is a PyMC distribution
# By parameter or target; or the name of a paper's prior; or one on all the parameters at once.
_ByName = Mapping[str, PriorLike] | Mapping[Target, PriorLike] | Mapping[str | Target, PriorLike]
Priors = _ByName | str | Prior | Callable[..., Any]
TargetWithPrior = Quantile | Reliability  # each can `place` a parameter


def prior_mapping(prior: Priors | None) -> dict[Any, Any]:
    if prior is None:
        return {}
    if isinstance(prior, str):
        return dict(parse_paper_prior(prior))
    if isinstance(prior, EarlierMarginal):
        return {prior.name: prior}
    if hasattr(prior, "to_idata"):
        raise DataError(WRONG_TYPE("A fit is not itself a prior. Give fit.as_prior()."))
    if not isinstance(prior, Mapping):
        raise DataError(
            WRONG_TYPE(
                "prior must be ",
                Spelled("a dict such as {'k': lb.Gamma(2, 1)}", "a table such as {k = 'gamma(2, 1)'}"),
                f", not {quoted(prior)}.",
            )
        )
    return dict(prior)


def require_open_to_a_prior(target: Target) -> TargetWithPrior:
    if not (isinstance(target, Quantile) or (isinstance(target, Reliability) and target.time > 0)):
        raise DataError(
            BAD_PRIOR(f"A prior can be put on a parameter, a quantile(p) or a reliability(t), not on {target.name}.")
        )
    return target


def position_replaced_by(target: Target, family: Distribution, open_to_it: list[int]) -> int:
    """The parameter that a prior on this target decides, among those that are free and have no prior."""
    if family.ends:
        bound = family.names[min(family.ends)]
        raise DataError(BAD_PRIOR(f"{bound} rules out some values of {target.name}. Put the priors on the parameters."))
    if family.has_groups:
        raise DataError(BAD_PRIOR(f"{family.name} cannot take a prior on {target.name}. Put priors on its parameters."))
    positions = [position for position in open_to_it if position in family.placeable]
    if not positions:
        names = " or ".join(family.names[index] for index in family.placeable)
        raise DataError(
            BAD_PRIOR(
                f"A prior on {target.name} takes the place of the prior on "
                f"{names or 'a scale, which this family lacks'}. Give at most one such prior, and leave that parameter "
                "free and without a prior of its own."
            )
        )
    return family.scale_index if family.scale_index in positions else positions[0]


def stated_on_target(stated: object, target: Target) -> Prior:
    return _as_prior(stated, Parameter(target.name, upper=1.0 if target.measure is Measure.PROBABILITY else math.inf))


def stated_on_parameter(stated: object, parameter: Parameter, family: Distribution) -> Prior:
    if not isinstance(stated, AtTestEnd):
        return _as_prior(stated, parameter)
    # A default taken from another model says the same of this family's cumulative hazard.
    leaf = family.holder(family.names.index(parameter.name)).family if parameter.name in family.names else family
    if parameter.name not in (leaf.names[index] for index in leaf.placeable):
        raise DataError(BAD_PRIOR(f"The prior {stated} is for a scale, not for {parameter.name}. Give another."))
    return at_test_end_of(family, parameter.name, stated.end, stated.sigma)


def _as_prior(stated: Any, parameter: Parameter) -> Prior:
    lower, upper = parameter.lower, parameter.upper
    prior = parse_prior(stated) if isinstance(stated, str) else stated
    if isinstance(prior, Between):
        # The default limits keep the mean life finite; they are kept where they cut off next to nothing.
        prior = prior.as_prior(lower, upper)
        if parameter.tuning.limits and parameter.tuning.limits_between:
            least, most = parameter.tuning.limits
            if math.log(least or 1e-300) < prior.mu - 4 * prior.sigma and prior.mu + 4 * prior.sigma < math.log(most):
                lower, upper = least, most
    elif lm.is_tensor(prior):
        from ..priors.pymc_prior import PyMCPrior

        prior = PyMCPrior(prior)
    if not isinstance(prior, Prior):
        raise DataError(
            WRONG_TYPE(
                f"The prior on {parameter.name} must be one such as ",
                Spelled("lb.Gamma(2, 1)", "gamma(2, 1)", "gamma(2, 1)"),
                f", not {quoted(stated)}.",
            )
        )
    if isinstance(prior, Normal):
        prior = cut(prior, lower, upper)
    elif isinstance(prior, Flat):
        flat = cut(prior, lower, upper)
        prior = flat if flat.lower is None or flat.upper is None else Uniform(flat.lower, flat.upper)
    own_lower, own_upper = prior.support()
    below = not is_dependent(own_lower) and own_lower < lower
    above = not is_dependent(own_upper) and own_upper > upper
    if below or above:
        raise DataError(
            BAD_PRIOR(
                f"The prior {prior} reaches outside the range of {parameter.name}, ({lower:g}, {upper:g}). Choose one "
                "that stays inside it."
            )
        )
    if not parameter.logged and isinstance(prior, LogFlat):
        raise DataError(
            BAD_PRIOR(f"{parameter.name} can be negative, so 1/x is no prior for it. Use Flat, or a wide Normal.")
        )
    return prior
