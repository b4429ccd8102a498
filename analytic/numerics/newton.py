"""Maximise a batch of smooth functions by damped Newton steps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...likelihoods.logmath import quietly
from .differences import precise_derivatives, precise_points, stencil

Objective = Callable[[np.ndarray], np.ndarray]  # (batch, d, points) -> (batch, points)
Objectives = Callable[[np.ndarray], Objective]  # the objective of these members of the batch

FLAT = 100.0  # a standard deviation this large in log space marks a ridge, not a peak


class Peak(NamedTuple):
    z: np.ndarray  # (batch, d)
    frame: np.ndarray  # (batch, d, d): about a root of the covariance, with columns no longer than 1
    height: np.ndarray
    found: np.ndarray  # False on a ridge, a saddle or an endless slope
    covariance: np.ndarray

    def take(self, index: np.ndarray) -> "Peak":
        return Peak(*(field[index] for field in self))

    def joined(self, other: "Peak") -> "Peak":
        return Peak(*(np.concatenate(fields) for fields in zip(self, other, strict=True)))


@quietly
def maximise(
    objectives: Objectives,
    start: np.ndarray,
    frame: np.ndarray | None = None,
    tolerance: float = 1e-7,
    iterations: int = 200,
    level: float = 1e-6,
) -> Peak:
    """Stop when the squared step, in standard deviations, is below `tolerance`; that step is still taken.

    On a ridge, stop when it is below `level`.
    """
    size, d = start.shape
    offsets, (by_gradient, by_hessian) = stencil(d, False)
    frame = np.broadcast_to(0.3 * np.eye(d), (size, d, d)) if frame is None else frame
    result = Peak(start.copy(), frame.copy(), np.full(size, -np.inf), np.zeros(size, bool), np.zeros((size, d, d)))
    index = np.arange(size)
    objective = objectives(index)
    z, step, height, radius = start, np.zeros_like(start), result.height.copy(), np.full(size, 1.5)
    h = np.full((size, 1), 1e-3)
    for remaining in range(iterations, 0, -1):
        trial = z + step
        values = objective(trial[:, :, None] + (h[:, :, None] * frame) @ offsets)
        centre, changes = values[:, 0], values - values[:, :1]
        magnitude = np.abs(centre) + 10
        good = np.isfinite(changes.sum(axis=1)) & (centre >= height - 1e-13 * magnitude)
        if not (all_good := good.all()):
            changes[~good] = 0
        curvature, turn = np.linalg.eigh((changes @ by_hessian / -(h * h)).reshape(-1, d, d))
        axes = frame @ turn
        length = np.sqrt((axes * axes).sum(axis=1))
        pull = ((changes @ by_gradient / h)[:, None] @ turn)[:, 0]
        variance = np.minimum(1 / np.abs(curvature), 1e8 / (length * length))
        newton = (axes @ (pull * variance)[:, :, None])[:, :, 0]
        decrement, distance = (pull * pull * variance).sum(axis=1), np.abs(newton).max(axis=1)
        new_frame = axes * np.minimum(np.sqrt(variance), 1 / length)[:, None]
        new_step = newton * np.minimum(1, radius / distance)[:, None]
        new_radius = np.where(distance > radius, 2 * radius, radius)
        new_h = 2e-4 * np.minimum(magnitude, 1e11)[:, None] ** 0.25  # balances rounding against truncation
        if all_good:
            z, height, frame, step, radius, h = trial, centre, new_frame, new_step, new_radius, new_h
        else:
            keep = good[:, None]
            z, height = np.where(keep, trial, z), np.where(good, centre, height)
            frame = np.where(keep[:, :, None], new_frame, np.where(np.isinf(height), 0.1, 1)[:, None, None] * frame)
            step, h = np.where(keep, new_step, step / 4), np.where(keep, new_h, h)
            radius = np.where(good, new_radius, np.where(np.isinf(height), radius / 100, np.abs(step).max(axis=1)))
        if all_good and remaining > 1 and decrement.min() > max(tolerance, level):
            continue
        sharp = (curvature * FLAT**2 > length * length).all(axis=1)
        found = good & sharp & (decrement < tolerance) & (distance < 3 * tolerance**0.5)
        stop = found | (good & ~sharp & (decrement < level)) | ~(radius > 1e-11) | (remaining == 1)
        if stop.any():
            final = z + np.where(found[:, None], step, 0), frame, height + np.where(found, decrement / 2, 0), found
            for field, value in zip(result, (*final, (axes * variance[:, None]) @ axes.mT), strict=True):
                field[index[stop]] = value[stop]
            if stop.all():
                break
            index, z, step, height, radius, frame, h = (a[~stop] for a in (index, z, step, height, radius, frame, h))
            objective = objectives(index)
    return result


def triangular(peak: Peak) -> np.ndarray:
    """A lower-triangular root of the covariance, with no axis so long that it would step over a skewed peak."""
    d = peak.z.shape[1]
    upper = np.linalg.qr(np.where(peak.found[:, None, None], peak.frame, np.eye(d)).mT).R
    return upper.mT * np.sign(np.einsum("bii->bi", upper))[:, None, :]


class Expansion(NamedTuple):
    """A function's Taylor expansion at its peak, in the peak's frame."""

    peak: Peak
    points: np.ndarray
    covariance: np.ndarray
    third: np.ndarray | None  # None in many dimensions


@quietly
def expand(objective: Objective, peak: Peak) -> Expansion:
    """Measure the curvature to high order. A peak whose curvature does not hold up is not found."""
    d = peak.z.shape[1]
    points = precise_points(peak.z, peak.frame)
    values = objective(points)
    _, hessian, *third = precise_derivatives(values, d, 3)
    found = peak.found & np.isfinite(values).all(axis=1)
    curvature, turn = np.linalg.eigh(np.where(found[:, None, None], -hessian, np.eye(d)))
    found &= curvature[:, 0] > 0
    covariance = (turn / curvature[:, None]) @ turn.mT
    in_coordinates = peak.frame @ covariance @ peak.frame.mT
    # With thousands of rows, rounding in the quick differences can pass a level ridge as a peak.
    found &= np.einsum("bii->bi", in_coordinates).max(axis=1, initial=0.0) < (2 * FLAT) ** 2
    peak = Peak(peak.z, peak.frame, values[:, 0], found, in_coordinates)
    return Expansion(peak, points, covariance, third[0] if third else None)


@quietly
def polished(objective: Objective, peak: Peak) -> Peak:
    """One more step with precise derivatives. On a curved ridge the quick ones are out by some 1e-6 SDs."""
    d, found = peak.z.shape[1], peak.found[:, None, None]
    values = objective(precise_points(peak.z, peak.frame))
    gradient, hessian = (np.nan_to_num(x, posinf=0, neginf=0) for x in precise_derivatives(values, d, 2))
    step = np.linalg.pinv(np.where(found, -hessian, np.eye(d))) @ gradient[..., None]
    z = peak.z + (peak.frame @ step)[..., 0]
    better = peak.found & (np.abs(step).max(axis=(1, 2)) < 1e-3) & (objective(z[:, :, None])[:, 0] > values[:, 0])
    return peak._replace(z=np.where(better[:, None], z, peak.z))
