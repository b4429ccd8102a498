"""The `Design` that users see. Each kind of plan is a subclass in this folder."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import checks
from ..errors import DataError, EstimateError, quoted
from ..families.distribution import Family, Params
from ..families.formulas import Point
from ..rows import Rows
from ..scheme import MAX_ENTRIES, parse_scheme

if TYPE_CHECKING:
    from ..observations import Sample
    from .information import Expectations


class Simulated(NamedTuple):
    rows: Rows
    removed: np.ndarray | None = None  # (batch, failures), for progressive Type-II plans


class Design(ABC):
    """A test plan. Make one with a static method. `n` counts the units, or groups, put on test."""

    n: int

    @staticmethod
    def progressive(removed: Any, *, unseen: int = 0, group_size: int = 1, n: int | None = None) -> "Design":
        """Withdraw `removed[i]` survivors at the i-th timed failure. See `Sample.progressive`."""
        from .progressive import Progressive

        return Progressive.checked(parse_scheme(removed), unseen, group_size, n)

    @staticmethod
    def complete(n: int) -> "Design":
        """Run all `n` units to failure."""
        return Design.type2(n, n)

    @staticmethod
    def type2(n: int, m: int, *, unseen: int = 0, group_size: int = 1) -> "Design":
        """Stop at the `m`-th timed failure."""
        spare = spare_units(n, m, unseen)
        return Design.progressive((0,) * (int(m) - 1) + (spare,), unseen=unseen, group_size=group_size)

    @staticmethod
    def binomial(n: int, m: int, p: float, *, unseen: int = 0, group_size: int = 1) -> "Design":
        """Run to `m` timed failures; at each, every unit that can be spared leaves with probability `p`."""
        from .progressive import Binomial

        spare_units(n, m, unseen)
        if not 0 <= checks.finite(p, "p") <= 1:
            raise DataError(f"p is a probability from 0 to 1, not {quoted(p)}.")
        return Binomial(int(n), int(m), float(p), int(unseen), checks.whole(group_size, "group_size", 1))

    @staticmethod
    def type1(n: int, end: float) -> "Design":
        """Stop at time `end`."""
        return _timed("type1", (0,) * checks.whole(n, "n", 1, MAX_ENTRIES), end)

    @staticmethod
    def hybrid(n: int, m: int, end: float, *, kind: int = 1) -> "Design":
        """Stop at failure `m` or at time `end`: whichever is earlier (`kind=1`) or later (`kind=2`)."""
        spare = spare_units(checks.whole(n, "n", 1, MAX_ENTRIES), m, 0)
        return _timed(f"hybrid{checks.whole(kind, 'kind', 1, 2)}", (0,) * (int(m) - 1) + (spare,), end)

    @staticmethod
    def progressive_hybrid(removed: Any, end: float) -> "Design":
        """Follow the scheme, but stop at time `end` if it has not finished."""
        return _timed("progressive_hybrid", parse_scheme(removed), end)

    @staticmethod
    def adaptive(removed: Any, end: float) -> "Design":
        """Follow the scheme until time `end`; from then on withdraw nothing before the last failure."""
        return _timed("adaptive", parse_scheme(removed), end)

    @staticmethod
    def progressive_interval(n: int, inspections: Any, removed: Any = None, *, fractions: Any = None) -> "Design":
        """Inspect at fixed times, withdrawing `removed` survivors (or `fractions` of them), and all at the last."""
        from .inspection import Inspected

        return Inspected.checked(n, inspections, removed, fractions)

    def sample(self, family: str | Family, params: Params, seed: Any = None, size: int | None = None) -> Any:
        """One simulated `Sample`, or a list of `size` of them."""
        family = Family.named(family)
        number = 1 if size is None else checks.whole(size, "size", 1, 10**7)
        rng = np.random.default_rng(checks.seed_or_fresh(seed))
        simulated = self._simulate(family, family._one_point(params), number, rng)
        if not all(np.isfinite(log_t).all() for times in simulated.rows.log_times.values() for log_t in times):
            raise EstimateError("Lifetimes at these parameters are beyond the range of floating-point numbers.")
        samples = [self._as_sample(simulated, index) for index in range(number)]
        return samples[0] if size is None else samples

    def information(self, family: str | Family, params: Params) -> np.ndarray:
        """The expected Fisher information, in the family's parameters and their order."""
        return self._expectations(family, params).information()

    def expected_duration(self, family: str | Family, params: Params) -> float:
        """The expected time of the last failure; `inf` where the lifetimes' tail makes it infinite."""
        return float(self.expected_times(family, params)[-1])

    def expected_times(self, family: str | Family, params: Params) -> np.ndarray:
        """The expected time of each timed failure."""
        return self._expectations(family, params).times()

    def duration_quantile(self, family: str | Family, params: Params, p: float) -> float:
        """The time by which the test is over with probability `p`."""
        return self._expectations(family, params).duration_quantile(checks.probability(p, "p"))

    def _expectations(self, family: str | Family, params: Params) -> "Expectations":
        from .information import Expectations

        family = Family.named(family)
        return Expectations(self, family, family._one_point(params))

    def _as_sample(self, simulated: Simulated, index: int) -> "Sample":
        from ..observations import Sample

        removed = None if simulated.removed is None else tuple(simulated.removed[index].tolist())
        return Sample._from_rows(simulated.rows, self, index, removed)

    @property
    @abstractmethod
    def _width(self) -> int:
        """About how many rows one simulated sample needs."""

    @abstractmethod
    def _simulate(self, family: Family, u: Point, size: int, rng: np.random.Generator) -> Simulated:
        """A batch of samples. Each parameter in `u` is a scalar or a (size, 1) array."""


def spare_units(n: int, m: int, unseen: int) -> int:
    """How many of `n` units are left to withdraw."""
    needed = checks.whole(m, "m", 1, MAX_ENTRIES) + checks.whole(unseen, "unseen")
    if checks.whole(n, "n", 1) < needed:
        raise DataError(f"A test of n = {n} cannot have {needed} failures. Raise n or lower m.")
    return int(n) - needed


def _timed(rule: str, removed: tuple[int, ...], end: float) -> Design:
    from .timed import Timed

    if not removed:
        raise DataError("The scheme is empty. Give one removal count for each planned failure.")
    return Timed(rule, removed, checks.positive(end, "end"))
