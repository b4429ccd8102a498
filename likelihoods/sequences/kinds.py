"""The kinds of sample whose rows follow one another: each gap is a late entry at the failure before it."""

from collections import Counter
from dataclasses import replace
from typing import Self

import numpy as np

from ..conditions import Conditions, spelled
from ..designs.base import Procedure
from ..observations import Observations, if_any_finite
from ..vocabulary import Vocabulary
from .histories import LOWER_RECORDS, REPAIRS, SYSTEM, UPPER_RECORDS, histories


class RepairLog(Observations):
    sequence = REPAIRS
    words = Vocabulary(
        unit="system",
        failures="repairs",
        returns="repairs",
        few_failures="The repairs number only {}",
        planned_renewal="an overhaul",
        forecast_counts="Every repair, each taken as minimal.",
        use_of_spares="if each repair takes one spare",
    )

    @classmethod
    def of(cls, system: np.ndarray, time: np.ndarray, failed: np.ndarray, design: Procedure | None) -> Self:
        """From events that are in order of system, and then of age."""
        entry = np.zeros(len(time))
        entry[1:] = np.where(system[1:] == system[:-1], time[:-1], 0.0)
        return cls(time, np.where(failed, time, np.inf), np.ones(len(time), np.int64), entry, design)

    @property
    def units(self) -> int:
        """Its systems."""
        return int((self.entry == 0).sum())

    @property
    def censored(self) -> int:
        return len(self.count) - self.failures

    @property
    def in_service(self) -> tuple[np.ndarray, np.ndarray]:
        """Every system runs on, even one whose watch ended at a repair."""
        return histories(self).ends, np.ones(self.units, np.int64)

    @property
    def covariates_to_explain(self) -> dict[str, np.ndarray]:
        """Pooling the systems is the usual model, which has a test of its own."""
        return {name: values for name, values in super().covariates_to_explain.items() if name != SYSTEM}

    def with_units_named(self) -> Self:
        """Systems without names are numbered from 1. A second system called A becomes "A (2)"."""
        found, conditions = histories(self), self.conditions or Conditions.of({}, len(self.count))
        if len(found.first) < 2:
            return self
        if SYSTEM in conditions.columns:
            names = _told_apart(conditions.columns[SYSTEM][found.first, 0].tolist())
        else:
            names = [str(number) for number in range(1, len(found.first) + 1)]
        column = np.broadcast_to(np.array(names, object)[found.system, None], conditions.start.shape)
        return replace(self, conditions=replace(conditions, columns=conditions.columns | {SYSTEM: column}))

    @property
    def summary(self) -> str:
        return f"{self.units:,} system{'s' * (self.units > 1)}, {_events(self)}"


class UpperRecords(Observations):
    sequence = UPPER_RECORDS
    words = Vocabulary(few_failures="The upper records number only {}")

    @classmethod
    def of(cls, values: np.ndarray, design: Procedure) -> Self:
        return cls(values, values, np.ones(len(values), np.int64), np.append(0.0, values[:-1]), design)

    @property
    def summary(self) -> str:
        return _events(self)


class LowerRecords(Observations):
    sequence = LOWER_RECORDS
    words = Vocabulary(few_failures="The lower records number only {}")

    @classmethod
    def of(cls, values: np.ndarray, design: Procedure) -> Self:
        """Each is known only because it fell below the one before: a right truncation."""
        limit = if_any_finite(np.append(np.inf, values[:-1]))
        return cls(values, values, np.ones(len(values), np.int64), np.zeros(len(values)), design, limit=limit)

    @property
    def summary(self) -> str:
        return _events(self)


def kind_drawn_by(design: Procedure | None) -> type[Observations]:
    kinds = {kind.sequence: kind for kind in (Observations, RepairLog, UpperRecords, LowerRecords)}
    return kinds[design.sequence if design else ""]


def _events(sample: Observations) -> str:
    events = sample.sequence.removesuffix("s") if sample.failures == 1 else sample.sequence
    return f"{sample.failures:,} {events}" + (f" ({sample.design})" if sample.design else "")


def _told_apart(names: list[str | float]) -> list[str]:
    taken, seen, apart = set(map(spelled, names)), Counter[str](), []
    for name in map(spelled, names):
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        apart.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return apart
