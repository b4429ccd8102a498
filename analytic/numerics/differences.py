"""Derivatives by central differences, from one vectorised call of the function.

Steps are taken in a frame that makes the function nearly a unit bowl, so one step size suits
every problem, and the function can be any black box.
"""

import itertools
from collections.abc import Callable
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np

_PRECISE_STEP = 0.03
# A rule's singular values are near 1, or are rounding, which NumPy's own cut of 1e-15 lets through on some builds.
_RANK_CUT = 1e-9
MOST_FOR_THIRD = 12  # dimensions; the rule for third derivatives grows as d^6


class Stencil(NamedTuple):
    offsets: np.ndarray  # (d, points); the first point is the centre
    weights: tuple[np.ndarray, ...]  # (points, d^order) for each order of derivative; sparse in many dimensions


@cache
def stencil(dimension: int, precise: bool) -> Stencil:
    """Three points along each direction give two derivatives; seven give three, to higher order."""
    axes = np.eye(dimension)
    directions = [*axes, *(a + b for a, b in itertools.combinations(axes, 2))]
    if precise and dimension <= MOST_FOR_THIRD:
        directions += [a - b for a, b in itertools.combinations(axes, 2)]
        directions += [a + b + c for a, b, c in itertools.combinations(axes, 3)]
    steps = np.array([0, 1, -1, 2, -2, 3, -3] if precise else [0, 1, -1], dtype=float)
    coefficients = np.linalg.inv(np.vander(steps, increasing=True))
    offsets = np.array([np.zeros(dimension), *(step * v for v in directions for step in steps[1:])]).T
    if dimension > MOST_FOR_THIRD:
        return Stencil(offsets, _sparse_weights(dimension, coefficients[1], 2 * coefficients[2]))
    weights = []
    for order, factorial in ((1, 1), (2, 2), (3, 6))[: 3 if precise else 2]:
        rule = factorial * coefficients[order]
        along = np.hstack([np.full((len(directions), 1), rule[0]), np.kron(np.eye(len(directions)), rule[1:])])
        powers = np.array([reduce(np.kron, [v] * order) for v in directions])
        weights.append((np.linalg.pinv(powers, _RANK_CUT) @ along).T)
    return Stencil(offsets, tuple(weights))


def _sparse_weights(dimension: int, slope: np.ndarray, bend: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the rules along one direction. Each derivative needs only a few points, and a full matrix has d^4 cells."""
    from scipy import sparse

    first, second = np.triu_indices(dimension, 1)
    direction = np.diag(np.arange(dimension))  # that of axes i and j together, or of i alone where j is i
    direction[first, second] = direction[second, first] = dimension + np.arange(len(first))
    pick = sparse.eye_array(dimension + len(first), format="csr")

    def along(rule: np.ndarray) -> Any:
        return sparse.hstack([np.full((pick.shape[0], 1), rule[0]), sparse.kron(pick, rule[None, 1:])], format="csr")

    # The curvature along a + b is H_aa + 2 H_ab + H_bb.
    i, j = np.indices(direction.shape).reshape(2, -1)
    both = pick[direction.ravel()]
    entries = both - sparse.diags_array((i != j) / 2) @ (both + pick[i] + pick[j])
    return along(slope)[:dimension].T, (entries @ along(bend)).T


def laplacian_slope(function: Callable[[np.ndarray], np.ndarray], centre: np.ndarray, frame: np.ndarray) -> np.ndarray:
    """The (batch, d) gradient of the Hessian's trace, in the frame's coordinates, without all d^3 third derivatives."""
    size, d = centre.shape
    either_way = np.hstack([np.eye(d), -np.eye(d)])
    around = np.hstack([np.zeros((d, 1)), either_way])
    offsets = (either_way[:, :, None] + around[:, None]).reshape(d, -1)

    def by_steps_of(step: float) -> np.ndarray:
        values = function(centre[:, :, None] + (step * frame) @ offsets).reshape(size, 2, d, -1)
        laplacians = (values - values[..., :1]).sum(axis=3) / step**2
        return (laplacians[:, 0] - laplacians[:, 1]) / (2 * step)

    return (4 * by_steps_of(_PRECISE_STEP) - by_steps_of(2 * _PRECISE_STEP)) / 3  # Richardson's extrapolation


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
