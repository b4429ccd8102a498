"""Set each method beside NUTS and quadrature, and say which can be trusted."""

import math
from typing import TYPE_CHECKING, Any

from ..analytic.proportional import is_proportional
from ..fits import dispatch
from ..fits.engines import CLASSICAL, METHODS, RANDOM, method_name
from ..likelihoods import checks
from ..likelihoods.errors import DataError
from ..models.losses import Loss, as_loss
from ..models.priors import Gamma, LogFlat
from ..models.targets import Target, one_or_many
from ..output.text import Reason, data_frame, or_reason

if TYPE_CHECKING:
    import pandas as pd

    from ..model import Model

AGREES, CLOSE = 0.05, 0.2  # posterior standard deviations
LEGEND = (
    f"Gaps are in posterior SDs: gap_sd to NUTS, gap_quadrature to quadrature. A method agrees within {AGREES} SD "
    f"(or 4 Monte Carlo errors) of the reference, and is close within {CLOSE}. The MLE ignores the prior, "
    "so it may differ without being wrong."
)


def applicable_methods(model: "Model") -> list[str]:
    """All methods, less those meant for other kinds of model."""
    posterior = model._survey.posterior
    suits = {
        "amle": model.family._location_scale and posterior.dimension == 2 and model.sample.removed is not None,
        "closed_form": is_proportional(posterior) and isinstance(posterior.priors[0], Gamma | LogFlat),
    }
    return [method for method in METHODS if suits.get(method, True)]


def crosscheck(
    model: "Model", targets: Any, losses: Any, methods: Any, nuts: Any, options: dict[str, Any]
) -> "pd.DataFrame":
    targets, losses = model._targets(targets), [as_loss(loss) for loss in one_or_many(losses)]
    shown = (
        applicable_methods(model) if methods is None else list(dict.fromkeys(map(method_name, one_or_many(methods))))
    )
    if nuts and (getattr(nuts, "method", None) != "nuts" or nuts.model is not model or options):
        raise DataError("nuts= must be a NUTS fit of this same model, and comes without other options.")
    seed = nuts.seed if nuts else checks.seed_or_fresh(options.get("seed"))
    if nuts is False:
        nuts, shown = Reason("NUTS was not run."), [method for method in shown if method != "nuts"]
    fits = {"nuts": nuts or or_reason(model.fit, "nuts", **{**options, "seed": seed})}
    for method in dict.fromkeys([*shown, "quadrature"]):
        if method not in fits:
            fits[method] = or_reason(dispatch.fit, model, method, {"seed": seed}, announce=False)
    return data_frame([row for target in targets for loss in losses for row in _rows(fits, shown, target, loss)])


def ask(fit: Any, question: str, *arguments: Any) -> Any:
    return fit if isinstance(fit, Reason) else or_reason(getattr(fit, question), *arguments)


def _known(*values: Any) -> bool:
    return not any(isinstance(value, Reason) for value in values)


def yardstick(fits: list[Any], target: Target) -> float:
    """The SD, or a normal's with the same quartiles where a heavy tail makes the SD no fair yardstick."""
    for fit in fits:
        if _known(quartiles := ask(fit, "interval", target, 0.5, "equal_tailed")):
            robust, sd = (quartiles[1] - quartiles[0]) / 1.349, ask(fit, "sd", target)
            return sd if _known(sd) and not sd > 2 * robust > 0 else robust
    return math.nan


def _rows(fits: dict[str, Any], shown: list[str], target: Target, loss: Loss) -> list[dict[str, Any]]:
    estimates = {method: ask(fit, "estimate", target, loss) for method, fit in fits.items()}
    errors = {method: ask(fit, "mcse", target, loss) if method in RANDOM else 0.0 for method, fit in fits.items()}
    sd = yardstick([fits["quadrature"], fits["nuts"]], target)

    def gap(method: str, other: str) -> float:
        if not _known(estimates[method], estimates[other]):
            return math.nan
        return (estimates[method] - estimates[other]) / sd if sd else 0.0

    def agree(method: str, other: str) -> bool:
        noise = 4 * math.hypot(errors[method], errors[other])
        return abs(gap(method, other)) <= AGREES or abs(estimates[method] - estimates[other]) <= noise

    def verdict(method: str) -> str:
        references = [other for other in ("quadrature", "nuts") if other != method and _known(estimates[other])]
        if not _known(estimates[method]):
            return "no answer"
        if not references:
            return "unchecked"
        if _known(estimates["nuts"], estimates["quadrature"]) and not agree("nuts", "quadrature"):
            return "unsure: NUTS and quadrature disagree"
        if agree(method, references[0]):
            return "agrees"
        return (
            "close"
            if abs(gap(method, references[0])) <= CLOSE
            else "differs"
            if method in CLASSICAL
            else "do not trust"
        )

    return [
        {
            "target": target.name,
            "loss": str(loss),
            "method": method,
            "estimate": estimates[method],
            "nuts": estimates["nuts"],
            "mcse": errors["nuts"],
            "gap_sd": gap(method, "nuts"),
            "gap_quadrature": gap(method, "quadrature"),
            "verdict": verdict(method),
        }
        for method in shown
    ]


def conclusion(table: "pd.DataFrame") -> list[str]:
    """The verdicts on the Bayesian methods, in a sentence each."""
    groups: dict[str, list[str]] = {}
    for method, verdicts in table[~table["method"].isin(CLASSICAL)].groupby("method", sort=False)["verdict"]:
        found = set(verdicts)
        label = (
            "Do not trust here" if "do not trust" in found
            else "Not confirmed" if found - {"agrees", "close", "no answer"}
            else "No answer" if found == {"no answer"}
            else "Roughly right" if "close" in found
            else "Can be trusted where they answer" if "no answer" in found
            else "Can be trusted here"
        )  # fmt: skip
        groups.setdefault(label, []).append(str(method))
    return [f"{label}: {', '.join(methods)}." for label, methods in sorted(groups.items())]
