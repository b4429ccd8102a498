"""Derivatives by central differences, from one vectorised call of the function.

Steps are taken in a frame that makes the function nearly a unit bowl, so one step size suits
every problem, and the function can be any black box.
"""

import itertools
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

_PRECISE_STEP = 0.03
# A rule's singular values are near 1, or are rounding, which NumPy's own cut of 1e-15 lets through on some builds.
_RANK_CUT = 1e-9
MOST_FOR_THIRD = 12  # dimensions; the rule for third derivatives grows as d^6


class Stencil(NamedTuple):
    offsets: np.ndarray  # (d, points); the first point is the centre
    weights: tuple[np.ndarray, ...]  # (points, d^order) for each order of derivative


@cache
def stencil(dimension: int, precise: bool) -> Stencil:
    """Three points along each direction give two derivatives; seven give three, to higher order."""
    axes = np.eye(dimension)
    directions = [*axes, *(a + b for a, b in itertools.combinations(axes, 2))]
    if precise:
        directions += [a - b for a, b in itertools.combinations(axes, 2)]
    if with_third := precise and dimension <= MOST_FOR_THIRD:
        directions += [a + b + c for a, b, c in itertools.combinations(axes, 3)]
    steps = np.array([0, 1, -1, 2, -2, 3, -3] if precise else [0, 1, -1], dtype=float)
    coefficients = np.linalg.inv(np.vander(steps, increasing=True))
    offsets = np.array([np.zeros(dimension), *(step * v for v in directions for step in steps[1:])]).T
    weights = []
    for order, factorial in ((1, 1), (2, 2), (3, 6))[: 3 if with_third else 2]:
        rule = factorial * coefficients[order]
        along = np.hstack([np.full((len(directions), 1), rule[0]), np.kron(np.eye(len(directions)), rule[1:])])
        powers = np.array([reduce(np.kron, [v] * order) for v in directions])
        weights.append((np.linalg.pinv(powers, _RANK_CUT) @ along).T)
    return Stencil(offsets, tuple(weights))


def precise_points(centre: np.ndarray, frame: np.ndarray) -> np.ndarray:
    """Where to evaluate a function for `precise_derivatives`."""
    return centre[:, :, None] + (_PRECISE_STEP * frame) @ stencil(centre.shape[1], True).offsets


def precise_derivatives(values: np.ndarray, dimension: int, orders: int) -> list[np.ndarray]:
    """The gradient, Hessian and third derivatives in the frame's coordinates, up to `orders`."""
    changes = values - values[:, :1]
    return [
        (changes @ weights).reshape(len(values), *(dimension,) * order) / _PRECISE_STEP**order
        for order, weights in enumerate(stencil(dimension, True).weights[:orders], start=1)
    ]
