"""The part of a paper that analyses its data set: the tables, and then the figures."""

import math
from dataclasses import replace
from typing import Any

from ..analysis.answer import answer_sections
from ..analysis.cautions import warnings_section
from ..analysis.questions import of_one_fit
from ..checking.compare import compare
from ..checking.crosscheck import ask, conclusion, crosscheck
from ..checking.goodness import goodness_of_fit
from ..checking.verdicts import AGREES, CLOSE, DO_NOT_TRUST
from ..documents.cells import first_sentence
from ..documents.document import Cell, Column, Row, Section, Symbol, Table, Text, joined, notices_in
from ..files.reader import doubtful_notes
from ..fits.methods import METHODS
from ..fits.results.classical import CONFIDENCE_INTERVALS
from ..likelihoods.codes import NUMERICAL_FAILURE
from ..likelihoods.errors import warn
from ..likelihoods.notices import prefixed, warning
from ..models.losses.loss import Loss
from ..models.targets.target import Target
from ..studies.intervals import CREDIBLE_INTERVALS
from ..tables import Reason, or_reason
from . import convergence, notation
from .data_figures import pictures
from .data_fits import DataFits, Fitted, attempt
from .spec import Analysis

NO_NUTS = warning("no_nuts", "NUTS was asked for and gave no answer, so the cross-check goes without it.")
INTERVALS = {kind: notation.INTERVALS[kind] for kind in CONFIDENCE_INTERVALS}
_CREDIBLE = {kind: notation.INTERVALS[kind] for kind in CREDIBLE_INTERVALS}
_SCORES = {"loglik": "Log-lik.", "aic": "AIC", "aicc": "AICc", "bic": "BIC", "elpd_loo": "LOO"}
_FAR_OFF = f"Do not trust: this lies over {CLOSE} posterior standard deviations from the cross-check's reference."
_TESTS = {"kolmogorov_smirnov": "Kolmogorov\u2013Smirnov", "anderson_darling": "Anderson\u2013Darling"}


def sections(data: DataFits) -> list[Section]:
    """The answer, as `lifebayes fit` gives it and with its warnings; and last, the tables that a journal prints."""
    fit = next((each for each in (data.posterior, data.by("mle")) if not isinstance(each, Reason)), None)
    analysis = fit and of_one_fit(fit, thorough=False, level=data.level)
    answers = answer_sections(analysis) if analysis else []
    for notice in notices_in(warnings_section(analysis)) if analysis else doubtful_notes(data.analysis.problem.sample):
        warn(notice)
    tables = [*_families(data), _estimates(data), _risks(data), _intervals(data), _crosscheck(data)]
    tables.append(convergence.diagnostics(data))
    return [
        *(replace(each, title=f"{each.title} from the data{data.under}") for each in answers),
        Section(
            "Data analysis", [*(table for table in tables if table.rows), *pictures(data), *convergence.traces(data)]
        ),
    ]


