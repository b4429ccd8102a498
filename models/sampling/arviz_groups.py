"""The groups of `fit.idata`. A Potential gives ArviZ no log-likelihood and no predictions, so they are made here.

A point is one unit on test: a failure, or one survivor with its censoring time.
"""

from collections.abc import Collection
from importlib import metadata
from typing import Any

import numpy as np
import xarray

from ...likelihoods import logmath as lm
from ...likelihoods.codes import DOES_NOT_EXIST, NAME_CLASH
from ...likelihoods.designs.truncated import lives_within
from ...likelihoods.errors import DataError, EstimateError, quoted
from ...likelihoods.families.formulas import Point
from ...likelihoods.observations import Observations
from ...likelihoods.sequences.histories import histories
from ...likelihoods.sequences.replays import observed_history, replayed_history
from ...likelihoods.unit_replays import replayed_units
from ..parts import Part

_CELLS_AT_ONCE = 1_000_000  # a formula holds several arrays of this size while it works
_ARVIZ_USES_TREES = not metadata.version("arviz").startswith("0.")


def variable_names(names: Collection[str], in_a_tree: bool = _ARVIZ_USES_TREES) -> list[str]:
    """xarray cannot name a variable like an axis, nor in a tree with a slash: `draw` is `draw_`, and `a/b` `a_b`."""
    renamed: list[str] = []
    for name in names:
        free = name.replace("/", "_") if in_a_tree else name
        while free in ("chain", "draw") or (free != name and (free in names or free in renamed)):
            free += "_"
        renamed.append(free)
    return renamed


def for_a_file(group: Any) -> Any:
    """A saved fit is a tree under any ArviZ."""
    names = [name for name in group.variables if name not in ("chain", "draw")]
    return group.rename(dict(zip(names, variable_names(names, in_a_tree=True), strict=True)))


def draws_group(values: dict[str, np.ndarray]) -> Any:
    """A dataset of (chain, draw) or (chain, draw, unit) arrays."""
    dims = ("chain", "draw", "unit")
    shape = next(iter(values.values())).shape
    return xarray.Dataset(
        {
            name: (dims[: array.ndim], array)
            for name, array in zip(variable_names(values), values.values(), strict=True)
        },
        coords={dim: np.arange(length) for dim, length in zip(dims, shape, strict=False)},
    )


def parameters_group(values: dict[str, np.ndarray]) -> Any:
    """Of (chain, draw) arrays. A formula's coefficients share one variable, with its terms as the coordinate."""
    dataset = draws_group({name: array for name, array in values.items() if "[" not in name} or values)
    terms: dict[str, dict[str, np.ndarray]] = {}
    for name, array in values.items():
        response, bracket, term = name.partition("[")
        if bracket:
            terms.setdefault(response, {})[term[:-1]] = array
    for response, arrays in zip(variable_names(terms), terms.values(), strict=True):
        # ArviZ then prints life[log(volts)], as lifebayes does. A parameter's own name is taken by its intercept.
        name, axis = "life" if response == "life" else f"{response}_slope", f"{response}_term"
        dataset[name] = ("chain", "draw", axis), np.stack(list(arrays.values()), axis=-1)
        dataset = dataset.assign_coords({axis: list(arrays)})
    return dataset.drop_vars([name for name in dataset.data_vars if "[" in str(name)])


def with_targets(parameters: dict[str, np.ndarray], targets: dict[str, Any], shape: tuple[int, ...]) -> Any:
    """From flat arrays. A target may be one number."""
    group = parameters_group({name: values.reshape(shape) for name, values in parameters.items()})
    for name, values in zip(variable_names(targets), targets.values(), strict=True):
        if name in group.variables or name in parameters:
            raise DataError(NAME_CLASH(f"{quoted(name)} already names a parameter. Give the target another name."))
        if np.isnan(values).any():
            raise EstimateError(DOES_NOT_EXIST(f"{name} is undefined at some draws."))
        group[name] = ("chain", "draw"), (values + np.zeros(np.prod(shape))).reshape(shape)
    return group


def observed_group(sample: Observations) -> Any:
    if sample.sequence:
        return xarray.Dataset({name: ("unit", x) for name, x in observed_history(sample).items()})
    rows = {"time": sample.recorded, "failed": (sample.upper < np.inf).astype(np.int8)}
    if sample.cause is not None:
        rows["cause"] = sample.cause.astype(str)
    columns = {name: ("unit", np.repeat(values, sample.count)) for name, values in rows.items()}
    return xarray.Dataset(columns, coords={"unit": np.arange(sample.count.sum())})


def log_likelihood_group(sample: Observations, lifetimes: Part, u: Point, shape: tuple[int, ...]) -> Any:
    by_row = np.empty((int(np.prod(shape)), len(sample.count)))
    step = max(1, _CELLS_AT_ONCE // len(sample.count))
    for draws in (slice(first, first + step) for first in range(0, len(by_row), step)):
        by_row[draws] = sample.row_log_likelihood(*lifetimes.by_row(tuple(x[draws] if np.ndim(x) else x for x in u)))
    if sample.sequence:  # the independent points are whole systems
        return draws_group({"time": np.add.reduceat(by_row, histories(sample).first, axis=1).reshape(*shape, -1)})
    return draws_group({"time": np.repeat(by_row, sample.count, axis=1).reshape(*shape, -1)})


@lm.quietly
def predictive_group(
    sample: Observations, lifetimes: Part, u: Point, shape: tuple[int, ...], rng: np.random.Generator
) -> Any:
    """One replay of the whole test at each parameter value, unit by unit as in `observed_group`."""
    if sample.sequence:
        replayed = replayed_history(sample, *lifetimes.by_row(u), int(np.prod(shape)), rng)
        return draws_group({name: values.reshape(*shape, -1) for name, values in replayed.items()})
    family, u = lifetimes.for_simulation(tuple(np.reshape(x, (-1, 1)) if np.ndim(x) else x for x in u))
    design = lifetimes.design_of(sample)
    time, failed, _ = replayed_units(design, family, u, int(np.prod(shape)), rng)
    u = tuple(np.repeat(x, sample.count, axis=1) if np.ndim(x) and np.shape(x)[1] > 1 else x for x in u)
    entry = np.repeat(sample.entry, sample.count)
    spent = np.where(entry > 0, -family.law.log_survival(np.log(entry), *u), 0.0)
    waits, limit = rng.standard_exponential(time.shape), np.repeat(sample.limits, sample.count)
    lifetime = family.time_at(spent + waits, u)
    if sample.limit is not None:
        lifetime = np.where(limit < np.inf, lives_within(limit, waits, family, u), lifetime)
    columns = {"time": time, "failed": failed, "lifetime": lifetime}
    return draws_group({name: values.reshape(*shape, -1) for name, values in columns.items()})
