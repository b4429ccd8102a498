"""`lb.study` and its result."""

from __future__ import annotations  # so that help() shows the types by their names

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

from ..documents.document import Section
from ..documents.printable import Printable
from ..files.atomic import write_text
from ..likelihoods.codes import WRONG_TYPE
from ..likelihoods.errors import DataError, quoted
from ..likelihoods.families.distribution import Params
from ..models.losses.loss_text import Losses
from ..models.regression.building import Formulas
from ..models.targets.target import one_or_many
from ..studies import study as running
from ..studies import study_tables
from ..studies.study import StudyResult
from .arguments import Priors, Targets, unchecked
from .design import Design
from .family import FamilyLike, distribution_of
from .wrapper import Wrapper, unwrap, wrap

if TYPE_CHECKING:
    import pandas as pd

Path = str | PathLike[str] | None


class Study(Wrapper[StudyResult], Printable):
    """The result of `lb.study`.

    Examples
    --------
    >>> lb.study(lb.Design.type2(20, 10), "exponential", {"rate": 1}, replicates=50, seed=1).table.shape[0]
    2
    """

    @property
    def table(self) -> pd.DataFrame:
        """A row for each design, method, target and loss; and for each interval, if they are compared."""
        return self._record.table

    @property
    def seed(self) -> int:
        """Repeats the study."""
        return self._record.seed

    def to_csv(self, path: Path = None) -> str:
        """The whole table. Text that a spreadsheet would take for a formula gets a leading apostrophe.

        Parameters
        ----------
        path
            A file to write it to, if any.

        Returns
        -------
        str

        Examples
        --------
        >>> lb.study(lb.Design.type2(20, 10), "exponential", {"rate": 1}, replicates=50).to_csv()[:25]
        'design,method,target,loss'
        """
        return _written(path, study_tables.as_csv(self._record))

    def to_markdown(self, path: Path = None, statistics: str | Sequence[str] = ("mean", "mse")) -> str:
        """The layout that journals use: a row for each design and target, and a column for each method and loss.

        Parameters
        ----------
        path
            A file to write it to, if any.
        statistics
            What each cell shows. Those after the first stand in brackets. With "coverage" or "width", each interval
            that is compared gets its own column.

        Returns
        -------
        str

        Examples
        --------
        >>> lb.study(lb.Design.type2(20, 10), "exponential", {"rate": 1}, replicates=50).to_markdown().splitlines()[0]
        '| design | target | mle | quadrature |'
        """
        return _written(path, study_tables.as_markdown(self._record, statistics))

    def to_latex(self, path: Path = None, statistics: str | Sequence[str] = ("mean", "mse")) -> str:
        """The layout of `to_markdown`, as a table that needs the booktabs package.

        Parameters
        ----------
        path, statistics
            As for `to_markdown`.

        Returns
        -------
        str

        Examples
        --------
        >>> "toprule" in lb.study(lb.Design.type2(20, 10), "exponential", {"rate": 1}, replicates=50).to_latex()
        True
        """
        return _written(path, study_tables.as_latex(self._record, statistics))

    def _sections(self) -> list[Section]:
        return study_tables.sections(self._record)


def _written(path: Path, text: str) -> str:
    if path is not None:
        write_text(path, text)
    return text


def study(
    design: Design | Iterable[Design] | Mapping[str, Design],
    family: FamilyLike,
    truth: Params | Literal["prior"],
    *,
    prior: Priors | None = None,
    fixed: Mapping[str, float] | None = None,
    formula: Formulas | None = None,
    methods: str | Sequence[str] = ("mle", "quadrature"),
    targets: Targets | None = None,
    losses: Losses = "squared",
    level: float | None = 0.95,
    kind: str = "hpd",
    intervals: str | Sequence[str] | None = None,
    replays: int = 1000,
    replicates: int = 1000,
    seed: int | None = None,
    workers: int = 1,
    executor: Any = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
) -> Study:
    """Simulate each design, and fit every sample by every method.

    Parameters
    ----------
    design
        One design, a list, or a dict that names them.
    family, prior, fixed
        As for `Model`.
    truth
        The true values, or "prior" to draw them for each replicate, which gives the Bayes risk.
    formula
        For combined or stepped designs, as for `Model`. `truth` then also holds each coefficient and the SD of any
        batch effects, and a lifetime target names its condition, as in "B10 at celsius=40".
    methods, targets, losses
        One or many of each. The targets are the free parameters by default.
    level, kind
        Of the intervals: "hpd" or "equal_tailed". `level=None` skips them.
    intervals
        Kinds to compare, each in a row of its own: "normal", "wald", "profile", "bootstrap" and "bootstrap_t" for
        `mle` and `mps`, and "hpd" and "equal_tailed" for a posterior. A method that gives none of them keeps its
        usual one.
    replays
        How many times each replicate's bootstrap replays the test.
    replicates
        The samples drawn for each design.
    seed
        Repeats the study, however it is split among workers.
    workers, executor
        A number of processes, or a `concurrent.futures` executor or Dask client.
    checkpoint
        A folder that keeps finished work, from which the study resumes.
    progress
        Whether to show a bar. By default, only where someone is watching.
    options
        Each sampling method's own, as in `{"nuts": {"draws": 500}}`.

    Returns
    -------
    Study

    Examples
    --------
    >>> done = lb.study(lb.Design.type2(20, 10), "exponential", {"rate": 1}, methods="mle", replicates=4000, seed=1)
    >>> round(float(done.table["mean"][0]), 1)  # the MLE's mean is m / (m - 1)
    1.1
    """
    pairs = list(design.items()) if isinstance(design, Mapping) else [(None, each) for each in one_or_many(design)]
    for _, each in pairs:
        if not isinstance(each, Design):
            raise DataError(
                WRONG_TYPE(f"A study needs designs such as lb.Design.progressive('1*15'), not {quoted(each)}.")
            )
    result = running.study(
        [(name, unwrap(each)) for name, each in pairs],
        distribution_of(family),
        truth,
        prior=unchecked(prior),
        fixed=fixed,
        formula=formula,
        methods=methods,
        targets=targets,
        losses=losses,
        level=level,
        kind=kind,
        intervals=intervals,
        replays=replays,
        replicates=replicates,
        seed=seed,
        workers=workers,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
        options=options,
    )
    return wrap(Study, result)
