import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from operands import INTEGERS, laid_out, moduli, pairs, random_values, seeds, shapes
from reference import assert_equal, integer_product

import libawe


def type_of(result):
    return "object" if type(result) is int else result.dtype.name


@given(pairs(INTEGERS), st.sampled_from([None, None, "fp4", "int8"]))
def test_products_are_exact(pair, unit):
    expected = integer_product(*pair)
    result = libawe.matmul(*pair, unit=unit)
    assert_equal(result, expected)
    assert (type_of(result) == "object") == any(not -(2**63) <= x < 2**63 for x in expected.flat)
    assert isinstance(result, np.ndarray) == (expected.ndim > 0)


@given(pairs(INTEGERS), moduli)
def test_modular_products_are_exact(pair, modulus):
    result = libawe.matmul(*pair, modulus=modulus)
    assert_equal(result, integer_product(*pair, modulus))
    assert type_of(result) == ("int32" if modulus <= 2**31 else "int64" if modulus <= 2**63 else "uint64")


@given(pairs(INTEGERS), st.sampled_from([*INTEGERS[:-1], "object"]), st.none() | st.integers(1, 128), seeds)
def test_out_gets_the_entries_or_overflows(pair, dtype, modulus, seed):
    expected = integer_product(*pair, modulus)
    out = laid_out(np.random.default_rng(seed), np.ones(expected.shape, dtype), may_repeat=False)
    if dtype == "object" or all(np.iinfo(dtype).min <= x <= np.iinfo(dtype).max for x in expected.flat):
        assert libawe.matmul(*pair, out=out, modulus=modulus) is out
        assert_equal(out, expected)
    else:
        with pytest.raises(OverflowError):
            libawe.matmul(*pair, out=out)


@given(pairs(INTEGERS[:2]) | pairs(INTEGERS), st.sampled_from([None, None, None, 251]), seeds)
def test_zero_points_are_taken_from_the_lines(pair, modulus, seed):
    random = np.random.default_rng(seed)
    a, b = pair

    def zero_points(lines):
        values = random_values(random, (lines + 1,), random.choice(["int8", "uint8", "int16", "int32"]))
        return [None, int(values[0]), values[0], values[1:], values[:0:-1], values[1:].tolist()][
            random.integers(6)
        ]

    def column(points):
        return np.asarray(0 if points is None else points).astype(object).reshape(-1, 1)

    zero_a = zero_points(a.shape[-2] if a.ndim > 1 else 1)
    zero_b = zero_points(b.shape[-1] if b.ndim > 1 else 1)
    x = a.astype(object) - (column(zero_a) if a.ndim > 1 else column(zero_a)[0])
    y = b.astype(object) - column(zero_b)[:, 0]
    assert_equal(
        libawe.matmul(a, b, zero_a=zero_a, zero_b=zero_b, modulus=modulus), integer_product(x, y, modulus)
    )


@given(shapes(), st.sampled_from([1, 62, 63, 64, 65, 126, 127, 200]), st.none() | moduli, st.randoms())
def test_python_integers_can_be_multiplied_again(pair_of_shapes, bits, modulus, random):
    def integers(shape):
        least = random.choice([0, -(2**bits)])
        values = [random.choice([least, 2**bits - 1, random.getrandbits(bits)]) for _ in range(7)]
        return np.resize(np.array(values, object), shape)

    a, b = map(integers, pair_of_shapes)
    assert_equal(libawe.matmul(a, b, modulus=modulus), integer_product(a, b, modulus))


@pytest.mark.parametrize(
    ("x", "y", "longest"),
    [
        (np.int8(-128), np.int8(-128), 131071),
        (np.uint8(255), np.uint8(255), 33025),
        (np.int8(-128), np.uint8(255), 65793),
        (np.int16(-32768), np.int16(-32768), 1),
    ],
)
def test_int32_lasts_as_long_as_the_types_allow(x, y, longest):
    for k, dtype in ((longest, np.int32), (longest + 1, np.int64)):
        result = libawe.matmul(np.full(k, x), np.full(k, y))
        assert (type(result), int(result)) == (dtype, k * int(x) * int(y))


@pytest.mark.parametrize(("k", "dtype"), [(131071, np.int32), (131072, np.int64)])
def test_int32_lasts_as_long_as_the_zero_points_allow(k, dtype):
    zeros = np.zeros(k, np.uint8)
    result = libawe.matmul(zeros, zeros, zero_a=128, zero_b=128)
    assert (type(result), int(result)) == (dtype, k * 128 * 128)


@pytest.mark.parametrize(
    ("row", "dtype"),
    [([2**63 - 1, 0], np.int64), ([2**63 - 1, 1], int), ([-(2**63), 0], np.int64), ([-(2**63), -1], int)],
)
def test_python_integers_begin_one_past_int64(row, dtype):
    result = libawe.matmul(np.array(row), np.array([1, 1]))
    assert (type(result), int(result)) == (dtype, sum(row))


@pytest.mark.parametrize("place", [(0, 0, 0), (0, 20, 15), (1, 39, 29)])
def test_one_wide_entry_is_found_anywhere(place):
    a, b = np.ones((2, 40, 9), np.int64), np.ones((2, 9, 30), np.int64)
    a[place[0], place[1], 0] = b[place[0], 0, place[2]] = 2**40
    assert_equal(libawe.matmul(a, b), integer_product(a, b))


@pytest.mark.parametrize("dtype", ["int8", "uint32", "int64"])
def test_a_product_with_planes_and_threads(dtype):
    random = np.random.default_rng(1)
    limits = np.iinfo(dtype)
    a, b = (random.integers(limits.min, limits.max, shape, dtype) for shape in ((131, 257), (257, 67)))
    assert_equal(libawe.matmul(a, b, threads=2), a.astype(object) @ b.astype(object))


def test_lists_keep_integers_that_numpy_would_round():
    assert libawe.matmul([2**63 + 1, -1], [1, 1]) == 2**63
    assert libawe.matmul([[np.uint64(2**64 - 1), np.int8(-1)]], (1, 3)).tolist() == [2**64 - 4]
    assert libawe.matmul([2**200, 1], [3, 1], zero_b=1) == 2**201


def test_a_bool_is_one_whatever_its_byte():
    assert libawe.matmul(np.array([0, 2, 255], np.uint8).view(bool), np.ones(3, bool)) == 2
