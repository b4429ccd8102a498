"""Prior distributions. A hyper-parameter is a number, or a function of other parameters."""

from __future__ import annotations  # so that help() shows the types by their names

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...likelihoods import checks
from ...likelihoods import logmath as lm
from ...likelihoods.codes import BAD_FUNCTION
from ...likelihoods.errors import DataError
from ...likelihoods.logmath import Value
from ..arguments import argument_names
from ..codes import BAD_PRIOR

Hyper = Value  # as a prior holds it: what the user gave, or the array or tensor that `updated` put in its place


@dataclass(frozen=True)
class Multiple:
    """A hyper-parameter that is a multiple of another parameter, or of its inverse. It can be saved."""

    name: str
    factor: Value = 1.0
    power: int = 1  # or -1

    def of(self, value: Value) -> Value:
        return self.factor * value if self.power == 1 else self.factor / value

    def __repr__(self) -> str:
        if self.power == -1:
            return f"{self.factor:.4g}/{self.name}"
        return self.name if self.factor == 1 else f"{self.factor:.4g}*{self.name}"


# As a user gives it. A function's arguments are named after parameters.
HyperParameter = float | Multiple | Callable[..., ArrayLike]


def _needs(hyper: Hyper) -> tuple[str, ...]:
    return (hyper.name,) if isinstance(hyper, Multiple) else argument_names(hyper) if callable(hyper) else ()


def is_dependent(hyper: Hyper) -> bool:
    return isinstance(hyper, Multiple) or callable(hyper)


class Belief:
    """A `Prior` or a `Between`. Without a shared base, a type checker takes a dict of both for a dict of anything."""


@dataclass(frozen=True, repr=False)
class Prior(Belief, ABC):
    """The type of every prior distribution, for annotations and `isinstance`. Its members are private.

    A hyper-parameter is a number, or a function whose arguments are named after other parameters.

    Examples
    --------
    >>> isinstance(lb.Model(lb.example("wingo"), "weibull").prior["shape"], lb.Prior)
    True
    """

    positive_hypers: ClassVar[tuple[str, ...]] = ()
    proper: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for name, value in self.hypers().items():
            if callable(value) and not _needs(value):
                raise DataError(
                    BAD_FUNCTION(
                        f"The function for the {name} of a prior must take a parameter, as in lambda c: 2 * c."
                    )
                )
            if not is_dependent(value):
                check = checks.positive if name in self.positive_hypers else checks.finite
                object.__setattr__(self, name, check(value, f"The {name} of a {type(self).__name__} prior"))
        lower, upper = self.support()
        if not (is_dependent(lower) or is_dependent(upper) or lower < upper):
            raise DataError(BAD_PRIOR(f"In {self}, lower must be below upper."))

    def _hold(self, **hypers: HyperParameter | None) -> None:
        """For an `__init__` that is written out, because what it accepts is narrower than what the fields hold."""
        vars(self).update(hypers)
        self.__post_init__()

    def hypers(self) -> dict[str, Hyper]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def needs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for hyper in self.hypers().values() for name in _needs(hyper)))

    def updated(self, **hypers: Value) -> Self:
        """A copy with these hyper-parameters, unchecked, so that they can be arrays or tensors."""
        changed = object.__new__(type(self))
        vars(changed).update(vars(self), **hypers)
        return changed

    def given(self, values: Mapping[str, Value]) -> Prior:
        """A copy with its dependent hyper-parameters worked out."""
        resolved = {}
        for name, hyper in self.hypers().items():
            if isinstance(hyper, Multiple):
                resolved[name] = hyper.of(values[hyper.name])
            elif callable(hyper) and not lm.is_tensor(hyper):
                try:
                    resolved[name] = hyper(**{key: values[key] for key in argument_names(hyper)})
                except (TypeError, ValueError) as error:
                    raise DataError(
                        BAD_FUNCTION(
                            f"The {name} of a {type(self).__name__} prior could not be computed ({error}). Write it "
                            "with operators and lb.math, which work on arrays and inside PyMC."
                        )
                    ) from error
        return self.updated(**resolved)

    def support(self) -> tuple[Value, Value]:
        return 0.0, math.inf

    @abstractmethod
    def log_density(self, x: Value, log_x: Value) -> Value:
        """Inside the support. `log_x` is exact where x has overflowed."""

    def log_density_held(self, held: Value, logged: bool) -> Value:
        """The log density of a value that is held as its logarithm if `logged`."""
        return self.log_density(lm.exp(held), held) if logged else self.log_density(held, lm.log(held))

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: Any) -> np.ndarray: ...

    def draw_held(self, rng: np.random.Generator, size: Any, logged: bool) -> np.ndarray:
        x = self.draw(rng, size)
        return np.log(np.maximum(x, 1e-300)) if logged else x

    def __repr__(self) -> str:
        def show(hyper: Hyper) -> str:
            if isinstance(hyper, Multiple):
                return repr(hyper)
            return f"f({', '.join(_needs(hyper))})" if callable(hyper) else f"{hyper:.6g}"

        return f"{type(self).__name__}({', '.join(f'{k}={show(v)}' for k, v in self.hypers().items())})"


