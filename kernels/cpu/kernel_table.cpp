// The table of the CPU's kernels, fastest first, and the detection of the instructions that each one needs.
#include <array>

#include "kernels/cpu/kernel.hpp"

#if defined(__x86_64__)
#include <cpuid.h>
#elif defined(__aarch64__)
#include <asm/hwcap.h>
#include <sys/auxv.h>
#endif

namespace awe::cpu {
namespace {

#if defined(__x86_64__)
constexpr Packing kWords = {.lane_values = 2, .bias = 0, .holds_words = true};
constexpr Packing kCrossedWords = {.lane_values = 2, .bias = 0, .holds_words = true, .crosses_k_steps = true};

bool has_avx2() {
  __builtin_cpu_init();
  unsigned ecx = 0;
  unsigned unused = 0;
  // Older compilers have no name for F16C in __builtin_cpu_supports().
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2") &&
         __get_cpuid(1, &unused, &unused, &ecx, &unused) != 0 && (ecx & bit_F16C) != 0;
}

bool has_avx512() {
  return has_avx2() && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
         __builtin_cpu_supports("avx512vl");
}

bool has_avx512_vnni() { return has_avx512() && __builtin_cpu_supports("avx512vnni"); }

bool has_avx_vnni() {
  constexpr unsigned kAvxVnniBit = 1U << 4;  // in EAX of CPUID leaf 7, subleaf 1
  unsigned eax = 0;
  unsigned unused = 0;
  return has_avx2() && __get_cpuid_count(7, 1, &eax, &unused, &unused, &unused) != 0 &&
         (eax & kAvxVnniBit) != 0;
}
#elif defined(__aarch64__)
constexpr Packing kPairedBytes = {.lane_values = 4, .bias = 0, .pairs_k_steps = true};

bool has_neon_dot() { return (getauxval(AT_HWCAP) & HWCAP_ASIMDDP) != 0; }
bool has_neon_i8mm() { return has_neon_dot() && (getauxval(AT_HWCAP2) & HWCAP2_I8MM) != 0; }
#endif

constexpr Kernel kKernels[] = {
#if defined(__x86_64__)
    {"avx512-vnni", has_avx512_vnni, &kAvx512Stages, kUnsignedBySignedBytes, multiply_avx512_vnni, nullptr,
     &kAvx512VnniSkinny},
    {"avx-vnni", has_avx_vnni, &kAvx2Stages, kUnsignedBySignedBytes, multiply_avx_vnni, nullptr,
     &kAvxVnniSkinny},
    {"avx512", has_avx512, &kAvx512Stages, kWords, multiply_avx512, multiply_small_avx512, &kAvx512Skinny},
    {"avx2", has_avx2, &kAvx2Stages, kCrossedWords, multiply_avx2, multiply_small_avx2, &kAvx2Skinny},
#elif defined(__aarch64__)
    {"neon-i8mm", has_neon_i8mm, &kBaselineStages, kPairedBytes, multiply_neon_i8mm, nullptr,
     &kNeonDotSkinny},
    {"neon-dot", has_neon_dot, &kBaselineStages, {4, 0}, multiply_neon_dot, nullptr, &kNeonDotSkinny},
#endif
    {"portable", [] { return true; }, &kBaselineStages, {2, 0}, multiply_portable, nullptr, &kPortableSkinny},
};

static_assert(std::size(kKernels) <= kMostKernels);

struct Available {
  std::array<const Kernel*, std::size(kKernels)> kernels{};
  size_t count = 0;

  Available() {
    for (const Kernel& kernel : kKernels) {
      if (kernel.is_available()) kernels[count++] = &kernel;
    }
  }
};

}  // namespace

std::span<const Kernel* const> available_kernels() {
  static const Available available;
  return std::span(available.kernels).first(available.count);
}

}  // namespace awe::cpu
