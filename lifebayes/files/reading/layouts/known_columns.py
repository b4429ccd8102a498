"""Columns whose roles are known, with what is needed to read their cells."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..cells.placeholders import stands_for_no_end
from ..cells.times import Times, read_times
from ..cells.values import Column
from ..columns.status import Meaning
from ..columns.time_columns import Roles
from ..options import Options

NEEDS_A_TIME = "but a time must be a positive number. A survivor needs the time at which it was last seen"


@dataclass(frozen=True)
class KnownColumns:
    roles: Roles
    options: Options
    mark: str
    order: str | None
    meaning: Meaning
    unit: str | None
    footnotes: dict[str, str]  # what the file means by a sign such as *
    as_of: object
    notes: list[str] = field(default_factory=list)  # what building the sample had to decide

    def times_in(self, column: Column) -> Times:
        return read_times(column, self.mark, self.unit, self.footnotes)

    def plain_times_in(self, column: Column, allowed: str = "") -> np.ndarray:
        times = self.times_in(column)
        if times.states is not None:
            column.require(np.isin(times.states, ("", allowed)), "but this column takes plain times")
        return times.values

    @cached_property
    def dates(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's start and end in days, with NaN for no end."""
        start, end = self.roles["start"].days(self.order), self.roles["end"].days(self.order)
        self.roles["start"].require(~np.isnan(start), "but every unit needs a start date")
        if (endless := stands_for_no_end(end, start)).any():
            self.notes.append(f"An end date such as {self.roles['end'].cells[endless.argmax()]} stands for none.")
        return start, np.where(endless, np.nan, end)


def as_interval(time: np.ndarray, state: np.ndarray, ends: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    upper = time if ends is None else np.where(np.isnan(ends), time, ends)
    return np.where(state == "left", 0, time), np.where(state == "running", np.inf, upper)
