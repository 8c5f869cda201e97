// The words in which a partial product keeps one unrounded sum. They are laid out so that adding two entries
// word by word adds their sums, for up to AWE_MAX_PARTS parts:
//
//   word 0       how many of the parts are not zero, by which a total with too many is recognised
//   word 1       three counters of 21 bits: the parts that have a term of +infinity, of -infinity, and a NaN
//   input.
//                A NaN counts as both infinities, as in non_finite_flags()
//   word 2 + i   the 43 bits of the sum's magnitude from 2^(unit + 43 i) up, with the sum's sign
#pragma once

#include "src/wide/long_sum.hpp"

namespace awe::wide {

struct PartialFormat {
  static constexpr int kParts = 0, kNonFinite = 1, kFirstPiece = 2;
  static constexpr int kCounterBits = 21, kPieceBits = 43;
  static_assert(AWE_MAX_PARTS < 1 << kCounterBits && AWE_MAX_PARTS <= int64_t{1} << (63 - kPieceBits));

  Exponents exponents;  // of one part

  [[nodiscard]] int words() const {
    return kFirstPiece + static_cast<int>(ceil_div(exponents.top - exponents.unit, kPieceBits));
  }
};

void store_partial(const Number& s, const PartialFormat& format, int64_t* words);

// Adds an entry of a partial product, or of a total of them, to a sum for the format's exponents.
void add_partial(const int64_t* words, const PartialFormat& format, LongSum& sum);

}  // namespace awe::wide
