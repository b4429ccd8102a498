"""Evaluate a formula's terms, or their logarithms, on arrays or tensors."""

import math

import numpy as np

from .. import logmath as lm
from ..logmath import Value
from ..terms import Term
from .formulas import Point

_PLAIN = {"sin": lm.sin, "cos": lm.cos, "arctan": lm.arctan, "erf": lm.erf, "gammaln": lm.gammaln}


class Evaluation:
    """The terms of a formula at one set of times and parameters. Each is computed once."""

    def __init__(self, log_t: Value, u: Point) -> None:
        self._log_t, self._u = log_t, u
        self._values: dict[Term, Value] = {}
        self._logs: dict[Term, Value] = {}

    def value(self, term: Term) -> Value:
        if term not in self._values:
            self._values[term] = self._value(term)
        return self._values[term]

    def log(self, term: Term) -> Value:
        """The logarithm of the absolute value."""
        if term not in self._logs:
            self._logs[term] = self._log(term)
        return self._logs[term]

    def _value(self, term: Term) -> Value:
        operation, arguments = term.operation, term.arguments
        if operation == "constant":
            return np.float64(term.low)
        if operation == "parameter" and term.low < 0:
            held = self._u[term.position]
            return np.float64(held) if isinstance(held, float) else held  # Python's own would raise at 1 / 0
        if operation == "log":
            inner = arguments[0]
            return self.log(inner) if inner.sign > 0 else lm.log(self.value(inner))
        if operation in _PLAIN:
            return _PLAIN[operation](self.value(arguments[0]))
        if operation == "power":
            return self.value(arguments[0]) ** round(arguments[1].low)
        if _is_a_gap(term):
            log_size, rest = self._gap(term)
            return lm.exp(log_size) * rest
        if operation == "add" and not _takes_logs(term):
            return self.value(arguments[0]) + self.value(arguments[1])
        if operation == "multiply" and not term.sign:
            return self._product(_factors(term))
        if operation == "multiply" and not all(map(_may_overflow, arguments)):
            return self.value(arguments[0]) * self.value(arguments[1])
        return lm.exp(self.log(term)) if term.sign > 0 else -lm.exp(self.log(term))

    def _log(self, term: Term) -> Value:
        operation, arguments = term.operation, term.arguments
        if operation == "constant":
            return np.float64(math.log(abs(term.low)) if term.low else -math.inf)
        if operation == "time":
            return self._log_t
        if operation == "parameter" and term.low >= 0:
            return self._u[term.position]
        if operation == "exp":
            return self.value(arguments[0])
        if operation == "multiply":
            return self.log(arguments[0]) + self.log(arguments[1])
        if operation == "power":
            return self.log(arguments[0]) * arguments[1].low
        if operation == "normal_cdf":
            return lm.log_normal_cdf(self.value(arguments[0]))
        if operation in ("gammainc", "gammaincc"):
            tail = lm.log_gamma_cdf if operation == "gammainc" else lm.log_gamma_survival
            return tail(self.value(arguments[0]), self.log(arguments[1]))
        if operation == "add" and _takes_logs(term):
            return self._log_of_sum(term)
        if _is_a_gap(term):
            log_size, rest = self._gap(term)
            return log_size + lm.log(lm.absolute(rest))
        if operation == "log" and (part := _beside_one(arguments[0])) is not None and arguments[0].sign > 0:
            if part.sign > 0:
                return lm.log_softplus(self.log(part))
            if (exponent := _exponent(-part)) is not None:
                return lm.other_tail(self.log(exponent))
            if (cdf := -part).operation == "gammainc":
                return lm.log_gamma_hazard(self.value(cdf.arguments[0]), self.log(cdf.arguments[1]))
            return lm.log_hazard_from_tails(self.log(part), self.log(arguments[0]))
        return lm.log(lm.absolute(self.value(term)))

    def _product(self, factors: list[Term]) -> Value:
        """Those of known sign are multiplied in logarithms, since one may overflow where another underflows."""
        signed = [factor for factor in factors if _may_overflow(factor)]
        if len(signed) < 2:
            return math.prod(map(self.value, factors))
        size = math.prod(factor.sign for factor in signed) * lm.exp(sum(map(self.log, signed)))
        return math.prod((self.value(factor) for factor in factors if factor not in signed), start=size)

    def _gap(self, term: Term) -> tuple[Value, Value]:
        """The log of the larger part, and the term's signed share of that."""
        plus, minus = (self.log(part) for part in sorted(term.arguments, key=lambda part: -part.sign))
        larger = lm.maximum(lm.maximum(plus, minus), -1e300)
        return larger, lm.expm1(plus - larger) - lm.expm1(minus - larger)

    def _log_of_sum(self, term: Term) -> Value:
        first, second = term.arguments
        if first.sign == second.sign:
            if (part := _beside_one(term)) is not None:
                return lm.softplus(self.log(part))
            return lm.logaddexp(self.log(first), self.log(second))
        larger, smaller = (first, second) if first.sign == term.sign else (second, first)
        small = smaller if smaller.sign > 0 else -smaller
        if larger.equals(term.sign):
            if (exponent := _exponent(small)) is not None:
                return lm.log1mexp_exp(self.log(exponent))
            if small.operation == "normal_cdf":
                return lm.log_normal_cdf(-self.value(small.arguments[0]))
            if small.operation in ("gammainc", "gammaincc"):
                tail = lm.log_gamma_survival if small.operation == "gammainc" else lm.log_gamma_cdf
                return tail(self.value(small.arguments[0]), self.log(small.arguments[1]))
        return self.log(larger) + lm.log1mexp(self.log(smaller) - self.log(larger))


def _takes_logs(total: Term) -> bool:
    """Whether a sum's sign and those of its parts are known."""
    return bool(total.sign and all(part.sign for part in total.arguments))


def _is_a_gap(total: Term) -> bool:
    """Whether it is exp(x) - exp(y), of either sign. Its parts may overflow, or agree in most of their digits."""
    if total.operation != "add" or total.sign or total.arguments[0].sign * total.arguments[1].sign >= 0:
        return False
    sizes = (part if part.sign > 0 else -part for part in total.arguments)
    return all(size.operation in ("exp", "constant") for size in sizes)


def _factors(term: Term) -> list[Term]:
    if term.operation != "multiply" or term.sign:
        return [term]
    return [factor for part in term.arguments for factor in _factors(part)]


def _may_overflow(factor: Term) -> bool:
    return bool(factor.sign) and factor.operation != "constant"


def _beside_one(term: Term) -> Term | None:
    """x, if the term is 1 + x and the sign of x is known."""
    if term.operation == "add":
        for one, part in (term.arguments, term.arguments[::-1]):
            if one.equals(1) and part.sign:
                return part
    return None


def _exponent(term: Term) -> Term | None:
    """x, if the term is exp(x) and x is negative."""
    return term.arguments[0] if term.operation == "exp" and term.arguments[0].sign < 0 else None
