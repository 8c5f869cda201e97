// Loads runs of an operand, a run being elements that are contiguous in memory. The dispatch on the element
// type is outside the loop, so that the loop can be vectorised.
#pragma once

#include <concepts>

#include "kernels/cpu/kernel.hpp"
#include "kernels/floating/single_entries.hpp"

namespace awe::cpu {

// Calls visit(load), where load(i) is load_integer() at index first + i.
template <class Visit>
AWE_INLINE void with_integers(const Operand& x, int64_t first, const Visit& visit) {
  const void* data = x.data;
  // U64 loads the same bits as I64, and shares its loop.
  dispatch<kIntegerInputs & ~set_of(AWE_TYPE_U64)>(
      x.type == AWE_TYPE_U64 ? AWE_TYPE_I64 : x.type, [&](auto tag) AWE_INLINE_LAMBDA {
        visit([=](int64_t i) AWE_INLINE_LAMBDA { return load_integer(data, tag.kType, first + i); });
      });
}

// Prefetches `count` contiguous elements, starting with the element at (line, depth).
AWE_INLINE void prefetch_run(const Operand& x, int64_t line, int64_t depth, int count) {
  constexpr int kCacheLineBytes = 64;
  const int64_t bits = storage_bits(x.type);
  const char* first = static_cast<const char*>(x.data) + element_index(x, line, depth) * bits / 8;
  for (int64_t at = 0; at < count * bits / 8 + kCacheLineBytes; at += kCacheLineBytes)
    __builtin_prefetch(first + at, 0, 2);
}

// Loads `count` contiguous integer elements, starting with the element at (line, depth).
template <std::integral Integer>
AWE_INLINE void load_run(const Operand& x, int64_t line, int64_t depth, int count, int /*part*/,
                         Integer* __restrict to) {
  const int64_t first = element_index(x, line, depth);
  // 4-bit elements vectorise only in pairs. The loop takes the whole bytes, and the first and last elements,
  // which may each be half of a byte, are loaded separately.
  if (has_half_bytes(x.type)) {
    const auto odd = static_cast<int>(first % 2);
    const uint8_t* __restrict bytes = static_cast<const uint8_t*>(x.data) + (first + odd) / 2;
    const int sign = is_unsigned(x.type) ? 0 : 8;
    for (int64_t i = 0; i < (count - odd) / 2; ++i) {
      to[odd + 2 * i] = static_cast<Integer>(((bytes[i] & 15) ^ sign) - sign);
      to[odd + 2 * i + 1] = static_cast<Integer>(((bytes[i] >> 4) ^ sign) - sign);
    }
    if (count == 0) return;
    to[0] = static_cast<Integer>(load_integer(x.data, x.type, first));
    to[count - 1] = static_cast<Integer>(load_integer(x.data, x.type, first + count - 1));
    return;
  }
  with_integers(
      x, first, [&](const auto& load) __attribute__((always_inline)) {
        for (int i = 0; i < count; ++i) to[i] = static_cast<Integer>(load(i));
      });
}

// Loads the real (part 0) or imaginary parts of `count` contiguous floating-point elements, as doubles.
AWE_INLINE void load_run(const Operand& x, int64_t line, int64_t depth, int count, int part,
                         double* __restrict to) {
  if (is_narrow(x.type)) return widen_narrow(x, element_index(x, line, depth), 1, count, to);
  dispatch_part<kBlasTypes>(x.type, [&]<class Real>(Real) AWE_INLINE_LAMBDA {
    const Real* const data =
        static_cast<const Real*>(x.data) + element_index(x, line, depth) * parts_of(x.type);
    if (!is_complex(x.type)) {
      for (int i = 0; i < count; ++i) to[i] = widened(data[i]);
    } else if (part == 0) {
      for (int64_t i = 0; i < count; ++i) to[i] = widened(data[2 * i]);
    } else {
      const double sign = x.conjugate ? -1 : 1;
      for (int64_t i = 0; i < count; ++i) to[i] = sign * widened(data[2 * i + 1]);
    }
  });
}

}  // namespace awe::cpu
