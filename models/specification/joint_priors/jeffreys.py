"""Jeffreys's prior: the root of the determinant of the free parameters' expected information, under the test's design.

Where the free parameters only shift and stretch log time, or multiply the hazard, that is a constant for a test that
stops at a failure. For a Type-I test it is a function of one number, the cumulative hazard at the end. Both forms run
in PyMC. Anywhere else the information is integrated at each point.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ....likelihoods import logmath as lm
from ....likelihoods.codes import NEEDS_DESIGN, NOT_SUPPORTED
from ....likelihoods.combining import pieces_of
from ....likelihoods.designs import makers
from ....likelihoods.designs.base import Procedure
from ....likelihoods.designs.combined import CombinedTest
from ....likelihoods.designs.inspection import InspectedTest
from ....likelihoods.designs.middle import MiddleTest
from ....likelihoods.designs.progressive import BinomialTest, ProgressiveTest
from ....likelihoods.designs.stopping import StoppedTest
from ....likelihoods.designs.timed import TimedTest
from ....likelihoods.designs.truncated import TruncatedTest
from ....likelihoods.errors import DataError, EstimateError
from ....likelihoods.families.distribution import Distribution
from ....likelihoods.families.formulas import Point
from ....likelihoods.logmath import Value
from ....likelihoods.notices import Spelled
from ....likelihoods.observations import Observations
from ...codes import BAD_PRIOR
from ...coordinates.anchors import LinearAnchor
from ...priors.curve import Curve
from ...priors.distributions import LogFlat, Prior
from ...priors.joint import Joint
from ..specification import Specification
from .information import log_root_determinant
from .whole import Source, WholePrior, covered_slots, key_of

_BY_RANK = ProgressiveTest | BinomialTest
_WITH_INFORMATION = _BY_RANK | TimedTest | StoppedTest | InspectedTest | MiddleTest | TruncatedTest
_LEVELS = Curve(centre=0.5, width=1.0, first=-200.0, last=4.0)  # by the last, every unit has failed
_INSTEAD = Spelled(
    "lb.LogFlat() for each positive parameter and lb.Flat() for any other",
    "--prior NAME=logflat for each positive parameter and NAME=flat for any other",
    "a line NAME = logflat for each positive parameter and NAME = flat for any other",
)


@dataclass(frozen=True, repr=False)
class Jeffreys(WholePrior):
    """Once it is imposed on a model, it also says for which design."""

    designs: str = ""
    is_assumed: bool = False  # whether that was read from the rows, since the sample has none

    def imposed_on(self, specification: Specification, source: Source) -> Specification:
        if specification.rule:
            raise _refusal("the model has a formula")
        designs, is_assumed = _designs_of(source)
        family, slots, first = specification.family, covered_slots(specification), designs[0]
        _require_information(family, designs)
        free, blank = tuple(slot.position for slot in slots), specification.blank[: len(family.names)]
        shown = Jeffreys(" and ".join(dict.fromkeys(map(repr, designs))), is_assumed)
        common = (key_of(specification), shown, family, free)
        only_moves = free[0] in family.placeable if len(free) == 1 else family.location_scale
        if only_moves and all(isinstance(each, _BY_RANK) for each in designs):
            if len(free) == 1 and (family.parameters[free[0]].lower, family.parameters[free[0]].upper) == (0, math.inf):
                return specification.with_joint(_InTheSlot(*common), [slots[0]._replace(prior=LogFlat())])
            return specification.with_joint(_Invariant(*common), slots)
        if only_moves and set(designs) == {first} and isinstance(first, TimedTest) and first.rule == "type1":
            factor = _TypeOne(*common, first.set_times[0], _type1_curve(family, blank, free))
            return specification.with_joint(factor, slots)
        if isinstance(source, Observations):
            _require_enough_failures(source, specification)
        return specification.with_joint(_Numerical(*common, designs), slots)

    def __repr__(self) -> str:
        return "Jeffreys's prior" + (f", for an assumed design ({self.designs})" if self.is_assumed else "")


@dataclass(frozen=True)
class _Factor(Joint):
    key: str
    shown: Jeffreys
    family: Distribution
    free: tuple[int, ...]

    @property
    def positions(self) -> tuple[int, ...]:
        return self.free

    @property
    def stated(self) -> dict[str, Prior]:
        return {self.key: self.shown}

    def _log_stretch(self, u: Point) -> Value:
        """Of the free parameters in their values as held, which is how the information has them."""
        return sum(u[position] for position in self.free if self.family.parameters[position].logged)


class _InTheSlot(_Factor):
    """It is 1/x, and is left to the slot's own prior, which a closed form can take."""

    @property
    def is_constant(self) -> bool:
        return True

    def log_formula(self, u: Point) -> Value:
        return 0.0


class _Invariant(_Factor):
    def log_formula(self, u: Point) -> Value:
        total = 0.0 * u[self.free[0]] - self._log_stretch(u)
        if len(self.free) == 1:
            return total
        assert self.family.anchored_index is not None
        location = LinearAnchor(self.family, self.family.anchored_index)  # which counts in units of the scale
        return total - location.line(0.0, u[: len(self.family.names)])[1]


