"""Building blocks for loops that must run on vector registers, on any processor that LLVM knows."""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from pfa._compile import kernel

intrinsic: Any = extending.intrinsic  # its typing counts the context as an argument of each call
WORD = 64
PACK = 16


class _PackType(types.Type):
    """PACK floats that add, subtract and multiply together; LLVM spreads them over its registers."""

    def __init__(self) -> None:
        super().__init__("pfa_pack")


_pack = _PackType()
_PACK = ir.VectorType(ir.DoubleType(), PACK)
_INT32 = ir.IntType(32)
register_model(_PackType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PACK))


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any, to: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), to.as_pointer())


def _call(builder: Any, name: str, arguments: Any) -> Any:
    kind = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, array, arguments[0], arguments[1], _PACK), align=8)

    return _pack(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, index: Any, pack: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, array, arguments[0], arguments[1], _PACK), align=8)

    return types.void(array, types.intp, _pack), generate


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """A pack with one value in every place."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_PACK(ir.Undefined), arguments[0], _INT32(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INT32, PACK)(None))

    return _pack(types.float64), generate


@intrinsic
def with_sign(_: Any, size: Any, sign: Any) -> Any:
    return _pack(_pack, _pack), lambda c, builder, s, a: _call(builder, f"llvm.copysign.v{PACK}f64", a)


def _define(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return _pack(_pack, _pack), lambda c, builder, s, a: getattr(builder, instruction)(*a, flags=["contract"])

    overload(symbol)(lambda left, right: (lambda left, right: apply(left, right)) if left == right == _pack else None)


for _symbol, _instruction in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _define(_symbol, _instruction)


@intrinsic
def less_bits(_: Any, values: Any, left: Any, right: Any) -> Any:
    """A word whose bit k is values[left + k] < values[right + k]. Reads 64 values from each."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), WORD)
        a, b = (
            builder.load(_pointer(context, builder, values, arguments[0], at, vector), align=8) for at in arguments[1:]
        )
        return builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(WORD))

    return types.uint64(values, types.intp, types.intp), generate


# For each pattern of four bits: the 32-bit halves that bring the chosen floats to the front.
_SHUFFLES = np.array(
    [
        [2 * k + half for k in sorted(range(4), key=lambda k: not bits >> k & 1) for half in (0, 1)]
        for bits in range(16)
    ],
    np.int32,
).ravel()


@intrinsic
def _shuffle(_: Any, source: Any, start: Any, table: Any, row: Any, target: Any, filled: Any) -> Any:
    """Copy four floats in the order of a row of the table. With AVX2 this is one permute instruction."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        halves = ir.VectorType(_INT32, 8)
        values, order, out = (
            _pointer(context, builder, signature.args[i], arguments[i], arguments[i + 1], halves) for i in (0, 2, 4)
        )
        order = builder.load(order, align=4)
        if "+avx2" in context.codegen().magic_tuple()[2]:
            result = _call(builder, "llvm.x86.avx2.permd", [builder.load(values, align=8), order])
        else:
            result, first = halves(ir.Undefined), builder.bitcast(values, _INT32.as_pointer())
            for k in map(_INT32, range(8)):
                chosen = builder.load(builder.gep(first, [builder.extract_element(order, k)]))
                result = builder.insert_element(result, chosen, k)
        builder.store(result, out, align=8)

    return types.void(source, types.intp, table, types.intp, target, types.intp), generate


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    return types.intp(types.uint64), lambda c, builder, s, a: builder.ctpop(a[0])


@intrinsic
def _to_bits(_: Any, value: Any) -> Any:
    return types.uint64(types.float64), lambda c, builder, s, a: builder.bitcast(a[0], ir.IntType(WORD))


@intrinsic
def _to_float(_: Any, bits: Any) -> Any:
    return types.float64(types.uint64), lambda c, builder, s, a: builder.bitcast(a[0], ir.DoubleType())


_ONE, _MANTISSA = np.uint64(1), np.uint64(52)


@kernel(forceinline=True)
def first_bits(count: int) -> Any:
    """A word with its lowest `count` bits set."""
    return ~np.uint64(0) if count >= WORD else (_ONE << np.uint64(max(count, 0))) - _ONE


@kernel(forceinline=True, _nrt=False)
def gather(word: Any, source: Any, start: int, target: Any, filled: int) -> int:
    """Append source[start + k] to target for each set bit k, and return the new length.

    It has no branch to mispredict, and may write four places too far. `target` may be `source`.
    """
    for k in range(0, WORD, 4):
        bits = word >> np.uint64(k) & np.uint64(15)
        _shuffle(source, start + k, _SHUFFLES, bits * np.uint64(8), target, filled)
        filled += count_bits(bits)
    return filled


# The C library's log and exp are calls, which stop a loop from vectorizing. These are plain
# arithmetic: split off the power of two, and sum a series for the rest. Both are good to 1e-13.
_LOG_SERIES = tuple(2 / (math.log(2) * n) for n in range(15, 0, -2))
_EXP_SERIES = tuple(math.log(2) ** n / math.factorial(n) for n in range(11, -1, -1))
_SQRT_HALF = np.float64(math.sqrt(0.5)).view(np.uint64)
_UNIT = np.float64(1).view(np.uint64)
_INTEGERS = np.float64(2.0**52).view(np.uint64)  # from 2^52 up, a float's low bits count in ones


@kernel(forceinline=True, fastmath={"contract"})
def _polynomial(c: tuple[float, ...], x: float) -> float:
    """Four coefficients to a step of Horner's rule, so that the processor is not kept waiting on one chain."""
    square, total = x * x, 0.0
    for i in range(0, len(c), 4):
        part = (c[i] * x + c[i + 1]) * square + (c[i + 2] * x + c[i + 3])
        total = total * (square * square) + part if i else part
    return total


@kernel(forceinline=True, fastmath={"contract"})
def log2(x: float) -> float:
    """For x >= 0. Zero gives about -1023."""
    bits = _to_bits(x)
    exponent = (bits + (_UNIT - _SQRT_HALF)) >> _MANTISSA
    fraction = _to_float(bits + _UNIT - (exponent << _MANTISSA))  # from sqrt(1/2) to sqrt(2)
    s = (fraction - 1) / (fraction + 1)
    return _polynomial(_LOG_SERIES, s * s) * s + (_to_float(exponent | _INTEGERS) - (2.0**52 + 1023))


@kernel(forceinline=True, fastmath={"contract"})
def exp2(x: float) -> float:
    """For x <= 1000. Below -1000 it gives 2^-1000."""
    x = x if x > -1000.0 else -1000.0
    shifted = x + (2.0**52 + 1023)
    rest = x - (shifted - (2.0**52 + 1023))
    return _polynomial(_EXP_SERIES, rest) * _to_float(_to_bits(shifted) << _MANTISSA)
