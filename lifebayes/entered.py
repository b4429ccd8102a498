"""Lists and assignments as users enter them, after a flag or in a field of the page."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from .likelihoods import checks
from .likelihoods.codes import BAD_SYNTAX, CONFLICTING_INPUT
from .likelihoods.errors import DataError, quoted
from .likelihoods.families import naming
from .likelihoods.families.distribution import Distribution
from .likelihoods.families.naming import split_at_commas
from .likelihoods.names import bare
from .likelihoods.notices import Option
from .likelihoods.observations import Observations
from .models.priors.prior_text import parse_paper_prior
from .models.specification.imposing import whole_prior
from .models.spelling import NUMBER, number

# NAME=PRIOR, where the name may itself hold an equals sign: life[method=Old], or B10 at celsius=40.
_PLAIN = re.compile(r"\s*([\w.]+(?:\([^()=]*\))?|[^=~]+\.[^\W\d]\w*)\s*[=~](.*)", re.DOTALL)
_COEFFICIENT = re.compile(r"\s*([^=~\[]+\[.*\])\s*[=~](.*)", re.DOTALL)
_AT_A_CONDITION = re.compile(r"\s*([\w.]+(?:\([^()=]*\))? at [^=]+=(?:[^=,]+,[^=]+=)*[^=,~]+?)\s*[=~](.*)", re.DOTALL)
_ASSIGNED = re.compile(r"(?:(?! at )[^=\[])+=")


def assignments(texts: Iterable[str] | None, flag: str) -> dict[str, float]:
    """Values written as c=2, repeated or separated by commas."""
    values = {}
    for text in (part for given in texts or () for part in _each_assignment(given)):
        name, equals, value = (part.strip() for part in text.rpartition("="))
        if not equals or name in values:
            raise DataError(BAD_SYNTAX(f"{flag} takes NAME=VALUE, once for each name, not {quoted(text)}."))
        values[name] = number(value, text)
    return values


def _each_assignment(text: str) -> list[str]:
    """A comma separates only once a value has been given, so a name may hold one."""
    first, *rest = re.split(r",(?![^\[]*\])", text)
    items = [first]
    for part in rest:
        if "=" in items[-1]:
            items.append(part)
        else:
            items[-1] += f",{part}"
    return items


def priors(texts: Iterable[str] | None) -> Any:
    """Each is NAME=PRIOR, or a paper's prior. A prior on all the parameters at once stands alone."""
    stated: dict[str, Any] = {}
    texts = list(texts or ())
    for text in texts:
        if whole := whole_prior(text):
            if len(texts) > 1:
                raise whole.misplaced()
            return text
        match = _COEFFICIENT.fullmatch(text) or _AT_A_CONDITION.fullmatch(text) or _PLAIN.fullmatch(text)
        for name, prior in ({match[1]: match[2]} if match else parse_paper_prior(text)).items():
            if name in stated:
                raise DataError(CONFLICTING_INPUT(Option("prior"), f" is given twice for {name}. Keep one."))
            stated[name] = prior
    return stated


def comma_separated(texts: Iterable[str] | None, names: Iterable[str] = ()) -> list[str]:
    """Items separated by commas, but not by one inside these names, nor before a bare number as in squarex:5,2."""
    items: list[str] = []
    joints = [joint for name in names for joint in pairwise(name.split(","))]
    for text in texts or ():
        first, *rest = split_at_commas(text)
        items.append(first)
        for part in rest:
            assigns = "=" in part and "[" not in part.partition("=")[0]
            continues_a_condition = " at " in items[-1] and assigns and " at " not in part
            # In a=1, b=2 outlasts a=2, b=3, each piece but the first starts with a name and a value.
            continues_a_pair = _ASSIGNED.match(items[-1]) and _ASSIGNED.match(part)
            continues_a_pair = continues_a_pair if f"{items[-1]},{part}".count(" outlasts ") < 2 else None
            ending, opening = bare(items[-1]), bare(part)
            in_a_name = [b for a, b in joints if ending.endswith(bare(a)) and opening.startswith(bare(b))]
            if in_a_name and not in_a_name[0].startswith(" "):
                items[-1] += f",{part}"
            elif in_a_name or continues_a_condition or continues_a_pair:
                items[-1] += f", {part}"
            elif not part or re.fullmatch(NUMBER, part):
                items[-1] += f",{part}"
            else:
                items.append(part)
    return [item.strip() for item in items]


def names_in(sample: Observations) -> list[str]:
    """The causes, covariates and levels that a target may name."""
    columns = sample.conditions.columns if sample.conditions else {}
    levels = (level for values in columns.values() if values.dtype == object for level in set(values.flat))
    return [*sample.causes, *columns, *levels]


def units_by_time(text: str, flag: str) -> dict[float, int]:
    found: dict[float, int] = {}
    for piece in text.split(","):
        time, equals, units = piece.partition("=")
        if not equals:
            raise DataError(BAD_SYNTAX(f"{flag} takes times with their units, as in 0=1200,3=800; not {quoted(text)}."))
        when = number(time, text)
        found[when] = found.get(when, 0) + checks.whole(number(units, text), f"A number of units in {flag}")
    return found


def family_for(text: str, sample: Observations) -> Distribution:
    """With --cause, a family that has no causes of its own serves each of the sample's."""
    family = naming.named(text, sample.causes)
    return family if family.causes or len(sample.causes) < 2 else naming.named(f"competing({text})", sample.causes)
