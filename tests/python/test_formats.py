"""FP8, FP16 and BF16 arrays, and the keywords dtype= and add=."""

import itertools
import tracemalloc
from fractions import Fraction

import ml_dtypes
import numpy as np
import pandas as pd
import pytest
import reference

import libawe

NARROW = ["float8_e4m3fn", "float8_e5m2", "float16", "bfloat16"]
FORMATS = [*NARROW, "float32", "float64"]
DIRECTIONS = ["nearest", "down", "up", "zero"]


def normal(random, shape, dtype):
    return random.standard_normal(shape).astype(dtype)


def expected(a, b, dtype, direction="nearest", add=0):
    def dot(row, column):
        return sum(Fraction(x) * Fraction(y) for x, y in zip(row, column, strict=True))

    sums = reference.product(a.astype(np.float64), b.astype(np.float64), dot)
    rounded = np.frompyfunc(lambda s, c: reference.rounded(s + Fraction(c), dtype, direction), 2, 1)
    return np.asarray(rounded(sums, np.asarray(add, np.float64)), np.float64).astype(dtype)


def assert_same(found, wanted):
    assert (found.dtype, found.shape) == (wanted.dtype, wanted.shape)
    assert found.tobytes() == wanted.tobytes()


@pytest.mark.parametrize("of_result", FORMATS)
def test_every_mix_of_formats_is_rounded_once(of_result):
    random = np.random.default_rng(1)
    for i, (of_a, of_b) in enumerate(itertools.product(FORMATS, FORMATS)):
        a, b, direction = normal(random, (2, 3, 9), of_a), normal(random, (4, 9), of_b).T, DIRECTIONS[i % 4]
        wanted = expected(a, b, of_result, direction)
        assert_same(libawe.matmul(a, b, dtype=of_result, direction=direction), wanted)
        out = np.empty((2, 3, 8), of_result)[..., ::2]
        assert libawe.matmul(a, b, out=out, direction=direction) is out
        assert_same(out, wanted)


@pytest.mark.parametrize("dtype", NARROW)
def test_the_default_result_is_float32_in_any_layout(dtype):
    random = np.random.default_rng(2)
    a, b = normal(random, (6, 10), dtype), normal(random, (10, 4), dtype)
    swapped = a.view(f"u{a.itemsize}").byteswap().view(a.dtype.newbyteorder())
    for x, y in [(a, b), (a[::-2, ::2], b[::-2]), (a[0], b[:, 0]), (a[:, :0], b[:0]), (a[:0], b)]:
        assert_same(libawe.matmul(x, y), expected(x, y, "float32"))
        assert_same(libawe.matmul(x, y, dtype=dtype), expected(x, y, dtype))
    for x in (swapped, list(a)):
        assert_same(libawe.matmul(x, b), expected(a, b, "float32"))
    assert_same(libawe.matmul(a, b.astype(np.complex64)), expected(a, b, "float32").astype(np.complex64))


def test_rows_of_different_formats_keep_their_values():
    values = {"int8": 101, "uint16": 65535, "int32": 2**31 - 1, "float8_e4m3fnuz": 2**-10, "float16": 2047}
    values |= {"float8_e4m3fn": 15, "float8_e5m2": 57344, "bfloat16": 2.0**100, "float64": 0.1}
    for mix in itertools.permutations(values, 2):
        rows = [np.array([values[dtype]], dtype) for dtype in mix]
        assert libawe.matmul(rows, [1.0]).tolist() == [values[dtype] for dtype in mix]


