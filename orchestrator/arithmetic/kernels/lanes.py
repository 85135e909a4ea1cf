"""A numba type of eight doubles, and exact modular arithmetic on it.

The operations are LLVM vector instructions, which LLVM lowers to whatever the CPU has. Without a
fused multiply-add it calls the C library's `fma`, which is slower and just as exact.

Bounds. Let p < 2^49 - 2^23. Doubles hold every integer up to 2^53 > 16p, so sums within that are
exact. Call a residue *tight* if |a| <= p/2 + 1, and *loose* if |a| <= 2p.

`mul(a, b)` needs |ab| <= 4p(p + 2). It takes h = fl(ab), the exact error l = ab - h, and the integer q
nearest to h fl(1/p); adding and subtracting 1.5 * 2^52 finds q, because |q| < 2^51. Both h and
fl(1/p) have relative error at most 2^-53, so |ab/p - q| <= 1/2 + |ab/p| 2^-52 (1 + 2^-54), and

    |ab - qp| <= p/2 + |ab| / (8(p + 2)) <= p.

As |l| <= 2^47, h - qp is an integer below 2^53, so it and the result (h - qp) + l are exact. Thus
the product of two loose residues is at most p, and the sum of two such products is loose. For a
tight w and |a| <= 8p, mul(a, w) is at most p/2 + |a|/16.

`reduce(a)` needs |a| <= 2^53, and returns a tight residue by the same argument.

Every array that a kernel takes or returns is loose, unless the kernel says otherwise.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

from orchestrator.arithmetic.kernels import LANES
from orchestrator.arithmetic.kernels.compiling import kernel as kernel

Rows = NDArray[np.float64]
"""A C-contiguous array whose last axis has length LANES."""
Modulus = tuple[float, float]
"""(p, 1/p). `mul` and `reduce` also take two such rows, with another prime in each lane."""
Lanes = Any

# numba compiles a callee again for each Python literal that it is given, but not for these.
ZERO: Any = np.int64(0)
ONE: Any = np.int64(1)

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_ROUNDER = ir.Constant(_VECTOR, [1.5 * 2.0**52] * LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _broadcast(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), scalar, ir.Constant(ir.IntType(32), 0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def _fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    shape = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    name = f"llvm.fma.v{LANES}f64"
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, shape, name), [a, b, c])


def _remainder(context: Any, builder: Any, signature: Any, a: Any, modulus: Any) -> Any:
    """The modulus is the last argument of the signature."""
    if isinstance(signature.args[-1], types.Array):
        data = context.make_array(signature.args[-1])(context, builder, modulus).data
        rows = builder.bitcast(data, _VECTOR.as_pointer())
        p, inverse = (builder.load(builder.gep(rows, [ir.IntType(64)(i)]), align=8, typ=_VECTOR) for i in range(2))
    else:
        p, inverse = (_broadcast(builder, builder.extract_value(modulus, i)) for i in range(2))
    quotient = builder.fsub(_fma(builder, a, inverse, _ROUNDER), _ROUNDER)
    return _fma(builder, builder.fneg(quotient), p, a)


def _row_pointer(context: Any, builder: Any, array_type: Any, rows: Any, index: Any) -> Any:
    array = context.make_array(array_type)(context, builder, rows)
    if getattr(context, "enable_boundscheck", False):  # only when a maintainer sets NUMBA_BOUNDSCHECK
        from numba.core import cgutils

        cgutils.do_boundscheck(context, builder, index, builder.extract_value(array.shape, 0))
    element = builder.gep(array.data, [builder.mul(index, index.type(LANES))])
    return builder.bitcast(element, _VECTOR.as_pointer())


def _is_rows(array: Any) -> bool:
    return bool(array.ndim == 2 and array.layout == "C" and array.dtype == types.float64)


@intrinsic
def load(_: Any, rows: Any, index: Any) -> Any:
    """rows[index]"""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature.args[0], *arguments[:2]), align=8, typ=_VECTOR)

    return (_lanes(rows, types.intp), emit) if _is_rows(rows) else None


@intrinsic
def store(_: Any, rows: Any, index: Any, value: Any) -> Any:
    """rows[index] = value"""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row_pointer(context, builder, signature.args[0], *arguments[:2]), align=8)

    return (types.void(rows, types.intp, _lanes), emit) if _is_rows(rows) else None


@intrinsic
def transpose(_: Any, tile: Any, rows: Any, start: Any, step: Any) -> Any:
    """tile[i, j] = rows[start + j step, i], for i and j below LANES. The two may be the same array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        tile, rows, start, step = arguments
        indices = [builder.add(start, builder.mul(step, step.type(j))) for j in range(LANES)]
        pointers = [_row_pointer(context, builder, signature.args[1], rows, index) for index in indices]
        vectors = [builder.load(pointer, align=8, typ=_VECTOR) for pointer in pointers]
        for bit in (1, 2, 4):  # swap this bit between the number of the row and that of the lane
            vectors = [_shuffle(builder, vectors[i & ~bit], vectors[i | bit], bit, i & bit) for i in range(LANES)]
        for i, vector in enumerate(vectors):
            builder.store(vector, _row_pointer(context, builder, signature.args[0], tile, step.type(i)), align=8)

    return (types.void(tile, rows, types.intp, types.intp), emit) if _is_rows(tile) and _is_rows(rows) else None


