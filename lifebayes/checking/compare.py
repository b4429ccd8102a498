"""Rank families on one sample."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from ..fits import dispatch
from ..likelihoods.errors import DataError, EstimateError, unknown
from ..likelihoods.families.builtin import registry
from ..likelihoods.families.family import Family
from ..likelihoods.sample import Sample
from ..model import Model
from ..models.targets import one_or_many
from ..output.text import Reason, data_frame
from .loo import leave_one_out

if TYPE_CHECKING:
    import pandas as pd

SMALLER_IS_BETTER = {"aicc": True, "bic": True, "loglik": False, "log_marginal_likelihood": False, "elpd_loo": False}
_COLUMNS = ("loglik", "aic", "aicc", "bic", "log_marginal_likelihood", "elpd_loo", "loo_se")


def compare(
    sample: Sample,
    families: Any = None,
    *,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Mapping[str, float]] | None = None,
    by: str = "aicc",
) -> "pd.DataFrame":
    """A row for each family, the best `by` first. `priors` and `fixed` are keyed by the family's name.

    By default it tries every built-in family of one or two parameters that has a time scale. What
    cannot be computed is NaN, and the column `reason` says why.
    """
    if by not in SMALLER_IS_BETTER:
        raise unknown("ranking", by, SMALLER_IS_BETTER)
    if families is None:
        families = [f for f in registry().values() if len(f.parameters) < 3 and f._scale_index is not None]
    chosen = [Family.named(family) for family in one_or_many(families)]
    names = [family.name for family in chosen]
    if not names or len(set(names)) < len(names):
        raise DataError("Give at least one family to compare, each with a name of its own.")
    priors, fixed = priors or {}, fixed or {}
    for name in (*priors, *fixed):
        if name not in names:
            raise unknown("family in priors= or fixed=:", name, names)
    rows = [_row(Model(sample, family, priors.get(family.name), fixed.get(family.name))) for family in chosen]
    return data_frame(rows, "family").sort_values(by, ascending=SMALLER_IS_BETTER[by], kind="stable")


def _row(model: Model) -> dict[str, Any]:
    k, n = len(model._specification.free), int(model.sample.count.sum())
    row: dict[str, Any] = {"family": model.family.name, "parameters": k, **dict.fromkeys(_COLUMNS, math.nan)}
    reasons = []

    def attempt(step: Callable[[], Any]) -> Any:
        try:
            return step()
        except EstimateError as error:
            reasons.append(str(error))
            return None

    if mle := attempt(lambda: model.fit("mle")):
        row |= {"loglik": mle.loglik, "aic": 2 * k - 2 * mle.loglik, "bic": k * math.log(n) - 2 * mle.loglik}
        if n > k + 1:
            row["aicc"] = row["aic"] + 2 * k * (k + 1) / (n - k - 1)
        else:
            reasons.append(f"AICc needs more than {k + 1} units.")
    if exact := attempt(lambda: dispatch.fit(model, "quadrature", {}, announce=False)):
        attempt(lambda: row.update(log_marginal_likelihood=exact.log_marginal_likelihood))
        row["elpd_loo"], row["loo_se"] = attempt(lambda: leave_one_out(model, exact._engine)) or (math.nan, math.nan)
        reasons += exact.warnings
    return row | {"reason": Reason(" ".join(reasons)) if reasons else ""}
