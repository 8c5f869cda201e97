// Runs RealEntry, the reference epilogue, on the rare entries that a CPU's vector code leaves undecided. The
// code is long and gains nothing from an instruction set, so it is compiled only once.
#pragma once

#include "kernels/floating/interval.hpp"
#include "kernels/floating/kulisch.hpp"

namespace awe {

// The two functions below store one entry of C, in any floating-point type. `s` holds the entry's real and
// imaginary parts, and `worst` is the `worst_in_lines` of RealEntry::store(). Both return bits of
// aweFloatException_t. If the intervals are too wide, store_if_decided() instead returns kUndecided, and
// leaves C unchanged.
constexpr int kUndecided = -1;
int store_if_decided(const Epilogue& c, int64_t row, int64_t column, const Interval (&s)[2], uint64_t worst);
int store_exactly(const Epilogue& c, int64_t row, int64_t column, KulischAccumulator (&s)[2], uint64_t worst);

// Like store_if_decided(), for a row of C's first column, whose parts are given as in interval_around().
int store_if_enclosed(const Epilogue& c, int64_t row, const double (&words)[2][4], int exponent);

// These store ASUM or NRM2 in C's first entry, from such an enclosure of the sum or from a finite vector.
int store_norm_if_enclosed(const Epilogue& c, const double (&words)[4], int exponent, bool takes_root);
int store_norm_exactly(const Epilogue& c, const Operand& x, int64_t length, bool of_squares);
// Stores the NRM2 of `count` numbers that all have one magnitude.
int store_norm_of_equals(const Epilogue& c, double magnitude, int64_t count);

// Converts `count` elements of a narrow operand, which lie `stride` apart from index `first` on.
void widen_narrow(const Operand& x, int64_t first, int64_t stride, int count, double* to);

// Divides some rows of C's first column in place, as divide_entry() does.
int divide_entries(const Epilogue& c, const Span& rows, const Scalar& divisor);

// Like store_if_decided(), for the intervals of repaired_interval(). `values` holds the entry's parts in the
// scaled product.
int store_if_repaired(const Epilogue& c, const ListedLine& row, const ListedLine& column,
                      const Wide (&values)[2]);

}  // namespace awe