@dataclass(frozen=True, repr=False, init=False)
class Gamma(Prior):
    """Density proportional to `x^(shape - 1) exp(-rate x)`, for x > 0.

    Parameters
    ----------
    shape, rate
        Both positive. The mean is `shape / rate`: the second is a rate, not a scale.

    Examples
    --------
    >>> sample = lb.Sample.complete([1, 2, 3])
    >>> fit = lb.Model(sample, "exponential", {"rate": lb.Gamma(2, 4)}).fit("quadrature")
    >>> round(fit.estimate("rate"), 6)  # (2 + 3 failures) / (4 + 6 on test)
    0.5
    >>> lb.Gamma(2, rate=lambda c: 0.2 * c)
    Gamma(shape=2, rate=f(c))
    """

    shape: Hyper
    rate: Hyper
    positive_hypers = ("shape", "rate")

    def __init__(self, shape: HyperParameter, rate: HyperParameter) -> None:
        self._hold(shape=shape, rate=rate)

    def log_density(self, x: Value, log_x: Value) -> Value:
        return self.shape * lm.log(self.rate) - lm.gammaln(self.shape) + (self.shape - 1) * log_x - self.rate * x

    def draw(self, rng: np.random.Generator, size: Any) -> np.ndarray:
        return rng.gamma(self.shape, 1 / self.rate, size)


@dataclass(frozen=True, repr=False, init=False)
class Beta(Prior):
    """Density proportional to `x^(a - 1) (1 - x)^(b - 1)`, for 0 < x < 1.

    Parameters
    ----------
    a, b
        Both positive. The mean is `a / (a + b)`.

    Examples
    --------
    >>> no_failures = lb.Sample.type1([], n=10, end=100)
    >>> fit = lb.Model(no_failures, "exponential", {"reliability(100)": lb.Beta(8, 2)}).fit("quadrature")
    >>> round(fit.estimate("reliability(100)"), 4)  # the mean of Beta(8 + 10, 2)
    0.9
    """

    a: Hyper
    b: Hyper
    positive_hypers = ("a", "b")

    def __init__(self, a: HyperParameter, b: HyperParameter) -> None:
        self._hold(a=a, b=b)

    def support(self) -> tuple[Value, Value]:
        return 0.0, 1.0

    def log_density(self, x: Value, log_x: Value) -> Value:
        constant = lm.gammaln(self.a + self.b) - lm.gammaln(self.a) - lm.gammaln(self.b)
        return constant + (self.a - 1) * log_x + (self.b - 1) * lm.log1mexp(log_x)

    def draw(self, rng: np.random.Generator, size: Any) -> np.ndarray:
        return rng.beta(self.a, self.b, size)


