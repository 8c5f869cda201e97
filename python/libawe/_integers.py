"""The ranges of the integer types, and Python's own integers in NumPy arrays of objects."""

import operator
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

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


def from_numbers(numbers: object) -> NDArray[Any]:
    """numpy.asarray, which would round the integers of [2**63, -1] or [2**53 + 1, 0.5] in silence."""
    array = np.asarray(numbers)
    if array.dtype.kind not in "fc" or not isinstance(numbers, list | tuple):
        return array
    large = np.abs(array.real) >= np.float64(2**53)
    if not large.any():
        return array
    objects = np.array(numbers, dtype=object)
    if all(isinstance(x, Integral) for x in objects.flat):
        return objects
    for given, rounded in zip(objects[large], array[large].tolist(), strict=True):
        if isinstance(given, Integral) and int(given) != rounded:
            raise ValueError(f"{given} stands among floating-point numbers, and float64 cannot hold it")
    return array


def python_integers(objects: NDArray[Any]) -> NDArray[Any]:
    """The same numbers with none of NumPy's among them, whose arithmetic would wrap."""
    try:
        return np.fromiter(map(operator.index, objects.flat), object, objects.size).reshape(objects.shape)
    except TypeError as error:
        raise TypeError(f"an array of objects must hold integers: {error}") from None


def digits_of(integers: NDArray[Any]) -> list[NDArray[Any]]:
    """Arrays of 64 bits, of which the i-th counts 2^(DIGIT_BITS i) times. Only the last can be negative."""
    least, greatest = integers.min(initial=0), integers.max(initial=0)
    if least >= 0 and greatest.bit_length() == 64:
        return [integers.astype(np.uint64)]
    digits = []
    for _ in range((max(~least, greatest).bit_length() - 1) // DIGIT_BITS):
        digits.append((integers & (2**DIGIT_BITS - 1)).astype(np.int64))
        integers = integers >> DIGIT_BITS
    return [*digits, integers.astype(np.int64)]
