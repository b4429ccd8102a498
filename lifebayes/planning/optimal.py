"""The best scheme for a test, and the smallest test that is precise enough."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..likelihoods import checks
from ..likelihoods.codes import (
    BAD_VALUE,
    ENDLESS_TEST,
    MISSING_INPUT,
    NOT_IDENTIFIABLE,
    NOT_SUPPORTED,
    TOO_LARGE,
    WRONG_TYPE,
)
from ..likelihoods.designs import makers
from ..likelihoods.designs.base import Procedure
from ..likelihoods.designs.expectations import require_single
from ..likelihoods.designs.progressive import ProgressiveTest
from ..likelihoods.errors import DataError, EstimateError, quoted, unknown
from ..likelihoods.notices import Option, Spelled
from ..likelihoods.scheme import parse_scheme
from ..models.targets.target import TargetLike, one_or_many
from ..progress import working
from ..tables import number
from . import search
from .criteria import LIMITS_UNMET, Criterion
from .evaluator import Evaluator, Limits, Rival, Scored, Size
from .plan import PlanResult
from .time_limits import StoppingRule, TimedEvaluator
from .values import PlanningValues

MAX_N = 5_000
_COSTS = ("unit", "failure", "hour")


@working("Searching plans")
def optimal_design(
    values: PlanningValues,
    n: Any,
    m: Any,
    criterion: TargetLike,
    group_size: Any,
    unseen: int,
    limits: Limits,
    compare: list[Any],
    top: int,
    rules: Sequence[StoppingRule] = (),
) -> PlanResult:
    keep = checks.whole(top, "top", 1, 100_000)
    settings = values, Criterion(criterion, values), limits, checks.whole(unseen, "unseen"), keep
    named = _named_schemes(compare)
    if not rules:
        evaluator = Evaluator(*settings)
        return _plan(evaluator, _search(evaluator, n, m, group_size), named)
    require_single_units(group_size, unseen)
    timed, proven = TimedEvaluator(*settings, rule=rules[0]), True
    n, m = (None if each is None else _choices(each, name) for each, name in ((n, "n"), (m, "m")))
    for rule in rules:
        timed.rule = rule
        proven &= _search(timed, n, m, 1)
    if timed.best:  # a scheme that is named runs under the best plan's rule
        best = timed.best[0].design
        timed.rule = next(rule for rule in rules if rule.design(best.removed) == best)
    return _plan(timed, proven, named)


def require_single_units(group_size: Any, unseen: int) -> None:
    if unseen or _choices(group_size, "group_size") != [1]:
        raise DataError(
            NOT_SUPPORTED(
                "An adaptive or hybrid test has no groups or untimed failures. Leave out ",
                Spelled("group_size and unseen", "--group-size and --unseen"),
                ".",
            )
        )


@working("Searching plans")
def smallest_design(
    values: PlanningValues,
    target: TargetLike,
    precision: float,
    relative: bool,
    failure_fraction: float,
    group_size: int,
    limits: Limits,
) -> PlanResult:
    wanted = checks.positive(precision, "precision") ** 2
    if checks.positive(failure_fraction, "failure_fraction") > 1:
        raise DataError(
            BAD_VALUE(
                Spelled("failure_fraction", "--failure-fraction"),
                f" is a share of the units, at most 1, not {failure_fraction}.",
            )
        )
    plain = f"variance:{target}" if isinstance(target, str) or not callable(target) else target
    criterion = Criterion(target if relative else plain, values, relative)
    k = checks.whole(group_size, "group_size", 1)

    def best_at(n: int, thorough: bool = False) -> tuple[Evaluator, bool]:
        evaluator, size = (
            Evaluator(values, criterion, limits, 0, 10),
            Size(n, math.ceil(failure_fraction * n - 1e-9), k),
        )
        proven = search.scheme_count(size, 0) <= (search.EXHAUSTIVE if thorough else 20_000)
        (search.exhaustive if proven else search.local)(evaluator, size)
        return evaluator, proven

    def variance(n: int) -> float:
        best = best_at(n)[0].best
        return best[0].value if best else math.inf

    low, high, n = 0, MAX_N + 1, 10
    while high - low > 1:
        reached = variance(n)
        low, high = (low, n) if reached <= wanted else (n, high)
        guess = math.ceil(n * reached / wanted) if reached < math.inf else 4 * n  # the variance falls as 1 / n
        if guess > 3 * MAX_N and n >= 40:
            break
        n = min(max(min(guess, 8 * n), low + 1), high - 1)
    if high > MAX_N:
        in_time = " in that time" if limits.max_duration < math.inf else ""
        raise EstimateError(
            LIMITS_UNMET(
                f"No test of up to {MAX_N:,} units reaches that precision{in_time}. Ask for less, or change ",
                Spelled("failure_fraction", "--failure-fraction"),
                ".",
            )
        )
    # Rounding m up makes precision uneven in n, so look a little lower too.
    n = min([high, *(n for n in range(max(1, high - 3), high - 1) if variance(n) <= wanted)])
    plan = _plan(*best_at(n, thorough=True), [])
    error = f"{100 * plan.best.value**0.5:.3g}%" if relative else number(plan.best.value**0.5, 3)
    return replace(plan, leading_facts=(("Smallest test", f"{n * k} units give a standard error of {error}"),))


def checked_limits(max_duration: float | None, costs: Mapping[str, float] | None, budget: float | None) -> Limits:
    if not isinstance(costs or {}, Mapping):
        raise DataError(WRONG_TYPE(f"costs must be a dict with keys among {', '.join(_COSTS)}, not {quoted(costs)}."))
    prices = {}
    for name, price in (costs or {}).items():
        if name not in _COSTS:
            raise unknown("cost", name, _COSTS)
        prices[name] = checks.finite(price, f"The cost per {name}") and checks.positive(price, f"The cost per {name}")
    if budget is not None and not any(prices.values()):
        raise DataError(MISSING_INPUT("A budget needs a cost per unit, per failure or per hour."))
    duration = math.inf if max_duration is None else checks.positive(max_duration, "max_duration")
    return Limits(duration, math.inf if budget is None else checks.positive(budget, "budget"), **prices)


def _choices(given: Any, name: str) -> list[int]:
    if isinstance(given, range) and len(given) > MAX_N:
        raise DataError(TOO_LARGE(f"The range for {name} is too long: planning searches up to n = {MAX_N:,}."))
    choices = sorted({checks.whole(value, name, 1, MAX_N) for value in one_or_many(given)})
    if not choices:
        raise DataError(BAD_VALUE(f"The range for {name} is empty."))
    return choices


def _search(evaluator: Evaluator, n: Any, m: Any, group_size: Any) -> bool:
    """Fill the evaluator's ranking, and say whether every scheme was tried."""
    limits, unseen, ks = evaluator.limits, evaluator.unseen, _choices(group_size, "group_size")
    if n is None and not (limits.unit and limits.budget < math.inf):
        raise DataError(
            MISSING_INPUT("Give n, the number of units; or a budget and a cost per unit, to have n chosen.")
        )
    if m is None and limits.budget == limits.max_duration == math.inf:
        raise DataError(
            MISSING_INPUT("Give m, the number of failures; or a budget or a limit on duration, to have m chosen.")
        )
    if n is None and limits.budget / (limits.unit * ks[0]) > MAX_N:
        raise DataError(
            TOO_LARGE(f"This budget buys more than {MAX_N:,} units, the most that can be searched. Give a range for n.")
        )
    ns = list(range(1, int(limits.budget / limits.unit / ks[0]) + 2)) if n is None else _choices(n, "n")
    wanted = None if m is None else _choices(m, "m")
    fewest = evaluator.fewest_failures
    if wanted and not (wanted := [each for each in wanted if each >= fewest]):
        raise DataError(BAD_VALUE(Option("min_failures"), " must be below m, the failures that are planned."))
    fewest = wanted[0] if wanted else fewest
    per_failure = limits.failure if evaluator.sees_every_failure else 0.0
    if n is not None:
        makers.spare_units(ns[-1], fewest, unseen)

    def ms(n: int, k: int) -> Sequence[int]:
        left = limits.budget * (1 + 1e-12) - limits.unit * n * k
        most = 0 if left < 0 else int(min(n, left / per_failure if per_failure else n)) - unseen
        return range(fewest, most + 1) if wanted is None else [each for each in wanted if each <= most]

    sizes, total = [], 0
    for size in (Size(n, m, k) for k in ks for n in ns for m in ms(n, k)):
        sizes.append(size)
        total += search.effort(evaluator, size)
        if total > search.EXHAUSTIVE and len(sizes) > 1:
            search.choose_size(evaluator, ns, ms, ks)
            return False
    if not sizes:
        smallest = min((each for each in ns if each >= fewest + unseen), default=fewest + unseen)
        least = evaluator.fixed_cost(Size(smallest, fewest, ks[0]))
        raise DataError(
            LIMITS_UNMET(f"The budget of {limits.budget:g} is too small: units and failures alone cost {least:g}.")
        )
    for size in sizes:
        (search.exhaustive if total <= search.EXHAUSTIVE else search.local)(evaluator, size)
    return total <= search.EXHAUSTIVE


