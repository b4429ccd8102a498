"""`lb.optimal_design`, `lb.smallest_design` and their result."""

from __future__ import annotations  # so that help() shows the types by their names

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from ..documents.document import Section
from ..documents.printable import Printable
from ..figures import result_plots
from ..likelihoods.codes import CONFLICTING_INPUT
from ..likelihoods.errors import DataError
from ..likelihoods.families.distribution import Params
from ..likelihoods.scheme import Scheme
from ..models.targets.target import one_or_many
from ..planning import optimal, plan_tables
from ..planning.plan import PlanResult
from ..planning.time_limits import checked_rules
from ..planning.values import PlanningValues, from_guess, from_pilot
from .arguments import TargetLike
from .design import Design
from .family import FamilyLike, distribution_of
from .fit import Fit
from .wrapper import Wrapper, unwrap, wrap

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Choices = int | Iterable[int]


class Plan(Wrapper[PlanResult], Printable):
    """The result of a search for a test plan.

    Examples
    --------
    >>> lb.optimal_design("weibull", {"shape": 2, "scale": 1}, n=8, m=3).proven
    True
    """

    @property
    def design(self) -> Design:
        """The best plan."""
        return wrap(Design, self._record.best.design)

    @property
    def value(self) -> float:
        """Its value of the criterion."""
        return self._record.best.value

    @property
    def expected_duration(self) -> float:
        """The expected time at which it stops."""
        return self._record.best.duration

    @property
    def cost(self) -> float:
        """Its expected cost."""
        return self._record.best.cost

    @property
    def criterion(self) -> str:
        """What was made least, in words."""
        return self._record.criterion

    @property
    def proven(self) -> bool:
        """Whether every scheme was tried."""
        return self._record.proven

    @property
    def evaluated(self) -> int:
        """How many schemes were tried."""
        return self._record.evaluated

    @property
    def table(self) -> pd.DataFrame:
        """The best schemes in order, then Type-II and any scheme named."""
        return self._record.table

    @property
    def front(self) -> pd.DataFrame:
        """The schemes that no other beats in both value and duration."""
        return self._record.front

    def plot(self, ax: Axes | None = None) -> Axes:
        """Efficiency against expected duration, with the front.

        Parameters
        ----------
        ax
            Where to draw; by default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> lb.optimal_design("weibull", {"shape": 2, "scale": 1}, n=8, m=3).plot().get_xlabel()
        'Expected duration'
        """
        return result_plots.plan(self._record, ax)

    def _sections(self) -> list[Section]:
        return plan_tables.sections(self._record)


def _planning_values(
    family: FamilyLike | Fit, params: Params | Fit | None, fixed: Mapping[str, float] | None
) -> PlanningValues:
    if isinstance(family, Fit):
        if params is not None:
            raise DataError(
                CONFLICTING_INPUT(
                    "Give a pilot fit alone, or a family with its planning values; not a fit with values."
                )
            )
        return _planning_values(family.model.family, family, fixed)
    if not isinstance(params, Fit):
        return from_guess(distribution_of(family), params, fixed)
    if distribution_of(params.model.family) is not distribution_of(family) or fixed:
        raise DataError(
            CONFLICTING_INPUT(f"The fit is of {params.model.family.name}, and brings its own family and fixed values.")
        )
    return from_pilot(unwrap(params))


def optimal_design(
    family: FamilyLike | Fit,
    params: Params | Fit | None = None,
    n: Choices | None = None,
    m: Choices | None = None,
    criterion: TargetLike = "D",
    *,
    group_size: Choices = 1,
    unseen: int = 0,
    fixed: Mapping[str, float] | None = None,
    max_duration: float | None = None,
    costs: Mapping[str, float] | None = None,
    budget: float | None = None,
    compare: Scheme | Design | Iterable[Scheme | Design] = (),
    top: int = 10,
    kind: str = "progressive",
    end: float | Iterable[float] | None = None,
    max_time: float | None = None,
    min_failures: int | None = None,
    min_time: float | None = None,
) -> Plan:
    """The progressive, adaptive or hybrid scheme that makes a criterion least.

    Parameters
    ----------
    family, params
        A family and its planning values, or a pilot fit, whose posterior is averaged over.
    n, m, group_size
        The units (or groups), the timed failures and the size of a group: each a number, or a range to choose from.
        Under a `budget` the first two may be left out.
    criterion
        "D", "A", "quantile(p)" (the variance of its log), "quantile_average", or any other target for its variance.
    unseen
        Early failures that will not be timed.
    fixed
        Parameters that will not be estimated.
    max_duration
        A limit on the expected duration.
    costs, budget
        A cost for each "unit", "failure" and "hour", and a limit on their total.
    compare
        Schemes, or designs of any kind such as a hybrid, to set beside the best. For another kind, the table gives the
        expected failures as `m`.
    top
        How many schemes to rank.
    kind
        The kind of test to search among: "progressive", "adaptive", "progressive_hybrid", "hybrid" or "type2_hybrid".
    end
        For all but the first kind, the test's set time: a number, or several to choose from.
    max_time, min_failures, min_time
        The further limits of the improved adaptive and the generalized hybrid tests, as `Design` takes them.

    Returns
    -------
    Plan

    Examples
    --------
    >>> lb.optimal_design("weibull", {"shape": 2, "scale": 1}, n=8, m=3).evaluated
    21
    >>> lb.optimal_design("weibull", {"shape": 2, "scale": 1}, n=8, m=3, kind="adaptive", end=[0.3, 0.6]).evaluated
    42
    """
    values = _planning_values(family, params, fixed)
    named = [unwrap(each) if isinstance(each, Design) else each for each in one_or_many(compare)]
    limits = optimal.checked_limits(max_duration, costs, budget)
    rules = checked_rules(kind, {"end": end, "max_time": max_time, "min_failures": min_failures, "min_time": min_time})
    return wrap(Plan, optimal.optimal_design(values, n, m, criterion, group_size, unseen, limits, named, top, rules))


def smallest_design(
    family: FamilyLike | Fit,
    params: Params | Fit | None = None,
    *,
    target: TargetLike,
    precision: float,
    relative: bool = True,
    failure_fraction: float = 0.5,
    group_size: int = 1,
    fixed: Mapping[str, float] | None = None,
    max_duration: float | None = None,
) -> Plan:
    """The fewest units whose best scheme is precise enough.

    Parameters
    ----------
    family, params, group_size, fixed, max_duration
        As for `optimal_design`.
    target
        What must be estimated.
    precision
        Its largest standard error.
    relative
        Whether that is a share of the target, or in the target's own unit.
    failure_fraction
        The share of the units (or groups) that are run to failure.

    Returns
    -------
    Plan

    Examples
    --------
    >>> lb.smallest_design("exponential", {"rate": 1}, target="mean", precision=0.34).design.m
    9
    """
    values, limits = _planning_values(family, params, fixed), optimal.checked_limits(max_duration, None, None)
    return wrap(
        Plan, optimal.smallest_design(values, target, precision, relative, failure_fraction, group_size, limits)
    )
