// Utilities that all CUDA kernels share: kernel launch, grid indexing, vectorised loads and stores, and
// addressing within a batch.
#pragma once

#include <cuda_runtime.h>

#include "kernels/cuda/jobs.hpp"

// Declares a kernel with its launch bounds. Each kernel asks for as many resident thread blocks per
// multiprocessor as still leave it enough registers not to spill.
#define AWE_KERNEL(threads, blocks) __global__ __launch_bounds__(threads, blocks) void
#define AWE_DEVICE __device__ __forceinline__

namespace awe::cuda {

// Divides by a multiplication and a shift, like CUTLASS's FastDivmod: three instructions, where a division
// takes about twenty. The multiplier is 2^(31 + shift) / divisor, rounded up, so multiplier x divisor exceeds
// that power of two by less than the divisor. Dividends are below 2^31, so this excess cannot add one to a
// quotient.
struct Divisor {
  uint32_t value, multiplier;
  int shift;

  explicit Divisor(int64_t divisor)
      : value(static_cast<uint32_t>(divisor)), shift(divisor > 1 ? 64 - leading_zeros(divisor - 1) : 0) {
    multiplier = static_cast<uint32_t>(ceil_div(int64_t{1} << (31 + shift), divisor));
  }
  [[nodiscard]] AWE_DEVICE uint32_t quotient_of(uint32_t x) const {
    return __umulhi(2 * x, multiplier) >> shift;
  }
};

// Maps a linear index of a thread block or an entry to three coordinates. The first varies fastest, and the
// last is the member of the batch.
struct Grid {
  struct Place {
    int first, second, member;
  };
  Divisor first, second;
  int64_t size;

  Grid(int64_t along_first, int64_t along_second, int64_t members)
      : first(along_first), second(along_second), size(along_first * along_second * members) {}

  [[nodiscard]] AWE_DEVICE Place place_of(uint32_t index) const {
    const uint32_t rest = first.quotient_of(index);
    const uint32_t member = second.quotient_of(rest);
    return {static_cast<int>(index - rest * first.value), static_cast<int>(rest - member * second.value),
            static_cast<int>(member)};
  }
};

// Launches a kernel on a one-dimensional grid. Every kernel takes one struct by value, which holds its job
// and any constants that the host has precomputed.
template <class Launch>
cudaError_t launch(void (*kernel)(Launch), int64_t blocks, int threads, const Launch& argument,
                   cudaStream_t stream) {
  if (blocks > INT32_MAX) return cudaErrorInvalidConfiguration;
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(static_cast<unsigned>(blocks));
  config.blockDim = dim3(threads);
  config.stream = stream;
  return cudaLaunchKernelEx(&config, kernel, argument);
}

AWE_DEVICE int thread_index() { return static_cast<int>(threadIdx.x); }

// A Pack is an aligned array for vectorised loads and stores, like CUTLASS's AlignedArray. It moves 16 bytes
// per instruction, or in a single instruction if it is smaller. "A pack" of no stated size is 16 bytes.
constexpr int kPackBytes = 16;
template <class T, int Count = kPackBytes / sizeof(T)>
struct alignas(sizeof(T) * Count > kPackBytes ? kPackBytes : sizeof(T) * Count) Pack {
  T at[Count];
};

template <class Packed>
AWE_DEVICE Packed load_pack(const void* from) {
  return *static_cast<const Packed*>(from);
}

template <class Packed>
AWE_DEVICE void store_pack(void* to, const Packed& pack) {
  *static_cast<Packed*>(to) = pack;
}

// Returns a b + c modulo 2^64, in one instruction.
AWE_DEVICE int64_t wide_product(int32_t a, int32_t b, int64_t c) {
#if defined(__CUDA_ARCH__)
  int64_t result;
  asm("mad.wide.s32 %0, %1, %2, %3;" : "=l"(result) : "r"(a), "r"(b), "l"(c));
  return result;
#else
  return static_cast<int64_t>(static_cast<uint64_t>(int64_t{a} * b) + c);
#endif
}

AWE_DEVICE uint32_t byte_of(uint32_t word, int index) { return __byte_perm(word, 0, 0x4440 + index); }

// Transposes the 4 x 4 matrix of bytes whose rows are the four words.
AWE_DEVICE Pack<uint32_t> transposed(uint32_t a, uint32_t b, uint32_t c, uint32_t d) {
  const uint32_t low[] = {__byte_perm(a, b, 0x5140), __byte_perm(c, d, 0x5140)};
  const uint32_t high[] = {__byte_perm(a, b, 0x7362), __byte_perm(c, d, 0x7362)};
  return {{__byte_perm(low[0], low[1], 0x5410), __byte_perm(low[0], low[1], 0x7632),
           __byte_perm(high[0], high[1], 0x5410), __byte_perm(high[0], high[1], 0x7632)}};
}

// Returns the operand of one member of a batch, given that of the first member.
AWE_DEVICE Operand member_of(Operand x, const Spacing& spacing, int member) {
  if (member == 0) return x;
  if (spacing.addresses != nullptr)
    x.data = static_cast<const char*>(x.data) + (spacing.addresses[member] - spacing.addresses[0]);
  x.first += member * spacing.stride;
  return x;
}

AWE_INLINE const void* address_of(const Operand& x, int64_t index) {
  return static_cast<const char*>(x.data) + (index * storage_bits(x.type) >> 3);
}

// Returns true if every run of the operand starts on a 16-byte boundary, in every member of the batch, as
// vectorised access requires. A run is a contiguous row or column of the array as it is stored.
inline bool has_aligned_runs(const Operand& x, const Spacing& spacing) {
  const int64_t ld = runs_along_depth(x) ? x.line_stride : x.depth_stride;
  const uint64_t bits = (static_cast<uint64_t>(ld | spacing.stride) * storage_bits(x.type)) |
                        (8 * reinterpret_cast<uintptr_t>(x.data) + x.first * storage_bits(x.type));
  return spacing.are_aligned && bits % (8UL * kPackBytes) == 0;
}

// Returns the epilogue with alpha and beta loaded, if the caller passed them as device pointers.
AWE_DEVICE Epilogue with_device_scalars(Epilogue c) {
  if (c.device_alpha != nullptr) c.alpha = load_scalar(c.device_alpha, c.scalar_type);
  if (c.device_beta != nullptr)
    c.beta = load_scalar(c.device_beta, c.has_real_beta ? real_type_of(c.scalar_type) : c.scalar_type);
  return c;
}

}  // namespace awe::cuda
