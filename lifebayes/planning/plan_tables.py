"""A plan as it prints."""

from typing import TYPE_CHECKING

from ..documents.document import Section
from ..documents.frames import section_of
from ..tables import number
from .plan import PlanResult

if TYPE_CHECKING:
    import pandas as pd

_FRONT_ROWS = 10


def sections(plan: PlanResult) -> list[Section]:
    best = plan.best
    facts = [*plan.leading_facts, ("Design", repr(best.design)), ("Criterion", plan.criterion)]
    facts += [("Value", number(best.value)), ("Duration", f"{number(best.duration)} (expected)")]
    if "expected_failures" in plan.table:
        facts.append(("Failures", f"{number(best.failures)} (expected)"))
    if best.cost:
        facts.append(("Cost", number(best.cost)))
    facts.append(
        ("Search", f"all {plan.evaluated:,} schemes: proven best" if plan.proven else "local: not proven best")
    )
    if plan.from_pilot:
        facts.append(("Planning values", "the value is a posterior average; durations are at the posterior's peak"))
    step = -(-len(plan.front) // _FRONT_ROWS)
    front = plan.front.iloc[sorted({*range(0, len(plan.front), step), len(plan.front) - 1})]
    title = "Precision against duration"
    if step > 1:
        title += f" ({len(front)} of the {len(plan.front)} on the front)"
    return [section_of("Best plan", facts, _shown(plan, plan.table)), section_of(title, frame=_shown(plan, front))]


def _shown(plan: PlanResult, frame: "pd.DataFrame") -> "pd.DataFrame":
    idle = {
        "cost": not plan.table["cost"].any(),
        "group_size": (frame["group_size"] == 1).all(),
        "feasible": frame["feasible"].all(),
    }
    return frame.drop(columns=[name for name, unused in idle.items() if unused])
