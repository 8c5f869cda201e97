"""Questions about plans and about this machine."""

import operator
from dataclasses import dataclass
from typing import Any, Literal, SupportsIndex

import numpy as np

from libawe import _native
from libawe._matmul import Backend, Precision, Unit


@dataclass(frozen=True)
class Plan:
    """How a product would run. One of 0 products is summed directly, without planes."""

    backend: Literal["cpu", "cuda"]
    kernel: str
    unit: Unit
    method: Literal["direct", "crt"]
    scheme: str  # a record's name, or the moduli
    bits: tuple[int, int]  # the integer widths that are multiplied
    products: int  # for one segment of one tile
    gemm_calls: int
    moduli: int
    segments: int
    segment_length: int
    exact_length: int  # the longest segment that every accumulator sums exactly
    tiles: int
    workspace_bytes: int
    seconds: float  # the planner's estimate


@dataclass(frozen=True)
class Info:
    """What this machine offers."""

    version: str
    backend: Literal["cpu", "cuda"]  # that of arrays on the host, unless a call names another
    threads: int
    cpu: str
    kernels: tuple[str, ...]  # those that this CPU runs, fastest first
    gpu: str | None
    why_no_gpu: str | None


def _name_of(dtype: Any) -> str:
    # PyTorch's types print as torch.int8, and NumPy does not know them, or bfloat16.
    text = str(dtype).removeprefix("torch.")
    return text if text == "bfloat16" or text != str(dtype) else np.dtype(dtype).name


def plan(
    m: SupportsIndex,
    n: SupportsIndex,
    k: SupportsIndex,
    dtype_a: Any = "int8",
    dtype_b: Any = None,
    *,
    bits: tuple[int, int] = (0, 0),
    precision: Precision | None = None,
    unit: Unit | None = None,
    backend: Backend | None = None,
    threads: SupportsIndex | None = None,
) -> Plan:
    """The plan for an m x k matrix times a k x n one, whose data is not seen. Nothing is multiplied.

    `dtype_b` is `dtype_a` by default. `bits` gives the widths of integers that do not fill their types, which
    `matmul` finds for itself on the host. The other keywords are those of `matmul`.
    """
    options = _native.Options(None, precision, None, unit, backend, threads)
    m, n, k = operator.index(m), operator.index(n), operator.index(k)
    a, b = _name_of(dtype_a), _name_of(dtype_a if dtype_b is None else dtype_b)
    return Plan(**_native.query_plan(m, n, k, a, bits[0], b, bits[1], options))


def info() -> Info:
    """Describes the CPU and the current GPU. That starts CUDA, if there is a driver."""
    default = _native.query_device(_native.Options())
    cpu = _native.query_device(_native.Options(backend="cpu"))
    gpu = why_no_gpu = None
    try:
        gpu = _native.query_device(_native.Options(backend="cuda"))["description"]
    except RuntimeError as error:
        why_no_gpu = str(error)
    return Info(
        _native.version,
        default["backend"],
        cpu["threads"],
        cpu["description"],
        cpu["kernels"],
        gpu,
        why_no_gpu,
    )
