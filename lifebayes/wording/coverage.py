"""What a check of coverage did, and what it cannot see."""

from ..fits.methods import METHODS
from ..fits.model.earlier import earlier_fit_of
from ..likelihoods.designs.base import Procedure
from ..likelihoods.designs.combined import CombinedTest
from ..likelihoods.replay import Replay
from ..likelihoods.sequences.histories import is_repair_log
from ..studies.allowed_truths import CONFIDENCE, DROP
from ..studies.coverage import CoverageResult

_KINDS = {
    "normal": "normal interval",
    "wald": "Wald interval",
    "profile": "profile interval",
    "bootstrap": "percentile bootstrap interval",
    "bootstrap_t": "bootstrap-t interval",
    "hpd": "HPD interval",
    "equal_tailed": "equal-tailed interval",
    "lower_bound": "lower bound",
}


def interval(found: CoverageResult) -> str:
    return f"{100 * found.level:g}% {_KINDS[found.kind]} for {found.target.heading}"


def facts(found: CoverageResult) -> list[tuple[str, str]]:
    return [
        ("Checked", f"The {interval(found)}, by {_method(found)}."),
        ("Replays", _replays(found)),
        ("Truths", _truths(found)),
        ("Misses", "An interval is too_low if it lies wholly below the truth, and too_high if wholly above."),
        ("Cannot see", _blind_spots(found)),
    ]


def _method(found: CoverageResult) -> str:
    fit, words = found.fit, found.method
    if METHODS[fit.method].draw and fit.method != found.method:
        words += f" in place of {fit.method}, which aims at the same posterior and is too slow to replay"
    on_a_default = fit.problem.defaults & set(fit.problem.lifetimes.shown) and not earlier_fit_of(fit.problem)
    if on_a_default and not METHODS[fit.method].is_classical:
        words += ". Each replay makes its own default prior"
    return words


def _replays(found: CoverageResult) -> str:
    experiment, (design,) = found.experiment, found.experiment.designs
    words = f"{experiment.replicates:,} at each truth, all from seed {experiment.seed}, of this test: {design}."
    if _has_no_plan(design):
        words += (
            " The test came with no plan, so each unit keeps its entry, its inspections and its time of suspension. "
            "One that failed draws such a time from the others'."
        )
    if warned := sum(each.warned for each in found.tried):
        words += f" In all, {warned:,} of the fits drew a warning, and are left in."
    return words


def _has_no_plan(design: Procedure | None) -> bool:
    return any(map(_has_no_plan, design.pieces)) if isinstance(design, CombinedTest) else isinstance(design, Replay)


def _truths(found: CoverageResult) -> str:
    allowed, problem = found.allowed, found.fit.problem
    words = ["The estimate" if METHODS[found.method].is_classical else "The estimate, which is the posterior's peak"]
    if not problem.survey.mle.failure[0]:
        words += [] if found.method == "mle" else ["the MLE"]
        words += [f"the ends of {100 * CONFIDENCE:g}% profile-likelihood intervals"]
    if allowed.walked:
        moved = f"{' and '.join(allowed.walked)} moved each way from the posterior's peak"
        words += [f"for want of a profile, {moved} until the log-likelihood falls by {DROP:.2f}"]
    if allowed.unlimited:
        words += ["on a side that the data leave open, a value about three standard errors out"]
    return f"{'; '.join(words)}."


def _blind_spots(found: CoverageResult) -> str:
    problem = found.fit.problem
    wrong = "family or formula" if problem.rule else "family"
    units = "repairs that change a system's rate of failures" if is_repair_log(problem.sample) else ""
    words = (
        f"Every replay obeys the model, so this cannot show a wrong {wrong}, mistakes in the data, "
        f"{units or 'suspensions that depend on a unit being about to fail'}, or units in use that differ from those "
        "tested. Coverage may be lower at a truth that was not tried."
    )
    if found.allowed.unlimited:
        words += f" The data set no {', and no '.join(found.allowed.unlimited)}: further out, it may be much lower."
    if problem.survey.mle.failure[0]:
        words += " There is no MLE, so the truths tried lean on the prior, and may flatter it."
    if found.fit.method != found.method and METHODS[found.fit.method].draw:
        words += f" Nor does it show whether {found.fit.method} converged."
    return words
