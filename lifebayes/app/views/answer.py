"""The answer, and its warnings, each of which also stands at the step that it concerns."""

from ...analysis.cautions import warnings_section
from ...checking.advice import better_models
from ...documents.document import Fact, Headline, Picture
from ...files.reader import doubtful_notes
from ...fits.checks.formula_checks import misfits
from ...fits.results.bayesian import OF_THE_PRIOR
from ...likelihoods.notices import Notice
from ...models.regression.populations import as_condition, described
from ...wording.conditions import place
from ...wording.priors import prior_sentences
from .. import markup
from ..work import Work
from .view import Shown


def answer(work: Work) -> Shown:
    sections = [section for section in work.answered.sections if section.blocks and not section.detail]
    headlines, cards = {}, []
    for section in sections:
        where = place(work.analysis.places[0].problem) if "use" in section.record else ""
        for headline in (block for block in section.blocks if isinstance(block, Headline)):
            key = "" if where else section.title, headline.label  # so that a kept answer may be from another condition
            headlines[key] = headline
            cards.append((headline, where, work.kept.headlines.get(key) if work.kept else None))
    rest = [
        (section.title, markup.blocks(blocks))
        for section in sections
        if (blocks := [block for block in section.blocks if not isinstance(block, Headline | Picture)])
    ]
    about = _about(work)
    slots = {
        "answer": markup.part("answer", about, cards, work.kept),
        "answer-rest": markup.part("rest", rest, is_the_answer=not headlines),
    }
    return Shown(slots, headlines=headlines, about=about)


def _about(work: Work) -> str:
    """Enough to tell this answer from another."""
    problem = work.problem
    prior = "its own prior" if work.text("prior.given") else " and ".join(work.prior_texts) or "the default prior"
    if unused := [name for name in work.ticked_ranges if name not in work.range_names]:
        prior += f". Your range for {' and '.join(unused)} does not apply to this model"
    fixed = [f"{name} = {value:g}" for name, value in problem.specification.fixed.items()]
    use = [f"at {described(as_condition(work.use))}"] if work.use else []
    data = f"{work.part}: {work.sample.summary}" if work.part else work.sample.summary
    return f"{data}; {', '.join([problem.family.name, *problem.formulas, *fixed, *use])}, with {prior}"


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
    slots["priors"] = markup.blocks([Fact("Prior", sentence) for sentence in prior_sentences(problem)])
    return Shown(slots)
