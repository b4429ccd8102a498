"""From the entries to a sample, a model and an analysis. Each is made again only when its own entries change."""

import io
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

from .. import entered
from ..analysis.analysis import Analysis, Request, answering_method, quick_methods
from ..analysis.questions import ANSWERS, ask
from ..documents.document import Headline, Section
from ..figures.curves import Chart
from ..files.reader import read_noting
from ..files.reading.codes import QUESTIONS
from ..files.reading.findings import Findings
from ..files.reading.options import Options
from ..fits import methods
from ..fits.checks.two_groups import chosen_formulas, shapes_of
from ..fits.model.problem import Problem
from ..fits.results.result import Result, Run
from ..likelihoods import checks
from ..likelihoods.codes import CONFLICTING_INPUT, MISSING_INPUT
from ..likelihoods.combining import conditions_of
from ..likelihoods.conditions import Level
from ..likelihoods.errors import DataError
from ..likelihoods.families.distribution import Distribution
from ..likelihoods.notices import Notice
from ..likelihoods.observations import Observations
from ..likelihoods.sequences.histories import is_repair_log
from ..models.regression.formula import parse_formula
from ..models.regression.populations import as_condition, described
from ..models.spelling import NUMBER
from ..tables import or_reason
from ..wording.conditions import lacks_a_condition
from . import fields
from .errands import SAMPLING, Errands, Progress
from .fields import OF_THE_DATA, OF_THE_FIT, Fault, blaming, last_edited, lines_in, text_in, under
from .sources import Entries, Source

Value = TypeVar("Value")
Memory = dict[str, tuple[Hashable, Any]]  # by name: the last result, and what it was made from
SEED = 1
_OF_THE_MODEL = ("model.family", "model.typed", "model.formula", "model.fixed", "model.groups")
_NOT_ITS_MODEL = CONFLICTING_INPUT(
    "The prior that came with the model fits no other model, and cannot be added to. Untick it, or undo the change."
)


class Read(NamedTuple):
    found: Findings
    samples: dict[str, Observations]  # the one sample under "", or one for each value of a column
    refusal: Fault | None = None


@dataclass(frozen=True, eq=False)
class Kept:
    """An earlier answer, to stand beside the new one."""

    about: str
    headlines: Mapping[tuple[str, str], Headline]  # by their section's title and their label
    charts: Mapping[str, Chart]


class Answered(NamedTuple):
    sections: list[Section]
    raised: list[Notice]


