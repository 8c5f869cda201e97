"""The place of a call, which is the host or one GPU, and the array operations that a product needs there."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from libawe import _native
from libawe._formats import BITS_OF, WIDE, numpy_dtype, widened
from libawe._integers import RANGES, Bounds, bounds_of, holds
from libawe._libraries import NUMPY, CuPy, Library, Torch, library_of
from libawe._native import HOST, Array, Product, Subnormals
from libawe._pieces import assign, converted, mapped, pieces

# CUDA's legacy default stream. DLPack calls it 1 and forbids 0, and CUDA accepts 1 too.
_LEGACY_STREAM = 1


class Place(ABC):
    """The device that holds a call's arrays, and the library that makes its copies and its result.

    Call the methods inside `with place.scope`, which makes the device current. A place's "own" arrays are
    NumPy's on the host, and those of the caller's library on a GPU.
    """

    device: int
    scope: AbstractContextManager[object]
    native: _native.Place
    _library: Library

    def has_type(self, type: str) -> bool:
        """Returns True if the caller's library can hold a result of this element type."""
        return self._library.has_type(type)

    def check_result(self, type: str) -> None:
        """Raises TypeError if the result is of a wide format, and the caller's library is not NumPy."""
        if type in WIDE and self._library is not NUMPY:
            raise TypeError(
                f"the result is {type}, which only NumPy's arrays hold; multiply those, or give a dtype"
            )

    def can_fill_arrays(self) -> bool:
        """Returns True if `assign` can write to the arrays that `empty` returns."""
        return self.device == HOST or self.has_writable_arrays()

    def has_writable_arrays(self) -> bool:
        """Returns True if the arrays of the caller's library are known to be writable."""
        return self._library is NUMPY or isinstance(self._library, Torch | CuPy)

    @property
    @abstractmethod
    def xp(self) -> Any:
        """The namespace of the functions that take this place's own arrays."""

    @abstractmethod
    def view(self, array: Any, is_written: bool = False) -> Array:
        """Returns a native view of an array, of any library, that is on this place's device."""

    @abstractmethod
    def own(self, x: Array) -> Any:
        """Returns the elements of x as one of this place's own arrays."""

    @abstractmethod
    def compute(self, product: Product) -> Array:
        """Runs the product, and returns its result in a new array."""

    @abstractmethod
    def empty(self, shape: tuple[int, ...], type: str, is_by_columns: bool = False) -> Array:
        """Returns a new array for a result, whose matrices are row-major unless `is_by_columns`."""

    @abstractmethod
    def copy(self, x: Array, type: str) -> Array:
        """Returns a row-major copy of x, with the given element type."""

    @abstractmethod
    def less(self, x: Array, zeros: Any, type: str) -> Array:
        """Returns x - zeros in the given type.

        `zeros` is an own array of that type, which broadcasts to x.
        """

    @abstractmethod
    def assign(self, out: Array, c: Array) -> None:
        """Copies c into `out`, to which it must broadcast. A floating-point c must have the type of `out`."""

    @abstractmethod
    def from_host(self, values: NDArray[Any], type: str, like: Array) -> Array: ...

    @abstractmethod
    def bounds(self, x: Array) -> Bounds:
        """Returns the least and the greatest integer in x, or (0, 0) if x is empty. On a GPU this blocks."""

    @abstractmethod
    def are_equal(self, x: Array, y: Array) -> bool: ...

    @abstractmethod
    def result(self, c: Array) -> Any:
        """Converts c to an array of the caller's library."""


def _stored(x: Array) -> NDArray[Any]:
    """Returns a NumPy view of a host array. For a format that NumPy lacks, it is a view of the bits."""
    return x.source if isinstance(x.source, np.ndarray) and x.type not in BITS_OF else np.asarray(x)


def _as_stored(shape: tuple[int, ...], is_by_columns: bool) -> tuple[int, ...]:
    return (*shape[:-2], shape[-1], shape[-2]) if is_by_columns else shape


