"""Array libraries on the simulated device, with as much of PyTorch, CuPy and the array API as libawe uses.

Each fills and reads its arrays on a stream of its own. The device runs work as late as it may, so a product that
is not ordered with that stream reads junk or leaves it.
"""

import ctypes
import os
import sys
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numpy as np
from operands import FLOATS, INTEGERS

cuda = ctypes.CDLL(str(Path(os.environ["AWE_CUDA_PLUGIN"]).with_name("libawe_simulator.so")))
pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
in_flight = []  # what queued copies will read


def call(name, *arguments):
    assert getattr(cuda, name)(*(ctypes.c_size_t(x) if isinstance(x, int) else x for x in arguments)) == 0


def made_by(name, *arguments):
    made = ctypes.c_void_p()
    call(name, ctypes.byref(made), *arguments)
    return made.value


def current_device():
    return made_by("cudaGetDevice") or 0


@contextmanager
def on_device(index):
    before = current_device()
    call("cudaSetDevice", index)
    yield
    call("cudaSetDevice", before)


def place_in(capsule):
    """The type and index of the device, which follow the address in DLPack's tensor."""
    return (ctypes.c_int32 * 2).from_address(pointer_in(capsule, b"dltensor") + 8)


def span_of(array):
    """Its lowest address, and its bytes from there."""
    if array.size == 0:
        return array.ctypes.data, 0
    steps = [(length - 1) * stride for length, stride in zip(array.shape, array.strides, strict=True)]
    first = array.ctypes.data + sum(min(step, 0) for step in steps)
    return first, sum(map(abs, steps)) + array.itemsize


def at(address, like):
    """A NumPy array that describes memory, and must not be read if that is the device's."""
    layout = {"shape": like.shape, "strides": like.strides, "typestr": like.dtype.str, "version": 3}
    start = address + like.ctypes.data - span_of(like)[0]
    return np.asarray(SimpleNamespace(__array_interface__=layout | {"data": (start, False)}))


class DeviceArray:
    """Only DLPack, and what the tests themselves need."""

    library = None

    def __init__(self, layout, index):
        self.layout, self.shape, self.dtype = layout, layout.shape, layout.dtype
        self.device = SimpleNamespace(id=index)

    def __dlpack_device__(self):
        return 2, self.device.id

    def __dlpack__(self, *, stream, max_version=None, copy=None):
        assert stream > 0
        own = self.library.streams[self.device.id]
        if stream != (own or 1):
            with on_device(self.device.id):
                event = made_by("cudaEventCreateWithFlags", 2)
                call("cudaEventRecord", event, own)
                call("cudaStreamWaitEvent", stream, event, 0)
        capsule = self.layout.__dlpack__()
        place_in(capsule)[:] = self.__dlpack_device__()
        return capsule

    def copy_bytes(self, to, source, size):
        with on_device(self.device.id):
            call("cudaMemcpyAsync", to, source, size, 4, self.library.streams[self.device.id])

    def download(self):
        first, size = span_of(self.layout)
        room = np.empty(size + 1, np.uint8)
        self.copy_bytes(room.ctypes.data, first, size)
        with on_device(self.device.id):
            call("cudaStreamSynchronize", self.library.streams[self.device.id])
        in_flight.append(room)
        return at(room.ctypes.data, self.layout)

    def upload(self, host):
        in_flight.append(host)
        self.copy_bytes(span_of(self.layout)[0], *span_of(host))
        return self


class FullArray(DeviceArray):
    """Its operations go by way of the host."""

    def like(self, values):
        return self.library.put(np.array(values, order="C"), self.device.id)

    def __getitem__(self, part):
        index = np.index_exp[part]
        return type(self)(self.layout[index if ... in index else (*index, ...)], self.device.id)

    def __setitem__(self, part, values):
        host = self.download()
        host[part] = values.download()
        self.upload(host)

    def __sub__(self, other):
        return self.like(self.download() - other.download())

    def __eq__(self, other):
        return self.download() == other.download()

    def swapaxes(self, *axes):
        return type(self)(self.layout.swapaxes(*axes), self.device.id)


