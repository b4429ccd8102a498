"""Save and load fits: one NetCDF file, with ArviZ's groups and a group "lifebayes". Nothing is pickled."""

import json
import os
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from .._version import VERSION
from ..analytic.methods.importance import weighed
from ..fits import dispatch
from ..fits.bayesian import DrawsFit
from ..fits.fit import Fit
from ..fits.nuts import NutsFit
from ..likelihoods.designs.base import Design
from ..likelihoods.designs.inspection import Inspected
from ..likelihoods.designs.progressive import Binomial, Progressive
from ..likelihoods.designs.timed import Timed
from ..likelihoods.errors import DataError, quoted
from ..likelihoods.families.distribution import Family
from ..likelihoods.logmath import quietly
from ..likelihoods.observations import Sample
from ..model import Model
from ..models.defaults import AtTestEnd
from ..models.posterior import starting_point
from ..models.prior_text import KINDS
from ..models.priors import Multiple, Prior
from ..models.specification import prior_mapping
from .atomic import replacing

FORMAT = 1
_DESIGNS: dict[str, Any] = {"progressive": Progressive, "binomial": Binomial, "timed": Timed, "inspected": Inspected}
_AT_TEST_END = "at_test_end"
_ROWS = ("lower", "upper", "count", "entry")


def save(fit: Fit, path: str | PathLike[str]) -> None:
    import xarray

    model, sample = fit.model, fit.model.sample
    priors = {name: _prior_record(prior) for name, prior in model.prior.items()}
    record = {
        "written_by": VERSION,
        "method": fit.method,
        "seed": fit.seed,
        "options": fit._options,
        "warnings": fit.warnings,
        "family": {"name": model.family.name, "built_in": model.family._built_in},
        "fixed": model.fixed,
        "prior": priors,
        "default_priors": sorted(model._defaults),
        "first_default": model._first_default,
        "time_unit": sample.time_unit,
        "design": sample.design and _design_record(sample.design),
        "removed": sample.removed,
        "notes": sample.notes,
        "check": _check_values(model, _check_points(model)),
        "check_points": _check_points(model),
    }
    own: dict[str, Any] = {name: ("row", getattr(sample, name)) for name in _ROWS}
    groups: dict[str, Any] = {}
    if isinstance(fit, DrawsFit):
        for part, engine in enumerate(filter(None, (fit._engine, fit._removal_engine))):
            own[f"draws_{part}"] = ((f"parameter_{part}", "point"), np.array([x for x in engine.u if np.ndim(x)]))
            own[f"log_weights_{part}"] = ("point", engine.log_weights[0])
        groups = fit._groups(announce=False) if isinstance(fit, NutsFit) else _resampled(fit)
    groups["lifebayes"] = xarray.Dataset(own, attrs={"record": json.dumps(record)})
    tree = xarray.DataTree.from_dict({"/": xarray.Dataset(attrs={"lifebayes_format": FORMAT}), **groups})
    packed = {
        f"/{name}": {key: {"zlib": True, "complevel": 1} for key in group.data_vars} for name, group in groups.items()
    }
    with replacing(path) as scratch:
        tree.to_netcdf(scratch, engine="h5netcdf", encoding=packed)


def _resampled(fit: DrawsFit) -> dict[str, Any]:
    """ArviZ has no weights, so its group gets equally weighted draws."""
    from ..models.sampling.arviz_groups import draws_group

    rng = np.random.default_rng(fit.seed)
    picks = rng.choice(len(fit.weights), min(4000, len(fit.weights)), p=fit.weights)
    values = {name: draws[None, picks] for name, draws in fit.draws.items()}
    if removal := fit._removal_engine:
        values["p"] = rng.choice(np.exp(removal.u[0]), (1, len(picks)), p=np.exp(removal.log_weights[0]))
    return {"posterior": draws_group(values)}


def _prior_record(prior: Prior) -> dict[str, Any]:
    kind, hypers = type(prior).__name__.lower(), prior._hypers()
    if isinstance(prior, AtTestEnd):
        kind = _AT_TEST_END
    elif kind not in KINDS or any(map(callable, hypers.values())):
        return {"kind": "python", "text": repr(prior)}
    return {"kind": kind, **{key: vars(x) if isinstance(x, Multiple) else float(x) for key, x in hypers.items()}}


def _design_record(design: Design) -> dict[str, Any]:
    kind = next(name for name, kind in _DESIGNS.items() if type(design) is kind)
    return {
        "kind": kind,
        **{key: x for key, x in vars(design).items() if key != "n" or kind in ("binomial", "inspected")},
    }


@quietly
def _check_points(model: Model) -> list[list[float]]:
    """A few parameter values in log space, at which code handed to `load` must give the same numbers."""
    z = model._survey.scatter(4, np.random.default_rng(0)).T[None]
    return np.array(np.broadcast_arrays(*model._survey.posterior.point(z)))[:, 0].tolist()


