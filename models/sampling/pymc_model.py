"""The posterior as a PyMC model whose likelihood is one Potential.

Times, counts and hyper-parameters are `pm.Data`, so one compiled model serves any sample.
"""

import itertools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

# Before PyMC imports ArviZ by itself.
from . import arviz_versions  # noqa: F401

# isort: split
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from ...likelihoods import logmath as lm
from ...likelihoods.codes import MISSING_INPUT, NOT_SUPPORTED, WRONG_TYPE
from ...likelihoods.errors import DataError, EstimateError, unknown
from ...likelihoods.families.formulas import Formulas, Point
from ...likelihoods.logmath import Value
from ...likelihoods.rows import Rows, log_contribution
from ..batch_posterior import BatchPosterior, Frame
from ..coordinates.ends import End
from ..parts import Part
from ..posterior import Posterior, placed
from ..priors.distributions import Multiple, Prior
from ..regression.formula import written
from ..regression.predictor import Batches, Predictor, log_unit
from ..regression.rule import Regression, to_literal, to_working
from .pymc_variables import Anchoring, Within, joint_potentials, moving_end_variable, prior_variable

_KINDS = ("exact", "right", "left", "interval", "limit")
_USUAL_KINDS = _KINDS[:3]
_TIMES = {"interval": ("log_lower", "log_upper")}  # any other kind has one, log_time
_FEW_CONDITIONS = 24  # so many bounds on an end are written out one by one; more need the slow, general compiler
_LARGEST_LEVEL = 600.0  # a survivor's log cumulative hazard is clipped here, where its gradient is still finite

# From the parameters of the sample's rows, adds the lifetimes to the model in context in the place of their Potential.
Observe = Callable[[Point], None]


def _prefix(part: Part) -> str:
    return f"{part.name}_" if part.name else ""


def _kinds_in(rows: Rows) -> tuple[str, ...]:
    return tuple(kind for kind in _KINDS if kind in _USUAL_KINDS or kind in rows.blocks)


def _row_data(rows: Rows, rule: Regression | None) -> dict[str, Any]:
    """The usual blocks are there even if empty, so that new data need no new model."""
    data: dict[str, Any] = {"log_group_size": math.log(rows.group_size)}
    for kind in _kinds_in(rows):
        # A late entry divides by the survival to that age: a survivor with a negative count.
        signs = {"right": 1, "entry": -1} if kind == "right" else {kind: 1}
        found = {name: rows.blocks[name] for name in signs if name in rows.blocks}
        for index, time in enumerate(_TIMES.get(kind, ("log_time",))):
            data[f"{kind}_{time}"] = np.concatenate([[], *(rows.log_times[name][index][0] for name in found)])
        data[f"{kind}_count"] = np.concatenate([[], *(signs[name] * block.count[0] for name, block in found.items())])
        if kind in found and (cause := found[kind].cause) is not None:
            data[f"{kind}_cause"] = cause[0]
        if rule:
            source = np.concatenate([np.zeros(0, int), *(block.source for block in found.values())])  # type: ignore[list-item]
            data |= {f"{kind}_{name}": values[source] for name, values in _covariate_columns(rule).items()}
    return data


def _end_data(end: End) -> dict[str, Any]:
    """Its limit; or, if a formula moves it, a block of the rows that bound it."""
    if not end.moves:
        return {"limit": end.limit[0, 0]}
    assert end.part.rule is not None
    log_t, source = end.by_condition
    columns = {name: values[source] for name, values in _covariate_columns(end.part.rule).items()}
    block = {"log_time": log_t[0], **columns}
    if len(source) > _FEW_CONDITIONS:
        return block | {"count": np.ones(len(source))}
    return {f"{row}_{name}": values[row] for name, values in block.items() for row in range(len(source))}


def _end_bounds(end: End, u: Point, prefix: str, data: dict[str, Value], log_offset: Value) -> Value:
    """What `MovingRange` takes."""

    def of_rows(name: str) -> Value:
        return end.log_bounds_from(data[f"{name}_log_time"], _row_parameters(end.part, u, name, data)) + log_offset

    conditions = len(end.by_condition[1])
    if conditions > _FEW_CONDITIONS:
        return of_rows(prefix)
    return [of_rows(f"{prefix}_{row}") for row in range(conditions)]


def _steps(rule: Regression, predictor: Predictor) -> range:
    return range(rule.conditions.steps if predictor.is_life else 1)


