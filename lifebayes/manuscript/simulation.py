"""Run a paper's simulation studies, and lay out their tables and figures."""

import itertools
import math
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..documents.cells import first_sentence
from ..documents.document import Cell, Column, Picture, Row, Section, Table, Text, joined, plain
from ..figures.style import GREY, axes, literal, marked, plain_log_ticks
from ..fits.methods import METHODS
from ..fits.model.earlier import EarlierFit
from ..fits.results.classical import BOOTSTRAPS
from ..likelihoods.notices import refusal
from ..models.losses.loss import Loss
from ..models.priors.marginal import EarlierMarginal
from ..models.targets.base import Measure
from ..models.targets.target import Target
from ..public.studies import study
from ..public.wrapper import unwrap
from ..studies.intervals import chosen_intervals
from ..studies.tally import INTERVAL_FAILED, NO_INTERVAL_BECAUSE
from ..tables import Reason
from . import figures, notation
from .folder import Folder
from .spec import Run, Simulation, Spec

_KEYED_AS = "0.2.0"  # that release put its version in a checkpoint's name, and its folders must still resume
NO_REPLICATES = refusal("no_replicates", "No replicate of a simulation has an answer.")
_SHAKY = 0.3  # a Monte Carlo error above this share of an MSE, a risk or a width comes from a few replicates
_ERRORS = "with Monte Carlo standard errors in brackets"
_PARTIAL = "Leaves out replicates without an answer, which the table of failures counts."
_SELECTED = "Leaves out replicates without an answer, here over a tenth, so it is no fair match for other methods."
_FEW_DECIDE = "A few replicates decide this mean, so it and its error are unreliable; its expectation may be infinite."
_ALL_ALIKE = "The error is 0 only since all replicates agree. The coverage may differ by 3 divided by their number."

Record = dict[str, Any]  # a row of a study's table


class Estimator(NamedTuple):
    label: str
    method: str


class Series(NamedTuple):
    """One line of a table of intervals, or one marker in a figure."""

    estimator: Estimator
    interval: str = ""  # empty where it makes no difference


@dataclass(frozen=True)
class Outcome:
    """All the studies at one truth."""

    truth: Mapping[str, float] | str
    records: dict[tuple[str, Estimator, str, str, str], Record]  # by design, estimator, target, loss and interval

    @property
    def estimators(self) -> list[Estimator]:
        return list(dict.fromkeys(key[1] for key in self.records))


def _intervals_of(simulation: Simulation, method: str) -> tuple[str, ...]:
    return chosen_intervals(method, simulation.intervals, simulation.kind)


def _first_interval(simulation: Simulation, method: str) -> str:
    return next(iter(_intervals_of(simulation, method)), "")


def one_study(spec: Spec, simulation: Simulation, truth: Any, run: Run, **more: Any) -> Any:
    """One seed and one list of designs give every study at a truth the same samples."""
    estimation = simulation.estimation
    settings: dict[str, Any] = {
        "prior": estimation.priors[run.prior],
        "fixed": spec.fixed,
        "formula": spec.formula,
        "methods": run.methods,
        "targets": list(estimation.targets),
        "losses": estimation.losses,
        "level": spec.level,
        "kind": simulation.kind,
        "replicates": simulation.replicates,
        "seed": spec.seed,
        "options": run.options,
    }
    compared = [kind for method in run.methods for kind in _intervals_of(simulation, method)]
    if simulation.intervals and compared:
        settings |= {"intervals": compared, "replays": simulation.replays}
    return study(simulation.designs, spec.family, truth, **settings | more).table


def _as_key(prior: Any) -> Any:
    """Two earlier fits may print alike, so each is known by numbers of its posterior."""
    if isinstance(prior, Mapping):
        return {name: _as_key(each) for name, each in prior.items()}
    if isinstance(prior, EarlierFit):
        return [prior, prior.survey.peak.z.round(6).tolist(), prior.survey.peak.height.round(6).tolist()]
    return [prior, prior.curve.nodes.round(6).tolist()] if isinstance(prior, EarlierMarginal) else prior


