// Finds out how another library must be called, from its symbols and by test calls.
#pragma once

#include <array>

#include "kernels/common/number_format.hpp"
#include "src/host/loaded_objects.hpp"

namespace awe::shim {

// Finds the width of a library's integers by a test call, since 32-bit and 64-bit builds export the same
// names. The length is 2 in its low 32 bits but negative as a 64-bit number, and for a negative length ISAMAX
// returns 0 without reporting an error. libblastrampoline uses the same test.
inline bool takes_wide_integers(void* isamax) {
  if (isamax == nullptr) return false;
  const int64_t length = INT64_MIN + 2;
  const int64_t increment = 1;
  const float values[] = {1, 2};
  return reinterpret_cast<int (*)(const int64_t*, const float*, const int64_t*)>(isamax)(&length, values,
                                                                                         &increment) == 0;
}

// Returns whether `address` is in libblastrampoline. That library is Julia's BLAS, and only forwards calls to
// the libraries that it has been given.
inline bool is_in_a_trampoline(const void* address) {
  return host::symbol_in_object_at(address, "lbt_forward") != nullptr;
}

// Finds by a test call whether a complex DOT returns its result through a hidden first argument. If it does,
// the call is an empty dot product, which overwrites `first` with 0. If it does not, `first` is read as the
// length, which is 0 or negative in either integer width, and stays unchanged.
inline bool returns_by_argument(void* dot, aweType_t type) {
  constexpr uint64_t kSign = uint64_t{1} << 63;
  std::array<uint64_t, 2> first = {is_single(type) ? kSign | kSign >> 1 : 0, kSign | kSign >> 1};
  const auto before = first;
  const int64_t zero = 0;
  reinterpret_cast<void (*)(void*, const void*, const void*, const void*, const void*, const void*)>(dot)(
      first.data(), &zero, &zero, &zero, &zero, &zero);
  return first != before;
}

// Finds by a test call whether SDOT returns a double, which gives a wrong value when it is read as a float.
inline bool returns_floats_as_doubles(void* sdot) {
  const int64_t one = 1;
  const float half = 0.5F;
  using Dot = float(const void*, const void*, const void*, const void*, const void*);
  return sdot != nullptr && reinterpret_cast<Dot*>(sdot)(&one, &half, &one, &half, &one) != half * half;
}

}  // namespace awe::shim
