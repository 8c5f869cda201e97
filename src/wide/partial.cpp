#include "src/wide/partial.hpp"

#include <algorithm>

namespace awe::wide {

void store_partial(const Number& s, const PartialFormat& format, int64_t* words) {
  constexpr int kBits = PartialFormat::kPieceBits;
  std::fill_n(words, format.words(), 0);
  if (is_zero(s)) return;
  words[PartialFormat::kParts] = 1;
  if (s.kind != kFinite) {
    const unsigned flags = non_finite_flags(likeness_of(s), 1);
    for (const bool counts : {worst_of(s) > RealTraits<Binary128>::kInfinity, (flags & kMinusInfinity) != 0,
                              (flags & kPlusInfinity) != 0})
      words[PartialFormat::kNonFinite] =
          words[PartialFormat::kNonFinite] << PartialFormat::kCounterBits | int{counts};
    return;
  }
  const int unit = format.exponents.unit, top = top_of(s);
  for (int i = (unit_of(s) - unit) / kBits; unit + i * kBits < top; ++i) {
    const auto piece = static_cast<int64_t>(bits_from(s, unit + i * kBits) & ((uint64_t{1} << kBits) - 1));
    words[PartialFormat::kFirstPiece + i] = s.negative ? -piece : piece;
  }
}

void add_partial(const int64_t* words, const PartialFormat& format, LongSum& sum) {
  using Widest = RealTraits<Binary128>;
  const auto has_counted = [&](int counter) {
    constexpr int kBits = PartialFormat::kCounterBits;
    return (words[PartialFormat::kNonFinite] >> counter * kBits & ((1 << kBits) - 1)) != 0;
  };
  const unsigned flags = (has_counted(0) ? kPlusInfinity : 0) | (has_counted(1) ? kMinusInfinity : 0);
  if (flags != 0) return sum.add_non_finite(flags, has_counted(2) ? Widest::kNan : Widest::kInfinity);
  for (int i = 0, pieces = format.words() - PartialFormat::kFirstPiece; i < pieces; ++i)
    sum.add(words[PartialFormat::kFirstPiece + i], format.exponents.unit + i * PartialFormat::kPieceBits);
}

}  // namespace awe::wide
