#include "src/wide/elements.hpp"

#include <algorithm>

namespace awe::wide {

namespace {

// Adds the finite parts of a double-double, however far apart they are and in either order.
Number sum_of_parts(const DoubleDouble& x, uint64_t* buffer) {
  const bool is_in_order = magnitude_bits(x.high) >= magnitude_bits(x.low);
  const Unpacked large = unpack(is_in_order ? x.high : x.low), small = unpack(is_in_order ? x.low : x.high);
  const auto gap = static_cast<int>(large.exponent - small.exponent);
  const int at = gap / 64;
  // The small part is sign-extended into the words below the large one.
  const int64_t low = static_cast<int64_t>(small.significand) * (large.negative == small.negative ? 1 : -1);
  std::fill_n(buffer, at, sign_fill(low));
  buffer[0] = low;
  const Uint128 high = (Uint128{large.significand} << gap % 64) + Int128{at == 0 ? low : low >> 63};
  buffer[at] = static_cast<uint64_t>(high);
  buffer[at + 1] = static_cast<uint64_t>(high >> 64);
  return trimmed(buffer, at + 2, static_cast<int>(small.exponent), large.negative != 0 && x.high != -x.low);
}

}  // namespace

Number load_number(const void* data, const ElementType& type, int64_t index, uint64_t* buffer) {
  if (type.words > 2)
    return from_signed(static_cast<const uint64_t*>(data) + index * type.words, type.words, 0, buffer);
  const Short x = load_short(data, type, index);
  return x.kind != kLong ? number_of(x, buffer)
                         : sum_of_parts(static_cast<const DoubleDouble*>(data)[index], buffer);
}

}  // namespace awe::wide
