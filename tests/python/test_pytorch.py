"""PyTorch's tensors on the host, beside autograd and its transforms. A slow check installs it."""

import pytest

import libawe

torch = pytest.importorskip("torch")
pytestmark = pytest.mark.filterwarnings("ignore:::torch", "ignore::UserWarning")
forward_ad = torch.autograd.forward_ad

A = torch.tensor([[1.0, 2], [3, 4]])
SQUARE = [[7, 10], [15, 22]]


def every_way_in(x):
    return (
        lambda: libawe.matmul(x, A),
        lambda: libawe.matmul(A, x),
        lambda: libawe.matmul([x], A),
        lambda: libawe.matmul(A, A, out=x),
        lambda: libawe.matmul(A.int(), A.int(), zero_a=x),
        lambda: libawe.prepare(x),
    )


def assert_refused(x, words="has no storage of its own", error=TypeError):
    for call in every_way_in(x):
        with pytest.raises(error, match=words):
            call()
    return x


class Wrapper(torch.Tensor):
    """Made as those of DTensor and torchao are."""

    @classmethod
    def __torch_dispatch__(cls, function, types, args=(), kwargs=None):
        raise NotImplementedError


def with_storage_of(size, order=(0, 1)):
    x = torch.ones(4, 2)[2:].permute(order)
    x.untyped_storage().resize_(size)
    return x


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (
            lambda: torch.Tensor._make_wrapper_subclass(Wrapper, (2, 2), (2, 1), 4),
            "Wrapper on cpu has no storage",
        ),
        (lambda: torch.masked.masked_tensor(A, A > 1), "MaskedTensor on cpu has no storage"),
        (lambda: torch._subclasses.FakeTensorMode().from_tensor(A), "FakeTensor on cpu has no storage"),
        (lambda: torch._efficientzerotensor(4, 2)[2:], "no storage"),
        (lambda: A.to("meta"), "on meta has no storage"),
        (lambda: with_storage_of(0), "no storage"),
        (lambda: with_storage_of(31), "a storage of only 31 bytes"),
        (lambda: with_storage_of(31, (1, 0)), "a storage of only 31 bytes"),
        (lambda: A.to_sparse(), "sparse_coo"),
        (lambda: A.to_sparse_csr(), "sparse_csr"),
        (lambda: torch.nested.nested_tensor([A[0], A[1]]), "nested"),
    ],
)
def test_a_tensor_without_storage_is_refused(make, words):
    assert_refused(make(), words)


def test_a_shard_is_refused():
    from torch.distributed.tensor import DeviceMesh, DTensor, Replicate
    from torch.testing._internal.distributed.fake_pg import FakeStore

    torch.distributed.init_process_group("fake", rank=0, world_size=1, store=FakeStore())
    try:
        assert_refused(
            DTensor.from_local(torch.ones(4, 2), DeviceMesh("cpu", [0]), [Replicate()])[2:], "DTensor"
        )
    finally:
        torch.distributed.destroy_process_group()


def test_the_tensors_of_a_transform_are_refused():
    def refused(x):
        with pytest.raises(TypeError, match="no storage of its own"):
            libawe.matmul(x[2:], A)
        return x.sum()

    x = torch.ones(4, 2)
    torch.func.functionalize(refused)(x)
    torch.func.vmap(refused)(x[None])
    torch.func.grad(refused)(x)
    torch.func.jvp(refused, (x,), (x,))


@pytest.mark.parametrize("pre_dispatch", [False, True])
def test_a_trace_never_keeps_the_product_as_a_constant(pre_dispatch):
    from torch.fx.experimental.proxy_tensor import make_fx

    make_fx(lambda x: assert_refused(x, "cannot run in a trace") + 0, pre_dispatch=pre_dispatch)(A.clone())

    @torch.library.custom_op(f"libawe_test::product_{pre_dispatch}", mutates_args=())
    def product(x: torch.Tensor) -> torch.Tensor:
        return libawe.matmul(x, A)

    product.register_fake(torch.empty_like)
    assert make_fx(lambda x: product(x) + 0, pre_dispatch=pre_dispatch)(2 * A)(A).tolist() == SQUARE


@pytest.mark.filterwarnings("ignore:.*is deprecated", "ignore::torch.jit._trace.TracerWarning")
@pytest.mark.parametrize("mode", [torch.enable_grad, torch.no_grad, torch.inference_mode])
def test_torchscript_traces_only_a_call(mode):
    # Recent releases have dropped the name torch.jit.trace.
    trace = pytest.importorskip("torch.jit._trace").trace

    class Product(torch.autograd.Function):
        @staticmethod
        def forward(context, x):
            return libawe.matmul(x, A)

    with mode(), pytest.raises(TypeError, match="cannot run in a trace"):
        trace(lambda x: libawe.matmul(x, A) + 0, 2 * A)
    assert trace(lambda x: Product.apply(x) + 0, 2 * A)(A).tolist() == SQUARE


def test_export_is_refused():
    class Layer(torch.nn.Module):
        def forward(self, x):
            return libawe.matmul(x, A)

    with pytest.raises(TypeError, match="cannot run in a trace"):
        torch.export.export(Layer(), (2 * A,))


@pytest.mark.parametrize("mode", [torch.no_grad, torch.inference_mode])
def test_a_weight_works_where_no_gradient_is_wanted(mode):
    weight = torch.nn.Parameter(A.T.clone())
    for call in every_way_in(weight)[:4]:
        with pytest.raises(BufferError, match="requires a gradient"):
            call()
    with mode():
        result = libawe.matmul(A, weight.T)
        assert (result.tolist(), result.requires_grad) == (SQUARE, False)
        assert libawe.matmul(list(weight.T), A, out=torch.empty(2, 2)).tolist() == SQUARE
        assert libawe.matmul(A, A, out=weight) is weight
    assert weight.tolist() == SQUARE


@pytest.mark.parametrize("overlaps", [False, True])
def test_autograd_sees_that_out_has_changed(overlaps):
    x, saved = A.clone().requires_grad_(), A.clone()
    total = (x * saved).sum()
    with pytest.raises(ValueError, match="out has the shape"):
        libawe.matmul(A, A, out=saved[0])
    total.backward(retain_graph=True)
    libawe.matmul(saved if overlaps else A, A, out=saved[:])
    with pytest.raises(RuntimeError, match="modified by an inplace operation"):
        total.backward()


@pytest.mark.parametrize("mode", [torch.enable_grad, torch.no_grad])
def test_a_tangent_is_never_dropped(mode):
    with forward_ad.dual_level(), mode():
        assert_refused(forward_ad.make_dual(A.clone(), A), "has a tangent", BufferError)
        assert libawe.matmul(A, A).tolist() == SQUARE


def test_tensors_in_a_list_keep_their_values():
    rows = [torch.tensor([2**62 + 1], dtype=torch.uint64), torch.tensor([-1])]
    assert libawe.matmul(rows, [1]).tolist() == [2**62 + 1, -1]
    assert libawe.matmul(list(A.bfloat16()), A).tolist() == SQUARE
    assert libawe.matmul([2**70, 1 - 2**70], torch.tensor([1, 1])).item() == 1
