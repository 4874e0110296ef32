"""Eight complex numbers as one value in a kernel, held in the processor's vector registers.

numba vectorises long loops only, and a Fourier inversion has about twenty nodes. These values
take +, - and *, also with a float on the left of *. They are kept in arrays of shape
2 × rows × columns, whose first plane holds the real parts and the second the imaginary ones.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from lpcm.cml.compiled import instruction

LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_FAST = ("reassoc", "contract")


def zeros(rows: int, columns: int) -> np.ndarray:
    """An array for lanes, placed so that no eight numbers straddle two cache lines."""
    room = np.zeros(2 * rows * columns + LANES)
    begin = -room.ctypes.data // room.itemsize % LANES
    return room[begin : begin - LANES].reshape(2, rows, columns)


class _Lanes(types.Type):
    pass


_lanes = _Lanes("lpcm.lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PAIR))


class _Real:
    """Eight floats while a kernel is compiled. Arithmetic on them writes its instructions."""

    def __init__(self, builder: Any, vector: Any) -> None:
        self.builder, self.vector = builder, vector

    def _with(self, name: str, other: "_Real") -> "_Real":
        write = getattr(self.builder, name)
        return _Real(self.builder, write(self.vector, other.vector, flags=_FAST))

    def __add__(self, other: "_Real") -> "_Real":
        return self._with("fadd", other)

    def __sub__(self, other: "_Real") -> "_Real":
        return self._with("fsub", other)

    def __mul__(self, other: "_Real") -> "_Real":
        return self._with("fmul", other)

    def __truediv__(self, other: "_Real") -> "_Real":
        return self._with("fdiv", other)


def _repeated(builder: Any, value: Any) -> _Real:
    vector = _VECTOR(None)
    for lane in range(LANES):
        vector = builder.insert_element(vector, value, cgutils.int32_t(lane))
    return _Real(builder, vector)


def _parts(builder: Any, pair: Any) -> list[_Real]:
    return [_Real(builder, builder.extract_value(pair, part)) for part in (0, 1)]


def _pair(builder: Any, real: _Real, imag: _Real) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(None), real.vector, 0), imag.vector, 1)


def _addresses(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any) -> list:
    view = context.make_array(kind)(context, builder, array)
    places = ([cgutils.intp_t(plane), row, column] for plane in (0, 1))
    pointers = (cgutils.get_item_pointer(context, builder, kind, view, at) for at in places)
    return [builder.bitcast(pointer, _VECTOR.as_pointer()) for pointer in pointers]


@instruction
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """The numbers of a row, from a column on."""

    def write(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, array, *arguments)
        return _pair(builder, *(_Real(builder, builder.load(at, align=8)) for at in addresses))

    return _lanes(array, types.intp, types.intp), write


@instruction
def store(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """Put the numbers where `load` finds them."""

    def write(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        addresses = _addresses(context, builder, array, *arguments[:3])
        for part, at in zip(_parts(builder, arguments[3]), addresses, strict=True):
            builder.store(part.vector, at, align=8)

    return types.void(array, types.intp, types.intp, _lanes), write


@instruction
def constant(_: Any, value: Any) -> Any:
    """A real number in every lane."""

    def write(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _pair(builder, _repeated(builder, arguments[0]), _Real(builder, _VECTOR(None)))

    return _lanes(types.float64), write


@instruction
def reciprocal(_: Any, value: Any) -> Any:
    """1 / z."""

    def write(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        (x, y), zero = _parts(builder, arguments[0]), _Real(builder, _VECTOR(None))
        scale = _repeated(builder, ir.DoubleType()(1)) / (x * x + y * y)
        return _pair(builder, x * scale, zero - y * scale)

    return _lanes(_lanes), write


@instruction
def real_sum(_: Any, value: Any) -> Any:
    """The sum of the real parts."""

    def write(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        vector = builder.extract_value(arguments[0], 0)
        terms = [builder.extract_element(vector, cgutils.int32_t(i)) for i in range(LANES)]
        return reduce(lambda a, b: builder.fadd(a, b, flags=_FAST), terms)

    return types.float64(_lanes), write


def _define(operation: Callable, left: Any, rule: Callable[..., tuple[_Real, _Real]]) -> None:
    """Give kernels `left` ∘ lanes, from a rule on the real and imaginary parts."""
    type_callable(operation)(lambda _: lambda a, b: _lanes if (a, b) == (left, _lanes) else None)

    @lower_builtin(operation, left, _lanes)
    def write(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        a, b = arguments
        first = _parts(builder, a) if left == _lanes else [_repeated(builder, a)]
        return _pair(builder, *rule(*first, *_parts(builder, b)))


_define(operator.add, _lanes, lambda a, b, c, d: (a + c, b + d))
_define(operator.sub, _lanes, lambda a, b, c, d: (a - c, b - d))
_define(operator.mul, _lanes, lambda a, b, c, d: (a * c - b * d, a * d + b * c))
_define(operator.mul, types.float64, lambda a, c, d: (a * c, a * d))
