"""Straight-line code on plain numbers, with a loop for each block of rows.

It is a list of steps and not text, so nothing that a user wrote can become code.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False, repr=False)
class Term:
    """One number: an operation on earlier terms. `Code` makes equal terms the same object."""

    operation: str
    operands: tuple["Term", ...] = ()
    constant: float | None = None
    index: int = 0  # which coordinate, or which scalar of the data
    vector: str | None = None  # the data that it reads an element of, or sums over
    by_row: bool = False  # it differs from row to row, so it belongs inside a loop
    stage: int = 0  # how many rounds of loops must finish before it is known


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
    gradient: tuple[Term, ...]
    scalars: tuple[str, ...]
    blocks: tuple[tuple[str, ...], ...]  # the names of vectors that have one length

    def packed(self, data: Mapping[str, np.ndarray]) -> np.ndarray:
        """One array: the scalars, then the edges between which each block lies, then each block row by row."""
        rows = [np.column_stack([data[name] for name in names]).ravel() for names in self.blocks]
        edges = len(self.scalars) + len(rows) + 1 + np.cumsum([0, *map(len, rows)])
        return np.concatenate([[data[name] for name in self.scalars], edges, *rows], dtype=float)


class Code:
    """Collects terms. Whatever is asked for twice is computed once, and whatever no result needs is left out."""

    def __init__(self) -> None:
        self._terms: dict[tuple[object, ...], Term] = {}  # each comes after its operands
        self._scalars: dict[str, int] = {}
        self._block_of: dict[str, frozenset[str]] = {}

    def number(self, value: float) -> Term:
        return self._terms.setdefault(("number", float(value).hex()), Term("number", constant=float(value)))

    def coordinate(self, index: int) -> Term:
        return self._terms.setdefault(("coordinate", index), Term("coordinate", index=index))

    def scalar(self, name: str) -> Term:
        index = self._scalars.setdefault(name, len(self._scalars))
        return self._terms.setdefault(("scalar", index), Term("scalar", index=index))

    def element(self, vector: str) -> Term:
        self._block_of.setdefault(vector, frozenset([vector]))
        return self._terms.setdefault(("element", vector), Term("element", vector=vector, by_row=True))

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

    def program(self, value: Term, gradient: Sequence[Term]) -> Program:
        """The scalar terms, then a loop for each block, then the terms that follow from their sums, and so on."""
        terms = self._needed([value, *gradient])
        read = {term.vector for term in terms if term.vector is not None}
        blocks = sorted({tuple(sorted(self._block_of[vector] & read)) for vector in read})
        scalars = [term for term in terms if not term.by_row and term.operation != "sum"]
        totals = [term for term in terms if term.operation == "sum"]
        steps: list[Term | Loop] = []
        for stage in range(max(term.stage for term in terms) + 1):
            steps += [term for term in scalars if term.stage == stage]
            for index, block in enumerate(blocks):
                if sums := tuple(term for term in totals if term.stage == stage + 1 and term.vector in block):
                    body = tuple(term for term in self._needed(sums, within_loop=True) if term.by_row)
                    steps.append(Loop(index, body, sums))
        return Program(tuple(steps), value, tuple(gradient), tuple(self._scalars), tuple(blocks))

    def _needed(self, results: Iterable[Term], within_loop: bool = False) -> list[Term]:
        """The results and all that they rest on, each after its operands."""
        needed = set(results)
        for term in reversed(self._terms.values()):
            if term in needed:
                needed.update(operand for operand in term.operands if operand.by_row or not within_loop)
        return [term for term in self._terms.values() if term in needed]
