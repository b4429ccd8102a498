"""`lifebayes forecast`."""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from .. import entered
from ..analysis.analysis import Analysis, Question, answering_method
from ..analysis.forecasts import back_test_question, forecast_question
from ..analysis.questions import sections
from ..decisions.back_tests import require_chart
from ..decisions.forecasts import ForecastTerms
from ..decisions.lots import MOST_PERIODS
from ..documents.document import Document, Section
from ..files.storage import is_saved_fit
from ..fits.model.problem import Problem
from ..likelihoods import checks
from ..likelihoods.codes import CONFLICTING_INPUT, MISSING_INPUT
from ..likelihoods.errors import DataError
from ..models.spelling import number
from ..tables import Reason
from . import arguments as shared
from .model import add_model_arguments, problems, request_of
from .outputs import Outputs, add_report_arguments
from .saved_fits import saved_fit

_Leading = Callable[[Problem], list[Question]]
_USUAL_PERIODS = 12
_FOR_A_SAVED_FIT_TOO = ("file", "warranty", "use", "level", "seed")  # of the flags that read data and state a model


def register(add: shared.AddCommand) -> None:
    parser = add("forecast", "Forecast failures, their cost and spares, from a warranty chart, a fleet or a saved fit.")
    parser.set_defaults(run=run)
    ahead = parser.add_argument_group("the forecast (times run from now, and --warranty limits it too)")
    ahead.add_argument("--periods", type=int, metavar="N", help=f"how many to forecast (default: {_USUAL_PERIODS})")
    ahead.add_argument("--period", type=float, metavar="LENGTH", help="of each (default: a warranty chart's own)")
    ahead.add_argument("--ends", metavar="TIME,...", help="instead, when each period ends: 150,300,600")
    ahead.add_argument(
        "--sales", metavar="TIME=UNITS,...", help="new units that start then; one number means at each period's start"
    )
    ahead.add_argument("--replace", action="store_true", help="a new unit takes a failed one's place, and may fail too")
    ahead.add_argument("--cost", type=float, help="of one failure")
    ahead.add_argument(
        "--spares", type=float, metavar="SERVICE_LEVEL", help="also give the stock for this, such as 0.95"
    )
    ahead.add_argument("--ages", metavar="AGE=UNITS,...", help="the units in service (default: the data's survivors)")
    ahead.add_argument(
        "--back-test", type=int, metavar="N", help="also forecast a chart's last N periods from the rest"
    )
    add_report_arguments(parser)
    add_model_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    outputs, unanswered = Outputs(arguments, [arguments.file]), list[Reason]()

    def leading(problem: Problem) -> list[Question]:
        return [partial(_noting_refusals, question, unanswered) for question in _questions(problem, arguments)]

    load = _of_a_saved_fit if is_saved_fit(arguments.file) else _of_data
    for group, analysis in load(arguments, leading).items():
        shown = outputs.show(sections(analysis))
        outputs.write(Document(shared.title(arguments, group, "Forecast"), shown), group)
        if not analysis.lead:
            unanswered += [fit for fit in analysis.fits.values() if isinstance(fit, Reason)]
    return outputs.finish(unanswered)


def _noting_refusals(question: Question, unanswered: list[Reason], analysis: Analysis) -> list[Section]:
    found = question(analysis)
    unanswered += [block for section in found for block in section.blocks if isinstance(block, Reason)]
    return found


def _of_data(arguments: argparse.Namespace, leading: _Leading) -> dict[str | None, Analysis]:
    """Unless methods are named, only one posterior is found: the exact one, where there is one."""
    fitting = argparse.Namespace(**vars(arguments) | ({"warranty": None} if arguments.example else {}))
    analyses = {}
    for group, problem in problems(fitting).items():
        request = request_of(problem, fitting, leading=leading(problem))
        if not arguments.method:
            request = replace(request, methods=[answering_method(problem)], checked_against=())
        analyses[group] = Analysis(problem, request)
    return analyses


def _of_a_saved_fit(arguments: argparse.Namespace, leading: _Leading) -> dict[str | None, Analysis]:
    of_the_model = argparse.ArgumentParser()
    add_model_arguments(of_the_model)
    for name, default in vars(of_the_model.parse_args([])).items():
        if name not in _FOR_A_SAVED_FIT_TOO and getattr(arguments, name) != default:
            flag = f"--{name.replace('_', '-')}"
            raise DataError(
                CONFLICTING_INPUT(f"A saved fit has its own data and model. Leave out {flag}, or give the data.")
            )
    fit, request = saved_fit(arguments)
    return {None: Analysis(fit.problem, replace(request, leading=leading(fit.problem)), [fit])}


def _questions(problem: Problem, arguments: argparse.Namespace) -> list[Question]:
    """What is wrong with one is said now, and not after the fit."""
    ends = _ends(problem, arguments)
    warranty = None if arguments.warranty is None else number(arguments.warranty, "--warranty")
    sales = _sales(arguments.sales, ends)
    terms = ForecastTerms.checked(ends, warranty, sales, arguments.replace, arguments.cost, arguments.level)
    fleet = None if arguments.ages is None else entered.units_by_time(arguments.ages, "--ages")
    service_level = None if arguments.spares is None else checks.probability(arguments.spares, "--spares")
    questions: list[Question] = [partial(forecast_question, terms, fleet, service_level, arguments.seed)]
    if arguments.back_test is not None:
        require_chart(problem, arguments.back_test)
        questions.append(partial(back_test_question, arguments.back_test))
    return questions


def _ends(problem: Problem, arguments: argparse.Namespace) -> list[float]:
    if arguments.ends is not None:
        if arguments.periods is not None or arguments.period is not None:
            raise DataError(CONFLICTING_INPUT("--ends gives the periods itself. Leave out --periods and --period."))
        return [number(end, "--ends") for end in arguments.ends.split(",")]
    if arguments.period is None and problem.sample.chart is None:
        raise DataError(
            MISSING_INPUT(
                "Say how far to look ahead, in the data's unit: --period 500 --periods 6, or --ends 500,2000."
            )
        )
    length = 1.0 if arguments.period is None else checks.positive(arguments.period, "--period")
    periods = (
        _USUAL_PERIODS if arguments.periods is None else checks.whole(arguments.periods, "--periods", 1, MOST_PERIODS)
    )
    return [length * (index + 1) for index in range(periods)]


def _sales(text: str | None, ends: Iterable[float]) -> dict[float, int]:
    if text is None:
        return {}
    if "=" in text or "," in text:
        return entered.units_by_time(text, "--sales")
    return dict.fromkeys([0.0, *ends][:-1], checks.whole(number(text, "--sales"), "--sales"))
