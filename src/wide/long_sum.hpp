// A LongSum adds Numbers, and products of Numbers, exactly. It is a Kulisch accumulator whose length is
// chosen at run time. For binary128 that is 66,000 bits, so it visits only the words that its terms have
// reached.
#pragma once

#include <utility>

#include "src/wide/elements.hpp"

namespace awe::wide {

// The positive and the negative terms are summed apart. So a carry rarely goes further than its term, where a
// borrow from a single sum could run through all the words above.
class LongSum {
 public:
  // The words that a sum of numbers with these exponents can take. A term's words may begin and end with
  // zeros, and the margins leave room for those.
  static int words_for(const Exponents& terms) { return (terms.top - terms.unit) / 64 + 2 * kMargin; }
  // The exponents of the Numbers that take() can return.
  static Exponents with_margins(const Exponents& terms) {
    return {terms.unit - 64 * kMargin, terms.top + 64 * kMargin};
  }

  // `zeros` has twice words_for(terms) words, which are 0, and which take() clears again. `scratch` has half
  // as many, and several sums may share it.
  LongSum(const Exponents& terms, uint64_t* zeros, uint64_t* scratch)
      : words_(zeros), scratch_(scratch), length_(words_for(terms)), unit_(with_margins(terms).unit) {}

  AWE_INLINE void add(const Number& x) {
    if (x.kind != kFinite) [[unlikely]]
      return add_non_finite(non_finite_flags(likeness_of(x), 1), worst_of(x));
    if (!is_zero(x)) add_words(x.words, x.length, x.exponent, x.negative);
  }

  // Adds value x 2^exponent.
  AWE_INLINE void add(int64_t value, int exponent) {
    const uint64_t magnitude = magnitude_of(value);
    if (value != 0) add_words(&magnitude, 1, exponent, value < 0);
  }

  // Both factors must be of the kind kFinite.
  AWE_INLINE void add_product(const Short& x, const Short& y) {
    uint64_t words[4];
    multiply_shorts(x, y, words);
    if (x.magnitude != 0 && y.magnitude != 0)
      add_words(words, 4, x.exponent + y.exponent, x.negative != y.negative);
  }

  // Neither factor may be in this sum's scratch.
  void add_product(Number x, Number y) {
    if ((x.kind | y.kind) != kFinite)
      return add_non_finite(non_finite_flags(likeness_of(x), likeness_of(y)), max(worst_of(x), worst_of(y)));
    if (is_zero(x) || is_zero(y)) return;
    if (x.length > y.length) std::swap(x, y);
    const int rows = x.length - (x.words[x.length - 1] == 0 ? 1 : 0);
    multiply_words(x.words, rows, y.words, y.length, scratch_);
    add_words(scratch_, rows + y.length, x.exponent + y.exponent, x.negative != y.negative);
  }

  AWE_INLINE void add_non_finite(unsigned flags, Uint128 worst) {
    non_finite_ |= flags;
    worst_ = max(worst_, worst);
  }

  // Returns the sum, whose words are in the scratch, and starts a new one. A zero is positive.
  AWE_INLINE Number take() {
    const int end = std::exchange(end_, 0), first = min(std::exchange(first_, INT32_MAX), end);
    // The usual sum is taken as a fixed number of words, since its true length varies at random.
    constexpr int kUsual = 6;
    if (end - first > kUsual || non_finite_ != 0) return take_any(first, end - first);
    uint64_t words[kUsual];
    const bool negative = take_words(first, kUsual, words);
    return trimmed(words, unit_ + 64 * first, negative, scratch_);
  }

  // Takes the sum with one more term, which must not be -0. That is free if the sum has no other.
  AWE_INLINE Number take_with(const Number& last) {
    if (end_ == 0 && non_finite_ == 0) return last;
    add(last);
    return take();
  }

 private:
  static constexpr int kMargin = 8;

  AWE_INLINE void add_words(const uint64_t* words, int length, int exponent, bool negative) {
    const int first = (exponent - unit_) >> 6, shift = (exponent - unit_) & 63;
    uint64_t* const sum = words_ + static_cast<int64_t>(negative) * length_;
    // A multiplication gives both halves of a shifted word at once.
    const uint64_t power = uint64_t{1} << shift;
    uint64_t spilled = 0;
    for (int i = 0; i < length; ++i) sum[first + i] = multiply_add(words[i], power, sum[first + i], spilled);
    int end = first + length + 1;
    if ((sum[end - 1] += spilled) < spilled) [[unlikely]] {
      while (++sum[end++] == 0) {
      }
    }
    first_ = min(first_, first);
    end_ = max(end_, end);
  }

  // Moves the magnitude of the sum, from word `first` on, to an array, and clears the sum. Returns its sign.
  AWE_INLINE bool take_words(int first, int length, uint64_t* __restrict to) {
    uint64_t* __restrict positive = words_ + first, * __restrict negative = positive + length_;
    unsigned char no_borrow = 1;
    for (int i = 0; i < length; ++i) {
      to[i] = positive[i];
      no_borrow = add_with_carry(to[i], ~negative[i], no_borrow);
    }
    for (int i = 0; i < length; ++i) positive[i] = negative[i] = 0;
    copy_negated_if(to, length, no_borrow == 0, to);
    return no_borrow == 0;
  }

  __attribute__((noinline)) Number take_any(int first, int length) {
    const bool negative = take_words(first, length, scratch_);
    if (non_finite_ == 0) return trimmed(scratch_, length, unit_ + 64 * first, negative);
    const unsigned flags = std::exchange(non_finite_, 0);
    return number_of(
        {std::exchange(worst_, 0), 0, flags == kMinusInfinity, flags == kNotANumber ? kNan : kInfinite},
        scratch_);
  }

  uint64_t* words_;  // the sum of the positive terms, and then that of the negative ones
  uint64_t* scratch_;
  int length_, unit_;                // of each of those two sums
  int first_ = INT32_MAX, end_ = 0;  // the words outside this range are 0 in both
  unsigned non_finite_ = 0;          // the OR of non_finite_flags() over the terms
  Uint128 worst_ = 0;
};

}  // namespace awe::wide
