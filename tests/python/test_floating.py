import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from operands import FLOATS, INTEGERS, laid_out, pairs, seeds
from reference import floating_product

import libawe

directions = st.sampled_from(["nearest", "down", "up", "zero"])
HELD_BY_FLOAT64 = [x for x in INTEGERS if "64" not in x]


def assert_same_bits(result, expected):
    assert (result.dtype, result.shape) == (expected.dtype, expected.shape)
    assert result.tobytes() == expected.tobytes()


@given(pairs(FLOATS) | pairs(FLOATS, HELD_BY_FLOAT64) | pairs(HELD_BY_FLOAT64, FLOATS), directions)
def test_products_are_correctly_rounded(pair, direction):
    dtype = np.result_type(*pair, np.float32)
    assert_same_bits(libawe.matmul(*pair, direction=direction), floating_product(*pair, dtype, direction))


@given(pairs(FLOATS[:4]), st.sampled_from([1, 8, 24, 53, 96]), directions)
def test_a_precision_rounds_the_lines_first(pair, precision, direction):
    expected = floating_product(*pair, np.result_type(*pair), direction, precision)
    assert_same_bits(libawe.matmul(*pair, precision=precision, direction=direction), expected)


@given(pairs(["float32", "float64", "int32"]), st.sampled_from(["float64", "complex128"]), seeds)
def test_a_wider_out_is_rounded_to_only_once(pair, dtype, seed):
    expected = floating_product(*pair, dtype)
    out = laid_out(np.random.default_rng(seed), np.full(expected.shape, np.nan, dtype), may_repeat=False)
    assert libawe.matmul(*pair, out=out) is out
    assert_same_bits(out.astype(dtype), expected)


def test_keywords_hold_for_one_call():
    x, y = np.array([1, 2.0**-80]), np.ones(2)
    assert libawe.matmul(x, y, direction="up") == 1 + 2.0**-52
    assert libawe.matmul(x, y) == 1
    assert libawe.matmul([1.25], [1.0], precision=2) == 1
    assert libawe.matmul([1.25], [1.0]) == 1.25


def test_infinities_and_nans_reach_only_their_lines():
    result = libawe.matmul([[np.inf, 1], [np.nan, 1], [1e308, 1e308]], [[1, 0], [1, 1.0]])
    np.testing.assert_array_equal(result, [[np.inf, np.nan], [np.nan, np.nan], [np.inf, 1e308]])


@pytest.mark.parametrize("dtype", ["int64", "object"])
@pytest.mark.parametrize("value", [2**53, -(2**53), 2**53 + 2, -(2**63), 2**63 - 1024])
def test_an_integer_that_float64_holds_may_meet_floats(value, dtype):
    assert int(libawe.matmul(np.array([value, 0], dtype), [1.0, 1.0])) == value


@pytest.mark.parametrize("value", [2**53 + 1, -(2**53) - 1, 2**63 - 1, 2**64 - 1])
def test_any_other_is_refused(value):
    for x in (np.array([value]), np.array([value], object), [value, 0.5]):
        with pytest.raises(ValueError, match="float64 cannot hold"):
            libawe.matmul(np.ones(len(x)), x)
    with pytest.raises(ValueError, match="float64 cannot hold"):
        libawe.matmul(np.ones(3), np.array([2**53 + 1, 2**60, -(2**60)]))
