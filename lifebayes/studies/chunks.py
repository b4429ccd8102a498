"""One chunk of a study: simulate its samples, fit them by every method, and total the results."""

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..analytic.classical.mle import MaximumLikelihood
from ..analytic.codes import UNSUITABLE_LOSS
from ..analytic.methods.base import Method
from ..fits.methods import METHODS, Entry
from ..fits.model.surveys import Surveys
from ..fits.results.classical import MleResult
from ..fits.results.result import Engine, Run
from ..fits.results.sampling import Request
from ..likelihoods.codes import DOES_NOT_EXIST
from ..likelihoods.designs.base import Procedure
from ..likelihoods.designs.simulation import simulated
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import Value, quietly
from ..likelihoods.notices import Notice, as_notice
from ..likelihoods.observations import Observations
from ..likelihoods.replay import sample_of
from ..models.answers import Answer
from ..models.losses.loss import Loss
from ..models.posterior import draw_from_prior
from ..models.specification.specification import Specification
from ..models.targets.quantities import Quantity
from ..models.targets.target import Target
from ..tables import Reason, or_reason
from . import intervals
from .regressions import StatedModel, prior_follows_the_sample
from .tally import INTERVAL_FAILED, NO_INTERVAL_BECAUSE, Tally


class Chunk(NamedTuple):
    design: int
    start: int
    stop: int


class Row(NamedTuple):
    """What one row of a design's table is about."""

    method: str
    target: Target
    loss: Loss
    interval: str  # empty if there is none


@dataclass(frozen=True)
class Experiment:
    designs: tuple[Procedure, ...]
    model: StatedModel
    specifications: tuple[Specification, ...]  # for each design; they differ only under a formula
    truths: tuple[Point, ...] | None  # the lifetimes' parameters, likewise; None to draw them all from the prior
    methods: tuple[str, ...]
    targets: tuple[Target, ...]
    losses: tuple[Loss, ...]
    level: float | None
    kind: str
    replicates: int
    seed: int
    options: dict[str, dict[str, Any]]
    intervals: tuple[str, ...] = ()  # those asked for by name
    replays: int | None = None  # for each replicate's bootstrap, if one is asked for

    def rows(self) -> list[Row]:
        return [
            Row(method, target, loss, interval)
            for method, target, loss in itertools.product(self.methods, self.targets, self.losses)
            for interval in self.intervals_of(method) or [""]
        ]

    def intervals_of(self, method: str) -> tuple[str, ...]:
        return () if self.level is None else intervals.chosen_intervals(method, self.intervals, self.kind)

    @property
    def needs_single_fits(self) -> bool:
        by_interval = any(kind in intervals.BY_SINGLE_FITS for kind in self.intervals)
        return by_interval or not all(self.is_batched(METHODS[name]) for name in self.methods)

    def is_batched(self, entry: Entry) -> bool:
        """Whether a method fits a whole chunk at once."""
        return not entry.draw and (entry.is_classical or not prior_follows_the_sample(self.specifications[0]))

    def _block(self, design: int) -> int:
        """How many samples one random stream draws. It depends on the design alone, so the samples do too."""
        return next((size for size in (1000, 200, 40, 8) if size * self.designs[design].width <= 400_000), 1)

    def chunks(self) -> list[Chunk]:
        most = 200 if "closed_form" in self.methods or self.specifications[0].rule else 1000
        if self.needs_single_fits:
            most = 8
        steps = [min(most, self._block(design)) for design in range(len(self.designs))]
        return [
            Chunk(design, start, min(start + step, self.replicates))
            for design, step in enumerate(steps)
            for start in range(0, self.replicates, step)
        ]

    def simulate(self, chunk: Chunk) -> tuple[Surveys, Point]:
        """The samples' posteriors, and the true parameters."""
        design, size = self.designs[chunk.design], self._block(chunk.design)
        specification = self.specifications[chunk.design]
        block, first = divmod(chunk.start, size)
        rng = np.random.default_rng([self.seed, chunk.design, block])
        if self.truths is None:
            drawn = [draw_from_prior(each, each.priors(), size, rng) for each in specification.independent]
            truth = specification.side_by_side(drawn)
            design = design.given(specification.natural_values(truth))
        else:
            truth = specification.linear.with_effects_drawn(self.truths[chunk.design], size, rng)
            others = specification.parameters[len(truth) :]
            truth = (*truth, *(each.held(np.float64(design.own_parameters[each.name])) for each in others))
        batch = simulated(design, *specification.parts[0].for_simulation(truth), size, rng)
        index = first + np.arange(chunk.stop - chunk.start)
        surveys = Surveys.of(specification, batch.take(index))
        return surveys, _as_labelled(surveys, tuple(x[index] if np.ndim(x) else x for x in truth))

    def alone(self, design: int, surveys: Surveys, member: int) -> Surveys | Reason:
        """The posteriors of one member of a chunk."""
        if surveys.specification.rule is None:
            return surveys.take(np.array([member]))
        problem = self.model.on_sample(self.sample(design, surveys, member))
        return problem if isinstance(problem, Reason) else problem.surveys

    def sample(self, design: int, surveys: Surveys, member: int) -> Observations:
        return sample_of(self.designs[design], surveys.batch, member)

    def bootstrap_seed(self, design: int, replicate: int) -> int:
        """Each replicate has its own, so that its interval does not depend on its chunk."""
        return int(np.random.default_rng([self.seed, design, replicate, 3]).integers(2**63))

    @quietly
    def true_values(self, design: int) -> dict[str, float]:
        """Of each target; NaN where the truth is drawn afresh for each replicate."""
        if self.truths is None:
            return {target.heading: np.nan for target in self.targets}
        first, second = (self._true_values_of(Chunk(design, replicate, replicate + 1)) for replicate in (0, 1))
        return {name: value if value == second[name] else np.nan for name, value in first.items()}

    def _true_values_of(self, replicate: Chunk) -> dict[str, float]:
        surveys, truth = self.simulate(replicate)
        return {target.heading: float(np.ravel(value_at(surveys, target, truth))[0]) for target in self.targets}


