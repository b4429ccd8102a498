"""Run a method by name, with its options checked."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..analytic.methods.importance import importance
from ..likelihoods import checks
from ..likelihoods.errors import unknown, warn
from ..models.sampling.settings import Settings
from ..output.text import wants_progress
from .bayesian import ApproximateFit, DrawsFit, ExactFit
from .classical import MleFit, PointFit
from .engines import APPROXIMATE, deterministic
from .fit import Fit
from .nuts import NutsFit, run_nuts

if TYPE_CHECKING:
    from ..model import Model

OPTIONS = {"nuts": ("draws", "tune", "chains", "target_accept", "sampler"), "importance": ("draws", "proposal")}


def checked_options(method: str, options: dict[str, Any]) -> dict[str, Any]:
    """A method's options, with their defaults filled in."""
    allowed = OPTIONS.get(method, ())
    for name in options:
        if name not in allowed:
            raise unknown(f"option of {method}:", name, ("seed", "progress", *allowed))
    if method == "nuts":
        settings = Settings(0, **options)
        return {name: getattr(settings, name) for name in allowed}
    if method == "importance":
        draws = checks.whole(options.get("draws", 20_000), "draws", 100, 10**7)
        return {"draws": draws, "proposal": options.get("proposal", "student")}
    return {}


def fit(model: "Model", method: str, options: dict[str, Any], announce: bool = True) -> Fit:
    # Every method accepts a seed and `progress`, so that a loop over methods can pass them to all.
    given = dict(options)
    seed, progress = given.pop("seed", None), given.pop("progress", None)
    settings = checked_options(method, given)
    seed = checks.seed_or_fresh(seed) if method in OPTIONS else None
    result: Fit
    if method == "nuts":
        run = Settings(
            seed or 0, progress=wants_progress(progress), may_repeat="target_accept" not in given, **settings
        )
        points, stats = run_nuts(model._survey, model._removal, run)
        settings["target_accept"] = float(stats["target_accept"][0, 0])
        result = NutsFit(model, points, stats)
    elif method == "importance":
        rng = np.random.default_rng(seed)
        lifetimes = importance(model._survey, settings["draws"], rng, settings["proposal"])
        result = DrawsFit(
            model, method, lifetimes, model._removal and importance(model._removal, settings["draws"], rng)
        )
    else:
        engine: Any = deterministic(method, model._survey, model._removed)
        kind = {"mle": MleFit, "amle": PointFit}.get(method, ApproximateFit if method in APPROXIMATE else ExactFit)
        result = kind(model, method, engine)
        if method == "quadrature":
            engine.log_evidence().one()
    return finished(result, seed, settings, announce)


def finished(result: Fit, seed: int | None, options: dict[str, Any], announce: bool) -> Fit:
    """Record how the fit was made, and what needs care."""
    result.seed, result._options = seed, options
    if isinstance(result, ApproximateFit):
        engines = filter(None, (result._engine, result._removal_engine))
        result.warnings = tuple(
            dict.fromkeys([*result._cautions(), *(w for engine in engines for w in engine.warnings)])
        )
    if announce:
        for message in result.warnings:
            warn(message)
    return result
