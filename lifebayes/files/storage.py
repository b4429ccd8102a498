"""Save and load fits: one NetCDF file, with ArviZ's groups and a group "lifebayes". Nothing is pickled."""

import inspect
import json
import os
from dataclasses import astuple, replace
from os import PathLike
from typing import Any

import numpy as np

from .._version import VERSION
from ..fits import methods
from ..fits.model.earlier import EarlierFit, earlier_fit_of
from ..fits.model.problem import Problem
from ..fits.results.arviz_data import posterior_group
from ..fits.results.bayesian import DrawsResult
from ..fits.results.nuts import NutsResult
from ..fits.results.result import Drawn, Result, Run
from ..likelihoods import samples
from ..likelihoods.charts import Chart
from ..likelihoods.combining import assembled
from ..likelihoods.conditions import Conditions
from ..likelihoods.designs.base import Procedure
from ..likelihoods.designs.combined import CombinedTest
from ..likelihoods.designs.inspection import InspectedTest
from ..likelihoods.designs.joint import JointLine
from ..likelihoods.designs.middle import MiddleTest
from ..likelihoods.designs.progressive import BinomialTest, ProgressiveTest
from ..likelihoods.designs.stopping import StoppedTest
from ..likelihoods.designs.timed import TimedTest
from ..likelihoods.designs.truncated import TruncatedTest
from ..likelihoods.errors import DataError, quoted
from ..likelihoods.families import naming
from ..likelihoods.families.distribution import Distribution
from ..likelihoods.logmath import quietly
from ..likelihoods.notices import Notice, Spelled, refusal
from ..likelihoods.observations import Observations
from ..likelihoods.sequences.kinds import kind_drawn_by
from ..likelihoods.sequences.plans import RecordWatch, RepairWatch
from ..models.coordinates.support import Support
from ..models.priors.curve import Curve
from ..models.priors.defaults import AtTestEnd, BeforeTheEnd, Centred, SinhNormal, at_test_end_of
from ..models.priors.distributions import Multiple, Prior
from ..models.priors.hazard_change import HazardFall, HazardGrowth
from ..models.priors.marginal import EarlierMarginal
from ..models.priors.prior_text import KINDS
from ..models.specification.imposing import single_priors, whole_prior
from ..models.specification.joint_priors.jeffreys import Jeffreys
from ..models.specification.joint_priors.log_density import LogDensity
from ..models.specification.joint_priors.whole import WholePrior
from ..models.specification.stating import Priors
from ..models.targets.at_a_time import Reliability
from ..models.targets.lives import Quantile
from ..models.targets.target import quantile, reliability
from ..progress import working
from .atomic import replacing
from .records import as_json, notice_from, notice_record

BAD_SAVED_FIT = refusal("bad_saved_fit", "The file cannot be opened, is no saved fit, or is damaged.")
NEWER_FORMAT = refusal("newer_format", "A saved fit or checkpoint was written by a newer lifebayes.")
CODE_NOT_SAVED = refusal(
    "code_not_saved", "The fit's family or prior is Python code, and the same code must be given to open it."
)
FORMAT = 3
SIGNATURE = b"\x89HDF"  # how every NetCDF-4 file starts
_FIRST_DESIGNS = (ProgressiveTest, BinomialTest, TimedTest, InspectedTest, type(None))
_LATER_METHODS = ("smc", "mps", "bias_corrected", "e_bayes")
_LATER_FAMILIES = ("pareto", "generalized_gamma", "gompertz_signed")
_DESIGNS: dict[str, Any] = {
    "progressive": ProgressiveTest,
    "binomial": BinomialTest,
    "timed": TimedTest,
    "inspected": InspectedTest,
    "joint": JointLine,
    "stopped": StoppedTest,
    "middle": MiddleTest,
    "truncated": TruncatedTest,
    "repairs": RepairWatch,
    "records": RecordWatch,
}
_AT_TEST_END = "at_test_end"
_PRIORS = KINDS | {kind.__name__.lower(): kind for kind in (SinhNormal, BeforeTheEnd, HazardGrowth, HazardFall)}
_WHOLE_PRIORS: dict[str, Any] = {"logdensity": LogDensity, "jeffreys": Jeffreys}
_LATEST_PRIORS = {"flat", "marginal"}
_EARLIER = "earlier_"  # starts the names of the arrays of a fit that is a prior
_NOT_HYPERS = ("kind", "centred", "target")
_ONLY_IN_PYTHON = "Such a fit can be opened only in Python."
_ROWS = ("lower", "upper", "count", "entry")


