"""The rows of a repair log, or of record values, seen system by system.

Each system's rows stand together and in order. A row begins where the one before it ended, so a system begins at a row
with no late entry and no limit.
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
    begins = (sample.entry == 0) & (sample.limits == np.inf)
    first, failed = np.flatnonzero(begins), sample.upper < np.inf
    system, last = np.cumsum(begins) - 1, np.append(first[1:], len(begins)) - 1
    return Histories(system, first, last, sample.lower[last], np.bincount(system, failed).astype(int), failed[last])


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
