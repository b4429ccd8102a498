"""Decide what each column is for, from the options, its heading and its cells."""

from ...likelihoods.errors import DataError, quoted, unknown
from .options import Options, listed
from .values import Column, is_date, is_missing, is_number
from .vocabulary import NO, YES, names_a_number, names_a_time, role_of, status_word

_BY_OPTION = ("time", "status", "count", "lower", "upper", "entry", "start", "end", "by")
Roles = dict[str, Column]


def find(columns: list[Column], wanted: object) -> Column | None:
    text = " ".join(str(wanted).casefold().split())
    named = [column for column in columns if " ".join(column.name.casefold().split()) == text]
    if len(named) > 1:
        raise DataError(f"Several columns are called {quoted(wanted)}. Give the one you mean by its number.")
    if named or not (text.isascii() and text.isdigit() and len(text) < 7 and 1 <= int(text) <= len(columns)):
        return named[0] if named else None
    return columns[int(text) - 1]


def _required(columns: list[Column], wanted: object) -> Column:
    if column := find(columns, wanted):
        return column
    raise unknown("column", wanted, (quoted(column.name) for column in columns[:50]))


def _is_flag(column: Column) -> bool:
    return set(column.labels()) - {""} <= YES | NO


def _is_worded(column: Column) -> bool:
    return column.mostly(lambda cell: isinstance(cell, str) and bool(status_word(cell)))


def _counts_rows(column: Column) -> bool:
    return len(column.cells) > 2 and column.labels() == [str(i + 1) for i in range(len(column.cells))]


def assign(columns: list[Column], options: Options) -> tuple[Roles, list[Column]]:
    """The columns by role, and those left unused."""
    roles = {role: _required(columns, value) for role in _BY_OPTION if (value := getattr(options, role)) is not None}
    if isinstance(options.removed, str | int) and (removed := find(columns, options.removed)) and len(columns) > 1:
        roles["removed"] = removed
    set_aside = [*roles.values(), *(_required(columns, name) for name in listed(options.ignore))]
    free = [column for column in columns if column not in set_aside and not all(map(is_missing, column.cells))]
    blank = [column for column in columns if column not in set_aside and column not in free]
    offers: dict[str, list[Column]] = {}
    for column in free + [column for column in blank if role_of(column.name) in ("upper", "end")]:
        if role := _role(column):
            offers.setdefault(role, []).append(column)
    _settle_failures_and_suspensions(offers, roles)
    if "time" in roles:
        offers = {role: found for role, found in offers.items() if role not in ("lower", "upper", "start", "end")}
    for role, found in offers.items():
        if role not in roles and not (role == "time" and {"lower", "start"} & roles.keys()):
            roles[role] = _only(role, found)
    _settle_times(roles, [column for column in free if column not in roles.values()])
    unused = [column for column in free if column not in roles.values()]
    _require_no_hidden_status(roles, unused, blank)
    return roles, unused


def _role(column: Column) -> str | None:
    role = role_of(column.name)
    if column.mostly(is_date):
        late = role in ("end", "upper", "failure", "suspension", "removed")
        return "end" if late else "start" if role in ("start", "lower", "entry") else "date"
    if role == "truncation":
        return role
    if _is_worded(column):
        return "status" if role in ("status", "failure", "suspension") else "worded"
    if role == "number":
        if _counts_rows(column) and column.name.casefold() in ("n", "units"):
            raise DataError(
                f"{quoted(column.name)} may number the rows or count units. Say --count or --ignore for it."
            )
        return None if _counts_rows(column) or not column.mostly(is_number) else "count"
    if role in ("time", "lower", "upper", "entry", "count") and not column.mostly(_number_or_blank):
        return None if any(not is_missing(cell) for cell in column.cells) and role != "time" else role
    return role


def _number_or_blank(cell: object) -> bool:
    return is_number(cell) or str(cell).lower().startswith("inf")


