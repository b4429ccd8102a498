"""Build a sample from columns whose roles are known."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ....likelihoods import samples
from ....likelihoods.codes import CONFLICTING_INPUT
from ....likelihoods.conditions import Conditions
from ....likelihoods.errors import DataError, quoted
from ....likelihoods.notices import Option
from ....likelihoods.observations import Observations
from ..cells.times import has_marks
from ..codes import UNCLEAR_LAYOUT
from ..columns.modes import causes_in
from .bounds import bounds_of
from .counted import counted_sample
from .known_columns import KnownColumns
from .plain_times import plain_sample
from .truncation import entry_ages, limit_ages
from .warranty_end import warranty_age, watched_until


class Reading(KnownColumns):
    def sample(self) -> Observations:
        roles, options = self.roles, self.options
        counted = "number of failures" in roles or "number of suspensions" in roles
        if warranty_age(options) and (counted or self._is_plain):
            self.notes.append("The warranty censors no unit: the file is read as a test in which all were watched.")
        if counted:
            return counted_sample(self)
        if self._is_plain:
            return plain_sample(self)
        if (
            "removed" in roles
            or options.removed is not None
            or any((options.unseen, options.group_size, options.binomial))
        ):
            used = ", ".join(quoted(column.name) for role, column in roles.items() if role != "by")
            raise DataError(
                CONFLICTING_INPUT(
                    "Removals, unseen failures and groups go with a plain column of exact failure times, but "
                    f"this file has {used}. Drop the option, or leave columns out with ",
                    Option("ignore", roles["removed"].name if "removed" in roles else None),
                    ".",
                )
            )
        return self.from_rows()

    @property
    def has_no_row_for_each_fate(self) -> bool:
        """Whether a row may hold both failures and survivors."""
        mixed = {"number of failures", "number of suspensions", "times of failures", "removed"} & self.roles.keys()
        return bool(mixed) or self.options.removed is not None

    def failed_rows(self) -> np.ndarray:
        """The rows in which no unit survived."""
        roles = self.roles
        rows = len(next(iter(roles.values())).cells)
        if {"number of failures", "times of failures"} & roles.keys():
            return np.zeros(rows, bool)
        if not self._is_plain:
            return self.bounds[1] < np.inf
        if "removed" in roles:
            return roles["removed"].counts(self.mark, blank_is_zero=True) == 0
        return np.arange(rows) < (0 if self.options.removed is not None else rows - (self.options.n is not None))

    @cached_property
    def _is_plain(self) -> bool:
        if "limit" in self.roles or self.options.limit_age is not None:
            return False
        if self.options.layout in ("inspections", "one-shot") or {"status", "count", "entry"} & self.roles.keys():
            return False
        return "time" in self.roles and not has_marks(self.roles["time"])

    def from_rows(self, conditions: Conditions | None = None) -> Observations:
        roles, options = self.roles, self.options
        lower, upper = self.laid_out(*self.bounds)
        count = roles["count"].counts(self.mark) if "count" in roles else np.ones(len(lower))
        if options.n is not None and options.n != count.sum():
            raise DataError(
                CONFLICTING_INPUT(
                    f"The file has {count.sum():.0f} units, not n = {options.n}. Add the missing rows, or drop ",
                    Option("n"),
                    ".",
                )
            )
        entry = entry_ages(self, lower, upper)
        if age := warranty_age(options):
            lower, said = watched_until(lower, upper, age)
            entry = np.where(upper < np.inf, entry, np.minimum(entry, lower))
            self.notes.extend(said)
        says_something = (lower > 0) | (upper < np.inf)
        if unaged := int(count[~says_something].sum()):
            self.notes.append(f"Survivors at time 0 say nothing of the lifetime, and are left out: {unaged:,}.")
        cause = causes_in(roles["cause"], upper < np.inf)[says_something] if "cause" in roles else None
        arrays = lower, upper, count, entry, limit_ages(self, upper)
        lower, upper, kept, entry, limit = (array[says_something] for array in arrays)
        sample = samples.interval(lower, upper, kept, entry, cause=cause, limit=limit)
        return replace(sample, conditions=conditions.take(says_something & (count > 0))) if conditions else sample

    def laid_out(self, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A failure's time may be only that of the inspection which found it."""
        layout, exact = self.options.layout, lower == upper
        time = self.roles.get("time")
        if layout is None and time and exact.any() and "inspect" in time.name.casefold():
            raise DataError(
                UNCLEAR_LAYOUT(
                    f"{quoted(time.name)} may be when a failure was found, and not when it happened. Say ",
                    Option("layout", "inspections"),
                    " if all units were inspected at each of these times, ",
                    Option("layout", "one-shot"),
                    " if each was examined once, or ",
                    Option("layout", "table"),
                    " if the times are exact.",
                )
            )
        if layout == "one-shot":
            if ((lower > 0) & ~exact & (upper < np.inf)).any():
                self.options.refuse("layout", "some rows give an interval, so those units were examined twice")
            return np.where(exact, 0, lower), upper
        if layout == "inspections" and exact.any():
            inspections = np.unique(np.concatenate([[0], lower, upper]))
            self.notes.append("Each failure lies between its time and the next earlier time in the file.")
            return np.where(exact, inspections[np.searchsorted(inspections, lower) - 1], lower), upper
        return lower, upper

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return bounds_of(self)
