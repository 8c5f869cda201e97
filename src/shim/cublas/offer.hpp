// Describes an intercepted cuBLAS call as plain data, and makes the equivalent call in libawe.
#pragma once

#include <cublasLt.h>  // for cublas_api.h, which CUDA 12 does not let us include by itself

#include <functional>
#include <optional>

#include "awe_blas.h"
#include "src/shim/cublas/real_library.hpp"

namespace awe::shim {

struct Matrix {
  const void* data;
  cudaDataType type;
  int64_t ld, stride = 0;
};

// The arguments of any of cuBLAS's GEMM functions.
struct Gemm {
  int transa, transb;
  int64_t m, n, k;
  const void* alpha;
  Matrix a, b;
  const void* beta;
  Matrix c;
  int compute;  // a cublasComputeType_t, or a cudaDataType as it was before cuBLAS 11
  int64_t batch_count = 1;
  bool has_pointer_arrays = false;
  // For a Level 3 routine other than GEMM, this function makes the call in libawe. Only the sizes, the types
  // and C's address are then filled in.
  const std::function<aweStatus_t(aweHandle_t)>* other_routine = nullptr;
  Matrix bias = {};  // the column that cuBLASLt's bias epilogue adds, if its `data` is not null

  // Returns the type of A and B, or nothing if libawe has no product with this combination of types.
  [[nodiscard]] std::optional<aweType_t> type() const;
  // Returns the type of alpha and beta. type() must have a value.
  [[nodiscard]] cudaDataType scalar_type() const;
  // Returns whether cuBLAS would refuse INT8 operands because an address, a leading dimension or a stride is
  // not a multiple of 4.
  [[nodiscard]] bool is_misaligned() const;
  // Makes the call in libawe. type() must have a value, and scalars in FP16 must be on the host.
  aweStatus_t run(aweHandle_t handle) const;
};

// A call that is offered to libawe, with everything needed to decide whether libawe should serve it.
struct Offer {
  Gemm gemm{};
  const char* obstacle = nullptr;  // the reason why libawe cannot serve the call, or null
  const void* owner = nullptr;     // the cuBLAS or cuBLASLt handle
  cudaStream_t stream = nullptr;
  bool has_device_scalars = false;

  // Returns whether beta is known to be 0, so that the old values of C do not matter.
  [[nodiscard]] bool ignores_old_c() const;
};

// Returns the Offer for a GEMM, with the stream and the pointer mode of the given cuBLAS handle.
Offer offer_of(const RealLibrary& real, cublasHandle_t handle, const Gemm& gemm);

}  // namespace awe::shim
