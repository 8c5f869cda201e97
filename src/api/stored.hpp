// What can be wrong with one matrix as it is stored, or with two. Each check throws INVALID_VALUE.
#pragma once

#include "src/api/call.hpp"

namespace awe {

// No array is this large, and it leaves room to double a count or to add two.
constexpr int64_t kMostElements = int64_t{1} << 56;

// Of a matrix's arguments.
struct Names {
  const char *matrix, *operation, *ld, *stride, *type, *bits, *zero_points, *increment;
};

struct Stored {
  const MatrixArgument& matrix;
  const Names& names;
  int64_t rows, columns;
  Entries entries = Entries::all;  // that are read or written
  bool has_unit_diagonal = false;  // which then is not
};

void check_not_negative(int64_t value, const char* name);
void check_strides(const Stored& x, int64_t batch_count);
// The rest is for matrices that are not empty.
void check_pointer(const Stored& x);
void check_members_apart(const Stored& c, int64_t count);
void check_apart(const Stored& c, const Stored& input, int64_t count);

}  // namespace awe
