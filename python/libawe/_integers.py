"""The ranges of the integer types, and Python's own integers in NumPy arrays of objects."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from libawe._pieces import converted, mapped, pieces

Bounds = tuple[int, int]  # the least and the greatest value

SIGNED = ("int8", "int16", "int32", "int64")
RANGES: dict[str, Bounds] = {
    name: (int(np.iinfo(name).min), int(np.iinfo(name).max)) for x in SIGNED for name in (x, f"u{x}")
} | {"bool": (0, 1)}

DIGIT_BITS = 63


def holds(type: str, bounds: Bounds) -> bool:
    return RANGES[type][0] <= bounds[0] and bounds[1] <= RANGES[type][1]


def narrowest_type(bounds: Bounds) -> str:
    """A signed type that holds the bounds, or else "object"."""
    return next((type for type in SIGNED if holds(type, bounds)), "object")


def as_float64(integer: int, name: str, why: str) -> float:
    """`name` is the argument that has the integer, and `why` says what calls for a float."""
    if abs(integer) <= sys.float_info.max and float(integer) == integer:
        return float(integer)
    text = integer if integer.bit_length() <= 64 else "an integer of more than 64 bits"
    raise ValueError(f"{name} has {text} {why}, and float64 cannot hold it")


def bounds_of(integers: NDArray[Any]) -> Bounds:
    """(0, 0) if there are none."""
    if not integers.size:
        return 0, 0
    ends = [int(end) for piece in pieces(integers) for end in (integers[piece].min(), integers[piece].max())]
    return min(ends), max(ends)


def digits_of(integers: NDArray[Any]) -> list[NDArray[Any]]:
    """Arrays of 64 bits, of which the i-th counts 2^(DIGIT_BITS i) times. Only the last can be negative."""
    least, greatest = bounds_of(integers)
    if least >= 0 and greatest.bit_length() == 64:
        return [converted(integers, np.uint64)]
    digits = []
    for _ in range((max(~least, greatest).bit_length() - 1) // DIGIT_BITS):
        digits.append(mapped(lambda x: x & (2**DIGIT_BITS - 1), np.int64, integers))
        integers = mapped(lambda x: x >> DIGIT_BITS, object, integers)
    return [*digits, converted(integers, np.int64)]
