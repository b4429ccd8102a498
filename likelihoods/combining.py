"""Give samples their conditions, and join them into one experiment."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .codes import CONFLICTING_INPUT, MISSING_INPUT
from .conditions import Conditions, side_by_side
from .designs.base import Procedure
from .designs.combined import CombinedTest, one_group_size, require_one_kind
from .errors import DataError
from .observations import Observations, if_any_finite


def conditions_of(sample: Observations) -> Conditions:
    return sample.conditions or Conditions.of({}, len(sample.count))


def pieces_of(sample: Observations) -> list[Observations]:
    """The samples that were combined, each with its own design and its conditions."""
    if not sample.pieces:
        return [sample]
    edges = np.cumsum([0, *(len(piece.count) for piece in sample.pieces)])
    spans = map(slice, edges, edges[1:])
    return [
        replace(piece, conditions=conditions_of(sample).take(s)) for piece, s in zip(sample.pieces, spans, strict=True)
    ]


def combine(samples: Sequence[Observations], constants: Mapping[str, Any]) -> Observations:
    """`constants` are further covariates, with one value for each sample."""
    if not samples:
        raise DataError(MISSING_INPUT("Give at least one sample to combine."))
    units = {sample.time_unit for sample in samples} - {None}
    if len(units) > 1:
        raise DataError(
            CONFLICTING_INPUT(f"The samples are in {' and '.join(sorted(map(str, units)))}. Convert them to one unit.")
        )
    require_one_kind({sample.sequence for sample in samples}, "samples")
    conditions = side_by_side([conditions_of(sample) for sample in samples], constants)
    pieces = [replace(piece, conditions=None) for sample in samples for piece in sample.pieces or (sample,)]
    notes = tuple(dict.fromkeys(note for sample in samples for note in sample.notes))
    warranty = samples[0].warranty if len({sample.warranty for sample in samples}) == 1 else None
    whole = assembled(pieces, conditions, notes, next(iter(units), None))
    return replace(whole, warranty=warranty).with_units_named()


def assembled(
    pieces: Sequence[Observations], conditions: Conditions, notes: tuple[str, ...], time_unit: str | None
) -> Observations:
    """`conditions` has a row for each row of each piece."""
    one_group_size({piece.group_size for piece in pieces if (piece.lower == 0).any()})
    lengths = [len(piece.count) for piece in pieces]
    firsts, which = np.cumsum([0, *lengths[:-1]]), conditions.distinct()[1]
    steady = (which == np.repeat(which[firsts], lengths)).all()
    n = sum(piece.design.n if piece.design else piece.units for piece in pieces)
    plans = tuple(piece.design for piece in pieces)
    design = CombinedTest(plans, conditions.take(firsts) if steady else None, tuple(range(len(pieces))), n)
    lower, upper, count, entry = (
        np.concatenate([getattr(piece, name) for piece in pieces]) for name in ("lower", "upper", "count", "entry")
    )
    known = design if any(plans) else None
    labels = [np.full(len(piece.count), "", object) if piece.cause is None else piece.cause for piece in pieces]
    cause = np.concatenate(labels) if any(piece.cause is not None for piece in pieces) else None
    limit = if_any_finite(np.concatenate([piece.limits for piece in pieces]))
    rows = lower, upper, count, entry
    return type(pieces[0])(*rows, known, None, notes, time_unit, conditions, tuple(pieces), cause, limit)


def stepped(sample: Observations, start: Any, stresses: Mapping[str, Any]) -> Observations:
    conditions = conditions_of(sample).stepped(start, stresses)
    if sample.pieces:
        return assembled(sample.pieces, conditions, sample.notes, sample.time_unit)
    return replace(sample, conditions=conditions)


def design_with_steps(sample: Observations) -> Procedure | None:
    """A single test keeps its steps with its rows. Its whole plan has them too."""
    if sample.design is None or sample.pieces or conditions_of(sample).steps == 1:
        return sample.design
    return assembled([replace(sample, conditions=None)], conditions_of(sample), (), None).design


def rows_of(sample: Observations, rows: np.ndarray) -> Observations:
    """Some of a sample's rows, with no plan unless they are one whole piece."""
    chosen = np.zeros(len(sample.count), bool)
    chosen[rows] = True
    first = 0
    for piece in pieces_of(sample):
        if chosen[first : first + len(piece.count)].sum() == chosen.sum() == len(piece.count):
            return replace(piece, time_unit=sample.time_unit)
        first += len(piece.count)
    lower, upper, count, entry = (array[chosen] for array in (sample.lower, sample.upper, sample.count, sample.entry))
    conditions = conditions_of(sample).take(chosen)
    cause = None if sample.cause is None else sample.cause[chosen]
    limit, unit = if_any_finite(sample.limits[chosen]), sample.time_unit
    return type(sample)(lower, upper, count, entry, time_unit=unit, conditions=conditions, cause=cause, limit=limit)
