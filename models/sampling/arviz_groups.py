"""The groups of `fit.idata`. A Potential gives ArviZ no log-likelihood and no predictions, so they are made here.

A point is one unit on test: a failure, or one survivor with its censoring time.
"""

from typing import Any

import numpy as np
import xarray

from ...likelihoods.designs.replay import design_of
from ...likelihoods.families.family import Family
from ...likelihoods.families.formulas import Point
from ...likelihoods.sample import Sample

MAX_CELLS = 50_000_000  # units times draws: 400 MB


def draws_group(values: dict[str, np.ndarray]) -> Any:
    """A dataset of (chain, draw) or (chain, draw, unit) arrays."""
    dims = ("chain", "draw", "unit")
    shape = next(iter(values.values())).shape
    return xarray.Dataset(
        {name: (dims[: array.ndim], array) for name, array in values.items()},
        coords={dim: np.arange(length) for dim, length in zip(dims, shape, strict=False)},
    )


def observed_group(sample: Sample) -> Any:
    rows = {"time": sample._recorded, "failed": (sample.upper < np.inf).astype(np.int8)}
    columns = {name: ("unit", np.repeat(values, sample.count)) for name, values in rows.items()}
    return xarray.Dataset(columns, coords={"unit": np.arange(sample.count.sum())})


def log_likelihood_group(sample: Sample, family: Family, u: Point, shape: tuple[int, ...]) -> Any:
    by_row = sample._row_log_likelihood(family._law, u)
    return draws_group({"time": np.repeat(by_row, sample.count, axis=1).reshape(*shape, -1)})


def predictive_group(sample: Sample, family: Family, u: Point, shape: tuple[int, ...], rng: np.random.Generator) -> Any:
    """One replay of the whole test at each parameter value."""
    design = design_of(sample)
    size = int(np.prod(shape))
    simulated = design._simulate(family, tuple(np.reshape(x, (-1, 1)) if np.ndim(x) else x for x in u), size, rng)
    blocks = {kind: block for kind, block in simulated.rows.blocks.items() if kind != "entry"}
    count = np.hstack([block.count for block in blocks.values()]).astype(np.int64).ravel()
    time = np.hstack([block.times[-1] for block in blocks.values()])
    failed = np.hstack([np.full(block.count.shape, kind != "right", np.int8) for kind, block in blocks.items()])
    time, failed = (np.repeat(values.ravel(), count).reshape(size, -1) for values in (time, failed))
    order = np.argsort(time, axis=1, kind="stable")
    columns = {"time": time, "failed": failed}
    return draws_group({k: np.take_along_axis(v, order, axis=1).reshape(*shape, -1) for k, v in columns.items()})
