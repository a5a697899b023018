"""Building blocks for loops that must run on vector registers, on any processor that LLVM knows.

A pack is four registers of floats, single or double, that add, subtract and multiply together. A comparison of two
gives a word with a bit for each lane.
"""

import functools
import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, registry
from numba.extending import models, overload, register_model

from pfa._compile import kernel

intrinsic: Any = extending.intrinsic  # its typing counts the context as an argument of each call
WORD = 64  # the most lanes that a pack has
_INT32, _INT64 = ir.IntType(32), ir.IntType(WORD)


@functools.cache
def _has(feature: str) -> bool:
    return f"+{feature}" in registry.cpu_target.target_context.codegen().magic_tuple()[2].split(",")


class _Pack(types.Type):
    def __init__(self, dtype: Any) -> None:
        super().__init__(f"pfa_pack({dtype})")
        self.dtype = dtype

    @property
    def lanes(self) -> int:
        return 4 * (512 if _has("avx512f") else 256) // self.dtype.bitwidth

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.dtype.bitwidth == 32 else ir.DoubleType(), self.lanes)


register_model(_Pack)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any, to: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), to.as_pointer())


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    """An LLVM intrinsic that is named after the vector type that it takes and returns."""
    vector = arguments[0].type
    kind = ir.FunctionType(vector, [argument.type for argument in arguments])
    name += f".v{vector.count}{vector.element.intrinsic_name}" * ("avx2" not in name)
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _lanes_of(builder: Any, first: Any, second: Any, chosen: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INT32, len(chosen))(list(chosen)))


@intrinsic
def lanes(_: Any, array: Any) -> Any:
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, _Pack(array.dtype).lanes)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    pack = _Pack(array.dtype)
    return pack(array, types.intp), lambda c, builder, s, a: builder.load(
        _pointer(c, builder, array, a[0], a[1], pack.vector), align=4
    )