@working("Saving")
def save(fit: Result[Any], path: str | PathLike[str]) -> None:
    import xarray

    from ..models.sampling import arviz_groups

    problem = fit.problem
    record = {
        "written_by": VERSION,
        "method": fit.method,
        "seed": fit.seed,
        "options": fit.run.options,
        "warnings": fit.warnings,  # all that readers before 0.3.0 know
        "notices": list(map(notice_record, fit.warnings)),
        **_problem_record(problem),
    }
    own: dict[str, Any] = _row_arrays(problem)
    groups: dict[str, Any] = {}
    if isinstance(fit, DrawsResult):
        for part, engine in enumerate(fit.engines):
            own[f"draws_{part}"] = ((f"parameter_{part}", "point"), np.array([x for x in engine.u if np.ndim(x)]))
            own[f"log_weights_{part}"] = ("point", engine.log_weights[0])
        groups = fit.groups(announce=False) if isinstance(fit, NutsResult) else _resampled(fit)
        groups = {name: arviz_groups.for_a_file(group) for name, group in groups.items()}
    groups["lifebayes"] = xarray.Dataset(own, attrs={"record": as_json(record)})
    tree = xarray.DataTree.from_dict(
        {
            "/": xarray.Dataset(attrs={"lifebayes_format": _format_of(problem, record)}),
            **groups,
        }
    )
    packed = {
        f"/{name}": {key: {"zlib": True, "complevel": 1} for key in group.data_vars} for name, group in groups.items()
    }
    with replacing(path) as scratch:
        tree.to_netcdf(scratch, engine="h5netcdf", encoding=packed)


def _problem_record(problem: Problem) -> dict[str, Any]:
    sample, points = problem.sample, _check_points(problem)
    priors = {name: _prior_record(prior) for name, prior in problem.priors.items()}
    jointly = (target for joint in problem.specification.joints for target in joint.on_targets)
    for target in (*(slot.target for slot in problem.specification.slots), *jointly):
        if isinstance(target, Quantile | Reliability) and target.at is not None and target.name in priors:
            call = ("quantile", target.share) if isinstance(target, Quantile) else ("reliability", target.time)
            priors[target.name]["target"] = [*call, dict(target.at)]  # its name rounds the condition
    return {
        "family": _family_record(problem.family),
        "fixed": problem.specification.fixed,
        "prior": priors,
        "default_priors": sorted(problem.defaults),
        "first_default": problem.first_default,
        "typed_priors": problem.typed_priors,
        "time_unit": sample.time_unit,
        "design": sample.design and _design_record(sample.design),
        "removed": sample.removed,
        "notes": sample.notes,
        "coded_notes": [notice_record(note) for note in sample.notes if isinstance(note, Notice)],
        **({} if sample.cause is None else {"cause": sample.cause.tolist()}),
        **({} if sample.warranty is None else {"warranty": sample.warranty}),
        **({} if sample.chart is None else {"chart": sample.chart.record()}),
        **_regression_record(problem),
        "check": _check_values(problem, points),
        "check_points": points,
    }


def _row_arrays(problem: Problem, prefix: str = "") -> dict[str, Any]:
    """The sample's, and those of each earlier fit in its prior."""
    names = _ROWS if problem.sample.limit is None else (*_ROWS, "limit")
    arrays = {prefix + name: (f"{prefix}row", getattr(problem.sample, name)) for name in names}
    earlier = earlier_fit_of(problem)
    return arrays | (_row_arrays(earlier.problem, prefix + _EARLIER) if earlier else {})