@dataclass(frozen=True, repr=False, init=False)
class Normal(Prior):
    """Density proportional to `exp(-((x - mu) / sigma)^2 / 2)`, cut off at the ends of the parameter's range.

    Parameters
    ----------
    mu, sigma
        The mean and standard deviation, before any cut.
    lower, upper
        Further cut-offs, if any.

    Examples
    --------
    >>> lb.Model(lb.example("wingo"), "weibull", {"shape": lb.Normal(2, 0.5)}).prior["shape"]
    Normal(mu=2, sigma=0.5, lower=0)
    """

    mu: Hyper
    sigma: Hyper
    lower: Hyper = None
    upper: Hyper = None
    positive_hypers: ClassVar[tuple[str, ...]] = ("sigma",)

    def __init__(
        self,
        mu: HyperParameter,
        sigma: HyperParameter,
        lower: HyperParameter | None = None,
        upper: HyperParameter | None = None,
    ) -> None:
        self._hold(mu=mu, sigma=sigma, lower=lower, upper=upper)

    def support(self) -> tuple[Value, Value]:
        return -math.inf if self.lower is None else self.lower, math.inf if self.upper is None else self.upper

    def _scores(self) -> list[Value]:
        return [None if end is None else (end - self.mu) / self.sigma for end in (self.lower, self.upper)]

    def _log_normal(self, x: Value) -> Value:
        low, high = self._scores()
        if low is None or high is None:
            log_mass = 0.0 if low is high else lm.log_normal_cdf(-low if high is None else high)
        else:
            near, far = (lm.log_normal_cdf(end) for end in (lm.minimum(high, -low), lm.minimum(low, -high)))
            log_mass = near + lm.log1mexp(far - near)
        return -0.5 * ((x - self.mu) / self.sigma) ** 2 - (lm.log(self.sigma) + lm.LOG_ROOT_2PI + log_mass)

    def log_density(self, x: Value, log_x: Value) -> Value:
        return self._log_normal(x)

    def draw(self, rng: np.random.Generator, size: Any) -> np.ndarray:
        low, high = self._scores()
        if low is high:
            return rng.normal(self.mu, self.sigma, size)
        from scipy.stats import truncnorm

        ends = -np.inf if low is None else low, np.inf if high is None else high
        return truncnorm.rvs(*ends, self.mu, self.sigma, size=size, random_state=rng)


@dataclass(frozen=True, repr=False, init=False)
class LogNormal(Normal):
    """Density proportional to `exp(-((log x - mu) / sigma)^2 / 2) / x`, for x > 0.

    Parameters
    ----------
    mu, sigma
        The mean and standard deviation of log x, before any cut. The median is then `exp(mu)`.
    lower, upper
        Cut-offs, if any. They are values of x, not of its logarithm.

    Examples
    --------
    >>> lb.LogNormal(0, 1, lower=0.2)
    LogNormal(mu=0, sigma=1, lower=0.2)
    """

    positive_hypers = ("sigma", "lower", "upper")

    def __init__(  # repeated, since the manual does not show an inherited signature
        self,
        mu: HyperParameter,
        sigma: HyperParameter,
        lower: HyperParameter | None = None,
        upper: HyperParameter | None = None,
    ) -> None:
        super().__init__(mu, sigma, lower, upper)

    def support(self) -> tuple[Value, Value]:
        return 0.0 if self.lower is None else self.lower, super().support()[1]

    def _scores(self) -> list[Value]:
        return [None if end is None else (lm.log(end) - self.mu) / self.sigma for end in (self.lower, self.upper)]

    def log_density(self, x: Value, log_x: Value) -> Value:
        return self._log_normal(log_x) - log_x

    def draw(self, rng: np.random.Generator, size: Any) -> np.ndarray:
        return np.exp(super().draw(rng, size))


@dataclass(frozen=True, repr=False, init=False)
class Uniform(Prior):
    """Density `1 / (upper - lower)` between two ends.

    Parameters
    ----------
    lower, upper
        The ends, which must lie within the parameter's range.

    Examples
    --------
    >>> fit = lb.Model(lb.example("wingo"), "weibull", {"shape": lb.Uniform(1, 5)}).fit("quadrature")
    >>> fit.estimate("shape") > 1
    True
    """

    lower: Hyper
    upper: Hyper

    def __init__(self, lower: HyperParameter, upper: HyperParameter) -> None:
        self._hold(lower=lower, upper=upper)

    def support(self) -> tuple[Value, Value]:
        return self.lower, self.upper

    def log_density(self, x: Value, log_x: Value) -> Value:
        return 0 * x - lm.log(self.upper - self.lower)

    def draw(self, rng: np.random.Generator, size: Any) -> np.ndarray:
        return rng.uniform(self.lower, self.upper, size)


@dataclass(frozen=True, repr=False)
class LogFlat(Prior):
    """The improper density `1 / x`, for x > 0.

    It has no draws and no marginal likelihood. A posterior that it leaves improper is refused.

    Examples
    --------
    >>> sample = lb.Sample.complete([1, 2, 3])
    >>> fit = lb.Model(sample, "exponential", {"rate": lb.LogFlat()}).fit("quadrature")
    >>> round(fit.estimate("rate"), 6)  # 3 failures / 6 on test
    0.5
    """

    proper = False

    def log_density(self, x: Value, log_x: Value) -> Value:
        return -log_x

    def draw(self, rng: np.random.Generator, size: Any) -> np.ndarray:
        raise DataError(BAD_PRIOR("Nothing can be drawn from the improper prior LogFlat(). Use a proper prior."))


