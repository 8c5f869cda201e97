// A thread sums one entry, a block of 16 values at a time.
#include <cuda_runtime.h>

#include "gpu_kit/plain_fp4_gemm.hpp"

namespace plain_fp4 {
namespace {

constexpr int kThreads = 128, kBlock = 16;

// Twice an E2M1 value. Its magnitudes are 0, 0.5, 1, 1.5, 2, 3, 4 and 6.
__device__ int doubled_value(uint64_t word, int index) {
  const auto code = static_cast<unsigned>(word >> 4 * index);
  const auto magnitude = static_cast<int>(0xC8643210U >> 4 * (code & 7) & 15);
  return (code & 8) != 0 ? -magnitude : magnitude;
}

// Scales are E4M3 without a sign, in tiles of 512 bytes for 128 lines by 4 blocks.
__device__ float scale_of(const uint8_t* scales, int64_t line, int64_t block, int64_t k) {
  const int code = scales[512 * (line / 128 * (k / 64) + block / 4) + 16 * (line % 32) +
                          4 * (line % 128 / 32) + block % 4];
  const int exponent = code >> 3 & 15, fraction = code & 7;
  return static_cast<float>((exponent > 0 ? 8 + fraction : 2 * fraction) << exponent) / 1024;
}

__global__ void multiply(const Gemm gemm) {
  const int64_t entry = int64_t{blockIdx.x} * kThreads + threadIdx.x;
  const int64_t column = entry / gemm.m, row = column / gemm.n * gemm.m + entry % gemm.m,
                blocks = gemm.k / kBlock;
  float sum = 0;
  for (int64_t block = 0; block < blocks; ++block) {
    const uint64_t a = reinterpret_cast<const uint64_t*>(gemm.a)[row * blocks + block];
    const uint64_t b = reinterpret_cast<const uint64_t*>(gemm.b)[column * blocks + block];
    if (a == 0 || b == 0) continue;
    int dot = 0;
    for (int i = 0; i < kBlock; ++i) dot += doubled_value(a, i) * doubled_value(b, i);
    sum += static_cast<float>(dot) / 4 * scale_of(gemm.scales_of_a, row, block, gemm.k) *
           scale_of(gemm.scales_of_b, column, block, gemm.k);
  }
  gemm.d[entry] = sum;
}

}  // namespace

cudaError_t queue(const Gemm& gemm, cudaStream_t stream) {
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(static_cast<unsigned>(gemm.members * gemm.m * gemm.n / kThreads));
  config.blockDim = dim3(kThreads);
  config.stream = stream;
  return cudaLaunchKernelEx(&config, multiply, gemm);
}

}  // namespace plain_fp4
