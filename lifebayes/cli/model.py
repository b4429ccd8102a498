"""The flags that state a model and how to fit it, which several commands share."""

import argparse
import re
from collections.abc import Iterable
from typing import Any

from .. import entered
from ..analysis.analysis import Request, quick_methods, suitable_methods, usual_methods
from ..files.saved_priors import saved_fit_in, with_saved_fits
from ..fits import methods
from ..fits.checks.two_groups import chosen_formulas
from ..fits.methods import METHODS
from ..fits.model.problem import Problem
from ..likelihoods import checks
from ..likelihoods.codes import CONFLICTING_INPUT
from ..likelihoods.combining import conditions_of
from ..likelihoods.conditions import Level
from ..likelihoods.datasets import catalogue
from ..likelihoods.errors import DataError
from ..likelihoods.observations import Observations
from ..models.codes import NEEDS_CONDITION
from ..models.regression.populations import Condition, as_condition
from ..models.targets.target import parse_condition
from . import arguments as shared

SAMPLER_FLAGS = {"draws": int, "tune": int, "chains": int, "target_accept": float, "sampler": str, "proposal": str}


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    repeated: dict[str, Any] = {"action": "append"}
    parser.add_argument(
        "--family",
        help="see `lifebayes families`, or type one: 'S(t) = exp(-a t^b)' (default: weibull, or the example's own); "
        "with --cause, each cause's",
    )
    parser.add_argument(
        "--prior",
        metavar="NAME=PRIOR",
        help="'k=gamma(2,c)', 'shape=between(1.5,3)', 'sultan(a=1,b=2)', jeffreys, 'density = 1/sigma', or a saved "
        "fit: old.nc, 'old.nc, weight=0.5' or shape=old.nc",
        **repeated,
    )
    parser.add_argument(
        "--fixed", metavar="NAME=VALUE", help="a known parameter or coefficient, such as c=2", **repeated
    )
    parser.add_argument("--formula", help="how life depends on columns: 'life ~ arrhenius(DegreesC)'", **repeated)
    parser.add_argument("--groups", metavar="COLUMN", help="compare the two groups that this column names")
    parser.add_argument(
        "--shape", choices=("common", "separate"), help="of the groups (default: common, unless a test rejects that)"
    )
    parser.add_argument(
        "--use", metavar="NAME=VALUE", help="the condition at which to give life: DegreesC=10", **repeated
    )
    parser.add_argument(
        "--method",
        help=f"{', '.join(METHODS)} (default: mle, quadrature and nuts, cross-checked; for a mixture mle and smc)",
        **repeated,
    )
    parser.add_argument(
        "--hyper", metavar="NAME=DENSITY", help="for e_bayes, such as 'rate.rate=decreasing(0,4)'", **repeated
    )
    parser.add_argument("--level", type=float, default=0.95, help="of the intervals (default: 0.95)")
    parser.add_argument("--seed", type=int, help="repeats a run exactly")
    sampling = parser.add_argument_group("sampling")
    for name, kind in SAMPLER_FLAGS.items():
        sampling.add_argument(f"--{name.replace('_', '-')}", type=kind)
    shared.add_data_arguments(parser)


def problems(arguments: argparse.Namespace) -> dict[str | None, Problem]:
    """The model under the key None, or one for each value of --by."""
    if arguments.groups and (arguments.formula or arguments.use):
        raise DataError(
            CONFLICTING_INPUT(
                "--groups writes its own formula, and compares both groups. Leave out --formula and --use."
            )
        )
    if arguments.shape and not arguments.groups:
        raise DataError(CONFLICTING_INPUT("--shape goes with --groups COLUMN. To fix a shape, use --fixed shape=2."))
    samples = shared.samples(arguments, arguments.formula or (), [arguments.groups] if arguments.groups else [])
    return {group: _problem(sample, arguments) for group, sample in samples.items()}


