"""Python's ints of any size, and moduli of any size."""

import random as randomness
import sys
import tracemalloc

import numpy as np
import pytest
import reference

import libawe


def integers(random, bits, *shape):
    def draw():
        # Both ends of a width, which differ in the words that they need, are as common as all other values.
        return random.choice(
            [random.getrandbits(bits), random.getrandbits(bits), 2**bits - 1, 2**bits]
        ) * random.choice((1, -1))

    return np.array([draw() for _ in range(int(np.prod(shape)))], object).reshape(shape)


def assert_is_product(a, b, modulus=None):
    found = libawe.matmul(a, b, modulus=modulus)
    reference.assert_equal(found, reference.integer_product(a, b, modulus))
    if np.ndim(found):
        assert (found.dtype == object) == (modulus is None or modulus > 2**64)
        assert found.dtype != object or {type(x) for x in found.flat} <= {int}


@pytest.mark.parametrize("bits", [1, 62, 63, 64, 126, 127, 128, 200, 512, 3000])
def test_every_width_is_exact_in_every_shape(bits):
    random = randomness.Random(bits)
    for m, n, k in [
        (1, 1, 1),
        (2, 3, 2),
        (1, 1, 300),
        (30, 1, 20),
        (20, 20, 1),
        (17, 19, 23),
        (3, 0, 2),
        (2, 3, 0),
    ]:
        a, b = integers(random, bits, m, k), integers(random, random.choice([bits, 5, 70]), k, n)
        assert_is_product(a, b)
        assert_is_product(b.T, np.ascontiguousarray(a.T))


def test_stacks_strides_and_other_operands():
    random = randomness.Random(1)
    a, b = integers(random, 100, 2, 1, 24, 24), integers(random, 200, 3, 24, 12)
    small = np.random.default_rng(1).integers(0, 2**64, (12, 20), np.uint64)
    for x, y in [
        (a, b),
        (a[..., ::-2, ::-1], b),
        (a[0, 0, 0], b),
        (b, small),
        (small.T > 2**63, b[0, :12]),
        (a[0, 0, 0], b[0, :, 0]),
    ]:
        assert_is_product(x, y)
    reference.assert_equal(libawe.matmul(a.tolist(), b.tolist()), a @ b)
    out = np.empty((2, 3, 24, 12), object)
    assert libawe.matmul(a, b, out=out) is out
    reference.assert_equal(out, a @ b)


def test_a_few_huge_elements_take_no_memory_in_the_others():
    random = randomness.Random(2)
    a, b = integers(random, 7, 100, 100), integers(random, 70, 100, 100)
    a[0, 0], a[5, 7], b[7, 9], b[99, 99] = 2**100_000, -(2**5000), 3**1000, 2**128
    wanted = a @ b
    tracemalloc.start()
    found = libawe.matmul(a, b)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    reference.assert_equal(found, wanted)
    assert peak < 2 * sum(map(sys.getsizeof, found.flat))


@pytest.mark.parametrize("modulus", [1, 251, 2**64 - 59, 2**64, 2**64 + 1, 2**127, 2**255 - 19, 3**1500])
def test_a_modulus_of_any_size(modulus):
    random = randomness.Random(3)
    for bits, n in [(10, 2), (10, 20), (300, 2), (300, 20), (5000, 12)]:
        assert_is_product(integers(random, bits, n, n), integers(random, bits, n, n), modulus)
    words = np.random.default_rng(3).integers(-(2**63), 2**63, (2, 9, 30))
    assert_is_product(words, words[0].T, modulus)
    assert libawe.matmul([3], libawe.prepare([[-1]]), modulus=modulus).tolist() == [-3 % modulus]
    assert libawe.matmul([3], [1], zero_a=5, modulus=modulus) == -2 % modulus


@pytest.mark.parametrize("n", [2, 40])
def test_other_objects_are_converted_or_refused(n):
    class Odd(int):
        def __mul__(self, other):
            return 0

    a = np.full((n, n), 2**70, object)
    for element in (np.int64(2**62), Odd(5), True):
        a[-1, -1] = element
        assert_is_product(a, a)
    for element in (1.5, None, "1"):
        a[-1, -1] = element
        with pytest.raises(TypeError, match="must hold integers"):
            libawe.matmul(a, a)
    with pytest.raises(ValueError, match="thread"):
        libawe.matmul(a[:1], a[0], threads=-1)
    with pytest.raises(TypeError, match="a modulus needs integers"):
        libawe.matmul([1.0], [1.0], modulus=2**100)


def test_no_element_gains_or_loses_a_reference():
    element = 2**300 + 1
    for n in (2, 30):
        a = np.full((n, n), element, object)
        before = sys.getrefcount(element)
        entry = libawe.matmul(a, a, modulus=2**500)[0, 0]
        fresh = n * element**2 % 2**500
        counts = sys.getrefcount(entry), sys.getrefcount(fresh), sys.getrefcount(element)
        assert (entry, counts[0], counts[2]) == (fresh, counts[1], before)
