"""Print a PyMC model's own log density and gradient as one function of plain numbers.

Numba takes many seconds over PyTensor's array code, and a fraction of one over this. Each variable of the graph
is a scalar, a column (one number for each row of a block of data, or for each batch), or a short list of scalars.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pytensor.compile.builders import OpFromGraph
from pytensor.graph import Apply, Constant, Variable, rewrite_graph
from pytensor.graph.traversal import toposort

from .scalar_code import Code, Program, Term
from .scalar_ops import Unprintable, broken_line, operation

_LONGEST_LIST = 64  # a list is printed element by element, which pays only while it is short
_UNCHANGED = (
    "ViewOp",
    "DeepCopyOp",
    "ScalarFromTensor",
    "TensorFromScalar",
    "SpecifyShape",
    "ZeroGrad",
    "DisconnectedGrad",
)
_REDUCTIONS = {"Sum": ("Add", 0.0), "All": ("AND", 1.0), "Any": ("OR", 0.0)}  # with the result for an empty list
_NEED_A_COMPILER = ("constant_folding", "topo_constant_folding")  # they take seconds; Numba folds constants anyway
_TAKING, _ADDING_AT = ("AdvancedSubtensor1", "AdvancedSubtensor"), ("AdvancedIncSubtensor1", "AdvancedIncSubtensor")
_BITWISE = ("AND", "OR", "Invert")


@dataclass(frozen=True)
class Column:
    term: Term
    vector: str  # data of the same length


Printed = Term | Column | list[Term]  # an array of one element is a Term


def program_of(model: pm.Model, data_names: Collection[str]) -> Program:
    """Raises `Unprintable` unless the value variables and the data named are scalars and vectors."""
    # As PyMC does before it differentiates: log(exp(x)) becomes x, which cannot overflow.
    density = rewrite_graph(model.logp(), include=("canonicalize", "stabilize"), exclude=_NEED_A_COMPILER)
    gradient = pytensor.grad(density, model.value_vars, disconnected_inputs="ignore")
    printer = _Printer(data_names)
    value, *slopes = printer.graph([density, *gradient], printer.coordinates(model.value_vars))
    return printer.code.program(
        _scalar(value), [printer.array(slope) if isinstance(slope, Column) else _scalar(slope) for slope in slopes]
    )


def _scalar(printed: Printed) -> Term:
    if not isinstance(printed, Term):
        raise Unprintable("an array where one number was expected")
    return printed


def _column(printed: Printed) -> Column:
    if not isinstance(printed, Column):
        raise Unprintable("an index into something other than a column")
    return printed


def _listed(printed: Printed) -> list[Term]:
    return printed if isinstance(printed, list) else [_scalar(printed)]


def _from_list(terms: list[Term]) -> Printed:
    return terms[0] if len(terms) == 1 else terms


def _item(terms: list[Term], index: Term) -> Term:
    if index.constant is None:
        raise Unprintable("an index that is computed")
    return terms[int(index.constant)]


def _name(op: object) -> str:
    """A user's own operation is not taken for PyTensor's because it has the same name."""
    if type(op).__module__.partition(".")[0] not in ("pytensor", "pymc", __name__.partition(".")[0]):
        raise Unprintable(type(op).__name__)
    return type(op).__name__


def _accumulates(op: Any) -> bool:
    return not op.set_instead_of_inc and not getattr(op, "ignore_duplicates", False)


class _Printer:
    def __init__(self, data_names: Collection[str]) -> None:
        self.code, self._data_names = Code(), data_names

    def coordinates(self, variables: list[Variable]) -> dict[Variable, Printed]:
        known, first = dict[Variable, Printed](), 0
        for variable in variables:
            if variable.ndim > 1 or None in variable.type.shape:
                raise Unprintable("a parameter that is a matrix, or of unknown length")
            (length,) = variable.type.shape or (1,)
            is_column = length > 1
            known[variable] = (
                self._read(self.code.coordinates(first, length)) if is_column else self.code.coordinate(first)
            )
            first += length
        return known

    def array(self, column: Column) -> Term:
        """The column written out, so that another loop can read it."""
        length = self._known_length(column)
        return self.code.totals(column.term, column.vector, self._positions(length).term, length)

    def _read(self, array: Term) -> Column:
        positions = self._positions(array.length)
        return Column(self.code.lookup(array, positions.term), positions.vector)

    def _positions(self, length: int) -> Column:
        vector = self.code.range(length)
        return Column(self.code.element(vector), vector)

    def _known_length(self, column: Column) -> int:
        if (length := self.code.known_length(column.vector)) is None:
            raise Unprintable("an index into data")
        return length

    def graph(self, outputs: list[Variable], known: dict[Variable, Printed]) -> list[Printed]:
        def printed(variable: Variable) -> Printed:
            return known[variable] if variable in known else self._leaf(variable)

        for node in toposort(outputs):
            inputs = list(map(printed, node.inputs))
            if isinstance(node.op, OpFromGraph):
                results = self.graph(node.op.inner_outputs, dict(zip(node.op.inner_inputs, inputs, strict=True)))
            else:
                results = [self._node(node, inputs)]
            if len(results) != len(node.outputs) or any(getattr(x, "ndim", 0) > 1 for x in node.outputs):
                raise Unprintable(str(node.op))
            known.update(zip(node.outputs, results, strict=True))
        return list(map(printed, outputs))

    def _leaf(self, variable: Variable) -> Printed:
        if isinstance(variable, Constant):
            array = np.asarray(variable.data)
            if array.dtype.kind in "fiub" and array.ndim <= 1 and array.size <= _LONGEST_LIST:
                return _from_list([self.code.number(value) for value in array.ravel()])
        elif variable.name in self._data_names and variable.ndim == 0:
            return self.code.scalar(variable.name)
        elif variable.name in self._data_names and variable.ndim == 1:
            return Column(self.code.element(variable.name), variable.name)
        raise Unprintable(str(variable))

    def _node(self, node: Apply, inputs: list[Printed]) -> Printed:
        kind = _name(node.op)
        if kind in _UNCHANGED or kind == "DimShuffle":  # with one axis at most, there is nothing to shuffle
            return inputs[0]
        if kind == "Elemwise":
            return self._elementwise(node.op.scalar_op, node, inputs)
        if isinstance(node.op, pytensor.scalar.ScalarOp):
            return self._elementwise(node.op, node, inputs)
        if kind == "MakeVector":
            return _from_list(list(map(_scalar, inputs)))
        if kind == "Subtensor" and len(inputs) == 2 and not isinstance(node.op.idx_list[0], slice):
            return _item(_listed(inputs[0]), _scalar(inputs[1]))
        if kind in _TAKING and len(inputs) == 2:
            column, position = map(_column, inputs)
            return Column(self.code.lookup(self.array(column), position.term), position.vector)
        if kind in _ADDING_AT and len(inputs) == 3 and _accumulates(node.op):  # the gradient of taking
            start, added, position = map(_column, inputs)
            totals = self.code.totals(added.term, position.vector, position.term, self._known_length(start))
            return self._broadcast("Add", [start, self._read(totals)])
        if kind in _REDUCTIONS and node.outputs[0].ndim == 0:
            return self._reduced(kind, inputs[0])
        if kind in ("Shape", "Shape_i") and node.inputs[0].ndim == 1:
            return self._length(inputs[0])
        if kind == "Alloc" and len(inputs) == 2:
            return self._repeated(inputs[0], _scalar(inputs[1]))
        if kind == "SplineWrapper":
            return broken_line(self.code, node.op.spline, _scalar(inputs[0]))
        if kind == "CheckParameterValue":  # as PyMC compiles it: impossible parameters have no density
            valid = operation(self.code, "AND", *map(_scalar, inputs[1:]))
            return self._broadcast("Switch", [valid, inputs[0], self.code.number(-np.inf)])
        raise Unprintable(kind)

    def _elementwise(self, op: object, node: Apply, inputs: list[Printed]) -> Printed:
        name, given, result = _name(op), node.inputs[0].dtype, node.outputs[0].dtype
        if name == "Cast" and result == "bool":
            return self._broadcast("NEQ", [inputs[0], self.code.number(0)])
        if name == "Cast":
            return self._broadcast("Trunc" if "int" in result and "float" in given else "Identity", inputs)
        if (name in _BITWISE and result != "bool") or (name == "Add" and result == "bool"):
            raise Unprintable(f"{name} of {result}")
        return self._broadcast(name, inputs)

    def _broadcast(self, name: str, inputs: list[Printed]) -> Printed:
        if vectors := [x.vector for x in inputs if isinstance(x, Column)]:
            self.code.share_length(vectors)
            terms = (x.term if isinstance(x, Column) else _scalar(x) for x in inputs)
            return Column(operation(self.code, name, *terms), vectors[0])
        if lengths := [len(x) for x in inputs if isinstance(x, list)]:
            lists = (x if isinstance(x, list) else [_scalar(x)] * lengths[0] for x in inputs)
            return [operation(self.code, name, *terms) for terms in zip(*lists, strict=True)]
        return operation(self.code, name, *map(_scalar, inputs))

    def _reduced(self, kind: str, array: Printed) -> Term:
        code, zero = self.code, self.code.number(0)
        if not isinstance(array, Column):
            name, empty = _REDUCTIONS[kind]
            terms = _listed(array) if kind == "Sum" else [operation(code, "NEQ", x, zero) for x in _listed(array)]
            return operation(code, name, code.number(empty), *terms)
        if kind == "Sum":
            return zero if array.term is zero else code.total(array.term, array.vector)
        comparison = "EQ" if kind == "All" else "NEQ"  # all: no row is false. Any: some row is true
        rows = code.total(operation(code, comparison, array.term, zero), array.vector)
        return operation(code, comparison, rows, zero)

    def _length(self, array: Printed) -> Term:
        if isinstance(array, Column):
            return self.code.total(self.code.number(1), array.vector)
        return self.code.number(len(_listed(array)))

    def _repeated(self, value: Printed, length: Term) -> Printed:
        if length.vector is not None and length.operands == (self.code.number(1),):
            return self._broadcast("Second", [Column(length, length.vector), value])
        if length.constant is not None and length.constant <= _LONGEST_LIST:
            return self._broadcast("Second", [_from_list([length] * int(length.constant)), value])
        raise Unprintable("an array of unknown length")
