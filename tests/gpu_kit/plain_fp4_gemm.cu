// An FP4 GEMM in FP32 arithmetic. A block of threads makes one tile of D, and decodes 16 positions of its
// lines at a time into shared memory. That is fast enough for the kit to time FP4 planes at n = 8192.
#include <cuda_runtime.h>

#include "gpu_kit/plain_fp4_gemm.hpp"

namespace plain_fp4 {
namespace {

constexpr int kBlock = 16;                       // the values that share a scale
constexpr int kTile = 64, kThreads = 2 * kTile;  // so each thread decodes one line, of A or of B
constexpr int kRows = 4, kColumns = kTile * kTile / kThreads / kRows;  // that one thread sums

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
  const int thread = static_cast<int>(threadIdx.x);
  const int64_t first_row = blockIdx.x % (gemm.m / kTile) * kTile,
                first_column = blockIdx.x / (gemm.m / kTile) * kTile;
  const int64_t member = first_column / gemm.n, blocks = gemm.k / kBlock;
  const int side = thread / kTile;
  const int64_t line = thread % kTile + (side == 0 ? member * gemm.m + first_row : first_column);
  const uint64_t* words = reinterpret_cast<const uint64_t*>(side == 0 ? gemm.a : gemm.b) + line * blocks;
  const int row = thread % (kTile / kRows) * kRows, column = thread / (kTile / kRows) * kColumns;

  __shared__ float values[2][kBlock][kTile];
  float sums[kColumns][kRows] = {};
  for (int64_t block = 0; block < blocks; ++block) {
    const uint64_t word = words[block];
    // Most of a small product is padding.
    if (__syncthreads_or(word != 0 ? 1 : 0) == 0) continue;
    const float scale = scale_of(side == 0 ? gemm.scales_of_a : gemm.scales_of_b, line, block, gemm.k) / 2;
    for (int k = 0; k < kBlock; ++k)
      values[side][k][thread % kTile] = static_cast<float>(doubled_value(word, k)) * scale;
    __syncthreads();
    for (int k = 0; k < kBlock; ++k) {
      for (int j = 0; j < kColumns; ++j) {
        for (int i = 0; i < kRows; ++i) sums[j][i] += values[0][k][row + i] * values[1][k][column + j];
      }
    }
  }
  for (int j = 0; j < kColumns; ++j) {
    for (int i = 0; i < kRows; ++i)
      gemm.d[first_row + row + i + (first_column + column + j) * gemm.m] = sums[j][i];
  }
}

}  // namespace

cudaError_t queue(const Gemm& gemm, cudaStream_t stream) {
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(static_cast<unsigned>(gemm.members * gemm.m * gemm.n / kTile / kTile));
  config.blockDim = dim3(kThreads);
  config.stream = stream;
  return cudaLaunchKernelEx(&config, multiply, gemm);
}

}  // namespace plain_fp4