@quietly
def _check_values(model: Model, points: list[list[float]]) -> list[float]:
    posterior = model._survey.posterior
    values = [posterior.log_natural_density(posterior.encode(tuple(np.array([row]) for row in points)))[0]]
    if removal := model._removal:
        values.append(removal.posterior.log_density(np.array([[[-1.0, 0.5]]]))[0])
    return np.clip(np.nan_to_num(np.concatenate(values)), -1e300, 1e300).tolist()


def load(path: str | PathLike[str], *, family: Family | None = None, prior: Any = None) -> Any:
    """Open a saved fit. A `family` or `prior` that was Python code must be given again.

    Draws are read back as they were; a method without draws is run again on the saved model.
    """
    record, arrays, stats = _contents(path)
    try:
        model = _model(record, arrays, family, prior_mapping(prior))
        method, surveys = record["method"], list(filter(None, (model._survey, model._removal)))
        if method not in dispatch.OPTIONS:
            fit = dispatch.fit(model, method, {}, announce=False)
        else:
            points = []
            for part, survey in enumerate(surveys):
                u = starting_point(survey.posterior.specification)
                for position, draws in zip(
                    sorted(s.position for s in survey.posterior.slots), arrays[f"draws_{part}"], strict=True
                ):
                    u[position] = draws
                points.append(tuple(u))
            if method == "nuts":
                fit = NutsFit(model, points, stats)
            else:
                proposal = record["options"]["proposal"]
                weights = (arrays[f"log_weights_{part}"] for part in range(len(points)))
                fit = DrawsFit(model, method, *map(weighed, surveys, points, weights, [proposal, "student"]))
        fit.seed, fit._options, fit.warnings = record["seed"], record["options"], tuple(record["warnings"])
    except (KeyError, TypeError, IndexError, AttributeError) as error:
        raise DataError(f"{path} is damaged ({error!r}). Restore it from a copy, or fit again.") from error
    return fit


def _contents(path: str | PathLike[str]) -> tuple[dict[str, Any], dict[str, np.ndarray], dict[str, np.ndarray]]:
    import xarray

    try:
        # Opened here, so that the path can only be a local file.
        with open(os.path.expanduser(path), "rb") as file, xarray.open_datatree(file, engine="h5netcdf") as tree:
            version = int(tree.attrs["lifebayes_format"])
            if version <= FORMAT:
                arrays, stats = (
                    {str(key): x.to_numpy() for key, x in tree[name].data_vars.items()} if name in tree.children else {}
                    for name in ("lifebayes", "sample_stats")
                )
                return json.loads(tree["lifebayes"].attrs["record"]), arrays, stats
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise DataError(f"Cannot open {quoted(str(path))}: {error.strerror}. Check the path.") from None
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise DataError(
            f"{path} is not a fit saved by lifebayes, or is damaged. For a data file use lb.read."
        ) from error
    raise DataError(
        f"{path} has format {version}, from a newer lifebayes; version {VERSION} reads up to format {FORMAT}. "
        "Upgrade lifebayes to open it."
    )


def _model(
    record: dict[str, Any], arrays: dict[str, np.ndarray], family: Family | None, given: dict[Any, Any]
) -> Model:
    saved = record["family"]
    if family is None and not saved["built_in"]:
        raise DataError(
            f"The family {quoted(saved['name'])} is Python code, which is not saved. "
            "Pass it again: lb.load(path, family=...)."
        )
    family_used = Family.named(family or saved["name"])
    given, priors = {str(key): value for key, value in given.items()}, {}
    for name, fields in record["prior"].items():
        hypers = {key: Multiple(**x) if isinstance(x, dict) else x for key, x in fields.items() if key != "kind"}
        if name not in given and fields["kind"] == "python":
            raise DataError(
                f"The prior on {name}, {fields['text']}, is Python code, which is not saved. "
                f"Pass it again: lb.load(path, prior={{{name!r}: ...}})."
            )
        if name in given:
            priors[name] = given[name]
        elif fields["kind"] == _AT_TEST_END:
            priors[name] = AtTestEnd(fields["end"], fields["sigma"], family_used, family_used.parameters.index(name))
        else:
            priors[name] = KINDS[fields["kind"]](**hypers)
    fields = {key: tuple(x) if isinstance(x, list) else x for key, x in (record["design"] or {}).items()}
    design = _DESIGNS[fields.pop("kind")](**fields) if fields else None
    removed = record["removed"] and tuple(record["removed"])
    rows = Sample.interval(*(arrays[name] for name in _ROWS))
    sample = replace(
        rows, design=design, removed=removed, notes=tuple(record["notes"]), time_unit=record.get("time_unit")
    )
    model = Model(sample, family_used, priors, record["fixed"])
    model._defaults, model._first_default = set(record["default_priors"]), record.get("first_default", True)
    if family or given:
        same = len(model.family.parameters) == len(record["check_points"])
        if not (
            same and np.allclose(_check_values(model, record["check_points"]), record["check"], rtol=1e-7, atol=1e-7)
        ):
            raise DataError("The family or prior given is not the one that this fit was made with. Pass the original.")
    return model
