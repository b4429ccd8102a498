"""One chunk of a study: simulate its samples, fit them by every method, and total the results."""

import itertools
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..fits.methods import METHODS, Entry
from ..fits.result import Engine, Run
from ..fits.sampling import Request
from ..fits.surveys import Surveys
from ..likelihoods.designs.base import Procedure
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import Value, quietly
from ..models.answers import Answer
from ..models.losses import Loss
from ..models.posterior import draw_from_prior
from ..models.specification import Specification
from ..models.targets import Target
from ..tables import Reason, or_reason
from .tally import Tally


class Chunk(NamedTuple):
    design: int
    start: int
    stop: int


@dataclass(frozen=True)
class Experiment:
    designs: tuple[Procedure, ...]
    specification: Specification
    truth: Point | None  # the lifetimes' parameters; None to draw them all from the prior
    methods: tuple[str, ...]
    targets: tuple[Target, ...]
    losses: tuple[Loss, ...]
    level: float | None
    kind: str
    replicates: int
    seed: int
    options: dict[str, dict[str, Any]]

    def rows(self) -> list[tuple[str, Target, Loss]]:
        return list(itertools.product(self.methods, self.targets, self.losses))

    def has_intervals(self, method: str) -> bool:
        return self.level is not None and METHODS[method].has_intervals

    def _block(self, design: int) -> int:
        """How many samples one random stream draws. It depends on the design alone, so the samples do too."""
        return next((size for size in (1000, 200, 40, 8) if size * self.designs[design].width <= 400_000), 1)

    def chunks(self) -> list[Chunk]:
        most = 8 if any(METHODS[name].draw for name in self.methods) else 200 if "closed_form" in self.methods else 1000
        steps = [min(most, self._block(design)) for design in range(len(self.designs))]
        return [
            Chunk(design, start, min(start + step, self.replicates))
            for design, step in enumerate(steps)
            for start in range(0, self.replicates, step)
        ]

    def simulate(self, chunk: Chunk) -> tuple[Surveys, Point]:
        """The samples' posteriors, and the true parameters."""
        design, size, specification = self.designs[chunk.design], self._block(chunk.design), self.specification
        block, first = divmod(chunk.start, size)
        rng = np.random.default_rng([self.seed, chunk.design, block])
        if self.truth is None:
            drawn = [draw_from_prior(each, each.priors(), size, rng) for each in specification.independent]
            truth = specification.side_by_side(drawn)
            design = design.given(specification.natural_values(truth))
        else:
            others = specification.parameters[len(self.truth) :]
            truth = (*self.truth, *(each.held(np.float64(design.own_parameters[each.name])) for each in others))
        batch = design.simulate(specification.family, specification.parts[0].parameters_in(truth), size, rng)
        index = first + np.arange(chunk.stop - chunk.start)
        return Surveys.of(specification, batch.take(index)), tuple(x[index] if np.ndim(x) else x for x in truth)

    @quietly
    def true_values(self, design: int) -> dict[str, float]:
        """Of each target; NaN where the truth is drawn afresh for each replicate."""
        if self.truth is None:
            return {target.name: np.nan for target in self.targets}
        surveys, truth = self.simulate(Chunk(design, 0, 1))
        return {target.name: float(value_at(surveys, target, truth)) for target in self.targets}


def value_at(surveys: Surveys, target: Target, u: Point) -> Value:
    """A target's value at a point of the whole model."""
    posterior = surveys[surveys.holding(target)].posterior
    return posterior.quantity(target).value(surveys.specification.within(posterior.specification, u))


Answers = dict[tuple[str, str], Answer]  # by target, and by loss or "interval"


@quietly
def run_chunk(experiment: Experiment, chunk: Chunk) -> Tally:
    surveys, true_point = experiment.simulate(chunk)
    size = chunk.stop - chunk.start
    values, reasons, warned = [], [], []
    for method in experiment.methods:
        entry = METHODS[method]
        if entry.draw:
            answers, warnings = _one_by_one(experiment, chunk, entry, surveys)
        else:
            answers, warnings = _answers(experiment, method, surveys, _computed(entry, surveys)), 0
        for target, loss in itertools.product(experiment.targets, experiment.losses):
            truth = np.ravel(value_at(surveys, target, true_point))
            estimate = answers[target.name, str(loss)].refuse(
                np.broadcast_to(~np.isfinite(truth), size), f"The true {target.name} is infinite."
            )
            error, counted = estimate.value - truth, Counter(estimate.reason[estimate.reason != ""])
            covered = width = np.full(size, np.nan)
            if experiment.has_intervals(method):
                (low, high), why = answers[target.name, "interval"].value.T, answers[target.name, "interval"].reason
                covered, width = np.where(why == "", (low <= truth) & (truth <= high), np.nan), high - low
                counted += Counter(f"No interval: {reason}" for reason in why[(why != "") & (why != estimate.reason)])
            values.append([estimate.value, error, error**2, loss.cost(estimate.value, truth), covered, width])
            reasons.append(counted)
            warned.append(warnings)
    return Tally.of(np.array(values), reasons, warned)


def _answers(experiment: Experiment, method: str, surveys: Surveys, make: Callable[[int], Engine | Reason]) -> Answers:
    """`make` gives the engine for one of the surveys."""
    answers: Answers = {}
    engine_at, size = cache(partial(or_reason, make)), surveys.batch.rows.size
    for target in experiment.targets:
        engine = engine_at(surveys.holding(target))
        if isinstance(engine, Reason):
            answers |= {(target.name, str(loss)): Answer.refused(size, str(engine)) for loss in experiment.losses}
            answers[target.name, "interval"] = Answer.refused(size, str(engine), (2,))
            continue
        quantity = engine.quantity(target)
        answers |= {(target.name, str(loss)): engine.estimate(quantity, loss) for loss in experiment.losses}
        if experiment.has_intervals(method):
            answers[target.name, "interval"] = engine.interval(quantity, experiment.level, experiment.kind)
    return answers


def _one_by_one(experiment: Experiment, chunk: Chunk, entry: Entry, surveys: Surveys) -> tuple[Answers, int]:
    """Sampling methods fit one replicate at a time, each from a seed of its own."""
    each, warned = [], 0
    for member, replicate in enumerate(range(chunk.start, chunk.stop)):
        one = surveys.take(np.array([member]))
        make = _sampled(entry, one, experiment.options[entry.name], [experiment.seed, chunk.design, replicate, 1])
        each.append(_answers(experiment, entry.name, one, make))
        warned += any(getattr(make(index), "warnings", ()) for index in range(len(one.apart)))
    return {key: Answer(*map(np.concatenate, zip(*(one[key] for one in each), strict=True))) for key in each[0]}, warned


def _computed(entry: Entry, surveys: Surveys) -> Callable[[int], Engine]:
    return lambda index: (entry.quick_engine or entry.engine)(surveys, index, Run(entry.name))


def _sampled(
    entry: Entry, surveys: Surveys, options: dict[str, Any], seeds: list[int]
) -> Callable[[int], Engine | Reason]:
    assert entry.draw is not None
    # NUTS takes the stream's first number as its seed, and importance sampling the stream itself.
    seed = int(np.random.default_rng(seeds).integers(2**31))
    stated = frozenset(name for name, value in options.items() if value != entry.with_defaults({})[name])
    outcome = or_reason(entry.draw, surveys, Request(seed, options, stated, cores=1, rng=np.random.default_rng(seeds)))
    if isinstance(outcome, Reason):
        return lambda index: outcome
    drawn, used = outcome
    return cache(lambda index: entry.engine(surveys, index, Run(entry.name, seed, used, drawn)))
