"""Other libraries' arrays on the host. PyTorch and JAX are too large for CI, and a slow check installs them."""

import array_api_strict as strict
import numpy as np
import pytest
from hypothesis import given
from operands import INTEGERS, pairs
from reference import assert_equal, integer_product

import libawe
from libawe._libraries import library_of

A = np.arange(-3, 3, dtype=np.int8).reshape(2, 3)
SQUARE = [[14, -4], [-4, 5]]


class Exporter:
    """It has DLPack as that was before 1.0, and nothing else."""

    def __init__(self, array, device=1):
        self.array, self.device = array, device

    def __dlpack__(self, stream=None):
        assert stream is None
        return self.array.__dlpack__()

    def __dlpack_device__(self):
        return self.device, 0


@given(pairs(INTEGERS[:-1], is_plain=True))
def test_any_strides_come_through_dlpack(pair):
    # That DLPack cannot export an array that is read-only.
    a, b = (Exporter(x if x.flags.writeable else x.copy()) for x in pair)
    assert_equal(libawe.matmul(a, b), integer_product(*pair))


def test_an_exporter_may_know_the_new_keywords_and_refuse_them():
    class Refuser(Exporter):
        def __dlpack__(self, **keywords):
            if keywords:
                raise NotImplementedError
            return super().__dlpack__()

    assert libawe.matmul(Refuser(A), A.T).tolist() == SQUARE


def test_the_result_is_of_the_operands_kind():
    x = strict.asarray(A)
    for result in (libawe.matmul(x, x.T), libawe.matmul(A, x.T), libawe.prepare(x) @ A.T):
        assert (type(result), result.dtype) == (type(x), strict.int32)
        assert np.from_dlpack(result).tolist() == SQUARE
    assert libawe.matmul(x[0, :], x[0, :]).shape == ()
    with pytest.raises(OverflowError, match="more than 64 bits"):
        libawe.matmul(strict.asarray([2**62]), [2])


@pytest.mark.parametrize("part", [np.s_[:2, :2], np.s_[::2, ::-2]])
def test_out_may_be_another_librarys(part):
    room = np.zeros((4, 4), np.int32)
    out = Exporter(room[part])
    assert libawe.matmul(A, A.T, out=out) is out
    assert room[part].tolist() == SQUARE


def test_what_cannot_be_used_is_named():
    with pytest.raises(ValueError, match="device type 10"):
        libawe.matmul(Exporter(A, device=10), A.T)
    with pytest.raises(ValueError, match="a is on the host, and b on GPU 0"):
        libawe.matmul(A, Exporter(A.T, device=2))
    with pytest.raises(ValueError, match="read-only"):
        libawe.matmul(A, A.T, out=strict.asarray(np.broadcast_to(0, (2, 2))))


@pytest.mark.parametrize("name", ["array_api_strict", "torch", "jax.numpy"])
def test_the_copies_that_a_gpu_would_need_are_by_rows(name):
    xp = pytest.importorskip(name)
    x = xp.asarray(A).T
    library = library_of(x)
    copy = np.from_dlpack(library.copy(x, "float32"))
    assert (copy.tolist(), copy.strides) == (A.T.tolist(), (8, 4))
    assert np.from_dlpack(library.from_list([1, 2], "int16", x)).dtype == np.int16


def test_pytorch():
    torch = pytest.importorskip("torch")
    x = torch.from_numpy(A)
    for dtype, of_result in [
        ("int8", "int32"),
        ("int64", "int64"),
        ("bfloat16", "float32"),
        ("complex64",) * 2,
    ]:
        y = x.to(getattr(torch, dtype))
        result = libawe.matmul(y, y.T)
        assert (result.dtype, result.tolist()) == (getattr(torch, of_result), SQUARE)
    assert (x @ libawe.prepare(x.T)).tolist() == SQUARE
    assert libawe.matmul(x[:0], x.T).shape == (0, 2)
    assert libawe.matmul(x[:, :0].bool(), x.T[:0]).tolist() == [[0, 0], [0, 0]]
    assert libawe.matmul(x, x.T, zero_a=torch.tensor([1, 0])).tolist() == [[20, -7], [-4, 5]]
    assert libawe.plan(9, 9, 9, torch.int16).bits == (16, 16)

    z = torch.tensor([1 + 2j])
    assert libawe.matmul(z.conj(), z).item() == 5
    assert libawe.matmul(z.conj().imag, z.imag).item() == -4
    with pytest.raises(ValueError, match="conjugated"):
        libawe.matmul(z[None], z, out=z.clone().conj())
    with pytest.raises(BufferError, match="detach"):
        libawe.matmul(torch.ones(2, requires_grad=True), torch.ones(2))
    with pytest.raises(TypeError, match="float8_e4m3fnuz cannot"):
        libawe.matmul(x.to(torch.float8_e4m3fnuz), x.T)


def test_jax():
    jnp = pytest.importorskip("jax.numpy")
    x = jnp.asarray(A)
    result = libawe.matmul(x, x.T)
    assert (type(result), result.tolist()) == (type(x), SQUARE)
    with pytest.raises(ValueError, match="read-only"):
        libawe.matmul(x, x.T, out=result)
    with pytest.raises(TypeError, match="Tracer has no values"):
        pytest.importorskip("jax").jit(libawe.matmul)(x, x.T)


def test_jax_works_in_the_32_bits_that_it_has_by_default():
    jax = pytest.importorskip("jax")
    x, ones = jax.numpy.array([[1, 2], [3, 4]]), jax.numpy.array([1, 1])
    for result in (libawe.matmul(x, x), libawe.matmul([[1, 2], [3, 4]], x), libawe.prepare(x) @ x):
        assert (type(result), result.dtype, result.tolist()) == (type(x), "int32", [[7, 10], [15, 22]])
    assert libawe.matmul(x, ones, zero_a=1).tolist() == [1, 5]
    assert libawe.matmul([-1, 0], ones, modulus=2**32).tolist() == 2**32 - 1
    assert libawe.matmul([2**70, 1 - 2**70], ones).tolist() == 1
    for end, step in ((2**31 - 1, 1), (-(2**31), -1)):
        assert libawe.matmul(jax.numpy.array([end, 0]), ones).tolist() == end
        with pytest.raises(OverflowError, match=r"does not fit int32.*jax_enable_x64"):
            libawe.matmul(jax.numpy.array([end, step]), ones)
        with jax.enable_x64():
            assert libawe.matmul(jax.numpy.array([end, step], "int32"), ones).tolist() == end + step

    halves = jax.numpy.array([0.5, 0.5])
    assert libawe.matmul(jax.numpy.array([2**24, -1]), halves).tolist() == 2**23 - 0.5
    with pytest.raises(TypeError, match="float64, which its library would turn into float32"):
        libawe.matmul(jax.numpy.array([2**24 + 1, -1]), halves)
