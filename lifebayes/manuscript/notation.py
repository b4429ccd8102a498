"""How a journal names targets, methods, losses, schemes and priors."""

import re
from collections.abc import Mapping

from ..documents.cells import signed
from ..documents.document import Code, Raised, Symbol, Text, joined
from ..fits.methods import METHODS
from ..likelihoods.designs.base import Procedure
from ..likelihoods.families.expression_reader import GREEK
from ..models.losses.loss import Loss
from ..models.priors.distributions import Flat, LogFlat, Prior
from ..models.specification.joint_priors.whole import WholePrior

WALD = "A Wald interval is made on the log scale for a positive target, and on the log-log scale for a reliability."
NORMAL = "A normal interval is the estimate plus or minus z standard errors."
INTERVALS = {
    "normal": "Normal",
    "wald": "Wald",
    "profile": "Profile",
    "bootstrap": "Bootstrap",
    "bootstrap_t": "Bootstrap-t",
    "hpd": "HPD",
    "equal_tailed": "Equal-tailed",
}
_LETTERS = {**GREEK, "lam": "λ"}
_METHODS = {
    "bias_corrected": "Bias-corrected MLE",
    "lindley": "Lindley",
    "lindley_mode": "Lindley (mode)",
    "tierney_kadane": "Tierney\u2013Kadane",
    "importance": "Importance",
}
_D, _X, _MINUS, _SQUARED = Symbol("d"), Symbol("x"), " \u2212 ", Raised("2")
_ERROR: Text = ("(", _D, _MINUS, _X, ")")
_A, _B, _P, _RATIO = Symbol("a"), Symbol("b"), Symbol("p"), ("(", _D, "/", _X, ")")
_LINEX: Text = ("exp{", _A, _ERROR, "}", _MINUS, _A, _ERROR, _MINUS, "1")
_SQUAREX: Text = (_LINEX, " + ", _B, _ERROR, _SQUARED)
# Each loss's name, the letters of its arguments, and its formula.
_LOSSES: dict[str, tuple[str, str, Text]] = {
    "squared": ("Squared", "", (_ERROR, _SQUARED)),
    "absolute": ("Absolute", "", ("|", _D, _MINUS, _X, "|")),
    "linex": ("LINEX", "a", _LINEX),
    "squarex": ("SQUAREX", "a, b", _SQUAREX),
    "squarex_weighted": ("Weighted SQUAREX", "a, b", _SQUAREX),
    "entropy": ("Entropy", "b", (_RATIO, Raised(_B), _MINUS, _B, " log", _RATIO, _MINUS, "1")),
    "precautionary": ("Precautionary", "", (_ERROR, _SQUARED, "/", _D)),
    "weighted": ("Weighted", "w", (_ERROR, _SQUARED, "/", _X, Raised(Symbol("w")))),
    "k": ("K-loss", "", (_D, "/", _X, " + ", _X, "/", _D, _MINUS, "2")),
    "squared_log": ("Squared log", "", ("(log ", _D, _MINUS, "log ", _X, ")", _SQUARED)),
    "quantile": ("Quantile", "p", ("max{", _P, "(", _X, _MINUS, _D, "), (1", _MINUS, _P, ")", _ERROR, "}")),
}


def target(name: str) -> Text:
    if found := re.fullmatch(r"(reliability|hazard|quantile)\(([^()]*)\)(.*)", name):
        kind, argument, rest = found.groups()
        if kind == "quantile":
            return Symbol("t", argument), rest
        return Symbol("R" if kind == "reliability" else "h"), f"({argument}){rest}"
    if found := re.fullmatch(r"mean_residual(\([^()]*\).*)", name):
        return f"MRL{found[1]}"
    return "Mean life" if name == "mean" else symbol(name)


def symbol(name: str) -> Text:
    found = re.fullmatch(r"([^\W\d_]+)_?([0-9]*)", name)
    if found and len(letter := _LETTERS.get(found[1], found[1])) == 1:
        return Symbol(letter, found[2])
    return name


def values(given: Mapping[str, float]) -> Text:
    return joined(", ", [(target(name), signed(f" = {value:.6g}")) for name, value in given.items()])


def method(name: str, variant: str = "") -> str:
    title = METHODS[name].title
    label = _METHODS.get(name) or (name.upper() if len(name) <= 4 else title[0].upper() + title[1:])
    return f"{label}, {variant}" if variant else label


def loss(given: Loss) -> Text:
    kind, _, arguments = str(given).partition(":")
    if kind not in _LOSSES:
        return Code(str(given))
    return _LOSSES[kind][0] + (signed(f"({arguments.replace(',', ', ')})") if arguments else "")


def loss_formula(given: Loss) -> Text:
    if (kind := str(given).partition(":")[0]) not in _LOSSES:
        return Code(str(given))
    name, letters, formula = _LOSSES[kind]
    arguments = ("(", joined(", ", list(map(Symbol, letters.split(", ")))), ")") if letters else ""
    return name, arguments, ": ", formula


def with_symbols(text: str) -> Text:
    """Such as n = 30, with the n in italics."""
    pieces = re.split(r"\b([a-zA-Z])(?= = )", text)
    return tuple(Symbol(piece) if index % 2 else piece for index, piece in enumerate(pieces))


def removals(scheme: str) -> Text:
    return Symbol("R"), f" = ({scheme.replace(',', ', ')})"


def design(given: Procedure) -> Text:
    text = re.sub(
        r"(?:removed|planned) ([0-9*]+(?:,[0-9*]+)*)", lambda r: f"R = ({r[1].replace(',', ', ')})", repr(given)
    )
    return with_symbols(text[0].upper() + text[1:])


def prior(name: str, stated: Prior | None) -> Text:
    if isinstance(stated, WholePrior):
        return f"the joint prior of {name}: {stated}"
    if isinstance(stated, Flat):
        return target(name), " has an improper flat density"
    if isinstance(stated, LogFlat):
        return target(name), " has the improper density 1/", target(name)
    if stated is None:
        return target(name), " has the default prior of lifebayes, which is set for each sample"
    return target(name), " \u223c ", signed(repr(stated).replace("=", " = "))
