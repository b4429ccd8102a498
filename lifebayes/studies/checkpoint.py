"""A folder of finished chunks, from which a study resumes."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..files.atomic import clear_scratch, write_text
from ..files.records import as_json
from ..files.storage import NEWER_FORMAT
from ..likelihoods.designs.base import Procedure
from ..likelihoods.designs.combined import CombinedTest
from ..likelihoods.errors import DataError
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import quietly
from ..likelihoods.notices import refusal
from ..models.losses.loss import FunctionLoss
from ..models.posterior import Posterior
from ..models.specification.specification import Specification
from .chunks import Chunk, Experiment
from .tally import Tally

BAD_CHECKPOINT = refusal("bad_checkpoint", "The folder is no checkpoint, or belongs to another study.")
# Format 2 is as 1, but a prior left out is today's default and not the first release's. In 3, chunks have a row for
# each interval, which an older reader would take for other rows.
FORMAT = 3
_MANIFEST = "study.json"
_LONGEST_WRITE = 60.0  # seconds


def _manifest(folder: Path) -> dict[str, Any] | None:
    try:
        manifest = json.loads((folder / _MANIFEST).read_text(encoding="utf-8"))
        newer = manifest["lifebayes_checkpoint"] > FORMAT
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise DataError(
            BAD_CHECKPOINT(f"{folder} is not a lifebayes checkpoint folder ({error}). Choose an empty folder.")
        ) from None
    if newer:
        raise DataError(
            NEWER_FORMAT(f"The checkpoint in {folder} was written by a newer lifebayes. Upgrade to resume it.")
        )
    return manifest


def as_begun(folder: str | PathLike[str], specification: Specification) -> Specification:
    """A study begun under the first release's default prior goes on under it."""
    manifest = _manifest(Path(folder).expanduser())
    if (
        manifest is None
        or manifest["lifebayes_checkpoint"] > 1
        or all(slot.prior for slot in specification.independent[0].slots)
    ):
        return specification
    return specification.under_first_default()


def saved_seed(folder: str | PathLike[str]) -> int | None:
    """The seed of the study in a folder, so that one begun without a seed can resume."""
    manifest = _manifest(Path(folder).expanduser())
    return None if manifest is None else manifest["study"]["seed"]


def _near(posterior: Posterior, truth: Point) -> Point:
    """A dozen fixed parameter values about the truth."""
    u = list(posterior.blank)
    for slot in posterior.slots:
        u[slot.position] = truth[slot.position] + np.sin(np.arange(12.0)[None] * (2.4 + slot.position))
    return tuple(u)


def _design_record(design: Procedure) -> dict[str, Any]:
    if not isinstance(design, CombinedTest):
        return {"kind": design.kind, **vars(design)}
    table, pieces = design.known_conditions().record(), [_design_record(piece) for piece in design.pieces if piece]
    return {"kind": design.kind, "pieces": pieces, "columns": table["columns"], "start": table["start"]}


def _truth_record(experiment: Experiment) -> list[float] | None:
    if experiment.truths is None:
        return None
    specification, truth = experiment.specifications[0], experiment.truths[0]
    if specification.rule is None:
        return list(map(float, truth))
    # The way to working coefficients and back leaves rounding errors, which differ between machines.
    return [round(float(value), 9) for value in specification.literal(truth)]


@quietly
def _describe(experiment: Experiment) -> tuple[dict[str, Any], list[float]]:
    """Settings as they are; Python code (families, priors, targets, losses) by the numbers it gives."""
    specification = experiment.specifications[0]
    settings = {
        "designs": list(map(_design_record, experiment.designs)),
        "family": specification.family.name,
        "formula": specification.linear.formulas or None,  # None is also what an older manifest says
        "fixed": specification.fixed,
        "truth": _truth_record(experiment),
        "methods": experiment.methods,
        "targets": [target.name for target in experiment.targets],  # an alias changes no number
        "losses": list(map(str, experiment.losses)),
        **{name: getattr(experiment, name) for name in ("level", "kind", "replicates", "seed", "options")},
        "intervals": experiment.intervals or None,
        "replays": experiment.replays,
    }
    values = np.geomspace(1e-4, 1e4, 8) * 0.7
    numbers = [loss.cost(values[:, None], 1.1 * values) for loss in experiment.losses if isinstance(loss, FunctionLoss)]
    surveys, truth = experiment.simulate(Chunk(0, 0, 1))
    holders = [surveys.holding(target) for target in experiment.targets]
    for index in sorted({*range(len(surveys.apart)), *holders}):
        posterior = surveys[index].posterior
        z = posterior.encode(_near(posterior, surveys.specification.within(posterior.specification, truth)), margin=0.1)
        state = posterior.decode(z)
        u = state.u
        numbers += [posterior.log_prior(state) - posterior.log_jacobian(state), posterior.log_likelihood(u)]
        numbers += [
            posterior.quantity(t).value(u)
            for t, holder in zip(experiment.targets, holders, strict=True)
            if holder == index
        ]
    return json.loads(as_json(settings)), np.concatenate(list(map(np.ravel, numbers))).tolist()


class Checkpoint:
    def __init__(self, folder: str | PathLike[str], experiment: Experiment) -> None:
        self._folder = Path(folder).expanduser()
        settings, numbers = _describe(experiment)
        if (manifest := _manifest(self._folder)) is None:
            if any(self._folder.glob("chunk-*.json")):
                raise DataError(
                    BAD_CHECKPOINT(f"{folder} holds chunks but no {_MANIFEST} to say whose. Choose an empty folder.")
                )
            self._folder.mkdir(parents=True, exist_ok=True)
            number = FORMAT if experiment.intervals else 2
            record = {"lifebayes_checkpoint": number, "study": settings, "fingerprint": numbers}
            write_text(self._folder / _MANIFEST, as_json(record))
            return
        changed = [name for name, value in settings.items() if manifest["study"].get(name) != value]
        saved = manifest["fingerprint"]
        if changed or len(saved) != len(numbers) or not np.allclose(saved, numbers, rtol=1e-7, atol=0, equal_nan=True):
            raise DataError(
                BAD_CHECKPOINT(
                    f"The checkpoint in {folder} belongs to another study: it differs in "
                    f"{', '.join(changed) or 'the prior, or the code of the family or a target or a loss'}. "
                    "Use a new folder, or restore those settings. Nothing was changed."
                )
            )
        clear_scratch(self._folder, older_than=_LONGEST_WRITE)

    def _path(self, chunk: Chunk) -> Path:
        return self._folder / f"chunk-{chunk.design}-{chunk.start}-{chunk.stop}.json"

    def load(self, chunk: Chunk) -> Tally | None:
        """None if the chunk is unfinished or its file is damaged; it is then computed."""
        try:
            return Tally.from_record(json.loads(self._path(chunk).read_text(encoding="utf-8")))
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def store(self, chunk: Chunk, tally: Tally) -> None:
        # Looking through the folder for scratch files at every chunk would take longer and longer.
        write_text(self._path(chunk), as_json(tally.to_record()), tidy=False)
