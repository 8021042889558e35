"""Generated arithmetic as loops over vectors of nodes.

A generated function is called once, when Numba compiles its loop, on `Lanes` that write down LLVM's vector
instructions. So the loop is vectorised by construction, and Numba need not infer the types of thousands of variables.

Arrays have a row for each quantity, padded to a multiple of `BLOCK` nodes. The trajectory has a row for each step. In
it, what one pass saves of a block of nodes lies together, so that it is written and read as one stream. The clock
holds the numbers of this step and of the trajectory's first.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from spatial.compiled.jit import generated

BLOCK = 16
# The first of the numbers, before the parameters. The third is the least share at which one group stands for both.
STEP, SPEND_WEIGHT, ONE_GROUP_FROM, FIRST_PARAMETER = range(4)
_ARRAYS = ("clock", "numbers", "fields", "inputs", "values", "sums", "saved")
_WORD, _INDEX = ir.IntType(64), ir.IntType(32)
_FUSED = ("contract",)
_ESTIMATED = (
    *_FUSED,
    "arcp",
    "afn",
    "ninf",
)  # An estimate and one Newton step are right to single precision.
_AHEAD = 2 * BLOCK  # nodes

Body = Callable[["Nodes"], None]  # a pass, which writes down its instructions when it is called


class Lanes:
    """One number at each of several adjacent nodes. A comparison gives 1 or 0."""

    def __init__(self, nodes: "Nodes", value: Any, mask: Any = None) -> None:
        self._nodes, self._builder, self.value, self._mask = nodes, nodes.builder, value, mask

    def __add__(self, other: Any) -> "Lanes":
        return self._binary("fadd", other)

    def __sub__(self, other: Any) -> "Lanes":
        return self._binary("fsub", other)

    def __mul__(self, other: Any) -> "Lanes":
        return self._binary("fmul", other)

    def __neg__(self) -> "Lanes":
        return Lanes(self._nodes, self._builder.fneg(self.value))

    def __lt__(self, other: Any) -> "Lanes":
        return self._truth(self._builder.fcmp_ordered("<", self.value, self._lanes(other).value))

    def __le__(self, other: Any) -> "Lanes":
        return self._truth(self._builder.fcmp_ordered("<=", self.value, self._lanes(other).value))

    @property
    def inverse(self) -> "Lanes":
        flags = _ESTIMATED if self._nodes.single else _FUSED
        return Lanes(
            self._nodes, self._builder.fdiv(self._nodes.constant(1.0).value, self.value, flags=flags)
        )

    @property
    def negated(self) -> "Lanes":
        return self._truth(self._builder.not_(self._is_true()))

    def only_if(self, condition: "Lanes", otherwise: Any = 0.0) -> "Lanes":
        return Lanes(
            self._nodes, self._builder.select(condition._is_true(), self.value, self._lanes(otherwise).value)
        )

    def call(self, name: str) -> "Lanes":
        vector = self.value.type
        full = f"llvm.{name}.v{vector.count}f{self._nodes.bits}"
        function = cgutils.get_or_insert_function(
            self._builder.module, ir.FunctionType(vector, [vector]), full
        )
        return Lanes(self._nodes, self._builder.call(function, [self.value]))

    def exp(self) -> "Lanes":
        """2^k times a series in the rest. It overflows to infinity, and stays at its least value below."""
        nodes, builder = self._nodes, self._builder
        limit = (nodes.bias - 2) * math.log(2)
        x = nodes.constant(-limit).only_if(self < -limit, self)
        shift = 1.5 * 2**nodes.mantissa  # Adding it leaves the nearest whole number in the lowest bits.
        shifted = x * (1 / math.log(2)) + shift
        doublings = shifted - shift
        rest = x - doublings * 0.693359375 - doublings * (math.log(2) - 0.693359375)
        power = builder.shl(
            builder.add(shifted._bits(), nodes.whole(nodes.bias)), nodes.whole(nodes.mantissa)
        )
        series = rest._series([1 / math.factorial(n) for n in range(8 if nodes.single else 13)])
        return nodes.constant(math.inf).only_if(-self < -limit, series * nodes.from_bits(power))

    def log(self) -> "Lanes":
        """The exponent's part, and the series of 2 atanh((m - 1) / (m + 1)) for the mantissa m near 1."""
        nodes, builder = self._nodes, self._builder
        above = builder.sub(self._bits(), nodes.constant(math.sqrt(0.5))._bits())
        exponent = builder.ashr(above, nodes.whole(nodes.mantissa))
        mantissa = nodes.from_bits(
            builder.sub(self._bits(), builder.shl(exponent, nodes.whole(nodes.mantissa)))
        )
        ratio = (mantissa - 1.0) * (mantissa + 1.0).inverse
        series = (ratio * ratio)._series([2 / n for n in range(1, 11 if nodes.single else 21, 2)])
        value = ratio * series + Lanes(nodes, builder.sitofp(exponent, self.value.type)) * math.log(2)
        irregular = nodes.constant(-math.inf).only_if(-self <= 0.0, math.nan)
        return value.only_if(-self < 0.0, irregular).only_if(self < math.inf, self)

    def _series(self, terms: list[float]) -> "Lanes":
        """Horner's rule in the square, for the even and the odd terms side by side."""
        square, halves = self * self, []
        for half in (terms[::2], terms[1::2]):
            total = self._nodes.constant(half[-1])
            for term in reversed(half[:-1]):
                total = total * square + term
            halves.append(total)
        return halves[1] * self + halves[0]

    def _binary(self, instruction: str, other: Any) -> "Lanes":
        return Lanes(
            self._nodes,
            getattr(self._builder, instruction)(self.value, self._lanes(other).value, flags=_FUSED),
        )

    def _lanes(self, other: Any) -> "Lanes":
        return other if isinstance(other, Lanes) else self._nodes.constant(other)

    def _truth(self, mask: Any) -> "Lanes":
        return Lanes(self._nodes, self._builder.uitofp(mask, self.value.type), mask)

    def _is_true(self) -> Any:
        if self._mask is not None:
            return self._mask
        return self._builder.fcmp_unordered("!=", self.value, self._nodes.constant(0.0).value)

    def _bits(self) -> Any:
        return self._builder.bitcast(self.value, self._nodes.whole(0).type)