@dataclass(frozen=True)
class Work:
    source: Source
    entries: Entries
    memory: Memory
    errands: Errands
    kept: Kept | None = None

    def key(self, *prefixes: str) -> Hashable:
        return self.source, frozenset(under(self.entries, *prefixes).items())

    def remember(self, name: str, key: Hashable, make: Callable[[], Value]) -> Value:
        if name not in self.memory or self.memory[name][0] != key:
            self.memory[name] = key, make()
        return self.memory[name][1]

    def text(self, name: str) -> str:
        return text_in(self.entries, name)

    @property
    def covariates(self) -> list[str]:
        with blaming("model.formula"):
            formulas = list(map(parse_formula, lines_in(self.entries, "model.formula")))
        names = [name for each in formulas for name in (*each.covariates, *each.batches)]
        return list(dict.fromkeys(filter(None, [*names, self.text("model.groups")])))

    @property
    def read(self) -> Read:
        key = self.key("read"), self.text("model.formula"), self.text("model.groups")
        return self.remember("read", key, self._read)

    def _read(self) -> Read:
        """If only the formula stops the reading, the fault is the formula's, and the table is shown without it."""
        if self.source.sample is not None:
            return Read(Findings(), {"": self.source.sample})
        try:
            covariates = self.covariates
        except Fault as fault:
            return self._read_with([])._replace(refusal=fault)
        read = self._read_with(covariates)
        if covariates and read.refusal and not (plain := self._read_with([])).refusal:
            field = "model.groups" if self.text("model.groups") else "model.formula"
            return plain._replace(refusal=Fault(field, read.refusal.notice))
        return read

    def _read_with(self, covariates: list[str]) -> Read:
        found = Findings()
        try:
            options = Options.checked(fields.reading_options(self.entries) | {"covariates": covariates or None})
            samples = read_noting(found, io.BytesIO(self.source.content or b""), options)
        except Fault as fault:
            return Read(found, {}, fault)
        except DataError as error:
            is_a_question = any(code.marks(error.notice) for code in QUESTIONS)
            field = "source" if is_a_question else last_edited(self.entries, ["source", *under(self.entries, "read")])
            return Read(found, {}, Fault(field, error.notice))
        return Read(found, samples if isinstance(samples, dict) else {"": samples})

    @property
    def part(self) -> str:
        """Which of the samples is analysed."""
        return (
            self.text("model.part") if self.text("model.part") in self.read.samples else next(iter(self.read.samples))
        )

    @property
    def sample(self) -> Observations:
        if self.read.refusal:
            raise self.read.refusal
        return self.read.samples[self.part]

    @property
    def family_text(self) -> str:
        return self.text("model.typed" if self.text("model.family") == "typed" else "model.family")

    @property
    def fixed(self) -> dict[str, float]:
        with blaming("model.fixed"):
            return entered.assignments(lines_in(self.entries, "model.fixed"), "This")

    @property
    def is_as_given(self) -> bool:
        """Whether the model is still the one that came with the data."""
        came = self.source.entries
        names = (name for name in _OF_THE_MODEL if name != "model.typed")
        return bool(self.source.problem) and all(self.text(name) == text_in(came, name) for name in names)

    @property
    def plain(self) -> Problem:
        """The model under the default prior."""
        return self.remember("plain", self.key(*OF_THE_DATA), self._plain)

    def _plain(self) -> Problem:
        sample, family, fixed = self.sample, self._family(), self.fixed
        formulas = lines_in(self.entries, "model.formula")
        with blaming("model.groups"):
            if (groups := self.text("model.groups")) and formulas:
                raise DataError(CONFLICTING_INPUT("Two groups get a formula of their own. Clear one or the other."))
            if groups:
                columns = conditions_of(sample).columns
                column = groups if groups in columns else next(iter(columns), groups)
                formulas = chosen_formulas(sample, family, fixed, column, self.text("model.shape") or None)
        with blaming(last_edited(self.entries, _OF_THE_MODEL)):
            return Problem.checked(sample, family, None, fixed, formulas or None)

    def _family(self) -> Distribution:
        if self.family_text == "given" and self.source.problem:
            return self.source.problem.family
        with blaming("model.typed" if self.text("model.family") == "typed" else "model.family"):
            if not self.family_text:
                raise DataError(MISSING_INPUT("Type the family's S(t), F(t) or H(t), or choose one above."))
            return entered.family_for(self.family_text, self.sample)

    @property
    def use(self) -> dict[str, Level]:
        """The use condition, once every covariate has a value."""
        rule = self.plain.rule
        texts = {name: self.text(f"model.use.{name}") for name in (rule.covariates if rule else ())}
        if not any(texts.values()):
            return {}
        if missing := [name for name, text in texts.items() if not text]:
            raise Fault(f"model.use.{missing[0]}", MISSING_INPUT(f"The use condition needs {missing[0]} too."))
        use = {name: float(text) if re.fullmatch(NUMBER, text) else text for name, text in texts.items()}
        with blaming(last_edited(self.entries, [f"model.use.{name}" for name in use])):
            self.plain.at(use)
        return use

    @property
    def ticked_ranges(self) -> list[str]:
        """Some may have been given for another model."""
        return [name.removeprefix("prior.known.") for name in under(self.entries, "prior.known")]

    @property
    def range_names(self) -> list[str]:
        """What an engineer can give a range for. One for B10 stays at the condition for which it was given."""
        problem = self.plain
        shapes = shapes_of(problem.family, problem.specification.fixed)
        if stated := [name for name in self.ticked_ranges if name.startswith("B10")]:
            return [*shapes, *stated]
        if problem.family.components or is_repair_log(problem.sample) or (lacks_a_condition(problem) and not self.use):
            return shapes
        return [*shapes, f"B10 at {described(as_condition(self.use))}" if self.use else "B10"]

    @property
    def stated_ranges(self) -> list[str]:
        return [name for name in self.range_names if self.text(f"prior.known.{name}")]

    @property
    def prior_texts(self) -> list[str]:
        """As the command takes them."""
        texts = []
        for name in self.stated_ranges:
            low, high = (fields.number_in(self.entries, f"prior.{end}.{name}") for end in ("low", "high"))
            if low is None or high is None or low >= high:
                end = "low" if low is None else "high"
                raise Fault(f"prior.{end}.{name}", MISSING_INPUT("Give both ends, with the lower one first."))
            texts.append(f"{name}=between({low:.12g}, {high:.12g})")
        return [*texts, *lines_in(self.entries, "prior.typed")]

    @property
    def problem(self) -> Problem:
        return self.remember("problem", self.key(*OF_THE_DATA, "prior"), self._problem)

    def _problem(self) -> Problem:
        plain, texts, given = self.plain, self.prior_texts, self.source.problem
        if given and self.text("prior.given"):
            if texts or not self.is_as_given:
                raise Fault("prior.given", _NOT_ITS_MODEL)
            return replace(given, condition=None)
        with blaming("prior.typed"):
            prior = entered.priors(texts)
        in_use = [f"prior.{part}.{name}" for name in self.stated_ranges for part in ("known", "low", "high")]
        with blaming(last_edited(self.entries, ["prior.typed", *in_use])):
            return Problem.checked(self.sample, plain.family, prior, self.fixed, plain.formulas or None)

    @property
    def target_texts(self) -> list[str]:
        return list(filter(None, entered.comma_separated([self.text("ask.targets")], entered.names_in(self.sample))))

    @property
    def request(self) -> Request:
        """That of the command, with only the method named that gives its answer."""
        problem = self.problem
        with blaming("ask.level"):
            level = checks.probability(fields.number_in(self.entries, "ask.level"), "The level")
        with blaming("ask.targets"):
            targets = problem.targets(self.target_texts)
        has_batches_alone = problem.rule and not problem.rule.covariates
        return Request(
            [self.text("ask.method") or answering_method(problem)],
            quick_methods(problem),
            {"progress": False},
            self._seed(),
            level,
            targets,
            only_those=True,
            uses=[as_condition(self.use)] if self.use or has_batches_alone else [],
        )

    def _seed(self) -> int:
        return SEED if (run := self._saved_run()) is None or run.seed is None else run.seed

    def _saved_run(self) -> Run | None:
        is_unchanged = self.is_as_given and self.text("prior.given") == text_in(self.source.entries, "prior.given")
        return self.source.run if is_unchanged and not self.prior_texts else None

    @property
    def runs(self) -> list[Run]:
        """The draws that the answer needs. They take a while, so they are made in the background."""
        [method], saved = self.request.methods, self._saved_run()
        if method == "quadrature":
            return []
        if saved and saved.method == method:
            return [saved]
        key, arguments = (self.key(*OF_THE_DATA, "prior"), method), (self.problem, method, self.request.seed)
        return [self.errands.result(SAMPLING, key, _draws, *arguments)]

    @property
    def analysis(self) -> Analysis:
        def make() -> Analysis:
            request, runs = self.request, self.runs
            with blaming("ask.targets"):
                return analysis_of(self.problem, request, runs)

        return self.remember("analysis", self.key(*OF_THE_FIT), make)

    @property
    def answered(self) -> Answered:
        def make() -> Answered:
            analysis, raised = self.analysis, list[Notice]()
            with blaming("ask.targets" if self.target_texts else "model.family"):
                return Answered(list(ask(analysis, ANSWERS, raised)), raised)

        return self.remember("answered", self.key(*OF_THE_FIT), make)


def analysis_of(problem: Problem, request: Request, runs: Sequence[Run]) -> Analysis:
    analysis = Analysis(problem, request)
    for run in runs:
        analysis.made[run.method] = or_reason(methods.judged, problem, run)
    return analysis


def _draws(progress: Progress, problem: Problem, method: str, seed: int) -> Run:
    progress(f"Drawing from the posterior by {methods.named(method).title}", 0, 1)
    fit: Result[Any] = methods.fit(problem, method, {"seed": seed, "progress": False}, announce=False)
    return fit.run
