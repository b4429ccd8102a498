"""Write a program as LLVM's instructions.

Everything is a float, so each step is one instruction. Inside a loop it acts on several rows, one in each lane.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce

from llvmlite import ir
from numba.core import cgutils

from .c_functions import special_address, vector_address
from .scalar_code import LANES, Loop, Program, Term
from .scalar_ops import COMPARISONS, ELEMENTARY, SPECIAL

FLOAT, INDEX, _INT = ir.DoubleType(), cgutils.intp_t, ir.IntType(32)
_FLOAT_LANES, _INT_LANES = ir.VectorType(FLOAT, LANES), ir.VectorType(_INT, LANES)
_BYTES = 8  # of a float; the data are aligned to no more
_INSTRUCTIONS = ("Sqrt", "Abs", "Trunc")  # the processor has these, so they need no call


@dataclass
class Writer:
    program: Program
    builder: ir.IRBuilder
    z: ir.Value
    gradient: ir.Value
    value: ir.Value
    data: ir.Value
    known: dict[Term, ir.Value] = field(default_factory=dict)

    def run(self) -> ir.Value:
        """Returns the sum of the density and its gradient."""
        builder = self.builder
        for step in self.program.steps:
            if isinstance(step, Loop):
                self._loop(step)
            else:
                self.known[step] = self._scalar(step)
        builder.store(self.known[self.program.value], self.value)
        check, first = cgutils.alloca_once_value(builder, self.known[self.program.value]), 0
        for slope in self.program.gradient:
            if slope.length:
                cgutils.memcpy(builder, self._at(self.gradient, first), self.known[slope], INDEX(slope.length))
            else:
                builder.store(self.known[slope], self._at(self.gradient, first))
            first += slope.length or 1
        with cgutils.for_range(builder, INDEX(first)) as each:
            self._add(builder.load(self._at(self.gradient, each.index)), check)
        return builder.load(check)

    def _at(self, array: ir.Value, index: int | ir.Value) -> ir.Value:
        return self.builder.gep(array, [INDEX(index) if isinstance(index, int) else index])

    def _add(self, value: ir.Value, total: ir.Value) -> None:
        self.builder.store(self.builder.fadd(self.builder.load(total), value), total)

    def _scalar(self, term: Term) -> ir.Value:
        if term.operation == "number":
            return FLOAT(term.constant)
        if term.operation == "coordinates":
            return self._at(self.z, term.index)
        if term.operation in ("coordinate", "scalar"):
            return self.builder.load(self._at(self.z if term.operation == "coordinate" else self.data, term.index))
        return self._operation(term.operation, [self.known[operand] for operand in term.operands])

    def _loop(self, loop: Loop) -> None:
        builder, names = self.builder, self.program.blocks[loop.block]
        place = len(self.program.scalars) + 2 * loop.block
        start, rows = (builder.load(self._at(self.data, index)) for index in (place, place + 1))
        block = self._at(self.data, builder.fptosi(start, INDEX))
        totals = {term: self._zeros(term.length) for term in loop.sums}
        with cgutils.for_range_slice(builder, INDEX(0), builder.fptosi(rows, INDEX), INDEX(LANES)) as (row, _):
            columns = builder.bitcast(self._at(block, builder.mul(row, INDEX(len(names)))), _FLOAT_LANES.as_pointer())
            for term in loop.body:
                if term.vector:
                    self.known[term] = builder.load(self._at(columns, names.index(term.vector)), align=_BYTES)
                else:
                    self.known[term] = self._of_rows(term)
            left = self._repeated(builder.fsub(rows, builder.sitofp(row, FLOAT)))
            is_a_row = builder.fcmp_ordered("<", _FLOAT_LANES(list(map(float, range(LANES)))), left)
            for term, total in totals.items():
                added = builder.select(is_a_row, self._in_lanes(term.operands[0]), _FLOAT_LANES(None))
                if term.length:
                    for value, entry in zip(self._apart(added), self._entries(total, term.operands[1]), strict=True):
                        self._add(value, entry)
                else:
                    self._add(added, total)
        for term, total in totals.items():
            self.known[term] = total if term.length else reduce(builder.fadd, self._apart(builder.load(total)))

    def _zeros(self, length: int) -> ir.Value:
        """An array, or else a sum for each lane. They are on the stack, since chains share the data."""
        if not length:
            return cgutils.alloca_once_value(self.builder, _FLOAT_LANES(None))
        array = cgutils.alloca_once(self.builder, FLOAT, length)
        cgutils.memset(self.builder, array, INDEX(_BYTES * length), 0)
        return array

    def _of_rows(self, term: Term) -> ir.Value:
        if term.operation == "lookup":
            array, position = term.operands
            return self._together(list(map(self.builder.load, self._entries(self.known[array], position))))
        return self._operation(term.operation, list(map(self._in_lanes, term.operands)))

    def _entries(self, array: ir.Value, position: Term) -> list[ir.Value]:
        """The address that each lane's position names."""
        return [self._at(array, at) for at in self._apart(self.builder.fptosi(self._in_lanes(position), _INT_LANES))]

    def _in_lanes(self, term: Term) -> ir.Value:
        return self.known[term] if term.by_row else self._repeated(self.known[term])

    def _repeated(self, value: ir.Value) -> ir.Value:
        first = self.builder.insert_element(_FLOAT_LANES(None), value, _INT(0))
        return self.builder.shuffle_vector(first, first, _INT_LANES(None))

    def _apart(self, lanes: ir.Value) -> list[ir.Value]:
        return [self.builder.extract_element(lanes, _INT(lane)) for lane in range(LANES)]

    def _together(self, values: Sequence[ir.Value]) -> ir.Value:
        lanes = _FLOAT_LANES(None)
        for lane, value in enumerate(values):
            lanes = self.builder.insert_element(lanes, value, _INT(lane))
        return lanes

    def _operation(self, name: str, x: list[ir.Value]) -> ir.Value:
        """On numbers, or on lanes."""
        builder, kind = self.builder, x[0].type
        if name == "Switch":
            return builder.select(builder.fcmp_unordered("!=", x[0], kind(None)), x[1], x[2])
        if name in COMPARISONS:
            compare = builder.fcmp_unordered if name == "NEQ" else builder.fcmp_ordered  # NaN is only ever unequal
            return builder.uitofp(compare(COMPARISONS[name], *x), kind)
        if name in ELEMENTARY or name in SPECIAL:
            return self._call(name, x) if kind == FLOAT else self._call_on_lanes(name, x)
        plain = {"Add": builder.fadd, "Sub": builder.fsub, "Mul": builder.fmul, "TrueDiv": builder.fdiv}
        return builder.fneg(*x) if name == "Neg" else plain[name](*x)

    def _call(self, name: str, x: Sequence[ir.Value]) -> ir.Value:
        if name in SPECIAL:
            return self._call_at(special_address(SPECIAL[name]), [*x, _INT(0)])
        return self._call_by_name(ELEMENTARY[name], x)

    def _call_on_lanes(self, name: str, x: list[ir.Value]) -> ir.Value:
        in_c = (ELEMENTARY | SPECIAL)[name].removeprefix("llvm.").removesuffix(".f64")
        if name in _INSTRUCTIONS:
            return self._call_by_name(f"llvm.{in_c}.v{LANES}f64", x)
        if name in ELEMENTARY and (address := vector_address(in_c, len(x))):
            return self._call_at(address, x)
        return self._together([self._call(name, row) for row in zip(*map(self._apart, x), strict=True)])

    def _call_by_name(self, name: str, x: Sequence[ir.Value]) -> ir.Value:
        return self.builder.call(cgutils.get_or_insert_function(self.builder.module, _signature(x), name), x)

    def _call_at(self, address: int, x: Sequence[ir.Value]) -> ir.Value:
        return self.builder.call(self.builder.inttoptr(INDEX(address), _signature(x).as_pointer()), x)


def _signature(x: Sequence[ir.Value]) -> ir.FunctionType:
    return ir.FunctionType(x[0].type, [operand.type for operand in x])