def _as_labelled(surveys: Surveys, truth: Point) -> Point:
    """A mixture's truth, with its groups numbered as the fits number theirs."""
    if not surveys.specification.family.has_rival_groups:
        return truth
    labels, count = surveys.take(np.arange(1))[0].peaks.labels, len(surveys.specification.independent[0].names)
    own = labels.standard(tuple(np.broadcast_arrays(*map(np.atleast_2d, truth[:count]))))
    return (*(x if np.size(x) > 1 else x.ravel()[0] for x in own), *truth[count:])


def value_at(surveys: Surveys, target: Target, u: Point) -> Value:
    """A target's value at a point of the whole model."""
    posterior = surveys[surveys.holding(target)].posterior
    return posterior.quantity(target).value(surveys.specification.within(posterior.specification, u))


Answers = dict[tuple[str, str], Answer]  # by target, and by loss or kind of interval


@quietly
def run_chunk(experiment: Experiment, chunk: Chunk) -> Tally:
    surveys, true_point = experiment.simulate(chunk)
    fitted = {method: answers_of(experiment, chunk, method, surveys) for method in experiment.methods}
    truths = {target.heading: np.ravel(value_at(surveys, target, true_point)) for target in experiment.targets}
    values, reasons, warned = [], [], []
    for row in experiment.rows():
        answers, warnings = fitted[row.method]
        statistics, counted = _scored(row, answers, truths[row.target.heading])
        values.append(statistics)
        reasons.append(counted)
        warned.append(warnings)
    return Tally.of(np.array(values), reasons, warned, chunk.start)


