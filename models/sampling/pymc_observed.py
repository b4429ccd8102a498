"""The lifetimes as an observed PyMC variable, which gives ArviZ each unit's log-likelihood and replays of the test."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

# Before PyMC imports ArviZ by itself.
from . import arviz_versions  # noqa: F401

# isort: split
import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ...likelihoods.codes import CONFLICTING_INPUT, NOT_SUPPORTED, TOO_LARGE, WRONG_TYPE
from ...likelihoods.combining import conditions_of
from ...likelihoods.conditions import Conditions
from ...likelihoods.designs.base import Procedure
from ...likelihoods.errors import DataError, EstimateError
from ...likelihoods.families.distribution import Distribution
from ...likelihoods.families.formulas import Point
from ...likelihoods.logmath import Value
from ...likelihoods.observations import Observations
from ...likelihoods.replay import MAX_UNITS, design_by_condition
from ...likelihoods.rows import FAILED_KINDS, TRUNCATING_KINDS
from ...likelihoods.sequences.histories import require_separate_lives
from ...likelihoods.unit_replays import replayed_units
from ..parts import Part
from ..posterior import Posterior
from . import pymc_model


def for_user(
    posteriors: list[Posterior], sample: Observations, within: pm.Model | None, name: str, supplied: Mapping[str, Value]
) -> pm.Model:
    """As `pymc_model.for_user`. A supplied vector has a value for each row of the sample."""
    require_separate_lives(sample, "An observed variable", "Use the Potential: leave out observed=True.")
    if sample.units > MAX_UNITS:
        raise EstimateError(TOO_LARGE(f"An observed variable takes {MAX_UNITS:,} units at most. Use the Potential."))
    posterior, lifetimes = posteriors[0], posteriors[0].parts[0]
    vectors = {key: pt.as_tensor(value).astype("float64") for key, value in supplied.items() if np.ndim(value)}
    for key, vector in vectors.items():
        _require_a_vector_to_suit(posterior, sample, key, vector, supplied)

    def observe(by_row: Point) -> None:
        own = list(by_row)
        for key, vector in vectors.items():
            position = lifetimes.family.names.index(key)
            own[position] = posterior.parameters[position].held(pt.specify_shape(vector, len(sample.count)))
        _add_times(sample, lifetimes, own, bool(vectors))

    # Only the coordinates of the other parameters see these means, and any coordinates give the same posterior.
    scalars = {**supplied, **{key: vector.mean() for key, vector in vectors.items()}}
    return pymc_model.for_user(posteriors, within, name, scalars, observe)


def _require_a_vector_to_suit(
    posterior: Posterior, sample: Observations, key: str, vector: Value, supplied: Mapping[str, Value]
) -> None:
    rows, specification = len(sample.count), posterior.specification
    if specification.rule:
        raise DataError(
            NOT_SUPPORTED(f"A model with a formula takes only a scalar for {key}. Write the formula in PyMC instead.")
        )
    if specification.joints:
        raise DataError(
            CONFLICTING_INPUT(f"A joint prior takes no vector for {key}. Give each parameter its own prior.")
        )
    if key not in specification.family.names and key in specification.names:
        raise DataError(WRONG_TYPE(f"The variable for {key} must be a scalar."))
    if vector.shape.eval(mode="FAST_COMPILE").tolist() != [rows]:
        raise DataError(
            WRONG_TYPE(
                f"The variable for {key} must be a scalar, or have one value for each of the sample's {rows:,} rows, "
                "as its covariates have. Index it, as in scales[lot]."
            )
        )
    for slot, prior in zip(posterior.slots, posterior.priors, strict=True):
        own = specification.names[slot.position]
        if own not in supplied and prior and (slot.target or key in prior.needs()):
            raise DataError(
                CONFLICTING_INPUT(
                    f"The prior on {slot.name} depends on {key}, which differs from row to row. Give {own} a prior "
                    "with plain numbers, or a variable of your own."
                )
            )


def _add_times(sample: Observations, lifetimes: Part, by_row: list[Value], has_vectors: bool) -> None:
    """To the model in context. One value of `time` is one unit, as in a fit's own ArviZ data."""
    family, row = lifetimes.row_family, np.repeat(np.arange(len(sample.count)), sample.count)
    by_unit = [pt.as_tensor(value, dtype="float64") for value in by_row]
    design_for = _designs(sample, lifetimes, has_vectors)

    def replay(*own: np.ndarray, rng: Any = None, size: Any = None) -> np.ndarray:
        shape = np.broadcast_shapes(size or (), row.shape, *map(np.shape, own))
        first_units = np.cumsum(sample.count) - sample.count
        u = tuple(np.broadcast_to(value, shape).reshape(-1, len(row))[:, first_units] for value in own)
        u = tuple(value[:, :1] if (value == value[:, :1]).all() else value for value in u)
        return replayed_units(design_for(u), family, u, len(u[0]), rng).time.reshape(shape)

    pm.Data("failed", (sample.upper[row] < np.inf).astype(int))
    pm.CustomDist(
        "time",
        *(value[row] if value.ndim else value for value in by_unit),
        logp=lambda time, *own: _log_likelihoods(sample, family, row, time, own),
        random=replay,
        observed=sample.recorded[row],
    )


def _log_likelihoods(sample: Observations, family: Distribution, row: np.ndarray, time: Value, own: Point) -> Value:
    """Of each unit, whose kind of observation, entry and limit are those of its row."""
    total, log_group = pt.zeros_like(time, dtype="float64"), math.log(sample.group_size)
    causes = sample.cause_indices(family.causes)[row] if family.causes else None
    for kind, (is_of_kind, ends) in sample.kinds.items():
        units = np.flatnonzero(is_of_kind[row])
        log_times = [pt.as_tensor(np.log(np.repeat(end, sample.count[is_of_kind]))) for end in ends]
        if kind not in TRUNCATING_KINDS:
            log_times[-1] = pt.log(time[..., units])
        theirs = tuple(x if x.type.shape[-1:] in ((), (1,)) else x[..., units] for x in map(pt.as_tensor, own))
        cause = causes[units] if causes is not None and kind in FAILED_KINDS else None
        terms = pymc_model.log_terms(kind, family.law, tuple(log_times), theirs, log_group, cause)
        total = pt.inc_subtensor(total[..., units], terms)
    return total


def _designs(sample: Observations, lifetimes: Part, has_vectors: bool) -> Callable[[Point], Procedure]:
    """What replays the test at (size, 1 or rows) parameters. It is made late, since a fit may need no replay.

    A plan holds for units that are alike. So rows whose parameters differ count as being at different conditions.
    """

    @lru_cache(maxsize=4)
    def of_cells(cells: bytes) -> Procedure:
        if not has_vectors:
            return lifetimes.design_of(sample)
        conditions = Conditions.of({"cell": np.frombuffer(cells, np.intp)}, len(sample.count))
        return design_by_condition(replace(sample, conditions=conditions))

    conditions = conditions_of(sample).distinct()[1]

    def design_for(u: Point) -> Procedure:
        profiles = np.vstack([conditions, *(value for value in u if has_vectors and value.shape[1] > 1)])
        cells = np.unique(profiles, axis=1, return_index=True, return_inverse=True)
        return of_cells(cells[1][cells[2].ravel()].tobytes())  # each is named by its first row

    return design_for
