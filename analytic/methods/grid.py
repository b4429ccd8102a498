"""A batch of posteriors evaluated on one quadrature grid."""

from typing import NamedTuple

import numpy as np

from ...likelihoods.logmath import Value
from ...models.posterior import Posterior
from ...models.targets import Quantity
from ..numerics import lattice
from ..numerics.lattice import Layout
from ..numerics.marginals import tabulate
from .lines import evaluate_lines, follows_lines
from .ridge import Ridge


class Integral(NamedTuple):
    """The integral is `scaled` * exp(`log_scale`). Errors are relative to that of the absolute value."""

    scaled: np.ndarray
    log_scale: np.ndarray
    roughness: np.ndarray
    ends: np.ndarray


class Grid:
    def __init__(
        self, posterior: Posterior, centre: np.ndarray, frame: np.ndarray, layout: Layout, ridge: Ridge | None = None
    ) -> None:
        """`frame` is lower triangular, so that the first axis is the first coordinate's own.

        A `ridge` takes the place of the centre and the frame.
        """
        self.posterior, self.centre, self.frame, self.layout = posterior, centre, frame, layout
        self.shape, self._nodes, self.ridge = layout.shape, lattice.nodes(layout), ridge
        z, log_volume = self._place(self._nodes.x)
        if follows_lines(posterior, z.shape[2] // self.shape[-1]):
            log_density, self.u = evaluate_lines(posterior, z, self.shape[-1])
        else:
            log_density, self.u = posterior.evaluate(z)
        log_mass = log_density + self._nodes.log_volume
        log_mass += log_volume
        top = log_mass.max(axis=1, keepdims=True)
        mass = np.exp(log_mass - top)
        total = mass.sum(axis=1, keepdims=True)
        self.weights, self.log_weights = mass / total, log_mass - (top + np.log(total))
        self.log_evidence = (top + np.log(total))[:, 0]
        self.total = Integral(np.ones(len(top)), np.zeros(len(top)), *self._errors(self.weights))

    def _place(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates of (d, points) positions, and the log of the volume of a unit of x there."""
        if self.ridge:
            z, log_volume = self.ridge.place(x)
            return z[None], log_volume
        log_volume = np.log(np.einsum("bii->bi", self.frame)).sum(axis=1, keepdims=True)
        return self.centre[:, :, None] + self.frame @ x, log_volume

    def _errors(self, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return lattice.errors(terms, self.shape, self._nodes.checkerboard)

    def expectation(self, log_size: Value, sign: Value = None) -> Integral:
        log_terms = self.log_weights + log_size
        top = log_terms.max(axis=1, keepdims=True)
        if not (top < np.inf).all():  # a formula may fail where the posterior has no mass
            log_terms = np.where(np.isnan(log_terms) & (self.weights < 1e-14), -np.inf, log_terms)
            top = log_terms.max(axis=1, keepdims=True)
        top = np.where(top == -np.inf, 0.0, top)
        terms = np.exp(log_terms - top)
        size = np.maximum(terms.sum(axis=1, keepdims=True), 1.0)
        if sign is not None:
            terms = np.copysign(terms, sign)
        roughness, ends = self._errors(terms)
        return Integral(terms.sum(axis=1), top[:, 0], roughness / size, ends / size)

    def tabulate(self, quantity: Quantity, split: int, knots: int, floor: float) -> tuple[np.ndarray, np.ndarray]:
        """The table and frame of a `Tabulated` marginal; NaN where the target is undefined.

        Along the axis on which the target changes most, each grid line is split into fine cells.
        """
        size = len(self.weights)
        y = np.broadcast_to(quantity.link(self.u), self.weights.shape)
        counted = np.isfinite(y) & (self.weights > floor)
        weights = self.weights * counted
        centre = np.take_along_axis(y, weights.argmax(axis=1)[:, None], axis=1)
        distance = np.where(counted, y - centre, 0.0)
        spread = 2 * ((weights * np.abs(distance) ** 0.5).sum(axis=1, keepdims=True) / weights.sum(1)[:, None]) ** 2
        spread = np.where(spread > 0, spread, 1e-12 * (1 + np.abs(centre)))
        v = np.arcsinh(distance / spread)
        first = v.min(axis=1, keepdims=True) - 0.2
        spacing = (v.max(axis=1, keepdims=True) + 0.2 - first) / (knots - 1)
        along_first = y.reshape(size, self.shape[0], -1)
        if (along_first == along_first[..., :1]).all():
            x, mass = self._lines(0, split, floor, merged=True)
        else:
            x, mass = self._lines(self._steepest(v, weights), split, floor, merged=False)
        fine = quantity.link(self.posterior.point(self._place(x)[0]))
        position = np.arcsinh((np.broadcast_to(fine, (size, x.shape[1])) - centre) / spread)
        position -= first
        position /= spacing
        position[np.isnan(position)] = 0.0
        table = tabulate(position.reshape(size, mass.shape[1], -1), mass, knots)
        undefined = (self.weights * np.isnan(y)).sum(axis=1) > 1e-7
        frame = np.hstack([centre, spread, first, spacing])
        return np.nan_to_num(table), np.where(undefined[:, None], np.nan, frame)

    def _steepest(self, v: np.ndarray, weights: np.ndarray) -> int:
        v, weights = v[:32].reshape(-1, *self.shape), weights[:32].reshape(-1, *self.shape)
        changes = []
        for axis in range(1, v.ndim):
            along, weight = np.moveaxis(v, axis, 0), np.moveaxis(weights, axis, 0)
            changes.append(np.nansum(np.abs(along[1:] - along[:-1]) * np.minimum(weight[1:], weight[:-1])))
        return int(np.argmax(changes))

    def _lines(self, axis: int, split: int, floor: float, merged: bool) -> tuple[np.ndarray, np.ndarray]:
        """The (d, lines * points) positions of the cells' edges, and their (batch, lines, cells) masses.

        If the target is the same on every line, they can be `merged` into one.
        """
        size, length = len(self.weights), self.shape[axis]
        lines = np.moveaxis(self.weights.reshape(size, *self.shape), axis + 1, -1).reshape(size, -1, length)
        used = (lines.sum(axis=2) > floor).any(axis=0)
        if merged:
            lines = np.broadcast_to(lines.sum(axis=1, keepdims=True), lines.shape)
            used = np.arange(len(used)) == len(used) // 2
        split = max(1, min(split, 2_000_000 // (length * max(length, int(used.sum())))))
        s = self.layout.axes()[axis]
        starts = np.moveaxis(self._nodes.x.reshape(-1, *self.shape), axis + 1, -1)[..., 0].reshape(len(self.shape), -1)
        x = np.repeat(starts[:, used, None], (length - 1) * split + 1, axis=2)
        x[axis] = lattice.stretch(np.linspace(s[0], s[-1], x.shape[2]))
        return x.reshape(len(x), -1), lines[:, used] @ lattice.cell_masses(length, split)
