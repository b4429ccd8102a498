"""Independent priors on one parameter's value in each group, as in `k at g=x` and `k at g=y`.

On the scale on which a formula adds, those values are linear in the intercept and the coefficients. The Jacobian is
then a constant, times the slopes of that scale.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....likelihoods import logmath as lm
from ....likelihoods.errors import DataError
from ....likelihoods.families.distribution import Parameter
from ....likelihoods.families.formulas import Point
from ....likelihoods.logmath import Value
from ...codes import BAD_PRIOR
from ...parts import Part
from ...priors.distributions import Prior
from ...priors.joint import Covered, Joint, log_density_anywhere
from ...targets.target import Target
from ..specification import Slot, Specification
from ..stating import stated_on_parameter


def _linked(parameter: Parameter, held: Value) -> Value:
    """A share on the logit scale, and any other parameter as it is held."""
    return held - lm.log1mexp(held) if parameter.upper == 1 else held


def _unlinked(parameter: Parameter, value: Value) -> Value:
    return -lm.softplus(-value) if parameter.upper == 1 else value


def _log_slope(parameter: Parameter, held: Value) -> Value:
    """Of the parameter in its linked value."""
    return held + lm.log1mexp(held) if parameter.upper == 1 else held if parameter.logged else 0.0


@dataclass(frozen=True)
class ByGroup(Joint):
    lifetimes: Part
    covered: tuple[int, ...]  # the parameter, then the coefficients that move it
    targets: tuple[Target, ...]
    priors: tuple[Prior, ...]
    blank: Point

    @property
    def positions(self) -> tuple[int, ...]:
        return self.covered

    @property
    def stated(self) -> dict[str, Prior]:
        return {target.name: prior for target, prior in self.on_targets.items()}

    @property
    def on_targets(self) -> dict[Target, Prior]:
        return dict(zip(self.targets, self.priors, strict=True))

    @property
    def proper(self) -> bool:
        return all(prior.proper for prior in self.priors)

    @property
    def has_hard_edges(self) -> bool:
        return any(prior.support() != (self._parameter.lower, self._parameter.upper) for prior in self.priors)

    @property
    def _parameter(self) -> Parameter:
        return self.lifetimes.family.parameters[self.covered[0]]

    def _values(self, u: Point) -> list[Value]:
        return [self.lifetimes.population(target.at).parameters_in(u)[self.covered[0]] for target in self.targets]

    def _given(self, u: Point) -> list[Prior]:
        parameters = (*self.lifetimes.family.parameters, *self.lifetimes.linear.parameters)
        needed = {name for prior in self.priors for name in prior.needs()}
        values = {each.name: each.natural(x) for each, x in zip(parameters, u, strict=False) if each.name in needed}
        return [prior.given(values) for prior in self.priors]

    def line_at(self, u: Point) -> tuple[np.ndarray, np.ndarray]:
        """The groups' linked values are offset + matrix @ (the linked parameter, the coefficients)."""
        steps, moved = np.eye(len(self.covered) + 1)[1:], list(u)
        for position, step in zip(self.covered, steps, strict=True):
            moved[position] = _unlinked(self._parameter, step) if position == self.covered[0] else step
        values = _linked(self._parameter, np.array(self._values(tuple(moved))))
        return values[:, 0], values[:, 1:] - values[:, :1]

    @cached_property
    def _line(self) -> tuple[np.ndarray, np.ndarray]:
        return self.line_at(self.blank)

    def log_formula(self, u: Point) -> Value:
        parameter = self._parameter
        total = np.linalg.slogdet(self._line[1])[1] - _log_slope(parameter, u[self.covered[0]])
        for prior, held in zip(self._given(u), self._values(u), strict=True):
            total = total + log_density_anywhere(prior, held, parameter.logged) + _log_slope(parameter, held)
        return total

    def draw(self, u: Point, size: int, rng: np.random.Generator) -> dict[int, np.ndarray]:
        parameter, (offset, matrix) = self._parameter, self._line
        held = np.hstack([prior.draw_held(rng, (size, 1), parameter.logged) for prior in self._given(u)])
        first, *coefficients = np.linalg.solve(matrix, (_linked(parameter, held) - offset).T)[:, :, None]
        return dict(zip(self.covered, [_unlinked(parameter, first), *coefficients], strict=True))


@lm.quietly
def with_group_priors(specification: Specification, name: str, stated: Mapping[Target, object]) -> Specification:
    """`stated` holds a prior for the parameter `name` at each of some conditions."""
    family, linear, lifetimes = specification.family, specification.linear, specification.parts[0]
    for target in stated:
        lifetimes.population(target.at)  # which refuses an unknown condition
    if name not in family.names or (position := family.names.index(name)) not in linear.moved:
        raise DataError(
            BAD_PRIOR(
                f"{name} is the same at every condition. Put the prior on {name} itself, or give it a formula such "
                f"as {name} ~ g."
            )
        )
    moving = [predictor for predictor in linear.predictors if position in linear.moved_by(predictor)]
    slopes = [at for each in moving for at in each.coefficients if specification.names[at] in specification.free]
    covered = (position, *slopes) if len(stated) > 1 else (position,)
    names = [specification.names[at] for at in covered]
    open_to_it = {slot.name for slot in specification.slots if slot.prior is None}
    if len(stated) != len(covered) or not open_to_it.issuperset(names):
        raise DataError(
            BAD_PRIOR(
                f"Priors on {name} at a condition take the place of those on {', '.join(names)}. Give one for each of "
                f"{len(covered)} conditions, and leave {'those' if len(names) > 1 else 'it'} free and without a prior."
            )
        )
    if position in family.ends or (slopes and len(stated) == 1):
        raise DataError(_unsupported(name, position in family.ends, len(slopes) + 1))
    priors = tuple(stated_on_parameter(each, family.parameters[position], family) for each in stated.values())
    factor = ByGroup(lifetimes, covered, tuple(stated), priors, specification.blank)
    _require_a_fixed_line(factor, specification, name)
    after = tuple(dict.fromkeys(needed for prior in priors for needed in prior.needs()))
    marks = [Covered.over(specification.parameters[at], after) for at in covered]
    slots = [Slot(at, each, mark, centred=True) for at, each, mark in zip(covered, names, marks, strict=True)]
    return specification.with_joint(factor, slots)


def _unsupported(name: str, is_an_end: bool, groups: int) -> str:
    if is_an_end:
        return BAD_PRIOR(f"{name} bounds the lifetimes, so it takes no prior at a condition. Put it on {name} itself.")
    return BAD_PRIOR(
        f"A prior on {name} at a condition needs one at each of {groups} conditions. For what you know of one alone, "
        "put a prior on a quantile or a reliability there."
    )


def _require_a_fixed_line(factor: ByGroup, specification: Specification, name: str) -> None:
    pairs = zip(specification.names, specification.blank, strict=True)
    elsewhere = tuple(x - 0.7 if each in specification.shown else x for each, x in pairs)
    here, there = (np.column_stack(factor.line_at(u)) for u in (specification.blank, elsewhere))
    if not np.allclose(here, there):
        raise DataError(
            BAD_PRIOR(f"Under this formula {name} also moves with another parameter. Write the formula as {name} ~.")
        )
    if np.linalg.cond(here[:, 1:]) > 1e10:
        raise DataError(
            BAD_PRIOR(f"The values of {name} at these conditions do not decide its coefficients. Choose others.")
        )
