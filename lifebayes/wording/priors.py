"""A prior as a sentence, with the range that holds 95% of it."""

import numpy as np
from scipy import special

from ..fits.model.earlier import EarlierFit
from ..fits.model.problem import Problem
from ..likelihoods.errors import DataError
from ..likelihoods.logmath import quietly
from ..likelihoods.sequences.histories import is_repair_log
from ..models.posterior import draw_from_prior
from ..models.priors import first_default
from ..models.priors.defaults import AtTestEnd, Centred
from ..models.priors.distributions import Beta, Flat, Gamma, LogNormal, Normal, Prior, Uniform
from ..models.priors.marginal import EarlierMarginal
from ..models.specification.joint_priors.jeffreys import Jeffreys
from ..models.specification.joint_priors.two_quantiles import TwoQuantiles
from ..models.specification.joint_priors.whole import WholePrior
from ..models.targets.target import Target
from .conditions import INTERCEPT, unit
from .rounding import rounded, share_as_percent
from .target_words import spoken
from .units import with_unit

_TAILS = np.array([0.025, 0.975])
_DRAWS = 40_000  # for a range with no formula, which is then given to two digits


def prior_sentences(problem: Problem) -> list[str]:
    targets = {slot.name: slot.target for slot in problem.specification.slots}
    sentences = []
    for name, prior in problem.priors.items():
        if isinstance(prior, WholePrior):
            sentences.append(_of_all(name, prior))
            if isinstance(prior, EarlierFit):
                sentences += [f"before that, {sentence}" for sentence in prior_sentences(prior.problem)]
            continue
        target = targets.get(name) or problem.targets([name])[0]
        if name not in problem.defaults:
            origin = f", as stated by {problem.typed_priors.get(name, prior)}"
        else:
            origin = f", from {prior} ({first_default.NAME})" if problem.first_default else " (default)"
        sentences.append(_belief(problem, target, prior) + origin)
    for joint in problem.specification.joints:
        if isinstance(joint, TwoQuantiles):
            sentences.append(_of_a_pair(joint))
    return sentences


def _of_all(names: str, prior: WholePrior) -> str:
    if isinstance(prior, EarlierFit):
        return f"{names}: {prior}"
    if isinstance(prior, Jeffreys):
        assumed = "; the data state no design, so that one was assumed" if prior.is_assumed else ""
        return f"{names}: Jeffreys's prior, from the expected information of this test ({prior.designs}){assumed}"
    return f"{names}: {prior}, up to a constant; it is flat in any parameter that it does not name"


def _of_a_pair(joint: TwoQuantiles) -> str:
    words = "the two quantiles are independent, except that pairs which the family cannot have are left out"
    if joint.proper and (lost := 1 - joint.chance_in_order) >= 0.005:
        return f"{words} ({share_as_percent(lost)} of them, so the ranges above are a little off)"
    return words


@quietly
def _belief(problem: Problem, target: Target, prior: Prior) -> str:
    name, measure = spoken(target).name, unit(problem, target)
    if isinstance(prior, Centred):
        where = "for one SD of its term" if prior.is_coefficient else "at the failures' mean condition"
        return f"{_belief(problem, target, prior.inner)}, {where}"
    if isinstance(prior, Flat):
        return f"{name} is as likely to have any value as any other, so it has no 95% range"
    if not prior.proper:
        return f"{name} is as likely in any decade as in any other, so it has no 95% range"
    if isinstance(prior, AtTestEnd):
        due = np.exp(prior.sigma * special.ndtri(_TAILS))
        when = with_unit(f"{prior.end:,.6g}", problem.sample.time_unit)
        if is_repair_log(problem.sample):
            repairs = " to ".join(map(rounded, due))
            return f"{name} is set so that, with probability 95%, a system expects {repairs} repairs by age {when}"
        low, high = -np.expm1(-due)
        shares = f"{share_as_percent(low)} to {share_as_percent(high)}"
        return f"{name} is set so that, with probability 95%, {shares} of units fail by {when}"
    if (ends := _exact_range(prior)) is not None:
        text = " and ".join(map(rounded, ends, [ends[1] - ends[0]] * 2))
    elif (ends := _drawn_range(problem, prior)) is not None:
        text = "about " + " and ".join(rounded(end, digits=2) for end in ends)
    else:
        return f"{name} depends on {' and '.join(prior.needs())}, and has no 95% range of its own"
    return f"{name} lies between {with_unit(text, '' if measure == INTERCEPT else measure)} with probability 95%"


def _exact_range(prior: Prior) -> np.ndarray | None:
    if prior.needs():
        return None
    match prior:
        case Gamma():
            return special.gammaincinv(prior.shape, _TAILS) / prior.rate
        case EarlierMarginal():
            return prior.quantiles(_TAILS)
        case Beta():
            return special.betaincinv(prior.a, prior.b, _TAILS)
        case Uniform():
            return prior.lower + _TAILS * (prior.upper - prior.lower)
        case LogNormal():
            return np.exp(_cut_normal_range(prior, np.log(prior.support())))
        case Normal():
            return _cut_normal_range(prior, np.array(prior.support()))
    return None


def _cut_normal_range(prior: Normal, ends: np.ndarray) -> np.ndarray:
    scores = (ends - prior.mu) / prior.sigma
    side = -1 if scores[0] > 0 else 1  # work in the lower tail, where a far cut-off loses no digits
    first, last = special.log_ndtr(side * scores)
    shares = np.logaddexp(np.log1p(-_TAILS) + first, np.log(_TAILS) + last)
    return prior.mu + prior.sigma * side * special.ndtri_exp(shares)


def _drawn_range(problem: Problem, prior: Prior) -> np.ndarray | None:
    """None where it rests on an improper prior."""
    rng, posterior = np.random.default_rng(0), problem.survey.posterior
    try:
        if prior.needs():
            u = draw_from_prior(posterior.specification, posterior.priors, _DRAWS, rng)
            prior = prior.given(posterior.specification.natural_values(u, prior.needs()))
        return np.quantile(prior.draw(rng, (_DRAWS, 1)), _TAILS, method="inverted_cdf")
    except DataError:
        return None
