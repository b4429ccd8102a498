"""A batch of posteriors evaluated on one quadrature grid."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...likelihoods.families.formulas import Point
from ...likelihoods.logmath import Value
from ...models.posterior import Posterior
from ...models.targets.at_a_time import AtATime
from ...models.targets.quantities import Quantity
from ..numerics import lattice
from ..numerics.axes import best_axis, shares_of_axes, steadiest_axis
from ..numerics.between_nodes import interpolated, worth_working_out
from ..numerics.lattice import Layout
from ..numerics.marginals import tabulate, tabulate_coarsely
from .fold import Fold
from .lines import evaluate_lines, follows_lines
from .ridge import Ridge

Bend = Ridge | Fold
EVERY_AXIS = -1  # in place of one axis: each takes the mass where the target changes most along it

_SQUARABLE = 1e150  # the square of anything larger may overflow
_TINY = 1e-290
_STRAIGHT = 1e-12  # of a line's whole rise: a smaller departure from it is rounding
_FEW = 32  # members of a batch: enough to choose an axis for them all
_WILD = 1e4  # of a link; early in an inverse Weibull's life the log of its hazard reaches -1e200
_SPRAWL, _SPRAWLING_SHARE = 50.0, 0.01  # in a logarithm; a Lomax's quantiles beyond field data reach e^10000
_MISPLACED = 5e-5  # the most mass, over all of a table's steps, that interpolating the link may put on a wrong side
_SLIGHT = 1e-7  # a finer grid ends at the first slice with less mass
_SATURATED = 750.0  # beyond this link, a reliability or a hazard is at the end of its range in floating point


def tamed(quantity: Quantity) -> Quantity:
    """The same target, on a link whose range a table can hold."""
    return replace(
        quantity,
        link=lambda u: np.arcsinh(np.clip(quantity.link(u), -_SATURATED, _SATURATED)),
        from_link=lambda y: quantity.from_link(np.sinh(y)),
    )


def compressed(quantity: Quantity, origin: float) -> Quantity:
    """The same target, on a link that keeps its detail about `origin` and draws in its far values."""
    return replace(
        quantity,
        link=lambda u: np.arcsinh(quantity.link(u) - origin),
        from_link=lambda y: quantity.from_link(np.sinh(y) + origin),
    )


class Integral(NamedTuple):
    """The integral is `scaled` * exp(`log_scale`). Errors are relative to that of the absolute value."""

    scaled: np.ndarray
    log_scale: np.ndarray
    roughness: np.ndarray
    ends: np.ndarray


class Detail(NamedTuple):
    """How finely a target is tabulated."""

    split: int  # cells in each step of a grid line
    knots: int
    floor: float  # a line with less mass is left out
    checked: bool = False  # whether to estimate the error, which is done only for a single posterior
    lone_line: int = 1  # times as many cells, where the target is the same on every line
    axis: int | None = None  # along which the lines run; by default, that on which the target changes most


class Table(NamedTuple):
    """What a `Tabulated` marginal is made from."""

    cdf: np.ndarray
    frame: np.ndarray  # NaN where the target is undefined
    error: float = 0.0  # the most that a probability moves with half the lines, cells and knots
    axis: int | None = None  # along which the lines ran, if one served

    def links(self) -> np.ndarray:
        """Where the knots of a single posterior lie."""
        centre, spread, first, spacing = self.frame[0]
        return np.asarray(centre + spread * np.sinh(first + spacing * np.arange(self.cdf.shape[1])))


class Grid:
    def __init__(
        self,
        posterior: Posterior,
        centre: np.ndarray,
        frame: np.ndarray,
        layout: Layout,
        ridge: Bend | None = None,
        earlier: "Grid | None" = None,
    ) -> None:
        """`frame` is lower triangular, so that the first axis is the first coordinate's own.

        A `ridge`, or a fold, takes the place of the centre and the frame. An `earlier` grid that differs only in
        its layout spares the likelihood at the nodes that the two share.
        """
        self.posterior, self.centre, self.frame, self.layout = posterior, centre, frame, layout
        self.shape, self._nodes, self.ridge = layout.shape, lattice.nodes(layout), ridge
        z, log_volume = self.place(self._nodes.x)
        if follows_lines(posterior, self.shape[-1]):
            log_density, self.u = evaluate_lines(posterior, z, self.shape[-1])
        elif earlier and (shared := earlier.layout.within(layout)):
            log_density, self.u = self._extend(earlier, shared, z)
        else:
            log_density, self.u = posterior.evaluate(z)
        self._log_density = log_density
        log_mass = log_density + self._nodes.log_volume
        log_mass += log_volume
        top = log_mass.max(axis=1, keepdims=True)
        mass = np.exp(log_mass - top)
        total = mass.sum(axis=1, keepdims=True)
        self.weights, self.log_weights = mass / total, log_mass - (top + np.log(total))
        self.log_evidence = (top + np.log(total))[:, 0]
        self.total = Integral(np.ones(len(top)), np.zeros(len(top)), *self._errors(self.weights))

    def _extend(self, earlier: "Grid", shared: tuple[slice, ...], z: np.ndarray) -> tuple[np.ndarray, Point]:
        """As `Posterior.evaluate`, given the values in the `shared` block of nodes."""
        block = np.zeros(self.shape, bool)
        block[shared] = True
        known = block.ravel()
        fresh, u = self.posterior.evaluate(z[:, :, ~known])

        def joined(old: np.ndarray, new: np.ndarray) -> np.ndarray:
            values = np.empty((len(z), len(known)))
            values[:, known], values[:, ~known] = old, new
            return values

        point = tuple(joined(old, new) if np.ndim(new) else new for old, new in zip(earlier.u, u, strict=True))
        return joined(earlier._log_density, fresh), point

    def place(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates of (d, points) positions, and the log of the volume of a unit of x there."""
        if self.ridge:
            z, log_volume = self.ridge.place(x)
            return z[None], log_volume
        log_volume = np.log(np.einsum("bii->bi", self.frame)).sum(axis=1, keepdims=True)
        z = (self.frame.reshape(-1, len(x)) @ x).reshape(len(self.frame), len(x), -1)  # one product for the batch
        z += self.centre[:, :, None]
        return z, log_volume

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

    def is_wild(self, quantity: Quantity) -> bool:
        """Whether the link runs so far that no table could also resolve its ordinary values."""
        if not isinstance(quantity.target, AtATime):
            return False
        return bool(((np.abs(quantity.link(self.u)) > _WILD) & (self.weights > 1e-14)).any())

    def sprawls(self, quantity: Quantity, origin: float) -> bool:
        """Whether so much of the link lies far from `origin` that a table's knots would be decades apart."""
        distance = np.abs(quantity.link(self.u) - origin)
        far = np.broadcast_to((distance > _SPRAWL) & (distance < np.inf), self.weights.shape)
        return bool((self.weights.sum(axis=1, where=far) > _SPRAWLING_SHARE).any())

    def finer(self, factor: float) -> "Grid":
        """For a single posterior's probabilities, which need less of the tails than its moments do."""
        layout = Layout(self.layout.steps, self.layout.reach_needed(self.weights[0], _SLIGHT))
        return Grid(self.posterior, self.centre, self.frame, layout.finer(factor), self.ridge)

    def likely_axis(self, quantity: Quantity) -> int:
        """That along which a single posterior's table is likely to be best."""
        y = np.broadcast_to(quantity.link(self.u), self.weights.shape)
        return steadiest_axis(y.reshape(1, *self.shape), self.weights.reshape(1, *self.shape))

    def tabulate(self, quantity: Quantity, detail: Detail) -> Table:
        """Each grid line along one axis is split into fine cells. Where no one axis serves, each takes some mass."""
        size, (split, knots, floor, checked, lone_line, axis) = len(self.weights), detail
        y = np.broadcast_to(quantity.link(self.u), self.weights.shape)
        counted = np.isfinite(y) & (self.weights > floor)
        weights = self.weights * counted
        centre = np.take_along_axis(y, weights.argmax(axis=1)[:, None], axis=1)
        distance = np.where(counted, y - centre, 0.0)
        spread = 2 * ((weights * np.abs(distance) ** 0.5).sum(axis=1, keepdims=True) / weights.sum(1)[:, None]) ** 2
        spread = np.where(spread > 0, spread, 1e-12 * (1 + np.abs(centre)))
        first = np.arcsinh(distance.min(axis=1, keepdims=True) / spread) - 0.2
        spacing = (np.arcsinh(distance.max(axis=1, keepdims=True) / spread) + 0.2 - first) / (knots - 1)
        along_first = y.reshape(size, self.shape[0], -1)
        merged = bool((along_first == along_first[..., :1]).all())
        frame = np.hstack([centre, spread, first, spacing])
        sparing = checked or (size == 1 and len(self.shape) > 2)  # of the link's work, where that costs most

        def along(axis: int, weights: np.ndarray) -> np.ndarray:
            """The table and, if it is to be checked, a coarser one after it."""
            used, edges, mass = self._cells(weights, axis, split, floor, merged)
            position = self._link_at_edges(quantity, y, axis, used, edges, mass[0] if sparing else None) - centre
            position /= spread
            position = _arcsinh(position)
            position -= first
            position /= spacing
            position[np.isnan(position)] = 0.0
            position = position.reshape(size, mass.shape[1], -1)
            tables = [tabulate(position, mass, knots)]
            if checked:
                lines = [0, 0] if merged else np.flatnonzero(self._every_other_line(axis)[used])
                tables.append(tabulate_coarsely(position[:, lines], mass[:, lines], knots))
            return np.nan_to_num(tables)

        def shaped(values: np.ndarray) -> np.ndarray:
            return values.reshape(-1, *self.shape)

        if merged:
            axis, split = 0, split * lone_line
        elif axis is None:
            axis = best_axis(shaped(np.arcsinh(distance[:_FEW] / spread[:_FEW])), shaped(weights[:_FEW]))
        elif axis == EVERY_AXIS:
            axis = None
        if axis is None:
            parts = (self.weights * share.reshape(size, -1) for share in shares_of_axes(shaped(y)))
            tables = np.zeros((1 + checked, size, knots))
            for each, part in enumerate(parts):
                if (part > floor).any():
                    tables += part.sum(axis=1, keepdims=True) * along(each, part)
        else:
            tables = along(axis, self.weights)
        undefined = self.weights.sum(axis=1, where=np.isnan(y)) > 1e-7
        table = Table(tables[0], np.where(undefined[:, None], np.nan, frame), axis=axis)
        return table._replace(error=_largest_error(quantity, table, tables[1, 0])) if checked else table

    def _every_other_line(self, axis: int) -> np.ndarray:
        across = self.shape[:axis] + self.shape[axis + 1 :]
        return (np.indices(across) % 2 == 0).all(axis=0).ravel()

    def _lines(self, values: np.ndarray, axis: int) -> np.ndarray:
        """(any, nodes) values as (any, lines, nodes along the axis)."""
        block = values.reshape(len(values), *self.shape)
        return np.moveaxis(block, axis + 1, -1).reshape(len(values), -1, self.shape[axis])

    def _cells(
        self, weights: np.ndarray, axis: int, split: int, floor: float, merged: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which lines are used, their cells' edges along the axis, and the (batch, lines, cells) masses.

        If the target is the same on every line, they can be `merged` into one.
        """
        length, lines = self.shape[axis], self._lines(weights, axis)
        if merged:
            used = np.arange(lines.shape[1]) == lines.shape[1] // 2
            held = np.einsum("bln->bn", lines)
        else:
            used = (np.einsum("bln->bl", lines) > floor).any(axis=0)
            held = lines[:, used].reshape(-1, length)
        split = max(1, min(split, 2_000_000 // (length * max(length, int(used.sum())))))
        s = self.layout.axes()[axis]
        edges = lattice.stretch(np.linspace(s[0], s[-1], (length - 1) * split + 1))
        return used, edges, (held @ lattice.cell_masses(length, split)).reshape(len(lines), -1, len(edges) - 1)

    def _link_at_edges(
        self, quantity: Quantity, y: np.ndarray, axis: int, used: np.ndarray, edges: np.ndarray, mass: np.ndarray | None
    ) -> np.ndarray:
        """(batch, lines * edges), given the link `y` at the nodes. Often it is straight along every line.

        Given a single posterior's `mass` in each cell, the link is worked out only where that matters.
        """
        lines, nodes = self._lines(y, axis)[:, used].reshape(-1, self.shape[axis]), self._lines(self._nodes.x, axis)
        ends = lines[:, [0, -1]]
        bend = lines - ends @ _between_ends(nodes[axis, 0])
        if (np.abs(bend) < _STRAIGHT * np.abs(ends[:, 1:] - ends[:, :1])).all():
            return (ends @ _between_ends(edges)).reshape(len(y), -1)
        if mass is None:
            x = np.repeat(nodes[:, used, :1], len(edges), axis=2)
            x[axis] = edges
            return self._link_at(quantity, x.reshape(len(x), -1))
        split = (len(edges) - 1) // (self.shape[axis] - 1)
        fine, doubt = interpolated(lines, split)
        rough = worth_working_out(doubt * np.abs(mass).reshape(*doubt.shape, split).sum(axis=2), _MISPLACED)
        wanted = np.pad(np.repeat(rough, split, axis=1), ((0, 0), (0, 1))) | ~np.isfinite(fine)
        wanted[:, ::split] = False  # the nodes
        # In the order of the grid's own nodes, which a ridge places quickest.
        line, edge = np.nonzero(wanted) if axis else np.nonzero(wanted.T)[::-1]
        x = nodes[:, used, 0][:, line]
        x[axis] = edges[edge]
        if len(line):
            fine[line, edge] = self._link_at(quantity, x)[0]
        return fine.reshape(1, -1)

    def _link_at(self, quantity: Quantity, x: np.ndarray) -> np.ndarray:
        link = quantity.link(self.posterior.point(self.place(x)[0]))
        return np.broadcast_to(link, (len(self.weights), x.shape[1]))


def _largest_error(quantity: Quantity, table: Table, coarse: np.ndarray) -> float:
    """Over the values that floating point can tell from the ends of the target's range."""
    fine, values = table.cdf[0], quantity.from_link(table.links()[1:-1])
    inside = (values > quantity.lower + _TINY) & (values < min(quantity.upper, 1 / _TINY))
    between_knots = np.abs(np.diff(fine, 2)) / 2
    return float((np.abs(fine - coarse)[1:-1] + between_knots).max(where=inside, initial=0.0))


def _between_ends(x: np.ndarray) -> np.ndarray:
    """The (2, points) weights that interpolate linearly between the first and the last of these positions."""
    share = (x - x[0]) / (x[-1] - x[0])
    return np.array([1 - share, share])


def _arcsinh(x: np.ndarray) -> np.ndarray:
    """In under half of NumPy's time, and as accurate in absolute terms."""
    size = np.abs(x)
    if (size > _SQUARABLE).any():
        return np.arcsinh(x)
    result = size * size
    result += 1
    np.sqrt(result, out=result)
    result += size
    return np.copysign(np.log(result, out=result), x, out=result)
