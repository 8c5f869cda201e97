"""What is copied, and which calls a stack becomes."""

import tracemalloc

import numpy as np
import pytest
from processes import calls_of
from reference import assert_equal, integer_product

import libawe


def peak_bytes(call):
    """NumPy reports its arrays to tracemalloc."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


BLAS_LAYOUTS = {
    "rows": lambda x: x[0, :200, :200],
    "columns": lambda x: x[0, 3:203, 5:205].T,
    "every other row": lambda x: x[0, ::2, :200],
    "stack": lambda x: x[:, :200, :200],
    "reversed stack": lambda x: x[::-1, :200, :200],
    "interleaved stack": lambda x: x.reshape(400, 3, 400).swapaxes(0, 1)[:, :200, :200],
}


@pytest.mark.parametrize("layout", BLAS_LAYOUTS.values(), ids=BLAS_LAYOUTS)
@pytest.mark.parametrize(
    ("dtype", "of_out"), [("int8", "int32"), ("int64", "int64"), ("complex64", "complex64")]
)
def test_nothing_is_copied_that_blas_can_express(layout, dtype, of_out):
    a, out = layout(np.ones((3, 400, 400), dtype)), layout(np.zeros((3, 400, 400), of_out))
    repeated = np.broadcast_to(a[(0,) * (a.ndim - 2)], a.shape)
    assert peak_bytes(lambda: libawe.matmul(a, repeated, out=out)) < 10_000
    assert (out == 200).all()


def test_a_vector_may_have_any_step_but_a_matrix_needs_a_step_of_one():
    x = np.ones(90_000, np.int8)
    assert peak_bytes(lambda: libawe.matmul(x[::3], x[1::3])) < 10_000
    assert peak_bytes(lambda: libawe.matmul(x[::2].reshape(-1, 150), x[:150])) > 45_000


def test_stacks_become_few_calls():
    calls = calls_of("""
        x = np.ones((7, 2, 3, 4), np.int8)
        y = np.ones((7, 2, 4, 5), np.int8)
        libawe.matmul(x, y)
        libawe.matmul(x, y[0, 0])
        libawe.matmul(x, y[0, 0], modulus=5)
        libawe.matmul(x, y[0, 0], zero_a=1)
        libawe.matmul(x, y[:, :1])
        libawe.matmul(x[0, 0], np.ones((9, 4, 1), np.int8))
        libawe.matmul(x[:, :1], y[:1])
        libawe.matmul(x, libawe.prepare(y[0, 0]))
    """)
    assert [call.partition(" backend")[0] for call in calls] == [
        "aweGemmExStridedBatched NN m=5 n=3 k=4 batch=14",
        "aweGemmExStridedBatched NN m=5 n=42 k=4 batch=1",
        "aweGemmMod NN m=5 n=42 k=4 batch=1",
        "aweGemmZeroPoint NN m=5 n=42 k=4 batch=1",
        "aweGemmExStridedBatched NN m=5 n=6 k=4 batch=7",
        "aweGemmExStridedBatched TN m=3 n=9 k=4 batch=1",
        *["aweGemmExStridedBatched NN m=5 n=3 k=4 batch=7"] * 2,
        "aweGemmPrepared TN m=5 n=42 k=4 batch=1",
    ]


def test_each_member_of_a_stack_starts_its_zero_points_anew():
    stack, matrix = np.arange(24, dtype=np.int8).reshape(2, 3, 4), np.arange(8, dtype=np.int8).reshape(4, 2)
    zeros = np.array([1, 20, 300])
    expected = integer_product(stack - zeros[:, None], matrix)
    assert_equal(libawe.matmul(stack, matrix, zero_a=zeros), expected)
    out = np.zeros((2, 3, 2), np.int32).swapaxes(1, 2)
    libawe.matmul(matrix.T, stack.swapaxes(1, 2), zero_b=zeros, out=out)
    assert_equal(out, expected.swapaxes(1, 2))


@pytest.mark.parametrize("part", [np.s_[:4], np.s_[3:7], np.s_[6:2:-1]])
def test_out_may_overlap_an_operand(part):
    room = np.arange(28).reshape(7, 4)
    expected = integer_product(room[:4], room[:4].T)
    libawe.matmul(room[:4], room[:4].T, out=room[part])
    assert_equal(room[part], expected)


def test_the_operands_broadcast_to_the_stack_of_out():
    a, b = np.arange(6).reshape(2, 3), np.arange(3)
    assert libawe.matmul(a, b, out=np.zeros((3, 2), int)).tolist() == [[5, 14]] * 3
    assert libawe.matmul(a.astype(object), b, out=np.zeros((3, 2), int)).tolist() == [[5, 14]] * 3


def test_an_empty_result_takes_no_time_however_long_its_stack():
    assert libawe.matmul(np.empty((2**40, 0, 3)), np.ones((3, 2))).shape == (2**40, 0, 2)
