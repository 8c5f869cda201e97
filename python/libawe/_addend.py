"""Computes a @ b + add with one rounding.

The C API adds only a term that is stored in the result, so the result's type must hold every value of `add`.
If it does not, the exact sums are first enclosed in a type that does.
"""

from functools import partial

import numpy as np

from libawe._formats import BITS_OF, WIDE
from libawe._integers import RANGES
from libawe._native import Array, Options, Product
from libawe._places import Place
from libawe._product import exactly_as, multiply

_INTEGERS = (*RANGES, "bool", "object")
_IN_FLOAT32 = (*BITS_OF, "float16", "float32", "bool", "int8", "uint8", "int16", "uint16")


def multiply_and_add(
    place: Place, a: Array, b: Array, add: Array, out: Array | None, options_for: partial[Options]
) -> Array:
    """Returns the array that holds the result, which is `out` if that is given.

    `options_for` returns the call's options, with any that it is given in place of the caller's.
    """
    if not place.can_fill_arrays():
        raise TypeError("on a GPU, add needs the arrays of PyTorch or CuPy, since others may be immutable")
    options = options_for()
    product = Product(a, b, out, options)
    if out is None:
        only_add_is_floating = product.type in _INTEGERS and add.type not in _INTEGERS
        out = place.empty(product.shape, _holding(add.type) if only_add_is_floating else product.type)
    if out.type in _INTEGERS:
        raise TypeError(
            "add needs a floating-point result; integer sums are exact, so add to them afterwards"
        )
    _check_shape(add.shape, out.shape)
    if _holds(out.type, add.type):
        if out.type in WIDE and add.type not in WIDE:
            # Another package's conversions are trusted only from float64.
            add = exactly_as(place, add, "float64", "add")
        return multiply(place, a, b, out, options, add=exactly_as(place, add, out.type, "add"))
    if "complex" in out.type + add.type or add.type == "ddouble" or out.type == "ddouble":
        raise TypeError(f"add is {add.type}, which a result of {out.type} cannot hold")
    return _from_enclosure(place, a, b, add, out, options_for)


def _from_enclosure(
    place: Place, a: Array, b: Array, add: Array, out: Array, options_for: partial[Options]
) -> Array:
    """Rounds the sums down and up to a type that holds `add`, and then rounds their midpoints into `out`.

    Every number of the result's type, and every tie between two of them, is a number of the wider type. So
    none lies strictly between the two ends, and their midpoint rounds as the exact sum does.
    """
    xp, wide = place.xp, _holding(add.type)
    add = exactly_as(place, add, wide, "add")
    ends = place.own(place.empty((2, *out.shape), wide))
    for side, direction in enumerate(("down", "up")):
        end = place.view(ends[side, ...], is_written=True)
        multiply(place, a, b, end, options_for(direction=direction), add=add)
    # A finite sum that overflows has one infinite end. The other end overflows the result's type just as well.
    for side in (0, 1):
        ends[side] = xp.where(xp.isinf(ends[side]), ends[1 - side], ends[side])
    # Averaging is itself a product, so it rounds once. But it makes every exact zero +0, whereas terms that
    # cancel must give -0 when rounding down. Adding a zero with the lower end's sign restores that.
    halves, pairs = place.from_host(np.array([0.5, 0.5]), wide, add), place.view(xp.moveaxis(ends, 0, -1))
    exactly = partial(options_for, precision="exact")
    zeros = None
    if options_for.keywords["direction"] == "down":
        tiny = place.from_host(np.array([2.0**-100]), wide, add)
        signed = place.view(xp.copysign(place.own(tiny), ends[0, ..., None]))
        zeros = multiply(place, signed, tiny, place.empty(out.shape, out.type), exactly(direction="zero"))
    return multiply(place, pairs, halves, out, exactly(), add=zeros)


def _holding(type: str) -> str:
    """Returns the type in which a term is added: its own if that is wide, or the narrowest of BLAS's four."""
    if type.startswith("complex") or type in WIDE:
        return type
    return "float32" if type in _IN_FLOAT32 else "float64"


def _holds(result: str, term: str) -> bool:
    long_doubles = ("float128", "QuadPrecDType(backend='longdouble')", "QuadPrecDType(backend='sleef')")
    wider = {
        "float32": ("float32", "float64", "complex64", "complex128", *WIDE),
        "float64": ("float64", "complex128", *WIDE),
        **dict.fromkeys(long_doubles[:2], long_doubles),
        "complex64": ("complex64", "complex128"),
    }
    return result == term or result in wider.get(_holding(term), ())


def _check_shape(of_add: tuple[int, ...], of_result: tuple[int, ...]) -> None:
    pairs = zip(reversed(of_add), reversed(of_result), strict=False)
    if len(of_add) > len(of_result) or any(length not in (1, wanted) for length, wanted in pairs):
        raise ValueError(f"add has the shape {of_add}, which does not broadcast to the result's, {of_result}")
