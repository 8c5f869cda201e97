"""Adapters for array libraries: how each exports an array, creates one, and names its CUDA stream."""

import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from libawe._formats import numpy_dtype
from libawe._native import HOST, Array

# DLPack's device types: CPU and pinned memory on the host, and device and managed memory on a GPU.
_ON_HOST, _ON_GPU = (1, 3), (2, 13)


def name_of_type(x: object) -> str:
    package = type(x).__module__.partition(".")[0]
    return type(x).__name__ if package in ("builtins", "__main__") else f"{package}.{type(x).__name__}"


def refuse_masked(x: object, name: str) -> None:
    """Raises TypeError if x has masked elements. Other packages' masked arrays use NumPy's `mask` too."""
    mask = getattr(x, "mask", None) if isinstance(x, np.ndarray) else None
    if getattr(mask, "dtype", None) == np.bool_ and np.any(mask):
        raise TypeError(f"{name} has masked elements; fill them first")


class Library:
    """The adapter for any library that supports DLPack and the Python array API.

    An array that supports only DLPack gets an adapter whose namespace is None, which cannot create arrays.
    Subclasses adapt particular libraries.
    """

    def __init__(self, namespace: Any) -> None:
        self._namespace = namespace
        self.has_arrays = namespace is not None

    @property
    def xp(self) -> Any:
        """The library's namespace of array functions. Raises TypeError if it has none."""
        if not self.has_arrays:
            raise TypeError(
                "this call needs a copy on the GPU, and no array's library can make one; "
                "give arrays of one type that are stored by rows or by columns"
            )
        return self._namespace

    def device_of(self, array: Any) -> int:
        """Returns the index of the GPU that holds the array, or HOST."""
        kind, index = array.__dlpack_device__()
        if kind not in _ON_HOST + _ON_GPU:
            raise ValueError(f"an array is on DLPack's device type {int(kind)}, and libawe has CPUs and CUDA")
        return HOST if kind in _ON_HOST else int(index)

    def view(self, array: Any, stream: int | None, is_written: bool) -> Array:
        """Returns a native view of the array's memory, without copying it if `is_written`.

        By DLPack's protocol, the exporter makes `stream` wait for any work that is still filling the array.
        """
        on_stream = {} if stream is None else {"stream": stream}
        try:
            capsule = array.__dlpack__(**on_stream, max_version=(1, 0), copy=False if is_written else None)
        except (TypeError, NotImplementedError) as error:
            # A subclass of TypeError comes from the library and concerns the array, not the keywords.
            if isinstance(error, TypeError) and type(error) is not TypeError:
                raise
            # Libraries that predate DLPack 1.0 lack the keywords max_version and copy, or refuse them.
            capsule = array.__dlpack__(**on_stream)
        return Array(array, capsule)

    def note_write(self, array: Any) -> None:
        """Tells the library that libawe is about to write to the array's memory."""

    def has_type(self, type: str) -> bool:
        """Returns False if the library would silently replace this element type by a narrower one."""
        return True

    def from_numpy(self, array: NDArray[Any]) -> Any:
        return self.adopt(array, array.dtype.name)

    def from_bits(self, bits: NDArray[Any], type: str) -> Any:
        """Returns an array of a format that NumPy lacks, given the integers that have its bits."""
        return self.xp.asarray(bits.view(numpy_dtype(type)))

    def adopt(self, array: Any, type: str) -> Any:
        """Wraps another library's array as an array of this library, without copying it."""
        if not self.has_arrays:
            return array
        adopted = self.xp.from_dlpack(array)
        if hasattr(self.xp, type) and adopted.dtype != getattr(self.xp, type):
            raise TypeError(f"the result is {type}, which its library would turn into {adopted.dtype}")
        return adopted

    # The remaining methods are used only for arrays on a GPU.

    def with_device(self, device: int) -> AbstractContextManager[object]:
        return nullcontext()

    def current_stream(self) -> int | None:
        """Returns the stream that orders the library's work and its reuse of memory, or None if unknown."""
        return None

    def empty(self, shape: tuple[int, ...], type: str, device: int) -> Any:
        """Allocates an array for libawe to fill, or returns None if the library's arrays may be immutable."""
        return None

    def copy(self, array: Any, type: str) -> Any:
        """Returns a row-major copy of the array, with the given element type."""
        flat = self.xp.reshape(self.xp.astype(array, getattr(self.xp, type)), (-1,))
        return self.xp.reshape(flat, array.shape)

    def from_list(self, values: object, type: str, like: Any) -> Any:
        return self.xp.asarray(values, dtype=getattr(self.xp, type), device=like.device)


