"""The method of a fit that checks its own interval."""

from __future__ import annotations  # so that help() shows the types by their names

from functools import cache
from typing import TYPE_CHECKING, Any

from ..documents.document import Section
from ..documents.frames import facts_of
from ..documents.printable import Printable
from ..fits.results.result import Result
from ..likelihoods.checks import Seed
from ..likelihoods.errors import warn
from ..studies.coverage import coverage
from ..tables import data_frame
from ..wording import coverage as words
from ..wording.target_words import spoken
from .arguments import TargetLike

if TYPE_CHECKING:
    import pandas as pd


class Covering:
    _record: Result[Any]

    def coverage(
        self,
        target: TargetLike,
        level: float = 0.95,
        seed: Seed = None,
        *,
        kind: str | None = None,
        replicates: int | None = None,
    ) -> pd.DataFrame:
        """How often this method, prior and interval hold the truth, in replays of this very test.

        The truths tried are the estimate, the MLE, and the ends of the 95% profile-likelihood intervals of the target
        and of each parameter. It warns where the coverage is clearly too low. Every replay obeys the model, so the
        check cannot show a wrong family or formula, mistakes in the data, or informative censoring.

        Parameters
        ----------
        target, level
            As for `interval`.
        seed
            Repeats the replays.
        kind
            As for `interval`, with the same default; or "lower_bound", for a posterior's one-sided bound.
        replicates
            The replays at each truth. By default 1,000; or 200 or 100, where they are slow.

        Returns
        -------
        pandas.DataFrame
            A row for each truth tried: its parameters, the target's `truth`, `coverage` with its Monte Carlo error
            `coverage_se`, the shares of intervals that are `too_low` and `too_high`, and the count with `no_interval`.
            It prints with what was done and what that cannot see, which `attrs["notes"]` also holds.

        Examples
        --------
        >>> fit = lb.Model(lb.Sample.type2([410, 560, 730, 900], n=8), "exponential").fit("quadrature")
        >>> fit.coverage("B10", seed=1)["tried"].tolist()
        ['estimate', 'MLE', 'low B10', 'high B10']
        """
        result = self._record
        found = coverage(result, spoken(result.problem.target(target)), level, seed, kind, replicates)
        for notice in found.notices:
            warn(notice)
        table = _explained_frame()(data_frame([each.row() for each in found.tried]))
        table.attrs |= {"seed": found.experiment.seed, "notes": dict(words.facts(found))}
        return table


class _Notes(Printable):
    def __init__(self, table: pd.DataFrame) -> None:
        self._notes = table.attrs.get("notes", {})

    def _sections(self) -> list[Section]:
        return [Section("Coverage", facts_of(self._notes.items()))]


@cache
def _explained_frame() -> Any:
    """A data frame that prints its notes. The class is made when it is needed, since pandas is slow to import."""
    import pandas as pd

    class ExplainedFrame(pd.DataFrame):
        def __repr__(self) -> str:
            return f"{self.to_string()}\n\n{_Notes(self)!r}"

        def _repr_html_(self) -> str:
            return self.to_html() + _Notes(self)._repr_html_()

        def __reduce__(self) -> tuple[Any, ...]:
            return pd.DataFrame, (), self.__getstate__()

    return ExplainedFrame
