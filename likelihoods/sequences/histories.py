"""The rows of a repair log, or of record values, seen system by system.

Each system's rows stand together and in order. A row begins where the one before it ended, so a system begins at a row
with no late entry or, among lower records, with no limit. Only its last row can be other than a failure.
"""

from typing import NamedTuple

import numpy as np

from ..errors import EstimateError
from ..notices import Option, Piece, refusal
from ..observations import Observations

REPAIRS, UPPER_RECORDS, LOWER_RECORDS = "repairs", "upper records", "lower records"
SYSTEM = "system"  # the covariate that names each row's system
NOT_SEPARATE_LIVES = refusal(
    "not_separate_lives", "The request is for separate lifetimes, and the sample is of repairs or of record values."
)
ASK_FOR_A_RATE = "Ask for the rate of repairs, hazard(t); the MTBF, 1/hazard(t); or a forecast."
LET_SYSTEMS_DIFFER = ("Let the systems differ with ", Option("formula", "life ~ (1 | system)"), ".")


class Histories(NamedTuple):
    system: np.ndarray  # of each row, counted from 0
    first: np.ndarray  # each system's first row
    last: np.ndarray
    ends: np.ndarray  # the age to which each was watched
    failures: np.ndarray
    stopped: np.ndarray  # whether its watch ended at a failure


def histories(sample: Observations) -> Histories:
    begins = sample.entry == 0 if sample.limit is None else sample.limit == np.inf
    first = begins.nonzero()[0]
    last = np.concatenate([first[1:], [len(begins)]]) - 1
    stopped = sample.upper[last] < np.inf
    return Histories(begins.cumsum() - 1, first, last, sample.lower[last], last - first + stopped, stopped)


def is_repair_log(sample: Observations) -> bool:
    return sample.sequence == REPAIRS


def require_separate_lives(sample: Observations, wanted: str, *instead: Piece) -> None:
    if sample.sequence:
        words = f"{wanted} needs separate lifetimes, and this sample is of {sample.sequence}."
        raise EstimateError(NOT_SEPARATE_LIVES(words, *((" ", *instead) if instead else ())))


def require_no_repairs(sample: Observations, wanted: str) -> None:
    """Records tell of a population's lifetimes. Repairs tell only of a rate."""
    if is_repair_log(sample):
        require_separate_lives(sample, wanted, ASK_FOR_A_RATE)
