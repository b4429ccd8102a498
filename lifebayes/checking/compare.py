"""Rank families, and formulas, on one sample."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analytic.codes import NO_MARGINAL_LIKELIHOOD
from ..analytic.methods.quadrature import MAX_DIMENSION
from ..fits import methods
from ..fits.checks.causes import pooled_causes
from ..fits.checks.formula_checks import pooling
from ..fits.model.problem import Problem
from ..fits.model.weighed import weighed_posterior
from ..likelihoods.codes import CONFLICTING_INPUT, DOES_NOT_EXIST, MISSING_INPUT, NOT_SUPPORTED, TOO_LARGE
from ..likelihoods.errors import DataError, EstimateError, unknown, warn
from ..likelihoods.families.builtin import registry
from ..likelihoods.families.competing import MAX_CAUSES
from ..likelihoods.families.distribution import Distribution
from ..likelihoods.families.naming import named
from ..likelihoods.notices import Notice, prefixed, warning
from ..likelihoods.observations import Observations
from ..models.regression.building import Formulas, lives_of
from ..models.regression.formula import Formula
from ..models.specification.stating import Priors
from ..progress import working
from ..tables import Reason, data_frame
from .cause_shares import WITH_SHARES, ConstantShares
from .large_samples import condensed_survey
from .loo import leave_one_out, total_and_error
from .regression_scores import MOST_ROWS, left_out_scores
from .rival_formulas import Rivals, coefficients_of, named_rivals, without
from .sequences import NO_LOO_OF_SEQUENCES, leave_one_system_out

if TYPE_CHECKING:
    import pandas as pd

NO_BAYES_FACTOR = warning(
    "no_bayes_factor", "Under a default prior, the marginal likelihood is no ground for a Bayes factor."
)
Scored = tuple[dict[str, Any], np.ndarray | None]

SMALLER_IS_BETTER = {"aicc": True, "bic": True, "loglik": False, "log_marginal_likelihood": False, "elpd_loo": False}
_COLUMNS = (
    "loglik",
    "aic",
    "aicc",
    "bic",
    "log_marginal_likelihood",
    "elpd_loo",
    "loo_se",
    "elpd_diff",
    "elpd_diff_se",
)
DEFAULT_PRIOR_CAUTION = NO_BAYES_FACTOR(
    "Under a default prior the marginal likelihood depends on how wide that prior happens to be, however many "
    "the data, and so is no ground for a Bayes factor. Rank by elpd_loo or aicc, or state a prior for each family."
)


@working("Comparing families")
def compare(
    sample: Observations,
    chosen: list[Distribution] | None,
    priors: Mapping[str, Priors] | None,
    fixed: Mapping[str, Mapping[str, float]] | None,
    by: str,
    formula: Formulas | None = None,
    formulas: Rivals | None = None,
) -> "pd.DataFrame":
    if by not in SMALLER_IS_BETTER:
        raise unknown("ranking", by, SMALLER_IS_BETTER)
    if chosen is None:
        chosen = [f for f in registry().values() if len(f.names) < 3 and f.scale_index is not None and not f.ends]
        if 1 < len(sample.causes) <= MAX_CAUSES:
            chosen += [named(f"competing({name})", sample.causes) for name in ("weibull", "lognormal")]
    names = [family.name for family in chosen]
    if not names or len(set(names)) < len(names):
        raise DataError(MISSING_INPUT("Give at least one family to compare, each with a name of its own."))
    priors, fixed = priors or {}, fixed or {}
    for name in (*priors, *fixed):
        if name not in names:
            raise unknown("family in priors= or fixed=:", name, names)
    if formula is not None and formulas is not None:
        raise DataError(CONFLICTING_INPUT("Give formula= for one model, or formulas= for rivals, and not both."))
    shares = ConstantShares.of(sample, chosen)
    if formula is None and formulas is None:
        results = [_row(Problem.checked(sample, f, priors.get(f.name), fixed.get(f.name)), shares) for f in chosen]
    else:
        results = _rows_of(
            sample, chosen, named_rivals([formula] if formulas is None else formulas), priors, fixed, shares
        )
    scored = [(row, scores) for row, scores in results if scores is not None]
    if scored:
        _, best = max(scored, key=lambda result: result[0]["elpd_loo"])
        for row, scores in scored:
            row["elpd_diff"], row["elpd_diff_se"] = total_and_error(scores - best, _points(sample, scores))
    rows = [row for row, _ in results]
    if by == "log_marginal_likelihood" and any(row["caution"] for row in rows):
        warn(DEFAULT_PRIOR_CAUTION)
    table = data_frame(rows).set_index("family" if formulas is None else ["family", "formula"])
    return table.sort_values(by, ascending=SMALLER_IS_BETTER[by], kind="stable")


def _rows_of(
    sample: Observations,
    families: list[Distribution],
    rivals: dict[str, list[Formula]],
    priors: Mapping[str, Priors],
    fixed: Mapping[str, Mapping[str, float]],
    shares: ConstantShares | None,
) -> list[Scored]:
    """Each family under each rival. All are checked before any is fitted."""
    coefficients = {name: coefficients_of(formulas, sample) for name, formulas in rivals.items()}
    models: dict[tuple[str, str], Problem | Reason] = {}
    for name, formulas in rivals.items():
        others, responses = set().union(*coefficients.values()) - coefficients[name], {f.response for f in formulas}
        lacking = {family.name: responses - {*lives_of(family), *family.names} for family in families}
        for family in families:
            if lacking[family.name] and not all(lacking.values()):
                models[family.name, name] = Reason(
                    NOT_SUPPORTED(f"{family.name} has no parameter {min(lacking[family.name])}.")
                )
            else:
                prior, known = without(priors.get(family.name), others), without(fixed.get(family.name), others)
                models[family.name, name] = Problem.checked(sample, family, prior, known, list(map(str, formulas)))
    results = []
    for (family_name, name), model in models.items():
        blank = {"family": family_name, "formula": name, "parameters": math.nan, **dict.fromkeys(_COLUMNS, math.nan)}
        row, scores = (
            ({"reason": model, "caution": ""}, None) if isinstance(model, Reason) else _row(model, shares, True)
        )
        results.append((blank | row, scores))
    return results


def _row(problem: Problem, shares: ConstantShares | None, among_formulas: bool = False) -> Scored:
    """A family's row, and the LOO score of each of the sample's rows. The problem is this function's to change."""
    problem.surveys.apart[0] = condensed_survey(problem.survey)
    shares = None if problem.family.causes else shares
    k, n = len(problem.lifetimes.shown) + (shares.parameters if shares else 0), int(problem.sample.count.sum())
    row: dict[str, Any] = {"family": problem.family.name, "parameters": k, **dict.fromkeys(_COLUMNS, math.nan)}
    reasons, scores = [], None

    def attempt(step: Callable[[], Any]) -> Any:
        try:
            return step()
        except EstimateError as error:
            reasons.append(error.notice)
            return None

    if mle := attempt(lambda: methods.fit(problem, "mle", {}, announce=False)):
        reasons += mle.warnings
        loglik = mle.loglik + (shares.loglik if shares else 0.0)
        row |= {"loglik": loglik, "aic": 2 * k - 2 * loglik, "bic": k * math.log(n) - 2 * loglik}
        if n > k + 1:
            row["aicc"] = row["aic"] + 2 * k * (k + 1) / (n - k - 1)
        else:
            reasons.append(DOES_NOT_EXIST(f"AICc needs more than {k + 1} units."))
    row_by_row = problem.rule or problem.family.causes or len(problem.lifetimes.free) > MAX_DIMENSION
    if row_by_row and len(problem.sample.count) > MOST_ROWS:
        reasons.append(TOO_LARGE(f"This model's LOO and marginal likelihood are found for up to {MOST_ROWS:,} rows."))
    elif row_by_row:
        if posterior := attempt(lambda: weighed_posterior(problem.survey)):
            if problem.lifetimes.proper:
                row["log_marginal_likelihood"] = posterior.log_evidence
            else:
                reasons.append(
                    NO_MARGINAL_LIKELIHOOD("There is no marginal likelihood under an improper prior. Use a proper one.")
                )
            if problem.sample.sequence:
                reasons.append(NO_LOO_OF_SEQUENCES)
            else:
                scores = attempt(lambda: left_out_scores(problem, posterior))
    elif exact := attempt(lambda: methods.fit(problem, "quadrature", {}, announce=False)):
        attempt(lambda: row.update(log_marginal_likelihood=exact.log_marginal_likelihood))
        leave_out = leave_one_system_out if problem.sample.sequence else leave_one_out
        scores = attempt(lambda: leave_out(problem.sample, problem.survey.posterior, exact.engine.resolved_grid()))
        reasons += exact.warnings
    if shares:
        row["log_marginal_likelihood"] += shares.log_evidence
        scores = None if scores is None else scores + shares.scores
        reasons = [reason for reason in reasons if reason not in pooled_causes(problem)] + [WITH_SHARES]
    if scores is not None:
        row["elpd_loo"], row["loo_se"] = total_and_error(scores, _points(problem.sample, scores))
    if among_formulas:  # pooling is then one of the rivals, and no oversight
        reasons = [reason for reason in reasons if reason not in pooling(problem)]
    row["reason"] = _all_of(reasons) if reasons else ""
    on_a_default = problem.defaults & set(problem.lifetimes.free) and not math.isnan(row["log_marginal_likelihood"])
    row["caution"] = DEFAULT_PRIOR_CAUTION if on_a_default else ""
    return row, scores


def _points(sample: Observations, scores: np.ndarray) -> np.ndarray:
    """How many left-out points each score stands for: a row's units, or one system."""
    return np.ones(len(scores)) if sample.sequence else sample.count


def _all_of(reasons: list[Notice]) -> Reason:
    """In one cell, under the code of the first."""
    first, *others = dict.fromkeys(reasons)
    return Reason(Notice(first.code, first.severity, [first, *(prefixed(" ", other) for other in others)]))
