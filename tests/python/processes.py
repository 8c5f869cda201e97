import os
import subprocess
import sys
import textwrap


def python(*arguments, **variables):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, env=os.environ | variables, capture_output=True, text=True, timeout=300, check=False
    )


def output_of(code, **variables):
    """Of a script that must end well, and print no error."""
    prelude = "import os, sys, threading, time\nimport numpy as np\nimport libawe\n"
    done = python("-W", "ignore::DeprecationWarning", "-c", prelude + textwrap.dedent(code), **variables)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def calls_of(code):
    """What the C API is asked, as in "aweGemmMod NN m=2 n=3 k=4 batch=1", and the rest of each line."""
    done = python("-c", "import numpy as np\nimport libawe\n" + textwrap.dedent(code), AWE_LOG="1")
    assert done.returncode == 0, done.stderr
    return [line.removeprefix("awe: ") for line in done.stderr.splitlines()]