def _families(data: DataFits) -> list[Table]:
    problems, own = (
        {data.spec.name: data.analysis.problem, **data.analysis.rivals},
        data.analysis.problem.family.name,
    )
    families = [problem.family for problem in problems.values()]
    # The paper's own prior would flatter its family beside rivals that have only their defaults.
    scores = compare(data.analysis.problem.sample, families, {}, {own: data.spec.fixed}, "aicc", data.spec.formula)
    labels, rows, fitted = {problem.family.name: name for name, problem in problems.items()}, [], []
    for family, found in scores.to_dict("index").items():
        name, mle = labels[family], data.mles[labels[family]]
        cautions = () if isinstance(mle, Reason) else tuple(map(first_sentence, mle.warnings))
        cells = [Cell(int(found["parameters"]), notes=cautions)]
        for score in _SCORES:
            reason = (
                mle
                if isinstance(mle, Reason) and score != "elpd_loo"
                else Reason(found["reason"] or NUMERICAL_FAILURE("Could not be computed."))
            )
            cells.append(Cell(reason if math.isnan(found[score]) else found[score]))
        tests = (
            mle
            if isinstance(mle, Reason)
            else attempt(goodness_of_fit, problems[name], data.analysis.replays, data.spec.seed)
        )
        for test in _TESTS:
            cells += [
                Cell(tests if isinstance(tests, Reason) else float(tests[column][test]))
                for column in ("statistic", "p_value")
            ]
        rows.append(Row((name,), cells))
        fitted += [
            Row((name, notation.target(parameter)), [_with_error(mle, parameter, "standard_error")])
            for parameter in problems[name].lifetimes.shown
        ]
    columns = [Column("Parameters"), *(Column(title, decimals=2) for title in _SCORES.values())]
    columns += [
        Column(title, name, decimals=3) for name in _TESTS.values() for title in ("Statistic", (Symbol("p"), "-value"))
    ]
    caption = (
        "Rival families on the data, the best by AICc first. LOO is the expected log predictive density of a unit "
        "left out, summed, under each family's default prior; larger is better. The p-values come from "
        f"{data.analysis.replays:,} refitted replays of the test, and have Monte Carlo errors of at most "
        f"{0.5 / data.analysis.replays**0.5:.2g}."
    )
    about = "Maximum-likelihood estimates of each family's parameters, with standard errors in brackets."
    return [
        Table("data-families", caption, ("Family",), columns, rows),
        Table("data-rivals", about, ("Family", "Parameter"), [Column("Estimate", digits=4)], fitted, error="SE"),
    ]


def _with_losses(data: DataFits) -> list[tuple[Fitted, Loss | None]]:
    return [
        (each, loss) for each in data.fits for loss in ([None] if METHODS[each.method].is_classical else data.losses)
    ]


def _bayes_cell(data: DataFits, fitted: Fitted, target: Target, loss: Loss) -> Cell:
    cell = _with_error(fitted.fit, target, "mcse", loss)
    if (fitted.prior, fitted.method, str(loss), data.analysis.problem.target(target).name) in data.distrusted:
        return Cell(cell.value, cell.error, (*cell.notes, _FAR_OFF))
    return cell


def _estimates(data: DataFits) -> Table:
    rows = [
        Row(
            (each.label, notation.loss(loss) if loss else ""),
            [
                _bayes_cell(data, each, target, loss) if loss else _with_error(each.fit, target, "standard_error")
                for target in data.targets
            ],
        )
        for each, loss in _with_losses(data)
    ]
    sampled = any(METHODS[each.method].draw for each in data.fits)
    caption = "Estimates from the data. In brackets: the standard error of a classical estimate"
    caption += ", or the Monte Carlo error of a sampler's." if sampled else "."
    columns = [Column(label, digits=4) for label in data.targets.values()]
    return Table("data-estimates", caption, ("Method", "Loss"), columns, rows, error="SE")


def _risks(data: DataFits) -> Table:
    """All under one posterior, so that the estimators can be compared."""

    def risk(fit: Any, target: Target, loss: Loss) -> Cell:
        estimate = ask(fit, "estimate", target, loss)
        return Cell(
            estimate if isinstance(estimate, Reason) else attempt(ask, data.posterior, "risk", target, loss, estimate)
        )

    rows = [
        Row((each.label,), [risk(each.fit, target, loss) for loss in data.losses], label)
        for target, label in data.targets.items()
        for each in data.fits
    ]
    by = "" if isinstance(data.posterior, Reason) else f" by {data.posterior.method_title}"
    caption = (
        f"Posterior risk: the expected loss of each method's estimate, over the posterior{by}{data.under}. "
        "Each Bayes estimate is that of its column's loss."
    )
    columns = [Column(notation.loss(loss), digits=4) for loss in data.losses]
    return Table("data-risks", caption, ("Method",), columns, rows, "Target", True)


