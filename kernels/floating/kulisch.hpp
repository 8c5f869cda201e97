// The last precision level of Ziv's strategy: a Kulisch accumulator. It is a fixed-point number that spans
// the whole range of products of doubles, so it holds their sum exactly, and decides every entry.
#pragma once

#include "kernels/common/real_entry.hpp"

namespace awe {

struct KulischAccumulator {
  // The number is split into 32-bit "pieces", of which piece 0 has the weight 2^-2148. They give 4,196 bits
  // for any product, and more than 64 bits above those for carries.
  static constexpr int kPieces = 136;
  // Each piece is held in an int64_t with 31 spare bits, so carrying can wait for this many terms.
  static constexpr int64_t kTermsBetweenCarries = int64_t{1} << 30;

  int64_t pieces[kPieces];
  unsigned non_finite;  // the OR of non_finite_flags() over the terms
};
static_assert(32 * KulischAccumulator::kPieces >= 2 * (1024 - kLeastExponent) + 64);
static_assert(KulischAccumulator::kTermsBetweenCarries + 1 <= INT64_MAX >> 32);

// The running state of one part of an entry, which a GPU keeps from one segment of K to the next where it
// cannot hold whole lines.
struct CarriedDot {
  KulischAccumulator sum;
  uint64_t worst;  // the greatest worst_of() among the elements so far
};

// Splits the finite product x y among the pieces, and calls add(piece index, amount) for each. The product's
// 106 bits can start anywhere in a piece, and so reach five pieces.
template <class Add>
AWE_INLINE void spread_product(const Unpacked& x, const Unpacked& y, const Add& add) {
  const auto position = static_cast<int>(x.exponent + y.exponent) - 2 * kLeastExponent;
  const int shift = position & 31;
  const Uint128 product = static_cast<Uint128>(x.significand) * y.significand;
  const auto low = static_cast<uint64_t>(product);
  const auto high = static_cast<uint64_t>(product >> 64);
  const uint64_t words[3] = {low << shift, (high << shift) | (low >> 1 >> (63 - shift)),
                             high >> 1 >> (63 - shift)};
  const int64_t sign = x.negative != y.negative ? -1 : 1;
  AWE_UNROLL
  for (int i = 0; i < 5; ++i) {
    add((position >> 5) + i, sign * static_cast<uint32_t>(words[i / 2] >> (32 * (i % 2))));
  }
}

// Propagates the carries, which leaves each piece of [first, last) in [0, 2^32), and the sign in piece
// `last`.
AWE_INLINE void carry(KulischAccumulator* sum, int first = 0, int last = KulischAccumulator::kPieces - 1) {
  AWE_KEEP_ROLLED
  for (int i = first; i < last; ++i) {
    sum->pieces[i + 1] += sum->pieces[i] >> 32;
    sum->pieces[i] &= 0xFFFFFFFF;
  }
}

// A view of a KulischAccumulator, whose carries the constructor propagates. The pieces outside [first, last]
// are 0. Piece `last` has the sign, and at most 32 bits.
struct CarriedSum {
  const KulischAccumulator* sum = nullptr;
  int first = 0, last = KulischAccumulator::kPieces - 1;

  CarriedSum() = default;
  AWE_INLINE explicit CarriedSum(KulischAccumulator* of) : sum(of) {
    while (last > 0 && of->pieces[last] == 0) --last;
    while (first < last && of->pieces[first] == 0) ++first;
    last = min(last + 1, KulischAccumulator::kPieces - 1);
    carry(of, first, last);
  }

  // Returns enough leading bits of the sum to round it. Pieces are taken from the top until the value no
  // longer fits 128 bits. The remaining pieces are not negative, and add up to less than one unit of the last
  // piece taken, so they affect a rounding only as a sticky bit.
  [[nodiscard]] AWE_INLINE Exact leading() const {
    int at = last;
    Wide value = widen(sum->pieces[at]);
    while (at > first && fits_words(value, 2)) value = (value << 32) + widen(sum->pieces[--at]);
    for (int i = first; i < at; ++i) value.words[0] |= sum->pieces[i] != 0 ? 1 : 0;
    return {value, 32 * at + 2 * kLeastExponent, sum->non_finite};
  }
};

// Receives a long number one column at a time, from the lowest up, and keeps only what is needed to round it.
// Each column has 2^32 times the weight of the one before. The columns are carried into balanced digits, in
// [-2^31, 2^31), so the digits below any place add up to a number with the sign of their highest nonzero one.
class DigitStream {
 public:
  AWE_INLINE void take(Int128 column, int index) {
    carried_ += column;
    const auto digit = static_cast<int32_t>(carried_);
    carried_ = (carried_ - digit) >> 32;
    if (digit != 0) {
      // Keep the top three digits, and half a unit with the sign of all the digits below them.
      leading_ = 2 * ((Int128{digit} * kBase + second_) * kBase + third_) + sign_below_;
      exponent_ = 32 * (index - 2) - 1 + 2 * kLeastExponent;
    }
    sign_below_ = third_ != 0 ? (third_ < 0 ? -1 : 1) : sign_below_;
    third_ = second_;
    second_ = digit;
  }