def simulate(spec: Spec, folder: Folder, executor: Any, progress: bool, say: Callable[[str], None]) -> list[Outcome]:
    simulation = spec.simulation
    assert simulation is not None
    runs, outcomes = simulation.estimation.runs, []
    for first, truth in zip(itertools.count(1, len(runs)), simulation.truths, strict=False):
        records = {}
        for count, run in enumerate(runs, start=first):
            say(f"Study {count} of {len(runs) * len(simulation.truths)}: {'; '.join(map(run.label, run.methods))}")
            prior = _as_key(simulation.estimation.priors[run.prior])
            numbers = (spec.level, spec.seed, simulation.replicates)
            kept = folder.checkpoint([_KEYED_AS, simulation.stated, truth, prior, run.methods, run.options, numbers])
            where = {"workers": spec.workers, "executor": executor, "checkpoint": kept, "progress": progress}
            for row in one_study(spec, simulation, truth, run, **where).to_dict("records"):
                estimator = Estimator(run.label(row["method"]), row["method"])
                interval = row.get("interval", _first_interval(simulation, estimator.method))
                records[row["design"], estimator, row["target"], row["loss"], interval] = row
        outcomes.append(Outcome(truth, records))
    return outcomes


def every_number(outcomes: list[Outcome]) -> list[list[object]]:
    """The studies' own tables, one below the other."""
    rows = [
        {"true_values": plain(_truth(outcome.truth)), "estimator": key[1].label, **record}
        for outcome in outcomes
        for key, record in outcome.records.items()
    ]
    columns = max((list(row) for row in rows), key=len)  # a study whose methods give no interval lacks that column
    return [[*columns], *([row.get(name, "") for name in columns] for row in rows)]


def schemes(simulation: Simulation) -> Table:
    rows = [Row((name,), [Cell(notation.design(unwrap(design)))]) for name, design in simulation.designs.items()]
    caption = "The censoring schemes. In a list of removals, 0*3 stands for 0, 0, 0."
    return Table("simulation-schemes", caption, ("Scheme",), [Column("Test", width=85)], rows)


def part(spec: Spec, outcomes: list[Outcome]) -> Section:
    assert spec.simulation is not None
    items: list[Table | Picture] = []
    for index, outcome in enumerate(outcomes, start=1):
        layout = _Layout(spec, spec.simulation, outcome, f"-{index}" if len(outcomes) > 1 else "")
        items += [
            table for table in (layout.estimates(), layout.risks(), layout.intervals(), layout.failures()) if table.rows
        ]
        items += layout.pictures()
    return Section("Simulation", items)


def _truth(truth: Mapping[str, float] | str) -> Text:
    return "true values drawn from the prior" if isinstance(truth, str) else notation.values(truth)


def _main_reason(record: Record, of_interval: bool) -> str:
    if not record["reasons"]:
        return "Could not be computed."
    reasons = list(record["reasons"].counted)
    suited = [reason for reason in reasons if INTERVAL_FAILED.marks(reason) == of_interval] or reasons
    return suited[0].removeprefix(NO_INTERVAL_BECAUSE)


def _cell(record: Record, statistic: str) -> Cell:
    of_interval = statistic in ("coverage", "width")
    value, error = record[statistic], record[f"{statistic}_se"]
    if math.isnan(value):
        return Cell(Reason(NO_REPLICATES(f"No replicate has an answer: {_main_reason(record, of_interval)}")))
    failed = record["interval_failed" if of_interval else "failed"]
    notes = [] if not failed else [_SELECTED if failed > record["replicates"] / 10 else _PARTIAL]
    if statistic in ("mse", "risk", "width") and error > _SHAKY * abs(value):
        notes.append(_FEW_DECIDE)
    if statistic == "coverage" and value in (0, 1):
        notes.append(_ALL_ALIKE)
    if record["warned"]:
        notes.append(f"The fit gave a warning in {record['warned']:,} replicates, which are included.")
    return Cell(value, error, tuple(notes))


