"""Analyse a paper's data set, and lay out its tables and figures."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ..checking.compare import compare
from ..checking.crosscheck import ask, conclusion, crosscheck, suits_quadrature
from ..checking.goodness import goodness_of_fit
from ..checking.nonparametric import curve
from ..checking.verdicts import AGREES, CLOSE
from ..files.reader import doubtful_notes
from ..fits import methods
from ..fits.bayesian import PosteriorResult
from ..fits.methods import METHODS
from ..fits.problem import Problem
from ..likelihoods.errors import DataError, EstimateError, warn
from ..models.losses import Loss
from ..models.targets import Target, reliability
from ..output import data_plots, posterior_plots, regression_plots
from ..output.style import INK, SERIES, axes, legend, literal
from ..output.units import labelled
from ..tables import Reason, or_reason
from . import figures, notation
from .document import Cell, Column, Part, Picture, Row, Symbol, Table, Text, joined
from .spec import Analysis, Spec

INTERVALS = {"wald": "Wald", "profile": "Profile", "bootstrap": "Bootstrap", "bootstrap_t": "Bootstrap-t"}
_CREDIBLE = {"hpd": "HPD", "equal_tailed": "Equal-tailed"}
_SCORES = {"loglik": "Log-lik.", "aic": "AIC", "aicc": "AICc", "bic": "BIC", "elpd_loo": "LOO"}
_OVER = "over the nonparametric estimate"
_FAR_OFF = f"Do not trust: this lies over {CLOSE} posterior standard deviations from the cross-check's reference."
_TESTS = {"kolmogorov_smirnov": "Kolmogorov\u2013Smirnov", "anderson_darling": "Anderson\u2013Darling"}


class Fitted(NamedTuple):
    label: str
    method: str
    prior: str
    fit: Any  # or the reason for none


def attempt(compute: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """The spec has been checked, so what is refused now is a finding, and goes in its cell."""
    try:
        return compute(*arguments, **options)
    except (EstimateError, DataError) as error:
        return Reason(error)


def part(spec: Spec) -> Part:
    assert spec.analysis is not None
    for note in doubtful_notes(spec.analysis.problem.sample):
        warn(note)
    layout = _Layout(spec, spec.analysis)
    tables = [*layout.families(), layout.estimates(), layout.risks(), layout.intervals(), layout.crosscheck()]
    return Part("Data analysis", [*(table for table in tables if table.rows), *layout.pictures()])


class _Layout:
    def __init__(self, spec: Spec, analysis: Analysis) -> None:
        self.spec, self.analysis, self.level = spec, analysis, spec.level or 0.95
        self.targets, self.losses = analysis.estimation.targets, analysis.estimation.losses
        self.options = analysis.estimation.runs[0].options
        self.first_prior = next(iter(analysis.problems))
        self.fits = [
            Fitted(run.label(method), method, run.prior, self._fit(analysis.problems[run.prior], method, run.options))
            for run in analysis.estimation.runs
            for method in run.methods
        ]
        self.made = {each.method: each.fit for each in self.fits if each.prior == self.first_prior}

    def _fit(self, problem: Problem, method: str, options: dict[str, Any]) -> Any:
        return attempt(methods.fit, problem, method, {**options.get(method, {}), "seed": self.spec.seed})

    def by(self, method: str) -> Any:
        """The fit under the first prior."""
        if method not in self.made:
            self.made[method] = self._fit(self.analysis.problem, method, self.options)
        return self.made[method]

    @cached_property
    def posterior(self) -> Any:
        """The best there is under the first prior."""
        if suits_quadrature(self.analysis.problem) and not isinstance(exact := self.by("quadrature"), Reason):
            return exact
        return self.by("nuts" if self.analysis.nuts else "importance")

    @property
    def under(self) -> str:
        return f" under the prior \u201c{self.first_prior}\u201d" if self.first_prior else ""

    @cached_property
    def mles(self) -> dict[str, Any]:
        rivals = {name: attempt(methods.fit, rival, "mle", {}, False) for name, rival in self.analysis.rivals.items()}
        return {self.spec.name: self.by("mle"), **rivals}

    def families(self) -> list[Table]:
        problems, own = (
            {self.spec.name: self.analysis.problem, **self.analysis.rivals},
            self.analysis.problem.family.name,
        )
        families = [problem.family for problem in problems.values()]
        # The paper's own prior would flatter its family beside rivals that have only their defaults.
        scores = compare(self.analysis.problem.sample, families, {}, {own: self.spec.fixed}, "aicc", self.spec.formula)
        labels, rows, fitted = {problem.family.name: name for name, problem in problems.items()}, [], []
        for family, found in scores.to_dict("index").items():
            name, mle = labels[family], self.mles[labels[family]]
            cautions = () if isinstance(mle, Reason) else tuple(map(notation.first_sentence, mle.warnings))
            cells = [Cell(int(found["parameters"]), notes=cautions)]
            for score in _SCORES:
                reason = (
                    mle
                    if isinstance(mle, Reason) and score != "elpd_loo"
                    else Reason(found["reason"] or "Could not be computed.")
                )
                cells.append(Cell(reason if math.isnan(found[score]) else found[score]))
            tests = (
                mle
                if isinstance(mle, Reason)
                else attempt(goodness_of_fit, problems[name], self.analysis.replays, self.spec.seed)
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
            Column(title, name, decimals=3)
            for name in _TESTS.values()
            for title in ("Statistic", (Symbol("p"), "-value"))
        ]
        caption = (
            "Rival families on the data, the best by AICc first. LOO is the expected log predictive density of a unit "
            "left out, summed, under each family's default prior; larger is better. The p-values come from "
            f"{self.analysis.replays:,} refitted replays of the test, and have Monte Carlo errors of at most "
            f"{0.5 / self.analysis.replays**0.5:.2g}."
        )
        about = "Maximum-likelihood estimates of each family's parameters, with standard errors in brackets."
        return [
            Table("data-families", caption, ("Family",), columns, rows),
            Table("data-rivals", about, ("Family", "Parameter"), [Column("Estimate", digits=4)], fitted, error="SE"),
        ]

    def _estimates(self) -> list[tuple[Fitted, Loss | None]]:
        return [
            (each, loss)
            for each in self.fits
            for loss in ([None] if METHODS[each.method].is_classical else self.losses)
        ]

    @cached_property
    def distrusted(self) -> set[tuple[str, str, str, str]]:
        """By prior, method, loss and target. The cross-check's own table has only the first prior."""
        found = set()
        for prior, problem in self.analysis.problems.items():
            made = {each.method: each.fit for each in self.fits if each.prior == prior}
            shown = [name for name in made if METHODS[name].aims_at_the_posterior and name != "quadrature"]
            if not shown:
                continue
            made = self.made if prior == self.first_prior else made
            table = crosscheck(problem, list(self.targets), self.losses, shown, False, {"seed": self.spec.seed}, made)
            wrong = table[table["verdict"] == "do not trust"]
            found |= {(prior, row["method"], row["loss"], row["target"]) for row in wrong.to_dict("records")}
        return found

    def _bayes_cell(self, fitted: Fitted, target: Target, loss: Loss) -> Cell:
        cell = _with_error(fitted.fit, target, "mcse", loss)
        if (fitted.prior, fitted.method, str(loss), self.analysis.problem.target(target).name) in self.distrusted:
            return Cell(cell.value, cell.error, (*cell.notes, _FAR_OFF))
        return cell

    def estimates(self) -> Table:
        rows = [
            Row(
                (each.label, notation.loss(loss) if loss else ""),
                [
                    self._bayes_cell(each, target, loss) if loss else _with_error(each.fit, target, "standard_error")
                    for target in self.targets
                ],
            )
            for each, loss in self._estimates()
        ]
        sampled = any(METHODS[each.method].draw for each in self.fits)
        caption = "Estimates from the data. In brackets: the standard error of a classical estimate"
        caption += ", or the Monte Carlo error of a sampler's." if sampled else "."
        columns = [Column(label, digits=4) for label in self.targets.values()]
        return Table("data-estimates", caption, ("Method", "Loss"), columns, rows, error="SE")

    def risks(self) -> Table:
        """All under one posterior, so that the estimators can be compared."""

        def risk(fit: Any, target: Target, loss: Loss) -> Cell:
            estimate = ask(fit, "estimate", target, loss)
            return Cell(
                estimate
                if isinstance(estimate, Reason)
                else attempt(ask, self.posterior, "risk", target, loss, estimate)
            )

        rows = [
            Row((each.label,), [risk(each.fit, target, loss) for loss in self.losses], label)
            for target, label in self.targets.items()
            for each in self.fits
        ]
        by = "" if isinstance(self.posterior, Reason) else f" by {self.posterior.method_title}"
        caption = (
            f"Posterior risk: the expected loss of each method's estimate, over the posterior{by}{self.under}. "
            "Each Bayes estimate is that of its column's loss."
        )
        columns = [Column(notation.loss(loss), digits=4) for loss in self.losses]
        return Table("data-risks", caption, ("Method",), columns, rows, "Target", True)

    def intervals(self) -> Table:
        rows = []
        for each in (each for each in self.fits if METHODS[each.method].has_intervals):
            kinds, more = _CREDIBLE, {}
            if METHODS[each.method].is_classical:
                wanted = self.analysis.intervals if each.method == "mle" else ("wald",)
                kinds, more = (
                    {kind: INTERVALS[kind] for kind in wanted},
                    {"seed": self.spec.seed} if each.method == "mle" else {},
                )
            for kind, name in kinds.items():
                ends = [
                    each.fit
                    if isinstance(each.fit, Reason)
                    else attempt(each.fit.interval, target, self.level, kind, **more)
                    for target in self.targets
                ]
                rows.append(
                    Row(
                        (each.label, name),
                        [Cell(end) for pair in ends for end in ((pair, pair) if isinstance(pair, Reason) else pair)],
                    )
                )
        columns = [Column(title, label, digits=4) for label in self.targets.values() for title in ("Lower", "Upper")]
        caption = f"{self.spec.percent} confidence and credible intervals from the data. {notation.WALD}"
        return Table("data-intervals", caption, ("Method", "Interval"), columns, rows)

    def crosscheck(self) -> Table:
        problem = self.analysis.problem
        nuts: Any = self.by("nuts") if self.analysis.nuts else False
        if isinstance(nuts, Reason):
            warn(f"NUTS gave no answer, so the cross-check goes without it. {nuts}")
            nuts = False
        shown = [
            name for name, entry in METHODS.items() if entry.aims_at_the_posterior and entry.suits(problem.surveys)
        ]
        found = crosscheck(problem, list(self.targets), self.losses, shown, nuts, {"seed": self.spec.seed}, self.made)
        records = {(row["loss"], row["method"], row["target"]): row for row in found.to_dict("records")}
        rows = [
            Row(
                (notation.method(method),),
                [
                    cell
                    for target in self.targets
                    for cell in _checked(records[str(loss), method, problem.target(target).name])
                ],
                notation.loss(loss),
            )
            for loss in self.losses
            for method in found["method"].unique()
        ]
        columns = [
            c
            for label in self.targets.values()
            for c in (Column("Estimate", label, digits=4), Column("Verdict", label))
        ]
        caption = (
            f"Cross-check of the Bayesian methods{self.under}, each against quadrature where that answers"
            f"{', and quadrature against NUTS' if nuts else '; NUTS was not run'}. A method agrees within {AGREES} "
            f"posterior standard deviations or four Monte Carlo errors, and is close within {CLOSE}."
        )
        for sentence in conclusion(found):
            if sentence.startswith("Do not trust"):
                warn(f"From the cross-check on the data. {sentence}")
        return Table("data-crosscheck", caption, ("Method",), columns, rows, "Loss")

    def pictures(self) -> list[Picture]:
        problem, whole = self.analysis.problem, isinstance(self.posterior, PosteriorResult)
        fit = self.posterior if whole else self.by("mle")
        if problem.rule:
            panels = [
                partial(self._fitted, partial(regression_plots.life_stress, stress=name, level=self.level), fit)
                for name in problem.rule.covariates
            ]
            panels.append(partial(self._fitted, regression_plots.residuals, fit))
            found = figures.pictures(
                "data-fit", "Percentiles of life against each covariate, and Cox-Snell residuals.", panels, 2.8, 2
            )
        else:
            panels = [
                partial(self._fitted, partial(plot, level=self.level), fit)
                for plot in (data_plots.reliability, data_plots.hazard)
            ]
            centre = f"posterior medians{self.under}" if whole else "maximum-likelihood estimates"
            caption = f"Reliability and hazard: {centre}, with pointwise {self.spec.percent} bands, {_OVER}."
            found = figures.pictures("data-fit", caption, panels)
            about = f"Each family's maximum-likelihood fit, {_OVER}: the reliability, and a probability plot."
            found += figures.pictures("data-rivals", about, [partial(self._rivals, False), partial(self._rivals, True)])
        caption = f"Prior and posterior densities{self.under}, with the {self.spec.percent} HPD interval shaded."
        return found + figures.pictures(
            "data-posteriors", caption, [partial(self._density, target) for target in self.targets], 2.2
        )

    def _fitted(self, plot: Callable[..., Any], fit: Any, ax: Any) -> None:
        plot(_required(fit), ax=ax)
        for text in ax.get_legend().get_texts() if ax.get_legend() else ():
            text.set_text(text.get_text().replace(literal(fit.problem.family.name), figures.label(self.spec.name)))

    def _density(self, target: Target, ax: Any) -> None:
        posterior_plots.posterior(_required(self.posterior), target, ax, level=self.level)
        ax.set_xlabel(figures.label(self.targets[target]))
        ax.set_ylim(0, 1.15 * ax.get_ylim()[1])  # room for the legend

    def _rivals(self, against_data: bool, ax: Any) -> None:
        sample = self.analysis.problem.sample
        earliest, last = float(sample.entry.min()), float(sample.recorded.max())
        if against_data:
            times, shares = data_plots.plotting_positions(sample, 1.0)
            every = max(1, len(times) // 100)
            times, shares = times[::every], shares[::every]
            axes(ax, f"Share failed, {data_plots.estimator(sample)}", "Share failed, fitted").axline(
                (0, 0), slope=1, color=INK, linewidth=0.7
            )
        else:
            start, stop, survival = curve(sample)
            times = earliest + (1.1 * last - earliest) * np.linspace(0, 1, 60) ** 2
            x = np.concatenate([[earliest], np.ravel([start, stop], order="F"), [last]])
            axes(
                ax,
                labelled("Time", sample.time_unit),
                f"Reliability from age {earliest:g}" if earliest else "Reliability",
            )
            ax.plot(
                x,
                np.repeat(np.concatenate([[1], survival]), 2),
                color=INK,
                linewidth=0.9,
                label=data_plots.estimator(sample),
            )
        for index, (name, fit) in enumerate(self.mles.items()):
            if isinstance(fit, Reason):
                ax.plot([], [], " ", label=f"{figures.label(name)}: no MLE")
                continue
            fitted = np.array([fit.estimate(reliability(t)) for t in times]) / fit.estimate(reliability(earliest))
            style = {"color": SERIES[index % len(SERIES)], "label": figures.label(name)}
            if against_data:
                ax.plot(
                    shares,
                    1 - fitted,
                    "os^Dv<>"[index % 7],
                    markersize=3,
                    fillstyle="none",
                    markeredgewidth=0.7,
                    **style,
                )
            else:
                ax.plot(times, fitted, ("-", "--", "-.", ":")[index % 4], **style)
        legend(ax)


def _required(fit: Any) -> Any:
    if isinstance(fit, Reason):
        raise EstimateError(fit)
    return fit


def _with_error(fit: Any, target: Target | str, error: str, *loss: Loss) -> Cell:
    """`error` names the fit's method that gives it, if the fit has one."""
    estimate = ask(fit, "estimate", target, *loss)
    if isinstance(estimate, Reason) or not hasattr(fit, error):
        return Cell(estimate)
    found = or_reason(getattr(fit, error), target, *loss)
    return (
        Cell(estimate, notes=(notation.first_sentence(found),)) if isinstance(found, Reason) else Cell(estimate, found)
    )


def _checked(record: dict[str, Any]) -> list[Cell]:
    verdict, _, why = record["verdict"].partition(": ")
    return [Cell(record["estimate"]), Cell(verdict, notes=(f"{why[0].upper()}{why[1:]}.",) if why else ())]


def facts(analysis: Analysis) -> list[tuple[str, Text]]:
    sample = analysis.problem.sample
    found: list[tuple[str, Text]] = [("Data", (f"{analysis.source}: ", notation.with_symbols(sample.summary)))]
    found += [("Data", note) for note in sample.notes]
    for name, problem in analysis.problems.items():
        stated = [
            (notation.prior(key, prior), " (default)" if key in problem.defaults else "")
            for key, prior in problem.priors.items()
        ]
        found.append(("Prior for the data", (f"{name}: " if name else "", joined("; ", stated))))
    return found
