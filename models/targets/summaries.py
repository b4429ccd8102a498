"""The standard deviation of the lifetimes, their entropy, and the mean residual life."""

import math
from dataclasses import replace

import numpy as np

from ...likelihoods import checks
from ...likelihoods.codes import BAD_VALUE
from ...likelihoods.errors import DataError, quoted
from ...likelihoods.families.formulas import Formula, Formulas, Point
from ...likelihoods.logmath import Value, quietly
from ..coordinates.support import Support
from ..fixed_ends import require_alive_at
from ..spelling import spell
from .at_a_time import AtATime
from .base import Measure, Scope, Target, TimeInWords, Words
from .features import Feature
from .lives import ever_failing
from .quantities import POSITIVE, Quantity, in_support, remembering


class Summary(Feature):
    """It takes in every unit's life, so it does not exist if some never fail."""

    def formula(self, law: Formulas) -> Formula:
        """Of its value as held: its logarithm, if it is a time."""
        raise NotImplementedError

    def bind(self, scope: Scope) -> Quantity:
        law, _, own = lives = self.lives_in(scope)
        formula, final_level = self.formula(law), law.final_level

        @quietly
        def held(u: Point) -> Value:
            values = own(u)
            if not final_level:
                return formula(*values)
            values = tuple(np.broadcast_arrays(*values))
            found, all_fail = np.full(values[0].shape, np.inf), final_level(*values) == np.inf
            found[all_fail] = formula(*(each[all_fail] for each in values))
            return found

        support = POSITIVE if self.measure is Measure.TIME else Support(-math.inf, math.inf, False)
        return replace(in_support(self, remembering(held), support), ever_failing=ever_failing(lives, scope))


class StandardDeviation(Summary):
    measure, is_magnitude = Measure.TIME, True

    def formula(self, law: Formulas) -> Formula:
        return law.summaries.log_sd

    def of_all_units(self, time: TimeInWords) -> Words:
        return Words("SD of life", "how much lifetimes differ from unit to unit")


class ShannonEntropy(Summary):
    def formula(self, law: Formulas) -> Formula:
        return law.summaries.entropy

    def of_all_units(self, time: TimeInWords) -> Words:
        return Words("Entropy of life", "the mean of -log f(t), in nats; it depends on the time unit")


class MeanResidual(Summary, AtATime):
    measure, is_magnitude = Measure.TIME, True

    def formula(self, law: Formulas) -> Formula:
        if not self.time:
            return law.log_mean
        return lambda *u: law.summaries.log_residual(np.log(self.time), *u)

    def bind(self, scope: Scope) -> Quantity:
        require_alive_at(self.lives_in(scope).ends, self.time, self.name)
        return super().bind(scope)

    def of_all_units(self, time: TimeInWords) -> Words:
        return Words(f"Mean residual life at {time(self.time)}", "the average life left to a unit of this age")


def sd() -> Target:
    return StandardDeviation("sd")


def entropy() -> Target:
    return ShannonEntropy("entropy")


def mean_residual(t: float) -> Target:
    if checks.finite(t, "The age in mean_residual(t)") < 0:
        raise DataError(BAD_VALUE(f"The age in mean_residual(t) must be 0 or more, not {quoted(t)}."))
    return MeanResidual(f"mean_residual({spell(t)})", float(t))
