"""The names of element types, and the floating-point formats that NumPy lacks.

NumPy holds an array of a narrow format as the integers that have the same bits, so libawe needs no ml_dtypes.
"""

import sys
from functools import cache
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from libawe._native import Subnormals, values_of
from libawe._pieces import mapped

# The type of the integers that hold each format's bits. They are signed, since old PyTorch has no uint16.
BITS_OF = {"bfloat16": "int16", "float8_e4m3fn": "int8", "float8_e5m2": "int8"}


# The formats that are more precise than float64. The first is numpy.longdouble, the second is xprec's, and the
# others are numpy-quaddtype's. Only NumPy has arrays of them.
_QUAD_BACKENDS = {f"QuadPrecDType(backend='{backend}')": backend for backend in ("longdouble", "sleef")}
WIDE = ("float128", "ddouble", *_QUAD_BACKENDS)


def name_of_dtype(dtype: Any) -> str:
    """Returns NumPy's name for a type that is given as a name, or as the object of any library."""
    if isinstance(dtype, type) and issubclass(dtype, np.dtype):
        dtype = cast(Any, dtype)()
    # PyTorch's types print as "torch.int8".
    text = str(dtype).removeprefix("torch.")
    if text in BITS_OF or text in WIDE or text != str(dtype):
        return text
    found = np.dtype(dtype)
    return str(found) if str(found) in WIDE else found.name


def numpy_dtype(type: str) -> np.dtype[Any]:
    """Returns NumPy's object for a type. Nothing is imported, since a program that wants a type has its package."""
    if type in _QUAD_BACKENDS and "numpy_quaddtype" in sys.modules:
        quad: np.dtype[Any] = sys.modules["numpy_quaddtype"].QuadPrecDType(backend=_QUAD_BACKENDS[type])
        return quad
    try:
        return np.dtype(type)
    except TypeError:
        if type not in (*BITS_OF, *WIDE):
            raise
        package = "ml_dtypes" if type in BITS_OF else "xprec" if type == "ddouble" else "numpy_quaddtype"
        raise TypeError(f"NumPy has no {type} until the package {package} is imported") from None


@cache
def _values_of(type: str) -> NDArray[np.float32]:
    with Subnormals():
        return np.array(values_of(type), np.float32)


def widened(bits: NDArray[Any], type: str) -> NDArray[np.float32]:
    """Returns the values that the bits have in the given format. A negative index counts from the end."""
    return mapped(_values_of(type).take, np.float32, bits)