  [[nodiscard]] AWE_INLINE Exact leading() const { return {widen(leading_), exponent_, 0}; }

 private:
  static constexpr int64_t kBase = int64_t{1} << 32;
  Int128 carried_ = 0, leading_ = 0;
  int32_t second_ = 0, third_ = 0, sign_below_ = 0;
  int exponent_ = 0;
};

// Returns one part of alpha s + beta C, rounded once, from the exact s. The reference is
// RealEntry::try_rounding() in kernels/common/real_entry.hpp, which supplies the summands and gives the same
// bits wherever its 192 bits of s decide the result. Here the sum can span 6,300 bits, so it is added up
// column by column and never stored.
template <class Real, int Parts>
AWE_INLINE Real rounded_once(const RealEntry<Real, Parts>& entry, int part, const CarriedSum (&s)[Parts],
                             aweDirection_t direction) {
  SpecialSum special;
  int first = INT32_MAX, last = INT32_MIN;
  // With its carries, the product of a piece and a factor reaches four columns beyond the piece's own.
  const auto span = [&](int from, int to) {
    first = min(first, from);
    last = max(last, to + 4);
  };
  const auto shift_of = [](double factor) { return static_cast<int>(unpack(factor).exponent); };
  entry.for_each_summand(
      part,
      [&](int /*slot*/, double factor, Real old) {
        special.add(factor, widened(old));
        if (!is_zero(widened(old)))
          spread_product(unpack(factor), unpack(widened(old)),
                         [&](int piece, int64_t) { span(piece, piece); });
      },
      [&](int /*slot*/, double factor, int from) {
        const double likeness = likeness_of(s[from].leading());
        special.add(factor, likeness);
        if (!is_zero(likeness))
          span(s[from].first + (shift_of(factor) >> 5), s[from].last + (shift_of(factor) >> 5));
      });

  DigitStream digits;
  AWE_KEEP_ROLLED
  for (int index = first; index <= last && special.is_finite(); ++index) {
    Int128 column = 0;
    entry.for_each_summand(
        part,
        [&](int /*slot*/, double factor, Real old) {
          spread_product(unpack(factor), unpack(widened(old)),
                         [&](int piece, int64_t amount) { column += piece == index ? amount : 0; });
        },
        [&](int /*slot*/, double factor, int from) {
          const int piece = index - (shift_of(factor) >> 5);
          if (piece < s[from].first || piece > s[from].last) return;
          column += Int128{signed_significand(unpack(factor))} * s[from].sum->pieces[piece] *
                    (int64_t{1} << (shift_of(factor) & 31));
        });
    digits.take(column, index);
  }
  const Exact sum = digits.leading();
  return is_zero(sum.value) ? special.value<Real>(direction)
                            : rounded<Real>(sum.value, sum.exponent, direction);
}

// Computes an entry's results, by any rule, from the exact sum of each part. Part i's sum is at
// sums[i * stride]. The sums' carries are propagated in place, which does not change their values.
template <class Real, int Parts>
AWE_INLINE void round_exact_sum(const RealEntry<Real, Parts>& entry, const RoundingRule& rule,
                                KulischAccumulator* sums, int stride, Real (&results)[Parts]) {
  CarriedSum s[Parts];
  Real rounded_s[Parts] = {};
  AWE_UNROLL
  for (int part = 0; part < Parts; ++part) s[part] = CarriedSum(sums + part * stride);
  AWE_UNROLL
  for (int part = 0; part < Parts; ++part) {
    if (rule.is_once) {
      results[part] = rounded_once(entry, part, s, rule.direction);
    } else {
      const Exact x = s[part].leading();
      rounded_s[part] = x.non_finite != 0 ? non_finite_value<Real>(x.non_finite)
                                          : rounded<Real>(x.value, x.exponent, rule.direction);
    }
  }
  if (!rule.is_once) entry.scale(rounded_s, results);
}

}  // namespace awe
