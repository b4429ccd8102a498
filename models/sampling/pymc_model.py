"""The posterior as a PyMC model whose likelihood is one Potential.

Times, counts and hyper-parameters are `pm.Data`, so one compiled model serves any sample.
"""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval

from ...likelihoods import logmath as lm
from ...likelihoods.errors import EstimateError
from ...likelihoods.families.formulas import Formulas, Point
from ...likelihoods.logmath import Value
from ...likelihoods.rows import Rows, log_contribution
from ..posterior import Posterior, natural_values, starting_point, target_place
from ..priors import Beta, Gamma, LogFlat, LogNormal, Multiple, Normal, Prior, Uniform
from ..removals import removal_counts
from ..support import Support

_NATIVE = {Gamma: pm.Gamma, Beta: pm.Beta, Uniform: pm.Uniform, Normal: pm.Normal, LogNormal: pm.LogNormal}
_BLOCKS = {
    "exact": ("exact_log_time", "exact_count"),
    "censored": ("censored_log_time", "right_count", "left_count"),
    "interval": ("interval_log_lower", "interval_log_upper", "interval_count"),
}
# A late entry divides by the survival to that age: a survivor with a negative count.
_CENSORED_SIGNS = {"right": (1, 0), "entry": (-1, 0), "left": (0, 1)}


def _row_data(rows: Rows) -> dict[str, np.ndarray]:
    columns: dict[str, list[list[np.ndarray]]] = {"exact": [], "censored": []}
    for kind, block in rows.blocks.items():
        counts = [sign * block.count[0] for sign in _CENSORED_SIGNS.get(kind, (1,))]
        part = [*(log_t[0] for log_t in rows.log_times[kind]), *counts]
        columns.setdefault("censored" if kind in _CENSORED_SIGNS else kind, []).append(part)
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
    described: list[Hashable] = [posterior.family, posterior.can_anchor, "interval" in posterior.rows.blocks]
    for part in filter(None, (posterior, removal)):
        for slot, prior in zip(part.slots, part.priors, strict=True):
            assert prior is not None
            described += [slot.position, slot.name, type(prior) if prior._hypers() or not prior._proper else prior]
            for key, hyper in prior._hypers().items():
                described += [key, hyper.name if isinstance(hyper, Multiple) else ""]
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
    """Right- and left-censored rows share one pass, which halves the time to compile.

    Both terms are finite at every row, with finite gradients, so a count of zero is safe.
    """
    level = law.log_cumulative_hazard(data["censored_log_time"], *u)
    left = data["left_count"] * lm.log1mexp_exp(level + data["log_group_size"])
    total = (left - data["right_count"] * pt.exp(lm.minimum(level, 600.0))).sum()
    total += (data["exact_count"] * law.log_pdf(data["exact_log_time"], *u)).sum()
    if "interval_count" in data:
        *ends, count = (data[name] for name in _BLOCKS["interval"])
        total += (count * log_contribution("interval", law, tuple(ends), u, 0.0)).sum()
    return total


@lm.quietly
def build(posterior: Posterior, removal: Posterior | None = None, pack: bool = False) -> pm.Model:
    """`pack` holds all data in one variable, since nutpie's compile time grows steeply with their number."""
    with pm.Model(model=None) as model:
        values = data_of(posterior, removal)
        data = _unpacked(values) if pack else {name: pm.Data(name, value) for name, value in values.items()}
        pm.Potential("likelihood", _log_likelihood(posterior.family._law, _parameters(posterior, data), data))
        if removal:
            (log_p,) = _parameters(removal, data)
            trials, withdrawn = (data[name].astype("int64") for name in ("removal_trials", "removals"))
            pm.Binomial("removed", n=trials, p=pt.exp(log_p), observed=withdrawn)
    return model


