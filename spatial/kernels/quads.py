"""Arithmetic on four adjacent numbers at once, which is what a cubic B-spline needs and Numba will not vectorise.

The arrays are contiguous, and each index counts elements from the array's start.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_compiled_as: Any = intrinsic  # Callers leave out the first argument, which a type checker cannot know.
_QUAD = ir.VectorType(ir.DoubleType(), 4)
_FLAGS = ("contract", "reassoc")


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    quad = ir.VectorType(context.get_data_type(array_type.dtype), 4)
    return builder.bitcast(builder.gep(data, [index]), quad.as_pointer())


def _load(builder: Any, address: Any) -> Any:
    quad = builder.load(address, align=4)
    return quad if quad.type == _QUAD else builder.fpext(quad, _QUAD)


def _shuffle(builder: Any, quad: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(quad, quad, ir.Constant(ir.VectorType(ir.IntType(32), 4), lanes))


@_compiled_as
def add_quad(_: Any, target: Any, at: Any, source: Any, start: Any, factor: Any) -> Any:
    """target[at : at + 4] += factor * source[start : start + 4]"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, target, *values[:2])
        factors = builder.insert_element(ir.Constant(_QUAD, None), values[4], ir.IntType(32)(0))
        quad = _load(builder, _address(context, builder, source, *values[2:4]))
        product = builder.fmul(quad, _shuffle(builder, factors, [0, 0, 0, 0]), flags=_FLAGS)
        builder.store(builder.fadd(_load(builder, address), product, flags=_FLAGS), address, align=8)
        return context.get_dummy_value()

    return types.none(target, types.intp, source, types.intp, types.float64), generate


@_compiled_as
def dot_quad(_: Any, first: Any, at: Any, second: Any, start: Any) -> Any:
    """first[at : at + 4] @ second[start : start + 4]"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        one = _load(builder, _address(context, builder, first, *values[:2]))
        total = builder.fmul(one, _load(builder, _address(context, builder, second, *values[2:])))
        for lanes in ([2, 3, 0, 1], [1, 0, 3, 2]):
            total = builder.fadd(total, _shuffle(builder, total, lanes))
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.float64(first, types.intp, second, types.intp), generate
