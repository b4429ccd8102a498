"""The result of a search for a test plan."""

from typing import Any

from ..likelihoods.scheme import format_scheme
from ..output.text import Printable, Section, data_frame, number
from .evaluator import Evaluator, Scored


class Plan(Printable):
    """The best `design` and its `value`, `expected_duration` and `cost`.

    `table` ranks the best schemes, then gives Type-II and any scheme named. `front` holds the
    schemes that no other beats in both value and duration. `proven` says that every scheme was tried.
    """

    def __init__(self, evaluator: Evaluator, others: list[tuple[str, Scored]], proven: bool) -> None:
        self._evaluator, best = evaluator, evaluator.best[0]
        self.design, self.value, self.expected_duration, self.cost = best[:4]
        self.criterion, self.proven, self.evaluated = evaluator.criterion.name, proven, evaluator.evaluated
        ranked = [(f"rank {rank}", each) for rank, each in enumerate(evaluator.best, start=1)]
        self.table = data_frame([{"plan": label, **self._row(each)} for label, each in ranked + others])
        self.front = data_frame([self._row(each) for each in evaluator.frontier])
        self._extra_facts: list[tuple[str, str]] = []

    def _row(self, scored: Scored) -> dict[str, Any]:
        design = scored.design
        return {
            "n": design.n,
            "m": design.m,
            "group_size": design.group_size,
            "removed": format_scheme(design.removed),
            "value": scored.value,
            "efficiency": self._evaluator.criterion.efficiency(scored.value, self.value),
            "expected_duration": scored.duration,
            "cost": scored.cost,
            "feasible": scored.feasible,
        }

    def plot(self, ax: Any = None) -> Any:
        """Efficiency against expected duration, with the front."""
        from ..output.result_plots import plan

        return plan(self, ax)

    def _shown(self, frame: Any) -> Any:
        idle = {"cost": not self.table["cost"].any(), "group_size": (frame["group_size"] == 1).all()}
        idle |= {"feasible": frame["feasible"].all()}
        return frame.drop(columns=[name for name, unused in idle.items() if unused])

    def _sections(self) -> list[Section]:
        search = f"all {self.evaluated:,} schemes: proven best" if self.proven else "local: not proven best"
        facts = [*self._extra_facts, ("Design", repr(self.design)), ("Criterion", self.criterion)]
        facts += [("Value", number(self.value)), ("Duration", f"{number(self.expected_duration)} (expected)")]
        facts += [("Cost", number(self.cost))] * bool(self.cost) + [("Search", search)]
        if self._evaluator.values.pilot:
            facts.append(("Planning values", "the value is a posterior average; durations are at the posterior's peak"))
        step = -(-len(self.front) // 10)
        front = self.front.iloc[sorted({*range(0, len(self.front), step), len(self.front) - 1})]
        title = "Precision against duration" + f" ({len(front)} of the {len(self.front)} on the front)" * (step > 1)
        return [Section("Best plan", facts, self._shown(self.table)), Section(title, frame=self._shown(front))]
