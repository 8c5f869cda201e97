// The epilogue of the planes engine: rebuilds the exact entries of up to 16 columns of a block from their
// totals, and stores C. The totals are laid out as [channel][column][row].
//
//   for each group of 48 rows, or 24 complex rows       run()
//     compute what depends on the rows alone            integer corrections, or ZivStrategy's factors
//     for each column
//       combine the channels into exact values          by shifts, or by the Chinese remainder theorem
//       store the wanted rows                           by IntegerOutput, or by Ziv's strategy
//
// Loops over a group of rows have a fixed length, so that the compiler vectorises them. The totals are
// padded, which makes those loops safe where the block ends sooner.
#pragma once

#include <new>

#include "kernels/common/digits.hpp"
#include "kernels/cpu/integer_epilogue.hpp"
#include "kernels/floating/ziv.hpp"

namespace awe::cpu {

template <int VectorBytes, bool IsFloat>
class PlanesEpilogue {
 public:
  AWE_INLINE PlanesEpilogue(const EpilogueJob& job, std::byte* scratch, StoreEnclosed* store_enclosed,
                            StoreDot* store_dot)
      : job_(job),
        problem_(*job.problem),
        recipe_(*job.recipe),
        c_(problem_.output),
        scratch_(IsFloat || recipe_.pieces > 0 ? new (scratch) Scratch : nullptr),
        store_enclosed_(store_enclosed),
        store_dot_(store_dot) {}

  // Returns bits of aweFloatException_t. For integers, overflow means that an entry did not fit.
  AWE_INLINE int run() {
    const int rows_at_once = kEpilogueRows / parts_of(c_.type);
    for (row_ = 0; row_ < job_.rows; row_ += rows_at_once) {
      count_ = min(rows_at_once, job_.rows - row_);
      if constexpr (IsFloat) {
        store_floating();
      } else {
        store_integers();
      }
    }
    return all_fit_ ? exceptions_ : int{AWE_FLOAT_OVERFLOW};
  }

 private:
  // The arrays that only residues and floating point need. They stay off the stack, which a Kulisch
  // accumulator needs.
  struct Scratch {
    double residues[kMaxModuli][kEpilogueRows];
    Fp64RemainderSums<kEpilogueRows> sums;
    Enclosures enclosures;
    RowFactors factors;
  };
  static_assert(sizeof(Scratch) <= scratch_bytes_for(1));

  // The compiler keeps the sums of 48 rows in registers only if they are declared as explicit vectors.
  using Doubles = typename VectorOf<double, VectorBytes>::Type;
  static constexpr int kInVector = VectorBytes / sizeof(double);

  [[nodiscard]] AWE_INLINE int64_t row(int i) const { return job_.first_row + row_ + i; }
  [[nodiscard]] AWE_INLINE int64_t column() const { return job_.first_column + column_; }

  // Returns a channel's totals for the current rows and column.
  template <class Total>
  [[nodiscard]] AWE_INLINE const Total* totals(int channel) const {
    return reinterpret_cast<const Total*>(job_.totals.data + channel * job_.totals.channel_bytes) +
           (int64_t{column_} * job_.totals.ld + row_) * recipe_.parts;
  }

  // Computes the sums of the Chinese remainder theorem for the current rows and column, into scratch_->sums.
  AWE_INLINE void sum_remainders() {
    auto& residues = scratch_->residues;
    for (int c = 0; c < recipe_.channel_count; ++c) {
      const auto widen_from = [&](const auto* __restrict from) __attribute__((always_inline)) {
        // The totals may have left L2, and the next column's are too far on for the processor's prefetcher.
        const auto* next = from + int64_t{job_.totals.ld} * recipe_.parts;
        for (const int i : {0, kEpilogueRows / 2, kEpilogueRows - 1}) __builtin_prefetch(next + i);
        for (int i = 0; i < kEpilogueRows; ++i) residues[c][i] = int32_t{from[i]};
      };
      recipe_.value_bytes == 1 ? widen_from(totals<int8_t>(c)) : widen_from(totals<int16_t>(c));
    }
    // There is a sum for each 32-bit piece of the cofactors, and one more, of the channels' fractions.
    for (int p = 0; p <= recipe_.pieces; ++p) {
      const bool is_fraction = p == recipe_.pieces;
      Doubles sums[kEpilogueRows / kInVector];
      AWE_UNROLL
      for (Doubles& sum : sums) sum = Doubles{};
      for (int c = 0; c < recipe_.channel_count; ++c) {
        const double weight = is_fraction ? recipe_.channels[c].fraction : recipe_.channels[c].cofactor[p];
        AWE_UNROLL
        for (int64_t v = 0; v < kEpilogueRows / kInVector; ++v) {
          Doubles some;
          memcpy(&some, residues[c] + v * kInVector, sizeof some);
          sums[v] += some * weight;
        }
      }
      double* const to = is_fraction ? scratch_->sums.fraction : scratch_->sums.pieces[p];
      AWE_UNROLL
      for (int64_t v = 0; v < kEpilogueRows / kInVector; ++v) {
        const Doubles sum = sums[v];
        memcpy(to + v * kInVector, &sum, sizeof sum);
      }
    }
  }