def _covariate_columns(rule: Regression) -> dict[str, np.ndarray]:
    """A vector for each, since the graph is printed one row at a time. A column of zeros is left out."""
    columns = {f"start_{step}": log_start for step, log_start in enumerate(rule.log_starts)}
    for index, (predictor, basis) in enumerate(zip(rule.predictors, rule.bases, strict=True)):
        for step, column in itertools.product(_steps(rule, predictor), range(len(predictor.columns) + 1)):
            if basis[column, :, step].any():
                columns[f"x_{index}_{step}_{column}"] = basis[column, :, step]
    for batches, levels in rule.level_of_row.items():
        if rule.has_many_batches:
            columns[f"level_{batches.position}"] = levels
        else:
            columns |= {f"in_{position}": levels == level for level, position in enumerate(batches.effects)}
    return columns


def _frames_of(posterior: Posterior) -> list[Frame]:
    return posterior.frames if isinstance(posterior, BatchPosterior) else []


def _frame_data(frame: Frame) -> dict[str, np.ndarray]:
    block = {"count": np.ones(len(frame.origin)), "log_information": frame.log_information, "origin": frame.origin}
    block |= {f"slope_{index}": slopes for index, slopes in enumerate(frame.slopes)}
    return {f"batches_{frame.batches.position}_{name}": values for name, values in block.items()}


def _effect_arrays(posterior: Posterior, u: Point, data: dict[str, Value]) -> dict[str, Value]:
    """Add each array of effects to the model in context, and return the literal ones as further data."""
    arrays = {}
    for batches in (frame.batches for frame in _frames_of(posterior)):
        response, block = posterior.parameters[batches.position].name.partition("[")[0], f"batches_{batches.position}"
        name, log_sd = _safe(f"{response}[1|{written(batches.covariate)}]"), u[batches.position]
        unit = pt.exp(log_unit(log_sd, data[f"{block}_log_information"]))
        moves = (u[slot.position] * data[f"{block}_slope_{index}"] for index, slot in enumerate(posterior.slots))
        drift = sum(moves, data[f"{block}_origin"])
        sampled = pm.Normal(f"{name}_coordinate", -drift, pt.exp(log_sd) / unit, shape=len(batches.levels))
        arrays[f"effects_{batches.position}"] = pm.Deterministic(name, (sampled + drift) * unit)
    return arrays


def _batch_effect(rule: Regression, batches: Batches, u: Point, kind: str, data: dict[str, Value]) -> Value:
    if rule.has_many_batches:
        return data[f"effects_{batches.position}"][data[f"{kind}_level_{batches.position}"].astype("int64")]
    return sum(batches.effect(level, u) * data[f"{kind}_in_{at}"] for level, at in enumerate(batches.effects))


def _row_parameters(part: Part, u: Point, kind: str, data: dict[str, Value]) -> Point:
    if (rule := part.rule) is None:
        return part.parameters_in(u)
    linear = []
    for index, predictor in enumerate(rule.predictors):
        weights, by_step = predictor.weights(u), []
        effects = [_batch_effect(rule, batches, u, kind, data) for batches in predictor.batches]
        for step in _steps(rule, predictor):
            names = (f"{kind}_x_{index}_{step}_{column}" for column in range(len(weights)))
            terms = [w * data[name] for w, name in zip(weights, names, strict=True) if name in data]
            by_step.append(sum(terms + effects))
        linear.append(by_step)
    return rule.assembled(u, linear, [data[f"{kind}_start_{step}"] for step in range(len(rule.log_starts))])


def _earlier_rows(posterior: Posterior) -> list[tuple[Part, Rows]]:
    """Those whose likelihood is part of the prior, each under a name of its own."""
    found = (each for joint in posterior.specification.joints for each in joint.earlier)
    return [(replace(part, name=f"earlier_{index}"), rows) for index, (part, rows) in enumerate(found)]


def data_of(posteriors: Sequence[Posterior]) -> dict[str, np.ndarray]:
    """The value of every `pm.Data` of the model."""
    data: dict[str, Any] = {}
    for posterior in posteriors:
        for part, rows in zip(posterior.parts, posterior.all_rows, strict=True):
            data |= {_prefix(part) + name: value for name, value in _row_data(rows, part.rule).items()}
        for part, rows in _earlier_rows(posterior):
            data |= {_prefix(part) + name: value for name, value in _row_data(rows, part.rule).items()}
        for frame in _frames_of(posterior):
            data |= _frame_data(frame)
        if posterior.can_anchor:
            data[f"{_prefix(posterior.parts[0])}anchor_log_time"] = posterior.log_reference[0, 0]
            data[f"{_prefix(posterior.parts[0])}anchor_weight"] = posterior.anchored
        for index, inner in posterior.inner_anchors.items():
            data[f"anchor_log_time_{index}"] = inner.log_reference[0, 0]
        for index, end in posterior.ends.items():
            data |= {f"end_{index}_{name}": value for name, value in _end_data(end).items()}
        for name, value in zip(posterior.specification.names, posterior.blank, strict=True):
            if name in posterior.specification.fixed:
                data[_safe(f"{name}_fixed")] = value
        for slot, prior in zip(posterior.slots, posterior.priors, strict=True):
            data |= {_safe(f"{slot.name}_prior_{key}"): value for key, value in _numbers(prior).items()}
    return {name: np.asarray(value, dtype=float) for name, value in data.items()}


