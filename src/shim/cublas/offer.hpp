// Any of cuBLAS's GEMMs as plain data, and the same call to libawe.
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

struct Gemm {
  int transa, transb;
  int64_t m, n, k;
  const void* alpha;
  Matrix a, b;
  const void* beta;
  Matrix c;
  int compute;  // a cublasComputeType_t, or as before cuBLAS 11 a cudaDataType
  int64_t batch_count = 1;
  bool has_pointer_arrays = false;
  // Makes the call, if it is another routine of Level 3. Only the sizes, the types and C are then filled in.
  const std::function<aweStatus_t(aweHandle_t)>* other_routine = nullptr;

  // That of A and B, if libawe has this kind of product.
  [[nodiscard]] std::optional<aweType_t> type() const;
  // Whether cuBLAS would refuse INT8 operands at these addresses.
  [[nodiscard]] bool is_misaligned() const;
  aweStatus_t run(aweHandle_t handle) const;
};

// A call, with all that the decision needs to know.
struct Offer {
  Gemm gemm{};
  const char* obstacle = nullptr;  // why libawe cannot take it
  const void* owner = nullptr;     // the cuBLAS or cuBLASLt handle
  cudaStream_t stream = nullptr;
  bool has_device_scalars = false;

  // Whether beta is known to be 0.
  [[nodiscard]] bool ignores_old_c() const;
};

// With the stream and pointer mode of a cuBLAS handle.
Offer offer_of(const RealLibrary& real, cublasHandle_t handle, const Gemm& gemm);

}  // namespace awe::shim
