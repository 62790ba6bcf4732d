"""The Gaussians of a pack. The C library's exp takes one number at a time, and is far slower.

The method is the usual one: exp(x) = 2^t = 2^k 2^r, where t is x / ln 2, k is the whole number
nearest to t, and the remainder r is so small that a short polynomial gives 2^r.
"""

import math
from collections.abc import Sequence
from functools import partial

from llvmlite import ir
from numba import types
from numba.core.typing import Context

from elastinet._base.simd import FUSED, Definition, PackType, lanewise, operation

#: A cutoff for Gaussians that are scaled so that a point's largest is one. Those beyond it are far
#: below rounding error, and would make slow denormal numbers in the products that follow.
RELATIVE_CUTOFF = 600.0

# Adding 1.5 * 2^52 rounds a double to a whole number, and leaves that in its lowest bits. With the
# exponent's bias added too, a shift past the mantissa turns those bits into the double 2^k.
_MANTISSA_BITS = 52
_ROUNDER = 1.5 * 2**_MANTISSA_BITS + 1023
# The polynomial that meets 2^r at the 11 Chebyshev points of [-1/2, 1/2], lowest power first.
# It errs by less than 4e-16.
_COEFFICIENTS = (
    1.0,
    0.69314718055995,
    0.24022650695910097,
    0.05550410866444772,
    0.009618129107606888,
    0.0013333558230164974,
    0.0001540353044173605,
    1.5252657260200837e-05,
    1.321544258792169e-06,
    1.0208690299958306e-07,
    7.072585949269224e-09,
)


@operation
def gaussian(
    _: Context, squared: PackType, _precision: types.Float, _cutoff: types.Float
) -> Definition:
    """``gaussian(squared, precision, cutoff)``: exp(-x), where x = precision * squared >= 0.

    The relative error is below (4 + x) * 2.3e-16, much as from rounding x itself. The result is
    zero where x is ``cutoff`` or more, which must be at most 700.
    """
    return squared(squared, types.float64, types.float64), lanewise(squared, _gaussian)


def _gaussian(
    builder: ir.IRBuilder, squared: ir.Value, precision: ir.Value, cutoff: ir.Value
) -> ir.Value:
    add = partial(builder.fadd, flags=FUSED)
    multiply = partial(builder.fmul, flags=FUSED)
    lanes = squared.type.count

    def constant(value: float) -> ir.Constant:
        return squared.type([value] * lanes)

    def horner(coefficients: Sequence[float], variable: ir.Value) -> ir.Value:
        result = constant(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            result = add(multiply(result, variable), constant(coefficient))
        return result

    to_base_two = constant(-1 / math.log(2))
    t = builder.fmul(squared, builder.fmul(precision, to_base_two))
    rounded = builder.fadd(t, constant(_ROUNDER))
    r = builder.fsub(t, builder.fsub(rounded, constant(_ROUNDER)))

    # The even and the odd powers are summed apart, so that neither sum waits for the other.
    r_squared = multiply(r, r)
    even = horner(_COEFFICIENTS[0::2], r_squared)
    odd = horner(_COEFFICIENTS[1::2], r_squared)
    two_to_the_r = add(multiply(odd, r), even)

    integers = ir.VectorType(ir.IntType(64), lanes)
    shifted = builder.shl(builder.bitcast(rounded, integers), integers([_MANTISSA_BITS] * lanes))
    result = multiply(two_to_the_r, builder.bitcast(shifted, squared.type))
    is_kept = builder.fcmp_ordered(">", t, builder.fmul(cutoff, to_base_two))
    return builder.select(is_kept, result, constant(0.0))
