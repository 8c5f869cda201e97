// Takes the place of NVIDIA's header when a host compiler builds the kernels.
#pragma once

#include <algorithm>
#include <bit>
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

inline int __clz(unsigned x) { return std::countl_zero(x); }
inline int __popc(unsigned x) { return std::popcount(x); }
inline unsigned __umulhi(unsigned x, unsigned y) { return uint64_t{x} * y >> 32; }
inline unsigned __funnelshift_r(unsigned low, unsigned high, unsigned shift) {
  return (low | uint64_t{high} << 32) >> (shift & 31);
}

// Both operands have signed bytes, or both unsigned ones. The encoders make millions of calls, mostly on
// padding.
template <class Word>
[[gnu::noinline, gnu::const]] Word __dp4a(Word x, Word y, Word sum) {
  using Byte = std::conditional_t<std::is_signed_v<Word>, int8_t, uint8_t>;
  if (x == 0) return sum;
  const auto term = [=](int shift) { return static_cast<Byte>(x >> shift) * static_cast<Byte>(y >> shift); };
  return static_cast<Word>(static_cast<unsigned>(sum) + (term(0) + term(8) + term(16) + term(24)));
}

[[gnu::always_inline]] inline unsigned __byte_perm(unsigned x, unsigned y, unsigned selector) {
  const uint64_t bytes = x | uint64_t{y} << 32;
  return (bytes >> 8 * (selector & 7) & 0xFF) | (bytes >> 8 * (selector >> 4 & 7) & 0xFF) << 8 |
         (bytes >> 8 * (selector >> 8 & 7) & 0xFF) << 16 | (bytes >> 8 * (selector >> 12 & 7) & 0xFF) << 24;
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
