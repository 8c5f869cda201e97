"""Runs a language model's linear layers in INT8 on the FP4 unit, and reports how many take five products.

The arguments are the path of libawe.so and a model's name. Each row of weights and each token's activations
are quantised to fill their range. Every product must equal the one in FP64, which is exact at these sizes.
"""

import collections
import ctypes
import inspect
import sys

import numpy as np
import torch
from transformers import AutoModelForCausalLM, AutoTokenizer

TOKENS = 128
MISSED = [-125, -115, 115, 125]
NO_TRANSPOSE, TRANSPOSE, UNIT_FP4, TYPE_I8, TYPE_U8 = 0, 1, 1, 1, 2


class PlanInfo(ctypes.Structure):
    """The leading fields of awePlanInfo_t."""

    _fields_ = [("size", ctypes.c_size_t)] + [
        (name, ctypes.c_int) for name in ("backend", "unit", "method", "bits_a", "bits_b", "products")
    ]


awe = ctypes.CDLL(sys.argv[1])
handle = ctypes.c_void_p()
assert awe.aweCreate(ctypes.byref(handle)) == 0
assert awe.aweSetUnit(handle, UNIT_FP4) == 0


def symmetric(x):
    return np.rint(127 * x / np.abs(x).max(axis=1, keepdims=True)).astype(np.int8)


def with_zero_points(x):
    low, high = np.minimum(x.min(axis=1), 0), np.maximum(x.max(axis=1), 0)
    step = (high - low) / 255
    zero = np.rint(-low / step).astype(np.int32)
    return np.clip(np.rint(x / step[:, None]) + zero[:, None], 0, 255).astype(np.uint8), zero


def products_taken(weights, tokens, zero=None):
    """Multiplies, checks the result, and returns the number of FP4 products that the call took."""
    (m, k), n = weights.shape, len(tokens)
    c = np.empty((n, m), np.int32)
    size = ctypes.c_int64
    a, b, to = (ctypes.c_void_p(x.ctypes.data) for x in (weights, tokens, c))
    head = handle, TRANSPOSE, NO_TRANSPOSE, size(m), size(n), size(k), ctypes.byref(ctypes.c_int32(1))
    tail = ctypes.byref(ctypes.c_int32(0)), to, size(m)
    if zero is None:
        assert awe.aweGemmI8(*head, a, size(k), b, size(k), *tail) == 0
    else:
        of_a = a, TYPE_I8, size(k), None, size(0)
        of_b = b, TYPE_U8, size(k), ctypes.c_void_p(zero.ctypes.data), size(1)
        assert awe.aweGemmZeroPoint(*head, *of_a, *of_b, *tail) == 0
    shifted = tokens.astype(float) - (0 if zero is None else zero[:, None])
    assert np.array_equal(c, shifted @ weights.T.astype(float))
    plan = PlanInfo(ctypes.sizeof(PlanInfo))
    assert awe.aweGetLastPlan(handle, ctypes.byref(plan)) == 0
    return plan.products


taken = collections.defaultdict(list)
missed = collections.defaultdict(list)


def run_layer(layer, inputs, _output):
    activations = inputs[0][0].numpy()
    weights, tokens = symmetric(layer.weight.numpy()), symmetric(activations)
    taken["INT8 activations"].append(products_taken(weights, tokens))
    taken["UINT8 activations with zero points"].append(products_taken(weights, *with_zero_points(activations)))
    missed["weights"].extend(np.isin(weights, MISSED).sum(axis=1))
    missed["INT8 activations"].extend(np.isin(tokens, MISSED).sum(axis=1))


model = AutoModelForCausalLM.from_pretrained(sys.argv[2], dtype=torch.float32).requires_grad_(False)
for module in model.modules():
    if isinstance(module, torch.nn.Linear):
        module.register_forward_hook(run_layer)
# Any English will do as the prompt, and Python's own documentation is always at hand.
text = inspect.getdoc(inspect)
model(AutoTokenizer.from_pretrained(sys.argv[2])(text, return_tensors="pt").input_ids[:, :TOKENS])

for name, counts in missed.items():
    print(f"{name}: {np.mean(counts):.2f} missed values in a line")
for name, counts in taken.items():
    print(f"{name}: {counts.count(5)} of {len(counts)} calls took five products, and all were exact")
    assert set(counts) <= {5, 6}
assert taken["INT8 activations"].count(5) > 0.9 * len(taken["INT8 activations"])
