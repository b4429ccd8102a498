"""Monte Carlo comparison of methods and designs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

from ..fits.methods import METHODS, named
from ..fits.model.repair_limits import (
    draws_repairs,
    require_no_groups,
    require_no_prior_on_a_life,
    require_targets_of_a_rate,
)
from ..fits.results.classical import BOOTSTRAPS
from ..likelihoods import checks
from ..likelihoods.codes import CONFLICTING_INPUT, MISSING_INPUT, WRONG_TYPE
from ..likelihoods.designs.base import Procedure
from ..likelihoods.designs.progressive import BinomialTest, ProgressiveTest
from ..likelihoods.errors import DataError, quoted, unknown, warn
from ..likelihoods.families.distribution import Distribution, Params
from ..likelihoods.families.formulas import Point
from ..likelihoods.notices import Spelled, warning
from ..likelihoods.scheme import format_scheme
from ..models.codes import NEEDS_PRIOR
from ..models.losses.loss_text import Losses, as_losses
from ..models.priors import first_default
from ..models.priors.distributions import Prior
from ..models.regression.building import Formulas
from ..models.specification.removals import has_removals
from ..models.specification.specification import Specification
from ..models.specification.stating import Priors
from ..models.specification.truths import true_point
from ..models.targets.target import Targets, as_targets, one_or_many
from ..progress import wants_progress
from ..tables import data_frame
from . import execution
from .checkpoint import Checkpoint, as_begun, saved_seed
from .chunks import Experiment, with_doubts_counted
from .intervals import checked_intervals
from .regressions import StatedModel, open_slots, prior_follows_the_sample
from .tally import Failures, Tally

if TYPE_CHECKING:
    import pandas as pd

EARLIER_DEFAULT_PRIOR = warning(
    "earlier_default_prior", "A checkpoint keeps the default prior of the release that began it."
)


@dataclass(frozen=True, eq=False)
class StudyResult:
    table: "pd.DataFrame"
    seed: int
    family: Distribution
    priors: dict[str, Prior | None]  # None for a default
    first_default: bool
    replicates: int
    level: float | None
    truth_is_drawn: bool
    formulas: tuple[str, ...] = ()
    replays: int | None = None  # of each bootstrap


def study(
    given: list[tuple[str | None, Procedure]],
    family: Distribution,
    truth: Params | str,
    *,
    prior: Priors | None,
    fixed: Mapping[str, float] | None,
    formula: Formulas | None,
    methods: str | Sequence[str],
    targets: Targets | None,
    losses: Losses,
    level: float | None,
    kind: str,
    intervals: str | Sequence[str] | None,
    replays: int,
    replicates: int,
    seed: int | None,
    workers: int,
    executor: Any,
    checkpoint: str | PathLike[str] | None,
    progress: bool | None,
    options: Mapping[str, Mapping[str, Any]] | None,
) -> StudyResult:
    """See `lb.study`. Each design comes with its name, if it has one."""
    designs = _named_designs(given)
    binomial = all(isinstance(each, BinomialTest) for each in designs.values())
    if of_repairs := any(map(draws_repairs, designs.values())):
        require_no_groups(family)
    model = StatedModel(family, prior, fixed, formula)
    specifications = model.on_designs(list(designs.values()), binomial)
    if has_removals(specifications[0]) and not binomial:
        raise DataError(
            CONFLICTING_INPUT("A prior on p needs every design to be ", Spelled("lb.Design.binomial", "binomial"), ".")
        )
    entries = {entry.name: entry for entry in map(named, one_or_many(methods))}
    with_options = [name for name, entry in METHODS.items() if entry.options]
    if not isinstance(options or {}, Mapping) or not all(isinstance(x, Mapping) for x in (options or {}).values()):
        raise DataError(WRONG_TYPE("options holds a dict for each method, such as {'nuts': {'draws': 500}}."))
    for name in options or {}:
        if name not in with_options:
            raise unknown("method with options", name, with_options)
    compared = checked_intervals(intervals, list(entries), level, kind)
    replays = checks.whole(replays, "replays", 20, 10**7)
    if checkpoint is not None:
        seed = saved_seed(checkpoint) if seed is None else seed
        specifications = tuple(as_begun(checkpoint, each) for each in specifications)
    specification = specifications[0]
    experiment = Experiment(
        tuple(designs.values()),
        model,
        specifications,
        _truths(specifications, truth),
        tuple(entries),
        tuple(as_targets(specification.shown if targets is None else targets, specification.names)),
        tuple(as_losses(losses)),
        None if level is None else checks.probability(level, "level"),
        kind,
        checks.whole(replicates, "replicates", 1, 10**8),
        checks.seed_or_fresh(seed),
        {name: entry.checked(dict((options or {}).get(name, {}))) for name, entry in entries.items() if entry.options},
        compared,
        replays if set(compared) & set(BOOTSTRAPS) else None,
    )
    if of_repairs:
        require_no_prior_on_a_life(specification, "design")
        require_targets_of_a_rate(experiment.targets, "design")
    if not experiment.rows():
        raise DataError(MISSING_INPUT("A study needs at least one method, one target and one loss."))
    store = None if checkpoint is None else Checkpoint(checkpoint, experiment)
    if specification.first_default and not all(entry.is_classical for entry in entries.values()):
        warn(
            EARLIER_DEFAULT_PRIOR(
                f"This checkpoint was begun under {first_default.NAME} prior, and keeps it. A new folder gets today's."
            )
        )
    totals = _run(experiment, checks.whole(workers, "workers", 1, 1024), executor, store, wants_progress(progress))
    rows = [row for index, name in enumerate(designs) for row in _rows(experiment, index, name, totals[index])]
    priors = specification.stated_priors
    facts = (specification.first_default, experiment.replicates, experiment.level, experiment.truths is None)
    formulas = tuple(specification.linear.formulas)
    return StudyResult(data_frame(rows), experiment.seed, family, priors, *facts, formulas, experiment.replays)


def _named_designs(pairs: list[tuple[str | None, Procedure]]) -> dict[str, Procedure]:
    designs: dict[str, Procedure] = {}
    for given, each in pairs:
        name = _label(each) if given is None else str(given)
        designs[f"{name} #{len(designs) + 1}" if name in designs else name] = each
    if not designs:
        raise DataError(MISSING_INPUT("A study needs at least one design."))
    return designs


def _label(design: Procedure) -> str:
    if not isinstance(design, ProgressiveTest):
        return repr(design)
    unseen = f" r={design.unseen}" if design.unseen else ""
    groups = f" k={design.group_size}" if design.group_size > 1 else ""
    return f"n={design.n} m={design.m}{unseen}{groups} ({format_scheme(design.removed)})"


def _truths(specifications: tuple[Specification, ...], truth: Any) -> tuple[Point, ...] | None:
    if isinstance(truth, Mapping):
        return tuple(true_point(each, truth) for each in specifications)
    if not isinstance(truth, str) or truth != "prior":
        raise DataError(
            WRONG_TYPE(f"truth must be a dict of true values, or 'prior' to draw them, not {quoted(truth)}.")
        )
    proper = specifications[0].proper and all(slot.prior for slot in open_slots(specifications[0]))
    if not proper or prior_follows_the_sample(specifications[0]):
        raise DataError(NEEDS_PRIOR("To draw the truth from the prior, state a proper prior for every free parameter."))
    return None


def _run(
    experiment: Experiment, workers: int, executor: Any, store: Checkpoint | None, progress: bool
) -> dict[int, Tally]:
    """Chunks are merged in their own order, whichever finishes first, so that rounding is always the same."""
    from tqdm import tqdm

    chunks = experiment.chunks()
    totals: dict[int, Tally] = {}
    waiting = {
        chunk: with_doubts_counted(experiment, chunk, tally)
        for chunk in chunks
        if store and (tally := store.load(chunk))
    }
    missing, merged = [chunk for chunk in chunks if chunk not in waiting], 0

    def merge_ready() -> None:
        nonlocal merged
        while merged < len(chunks) and chunks[merged] in waiting:
            design, tally = chunks[merged].design, waiting.pop(chunks[merged])
            totals[design] = totals[design].merged(tally) if design in totals else tally
            merged += 1

    total, done = experiment.replicates * len(experiment.designs), sum(chunk.stop - chunk.start for chunk in waiting)
    with tqdm(total=total, initial=done, unit=" samples", disable=not progress, leave=False) as bar:
        merge_ready()
        for chunk, tally in execution.run(experiment, missing, workers, executor):
            if store:
                store.store(chunk, tally)
            waiting[chunk] = tally
            merge_ready()
            bar.update(chunk.stop - chunk.start)
    return totals


def _rows(experiment: Experiment, design: int, name: str, tally: Tally) -> list[dict[str, Any]]:
    rows, truths = [], experiment.true_values(design)
    for index, (method, target, loss, interval) in enumerate(experiment.rows()):
        statistics, total = tally.row(index), experiment.replicates
        rows.append(
            {
                "design": name,
                "method": method,
                "target": target.heading,
                "loss": str(loss),
                **({"interval": interval} if experiment.intervals else {}),
                "truth": truths[target.heading],
                **statistics,
                "replicates": total,
                "failed": total - tally.count(index, "mean"),
                "interval_failed": total - tally.count(index, "coverage") if interval else 0,
                "warned": int(tally.warned[index]),
                "reasons": Failures(tally.reasons[index]) if tally.reasons[index] else "",
                "median": tally.median(index),
            }
        )
    return rows
