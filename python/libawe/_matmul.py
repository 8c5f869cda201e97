"""matmul, and the weights that it can take in place of an array."""

from collections.abc import Callable
from typing import Any, Literal, SupportsIndex, final

from libawe._containers import array_of
from libawe._integers import RANGES
from libawe._labels import Labels, labels_of, order_of
from libawe._libraries import refuse_masked
from libawe._native import Options, multiply_plainly
from libawe._places import ON_HOST, place_of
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
    modulus: SupportsIndex | None = None,
    zero_a: Any = None,
    zero_b: Any = None,
    precision: Precision | None = None,
    direction: Direction | None = None,
    unit: Unit | None = None,
    backend: Backend | None = None,
    threads: SupportsIndex | None = None,
) -> Any:
    """The exact product of a and b, with the vectors, stacks and broadcasting of numpy.matmul.

    Integers give int32 if their types allow no overflow, else int64 if every entry fits, and else Python's
    integers. Floating point is summed exactly and rounded once. The result belongs to the operands' library, and
    is on their device.

    Args:
        a, b: Arrays of NumPy or of any library with DLPack, sequences, data frames, or what `prepare`
            returns. No value is rounded or dropped on the way in. The labels of pandas pair the terms.
        out: The array to store the result in, and to return. It may overlap the operands.
        modulus: From 1 to 2**64. The entries are then in range(modulus).
        zero_a, zero_b: What to take from the integers first: one number, or one for each row of a or column of b.
        precision: "exact", or 1 to 96 to round each row of a and column of b to that many bits first.
        direction: That of the final rounding. "down" and "up" give the tightest bounds.
        unit: The matrix engine. Like the next two, it changes no bit of the result.
        backend: For arrays on the host, which by default stay on the CPU.
        threads: The most that the CPU uses.

    Raises:
        OverflowError: An entry does not fit `out`, or needs Python's integers in another library than NumPy.
    """
    if modulus is not None:
        refuse_masked(modulus, "modulus")
    options = Options(modulus, precision, direction, unit, backend, threads)
    has_prepared_a, has_prepared_b = type(a) is Prepared, type(b) is Prepared
    result = multiply_plainly(
        a._plain if has_prepared_a else a, b._plain if has_prepared_b else b, out, zero_a, zero_b, options
    )
    if result is not None:
        return result
    given_a, given_b = a, b
    a, b, zero_a, zero_b = _arrays_of(a, b, zero_a, zero_b)
    if a is not given_a or b is not given_b:
        result = multiply_plainly(a, b, out, zero_a, zero_b, options)
        if result is not None:
            return result
    has_prepared_b = type(b) is Prepared
    place = place_of(a._weights if has_prepared_a else a, b._weights if has_prepared_b else b, out)
    with place.scope:
        x = a._view if has_prepared_a else place.view(a)
        y = b._view if has_prepared_b else place.view(b)
        target = None if out is None else place.view(out, True)
        if zero_a is not None or zero_b is not None:
            c = multiply_with_zero_points(place, x, y, zero_a, zero_b, target, options)
        else:
            c = multiply(place, x, y, target, options)
        return place.result(c) if out is None else out


def _arrays_of(a: Any, b: Any, zero_a: Any, zero_b: Any) -> tuple[Any, Any, Any, Any]:
    """Arrays in which equal labels have the same place. Prepared weights stay as they are, if they can."""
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
    """A matrix of integers that is encoded once, for either side of `matmul` or of the @ operator."""

    # So that NumPy and CuPy leave `array @ prepared` to this class.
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
    """Keeps a copy of a matrix of integers that is to be multiplied many times.

    The first product with each side and each type of partner encodes it, and later ones reuse that.
    """
    return Prepared(weights)
