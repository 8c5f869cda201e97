"""NumPy's loops, a piece at a time. Python handles Ctrl-C only between them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

# Either takes some milliseconds. Python's integers may have thousands of digits.
_MOST_ELEMENTS, _MOST_OBJECTS = 1 << 19, 1 << 12


def pieces(*arrays: NDArray[Any]) -> Iterator[tuple[Any, ...]]:
    """Indices that together cover arrays of one shape."""
    shape, length = arrays[0].shape, arrays[0].size
    most = _MOST_OBJECTS if any(x.dtype.hasobject for x in arrays) else _MOST_ELEMENTS
    if length <= most:
        yield (...,)
        return
    axis = 0
    while (length := length // shape[axis]) > most:
        axis += 1
    step = most // length
    for outer in np.ndindex(shape[:axis]):
        for first in range(0, shape[axis], step):
            yield (*outer, slice(first, first + step))


def assign(to: NDArray[Any], values: NDArray[Any]) -> None:
    """They have one shape, and do not overlap."""
    for piece in pieces(to, values):
        to[piece] = values[piece]


def converted(array: NDArray[Any], type: DTypeLike) -> NDArray[Any]:
    """A new array that is stored by rows."""
    return array.astype(type, order="C") if array.size <= _MOST_OBJECTS else mapped(lambda x: x, type, array)


def mapped(function: Callable[..., Any], type: DTypeLike, *arrays: NDArray[Any]) -> NDArray[Any]:
    """A new array, stored by rows, from a function that works element by element."""
    result = np.empty(arrays[0].shape, type)
    for piece in pieces(result, *arrays):
        result[piece] = function(*(x[piece] for x in arrays))
    return result
