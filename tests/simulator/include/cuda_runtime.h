// Takes the place of NVIDIA's header when a host compiler builds the kernels.
#pragma once

#include <algorithm>
#include <type_traits>
#include <utility>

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
template <class Word>
Word atomicAdd(Word* word, std::type_identity_t<Word> amount) {
  return std::exchange(*word, *word + amount);
}
template <class Word>
void atomicMax(Word* word, std::type_identity_t<Word> value) {
  *word = std::max(*word, value);
}
inline void atomicOr(unsigned long long* word, unsigned long long bits) { *word |= bits; }

inline unsigned __umulhi(unsigned x, unsigned y) { return uint64_t{x} * y >> 32; }
inline unsigned __funnelshift_r(unsigned low, unsigned high, unsigned shift) {
  return (low | uint64_t{high} << 32) >> (shift & 31);
}

// Both operands have signed bytes, or both unsigned ones.
template <class Word>
Word __dp4a(Word x, Word y, Word sum) {
  using Byte = std::conditional_t<std::is_signed_v<Word>, int8_t, uint8_t>;
  auto total = static_cast<unsigned>(sum);
  for (int shift = 0; shift < 32; shift += 8)
    total += static_cast<Byte>(x >> shift) * static_cast<Byte>(y >> shift);
  return static_cast<Word>(total);
}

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
