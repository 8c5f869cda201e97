"""The ranges of the integer types, and helpers for NumPy object arrays that hold Python ints."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from libawe._pieces import pieces

Bounds = tuple[int, int]  # the least and the greatest value

SIGNED = ("int8", "int16", "int32", "int64")
RANGES: dict[str, Bounds] = {
    name: (int(np.iinfo(name).min), int(np.iinfo(name).max)) for x in SIGNED for name in (x, f"u{x}")
} | {"bool": (0, 1)}


def holds(type: str, bounds: Bounds) -> bool:
    return RANGES[type][0] <= bounds[0] and bounds[1] <= RANGES[type][1]


def narrowest_type(bounds: Bounds) -> str:
    """Returns the narrowest signed type that holds the bounds, or "object" if int64 does not."""
    return next((type for type in SIGNED if holds(type, bounds)), "object")


def as_float64(integer: int, name: str, why: str) -> float:
    """Converts an integer to a float exactly, or raises ValueError.

    In the error message, `name` is the argument that holds the integer, and `why` says why a float is needed.
    """
    if abs(integer) <= sys.float_info.max and float(integer) == integer:
        return float(integer)
    text = integer if integer.bit_length() <= 64 else "an integer of more than 64 bits"
    raise ValueError(f"{name} has {text} {why}, and float64 cannot hold it")


def bounds_of(integers: NDArray[Any]) -> Bounds:
    """Returns the least and the greatest element, or (0, 0) for an empty array."""
    if not integers.size:
        return 0, 0
    ends = [int(end) for piece in pieces(integers) for end in (integers[piece].min(), integers[piece].max())]
    return min(ends), max(ends)