def _settle_failures_and_suspensions(offers: dict[str, list[Column]], roles: Roles) -> None:
    """Under such a heading stand flags, counts or times."""
    has_time = bool({"time", "lower", "upper", "start"} & (offers.keys() | roles.keys()))
    failures, suspensions = offers.pop("failure", []), offers.pop("suspension", [])
    has_status = "status" in roles or "status" in offers or "worded" in offers
    has_status |= len(failures) > 1 and any(map(_is_flag, failures))
    paired = bool(failures and (suspensions or "removed" in offers or "removed" in roles))
    for column in failures + suspensions:
        kind = "failures" if column in failures else "suspensions"
        codes = not column.mostly(is_number) or (_is_flag(column) and not names_a_number(column.name))
        timed = any(names_a_time(each.name) for each in failures + suspensions if not _is_flag(each))
        if has_time and paired and not has_status and column.mostly(is_number) and not timed:
            role = f"number of {kind}"
        elif codes:
            role = "status"
        elif names_a_number(column.name) and (has_time or timed):
            role = "count" if has_status else f"number of {kind}"
        elif names_a_time(column.name) or not has_time:
            both = all(
                any(not _is_flag(each) and each.mostly(is_number) for each in side) for side in (failures, suspensions)
            )
            role = f"times of {kind}" if both else "time"
        else:
            role = "count" if has_status and column in failures and "count" not in offers else "status"
        offers.setdefault(role, []).append(column)
    worded = offers.pop("worded", [])
    if "status" not in offers and worded:
        offers["status"] = worded
    if len(dates := offers.pop("date", [])) == 2 and not has_time and "time" not in offers:
        raise DataError(f"Say which of {quoted(dates[0].name)} and {quoted(dates[1].name)} is --start and which --end.")


def _only(role: str, found: list[Column]) -> Column:
    if role == "status" and len(worded := [column for column in found if _is_worded(column)]) == 1:
        return worded[0]
    if len(found) > 1:
        names = " and ".join(quoted(column.name) for column in found[:4])
        remedy = (
            f"Choose one with --{role}" if role in (*_BY_OPTION, "removed") else "Leave the others out with --ignore"
        )
        raise DataError(f"{names} could each be the {role} column. {remedy}.")
    return found[0]


def _settle_times(roles: Roles, spare: list[Column]) -> None:
    """Keep one source of times, and refuse what could be read in two ways."""
    if "start" in roles and not roles["start"].mostly(is_date):
        raise DataError(
            f"{quoted(roles['start'].name)} holds numbers. If they are dates, format them as dates. "
            "If failures lie between two columns, give "
            "--lower and --upper; if units entered late, give --entry and --time; otherwise give --time."
        )
    if "end" in roles and "start" not in roles and roles["end"].mostly(is_number) and "time" not in roles:
        roles["upper" if "lower" in roles else "time"] = roles.pop("end")
    if "lower" in roles and "upper" not in roles and "time" in roles and "inspect" in roles["lower"].name.casefold():
        roles["upper"] = roles.pop("time")
    for pair in (("start", "end"), ("lower", "upper")):
        present = [role for role in pair if role in roles]
        if "time" in roles and present and (pair[0] == "start" or len(present) == 1):
            for role in present:
                del roles[role]
        elif len(present) == 1:
            other = pair[1 - pair.index(present[0])]
            raise DataError(f"{quoted(roles[present[0]].name)} is the {present[0]} column, but which is --{other}?")
    if {"time", "lower"} <= roles.keys():
        raise DataError("There is a time column, and also lower and upper. Choose with --time, or --lower and --upper.")
    if not {"time", "lower", "start", "times of failures"} & roles.keys():
        numeric = [column for column in spare if column.mostly(is_number) and not _is_flag(column)]
        numeric = [column for column in numeric if not _counts_rows(column)] or numeric
        if len(numeric) != 1:
            names = ", ".join(quoted(column.name) for column in [*spare, *roles.values()][:20])
            raise DataError(f"Cannot tell which column holds the times, among {names}. Name it with --time.")
        roles["time"] = numeric[0]


def _require_no_hidden_status(roles: Roles, unused: list[Column], blank: list[Column]) -> None:
    """Taking every unit as failed is the costliest misreading."""
    if {"status", "removed", "lower", "times of failures", "number of failures"} & roles.keys():
        return
    for column in blank:
        if role_of(column.name) in ("status", "removed", "failure", "suspension"):
            column.refuse(0, "as is the whole column. Fill it in, or --ignore it if every unit failed")
    for column in unused:
        if len(values := sorted(set(column.labels()))) == 2 and (len(column.cells) > 2 or _is_flag(column)):
            raise DataError(
                f"No column says which units failed, and {quoted(column.name)} has just two values. If it is the "
                f"status, give --status {quoted(column.name)} with --failed {quoted(values[1])} or --failed "
                f"{quoted(values[0])}. If every unit failed, give --by or --ignore for it."
            )