def _named_schemes(compare: Any) -> list[Any]:
    schemes = one_or_many(compare)
    if schemes and all(isinstance(each, int | np.integer) for each in schemes):
        schemes = [schemes]
    for each in schemes:
        if isinstance(each, Procedure):
            require_single(each)
    return [each if isinstance(each, Procedure) else parse_scheme(each) for each in schemes]


def _plan(evaluator: Evaluator, proven: bool, named: list[Any]) -> PlanResult:
    if not evaluator.best:
        _explain_no_plan(evaluator)
    best = evaluator.best[0].size
    is_timed, unseen = isinstance(evaluator, TimedEvaluator), evaluator.unseen

    def scored(given: Any) -> Scored | Rival:
        if not isinstance(given, Procedure):
            design = ProgressiveTest.checked(given, unseen, best.group_size, None)
            if not evaluator.withdraws and any(given[:-1]):
                raise DataError(BAD_VALUE("This kind of test withdraws no units. Compare it with a whole design."))
        elif isinstance(given, ProgressiveTest) and given.unseen == unseen and not is_timed:
            design = given
        else:
            return evaluator.rival(given)
        size, removed = Size(design.n, design.m, design.group_size), np.array([design.removed])
        return evaluator.scored(size, removed, evaluator.score(size, removed), 0)

    others = [("named", scored(each)) for each in named]
    try:
        others.insert(0, ("Type-II", scored(makers.type2(best.n, best.m, unseen=unseen, group_size=best.group_size))))
    except EstimateError as error:
        if not ENDLESS_TEST.marks(error.notice):  # only a test with a set end can do with units that never fail
            raise
    return PlanResult.of(evaluator, others, proven)


def _explain_no_plan(evaluator: Evaluator) -> None:
    limits = evaluator.limits
    if evaluator.least_duration > limits.max_duration:
        raise DataError(
            LIMITS_UNMET(
                f"No scheme meets the limit of {limits.max_duration:g} on the expected duration: the quickest takes "
                f"{number(evaluator.least_duration)}. Allow more time, add units or wait for fewer failures."
            )
        )
    if evaluator.least_cost > limits.budget:
        raise DataError(
            LIMITS_UNMET(
                f"The budget of {limits.budget:g} is too small: the cheapest plan costs {number(evaluator.least_cost)}."
            )
        )
    if evaluator.any_regular:
        raise DataError(LIMITS_UNMET("No plan meets the budget and the limit on duration together. Relax one of them."))
    raise EstimateError(
        NOT_IDENTIFIABLE(
            "The information is singular at these planning values, or the criterion overflows: no such test can tell "
            "the parameters apart. Fix one of them with ",
            Option("fixed"),
            ", or use a simpler family.",
        )
    )