class Nodes:
    """The nodes from `at` on, as many as fill 512 bits, in the arrays of one pass."""

    def __init__(self, builder: Any, arrays: dict[str, Any], single: bool, areas: Sequence[int]) -> None:
        self.builder, self.single, self._arrays, self._areas = builder, single, arrays, areas
        self.bits, self.mantissa, self.bias = (32, 23, 127) if single else (64, 52, 1023)
        self.width = 512 // self.bits
        self._vector = ir.VectorType(ir.FloatType() if single else ir.DoubleType(), self.width)
        self._stride = builder.extract_value(arrays["values"].shape, 1)
        now, first = (builder.load(builder.gep(arrays["clock"].data, [_WORD(entry)])) for entry in range(2))
        step = builder.fptosi(builder.fsub(now, first), _WORD)
        self._saved = builder.gep(
            arrays["saved"].data, [builder.mul(step, builder.extract_value(arrays["saved"].shape, 1))]
        )
        self._saving = builder.icmp_signed(">", builder.extract_value(arrays["saved"].shape, 0), _WORD(0))
        self._before = builder.block
        self._fetched: set[tuple[str, int]] = set()
        self.at: Any = None

    def constant(self, value: float) -> Lanes:
        return Lanes(self, ir.Constant(self._vector, [ir.Constant(self._vector.element, value)] * self.width))

    def whole(self, value: int) -> Any:
        return ir.Constant(ir.VectorType(ir.IntType(self.bits), self.width), [value] * self.width)

    def from_bits(self, bits: Any) -> Lanes:
        return Lanes(self, self.builder.bitcast(bits, self._vector))

    def load(self, array: str, row: int) -> Lanes:
        builder = self.builder
        if (
            array == "numbers"
        ):  # Loaded ahead of the loop, so that LLVM moves all work on numbers alone out of it.
            with builder.goto_block(self._before):
                number = builder.load(builder.gep(self._arrays[array].data, [_WORD(row)]))
                lone = builder.insert_element(
                    ir.Constant(ir.VectorType(number.type, self.width), None), number, _INDEX(0)
                )
                spread = builder.shuffle_vector(
                    lone, lone, ir.Constant(ir.VectorType(_INDEX, self.width), None)
                )
            return Lanes(self, self._as(spread, self._vector))
        return Lanes(self, self._as(self._read(array, row), self._vector))

    def store(self, array: str, row: int, lanes: Lanes) -> None:
        self._write(array, row, lanes.value)

    def add(self, array: str, row: int, lanes: Lanes) -> None:
        old = self._read(array, row)
        self._write(array, row, self.builder.fadd(old, self._as(lanes.value, old.type)))

    def save(self, rows: list[tuple[int, int]]) -> None:
        """Copy these rows of the values to these of the trajectory, if there is one."""
        with self.builder.if_then(self._saving):
            for source, target in rows:
                self._write("saved", target, self._read("values", source))

    def either(self, condition: Lanes, everywhere: Body, otherwise: Body) -> None:
        """Run the first body if the condition holds at all of these nodes, and else the second."""
        builder, bits = self.builder, ir.IntType(self.width)
        holds = builder.icmp_signed("==", builder.bitcast(condition._is_true(), bits), bits(-1))
        with builder.if_else(holds) as branches:
            for branch, body in zip(branches, (everywhere, otherwise), strict=True):
                with branch:
                    self._fetched = set()
                    body(self)

    def _read(self, array: str, row: int) -> Any:
        address, kind = self._address(array, row)
        self._fetch_ahead(array, row, address)
        return self.builder.load(self.builder.bitcast(address, kind.as_pointer()), align=4)

    def _write(self, array: str, row: int, value: Any) -> None:
        address, kind = self._address(array, row)
        self._fetch_ahead(array, row, address)
        self.builder.store(self._as(value, kind), self.builder.bitcast(address, kind.as_pointer()), align=4)

    def _fetch_ahead(self, array: str, row: int, address: Any) -> None:
        """A pass uses more rows at once than the processor follows by itself."""
        if (array, row) in self._fetched:
            return
        self._fetched.add((array, row))
        ahead = _AHEAD * (self._area(row)[1] if array == "saved" else 1)
        for line in range(0, self.width, 8 if isinstance(address.type.pointee, ir.DoubleType) else 16):
            _prefetch(self.builder, self.builder.gep(address, [_WORD(ahead + line)]))

    def _area(self, row: int) -> tuple[int, int]:
        """The first of the rows that the same pass saves, and their number."""
        first = 0
        for count in self._areas:
            if row < first + count:
                break
            first += count
        return first, count

    def _address(self, array: str, row: int) -> tuple[Any, Any]:
        builder, data = self.builder, self._arrays[array].data
        kind = ir.VectorType(data.type.pointee, self.width)
        if array != "saved":
            return builder.gep(data, [builder.add(builder.mul(self._stride, _WORD(row)), self.at)]), kind
        first, count = self._area(row)
        within = builder.and_(self.at, _WORD(BLOCK - 1))
        block = builder.add(builder.mul(builder.sub(self.at, within), _WORD(count)), within)
        offset = builder.add(
            builder.mul(self._stride, _WORD(first)), builder.add(block, _WORD((row - first) * BLOCK))
        )
        return builder.gep(self._saved, [offset]), kind

    def _as(self, value: Any, kind: Any) -> Any:
        if value.type == kind:
            return value
        return (self.builder.fpext if isinstance(kind.element, ir.DoubleType) else self.builder.fptrunc)(
            value, kind
        )


