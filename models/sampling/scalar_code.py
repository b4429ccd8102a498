"""Straight-line code on plain numbers, with a loop for each block of rows.

It is a list of steps and not text, so nothing that a user wrote can become code.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

LANES = 4  # rows that a loop takes at once: as many floats as an AVX2 register holds
_OF_A_WHOLE_LOOP = ("sum", "sums")


@dataclass(frozen=True, eq=False, repr=False)
class Term:
    """One number, or an array: an operation on earlier terms. `Code` makes equal terms the same object."""

    operation: str
    operands: tuple["Term", ...] = ()
    constant: float | None = None
    index: int = 0  # which coordinate, or which scalar of the data
    vector: str | None = None  # the data that it reads an element of, or sums over
    by_row: bool = False  # it differs from row to row, so it belongs inside a loop
    stage: int = 0  # how many rounds of loops must finish before it is known
    length: int = 0  # of an array, which only `lookup` reads


@dataclass(frozen=True)
class Loop:
    """One pass over a block of rows, which computes `body` at each row and adds to `sums`."""

    block: int
    body: tuple[Term, ...]
    sums: tuple[Term, ...]


@dataclass(frozen=True)
class Program:
    """The steps that give a log density and its gradient, and the data that they read."""

    steps: tuple[Term | Loop, ...]
    value: Term
    gradient: tuple[Term, ...]  # a number or an array for each variable
    scalars: tuple[str, ...]
    blocks: tuple[tuple[str, ...], ...]  # the names of vectors that have one length
    ranges: Mapping[str, int]  # the vectors that are no data, and just count from 0, with their lengths

    @property
    def dimension(self) -> int:
        return sum(slope.length or 1 for slope in self.gradient)

    def packed(self, data: Mapping[str, np.ndarray]) -> np.ndarray:
        """One array: the scalars, then where each block starts and how many rows it has, then the blocks."""
        vectors = {**data, **{name: np.arange(length) for name, length in self.ranges.items()}}
        tables = [np.column_stack([vectors[name] for name in names]) for names in self.blocks]
        blocks = list(map(_in_lanes, tables))
        starts = len(self.scalars) + 2 * len(blocks) + np.cumsum([0, *map(len, blocks)])
        places = [(start, len(table)) for start, table in zip(starts, tables, strict=False)]
        return np.concatenate([[data[name] for name in self.scalars], *places, *blocks], dtype=float)


def _in_lanes(table: np.ndarray) -> np.ndarray:
    """The first `LANES` rows of each column, then the next, and so on. The last row fills any spare lanes."""
    filled = np.vstack([table, *[table[-1:]] * (-len(table) % LANES)])
    return filled.reshape(-1, LANES, table.shape[1]).mT.ravel()


class Code:
    """Collects terms. Whatever is asked for twice is computed once, and whatever no result needs is left out."""

    def __init__(self) -> None:
        self._terms: dict[tuple[object, ...], Term] = {}  # each comes after its operands
        self._scalars: dict[str, int] = {}
        self._block_of: dict[str, frozenset[str]] = {}
        self._ranges: dict[str, int] = {}

    def number(self, value: float) -> Term:
        return self._terms.setdefault(("number", float(value).hex()), Term("number", constant=float(value)))

    def coordinate(self, index: int) -> Term:
        return self._terms.setdefault(("coordinate", index), Term("coordinate", index=index))

    def coordinates(self, first: int, length: int) -> Term:
        return self._terms.setdefault(("coordinates", first), Term("coordinates", index=first, length=length))

    def scalar(self, name: str) -> Term:
        index = self._scalars.setdefault(name, len(self._scalars))
        return self._terms.setdefault(("scalar", index), Term("scalar", index=index))

    def element(self, vector: str) -> Term:
        self._block_of.setdefault(vector, frozenset([vector]))
        return self._terms.setdefault(("element", vector), Term("element", vector=vector, by_row=True))

    def range(self, length: int) -> str:
        """The name of a vector that counts from 0."""
        self._ranges[name := f"range({length})"] = length
        self.element(name)
        return name

    def known_length(self, vector: str) -> int | None:
        """That of data is known only where they have met a range."""
        return next((self._ranges[name] for name in self._block_of[vector] if name in self._ranges), None)

    def share_length(self, vectors: Iterable[str]) -> None:
        """Put vectors that meet in one operation into one block."""
        block = frozenset[str]().union(*(self._block_of[vector] for vector in vectors))
        self._block_of |= dict.fromkeys(block, block)

    def apply(self, operation: str, *operands: Term) -> Term:
        term = Term(operation, operands, by_row=any(x.by_row for x in operands), stage=max(x.stage for x in operands))
        return self._terms.setdefault((operation, *operands), term)

    def total(self, term: Term, vector: str) -> Term:
        """The sum of `term` over the rows of `vector`."""
        return self._terms.setdefault(("sum", term, vector), Term("sum", (term,), vector=vector, stage=term.stage + 1))

    def totals(self, term: Term, vector: str, position: Term, length: int) -> Term:
        """An array, in which each row of `vector` adds its `term` at its `position`."""
        array = Term("sums", (term, position), vector=vector, stage=max(term.stage, position.stage) + 1, length=length)
        return self._terms.setdefault(("sums", term, vector, position, length), array)

    def lookup(self, array: Term, position: Term) -> Term:
        return self.apply("lookup", array, position)

    def program(self, value: Term, gradient: Sequence[Term]) -> Program:
        """The scalar terms, then a loop for each block, then the terms that follow from their sums, and so on."""
        terms = self._needed([value, *gradient])
        read = {term.vector for term in terms if term.vector is not None}
        blocks = sorted({tuple(sorted(self._block_of[vector] & read)) for vector in read})
        scalars = [term for term in terms if not term.by_row and term.operation not in _OF_A_WHOLE_LOOP]
        totals = [term for term in terms if term.operation in _OF_A_WHOLE_LOOP]
        steps: list[Term | Loop] = []
        for stage in range(max(term.stage for term in terms) + 1):
            steps += [term for term in scalars if term.stage == stage]
            for index, block in enumerate(blocks):
                if sums := tuple(term for term in totals if term.stage == stage + 1 and term.vector in block):
                    body = tuple(term for term in self._needed(sums, within_loop=True) if term.by_row)
                    steps.append(Loop(index, body, sums))
        return Program(tuple(steps), value, tuple(gradient), tuple(self._scalars), tuple(blocks), self._ranges)

    def _needed(self, results: Iterable[Term], within_loop: bool = False) -> list[Term]:
        """The results and all that they rest on, each after its operands."""
        needed = set(results)
        for term in reversed(self._terms.values()):
            if term in needed:
                needed.update(operand for operand in term.operands if operand.by_row or not within_loop)
        return [term for term in self._terms.values() if term in needed]
