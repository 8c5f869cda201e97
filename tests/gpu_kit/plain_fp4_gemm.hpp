// A block-scaled FP4 GEMM with no tensor core, written from cuBLAS's manual. It shares no code with the
// library.
#pragma once

#include <cuda_runtime_api.h>

#include <cstdint>

namespace plain_fp4 {

// D = A^T B for each member. Nothing is padded, and the members' arrays follow one another.
struct Gemm {
  const uint8_t *a, *b, *scales_of_a, *scales_of_b;
  float* d;
  int64_t m, n, k, members;  // m and n are multiples of 128, and k of 64
};

cudaError_t queue(const Gemm& gemm, cudaStream_t stream);

}  // namespace plain_fp4
