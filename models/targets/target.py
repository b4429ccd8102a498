"""From what a user gives, mostly text, to a target."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ...likelihoods import checks
from ...likelihoods.causes import label_of
from ...likelihoods.codes import BAD_SYNTAX, WRONG_TYPE
from ...likelihoods.conditions import Level
from ...likelihoods.errors import UNKNOWN_NAME, DataError, quoted, unknown
from ...likelihoods.families.naming import split_at_commas
from ...likelihoods.names import as_known
from ..codes import BAD_TARGET
from ..spelling import MAX_LENGTH, NUMBER, number, numbers, same_name, split_call
from .acceleration import acceleration
from .at_a_time import hazard, reliability
from .base import Target
from .combinations import read_combination, split_combination
from .features import Feature
from .functions import FunctionTarget
from .incidence import incidence
from .lives import mean_life, quantile
from .outlasting import outlasts
from .parameters import ParameterTarget
from .summaries import entropy, mean_residual, sd

__all__ = ["Target", "acceleration", "hazard", "incidence", "outlasts", "quantile", "reliability"]

# How each feature of the lifetimes is typed, and what makes it from the numbers in its brackets.
_FEATURES: dict[str, Callable[..., Target]] = {
    "reliability(t)": reliability,
    "hazard(t)": hazard,
    "quantile(p)": quantile,
    "mean": mean_life,
    "mean_residual(t)": mean_residual,
    "sd": sd,
    "entropy": entropy,
}
_CALLED_HERE = {
    "median": "B50 for the median life, or use the loss 'absolute' for a posterior median",
    "h": "hazard(t)",
    "H": "-log(reliability(t))",
    "F": "1 - reliability(t)",
    **dict.fromkeys(("R", "S", "survival"), "reliability(t)"),
    **dict.fromkeys(("mrl", "MRL"), "mean_residual(t)"),
    **dict.fromkeys(("var", "variance"), "sd^2"),
    "std": "sd",
    "cv": "sd / mean",
    "entropy": "entropy alone for that of the lifetimes; with a number it is a loss, and not a target",
}
_S_OUT_OF_K = re.compile(r"([0-9]{1,9})[\s-]+(?:out[\s-]+)?of[\s-]+([0-9]{1,9})\s+")  # or "2 of 4 "
_OF_A_CAUSE = re.compile(r"([\w.]+(?:\([^()]*\))?)\s+(of|without)\s+(.+)")

TargetLike = str | Target | Callable[..., Any]
Targets = TargetLike | Iterable[TargetLike] | Mapping[str, TargetLike]


def _outlasts_from(text: str) -> Target:
    system = _S_OUT_OF_K.match(text)
    s, k = (int(system[1]), int(system[2])) if system else (1, 1)
    first, word, rest = text[system.end() if system else 0 :].partition(" outlasts ")
    if not (word and "=" in first and "=" in rest):
        raise DataError(
            BAD_SYNTAX(
                "Write P(X > Y) with both conditions, as in 'group=x outlasts group=y', or for a system "
                f"'2-out-of-4 group=x outlasts group=y'; not {quoted(text)}."
            )
        )
    second, at, shared = rest.rpartition(" at ")
    if not (at and "=" in second and "=" in shared):  # a level may be "cured at 80"
        second, shared = rest, ""
    target = outlasts(parse_condition(first), parse_condition(second), s=s, k=k)
    return target.taken_at(parse_condition(shared) if shared else None)


def parse_condition(text: str) -> dict[str, Level]:
    """Read `celsius=40, method=Old`."""
    values: dict[str, Level] = {}
    for piece in _assignments_in(text):
        name, equals, value = (part.strip().strip("`") for part in piece.rpartition("="))
        if not (equals and name and value) or name in values:
            raise DataError(
                BAD_SYNTAX(f"Write a condition like celsius=40, volts=35, with each name once; not {quoted(text)}.")
            )
        values[name] = number(value, text) if re.fullmatch(NUMBER, value) else value
    return values


def _assignments_in(text: str) -> list[str]:
    """A piece with no equals sign is the rest of a level, as in `maker=Acme, Inc`, or the start of a name."""
    pieces: list[str] = []
    for piece in split_at_commas(text):
        _, equals, value = pieces[-1].rpartition("=") if pieces else ("", "", "")
        ends_a_level = piece and "=" not in piece and not re.fullmatch(NUMBER, value.strip())
        if pieces and (ends_a_level or not equals):
            pieces[-1] += f", {piece}"
        else:
            pieces.append(piece)
    return pieces


def as_target(target: Any, parameters: tuple[str, ...]) -> Target:
    if isinstance(target, Target):
        return target
    if callable(target):
        name = getattr(target, "__name__", "function")
        return FunctionTarget("function" if name == "<lambda>" else name, target)
    if not isinstance(target, str):
        raise DataError(
            WRONG_TYPE(f"A target is a name such as 'reliability(100)', or a function, not {quoted(target)}.")
        )
    return _from_text(str(target), parameters)


@lru_cache(maxsize=512)
def _from_text(target: str, parameters: tuple[str, ...]) -> Target:
    if (known := as_known(target.strip(), parameters)) in parameters:
        return ParameterTarget(known)
    if len(target) <= MAX_LENGTH and (pieces := split_combination(target, _FEATURES)):
        whole = read_combination(pieces[0], parameters, _FEATURES, lambda text: as_target(text, parameters))
        return whole.taken_at(parse_condition(pieces[1]) if pieces[1] else None)
    if len(target) <= MAX_LENGTH and re.search(r"(?:^|\s)outlasts\b", target):
        return _outlasts_from(target.strip())
    if "[" in target[:MAX_LENGTH].partition(" at ")[0] and not _OF_A_CAUSE.fullmatch(target.strip()):
        if not (same := [name for name in parameters if same_name(name) == same_name(target)]):
            raise unknown("coefficient", target, parameters)
        return ParameterTarget(same[0])
    if len(target) <= MAX_LENGTH:
        of_a_cause = _OF_A_CAUSE.fullmatch(target.strip())
        if " at " in target and ("=" in target or not of_a_cause):  # a cause may be "leak at seam"
            plain, _, condition = target.rpartition(" at ") if of_a_cause else target.partition(" at ")
            return as_target(plain, parameters).taken_at(parse_condition(condition))
        if of_a_cause:
            return _of_a_cause(*of_a_cause.groups())
    if percent := re.fullmatch(r"[Bb]([0-9]{1,2}(?:\.[0-9]{1,6})?)", target.strip()):
        return quantile(round(float(percent[1]) / 100, 10))
    name, arguments = split_call(target, "target", "shape, reliability(100), hazard(100), quantile(0.1) or mean")
    for spelling, make in _FEATURES.items():
        known, letters = split_call(spelling, "target", spelling)
        if name.lower() == known and (letters or not arguments):
            return make(*numbers(arguments, len(letters), target, f"{name}({', '.join(['0.5'] * len(letters))})"))
    if name.lower() in ("incidence", "share"):
        raise DataError(
            BAD_TARGET(f"{quoted(target)} needs its cause, as in 'incidence(100) of seal' or 'share of seal'.")
        )
    if meant := _CALLED_HERE.get(name):
        raise DataError(UNKNOWN_NAME(f"Unknown target {quoted(target)}. Write {meant}."))
    raise unknown("target", target, (*parameters, *_FEATURES))


def _of_a_cause(text: str, word: str, cause: str) -> Target:
    """Such as `B10 of seal`, `mean without seal`, `incidence(100) of seal` or `share of seal`."""
    cause, without = label_of(cause.strip("`")), word == "without"
    if text.lower().startswith(("share", "incidence")):
        if without:
            raise DataError(
                BAD_TARGET(f"{quoted(text)} is that of one cause among all. Write {quoted(f'{text} of {cause}')}.")
            )
        if text.lower() == "share":
            return incidence(math.inf, cause)
        (t,) = numbers(split_call(text, "target", "incidence(100)")[1], 1, text, "incidence(100) of seal")
        return incidence(checks.positive(t, "The time in incidence(t)"), cause)
    plain = as_target(text, ())
    if not isinstance(plain, Feature):
        raise DataError(
            BAD_TARGET(f"In {quoted(text)}, put the cause inside, in backticks, as in log(`B10 {word} {cause}`).")
        )
    return replace(plain, name=f"{plain.name} {word} {cause}", cause=cause, without=without)


def as_targets(targets: Any, parameters: tuple[str, ...]) -> list[Target]:
    """One target or many, each with a name of its own. A dict names them."""
    if isinstance(targets, Mapping):
        parsed = {str(name): as_target(target, parameters) for name, target in targets.items()}
        return [replace(t, name=name) if t.is_custom else replace(t, alias=name) for name, t in parsed.items()]
    named: dict[str, Target] = {}
    for target in (as_target(t, parameters) for t in one_or_many(targets)):
        if named.get(target.heading, target) != target:
            numbered = f"{target.heading}_{len(named) + 1}"
            target = replace(target, name=numbered) if target.is_custom else replace(target, alias=numbered)
        named[target.heading] = target
    return list(named.values())


def one_or_many(values: Any) -> list[Any]:
    return [values] if isinstance(values, str) or not np.iterable(values) else list(values)
