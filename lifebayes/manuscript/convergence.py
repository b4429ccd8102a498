"""What a referee asks of NUTS: R-hat, the effective sample sizes, and the traces."""

from functools import partial
from typing import Any

import numpy as np

from ..documents.document import Cell, Column, Picture, Row, Table, Text
from ..figures.style import SERIES, axes
from ..fits.results.arviz_data import target_values
from ..fits.results.nuts import NutsResult
from ..likelihoods.codes import DOES_NOT_EXIST
from ..likelihoods.errors import EstimateError
from ..likelihoods.logmath import quietly
from ..models.targets.target import Target
from ..tables import Reason
from . import figures, notation
from .data_fits import DataFits, attempt

_WIDE = 100.0  # positive draws that span such a ratio are drawn on a log scale


def nuts_fits(data: DataFits) -> dict[str, NutsResult]:
    """By the prior's name: those among the methods, and the one that the cross-check ran."""
    found = {data.first_prior: data.made.get("nuts")}
    found |= {each.prior: each.fit for each in data.fits if each.method == "nuts"}
    return {prior: fit for prior, fit in found.items() if isinstance(fit, NutsResult)}


def _shown(data: DataFits, fit: NutsResult) -> dict[Target, Text]:
    """Every free parameter, whether or not it is a target."""
    parameters = {each: notation.target(each.name) for each in fit.problem.targets(None)}
    return parameters | dict(data.targets)


def _chains(fit: NutsResult, target: Target) -> np.ndarray:
    (values,) = target_values(fit.problem, fit.chains, [target]).values()
    if not np.isfinite(values).all() or values.min() == values.max():
        raise EstimateError(DOES_NOT_EXIST(f"{target.name} is constant, or not finite at some draws."))
    return values.reshape(fit.shape)


@quietly
def _cells(fit: NutsResult, target: Target) -> list[Cell]:
    from ..models.sampling.arviz_versions import convergence

    if isinstance(chains := attempt(_chains, fit, target), Reason):
        return [Cell(chains)] * 3
    r_hat, *sizes = convergence(chains)
    alone = Reason(DOES_NOT_EXIST("R-hat needs two chains."))
    return [Cell(r_hat if len(chains) > 1 else alone), *map(Cell, sizes)]


def diagnostics(data: DataFits) -> Table:
    rows, runs = [], []
    for prior, fit in nuts_fits(data).items():
        (chains, draws), divergences = fit.shape, int(fit.diagnostics["divergences"])
        run = f"{chains} \u00d7 {draws:,} draws, after {fit.run.options['tune']:,} to tune each chain"
        runs.append(f"{prior or 'The run'}: {run}; {divergences} diverged.")
        rows += [Row((label,), _cells(fit, target), prior) for target, label in _shown(data, fit).items()]
    columns = [Column("R-hat", decimals=3), Column("Bulk ESS", decimals=0), Column("Tail ESS", decimals=0)]
    caption = (
        "Convergence of NUTS on the data: the rank-normalised split R-hat, which should be at most 1.01, and the "
        f"effective sample sizes (ESS), which should be at least 400. {' '.join(runs)}"
    )
    return Table("data-convergence", caption, ("Target",), columns, rows, "Prior")


def traces(data: DataFits) -> list[Picture]:
    if (fit := nuts_fits(data).get(data.first_prior)) is None:
        return []
    panels = [partial(_trace, fit, target, label) for target, label in _shown(data, fit).items()]
    caption = f"Traces of NUTS after tuning{data.under}, with a colour for each chain."
    return figures.pictures("data-traces", caption, panels, 1.6, 2)


def _trace(fit: NutsResult, target: Target, label: Text, ax: Any) -> None:
    chains = _chains(fit, target)
    axes(ax, "Draw", "").set_ylabel(figures.label(label))
    for index, chain in enumerate(chains):
        ax.plot(np.arange(1, len(chain) + 1), chain, color=SERIES[index % len(SERIES)], linewidth=0.3, alpha=0.7)
    if 0 < _WIDE * chains.min() < chains.max():
        ax.set_yscale("log")
