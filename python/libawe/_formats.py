"""The names of element types, and the floating-point formats that NumPy lacks.

NumPy holds an array of such a format as the integers that have the same bits, so libawe needs no ml_dtypes.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from libawe._native import Subnormals, values_of
from libawe._pieces import mapped

# The type of the integers that hold each format's bits. They are signed, since old PyTorch has no uint16.
BITS_OF = {"bfloat16": "int16", "float8_e4m3fn": "int8", "float8_e5m2": "int8"}


def name_of_dtype(dtype: Any) -> str:
    """Returns NumPy's name for a type that is given as a name, or as the object of any library."""
    # PyTorch's types print as "torch.int8".
    text = str(dtype).removeprefix("torch.")
    return text if text in BITS_OF or text != str(dtype) else np.dtype(dtype).name


def numpy_dtype(type: str) -> np.dtype[Any]:
    try:
        return np.dtype(type)
    except TypeError:
        raise TypeError(f"NumPy has no {type} until the package ml_dtypes is imported") from None


@cache
def _values_of(type: str) -> NDArray[np.float32]:
    with Subnormals():
        return np.array(values_of(type), np.float32)


def widened(bits: NDArray[Any], type: str) -> NDArray[np.float32]:
    """Returns the values that the bits have in the given format. A negative index counts from the end."""
    return mapped(_values_of(type).take, np.float32, bits)
