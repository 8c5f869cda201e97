// Accumulators to running totals, and those to C. The loops are plain, and written for the compiler to
// vectorise.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "common/float_output.hpp"
#include "common/integer_output.hpp"
#include "cpu/exact_dot.hpp"
#include "cpu/kernel.hpp"

namespace awe::cpu {

template <class Total, class Fold>
AWE_INLINE void fold_as(const FoldJob& job, const Fold& fold) {
  auto* __restrict totals = reinterpret_cast<Total*>(job.totals);
  const int32_t* __restrict sums = job.sums;
  const int count = job.count;
  if (job.overwrite) {
    for (int i = 0; i < count; ++i) totals[i] = fold(Total{0}, sums[i]);
  } else {
    for (int i = 0; i < count; ++i) totals[i] = fold(totals[i], sums[i]);
  }
}

AWE_INLINE void fold_accumulator(const FoldJob& job) {
  const Accumulator accumulator = *job.accumulator;
  const Channel channel = *job.channel;
  const auto residue = [&](auto total, int32_t sum) __attribute__((always_inline)) {
    return fold_residue(total, sum, accumulator, channel);
  };
  if (channel.modulus == 0) {
    fold_as<int64_t>(job, [&](int64_t total, int32_t sum) { return fold_digits(total, sum, accumulator); });
  } else if (job.recipe->value_bytes == 1) {
    fold_as<int8_t>(job, residue);
  } else {
    fold_as<int16_t>(job, residue);
  }
}

// Finishes a block, a short piece of a column at a time.
class Finisher {
 public:
  AWE_INLINE Finisher(const FinishJob& job, std::byte* scratch)
      : job_(job), problem_(*job.problem), recipe_(*job.recipe), c_(problem_.output), scratch_(scratch) {}

  // Returns bits of aweFloatException_t. For integers, overflow means that an entry did not fit.
  AWE_INLINE int run() {
    for (row_ = 0; row_ < job_.rows; row_ += kPiece) {
      count_ = lesser(kPiece, job_.rows - row_);
      if (!is_floating(c_.type)) {
        finish_integers();
      } else if (is_single(c_.type)) {
        finish_reals<float>();
      } else {
        finish_reals<double>();
      }
    }
    return all_fit_ ? exceptions_ : int{AWE_FLOAT_OVERFLOW};
  }

 private:
  // Totals are padded, so a whole piece can be read even where the block ends sooner.
  static constexpr int kPiece = 48;
  static constexpr int kMaxModuli = 64;
  static constexpr double kPieceWeight = 0x1p32;

  [[nodiscard]] AWE_INLINE int64_t row(int i) const { return job_.first_row + row_ + i; }
  [[nodiscard]] AWE_INLINE int64_t column() const { return job_.first_column + column_; }
  [[nodiscard]] AWE_INLINE bool sums_directly() const {
    return recipe_.channel_count == 0 && problem_.depth > 0;
  }

  template <class Total>
  [[nodiscard]] AWE_INLINE const Total* totals(int channel) const {
    return reinterpret_cast<const Total*>(job_.totals.data + channel * job_.totals.channel_bytes) +
           int64_t{column_} * job_.totals.ld + row_;
  }

  // The sums of RemainderSums, exactly, in FP64: a CPU multiplies that faster than 64-bit integers.
  AWE_INLINE void sum_remainders() {
    static_assert(sizeof(double[kMaxModuli][kPiece]) <= kScratchBytes);
    auto* const residues = reinterpret_cast<double(*)[kPiece]>(scratch_);
    for (int c = 0; c < recipe_.channel_count; ++c) {
      int32_t widened[kPiece];
      if (recipe_.value_bytes == 1) {
        std::copy_n(totals<int8_t>(c), kPiece, widened);
      } else {
        std::copy_n(totals<int16_t>(c), kPiece, widened);
      }
      for (int i = 0; i < kPiece; ++i) residues[c][i] = widened[i];
    }
    for (int p = 0; p <= recipe_.pieces; ++p) {
      double sums[kPiece] = {};
      for (int c = 0; c < recipe_.channel_count; ++c) {
        const double weight =
            p < recipe_.pieces ? recipe_.channels[c].cofactor[p] : recipe_.channels[c].fraction;
        for (int i = 0; i < kPiece; ++i) sums[i] += residues[c][i] * weight;
      }
      for (int i = 0; i < kPiece; ++i) sums_[p < recipe_.pieces ? p : kMaxPieces][i] = sums[i];
    }
  }

  // Unlike a cast, this vectorises everywhere.
  static AWE_INLINE int64_t to_integer(double x) {
    return same_bits<int64_t>(x + kDoubleRounder) - same_bits<int64_t>(kDoubleRounder);
  }

