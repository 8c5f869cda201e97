// The interface of the kernels that sum products of doubles with no error at all. They serve src/wide, whose
// results keep more of a sum than the FP64 engine's error bounds allow.
//
// A "run" is up to kLongestRun consecutive elements of a line, as doubles. If the sizes of the elements of
// two runs lie within a moderate range, their dot product is a few integers, each times a power of two.
#pragma once

#include "kernels/common/problem.hpp"

namespace awe::cpu {

constexpr int kLongestRun = 1024;
// The distance between runs in a buffer. The padding keeps them out of the same cache sets.
constexpr int kRunStride = kLongestRun + 8;
// A run is padded with zeros to a multiple of this length.
constexpr int kRunMultiple = 32;

struct DoubleRun {
  const double* values;
  // Every element is below 2^top in magnitude, and the last bit of its significand, once normalised, has a
  // weight of at least 2^unit. A run of zeros has unit >= top, and a run with an infinity or a NaN has a top
  // of 1025.
  int top, unit;
};

// The sum of values[i] x 2^exponents[i].
struct ExactDot {
  static constexpr int kMostValues = 8;

  int count;
  int64_t values[kMostValues];
  int exponents[kMostValues];
};

struct ExactDotKernel {
  int lanes;  // the doubles in a vector
  // Reads a run from each of some lines of an operand whose type is in kExactInDouble. Unless the elements
  // can be read where they lie, run i is copied to buffer + i kRunStride.
  void (*read)(const Operand& x, const Span& lines, const Span& positions, double* buffer, DoubleRun* runs);
  // Multiplies two runs of `length` elements. `precision` is the sum of the significands' bits in their two
  // types. Returns false if the elements' sizes vary too widely, or if one is not finite.
  bool (*multiply)(const DoubleRun& x, const DoubleRun& y, int length, int precision, ExactDot& sum);
};

extern const ExactDotKernel kBaselineExactDot;
#if defined(__x86_64__)
extern const ExactDotKernel kAvx2ExactDot, kAvx512ExactDot;
#endif

}  // namespace awe::cpu