class Library(ModuleType):
    def __init__(self, name, base=FullArray, has_streams=True, **methods):
        super().__init__(name)
        self.streams = [0, 0]
        for index in range(2) if has_streams else ():
            with on_device(index):
                self.streams[index] = made_by("cudaStreamCreateWithFlags", 1)
        self.Array = type("Array", (base,), {"library": self, "__module__": name, **methods})
        vars(self).update({name: np.dtype(name) for name in INTEGERS + FLOATS})

    def allocate(self, like, index):
        with on_device(index):
            return self.Array(at(made_by("cudaMalloc", span_of(like)[1] + 1), like), index)

    def put(self, host, index=0):
        """With the same strides."""
        return self.allocate(host, index).upload(host)

    def min(self, x):
        return x.download().min()

    def max(self, x):
        return x.download().max()

    def isinf(self, x):
        return np.isinf(x.download())

    def where(self, condition, x, y):
        return x.like(np.where(condition, x.download(), y.download()))

    def copysign(self, x, y):
        return x.like(np.copysign(x.download(), y.download()))

    def moveaxis(self, x, *axes):
        return self.Array(np.moveaxis(x.layout, *axes), x.device.id)

    def all(self, values):
        return values.all()

    def from_dlpack(self, x):
        index = x.__dlpack_device__()[1]
        capsule = x.__dlpack__(stream=self.streams[index] or 1)
        place_in(capsule)[:] = 1, 0
        on_host = type(
            "OnHost", (), {"__dlpack__": lambda *_, **__: capsule, "__dlpack_device__": lambda _: (1, 0)}
        )
        layout = np.from_dlpack(on_host())
        in_flight.append(layout)
        return self.Array(at(span_of(layout)[0], layout), index)

    def asarray(self, values, dtype, device=None):
        return self.put(np.array(values, dtype), device.id if device else current_device())


def standard():
    library = Library("standard", __array_namespace__=lambda _: library)
    library.astype = lambda x, dtype: library.put(x.download().astype(dtype), x.device.id)
    library.reshape = lambda x, shape: x.like(x.download().reshape(shape))
    return library


def jax():
    """With its defaults, under which it has no types of 64 bits."""
    library = Library("jax.numpy")
    library.result_type = lambda dtype: np.dtype(dtype.name.replace("64", "32"))
    library.astype = lambda x, dtype: x.like(x.download().astype(library.result_type(dtype)))
    library.reshape = lambda x, shape: x.like(x.download().reshape(shape))
    return library


def bare():
    return Library("bare", DeviceArray)


def cupy(has_streams=True):
    library = Library(
        "cupy", has_streams=has_streams, astype=lambda x, dtype, order: x.like(x.download().astype(dtype))
    )
    library.empty = lambda shape, dtype: library.allocate(np.empty(shape, dtype), current_device())
    library.cuda = SimpleNamespace(
        Device=on_device, get_current_stream=lambda: SimpleNamespace(ptr=library.streams[current_device()])
    )
    return library


def torch():
    library = Library(
        "torch",
        is_cpu=False,
        is_conj=lambda _: False,
        is_neg=lambda _: False,
        is_nested=False,
        is_inference=lambda _: False,
        requires_grad=False,
        versions=0,
        untyped_storage=lambda x: SimpleNamespace(
            data_ptr=lambda: span_of(x.layout)[0], nbytes=lambda: span_of(x.layout)[1]
        ),
        storage_offset=lambda _: 0,
        is_contiguous=lambda x: x.layout.flags.c_contiguous,
        stride=lambda x: [stride // x.layout.itemsize for stride in x.layout.strides],
        numel=lambda x: x.layout.size,
        element_size=lambda x: x.layout.itemsize,
        to=lambda x, dtype, memory_format, copy: x.like(x.download().astype(dtype)),
    )
    library.Tensor, library.contiguous_format = library.Array, None
    library.autograd = SimpleNamespace(
        forward_ad=SimpleNamespace(unpack_dual=lambda _: SimpleNamespace(tangent=None)),
        graph=SimpleNamespace(increment_version=lambda x: setattr(x, "versions", x.versions + 1)),
    )
    library.jit = SimpleNamespace(is_tracing=lambda: False)
    library.utils = SimpleNamespace(dlpack=SimpleNamespace(to_dlpack=None))
    library.empty = lambda shape, dtype, device: library.allocate(np.empty(shape, dtype), int(device[5:]))
    library.cuda = SimpleNamespace(
        device=on_device,
        current_stream=lambda: SimpleNamespace(cuda_stream=library.streams[current_device()]),
    )
    return library


@contextmanager
def imported(library):
    before = sys.modules.pop(library.__name__, None)
    sys.modules[library.__name__] = library
    yield library
    del sys.modules[library.__name__]
    if before:
        sys.modules[library.__name__] = before