  [[nodiscard]] AWE_INLINE Wide remainder_value(int i) const {
    RemainderSums sums;
    AWE_UNROLL
    for (int p = 0; p < kMaxPieces; ++p) sums.pieces[p] = to_integer(sums_[p][i]);
    sums.fraction = to_integer(sums_[kMaxPieces][i]);
    return chinese_remainder(sums, recipe_);
  }

  AWE_INLINE void finish_integers() {
    const bool has_offsets = !sums_directly() && (needs_summary(problem_, recipe_, kSideA) ||
                                                  needs_summary(problem_, recipe_, kSideB));
    Wide by_row[kPiece];
    uint64_t low_by_row[kPiece] = {};
    for (int i = 0; has_offsets && i < count_; ++i) {
      by_row[i] = row_correction(problem_, recipe_, job_.summaries[kSideA] + row(i));
      low_by_row[i] = by_row[i].words[0];
    }
    for (column_ = 0; column_ < job_.columns; ++column_) {
      const Wide by_column =
          has_offsets ? column_correction(problem_, recipe_, job_.summaries[kSideB] + column()) : Wide{};
      if (job_.fits_64_bits && recipe_.pieces == 0 && !sums_directly()) {
        finish_narrow(low_by_row, by_column.words[0]);
        continue;
      }
      find_wide_values();
      for (int i = 0; i < count_; ++i) {
        const Wide value = {{words_[0][i], words_[1][i], words_[2][i], words_[3][i]}};
        all_fit_ &= store_wide(c_, row(i), column(), has_offsets ? value + by_row[i] + by_column : value);
      }
    }
  }

  AWE_INLINE void keep(int i, const Wide& value) {
    AWE_UNROLL
    for (int w = 0; w < Wide::kWords; ++w) words_[w][i] = value.words[w];
  }

  AWE_INLINE void find_wide_values() {
    if (recipe_.pieces > 0) {
      sum_remainders();
      for (int i = 0; i < kPiece; ++i) keep(i, remainder_value(i));
      return;
    }
    for (int i = 0; i < count_; ++i) {
      Wide value = sums_directly() ? integer_dot(problem_, row(i), column()) : Wide{};
      for (int c = 0; c < recipe_.channel_count; ++c)
        value = value + channel_value(totals<int64_t>(c)[i], recipe_.channels[c]);
      keep(i, value);
    }
  }

  AWE_INLINE void finish_narrow(const uint64_t* by_row, uint64_t by_column) {
    uint64_t values[kPiece];
    for (int i = 0; i < kPiece; ++i) values[i] = by_row[i] + by_column;
    for (int c = 0; c < recipe_.channel_count; ++c) {
      const Channel& channel = recipe_.channels[c];
      const int64_t* from = totals<int64_t>(c);
      for (int i = 0; i < kPiece; ++i) values[i] += narrow_channel_value(from[i], channel);
    }
    if (c_.type == AWE_TYPE_I32) return store_all<int32_t>(values);
    store_all<int64_t>(values);
  }

  template <class Entry>
  AWE_INLINE void store_all(const uint64_t* values) {
    Entry* entries = static_cast<Entry*>(c_.data) + row(0) + column() * c_.ld;
    const int count = count_;
    int64_t misfits = 0;
    for (int i = 0; i < count; ++i) {
      misfits += store_narrow<Entry, int64_t>(entries + i, static_cast<int64_t>(values[i]), c_.alpha.integer,
                                              c_.beta.integer)
                     ? 0
                     : 1;
    }
    all_fit_ &= misfits == 0;
  }

  // What round_in_fp64 needs of a line: the power of two that undoes its scaling, or NaN where that could
  // leave FP64's normal range, and the error that it brings to an entry (see settle).
  struct LineFactors {
    double unscale, error;
  };

  [[nodiscard]] AWE_INLINE LineFactors factors_of(int side, int64_t line) const {
    constexpr int kSafeScale = 380;  // 2 x 380 + 256 bits of value < 1023
    const LineSummary& summary = job_.summaries[side][line];
    const int scale = scale_of(summary, problem_.operands[side].range);
    const auto power = [](int exponent) {
      return same_bits<double>(static_cast<uint64_t>(exponent + 1023) << kFractionBits);
    };
    const bool is_safe = summary.non_finite == 0 && std::abs(scale) <= kSafeScale;
    const double error =
        static_cast<double>(summary.inexact) * power(problem_.operands[1 - side].range.bits - 2);
    return {is_safe ? power(-scale) : std::numeric_limits<double>::quiet_NaN(),
            problem_.exact ? error * (1 + 0x1p-40) : 0};
  }

