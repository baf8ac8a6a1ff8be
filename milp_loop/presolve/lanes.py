"""Some neighbouring numbers as one value, for compiled code: 32 in single precision, 16 in double.

Lanes add, subtract and multiply like numbers, and with numbers. They stay in the processor's
vector registers, which Numba's own vectoriser does not achieve for loops as short as ours.
`load` and `store` do not check their columns, unless `NUMBA_BOUNDSCHECK=1` is set.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_BYTES = 128
FEW = 8  # lanes in double precision, for short rows

Reals = Any  # an array in single or double precision
Precision = type[np.float32] | type[np.float64]
Typed = tuple[Any, Callable[..., Any]]  # a signature, and what writes its machine code


def lanes_of(precision: Precision) -> int:
    return _BYTES // np.dtype(precision).itemsize


def empty_rows(count: int, precision: Precision) -> Any:
    """Room for so many lanes, each of which begins a cache line."""
    lanes = lanes_of(precision)
    room = np.empty((count + 1) * lanes, precision)
    first = -room.__array_interface__["data"][0] % 64 // room.itemsize
    return room[first : first + count * lanes].reshape(count, lanes)


class _Lanes(types.Type):
    def __init__(self, dtype: Any, count: int | None = None) -> None:
        self.dtype, self.count = dtype, count or 8 * _BYTES // dtype.bitwidth
        super().__init__(f"Lanes({dtype}, {self.count})")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        number = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(number, lanes.count))


@intrinsic
def load(_: Any, table: Any, row: Any, column: Any) -> Typed:
    """The lanes that begin at `table[row, column]`."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        stored = context.get_value_type(signature.return_type)
        address = _address(context, builder, table, arguments, stored)
        return builder.load(address, align=4, typ=stored)

    return _Lanes(table.dtype)(table, types.intp, types.intp), write


@intrinsic
def load_like(_: Any, model: Any, table: Any, row: Any, column: Any) -> Typed:
    """As `load`, from a table in single precision, with the precision of the table `model`."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = signature.return_type
        stored = ir.VectorType(ir.FloatType(), lanes.count)
        address = _address(context, builder, table, arguments[1:], stored)
        value = builder.load(address, align=4, typ=stored)
        wanted = context.get_value_type(lanes)
        return value if wanted == stored else builder.fpext(value, wanted)

    return _Lanes(model.dtype)(model, table, types.intp, types.intp), write


@intrinsic
def store(_: Any, table: Any, row: Any, column: Any, lanes: Any) -> Typed:
    """Write the lanes from `table[row, column]` on."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, table, arguments[:3], arguments[3].type)
        builder.store(arguments[3], address, align=4)

    return types.none(table, types.intp, types.intp, _Lanes(table.dtype)), write


@intrinsic
def filled(_: Any, table: Any, number: Any) -> Typed:
    """A number in every lane, with the precision of `table`."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _as_lanes(context, builder, arguments[1], number, signature.return_type)

    return _Lanes(table.dtype)(table, number), write


@intrinsic
def load_few(_: Any, values: Any, place: Any) -> Typed:
    """The `FEW` lanes that begin at `values[place]`."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        stored = context.get_value_type(signature.return_type)
        address = _address(context, builder, values, arguments, stored)
        return builder.load(address, align=4, typ=stored)

    return _Lanes(values.dtype, FEW)(values, types.intp), write


@intrinsic
def store_few(_: Any, values: Any, place: Any, lanes: Any) -> Typed:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, values, arguments[:2], arguments[2].type)
        builder.store(arguments[2], address, align=4)

    return types.none(values, types.intp, _Lanes(values.dtype, FEW)), write


@intrinsic
def few(_: Any, number: Any) -> Typed:
    """A number in each of `FEW` lanes."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _as_lanes(context, builder, arguments[0], number, signature.return_type)

    return _Lanes(types.float64, FEW)(number), write


@intrinsic
def counting(_: Any) -> Typed:
    """0, 1, 2 and so on, in `FEW` lanes."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_value_type(signature.return_type)([float(k) for k in range(FEW)])

    return _Lanes(types.float64, FEW)(), write


@intrinsic
def lesser(_: Any, one: Any, other: Any) -> Typed:
    """The lesser of the two in each lane."""
    return one(one, other), _lane_by_lane(_lesser)


@intrinsic
def lowest(_: Any, lanes: Any) -> Typed:
    """The least of all lanes."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (value,), turn = arguments, lanes.count
        while turn := turn // 2:
            turned = _shuffled(builder, value, np.roll(range(lanes.count), -turn).tolist())
            value = _lesser(builder, value, turned)
        return builder.extract_element(value, ir.IntType(32)(0))

    return lanes.dtype(lanes), write


def _lesser(builder: Any, one: Any, other: Any) -> Any:
    # A comparison would do, but is turned into masked stores, which are slow on many processors.
    name = f"llvm.minnum.v{one.type.count}{one.type.element.intrinsic_name}"
    kind = ir.FunctionType(one.type, [one.type, one.type])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, [one, other], fastmath=("fast",))


def _address(context: Any, builder: Any, kind: Any, place: Any, stored: Any) -> Any:
    table, *row, column = place
    array = context.make_array(kind)(context, builder, table)
    if context.enable_boundscheck:
        for end in (column, builder.add(column, column.type(stored.count - 1))):
            cgutils.get_item_pointer(context, builder, kind, array, [*row, end], boundscheck=True)
    first = cgutils.get_item_pointer(context, builder, kind, array, [*row, column])
    if first.type.is_opaque:  # llvmlite is giving up pointers that know what they point to
        return first
    return builder.bitcast(first, stored.as_pointer())


def _shuffled(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.VectorType(ir.IntType(32), len(order))(order))


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, lanes: _Lanes) -> Any:
    if kind == lanes:
        return value
    number = context.cast(builder, value, kind, lanes.dtype)
    empty = context.get_value_type(lanes)(ir.Undefined)
    return _shuffled(
        builder, builder.insert_element(empty, number, ir.IntType(32)(0)), [0] * lanes.count
    )


def _lane_by_lane(operation: Callable[..., Any]) -> Callable[..., Any]:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given, lanes = zip(arguments, signature.args, strict=True), signature.return_type
        return operation(builder, *(_as_lanes(context, builder, *each, lanes) for each in given))

    return write


def _type_of_result(one: Any, other: Any) -> _Lanes | None:
    """The lanes stand on the left."""
    fits = isinstance(one, _Lanes) and (other == one or isinstance(other, types.Number))
    return one if fits else None


for _operator, _operation in (
    (operator.add, ir.IRBuilder.fadd),
    (operator.sub, ir.IRBuilder.fsub),
    (operator.mul, ir.IRBuilder.fmul),
):
    type_callable(_operator)(lambda _: _type_of_result)
    lower_builtin(_operator, _Lanes, types.Any)(_lane_by_lane(_operation))
