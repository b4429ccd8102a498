"""What many removal schemes under one stopping rule are expected to give, all at once.

A test's state is how many of its n lifetimes have ended, withdrawn or not, and how many failures it has seen. The
chances of the states follow from the scheme alone, and what a state is worth from the family and the rule alone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import logmath as lm
from .progressive import at_risk
from .risk_sets import binomial_chance
from .stopping import StoppedTest


class Nodes(NamedTuple):
    """A rule for integrals over the course of a test, at one value of the parameters."""

    hazard: np.ndarray  # cumulative
    awaited: np.ndarray  # the test is running if it has seen fewer failures
    weights: np.ndarray  # (nodes, integrals)
    hold: float | None  # the cumulative hazard at which withdrawals cease


class States(NamedTuple):
    on_test: np.ndarray  # (failures seen, scheme)
    chances: np.ndarray  # (lifetimes ended, failures seen, scheme): of the second given the first, if withdrawals go on

    @classmethod
    def of(cls, design: StoppedTest, removed: np.ndarray) -> "States":
        """`removed` is (scheme, failure). The design gives the size and the rule."""
        on_test = at_risk(removed).T
        further = np.arange(1, len(design.longest) - design.m + 1)  # a test that runs on withdraws no more
        on_test = np.vstack([on_test, np.maximum(on_test[-1] - further[:, None], 0)])
        chances = np.zeros((design.n, *on_test.shape))
        chances[0, 0] = 1
        for ended in range(design.n - 1):
            seen = chances[ended] * on_test / (design.n - ended)
            chances[ended + 1] = chances[ended] - seen
            chances[ended + 1, 1:] += seen[:-1]
        return cls(on_test, chances)


class Worth:
    """Integrals of the mean number on test if `per_unit`, and otherwise of the chance that the test is running."""

    @lm.quietly
    def __init__(self, design: StoppedTest, by_point: Sequence[Nodes], per_unit: bool) -> None:
        """`design` withdraws only at its last failure."""
        self._per_unit, self._holds = per_unit, design.hold is not None
        self._before = np.stack([_before_the_hold(design, nodes) for nodes in by_point], axis=2)
        if self._holds:
            self._ended = np.array(
                [binomial_chance(np.arange(design.n), design.n, nodes.hold or 0.0) for nodes in by_point]
            )
            self._after = np.stack([_after_the_hold(design, nodes, per_unit) for nodes in by_point], axis=2)

    def __call__(self, states: States) -> np.ndarray:
        """(scheme, point, integral)."""
        counted = states.on_test if self._per_unit else states.on_test > 0
        found = np.tensordot(states.chances * counted, self._before, axes=((0, 1), (0, 1)))
        if self._holds:
            at_the_hold = np.tensordot(states.chances, self._ended, axes=(0, 1))
            for seen, on_test in enumerate(states.on_test):
                found += at_the_hold[seen, :, :, None] * self._after[seen, on_test]
        return found


def _before_the_hold(design: StoppedTest, nodes: Nodes) -> np.ndarray:
    """(lifetimes ended, failures seen, integral)."""
    found = np.zeros((design.n, len(design.longest), nodes.weights.shape[1]))
    early = nodes.hazard < nodes.hold if nodes.hold is not None else True
    for number in np.unique(nodes.awaited):
        own = early & (nodes.awaited == number)
        chances = binomial_chance(np.arange(design.n)[:, None], design.n, nodes.hazard[own])
        found[:, :number] += (chances @ nodes.weights[own])[:, None]
    return found


def _after_the_hold(design: StoppedTest, nodes: Nodes, per_unit: bool) -> np.ndarray:
    """(failures seen, units on test, integral), both as at the hold. The further failures are binomial."""
    assert nodes.hold is not None
    late = (nodes.hazard >= nodes.hold) & (nodes.awaited > 0)
    since, weights = np.nan_to_num(nodes.hazard[late] - nodes.hold), nodes.weights[late]
    found = np.zeros((design.m, design.n + 1, weights.shape[1]))
    for units in range(1, design.n + 1):
        further = np.arange(min(units, design.m))[:, None]
        each = (binomial_chance(further, units, since) @ weights) * (units - further if per_unit else 1)
        found[design.m - 1 - further[:, 0], units] = np.cumsum(each, axis=0)
    return found
