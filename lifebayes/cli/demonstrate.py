"""`lifebayes demonstrate`."""

import argparse
from dataclasses import replace

from .. import entered
from ..analysis.analysis import Analysis
from ..analysis.cautions import warnings_of
from ..analysis.decisions import demonstration_question, demonstration_section
from ..analysis.model import data_and_model
from ..decisions.demonstration import classical_demonstration
from ..documents.document import Document, Section
from ..documents.frames import facts_of
from ..fits.methods import METHODS
from ..fits.model.surveys import has_a_grid
from ..likelihoods.codes import CONFLICTING_INPUT
from ..likelihoods.errors import DataError, collecting
from ..likelihoods.families import naming
from ..tables import Reason
from . import arguments as shared
from .outputs import Outputs, add_report_arguments
from .saved_fits import saved_fit


def register(add: shared.AddCommand) -> None:
    parser = add("demonstrate", "Plan the smallest test that shows a requirement.")
    parser.set_defaults(run=run)
    parser.add_argument(
        "file", nargs="?", metavar="FIT.nc", help="take credit for a fit saved with `lifebayes fit --save`"
    )
    parser.add_argument(
        "--require", required=True, metavar="REQUIREMENT", help="such as 'reliability(100) >= 0.9' or 'MTBF >= 500'"
    )
    parser.add_argument("--level", type=float, default=0.9, help="how sure a pass must make it (default: 0.9)")
    parser.add_argument("--duration", type=float, help="how long each unit runs (default: to the required age)")
    parser.add_argument("--n", type=int, help="how many units there are, to find the duration instead")
    parser.add_argument("--failures", type=int, default=0, help="how many a pass may have (default: 0)")
    parser.add_argument("--family", help="without a fit: with --fixed, this lets time stand in for units")
    parser.add_argument("--fixed", action="append", metavar="NAME=VALUE", help="a known shape, such as shape=2")
    parser.add_argument("--use", action="append", metavar="NAME=VALUE", help="with a fit: the test's condition")
    add_report_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    outputs = Outputs(arguments, [arguments.file])
    shown = outputs.show(_from_a_fit(arguments) if arguments.file else _classical(arguments))
    outputs.write(Document(f"Demonstration test: {arguments.require}", shown))
    return outputs.finish(block for block in shown[0].blocks if isinstance(block, Reason))


def _classical(arguments: argparse.Namespace) -> list[Section]:
    if arguments.use:
        raise DataError(CONFLICTING_INPUT("--use needs a saved fit, whose formula says how life depends on it."))
    family = naming.named(arguments.family) if arguments.family else None
    terms = (arguments.require, arguments.level, arguments.duration, arguments.n, arguments.failures)
    return [
        demonstration_section(classical_demonstration(*terms, family, entered.assignments(arguments.fixed, "--fixed")))
    ]


def _from_a_fit(arguments: argparse.Namespace) -> list[Section]:
    fit, request = saved_fit(arguments)
    if arguments.family or arguments.fixed:
        raise DataError(
            CONFLICTING_INPUT("A saved fit has its own family. Leave out --family and --fixed, or the fit.")
        )
    if METHODS[fit.method].aims_at_the_posterior and has_a_grid(fit.problem.survey):
        request = replace(request, methods=[fit.method, "quadrature"])  # so that the plan does not move with the draws
    analysis = Analysis(fit.problem, request, [fit])
    with collecting() as raised:
        plans = demonstration_question(arguments.require, arguments.duration, arguments.n, arguments.failures, analysis)
    lead = analysis.lead or fit
    return [
        *plans,
        Section("Warnings", list(dict.fromkeys([*raised, *warnings_of(lead)]))),
        Section("The fit", facts_of([*data_and_model(fit.problem), ("Method", lead.method)])),
    ]
