"""The result of a search for a test plan."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..likelihoods.scheme import format_scheme
from ..tables import data_frame
from .evaluator import Evaluator, Rival, Scored
from .time_limits import TimedEvaluator

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class PlanResult:
    best: Scored
    criterion: str
    proven: bool  # whether every scheme was tried
    evaluated: int
    table: "pd.DataFrame"
    front: "pd.DataFrame"
    max_duration: float
    from_pilot: bool
    leading_facts: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(cls, evaluator: Evaluator, others: list[tuple[str, Scored | Rival]], proven: bool) -> "PlanResult":
        ranked = [(f"rank {rank}", each) for rank, each in enumerate(evaluator.best, start=1)]
        return cls(
            evaluator.best[0],
            evaluator.criterion.name,
            proven,
            evaluator.evaluated,
            data_frame([{"plan": label, **_row(evaluator, each)} for label, each in (*ranked, *others)]),
            data_frame([_row(evaluator, each) for each in evaluator.frontier]),
            evaluator.limits.max_duration,
            evaluator.values.pilot is not None,
        )


def _row(evaluator: Evaluator, scored: Scored | Rival) -> dict[str, Any]:
    """For a plan of another kind, `m` is its expected failures, and `removed` describes it."""
    row = {
        "n": scored.design.n,
        "m": scored.failures if isinstance(scored, Rival) else scored.design.m,
        "group_size": getattr(scored.design, "group_size", 1),
        "removed": repr(scored.design) if isinstance(scored, Rival) else format_scheme(scored.design.removed),
        "value": scored.value,
        "efficiency": evaluator.criterion.efficiency(scored.value, evaluator.best[0].value),
        "expected_duration": scored.duration,
        "cost": scored.cost,
        "feasible": scored.feasible,
    }
    if isinstance(evaluator, TimedEvaluator):
        design = scored.design
        end = math.nan if isinstance(scored, Rival) else getattr(design, "hold", None) or getattr(design, "end", None)
        row |= {"end": end, "expected_failures": scored.failures}
    return row
