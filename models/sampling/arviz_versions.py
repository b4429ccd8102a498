"""Everything that differs between ArviZ 0.x (`InferenceData`) and 1.x (`DataTree`)."""

import tempfile
import threading
import warnings
from typing import Any

import numpy as np

from .arviz_groups import variable_names

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces its successor on import
    try:
        import arviz as az
    except OSError:
        # It notes that in the user's cache, which may be read-only, or in use by another worker. Lend it another.
        from unittest import mock

        with tempfile.TemporaryDirectory() as cache, mock.patch("platformdirs.user_cache_dir", return_value=cache):
            import arviz as az

_LEGACY = az.__version__.startswith("0.")
_numba_flag = threading.Lock()  # threads that set and restore it out of turn would leave it changed


def container(groups: dict[str, Any]) -> Any:
    """Datasets by group name, as this ArviZ expects them."""
    if _LEGACY:
        return az.InferenceData(**groups)
    import xarray

    return xarray.DataTree.from_dict(groups)


def convergence(chains: np.ndarray) -> tuple[float, float, float]:
    """R-hat, bulk ESS and tail ESS of one (chain, draw) array. R-hat is NaN for a single chain."""
    if _LEGACY:
        with _numba_flag:
            with_numba, az.Numba.numba_flag = az.Numba.numba_flag, False  # it would compile for longer than it computes
            try:
                r_hat = az.rhat(chains) if len(chains) > 1 else np.nan
                return float(r_hat), float(az.ess(chains, method="bulk")), float(az.ess(chains, method="tail"))
            finally:
                az.Numba.numba_flag = with_numba
    from arviz_stats.base import array_stats

    r_hat = array_stats.rhat(chains) if len(chains) > 1 else np.nan
    tail = array_stats.ess(chains, method="tail", prob=(0.05, 0.95))
    return float(r_hat), float(array_stats.ess(chains, method="bulk")), float(tail)


def plot_trace(idata: Any, names: list[str]) -> np.ndarray:
    names = variable_names(names)
    if _LEGACY:
        return az.plot_trace(idata, var_names=names, compact=False, figsize=(7, 1.9 * len(names)), backend="matplotlib")
    collection = az.plot_trace_dist(
        idata, var_names=names, compact=False, backend="matplotlib", figure_kwargs={"figsize": (7, 1.9 * len(names))}
    )
    return np.array(collection.viz["figure"].item().axes)


def plot_pair(idata: Any, names: list[str]) -> np.ndarray:
    names = variable_names(names)
    if _LEGACY:
        return np.atleast_1d(az.plot_pair(idata, var_names=names, divergences=True, backend="matplotlib"))
    size = (2.7 * len(names), 2.1 * len(names))
    collection = az.plot_pair(idata, var_names=names, backend="matplotlib", figure_kwargs={"figsize": size})
    return np.array(collection.viz["figure"].item().axes)


def plot_rank(idata: Any, names: list[str]) -> np.ndarray:
    names, size = variable_names(names), (7, 2.6 * -(-len(names) // 3))
    if _LEGACY:
        return np.atleast_1d(az.plot_rank(idata, var_names=names, figsize=size, backend="matplotlib"))
    collection = az.plot_rank(idata, var_names=names, backend="matplotlib", col_wrap=3, figure_kwargs={"figsize": size})
    return np.array(collection.viz["figure"].item().axes)


def plot_energy(idata: Any) -> np.ndarray:
    if _LEGACY:
        return np.atleast_1d(az.plot_energy(idata, figsize=(5.4, 3.6), backend="matplotlib"))
    collection = az.plot_energy(idata, backend="matplotlib", figure_kwargs={"figsize": (7, 3.6)})
    return np.array(collection.viz["figure"].item().axes)