def _format_of(problem: Problem, record: dict[str, Any]) -> int:
    """1 only if a reader of format 1 knows all that the fit uses. Of any other it must ask for an upgrade."""
    sample, kinds = problem.sample, {prior["kind"] for prior in record["prior"].values()}
    if sample.sequence or problem.linear.has_many_batches or problem.specification.joints or kinds & _LATEST_PRIORS:
        return 3
    is_plain = sample.conditions is None and sample.limit is None and sample.cause is None
    family, priors = record["family"], record["prior"].values()
    known = (
        isinstance(sample.design, _FIRST_DESIGNS),
        record["method"] not in _LATER_METHODS,
        "spelling" not in family and family["name"] not in _LATER_FAMILIES,
        all(prior["kind"] in (*KINDS, "python") for prior in priors),
        not any(isinstance(hyper, dict) and "power" in hyper for prior in priors for hyper in prior.values()),
    )
    return 1 if is_plain and all(known) else 2


def _resampled(fit: DrawsResult) -> dict[str, Any]:
    """ArviZ has no weights, so its group gets equally weighted draws."""
    return {"posterior": posterior_group(fit.problem, fit.resampled(None, np.random.default_rng(fit.seed)))}


def _family_record(family: Distribution) -> dict[str, Any]:
    spelling = {"spelling": family.spelling} if family.spelling else {}
    return {"name": family.name, "built_in": family.built_in, **spelling}


def _prior_record(prior: Prior) -> dict[str, Any]:
    if isinstance(prior, Centred):
        return {**_prior_record(prior.inner), "centred": prior.is_coefficient}
    if isinstance(prior, EarlierFit):
        return {"kind": "fit", "weight": prior.weight, "model": _problem_record(prior.problem)}
    if isinstance(prior, EarlierMarginal):
        span = [str(end) for end in prior.support()]  # as text, since JSON has no infinity
        return {"kind": "marginal", "name": prior.name, "span": span, "curve": astuple(prior.curve), "of": prior.origin}
    if isinstance(prior, Jeffreys):
        return {"kind": "jeffreys"}
    if isinstance(prior, LogDensity) and isinstance(prior.typed, str):
        return {"kind": "logdensity", "typed": prior.typed}
    kind, hypers = type(prior).__name__.lower(), prior.hypers()
    if isinstance(prior, AtTestEnd):
        kind = _AT_TEST_END
    elif kind not in _PRIORS or any(map(callable, hypers.values())):
        return {"kind": "python", "text": repr(prior)} | ({"whole": True} if isinstance(prior, WholePrior) else {})
    return {"kind": kind, **{key: _hyper_record(hyper) for key, hyper in hypers.items()}}


def _hyper_record(hyper: float | Multiple) -> float | dict[str, Any]:
    if not isinstance(hyper, Multiple):
        return float(hyper)
    return {"name": hyper.name, "factor": hyper.factor} | ({} if hyper.power == 1 else {"power": hyper.power})


def _regression_record(problem: Problem) -> dict[str, Any]:
    sample = problem.sample
    if sample.conditions is None:
        return {}
    pieces = [
        {"rows": len(piece.count), "design": piece.design and _design_record(piece.design), "removed": piece.removed}
        for piece in sample.pieces
    ]
    at = None if problem.condition is None else dict(problem.condition)
    return {"conditions": sample.conditions.record(), "pieces": pieces, "formulas": problem.formulas, "at": at}


def _design_record(design: Procedure) -> dict[str, Any] | None:
    if isinstance(design, CombinedTest):  # its pieces say it all
        return None
    kind, given = design.kind.lower(), inspect.signature(type(design)).parameters
    return {
        "kind": kind,
        **{key: x for key, x in vars(design).items() if key in given},
    }


@quietly
def _check_points(problem: Problem) -> list[list[float]]:
    """A few parameter values in log space, at which code handed to `load` must give the same numbers."""
    z = problem.survey.scatter(4, np.random.default_rng(0)).T[None]
    return np.array(np.broadcast_arrays(*problem.survey.posterior.point(z)))[:, 0].tolist()