@dataclass(frozen=True)
class _TypeOne(_Invariant):
    end: float
    by_level: Curve

    def log_formula(self, u: Point) -> Value:
        level = self.family.law.log_cumulative_hazard(np.log(self.end), *u[: len(self.family.names)])
        return super().log_formula(u) + self.by_level(lm.minimum(level, self.by_level.last))


@dataclass(frozen=True)
class _Numerical(_Factor):
    designs: tuple[Procedure, ...]

    @property
    def is_numerical(self) -> bool:
        return True

    def log_formula(self, u: Point) -> Value:
        if any(map(lm.is_tensor, u)):
            raise EstimateError(
                NOT_SUPPORTED(
                    "For this family and design Jeffreys's prior is a numerical integral, which PyMC cannot follow. "
                    "Use quadrature or importance."
                )
            )
        own = u[: len(self.family.names)]
        return log_root_determinant(self.designs, self.family, own, self.free) - self._log_stretch(u)


@lru_cache(maxsize=32)
@lm.quietly
def _type1_curve(family: Distribution, blank: Point, free: tuple[int, ...]) -> Curve:
    """The information is in proportion to n, so one unit that is watched to a time of 1 serves every such test."""
    placed, u = free[0] if len(free) == 1 else family.placeable[0], list(blank)
    u[placed] = family.place(placed, 0.0, _LEVELS.nodes, blank)
    values = log_root_determinant([makers.type1(1, 1.0)], family, tuple(u), free)
    if not np.isfinite(values).all():
        raise _refusal(f"the information of {family.name} cannot be computed where hardly any unit fails")
    return replace(_LEVELS, values=tuple(values))


def _designs_of(source: Source) -> tuple[tuple[Procedure, ...], bool]:
    """Those of the tests that were combined, and whether any had to be assumed."""
    if isinstance(source, Observations):
        pieces = pieces_of(source)
        return tuple(each.design or _evident_design(each) for each in pieces), any(not each.design for each in pieces)
    if source is None:
        raise DataError(
            BAD_PRIOR(
                "Jeffreys's prior is set by a test, and may be improper, so it says nothing before there are data."
            )
        )
    return tuple(filter(None, source.pieces)) if isinstance(source, CombinedTest) else (source,), False


def _evident_design(sample: Observations) -> Procedure:
    """Complete; or Type-II or Type-I, where all survivors left together, at the last failure or after it."""
    left_at, failures = np.unique(sample.lower[(sample.upper == np.inf) & (sample.count > 0)]), sample.failures
    if set(sample.kinds) <= {"exact", "right"} and len(left_at) <= 1:
        last = sample.upper[sample.upper < np.inf].max(initial=0.0)
        if not len(left_at) or left_at[0] == last:
            return makers.type2(sample.units, failures)
        if left_at[0] > last:
            return makers.type1(sample.units, float(left_at[0]))
    raise DataError(
        NEEDS_DESIGN(
            "Jeffreys's prior depends on the test's design, and these rows do not say when each unit would have been "
            "withdrawn or inspected. ",
            Spelled(
                "Make the sample from its plan, as with Sample.progressive or Sample.progressive_interval",
                "Give the plan, as with --removed",
                "Give the plan, as with “Removed” under Data",
            ),
            "; or use ",
            _INSTEAD,
            ".",
        )
    )


def _refusal(reason: str) -> DataError:
    return DataError(
        NOT_SUPPORTED(f"Jeffreys's prior is not offered here: {reason}. Use ", _INSTEAD, ", or the default.")
    )


def _require_information(family: Distribution, designs: tuple[Procedure, ...]) -> None:
    if family.ends:
        raise _refusal(f"{family.names[min(family.ends)]} bounds the lifetimes, so the information may be infinite")
    if family.has_rival_groups:
        raise DataError(NOT_SUPPORTED("Jeffreys's prior leaves a mixture's posterior improper. Use proper priors."))
    for design in designs:
        if not isinstance(design, _WITH_INFORMATION) or (isinstance(design, MiddleTest) and family.causes):
            raise _refusal(f"no expected information is computed for this design ({design})")
        plan = design.stopping if isinstance(design, TimedTest) else design
        is_cut_short = isinstance(plan, StoppedTest) and plan.end and not plan.min_failures
        if family.law.final_level and not (is_cut_short or isinstance(plan, InspectedTest | TruncatedTest)):
            raise _refusal(f"under {family.name} some units never fail, so this test might never have ended")


def _require_enough_failures(sample: Observations, specification: Specification) -> None:
    """With fewer, the posterior may be improper only at spreads so small that the information cannot be found."""
    if specification.family.causes and sample.failures_from(""):
        raise _refusal("some failures have no known cause, and the design does not say how often that happens")
    needed, failed = len(specification.independent[0].shown), sample.failures_by_row > 0
    if len(np.unique(sample.upper[failed])) < needed:
        raise DataError(
            NOT_SUPPORTED(
                f"With failures at fewer than {needed} different times, the posterior under Jeffreys's prior may be "
                "improper. Use a proper prior, or the default."
            )
        )
