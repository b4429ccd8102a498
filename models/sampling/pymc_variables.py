"""A prior as a PyMC variable.

Each variable is the parameter itself with its own density. A change of coordinates is a PyMC transform, whose
Jacobian `pm.find_MAP` leaves out and the samplers put in.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms

from ...likelihoods.codes import CONFLICTING_INPUT, NOT_SUPPORTED
from ...likelihoods.errors import DataError, EstimateError
from ...likelihoods.families.formulas import Point
from ...likelihoods.logmath import Value
from ..coordinates.anchors import Anchor
from ..coordinates.ends import MovingRange, clipped
from ..coordinates.support import Support
from ..priors.defaults import AtTestEnd
from ..priors.distributions import Beta, Gamma, LogNormal, Normal, Prior, Uniform
from ..priors.hazard_change import ByScore, HazardChange
from ..specification.specification import Specification

_NATIVE = {Gamma: pm.Gamma, Beta: pm.Beta, Uniform: pm.Uniform, Normal: pm.Normal, LogNormal: pm.LogNormal}


class Anchoring(NamedTuple):
    anchor: Anchor
    log_time: Value
    in_use: Value  # 1 or 0. It is data, so that one compiled model serves both sets of coordinates.


@dataclass(frozen=True, repr=False)
class Within(Prior):
    """The prior on an end, over just the range that the data allow. Its density and its draws are unchanged."""

    inner: Prior
    sign: int
    limit: Value

    def __post_init__(self) -> None:
        pass

    def hypers(self) -> dict[str, Value]:
        return {**self.inner.hypers(), "limit": self.limit}

    def updated(self, **hypers: Value) -> Self:
        limit = hypers.pop("limit", self.limit)
        return type(self)(self.inner.updated(**hypers), self.sign, limit)

    def support(self) -> tuple[Value, Value]:
        return clipped(Support(*self.inner.support(), True), self.sign, self.limit)[:2]

    def log_density(self, x: Value, log_x: Value) -> Value:
        return self.inner.log_density(x, log_x)

    def draw(self, rng: np.random.Generator, size: Any) -> np.ndarray:
        return self.inner.draw(rng, size)


def moving_end_variable(name: str, prior: Prior, log_bounds: Value, sign: int) -> Value:
    """An end whose range moves with the coefficients. Its coordinate is the variable, since no formula inverts it."""
    held, log_slope = MovingRange(log_bounds, sign, Support(*prior.support(), True)).decode(
        pm.Flat(f"{name}_coordinate")
    )
    pm.Potential(f"{name}_prior", prior.log_density_held(held, True) + log_slope)
    return pm.Deterministic(name, pt.exp(held))


class _Inputs(NamedTuple):
    """What a variable depends on. PyMC hands these back as the last of a flat list of arguments."""

    prior: Prior
    u: Point  # empty unless the prior or the anchor needs the other parameters
    anchoring: Anchoring | None

    line: tuple[Value, ...] = ()  # from a regression's working parameter to the literal one: offset and log slope

    def flat(self) -> list[Value]:
        values = [*self.prior.hypers().values(), *self.u, *self.line, *(self.anchoring or ())[1:]]
        return [pt.as_tensor(value, dtype="float64") for value in values]

    def rebuilt(self, arguments: tuple[Value, ...]) -> "_Inputs":
        keys = list(self.prior.hypers())
        count = len(keys) + len(self.u) + len(self.line) + (2 if self.anchoring else 0)
        values = iter(arguments[len(arguments) - count :])
        prior = self.prior.updated(**{key: next(values) for key in keys})
        u, line = tuple(next(values) for _ in self.u), tuple(next(values) for _ in self.line)
        if isinstance(prior, AtTestEnd):
            prior = prior.updated(others=u)
        return _Inputs(prior, u, self.anchoring and Anchoring(self.anchoring.anchor, *values), line)


class _Anchored(transforms.Transform):
    """From the coordinate through the anchor, if there is one, and then along the line, if there is one."""

    name = "anchored"
    ndim_supp = 0

    def __init__(self, inputs: _Inputs, logged: bool) -> None:
        self.inputs, self.logged = inputs, logged

    def _decode(self, z: Value, arguments: tuple[Value, ...]) -> tuple[Value, Value]:
        _, u, anchoring, line = self.inputs.rebuilt(arguments)
        held, log_slope = z, 0.0 * z
        if anchoring:
            in_use = anchoring.in_use
            held, log_slope = anchoring.anchor.decode(in_use * z, anchoring.log_time, u)
            held, log_slope = in_use * held + (1 - in_use) * z, in_use * log_slope
        if line:
            held, log_slope = line[0] + pt.exp(line[1]) * held, log_slope + line[1]
        return held, log_slope

    def backward(self, value: Value, *arguments: Value) -> Value:
        held = self._decode(value, arguments)[0]
        return pt.exp(held) if self.logged else held

    def forward(self, value: Value, *arguments: Value) -> Value:
        _, u, anchoring, line = self.inputs.rebuilt(arguments)
        held = pt.log(value) if self.logged else value
        if line:
            held = (held - line[0]) * pt.exp(-line[1])
        if anchoring:
            return pt.where(anchoring.in_use, anchoring.anchor.encode(held, anchoring.log_time, u), held)
        return held

    def log_jac_det(self, value: Value, *arguments: Value) -> Value:
        held, log_slope = self._decode(value, arguments)
        return log_slope + held if self.logged else log_slope


class _Scored(transforms.Transform):
    """From the score of a prior that has one."""

    name = "score"
    ndim_supp = 0

    def __init__(self, inputs: _Inputs) -> None:
        self.inputs = inputs

    def _range(self, arguments: tuple[Value, ...]) -> ByScore:
        prior = self.inputs.rebuilt(arguments).prior
        assert isinstance(prior, HazardChange)
        return ByScore(prior)

    def backward(self, value: Value, *arguments: Value) -> Value:
        return pt.exp(self._range(arguments).decode(value)[0])

    def forward(self, value: Value, *arguments: Value) -> Value:
        return self._range(arguments).encode(pt.log(value))

    def log_jac_det(self, value: Value, *arguments: Value) -> Value:
        return self._range(arguments).decode(value)[1]


def prior_variable(
    name: str, prior: Prior, logged: bool, u: Point, anchoring: Anchoring | None, line: tuple[Value, Value] | None
) -> Value:
    """Add the variable to the model in context. Its transformed value is the posterior's own coordinate."""
    hypers = prior.hypers()
    line = line if Support(*prior.support(), logged).is_plain else None
    if anchoring is None and line is None and type(prior) in _NATIVE and len(hypers) == 2:
        return _NATIVE[type(prior)](name, *hypers.values())
    inputs = _Inputs(prior, u if anchoring or isinstance(prior, AtTestEnd) else (), anchoring, line or ())

    def support(arguments: tuple[Value, ...]) -> Support:
        return Support(*inputs.rebuilt(arguments).prior.support(), logged)

    def ends(*arguments: Value) -> tuple[Value, Value]:
        found = support(arguments)
        return found.lower if found.has_lower else None, found.upper if found.has_upper else None

    def inside(variable: Value, size: Value, *arguments: Value) -> Value:
        if isinstance(transform, _Anchored | _Scored):
            return transform.backward(np.float64(0), *arguments)
        if isinstance(prior, AtTestEnd):
            given = inputs.rebuilt(arguments).prior
            assert isinstance(given, AtTestEnd)
            held = pt.log(given.end) * given.family.time_power(given.position, given.others)
            return pt.exp(held) if logged else held
        return pt.as_tensor(support(arguments)._replace(logged=False).decode(np.float64(0))[0])

    def draw(*arguments: Any, rng: Any = None, size: Any = None) -> np.ndarray:
        return inputs.rebuilt(arguments).prior.draw(rng, size)

    flat = inputs.flat()
    transform: transforms.Transform | None
    if isinstance(prior, HazardChange):
        transform = _Scored(inputs)
    elif anchoring or line:
        transform = _Anchored(inputs, logged)
    elif support(tuple(flat)).is_plain:
        transform = transforms.log if logged else None
    else:
        transform = transforms.Interval(bounds_fn=ends)
    return pm.CustomDist(
        name,
        *flat,
        logp=lambda x, *arguments: inputs.rebuilt(arguments).prior.log_density(x, pt.log(x)),
        random=draw,
        support_point=inside,
        default_transform=transform,
    )


def joint_potentials(specification: Specification, u: Point, supplied: Collection[str]) -> None:
    """Add the formula of each joint factor of the prior to the model in context."""
    for index, joint in enumerate(specification.joints):
        if taken := [specification.names[at] for at in joint.positions if specification.names[at] in supplied]:
            words = f"{taken[0]} has a joint prior with other parameters, so no variable can stand for it. Drop one."
            raise DataError(CONFLICTING_INPUT(words))
        try:
            pm.Potential(f"joint_prior_{index}", pt.as_tensor(joint.log_formula(u), dtype="float64"))
        except NotImplementedError as error:
            raise EstimateError(NOT_SUPPORTED(f"NUTS cannot take this prior: {error}. Use quadrature.")) from None