def _numbers(prior: Prior | None) -> dict[str, float]:
    hypers = prior.hypers() if prior else {}
    return {k: v.factor if isinstance(v, Multiple) else v for k, v in hypers.items() if not callable(v)}


def structure_of(posteriors: Sequence[Posterior]) -> Hashable:
    """What a compiled model depends on. Functions in priors count by the graphs they build today."""
    described: list[Hashable] = []
    for posterior in posteriors:
        names, effects = enumerate(posterior.specification.names), posterior.linear.effects_without_slots
        symbols = {name: pt.dscalar(name) for position, name in names if position not in effects}
        described += [
            posterior.parts,
            posterior.specification.joints,
            posterior.anchor,
            *map(_kinds_in, posterior.all_rows),
        ]
        described += [frozenset(kind for kind, block in posterior.rows.blocks.items() if block.cause is not None)]
        described += [(index, inner.anchor) for index, inner in posterior.inner_anchors.items()]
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
    vectors = [key for key in data if data[key].ndim]
    prefixes = [key.removesuffix("count") for key in vectors if key.endswith("_count")]
    blocks = [tuple(key for key in vectors if key.startswith(prefix)) for prefix in prefixes]
    return [key for key in data if not data[key].ndim], blocks


def packed(data: dict[str, np.ndarray]) -> np.ndarray:
    """All data as one matrix. Its first row starts with the scalars and the column at which each block ends."""
    scalars, blocks = _layout(data)
    edges = len(scalars) + len(blocks) + np.cumsum([0, *(len(data[names[0]]) for names in blocks)])
    matrix = np.zeros((max(map(len, blocks)), edges[-1]))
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


def log_terms(
    kind: str, law: Formulas, log_times: tuple[Value, ...], u: Point, log_group: Value, cause: Value
) -> Value:
    """`log_contribution`, with a gradient that stays finite."""
    if kind == "right":
        return -pt.exp(lm.minimum(law.log_cumulative_hazard(*log_times, *u), _LARGEST_LEVEL))
    return log_contribution(kind, law, log_times, u, log_group, cause)


def _log_likelihood(part: Part, u: Point, data: dict[str, Value]) -> Value:
    law, total = part.row_family.law, 0.0
    for kind in (kind for kind in _KINDS if f"{kind}_count" in data):
        log_times = tuple(data[f"{kind}_{time}"] for time in _TIMES.get(kind, ("log_time",)))
        own = _row_parameters(part, u, kind, data)
        terms = log_terms(kind, law, log_times, own, data["log_group_size"], data.get(f"{kind}_cause"))
        total += (data[f"{kind}_count"] * terms).sum()
    return total


@lm.quietly
def build(posteriors: Sequence[Posterior], pack: bool = False) -> pm.Model:
    """Independent posteriors, side by side. `pack` holds all data in one variable, for nutpie's own compiler."""
    with pm.Model(model=None) as model:
        _add(posteriors, pack, {})
    return model


def _with_slots(posterior: Posterior) -> list[str]:
    return [posterior.specification.names[position] for position in sorted(slot.position for slot in posterior.slots)]


@lm.quietly
def for_user(
    posteriors: Sequence[Posterior],
    within: pm.Model | None,
    name: str,
    supplied: Mapping[str, Value],
    observe: Observe | None = None,
) -> pm.Model:
    """The variables join the model `within`, prefixed by `name`. `supplied` tensors stand for parameters."""
    free = [key for posterior in posteriors for key in _with_slots(posterior)]
    for key, variable in supplied.items():
        if key not in free:
            raise unknown("free parameter", key, free)
        if np.ndim(variable):
            raise DataError(
                WRONG_TYPE(
                    f"The variable for {key} must be a scalar. Index it, as in scales[0], or pass observed=True."
                )
            )
    if supplied and within is None:
        raise DataError(
            MISSING_INPUT("Give the PyMC model that holds these variables too: to_pymc(my_model, parameters=...).")
        )
    with pm.Model(name, model=within) as model:
        _add(posteriors, False, supplied, observe)
    return model if within is None else within


