import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from operands import INTEGERS, laid_out, pairs, random_values, seeds
from processes import calls_of
from reference import assert_equal, integer_product

import libawe


def matrix_like(x, seed, axis):
    """Weights that can stand in x's place."""
    shape = x.shape[-2:] if x.ndim > 1 else (2, *x.shape)[::axis]
    random = np.random.default_rng(seed)
    return laid_out(random, random_values(random, shape, x.dtype.name))


@given(pairs(INTEGERS), st.booleans(), st.sampled_from([None, "fp4"]), st.booleans(), seeds)
def test_weights_serve_on_either_side(pair, is_on_left, unit, has_out, seed):
    a, b = (
        (matrix_like(pair[0], seed, 1), pair[1]) if is_on_left else (pair[0], matrix_like(pair[1], seed, -1))
    )
    expected = integer_product(a, b)
    operands = (libawe.prepare(a), b) if is_on_left else (a, libawe.prepare(b))
    fits = all(abs(x) < 2**63 for x in expected.flat)
    out = laid_out(np.random.default_rng(seed), np.ones(expected.shape, int), may_repeat=False)
    for _ in range(2):
        assert_equal(libawe.matmul(*operands, unit=unit, out=out if has_out and fits else None), expected)


def test_one_copy_meets_every_partner():
    random = np.random.default_rng(2)
    weights = random.integers(-(2**20), 2**20, (9, 9))
    prepared, kept = libawe.prepare(weights), weights.copy()
    weights[...] = 0
    widths = [np.full((9, 9), x) for bits in (7, 8, 15, 62, 7) for x in (2**bits - 1, -(2**bits), 2**bits)]
    for x in [*widths, *(random_values(random, (9, 9), dtype) for dtype in INTEGERS)]:
        assert_equal(prepared @ x, integer_product(kept, x))
        assert_equal(x @ prepared, integer_product(x, kept))
    assert_equal(prepared @ prepared, integer_product(kept, kept))
    assert_equal(libawe.matmul(prepared, kept, modulus=97), integer_product(kept, kept, 97))
    assert_equal(libawe.matmul(kept, prepared, zero_b=3), integer_product(kept, kept - 3))
    assert_equal(prepared @ np.eye(9), kept)
    assert_equal(pickle.loads(pickle.dumps(prepared)) @ kept, integer_product(kept, kept))
    assert (prepared.shape, prepared.dtype) == ((9, 9), np.int64)


def test_the_planes_suit_the_partners_values_and_not_its_type():
    calls = calls_of("""
        weights = libawe.prepare(np.full((4, 4), -128))
        for value in (-128, 128):
            libawe.matmul(weights, np.full(4, value), unit="int8")
    """)
    assert [(call.split()[0], call.split()[8]) for call in calls] == [
        ("aweGemmPrepared", "products=1"),
        ("aweGemmPrepared", "products=2"),
    ]


def test_only_a_matrix_of_integers_can_be_prepared():
    with pytest.raises(TypeError, match="float64"):
        libawe.prepare(np.ones((2, 2)))
    with pytest.raises(ValueError, match=r"\(2, 2, 2\)"):
        libawe.prepare(np.ones((2, 2, 2), int))
