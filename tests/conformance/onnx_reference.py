"""aweGemmZeroPoint equals ONNX's reference MatMulInteger. The argument is the path of libawe.so."""

import ctypes
import itertools
import sys

import numpy as np
from onnx import helper
from onnx.reference import ReferenceEvaluator

TYPES = {np.int8: 1, np.uint8: 2}
NO_TRANSPOSE = 0
random = np.random.default_rng(1)
awe = ctypes.CDLL(sys.argv[1])
handle = ctypes.c_void_p()
assert awe.aweCreate(ctypes.byref(handle)) == 0
reference = ReferenceEvaluator(helper.make_node("MatMulInteger", ["a", "b", "zero_a", "zero_b"], ["y"]))


def integers(dtype, shape):
    return random.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def product(a, b, zero_a, zero_b):
    """ONNX is row-major, so its B is libawe's A."""
    (m, k), n = a.shape, b.shape[1]
    y = np.empty((m, n), np.int32)
    size = ctypes.c_int64
    one, zero = (ctypes.byref(ctypes.c_int32(x)) for x in (1, 0))
    points = [np.array(x, np.int32, ndmin=1) for x in (zero_b, zero_a)]
    operands = [
        (x.ctypes, TYPES[x.dtype.type], size(x.shape[1]), z.ctypes, size(z.size > 1))
        for x, z in zip((b, a), points, strict=True)
    ]
    shape = (NO_TRANSPOSE, NO_TRANSPOSE, size(n), size(m), size(k))
    assert awe.aweGemmZeroPoint(handle, *shape, one, *operands[0], *operands[1], zero, y.ctypes, size(n)) == 0
    return y


shapes = [(1, 768, 300), (16, 130, 257), (200, 77, 3), (150, 300, 140)]
cases = list(itertools.product(shapes, TYPES, TYPES, (False, True), (False, True)))
for (m, k, n), type_a, type_b, for_each_row, for_each_column in cases:
    inputs = {
        "a": integers(type_a, (m, k)),
        "b": integers(type_b, (k, n)),
        "zero_a": integers(type_a, (m, 1) if for_each_row else ()),
        "zero_b": integers(type_b, (n,) if for_each_column else ()),
    }
    assert np.array_equal(product(**inputs), reference.run(None, inputs)[0]), (m, k, n, type_a, type_b)
print(f"{len(cases)} products equal ONNX's")
