"""Larger models that a regression is tested against, made by giving its sample further columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...analytic.classical.mle import MaximumLikelihood
from ...analytic.classical.mle_choice import maximum_likelihood
from ...analytic.codes import NO_MLE
from ...likelihoods.combining import conditions_of
from ...likelihoods.errors import DataError, EstimateError
from ...likelihoods.families.distribution import Distribution
from ...likelihoods.families.formulas import Point
from ...likelihoods.observations import Observations
from ...models.answers import raise_if_failed
from ...models.posterior import Likelihood
from ...models.regression.formula import Formula, Variable
from ..model.problem import Problem

_NEW = 1e-5  # the share of a column's length that earlier ones must leave unexplained, for it to add anything


@dataclass(frozen=True)
class Maximum:
    """A model at its MLE."""

    problem: Problem
    u: Point
    loglik: float

    @property
    def size(self) -> int:
        return len(self.problem.lifetimes.free)

    def by_row(self) -> np.ndarray:
        """The log-likelihood of all the units of each row."""
        family, own = self.problem.lifetimes.parts[0].by_row(tuple(map(np.atleast_1d, self.u)))
        return self.problem.sample.row_log_likelihood(family, own)[0] * self.problem.sample.count


def maximised(
    sample: Observations, family: Distribution, fixed: Mapping[str, float], formulas: Sequence[Formula] = ()
) -> Maximum:
    return maximum_of(Problem.checked(sample, family, None, fixed, [str(formula) for formula in formulas]))


def _likelihood(problem: Problem) -> Likelihood:
    return Likelihood.of(problem.lifetimes.without_priors(), problem.batch_of(problem.sample))


def highest_reached(problem: Problem) -> Maximum:
    """The MLE, or where the search for it stopped as the likelihood levelled off."""
    mle = maximum_likelihood(_likelihood(problem))
    reached = _at_estimate(problem, mle)
    if not np.isfinite(reached.loglik):
        raise EstimateError(NO_MLE("The larger model's highest peak was not found."))
    return reached


def maximum_of(problem: Problem) -> Maximum:
    """Raises EstimateError if there is no MLE."""
    mle = maximum_likelihood(_likelihood(problem))
    raise_if_failed(mle.failure)
    return _at_estimate(problem, mle)


def _at_estimate(problem: Problem, mle: MaximumLikelihood) -> Maximum:
    likelihood = mle.likelihood
    u = tuple(value[:, :1] if np.ndim(value) else np.full((1, 1), value) for value in mle.u)
    return Maximum(problem, tuple(value[0, 0] for value in u), float(likelihood.log_likelihood(u)[0, 0]))


def with_columns(sample: Observations, formula: Formula, columns: Sequence[np.ndarray]) -> tuple[Observations, Formula]:
    """The sample with these (rows, steps) columns as covariates, and the formula with a term for each."""
    conditions, prefix = conditions_of(sample), "x"
    while any(name.startswith(prefix) for name in conditions.columns):
        prefix += "_"
    added = {f"{prefix}{index}": values.astype(float) for index, values in enumerate(columns)}
    wider = replace(sample, conditions=replace(conditions, columns=conditions.columns | added))
    return wider, replace(formula, terms=(*formula.terms, *((Variable(name),) for name in added)))


def with_fixed_batches(problem: Problem) -> Problem:
    """The regression as maximum likelihood can take it: at no one condition, and with each batch as a factor."""
    assert problem.rule is not None
    if problem.rule.has_many_batches:
        raise EstimateError(
            NO_MLE(f"There are too many batches to fit each by maximum likelihood: {len(problem.rule.effects):,}.")
        )
    formulas = [
        str(Formula(each.response, (*each.terms, *((Variable(name, "factor"),) for name in each.batches)), ()))
        for each in (predictor.formula for predictor in problem.rule.predictors)
    ]
    fixed = {name: value for name, value in problem.lifetimes.fixed.items() if "[sd(" not in name}
    try:
        return Problem.checked(problem.sample, problem.family, None, fixed, formulas)
    except DataError as error:
        if not problem.rule.batches:
            raise EstimateError(NO_MLE("A term is the same for every unit, so there is no MLE.")) from None
        raise EstimateError(
            NO_MLE("As a factor, the batch cannot be told from the other terms. ", error.notice)
        ) from None


def of_one_cause(problem: Problem, index: int) -> Problem:
    """The regression of one competing cause alone, in which a failure from any other is a survival until then."""
    assert problem.rule is not None
    sample, family, rule = problem.sample, problem.family, problem.rule
    part, cause = family.components[index], family.causes[index]
    others = (sample.upper < np.inf) & (sample.cause != cause)
    if sample.limit is not None or (others & (sample.lower < sample.upper)).any():
        raise EstimateError(NO_MLE("The causes cannot be fitted apart, unless failures are timed and not truncated."))
    upper = np.where(others, np.inf, sample.upper)
    alone = replace(sample, upper=upper, cause=None, design=None, removed=None, pieces=(), chart=None)
    own_names = {family.names[position]: name for position, name in zip(part.positions, part.family.names, strict=True)}
    own_names |= {"life": "life", f"{cause}.life": "life"}
    formulas = [
        str(replace(each.formula, response=own_names[each.formula.response]))
        for each in rule.predictors
        if each.formula.response in own_names
    ]
    fixed = {}
    for name, value in problem.lifetimes.fixed.items():
        response = max((each for each in own_names if name == each or name.startswith(f"{each}[")), key=len, default="")
        if response:
            fixed[own_names[response] + name.removeprefix(response)] = value
    return Problem.checked(alone, part.family, None, fixed, formulas or None)


def adding_something(present: np.ndarray, candidates: np.ndarray, met: np.ndarray) -> list[np.ndarray]:
    """Those candidates that are no combination of a constant, the present columns and each other.

    Both hold (rows, steps) columns, which count only in the steps that some unit `met`.
    """
    spanned = np.linalg.qr(np.vstack([np.ones(met.sum()), present[:, met]]).T)[0]
    kept = []
    for column in candidates:
        rest = column[met] - spanned @ (column[met] @ spanned)
        if (length := np.linalg.norm(rest)) > _NEW * np.linalg.norm(column[met]):
            spanned = np.column_stack([spanned, rest / length])
            kept.append(column)
    return kept
