"""Run NUTS on the PyMC model, compiling it once for each structure."""

import dataclasses
import logging
import math
import threading
import warnings
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

# Before PyMC imports ArviZ by itself.
from . import arviz_versions  # noqa: F401

# isort: split
import numpy as np
import nutpie
import pyarrow
import pymc as pm
import pytensor
from nutpie.compile_pymc import CompiledPyMCModel
from pytensor.compile import Mode

from ...likelihoods.codes import NUMERICAL_FAILURE
from ...likelihoods.errors import EstimateError
from ..posterior import Posterior
from . import machine_code, printer, pymc_model
from .garbage import collector_paused
from .scalar_ops import Unprintable
from .settings import Settings

# From the data, and a starting point for each seed, to a model that nutpie can sample.
Compiled = Callable[[dict[str, np.ndarray], Callable[[int], np.ndarray]], CompiledPyMCModel]

_KEPT_MODELS = 24
_compiled: OrderedDict[Hashable, Compiled] = OrderedDict()
_one_at_a_time = threading.RLock()


class Chains(NamedTuple):
    z: np.ndarray  # (chain, draw, coordinate), posterior after posterior
    stats: dict[str, np.ndarray]


def sample(posteriors: Sequence[Posterior], starts: np.ndarray, settings: Settings) -> Chains:
    """`starts` holds plausible (point, coordinate) values. PyMC's transformed variables are those coordinates."""
    try:
        run = _with_nutpie if settings.sampler == "nutpie" else _with_pymc
        z, stats = run(posteriors, starts, settings)
    except (RuntimeError, pm.exceptions.SamplingError) as error:
        if isinstance(error, EstimateError):
            raise
        raise EstimateError(
            NUMERICAL_FAILURE(f"NUTS could not run ({str(error)[:200]}). Check the prior, or use quadrature.")
        ) from error
    if z.shape[:2] != (settings.chains, settings.draws) or np.isnan(z).any():
        raise KeyboardInterrupt  # PyMC swallows Ctrl-C, and returns what it has
    stats = {name: values for name, values in stats.items() if values.ndim == 2 and values.dtype.kind in "fiub"}
    for theirs, ours in (("logp", "lp"), ("depth", "tree_depth"), ("mean_tree_accept", "acceptance_rate")):
        if theirs in stats:
            stats[ours] = stats.pop(theirs)
    return Chains(z, stats | {"target_accept": np.full(z.shape[:2], settings.target_accept)})


@contextmanager
def _using_pytensor() -> Iterator[None]:
    """PyTensor's flags and the warning filters belong to the process, so threads must take turns to change them."""
    with _one_at_a_time, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="numba|pytensor|nutpie")
        yield


@collector_paused()
def _compile(posteriors: Sequence[Posterior]) -> Compiled:
    try:
        program = printer.program_of(pymc_model.build(posteriors), pymc_model.data_of(posteriors))
        return machine_code.compiled(program).for_nutpie
    except Unprintable:
        model = pymc_model.build(posteriors, pack=True)
    general = nutpie.compile_pymc_model(model, var_names=[], jitter_rvs=set(), freeze_model=False)
    # nutpie's own initial points would be those of the sample it was compiled on.
    return lambda data, start: dataclasses.replace(
        general.with_data(packed=pymc_model.packed(data)), initial_point_func=start
    )


def _nutpie_seed(seed: int) -> int:
    """nutpie takes 64 bits. A longer seed is hashed, so that all its digits count."""
    if seed + 1 < 2**64:
        return seed + 1
    return int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])


@_using_pytensor()
def compiled_for(posteriors: Sequence[Posterior]) -> Compiled:
    key = pymc_model.structure_of(posteriors)
    _compiled[key] = compiled = _compiled.pop(key, None) or _compile(posteriors)
    if len(_compiled) > _KEPT_MODELS:
        _compiled.popitem(last=False)
    return compiled


def _with_nutpie(posteriors: Sequence[Posterior], starts: np.ndarray, settings: Settings) -> Chains:
    with _using_pytensor():
        model = compiled_for(posteriors)(pymc_model.data_of(posteriors), lambda seed: starts[seed % len(starts)].copy())
    trace = nutpie.sample(
        model,
        draws=settings.draws,
        tune=settings.tune,
        chains=settings.chains,
        cores=settings.cores,
        seed=_nutpie_seed(settings.seed),
        target_accept=settings.target_accept,
        progress_bar=settings.progress,
        save_warmup=False,
        store_unconstrained=True,
        return_raw_trace=True,  # its own conversion for ArviZ takes as long as the sampling
    )
    tables = [pyarrow.record_batch(chain) for chain in trace.get_arrow_trace()[1]]
    tables = [table.slice(np.count_nonzero(table["tuning"].to_numpy(zero_copy_only=False))) for table in tables]
    if [len(table) for table in tables] != [settings.draws] * settings.chains:
        raise KeyboardInterrupt  # nutpie swallows Ctrl-C, and returns what it has
    z = np.array([table["unconstrained_draw"].flatten().to_numpy() for table in tables])
    names = [field.name for field in tables[0].schema if pyarrow.types.is_primitive(field.type)]
    stats = {
        name: np.array([_numbers(table[name]) for table in tables]) for name in names if name not in ("chain", "draw")
    }
    return Chains(z.reshape(settings.chains, settings.draws, -1), stats)


def _numbers(column: pyarrow.Array) -> np.ndarray:
    """A statistic that some draws lack is NaN there, or 0 if it is a count."""
    if column.null_count and not pyarrow.types.is_floating(column.type):
        column = column.fill_null(pyarrow.scalar(0).cast(column.type))
    return column.to_numpy(zero_copy_only=False)


def initial_values(model: pm.Model, starts: np.ndarray) -> list[dict[str, np.ndarray]]:
    """The variables at these coordinates. PyMC takes no start in a coordinate that depends on other variables."""
    names, shapes = [x.name for x in model.free_RVs], [x.type.shape for x in model.value_vars]
    edges = np.cumsum([math.prod(shape) for shape in shapes])[:-1]
    values = pytensor.function(model.value_vars, model.replace_rvs_by_values(model.free_RVs), mode=Mode("py", None))
    return [dict(zip(names, values(*map(np.reshape, np.split(z, edges), shapes)), strict=True)) for z in starts]


@_using_pytensor()
def _with_pymc(posteriors: Sequence[Posterior], starts: np.ndarray, settings: Settings) -> Chains:
    model = pymc_model.build(posteriors)
    names = [variable.name for variable in model.value_vars]
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        trace = pm.sample(
            settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            cores=1,
            model=model,
            nuts_sampler="pymc",
            init="adapt_diag",
            initvals=initial_values(model, starts[np.arange(settings.chains) % len(starts)]),
            target_accept=settings.target_accept,
            random_seed=settings.seed,
            progressbar=settings.progress,
            compute_convergence_checks=False,
            idata_kwargs={"include_transformed": True},
        )
    finally:
        logger.setLevel(level)
    stats = {str(name): values.to_numpy() for name, values in trace.sample_stats.data_vars.items()}
    return Chains(np.dstack([trace.posterior[name].to_numpy() for name in names]), stats)
