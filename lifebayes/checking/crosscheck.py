"""Set each method beside NUTS and quadrature, and say which can be trusted."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from ..analytic.codes import NO_BATCHES
from ..analytic.methods.draws import Draws
from ..analytic.methods.importance import has_collapsed
from ..analytic.methods.tempering import is_sticky
from ..fits import methods
from ..fits.model.problem import Problem
from ..fits.model.surveys import has_a_grid
from ..fits.results.result import Result
from ..likelihoods import checks
from ..likelihoods.notices import Notice, note, refusal
from ..models.batch_posterior import MANY_BATCHES
from ..models.losses.loss import Loss
from ..models.losses.loss_text import Losses, as_losses
from ..models.targets.target import Target, Targets, one_or_many
from ..progress import working
from ..tables import Reason, data_frame, or_reason
from .verdicts import AGREES, CLOSE, MISSED_PEAK, Finding, reference_for, sentences, verdict

if TYPE_CHECKING:
    import pandas as pd

NOT_RUN = refusal("not_run", "The method was left out on request.")
METHODS_LEFT_OUT = note(
    "methods_left_out", "The cross-check leaves out these methods, which cannot take the model's batch effects."
)
REFERENCE_METHOD = note("reference_method", "The method that the cross-check set the others against.")
_LEFT_OUT = {NO_BATCHES: "Cannot take random batch effects", MANY_BATCHES: "Cannot take so many batches"}
_REFERENCES = ["quadrature", "smc", "nuts", "importance"]  # in order of preference
LEGEND = (
    f"Gaps are in posterior SDs: gap_sd to NUTS, gap_quadrature to quadrature. A method agrees within {AGREES} SD "
    f"of the reference, or within 4 Monte Carlo errors if those come to no more than {CLOSE} SD; it is close within "
    f"{CLOSE} SD. With a larger error, a sampler that has not converged or a missed peak, the verdict is unsure. "
    "The MLE ignores the prior, so it may differ without being wrong."
)


def same_model(fitted: Problem, checked: Problem) -> bool:
    """Whether a fit of the one can answer for the other: a whole regression can at any of its conditions."""
    return fitted.surveys is checked.surveys and fitted.condition in (None, checked.condition)


def crosscheck(
    problem: Problem,
    targets: Targets | None,
    losses: Losses,
    wanted: str | Sequence[str] | None,
    nuts: Result[Any] | Literal[False] | None,
    options: dict[str, Any],
    made: Mapping[str, Any] | None = None,
) -> "pd.DataFrame":
    """`made` holds fits, or the reasons for none, that need not be made again."""
    shown = [name for name, entry in methods.METHODS.items() if entry.suits(problem.surveys)]
    if wanted is not None:
        shown = list(dict.fromkeys(methods.named(name).name for name in one_or_many(wanted)))
    asked = [problem.target(target) for target in problem.targets(targets)]
    for target in asked if problem.rule else ():  # one that lacks its condition is refused before anything is run
        problem.surveys[problem.surveys.holding(target)].posterior.quantity(target)
    cells = list(itertools.product(asked, as_losses(losses)))
    seed = nuts.seed if nuts else checks.seed_or_fresh(options.get("seed"))
    fits = dict(made or {})
    if "e_bayes" in shown and "e_bayes" not in fits:
        options = dict(options)
        fits["e_bayes"] = or_reason(methods.fit, problem, "e_bayes", {"hyper": options.pop("hyper", None)})
    if nuts is False:
        fits["nuts"], shown = Reason(NOT_RUN("NUTS was not run.")), [method for method in shown if method != "nuts"]
    else:
        fits["nuts"] = nuts or or_reason(methods.fit, problem, "nuts", {**options, "seed": seed})
    return _checked(problem, fits, shown, cells, seed)


@working("Cross-checking")
def _checked(
    problem: Problem, fits: dict[str, Any], shown: list[str], cells: list[tuple[Target, Loss]], seed: int | None
) -> "pd.DataFrame":
    # Chains cannot weigh separate peaks. Importance sampling can, so there it is a reference too.
    several_peaks = not problem.survey.failure[0] and problem.survey.shares.several
    # So it is where a model is too large for quadrature, and NUTS would have nothing to be checked against.
    beyond_quadrature = not has_a_grid(problem.survey)
    references = _REFERENCES if several_peaks or beyond_quadrature else _REFERENCES[:-1]
    references = [name for name in references if methods.METHODS[name].suits(problem.surveys)]
    for method in dict.fromkeys([*shown, *references]):
        if method not in fits:
            fits[method] = or_reason(methods.fit, problem, method, {"seed": seed}, announce=False)
    table = data_frame([row for target, loss in cells for row in _rows(fits, shown, references, target, loss)])
    return table if problem.rule or beyond_quadrature else table.drop(columns="reference", errors="ignore")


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


def _result(method: str, fit: Any, target: Target, loss: Loss) -> Finding | None:
    """A method's estimate and what weakens it; None where it has none."""
    if not _known(estimate := ask(fit, "estimate", target, loss)):
        return None
    if not methods.named(method).aims_at_the_posterior:
        return Finding(estimate, classical=True)
    engine, quantity = fit.route(target)
    fault = MISSED_PEAK if engine.misses_a_peak else ""
    if not isinstance(engine, Draws):
        return Finding(estimate, fault=fault)
    if not _known(error := ask(fit, "mcse", target, loss)) or math.isnan(error):
        error = math.inf
    if any(map(engine.has_heavy_tail, engine.tilts(quantity, loss))):
        fault = fault or f"a few draws of {method} decide this mean"
    return Finding(estimate, error, fault or sampling_fault(method, engine.diagnostics))


