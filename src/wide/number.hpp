// A Number is the form in which src/wide handles every element, scalar and exact sum: an integer of any
// length, times a power of two.
#pragma once

#include <bit>

#include "kernels/common/real_format.hpp"
#include "kernels/common/wide.hpp"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace awe::wide {

// This namespace's own is_zero() would otherwise hide the one for a double.
using awe::is_zero;

// A Number does not own its words.
struct Number {
  // The magnitude, least significant word first. There are at least two words, and if there are more, the
  // last is not 0. For a number that is not finite, the two words instead hold its worst_of().
  const uint64_t* words;
  int length;
  int exponent;
  bool negative;
  int kind = kFinite;
};

AWE_INLINE Uint128 low_words(const Number& x) { return Uint128{x.words[1]} << 64 | x.words[0]; }

// The usual element has a magnitude of at most 128 bits, and is handled in registers as a Short. Its fields
// mean the same as a Number's, but its kind may also be kLong: then it is finite, and has to be read as a
// Number.
constexpr int kLong = 4;
struct Short {
  Uint128 magnitude;
  int exponent;
  bool negative;
  int kind = kFinite;
};

// Returns the number of bits up to the highest that is set.
AWE_INLINE int bit_length(Uint128 x) {
  const auto high = static_cast<uint64_t>(x >> 64);
  return high != 0 ? 128 - leading_zeros(high) : static_cast<int>(std::bit_width(static_cast<uint64_t>(x)));
}

// Makes a Number from a Short that is not kLong, and puts its words in `buffer`.
AWE_INLINE Number number_of(const Short& x, uint64_t* buffer) {
  buffer[0] = static_cast<uint64_t>(x.magnitude);
  buffer[1] = static_cast<uint64_t>(x.magnitude >> 64);
  return {buffer, 2, x.exponent, x.negative, x.kind};
}

AWE_INLINE bool is_zero(const Number& x) { return x.length == 2 && (x.words[0] | x.words[1]) == 0; }

// Returns 0 for a finite number. For any other, returns the greatest binary128 pattern among the infinities
// and NaNs that went into it, without their signs and with the NaNs made quiet. So this is awe::worst_of()
// with room for the longest payload.
AWE_INLINE Uint128 worst_of(const Number& x) { return x.kind == kFinite ? 0 : low_words(x); }

// Returns a stand-in for x with the same kind and sign: a zero, 1, -1, an infinity or a NaN.
AWE_INLINE double likeness_of(const Number& x) {
  if (x.kind != kFinite)
    return negated_if(non_finite_value<double>(x.kind == kNan ? kNotANumber : kPlusInfinity), x.negative);
  return negated_if(is_zero(x) ? 0.0 : 1.0, x.negative);
}

// The next two functions need a finite x that is not 0. It is a multiple of 2^unit_of(x), and its magnitude
// is below 2^top_of(x).
AWE_INLINE int unit_of(const Number& x) {
  int at = 0;
  while (x.words[at] == 0) ++at;
  return x.exponent + 64 * at + std::countr_zero(x.words[at]);
}
AWE_INLINE int top_of(const Number& x) {
  const int at = x.length - (x.words[x.length - 1] != 0 ? 1 : 2);
  return x.exponent + 64 * (at + 1) - leading_zeros(x.words[at]);
}

// Returns the 64 bits of x's magnitude from the one of weight 2^exponent up.
AWE_INLINE uint64_t bits_from(const Number& x, int exponent) {
  const int position = exponent - x.exponent, at = position >> 6, shift = position & 63;
  const auto word = [&](unsigned i) { return i < static_cast<unsigned>(x.length) ? x.words[i] : 0; };
  return word(at) >> shift | word(at + 1) << 1 << (63 - shift);
}

// Makes a Number from `length` words of a magnitude, which may have leading zeros. There must be room for
// two.
AWE_INLINE Number trimmed(uint64_t* words, int length, int exponent, bool negative) {
  while (length > 2 && words[length - 1] == 0) --length;
  while (length < 2) words[length++] = 0;
  return {words, length, exponent, negative};
}

// The form of trimmed() for a few words in registers, which it stores in `buffer`. It has no branch.
template <int Length>
AWE_INLINE Number trimmed(const uint64_t (&words)[Length], int exponent, bool negative, uint64_t* buffer) {
  unsigned in_use = 3;
  AWE_UNROLL
  for (int i = 0; i < Length; ++i) {
    buffer[i] = words[i];
    in_use |= static_cast<unsigned>(words[i] != 0) << i;
  }
  return {buffer, static_cast<int>(std::bit_width(in_use)), exponent, negative};
}

// Adds y and a carry of 0 or 1 to x, and returns the new carry. GCC makes one instruction only of the
// intrinsic.
AWE_INLINE unsigned char add_with_carry(uint64_t& x, uint64_t y, unsigned char carry) {
#if defined(__x86_64__)
  unsigned long long sum = 0;
  carry = _addcarry_u64(carry, x, y, &sum);
#else
  const Uint128 sum = Uint128{x} + y + carry;
  carry = static_cast<unsigned char>(sum >> 64);
#endif
  x = static_cast<uint64_t>(sum);
  return carry;
}

// Copies words, and negates them as a two's-complement integer if `negate` is set. There is no branch, since
// signs are random. The arrays may be the same.
AWE_INLINE void copy_negated_if(const uint64_t* from, int length, bool negate, uint64_t* to) {
  const uint64_t flip = 0 - static_cast<uint64_t>(negate);
  // The flips come first, since each would destroy the processor's carry flag.
  for (int i = 0; i < length; ++i) to[i] = from[i] ^ flip;
  auto carry = static_cast<unsigned char>(negate);
  for (int i = 0; i < length; ++i) carry = add_with_carry(to[i], 0, carry);
}

// Makes a Number from a two's-complement integer. `buffer` may be `words` itself.
AWE_INLINE Number from_signed(const uint64_t* words, int length, int exponent, uint64_t* buffer) {
  const bool negative = sign_fill(words[length - 1]) != 0;
  copy_negated_if(words, length, negative, buffer);
  return trimmed(buffer, length, exponent, negative);
}

// Returns the low word of x y + addend + carry, and sets `carry` to the high one. GCC would keep the upper
// halves of 128-bit addends in memory.
AWE_INLINE uint64_t multiply_add(uint64_t x, uint64_t y, uint64_t addend, uint64_t& carry) {
  const Uint128 product = Uint128{x} * y;
  auto low = static_cast<uint64_t>(product), high = static_cast<uint64_t>(product >> 64);
  low += addend, high += static_cast<uint64_t>(low < addend);
  low += carry, high += static_cast<uint64_t>(low < carry);
  carry = high;
  return low;
}

// Writes the x_length + y_length words of the product of two magnitudes, by the schoolbook method.
AWE_INLINE void multiply_words(const uint64_t* x, int x_length, const uint64_t* y, int y_length,
                               uint64_t* __restrict product) {
  for (int i = 0; i < x_length; ++i) {
    uint64_t carry = 0;
    for (int j = 0; j < y_length; ++j)
      product[i + j] = multiply_add(x[i], y[j], i > 0 ? product[i + j] : 0, carry);
    product[i + y_length] = carry;
  }
}

AWE_INLINE void multiply_shorts(const Short& x, const Short& y, uint64_t (&product)[4]) {
  uint64_t of_x[2], of_y[2];
  multiply_words(number_of(x, of_x).words, 2, number_of(y, of_y).words, 2, product);
}

}  // namespace awe::wide
