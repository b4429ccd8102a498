"""The posterior as a PyMC model whose likelihood is one Potential.

Times, counts and hyper-parameters are `pm.Data`, so one compiled model serves any sample.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from ...likelihoods import logmath as lm
from ...likelihoods.errors import DataError, EstimateError, unknown
from ...likelihoods.families.formulas import Formulas, Point
from ...likelihoods.logmath import Value
from ...likelihoods.rows import Rows, log_contribution
from ..parts import Part
from ..posterior import Posterior, target_place
from ..priors import Multiple, Prior
from .pymc_variables import Anchoring, prior_variable

_BLOCKS = {
    "exact": ("exact_log_time", "exact_count"),
    "right": ("right_log_time", "right_count"),
    "left": ("left_log_time", "left_count"),
    "interval": ("interval_log_lower", "interval_log_upper", "interval_count"),
}
_LARGEST_LEVEL = 600.0  # a survivor's log cumulative hazard is clipped here, where its gradient is still finite


def _prefix(part: Part) -> str:
    return f"{part.name}_" if part.name else ""


def _row_data(rows: Rows) -> dict[str, Any]:
    """Every block but the intervals' is there even if empty, so that new data need no new model."""
    columns: dict[str, list[list[np.ndarray]]] = {"exact": [], "right": [], "left": []}
    for kind, block in rows.blocks.items():
        # A late entry divides by the survival to that age: a survivor with a negative count.
        name, sign = ("right", -1) if kind == "entry" else (kind, 1)
        columns.setdefault(name, []).append([*(log_t[0] for log_t in rows.log_times[kind]), sign * block.count[0]])
    vectors = {
        name: np.concatenate([[], *(piece[index] for piece in pieces)])
        for block, pieces in columns.items()
        for index, name in enumerate(_BLOCKS[block])
    }
    return {**vectors, "log_group_size": math.log(rows.group_size)}


def data_of(posteriors: Sequence[Posterior]) -> dict[str, np.ndarray]:
    """The value of every `pm.Data` of the model."""
    data: dict[str, Any] = {}
    for posterior in posteriors:
        for part, rows in zip(posterior.parts, posterior.all_rows, strict=True):
            data |= {_prefix(part) + name: value for name, value in _row_data(rows).items()}
        if posterior.can_anchor:
            data[f"{_prefix(posterior.parts[0])}anchor_log_time"] = posterior.log_reference[0, 0]
            data[f"{_prefix(posterior.parts[0])}anchor_weight"] = posterior.anchored
        for name, value in zip(posterior.specification.names, posterior.blank, strict=True):
            if name in posterior.specification.fixed:
                data[f"{name}_fixed"] = value
        for slot, prior in zip(posterior.slots, posterior.priors, strict=True):
            data |= {f"{slot.name}_prior_{key}": value for key, value in _numbers(prior).items()}
    return {name: np.asarray(value, dtype=float) for name, value in data.items()}


def _numbers(prior: Prior | None) -> dict[str, float]:
    hypers = prior.hypers() if prior else {}
    return {k: v.factor if isinstance(v, Multiple) else v for k, v in hypers.items() if not callable(v)}


def structure_of(posteriors: Sequence[Posterior]) -> Hashable:
    """What a compiled model depends on. Functions in priors count by the graphs they build today."""
    described: list[Hashable] = []
    for posterior in posteriors:
        symbols = {name: pt.dscalar(name) for name in posterior.specification.names}
        described += [posterior.parts, posterior.anchor, *("interval" in rows.blocks for rows in posterior.all_rows)]
        for slot, prior in zip(posterior.slots, posterior.priors, strict=True):
            assert prior is not None
            described += [slot.position, slot.name, type(prior) if prior.hypers() or not prior.proper else prior]
            for key, hyper in prior.hypers().items():
                described += [key, (hyper.name, hyper.power) if isinstance(hyper, Multiple) else ""]
                if callable(hyper):
                    graph = pt.as_tensor(getattr(prior.given(symbols), key))
                    leaves = [repr(np.asarray(v.data).tolist()) for v in _constants(graph)]
                    described += [pytensor.dprint(graph, file="str"), *leaves]
    return tuple(described)


def _constants(graph: Any) -> list[Any]:
    if graph.owner is None:
        return [graph] if hasattr(graph, "data") else []
    return [leaf for parent in graph.owner.inputs for leaf in _constants(parent)]


