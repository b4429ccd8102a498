"""What a paper's spec asks for, once it has been read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..documents.document import Text
from ..fits.methods import METHODS
from ..fits.model.problem import Problem
from ..models.losses.loss import Loss
from ..models.priors.distributions import Prior
from ..models.targets.target import Target
from ..public.design import Design
from ..public.family import Family
from . import notation


@dataclass(frozen=True)
class Run:
    """Methods that share a prior and options."""

    methods: tuple[str, ...]
    prior: str  # its name; empty if there is only one
    options: dict[str, Any]
    variant: str = ""  # the name of an E-Bayes distribution

    def label(self, method: str) -> str:
        names = () if METHODS[method].is_classical else (self.variant, self.prior)
        return notation.method(method, ", ".join(filter(None, names)))


@dataclass(frozen=True)
class Estimation:
    """What is estimated, and how."""

    priors: dict[str, Any]  # by name, as stated
    runs: list[Run]
    targets: dict[Target, Text]  # with their labels
    losses: list[Loss]


@dataclass(frozen=True)
class Simulation:
    designs: dict[str, Design]
    truths: list[Mapping[str, float] | str]
    estimation: Estimation
    priors: dict[str, dict[str, Prior | None]]  # by name, as understood
    replicates: int
    kind: str
    stated: dict[str, Any]  # the settings that decide the samples and what is asked of them, as in the file
    intervals: tuple[str, ...]  # those that are compared, if any
    replays: int  # of each bootstrap


@dataclass(frozen=True)
class Analysis:
    source: str
    digest: str  # of the file; empty for a bundled data set
    problems: dict[str, Problem]  # by the prior's name
    estimation: Estimation
    rivals: dict[str, Problem]  # by label
    intervals: tuple[str, ...]  # for the MLE
    replays: int  # for the tests of fit
    nuts: bool

    @property
    def problem(self) -> Problem:
        return next(iter(self.problems.values()))


@dataclass(frozen=True)
class Search:
    """For the best plans of one size."""

    params: Mapping[str, float] | None  # None for the MLE from the data
    criteria: list[str]
    arguments: dict[str, Any]  # the others of `lb.optimal_design`
    stated: bool  # or it follows from a scheme of the simulation


@dataclass(frozen=True)
class Spec:
    title: str
    name: str  # of the family
    family: Family
    fixed: dict[str, float]
    formula: Any
    level: float | None
    seed: int
    workers: int
    simulation: Simulation | None
    analysis: Analysis | None
    searches: list[Search]
    text: str

    @property
    def percent(self) -> str:
        return f"{100 * (self.level or 0.95):g}%"
