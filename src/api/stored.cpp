#include "src/api/stored.hpp"

#include "src/support/error.hpp"

namespace awe {
namespace {

// A half-open range of memory. Addresses and sizes in the overlap test count bits, since a column of 4-bit
// elements may start in the middle of a byte.
struct Extent {
  Int128 start, end;
};

// `count` ranges of memory of the same length, whose starts are `step` apart. Each range is called a run.
struct Runs {
  Int128 start, length, step;
  int64_t count;

  [[nodiscard]] Int128 whole_length() const { return step * (count - 1) + length; }

  // The indices of the runs that intersect x. If the step is 0, all runs coincide and only the first is
  // listed.
  [[nodiscard]] Span meeting(const Extent& x) const {
    if (x.end <= start || x.start >= start + whole_length()) return {0, 0};
    if (step == 0 || count == 1) return {0, 1};
    const Int128 first = x.start < start + length ? 0 : (x.start - start - length) / step + 1;
    return {static_cast<int64_t>(first),
            static_cast<int64_t>(min<Int128>((x.end - start - 1) / step + 1, count))};
  }
};

// The memory that some consecutive matrices (members) of a strided batch occupy.
class Footprint {
 public:
  Footprint(const Stored& x, int64_t first_member, int64_t members)
      : matrix_(x),
        bits_(storage_bits(x.matrix.type) * x.matrix.words),
        stride_(Int128{x.matrix.stride} * bits_),
        members_(members),
        columns_{8 * Int128{reinterpret_cast<uintptr_t>(x.matrix.data)} + first_member * stride_,
                 Int128{x.rows} * bits_, Int128{x.matrix.ld} * bits_, x.columns} {}

  [[nodiscard]] Int128 stride() const { return stride_; }

  // The test is exact rather than a comparison of address ranges, because LAPACK passes submatrices whose
  // columns interleave, and triangles that share one rectangle.
  [[nodiscard]] bool overlaps(const Footprint& other) const {
    for (int64_t member = 0; member < members_; ++member) {
      for (int64_t j = 0; j < columns_.count; ++j) {
        if (other.meets(used(member, j))) return true;
      }
    }
    return false;
  }

 private:
  // The part of column j of a member that is read or written.
  [[nodiscard]] Extent used(int64_t member, int64_t j) const {
    const int unit = matrix_.has_unit_diagonal ? 1 : 0;
    const Int128 start = columns_.start + stride_ * member + columns_.step * j;
    return {start + (matrix_.entries == Entries::lower ? (j + unit) * bits_ : 0),
            start + (matrix_.entries == Entries::upper ? (j + 1 - unit) * bits_ : columns_.length)};
  }

  // True if x intersects any used part of this footprint. Given a member, a division finds the columns that x
  // can touch, and the reverse holds too. The outer loop takes whichever has fewer candidates, so the time
  // does not grow with the size of the batch.
  [[nodiscard]] bool meets(const Extent& x) const {
    const auto meets_column = [&](int64_t member, int64_t j) {
      const Extent own = used(member, j);
      return max(own.start, x.start) < min(own.end, x.end);
    };
    const Runs first_columns{columns_.start, columns_.length, stride_, members_};
    const Span members = Runs{columns_.start, columns_.whole_length(), stride_, members_}.meeting(x);
    const Span columns =
        Runs{columns_.start, first_columns.whole_length(), columns_.step, columns_.count}.meeting(x);
    const bool by_members = members.length() <= columns.length();
    const Span outer = by_members ? members : columns;
    for (int64_t i = outer.first; i < outer.end; ++i) {
      Runs runs = by_members ? columns_ : first_columns;
      runs.start += i * (by_members ? stride_ : columns_.step);
      const Span inner = runs.meeting(x);
      for (int64_t j = inner.first; j < inner.end; ++j) {
        if (by_members ? meets_column(i, j) : meets_column(j, i)) return true;
      }
    }
    return false;
  }

