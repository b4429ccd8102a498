"""Starting values for a family's parameters, scaled to the data where the family allows."""

import itertools

import numpy as np

from ..likelihoods import logmath as lm
from ..likelihoods.families.distribution import Distribution
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import Value
from ..likelihoods.rows import Location, Rows

# Offsets in log space: for a built-in family's one shape, for other shapes, and for parameters of unknown size.
_NEAR = (-1.0, -0.5, 0.0, 0.5)
_WIDE = (-3.0, -1.5, 0.0, 1.5, 3.0)
_VAST = (-20.0, -12.0, -6.0, -3.0, -1.5, 0.0, 1.5, 3.0, 6.0, 12.0, 20.0)


@lm.quietly
def family_guesses(family: Distribution, where: Location, blank: Point, free: list[int], placed: int | None) -> Point:
    """(batch, candidates) values. One parameter is `placed` so that the right share has failed; the rest are tried."""
    # A batch under stated priors keeps the grid centres, and so the last digits, that old checkpoints were made with.
    also_at_the_end = placed is not None or len(where.failures) == 1
    if placed is None:
        placed = next((index for index in family.placeable if index in free), None)
    searched = [index for index in free if index != placed]
    steps: tuple[float, ...] = _NEAR if family.built_in and len(searched) < 2 else _WIDE
    if placed is None and len(searched) < 3:
        steps = _VAST
    offsets = dict(zip(searched, np.array(list(itertools.product(steps, repeat=len(searched)))).T, strict=True))
    u, start = list(blank), dict(family.start)
    for index in sorted(searched, key=lambda index: bool(family.parameters[index].power_of)):
        parameter = family.parameters[index]
        guess = -parameter.sharpness * np.log(where.log_time_spread) if parameter.sharpness else parameter.typical
        guess = guess + family.time_power(index, tuple(u)) * where.log_failure_time
        u[index] = start.get(parameter.name, guess) + offsets[index] + np.zeros(where.failures.shape)
    if placed is not None:
        level = np.log(-np.log1p(-0.45 * np.maximum(where.failures, 0.5) / where.units))
        log_time = where.log_failure_time
        if also_at_the_end and searched and not family.location_scale:
            # Survivors far beyond the failures rule out most guesses that suit the failures alone.
            u = [np.tile(x, 2) if np.ndim(x) else x for x in u]
            log_time = np.repeat(np.hstack([log_time, np.log(where.end)]), len(offsets[searched[0]]), axis=1)
        u[placed] = family.place(placed, log_time, level, tuple(u))
    return tuple(u)


def composite_guesses(family: Distribution, rows: Rows, blank: Point, free: list[int]) -> Point:
    """The same for a family that is built from others: each leaf's own guesses, and typical values for the rest."""
    u, pending = list(blank), set(free)
    for leaf in family.leaves:
        if own := [index for index, position in enumerate(leaf.positions) if position in pending]:
            known = leaf.parameters_in(u)
            where = rows.seen_by(family, leaf).location
            # A shared parameter already has its guesses, and the others are placed to suit the middle one.
            known = tuple(x[:, x.shape[1] // 2, None] if np.ndim(x) else x for x in known)
            values = family_guesses(leaf.family, where, known, own, None)
            for index in own:
                u[leaf.positions[index]] = values[index]
            pending -= set(leaf.positions)
    for position in pending:
        u[position] = np.full((rows.size, 1), family.parameters[position].typical)
    return tuple(equally_many(u))


def equally_many(u: list[Value]) -> list[Value]:
    """Where parameters have unequal numbers of guesses, the fewer repeat."""
    most = max((x.shape[1] for x in u if np.ndim(x)), default=1)
    return [x[:, np.arange(most) % x.shape[1]] if np.ndim(x) else x for x in u]