class NumPy(Library):
    """The adapter for NumPy, and for any object without DLPack, which _containers converts to an array."""

    def device_of(self, array: Any) -> int:
        return HOST

    def view(self, array: Any, stream: int | None, is_written: bool) -> Array:
        if is_written and not isinstance(array, np.ndarray):
            raise TypeError(f"out is a {name_of_type(array)}, not an array")
        refuse_masked(array, "out")
        return Array(np.asarray(array))

    def from_numpy(self, array: NDArray[Any]) -> Any:
        return array if array.ndim else array[()]

    def from_bits(self, bits: NDArray[Any], type: str) -> Any:
        return self.from_numpy(bits.view(numpy_dtype(type)))


class Torch(Library):
    def __init__(self, namespace: Any) -> None:
        super().__init__(namespace)
        self._tensor, self._to_dlpack = namespace.Tensor, namespace.utils.dlpack.to_dlpack
        self._unpack_dual = namespace.autograd.forward_ad.unpack_dual

    def device_of(self, array: Any) -> int:
        if array.is_cpu:
            return HOST
        self._check_storage(array)
        return super().device_of(array)

    def _is_tracing(self) -> bool:
        """Returns True under make_fx or torch.jit.trace, which would record our result as a constant.

        Both pass real tensors, and record only PyTorch's own operations on them.
        """
        torch = self._namespace
        if torch.jit.is_tracing():
            # Inside an autograd.Function the product is safe, since the trace records the whole call. Only
            # that and inference mode disable forward gradients, which is how it is detected.
            return bool(torch._C._is_fwd_grad_enabled() or torch.is_inference_mode_enabled())
        proxy_mode = getattr(sys.modules.get("torch.fx.experimental.proxy_tensor"), "get_proxy_mode", None)
        return proxy_mode is not None and proxy_mode() is not None

    def _check_storage(self, array: Any) -> None:
        """Raises TypeError unless the tensor is dense, and its own storage covers all its elements.

        For a tensor without storage, DLPack would export the storage offset as if it were an address.
        """
        if array.is_nested:
            raise TypeError("a tensor is nested, and libawe multiplies dense ones")
        try:
            storage = array.untyped_storage()
            address, size = storage.data_ptr(), storage.nbytes()
        except RuntimeError:
            address = size = None
        if size is not None and (span := array.numel()) == 0:
            return
        if not address and array.layout != self._namespace.strided:
            raise TypeError(f"a tensor has the layout {array.layout}, and libawe multiplies dense ones")
        if not address:
            raise TypeError(
                f"a {name_of_type(array)} on {array.device} has no storage of its own: it wraps other tensors, "
                "belongs to a transform or a trace, or has been freed; give a plain tensor"
            )
        if not array.is_contiguous():
            span = 1 + sum((n - 1) * stride for n, stride in zip(array.shape, array.stride(), strict=True))
        if (array.storage_offset() + span) * array.element_size() > size:
            raise TypeError(f"a tensor of the shape {tuple(array.shape)} has a storage of only {size} bytes")

    def view(self, array: Any, stream: int | None, is_written: bool) -> Array:
        given = array
        if self._is_tracing():
            raise TypeError(
                "libawe cannot run in a trace, which would keep the product as a constant; "
                "call it from a torch.library.custom_op"
            )
        self._check_storage(array)
        if self._unpack_dual(array).tangent is not None:
            raise BufferError("a tensor has a tangent, and libawe gives no derivatives; use tensor.detach()")
        if array.requires_grad:
            if self._namespace.is_grad_enabled():
                raise BufferError(
                    "a tensor requires a gradient, and libawe gives none; use tensor.detach() or torch.no_grad()"
                )
            array = array.detach()
        # PyTorch keeps conjugation and negation as flags of a view, which DLPack would lose.
        if array.is_conj() or array.is_neg():
            if is_written:
                raise ValueError("out is a conjugated or negated view")
            array = array.resolve_conj().resolve_neg()
        # Under a transform or a dispatch mode, the steps above can return a wrapper without storage.
        if array is not given:
            self._check_storage(array)
        # Tensor.__dlpack__ would spend 5 us on checks that a plain tensor without a stream does not need.
        if stream is None and type(array) is self._tensor:
            return Array(array, self._to_dlpack(array))
        return super().view(array, stream, is_written)

    def note_write(self, array: Any) -> None:
        # Autograd uses the version counter to detect that a tensor which it has saved was modified.
        if not array.is_inference():
            self._namespace.autograd.graph.increment_version(array)

    def from_numpy(self, array: NDArray[Any]) -> Any:
        return self._namespace.from_numpy(array)

    def from_bits(self, bits: NDArray[Any], type: str) -> Any:
        return self.from_numpy(bits).view(getattr(self._namespace, type))

    def with_device(self, device: int) -> AbstractContextManager[object]:
        scope: AbstractContextManager[object] = self.xp.cuda.device(device)
        return scope

    def current_stream(self) -> int:
        return int(self.xp.cuda.current_stream().cuda_stream)

    def empty(self, shape: tuple[int, ...], type: str, device: int) -> Any:
        return self.xp.empty(shape, dtype=getattr(self.xp, type), device=f"cuda:{device}")

    def copy(self, array: Any, type: str) -> Any:
        return array.to(getattr(self.xp, type), memory_format=self.xp.contiguous_format, copy=True)


