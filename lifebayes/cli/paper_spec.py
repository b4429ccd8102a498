"""Read a paper's spec, and find its mistakes before any long work starts."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..files.saved_priors import with_saved_fits
from ..fits import methods
from ..fits.model.problem import Problem
from ..likelihoods import checks
from ..likelihoods.codes import (
    NAME_CLASH,
    NOT_SUPPORTED,
)
from ..likelihoods.designs import makers
from ..likelihoods.designs.progressive import BinomialTest
from ..likelihoods.errors import DataError, EstimateError, quoted, unknown
from ..likelihoods.families import naming
from ..likelihoods.families.distribution import Distribution
from ..likelihoods.notices import prefixed
from ..likelihoods.observations import Observations
from ..manuscript import notation
from ..manuscript.analysis import INTERVALS
from ..manuscript.simulation import one_study
from ..manuscript.spec import Analysis, Estimation, Run, Search, Simulation, Spec
from ..models.losses.loss_text import as_losses
from ..models.regression.formula import parse_formula
from ..models.specification.hyperpriors import hyperpriors_of
from ..models.specification.specification import Specification, checked_values
from ..models.targets.target import as_targets, one_or_many
from ..planning.criteria import Criterion
from ..planning.optimal import MAX_N, checked_limits, require_single_units
from ..planning.time_limits import SETTINGS, checked_rules, settings_of
from ..planning.values import from_guess
from ..public.family import public_family
from ..public.wrapper import unwrap
from ..studies.intervals import checked_intervals
from ..studies.regressions import StatedModel
from .paper_data import SAMPLE_KEYS, sample_of
from .study import BAD_SPEC, designs_in, read_toml, text_of

_ESTIMATION = ("prior", "priors", "methods", "targets", "losses", "options", "e_bayes")  # the data may have their own
_COMPARING = ("intervals", "replays")  # of the simulation; [data] has keys of the same names
_KEYS = (
    "title", "name", "family", "fixed", "formula", "truth", "design", *_ESTIMATION, "level", "kind", "replicates",
    "seed", *_COMPARING, "workers", "data", "plan",
)  # fmt: skip
_DATA_KEYS = (*SAMPLE_KEYS, "rivals", "intervals", "replays", "nuts", *_ESTIMATION)
_PLAN_KEYS = (
    "n", "m", "criteria", "params", "group_size", "unseen", "max_duration", "costs", "budget", "kind", *SETTINGS,
)  # fmt: skip
_RIVALS = ("weibull", "lognormal", "gamma")
_REPLAYS = 499  # a p-value near 0.05 is then good to 0.01
_CRITERIA = ("D", "A")

Settings = dict[str, Any]


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise DataError(prefixed(f"In {place}: ", error.notice)) from None


def _table(value: object, name: str, keys: Iterable[str] | None = None) -> Settings:
    if not isinstance(value, dict):
        raise DataError(BAD_SPEC(f"{name} must be a table of keys and values, not {quoted(value)}."))
    for key in value if keys else ():
        if key not in (keys or ()):
            if key in _KEYS:
                raise DataError(
                    BAD_SPEC(f"{key} cannot stand in {name}. Settings of the whole paper go above the first [table].")
                )
            raise unknown(f"key of {name}:", key, keys or ())
    return value


def _text(value: object, name: str) -> str:
    if not isinstance(value, str) or not 0 < len(value.strip()) <= 2_000:
        raise DataError(
            BAD_SPEC(f"{name} must be text in quotation marks, of up to 2,000 characters, not {quoted(value)}.")
        )
    return value


def _texts(value: object, name: str) -> list[str]:
    return [_text(each, f"Each of {name}") for each in (value if isinstance(value, list) else [value])]


def _labelled(value: object, name: str) -> list[tuple[str | None, str]]:
    """From a list of texts, or from a table that names them."""
    if isinstance(value, dict):
        return [(_text(label, f"A name in {name}"), _text(text, f"Each of {name}")) for label, text in value.items()]
    return [(None, text) for text in _texts(value, name)]


def read_spec(path: str, overrides: Settings, earlier_seed: int | None) -> Spec:
    text = text_of(path)
    settings = _table(read_toml(text, path), "the spec", _KEYS) | overrides
    if (
        "family" not in settings
        or ("truth" in settings) != ("design" in settings)
        or not {"design", "data", "plan"} & set(settings)
    ):
        raise DataError(
            BAD_SPEC(
                f"{path} must set family; then truth and a [[design]] for a simulation, [data] for an analysis, or "
                "both. Settings go above the first [table]."
            )
        )
    if "design" not in settings and (idle := [key for key in _COMPARING if key in settings]):
        raise DataError(BAD_SPEC(f"At the top, {idle[0]} is for a simulation, and there is none. Put it under [data]."))
    data = _table(settings["data"], "[data]", _DATA_KEYS) if "data" in settings else None
    for table in (settings, data or {}):
        _open_saved_fits(table, Path(path).parent)
    formula = _texts(settings["formula"], "formula") if "formula" in settings else None
    with _within("[data]"):
        found = None if data is None else sample_of(data, Path(path).parent, formula or [])
    family = naming.named(_text(settings["family"], "family"), found[0].causes if found else ())
    name = _text(settings.get("name", _name_of(family)), "name")
    level = settings.get("level", 0.95)
    spec = Spec(
        _text(settings.get("title", f"Results: {name}"), "title"),
        name,
        public_family(family),
        checked_values(_table(settings.get("fixed", {}), "fixed")),
        formula,
        None if level is False else checks.probability(level, "level"),
        checks.seed_or_fresh(settings.get("seed", earlier_seed)),
        checks.whole(settings.get("workers", 1), "workers", 1, 1024),
        simulation=None,
        analysis=None,
        searches=[],
        text=text,
    )
    if "design" in settings:
        spec = replace(spec, simulation=_simulation(spec, settings))
    if data is not None and found:
        has_own = {"prior", "priors"} & set(data)
        inherited = {key: settings[key] for key in _ESTIMATION[2 if has_own else 0 :] if key in settings}
        with _within("[data]"):
            spec = replace(spec, analysis=_analysis(spec, inherited | data, *found))
    with _within("[plan]"):
        return replace(spec, searches=_searches(spec, settings.get("plan", True)))


def _name_of(family: Distribution) -> str:
    if family.built_in:
        return family.name.replace("_", " ").capitalize().replace(" weibull", " Weibull")
    return family.name


def _open_saved_fits(table: Settings, beside: Path) -> None:
    if "prior" in table:
        table["prior"] = with_saved_fits(table["prior"], beside)
    if isinstance(table.get("priors"), dict):
        table["priors"] = {name: with_saved_fits(prior, beside) for name, prior in table["priors"].items()}


def _priors(settings: Settings) -> dict[str, Any]:
    if "priors" not in settings:
        return {"": settings.get("prior")}
    if "prior" in settings or not _table(settings["priors"], "priors"):
        raise DataError(BAD_SPEC("Give one prior, or several as [priors.NAME] tables; not both."))
    return {_text(name, "A prior's name"): prior for name, prior in settings["priors"].items()}


def _estimation(settings: Settings, priors: dict[str, Any], specifications: dict[str, Specification]) -> Estimation:
    entries = {
        entry.name: entry
        for entry in map(methods.named, _texts(settings.get("methods", ["mle", "quadrature"]), "methods"))
    }
    with_options = [name for name, entry in methods.METHODS.items() if entry.options]
    options = dict(_table(settings.get("options", {}), "[options]", with_options))
    for name, given in options.items():
        checked = methods.METHODS[name].checked(dict(_table(given, f"[options.{name}]")))
        options[name] = checked if name == "e_bayes" else given
    variants = dict(_table(settings.get("e_bayes", {}), "[e_bayes]"))
    if "e_bayes" in entries and (not variants or "e_bayes" in options):
        variants[""] = options.get("e_bayes", {}).get("hyper")
    runs = []
    for index, (prior, specification) in enumerate(specifications.items()):
        # A classical method knows no prior, so it runs once.
        chosen = tuple(
            name for name, entry in entries.items() if name != "e_bayes" and not (index and entry.is_classical)
        )
        runs += [Run(chosen, prior, options)] if chosen else []
        for variant, hyper in variants.items():
            with _within(f"[e_bayes.{variant}]" if variant else "[options.e_bayes.hyper]"):
                hyperpriors_of(specification, hyper)
            runs.append(
                Run(
                    ("e_bayes",),
                    prior,
                    options | {"e_bayes": methods.METHODS["e_bayes"].checked({"hyper": hyper})},
                    variant,
                )
            )
    first = next(iter(specifications.values()))
    stated = _labelled(settings.get("targets", list(first.shown)), "targets")
    targets = as_targets([text for _, text in stated], first.names)
    if len(targets) < len(stated):
        raise DataError(NAME_CLASH("Two of the targets are the same. Give each once."))
    losses = as_losses(list(dict.fromkeys(_texts(settings.get("losses", "squared"), "losses"))))
    if not (runs and targets and losses):
        raise DataError(BAD_SPEC("Give at least one method, one target and one loss."))
    labels = {target: label or notation.target(target.name) for target, (label, _) in zip(targets, stated, strict=True)}
    return Estimation(priors, runs, labels, losses)


def _simulation(spec: Spec, settings: Settings) -> Simulation:
    tables = settings["design"] if isinstance(settings["design"], list) else [settings["design"]]
    if not tables:
        raise DataError(BAD_SPEC("Give at least one [[design]]."))
    with _within("[[design]]"):
        designs = designs_in([{"name": f"S{index}"} | _table(each, "it") for index, each in enumerate(tables, start=1)])
    truths = settings["truth"] if isinstance(settings["truth"], list) else [settings["truth"]]
    priors, procedures = _priors(settings), [unwrap(design) for design in designs.values()]
    if not truths or ("prior" in truths and len(priors) > 1):
        raise DataError(
            BAD_SPEC('Give truth as a table of true values, or a list of them; or as "prior" if there is one prior.')
        )
    binomial, specifications = all(isinstance(each, BinomialTest) for each in procedures), {}
    for name, prior in priors.items():
        with _within(f"[priors.{name}]" if name else "the model or its prior"):
            model = StatedModel(unwrap(spec.family), prior, spec.fixed, spec.formula)
            specifications[name] = model.on_designs(procedures, binomial)[0]
    estimation, kind = _estimation(settings, priors, specifications), _text(settings.get("kind", "hpd"), "kind")
    used = [method for run in estimation.runs for method in run.methods]
    stated = {key: settings.get(key) for key in ("family", "fixed", "formula", "design", "targets", "losses", "kind")}
    stated |= {key: settings[key] for key in _COMPARING if key in settings}
    simulation = Simulation(
        designs,
        truths,
        estimation,
        {name: each.stated_priors for name, each in specifications.items()},
        checks.whole(settings.get("replicates", 1000), "replicates", 1, 10**8),
        kind,
        stated,
        checked_intervals(settings.get("intervals"), used, spec.level, kind),
        checks.whole(settings.get("replays", 1000), "replays", 20, 10**7),
    )
    for truth in truths:  # one replicate meets whatever else a study would refuse
        for name in priors:
            one_study(spec, simulation, truth, Run(("mle",), name, {}), replicates=1, progress=False)
    return simulation


def _analysis(spec: Spec, settings: Settings, sample: Observations, source: str, checksum: str) -> Analysis:
    family, priors = unwrap(spec.family), _priors(settings)
    problems = {
        name: Problem.checked(sample, family, prior, spec.fixed, spec.formula) for name, prior in priors.items()
    }
    estimation = _estimation(settings, priors, {name: problem.specification for name, problem in problems.items()})
    for problem in problems.values():
        for target in estimation.targets:
            problem.surveys[problem.surveys.holding(target)].posterior.quantity(target)
    life_only = all(parse_formula(formula).response == "life" for formula in spec.formula or ())
    usual = [name for name in _RIVALS if life_only and name not in (family.name, spec.name.lower())]
    rivals: dict[str, Problem] = {}
    for label, text in _labelled(settings.get("rivals", usual), "rivals"):
        rival = naming.named(text, sample.causes)
        if rival.name == family.name:
            continue
        name = label or _name_of(rival)
        if name in (spec.name, *rivals) or rival.name in [other.family.name for other in rivals.values()]:
            raise DataError(
                NAME_CLASH(f"The rival {quoted(name)} is given twice, or has the family's own name. Give each once.")
            )
        rivals[name] = Problem.checked(sample, rival, None, None, spec.formula)
    intervals = tuple(dict.fromkeys(_texts(settings.get("intervals", ["wald", "profile"]), "intervals")))
    for kind in intervals:
        if kind not in INTERVALS:
            raise unknown("interval for the MLE", kind, INTERVALS)
    if not isinstance(nuts := settings.get("nuts", True), bool):
        raise DataError(BAD_SPEC(f"nuts must be true or false, not {quoted(nuts)}."))
    replays = checks.whole(settings.get("replays", _REPLAYS), "replays", 99, 10**6)
    return Analysis(source, checksum, problems, estimation, rivals, intervals, replays, nuts)


def _searches(spec: Spec, given: object) -> list[Search]:
    """Without a [plan], each size and kind of scheme in the simulation that withdraws units gets its best plans."""
    truths = [truth for truth in (spec.simulation.truths if spec.simulation else ()) if isinstance(truth, Mapping)]
    sizes: list[Settings] = []
    for design in map(unwrap, spec.simulation.designs.values() if spec.simulation else ()):
        if (size := settings_of(design, MAX_N)) and size not in sizes:
            sizes.append(size)
    if given is False or (given is True and spec.formula):
        return []
    if given is True:
        return [Search(truth, list(_CRITERIA), size, stated=False) for truth in truths for size in sizes]
    if spec.formula:
        raise DataError(NOT_SUPPORTED("Plans are for one population, and cannot take a formula. Leave out [[plan]]."))
    searches = []
    for each in given if isinstance(given, list) else [given]:
        table = dict(_table(each, "[plan]", _PLAN_KEYS))
        params, criteria = (
            table.pop("params", truths[0] if truths else "data"),
            _texts(table.pop("criteria", list(_CRITERIA)), "criteria"),
        )
        if not isinstance(params, Mapping) and (params != "data" or spec.analysis is None):
            raise DataError(BAD_SPEC('params must be a table of planning values, or "data" for the MLE from [data].'))
        is_sized = bool({"n", "m", "budget"} & set(table))
        if not (is_sized or sizes) or not criteria:
            raise DataError(BAD_SPEC("Give n and m, the numbers of units and of failures, and at least one criterion."))
        _check_plan(spec, params, criteria, table)
        own = [{}] if is_sized else sizes
        if "kind" in table:  # which then replaces each scheme's own
            own = [{key: size[key] for key in ("n", "m") if key in size} for size in own]
        elif {"group_size", "unseen"} & set(table):  # which no adaptive or hybrid test has
            own = [size for size in own if "kind" not in size]
        own = [size for index, size in enumerate(own) if size not in own[:index]]
        # Limits that only a simulated adaptive or hybrid scheme cannot meet are no mistake: they may be for the others.
        values = None if params == "data" else params
        searches += [Search(values, criteria, size | table, stated="kind" not in size) for size in own]
    return searches


def _check_plan(spec: Spec, params: Any, criteria: list[str], table: Settings) -> None:
    checked_limits(table.get("max_duration"), table.get("costs"), table.get("budget"))
    if checked_rules(table.get("kind", "progressive"), {name: table.get(name) for name in SETTINGS}):
        require_single_units(table.get("group_size", 1), table.get("unseen", 0))
    sizes = {
        key: [checks.whole(each, key, 1, MAX_N) for each in one_or_many(table[key])]
        for key in ("n", "m", "group_size")
        if key in table
    }
    if sizes.get("n") and sizes.get("m"):
        makers.spare_units(max(sizes["n"]), min(sizes["m"]), checks.whole(table.get("unseen", 0), "unseen"))
    if isinstance(params, Mapping):
        try:
            for criterion in criteria:
                Criterion(criterion, from_guess(unwrap(spec.family), params, spec.fixed))
        except EstimateError:
            return  # a finding, which its cells will give