@quietly
def _check_values(problem: Problem, points: list[list[float]]) -> list[float]:
    posterior = problem.survey.posterior
    values = [posterior.log_natural_density(posterior.encode(tuple(np.array([row]) for row in points)))[0]]
    for survey in problem.surveys.apart[1:]:
        values.append(survey.posterior.log_density(np.tile([-1.0, 0.5], (1, survey.posterior.dimension, 1)))[0])
    return np.clip(np.nan_to_num(np.concatenate(values)), -1e300, 1e300).tolist()


def is_saved_fit(path: str | None) -> bool:
    """By its name, or by how it starts."""
    if path is None or not os.path.isfile(path):
        return bool(path and path.endswith(".nc"))
    with open(path, "rb") as file:
        return file.read(len(SIGNATURE)) == SIGNATURE


@working("Loading")
def load(path: str | PathLike[str], family: Distribution | None, prior: Priors | None) -> Result[Any]:
    record, arrays, stats = _contents(path)
    try:
        problem, drawn = _problem(record, arrays, family, _given_again(record, prior)), None
        if methods.named(record["method"]).draw:
            apart = list(enumerate(problem.specification.independent))
            points = [specification.filled(list(arrays[f"draws_{index}"])) for index, specification in apart]
            drawn = Drawn(points, [arrays[f"log_weights_{index}"] for index, _ in apart], stats)
        run = Run(record["method"], record["seed"], record["options"], drawn)
        warnings = map(notice_from, record["notices"]) if "notices" in record else record["warnings"]
        fit = methods.restored(problem, run, tuple(warnings))
    except (KeyError, TypeError, IndexError, AttributeError) as error:
        raise DataError(
            BAD_SAVED_FIT(f"{path} is damaged ({error!r}). Restore it from a copy, or fit again.")
        ) from error
    return fit


def _given_again(record: dict[str, Any], prior: Priors | None) -> dict[Any, Any]:
    """A prior on all the parameters is the first that a fit lists."""
    whole = whole_prior(prior)
    return single_priors(prior) | ({next(iter(record["prior"])): whole} if whole else {})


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
        raise DataError(BAD_SAVED_FIT(f"Cannot open {quoted(str(path))}: {error.strerror}. Check the path.")) from None
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise DataError(
            BAD_SAVED_FIT(
                f"{path} is not a fit saved by lifebayes, or is damaged. For a data file use ",
                Spelled("lb.read", "`lifebayes fit`"),
                ".",
            )
        ) from error
    raise DataError(
        NEWER_FORMAT(
            f"{path} has format {version}, from a newer lifebayes; version {VERSION} reads up to format {FORMAT}. "
            "Upgrade lifebayes to open it."
        )
    )


def _planned(record: dict[str, Any], arrays: list[np.ndarray], cause: list[str] | None) -> Observations:
    given = record["design"] or {}
    fields: dict[str, Any] = {key: tuple(x) if isinstance(x, list) else x for key, x in given.items()}
    design = _DESIGNS[fields.pop("kind")](**fields) if fields else None
    lower, upper, count, entry, *limit = arrays
    rows = samples.interval(lower, upper, count, entry, None, cause, *limit)
    checked, removed = (rows.lower, rows.upper, rows.count, rows.entry), record["removed"] and tuple(record["removed"])
    return kind_drawn_by(design)(*checked, design, removed, cause=rows.cause, limit=rows.limit)


