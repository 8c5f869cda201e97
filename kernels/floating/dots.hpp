// The last precision level on a CPU: one floating-point entry, summed exactly as a dot product. It needs no
// planes, and no memory but 11 KiB of stack.
//
//   for each 64 positions along K
//     gather both lines' elements, and skip them if either line has only zeros there
//     split the elements into significands and exponents, in vectors
//     add each product to the bin for its exponent, with one multiplication and one 128-bit addition
//   empty the bins into a KulischAccumulator, and round the entry from that
#pragma once

#include "kernels/floating/scaling.hpp"
#include "kernels/floating/single_entries.hpp"

namespace awe {

// The number of positions that are gathered at a time.
constexpr int kGathered = 64;

// Copies `count` elements of a line of the real product (see problem.hpp) into doubles. Gathering is a loop
// of its own so that the cache misses of a strided line overlap.
AWE_INLINE void gather(const Operand& x, int64_t line, int64_t first, int count, double* __restrict to) {
  if (is_complex(x.type)) {
    for (int k = 0; k < count; ++k) to[k] = load_real(x, line, first + k);
    return;
  }
  if (is_narrow(x.type)) return widen_narrow(x, element_index(x, line, first), x.depth_stride, count, to);
  dispatch_part<kBlasTypes>(x.type, [&]<class Real>(Real) AWE_INLINE_LAMBDA {
    const Real* const data = static_cast<const Real*>(x.data) + element_index(x, line, first);
    if (runs_along_depth(x)) {
      for (int k = 0; k < count; ++k) to[k] = widened(data[k]);
    } else {
      for (int k = 0; k < count; ++k) to[k] = widened(data[k * x.depth_stride]);
    }
  });
}

// Returns the greatest magnitude_bits() among the values.
AWE_INLINE uint64_t largest_of(const double* values, int count) {
  int64_t largest = 0;
  for (int k = 0; k < count; ++k) largest = max(largest, static_cast<int64_t>(magnitude_bits(values[k])));
  return largest;
}

// Makes a line's summary from its greatest magnitude_bits(). A line with NaNs is read again to find the
// greatest payload, since a signalling NaN has smaller magnitude_bits() than any quiet one, whatever its
// payload.
inline RealLine summary_from_largest(uint64_t largest, const Operand& x, int64_t line, int64_t depth,
                                     Interruption* interruption) {
  for (int64_t k = 0;
       largest > kInfinityBits && k < depth * parts_of(x.type) && !is_interrupted(interruption); ++k)
    largest = max(largest, worst_of(load_part(x, line, k)));
  return summary_from_largest(largest);
}

// Reads a line and returns its summary, without the count of inexact elements.
inline RealLine summary_of_line(const Operand& x, int64_t line, int64_t depth, Interruption* interruption) {
  uint64_t largest = 0;
  for (int64_t first = 0, terms = depth * parts_of(x.type); first < terms && !is_interrupted(interruption);
       first += kGathered) {
    const auto count = static_cast<int>(min<int64_t>(kGathered, terms - first));
    double values[kGathered];
    gather(x, line * real_lines_each(x), first, count, values);
    largest = max(largest, largest_of(values, count));
  }
  return summary_from_largest(largest, x, line, depth, interruption);
}

// A faster stage in front of a KulischAccumulator, which takes a product in one 128-bit addition. Bin i sums
// the products whose lowest bit falls among bits 8 i to 8 i + 7 of the accumulator. To save stack, only a
// range of kBins consecutive bins exists at a time, and only those that the products reach are ever cleared.
class Bins {
 public:
  // The most terms that may be added before the bins are emptied. Of a bin's 127 bits, a product takes 106,
  // its shift within the bin takes 7, and one is left for the carry in empty_into().
  static constexpr int kMostTerms = 1 << (127 - 106 - 7 - 1);

  // Adds the products x[k] y[k], for up to kGathered terms. take(side, value) unpacks an element, and may
  // round it. The bins are emptied into `sum` if their range has to move.
  template <class Take>
  AWE_INLINE void add(const double* x, const double* y, int count, const Take& take,
                      KulischAccumulator& sum) {
    // A zero term gets a negative bin number, so that it does not widen the range of bins. The loops are
    // separate, and each works at one width, so that GCC vectorises them.
    int64_t left[kGathered], right[kGathered], bins[kGathered];
    for (int k = 0; k < count; ++k) {
      const Unpacked a = take(kSideA, x[k]), b = take(kSideB, y[k]);
      const auto position = static_cast<uint64_t>(a.exponent + b.exponent - 2 * kLeastExponent);
      const uint64_t sign = 0 - ((same_bits<uint64_t>(x[k]) ^ same_bits<uint64_t>(y[k])) >> 63);
      left[k] = static_cast<int64_t>(((a.significand << (position & 7)) ^ sign) - sign);
      right[k] = static_cast<int64_t>(b.significand);
      const uint64_t is_zero = 0 - (((a.significand - 1) | (b.significand - 1)) >> 63);
      bins[k] = static_cast<int64_t>(position >> 3 | is_zero);
    }
    int32_t lowest = INT32_MAX, highest = -1;
    for (int k = 0; k < count; ++k) {
      lowest = min(lowest, static_cast<int32_t>(bins[k]) & INT32_MAX);
      highest = max(highest, static_cast<int32_t>(bins[k]));
    }
    for (int first = lowest; first <= highest; first += kBins) {
      const int end = min(first + kBins, highest + 1);
      cover(first, end, sum);
      if (highest - lowest < kBins) {
        for (int k = 0; k < count; ++k) bin(max<int64_t>(bins[k], lowest)) += Int128{left[k]} * right[k];
        continue;
      }
      for (int k = 0; k < count; ++k) {
        if (first <= bins[k] && bins[k] < end) bin(bins[k]) += Int128{left[k]} * right[k];
      }
    }
  }

