"""PyTorch and CuPy on a GPU, against libawe on the CPU. run.sh starts each check in a process of its own.

usage: frameworks.py ORDER CHECK LIBRARY
"""

import ctypes
import importlib
import sys
import threading
import time
from pathlib import Path

import numpy as np

import libawe

ORDER = int(sys.argv[1])
SKIPPED = 77


class Torch:
    def __init__(self, torch):
        self.xp = torch
        self.has_gpu = torch.cuda.is_available()

    def put(self, host):
        return self.xp.as_tensor(host, device="cuda")

    def get(self, x):
        return x.cpu().numpy()

    def new_stream(self):
        return self.xp.cuda.stream(self.xp.cuda.Stream())

    def by_cublas(self, x, y):
        return self.xp._int_mm(x, y) if x.dtype == self.xp.int8 else self.xp.mm(x, y)


class CuPy:
    def __init__(self, cupy):
        self.xp = cupy
        self.has_gpu = cupy.cuda.is_available()

    def put(self, host):
        return self.xp.asarray(host)

    def get(self, x):
        return x.get()

    def new_stream(self):
        return self.xp.cuda.Stream(non_blocking=True)

    def by_cublas(self, x, y):
        """CuPy's own product of INT8 is INT8, so libawe has none to compare with it."""
        return None if x.dtype == np.int8 else self.xp.matmul(x, y)


def load(name):
    try:
        library = {"torch": Torch, "cupy": CuPy}[name](importlib.import_module(name))
    except ImportError as error:
        print(f"{name} cannot be imported: {error}".splitlines()[0])
        sys.exit(SKIPPED)
    if not library.has_gpu:
        print(f"this {name} finds no GPU")
        sys.exit(SKIPPED)
    print(name, library.xp.__version__)
    return library


def products():
    """Operands and their product on the CPU. PyTorch wants INT8 in multiples of 8, with more than 16 rows."""
    random = np.random.default_rng(1)
    for m, k, n in [(24, 40, 8), (ORDER // 4 + 8, ORDER // 8, ORDER // 4)]:
        for dtype in (np.int8, np.float32, np.float64):
            a, b = (random.normal(0, 40, shape).clip(-127, 127).astype(dtype) for shape in ((m, k), (k, n)))
            yield a, b, libawe.matmul(a, b, backend="cpu")


def compare(name, found, wanted):
    is_same = found.dtype == wanted.dtype and np.array_equal(found, wanted)
    print(f"{name}, {wanted.shape} in {wanted.dtype}:", "the CPU's bits" if is_same else "DIFFERS")
    if not is_same:
        sys.exit(1)


def package(name):
    library = load(name)
    for a, b, wanted in products():
        with library.new_stream():
            x, y = library.put(a), library.put(b)
            compare("matmul", library.get(libawe.matmul(x, y)), wanted)
            if a.dtype == np.int8:
                compare("prepared", library.get(libawe.matmul(x, libawe.prepare(y))), wanted)


def cublas_shim(name):
    """cuBLAS rounds after each term, so floating point has the CPU's bits only if the shim has served it."""
    library = load(name)
    for a, b, wanted in products():
        result = library.by_cublas(library.put(a), library.put(b))
        if result is not None:
            compare("the library's own product", library.get(result), wanted)


def loaded(prefix):
    paths = {Path(line.split(maxsplit=5)[-1]) for line in Path("/proc/self/maps").read_text().splitlines()}
    return sorted(path for path in paths if path.name.startswith(prefix))


def blas_preload(name):
    """A large product loads CUDA before the library does, which must then find a cuBLASLt that suits it."""
    small = np.ones((3, 3))
    start = time.perf_counter()
    for _ in range(10000):
        small @ small.T.copy()
    print(f"a 3 x 3 product takes {(time.perf_counter() - start) * 100:.2f} us")
    if loaded("libawe_cuda"):
        sys.exit("small products have loaded the CUDA plug-in")
    large = np.ones((max(ORDER // 4, 320),) * 2)
    compare("NumPy", large @ large.copy(), large * len(large))
    library = load(name)
    ones = np.ones((64, 64), np.float32)
    compare(
        "the library's own product",
        library.get(library.by_cublas(*map(library.put, (ones, ones)))),
        ones * 64,
    )
    print(*loaded("libcublas"), sep="\n")


def make_and_destroy_a_handle(statuses):
    awe = ctypes.CDLL(str(Path(libawe.__file__).parent / "lib" / "libawe.so.0"))
    handle, cuda_back_end = ctypes.c_void_p(), 2
    statuses += [awe.aweCreateOn(ctypes.byref(handle), cuda_back_end, 0), awe.aweDestroy(handle)]


def graphs(name):
    """During each capture, another thread makes a handle and destroys it."""
    library = load(name)
    cuda = library.xp.cuda
    for a, b, wanted in products():
        x, y, graph, statuses = library.put(a), library.put(b), cuda.CUDAGraph(), []
        libawe.matmul(x, y)
        with cuda.graph(graph):
            result = libawe.matmul(x, y)
            thread = threading.Thread(target=make_and_destroy_a_handle, args=(statuses,))
            thread.start()
            thread.join()
        if statuses != [0, 0]:
            sys.exit(f"making and destroying a handle gave the statuses {statuses}")
        graph.replay()
        compare("a graph", library.get(result), wanted)


def int8_timings(name):
    library = load(name)
    x = library.put(np.random.default_rng(1).integers(-128, 128, (ORDER, ORDER), np.int8))
    for layout, y in (("columns", x.T), ("rows", x)):
        seconds = []
        for _ in range(5):
            start = time.perf_counter()
            library.by_cublas(x, y)
            library.xp.cuda.synchronize()
            seconds.append(time.perf_counter() - start)
        print(f"_int_mm at n = {ORDER}, with b stored by {layout}: {min(seconds) * 1e3:.3f} ms")


CHECKS = {check.__name__: check for check in (package, cublas_shim, blas_preload, graphs, int8_timings)}
CHECKS[sys.argv[2]](sys.argv[3])
