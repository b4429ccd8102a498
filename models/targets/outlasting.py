"""The target that sets a unit from one condition against a unit from another."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...likelihoods import checks
from ...likelihoods.codes import BAD_VALUE
from ...likelihoods.conditions import Level
from ...likelihoods.errors import DataError
from ...likelihoods.families.distribution import Distribution
from ...likelihoods.families.formulas import Point
from ...likelihoods.notices import Spelled
from ...likelihoods.outlasting import Logs, log_outlasting
from ..codes import BAD_CONDITION
from ..regression.populations import Condition, as_condition, described
from .base import Measure, Scope, Target, TimeInWords, Words
from .quantities import Quantity, probability, remembering

_MOST_UNITS = 1_000


@dataclass(frozen=True, repr=False)
class Outlasts(Target):
    first: Condition
    second: Condition
    needed: int = 1  # s, of the k
    units: int = 1  # k, from the first condition

    measure = Measure.PROBABILITY

    def bind(self, scope: Scope) -> Quantity:
        """What the two conditions leave out comes from the target's own, as under `fit.at`."""
        lifetimes, shared = scope.lifetimes, dict(self.at or ())
        x, y = (lifetimes.population(as_condition(shared | dict(own))) for own in (self.first, self.second))
        clock = range(len(lifetimes.family.parameters), len(x.family.parameters))
        differing = {*lifetimes.linear.moved, *clock}

        def logs(u: Point) -> Logs:
            return log_outlasting(x.family, x.parameters_in(u), y.parameters_in(u), differing, self.needed, self.units)

        return probability(self, remembering(logs))

    def _words(self, family: Distribution, time: TimeInWords) -> Words:
        if self.units > 1:
            some = f"at least {self.needed} of {self.units} units"
            return Words(self.name, f"the chance that one unit of the second is outlived by {some} of the first")
        return Words(self.name, "the chance that one unit of the first outlives one unit of the second")


def outlasts(x: Mapping[str, Level], y: Mapping[str, Level], *, s: int = 1, k: int = 1) -> Target:
    """P(X > Y): the probability that a unit from one condition outlives a unit from another.

    With strengths for X and stresses for Y, it is the stress-strength reliability. It is about two single units, so
    more data make it precise without bringing it nearer to 0 or 1. If neither unit ever fails, X does not outlast Y.

    Parameters
    ----------
    x, y
        The two conditions, such as `{"group": "x"}` and `{"group": "y"}`. `fit.at` supplies what they leave out.
    s, k
        For a system of `k` independent units from `x` that needs `s` of them, all under one stress from `y`: the
        probability that at least `s` outlast it. This is the multicomponent stress-strength reliability.

    Returns
    -------
    Target
        Its text is "group=x outlasts group=y", or "2-out-of-4 group=x outlasts group=y".

    Examples
    --------
    >>> lb.outlasts({"group": "x"}, {"group": "y"})
    group = x outlasts group = y
    >>> lb.outlasts({"group": "x"}, {"group": "y"}, s=2, k=4)
    2-out-of-4 group = x outlasts group = y
    """
    first, second = as_condition(x), as_condition(y)
    s, k = checks.whole(s, "s, the number of units needed,", 1), checks.whole(k, "k, the number of units,", 1)
    if not s <= k <= _MOST_UNITS:
        raise DataError(
            BAD_VALUE(f"An s-out-of-k system needs s <= k <= {_MOST_UNITS:,}, but s is {s:,} and k is {k:,}.")
        )
    if first == second or not (first and second):
        raise DataError(
            BAD_CONDITION(
                "outlasts needs two different conditions, such as ",
                Spelled("{'group': 'x'} and {'group': 'y'}", "group=x and group=y"),
                ".",
            )
        )
    system = f"{s}-out-of-{k} " if k > 1 else ""
    return Outlasts(f"{system}{described(first)} outlasts {described(second)}", first, second, s, k)
