"""Products in Python's integers and fractions."""

import math
from fractions import Fraction

import ml_dtypes
import numpy as np


def product(a, b, dot):
    """numpy.matmul's shapes, with each entry made by dot(row, column) from lists of Python's numbers."""
    x = a[None, :] if a.ndim == 1 else a
    y = b[:, None] if b.ndim == 1 else b
    stack = np.broadcast_shapes(x.shape[:-2], y.shape[:-2])
    x, y = np.broadcast_to(x, stack + x.shape[-2:]), np.broadcast_to(y, stack + y.shape[-2:])
    c = np.empty((*stack, x.shape[-2], y.shape[-1]), object)
    for *member, i, j in np.ndindex(c.shape):
        c[(*member, i, j)] = dot(x[(*member, i)].tolist(), y[(*member, slice(None), j)].tolist())
    return c.reshape(stack + x.shape[-2:-1] * (a.ndim > 1) + y.shape[-1:] * (b.ndim > 1))


def integer_product(a, b, modulus=None):
    def dot(row, column):
        total = sum(int(x) * int(y) for x, y in zip(row, column, strict=True))
        return total % modulus if modulus else total

    return product(a, b, dot)


def exponent_of(value):
    """The e with 2^e <= |value| < 2^(e + 1)."""
    guess = abs(value).numerator.bit_length() - value.denominator.bit_length()
    return guess if Fraction(2) ** guess <= abs(value) else guess - 1


def rounded(value, dtype, direction):
    if value == 0:
        return 0.0
    limits = ml_dtypes.finfo(dtype)
    step = Fraction(2) ** (max(exponent_of(value), limits.minexp) - limits.nmant)
    to_integer = {"nearest": round, "down": math.floor, "up": math.ceil, "zero": math.trunc}[direction]
    result = to_integer(value / step) * step
    if abs(result) <= Fraction(float(limits.max)):
        magnitude = float(abs(result))
    else:
        magnitude = math.inf if direction in ("nearest", "up" if value > 0 else "down") else float(limits.max)
    return magnitude if value > 0 else -magnitude


def parts_of(line, precision):
    parts = [(Fraction(x.real), Fraction(x.imag)) for x in line]
    largest = max((abs(part) for x in parts for part in x), default=0)
    if precision is None or largest == 0:
        return parts
    step = Fraction(2) ** (exponent_of(largest) + 1 - precision)
    return [tuple(round(part / step) * step for part in x) for x in parts]


def floating_product(a, b, dtype, direction="nearest", precision=None):
    def dot(row, column):
        terms = list(zip(parts_of(row, precision), parts_of(column, precision), strict=True))
        real = rounded(sum(x[0] * y[0] - x[1] * y[1] for x, y in terms), dtype, direction)
        imaginary = rounded(sum(x[0] * y[1] + x[1] * y[0] for x, y in terms), dtype, direction)
        return complex(real, imaginary) if np.dtype(dtype).kind == "c" else real

    return product(a, b, dot).astype(dtype)


def assert_equal(result, expected):
    result = np.asarray(result, dtype=object if isinstance(result, int) else None)
    assert result.shape == expected.shape
    assert result.tolist() == expected.tolist()
