"""An exponential that the compiler can vectorise, and the softmax built on it."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from elastinet._base.compiled import REORDER, kernel
from elastinet._base.types import Floats

_LN2_HIGH = float.fromhex("0x1.62e42feep-1")  # short, so its multiples are exact
_LN2_LOW = 1.9082149292705877e-10
# Adding 1.5 * 2^52 rounds to an integer and leaves it, with the exponent bias, in the low bits.
_ROUNDER = 1.5 * 2**52 + 1023
_SERIES = tuple(1 / math.factorial(k) for k in range(12, -1, -1))
# Below this the result is zero, which keeps slow denormal numbers out of later products.
_FLOOR = -600.0


@intrinsic  # type: ignore[untyped-decorator]
def _power_of_two(typing_context: Any, value: Any) -> Any:
    """Shift the low bits of a float into its exponent."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integer = context.get_value_type(types.int64)
        shifted = builder.shl(builder.bitcast(arguments[0], integer), integer(52))
        return builder.bitcast(shifted, arguments[0].type)

    return types.float64(types.float64), generate


@intrinsic  # type: ignore[untyped-decorator]
def _smaller(typing_context: Any, first: Any, second: Any) -> Any:
    """LLVM's minimum, told that there is no NaN. Unlike Numba's own, a loop over it vectorises."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = arguments[0].type
        kind = ir.FunctionType(double, [double, double])
        minimum = builder.module.declare_intrinsic("llvm.minnum", [double], kind)
        return builder.call(minimum, arguments, fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), generate


@kernel(fastmath={"contract"}, inline=True, allocates=False)
def exp_negative(x: float, floor: float) -> float:
    """exp(x) for x <= 0, to a relative 1e-15; zero below ``floor``, which is at least -700."""
    rounded = x * (1 / math.log(2)) + _ROUNDER
    twos = rounded - _ROUNDER
    rest = x - twos * _LN2_HIGH - twos * _LN2_LOW
    series = 0.0
    for coefficient in _SERIES:
        series = series * rest + coefficient
    return series * _power_of_two(rounded) if x > floor else 0.0


@kernel(inline=True, allocates=False)
def least(values: Floats) -> float:
    """The minimum of values that hold no NaN."""
    smallest = np.inf
    for index in range(len(values)):
        smallest = _smaller(smallest, values[index])
    return smallest


@kernel(fastmath=REORDER, allocates=False)
def total(values: Floats) -> float:
    """The sum, in whichever order is fastest."""
    result = 0.0
    for index in range(len(values)):
        result += values[index]
    return result


@kernel(fastmath={"contract"}, allocates=False)
def soften(costs: Floats, lowest: float, sigma: float) -> float:
    """Replace squared distances by Gaussians, scaled so that the largest is one; return the sum."""
    precision = min(0.5 / sigma / sigma, 1e300)
    for index in range(len(costs)):
        costs[index] = exp_negative((lowest - costs[index]) * precision, _FLOOR)
    return total(costs)