def _layout(data: dict[str, np.ndarray]) -> tuple[list[str], list[tuple[str, ...]]]:
    """The names of the scalars, and those of each block's vectors."""
    starts = (
        (key.removesuffix(names[0]), names) for key in data for names in _BLOCKS.values() if key.endswith(names[0])
    )
    return [key for key in data if not data[key].ndim], [tuple(prefix + n for n in names) for prefix, names in starts]


def packed(data: dict[str, np.ndarray]) -> np.ndarray:
    """All data as one matrix. Its first row starts with the scalars and the column at which each block ends."""
    scalars, blocks = _layout(data)
    edges = len(scalars) + len(blocks) + np.cumsum([0, *(len(data[names[0]]) for names in blocks)])
    matrix = np.zeros((3, edges[-1]))
    matrix[0, : edges[0]] = [*(data[name] for name in scalars), *edges[1:]]
    for names, start, end in zip(blocks, edges, edges[1:], strict=False):
        matrix[: len(names), start:end] = [data[name] for name in names]
    return matrix


def _unpacked(data: dict[str, np.ndarray]) -> dict[str, Value]:
    matrix, (scalars, blocks) = pm.Data("packed", packed(data)), _layout(data)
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
def build(posteriors: Sequence[Posterior], pack: bool = False) -> pm.Model:
    """Independent posteriors, side by side. `pack` holds all data in one variable, for nutpie's own compiler."""
    with pm.Model(model=None) as model:
        _add(posteriors, pack, {})
    return model


@lm.quietly
def for_user(
    posteriors: Sequence[Posterior], within: pm.Model | None, name: str, supplied: Mapping[str, Value]
) -> pm.Model:
    """The variables join the model `within`, prefixed by `name`. `supplied` tensors stand for parameters."""
    free = [key for posterior in posteriors for key in posterior.specification.free]
    for key, variable in supplied.items():
        if key not in free:
            raise unknown("free parameter", key, free)
        if np.ndim(variable):
            raise DataError(f"The variable for {key} must be a scalar. Index it, as in scales[0].")
    if supplied and within is None:
        raise DataError("Give the PyMC model that holds these variables too: to_pymc(my_model, parameters=...).")
    with pm.Model(name, model=within) as model:
        _add(posteriors, False, supplied)
    return model if within is None else within


def _add(posteriors: Sequence[Posterior], pack: bool, supplied: Mapping[str, Value]) -> None:
    """To the model in context: the data, the priors, and a Potential for each part."""
    values = data_of(posteriors)
    data = _unpacked(values) if pack else {key: pm.Data(key, value) for key, value in values.items()}
    for posterior in posteriors:
        u = _parameters(posterior, data, supplied)
        for part in posterior.parts:
            prefix = _prefix(part)
            own = {key.removeprefix(prefix): value for key, value in data.items() if key.startswith(prefix)}
            pm.Potential(f"{prefix}likelihood", _log_likelihood(part.family.law, part.parameters_in(u), own))


def _parameters(posterior: Posterior, data: dict[str, Value], supplied: Mapping[str, Value]) -> Point:
    """Add the priors to the model in context, and return the parameters in log space."""
    family, specification, prefix = posterior.family, posterior.specification, _prefix(posterior.parts[0])
    u = [data.get(f"{name}_fixed", 0.0) for name in specification.names]
    for slot, prior in zip(posterior.slots, posterior.priors, strict=True):
        assert prior is not None
        parameter, hypers = posterior.parameters[slot.position], prior.hypers()
        if parameter.name in supplied:
            u[slot.position] = parameter.held(pt.as_tensor(supplied[parameter.name]).astype("float64"))
            continue
        shared = {key: data[f"{slot.name}_prior_{key}"] for key in _numbers(prior)}
        shared = {k: replace(hypers[k], factor=v) if isinstance(hypers[k], Multiple) else v for k, v in shared.items()}
        prior = prior.updated(**shared).given(specification.natural_values(u, prior.needs()))
        anchoring = None
        if posterior.anchor and slot is posterior.slots[-1]:
            anchoring = Anchoring(posterior.anchor, data[f"{prefix}anchor_log_time"], data[f"{prefix}anchor_weight"])
        x = prior_variable(slot.name, prior, bool(slot.target) or parameter.logged, posterior.of_family(u), anchoring)
        if slot.target:
            try:
                held = family.place(slot.position, *target_place(slot.target, pt.log(x)), posterior.of_family(u))
            except NotImplementedError as error:
                raise EstimateError(f"NUTS cannot take a prior on {slot.name}: {error}. Use quadrature.") from None
            x = pm.Deterministic(parameter.name, parameter.natural(held))
        u[slot.position] = parameter.held(x)
    return tuple(u)
