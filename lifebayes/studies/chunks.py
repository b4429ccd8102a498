"""One chunk of a study: simulate its samples, fit them by every method, and total the results."""

import itertools
from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..analytic.methods.importance import importance
from ..analytic.survey import Survey
from ..fits.engines import APPROXIMATE, RANDOM, deterministic
from ..fits.nuts import diagnosed, run_nuts
from ..likelihoods.designs.base import Design
from ..likelihoods.designs.progressive import Binomial
from ..likelihoods.errors import EstimateError
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import quietly
from ..models.answers import Answer
from ..models.losses import Loss
from ..models.posterior import Posterior, draw_from_prior
from ..models.removals import removal_rows
from ..models.sampling.settings import Settings
from ..models.specification import Specification
from ..models.targets import Target
from .tally import Tally


class Chunk(NamedTuple):
    design: int
    start: int
    stop: int


@dataclass(frozen=True)
class Experiment:
    designs: tuple[Design, ...]
    specification: Specification
    removal: Specification | None
    truth: Point | None  # None to draw it from the prior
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
        return self.level is not None and method not in ("amle", *APPROXIMATE)

    def _block(self, design: int) -> int:
        """How many samples one random stream draws. It depends on the design alone, so the samples do too."""
        return next((size for size in (1000, 200, 40, 8) if size * self.designs[design]._width <= 400_000), 1)

    def chunks(self) -> list[Chunk]:
        most = 8 if set(self.methods) & set(RANDOM) else 200 if "closed_form" in self.methods else 1000
        steps = [min(most, self._block(design)) for design in range(len(self.designs))]
        return [
            Chunk(design, start, min(start + step, self.replicates))
            for design, step in enumerate(steps)
            for start in range(0, self.replicates, step)
        ]

    def simulate(self, chunk: Chunk) -> tuple[list[Survey], list[Point], np.ndarray | None]:
        """The surveys and true values of the lifetimes and of any removal probability, and the removals."""
        design, size = self.designs[chunk.design], self._block(chunk.design)
        block, first = divmod(chunk.start, size)
        rng = np.random.default_rng([self.seed, chunk.design, block])
        specifications = [self.specification, *filter(None, [self.removal])]
        if self.truth is None:
            truths = [draw_from_prior(part, part.priors(None), size, rng) for part in specifications]
        else:
            truths = [self.truth, (np.log(getattr(design, "p", 1.0)),)][: len(specifications)]
        family = self.specification.family
        if isinstance(design, Binomial) and self.removal:
            rows, removed = design.simulate_at(np.ravel(np.exp(truths[1][0])), family, truths[0], size, rng)
        else:
            rows, removed = design._simulate(family, truths[0], size, rng)
        index = first + np.arange(chunk.stop - chunk.start)
        removed = None if removed is None else removed[index]
        surveys = [Survey(Posterior(self.specification, rows.take(index)))]
        if self.removal and removed is not None:
            surveys.append(Survey(Posterior(self.removal, removal_rows(removed))))
        return surveys, [tuple(x[index] if np.ndim(x) else x for x in u) for u in truths], removed

    @quietly
    def true_values(self, design: int) -> dict[str, float]:
        """Of each target; NaN where the truth is drawn afresh for each replicate."""
        if self.truth is None:
            return {target.name: np.nan for target in self.targets}
        surveys, truths, _ = self.simulate(Chunk(design, 0, 1))
        parts = ((target, self.part_of(target)) for target in self.targets)
        return {t.name: float(surveys[part].posterior.quantity(t).value(truths[part])) for t, part in parts}

    def part_of(self, target: Target) -> int:
        return int(self.removal is not None and target == Target("parameter", "p"))


Answers = dict[tuple[str, str], Answer]  # by target, and by loss or "interval"


@quietly
def run_chunk(experiment: Experiment, chunk: Chunk) -> Tally:
    surveys, truths, removed = experiment.simulate(chunk)
    size = chunk.stop - chunk.start
    quantities = [surveys[experiment.part_of(target)].posterior.quantity(target) for target in experiment.targets]
    values, reasons, warned = [], [], []
    for method in experiment.methods:
        if method in RANDOM:
            answers, warnings = _one_by_one(experiment, chunk, method, surveys)
        else:
            engines = [_or_error(deterministic, method, survey, removed, True) for survey in surveys]
            answers, warnings = _answers(experiment, method, engines, size), 0
        for quantity, loss in itertools.product(quantities, experiment.losses):
            truth = np.ravel(quantity.value(truths[experiment.part_of(quantity.target)]))
            estimate = answers[quantity.name, str(loss)].refuse(
                np.broadcast_to(~np.isfinite(truth), size), f"The true {quantity.name} is infinite."
            )
            error, counted = estimate.value - truth, Counter(estimate.reason[estimate.reason != ""])
            covered = width = np.full(size, np.nan)
            if experiment.has_intervals(method):
                (low, high), why = answers[quantity.name, "interval"].value.T, answers[quantity.name, "interval"].reason
                covered, width = np.where(why == "", (low <= truth) & (truth <= high), np.nan), high - low
                counted += Counter(f"No interval: {reason}" for reason in why[(why != "") & (why != estimate.reason)])
            values.append([estimate.value, error, error**2, loss._cost(estimate.value, truth), covered, width])
            reasons.append(counted)
            warned.append(warnings)
    return Tally.of(np.array(values), reasons, warned)


def _or_error(make: Any, *arguments: Any) -> Any:
    try:
        return make(*arguments)
    except EstimateError as error:
        return str(error)


def _answers(experiment: Experiment, method: str, engines: list[Any], size: int) -> Answers:
    """An engine that could not be made is the text of its error."""
    answers: Answers = {}
    for target in experiment.targets:
        engine = engines[experiment.part_of(target)]
        if isinstance(engine, str):
            answers |= {(target.name, str(loss)): Answer.refused(size, engine) for loss in experiment.losses}
            answers[target.name, "interval"] = Answer.refused(size, engine, (2,))
            continue
        quantity = engine.quantity(target)
        answers |= {(target.name, str(loss)): engine.estimate(quantity, loss) for loss in experiment.losses}
        if experiment.has_intervals(method):
            answers[target.name, "interval"] = engine.interval(quantity, experiment.level, experiment.kind)
    return answers


def _one_by_one(experiment: Experiment, chunk: Chunk, method: str, surveys: list[Survey]) -> tuple[Answers, int]:
    """Sampling methods fit one replicate at a time, each from a seed of its own."""
    options = experiment.options[method]

    def engines(parts: list[Survey], rng: np.random.Generator) -> list[Any]:
        if method == "importance":
            proposals = (options["proposal"], "student")
            return [importance(part, options["draws"], rng, name) for part, name in zip(parts, proposals, strict=False)]
        settings = Settings(int(rng.integers(2**31)), cores=1, **options)
        points, stats = run_nuts(parts[0], parts[1] if len(parts) > 1 else None, settings)
        return [diagnosed(part, u, stats) for part, u in zip(parts, points, strict=True)]

    each, warned = [], 0
    for member, replicate in enumerate(range(chunk.start, chunk.stop)):
        parts = [Survey(survey.posterior.take(np.array([member]))) for survey in surveys]
        fitted = _or_error(engines, parts, np.random.default_rng([experiment.seed, chunk.design, replicate, 1]))
        each.append(_answers(experiment, method, [fitted] * 2 if isinstance(fitted, str) else fitted, 1))
        warned += not isinstance(fitted, str) and any(engine.warnings for engine in fitted)
    return {key: Answer(*map(np.concatenate, zip(*(one[key] for one in each), strict=True))) for key in each[0]}, warned