class Host(Place):
    """The host. NumPy makes all the copies, and only the result is converted to the caller's library."""

    device = HOST
    scope = nullcontext()
    native = _native.Place(HOST, 0, waits=False)

    def __init__(self, library: Library) -> None:
        self._library = library

    @property
    def xp(self) -> Any:
        return np

    def view(self, array: Any, is_written: bool = False) -> Array:
        return Array(array) if type(array) is np.ndarray else library_of(array).view(array, None, is_written)

    def own(self, x: Array) -> NDArray[Any]:
        return widened(_stored(x), x.type) if x.type in BITS_OF else _stored(x)

    def compute(self, product: Product) -> Array:
        return Array(product.numpy_result())

    def empty(self, shape: tuple[int, ...], type: str, is_by_columns: bool = False) -> Array:
        self.check_result(type)
        array = np.empty(_as_stored(shape, is_by_columns), numpy_dtype(BITS_OF.get(type, type)))
        array = array.swapaxes(-1, -2) if is_by_columns else array
        return Array.of_bits(array, type) if type in BITS_OF else Array(array)

    def copy(self, x: Array, type: str) -> Array:
        if type in BITS_OF:
            assert x.type == type, "NumPy cannot convert to a format that it lacks"
            return Array.of_bits(converted(_stored(x), BITS_OF[type]), type)
        if x.type in RANGES:
            return Array(converted(self.own(x), numpy_dtype(type)))
        with Subnormals():
            return Array(converted(self.own(x), numpy_dtype(type)))

    def less(self, x: Array, zeros: Any, type: str) -> Array:
        return Array(mapped(lambda y, z: y.astype(type) - z, type, *np.broadcast_arrays(self.own(x), zeros)))

    def assign(self, out: Array, c: Array) -> None:
        assign(_stored(out), np.broadcast_to(_stored(c), out.shape))

    def from_host(self, values: NDArray[Any], type: str, like: Array) -> Array:
        return Array(values.astype(numpy_dtype(type)))

    def bounds(self, x: Array) -> Bounds:
        return bounds_of(self.own(x))

    def are_equal(self, x: Array, y: Array) -> bool:
        left, right = self.own(x), self.own(y)
        return all(np.array_equal(left[piece], right[piece]) for piece in pieces(left))

    def result(self, c: Array) -> Any:
        array = c.source
        if c.type in BITS_OF:
            return self._library.from_bits(array, c.type)
        if self._library is not NUMPY and array.dtype.hasobject:
            if not holds("int64", bounds_of(array)):
                raise OverflowError(
                    "an entry needs more than 64 bits, and only NumPy's arrays hold Python's integers; "
                    "multiply those, or give a modulus"
                )
            array = converted(array, np.int64)
        return self._library.from_numpy(array)


class Gpu(Place):
    """One GPU, on which work is queued on the current stream of the caller's library.

    A call waits for its result if that stream is unknown, or if the arrays come from more than one library
    (`is_alone` is False). Otherwise nothing would keep a library from reading an array too early, or from
    reusing its memory too soon.
    """

    def __init__(self, library: Library, device: int, is_alone: bool) -> None:
        self._library = library
        self.device = device
        self.scope = library.with_device(device)
        with library.with_device(device):
            stream = library.current_stream()
        self._stream = stream or _LEGACY_STREAM
        self.native = _native.Place(device, self._stream, stream is None or not is_alone)

    @property
    def xp(self) -> Any:
        return self._library.xp

    def view(self, array: Any, is_written: bool = False) -> Array:
        return library_of(array).view(array, self._stream, is_written)

    def own(self, x: Array) -> Any:
        return x.source if library_of(x.source) is self._library else self.xp.from_dlpack(x.source)

    def compute(self, product: Product) -> Array:
        c = self.empty(product.shape, product.type, product.is_by_columns)
        product.run(c, self.native)
        return c

    def empty(self, shape: tuple[int, ...], type: str, is_by_columns: bool = False) -> Array:
        self.check_result(type)
        array = self._library.empty(_as_stored(shape, is_by_columns), type, self.device)
        if array is None:
            return self.view(_native.device_array(self.device, shape, type, is_by_columns), is_written=True)
        return self.view(array.swapaxes(-1, -2) if is_by_columns else array, is_written=True)

    def copy(self, x: Array, type: str) -> Array:
        self._require(type)
        return self.view(self._library.copy(self.own(x), type))

    def _require(self, type: str) -> None:
        if not self.has_type(type):
            raise TypeError(
                f"this call needs a copy in {type}, which the arrays' library would make narrower"
            )

    def less(self, x: Array, zeros: Any, type: str) -> Array:
        return self.view(self.own(self.copy(x, type)) - zeros)

    def assign(self, out: Array, c: Array) -> None:
        # Nothing would make the library of `out` wait for a copy that the operands' library has queued.
        if library_of(out.source) is not self._library:
            raise TypeError(
                "out is of another library than the operands, and cannot be written where it lies"
            )
        self.own(out)[...] = self.own(c)

    def from_host(self, values: NDArray[Any], type: str, like: Array) -> Array:
        self._require(type)
        return self.view(self._library.from_list(values.tolist(), type, self.own(like)))

    def bounds(self, x: Array) -> Bounds:
        array = self.own(x)
        return (0, 0) if 0 in x.shape else (int(self.xp.min(array)), int(self.xp.max(array)))

    def are_equal(self, x: Array, y: Array) -> bool:
        return bool(self.xp.all(self.own(x) == self.own(y)))

    def result(self, c: Array) -> Any:
        return c.source if library_of(c.source) is self._library else self._library.adopt(c.source, c.type)


_host_for = cache(Host)
ON_HOST = _host_for(NUMPY)


def name_of(device: int) -> str:
    return "the host" if device == HOST else f"GPU {device}"


def place_of(a: Any, b: Any, out: Any = None, add: Any = None) -> Place:
    """Returns the place of a call's arrays, or raises ValueError if they are on different devices.

    The result of the call belongs to the first library, other than NumPy, that can create arrays.
    """
    library = library_of(a)
    device = library.device_of(a)
    is_alone = True
    for name, array in (("b", b), ("out", out), ("add", add)):
        if array is None:
            continue
        other = library_of(array)
        if other.device_of(array) != device:
            raise ValueError(f"a is on {name_of(device)}, and {name} on {name_of(other.device_of(array))}")
        if other is not library:
            is_alone = False
            if library is NUMPY or not library.has_arrays:
                library = other
    if device != HOST:
        return Gpu(library, device, is_alone)
    return _host_for(library if library.has_arrays else NUMPY)