def _parameters(posterior: Posterior, data: dict[str, Any]) -> tuple[Value, ...]:
    """Add the priors to the model in context, and return the family's parameters in log space."""
    family = posterior.family
    u = [data.get(f"{name}_fixed", 0.0) for name in family.parameters]
    for slot, prior in zip(posterior.slots, posterior.priors, strict=True):
        assert prior is not None
        parameter, hypers = family._parameters[slot.position], prior._hypers()
        shared = {key: data[f"{slot.name}_prior_{key}"] for key in _numbers(prior)}
        shared = {k: replace(hypers[k], factor=v) if isinstance(hypers[k], Multiple) else v for k, v in shared.items()}
        prior = prior._with(**shared)._given(natural_values(family, u, prior._needs()))
        logged = bool(slot.target) or parameter.logged
        if posterior.can_anchor and slot is posterior.slots[-1]:
            offset, log_slope = (data["anchor_weight"] * x for x in family._anchor(data["anchor_log_time"], tuple(u)))
            held = offset + pt.exp(log_slope) * _anchored(f"{slot.name}_anchored", prior, logged, offset, log_slope)
            x = pm.Deterministic(slot.name, parameter.natural(held))
        else:
            x = _variable(slot.name, prior, logged)
        if slot.target:
            try:
                held = family._place(slot.position, *target_place(slot.target, pt.log(x)), tuple(u))
            except NotImplementedError as error:
                raise EstimateError(f"NUTS cannot take a prior on {slot.name}: {error}. Use quadrature.") from None
            x = pm.Deterministic(parameter.name, parameter.natural(held))
        u[slot.position] = pt.log(x) if parameter.logged else x
    return tuple(u)


def _variable(name: str, prior: Prior, logged: bool) -> Value:
    if isinstance(prior, LogFlat):
        return pm.Deterministic(name, pt.exp(pm.Flat(f"log_{name}")))
    hypers = prior._hypers()
    if type(prior) in _NATIVE and len(hypers) == 2:
        return _NATIVE[type(prior)](name, *hypers.values())
    keys = list(hypers)

    def given(values: Any) -> Prior:
        return prior._with(**dict(zip(keys, values, strict=True)))

    def ends(*inputs: Any) -> tuple[Value, Value]:
        support = Support(*given(inputs[len(inputs) - len(keys) :])._support(), logged)
        return support.lower if support.has_lower else None, support.upper if support.has_upper else None

    def inside(*values: Any) -> Value:
        support = Support(*given(values)._support(), False)
        return pt.as_tensor(support.decode(np.float64(0))[0])

    return pm.CustomDist(
        name,
        *hypers.values(),
        logp=lambda x, *values: given(values)._log_density(x, pt.log(x)),
        random=lambda *values, rng=None, size=None: given(values)._draw(rng, size),
        support_point=lambda variable, size, *values: inside(*values),
        default_transform=None if ends(*hypers.values()) == (None, None) else Interval(bounds_fn=ends),
    )


def _anchored(name: str, prior: Prior, logged: bool, offset: Value, log_slope: Value) -> Value:
    """The coordinate z whose prior makes offset + slope * z, a parameter in log space, follow `prior`."""
    if isinstance(prior, LogFlat):
        return pm.CustomDist(name, log_slope, logp=lambda z, log_slope: log_slope + 0 * z)
    keys = list(prior._hypers())

    def log_density(z: Value, offset: Value, log_slope: Value, *values: Value) -> Value:
        held = offset + pt.exp(log_slope) * z
        given = prior._with(**dict(zip(keys, values, strict=True)))
        return given._log_density_held(held, logged) + log_slope + (held if logged else 0.0)

    def draw(offset: Value, log_slope: Value, *values: Value, rng: Any = None, size: Any = None) -> np.ndarray:
        x = prior._with(**dict(zip(keys, values, strict=True)))._draw(rng, size)
        return ((np.log(x) if logged else x) - offset) * np.exp(-log_slope)

    return pm.CustomDist(name, offset, log_slope, *prior._hypers().values(), logp=log_density, random=draw)
