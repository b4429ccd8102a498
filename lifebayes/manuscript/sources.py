"""A paper's paragraph on its methods, which cites the source of each one that it used."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..documents.document import Section, Text, joined
from ..fits.results.classical import BOOTSTRAPS
from ..likelihoods.designs.base import Procedure
from ..likelihoods.designs.combined import CombinedTest
from ..likelihoods.designs.joint import JointLine
from ..likelihoods.designs.progressive import BinomialTest, ProgressiveTest
from ..likelihoods.designs.stopping import StoppedTest
from ..likelihoods.designs.timed import TimedTest
from ..likelihoods.sequences.plans import RecordWatch
from ..models.losses.loss import Linex
from ..models.specification.imposing import whole_prior
from ..models.specification.joint_priors.jeffreys import Jeffreys
from ..models.targets.outlasting import Outlasts
from ..public.wrapper import unwrap
from ..studies.intervals import chosen_intervals
from . import works
from .spec import Spec
from .works import Work

Use = tuple[str, Work]  # what was used, and its source

_PROGRESSIVE: Use = "progressive censoring", works.PROGRESSIVE
_ADAPTIVE: Use = "adaptive progressive censoring", works.HYBRID
_HYBRID: Use = "hybrid censoring", works.HYBRID
_BOOTSTRAP: Use = "the parametric bootstrap", works.BOOTSTRAP
_METHODS: dict[str, list[Use]] = {
    "mps": [("the maximum product of spacings", works.SPACINGS)],
    "lindley": [("Lindley's approximation", works.LINDLEY)],
    "lindley_mode": [("Lindley's approximation", works.LINDLEY)],
    "tierney_kadane": [("the Tierney\u2013Kadane approximation", works.TIERNEY_KADANE)],
    "nuts": [("the No-U-Turn sampler", works.NUTS), ("a model in PyMC", works.PYMC), ("R-hat and ESS", works.R_HAT)],
    "smc": [("sequential Monte Carlo", works.SMC)],
    "bias_corrected": [_BOOTSTRAP],
}
_SAMPLERS = {"importance", "nuts", "smc"}


class Sources(NamedTuple):
    paragraph: Text
    works: list[Work]

    @property
    def bibtex(self) -> str:
        return "\n".join(work.entry for work in self.works)

    @property
    def listed(self) -> Section:
        """For a page, which has no BibTeX."""
        return Section("References", [work.in_words for work in self.works])


def sources(spec: Spec, checked_by: Sequence[str]) -> Sources:
    """`checked_by` names the methods that the cross-check ran on the data."""
    scores = [("AICc", works.AICC), ("leave-one-out cross-validation", works.LOO)]
    topics: dict[str, Iterable[Use]] = {
        "The tests use": _tests(spec),
        "The estimates and their checks use": _estimates(spec, checked_by),
        "Families are compared by": scores if spec.analysis else [],
        "Plans are chosen by": [("their expected information", works.OPTIMAL_PLANS)] if spec.searches else [],
    }
    uses = {opening: list(dict.fromkeys(found)) for opening, found in topics.items()}
    sentences = [_sentence(opening, found) for opening, found in uses.items() if found]
    cited = {work for found in uses.values() for _, work in found}
    return Sources(joined(" ", sentences), sorted(cited, key=lambda work: (work.surnames, work.year)))


def _sentence(opening: str, uses: list[Use]) -> Text:
    *others, last = [(words, work.citation) for words, work in uses]
    return opening, " ", joined(", ", others), " and " if others else "", last, "."


def _tests(spec: Spec) -> Iterator[Use]:
    designs = [unwrap(design) for design in spec.simulation.designs.values()] if spec.simulation else []
    for design in (*designs, spec.analysis.problem.sample.design if spec.analysis else None):
        yield from _of_a_test(design)
    for search in spec.searches:
        kind = search.arguments.get("kind", "progressive")
        yield _PROGRESSIVE if kind == "progressive" else _ADAPTIVE if kind == "adaptive" else _HYBRID


def _of_a_test(design: Procedure | None) -> Iterator[Use]:
    match design:
        case CombinedTest():
            for each in design.pieces:
                yield from _of_a_test(each)
        case ProgressiveTest() | BinomialTest() if design.group_size > 1:
            yield "first-failure censoring", works.FIRST_FAILURE
        case ProgressiveTest() if any(design.removed[:-1]):
            yield _PROGRESSIVE
        case BinomialTest() | JointLine():
            yield _PROGRESSIVE
        case TimedTest(rule="hybrid1"):
            yield "Type-I hybrid censoring", works.FIRST_HYBRID
        case TimedTest() if design.rule != "type1":
            yield _ADAPTIVE if design.rule == "adaptive" else _HYBRID
        case StoppedTest():
            yield _ADAPTIVE if design.hold else _HYBRID
        case RecordWatch():
            yield "record values", works.RECORDS


def _estimates(spec: Spec, checked_by: Sequence[str]) -> Iterator[Use]:
    estimations = [each.estimation for each in (spec.simulation, spec.analysis) if each]
    methods = [method for each in estimations for run in each.runs for method in run.methods]
    for method in (*methods, *checked_by):
        yield from _METHODS.get(method, ())
    studied, usual = (spec.simulation.intervals, spec.simulation.kind) if spec.simulation else ((), "")
    samplers = _SAMPLERS & set(methods)
    if any(spec.analysis or "hpd" in chosen_intervals(sampler, studied, usual) for sampler in samplers):
        yield "HPD intervals from the draws", works.HPD
    intervals = (*studied, *(spec.analysis.intervals if spec.analysis and "mle" in methods else ()))
    if set(intervals) & set(BOOTSTRAPS):
        yield _BOOTSTRAP
    for each in estimations:
        if any(isinstance(whole_prior(prior), Jeffreys) for prior in each.priors.values()):
            yield "Jeffreys's prior", works.JEFFREYS
        if any(isinstance(loss, Linex) for loss in each.losses):
            yield "the LINEX loss", works.LINEX
        if any(isinstance(target, Outlasts) and target.units > 1 for target in each.targets):
            yield "the multicomponent stress-strength reliability", works.S_OUT_OF_K
