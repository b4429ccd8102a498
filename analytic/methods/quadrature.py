"""The deterministic reference: numerical integration that widens and refines until its checks pass."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...likelihoods import logmath as lm
from ...likelihoods.codes import DOES_NOT_EXIST
from ...likelihoods.errors import EstimateError
from ...likelihoods.families.formulas import Point
from ...likelihoods.notices import Notice
from ...models.answers import Answer, first_reason, reasons_of
from ...models.losses.loss import Tilt
from ...models.targets.base import Measure
from ...models.targets.quantities import Quantity
from ...models.targets.target import Target
from ..codes import NOT_CONVERGED, UNSUITABLE_METHOD
from ..numerics.lattice import Layout
from ..numerics.marginals import Marginal, Tabulated
from ..numerics.newton import Objective, maximise, triangular
from ..peaks.corners import has_corners
from ..survey import Survey
from ..tails.divergence import LogFunction
from .base import Method
from .fold import fold_of
from .grid import Bend, Detail, Grid, Integral, Table, compressed, tamed
from .probabilities import IS_SKETCHING, PROMISED, Tabulator, rough_probabilities
from .ridge import trace_ridge

MAX_DIMENSION = 3
UNRESOLVED = NOT_CONVERGED(
    "Quadrature did not reach its accuracy: the posterior or the target is too irregular or heavy-tailed. "
    "Use nuts, or the median."
)
SCATTERED = NOT_CONVERGED(
    "Quadrature did not reach its accuracy: the posterior has several peaks. Use importance, which covers them."
)
AT_AN_EDGE = NOT_CONVERGED(
    "Quadrature did not reach its accuracy: hard limits in the prior cut across its grid. Use importance."
)
_PILOT_REACH = (12.0, 9.0, 9.0, 9.0, 9.0, 9.0)  # furthest towards a small shape, where a cut-off draws out the tail
_CELLS = 40_000  # samples times nodes in one grid of a batch, so that its arrays stay in the processor's cache


class Accuracy(NamedTuple):
    step: float
    reach: float
    roughness: float  # allowed in a rule of twice the step; the rule's own error is near its square
    ends: float
    max_nodes: int
    split: int
    knots: int
    least_peak: float = 1e-7  # the mass, beside the main peak's, of the smallest other peak that must be covered


_SINGLE = {
    1: Accuracy(0.25, 9.0, 1e-8, 1e-12, 2_000, 320, 40_000),
    2: Accuracy(0.38, 8.0, 2e-6, 1e-10, 2_500_000, 10, 1_024),
    3: Accuracy(0.5, 7.0, 1e-4, 1e-8, 3_000_000, 6, 1_024),
}
_BATCH = Accuracy(0.75, 5.2, 5e-3, 2e-5, 200_000, 4, 96, 1e-5)
# The roughness allowed where a threshold passes a recorded time. At such a corner the error is about a third of it.
_AT_A_CORNER = 1e-4

Integrand = Callable[[Grid], Integral]
Piece = tuple[np.ndarray, Grid, np.ndarray]  # members of the batch, their grid, and which of them it resolves


class Quadrature(Method):
    name = "quadrature"

    @lm.quietly
    def __init__(self, survey: Survey, quick: bool = False, *, _last_resort: bool = False) -> None:
        """`quick` aims at 1e-4, for simulation studies, instead of 1e-6."""
        if survey.posterior.dimension > MAX_DIMENSION:
            raise EstimateError(
                UNSUITABLE_METHOD(f"Quadrature handles up to {MAX_DIMENSION} free parameters. Use nuts or importance.")
            )
        super().__init__(survey)
        d = self.posterior.dimension
        self._quick, self._last_resort = quick, _last_resort or not self.posterior.can_anchor or d == 1
        self._of_a_batch = self.size > 1
        self._accuracy = _BATCH if quick else _SINGLE[d]
        if has_corners(self.posterior).any():
            roughness, most = max(self._accuracy.roughness, _AT_A_CORNER), max(self._accuracy.max_nodes, 3_000)
            self._accuracy = self._accuracy._replace(roughness=roughness, max_nodes=most)
        self._start = Layout((self._accuracy.step,) * d, (self._accuracy.reach,) * 2 * d)
        self._frame = triangular(survey.peak)
        self._counted = survey.peaks.log_odds > np.log(self._accuracy.least_peak)
        self._has_others = np.isin(np.arange(self.size), survey.peaks.owner[self._counted])
        self._unresolved = SCATTERED if self.size == 1 and self._has_others[0] else UNRESOLVED
        if self.posterior.specification.has_hard_edges:
            self._unresolved = AT_AN_EDGE
        self._marginals: dict[tuple[Quantity, bool], tuple[Marginal | None, np.ndarray]] = {}
        self._tabulators: dict[Grid, Tabulator] = {}
        self._standard: dict[Quantity, Quantity] = {}  # kept, since answers are known by their quantity
        self.rough: dict[Quantity, Notice] = {}  # the targets whose tables fall short, among those made so far

    @cached_property
    def _pieces(self) -> list[Piece]:
        usable, centre = self.failure == "", self.survey.peak.z
        if self.size == 1 and self.posterior.dimension == 3 and usable[0]:
            if piece := self._folded():
                return [piece]
            if not self._has_others[0] and (piece := self._along_the_ridge()):
                return [piece]
        plans = [(np.flatnonzero(usable & ~self._has_others), self._start)]
        plans += [
            (np.array([member]), self._over_peaks(int(member))) for member in np.flatnonzero(usable & self._has_others)
        ]
        return [
            (index, grid, passed)
            for members, layout in plans
            for index, grid, _, passed in self._refine(members, layout, lambda grid: grid.total, centre, self._frame)
        ]

    def _along_the_ridge(self) -> Piece | None:
        ridge = trace_ridge(self.posterior, self.survey.peak)
        return self._bent(ridge, self._start) if ridge else None

    def _folded(self) -> Piece | None:
        if not (fold := fold_of(self.posterior, self.survey.peaks)):
            return None
        others = self.survey.peaks.others.take(np.flatnonzero(self._counted))
        others = others.take(np.flatnonzero(fold.holds(others.z.T)))
        if not len(others.z):
            return self._bent(fold, self._start)
        return self._bent(fold, self._start.resolving(fold.locate(others.z.T).T, others.frame / fold.spread))

    def _bent(self, ridge: Bend, start: Layout) -> Piece | None:
        """A bent grid, if that resolves the posterior. Coarse grids first find how far it must reach."""
        members, centre = np.arange(1), self.survey.peak.z
        reach = tuple(map(max, _PILOT_REACH, start.reach))
        coarse = Layout(tuple(2 * step for step in start.steps), reach)
        pilot = None
        while True:
            pilot = Grid(self.posterior, centre, self._frame, coarse, ridge, pilot)
            wider = coarse.improved(np.zeros(4, bool), pilot.total.ends[0] > self._accuracy.ends / 10)
            if wider == coarse:
                break
            coarse = wider
        layout = Layout(start.steps, coarse.reach_needed(pilot.weights[0], self._accuracy.ends / 10))
        found = self._refine(members, layout, lambda grid: grid.total, centre, self._frame, ridge=ridge)
        return next(((index, grid, passed) for index, grid, _, passed in found), None)

    def _over_peaks(self, member: int) -> Layout:
        """A first grid that steps over none of this member's other peaks."""
        peaks, inverse = self.survey.peaks, np.linalg.inv(self._frame[member])
        others = peaks.others.take(np.flatnonzero(self._counted & (peaks.owner == member)))
        return self._start.resolving((others.z - peaks.best.z[member]) @ inverse.T, inverse @ others.frame)

    def quantity(self, target: Target) -> Quantity:
        """A grid may cover every labelling, so a target that depends on the labels is taken in the standard one."""
        quantity, labels = super().quantity(target), self.survey.peaks.labels
        if not (labels.swaps and target.depends_on_labels):
            return quantity
        return self._standard.setdefault(quantity, labels.in_standard(quantity))

    def _passes(self, integral: Integral) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rough, cut_off = integral.roughness > self._accuracy.roughness, integral.ends > self._accuracy.ends
        return np.asarray(~(rough.any(axis=1) | cut_off.any(axis=1))), rough, cut_off

    def _refine(
        self,
        members: np.ndarray,
        layout: Layout,
        integrand: Integrand,
        centre: np.ndarray,
        frame: np.ndarray,
        grid: Grid | None = None,
        wanted: np.ndarray | None = None,
        ridge: Bend | None = None,
    ) -> list[tuple[np.ndarray, Grid, Integral, np.ndarray]]:
        """Grids on which the integral passes, each with the members it holds and those that pass on it.

        `grid` is one already made for these members. In another layout, it lends the nodes that the two share.
        """
        nodes = math.prod(layout.shape)
        if not len(members) or nodes > self._accuracy.max_nodes or max(layout.shape) > 3_000:
            return []
        if grid is None and len(members) > 1 and len(members) * nodes > _CELLS:
            halves = np.array_split(members, 2)
            return [piece for half in halves for piece in self._refine(half, layout, integrand, centre, frame)]
        if grid is None or grid.layout != layout:
            grid = Grid(self.posterior.take(members), centre[members], frame[members], layout, ridge, grid)
        integral = integrand(grid)
        passed, rough, cut_off = self._passes(integral)
        wanted = np.ones(len(members), bool) if wanted is None else wanted
        pieces = [(members, grid, integral, passed & wanted)] if (passed & wanted).any() else []
        if (failed := wanted & ~passed).any():
            better = layout.improved(rough[failed].any(axis=0), cut_off[failed].any(axis=0))
            if better != layout:
                earlier = grid if self.size == 1 and layout.within(better) else None
                del grid, integral
                pieces += self._refine(members[failed], better, integrand, centre, frame, earlier, ridge=ridge)
        return pieces

    def _covering(
        self, layout: Layout, log_size: LogFunction, centre: np.ndarray, frame: np.ndarray, ridge: Bend | None = None
    ) -> Layout:
        """Widen the grid to any far region where the probe saw the integrand matter."""
        pilot, z = self.survey.tails.reach(log_size, self._accuracy.ends * 100)
        if not z.size:
            return layout
        return layout.covering(ridge.locate(z) if ridge else np.linalg.solve(frame[pilot], z - centre[pilot, :, None]))

    def _integrate(self, integrand: Integrand, log_size: LogFunction | None, wanted: np.ndarray) -> Answer:
        """(batch, 2): each expectation as a factor and the log of its scale."""
        answer = Answer.refused(self.size, self._unresolved, (2,))
        centre, frame = self.survey.peak.z, self._frame
        for members, grid, passed in self._pieces:
            layout = self._covering(grid.layout, log_size, centre, frame, grid.ridge) if log_size else grid.layout
            needed = passed & wanted[members]
            if layout == grid.layout or (self.size == 1 and needed[0]):
                found = self._refine(members, layout, integrand, centre, frame, grid, needed, grid.ridge)
            else:
                found = self._refine(members[needed], layout, integrand, centre, frame, ridge=grid.ridge)
            for index, _, integral, good in found:
                answer.value[index[good]] = np.stack([integral.scaled, integral.log_scale], axis=1)[good]
                answer.reason[index[good]] = ""
        return answer

    def _or_reanchored(self, answer: Answer, retry: Callable[["Quadrature"], Answer]) -> Answer:
        """Try the other coordinates on the members whose posterior this one could not resolve."""
        if self._other:
            members, other = self._other
            again = retry(other)
            answer.value[members], answer.reason[members] = again.value, again.reason
        return answer

    @cached_property
    def _other(self) -> tuple[np.ndarray, "Quadrature"] | None:
        missing = self.failure == ""
        for members, _, passed in self._pieces:
            missing[members[passed]] = False
        if self._last_resort or not missing.any():
            return None
        survey = Survey(self.posterior.take(np.flatnonzero(missing)).reanchored())
        other = Quadrature(survey, self._quick, _last_resort=True)
        other._of_a_batch = self._of_a_batch  # even if it takes only one member, whose table must match the rest
        return np.flatnonzero(missing), other

    @lm.quietly
    def log_evidence(self) -> Answer:
        answer = Answer.refused(self.size, self._unresolved)
        for members, grid, passed in self._pieces:
            answer.value[members[passed]], answer.reason[members[passed]] = grid.log_evidence[passed], ""
        return self._or_reanchored(answer, Quadrature.log_evidence).after(self.failure)

    def _mean(self, quantity: Quantity) -> Answer:
        tilt = Tilt(quantity, 1.0, power=True)
        if quantity.surely_positive:
            return self._positive(tilt).map(np.exp)
        return self._signed(tilt, quantity.log_size, quantity.value)

    def _signed(self, tilt: Tilt, log_size: LogFunction, sign: LogFunction) -> Answer:
        wanted, far = self._obstacles(tilt) == "", None if tilt.bounded else log_size
        answer = self._integrate(lambda grid: grid.expectation(log_size(grid.u), sign(grid.u)), far, wanted)
        answer = answer.map(lambda pair: pair[:, 0] * np.exp(pair[:, 1]))
        return self._or_reanchored(answer, lambda other: other._signed(tilt, log_size, sign))

    def _log_expectation(self, tilt: Tilt) -> Answer:
        if not (np.abs(self._near_peak(tilt))[self.failure == ""] < 0.1).all():
            return self._positive(tilt)

        # Near 1, the digits that matter are in g - 1.
        def log_excess(u: Point) -> np.ndarray:
            log_g = tilt.log(u)
            return np.maximum(log_g, 0) + lm.log1mexp(-np.abs(log_g))

        return self._signed(tilt, log_excess, tilt.log).map(np.log1p)

    def _near_peak(self, tilt: Tilt) -> np.ndarray:
        """The log of the tilt one standard deviation each way along each axis."""
        z = self.survey.peak.z[:, :, None] + np.concatenate([self._frame, -self._frame], axis=2)
        return np.broadcast_to(tilt.log(self.posterior.point(z)), z[:, 0].shape)

    def _positive(self, tilt: Tilt) -> Answer:
        """The log expectation. A tilt that moves the mass far gets a grid of its own."""
        wanted = self._obstacles(tilt) == "" if tilt.quantity.positive or not tilt.power else self.failure == ""
        movable = wanted & ~self._has_others & (tilt.quantity.positive or not tilt.power)
        steep = movable & (np.ptp(self._near_peak(tilt), axis=1) > 6) & (not tilt.quantity.target.is_custom)
        far = None if tilt.bounded else tilt.log
        answer = self._integrate(lambda grid: grid.expectation(tilt.log(grid.u)), far, wanted & ~steep)
        answer = answer.map(lambda pair: np.log(pair[:, 0]) + pair[:, 1])
        if len(members := np.flatnonzero(movable & (answer.reason != ""))):
            self._recentre(tilt, members, answer)
        return self._or_reanchored(answer, lambda other: other._positive(tilt))

    def _recentre(self, tilt: Tilt, members: np.ndarray, answer: Answer) -> None:
        def objectives(index: np.ndarray) -> Objective:
            part = self.posterior.take(members[index])

            def objective(z: np.ndarray) -> np.ndarray:
                log_density, u = part.evaluate(z)
                return log_density + tilt.log(u)

            return objective

        start = self.survey.peak.take(members)
        peak = maximise(objectives, start.z, start.frame, tolerance=1e-3)
        centre, frame = self.survey.peak.z.copy(), self._frame.copy()
        centre[members], frame[members] = peak.z, triangular(peak)
        layout, log_evidence = self._covering(self._start, tilt.log, centre, frame), self.log_evidence().value
        found = self._refine(members[peak.found], layout, lambda g: g.expectation(tilt.log(g.u)), centre, frame)
        for index, grid, integral, good in found:
            value = np.log(integral.scaled) + integral.log_scale + grid.log_evidence - log_evidence[index]
            good = good & np.isfinite(value)
            answer.value[index[good]], answer.reason[index[good]] = value[good], ""

    def _table(self, quantity: Quantity) -> tuple[Table, np.ndarray]:
        """The whole batch's, and for each member any reason that it has none."""
        if self.size == 1 and self._other:
            return self._other[1]._table(quantity)
        tables = [self._tabulated(grid, quantity) for _, grid, _ in self._pieces]
        knots = tables[0].cdf.shape[1] if tables else self._accuracy.knots
        cdf, frame = np.zeros((self.size, knots)), np.full((self.size, 4), np.nan)
        reasons = reasons_of(self.size, self._unresolved)
        for (members, _, passed), table in zip(self._pieces, tables, strict=True):
            resolved = members[passed]
            cdf[resolved], frame[resolved], reasons[resolved] = table.cdf[passed], table.frame[passed], ""
        if self._other:
            members, other = self._other
            table, reasons[members] = other._table(quantity)
            cdf[members], frame[members] = table.cdf, table.frame
        return Table(cdf, frame, max((table.error for table in tables), default=0.0)), reasons

    def _tabulated(self, grid: Grid, quantity: Quantity) -> Table:
        detail = Detail(self._accuracy.split, self._accuracy.knots, self._accuracy.ends / 100)
        # A study or a plot needs less, and the one line of a single parameter is already split finely enough.
        if self._quick or self._of_a_batch or IS_SKETCHING.get() or self.posterior.dimension == 1:
            return grid.tabulate(quantity, detail)
        return self._tabulators.setdefault(grid, Tabulator(grid, detail)).table(quantity)

    @lm.quietly
    def marginal(self, quantity: Quantity) -> tuple[Marginal | None, np.ndarray]:
        if (key := (quantity, IS_SKETCHING.get())) not in self._marginals:
            undefined = DOES_NOT_EXIST(f"{quantity.name} is undefined or infinite over much of the posterior.")
            tabled = self._fit_for_a_table(quantity)
            table, reasons = self._table(tabled)
            frame, reasons = Answer(table.frame, reasons).require_finite(undefined)
            smooth = self.posterior.dimension == 1 and not self._quick
            marginal = Tabulated(table.cdf, frame, tabled.from_link, smooth)
            if table.error > PROMISED and not reasons[0]:
                self.rough[quantity] = rough_probabilities(quantity, table.error)
            self._marginals[key] = marginal, first_reason(self.failure, reasons)
        return self._marginals[key]

    def _fit_for_a_table(self, quantity: Quantity) -> Quantity:
        if any(grid.is_wild(quantity) for grid in self._grids()):
            return tamed(quantity)
        target, posterior = quantity.target, self.posterior
        if not target.is_magnitude or not quantity.positive or posterior.family.location_scale:
            return quantity
        powers = {parameter.name: parameter.time_power for parameter in posterior.parameters}
        power = 1 if target.measure is Measure.TIME else powers.get(target.name, 0)
        origin = power * float(np.median(np.log(posterior.rows.location.end)))
        sprawls = any(grid.sprawls(quantity, origin) for grid in self._grids())
        return compressed(quantity, origin) if sprawls else quantity

    def _grids(self) -> list[Grid]:
        return [grid for _, grid, _ in self._pieces] + (self._other[1]._grids() if self._other else [])

    @lm.quietly
    def resolved_grid(self) -> Grid:
        """The grid of a single posterior."""
        self.log_evidence().one()
        return self._other[1].resolved_grid() if self._other else self._pieces[0][1]

    def points(self) -> tuple[Point, np.ndarray]:
        """Flat arrays of the parameter values that carry a single posterior, and their weights."""
        grid = self.resolved_grid()
        used = grid.weights[0] > 1e-9 / grid.weights.size
        return tuple(x[0, used] if np.ndim(x) else x for x in grid.u), grid.weights[0, used] / grid.weights[
            0, used
        ].sum()
