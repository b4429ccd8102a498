"""What any fit of a threshold, or another end, must say of its data and its prior."""

import numpy as np

from ...analytic.codes import AS_INTERVALS, PRIOR_CONFLICT
from ...likelihoods.notices import Notice, Spelled, warning
from ...models.coordinates.ends import End
from ...models.priors.distributions import Prior
from ..model.problem import Problem

TIES_AT_END = warning(
    "ties_at_end", "Failures are tied next to a threshold or bound, so rounding may decide its estimate."
)
_HEAP_AT_THE_END, _HEAP_NEXT_TO_IT = 2, 3  # so many ties show a rounding that is coarser than the end's own error
_DRAWS, _UNLIKELY = 4_000, 0.002  # a prior that gives the data's side no more than this is at odds with them


def doubts_on_ends(problem: Problem, is_classical: bool) -> list[Notice]:
    if not problem.family.ends:
        return []
    posterior, messages = problem.survey.posterior, []
    for slot, end in posterior.ends.items():
        if _is_rounded(end):
            messages.append(
                TIES_AT_END(
                    f"Failures are tied next to {end.name}. If the times were rounded, its estimate can be wrong by "
                    "the rounding, which no interval allows for. Give each time as an interval (",
                    Spelled("Sample.interval, or 40-50 in a file", AS_INTERVALS.command, AS_INTERVALS.page),
                    ").",
                )
            )
        if not is_classical and _is_contradicted(end, posterior.slots[slot].prior):
            messages.append(
                PRIOR_CONFLICT(
                    f"The data are at odds with the prior on {end.name}. Check the prior, and that it is in the data's "
                    "time unit."
                )
            )
    return messages


def _is_rounded(end: End) -> bool:
    """Whether timed failures are heaped on either of the two times nearest to the end, under any condition."""
    nearness, timed = end.marks.nearness[0], end.marks.timed[0]
    rule = end.part.rule
    cell = rule.conditions.distinct()[1][end.marks.source] if rule and end.moves else np.zeros(len(timed))
    order = np.lexsort([nearness, cell])
    nearness, cell = nearness[order], cell[order]
    starts = np.flatnonzero(np.append(True, (np.diff(nearness) != 0) | (np.diff(cell) != 0)))
    ties, cell = np.add.reduceat(timed[order], starts), cell[starts]
    rank = np.arange(len(cell)) - np.searchsorted(cell, cell)
    return bool((ties[rank == 0] >= _HEAP_AT_THE_END).any() or (ties[rank == 1] >= _HEAP_NEXT_TO_IT).any())


def _is_contradicted(end: End, prior: Prior | None) -> bool:
    """The general check sees only the values that the data allow, so it misses a prior that lies beyond them."""
    if end.moves or prior is None or not prior.proper or prior.needs():
        return False
    draws = prior.draw(np.random.default_rng(0), _DRAWS)
    return bool(np.mean(end.sign * (end.limit.item() - draws) > 0) <= _UNLIKELY)
