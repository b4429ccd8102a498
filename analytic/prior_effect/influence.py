"""How much default priors decide a single posterior, judged by their effect on it."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy import special

from ...likelihoods import logmath as lm
from ...models.losses.loss import Tilt
from ...models.posterior import Likelihood, Posterior, State
from ...models.priors.distributions import Prior
from ..numerics.newton import Objective, maximise
from ..peaks.faces import Face
from ..survey import Survey
from .stand_ins import DEGREES, MOST_TO_WEIGH, STRETCH, about_peak, due_to_unit, peak_in_any_unit, student_points

# Effects are those of swapping the defaults for 1/x, to first order. With five Weibull failures the two differ by
# 0.3 SD and both cover, so a shift counts from half an SD.
_SHIFT = 0.5
_NARROWING = 0.25  # in the log of the SD; a prior that alone sets the width gives 0.5
_NEAR = 1.3  # this close to a cut-off, as a ratio, a value presses on it
_PRESSING = 0.025  # this much of the posterior there moves the end of a 95% interval
SHARE_OF_MEAN = 0.2  # an expectation rests on a cut-off that adds this much to what the bulk gives
_LOG_DEPTH = np.log(3.0)  # some three units of the coordinate press on a cut-off
_FAR_OUT = np.array([0.0, -10.0, -14.0, 10.0, 14.0])  # along the anchor's ridge, in a parameter's log
_LEVEL = 0.05  # in log-likelihood: two such points differ by no more where the family has reached a limit
_RULED_OUT = 1.92  # a limit this much less likely is outside a 95% profile interval
_Z90 = 1.2816


class CutOff(NamedTuple):
    slot: int
    is_lower: bool


def cut_offs(posterior: Posterior, defaults: Collection[str]) -> list[CutOff]:
    """The ends that these priors have, and their parameters do not."""
    found = []
    for index, (slot, prior) in enumerate(zip(posterior.slots, posterior.priors, strict=True)):
        parameter = posterior.parameters[slot.position]
        if prior and slot.name in defaults and not slot.target and index not in posterior.ends:
            lower, upper = prior.support()
            if lower != parameter.lower:
                found.append(CutOff(index, True))
            if upper != parameter.upper:
                found.append(CutOff(index, False))
    return found


def _log_defaults(posterior: Posterior, state: State, defaults: Collection[str]) -> np.ndarray:
    """The density of these priors over that of 1/x."""
    total = np.zeros(np.shape(state.stated[0][1]))
    for slot, (prior, held, logged) in zip(posterior.slots, state.stated, strict=True):
        if prior and slot.name in defaults:
            total = total + prior.log_density_held(held, logged) + held * logged
    return total[0]


def _presses(state: State, cut_off: CutOff) -> np.ndarray:
    prior, held, _ = state.stated[cut_off.slot]
    assert isinstance(prior, Prior)
    return np.abs(held - np.log(prior.support()[0 if cut_off.is_lower else 1]))[0] < np.log(_NEAR)


@lm.quietly
def decided_by_default(survey: Survey, defaults: Collection[str]) -> list[str]:
    """The parameters whose posterior these priors move, narrow or cut short."""
    posterior = survey.posterior
    x, log_proposal = student_points(posterior.dimension)
    if many := posterior.dimension > MOST_TO_WEIGH:  # the normal approximation then stands in
        x = special.ndtri(special.stdtr(DEGREES, x / STRETCH))
    z = about_peak(survey, x, peak_in_any_unit(survey))
    state, ends = posterior.decode(z), cut_offs(posterior, defaults)
    log_defaults, central = _log_defaults(posterior, state, defaults), (x * x).sum(axis=0) < 7 + posterior.dimension
    # A prior that is nearly flat across the posterior has no effect. That is seen without visiting the data.
    if np.ptp(log_defaults[central]) < 0.5 and not any(_presses(state, end)[central].any() for end in ends):
        return []
    weights = special.softmax(0 * log_proposal if many else posterior.log_density(z)[0] - log_proposal)
    log_defaults = np.where(weights > 0, log_defaults, 0.0)
    pull = weights * (log_defaults - weights @ log_defaults)
    pressed = {end.slot for end in ends if weights @ _presses(state, end) > _PRESSING}
    names = []
    for index, slot in enumerate(posterior.slots):
        order = np.argsort((state.stated[index][1] - due_to_unit(posterior, index, z))[0])
        rank = np.cumsum(weights[order])
        # The change in a region's probability is its covariance with the log prior. A normal's density converts it.
        shift = pull[order][rank > 0.5].sum() / _normal_density(0.0)
        narrowing = pull[order][np.abs(rank - 0.5) < 0.4].sum() / (2 * _Z90 * _normal_density(_Z90))
        if abs(shift) > _SHIFT or narrowing > _NARROWING or index in pressed:
            names.append(slot.name)
    return names


@lm.quietly
def unbounded_by_data(survey: Survey, defaults: Collection[str]) -> list[str]:
    """The shapes under these priors, if the data also allow a limit of the family. Only the prior then ends them."""
    posterior, family = survey.posterior, survey.posterior.family
    if family.location_scale or posterior.dimension != 2 or not posterior.is_one_population:
        return []
    likelihood = Likelihood(posterior.specification.without_priors(), posterior.rows)
    if not likelihood.anchored or len(likelihood.ends) > 1:
        return []
    along, level = likelihood.encode(posterior.point(survey.peak.z[:, :, None]))[0, :, 0]

    def objectives(index: np.ndarray) -> Objective:
        def objective(levels: np.ndarray) -> np.ndarray:
            z = np.stack(np.broadcast_arrays(along + _FAR_OUT[index, None], levels[:, 0]))
            return likelihood.log_density(z.reshape(1, 2, -1)).reshape(len(index), -1)

        return objective

    at_peak, *far = maximise(objectives, np.full((len(_FAR_OUT), 1), level), tolerance=1e-3, iterations=20).height
    sides = {-1: far[:2], 1: far[2:]}
    for end in likelihood.ends.values():  # the data stop an end on their side, and 0 may stop it on the other
        may_be_zero = likelihood.parameters[end.position].may_be_zero
        sides = {} if may_be_zero else {-end.sign: sides[-end.sign]}
    limits = [outer for inner, outer in sides.values() if abs(outer - inner) < _LEVEL]
    if not any(limit > at_peak - _RULED_OUT for limit in limits):
        return []
    return [slot.name for slot in posterior.slots if slot.name in defaults and not slot.at_test_end]


def _normal_density(x: float) -> float:
    return float(np.exp(-x * x / 2 - lm.LOG_ROOT_2PI))


@lm.quietly
def cut_off_behind(survey: Survey, defaults: Collection[str], tilt: Tilt) -> str | None:
    """The parameter whose default cut-off holds up this expectation, if one does.

    The integral over the values that press on the cut-off is set beside that over all others.
    """
    posterior, peak = survey.posterior, survey.peak
    if tilt.bounded or tilt.quantity.constant is not None or tilt.quantity.may_not_exist:
        return None

    if posterior.family.has_rival_groups:  # its far tail is that of an empty group, whatever the cut-offs
        return None

    if not (ends := cut_offs(posterior, defaults)):
        return None

    def integrand(z: np.ndarray) -> np.ndarray:
        log_density, u = posterior.evaluate(z)
        return log_density + tilt.log(u)

    # The function is taken off the peak, since a target may be zero there.
    around = about_peak(survey, np.hstack([np.eye(posterior.dimension), -np.eye(posterior.dimension)]))
    usual, log_volume = np.nanmax(tilt.log(posterior.point(around))), np.linalg.slogdet(peak.covariance[0])[1] / 2
    rough_bulk = np.nanmedian(integrand(around)) + log_volume + posterior.dimension * lm.LOG_ROOT_2PI
    least = rough_bulk + np.log(SHARE_OF_MEAN)
    highest = max(np.fmax.reduce(tilt.log(probe.u), axis=None) for probe in survey.tails.pilot_probes)
    for end in ends:
        face = _near_cut_off(survey, end)
        if face.bound(tilt, highest) + _LOG_DEPTH < least:
            continue
        z, log_mass = face.summit(tilt)
        log_mass += _LOG_DEPTH
        # Where the function is no larger than usual, the cut-off holds nothing back.
        if log_mass > least and np.max(tilt.log(posterior.point(z))) > usual + 1:
            x, log_proposal = student_points(posterior.dimension)
            points = about_peak(survey, x)
            terms = np.where(_presses(posterior.decode(points), end), np.nan, integrand(points)[0] - log_proposal)
            bulk = lm.log_sum_exp(terms[np.isfinite(terms)]) - np.log(len(terms)) + log_volume
            if log_mass > bulk + np.log(SHARE_OF_MEAN):
                return posterior.slots[end.slot].name
    return None


def _near_cut_off(survey: Survey, end: CutOff) -> Face:
    """A tenth of the way in from it. The coordinate there is the log of the distance from the cut-off."""
    posterior, start = survey.posterior, survey.peak.z
    prior = posterior.decode(start[:, :, None]).stated[end.slot][0]
    assert prior is not None
    lower, upper = (np.ravel(limit)[0] for limit in prior.support())
    close = np.log(0.1 * lower / (upper - lower if upper < np.inf else 1.0)) if end.is_lower else np.log(9.0)
    return survey.face(end.slot, float(close))
