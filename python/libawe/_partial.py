"""The public function partial, and the class Partial."""

from typing import Any, SupportsIndex, final

from libawe._containers import array_of
from libawe._formats import name_of_dtype
from libawe._matmul import Backend, Direction, Prepared, Unit, arrays_of
from libawe._native import HOST, Options, Product, partial_words, round_partial
from libawe._places import ON_HOST, place_of
from libawe._product import exactly_as


@final
class Partial:
    """A floating-point matrix product whose sums are not yet rounded. `partial` creates it.

    Partial products of the same shape and operand types add exactly, either with + or by adding their
    `words`. A total may have up to 2**20 parts.

    Attributes:
        words: A writable int64 array, with the product's shape and one more axis. It is a NumPy array, unless
            the operands are PyTorch's or CuPy's.
    """

    # This makes NumPy and CuPy refuse `array + partial`, instead of adding to each element.
    __array_ufunc__ = None

    def __init__(self, words: Any, types: tuple[str, str], default_type: str) -> None:
        self.words = words
        self._types, self._default_type = types, default_type

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.words.shape[:-1])

    def __add__(self, other: "Partial") -> "Partial":
        if type(other) is not Partial:
            return NotImplemented
        if sorted(other._types) != sorted(self._types):
            raise TypeError(
                f"one part is a product of {' and '.join(self._types)}, and one of {' and '.join(other._types)}"
            )
        if other.shape != self.shape:
            raise ValueError(f"one part has the shape {self.shape}, and one {other.shape}")
        return Partial(self.words + other.words, self._types, self._default_type)

    def __radd__(self, other: int) -> "Partial":
        """Accepts the 0 with which the built-in sum starts."""
        if type(other) is not int or other != 0:
            return NotImplemented
        return Partial(self.words + 0, self._types, self._default_type)

    def round(self, dtype: Any = None, *, direction: Direction | None = None) -> Any:
        """Returns the sums, each rounded once, as an array of the library of `words`.

        `dtype` and `direction` are as for `matmul`, which gives the same bits for the whole product.

        Raises ValueError if the total has too many parts.
        """
        options, given = Options(direction=direction), array_of(self.words, "words")
        place = place_of(given, given)
        with place.scope:
            words, length = place.view(given), partial_words(*self._types)
            if words.type != "int64" or words.shape[-1:] != (length,):
                raise TypeError(
                    f"words is {words.type} of the shape {words.shape}, not int64 with a last axis of {length}"
                )
            c = place.empty(words.shape[:-1], self._default_type if dtype is None else name_of_dtype(dtype))
            round_partial(place.copy(words, "int64"), *self._types, c, options, place.native)
            return place.result(c)

    def __repr__(self) -> str:
        return f"<libawe.Partial {self.shape} of {' and '.join(self._types)}>"


def partial(
    a: Any,
    b: Any,
    *,
    unit: Unit | None = None,
    backend: Backend | None = None,
    threads: SupportsIndex | None = None,
) -> Partial:
    """Returns the floating-point product of a and b with no rounding, so that it can be added to others exactly.

    Use it where the inner dimension is split among processes. Each entry takes up to 808 bytes, so it suits long
    sums with few entries, such as dot products and Gram matrices.

    The arguments are as for `matmul`. The types must be real, and no more precise than float64.
    """
    options = Options(unit=unit, backend=backend, threads=threads)
    a, b, _, _ = arrays_of(a, b, None, None)
    if Prepared in (type(a), type(b)):
        raise TypeError("a partial product needs floating point, and prepared weights are integers")
    place = place_of(a, b)
    if not place.has_writable_arrays():
        if place.device != HOST:
            raise TypeError(
                "on a GPU, partial needs the arrays of PyTorch or CuPy, since others may be immutable"
            )
        place = ON_HOST
    with place.scope:
        x, y = place.view(a), place.view(b)
        product = Product(x, y, None, options)
        if product.is_of_objects:
            raise TypeError(
                "a partial product needs floating point; integer sums are exact, so add them as they are"
            )
        length = partial_words(*product.operand_types)
        if copies := product.copies:
            x, y = exactly_as(place, x, copies[0], "a"), exactly_as(place, y, copies[1], "b")
            product = Product(x, y, None, options)
        words = place.empty((*product.shape, length), "int64")
        product.run_partial(words, place.native)
        return Partial(place.result(words), product.operand_types, product.type)
