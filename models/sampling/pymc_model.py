"""The posterior as a PyMC model whose likelihood is one Potential.

Times, counts and hyper-parameters are `pm.Data`, so one compiled model serves any sample.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from ...likelihoods import logmath as lm
from ...likelihoods.errors import EstimateError
from ...likelihoods.families.formulas import Formulas, Point
from ...likelihoods.logmath import Value
from ...likelihoods.rows import Rows, log_contribution
from ..posterior import Posterior, natural_values, starting_point, target_place
from ..priors import Multiple, Prior
from ..removals import removal_counts
from .pymc_variables import Anchoring, prior_variable

_BLOCKS = {
    "exact": ("exact_log_time", "exact_count"),
    "right": ("right_log_time", "right_count"),
    "left": ("left_log_time", "left_count"),
    "interval": ("interval_log_lower", "interval_log_upper", "interval_count"),
}
_LARGEST_LEVEL = 600.0  # a survivor's log cumulative hazard is clipped here, where its gradient is still finite


def _row_data(rows: Rows) -> dict[str, np.ndarray]:
    """Every block but the intervals' is there even if empty, so that new data need no new model."""
    columns: dict[str, list[list[np.ndarray]]] = {"exact": [], "right": [], "left": []}
    for kind, block in rows.blocks.items():
        # A late entry divides by the survival to that age: a survivor with a negative count.
        name, sign = ("right", -1) if kind == "entry" else (kind, 1)
        columns.setdefault(name, []).append([*(log_t[0] for log_t in rows.log_times[kind]), sign * block.count[0]])
    return {
        name: np.concatenate([[], *(part[index] for part in parts)])
        for block, parts in columns.items()
        for index, name in enumerate(_BLOCKS[block])
    }


def data_of(posterior: Posterior, removal: Posterior | None) -> dict[str, np.ndarray]:
    """The value of every `pm.Data` of the model."""
    data: dict[str, Any] = {**_row_data(posterior.rows), "log_group_size": math.log(posterior.rows.group_size)}
    if posterior.can_anchor:
        data["anchor_log_time"] = posterior.log_reference[0, 0]
        data["anchor_weight"] = np.float64(posterior.anchored)
    for name, value in zip(posterior.family.parameters, starting_point(posterior.specification), strict=True):
        if name in posterior.specification.fixed:
            data[f"{name}_fixed"] = value
    for part in filter(None, (posterior, removal)):
        for slot, prior in zip(part.slots, part.priors, strict=True):
            for key, value in _numbers(prior).items():
                data[f"{slot.name}_prior_{key}"] = np.float64(value)
    if removal:
        withdrawn, kept = removal_counts(removal.rows)
        data["removals"], data["removal_trials"] = withdrawn[0], withdrawn[0] + kept[0]
    return {name: np.asarray(value, dtype=float) for name, value in data.items()}


def _numbers(prior: Prior | None) -> dict[str, float]:
    hypers = prior._hypers() if prior else {}
    return {k: v.factor if isinstance(v, Multiple) else v for k, v in hypers.items() if not callable(v)}


def structure_of(posterior: Posterior, removal: Posterior | None) -> Hashable:
    """What a compiled model depends on. Functions in priors count by the graphs they build today."""
    symbols = {name: pt.dscalar(name) for name in posterior.family.parameters}
    described: list[Hashable] = [posterior.family, posterior.anchor, "interval" in posterior.rows.blocks]
    for part in filter(None, (posterior, removal)):
        for slot, prior in zip(part.slots, part.priors, strict=True):
            assert prior is not None
            described += [slot.position, slot.name, type(prior) if prior._hypers() or not prior._proper else prior]
            for key, hyper in prior._hypers().items():
                described += [key, (hyper.name, hyper.power) if isinstance(hyper, Multiple) else ""]
                if callable(hyper):
                    graph = pt.as_tensor(getattr(prior._given(symbols), key))
                    leaves = [repr(np.asarray(v.data).tolist()) for v in _constants(graph)]
                    described += [pytensor.dprint(graph, file="str"), *leaves]
    return tuple(described)


def _constants(graph: Any) -> list[Any]:
    if graph.owner is None:
        return [graph] if hasattr(graph, "data") else []
    return [leaf for parent in graph.owner.inputs for leaf in _constants(parent)]


def _parts(data: dict[str, np.ndarray]) -> tuple[list[str], list[tuple[str, ...]]]:
    return [name for name in data if not data[name].ndim], [names for names in _BLOCKS.values() if names[0] in data]


