"""The [data] of a paper's spec: its sample, and the test that the sample came from.

A file shows when units failed and left, but not the rule behind that. Replays and Jeffreys's prior need it.
"""

import os
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..files.reader import read
from ..files.reading.notes import NO_SURVIVORS
from ..files.reading.options import Options
from ..likelihoods import combining, samples
from ..likelihoods.codes import BAD_DESIGN
from ..likelihoods.datasets import example
from ..likelihoods.designs.base import Procedure
from ..likelihoods.designs.combined import CombinedTest
from ..likelihoods.designs.inspection import InspectedTest
from ..likelihoods.designs.joint import JointLine
from ..likelihoods.designs.middle import MiddleTest
from ..likelihoods.designs.progressive import BinomialTest, ProgressiveTest
from ..likelihoods.designs.stopping import StoppedTest
from ..likelihoods.designs.timed import TimedTest
from ..likelihoods.designs.truncated import TruncatedTest
from ..likelihoods.errors import DataError, quoted
from ..likelihoods.notices import Notice, worded
from ..likelihoods.observations import Observations
from ..likelihoods.sequences.samples import records
from ..manuscript.folder import digest
from ..models.regression.formula import parse_formula
from ..public.wrapper import unwrap
from .study import BAD_SPEC, designs_in

_READING = tuple(option.name for option in fields(Options) if option.name != "by")
_SOURCES = ("file", "example", "times")
SAMPLE_KEYS = (*_SOURCES, "design", *_READING)

Settings = dict[str, Any]


def sample_of(data: Settings, beside: Path, formulas: list[str]) -> tuple[Observations, str, str]:
    """The sample, its source, and the digest of its file."""
    options = {key: value for key, value in data.items() if key in _READING}
    sources = [key for key in _SOURCES if key in data]
    if len(sources) != 1 or (options and "file" not in data):
        raise DataError(
            BAD_SPEC(
                'Give either file = "..." with any options for reading it; or example = "wingo" or times = [...] '
                "without."
            )
        )
    (source,), design = sources, data.get("design", {})
    if source != "times" and not isinstance(data[source], str):
        raise DataError(BAD_SPEC(f"{source} must be text in quotation marks, not {quoted(data[source])}."))
    if not isinstance(design, dict):
        raise DataError(BAD_SPEC('Give the test as one table: [data.design], then a line such as type = "adaptive".'))
    if design.get("type") == "records":
        return _records(data, design), "In the spec", ""
    if design.get("type") == "repairs":
        raise DataError(BAD_SPEC('A log of repairs shows its own design. Drop [data.design], and give system = "...".'))
    if design:
        designs_in(design)  # its mistakes come before the file's
    if source == "file":
        path = beside / os.path.expanduser(data["file"])
        names = [name for each in map(parse_formula, formulas) for name in (*each.covariates, *each.batches)]
        columns = [name for name in dict.fromkeys(names) if name not in design.get("stepped", ())]
        sample = _read(path, {"covariates": columns or None, **options})
        origin = path.name, digest(path.read_bytes())
    elif source == "example":
        sample, origin = example(data["example"]), (data["example"], "")
    else:
        sample, origin = samples.complete(data["times"]), ("In the spec", "")
    return _under(sample, design) if design else sample, *origin


def _read(path: Path, options: Settings) -> Observations:
    if not path.is_file():
        raise DataError(BAD_SPEC(f"There is no file {path}. A relative path starts from the spec's own folder."))
    try:
        sample = read(path, **options)
    except DataError as error:
        # A spec sets the reader's options as Python does, and not by flags.
        raise DataError(Notice(error.code, "refusal", [worded(error.notice, "python")])) from None
    assert isinstance(sample, Observations)
    return sample


def _records(data: Settings, design: Settings) -> Observations:
    if "times" not in data or design.keys() - {"type", "lower"}:
        raise DataError(
            BAD_SPEC(
                "Give records as times = [...], in the order in which they were set, since a file's times are "
                "sorted. Their design takes only lower = true, if they fall."
            )
        )
    return records(data["times"], design.get("lower", False))


def _under(sample: Observations, table: Settings) -> Observations:
    """The same units as a sample of the test that a [[design]]'s table describes."""
    plain = {key: value for key, value in table.items() if key not in ("name", "stepped")}
    design = unwrap(designs_in(plain)[0])
    if plain.get("type") == "combine":
        found = _by_condition(sample, plain)
    elif isinstance(design, CombinedTest):
        found = _joint(sample, design)
    elif sample.conditions and sample.conditions.columns:
        raise DataError(
            BAD_SPEC('The units have covariates. Give a design for each condition, with type = "combine", or none.')
        )
    else:
        found = _of_one_test(sample, design)
    if steps := dict(table.get("stepped", ())):
        found = combining.stepped(found, steps.pop("start"), steps)
    notes = tuple(note for note in sample.notes if note != NO_SURVIVORS)  # the design has said what became of them
    return replace(found, notes=notes, time_unit=sample.time_unit)