  // Floating-point digits have one channel. Its value becomes the lowest two pieces of scratch_->sums.
  AWE_INLINE void split_total() {
    const int64_t* from = totals<int64_t>(0);
    const int shift = recipe_.channels[0].denominator_shift;
    for (int i = 0; i < kEpilogueRows; ++i) {
      scratch_->sums.pieces[0][i] = static_cast<uint32_t>(from[i] >> shift);
      scratch_->sums.pieces[1][i] = static_cast<int32_t>(from[i] >> shift >> 32);
    }
  }

  AWE_INLINE void store_integers() {
    const IntegerEntries region{&problem_,
                                offsets_of(problem_, recipe_),
                                {job_.summaries[kSideA] + row(0), job_.summaries[kSideB] + job_.first_column},
                                {row(0), job_.first_column},
                                {count_, job_.columns},
                                kSideA};
    const auto store_as = [&]<class Number>(Number) __attribute__((always_inline)) {
      const IntegerOutput<Number, kEpilogueRows> output(region, 0, count_);
      bool all_fit = true;
      for (column_ = 0; column_ < job_.columns; ++column_) {
        constexpr bool kIsWide = std::is_same_v<Number, Wide>;
        kIsWide ? find_wide_values() : find_lowest_words();
        all_fit &= output.store(
            column_, [&](int i) __attribute__((always_inline)) {
              if constexpr (kIsWide) {
                return Wide{{words_[0][i], words_[1][i], words_[2][i], words_[3][i]}};
              } else {
                return static_cast<Number>(words_[0][i]);
              }
            });
      }
      return all_fit;
    };
    all_fit_ &= working_bits(problem_) <= 64 ? store_as(uint64_t{}) : store_as(Wide{});
  }

  AWE_INLINE void keep(int i, const Wide& value) {
    AWE_UNROLL
    for (int w = 0; w < Wide::kWords; ++w) words_[w][i] = value.words[w];
  }

  // Sets words_ to the exact values of the current rows and column.
  AWE_INLINE void find_wide_values() {
    if (recipe_.pieces > 0) {
      sum_remainders();
      for (int i = 0; i < kEpilogueRows; ++i) keep(i, scratch_->sums.value(i, recipe_));
      return;
    }
    for (int i = 0; i < count_; ++i) {
      Wide value{};
      for (int c = 0; c < recipe_.channel_count; ++c)
        value = value + channel_value(totals<int64_t>(c)[i], recipe_.channels[c]);
      keep(i, value);
    }
  }

  // Sets words_[0] to the values of the current rows and column, modulo 2^64.
  AWE_INLINE void find_lowest_words() {
    uint64_t* __restrict values = words_[0];
    if (recipe_.pieces > 0) {
      sum_remainders();
      for (int i = 0; i < kEpilogueRows; ++i) values[i] = scratch_->sums.value(i, recipe_).words[0];
      return;
    }
    for (int i = 0; i < kEpilogueRows; ++i) values[i] = 0;
    for (int c = 0; c < recipe_.channel_count; ++c) {
      const Channel& channel = recipe_.channels[c];
      const int64_t* from = totals<int64_t>(c);
      for (int i = 0; i < kEpilogueRows; ++i) values[i] += narrow_channel_value(from[i], channel);
    }
  }

  AWE_INLINE void store_floating() {
    const ZivStrategy ziv(problem_, recipe_, job_.summaries, job_.remainders, row(0), count_,
                          scratch_->factors);
    for (column_ = 0; column_ < job_.columns; ++column_) {
      const RowSpan wanted = wanted_rows(c_, row(0), count_, column());
      recipe_.pieces > 0 ? sum_remainders() : split_total();
      exceptions_ |=
          ziv.refine(scratch_->sums, scratch_->enclosures, column(), wanted, store_enclosed_, store_dot_);
    }
  }

  const EpilogueJob job_;
  const Problem& problem_;
  const RecipeView recipe_;
  const Epilogue c_;
  Scratch* const scratch_;
  StoreEnclosed* const store_enclosed_;
  StoreDot* const store_dot_;
  int row_ = 0, column_ = 0, count_ = 0;  // the current rows and column, relative to the job's first
  bool all_fit_ = true;
  int exceptions_ = 0;
  // The integer values of the current rows, as [word][row].
  alignas(64) uint64_t words_[IsFloat ? 1 : Wide::kWords][IsFloat ? 1 : kEpilogueRows];
};

}  // namespace awe::cpu