  const Stored& matrix_;
  int bits_;
  Int128 stride_;
  int64_t members_;
  Runs columns_;  // the columns of the first member
};

// True if the whole batch x ends before y starts, which is the usual case and is quick to test. A batch spans
// at most 2^56 elements, so its size in bytes fits 64 bits.
bool ends_before(const Stored& x, const Stored& y, int64_t count) {
  const auto start = reinterpret_cast<uintptr_t>(x.matrix.data);
  const auto other = reinterpret_cast<uintptr_t>(y.matrix.data);
  const int64_t span = x.matrix.stride * (count - 1) + x.matrix.ld * (x.columns - 1) + x.rows;
  return start < other && static_cast<uint64_t>(span * x.matrix.words *
                                                ceil_div(storage_bits(x.matrix.type), 8)) <= other - start;
}

}  // namespace

void check_not_negative(int64_t value, const char* name) {
  if (value < 0) fail(AWE_STATUS_INVALID_VALUE, "{} is {}, which is negative", name, value);
}

void check_strides(const Stored& x, int64_t batch_count) {
  if (x.matrix.ld < max<int64_t>(x.rows, 1)) {
    fail(AWE_STATUS_INVALID_VALUE, "{} is {}, and {} needs at least {}", x.names.ld, x.matrix.ld,
         x.names.matrix, max<int64_t>(x.rows, 1));
  }
  check_not_negative(x.matrix.stride, x.names.stride);
  if (x.rows == 0 || x.columns == 0 || batch_count == 0) return;
  if (Int128{x.matrix.ld} * (x.columns - 1) + x.rows + Int128{x.matrix.stride} * (batch_count - 1) >
      (x.matrix.words == 1 ? kMostElements : kMostElements / x.matrix.words)) {
    fail(AWE_STATUS_INVALID_VALUE,
         "{} would span more than 2^56 {}: {} x {} with {} = {}, {} = {} and {} in the batch", x.names.matrix,
         x.matrix.words == 1 ? "elements" : "words", x.rows, x.columns, x.names.ld, x.matrix.ld,
         x.names.stride, x.matrix.stride, batch_count);
  }
}

void check_pointer(const Stored& x) {
  const auto address = reinterpret_cast<uintptr_t>(x.matrix.data);
  if (address == 0) fail(AWE_STATUS_INVALID_VALUE, "{} is NULL", x.names.matrix);
  const int alignment = max(1, min(8, storage_bits(x.matrix.type) / parts_of(x.matrix.type) / 8));
  if ((address & (alignment - 1)) != 0) {
    fail(AWE_STATUS_INVALID_VALUE, "{} is {}, which is not aligned to the {} bytes of {}", x.names.matrix,
         x.matrix.data, alignment, type_name(x.matrix.type));
  }
}

void check_members_apart(const Stored& c, int64_t count) {
  const int64_t span = c.matrix.ld * (c.columns - 1) + c.rows;
  for (int64_t i = 1; i < count && i * c.matrix.stride < span; ++i) {
    if (Footprint(c, 0, 1).overlaps(Footprint(c, i, 1))) {
      fail(AWE_STATUS_INVALID_VALUE, "strideC is {}, so members 0 and {} of C overlap", c.matrix.stride, i);
    }
  }
}

void check_apart(const Stored& c, const Stored& input, int64_t count) {
  if (ends_before(c, input, count) || ends_before(input, c, count)) return;
  const Footprint of_c(c, 0, count), of_input(input, 0, count);
  // With equal strides, overlap depends only on the difference between two members' indices. It is then
  // enough to test C's first member against the input at every difference from 1 - count to count - 1.
  if (of_c.stride() == of_input.stride()
          ? Footprint(c, 0, 1).overlaps(Footprint(input, 1 - count, 2 * count - 1))
          : of_c.overlaps(of_input))
    fail(AWE_STATUS_INVALID_VALUE, "{} overlaps {}", c.names.matrix, input.names.matrix);
}

}  // namespace awe
