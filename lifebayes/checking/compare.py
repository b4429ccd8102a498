"""Rank families on one sample."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..fits import methods
from ..fits.problem import Problem
from ..likelihoods.errors import DataError, EstimateError, unknown, warn
from ..likelihoods.families.builtin import registry
from ..likelihoods.families.distribution import Distribution
from ..likelihoods.observations import Observations
from ..models.stating import Priors
from ..progress import working
from ..tables import Reason, data_frame
from .large_samples import condensed_survey
from .loo import leave_one_out, total_and_error

if TYPE_CHECKING:
    import pandas as pd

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
DEFAULT_PRIOR_CAUTION = (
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
) -> "pd.DataFrame":
    if by not in SMALLER_IS_BETTER:
        raise unknown("ranking", by, SMALLER_IS_BETTER)
    if chosen is None:
        chosen = [f for f in registry().values() if len(f.names) < 3 and f.scale_index is not None]
    names = [family.name for family in chosen]
    if not names or len(set(names)) < len(names):
        raise DataError("Give at least one family to compare, each with a name of its own.")
    priors, fixed = priors or {}, fixed or {}
    for name in (*priors, *fixed):
        if name not in names:
            raise unknown("family in priors= or fixed=:", name, names)
    results = [_row(Problem.checked(sample, f, priors.get(f.name), fixed.get(f.name))) for f in chosen]
    scored = [(row, scores) for row, scores in results if scores is not None]
    if scored:
        _, best = max(scored, key=lambda result: result[0]["elpd_loo"])
        for row, scores in scored:
            row["elpd_diff"], row["elpd_diff_se"] = total_and_error(scores - best, sample.count)
    rows = [row for row, _ in results]
    if by == "log_marginal_likelihood" and any(row["caution"] for row in rows):
        warn(DEFAULT_PRIOR_CAUTION)
    return data_frame(rows, "family").sort_values(by, ascending=SMALLER_IS_BETTER[by], kind="stable")


def _row(problem: Problem) -> tuple[dict[str, Any], np.ndarray | None]:
    """A family's row, and the LOO score of each of the sample's rows. The problem is this function's to change."""
    problem.surveys.apart[0] = condensed_survey(problem.survey)
    k, n = len(problem.lifetimes.free), int(problem.sample.count.sum())
    row: dict[str, Any] = {"family": problem.family.name, "parameters": k, **dict.fromkeys(_COLUMNS, math.nan)}
    reasons, scores = [], None

    def attempt(step: Callable[[], Any]) -> Any:
        try:
            return step()
        except EstimateError as error:
            reasons.append(str(error))
            return None

    if mle := attempt(lambda: methods.fit(problem, "mle", {}, announce=False)):
        reasons += mle.warnings
        row |= {"loglik": mle.loglik, "aic": 2 * k - 2 * mle.loglik, "bic": k * math.log(n) - 2 * mle.loglik}
        if n > k + 1:
            row["aicc"] = row["aic"] + 2 * k * (k + 1) / (n - k - 1)
        else:
            reasons.append(f"AICc needs more than {k + 1} units.")
    if exact := attempt(lambda: methods.fit(problem, "quadrature", {}, announce=False)):
        attempt(lambda: row.update(log_marginal_likelihood=exact.log_marginal_likelihood))
        scores = attempt(lambda: leave_one_out(problem.sample, problem.survey.posterior, exact.engine.resolved_grid()))
        reasons += exact.warnings
    if scores is not None:
        row["elpd_loo"], row["loo_se"] = total_and_error(scores, problem.sample.count)
    row["reason"] = Reason(" ".join(reasons)) if reasons else ""
    on_a_default = problem.defaults & set(problem.lifetimes.free) and not math.isnan(row["log_marginal_likelihood"])
    row["caution"] = DEFAULT_PRIOR_CAUTION if on_a_default else ""
    return row, scores
