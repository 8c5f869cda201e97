// Checks on how matrices lie in memory: strides, alignment and overlap. GEMM and the other BLAS routines
// share them. Each check throws INVALID_VALUE.
#pragma once

#include "src/api/call.hpp"

namespace awe {

// The most elements that a matrix or a batch may span. No real array is this large, and the bound lets a
// count be doubled, or two be added, without overflow.
constexpr int64_t kMostElements = int64_t{1} << 56;

// The names of the arguments that describe one matrix, for error messages.
struct Names {
  const char *matrix, *operation, *ld, *stride, *type, *bits, *zero_points, *increment;
};

inline constexpr Names kPartialNames = {"partial", "", "m", "its stride"};

// A matrix argument with the dimensions that it has in memory, before op() is applied.
struct Stored {
  const MatrixArgument& matrix;
  const Names& names;
  int64_t rows, columns;
  Entries entries = Entries::all;  // the part of the matrix that is read or written
  bool has_unit_diagonal = false;  // if set, the diagonal is neither read nor written
};

// The matrices of a GEMM call.
Stored stored_input(const Call& call, int side);
Stored stored_output(const Call& call);

void check_not_negative(int64_t value, const char* name);
// Checks the leading dimension and the batch stride, and that the batch spans at most kMostElements.
void check_strides(const Stored& x, int64_t batch_count);
// The three checks below require matrices that are not empty. This one refuses a null or misaligned pointer.
void check_pointer(const Stored& x);
// Checks that no two of the `count` matrices in a strided batch of C overlap.
void check_members_apart(const Stored& c, int64_t count);
// Checks that no matrix of C overlaps any matrix of an input, in strided batches of `count`.
void check_apart(const Stored& c, const Stored& input, int64_t count);

}  // namespace awe
