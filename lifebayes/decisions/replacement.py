"""Age replacement: a unit is replaced when it fails, or at a set age if that comes first."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..analytic.numerics.marginals import Empirical
from ..fits.results.result import Result
from ..likelihoods import checks
from ..likelihoods import logmath as lm
from ..likelihoods.codes import NUMERICAL_FAILURE
from ..likelihoods.errors import EstimateError, collecting
from ..likelihoods.families.formulas import Formulas, Point, invert
from ..likelihoods.notices import Notice, warning
from ..predictions.fleets import cumulative_hazard
from ..predictions.prediction import thinned
from ..progress import working
from .grounds import BEYOND_THE_DATA, STATE_A_PRIOR, cautions, is_plug_in, require_one_population, too_sure

MAY_NOT_PAY = warning("may_not_pay", "The hazard may not rise enough for planned replacement to save anything.")

_AGES = 100  # on the cost curve; they are also the panels of the integral of the reliability
_MOST_POINTS = 20_000
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(3)
_LEAST_SAVING = 1e-5  # a share of the cost: less is within the error of the integrals


@dataclass(frozen=True)
class Replacement:
    planned: float
    failure: float
    level: float
    age: float  # infinite where it is cheapest to run to failure
    cost_rate: float
    run_to_failure: float  # the cost rate without planned replacement
    probability: float  # that replacing at that age costs less
    curve: np.ndarray  # rows of an age, its mean cost rate, and that rate's equal-tailed interval
    notices: tuple[Notice, ...]
    plug_in: bool
    time_unit: str | None

    @property
    def pays(self) -> bool:
        return self.age < math.inf

    @property
    def saving(self) -> float:
        """As a share of the cost of running to failure."""
        return 1 - self.cost_rate / self.run_to_failure if self.pays else 0.0


@dataclass(frozen=True)
class _Costs:
    """Arrays have a row for each of the posterior's points."""

    law: Formulas
    u: Point
    planned: float
    failure: float

    def time_in_service(self, start: float, end: float) -> np.ndarray:
        """The integral of the reliability between two nearby ages."""
        half = (end - start) / 2
        ages = start + half * (1 + _NODES)
        return half * np.exp(-cumulative_hazard(self.law, np.log(ages), self.u)) @ _NODE_WEIGHTS

    def rate(self, age: float, in_service: np.ndarray) -> np.ndarray:
        failed = -np.expm1(-cumulative_hazard(self.law, np.log([age]), self.u)[:, 0])
        return (self.planned + (self.failure - self.planned) * failed) / in_service


@working("Finding the best age")
@lm.quietly
def replacement(result: Result[Any], planned: float, failure: float, level: float = 0.95) -> Replacement:
    plug_in = is_plug_in(result, "A replacement age")
    planned, failure = checks.positive(planned, "The planned cost"), checks.positive(failure, "The cost of a failure")
    level = checks.probability(level, "level")
    require_one_population(result.problem, "A replacement age")
    if plug_in:
        with collecting():  # its warning is of a prediction's interval
            family, u, weights = result.population_points()
    else:
        family, u, weights = result.population_points()
    ages = _ages(family.law, *thinned(u, weights, 200), min(planned / failure, 1.0))
    u, weights = thinned(u, weights, _MOST_POINTS)
    costs = _Costs(family.law, u, planned, failure)

    in_service = np.cumsum([costs.time_in_service(*panel) for panel in zip([0.0, *ages], ages, strict=False)], axis=0)
    rates = np.array([costs.rate(age, served) for age, served in zip(ages, in_service, strict=True)])
    unplanned = np.broadcast_to(failure * np.exp(-family.law.log_mean(*u)), (len(weights), 1))[:, 0]
    means, run_to_failure = rates @ weights, float(weights @ unplanned)
    if not np.isfinite([*means, run_to_failure]).all():
        words = "The mean cost rate cannot be computed: the posterior allows lives that are all but zero. Give "
        raise EstimateError(NUMERICAL_FAILURE(words, STATE_A_PRIOR, "."))

    age, at_best = _best_age(costs, weights, ages, in_service, int(means.argmin()))
    if not weights @ at_best < (1 - _LEAST_SAVING) * run_to_failure:
        age, at_best = math.inf, unplanned
    band = [Empirical(row, weights[None]).equal_tailed(level)[0] for row in rates]
    probability = float(weights @ (at_best < unplanned))
    return Replacement(
        planned,
        failure,
        level,
        age,
        cost_rate=float(weights @ at_best),
        run_to_failure=run_to_failure,
        probability=probability,
        curve=np.column_stack([ages, means, band]),
        notices=replacement_cautions(result, age, probability, level, plug_in),
        plug_in=plug_in,
        time_unit=result.problem.sample.time_unit,
    )


def _ages(law: Formulas, u: Point, weights: np.ndarray, cost_ratio: float) -> np.ndarray:
    """Quantiles of a new unit's life. By the best age a share of about `cost_ratio` has failed, so they start lower."""

    def log_hazard_of_new_unit(log_t: np.ndarray) -> np.ndarray:
        return np.log(-np.log1p(weights @ np.expm1(-cumulative_hazard(law, log_t, u))))

    ever_failing = weights @ np.ravel(_ever_failing(law, u, len(weights)))
    shares = ever_failing * special.expit(np.linspace(np.log(cost_ratio) - 7, 14, _AGES))
    ages = np.exp(invert(log_hazard_of_new_unit, np.log(-np.log1p(-shares)), ()))
    ages = np.unique(ages[(ages > 0) & (ages < np.inf)])
    return np.append(ages[0] * np.array([0.25, 0.5, 0.75]), ages)  # before a threshold, none fails


def _ever_failing(law: Formulas, u: Point, size: int) -> np.ndarray:
    if law.final_level is None:
        return np.ones(size)
    return np.broadcast_to(-np.expm1(-np.exp(law.final_level(*u))), (size, 1))


def _best_age(
    costs: _Costs, weights: np.ndarray, ages: np.ndarray, in_service: np.ndarray, best: int
) -> tuple[float, np.ndarray]:
    """Between the neighbours of the best age on the curve. Also the cost rate there, at each point."""
    from scipy.optimize import minimize_scalar

    before, after = max(best - 1, 0), min(best + 1, len(ages) - 1)

    def rate(age: float) -> np.ndarray:
        start = best if age > ages[best] else before
        return costs.rate(age, in_service[start] + costs.time_in_service(ages[start], age))

    bounds, tolerance = (ages[before], ages[after]), {"xatol": 1e-9 * ages[best]}
    age = float(minimize_scalar(lambda age: weights @ rate(age), bounds=bounds, options=tolerance).x)
    return age, rate(age)


def replacement_cautions(
    result: Result[Any], age: float, probability: float, level: float, plug_in: bool
) -> tuple[Notice, ...]:
    notices, problem = [], result.problem
    action, unit = problem.sample.words.planned_renewal, problem.sample.words.unit
    if plug_in:
        notices.append(too_sure("This answer takes the estimate for the truth"))
    if age < math.inf and probability < level:
        notices.append(
            MAY_NOT_PAY(
                f"With a probability of about {1 - probability:.2f}, {action} at this age does not pay: "
                "the hazard may not have risen enough by then."
            )
        )
    if problem.rule is None and (oldest := problem.sample.recorded.max()) < age < math.inf:
        words = f"No {unit} of the sample is older than {oldest:g}"
        notices.append(BEYOND_THE_DATA(f"{words}, so the best age holds only if the family does beyond."))
    return (*notices, *cautions(result, "this answer"))
