"""The smallest test after which, if it is passed, a fit's posterior would give the requirement the stated level."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ..analytic.codes import NEEDS_POSTERIOR
from ..fits.results.classical import PointResult
from ..fits.results.result import Result
from ..likelihoods import logmath as lm
from ..likelihoods.errors import EstimateError
from ..likelihoods.notices import Notice, Option, Spelled, note, refusal, warning
from ..likelihoods.sequences.histories import require_no_repairs
from ..predictions.fleets import cumulative_hazard
from ..predictions.prediction import thinned
from ..progress import working
from .belief import Belief, belief_of, weibayes_belief
from .demonstration import (
    MOST_UNITS,
    Demonstration,
    PlanTerms,
    Trial,
    described_family,
    not_about_long_life,
    success_run,
    with_known_shape,
    with_trade_off,
)
from .grounds import (
    RESTS_ON_DEFAULT,
    USE_A_POSTERIOR,
    default_prior_matters,
    extrapolation,
    is_plug_in,
    require_one_population,
    too_sure,
)
from .known_shape import KnownShape
from .meeting import TOO_FEW_DRAWS, meets, requirement_of

NO_PLAN = refusal("no_plan", "Given the fit, no test of the stated size or length would show the requirement.")
UNLIKELY_TO_PASS = warning("unlikely_to_pass", "Given the fit, the test is more likely to be failed than passed.")
PRIOR_SET_ASIDE = note("prior_set_aside", "A test was planned without the default prior, which would have decided it.")

_HOPELESS = 1e-9  # a test that is passed less often is no plan, and lies beyond what the posterior's points resolve
_LEAST_FAILING_DRAWS = 5  # effective ones, among those that pass: fewer say nothing of the risk
_CLASSICAL = Spelled("lb.demonstration", "lifebayes demonstrate without a fit", "a classical plan (not on this page)")


@working("Planning the test")
@lm.quietly
def demonstration(
    result: Result[Any], text: object, level: float, duration: float | None, n: int | None, failures: int
) -> Demonstration:
    require_no_repairs(result.problem.sample, "A demonstration test")
    plug_in = is_plug_in(result, "A demonstration test")
    require_one_population(result.problem, "A demonstration test")
    terms = PlanTerms.checked(requirement_of(result.problem, text), result.problem.family, level, duration, n, failures)
    if terms.requirement.survival and not terms.requirement.at_least:
        raise not_about_long_life(terms.requirement)
    if plug_in:
        assert isinstance(result, PointResult)
        found = _at_the_estimate(result, terms)
    else:
        found = _from_the_posterior(result, terms)
    notices = (*_unlikely(found), *found.notices, *extrapolation(result))
    return replace(found, notices=notices, from_fit=True, time_unit=result.problem.sample.time_unit)


def _unlikely(found: Demonstration) -> list[Notice]:
    if (chance := found.plan.pass_probability) >= 0.5:
        return []
    return [
        UNLIKELY_TO_PASS(
            f"This test is unlikely to pass: given the fit, its chance is {100 * chance:.2g}%. If the product does "
            "meet the requirement, a larger test that allows more failures has a better chance, as with ",
            Option("failures", found.terms.failures + 2),
            ".",
        )
    ]


def _at_the_estimate(result: PointResult[Any], terms: PlanTerms) -> Demonstration:
    """The classical plan, with the estimated shape taken as known."""
    problem, tested = result.problem, result.problem.population()
    if lives := KnownShape.of(problem.lifetimes, result.best):
        shapes = [name for position, name in enumerate(problem.family.names) if position != lives.position]
        assumes = described_family(problem.family, {name: result.estimate(name) for name in shapes})
        found = with_known_shape(terms, lives, result.route(terms.requirement.target)[1], tested, assumes)
    elif terms.n is None and (survival := terms.requirement.survival) and terms.duration == survival.age:
        found = success_run(terms)
    else:
        words = f"An estimate of {problem.family.name} has no one scale with which to trade units for time. Use "
        raise EstimateError(NEEDS_POSTERIOR(words, USE_A_POSTERIOR, "."))

    def at_the_estimate(trial: Trial) -> Trial:
        hazard = cumulative_hazard(tested.family.law, np.log(trial.duration), tested.parameters_in(result.best))
        return trial._replace(pass_probability=float(terms.chance_of_passing(trial.n, hazard)))

    caution = too_sure("This plan and its chance of passing take the estimate for the truth")
    return replace(
        found,
        plan=at_the_estimate(found.plan),
        trade_off=tuple(map(at_the_estimate, found.trade_off)),
        notices=(*found.notices, caution),
    )


def _from_the_posterior(result: Result[Any], terms: PlanTerms) -> Demonstration:
    verdict = meets(result, str(terms.requirement), terms.level)
    is_in_doubt = verdict.verdict == "depends on the prior" or (
        verdict.verdict != "met" and default_prior_matters(result)
    )
    belief = weibayes_belief(result.problem, terms.requirement) if is_in_doubt else None
    probability, notices = belief.probability() if belief else verdict.probability, []
    if belief:
        words = "The default prior would decide this plan, so it is set aside: the earlier data count as in Weibayes."
        notices.append(PRIOR_SET_ASIDE(words))
    elif is_in_doubt and probability >= terms.level:
        return _without_credit(result, terms)
    elif is_in_doubt:
        words = "This plan rests on the default prior, so it may be too small. State your own prior, or use "
        notices.append(RESTS_ON_DEFAULT(words, _CLASSICAL, ", which needs none."))
    if probability >= terms.level:
        no_test = Trial(terms.n or 0, terms.duration or 0.0, 1 - probability, 1.0)
        return Demonstration(terms, "posterior", "", no_test, notices=tuple(notices))
    search = _Search(terms, belief or belief_of(result, terms.requirement))
    if (plan := search.plan(terms.duration, terms.n)) is None:
        raise _no_plan(terms, probability, math.isfinite(search.belief.draws))
    if not search.resolves(plan):
        words = "The test would have to move the posterior further than this fit can follow. Make more draws, or use "
        raise EstimateError(NO_PLAN(words, _CLASSICAL, "."))
    if math.isfinite(draws := search.draws_after(plan)):
        notices += _noisy(terms, draws)
    found = Demonstration(terms, "posterior", "", plan, notices=tuple(notices))
    return with_trade_off(found, search.alternative)


def _without_credit(result: Result[Any], terms: PlanTerms) -> Demonstration:
    """The success run, where only the default prior says that no test is needed."""
    why, survival = "Only the default prior says that no test is needed", terms.requirement.survival
    if survival is None or terms.duration is None or terms.duration < survival.age:
        raise EstimateError(NO_PLAN(f"{why}. State your own prior, fix the shape, or use ", _CLASSICAL, "."))
    found, (family, u, weights) = success_run(terms), result.population_points()
    passing = weights @ terms.chance_of_passing(found.plan.n, cumulative_hazard(family.law, np.log(terms.duration), u))
    reason = PRIOR_SET_ASIDE(f"{why}, so this plan takes no credit for the fit. A known shape would save units.")
    return replace(found, plan=found.plan._replace(pass_probability=float(passing)), notices=(reason,))


def _no_plan(terms: PlanTerms, probability: float, is_drawn: bool) -> EstimateError:
    tried = f"of {terms.n:,} units" if terms.n else f"of up to {MOST_UNITS:,} units for {terms.duration:g} each"
    return EstimateError(
        NO_PLAN(
            f"No test {tried} that has a chance of passing would show '{terms.requirement}', whose probability is "
            f"now {probability:.2g}. If the shape is uncertain, test nearer to the required age. For a product that "
            "has changed since, use ",
            _CLASSICAL,
            ". With more draws, or quadrature, a plan may yet be found." if is_drawn else ".",
        )
    )


def _noisy(terms: PlanTerms, draws: float) -> list[Notice]:
    risk = 1 - terms.level
    if (error := math.sqrt(risk * terms.level / draws)) < risk / 10:
        return []
    return [
        TOO_FEW_DRAWS(
            f"The consumer's risk has a Monte Carlo error of {error:.2g}, so another seed could give another plan. "
            "Make more draws, or use quadrature."
        )
    ]


@dataclass
class _Search:
    terms: PlanTerms
    belief: Belief  # replaced when a test needs a better grid

    def plan(self, duration: float | None, n: int | None) -> Trial | None:
        while found := self._smallest(duration, n):
            better = self.belief.fit_for(self._evidence(found.n, self._hazard(found.duration)))
            if better is None or better is self.belief:
                break
            self.belief = better
        return found

    def resolves(self, trial: Trial) -> bool:
        """Whether the points describe the posterior after a pass well enough for this plan to be trusted."""
        if self.draws_after(trial) * (1 - self.terms.level) < _LEAST_FAILING_DRAWS:
            return False
        return self.belief.fit_for(self._evidence(trial.n, self._hazard(trial.duration))) is self.belief

    def alternative(self, duration: float) -> Trial | None:
        found = self.plan(duration, None)
        return found if found and self.resolves(found) else None

    def draws_after(self, trial: Trial) -> float:
        return self.belief.draws_after(self._evidence(trial.n, self._hazard(trial.duration)))

    def _hazard(self, duration: float) -> np.ndarray:
        hazard = cumulative_hazard(self.belief.family.law, np.log(duration), self.belief.u)
        return np.broadcast_to(hazard, self.belief.weights.shape)

    def _evidence(self, n: int, hazard: np.ndarray) -> np.ndarray:
        """The likelihood of a pass. An MTBF test is planned, as handbooks do, for the worst: all allowed failures."""
        if not self.terms.repaired:
            return self.terms.chance_of_passing(n, hazard)
        mean, failures = np.minimum(n * hazard, 1e300), self.terms.failures
        return np.exp(special.xlogy(failures, mean) - mean - special.gammaln(failures + 1))

    def _chances(self, n: int, hazard: np.ndarray) -> tuple[float, float]:
        """That the requirement holds after a pass, and of a pass."""
        evidence = self._evidence(n, hazard)
        passing = self.terms.chance_of_passing(n, hazard) if self.terms.repaired else evidence
        return self.belief.probability(evidence), float(self.belief.weights @ passing)

    def _ends_the_search(self, n: int, hazard: np.ndarray) -> bool:
        """Whether the test is large enough, or else so large that it cannot be passed."""
        probability, passing = self._chances(n, hazard)
        return probability >= self.terms.level or passing < _HOPELESS

    def _smallest(self, duration: float | None, n: int | None) -> Trial | None:
        if duration is None:
            assert n is not None
            duration = self._shortest(n)
        else:
            hazard = self._hazard(duration)
            n = self.terms.smallest_n(lambda n: self._ends_the_search(n, hazard))
        if n is None or duration is None:
            return None
        probability, passing = self._chances(n, self._hazard(duration))
        return Trial(n, duration, 1 - probability, passing) if probability >= self.terms.level else None

    def _shortest(self, n: int) -> float | None:
        """Doubles from a time by which hardly any unit can have failed, then bisects."""
        u, _ = thinned(self.belief.u, self.belief.weights, 200)
        early = self.belief.family.time_at(1e-4 / n, u)
        too_short, enough = 0.0, max(float(np.min(early)), 1e-300)
        while not self._ends_the_search(n, self._hazard(enough)):
            if enough > 1e300:
                return None
            too_short, enough = enough, 2 * enough
        for _ in range(30):
            middle = (too_short + enough) / 2
            too_short, enough = (
                (too_short, middle) if self._ends_the_search(n, self._hazard(middle)) else (middle, enough)
            )
        return enough