def _add(
    posteriors: Sequence[Posterior], pack: bool, supplied: Mapping[str, Value], observe: Observe | None = None
) -> None:
    """To the model in context: the data, the priors, and a Potential for each part."""
    values = data_of(posteriors)
    # Beside an observed variable, data that could be set would not reach it.
    as_data = (lambda key, value: pt.as_tensor(value)) if observe else pm.Data
    data = _unpacked(values) if pack else {key: as_data(key, value) for key, value in values.items()}
    for posterior in posteriors:
        u = _parameters(posterior, data, supplied)
        joint_potentials(posterior.specification, u, supplied)
        data |= _effect_arrays(posterior, u, data)
        for part in (*posterior.parts, *(part for part, _ in _earlier_rows(posterior))):
            if observe and part is posteriors[0].parts[0]:
                columns = _covariate_columns(part.rule) if part.rule else {}
                whole = {f"all_{key}": pt.as_tensor(values.astype(float)) for key, values in columns.items()}
                observe(_row_parameters(part, u, "all", data | whole))
                continue
            prefix = _prefix(part)
            own = {key.removeprefix(prefix): value for key, value in data.items() if key.startswith(prefix)}
            pm.Potential(f"{prefix}likelihood", _log_likelihood(part, u, own))


def _parameters(posterior: Posterior, data: dict[str, Value], supplied: Mapping[str, Value]) -> Point:
    """Add the priors to the model in context, and return the parameters in log space."""
    linear, specification, prefix = posterior.linear, posterior.specification, _prefix(posterior.parts[0])
    u = [data.get(_safe(f"{name}_fixed"), 0.0) for name in specification.names]
    for index, (slot, prior) in enumerate(zip(posterior.slots, posterior.priors, strict=True)):
        assert prior is not None
        parameter, hypers = posterior.parameters[slot.position], prior.hypers()
        # A regression's working parameter has a variable of its own only where the prior is on it.
        differs = slot.position in linear.needs
        offset, log_slope = linear.line(slot.position, u) if differs else (0.0, 0.0)
        if parameter.name in supplied:
            held = parameter.held(pt.as_tensor(supplied[parameter.name]).astype("float64"))
            u[slot.position] = to_working(parameter, (offset, log_slope), held) if differs else held
            continue
        shared = {key: data[_safe(f"{slot.name}_prior_{key}")] for key in _numbers(prior)}
        shared = {k: replace(hypers[k], factor=v) if isinstance(hypers[k], Multiple) else v for k, v in shared.items()}
        prior = prior.updated(**shared).given(specification.natural_values(u, prior.needs()))
        literal, logged, anchoring = specification.is_literal(slot), bool(slot.target) or parameter.logged, None
        if posterior.anchor and slot is posterior.slots[-1]:
            anchoring = Anchoring(posterior.anchor, data[f"{prefix}anchor_log_time"], data[f"{prefix}anchor_weight"])
        elif inner := posterior.inner_anchors.get(index):
            anchoring = Anchoring(inner.anchor, data[f"anchor_log_time_{index}"], 1.0)
        name = f"{slot.name}_centred" if specification.is_working(slot) else slot.name
        line = (offset, log_slope) if literal else None
        own = posterior.family.holder(slot.position).parameters_in(posterior.of_family(u))
        if (end := posterior.ends.get(index)) and end.moves:
            log_bounds = _end_bounds(end, end.at_one(u), f"end_{index}", data, offset if literal else 0.0)
            held = moving_end_variable(_safe(name), prior, log_bounds, end.sign)
        else:
            prior = Within(prior, end.sign, data[f"end_{index}_limit"]) if end else prior
            held = prior_variable(_safe(name), prior, logged, own, anchoring, line)
        held = pt.log(held) if logged else held
        if slot.target:
            try:
                held = placed(posterior.parts[0], slot, held, u)
            except NotImplementedError as error:
                raise EstimateError(
                    NOT_SUPPORTED(f"NUTS cannot take a prior on {slot.name}: {error}. Use quadrature.")
                ) from None
        if name != parameter.name:
            pm.Deterministic(
                _safe(parameter.name),
                parameter.natural(to_literal(parameter, (offset, log_slope), held) if differs else held),
            )
        u[slot.position] = to_working(parameter, (offset, log_slope), held) if literal else held
    return tuple(u)


def _safe(name: str) -> str:
    """PyMC and NetCDF keep the slash for groups."""
    return name.replace("/", "\u2215")
