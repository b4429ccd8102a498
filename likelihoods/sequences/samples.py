"""Make samples of repairs and of records from users' data."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import checks
from ..codes import BAD_COVARIATE, BAD_DESIGN, BAD_VALUE, NAME_CLASH, NO_DATA
from ..conditions import Conditions, column, require_same_order, spelled
from ..errors import DataError, quoted
from ..observations import Observations
from .histories import SYSTEM, Histories, histories
from .kinds import RepairLog
from .plans import RecordWatch, RepairWatch


def repairs(system: Any, time: Any, failed: Any, covariates: Any = None) -> Observations:
    for other in (system, failed, covariates):
        require_same_order(time, other)
    time = checks.times(time, "time")
    conditions = Conditions.of({} if covariates is None else covariates, len(time))
    return repairs_under(conditions, system, time, checks.numbers(failed, "failed"))


def repairs_under(conditions: Conditions, system: Any, time: np.ndarray, failed: np.ndarray) -> Observations:
    if not len(time):
        raise DataError(NO_DATA("The log has no rows. Give each repair, and the end of each system's watch."))
    names = column(system, SYSTEM) if np.iterable(system) and not isinstance(system, str) else np.zeros(len(time))
    checks.same_length(time=time, system=names, failed=failed)
    checks.require((failed == 0) | (failed == 1), failed, "failed", "use 1 for a repair and 0 for the end of a watch")
    if (nameless := np.isnan(names) if names.dtype == float else names == "").any():
        raise DataError(BAD_VALUE(f"No system is named at {conditions.place(int(nameless.argmax()))}. Name it."))
    which = names if names.dtype == float else np.unique(names.astype(str), return_inverse=True)[1]
    order = np.lexsort((-failed, time, which))
    sample = RepairLog.of(which[order], time[order], failed[order] == 1, None)
    found = histories(sample)
    if (row := _first_early_end(sample, found)) is not None:
        raise DataError(
            BAD_DESIGN(
                f"The watch of system {quoted(spelled(names[order[row]]))} ends at {sample.lower[row]:g}, at "
                f"{conditions.place(order[row])}, but it has a further row at {sample.lower[row + 1]:g}. Times are "
                "ages, not gaps, and only a system's last row may be other than a failure."
            )
        )
    if len(found.first) == 1 and not conditions.columns:
        return replace(sample, design=RepairWatch.of(found))
    conditions = conditions.take(order)
    _require_steady(conditions, found)
    if len(found.first) > 1:
        conditions = _with_systems(conditions, names[order], found)
    return replace(sample, design=RepairWatch.of(found), conditions=conditions)


def _first_early_end(sample: Observations, found: Histories) -> int | None:
    """The first row that ends a watch and is not its system's last."""
    is_early = sample.upper == np.inf
    is_early[found.last] = False
    return int(is_early.argmax()) if is_early.any() else None


def _require_steady(conditions: Conditions, found: Histories) -> None:
    for name, values in conditions.columns.items():
        if (changes := (values != values[found.first[found.system]])[:, 0] & (values == values)[:, 0]).any():
            raise DataError(
                BAD_COVARIATE(
                    f"{quoted(name)} changes within a system, at {conditions.place(int(changes.argmax()))}. A "
                    "covariate must hold for the whole of a system's watch."
                )
            )


def _with_systems(conditions: Conditions, names: np.ndarray, found: Histories) -> Conditions:
    """As text, so that no formula takes a system's number for a stress."""
    if SYSTEM in conditions.columns and len(np.unique(conditions.columns[SYSTEM])) != len(found.first):
        raise DataError(NAME_CLASH(f"The covariate {quoted(SYSTEM)} names each system of a log. Rename yours."))
    if names.dtype == float:
        names = np.array([repr(number).removesuffix(".0") for number in names[found.first].tolist()], object)
        names = names[found.system]
    return replace(conditions, columns=conditions.columns | {SYSTEM: names[:, None]})


def records(values: Any, lower: Any = False) -> Observations:
    values = checks.times(values, "values")
    if not len(values):
        raise DataError(NO_DATA("Give at least one record."))
    design = RecordWatch.checked(len(values), lower)
    beats = np.diff(values) < 0 if lower else np.diff(values) > 0
    rule = "each lower record is below the one before" if lower else "each upper record is above the one before"
    remedy = "Give only the records, in order, and say lower=True if they fall"
    checks.require(np.append(True, beats), values, "values", f"{rule}. {remedy}")
    return design.sample_with(values)
