// Peers are the other libraries that the benchmark compares libawe with. Each is loaded at run time, and may
// be absent.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "tools/common/library.hpp"
#include "tools/matrix/matrix.hpp"

namespace awe::tools {

// The letter that stands for a floating-point type in a BLAS name, such as the D of DGEMM.
inline char blas_letter(aweType_t type) {
  if (is_complex(type)) return is_single(type) ? 'C' : 'Z';
  return is_single(type) ? 'S' : 'D';
}

// How a peer's result compares with libawe's.
struct Verdict {
  std::string words;  // describes the difference; empty if the results are the same
  double ulps = 0;    // the largest difference, for floating point
};

// One product on a peer, set up so that it can be run repeatedly. `verdict` compares the last run's result
// with libawe's.
struct Contender {
  std::string name;
  std::function<void()> run;
  std::function<Verdict(const Matrix& ours)> verdict;
};

// The operands of one benchmark, and the settings with which libawe multiplies them.
struct Workload {
  std::string name;
  Matrix a, b;
  aweType_t result;
  std::string unit, precision;
  bool is_prepared = false;  // A goes through awePrepare before the timing starts
  bool packs_a = false;      // A is passed as INT4, two elements to a byte
  Variant variant;
};

// A Peer sets up a workload on one library, or returns nothing if that library is absent or cannot take it.
// The workload must outlive the Contender.
using Peer = std::optional<Contender>(const Workload& work, int threads);

// The peers on a CPU. Each library is loaded from the file that AWE_BENCH_ONEDNN, AWE_BENCH_OPENBLAS,
// AWE_BENCH_FLINT or AWE_BENCH_ONNXRUNTIME names, or else from the system.
Peer onednn, onednn_prepacked, openblas, openblas_in_fp32, flint, flint_nmod, onnx_runtime;
// OpenBLAS itself, in which nothing can be found if it is absent, and its version and kernel.
const Library& openblas_library();
std::string openblas_name();
// The integer peers on a GPU. A CUDA handle must exist already, A must be row-major, and B column-major.
Peer cublas_int8, cublas_bf16;
// cuBLAS's floating-point GEMM. A CUDA handle must exist already.
Peer cublas_reals;

// The peer that is another build of libawe, on the CPU: the libawe.so that AWE_BENCH_RELEASE names.
std::optional<Contender> other_release(const Workload& work, int threads);

// The largest difference between the entries of two floating-point matrices, in ulps of the exact entry.
double largest_error(const Matrix& found, const Matrix& exact);

}  // namespace awe::tools
