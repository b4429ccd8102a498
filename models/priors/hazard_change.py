"""The default prior of a Gompertz or a Lomax shape, stated for how much the hazard changes during the test.

The change is the log of the ratio of the greatest hazard to the least. With H the cumulative hazard at the end, that is
log(1 + H / shape) for the Gompertz and H / shape for the Lomax. Its estimate is about normal, but it cannot be
negative. Under a smooth prior an interval would therefore never reach the exponential limit, so part of the mass is
set aside for a hazard that is nearly constant for life.

In log shape those two parts can be far apart, with a valley between that NUTS seldom crosses. The prior is therefore
defined as the image of a standard normal score, and that score is the coordinate that every method works in.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...likelihoods import logmath as lm
from ...likelihoods.logmath import Value
from .distributions import Hyper, Prior

_SIGMA = 1.3  # log(1 + change / scale) is this times the score's shortfall from `split`
_LOG_MOST = math.log(600.0)  # a greater change would make a parameter underflow
_VALLEY = 30.0  # how fast the log shape moves with the score between the two parts
_LOG_FLAT, _FLAT_SIGMA = 4.5, 1.2  # about where the flat part lies in log shape, and how fast that moves there
_LOG_SLOWING = math.log(_FLAT_SIGMA / _VALLEY)


class _Mapped(NamedTuple):
    """A value on its way through a chain of maps, with the log of the size of the derivative so far."""

    value: Value
    log_slope: Value

    def plus(self, shift: Value) -> "_Mapped":
        return _Mapped(self.value + shift, self.log_slope)

    def times(self, factor: float) -> "_Mapped":
        return _Mapped(self.value * factor, self.log_slope + math.log(abs(factor)))

    def log1p(self) -> "_Mapped":
        """From log y to log log(1 + y)."""
        value = lm.log_softplus(self.value)
        return _Mapped(value, self.log_slope - lm.softplus(-self.value) - value)

    def expm1(self) -> "_Mapped":
        """From log y to log(e^y - 1)."""
        value = lm.log_expm1_exp(self.value)
        return _Mapped(value, self.log_slope + lm.softplus(-value) + self.value)

    def capped(self) -> "_Mapped":
        """From log y to log(y / (1 + y / most))."""
        value = _LOG_MOST - lm.softplus(_LOG_MOST - self.value)
        return _Mapped(value, self.log_slope + value - self.value)

    def uncapped(self) -> "_Mapped":
        rise = -lm.log1mexp(lm.minimum(self.value - _LOG_MOST, -1e-15))
        return _Mapped(self.value + rise, self.log_slope + rise)


@dataclass(frozen=True, repr=False)
class HazardChange(Prior):
    """A score above `split` gives a nearly constant hazard, and a lower one a change in proportion to `scale`.

    `level` is the log of the cumulative hazard at the test's end.
    """

    split: Hyper
    scale: Hyper
    level: Hyper
    positive_hypers: ClassVar[tuple[str, ...]] = ("scale",)
    words: ClassVar[str]

    def log_shape_at(self, score: Value) -> _Mapped:
        log_shortfall = _Mapped(score - self.split, 0.0).times(-_VALLEY).log1p().plus(-math.log(_VALLEY))
        log_change = log_shortfall.plus(math.log(_SIGMA)).expm1().plus(lm.log(self.scale)).capped()
        log_shape = self._ratio_at(log_change).times(-1).plus(self.level)
        return log_shape.plus(-_LOG_FLAT - _LOG_SLOWING).log1p().plus(_LOG_SLOWING).expm1().plus(_LOG_FLAT)

    def score_at(self, log_x: Value) -> _Mapped:
        """Those steps undone, from the last to the first."""
        log_shape = _Mapped(log_x - _LOG_FLAT, 0.0).log1p().plus(-_LOG_SLOWING).expm1().plus(_LOG_FLAT + _LOG_SLOWING)
        log_change = self._change_at(log_shape.plus(-self.level).times(-1))
        log_shortfall = log_change.uncapped().plus(-lm.log(self.scale)).log1p().plus(-math.log(_SIGMA))
        return log_shortfall.plus(math.log(_VALLEY)).expm1().times(-1 / _VALLEY).plus(self.split)

    def log_density(self, x: Value, log_x: Value) -> Value:
        score, log_slope = self.score_at(log_x)
        return -score * score / 2 - lm.LOG_ROOT_2PI + log_slope - log_x

    def draw(self, rng: np.random.Generator, size: Any) -> np.ndarray:
        return np.exp(self.log_shape_at(rng.standard_normal(size)).value)

    @abstractmethod
    def _ratio_at(self, log_change: _Mapped) -> _Mapped:
        """The log of H / shape."""

    @abstractmethod
    def _change_at(self, log_ratio: _Mapped) -> _Mapped:
        """Its inverse."""

    def __repr__(self) -> str:
        return (
            f"a nearly constant hazard with probability {math.erfc(self.split / math.sqrt(2)) / 2:.2g}; or else "
            f"the hazard's {self.words.format(math.exp(self.level))}, has a scale of {self.scale:g}"
        )


class HazardGrowth(HazardChange):
    """The Gompertz's."""

    words = "log growth, log(1 + {:.3g} / it)"

    def _ratio_at(self, log_change: _Mapped) -> _Mapped:
        return log_change.expm1()

    def _change_at(self, log_ratio: _Mapped) -> _Mapped:
        return log_ratio.log1p()


class HazardFall(HazardChange):
    """The Lomax's."""

    words = "log fall, {:.3g} / it"

    def _ratio_at(self, log_change: _Mapped) -> _Mapped:
        return log_change

    def _change_at(self, log_ratio: _Mapped) -> _Mapped:
        return log_ratio


class ByScore(NamedTuple):
    """In place of a `Support`: the coordinate is the prior's score."""

    prior: HazardChange
    logged: bool = True
    is_plain: bool = False

    def decode(self, z: Value) -> tuple[Value, Value]:
        if isinstance(z, np.ndarray) and z.ndim == 2 and z.size > 1 and self._is_of_one_sample(z):
            # A grid's lines repeat each score many times, and the map is costly.
            starts = np.flatnonzero(np.diff(z[0], prepend=np.nan))
            runs = np.diff(starts, append=z.size)
            held, log_slope = (np.repeat(x, runs, axis=1) for x in self.prior.log_shape_at(z[:, starts]))
        else:
            held, log_slope = self.prior.log_shape_at(z)
        return held, log_slope + held

    def _is_of_one_sample(self, z: np.ndarray) -> bool:
        return len(z) == 1 and all(np.size(hyper) == 1 for hyper in self.prior.hypers().values())

    def encode(self, held: Value, margin: float = 0.0) -> Value:
        return self.prior.score_at(held).value
