"""What the reader made of a table on its way to a sample, for a user to see and correct."""

from dataclasses import dataclass, field

import numpy as np

from ...likelihoods.errors import DataError
from .cells.values import Column
from .columns.time_columns import Roles
from .formats.sources import Cells
from .layouts.rows import Reading


@dataclass
class Findings:
    cells: Cells | None = None  # before any row is skipped
    columns: list[Column] = field(default_factory=list)  # none for a warranty chart
    roles: Roles = field(default_factory=dict)
    reading: Reading | None = None

    def fates(self, rows: int) -> list[str]:
        """What became of the units in each of the first rows. None, unless every row has one fate."""
        reading = self.reading
        if reading is None or {"number of failures", "number of suspensions", "times of failures"} & self.roles.keys():
            return []
        try:
            lower, upper = (ends[:rows] for ends in reading.laid_out(*reading.bounds))
        except DataError:
            return []
        if reading.options.system is not None:
            return ["repaired" if end < np.inf else "end of watch" for end in upper]
        return list(map(_fate, lower, upper))


def _fate(lower: float, upper: float) -> str:
    if lower == upper:
        return f"failed at {lower:,.10g}"
    if upper == np.inf:
        return f"still running at {lower:,.10g}"
    return f"failed between {lower:,.10g} and {upper:,.10g}" if lower else f"failed by {upper:,.10g}"
