"""Run NUTS on the PyMC model, compiling it once for each structure."""

import dataclasses
import logging
import warnings
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor

from ...likelihoods.errors import EstimateError
from ..posterior import Posterior
from . import pymc_model
from .settings import Settings

_KEPT_MODELS = 24
_compiled: OrderedDict[Hashable, Any] = OrderedDict()


class Chains(NamedTuple):
    z: np.ndarray  # (chain, draw, coordinate); the removal probability's comes last
    stats: dict[str, np.ndarray]


def sample(posterior: Posterior, removal: Posterior | None, starts: np.ndarray, settings: Settings) -> Chains:
    """`starts` holds plausible (point, coordinate) values. PyMC's transformed variables are those coordinates."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="numba|pytensor|nutpie")
        try:
            run = _with_nutpie if settings.sampler == "nutpie" else _with_pymc
            trace, z = run(posterior, removal, starts, settings)
        except (RuntimeError, pm.exceptions.SamplingError) as error:
            if isinstance(error, EstimateError):
                raise
            raise EstimateError(
                f"NUTS could not run ({str(error)[:200]}). Check the prior, or use quadrature."
            ) from error
    if z.shape[:2] != (settings.chains, settings.draws) or np.isnan(z).any():
        raise KeyboardInterrupt  # both samplers swallow Ctrl-C and return what they have
    stats = {str(name): values.to_numpy() for name, values in trace.sample_stats.data_vars.items()}
    stats = {name: values for name, values in stats.items() if values.ndim == 2 and values.dtype.kind in "fiub"}
    for theirs, ours in (("logp", "lp"), ("depth", "tree_depth"), ("mean_tree_accept", "acceptance_rate")):
        if theirs in stats:
            stats[ours] = stats.pop(theirs)
    return Chains(z, stats)


def _compile(posterior: Posterior, removal: Posterior | None) -> Any:
    import nutpie

    # nutpie names Numba for the log density itself. Its other functions run once, so they are not worth compiling.
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        model = pymc_model.build(posterior, removal, pack=True)
        return nutpie.compile_pymc_model(model, var_names=[], jitter_rvs=set(), freeze_model=False)


def _with_nutpie(
    posterior: Posterior, removal: Posterior | None, starts: np.ndarray, settings: Settings
) -> tuple[Any, np.ndarray]:
    import nutpie

    key = pymc_model.structure_of(posterior, removal)
    _compiled[key] = compiled = _compiled.pop(key, None) or _compile(posterior, removal)
    if len(_compiled) > _KEPT_MODELS:
        _compiled.popitem(last=False)
    data = pymc_model.packed(pymc_model.data_of(posterior, removal))
    # nutpie's own initial points would be those of the sample it was compiled on.
    compiled = dataclasses.replace(
        compiled.with_data(packed=data), initial_point_func=lambda seed: starts[seed % len(starts)].copy()
    )
    trace = nutpie.sample(
        compiled,
        draws=settings.draws,
        tune=settings.tune,
        chains=settings.chains,
        cores=settings.cores,
        seed=settings.seed + 1,
        target_accept=settings.target_accept,
        progress_bar=settings.progress,
        save_warmup=False,
        store_unconstrained=True,
    )
    return trace, trace.sample_stats["unconstrained_draw"].to_numpy()


def _with_pymc(
    posterior: Posterior, removal: Posterior | None, starts: np.ndarray, settings: Settings
) -> tuple[Any, np.ndarray]:
    model = pymc_model.build(posterior, removal)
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
            initvals=[dict(zip(names, starts[chain % len(starts)], strict=True)) for chain in range(settings.chains)],
            target_accept=settings.target_accept,
            random_seed=settings.seed,
            progressbar=settings.progress,
            compute_convergence_checks=False,
            idata_kwargs={"include_transformed": True},
        )
    finally:
        logger.setLevel(level)
    return trace, np.stack([trace.posterior[name].to_numpy() for name in names], axis=-1)