@quietly
def answers_of(experiment: Experiment, chunk: Chunk, method: str, surveys: Surveys) -> tuple[Answers, int]:
    """One method's estimates and intervals for a chunk's samples, and how many of its fits drew a warning."""
    entry = METHODS[method]
    if not experiment.is_batched(entry):
        return _one_by_one(experiment, chunk, entry, surveys)
    make = cache(partial(or_reason, _computed(experiment, chunk, entry, surveys)))
    answers = _answers(experiment, method, surveys, make) | _by_single_fits(experiment, chunk, method, surveys)
    return answers, _doubtful(entry, make)


def _scored(row: Row, answers: Answers, truth: np.ndarray) -> tuple[list[np.ndarray], Counter[Notice]]:
    """Each replicate's value of each of a tally's statistics, and why any has none."""
    name, loss = row.target.heading, row.loss
    estimate = answers[name, str(loss)]
    size = len(estimate.value)
    estimate = estimate.refuse(
        np.broadcast_to(~np.isfinite(truth), size), DOES_NOT_EXIST(f"The true {name} is infinite.")
    )
    error, counted = estimate.value - truth, Counter(map(as_notice, estimate.reason[estimate.reason != ""]))
    covered = width = np.full(size, np.nan)
    if row.interval:
        ends, why = answers[name, row.interval]
        low, high = ends.T
        covered, width = np.where(why == "", (low <= truth) & (truth <= high), np.nan), high - low
        own = Counter(why[(why != "") & (why != estimate.reason)])
        counted.update({INTERVAL_FAILED(NO_INTERVAL_BECAUSE, reason): count for reason, count in own.items()})
    cost = np.where(estimate.reason == "", loss.cost(estimate.value, truth), np.nan)
    outside = np.isnan(cost) | (loss.needs_positive & ((truth < 0) | (estimate.value < 0)))
    if (undefined := outside & (estimate.reason == "")).any():
        cost[undefined] = np.inf  # or the mean of the others would pass for the risk
        reason = UNSUITABLE_LOSS(f"The {loss} loss is undefined there, and is counted as infinite.")
        counted[reason] = int(undefined.sum())
    return [estimate.value, error, error**2, cost, covered, width], counted


def _doubtful(entry: Entry, make: Callable[[int], Engine | Reason]) -> int:
    """How many replicates have an MLE, or an estimate like it, of which a single fit would warn."""
    if not issubclass(entry.result, MleResult) or not isinstance(engine := make(0), MaximumLikelihood):
        return 0
    return int((engine.doubtful & (engine.failure == "")).sum())


@quietly
def with_doubts_counted(experiment: Experiment, chunk: Chunk, tally: Tally) -> Tally:
    """Releases before 0.3.0 saved no estimates, and counted no doubtful MLEs. The same samples give that count."""
    entries = [entry for entry in map(METHODS.__getitem__, experiment.methods) if issubclass(entry.result, MleResult)]
    if tally.estimates is not None or not entries:
        return tally
    surveys, warned = experiment.simulate(chunk)[0], tally.warned.copy()
    for entry in entries:
        make = partial(or_reason, _computed(experiment, chunk, entry, surveys))
        warned[[row.method == entry.name for row in experiment.rows()]] = _doubtful(entry, make)
    return replace(tally, warned=warned)


def _answers(experiment: Experiment, method: str, surveys: Surveys, make: Callable[[int], Engine | Reason]) -> Answers:
    """`make` gives the engine for one of the surveys."""
    answers: Answers = {}
    engine_at, size = cache(partial(or_reason, make)), surveys.batch.rows.size
    kinds = [kind for kind in experiment.intervals_of(method) if kind not in intervals.BY_SINGLE_FITS]
    together: dict[Method, dict[tuple[str, str], tuple[Quantity, Loss]]] = {}
    for target in experiment.targets:
        engine = engine_at(surveys.holding(target))
        if isinstance(engine, Reason):
            answers |= {(target.heading, str(loss)): Answer.refused(size, engine) for loss in experiment.losses}
            answers |= {(target.heading, kind): Answer.refused(size, engine, (2,)) for kind in kinds}
            continue
        quantity = engine.quantity(target)
        wanted = {(target.heading, str(loss)): (quantity, loss) for loss in experiment.losses}
        if isinstance(engine, Method):
            together.setdefault(engine, {}).update(wanted)
        else:
            answers |= {key: engine.estimate(*pair) for key, pair in wanted.items()}
        for kind in kinds:
            assert experiment.level is not None
            answers[target.heading, kind] = intervals.of_a_batch(engine, quantity, experiment.level, kind)
    for bayesian, wanted in together.items():
        answers |= zip(wanted, bayesian.estimates(list(wanted.values())), strict=True)
    return answers


