import re
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from processes import python

import libawe

HAS_LAPACK = (Path(libawe.__file__).parent / "lib" / "libawe_lapack.so").exists()
NOTE = "" if HAS_LAPACK else "awe: this build has no libawe_lapack.so, so the program keeps its own LAPACK\n"

SCRIPT = """
import sys
import numpy as np
print((np.array([[1e100, 1, -1e100]] * 2) @ np.ones((3, 2)))[0, 0], sys.argv[1:], __name__)
sys.exit(3)
"""


def test_run_gives_a_script_the_exact_blas_and_its_arguments(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    assert python(script).stdout == "0.0 [] __main__\n"
    for start in ([script], ["-c", SCRIPT], [sys.executable, script]):
        done = python("-m", "libawe", "run", *start, "a b", "--help")
        assert (done.returncode, done.stdout, done.stderr) == (3, "1.0 ['a b', '--help'] __main__\n", NOTE)


def test_run_keeps_other_preloads_and_the_usual_signals():
    done = python(
        "-m", "libawe", "run", "sh", "-c", "echo $LD_PRELOAD; kill -PIPE $$", LD_PRELOAD="libm.so.6"
    )
    assert done.stdout.endswith("libawe_blas.so:libm.so.6\n")
    assert done.returncode == -signal.SIGPIPE


def test_run_works_from_a_path_with_a_space(tmp_path):
    folder = tmp_path / "two words"
    shutil.copytree(Path(libawe.__file__).parent, folder / "libawe", symlinks=True)
    done = python("-m", "libawe", "run", "-c", SCRIPT, PYTHONPATH=str(folder))
    assert (done.stdout, done.stderr) == ("1.0 [] __main__\n", NOTE)


@pytest.mark.skipif(not HAS_LAPACK, reason="the build has no LAPACK")
def test_run_replaces_lapack_unless_only_gemm_is_wanted_and_reports_it():
    # The last unknown is 1 - (2^60 + 3 - 2^60).
    code = (
        "import numpy as np; a = np.eye(4); a[3] = 1; print(np.linalg.solve(a, [2**60, 3, -(2**60), 1])[3])"
    )
    done = python("-m", "libawe", "run", "--report", "-c", code)
    assert done.stdout == "-2.0\n"
    assert re.search(r"\n +dgesv +1 ", done.stderr)
    assert (done.stderr.count("libawe: summary"), done.stderr.count("warning")) == (1, 0)
    done = python("-m", "libawe", "run", "--report", "-c", code, AWE_BLAS_ROUTINES="gemm")
    assert done.stdout == python("-c", code).stdout != "-2.0\n"
    assert "LAPACK is not loaded" in done.stderr


def test_run_needs_a_program():
    assert python("-m", "libawe", "run").returncode == 2
    assert python("-m", "libawe", "run", "--report").returncode == 2
    assert "nonesuch.py" in python("-m", "libawe", "run", "nonesuch.py").stderr


def test_other_words_go_to_the_command(tmp_path):
    np.save(tmp_path / "a.npy", np.full((2, 2), -128, np.int8))
    done = python("-m", "libawe", "gemm", tmp_path / "a.npy", tmp_path / "a.npy", "-o", tmp_path / "c.npy")
    assert done.returncode == 0
    assert np.load(tmp_path / "c.npy").tolist() == [[32768] * 2] * 2