def sampling_fault(method: str, diagnostics: dict[str, float]) -> str:
    """What makes a sampler's own Monte Carlo error unfit to judge by. The limits are those of its warnings."""
    if method == "importance":
        return "the importance weights have collapsed" if has_collapsed(diagnostics) else ""
    if method == "smc":
        return "the particles of smc hardly move" if is_sticky(diagnostics) else ""
    if diagnostics["divergences"]:
        return "NUTS has divergences"
    if diagnostics["r_hat"] > 1.01 or not min(diagnostics["ess_bulk"], diagnostics["ess_tail"]) >= 400:
        return "NUTS has not converged"
    return ""


def _rows(
    fits: dict[str, Any], shown: list[str], references: list[str], target: Target, loss: Loss
) -> list[dict[str, Any]]:
    estimates = {method: ask(fit, "estimate", target, loss) for method, fit in fits.items()}
    results = {method: found for method, fit in fits.items() if (found := _result(method, fit, target, loss))}
    sound_first = sorted((name for name in references if name in results), key=lambda name: bool(results[name].fault))
    sd = yardstick([fits[name] for name in dict.fromkeys([*sound_first, *references])], target)

    def gap(method: str, other: str) -> float:
        if not _known(estimates[method], estimates[other]):
            return math.nan
        return (estimates[method] - estimates[other]) / sd if sd else 0.0

    error = ask(fits["nuts"], "mcse", target, loss)
    return [
        {
            "target": target.heading,
            "loss": str(loss),
            "method": method,
            "estimate": estimates[method],
            "nuts": estimates["nuts"],
            "mcse": error,
            "gap_sd": gap(method, "nuts"),
            "gap_quadrature": gap(method, "quadrature"),
            "reference": reference_for(method, results, references) if method in results else "",
            "verdict": verdict(method, results, references, sd),
        }
        for method in shown
    ]


def conclusion(table: "pd.DataFrame") -> list[Notice]:
    """The verdicts on the Bayesian methods, in a sentence each."""
    bayesian = [name for name, entry in methods.METHODS.items() if entry.aims_at_the_posterior]
    left_out = {
        words: table["method"][[code.marks(cell) for cell in table["estimate"]]].unique()
        for code, words in _LEFT_OUT.items()
    }
    judged = set(bayesian).difference(*left_out.values())
    groups = table[table["method"].isin(judged)].groupby("method", sort=False)["verdict"]
    found = sentences({str(method): set(verdicts) for method, verdicts in groups})
    found += [METHODS_LEFT_OUT(f"{words}: {', '.join(names)}.") for words, names in left_out.items() if len(names)]
    if "reference" in table and (used := set(table["reference"]) - {""}):
        found.append(REFERENCE_METHOD(f"The reference is {', or else '.join(sorted(used, key=_REFERENCES.index))}."))
    return found
