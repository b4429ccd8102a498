"""`lifebayes fit`."""

import argparse
from dataclasses import replace
from functools import partial
from typing import Any

from .. import entered
from ..analysis import method_tables
from ..analysis.analysis import Analysis, Question
from ..analysis.coverage import coverage_question
from ..analysis.questions import sections
from ..documents.document import Document
from ..files.storage import save
from ..fits.methods import METHODS
from ..fits.model.problem import Problem
from ..likelihoods.notices import Notice, prefixed, warning
from ..models.losses.loss_text import SPELLINGS, as_losses
from ..models.spelling import number
from ..studies.coverage import checked_replicates
from ..tables import Reason
from . import arguments as shared
from .decisions import add_decision_arguments, decisions_of
from .model import SAMPLER_FLAGS, add_model_arguments, problems, request_of
from .outputs import Outputs, add_report_arguments

IDLE_FLAG = warning("idle_flag", "A flag had no effect, since none of the methods takes it.")


def register(add: shared.AddCommand) -> None:
    parser = add("fit", "Fit a life test, and cross-check the approximations against NUTS.")
    parser.set_defaults(run=run)
    repeated: dict[str, Any] = {"action": "append"}
    parser.add_argument(
        "--target",
        help="a parameter, 'reliability(t)', 'hazard(t)', 'quantile(p)', B10, mean, or 'scale / shape'",
        **repeated,
    )
    parser.add_argument("--at", metavar="TIME", help="also give the reliability at this time", **repeated)
    parser.add_argument("--loss", help=f"such as {SPELLINGS}, or '(d - x)^2 / x' for an estimate d of x", **repeated)
    parser.add_argument("--risk", action="store_true", help="also give the posterior risk of each Bayes estimate")
    parser.add_argument(
        "--interval",
        choices=("profile", "bootstrap_t", "bootstrap", "normal"),
        help="also give this interval for the MLE",
        **repeated,
    )
    parser.add_argument("--goodness-of-fit", action="store_true", help="also test the family against the data")
    parser.add_argument("--sensitivity", action="store_true", help="also show the posterior under other priors")
    parser.add_argument(
        "--coverage", action="store_true", help="also replay the test, to see how often the interval holds the truth"
    )
    parser.add_argument("--coverage-replicates", type=int, metavar="N", help="the same, with N replays at each truth")
    add_decision_arguments(parser)
    add_report_arguments(parser)
    parser.add_argument("--save", metavar="OUT.nc", help="save the fit, for other commands, Python and ArviZ")
    add_model_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    outputs, unanswered = Outputs(arguments, [arguments.file], arguments.save), []
    analyses = {group: _analysis(problem, arguments) for group, problem in problems(arguments).items()}
    for group, analysis in analyses.items():
        shown = outputs.show(sections(analysis, raised=_idle_flags(analysis, arguments)))
        files = {}
        if arguments.save and (fit := analysis.fullest):
            files["fit"] = (
                arguments.save,
                partial(save, analysis.populations_of(fit)[0] if analysis.request.uses else fit),
            )
        outputs.write(Document(shared.title(arguments, group), shown), group, **files)
        # Unless asked for by name, a missing MLE or quadrature is a finding and not a failure.
        unanswered += [
            prefixed("" if group is None else f"for {group}: ", reason)
            for method, reason in analysis.fits.items()
            if isinstance(reason, Reason) and (arguments.method or method in ("nuts", "smc"))
        ]
    return outputs.finish(unanswered)


def _analysis(problem: Problem, arguments: argparse.Namespace) -> Analysis:
    replicates = arguments.coverage_replicates
    if replicates is not None:
        checked_replicates(replicates)  # now, and not after the sampling
    checks: list[tuple[Any, Question]] = [
        (arguments.risk, method_tables.risk_sections),
        (arguments.interval, partial(method_tables.interval_sections, arguments.interval)),
        (arguments.goodness_of_fit, method_tables.goodness_section),
        (arguments.sensitivity, method_tables.sensitivity_section),
        (arguments.coverage or replicates is not None, partial(coverage_question, replicates)),
    ]
    request = request_of(
        problem,
        arguments,
        targets=problem.targets(entered.comma_separated(arguments.target, entered.names_in(problem.sample))),
        only_those=True,
        times=[number(time, "--at") for time in arguments.at or ()],
        losses=as_losses(entered.comma_separated(arguments.loss)),
        checks=[question for wanted, question in checks if wanted],
    )
    return Analysis(problem, replace(request, decisions=decisions_of(problem, request.uses, arguments)))


def _idle_flags(analysis: Analysis, arguments: argparse.Namespace) -> list[Notice]:
    bayesian = [name for name, entry in METHODS.items() if not entry.is_classical]
    takers = {
        "interval": ["mle", "mps"],
        "risk": bayesian,
        **{flag: [name for name, entry in METHODS.items() if flag in entry.options] for flag in SAMPLER_FLAGS},
        "loss": bayesian,
    }
    return [
        IDLE_FLAG(f"--{flag.replace('_', '-')} had no effect. It needs one of these in --method: {', '.join(names)}.")
        for flag, names in takers.items()
        if getattr(arguments, flag) and not set(names) & set(analysis.request.methods)
    ]
