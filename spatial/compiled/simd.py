"""Arithmetic on several adjacent numbers at once, for the loops that Numba vectorises badly or not at all.

A `Vector` lives in registers, in as many as the processor needs for it. Vectors add, and multiply with one another and
with numbers. `load` and `store` take a contiguous array and count elements from its start; they check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, overload, register_model

from spatial.compiled.jit import generated, inlined

_INDEX = ir.IntType(32)
_FLAGS = ("contract",)


class Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Vector{width}")


@register_model(Vector)
class _InRegisters(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(ir.DoubleType(), vector.width))


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any, width: int) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(
        builder.gep(data, [at]), ir.VectorType(context.get_data_type(kind.dtype), width).as_pointer()
    )


def _shuffled(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, len(lanes)), lanes))


@generated(prefer_literal=True)
def _load(_: Any, array: Any, at: Any, width: Any) -> Any:
    """array[at : at + width], in double precision. The width is a constant."""
    if not isinstance(width, types.IntegerLiteral) or array.layout != "C":
        return None
    vector = Vector(width.literal_value)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        loaded = builder.load(_address(context, builder, array, values[0], values[1], vector.width), align=4)
        wanted = context.get_value_type(vector)
        return loaded if loaded.type == wanted else builder.fpext(loaded, wanted)

    return vector(array, types.intp, width), generate


load: Any = _load


@generated
def store(_: Any, array: Any, at: Any, vector: Any) -> Any:
    """array[at : at + width] = vector, for an array in double precision."""
    if array.layout != "C" or array.dtype != types.float64:
        return None

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(
            values[2], _address(context, builder, array, values[0], values[1], vector.width), align=8
        )
        return context.get_dummy_value()

    return types.none(array, types.intp, vector), generate


@generated
def totals(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The sums of four vectors of four, as one."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        def fold(first: Any, second: Any, *lanes: list[int]) -> Any:
            return builder.fadd(*(_shuffled(builder, first, second, each) for each in lanes))

        halves = (fold(*pair, [0, 4, 2, 6], [1, 5, 3, 7]) for pair in (values[:2], values[2:]))
        return fold(*halves, [0, 1, 4, 5], [2, 3, 6, 7])

    return a(a, b, c, d), generate


def _define(operators: list[Callable[[Any, Any], Any]], instruction: str) -> None:
    @generated
    def operate(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            first, second = values
            if not isinstance(left, Vector):
                lone = builder.insert_element(ir.Constant(second.type, None), first, _INDEX(0))
                first = _shuffled(builder, lone, lone, [0] * right.width)
            return getattr(builder, instruction)(first, second, flags=_FLAGS)

        return right(left if isinstance(left, Vector) else types.float64, right), generate

    def implement(left: Any, right: Any) -> Any:
        return (lambda left, right: operate(left, right)) if isinstance(right, Vector) else None

    for each in operators:
        overload(each, strict=False, jit_options={"forceinline": True})(implement)


_define([operator.add, operator.iadd], "fadd")
_define([operator.mul], "fmul")


@generated
def arrays_are_apart(_: Any) -> Any:
    """Promise that what the calling function writes through one argument it does not reach through another.

    Its loops then vectorise however many arrays they use, and as widely as the processor can.
    """

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        for argument in builder.function.args:
            if isinstance(argument.type, ir.PointerType):
                argument.add_attribute("noalias")
        builder.function.attributes.add("noinline")
        if isinstance(builder.function.attributes, set):  # Its own `add` takes no attribute with a value.
            set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.none(), generate


@inlined
def aligned(size: int, zeroed: bool = True) -> Any:
    """A new array that starts on a cache line."""
    spare = np.zeros(size + 8) if zeroed else np.empty(size + 8)
    skipped = -(np.int64(spare.ctypes.data) // 8) % 8
    return spare[skipped : skipped + size]
