"""Multiplies two arrays on one device, making any copies that the C API needs, and stores the result."""

import numpy as np

from libawe._formats import WIDE
from libawe._integers import RANGES, as_float64, holds
from libawe._libraries import library_of
from libawe._native import HOST, Array, Options, Product, ZeroPoints
from libawe._pieces import mapped
from libawe._places import ON_HOST, Gpu, Place


def multiply(
    place: Place,
    a: Array,
    b: Array,
    out: Array | None,
    options: Options,
    zero_a: ZeroPoints | None = None,
    zero_b: ZeroPoints | None = None,
    add: Array | None = None,
) -> Array:
    """Multiplies a by b, and returns the array that holds the result, which is `out` if that is given.

    `add` is added to the sums before they are rounded. It needs an `out` of its own floating-point type, and
    must not overlap that.
    """
    product = Product(a, b, out, options, zero_a, zero_b)
    if product.is_of_objects and place.device != HOST:
        raise ValueError("the modulus exceeds 2**64, and an array on a GPU cannot hold its residues")
    if out is None:
        place.check_result(product.type)
    if out is None and not place.has_type(product.type):
        if product.type in RANGES:
            return _multiply_in_32_bits(place, a, b, product, options)
        a, b = _beside_singles(place, a, b), _beside_singles(place, b, a)
        product = Product(a, b, out, options)
    if copies := product.copies:
        a, b = exactly_as(place, a, copies[0], "a"), exactly_as(place, b, copies[1], "b")
        product = Product(a, b, out, options, zero_a, zero_b)
    if add is not None:
        c = out if out is not None and product.can_write(out) else place.empty(product.shape, product.type)
        _store(place, add, c)
        product.run(c, place.native, adds=True)
        return c if c is out else _store(place, c, out)
    if out is not None and product.can_write(out):
        library_of(out.source).note_write(out.source)
        product.run(out, place.native)
        return out
    return _store(place, place.compute(product), out)


def _multiply_in_32_bits(place: Place, a: Array, b: Array, product: Product, options: Options) -> Array:
    """Computes an integer product with a 32-bit result, for a library that has no 64-bit types."""
    type = "uint32" if options.modulus and options.modulus <= 2**32 else "int32"
    try:
        c = place.empty(product.shape, type, product.is_by_columns)
        if isinstance(place, Gpu):
            return multiply(place, a, b, c, options)
        return _store(place, multiply(ON_HOST, a, b, None, options), c)
    except OverflowError:
        raise OverflowError(
            f"an entry does not fit {type}, and the result's library would turn int64 into that; "
            "set jax_enable_x64, or multiply NumPy's arrays"
        ) from None


def _beside_singles(place: Place, x: Array, other: Array) -> Array:
    """Converts an integer operand x to float32, if that is exact and keeps the product out of float64."""
    if x.type not in RANGES or other.type in ("float64", "complex128"):
        return x
    return place.copy(x, "float32") if max(map(abs, place.bounds(x))) <= 2**24 else x


def exactly_as(place: Place, x: Array, type: str | None, name: str) -> Array:
    """Returns a copy of x with the given type and exactly the same values, or x itself if `type` is None."""
    if type is None:
        return x
    if x.type == "object" and type != "object":
        as_float = np.frompyfunc(lambda y: as_float64(y, name, f"in a product of {type}"), 1, 1)
        x = Array(mapped(as_float, np.float64, x.source))
    copy = place.copy(x, type)
    if x.type in ("int64", "uint64") and type not in (*RANGES, *WIDE, "object"):
        least, greatest = place.bounds(x)
        # A round trip through float64 shows whether any element is rounded. The greatest element is tested
        # first: if it is exact, none is rounded up out of the integer type's range, so converting back is
        # defined.
        if max(-least, greatest) > 2**53 and not (
            float(greatest) == greatest and place.are_equal(place.copy(place.copy(x, "float64"), x.type), x)
        ):
            raise ValueError(
                f"{name} has an integer that float64 cannot hold, and it would be converted to {type}"
            )
    return copy


def _store(place: Place, c: Array, out: Array | None) -> Array:
    """Copies c into `out`, if that is given, and returns the array that holds the result."""
    if out is None:
        return c
    if out.type in RANGES and out.type != c.type:
        bounds = place.bounds(c)
        if not holds(out.type, bounds):
            raise OverflowError(f"out is {out.type}, and the entries run from {bounds[0]} to {bounds[1]}")
        c = place.copy(c, out.type)
    library_of(out.source).note_write(out.source)
    place.assign(out, c)
    return out
