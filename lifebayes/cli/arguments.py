"""Arguments that several commands share."""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..entered import comma_separated
from ..files.reader import read
from ..files.reading.options import Options
from ..fits.methods import named
from ..likelihoods.codes import (
    BAD_SYNTAX,
    CONFLICTING_INPUT,
    MISSING_INPUT,
)
from ..likelihoods.datasets import catalogue, example
from ..likelihoods.errors import DataError
from ..likelihoods.notices import refusal
from ..likelihoods.observations import Observations
from ..models.regression.formula import parse_formula

BAD_OUTPUT = refusal("bad_output", "An output would go in a folder that does not exist, or over another file in use.")
AddCommand = Callable[[str, str], argparse.ArgumentParser]
_FLAGS = [option for option in fields(Options) if option.name != "covariates"]  # those come from --formula


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="a text file, a workbook or Parquet; - for standard input"
    )
    parser.add_argument("--example", metavar="NAME", help=f"a bundled data set: {', '.join(catalogue())}")
    group = parser.add_argument_group("reading the file (needed only where it asks)")
    for option in _FLAGS:
        kind: dict[str, Any] = {"metavar": "X", "type": int if option.name in ("n", "unseen", "group_size") else str}
        kind = {"action": "store_true", "default": None} if option.name == "binomial" else kind
        group.add_argument(f"--{option.name.replace('_', '-')}", help=option.metadata["help"], **kind)


def samples(
    arguments: argparse.Namespace, formulas: Iterable[str] = (), columns: Iterable[str] = ()
) -> dict[str | None, Observations]:
    """The sample under the key None, or one for each value of --by."""
    given = {o.name: value for o in _FLAGS if (value := getattr(arguments, o.name)) is not None}
    if (arguments.file is None) == (arguments.example is None):
        raise DataError(MISSING_INPUT("Give either a FILE or --example NAME, such as --example wingo."))
    if arguments.example is None:
        names = [name for each in map(parse_formula, formulas) for name in (*each.covariates, *each.batches)]
        found = read(arguments.file, covariates=list(dict.fromkeys([*names, *columns])) or None, **given)
        return found if isinstance(found, dict) else {None: found}
    if given:
        raise DataError(
            CONFLICTING_INPUT(f"--{next(iter(given)).replace('_', '-')} is for reading a FILE, not for --example.")
        )
    return {None: example(arguments.example)}


def by_group(records: dict[str | None, dict[str, Any]]) -> dict[str, Any]:
    """The one sample's record, or those of the groups of --by."""
    return records.get(None) or {"groups": records}


def title(arguments: argparse.Namespace, group: str | None, subject: str = "Life test") -> str:
    source = arguments.example or ("standard input" if arguments.file == "-" else Path(arguments.file).name)
    return f"{subject}: {source}" + ("" if group is None else f", {arguments.by} = {group}")


def hyperpriors(texts: list[str] | None, methods: list[str] | None) -> dict[str, str] | None:
    """Each is NAME=DENSITY."""
    if bool(texts) != ("e_bayes" in [named(method).name for method in comma_separated(methods)]):
        raise DataError(
            CONFLICTING_INPUT("--method e_bayes and --hyper go together, as in --hyper 'rate.rate=uniform(0,4)'.")
        )
    stated = {name.strip(): density for name, _, density in (text.rpartition("=") for text in texts or ())}
    if "" in stated or len(stated) < len(texts or ()):
        raise DataError(BAD_SYNTAX("--hyper takes NAME=DENSITY, once for each name, as in 'rate.rate=uniform(0,4)'."))
    return stated or None


def require_writable(path: str | None, *inputs: str | None) -> None:
    """Checked before the work starts, so that none is lost, and so that the data cannot be overwritten."""
    if path is None:
        return
    if not is_writable(path):
        raise DataError(BAD_OUTPUT(f"Cannot write {path}: give a file name in a folder that exists."))
    require_unused(path, *inputs)


def is_writable(path: str) -> bool:
    target = Path(path).resolve()
    return target.parent.is_dir() and not target.is_dir()


def require_unused(path: str, *inputs: str | None) -> None:
    if any(other and Path(other).resolve() == Path(path).resolve() for other in inputs):
        raise DataError(BAD_OUTPUT(f"{path} is already used for another file of this command. Choose another name."))
