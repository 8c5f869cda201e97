"""Threads, fork, exit and preloads."""

import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from processes import output_of, python

import libawe


def test_the_gil_is_released():
    # With so long an interval, a thread gets the GIL only when the other gives it up.
    code = """
        x = np.ones((300, 300), np.int8)
        out = libawe.matmul(x, x)
        sys.setswitchinterval(1000)
        has_run, go = [], threading.Event()
        threading.Thread(target=lambda: go.wait() and has_run.append(True)).start()
        go.set()
        for _ in range(2000):
            if not has_run:
                libawe.matmul(x, x, out=out)
        print(has_run)
    """
    assert output_of(code) == "[True]"


def test_threads_keep_their_own_keywords_and_share_weights():
    random = np.random.default_rng(3)
    weights = random.integers(-999, 999, (60, 60))
    prepared = libawe.prepare(weights)
    tiny = np.tile([1, 2.0**-80], (60, 30))

    def work(i):
        x = np.full((60, 60), 2 ** (i % 40))
        bound = libawe.matmul(tiny, np.ones((60, 60)), direction="up" if i % 2 else "down")
        return np.array_equal(prepared @ x, weights @ x) and ((bound > 30) == i % 2).all()

    with ThreadPoolExecutor(6) as pool:
        assert all(pool.map(work, range(200)))


def test_a_child_multiplies_whatever_its_parents_threads_were_doing():
    code = """
        x = np.ones((150, 150), np.int32)
        prepared, is_over = libawe.prepare(x), threading.Event()

        def is_right():
            return (libawe.matmul(x, x, threads=2) == 150).all() and (prepared @ x == 150).all()

        def work():
            while not is_over.is_set():
                assert is_right()

        for _ in range(2):
            threading.Thread(target=work).start()
        children = [os.fork() or os._exit(0 if is_right() else 1) for _ in range(20)]
        print({os.waitpid(child, 0)[1] for child in children})
        is_over.set()
    """
    assert output_of(code) == "{0}"


def test_python_exits_while_daemon_threads_multiply():
    code = """
        class Late:
            def __del__(self, sleep=time.sleep):
                sleep(0.2)

        def work(x=np.ones((100, 100)), matmul=libawe.matmul):
            while True:
                matmul(x, x)

        sys.late = Late()
        for _ in range(3):
            threading.Thread(target=work, daemon=True).start()
        time.sleep(0.1)
        print("ended")
    """
    assert output_of(code) == "ended"


def test_no_array_is_kept():
    x = np.full((3, 3), 2**62)
    references = sys.getrefcount(x)
    result = weakref.ref(libawe.matmul(x, x))
    libawe.matmul(x, x, out=np.empty((3, 3), int), modulus=7, zero_a=1)
    libawe.prepare(x) @ x
    assert (sys.getrefcount(x), result()) == (references, None)


def test_an_older_libawe_in_the_process_is_refused(tmp_path):
    older = tmp_path / "older.so"
    source = "int aweGetVersion(void) { return 100; }"
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", older], input=source, text=True, check=True)
    assert "an older libawe" in python("-c", "import libawe", LD_PRELOAD=str(older)).stderr
