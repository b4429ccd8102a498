"""Interpolate a function along a grid's lines, and say in which steps it must be worked out instead."""

from functools import lru_cache

import numpy as np

_POINTS = 6  # in each polynomial
# The error in a step is at most about this share of the sixth difference there: a jump's is ten times its height.
# For a smooth function that is twenty times too much.
_OF_A_DIFFERENCE = 0.1


def interpolated(lines: np.ndarray, split: int) -> tuple[np.ndarray, np.ndarray]:
    """From (lines, nodes) values: those at `split` points a step, and each step's error as a share of its rise.

    Where the nodes show no smooth function the share is 1, and the step is a straight line.
    """
    length = lines.shape[1]
    values = np.repeat(lines[:, :-1], split, axis=1).reshape(len(lines), -1, split)
    rise = np.diff(lines)
    values[..., 1:] += rise[..., None] * (np.arange(1, split) / split)
    doubt = np.ones(rise.shape)
    if length > _POINTS + 1:
        differences = np.abs(np.diff(lines, _POINTS))
        nearest = np.maximum(differences[:, :-1], differences[:, 1:])  # the two that are centred on a step's ends
        inner = slice(_POINTS // 2, -(_POINTS // 2))
        doubt[:, inner] = np.fmin(_OF_A_DIFFERENCE * nearest / np.abs(rise[:, inner]), 1.0)
        line, step = np.nonzero(doubt < 1)
        values[line, step] = lines[line[:, None], step[:, None] + _offsets()] @ _lagrange(split)
    return np.hstack([values.reshape(len(lines), -1), lines[:, -1:]]), doubt


def _offsets() -> np.ndarray:
    return np.arange(_POINTS) - (_POINTS // 2 - 1)


@lru_cache(maxsize=16)
def _lagrange(split: int) -> np.ndarray:
    """The (points, split) weights of the nodes about a step."""
    return np.linalg.solve(np.vander(_offsets()).T, np.vander(np.arange(split) / split, _POINTS).T)


def worth_working_out(errors: np.ndarray, allowed: float) -> np.ndarray:
    """All but the smallest of these, which together come to less than is allowed."""
    rising = np.sort(errors, axis=None)
    return errors > rising[rising.cumsum() < allowed].max(initial=0.0)
