"""The innermost loops, written with LLVM vectors because numba would leave them scalar.

The type of ``state`` chooses the rotation between a source amplitude a and a target amplitude b:

* complex: a, b become c·a − i·s·b, c·b − i·s·a (the mixer);
* real: a, b become c·a − s·b, c·b + s·a (the sweep).

A complex state of shape ``(n, 2)`` holds a wave function ψ beside its adjoint λ. One vector
operation then turns both, and the loop returns the sum of Im⟨λ|X|ψ⟩ over its pairs. For any other
state it returns 0.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic

# Callers leave out the first argument of an intrinsic, which its type hints do not know.
intrinsic: Callable[[Any], Callable[..., float]] = _intrinsic

_FAST = ("contract",)
_INDEX = ir.IntType(32)


def _emit_loop(
    context: Any,
    builder: Any,
    kind: Any,
    state: Any,
    angle: list[Any],
    count: Any,
    offset: Any,
    locate: Callable[[Any], tuple[Any, Any]],
) -> Any:
    is_complex, dual = isinstance(kind.dtype, types.Complex), kind.ndim == 2
    real = kind.dtype.underlying_float if is_complex else kind.dtype
    lanes = (1 + is_complex) * (1 + dual)
    vector = ir.VectorType(context.get_value_type(real), lanes)
    rows = builder.bitcast(
        context.make_array(kind)(context, builder, state).data, vector.as_pointer()
    )
    rows = builder.gep(rows, [offset])
    align = real.bitwidth // 8

    def shuffle(value: Any, order: list[int]) -> Any:
        return builder.shuffle_vector(value, value, ir.VectorType(_INDEX, lanes)(order))

    def spread(value: Any, signs: list[float]) -> Any:
        scalar = context.cast(builder, value, types.float64, real)
        first = builder.insert_element(vector(None), scalar, _INDEX(0))
        return builder.fmul(shuffle(first, [0] * lanes), vector(signs))

    def multiply_add(x: Any, y: Any, z: Any) -> Any:
        return builder.fadd(builder.fmul(x, y, flags=_FAST), z, flags=_FAST)

    # Multiplying by −i exchanges the real and imaginary lanes, and negates one.
    partner = [lane ^ is_complex for lane in range(lanes)]
    into_a = [1.0, -1.0] * (lanes // 2) if is_complex else [-1.0] * lanes
    into_b = into_a if is_complex else [1.0] * lanes
    cosine = spread(angle[0], [1.0] * lanes)
    sine_a, sine_b = spread(angle[1], into_a), spread(angle[1], into_b)
    total = cgutils.alloca_once_value(builder, vector(None))
    with cgutils.for_range(builder, count) as loop:
        at_a, at_b = (builder.gep(rows, [index]) for index in locate(loop.index))
        a, b = builder.load(at_a, align=align), builder.load(at_b, align=align)
        new_a = multiply_add(shuffle(b, partner), sine_a, builder.fmul(a, cosine))
        new_b = multiply_add(shuffle(a, partner), sine_b, builder.fmul(b, cosine))
        builder.store(new_a, at_a, align=align)
        builder.store(new_b, at_b, align=align)
        if dual:
            mirrored = shuffle(b, list(reversed(range(lanes))))
            builder.store(multiply_add(a, mirrored, builder.load(total)), total)
    result = ir.DoubleType()(0)
    if dual:
        sums = builder.load(total)
        for lane, sign in enumerate([-1, 1, 1, -1]):
            term = builder.extract_element(sums, _INDEX(lane))
            term = context.cast(builder, term, real, types.float64)
            result = builder.fadd(result, term) if sign > 0 else builder.fsub(result, term)
    return result


@intrinsic
def turn_run(
    _: Any, state: Any, source: Any, target: Any, length: Any, cosine: Any, sine: Any
) -> Any:
    """Rotate ``state[source + i]`` with ``state[target + i]`` for each i below ``length``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, first, second, count, *angle = values

        def locate(index: Any) -> tuple[Any, Any]:
            return builder.add(first, index), builder.add(second, index)

        return _emit_loop(context, builder, state, array, angle, count, count.type(0), locate)

    index, real = types.intp, types.float64
    return real(state, index, index, index, real, real), emit


@intrinsic
def turn_pairs(
    _: Any, state: Any, offset: Any, pairs: Any, span: Any, step: Any, cosine: Any, sine: Any
) -> Any:
    """Rotate ``state[offset + a]`` with ``state[offset + b]`` for each row a, b of a span.

    The rows are ``pairs[span[0]:span[1]]``, taken forwards or backwards as ``step`` is 1 or -1.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, base, table, bounds, stride, *angle = values
        begin, end = cgutils.unpack_tuple(builder, bounds)
        forwards = builder.icmp_signed(">", stride, stride.type(0))
        first = builder.select(forwards, begin, builder.add(end, stride))
        entries = context.make_array(pairs)(context, builder, table).data
        first_row = builder.gep(entries, [builder.add(first, first)])
        cursor = cgutils.alloca_once_value(builder, first_row)

        def locate(index: Any) -> tuple[Any, Any]:
            row = builder.load(cursor)
            builder.store(builder.gep(row, [builder.add(stride, stride)]), cursor)
            a, b = builder.load(row), builder.load(builder.gep(row, [index.type(1)]))
            return builder.zext(a, base.type), builder.zext(b, base.type)

        count = builder.sub(end, begin)
        return _emit_loop(context, builder, state, array, angle, count, base, locate)

    index, real = types.intp, types.float64
    return real(state, index, pairs, types.UniTuple(index, 2), index, real, real), emit