@pytest.mark.parametrize("dtype", NARROW)
def test_an_operand_is_not_copied(dtype):
    weights, token = np.ones((1024, 1024), dtype), np.ones(1024, np.float32)
    tracemalloc.start()
    results = [libawe.matmul(token, x) for x in (weights, weights.T)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < weights.nbytes / 8
    assert all((result == 1024).all() for result in results)


@pytest.mark.parametrize("of_result", FORMATS)
@pytest.mark.parametrize("of_add", [*FORMATS, "int8", "int64"])
def test_add_is_inside_the_rounding(of_result, of_add):
    random = np.random.default_rng(3)
    a, b = normal(random, (2, 3, 5), "bfloat16"), normal(random, (5, 4), "float32")
    for shape, direction in itertools.product([(), (4,), (3, 1), (2, 3, 4)], DIRECTIONS):
        add = np.asarray(4 * random.standard_normal(shape)).astype(of_add)
        found = libawe.matmul(a, b, dtype=of_result, add=add, direction=direction)
        assert_same(found, expected(a, b, of_result, direction, add))


@pytest.mark.parametrize("of_add", ["bfloat16", "float32", "float64"])
@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_term_far_below_a_tie_decides_it(of_add, direction):
    a = np.array([[2**-8, side * 2.0**-100] for side in (-1, 0, 1)], "bfloat16")
    b, add = np.array([[1, -1], [1, -1]], "bfloat16"), np.array([1, -1], of_add)
    found = libawe.matmul(a, b, dtype="bfloat16", add=add, direction=direction)
    assert_same(found, expected(a, b, "bfloat16", direction, add))
    if direction == "nearest":
        assert found[:, 0].tolist() == [1, 1, 1 + 2**-7]


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_wider_term_may_overflow_or_underflow_the_result(direction):
    a, b = np.array([[1e308], [-1e308], [5e-324], [-5e-324]]), np.array([[1, 0.25]])
    add = np.array([[1e308], [-1e308], [0], [0]])
    found = libawe.matmul(a, b, dtype="float32", add=add, direction=direction)
    assert_same(found, expected(a, b, "float32", direction, add))


@pytest.mark.parametrize("of_result", FORMATS)
@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_zero_has_its_ieee_sign_whatever_the_type_of_add(of_result, direction):
    a, b, is_down = np.array([[1.0], [0], [0]]), np.ones(1), direction == "down"
    for of_add in FORMATS:
        found = libawe.matmul(a, b, dtype=of_result, add=np.array([-1, 0, -0.0], of_add), direction=direction)
        assert_same(found, np.array([-0.0, 0, -0.0] if is_down else [0, 0, 0], of_result))


def test_add_keeps_the_default_type_and_may_overlap_anything():
    random = np.random.default_rng(4)
    a, b, c = (normal(random, (5, 5), "float32") for _ in range(3))
    assert_same(libawe.matmul(a, b, add=0.1), expected(a, b, "float32", add=0.1))
    for out, add in [(c, c), (c, c.T), (c, c[0]), (a, a), (b, c)]:
        wanted = expected(a, b, "float32", add=add)
        assert_same(libawe.matmul(a, b, out=out, add=add), wanted)
    assert libawe.matmul(a[:, :0], b[:0], add=c).tolist() == c.tolist()
    assert libawe.matmul([1, 2], [3, 4], add=0.5) == 11.5
    assert libawe.matmul([2**70, 1], [1, 1], add=-(2.0**70)) == 1
    assert libawe.matmul([1j, 2.0**-80], [1j, 1], add=1) == 2.0**-80


def test_add_is_aligned_by_its_labels():
    a, b = pd.DataFrame([[1.0], [2.0]], ["p", "q"], ["k"]), pd.DataFrame([[1.0, 10.0]], ["k"], ["x", "y"])
    assert libawe.matmul(a, b, add=pd.Series({"y": 0.5, "x": 0})).tolist() == [[1, 10.5], [2, 20.5]]
    assert libawe.matmul(a, b["x"], add=pd.Series({"q": 0.5, "p": 0})).tolist() == [1, 2.5]
    assert libawe.matmul(a, b, add=(a @ b).iloc[::-1, ::-1]).tolist() == [[2, 20], [4, 40]]
    with pytest.raises(ValueError, match="add and the product are not aligned"):
        libawe.matmul(a, b, add=pd.Series({"x": 1, "z": 2}))


def test_dtype_serves_integers_too():
    a = np.array([[100, 100]], np.int8)
    for dtype in ("int16", np.uint64, object, "float32", ml_dtypes.bfloat16):
        found = libawe.matmul(a, libawe.prepare(a.T), dtype=dtype)
        assert (found.dtype, found.item()) == (dtype, 19968 if dtype is ml_dtypes.bfloat16 else 20000)
    with pytest.raises(OverflowError, match="int8"):
        libawe.matmul(a, a.T, dtype="int8")


@pytest.mark.parametrize(
    ("a", "keywords", "error", "words"),
    [
        (np.ones((2, 2)), {"dtype": "int32"}, TypeError, "is int32.*needs float64"),
        (np.ones((2, 2)), {"dtype": "float8_e3m4"}, TypeError, "float8_e3m4"),
        (np.ones((2, 2)), {"dtype": "half past"}, TypeError, "half past"),
        (np.ones((2, 2)), {"dtype": "float16", "out": np.ones((2, 2))}, TypeError, "dtype is float16"),
        (np.ones((2, 2), complex), {"dtype": "float64"}, TypeError, "needs complex128"),
        (np.ones((2, 2), "float8_e4m3fnuz"), {}, TypeError, "float8_e4m3fnuz cannot be multiplied"),
        (np.ones((2, 2)), {"add": np.ones(3)}, ValueError, r"add has the shape \(3,\)"),
        (np.ones((2, 2)), {"add": np.ones((1, 2, 2))}, ValueError, "does not broadcast"),
        (np.ones((2, 2)), {"add": 1j}, TypeError, "add is complex128"),
        (np.ones((2, 2)), {"add": 2**53 + 1}, ValueError, "add has an integer that float64 cannot hold"),
        (np.ones((2, 2), int), {"add": 1}, TypeError, "add needs a floating-point result"),
        (np.ones((2, 2), int), {"add": 1.0, "modulus": 7}, TypeError, "modulus needs integers"),
        (np.ones((2, 2), int), {"add": 1.0, "zero_a": 7}, TypeError, "zero points need integers"),
    ],
)
def test_a_bad_dtype_or_add_is_named(a, keywords, error, words):
    with pytest.raises(error, match=words):
        libawe.matmul(a, a, **keywords)


def test_a_plan_is_for_the_operands_own_formats():
    plans = [libawe.plan(512, 512, 512, x, unit="fp4") for x in ("float8_e4m3fn", "bfloat16", "float32")]
    assert plans[0].products < plans[2].products > plans[1].products


@pytest.mark.parametrize("dtype", NARROW)
@pytest.mark.parametrize("library", ["torch", "jax.numpy"])
def test_other_libraries_get_their_own_formats_back(library, dtype):
    xp = pytest.importorskip(library)

    def own(x):
        wide = xp.asarray(x.astype(np.float32))
        return wide.to(getattr(xp, dtype)) if library == "torch" else wide.astype(dtype)

    random = np.random.default_rng(5)
    a, b, add = normal(random, (3, 7), dtype), normal(random, (4, 7), dtype), normal(random, 4, dtype)
    for x, y, term in [(a, b, add), (a[0], b[0], add[0, ...])]:
        found = libawe.matmul(own(x), own(y).T if y.ndim > 1 else own(y), dtype=own(x).dtype, add=own(term))
        assert (type(found), found.dtype) == (type(own(x)), own(x).dtype)
        assert found.tolist() == expected(x, y.T, dtype, add=term).tolist()
    assert (
        libawe.matmul(own(a)[:, ::2], own(b).T[::2]).tolist() == expected(a[:, ::2], b.T[::2], "f4").tolist()
    )
