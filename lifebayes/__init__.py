"""Bayesian inference from censored life tests.

The names in `__all__` are the public interface. Every submodule but `math` and `plots` is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from . import _checkout  # noqa: F401  (before the rest, which it may have to find)
from ._version import VERSION as __version__
from .likelihoods import math
from .likelihoods.errors import DataError, EstimateError, LifebayesWarning
from .likelihoods.notices import Notice
from .models.losses.loss import (
    Absolute,
    Entropy,
    KLoss,
    Linex,
    Loss,
    Precautionary,
    QuantileLoss,
    Squared,
    SquaredLog,
    Squarex,
    Weighted,
)
from .models.priors.distributions import Beta, Between, Flat, Gamma, LogFlat, LogNormal, Normal, Prior, Uniform
from .models.priors.prior_text import paper_prior
from .models.targets.target import Target, acceleration, hazard, outlasts, quantile, reliability
from .predictions.prediction import Prediction
from .public import old_pickles as _old_pickles
from .public.accelerated import AcceleratedPlans, accelerated_plans
from .public.comparing import compare
from .public.data import example, kaplan_meier, load, read
from .public.decisions import Demonstration, Replacement, Verdict, demonstration
from .public.design import Design
from .public.exploring import Explorer, explore
from .public.family import Family
from .public.fit import DrawsFit, ExactFit, Fit, MleFit, NutsFit, PointFit, PosteriorFit
from .public.forecasting import Forecast
from .public.model import Model
from .public.plans import Plan, optimal_design, smallest_design
from .public.priors import prior_predictive
from .public.repairs import mean_cumulative, trend
from .public.sample import Sample
from .public.studies import Study, study
from .public.systems import System, system

if TYPE_CHECKING:
    from . import plots as plots

__all__ = [
    "Absolute",
    "AcceleratedPlans",
    "Beta",
    "Between",
    "DataError",
    "Demonstration",
    "Design",
    "DrawsFit",
    "Entropy",
    "EstimateError",
    "ExactFit",
    "Explorer",
    "Family",
    "Fit",
    "Flat",
    "Forecast",
    "Gamma",
    "KLoss",
    "LifebayesWarning",
    "Linex",
    "LogFlat",
    "LogNormal",
    "Loss",
    "MleFit",
    "Model",
    "Normal",
    "Notice",
    "NutsFit",
    "Plan",
    "PointFit",
    "PosteriorFit",
    "Precautionary",
    "Prediction",
    "Prior",
    "QuantileLoss",
    "Replacement",
    "Sample",
    "Squared",
    "SquaredLog",
    "Squarex",
    "Study",
    "System",
    "Target",
    "Uniform",
    "Verdict",
    "Weighted",
    "__version__",
    "accelerated_plans",
    "acceleration",
    "compare",
    "demonstration",
    "example",
    "explore",
    "hazard",
    "kaplan_meier",
    "load",
    "math",
    "mean_cumulative",
    "optimal_design",
    "outlasts",
    "paper_prior",
    "prior_predictive",
    "quantile",
    "read",
    "reliability",
    "smallest_design",
    "study",
    "system",
    "trend",
]

_old_pickles.register()


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name == "plots":  # on first use, because it imports Matplotlib
            return importlib.import_module(".plots", __name__)
        raise AttributeError(f"module 'lifebayes' has no attribute {name!r}")
