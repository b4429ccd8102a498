"""The trapezoid rule on a stretched grid, with estimates of its own error.

Axes are x = c sinh(s / c) for evenly spaced s: uniform near the peak, geometric in the tails. On a
smooth integrand the error falls exponentially as the step shrinks, so the gap between the rule and
its every-other-node halves is a generous bound.
"""

import math
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from scipy import special

_STRETCH = 4.0
MAX_REACH = 36.0  # in s: 16,000 standard deviations


def stretch(s: np.ndarray) -> np.ndarray:
    return _STRETCH * np.sinh(s / _STRETCH)


def log_stretch_slope(s: np.ndarray) -> np.ndarray:
    return np.log(np.cosh(s / _STRETCH))


def unstretch(x: np.ndarray) -> np.ndarray:
    return _STRETCH * np.arcsinh(x / _STRETCH)


class Layout(NamedTuple):
    steps: tuple[float, ...]
    reach: tuple[float, ...]  # in s: below and above the centre, for each axis in turn

    def axes(self) -> list[np.ndarray]:
        ends = zip(self.steps, self.reach[::2], self.reach[1::2], strict=True)
        return [step * np.arange(-math.ceil(below / step), math.ceil(above / step) + 1) for step, below, above in ends]

    @property
    def shape(self) -> tuple[int, ...]:
        ends = zip(self.steps, self.reach[::2], self.reach[1::2], strict=True)
        return tuple(math.ceil(below / step) + math.ceil(above / step) + 1 for step, below, above in ends)

    def within(self, wider: "Layout") -> tuple[slice, ...] | None:
        """Where these nodes lie among those of another layout; None unless it has them all, and more."""
        narrower = any(other < own for own, other in zip(self.reach, wider.reach, strict=True))
        if narrower or self.steps != wider.steps or self.shape == wider.shape:
            return None
        starts = (int(np.searchsorted(other, own[0])) for own, other in zip(self.axes(), wider.axes(), strict=True))
        return tuple(slice(start, start + length) for start, length in zip(starts, self.shape, strict=True))

    def finer(self, factor: float) -> "Layout":
        return Layout(tuple(step / factor for step in self.steps), self.reach)

    def covering(self, x: np.ndarray) -> "Layout":
        """Widened to hold these (d, points) positions."""
        ends = unstretch(np.stack([-x.min(axis=1), x.max(axis=1)], axis=1).ravel())
        reach = np.where(ends > self.reach, np.minimum(np.ceil(ends) + 1, MAX_REACH), self.reach)
        return Layout(self.steps, tuple(reach.tolist()))

    def reach_needed(self, weights: np.ndarray, negligible: float) -> tuple[float, ...]:
        """Out to the first slice, each way along each axis, past which every slice of these weights is negligible."""
        block, reach = weights.reshape(self.shape), []
        for axis, s in enumerate(self.axes()):
            held = np.flatnonzero(np.einsum(block, range(block.ndim), [axis]) > negligible)
            below, above = s[np.clip([held[0] - 1, held[-1] + 1], 0, len(s) - 1)].tolist() if len(held) else s[[0, -1]]
            reach += [max(-below, 1.0), max(above, 1.0)]
        return tuple(reach)

    def resolving(self, x: np.ndarray, roots: np.ndarray) -> "Layout":
        """Wide and fine enough that no node misses bumps at these (bumps, d) positions, with these covariance roots."""
        spread = np.sqrt((roots * roots).sum(axis=2))
        narrowest = 1 / np.sqrt((np.linalg.inv(roots) ** 2).sum(axis=1))  # along each axis, with the others held
        steps = (1.5 * narrowest / np.cosh(unstretch(x) / _STRETCH)).min(axis=0)
        wide = self.covering(np.vstack([x - 4 * spread, x + 4 * spread]).T)
        return Layout(tuple(np.minimum(self.steps, steps).tolist()), wide.reach)

    def improved(self, rough: np.ndarray, cut_off: np.ndarray) -> "Layout":
        """Wider where the integrand is cut off, else finer where it is rough. `rough` ends with the diagonal."""
        reach = tuple(np.where(cut_off, np.minimum(np.multiply(self.reach, 1.3), MAX_REACH), self.reach).tolist())
        if reach != self.reach:
            return Layout(self.steps, reach)
        finer = rough[:-1] if rough[:-1].any() else rough[-1]
        return Layout(tuple(np.where(finer, np.divide(self.steps, 1.5), self.steps).tolist()), reach)


class Nodes(NamedTuple):
    x: np.ndarray  # (d, nodes)
    log_volume: np.ndarray
    checkerboard: np.ndarray


def nodes(layout: Layout) -> Nodes:
    return (_small_nodes if math.prod(layout.shape) < 20_000 else _nodes)(layout)


def _nodes(layout: Layout) -> Nodes:
    axes = layout.axes()
    x = np.array(np.meshgrid(*map(stretch, axes), indexing="ij")).reshape(len(axes), -1)
    volumes = (np.log(step * np.cosh(s / _STRETCH)) for step, s in zip(layout.steps, axes, strict=True))
    signs = ((-1.0) ** np.arange(len(s)) for s in axes)
    return Nodes(x, reduce(np.add.outer, volumes).ravel(), reduce(np.multiply.outer, signs).ravel())


_small_nodes = lru_cache(maxsize=64)(_nodes)


def errors(terms: np.ndarray, shape: tuple[int, ...], checkerboard: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For (batch, nodes) terms: the alternating sum along each axis and the diagonal, and each end's share."""
    block = terms.reshape(-1, *shape)
    rough, ends = [], []
    for axis, length in enumerate(shape, start=1):
        profile = np.einsum(block, range(block.ndim), [0, axis])
        rough.append(profile @ (-1.0) ** np.arange(length))
        ends += [profile[:, 0], profile[:, -1]]
    return np.abs([*rough, terms @ checkerboard]).T, np.abs(ends).T


@lru_cache(maxsize=16)
def cell_masses(length: int, split: int) -> np.ndarray:
    """A matrix that spreads a line's node weights over `split` cells a step, by sinc interpolation."""
    distance = np.arange(-(length - 1) * split, (length - 1) * split + 1) / split
    masses = np.diff(special.sici(np.pi * distance)[0]) / np.pi
    return masses[np.arange((length - 1) * split) + split * np.arange(length - 1, -1, -1)[:, None]]
