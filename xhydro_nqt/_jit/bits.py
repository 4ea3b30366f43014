"""Masks, bit counts and a vector addition, which take few instructions, for use inside kernels."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 16


def _count_ones(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.int64), generate


def _lowest_one(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(types.boolean, False))

    return types.int64(types.int64), generate


def _highest_one(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zeros = builder.ctlz(args[0], context.get_constant(types.boolean, False))
        return builder.sub(context.get_constant(types.int64, 63), zeros)

    return types.int64(types.int64), generate


def _add_one_after(typing_context: Any, counts: Any, start: Any, lane: Any) -> Any:
    """``counts[start : start + LANES] += arange(LANES) > lane``, for contiguous integers.

    numba would unroll a loop so short, and never vectorize it.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(ir.IntType(counts.dtype.bitwidth), LANES)
        data = context.make_array(counts)(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), vector.as_pointer())
        lane = builder.trunc(args[2], vector.element)
        first = builder.insert_element(ir.Constant(vector, None), lane, ir.IntType(32)(0))
        spread = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
        after = builder.icmp_signed(">", ir.Constant(vector, list(range(LANES))), spread)
        total = builder.add(builder.load(address, align=1), builder.zext(after, vector))
        builder.store(total, address, align=1)
        return context.get_dummy_value()

    return types.void(counts, types.int64, types.int64), generate


# Read as an integer, a float64 without its sign sorts like its magnitude, with NaN last.
MAGNITUDE_BITS = 0x7FFF_FFFF_FFFF_FFFF
INFINITY_BITS = 0x7FF0_0000_0000_0000

add_one_after: Any = intrinsic(_add_one_after)
count_ones: Any = intrinsic(_count_ones)
lowest_one: Any = intrinsic(_lowest_one)
highest_one: Any = intrinsic(_highest_one)
