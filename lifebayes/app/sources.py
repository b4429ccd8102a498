"""Where the page's data come from: a file, pasted cells, an example, a saved fit, or Python."""

import os
import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib import resources
from pathlib import Path
from typing import Literal

from ..files import storage
from ..files.reading.formats.sources import load
from ..fits.model.problem import Problem
from ..fits.results.result import Run
from ..likelihoods import datasets
from ..likelihoods.codes import MISSING_INPUT
from ..likelihoods.errors import DataError, harmless
from ..likelihoods.notices import edited
from ..likelihoods.observations import Observations

Entries = Mapping[str, str]  # what each field holds, by its name, with the latest edit last

# Simulated files: what each shows, and the entries that it comes with.
EXAMPLES: dict[str, tuple[str, Entries]] = {
    "pumps.csv": ("Pumps, some still running", {}),
    "oven.csv": (
        "An accelerated test in ovens",
        {"model.formula": "life ~ arrhenius(DegreesC)", "model.use.DegreesC": "40", "model.family": "lognormal"},
    ),
    "gearboxes.csv": ("Gearboxes with two failure modes", {"read.cause": "Mode"}),
    "seals.csv": ("Two designs of seal", {"model.groups": "Design"}),
    "returns.csv": ("A warranty chart", {"read.warranty": "12"}),
}


@dataclass(frozen=True, eq=False)
class Source:
    """It has either the `content` of a file, or a `sample`, which may come with its model."""

    kind: Literal["file", "example", "fit", "python"]
    name: str
    content: bytes | None = None
    sample: Observations | None = None
    problem: Problem | None = None
    run: Run | None = None  # a saved fit's, so that its draws are not made again
    path: str = ""  # only if the program was started with it
    entries: Entries = field(default_factory=dict)


def started_with(path: str) -> Source:
    content = load(path)
    assert isinstance(content, bytes)
    if path == "-":
        return uploaded("input.txt", content)
    return replace(uploaded(path, content), path=os.path.abspath(path))


def uploaded(name: str, content: bytes) -> Source:
    name = harmless(re.split(r"[/\\]", name)[-1]).strip() or "data"
    if not content.startswith(storage.SIGNATURE):
        return Source("file", name, content)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "fit.nc")).write_bytes(content)
        try:
            fit = storage.load(path, None, None)
        except DataError as error:
            raise DataError(edited(error.notice, lambda words: words.replace(str(path), name))) from None
    return replace(of_model(fit.problem), kind="fit", name=name, content=content, run=fit.run)


def pasted(text: str) -> Source:
    if not text.strip():
        raise DataError(MISSING_INPUT("The box for pasted cells is empty. Copy them from your sheet into it first."))
    return Source("file", "pasted.txt", text.encode("utf-8", "replace"))


def example(name: str) -> Source:
    if name in EXAMPLES:
        content = resources.files(__package__).joinpath("examples", name).read_bytes()
        return Source("file", name, content, entries=EXAMPLES[name][1])
    sample = datasets.example(name)
    return Source("example", name, sample=sample, entries={"model.family": datasets.catalogue()[name]["family"]})


def of_sample(sample: Observations) -> Source:
    return Source("python", "the sample", sample=sample)


def of_model(problem: Problem) -> Source:
    family = problem.family
    entries = {
        "model.family": "given",
        "model.formula": "\n".join(problem.formulas),
        "model.fixed": ", ".join(f"{name}={value!r}" for name, value in problem.specification.fixed.items()),
        **{f"model.use.{name}": str(value) for name, value in problem.condition or ()},
    }
    if problem.first_default or problem.stated_priors:
        entries["prior.given"] = "on"
    return Source("python", f"the {family.name} model", sample=problem.sample, problem=problem, entries=entries)
