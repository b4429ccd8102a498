"""`lifebayes system`."""

import argparse
import os
from collections.abc import Iterable
from typing import Any

from .. import entered
from ..analysis.asking import under_one_heading
from ..analysis.decisions import verdict_section
from ..analysis.systems import parts_section, system_section
from ..decisions.diagrams import read_diagram
from ..decisions.system_verdicts import system_meets
from ..decisions.systems import system, system_target
from ..documents.document import Document, Section
from ..files.storage import load
from ..fits.results.result import Result
from ..likelihoods import checks
from ..likelihoods.codes import BAD_SYNTAX
from ..likelihoods.errors import DataError, quoted, unknown
from ..models.codes import NEEDS_CONDITION
from ..models.spelling import number
from ..models.targets.target import parse_condition, reliability
from . import arguments as shared
from .outputs import Outputs, add_report_arguments


def register(add: shared.AddCommand) -> None:
    parser = add("system", "Find the life of a system from the saved fits of its parts.")
    parser.set_defaults(run=run)
    repeated: dict[str, Any] = {"action": "append", "default": []}
    parser.add_argument("text", metavar="SYSTEM", help="such as 'series(pump, parallel(fan, fan), k_of_n(2, a, a, a))'")
    parser.add_argument("parts", nargs="+", metavar="PART=FIT.nc", help="each saved with `lifebayes fit --save`")
    parser.add_argument("--at", metavar="TIME", help="give the reliability then; the first ranks the parts", **repeated)
    parser.add_argument("--target", help="also give 'hazard(t)', 'quantile(p)', a life such as B1, or mean", **repeated)
    parser.add_argument(
        "--require", metavar="REQUIREMENT", help="is it met, at --level? Such as 'B10 >= 500'", **repeated
    )
    parser.add_argument("--use", metavar="PART:NAME=VALUE", help="a part's condition: 'seal:DegreesC=40'", **repeated)
    parser.add_argument("--level", type=float, default=0.95, help="of the intervals and verdicts (default: 0.95)")
    parser.add_argument("--seed", type=int, help="repeats a run exactly")
    add_report_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    read_diagram(arguments.text)  # a slip here is said before the files are read
    paths, level = _paths(arguments.parts), checks.probability(arguments.level, "--level")
    times = [number(time, "--at") for time in arguments.at]
    targets = [system_target(text) for text in entered.comma_separated(arguments.target)]
    outputs = Outputs(arguments, paths.values())
    found = system(arguments.text, _fits(paths, arguments.use), arguments.seed)
    verdicts = [system_meets(found, text, level) for text in arguments.require]
    asked = [*targets, *map(reliability, times), *(verdict.requirement.target for verdict in verdicts)]
    sections = [
        *under_one_heading([verdict_section(verdict) for verdict in verdicts]),
        system_section(found, targets, times, level),
        parts_section(found, times),
        Section("Warnings", list(found.cautions(asked))),
    ]
    outputs.write(Document(f"System: {found.diagram}", outputs.show(sections)))
    return outputs.finish()


def _paths(texts: Iterable[str]) -> dict[str, str]:
    paths = {}
    for text in texts:
        name, _, path = text.partition("=")
        if not path or name.strip() in paths:
            raise DataError(BAD_SYNTAX(f"Give each part once, as in pump=pumps.nc; not {quoted(text)}."))
        paths[name.strip()] = os.path.expanduser(path)
    return paths


def _fits(paths: dict[str, str], uses: Iterable[str]) -> dict[str, Result[Any]]:
    """A file is opened once, so that the parts which it serves share one posterior."""
    opened = {os.path.realpath(path): load(path, None, None) for path in dict.fromkeys(paths.values())}
    fits = {name: opened[os.path.realpath(path)] for name, path in paths.items()}
    conditions: dict[str, list[str]] = {}
    for text in uses:
        name, colon, condition = (piece.strip() for piece in text.partition(":"))
        if not colon:
            raise DataError(BAD_SYNTAX(f"--use names the part first, as in 'seal:DegreesC=40'; not {quoted(text)}."))
        if name not in fits:
            raise unknown("part", name, fits)
        conditions.setdefault(name, []).append(condition)
    for name, fit in fits.items():
        if name in conditions:
            fits[name] = fit.at(parse_condition(",".join(conditions[name])))
        elif fit.problem.rule and fit.problem.rule.covariates and fit.problem.condition is None:
            example = f"{name}:{fit.problem.rule.covariates[0]}=VALUE"
            raise DataError(
                NEEDS_CONDITION(f"The life of {name} depends on its condition. Give it as --use '{example}'.")
            )
    return fits
