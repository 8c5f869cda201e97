"""Exact matrix products on the arrays of NumPy, PyTorch, CuPy and other libraries.

Integers never wrap, and floating point is correctly rounded, with the same bits on any CPU or GPU.
"""

from libawe._matmul import Prepared, matmul, prepare
from libawe._native import version as __version__
from libawe._queries import Info, Plan, info, plan

__all__ = ["Info", "Plan", "Prepared", "__version__", "info", "matmul", "plan", "prepare"]
