"""Look far into the tails for an integral that diverges, where no grid or sampler ever goes.

The log integrand is evaluated on the faces of two huge boxes about the mode, in both coordinate
systems. If its highest point on a face does not fall from the inner box to the outer, the integral
is infinite, or at best is set by parameters e^24 times away from those that the data support.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ...likelihoods.families.formulas import Point
from ...likelihoods.logmath import Value, quietly
from ...models.posterior import Posterior
from ...models.priors.distributions import LogFlat
from ..numerics.newton import Objective, Peak, maximise

LogFunction = Callable[[Point], Value]

_INNER, _OUTER = 16.0, 24.0  # a shape beyond e^24 would drown log times in rounding
_WITHIN_REACH = 6.0, 9.0  # the same two, for a prior that is a numerical integral and gives out sooner
_BEYOND = 300.0  # a scale can go much further, and a wide posterior may turn down only there
_BEYOND_ANY_PRIOR = 60.0  # a rise in the log integrand that no such prior makes up for within that reach
_DEPTH = 1e5  # further below the mode than this, differences in the log density are rounding
_SLACK = 0.01
_MOST_FOR_A_BOX = 5  # dimensions; a full box has 7^d points
_MOST_TO_CLIMB = 8  # dimensions; climbing from every side costs d^3
_DISTINCT = 1e-6  # in log time; closer failures leave a posterior that may be proper only in name
_GAPS = np.log([1e-6, 1e-8])  # of an end from the data, in log time: near them, yet well clear of where its range stops
_LEVEL, _POLE = 0.05, 1.0  # between those gaps: a change in a logarithm that counts as none, and one that shows a power


def surely_proper(posterior: Posterior) -> bool:
    """Whether every member is known to be proper under its 1/x priors, with no need to look.

    In a log-location-scale family, two different failure times make the likelihood fall exponentially in
    (1 / sigma, mu / sigma), and vanish as sigma^-2 where 1/x grows as sigma^2. Censored rows only lower it.
    """
    rows, family = posterior.rows, posterior.family
    if not family.location_scale or posterior.rule or "exact" not in rows.blocks or rows.is_truncated:
        return False
    if any(slot.target or (slot.prior and slot.prior.needs()) for slot in posterior.slots):
        return False
    if not all(prior and (prior.proper or isinstance(prior, LogFlat)) for prior in posterior.priors):
        return False
    log_t = np.where(rows.blocks["exact"].count > 0, rows.log_times["exact"][0], np.nan)
    return bool((np.fmax.reduce(log_t, axis=1) - np.fmin.reduce(log_t, axis=1) > _DISTINCT).all())


def _gives_out(posterior: Posterior) -> bool:
    return any(joint.is_numerical for joint in posterior.specification.joints)


class Offsets(NamedTuple):
    fixed: np.ndarray  # (d, points), in log space
    scaled: np.ndarray  # (d, points), in standard deviations
    faces: list[tuple[int, np.ndarray, np.ndarray]]  # the axis, then the points on the inner and outer face


def _on_planes(dimension: int, radii: list[tuple[float, int]]) -> Iterator[list[tuple[float, float]]]:
    """The centre, then the points that lie off it along one axis or equally along two."""
    yield [(0, 0)] * dimension
    for (radius, _), count in itertools.product(radii, (1, 2)):
        for axes in itertools.combinations(range(dimension), count):
            for signs in itertools.product((1, -1), repeat=count):
                moved = dict(zip(axes, signs, strict=True))
                yield [(moved.get(axis, 0) * radius, 0) for axis in range(dimension)]


@cache
def _offsets(dimension: int, thorough: bool, is_a_slice: bool, boxes: tuple[float, float]) -> Offsets:
    near = (
        [(1, 0), (2, 0), (4, 0), (8, 0), (12, 0), (0, 2), (0, 4), (0, 8)]
        if dimension < 4 and not is_a_slice
        else [(4, 0)]
    )
    radii = [*(each for each in near if thorough and each[0] < boxes[0]), *((box, 0) for box in boxes)]
    axis_values = [(0, 0), *((sign * a, sign * b) for a, b in radii for sign in (1, -1))]
    points = (
        itertools.product(axis_values, repeat=dimension)
        if dimension <= _MOST_FOR_A_BOX
        else _on_planes(dimension, radii)
    )
    fixed, scaled = np.array(list(points), dtype=float).T
    radius = np.abs(fixed).max(axis=0)
    if not thorough:
        on_a_ray = ((fixed == 0) | (np.abs(fixed) == radius)).all(axis=0)
        fixed, scaled, radius = fixed[:, on_a_ray], scaled[:, on_a_ray], radius[on_a_ray]
    faces = []
    for axis, sign in itertools.product(range(dimension), (1, -1)):
        inner, outer = (np.flatnonzero((fixed[axis] == sign * r) & (radius == r)) for r in boxes)
        faces.append((axis, inner, outer))
    return Offsets(fixed, scaled, faces)


def _sum(log_density: np.ndarray, log_factor: Value) -> np.ndarray:
    total = log_density + log_factor
    return np.where(np.isnan(total), -np.inf, total)


class Probe:
    """The posterior at far-flung points about a centre, in one coordinate system."""

    @quietly
    def __init__(
        self, posterior: Posterior, centre: np.ndarray, spread: np.ndarray, thorough: bool, is_short: bool = False
    ) -> None:
        self._is_a_slice = posterior.linear.has_many_batches  # of a posterior with far more dimensions
        self._is_short, boxes = is_short, _WITHIN_REACH if is_short else (_INNER, _OUTER)
        self.posterior, self.offsets = posterior, _offsets(posterior.dimension, thorough, self._is_a_slice, boxes)
        self.z = centre[:, :, None] + self.offsets.fixed + np.minimum(spread, 2)[:, :, None] * self.offsets.scaled
        self.log_density, self.u = posterior.evaluate(self.z)

    @quietly
    def gain(self, log_factor: LogFunction) -> np.ndarray:
        """The log integrand at each point, less its value at the centre."""
        height = _sum(self.log_density, log_factor(self.u))
        centre = np.where(np.isfinite(height[:, :1]), height[:, :1], self.log_density[:, :1])
        return height - centre

    @quietly
    def diverges(self, log_factor: LogFunction, confirm: bool = True, search: bool = False) -> np.ndarray:
        """`search` follows every face uphill, to find ridges that run between the points."""
        gain = self.gain(log_factor)
        endless = (gain == np.inf).any(axis=1) | self._has_a_pole_at_the_data(log_factor)
        if self._is_short:  # where such a prior gives out, the likelihood must stand in for the posterior
            height = _sum(self.posterior.log_likelihood(self.u), log_factor(self.u))
            endless |= (height > height[:, :1] + _BEYOND_ANY_PRIOR).any(axis=1) & np.isfinite(height[:, 0])
        rows = np.arange(len(gain))
        for axis, *faces in self.offsets.faces:
            if (end := self.posterior.ends.get(axis)) and end.sign * self.offsets.fixed[axis, faces[0][0]] > 0:
                continue  # that way the range stops at the data
            inner, outer = (face[gain[:, face].argmax(axis=1)] for face in faces)
            rising = (gain[rows, outer] >= gain[rows, inner] - _SLACK) & (gain[rows, outer] > -_DEPTH)
            endless |= rising & ((gain[rows, outer] > 50) | (not confirm))
            if len(doubtful := np.flatnonzero((rising | search) & ~endless)):
                endless[doubtful] = self._keeps_rising(log_factor, axis, doubtful, inner[doubtful], outer[doubtful])
        return endless

    @cached_property
    def _beside_the_data(self) -> list[list[tuple[np.ndarray, Point]]]:
        """For each end of the lifetimes, the log density and the parameters as it is moved to each of `_GAPS`."""
        found = []
        for axis, end in self.posterior.ends.items():
            z = self.z[:, :, (self.offsets.fixed[axis] == 0) & (self.offsets.scaled[axis] == 0)]
            log_gap = np.nan_to_num(np.log(end.log_gap(self.posterior.point(z))))
            towards = end.sign * (np.arange(self.posterior.dimension) == axis)[:, None]
            found.append([self.posterior.evaluate(z + towards * (log_gap - gap)[:, None]) for gap in _GAPS])
        return found

    def _has_a_pole_at_the_data(self, log_factor: LogFunction) -> np.ndarray:
        """Whether the factor grows as fast as the posterior thins out there, as the hazard at the last time does."""
        found = np.zeros(len(self.z), bool)
        for (near, at_near), (nearer, at_nearer) in self._beside_the_data:
            growth, fall = log_factor(at_nearer) - log_factor(at_near), near - nearer
            counts = (fall > _LEVEL) & (near > self.log_density[:, :1] - _DEPTH)
            found |= (counts & (growth > _POLE) & (growth > fall - _LEVEL)).any(axis=1)
        return found

    @quietly
    def has_remote_mass(self, log_factor: LogFunction) -> bool:
        """For one posterior: whether the integrand is high, or has a second peak, where the density is negligible."""
        gain, floor = self.gain(log_factor)[0], self.log_density[0, 0] - 15
        if ((self.log_density[0] < floor) & (gain > -3)).any():
            return True
        if self.posterior.dimension > _MOST_TO_CLIMB or self._is_a_slice:
            return False

        def objectives(index: np.ndarray) -> Objective:
            def objective(z: np.ndarray) -> np.ndarray:
                log_density, u = self.posterior.evaluate(z.transpose(1, 0, 2).reshape(1, z.shape[1], -1))
                return _sum(log_density, log_factor(u)).reshape(len(z), -1)

            return objective

        far = [sign * offsets >= 2 for offsets in self.offsets.fixed for sign in (1, -1)]
        starts = [0, *(np.flatnonzero(side)[gain[side].argmax()] for side in far)]
        peaks = maximise(objectives, self.z[0, :, starts], tolerance=1e-2, iterations=30)
        log_mass = peaks.height + np.linalg.slogdet(peaks.covariance)[1] / 2
        unvisited = self.posterior.log_density(peaks.z.T[None])[0] < floor + 4
        return bool((peaks.found & unvisited & (log_mass > log_mass[0] - 5))[1:].any())

    def _keeps_rising(
        self, log_factor: LogFunction, axis: int, members: np.ndarray, inner: np.ndarray, outer: np.ndarray
    ) -> np.ndarray:
        """A ridge may pass between a face's points, so compare the faces' true summits."""
        near, far = (self._summit(log_factor, axis, members, self.z[members, :, best]) for best in (inner, outer))
        rising = (far >= near - _SLACK) & (far > self.log_density[members, 0] - _DEPTH)
        family, position = self.posterior.family, self.posterior.slots[axis].position
        if rising.any() and position in family.placeable and not _gives_out(self.posterior):
            start = self.z[members, :, outer]
            start[:, axis] += (_BEYOND - _OUTER) * np.sign(self.offsets.fixed[axis, outer])
            rising &= self._summit(log_factor, axis, members, start) >= far - _SLACK
        return rising

    def _summit(self, log_factor: LogFunction, axis: int, members: np.ndarray, start: np.ndarray) -> np.ndarray:
        """The highest log integrand on a face, climbing from these points."""

        def objectives(index: np.ndarray) -> Objective:
            posterior = self.posterior.take(members[index])
            centre = np.delete(self.z[members[index], :, :1], axis, axis=1)

            def objective(others: np.ndarray) -> np.ndarray:
                held = np.broadcast_to(start[index, axis, None, None], (len(index), 1, others.shape[2]))
                log_density, u = posterior.evaluate(np.concatenate([others[:, :axis], held, others[:, axis:]], axis=1))
                on_the_face = (np.abs(others - centre) < _OUTER + 6).all(axis=1)
                return np.where(on_the_face, _sum(log_density, log_factor(u)), -np.inf)

            return objective

        others = np.delete(start, axis, axis=1)
        there = objectives(np.arange(len(members)))(others[:, :, None])[:, 0]
        if not others.size:
            return there
        return np.maximum(there, maximise(objectives, others, tolerance=1e-3, iterations=40).height)


class Tails:
    """Decides, for each member of a batch, whether the posterior or an expectation is infinite."""

    def __init__(self, posterior: Posterior, peak: Peak) -> None:
        self._posterior, self._peak = posterior, peak
        self._pilots = np.flatnonzero(peak.found)[:2] if peak.found.any() else np.arange(1)

    def _probes(self, index: np.ndarray, thorough: bool) -> list[Probe]:
        posterior, centre = self._posterior.take(index), self._peak.z[index]
        spread = np.sqrt(np.abs(np.einsum("bii->bi", self._peak.covariance[index])))
        probes = [Probe(posterior, centre, spread, thorough)]
        # A parameter that scales as t^shape spans far more than the boxes until it is anchored.
        sprawls = posterior.anchored and posterior.parameters[posterior.slots[-1].position].power_of
        if posterior.can_anchor and posterior.dimension > 1 and thorough and not sprawls:
            other = posterior.reanchored()
            probes.append(Probe(other, other.encode(posterior.point(centre[:, :, None]))[:, :, 0], spread, thorough))
        if thorough and _gives_out(posterior):
            probes.append(Probe(posterior, centre, spread, thorough, is_short=True))
        return probes

    @cached_property
    def pilot_probes(self) -> list[Probe]:
        """Thorough probes of the first members; the first is in the posterior's own coordinates."""
        return self._probes(self._pilots, thorough=True)

    @cached_property
    def _quick_probe(self) -> Probe:
        return self._probes(np.arange(self._posterior.size), thorough=False)[0]

    def diverges(self, log_factor: LogFunction, search: bool = False) -> np.ndarray:
        """In a batch, all get the thorough probe if the first members diverge; otherwise only the suspects do."""
        size = self._posterior.size
        on_pilots = np.any([probe.diverges(log_factor, search=search and size == 1) for probe in self.pilot_probes], 0)
        if size == 1:
            return on_pilots
        suspects = np.flatnonzero(on_pilots.any() | self._quick_probe.diverges(log_factor, confirm=False))
        endless = np.zeros(size, bool)
        step = max(1, 200_000 // self.pilot_probes[0].z.shape[2])
        for start in range(0, len(suspects), step):
            index = suspects[start : start + step]
            endless[index] = np.any([probe.diverges(log_factor) for probe in self._probes(index, True)], axis=0)
        return endless

    @quietly
    def overflows(self, log_factor: LogFunction, value: LogFunction) -> bool:
        """Whether a function overflows somewhere that matters even if it is no larger than the largest float."""
        return any((np.isinf(value(probe.u)) & (probe.gain(log_factor) > 0)).any() for probe in self.pilot_probes)

    def is_remote(self, log_factor: LogFunction) -> bool:
        """Whether a finite expectation rests on a region that holds none of a few thousand draws."""
        return any(probe.has_remote_mass(log_factor) for probe in self.pilot_probes)

    def reach(self, log_factor: LogFunction, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """The first member, and its (d, points) coordinates at which the integrand still matters."""
        probe = self.pilot_probes[0]
        gain = probe.gain(log_factor)[0]
        return self._pilots[0], probe.z[0][:, gain >= gain.max() + np.log(tolerance)]
