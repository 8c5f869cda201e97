// Every kernel takes one job, and runs in a row of equal blocks.
#pragma once

#include <cuda_runtime.h>

#include "kernels/cuda/jobs.hpp"

// Each kernel asks for as many blocks at a time as leave it the registers not to spill.
#define AWE_KERNEL(blocks) __global__ __launch_bounds__(kThreads, blocks) void
#define AWE_DEVICE __device__ __forceinline__

namespace awe::cuda {

// Eight warps. Each kernel states how its block divides a patch or a panel among them.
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

// Calls use(x) with x's type known to the compiler. Then no branch lies between a thread's loads, and they
// are all in flight together.
template <aweType_t... Types, class Use>
AWE_DEVICE void with_known_type(Operand x, const Use& use) {
  static_cast<void>(((x.type == Types && (x.type = Types, use(x), true)) || ...));
}

#define AWE_INTEGER_INPUTS AWE_TYPE_I8, AWE_TYPE_I4, AWE_TYPE_U8, AWE_TYPE_I16, AWE_TYPE_I32, AWE_TYPE_I64
#define AWE_REAL_INPUTS AWE_TYPE_F64, AWE_TYPE_F32, AWE_TYPE_C64, AWE_TYPE_C32

AWE_DEVICE OutputStage with_device_scalars(OutputStage c) {
  if (c.device_alpha != nullptr) c.alpha = load_scalar(c.device_alpha, c.scalar_type);
  if (c.device_beta != nullptr) c.beta = load_scalar(c.device_beta, c.scalar_type);
  return c;
}

}  // namespace awe::cuda
