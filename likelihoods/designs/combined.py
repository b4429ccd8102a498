"""Several tests that make one experiment, each under its own conditions."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..codes import CONFLICTING_INPUT, MISSING_INPUT, NEEDS_DESIGN, NOT_SUPPORTED
from ..conditions import Conditions, side_by_side
from ..errors import DataError, EstimateError
from ..families.distribution import Distribution
from ..families.formulas import Point
from ..rows import Block, Rows
from .base import Batch, Procedure
from .joint import JointLine, simulate_lines
from .simulation import simulated, with_causes_drawn

_SHOWN = 6  # pieces that are spelled out


@dataclass(frozen=True, eq=False, repr=False)
class CombinedTest(Procedure):
    kind = "Combined"

    pieces: tuple[Procedure | None, ...]  # None for a sample that came with no plan
    conditions: Conditions | None  # None where they differ within a piece
    sources: tuple[int | np.ndarray, ...]  # each piece's row of the conditions, or that of each of its units
    n: int

    @classmethod
    def of(cls, designs: Sequence[Procedure], constants: Mapping[str, Any]) -> "CombinedTest":
        if not designs:
            raise DataError(MISSING_INPUT("Give at least one design to combine."))
        require_one_kind({design.sequence for design in designs}, "designs")
        wholes = [each if isinstance(each, CombinedTest) else cls.alone(each) for each in designs]
        conditions = side_by_side([whole.known_conditions() for whole in wholes], constants)
        pieces = tuple(piece for whole in wholes for piece in whole.pieces)
        return cls(pieces, conditions, tuple(range(len(pieces))), sum(whole.n for whole in wholes))

    @classmethod
    def alone(cls, design: Procedure) -> "CombinedTest":
        return cls((design,), Conditions.of({}, 1), (0,), design.n)

    def known_conditions(self) -> Conditions:
        if self.conditions is None or None in self.pieces:
            raise DataError(
                NEEDS_DESIGN("This design came from samples that had no test plan. Build it with lb.Design.combine.")
            )
        return self.conditions

    def stepped(self, start: Any, stresses: Mapping[str, Any]) -> "CombinedTest":
        return replace(self, conditions=self.known_conditions().stepped(start, stresses))

    @property
    def sequence(self) -> str:
        return next((piece.sequence for piece in self.pieces if piece), "")

    @property
    def joint(self) -> JointLine | None:
        """The plan, if this is one joint test and no more."""
        first = self.pieces[0]
        return first if isinstance(first, JointLine) and len(first.sizes) == len(self.pieces) else None

    @property
    def width(self) -> int:
        return sum(piece.width for piece in self.pieces if piece)

    def simulate(self, family: Distribution, u: Point, size: int, rng: np.random.Generator) -> Batch:
        """A parameter may also have a column for each row of the conditions."""
        batches = []
        points = [
            tuple(x[:, np.atleast_1d(source)] if np.ndim(x) and x.shape[1] > 1 else x for x in u)
            for source in self.sources
        ]
        for index, piece in enumerate(self.pieces):
            if piece is None:
                raise EstimateError(
                    NEEDS_DESIGN("One of these samples came with no test plan, so the design cannot be simulated.")
                )
            if not isinstance(piece, JointLine):
                batches.append(simulated(piece, family, points[index], size, rng))
            elif piece.line == 0:  # it draws the lines that follow it too
                own = points[index : index + len(piece.sizes)]
                lines = zip(simulate_lines(piece, family, own, size, rng), own, strict=True)
                batches += [with_causes_drawn(batch, piece, family, point, rng) for batch, point in lines]
        return self.joined(batches)

    def joined(self, batches: Sequence[Batch]) -> Batch:
        """One batch from that of each piece."""
        groups = {batch.rows.group_size for batch in batches if "left" in batch.rows.blocks}
        blocks = {}
        for kind in dict.fromkeys(kind for batch in batches for kind in batch.rows.blocks):
            found = [
                (b.rows.blocks[kind], s) for b, s in zip(batches, self.sources, strict=True) if kind in b.rows.blocks
            ]
            times = tuple(map(np.hstack, zip(*(block.times for block, _ in found), strict=True)))
            source = np.concatenate([np.broadcast_to(s, block.count.shape[1]) for block, s in found])
            causes = [block.cause for block, _ in found if block.cause is not None]
            count = np.hstack([block.count for block, _ in found])
            blocks[kind] = Block(times, count, source, np.hstack(causes) if causes else None)
        return Batch(Rows(blocks, one_group_size(groups)), pieces=tuple(batches), causes=batches[0].causes)

    def _key(self) -> tuple[Any, ...]:
        table = self.conditions and json.dumps([self.conditions.record()[key] for key in ("columns", "start")])
        return self.pieces, table, self.n

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CombinedTest) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _where(self, index: int) -> str:
        """A piece's condition, if all its units share one."""
        if not self.conditions or not self.conditions.columns:
            return ""
        own = self.conditions.take(np.atleast_1d(self.sources[index]))
        return f" at {own.described(0)}" if len(own.distinct()[0]) == 1 else ""

    def __repr__(self) -> str:
        words = []
        for index, piece in enumerate(self.pieces[:_SHOWN]):
            words.append(f"{piece or 'no plan'}{self._where(index)}")
        if len(self.pieces) > _SHOWN:
            words.append(f"and {len(self.pieces) - _SHOWN} more")
        return "; ".join(words)


def require_one_kind(sequences: set[str], combined: str) -> None:
    if len(sequences) > 1:
        kinds = " and ".join(sorted(each or "lifetimes" for each in sequences))
        raise DataError(CONFLICTING_INPUT(f"The {combined} are of {kinds}. Combine only {combined} of one kind."))


def one_group_size(sizes: set[int]) -> int:
    """Of the tests that have failures before the first timed one, which alone depend on it."""
    if len(sizes) > 1:
        raise DataError(
            NOT_SUPPORTED("Tests with unseen or left-censored failures can be combined only at one group size.")
        )
    return sizes.pop() if sizes else 1
