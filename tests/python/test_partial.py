"""libawe.partial, whose results add exactly."""

import itertools
import pickle

import array_api_strict
import ml_dtypes
import numpy as np
import pytest
import reference

import libawe


def spread(random, shape, dtype):
    return np.ldexp(random.standard_normal(shape), random.integers(-12, 12, shape)).astype(dtype)


def parts_of(a, b, cuts):
    return [
        libawe.partial(a[..., i:j], b[i:j] if b.ndim == 1 else b[..., i:j, :])
        for i, j in itertools.pairwise(cuts)
    ]


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.float16, ml_dtypes.bfloat16])
def test_any_split_in_any_order_rounds_to_the_whole_product(dtype):
    random = np.random.default_rng(1)
    shapes = [
        ((90,), (90,)),
        ((3, 90), (90,)),
        ((90,), (2, 90, 3)),
        ((2, 3, 90), (90, 4)),
        ((2, 1, 1, 90), (3, 90, 2)),
        ((0, 90), (90, 2)),
    ]
    for of_a, of_b in shapes:
        a, b = spread(random, of_a, dtype), spread(random, of_b, dtype)[::-1]
        parts = parts_of(a, b, [0, 0, 1, 40, 90])
        for total in (sum(parts), parts[3] + parts[1] + (parts[2] + parts[0])):
            whole = libawe.matmul(a, b)
            assert (total.shape, total.round().dtype) == (whole.shape, whole.dtype)
            assert total.round().tobytes() == whole.tobytes()
            wanted = reference.floating_product(a.astype(float), b.astype(float), "float32", "up")
            reference.assert_equal(total.round("float32", direction="up"), wanted)


def test_the_words_are_what_a_collective_adds():
    a = np.array([[1e308, 1e-300, -1e308], [np.inf, 1, 1], [np.inf, 1, -np.inf]])
    first, *others = parts_of(a, np.array([1e308, 1e-20, 1e308]), range(4))
    assert (first.words.dtype, first.words.shape) == (np.int64, (3, 101))
    for other in others:
        first.words += pickle.loads(pickle.dumps(other)).words
    np.testing.assert_array_equal(first.round(), [1e-320, np.inf, np.nan])
    assert first.round(np.longdouble)[0] == np.longdouble(1e-300) * np.longdouble(1e-20)
    first.words = np.asfortranarray(others[0].words * 2**20)
    assert first.round()[1] == 2**20 * 1e-20
    with pytest.raises(ValueError, match="counts 1048577 parts"):
        (first + others[0]).round()


def test_operands_are_converted_as_for_matmul():
    assert libawe.partial([1, 2], [0.5, 2.0**-60]).round() == libawe.matmul([1, 2], [0.5, 2.0**-60])
    total = libawe.partial(array_api_strict.ones(3), array_api_strict.ones(3))
    total.words *= 2
    assert total.round() == 6


def test_tensors_have_tensors_as_words():
    torch = pytest.importorskip("torch")
    a = torch.randn(4, 50, generator=torch.Generator().manual_seed(0)).bfloat16()
    total = libawe.partial(a[:, :20], a.T[:20]) + libawe.partial(a[:, 20:], a.T[20:])
    assert total.words.dtype == torch.int64
    assert torch.equal(total.round(torch.bfloat16), libawe.matmul(a, a.T, dtype=torch.bfloat16))


def test_mistakes_are_named():
    x = np.ones((2, 2))
    part = libawe.partial(x, x)
    for other in (x.astype(int), x.astype(complex), x.astype(np.longdouble), np.full((2, 2), 2**70)):
        with pytest.raises(TypeError, match="a partial product needs"):
            libawe.partial(other, other)
    with pytest.raises(
        TypeError, match="one part is a product of float64 and float64, and one of float32 and float64"
    ):
        part + libawe.partial(x.astype(np.float32), x)
    with pytest.raises(ValueError, match=r"one part has the shape \(2, 2\), and one \(2,\)"):
        part + libawe.partial(x, x[0])
    for other in (1, x):
        with pytest.raises(TypeError):
            other + part
    with pytest.raises(TypeError, match="dtype is int64, not a real floating-point type"):
        part.round("int64")
    part.words = part.words[..., 1:]
    with pytest.raises(TypeError, match="not int64 with a last axis of 101"):
        part.round()