def packed(data: dict[str, np.ndarray]) -> np.ndarray:
    """All data as one matrix. Its first row starts with the scalars and the column at which each block ends."""
    scalars, blocks = _parts(data)
    edges = len(scalars) + len(blocks) + np.cumsum([0, *(len(data[names[0]]) for names in blocks)])
    matrix = np.zeros((3, edges[-1]))
    matrix[0, : edges[0]] = [*(data[name] for name in scalars), *edges[1:]]
    for names, start, end in zip(blocks, edges, edges[1:], strict=False):
        matrix[: len(names), start:end] = [data[name] for name in names]
    return matrix


def _unpacked(data: dict[str, np.ndarray]) -> dict[str, Value]:
    matrix, (scalars, blocks) = pm.Data("packed", packed(data)), _parts(data)
    inner = (matrix[0, len(scalars) + index].astype("int64") for index in range(len(blocks) - 1))
    edges = [len(scalars) + len(blocks), *inner, None]
    views = {name: matrix[0, index] for index, name in enumerate(scalars)}
    for names, start, end in zip(blocks, edges, edges[1:], strict=False):
        views |= {name: matrix[row, start:end] for row, name in enumerate(names)}
    return views


def _log_likelihood(law: Formulas, u: Point, data: dict[str, Value]) -> Value:
    level = law.log_cumulative_hazard(data["right_log_time"], *u)
    total = -(data["right_count"] * pt.exp(lm.minimum(level, _LARGEST_LEVEL))).sum()
    for kind in ("exact", "left", "interval"):
        if _BLOCKS[kind][0] in data:
            *log_times, count = (data[name] for name in _BLOCKS[kind])
            total += (count * log_contribution(kind, law, tuple(log_times), u, data["log_group_size"])).sum()
    return total


@lm.quietly
def build(
    posterior: Posterior,
    removal: Posterior | None = None,
    pack: bool = False,
    *,
    within: pm.Model | None = None,
    name: str = "",
    supplied: Mapping[str, Value] | None = None,
) -> pm.Model:
    """`pack` holds all data in one variable, since nutpie's compile time grows steeply with their number.

    The variables join the model `within`, prefixed by `name`. `supplied` tensors stand for parameters and their priors.
    """
    with pm.Model(name, model=within) as model:
        values, supplied = data_of(posterior, removal), supplied or {}
        data = _unpacked(values) if pack else {key: pm.Data(key, value) for key, value in values.items()}
        u = _parameters(posterior, data, supplied)
        pm.Potential("likelihood", _log_likelihood(posterior.family._law, u, data))
        if removal:
            (log_p,) = _parameters(removal, data, supplied)
            trials, withdrawn = (data[key].astype("int64") for key in ("removal_trials", "removals"))
            pm.Binomial("removed", n=trials, p=pt.exp(log_p), observed=withdrawn)
    return model if within is None else within


def _parameters(posterior: Posterior, data: dict[str, Value], supplied: Mapping[str, Value]) -> Point:
    """Add the priors to the model in context, and return the family's parameters in log space."""
    family = posterior.family
    u = [data.get(f"{name}_fixed", 0.0) for name in family.parameters]
    for slot, prior in zip(posterior.slots, posterior.priors, strict=True):
        assert prior is not None
        parameter, hypers = family._parameters[slot.position], prior._hypers()
        if parameter.name in supplied:
            u[slot.position] = parameter.held(pt.as_tensor(supplied[parameter.name]).astype("float64"))
            continue
        shared = {key: data[f"{slot.name}_prior_{key}"] for key in _numbers(prior)}
        shared = {k: replace(hypers[k], factor=v) if isinstance(hypers[k], Multiple) else v for k, v in shared.items()}
        prior = prior._with(**shared)._given(natural_values(family, u, prior._needs()))
        anchoring = None
        if posterior.anchor and slot is posterior.slots[-1]:
            anchoring = Anchoring(posterior.anchor, data["anchor_log_time"], data["anchor_weight"])
        x = prior_variable(slot.name, prior, bool(slot.target) or parameter.logged, tuple(u), anchoring)
        if slot.target:
            try:
                held = family._place(slot.position, *target_place(slot.target, pt.log(x)), tuple(u))
            except NotImplementedError as error:
                raise EstimateError(f"NUTS cannot take a prior on {slot.name}: {error}. Use quadrature.") from None
            x = pm.Deterministic(parameter.name, parameter.natural(held))
        u[slot.position] = parameter.held(x)
    return tuple(u)
