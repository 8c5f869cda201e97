"""Hypothesis strategies for operands of any shape, type and layout."""

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

INTEGERS = ["int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64", "bool"]
FLOATS = ["float64", "float32", "complex128", "complex64", "float16"]

seeds = st.integers(0, 2**32 - 1)
moduli = st.sampled_from([1, 2, 251, 2**31 - 1, 2**31, 2**31 + 1, 2**63, 2**63 + 1, 2**64]) | st.integers(
    1, 2**64
)


@st.composite
def shapes(draw):
    lengths = st.sampled_from([3, 2, 1, 5, 4, 2, 3, 1, 17, 0])
    m, n, k = draw(lengths), draw(lengths), draw(lengths)
    least = draw(st.sampled_from([2, 1, 2, 1, 0]))
    stacks = draw(hnp.mutually_broadcastable_shapes(num_shapes=2, max_dims=3, min_side=least, max_side=3))
    is_vector = st.sampled_from([False, False, False, True])
    of_a, of_b = stacks.input_shapes
    return (k,) if draw(is_vector) else (*of_a, m, k), (k,) if draw(is_vector) else (*of_b, k, n)


def random_values(random, shape, dtype):
    dtype = np.dtype(dtype)
    if dtype.kind == "b":
        return random.integers(0, 2, shape).astype(bool)
    if dtype.kind in "iu":
        limits = np.iinfo(dtype)
        if random.random() < 0.3:
            return random.choice(np.array([limits.min, limits.max], dtype), shape)
        values = random.integers(limits.min, limits.max, shape, dtype, endpoint=True)
        return values >> dtype.type(random.choice([0, random.integers(limits.bits)]))
    limits = np.finfo(dtype)
    reach = random.choice([1, 10, limits.maxexp - 1])
    parts = [random.uniform(-1, 1, shape) * 2.0 ** random.integers(-reach, reach, shape) for _ in range(2)]
    with np.errstate(under="ignore"):
        return (parts[0] + 1j * parts[1] if dtype.kind == "c" else parts[0]).astype(dtype)


def laid_out(random, values, is_plain=False, may_repeat=True):
    """An array like this one with other strides: permuted, padded, stepped, reversed, repeated or unaligned."""
    style = random.integers(8)
    if style < 2:
        return values.copy()
    order = random.permutation(values.ndim) if style % 2 else np.arange(values.ndim)
    steps = random.choice([1, 1, 1, 1, 2, -1, -3] if style >= 5 else [1], values.ndim)
    shape = [values.shape[axis] * abs(steps[axis]) + random.integers(2) for axis in order]
    oddity = None if is_plain or values.dtype.hasobject else random.choice(["swapped", "field"] + [None] * 10)
    if oddity == "field":
        room = np.zeros(shape, [("gap", f"V{random.choice([1, 8])}"), ("x", values.dtype)])["x"]
    else:
        room = np.zeros(shape, values.dtype.newbyteorder() if oddity else values.dtype)
    view = room.transpose(np.argsort(order))[(*(slice(None, None, step) for step in steps), ...)]
    view = view[(*(slice(length) for length in values.shape), ...)]
    view[...] = values
    if may_repeat and view.ndim and view.size and random.random() < 0.15:
        return np.broadcast_to(view[(slice(None),) * random.integers(view.ndim) + (slice(1),)], view.shape)
    return view


@st.composite
def pairs(draw, types_a, types_b=None, is_plain=False):
    random = np.random.default_rng(draw(seeds))
    types = draw(st.sampled_from(types_a)), draw(st.sampled_from(types_b or types_a))
    return tuple(
        laid_out(random, random_values(random, shape, dtype), is_plain)
        for shape, dtype in zip(draw(shapes()), types, strict=True)
    )