def _sample(record: dict[str, Any], arrays: dict[str, np.ndarray]) -> Observations:
    coded: dict[str, str] = {note: note for note in map(notice_from, record.get("coded_notes", ()))}
    notes = tuple(coded.get(note, note) for note in record["notes"])
    time_unit, cause = record.get("time_unit"), record.get("cause")
    conditions = Conditions.from_record(record["conditions"]) if "conditions" in record else None
    names = (*_ROWS, "limit") if "limit" in arrays else _ROWS
    if conditions and record["pieces"]:
        edges = np.cumsum([0, *(piece["rows"] for piece in record["pieces"])])
        spans = zip(record["pieces"], map(slice, edges, edges[1:]), strict=True)
        pieces = [
            _planned(piece, [arrays[name][span] for name in names], cause and cause[span]) for piece, span in spans
        ]
        return replace(assembled(pieces, conditions, notes, time_unit), warranty=record.get("warranty"))
    sample = _planned(record, [arrays[name] for name in names], cause)
    chart = Chart.from_record(record["chart"]) if "chart" in record else None
    return replace(
        sample, notes=notes, time_unit=time_unit, conditions=conditions, chart=chart, warranty=record.get("warranty")
    )


def _prior(fields: dict[str, Any]) -> Prior:
    if fields["kind"] == "marginal":
        (lower, upper), (*shape, values) = map(float, fields["span"]), fields["curve"]
        curve = replace(Curve(*shape), values=tuple(values))
        return EarlierMarginal(fields["name"], Support(lower, upper, lower >= 0), curve, fields["of"])
    hypers = {key: Multiple(**x) if isinstance(x, dict) else x for key, x in fields.items() if key not in _NOT_HYPERS}
    return (_PRIORS | _WHOLE_PRIORS)[fields["kind"]](**hypers)


def _problem(
    record: dict[str, Any], arrays: dict[str, np.ndarray], family: Distribution | None, given: dict[Any, Any]
) -> Problem:
    saved = record["family"]
    if family is None and not saved["built_in"] and "spelling" not in saved:
        raise DataError(
            CODE_NOT_SAVED(
                f"The family {quoted(saved['name'])} is Python code, which is not saved. ",
                Spelled("Pass it again: lb.load(path, family=...).", _ONLY_IN_PYTHON),
            )
        )
    family_used = family or naming.named(saved.get("spelling", saved["name"]))
    given = {str(key): value for key, value in given.items()}
    priors: dict[Any, Any] = {}
    for name, fields in record["prior"].items():
        if name not in given and fields["kind"] == "python":
            again = "..." if fields.get("whole") else f"{{{name!r}: ...}}"
            raise DataError(
                CODE_NOT_SAVED(
                    f"The prior on {name}, {fields['text']}, is Python code, which is not saved. ",
                    Spelled(f"Pass it again: lb.load(path, prior={again}).", _ONLY_IN_PYTHON),
                )
            )
        if fields["kind"] == "fit":  # any code that is given again may be that of the earlier fit
            before = {key.removeprefix(_EARLIER): x for key, x in arrays.items() if key.startswith(_EARLIER)}
            priors[name] = given.get(name)
            if not isinstance(priors[name], EarlierFit):
                priors[name] = EarlierFit(_problem(fields["model"], before, family, given), fields["weight"])
        elif name in given:
            priors[name] = given[name]
        elif fields["kind"] == _AT_TEST_END:
            priors[name] = at_test_end_of(family_used, name, fields["end"], fields["sigma"])
        else:
            priors[name] = _prior(fields)
        if "centred" in fields and name not in given:
            priors[name] = Centred(priors[name], fields["centred"])
        if "target" in fields:
            kind, argument, at = fields["target"]
            priors[{"quantile": quantile, "reliability": reliability}[kind](argument, at=at)] = priors.pop(name)
    problem = Problem.checked(_sample(record, arrays), family_used, priors, record["fixed"], record.get("formulas"))
    defaults, is_first = frozenset(record["default_priors"]), record.get("first_default", True)
    problem = replace(problem, defaults=defaults, first_default=is_first, typed_priors=record.get("typed_priors", {}))
    if record.get("at") is not None:
        problem = problem.at(record["at"])
    if family or given:
        same = len(problem.family.names) == len(record["check_points"])
        if not (
            same and np.allclose(_check_values(problem, record["check_points"]), record["check"], rtol=1e-7, atol=1e-7)
        ):
            raise DataError(
                CODE_NOT_SAVED(
                    "The family or prior given is not the one that this fit was made with. Pass the original."
                )
            )
    return problem
