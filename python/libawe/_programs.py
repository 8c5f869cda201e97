"""Starts the awe command, or runs another program with libawe's BLAS and LAPACK preloaded."""

import os
import shutil
import signal
import sys
from pathlib import Path
from typing import NoReturn

from libawe import _native

# The folder that holds bin and lib. In an editable installation, the Python files are elsewhere.
_FOLDER = Path(_native.__file__).parent

_USAGE = """\
usage: python -m libawe run [--report] SCRIPT [ARGUMENT ...]
           runs Python on libawe's BLAS and LAPACK, whose results have the same bits everywhere. It also takes
           -m MODULE, -c CODE, or another program. --report prints at exit what libawe has served.
       python -m libawe COMMAND [ARGUMENT ...]
           is the awe command; see awe --help"""


def _become_awe(arguments: list[str]) -> NoReturn:
    program = str(_FOLDER / "bin" / "awe")
    # Python ignores these signals, and the new program would inherit that setting through exec.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    try:
        os.execv(program, [program, *arguments])
    except OSError as error:
        sys.exit(f"libawe: cannot run {program}: {error.strerror}")


def _run(arguments: list[str]) -> NoReturn:
    options = arguments[:1] if arguments[0] == "--report" else []
    command = arguments[len(options) :]
    first = command[0]
    is_for_python = (
        first.startswith("-") or first.endswith(".py") or (os.sep not in first and os.path.exists(first))
    )
    if is_for_python or shutil.which(first) is None:
        command.insert(0, sys.executable)
    _become_awe(["run", *options, "--", *command])


def awe() -> NoReturn:
    _become_awe(sys.argv[1:])


def main() -> NoReturn:
    arguments = sys.argv[1:]
    if arguments in (["-h"], ["--help"], ["run", "-h"], ["run", "--help"]):
        print(_USAGE)
        sys.exit()
    if arguments in ([], ["run"], ["run", "--report"]):
        print(_USAGE, file=sys.stderr)
        sys.exit(2)
    if arguments[0] == "run":
        _run(arguments[1:])
    awe()
