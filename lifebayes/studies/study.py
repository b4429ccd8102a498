"""Monte Carlo comparison of methods and designs."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

from ..fits.dispatch import OPTIONS, checked_options
from ..fits.engines import CLASSICAL, method_name
from ..likelihoods import checks
from ..likelihoods.designs.base import Design
from ..likelihoods.designs.progressive import Binomial, Progressive
from ..likelihoods.errors import DataError, quoted, unknown, warn
from ..likelihoods.families.distribution import Family
from ..likelihoods.families.formulas import Point
from ..likelihoods.scheme import format_scheme
from ..models import first_default
from ..models.losses import as_loss
from ..models.removals import split_prior
from ..models.specification import Specification
from ..models.targets import as_targets, one_or_many
from ..output.study_tables import Study
from ..output.text import data_frame, wants_progress
from . import execution
from .checkpoint import Checkpoint, as_begun, saved_seed
from .chunks import Chunk, Experiment
from .tally import Tally


def study(
    design: Any,
    family: str | Family,
    truth: Any,
    *,
    prior: Any = None,
    fixed: Mapping[str, float] | None = None,
    methods: Any = ("mle", "quadrature"),
    targets: Any = None,
    losses: Any = "squared",
    level: float | None = 0.95,
    kind: str = "hpd",
    replicates: int = 1000,
    seed: int | None = None,
    workers: int = 1,
    executor: Any = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
) -> Study:
    """Simulate each design and fit every sample by every method.

    `design` is one design, a list, or a dict that names them. `truth` is a dict of true values, or
    "prior" to draw them for each replicate, which gives the Bayes risk. `level=None` skips the
    intervals. `options` holds each sampling method's, as in `{"nuts": {"draws": 500}}`.
    """
    designs, family = _named_designs(design), Family.named(family)
    binomial = all(isinstance(each, Binomial) for each in designs.values())
    priors, removal = split_prior(family, prior, binomial)
    if removal and not binomial:
        raise DataError("A prior on p needs every design to be lb.Design.binomial.")
    specification = Specification.checked(family, priors, fixed)
    names = tuple(dict.fromkeys(map(method_name, one_or_many(methods))))
    if not isinstance(options or {}, Mapping) or not all(isinstance(x, Mapping) for x in (options or {}).values()):
        raise DataError("options holds a dict for each method, such as {'nuts': {'draws': 500}}.")
    for name in options or {}:
        if name not in OPTIONS:
            raise unknown("method with options", name, OPTIONS)
    if kind not in ("hpd", "equal_tailed"):
        raise unknown("credible interval", kind, ("hpd", "equal_tailed"))
    if checkpoint is not None:
        seed = saved_seed(checkpoint) if seed is None else seed
        specification = as_begun(checkpoint, specification)
    extra = ("p",) * binomial
    experiment = Experiment(
        tuple(designs.values()),
        specification,
        removal,
        _truth(specification, truth),
        names,
        tuple(as_targets(specification.free + extra if targets is None else targets, family.parameters + extra)),
        tuple(dict.fromkeys(map(as_loss, one_or_many(losses)))),
        None if level is None else checks.probability(level, "level"),
        kind,
        checks.whole(replicates, "replicates", 1, 10**8),
        checks.seed_or_fresh(seed),
        {name: checked_options(name, dict((options or {}).get(name, {}))) for name in names if name in OPTIONS},
    )
    if not experiment.rows():
        raise DataError("A study needs at least one method, one target and one loss.")
    store = None if checkpoint is None else Checkpoint(checkpoint, experiment)
    if specification.first_default and set(names) - set(CLASSICAL):
        warn(f"This checkpoint was begun under {first_default.NAME} prior, and keeps it. A new folder gets today's.")
    totals = _run(experiment, checks.whole(workers, "workers", 1, 1024), executor, store, wants_progress(progress))
    rows = [row for index, name in enumerate(designs) for row in _rows(experiment, index, name, totals[index])]
    return Study(data_frame(rows), experiment)


def _named_designs(design: Any) -> dict[str, Design]:
    pairs = list(design.items()) if isinstance(design, Mapping) else [(None, each) for each in one_or_many(design)]
    named: dict[str, Design] = {}
    for given, each in pairs:
        if not isinstance(each, Design):
            raise DataError(f"A study needs designs such as lb.Design.progressive('1*15'), not {quoted(each)}.")
        name = _label(each) if given is None else str(given)
        named[f"{name} #{len(named) + 1}" if name in named else name] = each
    if not named:
        raise DataError("A study needs at least one design.")
    return named


def _label(design: Design) -> str:
    if not isinstance(design, Progressive):
        return repr(design)
    extras = f" r={design.unseen}" * bool(design.unseen) + f" k={design.group_size}" * (design.group_size > 1)
    return f"n={design.n} m={design.m}{extras} ({format_scheme(design.removed)})"


def _truth(specification: Specification, truth: Any) -> Point | None:
    if isinstance(truth, Mapping):
        return specification.family._one_point({**specification.fixed, **truth})
    if not isinstance(truth, str) or truth != "prior":
        raise DataError(f"truth must be a dict of true values, or 'prior' to draw them, not {quoted(truth)}.")
    if not all(slot.prior and slot.prior._proper for slot in specification.slots):
        raise DataError("To draw the truth from the prior, state a proper prior for every free parameter.")
    return None


def _run(
    experiment: Experiment, workers: int, executor: Any, store: Checkpoint | None, progress: bool
) -> dict[int, Tally]:
    """Chunks are merged in their own order, whichever finishes first, so that rounding is always the same."""
    from tqdm import tqdm

    chunks = experiment.chunks()
    totals: dict[int, Tally] = {}
    waiting: dict[Chunk, Tally] = {chunk: tally for chunk in chunks if store and (tally := store.load(chunk))}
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
    for index, (method, target, loss) in enumerate(experiment.rows()):
        statistics, total = tally.row(index), experiment.replicates
        ranked = sorted(tally.reasons[index].items(), key=lambda pair: (-pair[1], pair[0]))
        rows.append(
            {
                "design": name,
                "method": method,
                "target": target.name,
                "loss": str(loss),
                "truth": truths[target.name],
                **statistics,
                "replicates": total,
                "failed": total - tally.count(index, "mean"),
                "interval_failed": total - tally.count(index, "coverage") if experiment.has_intervals(method) else 0,
                "warned": int(tally.warned[index]),
                "reasons": " | ".join(f"{count} x {reason}" for reason, count in ranked),
            }
        )
    return rows