  // Rounds both ends of an interval around each value, held as the sum of two doubles. Where they agree, that
  // is what settle() gives; elsewhere the result is NaN.
  template <class Real>
  AWE_INLINE void round_in_fp64(const double* unscale, const double* error, const LineFactors& by_column,
                                Real* results) const {
    double high[kPiece] = {};
    double low[kPiece] = {};
    double quotient[kPiece];
    for (int i = 0; i < kPiece; ++i)
      quotient[i] = (sums_[kMaxPieces][i] / kPieceWeight + kDoubleRounder) - kDoubleRounder;
    for (int p = recipe_.pieces - 1; p >= 0; --p) {
      const double modulus_piece = recipe_.product_of_moduli[p];
      for (int i = 0; i < kPiece; ++i) {
        // Knuth's two-sum. Once it rounds, later pieces are too small to cancel anything.
        const double a = high[i] * kPieceWeight;
        const double b = sums_[p][i] - quotient[i] * modulus_piece;
        high[i] = a + b;
        const double b_part = high[i] - a;
        low[i] = low[i] * kPieceWeight + ((a - (high[i] - b_part)) + (b - b_part));
      }
    }
    // Covers the rounding of `low`, and for FP32 that of the ends to FP64.
    constexpr double kSlack = sizeof(Real) == 4 ? 0x1p-50 : 0x1p-90;
    for (int i = 0; i < kPiece; ++i) {
      const double reach = error[i] + by_column.error + std::abs(high[i]) * kSlack;
      const double factor = unscale[i] * by_column.unscale;
      const auto below = static_cast<Real>((high[i] + (low[i] - reach)) * factor);
      const auto above = static_cast<Real>((high[i] + (low[i] + reach)) * factor);
      const bool agree = same_bits<BitsOf<Real>>(below) == same_bits<BitsOf<Real>>(above);
      results[i] = agree ? below : std::numeric_limits<Real>::quiet_NaN();
    }
  }

  template <class Real>
  AWE_INLINE void find_reals(const double* unscale, const double* error, Real* results) {
    if (recipe_.channel_count == 0) {
      for (int i = 0; i < count_; ++i) {
        results[i] = !sums_directly() ? 0
                     : problem_.exact ? exact_dot<Real>(problem_, row(i), column())
                                      : fixed_precision_dot<Real>(problem_, row(i), column());
      }
      return;
    }
    sum_remainders();
    round_in_fp64(unscale, error, factors_of(kSideB, column()), results);
    for (int i = 0; i < count_; ++i) {
      if (!std::isnan(results[i])) continue;
      if (!settle(problem_, job_.summaries[kSideA][row(i)], job_.summaries[kSideB][column()],
                  remainder_value(i), &results[i])) {
        results[i] = exact_dot<Real>(problem_, row(i), column());
      }
    }
  }

  [[nodiscard]] AWE_INLINE int kind_of_line(int side, int64_t line) const {
    return sums_directly() ? summary_of_line(problem_.operands[side], line, problem_.depth).non_finite
                           : job_.summaries[side][line].non_finite;
  }

  template <class Real>
  AWE_INLINE void finish_reals() {
    double unscale[kPiece] = {};
    double error[kPiece] = {};
    for (int i = 0; recipe_.channel_count > 0 && i < count_; ++i) {
      const LineFactors factors = factors_of(kSideA, row(i));
      unscale[i] = factors.unscale;
      error[i] = factors.error;
    }
    for (column_ = 0; column_ < job_.columns; ++column_) {
      Real results[kPiece];
      find_reals(unscale, error, results);
      const auto store = [&](int i, int parts) __attribute__((always_inline)) {
        exceptions_ |= store_real<Real>(
            c_, row(i) / parts, column(), results[i], parts == 2 ? results[i + 1] : 0,
            [&] { return greater(kind_of_line(kSideA, row(i)), kind_of_line(kSideB, column())); });
      };
      if (is_complex(c_.type)) {
        for (int i = 0; i + 1 < count_; i += 2) store(i, 2);
      } else {
        for (int i = 0; i < count_; ++i) store(i, 1);
      }
    }
  }

  const FinishJob job_;
  const Problem& problem_;
  const RecipeView recipe_;
  const Output c_;
  std::byte* const scratch_;
  int row_ = 0, column_ = 0, count_ = 0;
  bool all_fit_ = true;
  int exceptions_ = 0;
  alignas(64) double sums_[kMaxPieces + 1][kPiece] = {};  // the last row is the fraction
  alignas(64) uint64_t words_[Wide::kWords][kPiece];
};

}  // namespace awe::cpu
