"""Arrays on the simulated device, whose memory faults if the host reads it."""

import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from operands import FLOATS, INTEGERS, laid_out, moduli, pairs, seeds
from processes import output_of
from reference import assert_equal, floating_product, integer_product

import libawe

if "AWE_SIMULATE" not in os.environ:
    pytest.skip("ctest runs these on two simulated devices", allow_module_level=True)

import simulated

few = settings(max_examples=settings().max_examples // 10)
A = np.arange(-6, 6, dtype=np.int8).reshape(3, 4)
SQUARE = integer_product(A, A.T)
LIBRARIES = {
    "cupy": simulated.cupy,
    "cupy on the legacy stream": lambda: simulated.cupy(has_streams=False),
    "torch": simulated.torch,
    "standard": simulated.standard,
}


@pytest.fixture(scope="module", params=LIBRARIES)
def xp(request):
    with simulated.imported(LIBRARIES[request.param]()) as library:
        yield library


def waits_in(call):
    before = simulated.cuda.simulatorWaits()
    call()
    return simulated.cuda.simulatorWaits() - before


@few
@given(pairs(INTEGERS, is_plain=True), st.none() | moduli)
def test_integers_stay_on_the_device(xp, pair, modulus):
    expected = integer_product(*pair, modulus)
    if modulus or all(-(2**63) <= x < 2**63 for x in expected.flat):
        result = libawe.matmul(*map(xp.put, pair), modulus=modulus)
        assert type(result) is xp.Array
        assert_equal(result.download(), expected)
    else:
        with pytest.raises(OverflowError, match="does not fit"):
            libawe.matmul(*map(xp.put, pair))


@few
@given(pairs(FLOATS, [*FLOATS, "int16"], is_plain=True), seeds)
def test_floating_point_has_the_bits_of_the_cpu(xp, pair, seed):
    expected = floating_product(*pair, np.result_type(*pair, np.float32), "up")
    out = xp.put(laid_out(np.random.default_rng(seed), np.zeros_like(expected), True, False))
    assert libawe.matmul(*map(xp.put, pair), out=out, direction="up") is out
    assert out.download().tobytes() == expected.tobytes()


def test_a_partial_product_stays_on_the_device(xp):
    a = np.array([[1e100, 1, -1e100], [3, 2.0**-60, 0]])
    x, y = xp.put(a, 1), xp.put(np.ones(3), 1)
    if xp.__name__ == "standard":
        with pytest.raises(TypeError, match="PyTorch or CuPy"):
            libawe.partial(x, y)
        return
    part = libawe.partial(x, y)
    assert (type(part.words), part.words.device.id) == (xp.Array, 1)
    assert part.round(direction="up").download().tolist() == [1, np.nextafter(3, 4)]
    with pytest.raises(TypeError, match="only NumPy's arrays hold"):
        part.round(np.longdouble)
    with pytest.raises(ValueError, match=r"the modulus exceeds 2\*\*64"):
        libawe.matmul(xp.put(A), xp.put(A.T), modulus=2**64 + 1)


def test_a_call_waits_only_if_it_must(xp):
    a, b, wide = xp.put(A), xp.put(A.T), xp.put(A.astype(np.int64))
    libawe.matmul(a, b)
    libawe.matmul(wide, b)
    assert (waits_in(lambda: libawe.matmul(a, b)) > 0) == (xp.__name__ == "standard")
    assert waits_in(lambda: libawe.matmul(wide, b)) > 0


def test_the_arrays_device_is_used_whichever_is_current(xp):
    result = libawe.matmul(xp.put(A, 1), xp.put(A.T, 1), unit="int8")
    assert (result.device.id, simulated.current_device()) == (1, 0)
    assert_equal(result.download(), SQUARE)
    with pytest.raises(ValueError, match="a is on GPU 1, and b on GPU 0"):
        libawe.matmul(xp.put(A, 1), xp.put(A.T))


def test_zero_points_may_be_on_either_side(xp):
    rows, columns = np.array([1, -2, 3], np.int8), np.array([7, 0, 2**31 - 1], np.int32)
    a, b = xp.put(A), xp.put(A.T)
    for zero_a in (rows, xp.put(rows)):
        assert_equal(
            libawe.matmul(a, b, zero_a=zero_a, zero_b=5).download(),
            integer_product(A - rows[:, None], A.T - 5),
        )
        assert_equal(
            libawe.matmul(a, b, zero_a=zero_a, zero_b=xp.put(columns)).download(),
            integer_product(A - rows[:, None], A.T - columns.astype(int)),
        )


@pytest.mark.parametrize("dtype", ["int8", "int16"])
def test_prepared_weights(xp, dtype):
    weights = libawe.prepare(xp.put(A.astype(dtype)))
    assert_equal((weights @ xp.put(A.T)).download(), SQUARE)
    assert_equal((xp.put(A.T) @ weights).download(), integer_product(A.T, A))


def test_what_a_device_cannot_do_is_named(xp):
    with pytest.raises(ValueError, match="backend is 'cpu'"):
        libawe.matmul(xp.put(A), xp.put(A.T), backend="cpu")
    with pytest.raises(ValueError, match="float64 cannot hold"):
        libawe.matmul(xp.put(np.array([2**53 + 1, 2**60])), xp.put(np.ones(2)))
    with pytest.raises(OverflowError, match="out is int8"):
        libawe.matmul(xp.put(A * 9), xp.put(A.T), out=xp.put(np.zeros((3, 3), np.int8)))


def test_an_array_with_dlpack_alone_meets_any_library(xp):
    bare = simulated.bare()
    result = libawe.matmul(bare.put(A), bare.put(A.T))
    assert result.__dlpack_device__() == (2, 0)
    assert_equal(xp.from_dlpack(result).download(), SQUARE)

    out = bare.put(np.zeros((3, 3), np.int32))
    assert_equal(libawe.matmul(xp.put(A), xp.put(A.T), out=out).download(), SQUARE)
    assert_equal(libawe.matmul(bare.put(A[:, ::-1]), xp.put(A.T[::-1])).download(), SQUARE)
    with pytest.raises(TypeError, match="out is of another library"):
        libawe.matmul(xp.put(A), xp.put(A.T), out=bare.put(np.zeros((3, 3), np.int32)[::-1]))
    with pytest.raises(TypeError, match="needs a copy on the GPU"):
        libawe.matmul(bare.put(A[:, ::-1]), bare.put(A.T))


def test_dtype_and_add_work_on_the_device(xp):
    # The sum 1 + 2^-11 + 2^-24 is just above a tie in float16.
    a, b = xp.put(np.array([[2**-11, 2**-24]] * 2, np.float16)), xp.put(np.ones((2, 2), np.float16))
    assert libawe.matmul(a, b, dtype="float16").download().tolist() == [[2**-11] * 2] * 2
    for of_add in (np.float16, np.float32):
        add = xp.put(np.array([1, 2], of_add))
        if xp.__name__ == "standard":
            with pytest.raises(TypeError, match="add needs the arrays of PyTorch or CuPy"):
                libawe.matmul(a, b, add=add)
        else:
            result = libawe.matmul(a, b, dtype="float16", add=add).download()
            assert (result.dtype, result.tolist()) == (np.float16, [[1 + 2**-10, 2]] * 2)
            result = libawe.matmul(a, b, dtype="float16", add=add, direction="down").download()
            assert result.tolist() == [[1, 2]] * 2


def test_pytorch_is_told_that_out_changes():
    with simulated.imported(simulated.torch()) as torch:
        for dtype in (np.int32, np.int16):
            out = torch.put(np.zeros((3, 3), dtype))
            assert libawe.matmul(torch.put(A), torch.put(A.T), out=out).versions == 1


def test_a_list_of_a_gpus_arrays_is_refused(xp):
    with pytest.raises(ValueError, match="b holds an array on GPU 0"):
        libawe.matmul([1], [xp.put(A[0])])


def test_jax_is_never_asked_for_64_bits():
    with simulated.imported(simulated.jax()) as jnp:
        a, b = jnp.put(A.astype(np.int32)), jnp.put(A.T.astype(np.int32))
        for result in (
            libawe.matmul(a, b),
            libawe.prepare(a) @ b,
            libawe.matmul(a, jnp.put(A.T.astype("f"))),
        ):
            assert result.dtype.itemsize == 4
            assert_equal(result.download(), SQUARE)
        assert_equal(libawe.matmul(a, b, zero_a=3).download(), integer_product(A - 3, A.T))
        large, ones = jnp.put(np.array([2**31 - 1, 1], np.int32)), jnp.put(np.ones(2, np.int32))
        with pytest.raises(OverflowError, match="does not fit int32"):
            libawe.matmul(large, ones)
        with pytest.raises(TypeError, match="needs a copy in int64"):
            libawe.matmul(large, ones, zero_a=-1)
        with pytest.raises(TypeError, match="needs a copy in float64"):
            libawe.matmul(large, jnp.put(np.ones(2, np.float32)))


def test_host_arrays_go_to_the_gpu_only_if_asked():
    code = """
        def has_cuda():
            return "libawe_simulator" in open("/proc/self/maps").read()

        print(libawe.matmul([2], [3]), libawe.plan(9, 9, 9).backend, has_cuda())
        print(libawe.matmul([2**62], [4], backend="cuda"), libawe.plan(9, 9, 9, backend="auto").backend, has_cuda())
        print("GPU 0" in libawe.info().gpu)
    """
    assert output_of(code) == f"6 cpu False\n{2**64} cuda True\nTrue"


def test_a_child_leaves_its_parents_gpu_alone():
    code = """
        weights = libawe.prepare([[2]])
        print(libawe.matmul(weights, [3], backend="cuda"), flush=True)
        if os.fork() == 0:
            # This shows whether the child makes a handle of its own.
            os.environ["AWE_UNIT"] = "abacus"
            try:
                libawe.matmul(weights, [3], backend="cuda")
            except ValueError:
                print("anew", flush=True)
            os._exit(0)
        os.wait()
    """
    assert output_of(code) == "[6]\nanew"
