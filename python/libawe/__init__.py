"""Exact matrix products on the arrays of NumPy, PyTorch, CuPy and other libraries.

Integer results never wrap, and floating-point results are correctly rounded, with the same bits on any CPU or
GPU.

`matmul` multiplies two arrays, and `prepare` speeds up repeated products with one integer matrix. `partial`
leaves a product unrounded, so that processes can add their parts exactly. `plan` shows how a product would be
computed, and `info` describes the CPU and the GPU.
"""

from libawe._matmul import Prepared, matmul, prepare
from libawe._native import version as __version__
from libawe._partial import Partial, partial
from libawe._queries import Info, Plan, info, plan

__all__ = [
    "Info",
    "Partial",
    "Plan",
    "Prepared",
    "__version__",
    "info",
    "matmul",
    "partial",
    "plan",
    "prepare",
]