@dataclass(frozen=True, repr=False, init=False)
class Flat(Prior):
    """The improper density 1, over the whole of the parameter's range.

    It has no draws and no marginal likelihood. A posterior that it leaves improper is refused. Between two finite
    ends it becomes a `Uniform`.

    Parameters
    ----------
    lower, upper
        Further cut-offs, if any.

    Examples
    --------
    >>> sample = lb.Sample.complete([1, 2, 4])
    >>> fit = lb.Model(sample, "lognormal", {"mu": lb.Flat(), "sigma": lb.LogFlat()}).fit("quadrature")
    >>> [round(end, 2) for end in fit.interval("mu")]  # Student's
    [-1.03, 2.42]
    """

    lower: Hyper = None
    upper: Hyper = None
    proper = False

    def __init__(self, lower: HyperParameter | None = None, upper: HyperParameter | None = None) -> None:
        self._hold(lower=lower, upper=upper)

    def support(self) -> tuple[Value, Value]:
        return -math.inf if self.lower is None else self.lower, math.inf if self.upper is None else self.upper

    def log_density(self, x: Value, log_x: Value) -> Value:
        return x.zeros_like() if lm.is_tensor(x) else np.zeros_like(x, float)

    def draw(self, rng: np.random.Generator, size: Any) -> np.ndarray:
        raise DataError(BAD_PRIOR("Nothing can be drawn from an improper prior. Use a proper one."))


Cuttable = TypeVar("Cuttable", Normal, Flat)


def cut(prior: Cuttable, lower: float, upper: float) -> Cuttable:
    """A normal, lognormal or flat prior, cut off at a range's ends where it passes them."""
    own_lower, own_upper = prior.support()
    ends: dict[str, Any] = {"lower": lower} if not is_dependent(own_lower) and own_lower < lower else {}
    ends |= {"upper": upper} if not is_dependent(own_upper) and own_upper > upper else {}
    return replace(prior, **ends) if ends else prior


@dataclass(frozen=True)
class Between(Belief):
    """A prior stated as a range that probably holds the quantity.

    It becomes a `LogNormal` for a positive quantity, a `Beta` for a probability and otherwise a `Normal`.

    Parameters
    ----------
    low, high
        The range. The quantity is as likely to lie below it as above.
    probability
        The chance that it lies inside.

    Examples
    --------
    >>> lb.Model(lb.example("wingo"), "exponential", {"rate": lb.Between(0.5, 2)}).prior["rate"]
    LogNormal(mu=0, sigma=0.421404)
    """

    low: float
    high: float
    probability: float = 0.9

    def __post_init__(self) -> None:
        checks.probability(self.probability, "probability")
        if checks.finite(self.low, "low") >= checks.finite(self.high, "high"):
            raise DataError(BAD_PRIOR(f"In {self}, low must be below high."))

    def as_prior(self, lower: float, upper: float) -> Any:
        if not lower < self.low < self.high < upper:
            ends = f"The ends, {self.low:g} and {self.high:g},"
            raise DataError(BAD_PRIOR(f"{ends} must lie inside the quantity's range, ({lower:g}, {upper:g})."))
        if (lower, upper) == (0, 1):
            return self._beta()
        kind = Normal if lower < 0 else LogNormal
        low, high = (end if lower < 0 else math.log(end) for end in (self.low, self.high))
        return kind((low + high) / 2, (high - low) / (2 * special.ndtri((1 + self.probability) / 2)))

    def _beta(self) -> Beta:
        from scipy.optimize import brentq

        tail = (1 - self.probability) / 2

        def excess(log_b: float) -> float:
            b = math.exp(log_b)
            return special.betaincc(special.btdtria(tail, b, self.low), b, self.high) - tail

        if not excess(-8) > 0 > excess(25):
            raise DataError(BAD_PRIOR(f"No Beta distribution matches {self}. Give the prior as a Beta."))
        b = math.exp(brentq(excess, -8, 25, xtol=1e-13))
        return Beta(special.btdtria(tail, b, self.low), b)
