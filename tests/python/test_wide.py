"""numpy.longdouble, and the arrays of numpy-quaddtype and xprec, where those are installed."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
import reference

import libawe

WIDE = ["longdouble", "quad", "quad_longdouble", "ddouble"]
DIRECTIONS = ["nearest", "down", "up", "zero"]


def dtype_of(name):
    if name.startswith("quad"):
        return pytest.importorskip("numpy_quaddtype").QuadPrecDType(
            "sleef" if name == "quad" else "longdouble"
        )
    return np.dtype(pytest.importorskip("xprec").ddouble if name == "ddouble" else name)


def bits_of(name):
    return 113 if name == "quad" else np.finfo(np.longdouble if "longdouble" in name else name).nmant + 1


def normal(random, shape, name):
    high, middle, low = (random.standard_normal(shape).astype(dtype_of(name)) for _ in range(3))
    small = np.array([2.0**-45]).astype(high.dtype)
    return high + (middle + low * small) * small


def fractions(x):
    """The exact values, as the sums of the doubles into which the type's own arithmetic splits them."""
    x = np.array(x)
    if x.dtype.kind in "iub":
        return x.astype(object)
    total, flat = 0, x.reshape(-1)
    for _ in range(4):
        part = flat.astype(np.float64)
        total, flat = total + np.array([*map(Fraction, part)], object), flat - part.astype(x.dtype)
    assert not flat.astype(np.float64).any()
    return np.reshape(total, x.shape)


def rounded(value, name, direction):
    if name == "ddouble":
        high = rounded(value, "float64", direction)
        return high + rounded(value - high, "float64", direction)
    step = Fraction(2) ** (reference.exponent_of(value or Fraction(1)) + 1 - bits_of(name))
    return {"nearest": round, "down": math.floor, "up": math.ceil, "zero": math.trunc}[direction](
        value / step
    ) * step


def assert_rounded(found, a, b, name, direction="nearest", add=0):
    sums = np.asarray(fractions(a) @ fractions(b) + fractions(add))
    assert np.asarray(found).dtype == dtype_of(name)
    assert fractions(found).shape == sums.shape
    assert fractions(found).ravel().tolist() == [rounded(Fraction(s), name, direction) for s in sums.flat]


@pytest.mark.parametrize("name", WIDE)
def test_a_wide_type_is_read_and_written_in_any_layout(name):
    random = np.random.default_rng(1)
    a, b = normal(random, (2, 6, 10), name), normal(random, (10, 4), name)
    for x, y in [
        (a, b),
        (a[0], np.asfortranarray(b)),
        (a[:, ::-2, ::2], b[::-2]),
        (a[0, :, :0], b[:0]),
        (a, b[:, 1]),
    ]:
        assert_rounded(libawe.matmul(x, y), x, y, name)
    if name != "quad_longdouble":  # numpy-quaddtype itself makes an array of scalars with its other back end
        assert_rounded(libawe.matmul(list(a[0, 0]), b[:, 0]), a[0, 0], b[:, 0], name)
    out = np.empty((2, 6, 8), a.dtype)[..., ::2]
    assert libawe.matmul(a, b, out=out) is out
    assert_rounded(out, a, b, name)
    a, b = normal(random, (40, 50), name), normal(random, (50, 30), name)
    assert_rounded(libawe.matmul(a, b, precision=10), a, b, name)


@pytest.mark.parametrize("of_result", [*WIDE, "float64", "float32"])
@pytest.mark.parametrize("of_a", [*WIDE, "float64"])
def test_every_mix_is_rounded_once(of_a, of_result):
    random = np.random.default_rng(2)
    for of_b, direction in zip(itertools.cycle([of_a, "longdouble", "float32"]), DIRECTIONS):
        a, b = normal(random, (3, 7), of_a), normal(random, (7, 2), of_b)
        found = libawe.matmul(a, b, dtype=dtype_of(of_result), direction=direction)
        assert_rounded(found, a, b, of_result, direction)


@pytest.mark.parametrize("name", WIDE)
def test_integers_beside_a_wide_type_keep_every_bit(name):
    b = normal(np.random.default_rng(3), (2, 2), name)
    for a in (np.array([2**63 - 1, -(2**63)]), np.array([2**64 - 1, 3], np.uint64), np.array([True, True])):
        assert_rounded(libawe.matmul(a, b), a, b, name)
        assert_rounded(libawe.matmul(a[None], a, dtype=dtype_of(name)), a[None], a, name)


@pytest.mark.parametrize("name", WIDE)
def test_a_residual_is_one_call(name):
    random = np.random.default_rng(4)
    a, x = random.standard_normal((20, 20)), random.standard_normal(20)
    b = a @ x
    assert_rounded(libawe.matmul(a, -x, add=b, dtype=dtype_of(name)), a, -x, name, add=b)
    wide = normal(random, 20, name)
    assert_rounded(libawe.matmul(a, wide, add=wide), a, wide, name, add=wide)
    if name != "ddouble":
        for direction in DIRECTIONS:
            assert_rounded(
                libawe.matmul(a, x, add=wide, direction=direction), a, x, "float64", direction, wide
            )


def test_long_double_keeps_its_whole_range():
    limits = np.finfo(np.longdouble)
    a = np.array([limits.max, limits.smallest_subnormal, limits.max])
    assert libawe.matmul(a, np.array([limits.max, 3, -limits.max])) == 3 * limits.smallest_subnormal
    assert libawe.matmul(a, [1.0, 0, 1]) == np.inf
    assert libawe.matmul(a, [1.0, 0, 1], direction="zero") == limits.max
    swapped = a.astype(a.dtype.newbyteorder())
    assert libawe.matmul(swapped, [1.0, 1, -1]) == limits.smallest_subnormal


def test_the_most_precise_type_is_the_default():
    for wider, narrower in itertools.combinations(["quad", "ddouble", "float64"], 2):
        a, b = np.ones((1, 1), dtype_of(wider)), np.ones((1, 1), dtype_of(narrower))
        assert libawe.matmul(a, b).dtype == libawe.matmul(b, a).dtype == a.dtype


def test_what_would_lose_bits_is_refused():
    wide = np.ones((2, 2), np.longdouble)
    with pytest.raises(TypeError, match="float128 cannot be mixed with complex"):
        libawe.matmul(wide, np.ones(2, complex))
    with pytest.raises(TypeError, match="dtype or out is int64"):
        libawe.matmul(wide, wide, dtype="int64")
    with pytest.raises(TypeError, match="only NumPy's arrays hold"):
        libawe.matmul(pytest.importorskip("array_api_strict").ones((2, 2)), wide)
    with pytest.raises(TypeError, match="add is ddouble, which a result of float64 cannot hold"):
        libawe.matmul(np.ones((2, 2)), np.ones(2), add=np.ones(2, dtype_of("ddouble")))
