"""Priors written as text, and the five papers' priors by name."""

import inspect
import re
from collections.abc import Callable
from typing import Any

from ...likelihoods import checks
from ...likelihoods.codes import BAD_SYNTAX, BAD_VALUE, MISSING_INPUT
from ...likelihoods.errors import DataError, quoted, unknown
from ..codes import BAD_PRIOR
from ..spelling import NAME, NUMBER, number, split_call
from .distributions import Beta, Between, Flat, Gamma, LogFlat, LogNormal, Multiple, Normal, Prior, Uniform

KINDS: dict[str, Any] = {
    kind.__name__.lower(): kind for kind in (Gamma, Beta, LogNormal, Normal, Uniform, LogFlat, Flat, Between)
}


def _kim2006(alpha: float, beta: float) -> dict[str, Prior]:
    return {"k": Gamma(alpha, beta)}


def _kim2007(alpha: float, beta: float, gamma: float, delta: float) -> dict[str, Prior]:
    beta, gamma = checks.positive(beta, "beta"), checks.positive(gamma, "gamma")
    return {"c": Gamma(delta, 1 / beta), "k": Gamma(checks.finite(alpha, "alpha") + 1, Multiple("c", 1 / gamma))}


def _sultan(a: float, b: float) -> dict[str, Prior]:
    return {"alpha": LogFlat(), "lam": Gamma(b, a)}


def _soliman2013(alpha: float, beta: float, gamma: float | None = None, lam: float | None = None) -> dict[str, Prior]:
    if (gamma is None) != (lam is None):
        raise DataError(
            MISSING_INPUT("The prior on p needs both gamma and lam. Give both, or neither for fixed removals.")
        )
    if gamma is None or lam is None:
        return {"theta": Gamma(alpha, beta)}
    return {"theta": Gamma(alpha, beta), "p": Beta(gamma, lam)}


def _jang2014(alpha: float, beta: float) -> dict[str, Prior]:
    return {"c": Gamma(1, beta), "k": Gamma(alpha, Multiple("c"))}


PAPERS: dict[str, Callable[..., dict[str, Prior]]] = {
    "kim2006": _kim2006,
    "sultan": _sultan,
    "kim2007": _kim2007,
    "soliman2013": _soliman2013,
    "jang2014": _jang2014,
}


def paper_prior(paper: str, **hyper: float) -> dict[str, Prior]:
    """A paper's prior, in that paper's own hyper-parameters.

    | `paper` | Family | Prior, with each Gamma's shape and rate |
    |---|---|---|
    | "kim2006" | `burr12`, `c` fixed | `k ~ Gamma(alpha, beta)` |
    | "sultan" | `inverse_weibull` | `1/alpha`, and `lam ~ Gamma(b, a)` |
    | "kim2007" | `burr12` | `c ~ Gamma(delta, 1/beta)` and `k ~ Gamma(alpha + 1, c/gamma)` |
    | "soliman2013" | `burr10` | `theta ~ Gamma(alpha, beta)`; for binomial removals, `p ~ Beta(gamma, lam)` |
    | "jang2014" | `burr12` | `c ~ Gamma(1, beta)` and `k ~ Gamma(alpha, c)` |

    Parameters
    ----------
    paper
        One of those above.
    **hyper
        Its hyper-parameters, by name.

    Returns
    -------
    dict of Prior
        For the `prior` of a `Model`.

    Examples
    --------
    >>> lb.paper_prior("sultan", a=1.5, b=0.75)
    {'alpha': LogFlat(), 'lam': Gamma(shape=0.75, rate=1.5)}
    """
    if paper not in PAPERS:
        raise unknown("paper", paper, PAPERS)
    return _call(PAPERS[paper], paper, [], hyper)


def parse_paper_prior(text: str) -> dict[str, Prior]:
    """Read `sultan(a=1.5, b=0.75)`."""
    return _parse(
        text, "paper's prior", PAPERS, "sultan(a=1.5, b=0.75) or jeffreys, or name the parameter: k=gamma(2, 1)"
    )


def parse_prior(text: str) -> Prior | Between:
    """Read `gamma(2, 0.2*c)`, `Gamma(shape=2, rate=1)` or `logflat`."""
    return _parse(text, "prior", KINDS, "gamma(2, 1), gamma(shape=2, rate=0.2*c) or logflat")


def _parse(text: str, kind: str, choices: dict[str, Any], example: str) -> Any:
    name, arguments = split_call(text, kind, example)
    if choices is PAPERS and name.lower() in KINDS:
        raise DataError(BAD_PRIOR(f"{quoted(text)} is a prior on one parameter. Give it under that parameter's name."))
    if choices is KINDS and name.lower() == "jeffreys":
        raise DataError(BAD_PRIOR("Jeffreys's prior is on all the parameters at once. Give it alone, with no name."))
    if name.lower() not in choices:
        raise unknown(kind, name, (*choices, "jeffreys") if choices is PAPERS else choices)
    plain: list[float | Multiple] = []
    named: dict[str, float | Multiple] = {}
    for argument in arguments:
        key, _, value = (part.strip() for part in argument.rpartition("="))
        if key in named or (named and not key):
            raise DataError(BAD_SYNTAX(f"In {quoted(text)}, give each argument once, and the unnamed ones first."))
        if key:
            named[key] = _hyper(value, text)
        else:
            plain.append(_hyper(value, text))
    return _call(choices[name.lower()], name, plain, named)


def _hyper(text: str, context: str) -> float | Multiple:
    match = re.fullmatch(rf"(?:({NUMBER})\s*\*\s*)?({NAME})(?:\s*([*/])\s*({NUMBER}))?", text)
    if not match or match[2].lower() in ("inf", "nan"):
        return number(text, context)
    before, after = number(match[1] or "1", context), number(match[4] or "1", context)
    if not after:
        raise DataError(BAD_VALUE(f"In {quoted(context)}, a parameter is multiplied or divided by zero."))
    return Multiple(match[2], before / after if match[3] == "/" else before * after)


def _call(maker: Callable[..., Any], name: str, plain: list[Any], named: dict[str, Any]) -> Any:
    signature = inspect.signature(maker)
    try:
        signature.bind(*plain, **named)
    except TypeError as error:
        raise DataError(BAD_SYNTAX(f"{name} takes ({', '.join(signature.parameters)}): {error}.")) from None
    return maker(*plain, **named)
