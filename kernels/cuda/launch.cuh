// Every kernel takes one job, and runs in a row of equal blocks.
#pragma once

#include <cuda_runtime.h>

#include "cuda/jobs.hpp"

// Asking for only two blocks at a time leaves enough registers that nothing spills.
#define AWE_KERNEL __global__ __launch_bounds__(kThreads, 2) void
#define AWE_DEVICE __device__ __forceinline__

namespace awe::cuda {

constexpr int kThreads = 256;

template <class Job>
cudaError_t launch(void (*kernel)(Job), int64_t blocks, const Job& job, cudaStream_t stream) {
  if (blocks > INT32_MAX) return cudaErrorInvalidConfiguration;
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(static_cast<unsigned>(blocks));
  config.blockDim = dim3(kThreads);
  config.stream = stream;
  return cudaLaunchKernelEx(&config, kernel, job);
}

AWE_DEVICE int thread_index() { return static_cast<int>(threadIdx.x); }

// The block's place in a grid of blocks that is `across` wide.
struct BlockPlace {
  int64_t across, down;
};

AWE_DEVICE BlockPlace block_place(int64_t across) {
  const auto width = static_cast<unsigned>(across);
  return {blockIdx.x % width, blockIdx.x / width};
}

AWE_DEVICE Output with_device_scalars(Output c) {
  if (c.device_alpha != nullptr) c.alpha = load_scalar(c.device_alpha, c.scalar_type);
  if (c.device_beta != nullptr) c.beta = load_scalar(c.device_beta, c.scalar_type);
  return c;
}

}  // namespace awe::cuda