  // Adds the bins to `sum`, and leaves them empty. From the lowest up, each bin gives one byte to the
  // accumulator and carries the rest into the next bin.
  AWE_INLINE void empty_into(KulischAccumulator& sum) {
    Int128 carried = 0;
    for (int i = first_; i < end_; ++i) {
      carried += bin(i);
      sum.pieces[i / 4] += int64_t{static_cast<uint8_t>(carried)} << 8 * (i % 4);
      carried >>= 8;
    }
    for (int i = 0; i < 4; ++i, carried >>= 32) {
      const int64_t piece = i < 3 ? int64_t{static_cast<uint32_t>(carried)} : static_cast<int64_t>(carried);
      sum.pieces[end_ / 4 + i] += piece * (1 << 8 * (end_ % 4));
    }
    first_ = end_ = 0;
  }

 private:
  // Bin numbers span every exponent, since rounding to a fixed precision can raise an element's exponent to
  // that of its line's largest element.
  static_assert((2 * (1024 - kLeastExponent) / 8 + 1) / 4 + 4 <= KulischAccumulator::kPieces);
  // Products that lie within 2,048 binades of each other never move the range.
  static constexpr int kBins = 256;

  AWE_INLINE Int128& bin(int64_t number) { return bins_[number & (kBins - 1)]; }

  // Extends the range of bins in use to those from `first` to before `end`, which are at most kBins.
  AWE_INLINE void cover(int first, int end, KulischAccumulator& sum) {
    if (first_ != end_ && max(end, end_) - min(first, first_) > kBins) {
      empty_into(sum);
      carry(&sum);
    }
    if (first_ == end_) first_ = end_ = first;
    while (first_ > first) bin(--first_) = 0;
    while (end_ < end) bin(end_++) = 0;
  }

  Int128 bins_[kBins];
  int first_ = 0, end_ = 0;  // the range of bins in use; the others are uninitialised
};

// Adds all the terms of one entry of the real product to `sum`. If `scales` is not null, each side's elements
// are first rounded to multiples of 2^-scales[side].
AWE_INLINE void add_terms(const Problem& problem, int64_t row, int64_t column, const int* scales,
                          KulischAccumulator& sum) {
  static_assert(Bins::kMostTerms % kGathered == 0);
  const int parts = parts_of(problem.operands[kSideA].type);
  const Span positions = positions_of(problem, row / parts, column);
  const Operand a = from_position(problem.operands[kSideA], positions.first);
  const Operand b = from_position(problem.operands[kSideB], positions.first);
  const int64_t terms = positions.length() * parts;
  Bins bins;
  for (int64_t first = 0; first < terms && sum.non_finite != kNotANumber; first += kGathered) {
    const auto count = static_cast<int>(min<int64_t>(kGathered, terms - first));
    double x[kGathered];
    double y[kGathered];
    gather(a, row, first, count, x);
    gather(b, column, first, count, y);
    const uint64_t largest[] = {largest_of(x, count), largest_of(y, count)};
    if (max(largest[kSideA], largest[kSideB]) >= kInfinityBits) {
      for (int k = 0; k < count; ++k) sum.non_finite |= non_finite_flags(x[k], y[k]);
    } else if (min(largest[kSideA], largest[kSideB]) != 0 && sum.non_finite == 0) {
      if (scales == nullptr) {
        bins.add(
            x, y, count, [](int /*side*/, double value) { return unpack(value); }, sum);
      } else {
        bins.add(
            x, y, count,
            [&](int side, double value) { return rounded_for_scale(unpack(value), scales[side]); }, sum);
      }
    }
    if ((first + kGathered) % Bins::kMostTerms != 0) continue;
    bins.empty_into(sum);
    carry(&sum);
    if (is_interrupted(problem.interruption)) return;
  }
  bins.empty_into(sum);
}

// Sums and stores one entry, and returns bits of aweFloatException_t. Without `is_exact`, the entry gets the
// bits that planes give at a fixed precision: if both lines are finite, their elements are first rounded,
// each line to its own scale.
inline int store_dot(const Problem& problem, int64_t row, int64_t column, bool is_exact) {
  const auto summary = [&](int side, const Span& positions) {
    return summary_of_line(from_position(problem.operands[side], positions.first),
                           side == kSideA ? row : column, positions.length(), problem.interruption);
  };
  int scales[2] = {};
  for (int side = kSideA; side <= kSideB && !is_exact; ++side) {
    const RealLine line = summary(side, {0, problem.depth});
    is_exact = line.non_finite != kFinite;
    scales[side] = scale_of(line, problem.operands[side].range);
  }
  // An interrupted summary gives a scale that the elements may exceed, so it must not be used.
  if (is_interrupted(problem.interruption)) return 0;
  const Epilogue& c = problem.output;
  KulischAccumulator sums[2];
  for (int part = 0; part < parts_of(c.type); ++part)
    add_terms(problem, row * parts_of(c.type) + part, column, is_exact ? nullptr : scales, sums[part] = {});
  uint64_t worst = 0;
  for (int side = kSideA; side <= kSideB && sums[0].non_finite != 0; ++side)
    worst = max(worst, worst_of(summary(side, positions_of(problem, row, column))));
  return store_exactly(c, row, column, sums, worst);
}

// Callers reach store_dot() through a pointer of this type, so that they get the copy that is compiled for
// their instruction set, and do not inline it.
using StoreDot = decltype(store_dot);

}  // namespace awe