def _shuffle(builder: Any, low: Any, high: Any, bit: int, own_bit: int) -> Any:
    lanes = [(LANES if j & bit else 0) + (j & ~bit | own_bit) for j in range(LANES)]
    return builder.shuffle_vector(low, high, ir.Constant(ir.VectorType(ir.IntType(32), LANES), lanes))


@intrinsic
def leading_zeros(_: Any, number: Any) -> Any:
    """The number of zeros above an integer's highest bit."""
    return number(number), lambda _, builder, __, arguments: builder.ctlz(arguments[0], ir.IntType(1)(0))


@intrinsic
def trailing_zeros(_: Any, number: Any) -> Any:
    """The number of zeros below an integer's lowest bit."""
    return number(number), lambda _, builder, __, arguments: builder.cttz(arguments[0], ir.IntType(1)(0))


@intrinsic
def splat(_: Any, scalar: Any) -> Any:
    """The same number in every lane."""
    return _lanes(types.float64), lambda _, builder, __, arguments: _broadcast(builder, arguments[0])


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c in doubles, rounded once, and not reduced."""
    return _lanes(_lanes, _lanes, _lanes), lambda _, builder, __, arguments: _fma(builder, *arguments)


@intrinsic
def reciprocal(_: Any, a: Any) -> Any:
    """1 / a in doubles."""
    ones = ir.Constant(_VECTOR, [1.0] * LANES)
    return _lanes(_lanes), lambda _, builder, __, arguments: builder.fdiv(ones, arguments[0])


@intrinsic
def reduce(_: Any, a: Any, modulus: Any) -> Any:
    return _lanes(_lanes, modulus), lambda context, builder, signature, arguments: _remainder(
        context, builder, signature, *arguments
    )


@intrinsic
def mul(_: Any, a: Any, b: Any, modulus: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        high = builder.fmul(arguments[0], arguments[1])
        low = _fma(builder, arguments[0], arguments[1], builder.fneg(high))
        return builder.fadd(_remainder(context, builder, signature, high, arguments[2]), low)

    return _lanes(_lanes, _lanes, modulus), emit


def _define_operator(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return _lanes(_lanes, _lanes), lambda _, builder, __, pair: getattr(builder, instruction)(*pair)

    @overload(symbol)
    def choose(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202 (numba compares signatures)
        return (lambda a, b: apply(a, b)) if a == b == _lanes else None


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
