"""Two ways for a kernel to count in one instruction, which numba does not find by itself."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from lpcm.cml.compiled import instruction

RUN = 32  # numbers that `count_below` compares


@instruction
def count_ones(_: Any, word: Any) -> Any:
    """How many bits are set."""
    return types.int64(types.uint64), lambda _, builder, __, given: builder.ctpop(given[0])


@instruction
def count_below(_: Any, array: Any, row: Any, column: Any, bound: Any) -> Any:
    """How many of a run of floats in a row, from a column on, lie below the bound."""

    def write(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        first = cgutils.get_item_pointer(context, builder, array, view, list(arguments[1:3]))
        bounds = ir.VectorType(ir.DoubleType(), RUN)(None)
        for place in range(RUN):
            bounds = builder.insert_element(bounds, arguments[3], cgutils.int32_t(place))
        run = builder.load(builder.bitcast(first, bounds.type.as_pointer()), align=8)
        below = builder.bitcast(builder.fcmp_ordered("<", run, bounds), ir.IntType(RUN))
        return builder.zext(builder.ctpop(below), ir.IntType(64))

    return types.uint64(array, types.intp, types.intp, types.float64), write
