"""The answer, and its warnings, each of which also stands at the step that it concerns."""

from ...analysis.cautions import warnings_section
from ...analysis.model import model_facts
from ...checking.advice import better_models
from ...documents.document import Headline, Picture
from ...documents.frames import facts_of
from ...files.reader import doubtful_notes
from ...fits.checks.formula_checks import misfits
from ...fits.results.bayesian import OF_THE_PRIOR
from ...likelihoods.notices import Notice
from .. import markup
from ..work import Work
from .view import Shown


def answer(work: Work) -> Shown:
    sections = [section for section in work.answered.sections if section.blocks and not section.detail]
    headlines = [(each.title, block) for each in sections for block in each.blocks if isinstance(block, Headline)]
    kept = {(title, each.label): each for title, each in work.kept.headlines} if work.kept else {}
    groups = {
        title: [(each, kept.get((title, each.label))) for own, each in headlines if own == title]
        for title, _ in headlines
    }
    rest = [
        (section.title, markup.blocks(blocks))
        for section in sections
        if (blocks := [block for block in section.blocks if not isinstance(block, Headline | Picture)])
    ]
    about = _about(work)
    slots = {
        "answer": markup.part("answer", work.sample.summary, about, groups, work.kept),
        "answer-rest": markup.part("rest", rest, is_the_answer=not headlines),
    }
    return Shown(slots, headlines=headlines, about=about)


def _about(work: Work) -> str:
    """Enough to tell this answer from another."""
    problem = work.problem
    prior = "its own prior" if work.text("prior.given") else "; ".join(work.prior_texts) or "the default prior"
    fixed = [f"{name} = {value:g}" for name, value in problem.specification.fixed.items()]
    return f"{', '.join([problem.family.name, *problem.formulas, *fixed])}, with {prior}"


def warnings(work: Work) -> Shown:
    analysis, problem = work.analysis, work.problem
    [section] = warnings_section(analysis, work.answered.raised)
    notices = [block for block in section.blocks if isinstance(block, Notice)]
    steps = dict.fromkeys(doubtful_notes(problem.sample), "data")
    steps |= dict.fromkeys([*misfits(problem), *better_models(problem)], "model")
    steps |= {each: "prior" for each in notices if any(code.marks(each) for code in OF_THE_PRIOR)}
    slots = {
        f"warnings-{step}": "".join(markup.notice(each) for each in notices if steps.get(each) == step)
        for step in ("data", "model", "prior")
    }
    slots["warnings"] = "".join(markup.notice(each, steps.get(each, "")) for each in notices)
    slots["priors"] = markup.blocks(facts_of([fact for fact in model_facts(problem) if fact[0] == "Prior"]))
    return Shown(slots)
