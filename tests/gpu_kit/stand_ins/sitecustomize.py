"""Makes "import torch" and "import cupy" give the stand-ins of tests/python, with what frameworks.py also uses.

Their own products call cuBLAS by the process's global names, as the real libraries do, so a preload reaches them.
"""

import ctypes
import importlib.abc
import importlib.util
import os
import sys
from contextlib import contextmanager, nullcontext
from types import SimpleNamespace

# cudaDataType of the operands and of the result, and cublasComputeType_t.
CODES = {"int8": (3, 10, 72), "float32": (0, 0, 68), "float64": (1, 1, 70)}


def by_cublas(x, y):
    """cuBLAS stores by columns, so it is asked for the transposed product."""
    import numpy as np
    import simulated

    ctypes.CDLL(simulated.cuda._name, ctypes.RTLD_GLOBAL)
    operands, output, compute = CODES[x.dtype.name]
    (m, k), n = x.shape, y.shape[1]
    result = x.library.allocate(np.empty((m, n), "int32" if x.dtype == np.int8 else x.dtype), 0)
    scalars = np.array([1, 0], result.dtype)
    handle = simulated.made_by("cublasCreate_v2")
    simulated.call("cublasSetStream_v2", handle, x.library.streams[0])
    is_by_columns = int(not y.layout.flags.c_contiguous)
    arguments = (
        *(handle, is_by_columns, 0, n, m, k, scalars.ctypes.data),
        *(y.layout.ctypes.data, operands, k if is_by_columns else n, x.layout.ctypes.data, operands, k),
        *(scalars[1:].ctypes.data, result.layout.ctypes.data, output, n, compute, 0),
    )
    assert ctypes.CDLL(None).cublasGemmEx(*map(ctypes.c_size_t, arguments)) == 0
    return result


def cupy(simulated):
    library = simulated.cupy()
    library.asarray, library.matmul, library.Array.get = (
        library.put,
        by_cublas,
        simulated.DeviceArray.download,
    )
    library.cuda.Stream = lambda non_blocking: nullcontext()
    return library


def torch(simulated):
    library = simulated.torch()
    stream = library.streams[0]

    @contextmanager
    def graph(made):
        captured = ctypes.c_void_p()
        simulated.call("cudaStreamBeginCapture", stream, 2)
        yield
        simulated.call("cudaStreamEndCapture", stream, ctypes.byref(captured))
        executable = simulated.made_by("cudaGraphInstantiate", captured, 0)
        made.replay = lambda: simulated.call("cudaGraphLaunch", executable, stream)

    library.as_tensor = lambda host, device: library.put(host)
    library._int_mm = library.mm = by_cublas
    library.Array.cpu = lambda x: SimpleNamespace(numpy=x.download)
    library.Array.T = property(lambda x: x.swapaxes(0, 1))
    vars(library.cuda).update(Stream=object, stream=nullcontext, CUDAGraph=SimpleNamespace, graph=graph)
    library.cuda.synchronize = lambda: simulated.call("cudaDeviceSynchronize")
    return library


class StandIns(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name, path, target=None):
        is_wanted = name in os.environ["AWE_TEST_STAND_INS"].split()
        return importlib.util.spec_from_loader(name, self) if is_wanted else None

    def create_module(self, spec):
        import simulated

        library = {"cupy": cupy, "torch": torch}[spec.name](simulated)
        library.__version__, library.cuda.is_available = "(a stand-in)", lambda: True
        return library

    def exec_module(self, module):
        pass


sys.meta_path.insert(0, StandIns())
