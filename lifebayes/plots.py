"""Plots (`lb.plots`). Each draws on `ax`, or on a new figure, and returns Matplotlib axes."""

from .output.data_plots import hazard, probability, reliability, timeline
from .output.posterior_plots import joint, pair, posterior, trace
from .output.result_plots import crosscheck, plan, study

__all__ = [
    "crosscheck",
    "hazard",
    "joint",
    "pair",
    "plan",
    "posterior",
    "probability",
    "reliability",
    "study",
    "timeline",
    "trace",
]
