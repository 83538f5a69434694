"""Arithmetic on 32 numbers at once, one in each *lane*, with the processor's vector instructions.

`Lanes` take `+`, `-`, `*` and `/`, with each other or with a number. They have single precision, and never hold a NaN.
A set of lanes is a whole number with a bit for each. From Python, all this runs on NumPy arrays.
"""

import ctypes
import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import lower_builtin, models, register_model, type_callable

from coord.jit import inlined

LANES = 32
Lanes: TypeAlias = Any
_Function = TypeVar("_Function", bound=Callable[..., Any])
_VECTOR, _LANE_NUMBER = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)
_CACHE_LINE = 64  # bytes
_FLAGS = ("nnan", "nsz", "contract")


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_TYPE = _LanesType()


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _TYPE:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, _LANE_NUMBER(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_LANE_NUMBER, LANES)([0] * LANES))


def _call(builder: Any, name: str, gives: Any, *values: Any) -> Any:
    kind = ir.FunctionType(gives, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, values, fastmath=_FLAGS)


def _compiled_as(gives: Any, build: Callable[..., Any], own: int = 0) -> Callable[[_Function], _Function]:
    """In compiled code, `build` makes the instructions. Each argument but the first `own` is spread over the lanes."""

    def register(function: _Function) -> _Function:
        class Typing(templates.AbstractTemplate):
            key = staticmethod(function)

            def generic(self, kinds: tuple, named: dict) -> Any:
                return templates.signature(gives, *kinds)

        templates.infer_global(function, types.Function(Typing))

        @lower_builtin(function, types.VarArg(types.Any))
        def lower(context: Any, builder: Any, signature: Any, values: tuple) -> Any:
            given = list(zip(signature.args, values, strict=True))
            vectors = [_as_vector(context, builder, kind, value) for kind, value in given[own:]]
            return build(builder, *values[:own], *vectors)

        return function

    return register


def _add_operator(sign: Callable, instruction: str) -> None:
    type_callable(sign)(lambda context: lambda first, second: _TYPE if _TYPE in (first, second) else None)

    def lower(context: Any, builder: Any, signature: Any, values: tuple) -> Any:
        first, second = (_as_vector(context, builder, *given) for given in zip(signature.args, values, strict=True))
        return getattr(builder, instruction)(first, second, flags=_FLAGS)

    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(sign, *kinds)(lower)


for _sign, _name in (
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _add_operator(_sign, _name)


@_compiled_as(_TYPE, lambda builder, number: number)
def spread(number: float) -> Lanes:
    return np.full(LANES, number, np.float32)


def _memory_at(address: int) -> np.ndarray:
    return np.ctypeslib.as_array((ctypes.c_float * LANES).from_address(address))


@_compiled_as(_TYPE, lambda builder, at: builder.load(builder.inttoptr(at, _VECTOR.as_pointer()), align=4), own=1)
def _at_address(address: int) -> Lanes:
    return _memory_at(address).copy()


@inlined
def lanes_in(table: np.ndarray, row: int) -> Lanes:
    """From a table made by `new_table`."""
    return _at_address(table[np.uint64(row)].ctypes.data)


def _store(builder: Any, address: Any, values: Any) -> Any:
    builder.store(values, builder.inttoptr(address, _VECTOR.as_pointer()), align=4)
    return values


@_compiled_as(_TYPE, _store, own=1)
def _to_address(address: int, values: Lanes) -> Lanes:
    _memory_at(address)[:] = values
    return values


@inlined
def put_lanes(table: np.ndarray, row: int, values: Lanes) -> None:
    _to_address(table[np.uint64(row)].ctypes.data, values)


@inlined
def add_lanes(table: np.ndarray, row: int, values: Lanes) -> None:
    put_lanes(table, row, lanes_in(table, row) + values)


def new_table(*shape: int) -> np.ndarray:
    """Of zeros, with the lanes as one more axis. Each row begins a line of the processor's cache."""
    room = np.zeros((math.prod(shape) + 1) * LANES, np.float32)
    first = -room.ctypes.data % _CACHE_LINE // room.itemsize
    return room[first : first + math.prod(shape) * LANES].reshape(*shape, LANES)


@_compiled_as(_TYPE, lambda builder, first, second: _call(builder, "maxnum", _VECTOR, first, second))
def higher(first: Lanes, second: Lanes) -> Lanes:
    return np.maximum(first, second)


@_compiled_as(_TYPE, lambda builder, first, second: _call(builder, "minnum", _VECTOR, first, second))
def lower(first: Lanes, second: Lanes) -> Lanes:
    return np.minimum(first, second)


@_compiled_as(_TYPE, lambda builder, values: _call(builder, "sqrt", _VECTOR, values))
def root(values: Lanes) -> Lanes:
    return np.sqrt(values)


def _moved_up(builder: Any, values: Any) -> Any:
    return builder.shuffle_vector(values, values, ir.VectorType(_LANE_NUMBER, LANES)([0, *range(LANES - 1)]))


@_compiled_as(_TYPE, _moved_up)
def in_lane_before(values: Lanes) -> Lanes:
    """The first lane keeps its own."""
    return np.append(values[0], values[:-1])


@_compiled_as(_TYPE, lambda builder: _VECTOR([float(lane) for lane in range(LANES)]))
def lane_numbers() -> Lanes:
    return np.arange(LANES, dtype=np.float32)


def _over_all(name: str) -> Callable[..., Any]:
    return lambda builder, values: builder.fpext(_call(builder, name, _VECTOR.element, values), ir.DoubleType())


@_compiled_as(types.float64, _over_all("vector.reduce.fmax"))
def most_of(values: Lanes) -> float:
    return float(values.max())


@_compiled_as(types.float64, _over_all("vector.reduce.fmin"))
def least_of(values: Lanes) -> float:
    return float(values.min())


def _compare(builder: Any, first: Any, second: Any) -> Any:
    return builder.zext(builder.bitcast(builder.fcmp_ordered(">=", first, second), ir.IntType(LANES)), ir.IntType(64))


@_compiled_as(types.int64, _compare)
def at_least(first: Lanes, second: Lanes) -> int:
    """The set of lanes in which the first is not under the second."""
    return int(np.greater_equal(first, second) @ (1 << np.arange(LANES)))


def _select(builder: Any, which: Any, inside: Any, outside: Any) -> Any:
    bits = builder.bitcast(builder.trunc(which, ir.IntType(LANES)), ir.VectorType(ir.IntType(1), LANES))
    return builder.select(bits, inside, outside)


@_compiled_as(_TYPE, _select, own=1)
def chosen(which: int, inside: Lanes, outside: Lanes) -> Lanes:
    """One value in a set of lanes, and another in the rest."""
    return np.array(np.where(which >> np.arange(LANES) & 1, inside, outside), np.float32)


@inlined
def between(values: Lanes, least: float, most: float) -> Lanes:
    return lower(higher(values, least), most)


@inlined
def log_ratio(values: Lanes, base: float) -> Lanes:
    """The natural logarithm of values that are within a factor of 2.5 of the base, to within 0.00002."""
    z = (values - base) / (values + base)
    squared = z * z
    return z * (2 + squared * (2 / 3 + squared * (2 / 5 + squared * (2 / 7 + squared * (2 / 9)))))


@inlined
def log(values: Lanes) -> Lanes:
    """The natural logarithm of values from 0.001 to 1,000, to within 0.00001."""
    return 16 * log_ratio(root(root(root(root(values)))), 1.0)
