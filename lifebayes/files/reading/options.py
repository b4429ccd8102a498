"""What a user can say about a file. The command's flags and `lb.read`'s keywords are both these."""

from dataclasses import dataclass, field, fields
from typing import Any

from ...likelihoods.errors import unknown

LAYOUTS = ("table", "list", "inspections")
DATE_ORDERS = ("dmy", "mdy", "ymd")


def _option(text: str) -> Any:
    return field(default=None, metadata={"help": text})


@dataclass(frozen=True)
class Options:
    time: Any = _option("the column of times; every column can be given by name or by number from 1")
    status: Any = _option("the column that says failed or still running")
    failed: Any = _option("the status values that mean failed, separated by commas")
    count: Any = _option("the column of counts")
    removed: Any = _option("the column of removals, or a scheme such as 0*14,5")
    lower: Any = _option("the column of lower ends of intervals")
    upper: Any = _option("the column of upper ends of intervals")
    entry: Any = _option("the column of ages at late entry")
    start: Any = _option("the column of start dates")
    end: Any = _option("the column of end dates")
    as_of: Any = _option("the date at which units with no end date were last seen running")
    by: Any = _option("analyse each value of this column separately")
    ignore: Any = _option("columns to leave out, separated by commas")
    n: Any = _option("the number of units (or groups) put on test; with times alone, a Type-II test")
    unseen: Any = _option("early failures that were not timed")
    group_size: Any = _option("units in each group of a first-failure test")
    binomial: Any = _option("the removals were random: estimate their probability p")
    layout: Any = _option("table, list (every number is a time) or inspections (failures found at each time)")
    sheet: Any = _option("the workbook's sheet, by name or number")
    separator: Any = _option("what separates columns: a character, tab or space")
    decimal: Any = _option("the decimal mark: . or ,")
    date_order: Any = _option("dmy, mdy or ymd")
    encoding: Any = _option("the text encoding, such as cp1251")

    @classmethod
    def checked(cls, given: dict[str, Any]) -> "Options":
        names = [option.name for option in fields(cls)]
        for name in given:
            if name not in names:
                raise unknown("option for reading", name, names)
        for name, choices in (("layout", LAYOUTS), ("decimal", (".", ",")), ("date_order", DATE_ORDERS)):
            if given.get(name) is not None and given[name] not in choices:
                raise unknown(name, given[name], choices)
        return cls(**given)


def listed(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    return [] if value is None else list(value) if isinstance(value, list | tuple | set) else [value]
