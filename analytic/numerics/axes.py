"""Choose the axes of a grid along which to tabulate a target. Arrays are (batch, nodes along each axis in turn).

Only the chosen axis is split into fine cells. Where the target is level along it, a line's whole mass falls on one
value, and the distribution function becomes a staircase.
"""

import numpy as np

_LEVEL = 0.05  # of the change along another axis: a target that changes less is level
_STEP = 1e-3  # the most mass that one line may put on a level stretch
_BLUR = 1.5  # in nodes: an abrupt change of axis would ring under sinc interpolation


def best_axis(values: np.ndarray, weights: np.ndarray) -> int | None:
    """The axis along which the values change most; None if they are level along it where there is mass."""
    totals = []
    for axis in range(1, values.ndim):
        along, weight = np.moveaxis(values, axis, 0), np.moveaxis(weights, axis, 0)
        totals.append(np.nansum(np.abs(along[1:] - along[:-1]) * np.minimum(weight[1:], weight[:-1])))
    best = int(np.argmax(totals))
    if len(totals) == 1:
        return best
    changes = _changes(values)
    level = changes[best] < _LEVEL * changes.max(axis=0)
    # One level node is only a turning point.
    stretch = level & np.roll(level, 1, best + 1) & np.roll(level, -1, best + 1)
    return None if (weights * stretch).sum(axis=best + 1).max() > _STEP else best


def steadiest_axis(values: np.ndarray, weights: np.ndarray) -> int:
    """That with the least mass where the values change far less along it than across it.

    A line whose nodes are half an SD apart spreads its mass over about two steps' change. By Poisson's summation, a row
    of such lines then leaves a ripple of exp(-8 pi^2 (along / across)^2) in the distribution function.
    """
    squares = _changes(values) ** 2
    ripples = np.exp(-8 * np.pi**2 * squares / (squares.sum(axis=0) - squares))
    return int(np.nansum((weights * ripples).reshape(len(squares), -1), axis=1).argmin())


def shares_of_axes(values: np.ndarray) -> np.ndarray:
    """For each axis, the share of each node's mass that it takes: most of it, if the values change most along it."""
    from scipy.ndimage import gaussian_filter

    steepest = _changes(np.where(np.isfinite(values), values, 0.0)).argmax(axis=0)
    blur = (0, *[_BLUR] * (values.ndim - 1))
    return np.array([gaussian_filter(1.0 * (steepest == axis), blur) for axis in range(values.ndim - 1)])


def _changes(values: np.ndarray) -> np.ndarray:
    return np.abs([np.gradient(values, axis=axis) for axis in range(1, values.ndim)])