def _by_condition(sample: Observations, table: Settings) -> Observations:
    constants = {name: values for name, values in table.items() if name not in ("type", "designs")}
    columns = combining.conditions_of(sample).columns
    if constants.keys() != columns.keys():
        raise DataError(
            BAD_SPEC(
                f"The design must give each of the data's covariates ({', '.join(columns) or 'none'}), and no other."
            )
        )
    rows = np.ones((len(table["designs"]), len(sample.count)), bool)
    for name, values in constants.items():
        rows &= np.array([columns[name][:, 0] == value for value in values])
    if (rows.sum(axis=0) != 1).any() or not rows.any(axis=1).all():
        raise DataError(BAD_DESIGN("Each condition in the data needs one design, and each design some of the data."))
    pieces = [replace(combining.rows_of(sample, own), conditions=None) for own in rows]
    return combining.combine(list(map(_under, pieces, table["designs"])), constants)


def _joint(sample: Observations, design: CombinedTest) -> Observations:
    """The reader knows a joint test by its file, so the design can only confirm it."""
    if not isinstance(sample.design, CombinedTest) or _lines(sample.design) != _lines(design):
        raise _mismatch(design, sample, "A joint test's file has a column of removals for each group.")
    return sample


def _lines(design: CombinedTest) -> list[tuple[int, tuple[int, ...]]]:
    return sorted((line.n, line.removed) for line in design.pieces if isinstance(line, JointLine))


def _of_one_test(sample: Observations, design: Procedure) -> Observations:
    if sample.sequence or sample.entry.any() or (sample.limit is not None and not isinstance(design, TruncatedTest)):
        raise _mismatch(design, sample, "That test has no repairs, late entries or limits.")
    if isinstance(design, InspectedTest):
        return _inspected(sample, design)
    if isinstance(design, MiddleTest):
        found = replace(samples.middle(sample.lower, sample.upper), count=sample.count, cause=sample.cause)
        if found.units != design.n:
            raise _mismatch(design, sample)
        return replace(found, design=design)
    found = _from_times(sample, design)
    # Published data list the failures alone, or beside the removals as planned, or as they were really made.
    as_planned = sample.removed is not None and sample.removed == getattr(design, "removed", (None,))[: sample.failures]
    only_failures = (sample.lower == sample.upper).all()
    if found.design is None or found.design.n != design.n or not (only_failures or as_planned or _same(found, sample)):
        raise _mismatch(design, sample, f"After these failures, it would have withdrawn {_withdrawals(found)}.")
    timed = sample.lower == sample.upper
    if sample.cause is None:
        return found
    times, causes = (np.repeat(each[timed], sample.count[timed]) for each in (sample.lower, sample.cause))
    return found.with_causes(times, [cause or None for cause in causes])


def _from_times(sample: Observations, design: Procedure) -> Observations:
    if isinstance(design, TimedTest | StoppedTest):
        return samples.stopped(sample.times, design)
    if isinstance(design, TruncatedTest):
        return samples.right_truncated(sample.times, design.limit)
    if not isinstance(design, ProgressiveTest | BinomialTest) or design.m != len(sample.times):
        raise _mismatch(design, sample)
    removed = design.removed if isinstance(design, ProgressiveTest) else sample.removed
    shape = {"unseen": design.unseen, "group_size": design.group_size}
    return samples.progressive(sample.times, removed, n=None, binomial=isinstance(design, BinomialTest), **shape)


def _inspected(sample: Observations, design: InspectedTest) -> Observations:
    """Each row must be one span's failures, or the units that the plan withdraws at its end."""
    running, accounted, survived = design.n, 0, sample.upper == np.inf
    for stage, (start, end) in enumerate(zip((0.0, *design.inspections), design.inspections, strict=False)):
        failed = int(sample.count[(sample.lower == start) & (sample.upper == end)].sum())
        withdrawn = int(sample.count[(sample.lower == end) & survived].sum())
        planned = int(design.withdrawn(stage, np.array(running - failed)))
        if withdrawn != planned:
            raise _mismatch(design, sample, f"At {end:g} it would have withdrawn {planned}, and not {withdrawn}.")
        running, accounted = running - failed - withdrawn, accounted + failed + withdrawn
    if accounted != sample.units:
        raise _mismatch(design, sample, "Some rows do not fit its inspections.")
    return replace(sample, design=design, removed=None)


def _untimed(sample: Observations) -> dict[tuple[float, float], int]:
    found: dict[tuple[float, float], int] = {}
    for lower, upper, count in zip(sample.lower, sample.upper, sample.count, strict=True):
        if lower != upper:
            found[lower, upper] = found.get((lower, upper), 0) + int(count)
    return found


def _same(first: Observations, second: Observations) -> bool:
    return _untimed(first) == _untimed(second)


def _withdrawals(sample: Observations) -> str:
    each = [f"{count} at {time:g}" for (time, upper), count in _untimed(sample).items() if upper == np.inf]
    return ", ".join(each[:12]) + (" and more" if len(each) > 12 else "") or "none"


def _mismatch(design: Procedure, sample: Observations, detail: str = "") -> DataError:
    return DataError(
        BAD_DESIGN(
            f"The data ({sample.summary}) cannot have come from [data.design] ({design}). "
            f"{detail} Correct the design or the data.".replace("  ", " ")
        )
    )