class CuPy(Library):
    def device_of(self, array: Any) -> int:
        # For managed memory, the device index that DLPack reports need not be the array's device.
        return HOST if super().device_of(array) == HOST else int(array.device.id)

    def with_device(self, device: int) -> AbstractContextManager[object]:
        scope: AbstractContextManager[object] = self.xp.cuda.Device(device)
        return scope

    def current_stream(self) -> int:
        return int(self.xp.cuda.get_current_stream().ptr)

    def empty(self, shape: tuple[int, ...], type: str, device: int) -> Any:
        return self.xp.empty(shape, dtype=type)

    def copy(self, array: Any, type: str) -> Any:
        return array.astype(type, order="C")

    def from_list(self, values: object, type: str, like: Any) -> Any:
        return self.xp.asarray(values, dtype=type)


class Jax(Library):
    def device_of(self, array: Any) -> int:
        if not hasattr(array, "__dlpack_device__"):
            raise TypeError(
                f"a {name_of_type(array)} has no values: libawe cannot run under jit, grad or vmap"
            )
        return super().device_of(array)

    def view(self, array: Any, stream: int | None, is_written: bool) -> Array:
        # JAX's arrays are immutable, but its DLPack export does not mark them as read-only.
        if is_written:
            raise ValueError("out is read-only, as all of JAX's arrays are")
        return super().view(array, stream, is_written)

    def has_type(self, type: str) -> bool:
        """JAX has 64-bit types only while jax_enable_x64 is set."""
        return bool(self.xp.result_type(getattr(self.xp, type)) == getattr(self.xp, type))


NUMPY = NumPy(np)
# Maps the package that defines an array's class to the module of its array functions, and to its adapter.
_BY_PACKAGE: dict[str, tuple[str, type[Library]]] = {
    "numpy": ("numpy", NumPy),
    "torch": ("torch", Torch),
    "cupy": ("cupy", CuPy),
    "jax": ("jax.numpy", Jax),
    "jaxlib": ("jax.numpy", Jax),
}
_by_namespace: dict[int, Library] = {id(np): NUMPY, id(None): Library(None)}
_by_type: dict[type, Library] = {np.ndarray: NUMPY, list: NUMPY}


def _library_for(namespace: Any, kind: type[Library]) -> Library:
    return _by_namespace.get(id(namespace)) or _by_namespace.setdefault(id(namespace), kind(namespace))


def library_of(array: Any) -> Library:
    """Returns the adapter for the array's library.

    Nothing is imported here, because a program that holds an array has already imported its library.
    """
    if library := _by_type.get(type(array)):
        return library
    if not hasattr(array, "__dlpack__"):
        return NUMPY
    packages = [base.__module__.partition(".")[0] for base in type(array).__mro__]
    for package in packages:
        if package in _BY_PACKAGE:
            namespace, kind = _BY_PACKAGE[package]
            return _by_type.setdefault(type(array), _library_for(sys.modules[namespace], kind))
    own = (
        array.__array_namespace__() if hasattr(array, "__array_namespace__") else sys.modules.get(packages[0])
    )
    # An array that names NumPy as its namespace may still be on a GPU, so it does not get NumPy's adapter.
    return _library_for(own if own is not np and hasattr(own, "from_dlpack") else None, Library)
