import re

import numpy as np
import pytest
from processes import output_of

import libawe

X = np.ones((2, 2), np.int8)
REAL = np.ones((2, 2))


@pytest.mark.parametrize(
    ("a", "b", "keywords", "error", "words"),
    [
        (3, X, {}, ValueError, "a is a scalar"),
        (None, X, {}, ValueError, "a is a scalar"),
        (X, np.int8(3), {}, ValueError, "b is a scalar"),
        (X, np.ones((3, 2)), {}, ValueError, "rows of 2 do not match columns of 3"),
        (np.ones((2, 2, 2)), np.ones((3, 2, 2)), {}, ValueError, "do not broadcast"),
        (X, X, {"out": np.ones((2, 3), int)}, ValueError, "out has the shape (2, 3), and the product (2, 2)"),
        (X, X, {"out": np.ones(2, int)}, ValueError, "out has the shape (2,)"),
        ([X, X], X, {"out": np.ones((1, 2, 2), int)}, ValueError, "the product (2, 2, 2)"),
        (X, X, {"out": np.broadcast_to(0, (2, 2))}, ValueError, "read-only"),
        (
            X,
            X,
            {"out": np.ndarray((2, 2), int, bytearray(16), strides=(0, 8))},
            ValueError,
            "share their memory",
        ),
        (X, X, {"out": [[0, 0], [0, 0]]}, TypeError, "out is a list"),
        (X, X, {"out": np.ones((2, 2), bool)}, TypeError, "out is bool"),
        (REAL, X, {"out": np.ones((2, 2), int)}, TypeError, "out is int64"),
        (REAL, X, {"out": np.ones((2, 2), np.complex64)}, TypeError, "needs complex128"),
        (X.astype(np.clongdouble), X, {}, TypeError, "complex256"),
        (X.astype("M8[s]"), X, {}, TypeError, "datetime64"),
        (X.astype("S1"), X, {}, TypeError, "S1"),
        (REAL.astype(object), X, {}, TypeError, "must hold integers"),
        ([2**64 + 1, 1], REAL, {}, ValueError, "more than 64 bits"),
        (np.ma.masked_array(X, np.eye(2)), X, {}, TypeError, "masked"),
        (X, X, {"modulus": 0}, ValueError, "modulus is 0"),
        (X, X, {"modulus": -5}, ValueError, "modulus is -5"),
        (X, X, {"modulus": -(2**64)}, ValueError, "modulus is negative, not at least 1"),
        (X, X, {"modulus": 7.0}, TypeError, "modulus is 7.0"),
        (REAL, X, {"modulus": 7}, TypeError, "needs integers"),
        (X, X, {"modulus": 129, "out": X.copy()}, ValueError, "cannot hold the greatest residue, 128"),
        (REAL, X, {"zero_a": 1}, TypeError, "need integers"),
        (X, X, {"zero_a": 0.5}, TypeError, "zero_a is float64"),
        (X, X, {"zero_b": [1, 2, 3]}, ValueError, "one for each column of b"),
        (X, X, {"zero_a": 2**31}, ValueError, "2147483648, which is no int32"),
        (X, X, {"zero_a": np.array([0, 2**64 - 1], np.uint64)}, ValueError, "615, which is no int32"),
        (X, X, {"zero_a": np.ones(3, int)}, ValueError, "one for each row of a"),
        (X, X, {"zero_b": [0, -(2**31) - 1]}, ValueError, "-2147483649, which is no int32"),
        (REAL, X, {"precision": 97}, ValueError, "aweSetPrecision: the precision is 97"),
        (REAL, X, {"precision": 2**32}, ValueError, "out of range"),
        (REAL, X, {"precision": "high"}, ValueError, "not 'exact' or an integer"),
        (X, X, {"direction": "left"}, ValueError, "nearest, down, up, zero"),
        (X, X, {"unit": 4}, ValueError, "unit is 4"),
        (X, X, {"backend": "tpu"}, ValueError, "auto, cpu, cuda"),
        (X, X, {"threads": -1}, ValueError, "threads is -1"),
    ],
)
def test_bad_arguments_are_named(a, b, keywords, error, words):
    before = np.array(keywords.get("out", 0))
    with pytest.raises(error, match=re.escape(words)):
        libawe.matmul(a, b, **keywords)
    assert np.array_equal(keywords.get("out", 0), before)
    assert libawe.matmul(X, X).tolist() == [[2, 2], [2, 2]]


@pytest.mark.parametrize(
    ("keywords", "variables", "start"),
    [
        ("", {"AWE_UNIT": "abacus"}, "ValueError aweCreateOn: AWE_UNIT=abacus"),
        ("", {"AWE_CATALOG": "/none\udcff"}, "ValueError aweCreateOn: AWE_CATALOG=/none"),
        (
            "backend='cuda'",
            {"AWE_CUDA_PLUGIN": "/nonesuch"},
            "RuntimeError aweCreateOn: the CUDA back end is not",
        ),
        (
            "",
            {"AWE_BACKEND": "cuda", "AWE_CUDA_PLUGIN": "/nonesuch"},
            "RuntimeError aweCreate: AWE_BACKEND=cuda",
        ),
        ("unit='int16'", {"AWE_CPU_KERNEL": "portable"}, "NotImplementedError aweGemmEx"),
    ],
)
def test_the_librarys_failures_keep_their_words(keywords, variables, start):
    code = f"""
        try:
            libawe.matmul([1], [1], {keywords})
        except Exception as error:
            print(type(error).__name__, error)
    """
    assert output_of(code, **variables).startswith(start)


def test_a_result_beyond_memory_is_refused():
    x = np.broadcast_to(np.int8(1), (2**29, 1, 1, 1))
    with pytest.raises(MemoryError):
        libawe.matmul(x, x[:, 0])
