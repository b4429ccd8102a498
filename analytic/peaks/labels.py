"""Swaps of parameters that leave the lifetime distribution as it is, such as renumbering a mixture's components."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ...likelihoods import logmath as lm
from ...likelihoods.families.distribution import Parameter
from ...likelihoods.families.formulas import Point
from ...models.coordinates.support import Support
from ...models.specification.specification import Specification
from ...models.targets.quantities import Quantity


@dataclass(frozen=True)
class Swap:
    """Parameter i takes the value of parameter `sources[i]`, or 1 less that value if i is in `flipped`."""

    sources: tuple[int, ...]
    flipped: tuple[int, ...]

    def __call__(self, u: Point) -> Point:
        return tuple(lm.log1mexp(u[j]) if i in self.flipped else u[j] for i, j in enumerate(self.sources))


@dataclass(frozen=True)
class Labels:
    """A family's swaps, and the standard labelling: that in which the parameters at `rising` rise."""

    swaps: tuple[Swap, ...] = ()
    rising: tuple[int, ...] = ()

    def images(self, u: Point) -> list[Point]:
        """The point in every labelling, its own first."""
        return [u, *(swap(u) for swap in self.swaps)]

    def choice(self, u: Point) -> np.ndarray:
        """Which of `images` is the standard one. A sum with rising weights is largest when its terms rise too."""
        sums = [sum(rank * image[i] for rank, i in enumerate(self.rising, start=1)) for image in self.images(u)]
        return np.argmax(np.broadcast_arrays(*sums), axis=0)

    def log_volume(self, u: Point) -> lm.Value:
        """The log density of a prior that treats every labelling alike, as far as that must vary."""
        return 0.0

    @lm.quietly
    def standard(self, u: Point) -> Point:
        if not self.swaps:
            return u
        if not (choice := self.choice(u)).any():
            return u
        options = zip(*self.images(u), strict=True)
        return tuple(np.choose(choice, values) if np.ndim(values[0]) else values[0] for values in options)

    def in_standard(self, quantity: Quantity) -> Quantity:
        """The same target, of the parameters in their standard labelling."""
        return replace(
            quantity,
            value=lambda u: quantity.value(self.standard(u)),
            log_size=lambda u: quantity.log_size(self.standard(u)),
            link=lambda u: quantity.link(self.standard(u)),
        )


@lm.quietly
def find_labels(specification: Specification) -> Labels:
    """Try every swap of like free parameters on a few points."""
    family, lifetimes = specification.family, specification.parts[0]
    free = sorted(slot.position for slot in specification.slots if slot.position in lifetimes.positions)
    if family.built_in or lifetimes.rule:
        return Labels()
    parameters, u, rng = family.parameters, list(specification.blank), np.random.default_rng(0)
    for i in free:
        u[i] = Support(parameters[i].lower, parameters[i].upper, parameters[i].logged).decode(
            rng.uniform(-0.6, 0.6, (4, 1))
        )[0]
    log_t = np.array([-1.5, -0.4, 0.3, 1.0])
    level = family.law.log_cumulative_hazard(log_t, *lifetimes.parameters_in(u))
    swaps = tuple(
        swap
        for swap in _possible_swaps(specification.parameters, free)
        if np.allclose(
            family.law.log_cumulative_hazard(log_t, *lifetimes.parameters_in(swap(tuple(u)))), level, rtol=0, atol=1e-9
        )
    )
    moved = [i for i in free if any(swap.sources[i] != i for swap in swaps)]
    if not moved:
        return Labels()
    # Components are told apart by their time scales, in the order of any starting values that the user gave.
    rising = [i for i in moved if parameters[i].time_power] or moved
    start = dict(family.start)
    if all(parameters[i].name in start for i in rising):
        rising.sort(key=lambda i: start[parameters[i].name])
    return Labels(swaps, tuple(rising))


def _possible_swaps(parameters: tuple[Parameter, ...], free: list[int]) -> list[Swap]:
    kinds = [(p.lower, p.upper, p.time_power) for p in parameters]
    shares = [i for i in free if kinds[i][:2] == (0, 1)]
    flips = [chosen for size in range(len(shares) + 1) for chosen in itertools.combinations(shares, size)]
    swaps = []
    for order in list(itertools.permutations(free))[1:]:
        source = dict(zip(free, order, strict=True))
        if all(kinds[i] == kinds[j] for i, j in source.items()):
            swaps += [Swap(tuple(source.get(i, i) for i in range(len(kinds))), flipped) for flipped in flips]
    return swaps
