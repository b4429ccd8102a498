"""Build a sample from columns whose roles are known."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...likelihoods.checks import MAX_COUNT
from ...likelihoods.errors import DataError, quoted
from ...likelihoods.sample import Sample
from .options import Options
from .roles import Roles
from .status import states
from .values import Column, is_missing


@dataclass(frozen=True)
class Reading:
    roles: Roles
    options: Options
    mark: str
    order: str | None
    meaning: dict[str, str]

    def sample(self) -> Sample:
        roles, options = self.roles, self.options
        if "number of failures" in roles or "number of suspensions" in roles:
            return self._tallies()
        planned = "removed" in roles or options.removed is not None or options.n is not None
        planned |= any((options.unseen, options.group_size, options.binomial))
        plain = "time" in roles and not {"status", "count", "entry"} & roles.keys()
        if plain and (planned or not any(str(cell).endswith("+") for cell in roles["time"].cells)):
            return self._progressive()
        if (
            "removed" in roles
            or options.removed is not None
            or any((options.unseen, options.group_size, options.binomial))
        ):
            used = ", ".join(quoted(column.name) for role, column in roles.items() if role != "by")
            raise DataError(
                f"Removals, unseen failures and groups go with a plain column of failure times, but this file has "
                f"{used}. Drop the option, or leave columns out with --ignore."
            )
        sample = self._side_by_side() if "times of failures" in roles else self._rows()
        if options.n is not None and options.n != sample.units:
            raise DataError(
                f"The file has {sample.units} units, not n = {options.n}. Add the missing rows, or drop --n."
            )
        return sample

    def _times(self, column: Column) -> np.ndarray:
        values = column.numbers(self.mark)
        column.require((values > 0) & (values < np.inf), "but a time must be a positive number")
        return values

    def _counts(self, column: Column, blank_is_zero: bool = False) -> np.ndarray:
        values = column.numbers(self.mark)
        values = np.where(np.isnan(values), 0, values) if blank_is_zero else values
        good = (values >= 0) & (values <= MAX_COUNT) & (values == np.floor(values))
        column.require(good, "but a count must be a whole number, 0 or more")
        return values

    def _progressive(self) -> Sample:
        column, options = self.roles["time"], self.options
        dashes = next((i for i, cell in enumerate(column.cells) if cell == "" or not is_missing(cell)), 0)
        dashes *= all(cell in ("-", "--", "\u2013", "\u2014") for cell in column.cells[:dashes])
        if dashes and options.unseen not in (None, dashes):
            raise DataError(f"The file marks {dashes} unseen failures with a dash, but --unseen is {options.unseen}.")
        if dashes and options.unseen is None and len(set(column.rows[: dashes + 1])) > 1:
            column.refuse(0, f"which may mark an unseen failure or a missing time. If unseen, say --unseen {dashes}")
        timed = range(dashes, len(column.cells))
        times, removed = self._times(column.take(timed)), options.removed
        if "removed" in self.roles:
            if (
                removed is not None
                and self.roles["removed"].name.casefold() != str(removed).casefold()
                and not str(removed).isdigit()
            ):
                raise DataError(
                    "The file has a column of removals, so --removed cannot give others. Use --ignore for it."
                )
            before = self.roles["removed"].take(range(dashes))
            before.require(self._counts(before, blank_is_zero=True) == 0, "but nothing is removed at an unseen failure")
            removed = self._counts(self.roles["removed"].take(timed))
            if removed.any() and (falls := np.diff(times, prepend=0) < 0).any():
                column.take(timed).require(
                    ~falls,
                    "which is earlier than the time before it, and with removals the order changes the answer. If "
                    "the removals are in the order of the test, sort the times. If each belongs to the time beside "
                    "it, give the data as right-censored rows, with time, status and count",
                )
        shape: dict[str, Any] = {"unseen": dashes or options.unseen or 0, "group_size": options.group_size or 1}
        if removed is None and options.n is not None:
            removed, times = Sample.type2(times, options.n, **shape).removed, np.sort(times)
        return Sample.progressive(times, removed, n=options.n, binomial=bool(options.binomial), **shape)

    def _tallies(self) -> Sample:
        """At each time, how many failed and how many left."""
        roles = self.roles
        if "time" not in roles or "number of failures" not in roles or {"count", "status", "entry"} & roles.keys():
            raise DataError(
                "Numbers of failures and of suspensions go with one time column. Use --ignore for the rest."
            )
        times, failures = self._times(roles["time"]), self._counts(roles["number of failures"], blank_is_zero=True)
        leaving = [roles[role] for role in ("number of suspensions", "removed") if role in roles]
        removed = sum((self._counts(column, blank_is_zero=True) for column in leaving), np.zeros(len(times)))
        if self.options.n is not None:
            if (spare := self.options.n - failures.sum() - removed.sum()) < 0:
                raise DataError(f"The file has {self.options.n - spare:.0f} units, more than n = {self.options.n}.")
            removed[times.argmax()] += spare
        inspected = "inspect" in roles["time"].name.casefold()
        if self.options.layout == "inspections" or (inspected and self.options.layout is None):
            return Sample.progressive_interval(times, failures, removed)
        if self.options.layout is None and (failures != 1).mean() > 0.5 and failures.max() > 1:
            raise DataError(
                f"{quoted(roles['number of failures'].name)} may count failures at each time, or since the time "
                "before. Say --layout table for the first, or --layout inspections for the second."
            )
        return Sample.censored(np.tile(times, 2), np.repeat([1, 0], len(times)), np.concatenate([failures, removed]))

    def _side_by_side(self) -> Sample:
        if others := [c.name for role, c in self.roles.items() if not role.startswith("times of") and role != "by"]:
            raise DataError(f"{quoted(others[0])} cannot go with two columns of times. Leave it out with --ignore.")
        columns = (self.roles[f"times of {kind}"] for kind in ("failures", "suspensions"))
        failed, running = (self._times(c.take(i for i, x in enumerate(c.cells) if not is_missing(x))) for c in columns)
        return Sample.censored(np.concatenate([failed, running]), np.repeat([1, 0], [len(failed), len(running)]))

    def _rows(self) -> Sample:
        roles = self.roles
        state = states(roles["status"], self.meaning) if "status" in roles else None
        count = self._counts(roles["count"]) if "count" in roles else None
        if "lower" in roles:
            lower, upper = self._ends(state)
        else:
            time, marked = self._ages(state) if "start" in roles else self._marked_times(state)
            state = np.where(marked, "running", "failed") if state is None else state
            if "status" in roles:
                roles["status"].require(state != "interval", "which needs --lower and --upper columns")
            lower, upper = np.where(state == "left", 0, time), np.where(state == "running", np.inf, time)
        return Sample.interval(lower, upper, count, self._entry(lower, upper))

    def _marked_times(self, state: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Textbooks write a survivor's time as 120+."""
        column = self.roles["time"]
        marked = np.array([isinstance(cell, str) and cell.endswith("+") for cell in column.cells])
        if state is not None:
            column.require(~marked | (state == "running"), "where + marks a survivor, but the status says failed")
        cells = [cell[:-1].strip() if plus else cell for cell, plus in zip(column.cells, marked, strict=True)]
        return self._times(Column(column.name, cells, column.rows)), marked

    def _ages(self, state: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        start, end = (self.roles[role].days(self.order) for role in ("start", "end"))
        self.roles["start"].require(~np.isnan(start), "but every unit needs a start date")
        running = np.isnan(end)
        if state is not None:
            self.roles["end"].require(~running | (state == "running"), "but a failed unit needs an end date")
        if self.options.as_of is None:
            self.roles["end"].require(~running, "so the unit is still running. Say until when with --as-of 2024-12-31")
        else:
            end = np.where(running, Column("--as-of", [self.options.as_of], [1]).days(self.order), end)
        self.roles["end"].require(end > start, "but the end (or --as-of) must be later than the start")
        return end - start, running

    def _ends(self, state: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        low, high = self.roles["lower"], self.roles["upper"]
        lower, upper = low.numbers(self.mark), high.numbers(self.mark)
        lower, upper = np.where(np.isnan(lower), 0, lower), np.where(np.isnan(upper), np.inf, upper)
        low.require((lower >= 0) & (lower < np.inf), "but a lower end must be 0 or more")
        high.require((upper >= lower) & (upper > 0), "but the upper end must be positive and not below the lower")
        if state is not None:
            one_time = (lower == upper) | (lower == 0) | (upper == np.inf)
            time = np.where(upper < np.inf, upper, lower)
            running, left = state == "running", state == "left"
            self.roles["status"].require(one_time | ~(running | left), "but the row has two different times")
            high.require(running | left | (upper < np.inf), "but the status says that the unit failed")
            lower = np.where(running, time, np.where(left, 0, lower))
            upper = np.where(running, np.inf, np.where(left, time, upper))
        low.require((lower > 0) | ((upper > 0) & (upper < np.inf)), "and so the row gives no time")
        return lower, upper

    def _entry(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray | None:
        if "entry" not in self.roles:
            return None
        column = self.roles["entry"]
        entry = np.nan_to_num(column.numbers(self.mark), posinf=np.inf)
        if kinds := self.roles.get("truncation"):
            known = np.isin(kinds.labels(), ("left", "l")) | (entry == 0)
            kinds.require(known, "but only left truncation (late entry) is supported")
        good = (entry >= 0) & np.where(lower > 0, entry <= lower, entry < upper)
        column.require(good, "but a unit must enter at age 0 or more, and no later than its recorded time")
        return entry