def _intervals(data: DataFits) -> Table:
    rows = []
    for each in (each for each in data.fits if METHODS[each.method].has_intervals):
        kinds, more = _CREDIBLE, {}
        if METHODS[each.method].is_classical:
            wanted = data.analysis.intervals if each.method == "mle" else ("wald",)
            kinds, more = (
                {kind: INTERVALS[kind] for kind in wanted},
                {"seed": data.spec.seed} if each.method == "mle" else {},
            )
        for kind, name in kinds.items():
            ends = [
                each.fit
                if isinstance(each.fit, Reason)
                else attempt(each.fit.interval, target, data.level, kind, **more)
                for target in data.targets
            ]
            rows.append(
                Row(
                    (each.label, name),
                    [Cell(end) for pair in ends for end in ((pair, pair) if isinstance(pair, Reason) else pair)],
                )
            )
    columns = [Column(title, label, digits=4) for label in data.targets.values() for title in ("Lower", "Upper")]
    caption = f"{data.spec.percent} confidence and credible intervals from the data. {notation.WALD}"
    return Table("data-intervals", caption, ("Method", "Interval"), columns, rows)


def _crosscheck(data: DataFits) -> Table:
    problem = data.analysis.problem
    nuts: Any = data.by("nuts") if data.analysis.nuts else False
    if isinstance(nuts, Reason):
        warn(NO_NUTS("NUTS gave no answer, so the cross-check goes without it. ", nuts))
        nuts = False
    shown = data.checking_methods
    found = crosscheck(problem, list(data.targets), data.losses, shown, nuts, {"seed": data.spec.seed}, data.made)
    records = {(row["loss"], row["method"], row["target"]): row for row in found.to_dict("records")}
    rows = [
        Row(
            (notation.method(method),),
            [
                cell
                for target in data.targets
                for cell in _checked(records[str(loss), method, problem.target(target).name])
            ],
            notation.loss(loss),
        )
        for loss in data.losses
        for method in found["method"].unique()
    ]
    columns = [
        c for label in data.targets.values() for c in (Column("Estimate", label, digits=4), Column("Verdict", label))
    ]
    caption = (
        f"Cross-check of the Bayesian methods{data.under}, each against quadrature where that answers"
        f"{', and quadrature against NUTS' if nuts else '; NUTS was not run'}. A method agrees within {AGREES} "
        f"posterior standard deviations or four Monte Carlo errors, and is close within {CLOSE}."
    )
    for sentence in conclusion(found):
        if DO_NOT_TRUST.marks(sentence):
            warn(prefixed("From the cross-check on the data. ", sentence))
    return Table("data-crosscheck", caption, ("Method",), columns, rows, "Loss")


def _with_error(fit: Any, target: Target | str, error: str, *loss: Loss) -> Cell:
    """`error` names the fit's method that gives it, if the fit has one."""
    estimate = ask(fit, "estimate", target, *loss)
    if isinstance(estimate, Reason) or not hasattr(fit, error):
        return Cell(estimate)
    found = or_reason(getattr(fit, error), target, *loss)
    return Cell(estimate, notes=(first_sentence(found),)) if isinstance(found, Reason) else Cell(estimate, found)


def _checked(record: dict[str, Any]) -> list[Cell]:
    grade, why = record["verdict"].grade, record["verdict"].doubt
    return [Cell(record["estimate"]), Cell(grade, notes=(f"{why[0].upper()}{why[1:]}.",) if why else ())]


def facts(analysis: Analysis) -> list[tuple[str, Text]]:
    sample = analysis.problem.sample
    found: list[tuple[str, Text]] = [("Data", (f"{analysis.source}: ", notation.with_symbols(sample.summary)))]
    found += [("Data", note) for note in sample.notes]
    for name, problem in analysis.problems.items():
        stated = [
            (notation.prior(key, prior), "" if key in problem.stated_priors else " (default)")
            for key, prior in problem.priors.items()
        ]
        found.append(("Prior for the data", (f"{name}: " if name else "", joined("; ", stated))))
    return found
