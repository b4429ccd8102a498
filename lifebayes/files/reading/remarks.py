"""After a reading: stop if a title or a footnote tells of units that the rows lack."""

import re
from collections.abc import Sequence

from ...likelihoods.errors import DataError, quoted
from .legends import legend
from .phrases import speaks_of_survivors, state_of
from .sources import Remark
from .time_columns import Roles

_NUMBER = r"(\d{1,3}(?:,\d{3})+|\d+)(?![.,]?\d)"
_UNITS = r"(?:units|specimens|items|samples|devices|parts|components|pieces)"
_ON_TEST = re.compile(
    rf"\bn ?= ?{_NUMBER}|\b(?:sample size|(?:{_UNITS}|number|no\.?) (?:on test|tested))\W*{_NUMBER}|"
    rf"(?<![\w.,-]){_NUMBER} (?:[a-z]+ )?[a-z]+s (?:were )?(?:(?:put|placed) )?(?:on test|tested)"
)
_MENTIONED = re.compile(rf"(?<![\w.,-]){_NUMBER} {_UNITS}|\b(?:out of|(?:failures|\d) of|test of) {_NUMBER}(?! ?h)")
_STOPPED = re.compile(r"\b(?:stopped|terminated|truncated|ended|halted) (?:at|after)\b")


def require_remarks_agree(
    remarks: Sequence[Remark], roles: Roles, units: int, failures: int, times: set[float]
) -> None:
    """A title or a footnote may tell of units that the table lacks. `times` are the survivors'."""
    codes = set(roles["status"].values[:12]) - {""} if "status" in roles else set()
    for place, text, below in remarks:
        lower = text.casefold()
        if codes and legend(text, codes | {"0", "1"}).firm:
            continue
        explains = bool(codes) and ("=" in text or place.startswith("Sheet"))  # what the status could have held
        found = _ON_TEST.findall(lower) + (_MENTIONED.findall(lower) if failures == units else [])
        stated = [int("".join(match).replace(",", "")) for match in found]
        numbers = {float(number.replace(",", "")) for number in re.findall(rf"(?<![\w./-]){_NUMBER}(?![-/])", text)}
        if stated and (min(stated) > units or failures == units < max(stated)):
            problem = f"speaks of {max(stated):,} units, but the rows hold {units:,}"
        elif failures == units and (speaks_of_survivors(text) or _STOPPED.search(lower)) and not explains:
            problem = "speaks of units that did not fail, but every row reads as a failure"
        elif below and state_of(text) and numbers - times - {0, 1, units, failures, units - failures}:
            problem = "may tell of units that are not in the rows"
        elif (
            below and not codes and numbers and len(text.split()) < 6 and ":" not in text and re.search(r"\d ?h", lower)
        ):
            problem = "may be a unit's time"
        else:
            continue
        raise DataError(
            f"{place} ({quoted(text)}) {problem}. Give every unit a row, with a status or with a survivor's time "
            f"written as 450+. If the others ran until the last failure, give the number on test with --n. If the "
            f"rows are complete as they are, say --n {units}."
        )
