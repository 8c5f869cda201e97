"""The public functions matmul and prepare, and the class Prepared."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal, SupportsIndex, final

from libawe._addend import multiply_and_add
from libawe._containers import array_of
from libawe._formats import name_of_dtype
from libawe._integers import RANGES
from libawe._labels import Labels, labels_of, order_of
from libawe._libraries import refuse_masked
from libawe._native import Array, Options, Product, multiply_plainly
from libawe._places import ON_HOST, Place, place_of
from libawe._product import multiply
from libawe._zero_points import multiply_with_zero_points

Precision = SupportsIndex | Literal["exact"]
Direction = Literal["nearest", "down", "up", "zero"]
Unit = Literal["auto", "fp4", "int8", "int16", "bf16"]
Backend = Literal["auto", "cpu", "cuda"]


def matmul(
    a: Any,
    b: Any,
    *,
    out: Any = None,
    dtype: Any = None,
    add: Any = None,
    modulus: SupportsIndex | None = None,
    zero_a: Any = None,
    zero_b: Any = None,
    precision: Precision | None = None,
    direction: Direction | None = None,
    unit: Unit | None = None,
    backend: Backend | None = None,
    threads: SupportsIndex | None = None,
) -> Any:
    """Returns the exact matrix product of a and b.

    Vectors, stacks of matrices and broadcasting follow the rules of numpy.matmul.

    A product of integers is int32 if the operands' types rule out overflow, or else int64 if every entry
    fits, or else an object array of Python ints. A floating-point product is summed exactly, and each entry
    is rounded once, by default to the operands' common type or float32, whichever is wider. The result is an
    array of the operands' library, on their device.

    Args:
        a, b: Arrays of NumPy or of any library with DLPack, sequences, data frames, or results of `prepare`.
            Converting them never rounds or drops a value. If both are pandas objects, the columns of a are
            matched to the rows of b by their labels.
        out: An array in which to store the result, and which is then returned. It may overlap the operands.
        dtype: The type of the result, as a name such as "bfloat16" or as any library's object.
        add: An array, such as a layer's bias, that is added to the exact sums before they are rounded. It must
            broadcast to the result, which must be floating point.
        modulus: A positive integer of any size. The entries of an integer product are reduced to
            range(modulus).
        zero_a, zero_b: Zero points, which are subtracted from integer operands before they are multiplied.
            Give one number, or one for each row of a or each column of b.
        precision: For floating point, "exact", or a number of bits from 1 to 96. With a number, each row of a
            and each column of b is first rounded to fixed point with that many bits. A product with a
            format that is more precise than float64 is always exact.
        direction: The direction in which entries are rounded: "nearest", "down", "up" or "zero". "down" and
            "up" give the tightest lower and upper bounds on the exact result.
        unit: The arithmetic that does the multiplications: "auto", "fp4", "int8", "int16" or "bf16".
        backend: Where arrays in host memory are multiplied: "cpu", "cuda", or "auto" for a GPU if there is
            one. The default is the CPU, unless the environment variable AWE_BACKEND is set.
        threads: The most CPU threads to use.

    `unit`, `backend` and `threads` change no bit of the result.

    Raises:
        ValueError: The shapes or labels do not match, a keyword is invalid, or an integer would be rounded.
        TypeError: A type is not supported, a value is missing, or an argument is not a dense array.
        OverflowError: An entry does not fit `out` or `dtype`, or is too large for a result that is not a
            NumPy array.
    """
    if modulus is not None:
        refuse_masked(modulus, "modulus")
    options = Options(modulus, precision, direction, unit, backend, threads)
    has_prepared_a, has_prepared_b = type(a) is Prepared, type(b) is Prepared
    may_be_plain = dtype is None and add is None
    if may_be_plain:
        x, y = a._plain if has_prepared_a else a, b._plain if has_prepared_b else b
        if (result := multiply_plainly(x, y, out, zero_a, zero_b, options)) is not None:
            return result
    given_a, given_b = a, b
    a, b, zero_a, zero_b = arrays_of(a, b, zero_a, zero_b)
    if may_be_plain and (a is not given_a or b is not given_b):
        result = multiply_plainly(a, b, out, zero_a, zero_b, options)
        if result is not None:
            return result
    if add is not None:
        add = _addend_for(add, (given_a, a), (given_b, b))
    has_prepared_b = type(b) is Prepared
    place = place_of(a._weights if has_prepared_a else a, b._weights if has_prepared_b else b, out, add)
    with place.scope:
        x = a._view if has_prepared_a else place.view(a)
        y = b._view if has_prepared_b else place.view(b)
        target = None if out is None else place.view(out, is_written=True)
        if dtype is not None:
            target = _target_of_type(place, x, y, target, name_of_dtype(dtype))
        if zero_a is not None or zero_b is not None:
            if add is not None:
                raise TypeError("add needs a floating-point product, and zero points need integers")
            c = multiply_with_zero_points(place, x, y, zero_a, zero_b, target, options)
        elif add is not None:
            options_for = partial(
                Options,
                modulus,
                precision=precision,
                direction=direction,
                unit=unit,
                backend=backend,
                threads=threads,
            )
            c = multiply_and_add(place, x, y, place.view(add), target, options_for)
        else:
            c = multiply(place, x, y, target, options)
        return place.result(c) if out is None else out


def _target_of_type(place: Place, a: Array, b: Array, out: Array | None, type: str) -> Array:
    """Returns `out` if it is given, or else a new array of the type for the product."""
    if out is None:
        product = Product(a, b, None, Options())
        return place.empty(product.shape, type, product.is_by_columns)
    if out.type != type:
        raise TypeError(f"dtype is {type}, and out is {out.type}")
    return out


def _addend_for(given: Any, a: tuple[Any, Any], b: tuple[Any, Any]) -> Any:
    """Converts `add` to an array, in the order of the labels of a's rows and b's columns, if both have labels.

    `a` and `b` each give an operand as the caller passed it, and as an array.
    """
    array, labels = array_of(given, "add"), labels_of(given)
    of_result = [
        (x._labels if type(x) is Prepared else labels_of(x))[side : side + 1]
        for side, (x, converted) in enumerate((a, b))
        if labels and len(converted.shape) > 1
    ]
    for axis, (own, wanted) in enumerate(zip(reversed(labels), reversed(of_result), strict=False)):
        if wanted and (order := order_of(own, wanted[0], "add and the product")) is not None:
            array = array.take(order, -1 - axis)
    return array


def arrays_of(a: Any, b: Any, zero_a: Any, zero_b: Any) -> tuple[Any, Any, Any, Any]:
    """Converts the arguments to arrays, and reorders them so that equal pandas labels are at equal indices.

    Prepared weights are not reordered, unless both operands are prepared and their labels are in different
    orders.
    """
    of_a, a = (a._labels, a) if type(a) is Prepared else (labels_of(a), array_of(a, "a"))
    of_b, b = (b._labels, b) if type(b) is Prepared else (labels_of(b), array_of(b, "b"))
    if of_a and of_b:
        if type(a) is not Prepared:
            if (order := order_of(of_a[-1], of_b[0], "a and b")) is not None:
                a = a[..., order]
        elif (order := order_of(of_b[0], of_a[-1], "a and b")) is not None:
            b = (b._weights if type(b) is Prepared else b)[order]
    if zero_a is not None:
        zero_a = _zero_points_for(zero_a, "zero_a", of_a[:-1], "the rows of a")
    if zero_b is not None:
        zero_b = _zero_points_for(zero_b, "zero_b", of_b[1:], "the columns of b")
    return a, b, zero_a, zero_b


def _zero_points_for(given: Any, name: str, of_lines: Labels, lines: str) -> Any:
    array, labels = array_of(given, name), labels_of(given)
    order = order_of(labels[0], of_lines[0], f"{name} and {lines}") if labels and of_lines else None
    return array if order is None else array[order]


@final
class Prepared:
    """An integer matrix that is encoded once and then reused in many products. `prepare` creates it.

    It can be either operand of `matmul` or of the @ operator, and threads may share it.
    """

    # This makes NumPy and CuPy defer `array @ prepared` to __rmatmul__.
    __array_ufunc__ = None

    def __init__(self, weights: Any) -> None:
        self._labels, weights = labels_of(weights), array_of(weights, "weights")
        place = place_of(weights, weights)
        with place.scope:
            given = place.view(weights)
            if given.type not in RANGES:
                raise TypeError(
                    f"the weights are {given.type}, and only integers of up to 64 bits can be prepared"
                )
            if len(given.shape) != 2:
                raise ValueError(
                    f"the weights have the shape {given.shape}, and only a matrix can be prepared"
                )
            self._view = place.copy(given, "uint8" if given.type == "bool" else given.type)
            self._view.keep_encodings()
            self._weights = place.result(self._view)
        # Weights on the host and without labels can take the fast path, multiply_plainly.
        self._plain = self._view if place is ON_HOST and not self._labels else None

    @property
    def shape(self) -> tuple[int, ...]:
        return self._view.shape

    @property
    def dtype(self) -> Any:
        return self._weights.dtype

    def __matmul__(self, other: Any) -> Any:
        return matmul(self, other)

    def __rmatmul__(self, other: Any) -> Any:
        return matmul(other, self)

    def __reduce__(self) -> tuple[Callable[[Any], "Prepared"], tuple[Any], dict[str, Labels]]:
        return prepare, (self._weights,), {"_labels": self._labels}

    def __repr__(self) -> str:
        return f"<libawe.Prepared {self.shape[0]} x {self.shape[1]} {self._view.type}>"


def prepare(weights: Any) -> Prepared:
    """Returns a copy of an integer matrix that speeds up repeated products with it.

    The result can be either operand of `matmul` or of the @ operator. The first product encodes the matrix,
    which takes at least as much memory again, and later products reuse that encoding. There is one encoding
    for each combination of the matrix's side, the other operand's type and the unit.

    Raises TypeError unless the elements are integers of at most 64 bits, and ValueError unless there are two
    axes.
    """
    return Prepared(weights)
