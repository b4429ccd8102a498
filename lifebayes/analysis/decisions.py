"""Requirements, demonstration tests and replacement: each as a section, and as a question of an analysis."""

from collections.abc import Sequence

from ..decisions.bayesian_demonstration import demonstration
from ..decisions.demonstration import Demonstration
from ..decisions.meeting import meets
from ..decisions.overhaul import Overhaul, best_age
from ..decisions.replacement import Replacement
from ..decisions.requirements import Verdict, read_requirement
from ..documents.document import Block, Section
from ..documents.frames import facts_of, table_of
from ..figures import decision_plots
from ..likelihoods.sequences.histories import is_repair_log
from ..models.regression.populations import as_condition, described
from ..tables import data_frame
from ..wording import decisions as words
from ..wording.conditions import depends_on_the_condition
from ..wording.repairs import overhaul_facts, overhaul_headline
from .analysis import Analysis
from .asking import asked, populations, under_one_heading
from .pictures import picture


def verdict_section(verdict: Verdict, where: str = "") -> Section:
    answer = words.verdict_headline(verdict, where)
    blocks: list[Block] = [answer, *verdict.notices]
    if verdict.quantiles:
        caption = f"{answer.label}: the probability that it would have at any limit."
        blocks.append(picture("requirement", caption, decision_plots.verdict, verdict))
    record = {
        "requirement": str(verdict.requirement),
        "level": verdict.level,
        "verdict": verdict.verdict,
        "probability": verdict.probability,
        "bound": verdict.bound,
        "classical_bound": verdict.classical_bound,
        "classical_method": verdict.classical.method if verdict.classical else None,
    }
    return Section("Requirement", blocks, {"requirements": [record]})


def trials(found: Demonstration) -> list[dict[str, float]]:
    return [trial._asdict() for trial in found.trade_off or [found.plan]]


def demonstration_section(found: Demonstration, where: str = "") -> Section:
    blocks: list[Block] = [words.demonstration_headline(found, where)]
    if found.is_needed:
        blocks += facts_of(words.demonstration_facts(found))
    blocks += found.notices
    if found.trade_off:
        table = data_frame(trials(found))[["duration", "n", "consumer_risk", "pass_probability"]]
        table.columns = ["duration", "units", "consumer's risk", "chance of passing"]
        blocks += ["Each of these plans shows the same:", table_of(table if found.from_fit else table.iloc[:, :-1])]
        caption = "Units against duration: each point is a plan that shows the requirement."
        blocks.append(picture("units", caption, decision_plots.units_against_duration, found))
    if found.is_needed:
        blocks.append(picture("passing", "The chance of passing.", decision_plots.chance_of_passing, found))
    terms = found.terms
    record = {"requirement": str(terms.requirement), "level": terms.level, "failures": terms.failures}
    record |= {"basis": found.basis, **found.plan._asdict(), "plans": trials(found)}
    return Section("Demonstration test", blocks, {"demonstrations": [record]})


def replacement_section(found: Replacement, where: str = "") -> Section:
    if isinstance(found, Overhaul):
        title, action = "Overhaul", "overhauling"
        answer, facts = overhaul_headline(found, where), overhaul_facts(found)
    else:
        title, action = "Replacement", "replacing"
        answer, facts = words.replacement_headline(found, where), words.replacement_facts(found)
    caption = f"The long-run cost of {action} at each age{f', {where}' if where else ''}."
    blocks = [answer, *facts_of(facts), *found.notices]
    keys = ("planned", "failure", "age", "cost_rate", "run_to_failure", "saving")
    record = {key: getattr(found, key) for key in keys}
    plot = picture("replacement", caption, decision_plots.replacement, found)
    return Section(title, [*blocks, plot], {"replacements": [record]})


def requirements_question(texts: Sequence[str], analysis: Analysis) -> list[Section]:
    level, problem = analysis.request.level, analysis.problem

    def ask(text: str) -> list[Section]:
        target = read_requirement(text, problem.target).target
        moves = target.at is None and depends_on_the_condition(problem, target)
        fits = populations(analysis) if moves or problem.condition else [analysis.lead] if analysis.lead else []
        return [asked(fit, "Requirement", verdict_section, meets, text, level) for fit in fits]

    return _with_numbers(under_one_heading([section for text in texts for section in ask(text)]))


def demonstration_question(
    text: str, duration: float | None, n: int | None, failures: int, analysis: Analysis
) -> list[Section]:
    terms = (text, analysis.request.level, duration, n, failures)
    title, fits = "Demonstration test", populations(analysis)
    return under_one_heading([asked(fit, title, demonstration_section, demonstration, *terms) for fit in fits])


def replacement_question(planned: float, failure: float, analysis: Analysis) -> list[Section]:
    terms, fits = (planned, failure, analysis.request.level), populations(analysis)
    title = "Overhaul" if is_repair_log(analysis.problem.sample) else "Replacement"
    return _with_numbers(under_one_heading([asked(fit, title, replacement_section, best_age, *terms) for fit in fits]))


def _with_numbers(sections: list[Section]) -> list[Section]:
    """Their records as a table too, for the media that keep numbers in full."""
    rows = [row for section in sections for listed in section.record.values() for row in listed]
    if not rows:
        return sections
    if any("condition" in row for row in rows):
        rows = [row | {"condition": described(as_condition(row.get("condition", {})))} for row in rows]
    table = table_of(data_frame(rows).rename(columns=lambda name: name.replace("_", " ")))
    return [*sections, Section(f"{sections[0].title} in numbers", [table], detail=True)]