@intrinsic
def store(_: Any, array: Any, index: Any, pack: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, array, arguments[0], arguments[1], pack.vector), align=4)

    return types.void(array, types.intp, pack), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to fetch a cache line. An index beyond the array does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _pointer(context, builder, array, arguments[0], arguments[1], ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INT32(0), _INT32(2), _INT32(1)])

    return types.void(array, types.intp), generate


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """A pack with one value in every lane."""
    pack = _Pack(value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(pack.vector(ir.Undefined), arguments[0], _INT32(0))
        return _lanes_of(builder, first, first, [0] * pack.lanes)

    return pack(value), generate


@intrinsic
def last_lane(_: Any, pack: Any) -> Any:
    return pack.dtype(pack), lambda c, builder, s, a: builder.extract_element(a[0], _INT32(pack.lanes - 1))


@intrinsic
def delayed(_: Any, earlier: Any, pack: Any) -> Any:
    """The pack moved up a lane, with the last lane of the earlier one in front."""
    chosen = range(pack.lanes - 1, 2 * pack.lanes - 1)
    return pack(pack, pack), lambda c, builder, s, a: _lanes_of(builder, a[0], a[1], chosen)


@intrinsic
def with_sign(_: Any, size: Any, sign: Any) -> Any:
    return size(size, size), lambda c, builder, s, a: _call(builder, "llvm.copysign", *a)


@intrinsic
def size_of(_: Any, pack: Any) -> Any:
    return pack(pack), lambda c, builder, s, a: _call(builder, "llvm.fabs", *a)


def _define(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return left(left, left), lambda c, builder, s, a: getattr(builder, instruction)(*a, flags=["contract"])

    overload(symbol)(lambda left, right: (lambda left, right: apply(left, right)) if isinstance(left, _Pack) else None)


for _symbol, _instruction in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _define(_symbol, _instruction)


@intrinsic
def less(_: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_ordered("<", *arguments), ir.IntType(left.lanes)), _INT64)

    return types.uint64(left, left), generate


@intrinsic
def where_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return left(*[left] * 4), lambda c, builder, s, a: builder.select(builder.fcmp_ordered("<", *a[:2]), *a[2:])


@intrinsic
def total(_: Any, pack: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = arguments[0]
        while half := sums.type.count // 2:
            sums = builder.fadd(*(_lanes_of(builder, sums, sums, range(k, k + half)) for k in (0, half)))
        return builder.extract_element(sums, _INT32(0))

    return pack.dtype(pack), generate


def _compress(builder: Any, values: Any, bits: Any) -> Any:
    """One register's chosen lanes, moved to its front."""
    count = values.type.count
    if _has("avx512f"):
        mask = builder.bitcast(bits, ir.VectorType(ir.IntType(1), count))
        return _call(builder, "llvm.x86.avx512.mask.compress", values, values, mask)
    if count == 1:
        return values
    # For each pattern of bits, the order of the register's eight 32-bit parts.
    orders = [sorted(range(8), key=lambda k: not row >> (k * count // 8) & 1) for row in range(2**count)]
    table = builder.module.globals.get(name := f"pfa_orders_{count}") or cgutils.global_constant(
        builder, name, cgutils.make_bytearray(np.array(orders, np.uint8).tobytes())
    )
    rows, parts = builder.bitcast(table, ir.VectorType(ir.IntType(8), 8).as_pointer()), ir.VectorType(_INT32, 8)
    order = builder.zext(builder.load(builder.gep(rows, [builder.zext(bits, _INT64)]), align=1), parts)
    return builder.bitcast(_call(builder, "llvm.x86.avx2.permd", builder.bitcast(values, parts), order), values.type)


@intrinsic
def gather(_: Any, word: Any, pack: Any, target: Any, filled: Any) -> Any:
    """Append the lanes whose bits are set to target, and return its new length.

    It has no branch to mispredict, and may write a register too far.
    """
    count = pack.lanes // 4 if _has("avx2") else 1

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen, values, array, end = arguments
        for first in range(0, pack.lanes, count):
            bits = builder.trunc(builder.lshr(chosen, _INT64(first)), ir.IntType(count))
            front = _compress(builder, _lanes_of(builder, values, values, range(first, first + count)), bits)
            builder.store(front, _pointer(context, builder, target, array, end, front.type), align=4)
            end = builder.add(end, builder.ctpop(builder.zext(bits, _INT64)))
        return end

    return types.intp(types.uint64, pack, target, types.intp), generate


@kernel(forceinline=True)
def first_bits(count: int) -> Any:
    """A word with its lowest `count` bits set."""
    return ~np.uint64(0) if count >= WORD else (np.uint64(1) << np.uint64(max(count, 0))) - np.uint64(1)


# The C library's log and exp take one number at a time. These are plain arithmetic: split off the
# power of two, and sum a series for the rest. They are good to 1e-13 for a double, and to its last digit for a single.
_LOG_SERIES = [2 / (math.log(2) * n) for n in range(1, 16, 2)]
_EXP_SERIES = [math.log(2) ** n / math.factorial(n) for n in range(12)]


def _polynomial(builder: Any, coefficients: list[float], x: Any) -> Any:
    """By Estrin's scheme, so that the processor is not kept waiting on one chain. The constant comes first."""
    terms = [x.type(c) for c in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        sums = [builder.fadd(a, builder.fmul(b, x, flags=["contract"]), flags=["contract"]) for a, b in pairs]
        terms, x = sums + terms[2 * len(sums) :], builder.fmul(x, x)
    return terms[0]


def _layout(pack: _Pack) -> tuple[Any, int, int]:
    """The vector of integers of the same size, the bits of a mantissa, and the bias of an exponent."""
    info = np.finfo(str(pack.dtype))
    return ir.VectorType(ir.IntType(info.bits), pack.lanes), info.nmant, info.maxexp - 1


@intrinsic
def log2(_: Any, pack: Any) -> Any:
    """For x >= 0. Zero gives about the least exponent."""
    (whole, mantissa, bias), real = _layout(pack), pack.vector

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], whole)
        offset = builder.sub(builder.bitcast(real(1.0), whole), builder.bitcast(real(math.sqrt(0.5)), whole))
        exponent = builder.lshr(builder.add(bits, offset), whole(mantissa))
        rest = builder.sub(bits, builder.shl(builder.sub(exponent, whole(bias)), whole(mantissa)))
        fraction = builder.bitcast(rest, real)  # from sqrt(1/2) to sqrt(2)
        s = builder.fdiv(builder.fsub(fraction, real(1.0)), builder.fadd(fraction, real(1.0)))
        series = _polynomial(builder, _LOG_SERIES[: 4 if bias == 127 else None], builder.fmul(s, s))
        counted = builder.bitcast(builder.or_(exponent, builder.bitcast(real(2.0**mantissa), whole)), real)
        power = builder.fsub(counted, real(2.0**mantissa + bias))  # from 2^mantissa up, the low bits count in ones
        return builder.fadd(builder.fmul(series, s, flags=["contract"]), power, flags=["contract"])

    return pack(pack), generate


@intrinsic
def exp2(_: Any, pack: Any) -> Any:
    """For x <= 0. It stops falling a little above the least normal number."""
    (whole, mantissa, bias), real = _layout(pack), pack.vector

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        least, shift = real(23.0 - bias), real(2.0**mantissa + bias)
        x = builder.select(builder.fcmp_ordered(">", arguments[0], least), arguments[0], least)
        shifted = builder.fadd(x, shift)
        rest = builder.fsub(x, builder.fsub(shifted, shift))
        power = builder.bitcast(builder.shl(builder.bitcast(shifted, whole), whole(mantissa)), real)
        return builder.fmul(_polynomial(builder, _EXP_SERIES[: 7 if bias == 127 else None], rest), power)

    return pack(pack), generate
