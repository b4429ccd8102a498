"""Bayesian inference from censored life tests.

The names in `__all__` are the public interface. Every submodule but `math` and `plots` is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._version import VERSION as __version__
from .checking.compare import compare
from .checking.nonparametric import kaplan_meier
from .files.reader import read
from .files.storage import load
from .fits.fit import Fit
from .likelihoods import math
from .likelihoods.datasets import example
from .likelihoods.designs.base import Design
from .likelihoods.errors import DataError, EstimateError, LifebayesWarning
from .likelihoods.families.distribution import Family
from .likelihoods.observations import Sample
from .model import Model
from .models.losses import Absolute, Entropy, Linex, Squared, Squarex
from .models.prior_text import paper_prior
from .models.priors import Beta, Between, Gamma, LogFlat, LogNormal, Normal, Uniform
from .models.targets import hazard, quantile, reliability
from .planning.optimal import optimal_design, smallest_design
from .studies.study import study

if TYPE_CHECKING:
    from . import plots as plots

__all__ = [
    "Absolute",
    "Beta",
    "Between",
    "DataError",
    "Design",
    "Entropy",
    "EstimateError",
    "Family",
    "Fit",
    "Gamma",
    "LifebayesWarning",
    "Linex",
    "LogFlat",
    "LogNormal",
    "Model",
    "Normal",
    "Sample",
    "Squared",
    "Squarex",
    "Uniform",
    "__version__",
    "compare",
    "example",
    "hazard",
    "kaplan_meier",
    "load",
    "math",
    "optimal_design",
    "paper_prior",
    "quantile",
    "read",
    "reliability",
    "smallest_design",
    "study",
]


def __getattr__(name: str) -> Any:
    if name == "plots":  # on first use, because it imports Matplotlib
        return importlib.import_module(".plots", __name__)
    raise AttributeError(f"module 'lifebayes' has no attribute {name!r}")
