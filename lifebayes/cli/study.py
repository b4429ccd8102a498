"""`lifebayes study FILE.toml`."""

import argparse
import inspect
import os
import tomllib
from pathlib import Path
from typing import Any

from ..documents.frames import records
from ..files.atomic import write_text
from ..files.reading.formats.sources import decode, load
from ..files.saved_priors import with_saved_fits
from ..likelihoods.codes import (
    BAD_SYNTAX,
    NAME_CLASH,
)
from ..likelihoods.errors import DataError, quoted, unknown
from ..likelihoods.notices import refusal
from ..public.design import Design
from ..public.studies import Study, study
from ..studies.study_tables import OF_INTERVALS
from . import arguments as shared
from .cluster import add_worker_arguments, executor_at
from .outputs import print_json

_KINDS = (
    "progressive", "complete", "type2", "binomial", "type1", "hybrid", "progressive_hybrid", "adaptive",
    "progressive_interval", "joint", "middle", "right_truncated", "records", "repairs", "combine",
)  # fmt: skip
_KEYS = (
    "design", "family", "truth", "prior", "fixed", "methods", "targets", "losses", "level", "kind", "replicates",
    "seed", "workers", "checkpoint", "options", "formula", "intervals", "replays",
)  # fmt: skip
_EXPORTS = ("csv", "markdown", "latex")

BAD_SPEC = refusal("bad_spec", "The TOML file of a study or a paper lacks a setting, or has one of the wrong form.")


def register(add: shared.AddCommand) -> None:
    parser = add("study", "Run a simulation study described in a TOML file.")
    parser.set_defaults(run=run)
    parser.add_argument("file", metavar="FILE.toml")
    for name in ("replicates", "seed"):
        parser.add_argument(f"--{name}", type=int, help="overrides the file")
    add_worker_arguments(parser)
    parser.add_argument("--checkpoint", metavar="FOLDER", help="keep finished chunks here, and resume from them")
    for name in _EXPORTS:
        parser.add_argument(f"--{name}", metavar="OUT", help=f"also write the table as {name}")
    parser.add_argument("--quiet", action="store_true", help="no progress bar")


def _design(table: dict[str, Any]) -> Design:
    settings = {key: value for key, value in table.items() if key not in ("name", "type", "stepped")}
    if (kind := table.get("type", "progressive")) not in _KINDS:
        if isinstance(kind, str) and kind.lower().startswith(("generali", "unified", "improved")):
            raise DataError(
                BAD_SPEC(
                    f"Write {quoted(kind)} as a hybrid or a progressive_hybrid with min_failures, min_time or "
                    "both; or, for the improved scheme, as an adaptive with max_time."
                )
            )
        raise unknown("type of design", kind, _KINDS)
    design = _combined(settings) if kind == "combine" else _single(kind, settings)
    if "stepped" not in table:
        return design
    if not isinstance(table["stepped"], dict) or "start" not in table["stepped"]:
        raise DataError(BAD_SPEC("Give the steps as a table, such as stepped = {start = [0, 120], volts = [20, 30]}."))
    return design.stepped(**table["stepped"])


def design_from_text(text: str) -> Design:
    """Such as `hybrid(n=20, m=10, end=900)`. The arguments are those of a TOML table."""
    kind, _, arguments = text.strip().partition("(")
    try:
        table = tomllib.loads(f"design = {{{arguments.removesuffix(')')}}}")["design"]
    except (tomllib.TOMLDecodeError, RecursionError):
        raise DataError(
            BAD_SYNTAX(
                'Write a design like hybrid(n=20, m=10, end=900) or adaptive(removed="1*10", end=900), '
                f"not {quoted(text)}."
            )
        ) from None
    return _design(table | {"type": kind.strip()})


def _single(kind: str, settings: dict[str, Any]) -> Design:
    signature = inspect.signature(getattr(Design, kind))
    try:
        signature.bind(**settings)
    except TypeError as error:
        raise DataError(BAD_SPEC(f"A {kind} design takes {', '.join(signature.parameters)}: {error}.")) from None
    return getattr(Design, kind)(**settings)


def _combined(settings: dict[str, Any]) -> Design:
    tables = settings.get("designs")
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise DataError(
            BAD_SPEC('A combine design needs a list, such as designs = [{removed = "1*5"}, {removed = "0*8"}].')
        )
    covariates = {name: values for name, values in settings.items() if name != "designs"}
    return Design.combine(list(map(_design, tables)), **covariates)


def designs_in(tables: Any) -> Any:
    tables = [tables] if isinstance(tables, dict) else tables
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise DataError(BAD_SPEC('Give each design as a table: [[design]], then a line such as removed = "1*15".'))
    designs = list(map(_design, tables))
    if not any("name" in table for table in tables):
        return designs
    named = {str(table.get("name", design)): design for table, design in zip(tables, designs, strict=True)}
    if len(named) < len(designs):
        raise DataError(NAME_CLASH("Two designs have the same name. Give each its own."))
    return named


def text_of(path: str) -> str:
    content = load(path)
    return content if isinstance(content, str) else decode(content, None)[0]


def read_toml(text: str, path: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise DataError(BAD_SPEC(f"{path} is not valid TOML: {error}.")) from None


def _settings(path: str) -> dict[str, Any]:
    settings = read_toml(text_of(path), path)
    for key in settings:
        if key not in _KEYS:
            raise unknown("setting", key, _KEYS)
    if missing := [key for key in _KEYS[:3] if key not in settings]:
        raise DataError(BAD_SPEC(f"{path} must set {', '.join(missing)}. Settings go above the first [table]."))
    if "checkpoint" in settings:
        settings["checkpoint"] = Path(path).parent / os.path.expanduser(str(settings["checkpoint"]))
    if settings.get("level") is False:  # TOML has no None
        settings["level"] = None
    return settings | {"design": designs_in(settings["design"])}


def _exported(result: Study, medium: str) -> str:
    """Where intervals are compared, a journal's table of them follows that of the estimates."""
    export = getattr(result, f"to_{medium}")
    if medium == "csv" or "interval" not in result.table:
        return str(export())
    return f"{export()}\n{export(statistics=OF_INTERVALS)}"


def run(arguments: argparse.Namespace) -> None:
    outputs = {name: path for name in _EXPORTS if (path := getattr(arguments, name))}
    for name, path in outputs.items():
        shared.require_writable(path, arguments.file, *(other for key, other in outputs.items() if key != name))
    overrides = {
        k: v for k in ("replicates", "seed", "workers", "checkpoint") if (v := getattr(arguments, k)) is not None
    }
    settings = _settings(arguments.file) | overrides
    settings["prior"] = with_saved_fits(settings.get("prior"), Path(arguments.file).parent)
    try:
        with executor_at(arguments.scheduler) as executor:
            result = study(**settings, executor=executor, progress=not arguments.quiet)
    except KeyboardInterrupt:
        if "checkpoint" not in settings:
            raise
        raise KeyboardInterrupt(f"Finished work is in {settings['checkpoint']}: run again to resume.") from None
    for name, path in outputs.items():
        write_text(path, _exported(result, name))
    if arguments.json:
        print_json({"seed": result.seed, "table": records(result.table)})
    else:
        print(result)
