"""How many units a time-limited test still has. Time is measured in cumulative hazard, so no family is needed."""

import numpy as np
from scipy import special

from .. import logmath as lm
from ..codes import TOO_LARGE
from ..errors import DataError
from .information import MAX_UNITS, rank_probabilities
from .inspection import InspectedTest
from .progressive import at_risk
from .stopping import StoppedTest

_MOST_WITH_REMOVALS = 5_000  # units: the work grows as their square
_IMPOSSIBLE = 1e-17  # a state less likely than this is dropped
_CELLS = 1_000_000


def binomial_chance(count: np.ndarray, trials: np.ndarray | int, hazard: np.ndarray | float) -> np.ndarray:
    """The chance that so many of these units fail under a cumulative hazard."""
    ways = -np.log(trials + 1.0) - special.betaln(count + 1, np.maximum(trials - count, 0) + 1)
    log_chance = ways + special.xlogy(count, -np.expm1(-hazard)) - (trials - count) * np.minimum(hazard, 1e4)
    return np.where(count <= trials, np.exp(log_chance), 0.0)


def fewer_than(count: np.ndarray, trials: np.ndarray, hazard: np.ndarray) -> np.ndarray:
    """The chance that fewer than so many of them fail."""
    chance = special.betainc(np.maximum(trials - count + 1, 1), np.maximum(count, 1), np.exp(-hazard))
    return np.where(count > trials, 1.0, np.where(count > 0, chance, 0.0))


class RiskSet:
    """Of all n lifetimes, withdrawn or not, a binomial number has ended, and the removals say how many were seen to.

    Once withdrawals have ceased, the further failures are simply binomial.
    """

    @lm.quietly
    def __init__(self, design: StoppedTest, hold: float | None) -> None:
        """`hold` is the cumulative hazard at the design's own."""
        removes = any(design.removed[:-1])
        if design.n > (most := _MOST_WITH_REMOVALS if removes else MAX_UNITS):
            raise DataError(TOO_LARGE(f"Planning handles up to {most:,} units in such a design, not {design.n:,}."))
        self.n, self.exposed = design.n, at_risk(design.longest)
        self.hold = hold if removes else 0.0
        self.seen, self.chances = np.zeros(1, int), np.ones(1)  # the failures by the hold, and their chances
        if removes:
            self.states = _states(design.longest)
        if removes and hold is not None:
            chances = binomial_chance(np.arange(len(self.states)), self.n, hold) @ self.states
            self.seen = np.flatnonzero(chances > _IMPOSSIBLE)
            self.chances = chances[self.seen]

    def running(self, hazard: np.ndarray, awaited: np.ndarray) -> np.ndarray:
        """The chance that fewer failures than are awaited have come."""
        return self._mean(hazard, awaited, count_units=False)

    def at_risk(self, hazard: np.ndarray, awaited: np.ndarray) -> np.ndarray:
        """The mean number on test, which is 0 once it has stopped."""
        return self._mean(hazard, awaited, count_units=True)

    @lm.quietly
    def _mean(self, hazard: np.ndarray, awaited: np.ndarray, count_units: bool) -> np.ndarray:
        found = np.zeros(len(hazard))
        held = np.zeros(len(hazard), bool) if self.hold is None else hazard >= self.hold
        if self.hold is not None:
            left, since = self.exposed[self.seen], np.fmax(hazard[held, None] - self.hold, 0)
            more = awaited[held, None] - self.seen
            if count_units:
                found[held] = (left * np.exp(-since) * fewer_than(more, left - 1, since)) @ self.chances
            else:
                found[held] = fewer_than(more, left, since) @ self.chances
        for number in np.unique(awaited[~held]):
            by_ended = self.states[:, :number] @ (self.exposed[:number] if count_units else np.ones(number))
            nodes = np.flatnonzero(~held & (awaited == number))
            for some in np.array_split(nodes, 1 + len(nodes) * len(by_ended) // _CELLS):
                found[some] = binomial_chance(np.arange(len(by_ended)), self.n, hazard[some, None]) @ by_ended
        return found


def _states(removed: np.ndarray) -> np.ndarray:
    """(lifetimes ended, failures seen): the chance of the second given the first, until the last failure."""
    exposed = at_risk(removed)
    states = np.zeros((exposed[0] - removed[-1], len(removed)))
    for ended, (band, seen_next) in enumerate(rank_probabilities(removed[None])):
        states[ended, band] = seen_next[:, 0] * (exposed[0] - ended) / exposed[band]
    return states


@lm.quietly
def running_at_inspections(design: InspectedTest, failing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From each span's chance of failure: the mean number of units that start it, and the chance that any does."""
    if not any(design.removed[:-1]) and not any(design.fractions[:-1]):
        surviving = np.append(1.0, np.cumprod(1 - failing[:-1]))
        return design.n * surviving, -np.expm1(design.n * np.log1p(-surviving))
    running, chances, means, some = np.array([design.n]), np.ones(1), [], []
    for stage, chance in enumerate(failing):
        means.append(running @ chances)
        some.append(chances[running > 0].sum())
        reach, after = 9 * np.sqrt(running[-1] * chance * (1 - chance)) + 30, np.zeros(design.n + 1)
        for rows in np.array_split(np.arange(len(running)), 1 + int(2 * reach * len(running)) // _CELLS):
            before = running[rows, None]
            failed = np.maximum(before * chance - reach, 0).astype(int) + np.arange(min(int(2 * reach), design.n) + 1)
            left = np.maximum(before - failed, 0)
            weights = chances[rows, None] * binomial_chance(failed, before, -np.log1p(-chance))
            after += np.bincount((left - design.withdrawn(stage, left)).ravel(), weights.ravel(), design.n + 1)
        running = np.flatnonzero(after > _IMPOSSIBLE)
        chances = after[running]
    return np.array(means), np.array(some)
