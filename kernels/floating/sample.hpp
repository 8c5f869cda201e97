// What the survey learns from sampling an entry of a floating-point product and its two lines, on the host or
// on a device. src/survey/reals.cpp estimates from the samples how many entries a plan would leave undecided.
#pragma once

#include "kernels/common/epilogue.hpp"
#include "kernels/floating/scaling.hpp"

namespace awe {

constexpr int kMostSamples = 48;

struct SampledLine {
  int32_t exponent, non_finite;  // as in RealLine
  int32_t gain;                  // under sampled_norm_limit()
  // A histogram of precision. needing[i] counts the elements whose lowest set bit is i + 1 places below
  // 2^exponent, and which so need i + 1 bits to be scaled exactly. The last item counts all the elements that
  // need more than AWE_PRECISION_MAX.
  uint32_t needing[AWE_PRECISION_MAX + 1];
};

// One sampled entry. Magnitudes are measured after dividing each line by its 2^exponent, so that every
// element is below 1.
struct SampledEntry {
  SampledLine lines[2];
  // The entry's magnitude is about 2^-binades_down. For an entry that is 0 or not finite, the value may be so
  // large that no width of planes would decide the entry.
  int32_t binades_down;
  double terms;  // the sum of the terms' magnitudes; a device leaves it 0
};

// What one thread block finds in a device's sample of integers. Each array is indexed by side.
struct SampledMisses {
  static constexpr int kInALine = 64;  // the most positions that are sampled in one line

  uint32_t seen[2], missed[2];  // the elements that were sampled, and those of them that the scheme misses
  uint32_t most[2];             // the most missed elements that were seen in one line
};

// Returns the NormLimit of moduli that are just large enough, with the most headroom that any width has.
inline NormLimit sampled_norm_limit(int64_t terms) { return norm_limit(NormLimit::kMostHeadroom, terms); }

// Tells whether alpha s + beta C is rounded once, with a beta that may be nonzero. The result may then be a
// residual, and s needs as many more bits as cancel. A survey that cannot read C assumes that a whole
// significand cancels.
AWE_INLINE bool may_cancel_with_c(const Epilogue& c) {
  return c.rule.is_once && (c.device_beta != nullptr || !is_zero(c.beta));
}

// Returns the index in SampledLine::needing at which an element is counted, or -1 for a zero.
AWE_INLINE int index_of_need(double value, int line_exponent) {
  const Unpacked x = unpack(value);
  if (x.significand == 0) return -1;
  const int lowest_bit = 63 - leading_zeros(x.significand & (0 - x.significand));
  return static_cast<int>(min<int64_t>(line_exponent - x.exponent - lowest_bit, AWE_PRECISION_MAX + 1)) - 1;
}

// Returns one coordinate of a sample, from 0 to count - 1. Axis 0 picks the product of a batch, axis 1 the
// row, and axis 2 the column. The strides are those of the R3 sequence (Roberts, 2018): 1/g, 1/g^2 and 1/g^3,
// where g^4 = g + 1. Their multiples spread evenly over a cube, and line up with no band or block of a
// matrix.
inline int64_t place_of_sample(int sample, int axis, int64_t count) {
  constexpr double kStrides[] = {0.819172513, 0.671043607, 0.549700478};
  const double place = 0.5 + kStrides[axis] * sample;
  return static_cast<int64_t>((place - static_cast<int>(place)) * static_cast<double>(count)) % count;
}

// Returns a sample's entry as a 1 x 1 problem. If the entry is in the unwanted triangle of C, its mirror
// image is taken instead.
inline Problem sampled_entry(const Problem& whole, int sample) {
  const int64_t row = place_of_sample(sample, 1, whole.extent[kSideA]);
  const int64_t column = place_of_sample(sample, 2, whole.extent[kSideB]);
  if (is_wanted(whole.output, row, column)) return tile_of(whole, row, column, 1, 1);
  return tile_of(whole, min(column, whole.extent[kSideA] - 1), min(row, whole.extent[kSideB] - 1), 1, 1);
}

}  // namespace awe
