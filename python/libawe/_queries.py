"""The public functions plan and info, which describe a product's plan and this machine."""

import operator
from dataclasses import dataclass
from typing import Any, Literal, SupportsIndex

from libawe import _native
from libawe._formats import name_of_dtype
from libawe._matmul import Backend, Precision, Unit


@dataclass(frozen=True)
class Plan:
    """How a product would be computed, as returned by `plan`.

    A plan encodes each operand as planes, which are matrices of small numbers, multiplies pairs of planes,
    and rebuilds the exact result. It splits the result into tiles, and the inner dimension K into segments.

    Attributes:
        backend: The device that would compute the product.
        kernel: The name of the CPU kernel, or "cuBLASLt".
        unit: The arithmetic that multiplies the planes.
        method: "crt" if the planes hold residues. "direct" if they hold digits, or there are no planes.
        scheme: The name of the catalogue's record that encodes the operands, or the list of moduli.
        bits: The widths of the integers that are multiplied, for a and for b.
        products: The number of products of planes for one segment of one tile, or 0 if there are no planes.
        gemm_calls: The number of GEMMs that compute those products.
        moduli: The number of moduli, or 0 if the plan uses no residues.
        segments: The number of segments of K.
        segment_length: The length of a segment.
        exact_length: The longest segment that every accumulator sums exactly.
        tiles: The number of tiles of the result.
        workspace_bytes: The size of the temporary memory that the plan needs.
        seconds: The planner's estimate of the running time.
    """

    backend: Literal["cpu", "cuda"]
    kernel: str
    unit: Unit
    method: Literal["direct", "crt"]
    scheme: str
    bits: tuple[int, int]
    products: int
    gemm_calls: int
    moduli: int
    segments: int
    segment_length: int
    exact_length: int
    tiles: int
    workspace_bytes: int
    seconds: float


@dataclass(frozen=True)
class Info:
    """The devices that libawe can use on this machine, as returned by `info`.

    Attributes:
        version: The version of libawe.
        backend: Where arrays in host memory are multiplied, unless a call names another back end.
        threads: The most CPU threads that a call uses by default.
        cpu: A description of the CPU.
        kernels: The names of the kernels that this CPU can run, fastest first.
        gpu: A description of the current GPU, or None if no GPU can be used.
        why_no_gpu: The reason why no GPU can be used, or None if one can.
    """

    version: str
    backend: Literal["cpu", "cuda"]
    threads: int
    cpu: str
    kernels: tuple[str, ...]
    gpu: str | None
    why_no_gpu: str | None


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
    """Returns the plan for multiplying an m x k matrix by a k x n matrix. Nothing is multiplied.

    The plan is made without seeing any data, so `matmul` may choose a faster one for particular values.

    Args:
        m, n, k: The sizes of the product.
        dtype_a, dtype_b: The element types of the operands. `dtype_b` defaults to `dtype_a`.
        bits: The widths of the integers in a and in b, if they do not fill their types. 0 stands for the
            type's full width. `matmul` finds these widths by itself for arrays on the host.
        precision, unit, backend, threads: As for `matmul`.
    """
    options = _native.Options(None, precision, None, unit, backend, threads)
    m, n, k = operator.index(m), operator.index(n), operator.index(k)
    a, b = name_of_dtype(dtype_a), name_of_dtype(dtype_a if dtype_b is None else dtype_b)
    return Plan(**_native.query_plan(m, n, k, a, bits[0], b, bits[1], options))


def info() -> Info:
    """Describes the CPU and the current GPU, or says why no GPU can be used.

    The call initialises CUDA if a driver is installed.
    """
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
