// Reads a call of cublasLtMatmul from its descriptors.
#pragma once

#include <cublasLt.h>

#include "src/shim/cublas/offer.hpp"

namespace awe::shim {

struct DescribedMatrix {
  const void* data;
  cublasLtMatrixLayout_t layout;
};

// D = alpha op(A) op(B) + beta C.
struct LightCall {
  cublasLtHandle_t handle;
  cublasLtMatmulDesc_t operation;
  const void *alpha, *beta;
  DescribedMatrix a, b, c, d;
  cudaStream_t stream;
};

Offer offer_of(const RealLibrary& real, const LightCall& call);

}  // namespace awe::shim
