"""The intervals that a study compares: which method gives each, and those that need a single fit."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from ..analytic.classical.mle import MaximumLikelihood
from ..analytic.methods.base import Method
from ..fits.methods import METHODS, restored
from ..fits.model.problem import Problem
from ..fits.results.classical import BOOTSTRAPS, CONFIDENCE_INTERVALS, MleResult, normal_interval
from ..fits.results.result import Engine, Run
from ..likelihoods.codes import CONFLICTING_INPUT, MISSING_INPUT
from ..likelihoods.errors import DataError, collecting, unknown
from ..models.answers import Answer
from ..models.targets.quantities import Quantity
from ..models.targets.target import Target, one_or_many
from ..tables import Reason, or_reason

CREDIBLE_INTERVALS = ("hpd", "equal_tailed")
INTERVALS = (*CONFIDENCE_INTERVALS, *CREDIBLE_INTERVALS)
BY_SINGLE_FITS = ("profile", *BOOTSTRAPS)  # the others are found for a whole batch at once
LOWER_BOUND = "lower_bound"  # of a posterior: the one-sided interval that is the answer when no unit failed


def intervals_of(method: str) -> tuple[str, ...]:
    """All that a method can give."""
    entry = METHODS[method]
    if not entry.has_intervals:
        return ()
    return CONFIDENCE_INTERVALS if entry.is_classical else CREDIBLE_INTERVALS


def checked_intervals(
    given: str | Sequence[str] | None, methods: Sequence[str], level: float | None, kind: str
) -> tuple[str, ...]:
    """Each once. One that would have no row in the table is refused now, and not missed after the study."""
    if kind not in CREDIBLE_INTERVALS:
        raise unknown("credible interval", kind, CREDIBLE_INTERVALS)
    if given is None:
        return ()
    names = one_or_many(given)
    for name in names:
        if not isinstance(name, str) or name not in INTERVALS:
            raise unknown("interval", name, INTERVALS)
        if not any(name in intervals_of(method) for method in methods):
            givers = ", ".join(method for method in METHODS if name in intervals_of(method))
            raise DataError(
                CONFLICTING_INPUT(f"None of the methods gives the {name} interval. Add one of these: {givers}.")
            )
    if not names:
        raise DataError(MISSING_INPUT(f"intervals is empty. Leave it out, or choose from: {', '.join(INTERVALS)}."))
    if level is None:
        raise DataError(CONFLICTING_INPUT("intervals needs a level, such as 0.95."))
    if kind != "hpd" and "hpd" in names and kind not in names:
        raise DataError(
            CONFLICTING_INPUT(f"kind is {kind}, but intervals has only hpd. Add {kind} to it, or drop kind.")
        )
    return tuple(dict.fromkeys(names))


def chosen_intervals(method: str, asked: Sequence[str], kind: str) -> tuple[str, ...]:
    """Those that a method gives of the ones asked for. If it gives none of them, its usual one."""
    if not (possible := intervals_of(method)):
        return ()
    usual = "wald" if METHODS[method].is_classical else kind
    return tuple(name for name in asked if name in possible) or (usual,)


def of_a_batch(engine: Engine, quantity: Quantity, level: float, kind: str) -> Answer:
    if isinstance(engine, MaximumLikelihood):
        return normal_interval(engine, quantity, level) if kind == "normal" else engine.interval(quantity, level)
    assert isinstance(engine, Method)
    if kind == LOWER_BOUND:
        return engine.quantile(quantity, 1 - level).map(lambda low: np.stack([low, np.full_like(low, np.inf)], axis=1))
    return engine.interval(quantity, level, kind)


def of_a_single_fit(
    problem: Problem | Reason,
    method: str,
    targets: Sequence[Target],
    level: float,
    kinds: Sequence[str],
    replays: int,
    seed: int,
) -> dict[tuple[str, str], Answer]:
    """By target and kind. A study measures how these cover, so it has no use for their warnings that they may not."""
    fit = problem if isinstance(problem, Reason) else or_reason(restored, problem, Run(method))
    if isinstance(fit, Reason):
        return {(target.heading, kind): _as_answer(fit) for target in targets for kind in kinds}
    fit.owes_misfit = False
    with collecting():
        found = cast(MleResult, fit).intervals(targets, level, kinds, replays, seed)
    return {(target.heading, kind): _as_answer(ends) for (target, kind), ends in found.items()}


def _as_answer(ends: tuple[float, float] | Reason) -> Answer:
    return Answer.refused(1, ends, (2,)) if isinstance(ends, Reason) else Answer.of(np.array([ends]))
