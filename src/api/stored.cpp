#include "src/api/stored.hpp"

#include "src/support/error.hpp"

namespace awe {
namespace {

// The memory of one batch member, in bits, since a column may start in the middle of a byte.
struct Footprint {
  Int128 start, column, pitch;
  const Stored& matrix;

  Footprint(const Stored& x, int64_t member)
      : start(8 * Int128{reinterpret_cast<uintptr_t>(x.matrix.data)} +
              Int128{member} * x.matrix.stride * storage_bits(x.matrix.type)),
        column(Int128{x.rows} * storage_bits(x.matrix.type)),
        pitch(Int128{x.matrix.ld} * storage_bits(x.matrix.type)),
        matrix(x) {}

  [[nodiscard]] Int128 end() const { return start + pitch * (matrix.columns - 1) + column; }
  // The start and the end of what is used of a column.
  [[nodiscard]] std::pair<Int128, Int128> used(int64_t j) const {
    const int bits = storage_bits(matrix.matrix.type), unit = matrix.has_unit_diagonal ? 1 : 0;
    return {start + pitch * j + (matrix.entries == Entries::lower ? (j + unit) * bits : 0),
            start + pitch * j + (matrix.entries == Entries::upper ? (j + 1 - unit) * bits : column)};
  }
};

// Exact, because LAPACK passes submatrices whose columns interleave, and triangles that share a rectangle.
bool overlap(const Footprint& x, const Footprint& y) {
  if (x.end() <= y.start || y.end() <= x.start) return false;
  for (int64_t j = 0; j < x.matrix.columns; ++j) {
    const auto [start, end] = x.used(j);
    // The first column of y that ends after this one starts.
    Int128 next = start < y.start + y.column ? 0 : (start - y.start - y.column) / y.pitch + 1;
    for (; next < y.matrix.columns && y.start + next * y.pitch < end; ++next) {
      const auto [other_start, other_end] = y.used(static_cast<int64_t>(next));
      if (greater(start, other_start) < lesser(end, other_end)) return true;
    }
  }
  return false;
}

// The usual case, told quickly. The span is at most 2^56 elements, so its bytes fit 64 bits.
bool ends_before(const Stored& x, const Stored& y, int64_t count) {
  const auto start = reinterpret_cast<uintptr_t>(x.matrix.data);
  const auto other = reinterpret_cast<uintptr_t>(y.matrix.data);
  const int64_t span = x.matrix.stride * (count - 1) + x.matrix.ld * (x.columns - 1) + x.rows;
  return start < other &&
         static_cast<uint64_t>(span * ceil_div(storage_bits(x.matrix.type), 8)) <= other - start;
}

}  // namespace

void check_not_negative(int64_t value, const char* name) {
  if (value < 0) fail(AWE_STATUS_INVALID_VALUE, "{} is {}, which is negative", name, value);
}

void check_strides(const Stored& x, int64_t batch_count) {
  if (x.matrix.ld < greater<int64_t>(x.rows, 1)) {
    fail(AWE_STATUS_INVALID_VALUE, "{} is {}, and {} needs at least {}", x.names.ld, x.matrix.ld,
         x.names.matrix, greater<int64_t>(x.rows, 1));
  }
  check_not_negative(x.matrix.stride, x.names.stride);
  if (x.rows == 0 || x.columns == 0 || batch_count == 0) return;
  if (Int128{x.matrix.ld} * (x.columns - 1) + x.rows + Int128{x.matrix.stride} * (batch_count - 1) >
      kMostElements) {
    fail(AWE_STATUS_INVALID_VALUE,
         "{} would span more than 2^56 elements: {} x {} with {} = {}, {} = {} and {} in the batch",
         x.names.matrix, x.rows, x.columns, x.names.ld, x.matrix.ld, x.names.stride, x.matrix.stride,
         batch_count);
  }
}

void check_pointer(const Stored& x) {
  const auto address = reinterpret_cast<uintptr_t>(x.matrix.data);
  if (address == 0) fail(AWE_STATUS_INVALID_VALUE, "{} is NULL", x.names.matrix);
  const int alignment = greater(1, lesser(8, storage_bits(x.matrix.type) / parts_of(x.matrix.type) / 8));
  if ((address & (alignment - 1)) != 0) {
    fail(AWE_STATUS_INVALID_VALUE, "{} is {}, which is not aligned to the {} bytes of {}", x.names.matrix,
         x.matrix.data, alignment, type_name(x.matrix.type));
  }
}

void check_members_apart(const Stored& c, int64_t count) {
  for (int64_t i = 1; i < count && Footprint(c, i).start < Footprint(c, 0).end(); ++i) {
    if (overlap(Footprint(c, 0), Footprint(c, i))) {
      fail(AWE_STATUS_INVALID_VALUE, "strideC is {}, so members 0 and {} of C overlap", c.matrix.stride, i);
    }
  }
}

void check_apart(const Stored& c, const Stored& input, int64_t count) {
  if (ends_before(c, input, count) || ends_before(input, c, count)) return;
  // With equal strides, only the distance between two members matters.
  const bool in_step = Int128{c.matrix.stride} * storage_bits(c.matrix.type) ==
                       Int128{input.matrix.stride} * storage_bits(input.matrix.type);
  for (int64_t i = 0; i < count; ++i) {
    for (int64_t j = 0; j < (input.matrix.stride == 0 || (in_step && i > 0) ? 1 : count); ++j) {
      if (overlap(Footprint(c, i), Footprint(input, j)))
        fail(AWE_STATUS_INVALID_VALUE, "{} overlaps {}", c.names.matrix, input.names.matrix);
    }
  }
}

}  // namespace awe
