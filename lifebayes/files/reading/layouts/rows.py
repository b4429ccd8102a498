"""Build a sample from columns whose roles are known."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ....likelihoods import checks, samples
from ....likelihoods.codes import CONFLICTING_INPUT, MISSING_INPUT
from ....likelihoods.conditions import Conditions
from ....likelihoods.errors import DataError, quoted
from ....likelihoods.notices import Notice, Option
from ....likelihoods.observations import Observations
from ....models.spelling import number
from ..cells.placeholders import may_stand_for_no_start, stands_for_no_end
from ..cells.times import Times, has_marks, read_times
from ..cells.values import Column, is_missing
from ..codes import (
    ASSUMED_STATUS,
    BAD_CELL,
    CHECK,
    DOUBTFUL_TIMES,
    READING_CHOICE,
    UNCLEAR_COLUMN,
    UNCLEAR_LAYOUT,
    UNCLEAR_ROW,
    UNCLEAR_STATUS,
)
from ..columns.modes import causes_in
from ..columns.status import Meaning
from ..columns.time_columns import Roles
from ..options import Options
from ..words.headings import names_last_seen_sound
from ..words.phrases import unread_part
from .tallies import tallied
from .warranty_end import warranty_age, watched_until

_PLAN = "removed unseen group_size binomial"
_NEEDS_A_TIME = "but a time must be a positive number. A survivor needs the time at which it was last seen"
_STAND_INS = (9999, 99999, 999999, 9999999)  # what people type for an upper end that is not there


@dataclass(frozen=True)
class Reading:
    roles: Roles
    options: Options
    mark: str
    order: str | None
    meaning: Meaning
    unit: str | None
    footnotes: dict[str, str]  # what the file means by a sign such as *
    as_of: object
    notes: list[str] = field(default_factory=list)  # what building the sample had to decide

    def sample(self) -> Observations:
        roles, options = self.roles, self.options
        counted = "number of failures" in roles or "number of suspensions" in roles
        if warranty_age(options) and (counted or self._is_plain):
            self.notes.append("The warranty censors no unit: the file is read as a test in which all were watched.")
        if counted:
            return self._tallies()
        if self._is_plain:
            return self._progressive()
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

    def _read(self, column: Column) -> Times:
        return read_times(column, self.mark, self.unit, self.footnotes)

    def _unmarked(self, column: Column, allowed: str = "") -> np.ndarray:
        times = self._read(column)
        if times.states is not None:
            column.require(np.isin(times.states, ("", allowed)), "but this column takes plain times")
        return times.values

    def _progressive(self) -> Observations:
        column, options = self.roles["time"], self.options
        dashes = next((i for i, cell in enumerate(column.cells) if cell == "" or not is_missing(cell)), 0)
        dashes *= all(cell in ("-", "--", "\u2013", "\u2014") for cell in column.cells[:dashes])
        if dashes and options.unseen not in (None, dashes):
            raise DataError(
                CONFLICTING_INPUT(
                    f"The file marks {dashes} unseen failures with a dash, which ",
                    Option("unseen"),
                    " contradicts. Drop the option.",
                )
            )
        if dashes and options.unseen is None and len(set(column.rows[: dashes + 1])) > 1:
            column.refuse(
                0,
                UNCLEAR_ROW(
                    "which may mark an unseen failure or a missing time. If unseen, say ", Option("unseen", dashes)
                ),
            )
        timed = range(dashes, len(column.cells))
        column = column.take(timed) if dashes else column
        times, removed = self._unmarked(column), options.removed
        column.require((times > 0) & (times < np.inf), _NEEDS_A_TIME)
        if removals := self.roles.get("removed"):
            if removed is not None and str(removed).casefold() not in (
                removals.name.casefold(),
                str(removals.position),
            ):
                raise DataError(
                    CONFLICTING_INPUT(
                        "The file has a column of removals, so ",
                        Option("removed"),
                        " cannot give others. Drop the option, or say ",
                        Option("ignore", removals.name),
                        ".",
                    )
                )
            before = removals.take(range(dashes))
            before.require(
                before.counts(self.mark, blank_is_zero=True) == 0, "but nothing is removed at an unseen failure"
            )
            removed = removals.take(timed).counts(self.mark)
            if removed.any():
                column.require(
                    np.diff(times, prepend=0) >= 0,
                    "which is earlier than the time before it, and with removals the order changes the answer. If "
                    "the removals are in the order of the test, sort the times. If each belongs to the time beside "
                    "it, give the data as right-censored rows, with time, status and count",
                )
        group_size = 1 if options.group_size is None else options.group_size
        shape: dict[str, Any] = {"unseen": dashes or options.unseen or 0, "group_size": group_size}
        if removed is None and options.n is not None:
            removed, times = samples.type2(times, options.n, **shape).removed, np.sort(times)
        sample = samples.progressive(times, removed, n=options.n, binomial=bool(options.binomial), **shape)
        if "cause" not in self.roles:
            return sample
        causes = causes_in(self.roles["cause"].take(timed), np.ones(len(times), bool))
        return sample.with_causes(self._unmarked(column), causes)

    def _tallies(self) -> Observations:
        roles = self.roles
        self.options.refuse("cause", "the file holds counts of failures, and a cause needs a row of its own")
        self.options.refuse("limit limit_age", "the file holds counts of failures. Name those with ", Option("count"))
        others = {"count", "status", "entry"} & roles.keys()
        if not {"time", "lower"} & roles.keys() or "number of failures" not in roles or others:
            raise DataError(
                UNCLEAR_COLUMN(
                    "Counts at each time need a column of times and one of failures, and no status, count or "
                    "entry. If one unit failed at each time and the counts are of survivors taken off, name them "
                    "with ",
                    Option("removed"),
                    ".",
                )
            )
        self.options.refuse(
            "unseen group_size binomial" if "removed" in roles else _PLAN, "the file holds counts of failures"
        )
        if "lower" in roles:
            starts, times = self._ends(None)
        else:
            column = roles["time"]
            times, states, ends = self._read(column)
            column.require((times >= 0) & (times < np.inf), _NEEDS_A_TIME)
            starts = None
            if states is not None:
                column.require(states != "", "but other rows give intervals. Write each as 100-200")
                starts, times = _interval(times, states, ends)
        if starts is not None:
            if self.options.layout == "one-shot":
                self.options.refuse("layout", "each row already gives its interval")
            self.notes.append("Units that left during an interval are counted as running until its end.")
        sample = tallied(roles, starts, times, self.mark, self.options)
        between = (sample.lower > 0) & (sample.lower < sample.upper) & (sample.upper < np.inf)
        if starts is None and self.options.layout is None and between.any():
            self.notes.append(
                READING_CHOICE(
                    "Each row's failures came since the time before. If they came at the time given, say ",
                    Option("layout", "table"),
                    ".",
                )
            )
        return sample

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
        entry = self._entry(lower, upper)
        if age := warranty_age(options):
            lower, said = watched_until(lower, upper, age)
            entry = np.where(upper < np.inf, entry, np.minimum(entry, lower))
            self.notes.extend(said)
        says_something = (lower > 0) | (upper < np.inf)
        if unaged := int(count[~says_something].sum()):
            self.notes.append(f"Survivors at time 0 say nothing of the lifetime, and are left out: {unaged:,}.")
        cause = causes_in(roles["cause"], upper < np.inf)[says_something] if "cause" in roles else None
        arrays = lower, upper, count, entry, self._limit(upper)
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
        """Each row's lower and upper end."""
        roles = self.roles
        if "times of failures" in roles:
            return self._side_by_side()
        state = self.meaning.of(roles["status"]) if "status" in roles else None
        if "lower" in roles:
            return self._ends(state)
        column = roles["end" if "start" in roles else "time"]
        time, marks, ends = self._ages(state) if "start" in roles else self._read(column)
        if state is None:
            state = np.full(len(time), "failed")
            if marks is not None and (marks == "failed").any():
                column.require(marks != "", "but other cells say whether their unit failed. Say so in each")
        elif marks is not None:
            agrees = (marks == "") | ((marks == "running") == (state == "running"))
            column.require(agrees, "which contradicts the row's status. Correct one of them")
        if marks is not None:
            state = np.where((marks == "") | (marks == "failed"), state, marks)
        if "status" in roles:
            spans = ~np.isnan(ends) if ends is not None else False
            roles["status"].require(
                (state != "interval") | spans,
                BAD_CELL(
                    "which needs two columns of times. Name them with ", Option("lower"), " and ", Option("upper")
                ),
            )
        column.require((time >= 0) & (time < np.inf), _NEEDS_A_TIME)
        lower, upper = _interval(time, state, ends)
        column.require(
            upper > 0, "but a failure needs a time above 0. If it came before the first look at 24, write <24"
        )
        return lower, upper

    def _side_by_side(self) -> tuple[np.ndarray, np.ndarray]:
        if others := [c.name for role, c in self.roles.items() if not role.startswith("times of") and role != "by"]:
            raise DataError(
                UNCLEAR_COLUMN(
                    f"{quoted(others[0])} cannot go with two columns of times. Put the times in one column, "
                    "beside a status; or if it does not bear on them, say ",
                    Option("ignore", others[0]),
                    ".",
                )
            )
        sides = []
        for kind, state in (("failures", "failed"), ("suspensions", "running")):
            column = self.roles[f"times of {kind}"]
            column = column.take(i for i, cell in enumerate(column.cells) if not is_missing(cell))
            sides.append(times := self._unmarked(column, state))
            column.require(((times > 0) | ((times == 0) & (state == "running"))) & (times < np.inf), _NEEDS_A_TIME)
        return np.concatenate(sides), np.concatenate([sides[0], np.full(len(sides[1]), np.inf)])

    @cached_property
    def _dates(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's start and end in days, with NaN for no end."""
        start, end = self.roles["start"].days(self.order), self.roles["end"].days(self.order)
        self.roles["start"].require(~np.isnan(start), "but every unit needs a start date")
        if (endless := stands_for_no_end(end, start)).any():
            self.notes.append(f"An end date such as {self.roles['end'].cells[endless.argmax()]} stands for none.")
        return start, np.where(endless, np.nan, end)

    @property
    def _as_of_day(self) -> np.ndarray:
        return Column("as of", [self.as_of], [1]).days(self.order)

    def odd_dates(self) -> list[Notice]:
        """What may be wrong with dates that could be read."""
        if "start" not in self.roles:
            return []
        starts, (start, end), doubts = self.roles["start"], self._dates, []
        if (early := may_stand_for_no_start(start)).any():
            doubts.append(
                DOUBTFUL_TIMES(
                    f"{CHECK}row {starts.rows[early.argmax()]} starts on {starts.cells[early.argmax()]}, decades "
                    "before the rest. That may stand for an unknown date. If so, give the true one, or leave "
                    "such rows out with ",
                    Option("skip", starts.rows[early.argmax()]),
                    ".",
                )
            )
        if self.as_of is not None and np.isnan(end).any() and (late := end >= self._as_of_day + 1).any():
            doubts.append(
                DOUBTFUL_TIMES(
                    f"{CHECK}row {starts.rows[late.argmax()]} ends after {self.as_of}, when the running units "
                    "were last seen. If they too were watched until later, give that date with ",
                    Option("as_of"),
                    ", or life will seem too short.",
                )
            )
        return doubts

    def _ages(self, state: np.ndarray | None) -> Times:
        ends, (start, end) = self.roles["end"], self._dates
        running = np.isnan(end)
        if state is not None:
            ends.require(~running | (state == "running"), "but a failed unit needs an end date")
        if "seen" in self.roles:
            end = np.where(running, self.roles["seen"].days(self.order), end)
        if self.as_of is None:
            ends.require(
                ~np.isnan(end),
                MISSING_INPUT(
                    "so the unit is still running. Give the date on which it was last seen, such as 2024-12-31, with ",
                    Option("as_of"),
                ),
            )
        else:
            end = np.where(np.isnan(end), self._as_of_day, end)
        survived = running if state is None else state == "running"
        ends.require(
            (end > start) | (survived & (end == start)),
            BAD_CELL("but the end (or the date in ", Option("as_of"), ") must be later than the start"),
        )
        return Times(end - start, np.where(running, "running", ""))

    def _ends(self, state: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        low, high = self.roles["lower"], self.roles["upper"]
        lower, (upper, marks, _) = self._unmarked(low), self._read(high)
        if marks is not None:
            high.require((marks == "") | ((marks == "running") & (upper == lower)), "but this column takes plain times")
            upper = np.where(marks == "running", np.inf, upper)
        low.require(~(np.isnan(lower) & np.isnan(upper)), "and so the row gives no time")
        lower, upper = np.where(np.isnan(lower), 0, lower), np.where(np.isnan(upper), np.inf, upper)
        low.require((lower >= 0) & (lower < np.inf), "but a lower end must be 0 or more")
        high.require(upper >= lower, "but the upper end must not be below the lower. For a survivor, leave it blank")
        nines = np.isin(upper, _STAND_INS)
        far_out = upper > 2 * max(lower.max(), upper[~nines & (upper < np.inf)].max(initial=0))
        high.require(~(nines & far_out), "which may stand for no end. For a survivor, leave it blank")
        if state is not None:
            one_time = (lower == upper) | (lower == 0) | (upper == np.inf)
            time = np.where(upper < np.inf, upper, lower)
            if not names_last_seen_sound(low.name):
                state = np.where(self._labelled_as_intervals(~one_time), "interval", state)
            exact = self._exact_with_one_time(state, lower)
            lower = np.where(exact, upper, lower)
            running, left = state == "running", state == "left"
            one_time |= running & names_last_seen_sound(low.name)
            self.roles["status"].require(one_time | ~(running | left), "but the row has two different times")
            high.require(running | left | (upper < np.inf), "but the status says that the unit failed")
            self._require_no_left_code((lower == upper) & ~exact)
            lower = np.where(running, time, np.where(left, 0, lower))
            upper = np.where(running, np.inf, np.where(left, time, upper))
        if "number of failures" not in self.roles:
            high.require(upper > 0, "but the upper end must be positive")
        return lower, upper

    def _exact_with_one_time(self, state: np.ndarray, lower: np.ndarray) -> np.ndarray:
        """With no lower end a failure is left-censored, unless it is labelled exact or intervals have a label."""
        said = np.isin(self.roles["status"].labels, ["exact"])
        blank = np.array(list(map(is_missing, self.roles["lower"].cells)))
        exact = (state == "failed") & (lower == 0) & (said | (blank & (state == "interval").any()))
        if exact.any():
            self.notes.append(f"A failure with no lower end came just at its {quoted(self.roles['upper'].name)}.")
        return exact

    def _labelled_as_intervals(self, two_times: np.ndarray) -> np.ndarray:
        """The rows of any label that names censoring of a kind not understood, and always stands beside two times."""
        status, found = self.roles["status"], np.zeros(len(two_times), bool)
        labels = np.array(status.labels)
        for label in dict.fromkeys(labels[two_times].tolist()):
            unread = self.meaning.states[label] == "running" and label not in self.meaning.stated and unread_part(label)
            if unread and two_times[labels == label].all():
                found |= labels == label
                self.notes.append(
                    ASSUMED_STATUS(
                        f"{CHECK}{quoted(label)} always stands beside two times, so those units are taken to have "
                        "failed between them. If they did not fail, give each one time."
                    )
                )
        return found

    def _require_no_left_code(self, equal_ends: np.ndarray) -> None:
        """R and others write a left-censored row with equal ends and the code 2."""
        column = self.roles["status"]
        failed = [value for value, state in self.meaning.states.items() if state == "failed"]
        if self.options.left is not None or self.meaning.source or len(failed) < 2:
            return
        for code in {"2", "-1"} & set(failed):
            if equal_ends[np.array(column.labels) == code].all() and not equal_ends.all():
                raise DataError(
                    UNCLEAR_STATUS(
                        f"The rows with {code} under {quoted(column.name)} have equal ends, which may mean a "
                        "failure at that time or before it. Add ",
                        Option("left", code),
                        " if before, or ",
                        Option("left", "none"),
                        " if at.",
                    )
                )

    def _entry(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        if "entry" not in self.roles:
            return np.zeros(len(lower))
        column = self.roles["entry"]
        entry = np.nan_to_num(self._unmarked(column), posinf=np.inf)
        if kinds := self.roles.get("truncation"):
            # Programs number their codes differently, but only an age of entry lies below the unit's time.
            other_side = np.array([bool(re.match(r"r$|right|interval", label)) for label in kinds.labels])
            problem = BAD_CELL(
                "but only left truncation is read from codes. Give right limits a column of their own, and name "
                "it with ",
                Option("limit"),
            )
            kinds.require(~other_side | (entry == 0), problem)
        good = (entry >= 0) & np.where(lower > 0, entry <= lower, entry < upper)
        column.require(
            good,
            BAD_CELL(
                "but a unit must enter at age 0 or more, and no later than its recorded time. If these are the "
                "ages by which units had to fail, name them with ",
                Option("limit"),
                ". If they are something else, leave the column out with ",
                Option("ignore", column.name if self.options.entry is None else None),
            ),
        )
        return entry

    def _limit(self, upper: np.ndarray) -> np.ndarray:
        """A blank is no limit."""
        if column := self.roles.get("limit"):
            self.options.refuse("limit_age", Option("limit"), " already gives the limits")
            limit = self._unmarked(column)
            limit = np.where(np.isnan(limit), np.inf, limit)
            column.require(upper <= limit, "but a unit must have failed by its limit. For no limit, leave it blank")
            return limit
        if (given := self.options.limit_age) is None:
            return np.full(len(upper), np.inf)
        age = checks.positive(number(given, "the limit age") if isinstance(given, str) else given, "The limit age")
        if (upper > age).any():
            raise DataError(
                CONFLICTING_INPUT(
                    "Under ", Option("limit_age"), f" every unit failed by {age:g}, but the file has some that did not."
                )
            )
        return np.full(len(upper), age)


def _interval(time: np.ndarray, state: np.ndarray, ends: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    upper = time if ends is None else np.where(np.isnan(ends), time, ends)
    return np.where(state == "left", 0, time), np.where(state == "running", np.inf, upper)
