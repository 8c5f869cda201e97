"""Ctrl-C. Each product would take far longer than the delay of its signal, so `out` shows whether it stopped."""

import signal
from contextlib import contextmanager

import numpy as np
import pytest
from processes import output_of

import libawe


@contextmanager
def alarms(handler, every=0.0):
    """They count the process's own time, so that a busy machine does not bring them forward."""
    before = signal.signal(signal.SIGPROF, handler)
    signal.setitimer(signal.ITIMER_PROF, every or 0.05, every)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def square(dtype, lines=1024, depth=1 << 15):
    """Zeros that nobody writes take no memory."""
    return np.zeros((lines, depth), dtype), np.zeros((lines, depth), dtype).T


def cancelling(lines=256):
    """Terms of very different sizes cancel, so every entry needs an exact dot product to show that it is 0."""
    half = np.tile(1.1 * 2.0 ** np.arange(-256, 256), (lines, 8))
    # Equal lines would be summed only once.
    factors = 1 + np.arange(lines) / lines
    return np.hstack([half, -half]) * factors[:, None], np.full((8192, lines), 1.1) * factors


def stack(dtype):
    x = np.broadcast_to(np.zeros((1, 1, 1, 4096), dtype), (2048, 1, 1, 4096))
    return x, x[:, 0].swapaxes(1, 2)


CASES = {
    "int8": lambda: (*square("int8", 2048), "int32", {}),
    "the plan of a GPU": lambda: (*square("int8", 2048), "int32", {"unit": "fp4"}),
    "a modulus": lambda: (*square("int32", 2048), "int32", {"modulus": 2**31 - 1}),
    "zero points": lambda: (*square("int8", 2048), "int32", {"zero_a": 1}),
    "complex": lambda: (*square("complex128", 1024, 8192), "complex128", {"unit": "int8", "precision": 90}),
    "exact dot products": lambda: (*cancelling(), "float64", {}),
    "a stack of floats": lambda: (*stack("float64"), "float64", {}),
    "a stack of integers": lambda: (*stack("int8"), "int32", {}),
    "big integers": lambda: (*[np.full((40, 40), 3**9000, object)] * 2, object, {}),
}


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("case", CASES)
def test_a_handler_that_raises_stops_the_product(case, threads):
    a, b, dtype, keywords = CASES[case]()
    out = np.full((*np.broadcast_shapes(a.shape[:-2], b.shape[:-2]), a.shape[-2], b.shape[-1]), 7, dtype)
    with pytest.raises(KeyboardInterrupt), alarms(signal.default_int_handler):
        libawe.matmul(a, b, out=out, threads=threads, **keywords)
    assert np.count_nonzero(out == 7) > out.size // 2
    assert libawe.matmul(np.ones((300, 300)), np.ones((300, 300)), threads=threads).min() == 300


def test_weights_can_be_used_after_their_encoding_was_stopped():
    weights = libawe.prepare(np.full((2000, 2000), -(2**62) - 1) >> np.arange(2000) % 60)
    x, out = np.eye(2000, 1, dtype=int) * (2**63 - 1), np.zeros((2000, 1), object)
    with pytest.raises(KeyboardInterrupt), alarms(signal.default_int_handler, 0.001):
        libawe.matmul(weights, x, out=out)
    assert not out.any()
    assert set((weights @ x).flat) == {(-(2**62) - 1) * (2**63 - 1)}


def test_a_handler_that_returns_leaves_the_product_alone():
    a, b = cancelling(96)
    out, seen = np.ones((96, 96)), []

    def handler(*_):
        seen.append((libawe.matmul([2], [3]), out.any()))

    with alarms(handler, 0.01):
        libawe.matmul(a, b, out=out)
    assert (6, True) in seen
    assert not out.any()


def test_ctrl_c_reaches_a_child_too():
    code = """
        x, out = np.zeros((2048, 1 << 16), np.int8), np.ones((2048, 2048), np.int32)
        libawe.matmul(x[:200], x[:200].T)
        if os.fork() == 0:
            import signal
            signal.signal(signal.SIGINT, signal.default_int_handler)
            threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
            try:
                libawe.matmul(x, x.T, out=out)
            except KeyboardInterrupt:
                print(out.any())
        else:
            os.wait()
    """
    assert output_of(code) == "True"