def _prior(texts: list[str]) -> Any:
    """Only the command opens the files that a prior names."""
    if not any(map(_names_a_whole_fit, texts)):
        return with_saved_fits(entered.priors(texts))
    if len(texts) > 1:
        raise DataError(
            CONFLICTING_INPUT("A saved fit is a prior on all the parameters. Give it alone, or for one as NAME=FILE.")
        )
    return with_saved_fits(texts[0])


def _names_a_whole_fit(text: str) -> bool:
    found = saved_fit_in(text)
    return found is not None and (found[0].is_file() or not re.search(r"=|\w\s*~", str(found[0])))


def _problem(sample: Observations, arguments: argparse.Namespace) -> Problem:
    text = arguments.family or (catalogue()[arguments.example]["family"] if arguments.example else "weibull")
    prior, fixed = _prior(arguments.prior or []), entered.assignments(arguments.fixed, "--fixed")
    family, formulas = entered.family_for(text, sample), arguments.formula
    if arguments.groups:
        column = next(iter(conditions_of(sample).columns), arguments.groups)  # by its name, if it was given by number
        formulas = chosen_formulas(sample, family, fixed, column, arguments.shape)
    return Problem.checked(sample, family, prior, fixed, formulas)


def request_of(problem: Problem, arguments: argparse.Namespace, **asked: Any) -> Request:
    arguments.seed = checks.seed_or_fresh(arguments.seed)  # one for all the groups of --by
    named = dict.fromkeys(methods.named(name).name for name in entered.comma_separated(arguments.method))
    # NUTS comes last, so that the answers that need no PyMC are on the screen while it loads.
    chosen = sorted(named, key=lambda name: name == "nuts") or usual_methods(problem)
    options = {name: value for name in SAMPLER_FLAGS if (value := getattr(arguments, name)) is not None}
    if hyper := shared.hyperpriors(arguments.hyper, arguments.method):
        options["hyper"] = hyper
    options["progress"] = False if arguments.json else None  # PyMC's own bar writes to standard output
    level, uses = checks.probability(arguments.level, "--level"), use_conditions(problem, arguments.use)
    against = _checked_against(problem, chosen, bool(named))
    return Request(chosen, against, options, arguments.seed, level, uses=uses, **asked)


def _checked_against(problem: Problem, chosen: list[str], were_named: bool) -> list[str]:
    if "nuts" in chosen and not were_named:
        return suitable_methods(problem)
    if "nuts" in chosen and len(chosen) > 1:  # the user has said which methods to set beside it
        return []
    return quick_methods(problem) if any(METHODS[name].aims_at_the_posterior for name in chosen) else []


def use_conditions(problem: Problem, texts: Iterable[str] | None) -> list[Condition]:
    """Each --use adds to the condition before it, unless it gives one of its covariates again."""
    given: list[dict[str, Level]] = []
    for values in (_condition(problem, text) for text in texts or ()):
        if not given or given[-1].keys() & values.keys():
            given.append({})
        given[-1] |= values
    if problem.rule is None:
        if given:
            raise DataError(
                CONFLICTING_INPUT(
                    "--use needs a --formula that says how life depends on it, such as 'life ~ log(volts)'."
                )
            )
        return []
    for values in given:
        missing = [name for name in problem.rule.covariates if name not in values]
        if missing and values.keys() <= problem.rule.conditions.columns.keys():
            raise DataError(
                NEEDS_CONDITION(f"--use also needs {' and '.join(missing)}. Add it as --use '{missing[0]}=VALUE'.")
            )
        problem.at(values)  # which refuses an unknown name or level
    if not given and not problem.rule.covariates:
        return [()]  # batch effects alone: a typical batch
    return list(dict.fromkeys(map(as_condition, given)))


def _condition(problem: Problem, text: str) -> dict[str, Level]:
    """A tested level is taken whole, though it may hold an equals sign or a comma."""
    for name, levels in conditions_of(problem.sample).columns.items():
        if text.startswith(f"{name}=") and (level := text[len(name) + 1 :]) in set(levels.flat):
            return {name: level}
    return parse_condition(text)
