// Takes the place of NVIDIA's header when a host compiler builds the kernels.
#pragma once

#include "simulator/kernels.hpp"

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): these are CUDA's names.
#undef __global__
#undef __device__
#undef __shared__
#undef __launch_bounds__
#define __global__
#define __device__
#define __launch_bounds__(...)
// One block runs at a time.
#define __shared__ static

inline void __syncthreads() { simulator::barrier(0); }
inline int __syncthreads_or(int vote) { return simulator::barrier(vote); }

// Threads change only at barriers.
inline void atomicOr(unsigned* word, unsigned bits) { *word |= bits; }
inline void atomicAdd(unsigned long long* word, unsigned long long amount) { *word += amount; }

inline int __float2int_rz(float x) {
  return x >= 0x1p31F ? INT32_MAX : (x > -0x1p31F ? static_cast<int>(x) : INT32_MIN);
}

inline unsigned __byte_perm(unsigned x, unsigned y, unsigned selector) {
  const auto byte = [&](int i) {
    return static_cast<unsigned>((x | uint64_t{y} << 32) >> 8 * (selector >> 4 * i & 7) & 0xFF) << 8 * i;
  };
  return byte(0) | byte(1) | byte(2) | byte(3);
}

template <class Job>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Job), const Job& job) {
  static_assert(std::is_trivially_copyable_v<Job> && sizeof(Job) <= 4096);
  const auto enter = [](void (*erased)(), const void* copy) {
    reinterpret_cast<void (*)(Job)>(erased)(*static_cast<const Job*>(copy));
  };
  return simulator::launch_threads(*config, enter, reinterpret_cast<void (*)()>(kernel), &job, sizeof job);
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