@dataclass(frozen=True)
class _Layout:
    spec: Spec
    simulation: Simulation
    outcome: Outcome
    suffix: str

    @property
    def targets(self) -> dict[Target, Text]:
        return self.simulation.estimation.targets

    @property
    def losses(self) -> list[Loss]:
        return self.simulation.estimation.losses

    @property
    def with_intervals(self) -> list[Series]:
        estimators = self.outcome.estimators if self.spec.level else []
        return [Series(each, kind) for each in estimators for kind in _intervals_of(self.simulation, each.method)]

    def record(
        self, design: str, estimator: Estimator, target: Target, loss: Loss | None = None, interval: str = ""
    ) -> Record:
        interval = interval or _first_interval(self.simulation, estimator.method)
        return self.outcome.records[design, estimator, target.name, str(loss or self.losses[0]), interval]

    def _over(self) -> Text:
        return f" over {self.simulation.replicates:,} replicates (", _truth(self.outcome.truth), ")"

    def _panel(self, design: str) -> Text:
        whole: Text = design, ": ", notation.design(unwrap(self.simulation.designs[design]))
        return whole if len(plain(whole)) <= 80 else design

    def _estimates(self) -> list[tuple[Estimator, Loss | None]]:
        """A loss makes no difference to a classical estimate."""
        return [
            (estimator, loss)
            for estimator in self.outcome.estimators
            for loss in ([None] if METHODS[estimator.method].is_classical else self.losses)
        ]

    def estimates(self) -> Table:
        rows = [
            Row(
                (estimator.label, notation.loss(loss) if loss else ""),
                [
                    _cell(self.record(design, estimator, target, loss), name)
                    for target in self.targets
                    for name in ("bias", "mse")
                ],
                self._panel(design),
            )
            for design in self.simulation.designs
            for estimator, loss in self._estimates()
        ]
        first = next(iter(self.simulation.designs)), self.outcome.estimators[0]
        truths = [
            (label, self.record(*first, target)["truth"])
            for target, label in self.targets.items()
            if target.measure is not Measure.AS_ITS_PARAMETER
        ]
        known: list[Text] = [
            (label, notation.signed(f" = {value:.4g}")) for label, value in truths if math.isfinite(value)
        ]
        caption = (
            "Bias and mean squared error",
            self._over(),
            f", {_ERRORS}.",
            (" True values: ", joined(", ", known), ".") if known else "",
        )
        columns = [Column(title, label) for label in self.targets.values() for title in ("Bias", "MSE")]
        return Table(f"simulation-estimates{self.suffix}", caption, ("Method", "Loss"), columns, rows, "Scheme")

    def risks(self) -> Table:
        rows = [
            Row(
                (design, estimator.label),
                [_cell(self.record(design, estimator, target, loss), "risk") for loss in self.losses],
                label,
            )
            for target, label in self.targets.items()
            for design in self.simulation.designs
            for estimator in self.outcome.estimators
        ]
        caption = "Risk: the mean loss", self._over(), f", {_ERRORS}. Each Bayes estimate is that of its column's loss."
        columns = [Column(notation.loss(loss)) for loss in self.losses]
        return Table(f"simulation-risks{self.suffix}", caption, ("Scheme", "Method"), columns, rows, "Target", True)

    def intervals(self) -> Table:
        rows = [
            Row(
                (estimator.label, notation.INTERVALS[kind]),
                [
                    _cell(self.record(design, estimator, target, interval=kind), name)
                    for target in self.targets
                    for name in ("coverage", "width")
                ],
                self._panel(design),
            )
            for design in self.simulation.designs
            for estimator, kind in self.with_intervals
        ]
        kinds, replays = set(self.simulation.intervals), self.simulation.replays
        caption = (
            f"Coverage and mean width of {self.spec.percent} intervals",
            self._over(),
            f", {_ERRORS}. {notation.WALD}",
            f" {notation.NORMAL}" if "normal" in kinds else "",
            f" Each bootstrap has {replays:,} parametric replays." if kinds & set(BOOTSTRAPS) else "",
        )
        columns = [
            c
            for label in self.targets.values()
            for c in (Column("Coverage", label, decimals=3), Column("Width", label))
        ]
        return Table(f"simulation-intervals{self.suffix}", caption, ("Method", "Interval"), columns, rows, "Scheme")

    def failures(self) -> Table:
        asked: list[tuple[Estimator, Loss | None, str]] = [(*pair, "") for pair in self._estimates()]
        asked += [(estimator, None, kind) for estimator, kind in self.with_intervals]
        asked.sort(key=lambda each: self.outcome.estimators.index(each[0]))
        rows = []
        for design, (estimator, loss, kind) in itertools.product(self.simulation.designs, asked):
            records = [self.record(design, estimator, target, loss, kind) for target in self.targets]
            of_interval = bool(kind)
            counts = [record["interval_failed" if of_interval else "failed"] for record in records]
            cells = [
                Cell(count, notes=(first_sentence(_main_reason(record, of_interval)),) if count else ())
                for record, count in zip(records, counts, strict=True)
            ]
            if any(counts):
                interval = f"{notation.INTERVALS[kind]} interval" if kind and self.simulation.intervals else "Interval"
                what = interval if of_interval else notation.loss(loss) if loss else "Estimate"
                rows.append(Row((design, estimator.label, what), cells))
        caption = (
            f"Failures: how many of the {self.simulation.replicates:,} replicates gave no answer (",
            _truth(self.outcome.truth),
            "), with the commonest reason. Rows of zeros are left out.",
        )
        columns = [Column(label) for label in self.targets.values()]
        return Table(f"simulation-failures{self.suffix}", caption, ("Scheme", "Method", "Result"), columns, rows)

    def pictures(self) -> list[Picture]:
        bars = ", with two Monte Carlo standard errors each way. "
        under = "Bayes estimates are those of the first loss: ", notation.loss(self.losses[0]), ". "
        absent = "A missing point has no answer; the tables say why."
        captions: dict[str, Text] = {
            "rmse": ("Root mean squared error", self._over(), bars, under),
            "coverage": (f"Coverage of {self.spec.percent} intervals", self._over(), bars),
        }
        found = []
        of_estimates = [Series(each) for each in self.outcome.estimators]
        for statistic, series in (("rmse", of_estimates), ("coverage", self.with_intervals)):
            panels = [partial(self._draw, statistic, series, target) for target in self.targets if series]
            records = (record for each in series for target in self.targets for record in self._by_design(each, target))
            is_whole = all(math.isfinite(record[statistic]) for record in records)
            height = min(7.0, 0.7 + len(self.simulation.designs) * (0.2 + 0.075 * len(series)))
            caption = captions[statistic], "" if is_whole else absent
            found += figures.pictures(f"simulation-{statistic}{self.suffix}", caption, panels, height, shared=True)
        return found

    def _by_design(self, series: Series, target: Target) -> list[Record]:
        return [self.record(name, series.estimator, target, None, series.interval) for name in self.simulation.designs]

    def _draw(self, statistic: str, series: list[Series], target: Target, ax: Any) -> None:
        designs, seen = list(self.simulation.designs), []
        title = "RMSE of " if statistic == "rmse" else "Coverage of "
        axes(ax, "", "").set_xlabel(figures.label((title, self.targets[target])))
        for index, each in enumerate(series):
            records, label = self._by_design(each, target), each.estimator.label[:60]
            values, errors = (np.array([record[name] for record in records]) for name in (statistic, f"{statistic}_se"))
            values = np.where(np.isfinite(values), values, np.nan)
            places = np.arange(len(designs)) + 0.7 * ((index + 0.5) / len(series) - 0.5)
            own = self.outcome.estimators.index(each.estimator)  # so that it looks the same in every figure
            if each.interval and self.simulation.intervals:
                own, label = index, f"{label}: {notation.INTERVALS[each.interval]}"
            style = {**marked(own), "markersize": 3.5}
            ax.errorbar(
                values,
                places,
                xerr=2 * np.nan_to_num(errors, posinf=0),
                elinewidth=0.8,
                label=literal(label),
                **style,
            )
            seen += [value for value in values if value > 0]
        ax.locator_params(axis="x", nbins=4)
        if statistic == "coverage":
            ax.axvline(self.spec.level, color=GREY, linewidth=0.8, linestyle="--")
        elif seen and max(seen) > 20 * min(seen):
            ax.set(xscale="log", xlim=(min(seen) / 2, max(seen) * 3))
            plain_log_ticks(ax.xaxis)
        for line in np.arange(1, len(designs)) - 0.5:
            ax.axhline(line, color=GREY, linewidth=0.4, alpha=0.5)
        ax.set_yticks(range(len(designs)), [literal(textwrap.fill(name, 16, max_lines=3)) for name in designs])
        ax.set_ylim(len(designs) - 0.5, -0.5)
