"""Whether a plain family fits poorly beside other models, and which of them to try."""

import math

from ..fits.checks.prior_free import once_for_any_prior
from ..fits.checks.rivals import maximum_of
from ..fits.model.problem import Problem
from ..likelihoods.errors import DataError, EstimateError, harmless
from ..likelihoods.families.naming import named
from ..likelihoods.notices import Notice, warning
from ..likelihoods.sequences.histories import is_repair_log
from .cause_shares import ConstantShares
from .repair_doubts import RIVAL_RATES, repair_doubts

POOR_FIT = warning("poor_fit", "Another family fits the data clearly better.")
_CLEARLY = 8.0  # in BIC: more than the usual 6, since the best of several rivals is taken
_ALIKE = 2.0  # in BIC: the data do not choose between two such rivals
_LEAST_FAILURES, _MOST_ROWS = 8, 20_000
_PLAIN = ("weibull", "lognormal", "loglogistic")


@once_for_any_prior
def better_models(problem: Problem) -> list[Notice]:
    """A warning, if a rival is clearly better."""
    return [*_advice(problem), *repair_doubts(problem)]


def _advice(problem: Problem) -> list[Notice]:
    sample = problem.sample
    if sample.sequence and not is_repair_log(sample):  # records are too few to choose a family
        return []
    if problem.family.components or problem.rule or sample.failures < _LEAST_FAILURES or len(sample.count) > _MOST_ROWS:
        return []
    own, rivals = _bic(problem), _rivals(problem)
    gains = {text: own - _bic_of_rival(problem, text) for text in rivals}
    ranked = sorted((text for text in rivals if _CLEARLY < gains[text] < math.inf), key=lambda text: -gains[text])
    if not ranked:
        return []
    best, *others = (text for text in ranked if gains[text] > gains[ranked[0]] - _ALIKE)
    held = [name for name in problem.family.names if name in problem.lifetimes.fixed]
    subject = f"{problem.family.name} with {' and '.join(held)} fixed" if held else problem.family.name
    message = (
        f"{subject} fits these data poorly, so do not rely on its answers. Try the family '{best}', "
        f"{rivals[best]}: its BIC is {gains[best]:.0f} lower."
    )
    if others:
        message += f" These fit about as well: {', '.join(repr(text) for text in others)}."
    return [POOR_FIT(harmless(message))]


def _rivals(problem: Problem) -> dict[str, str]:
    """Each one's text, and what it says of the units."""
    family, sample = problem.family, problem.sample
    if is_repair_log(sample):
        return RIVAL_RATES
    base = family.name if family.built_in and family.name in _PLAIN else "weibull"
    # Without the gamma, its slow start would pass for a threshold.
    rivals = dict.fromkeys((*_PLAIN, "gamma"), "which has another shape")
    if family.name in rivals:
        rivals[family.name] = "with nothing fixed"
    rivals[f"shifted({base})"] = "in which nothing fails before a threshold"
    if sample.failures < sample.units:
        rivals[f"limited({base})"] = "in which only a fraction of the units can fail"
    rivals[f"mixture({base}, {base})"] = "in which the units are of two kinds"
    if len(sample.causes) > 1:
        rivals[f"competing({base})"] = "in which each cause has its own distribution"
    elif not sample.causes:
        rivals["competing(weibull, weibull)"] = "in which each unit is open to two causes of failure"
    return rivals


def _bic_of_rival(problem: Problem, text: str) -> float:
    try:
        return _bic(Problem.checked(problem.sample, named(text, problem.sample.causes), None, None))
    except DataError:
        return math.inf


def _bic(problem: Problem) -> float:
    """For the failure times alone, and counting failures, which carry the information. Infinite without an MLE."""
    try:
        maximum = maximum_of(problem)
    except EstimateError:
        return math.inf
    loglik, size = maximum.loglik, maximum.size
    if shares := ConstantShares.of(problem.sample, [problem.family]):  # which a plain family would be given
        loglik, size = loglik - shares.loglik, size - shares.parameters
    return size * math.log(problem.sample.failures) - 2 * loglik