def _prefetch(builder: Any, address: Any) -> None:
    """Into the second-level cache, since the spilled vectors fill the first."""
    pointer = ir.IntType(8).as_pointer()
    signature = ir.FunctionType(ir.VoidType(), [pointer, _INDEX, _INDEX, _INDEX])
    function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
    builder.call(function, [builder.bitcast(address, pointer), _INDEX(0), _INDEX(2), _INDEX(1)])


def _align_the_stack(builder: Any) -> None:
    """Most vectors are spilled to the stack, where each would straddle two cache lines.

    One aligned variable mends it.
    """
    with builder.goto_entry_block():
        variable = builder.alloca(_WORD)
        variable.align = 64
    _prefetch(builder, variable)


def by_share(one_group: Body, two_groups: Body) -> Body:
    """The pass that takes the shorter way wherever the share, the first of the inputs, is large enough."""

    def body(nodes: Nodes) -> None:
        enough = nodes.load("numbers", ONE_GROUP_FROM) <= nodes.load("inputs", 0)
        nodes.either(enough, one_group, two_groups)

    return body


def over_nodes(passes: Sequence[Body], *, single: bool, areas: Sequence[int]) -> Any:
    """What compiled code calls to run pass number `which` on the nodes from `start` to `stop`.

    `areas` says how many rows of the trajectory each forward pass fills.
    """

    @generated
    def run(
        _: Any, start: Any, stop: Any, which: Any,
        clock: Any, numbers: Any, fields: Any, inputs: Any, values: Any, sums: Any, saved: Any,
    ) -> Any:  # fmt: skip
        kinds = (clock, numbers, fields, inputs, values, sums, saved)

        def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
            arrays = {
                name: context.make_array(kind)(context, builder, array)
                for name, kind, array in zip(_ARRAYS, kinds, given[3:], strict=True)
            }
            _align_the_stack(builder)
            for number, body in enumerate(passes):
                with builder.if_then(builder.icmp_signed("==", given[2], _WORD(number))):
                    nodes = Nodes(builder, arrays, single, areas)
                    with cgutils.for_range_slice(builder, given[0], given[1], _WORD(nodes.width)) as (at, _):
                        nodes.at = at
                        body(nodes)
            return context.get_dummy_value()

        return types.none(types.int64, types.int64, types.int64, *kinds), generate

    return run