def _one_by_one(experiment: Experiment, chunk: Chunk, entry: Entry, surveys: Surveys) -> tuple[Answers, int]:
    """One replicate at a time. A sampling method gives each a seed of its own."""
    each, warned = [], 0
    for member, replicate in enumerate(range(chunk.start, chunk.stop)):
        one = experiment.alone(chunk.design, surveys, member)
        if isinstance(one, Reason):
            each.append(_answers(experiment, entry.name, surveys.take(np.array([member])), _refusing(one)))
            continue
        if not entry.draw:
            each.append(_answers(experiment, entry.name, one, _computed(experiment, chunk, entry, one)))
            continue
        make = _sampled(entry, one, experiment.options[entry.name], [experiment.seed, chunk.design, replicate, 1])
        each.append(_answers(experiment, entry.name, one, make))
        warned += any(getattr(make(index), "warnings", ()) for index in range(len(one.apart)))
    return _joined(each), warned


def _by_single_fits(experiment: Experiment, chunk: Chunk, method: str, surveys: Surveys) -> Answers:
    """The profile and bootstrap intervals, from the fit that a user would make of each sample."""
    if not (kinds := [kind for kind in experiment.intervals_of(method) if kind in intervals.BY_SINGLE_FITS]):
        return {}
    assert experiment.level is not None
    model, each = replace(experiment.model, prior=None), []
    for member, replicate in enumerate(range(chunk.start, chunk.stop)):
        problem = model.on_sample(experiment.sample(chunk.design, surveys, member))
        replays, seed = experiment.replays or 0, experiment.bootstrap_seed(chunk.design, replicate)
        each.append(
            intervals.of_a_single_fit(problem, method, experiment.targets, experiment.level, kinds, replays, seed)
        )
    return _joined(each)


def _joined(each: Sequence[Answers]) -> Answers:
    return {key: Answer(*map(np.concatenate, zip(*(one[key] for one in each), strict=True))) for key in each[0]}


def _refusing(reason: Reason) -> Callable[[int], Reason]:
    return lambda index: reason


def _computed(experiment: Experiment, chunk: Chunk, entry: Entry, surveys: Surveys) -> Callable[[int], Engine]:
    run = Run(entry.name, options=experiment.options.get(entry.name, {}))
    if entry.replays:
        seed = np.random.default_rng([experiment.seed, chunk.design, chunk.start, 2]).integers(2**63)
        run = replace(run, seed=int(seed), design=experiment.designs[chunk.design])
    return lambda index: (entry.quick_engine or entry.engine)(surveys, index, run)


def _sampled(
    entry: Entry, surveys: Surveys, options: dict[str, Any], seeds: list[int]
) -> Callable[[int], Engine | Reason]:
    assert entry.draw is not None
    # NUTS takes the stream's first number as its seed, and importance sampling the stream itself.
    seed = int(np.random.default_rng(seeds).integers(2**31))
    stated = frozenset(name for name, value in options.items() if value != entry.with_defaults({})[name])
    outcome = or_reason(entry.draw, surveys, Request(seed, options, stated, cores=1, rng=np.random.default_rng(seeds)))
    if isinstance(outcome, Reason):
        return _refusing(outcome)
    drawn, used = outcome
    return cache(lambda index: entry.engine(surveys, index, Run(entry.name, seed, used, drawn)))
