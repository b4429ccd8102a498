"""The distributions of hyper-parameters that an E-Bayes estimate averages over."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ...likelihoods.codes import MISSING_INPUT, NAME_CLASH, TOO_LARGE
from ...likelihoods.errors import DataError, quoted, unknown
from ...likelihoods.notices import Spelled
from ..codes import BAD_PRIOR, NEEDS_PRIOR
from ..priors.distributions import Beta, Uniform, is_dependent
from ..spelling import numbers, spell, split_call
from ..targets.target import as_target
from .specification import Specification

_SHAPES = {"uniform": (1.0, 1.0), "decreasing": (1.0, 2.0), "increasing": (2.0, 1.0)}  # Han (2009)'s three, as betas
_EXAMPLE = "uniform(0, 4), decreasing(0, 4), increasing(0, 4) or beta(2, 3)"
_HOW = Spelled(
    "such as hyper={'rate.shape': 'uniform(0, 1)', 'rate.rate': 'decreasing(0, 4)'} for a Gamma prior on rate",
    "such as --hyper 'rate.shape=uniform(0,1)' --hyper 'rate.rate=decreasing(0,4)' for a Gamma prior on rate",
)
_MOST = 6


@dataclass(frozen=True)
class HyperPrior:
    """A beta distribution, stretched over a range, for one number in one parameter's prior."""

    parameter: str
    number: str
    a: float
    b: float
    lower: float
    upper: float

    @property
    def name(self) -> str:
        return f"{self.parameter}.{self.number}"

    def rule(self, order: int) -> tuple[np.ndarray, np.ndarray]:
        """Gauss-Jacobi nodes, and weights that add up to 1."""
        x, weights = special.roots_jacobi(order, self.b - 1, self.a - 1)
        return self.at((x + 1) / 2), weights / weights.sum()

    def at(self, share: Any) -> Any:
        return self.lower + share * (self.upper - self.lower)

    def __str__(self) -> str:
        ends = f"{spell(self.lower)}, {spell(self.upper)}"
        for kind, shapes in _SHAPES.items():
            if shapes == (self.a, self.b):
                return f"{kind}({ends})"
        return f"beta({spell(self.a)}, {spell(self.b)}, {ends})"


def parse_hyperpriors(given: object) -> list[HyperPrior]:
    if not isinstance(given, Mapping) or not (pairs := list(_flattened(given))):
        raise DataError(MISSING_INPUT("e_bayes needs the distribution of at least one hyper-parameter, ", _HOW, "."))
    if len(pairs) > _MOST or len(dict(pairs)) < len(pairs):
        raise DataError(TOO_LARGE(f"e_bayes averages over up to {_MOST} hyper-parameters, each given once."))
    return [_parsed(name, stated) for name, stated in pairs]


def _flattened(given: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads rate.shape = ... as a table within a table."""
    for key, value in given.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}".strip(), value


def _parsed(name: str, stated: object) -> HyperPrior:
    parameter, _, number = name.rpartition(".")
    if not parameter:
        raise DataError(BAD_PRIOR(f"{quoted(name)} must name a parameter and one number of its prior, ", _HOW, "."))
    if isinstance(stated, Uniform | Beta) and not stated.needs():
        stated = f"{type(stated).__name__}({', '.join(map(spell, stated.hypers().values()))})"
    if not isinstance(stated, str):
        raise DataError(BAD_PRIOR(f"The distribution of {name} must be one such as {_EXAMPLE}, not {quoted(stated)}."))
    kind, arguments = split_call(stated, "hyper-parameter's distribution", _EXAMPLE)
    if (kind := kind.lower()) in _SHAPES:
        a, b, lower, upper = *_SHAPES[kind], *numbers(arguments, 2, stated, f"{kind}(0, 4)")
    elif kind == "beta":
        whole = [*arguments, "0", "1"] if len(arguments) == 2 else arguments
        a, b, lower, upper = numbers(whole, 4, stated, "beta(2, 3, 0, 4); the last two, its range, may be left out")
    else:
        raise unknown("distribution of a hyper-parameter", kind, (*_SHAPES, "beta"))
    if not (lower < upper and 0 < min(a, b) <= max(a, b) <= 500):
        raise DataError(
            BAD_PRIOR(f"In {quoted(stated)}, the range must rise, and a beta's shapes lie between 0 and 500.")
        )
    return HyperPrior(parameter, number, a, b, lower, upper)


def hyperpriors_of(specification: Specification, given: object) -> list[HyperPrior]:
    """Checked against the stated priors, and under their names: one stated for B10 is that of quantile(0.1)."""
    if specification.joints:
        raise DataError(NEEDS_PRIOR("e_bayes needs a prior on each parameter by itself, such as gamma(1, 1)."))
    hyperpriors = [_renamed(each, specification.names) for each in parse_hyperpriors(given)]
    if len({each.name for each in hyperpriors}) < len(hyperpriors):
        raise DataError(NAME_CLASH("One hyper-parameter is given under two names. Give each once."))
    _require_in(specification, hyperpriors)
    return hyperpriors


def _renamed(hyperprior: HyperPrior, names: tuple[str, ...]) -> HyperPrior:
    try:
        return replace(hyperprior, parameter=as_target(hyperprior.parameter, names).name)
    except DataError:  # it is then refused, with the list of the stated priors
        return hyperprior


def _require_in(specification: Specification, hyperpriors: Sequence[HyperPrior]) -> None:
    stated = {slot.name: slot.prior for slot in specification.slots if slot.prior}
    for each in hyperpriors:
        if (prior := stated.get(each.parameter)) is None:
            raise DataError(
                NEEDS_PRIOR(
                    f"{quoted(each.name)} needs a stated prior on {quoted(each.parameter)}, such as gamma(1, 1). "
                    f"Priors are stated for: {', '.join(stated) or 'none'}."
                )
            )
        known = {name: value for name, value in prior.hypers().items() if name not in ("lower", "upper")}
        if each.number not in known:
            raise unknown(f"hyper-parameter of {prior}:", each.number, known or ["none, so choose another prior"])
        if is_dependent(known[each.number]):
            raise DataError(
                BAD_PRIOR(f"{each.name} depends on another parameter, so it cannot be averaged over. Give a number.")
            )
        if each.number in prior.positive_hypers and each.lower < 0:
            raise DataError(
                BAD_PRIOR(f"{each.name} must be positive, but {each} is not. Start its range at 0 or above.")
            )


def with_values(
    specification: Specification, hyperpriors: Sequence[HyperPrior], values: Sequence[float]
) -> Specification:
    slots = list(specification.slots)
    for each, value in zip(hyperpriors, values, strict=True):
        for index, slot in enumerate(slots):
            if slot.prior and slot.name == each.parameter:
                slots[index] = slot._replace(prior=slot.prior.updated(**{each.number: float(value)}))
    return replace(specification, slots=tuple(slots))
