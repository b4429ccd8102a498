"""Priors on two quantiles at once, such as B10 and B50.

One takes the place of the scale's prior, as a lone quantile's does. Given that quantile, the other is a monotone
function of the shape, so its density carries over to the shape. The two are independent, except that only pairs that
the family can have are kept: in particular, the later quantile is the larger.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....likelihoods import logmath as lm
from ....likelihoods.errors import DataError
from ....likelihoods.families.formulas import Point
from ....likelihoods.logmath import Value
from ...codes import BAD_PRIOR
from ...parts import Part
from ...priors.distributions import Prior
from ...priors.joint import Covered, Joint, log_density_anywhere
from ...targets.lives import Quantile
from ...targets.target import Target
from ..specification import Slot, Specification
from ..stating import stated_on_target

_STEP = 1e-3  # in the shape as held, for a derivative of the fourth order
_LEAST_IN_ORDER = 0.01  # the chance that the two priors put the quantiles in their right order


@dataclass(frozen=True)
class TwoQuantiles(Joint):
    lifetimes: Part
    shape: int
    scale: int
    first: Quantile  # which has the scale's slot
    first_prior: Prior
    second: Quantile
    second_prior: Prior

    @property
    def positions(self) -> tuple[int, ...]:
        return self.shape, self.scale

    @property
    def stated(self) -> dict[str, Prior]:
        return {target.name: prior for target, prior in self.on_targets.items()}

    @property
    def on_targets(self) -> dict[Target, Prior]:
        pairs = [(self.first, self.first_prior), (self.second, self.second_prior)]
        return dict(pairs if self.first.share < self.second.share else reversed(pairs))

    @property
    def proper(self) -> bool:
        """Only a log-location-scale family has every pair that is in order, and so a known constant."""
        is_plain = self.lifetimes.family.location_scale and self.lifetimes.rule is None
        return is_plain and self.first_prior.proper and self.second_prior.proper

    @property
    def has_hard_edges(self) -> bool:
        return self.second_prior.support() != (0, np.inf)

    def log_formula(self, u: Point) -> Value:
        family, parameters_in = self.lifetimes.population(self.first.at)
        own = parameters_in(u)
        log_first, log_second = self.first.log_life(family.law, own), self.second.log_life(family.law, own)
        slope = log_second - log_first if family.location_scale else self.slope(own, log_first)
        density = log_density_anywhere(self.second_prior, log_second, True) + log_second + lm.log(lm.absolute(slope))
        per_shape = own[self.shape] if family.parameters[self.shape].logged else 0.0
        return density - per_shape - (np.log(self.chance_in_order) if self.proper else 0.0)

    def slope(self, own: Point, log_first: Value) -> Value:
        """Of the log of the second quantile in the shape as held, while the first stays where it is."""
        law = self.lifetimes.family.law
        moved = (self._with(own, own[self.shape] + k * _STEP, log_first) for k in (-2, -1, 1, 2))
        a, b, c, d = (self.second.log_life(law, each) for each in moved)
        return (8 * (c - b) - (d - a)) / (12 * _STEP)

    def _with(self, own: Point, shape: Value, log_first: Value) -> Point:
        values = list(own)
        values[self.shape] = shape
        values[self.scale] = self.lifetimes.family.place(self.scale, *self.first.place(log_first), tuple(values))
        return tuple(values)

    def _log_gap(self, log_first: Value, log_second: Value) -> Value:
        return (log_second - log_first) * np.sign(self.second.share - self.first.share)

    @cached_property
    @lm.quietly
    def chance_in_order(self) -> float:
        """Under the two priors, taken as independent."""
        rng, pair = np.random.default_rng(0), (self.first_prior, self.second_prior)
        first, second = (np.quantile(each.draw_held(rng, 2000, True), np.linspace(0, 1, 101)) for each in pair)
        # Cells that are fine wherever either prior has mass, and that reach far beyond the draws.
        marks = np.concatenate([first, second, *(x[[0, -1]] + np.ptp(x) * np.array([-1, 1]) for x in (first, second))])
        ends = np.log([end for each in pair for end in each.support() if 0 < end < np.inf])
        marks = np.union1d(marks, ends)
        edges = np.interp(np.linspace(0, len(marks) - 1, 200 * (len(marks) - 1) + 1), np.arange(len(marks)), marks)
        x = (edges[1:] + edges[:-1]) / 2
        masses = [np.exp(log_density_anywhere(each, x, True) + x) * np.diff(edges) for each in pair]
        earlier, later = (mass / mass.sum() for mass in masses[:: 1 if self.first.share < self.second.share else -1])
        return float(later @ (np.cumsum(earlier) - earlier / 2))

    def draw(self, u: Point, size: int, rng: np.random.Generator) -> dict[int, np.ndarray]:
        family, tries = self.lifetimes.family, int((2 * size + 100) / self.chance_in_order)
        first, second = (each.draw_held(rng, tries, True) for each in (self.first_prior, self.second_prior))
        kept = np.flatnonzero(self._log_gap(first, second) > 0)[:size, None]
        unit_gap = self._log_gap(*(each.log_life(family.law, (0.0, 0.0)) for each in (self.first, self.second)))
        shape = -np.log(self._log_gap(first, second)[kept] / unit_gap) / family.parameters[self.shape].sharpness
        return dict(enumerate(self._with((0.0, 0.0), shape, first[kept])))


@lm.quietly
def with_second_quantile(specification: Specification, target: Target, stated: object) -> Specification:
    """The model already has a prior on the first."""
    placed = next(slot for slot in specification.slots if slot.target)
    first, family, second_prior = placed.target, specification.family, stated_on_target(stated, target)
    assert first is not None and placed.prior is not None
    names = f"{first.name} and {target.name}"
    if not (isinstance(first, Quantile) and isinstance(target, Quantile) and first.at == target.at):
        raise DataError(
            BAD_PRIOR(
                f"{names} cannot both have a prior. Give at most one such prior, or one on each of two quantiles of "
                "the same population, such as B10 and B50."
            )
        )
    if placed.prior.needs() or second_prior.needs():
        raise DataError(BAD_PRIOR(f"The priors on {names} cannot depend on a parameter. Give them plain numbers."))
    shape, first_prior = _shape_for(specification, names), placed.prior
    if first_prior.support() == (0, np.inf) != second_prior.support():  # only a slot's coordinate keeps to limits
        first, first_prior, target, second_prior = target, second_prior, first, first_prior
        placed = Slot(placed.position, first.name, first_prior, first)
    factor = TwoQuantiles(specification.parts[0], shape, placed.position, first, first_prior, target, second_prior)
    _require_one_shape_for_each_pair(factor, specification, names)
    if first_prior.proper and second_prior.proper and factor.chance_in_order < _LEAST_IN_ORDER:
        raise DataError(
            BAD_PRIOR(f"The priors on {names} put the earlier quantile after the later. Check that none is swapped.")
        )
    slot = Slot(shape, family.names[shape], Covered.over(family.parameters[shape]))
    return specification.with_joint(factor, [slot, placed])


def _shape_for(specification: Specification, names: str) -> int:
    family, moved = specification.family, specification.linear.moved
    free = [slot.position for slot in specification.slots if slot.prior is None and slot.name in family.names]
    free = [position for position in free if position not in moved]
    if len(free) != 1 or family.components:
        raise DataError(
            BAD_PRIOR(
                f"Priors on {names} take the place of those on a scale and on one shape. Leave just two parameters of "
                "a plain family free and without priors, and that shape without a formula; or give at most one such "
                "prior."
            )
        )
    return free[0]


def _require_one_shape_for_each_pair(factor: TwoQuantiles, specification: Specification, names: str) -> None:
    family, parameters_in = factor.lifetimes.population(factor.first.at)
    if family.location_scale:
        return
    parameter = family.parameters[factor.shape]
    own = list(parameters_in(specification.blank))
    own[factor.shape] = np.linspace(-2.0, 3.0, 41) + parameter.typical
    log_firsts = np.linspace(-3.0, 9.0, 13)[:, None]
    slopes = factor.slope(tuple(own), log_firsts) if family is specification.family else np.array([[-1.0, 1.0]])
    rises, falls = (slopes > 1e-6).any(axis=1), (slopes < -1e-6).any(axis=1)
    if (rises & falls).any() or not (rises | falls).any():
        raise DataError(
            BAD_PRIOR(
                f"In this model {names} do not decide {parameter.name}. Put a prior on {parameter.name} and on one "
                "of them."
            )
        )
