"""`lifebayes plan`."""

import argparse
import re
from pathlib import Path
from typing import Any

from .. import entered
from ..documents.frames import records
from ..files.atomic import replacing
from ..likelihoods.codes import (
    BAD_SYNTAX,
    CONFLICTING_INPUT,
)
from ..likelihoods.errors import DataError, quoted, unknown
from ..models.spelling import number
from ..planning.time_limits import KINDS, SETTINGS
from ..public.data import load
from ..public.plans import Plan, optimal_design, smallest_design
from ..public.wrapper import unwrap
from . import arguments as shared
from .outputs import print_json
from .study import design_from_text

_COSTS = ("unit", "failure", "hour")


def register(add: shared.AddCommand) -> None:
    parser = add("plan", "Find the best censoring scheme, or the smallest test that is precise enough.")
    parser.set_defaults(run=run)
    parser.add_argument("--family", help="default: weibull")
    parser.add_argument("--param", action="append", metavar="NAME=VALUE", help="a planning value, such as shape=2")
    parser.add_argument("--fixed", action="append", metavar="NAME=VALUE", help="a parameter that will not be estimated")
    parser.add_argument("--pilot", metavar="FIT.nc", help="plan from a fit saved with `lifebayes fit --save`")
    parser.add_argument("--n", help="units (or groups): a number, or a range such as 10:40")
    parser.add_argument("--m", help="timed failures: a number or a range")
    parser.add_argument("--group-size", default="1", help="a number or a range (default: 1)")
    parser.add_argument("--unseen", type=int, default=0, help="early failures that will not be timed")
    parser.add_argument("--criterion", help="D (the default), A, 'quantile(p)', quantile_average, or any target")
    parser.add_argument("--max-duration", type=float, help="a limit on the expected duration")
    for name in _COSTS:
        parser.add_argument(f"--cost-per-{name}", type=float, metavar="COST")
    parser.add_argument("--budget", type=float, help="with it, --n and --m may be left out")
    parser.add_argument(
        "--compare",
        action="append",
        metavar="SCHEME",
        help="a scheme to set beside the best, or 'hybrid(n=20, m=10, end=900)'",
    )
    parser.add_argument("--top", type=int, default=10, help="how many schemes to rank (default: 10)")
    parser.add_argument("--plot", metavar="OUT.png", help="draw precision against duration (.png, .svg or .pdf)")
    timed = parser.add_argument_group("adaptive and hybrid tests")
    timed.add_argument("--kind", choices=list(KINDS), default="progressive", help="the kind of test to search among")
    timed.add_argument("--end", action="append", metavar="TIME", help="its set time, or several to try: 600,800,1000")
    timed.add_argument("--max-time", type=float, help="a later time that stops an adaptive test in any case")
    timed.add_argument("--min-failures", type=int, help="a hybrid test always runs to this failure")
    timed.add_argument("--min-time", type=float, help="a hybrid test always runs to this time")
    smallest = parser.add_argument_group("the smallest test")
    smallest.add_argument("--target", help="what must be estimated precisely, such as B10")
    smallest.add_argument("--precision", type=float, help="its standard error, as a share of it: 0.1 for 10%%")
    smallest.add_argument("--absolute", action="store_true", help="the precision is in the target's own unit")
    smallest.add_argument("--failure-fraction", type=float, default=0.5, help="the share run to failure (default: 0.5)")


def _span(text: str | None, flag: str) -> int | range | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*(?:(?::|-|\.\.)\s*([0-9]{1,9})\s*)?", text)):
        raise DataError(BAD_SYNTAX(f"{flag} takes a whole number or a range such as 10:40, not {quoted(text)}."))
    return range(int(match[1]), int(match[2]) + 1) if match[2] else int(match[1])


def _plan(arguments: argparse.Namespace) -> Plan:
    if bool(arguments.pilot) == bool(arguments.param):
        raise DataError(
            CONFLICTING_INPUT(
                "Give planning values, such as --param shape=2 --param scale=1000, or a --pilot fit; not both."
            )
        )
    params: Any = load(arguments.pilot) if arguments.pilot else entered.assignments(arguments.param, "--param")
    family = arguments.family or (params.model.family if arguments.pilot else "weibull")
    common: dict[str, Any] = {
        "fixed": entered.assignments(arguments.fixed, "--fixed"),
        "group_size": _span(arguments.group_size, "--group-size"),
        "max_duration": arguments.max_duration,
    }
    costs = {name: cost for name in _COSTS if (cost := getattr(arguments, f"cost_per_{name}")) is not None}
    timing = {name: getattr(arguments, name) for name in SETTINGS}
    if arguments.end:
        timing["end"] = [number(each.strip(), text) for text in arguments.end for each in text.split(",")]
    if arguments.target is None and arguments.precision is None:
        n, m = _span(arguments.n, "--n"), _span(arguments.m, "--m")
        extras = {"unseen": arguments.unseen, "budget": arguments.budget, "top": arguments.top}
        extras |= {"kind": arguments.kind, **timing}
        criterion = arguments.criterion or "D"
        named = [design_from_text(text) if text.strip()[:1].isalpha() else text for text in arguments.compare or ()]
        return optimal_design(family, params, n, m, criterion, costs=costs, compare=named, **common, **extras)
    others = (
        arguments.n,
        arguments.m,
        arguments.criterion,
        arguments.budget,
        arguments.compare,
        arguments.unseen,
        costs,
        arguments.kind != "progressive",
        *(value is not None for value in timing.values()),
    )
    if arguments.target is None or arguments.precision is None or any(others):
        raise DataError(
            CONFLICTING_INPUT(
                "--target and --precision go together, and choose the size themselves: leave out --n, --m, "
                "--criterion, --unseen, --compare, the costs, --kind and its times. For the best scheme for a target "
                "at a given size, use --criterion."
            )
        )
    wanted = {"target": arguments.target, "precision": arguments.precision, "relative": not arguments.absolute}
    return smallest_design(family, params, failure_fraction=arguments.failure_fraction, **wanted, **common)


def run(arguments: argparse.Namespace) -> None:
    shared.require_writable(arguments.plot, arguments.pilot)
    kind = Path(arguments.plot or "plot.png").suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf"):
        raise unknown("picture format", kind, ("png", "svg", "pdf"))
    plan = _plan(arguments)
    if arguments.json:
        facts = {name: getattr(plan, name) for name in ("criterion", "value", "expected_duration", "cost", "proven")}
        tables = {"table": records(plan.table), "front": records(plan.front)}
        print_json({"design": {**vars(unwrap(plan.design)), "m": plan.design.m}, **facts, **tables})
    else:
        print(plan)
    if arguments.plot:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6.4, 4.2), layout="constrained")
        plan.plot(figure.add_subplot())
        with replacing(arguments.plot) as scratch:
            figure.savefig(scratch, format=kind, dpi=150)
