// What can be wrong with a call's arguments.
#include "src/api/boundary.hpp"
#include "src/api/call.hpp"

namespace awe {
namespace {

// No array is this large, and it leaves room to double a count or to add two.
constexpr int64_t kMostElements = int64_t{1} << 56;

struct Names {
  const char *matrix, *operation, *ld, *stride, *type, *bits, *zero_points, *increment;
};
constexpr std::array<Names, 2> kInputNames = {
    {{"A", "transa", "lda", "strideA", "typeA", "bitsA", "zeroA", "incA"},
     {"B", "transb", "ldb", "strideB", "typeB", "bitsB", "zeroB", "incB"}}};
constexpr Names kOutputNames = {"C", "", "ldc", "strideC", "typeC"};

struct Stored {
  const MatrixArgument& matrix;
  const Names& names;
  int64_t rows, columns;
};

Stored stored_input(const Call& call, int side) {
  const bool along = call.columns_are_lines(side);
  return {call.input(side), kInputNames[side], along ? call.shape.k : call.lines(side),
          along ? call.lines(side) : call.shape.k};
}

Stored stored_output(const Call& call) { return {call.c, kOutputNames, call.shape.m, call.shape.n}; }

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

void check_integer_input(const MatrixArgument& x, const Names& names) {
  if (is_floating(checked_enum(x.type, kLastType, names.type)) || storage_bits(x.type) > 64) {
    fail(AWE_STATUS_NOT_SUPPORTED,
         "{} is {}; an integer input is I4, U4, I8, U8, I16, U16, I32, U32, I64 or U64", names.type,
         type_name(x.type));
  }
  if (x.bits < 0 || x.bits > storage_bits(x.type)) {
    fail(AWE_STATUS_INVALID_VALUE, "{} is {}, not from 0 to {}, the width of {}", names.bits, x.bits,
         storage_bits(x.type), type_name(x.type));
  }
}

void check_integer_output(const Call& call) {
  const aweType_t type = checked_enum(call.c.type, kLastType, "typeC");
  if (is_floating(type) || storage_bits(type) < (call.modulus ? 8 : 32)) {
    fail(AWE_STATUS_NOT_SUPPORTED, "typeC is {}; an integer output is {}I32, U32, I64, U64, I128 or I192",
         type_name(type), call.modulus ? "I8, U8, I16, U16, " : "");
  }
  if (call.modulus && storage_bits(type) <= 64 &&
      !holds(declared_range(type, storage_bits(type)), *call.modulus - 1)) {
    fail(AWE_STATUS_INVALID_VALUE, "typeC is {}, which cannot hold the greatest residue, {}", type_name(type),
         *call.modulus - 1);
  }
}

void check_increment(const Call& call, int side) {
  const MatrixArgument& x = call.input(side);
  if (x.zero_points == nullptr) return;
  const Names& names = kInputNames[side];
  check_not_negative(x.zero_point_stride, names.increment);
  if (Int128{x.zero_point_stride} * (call.lines(side) - 1) >= kMostElements) {
    fail(AWE_STATUS_INVALID_VALUE, "{} would span more than 2^56 elements: {} lines with {} = {}",
         names.zero_points, call.lines(side), names.increment, x.zero_point_stride);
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

// The memory of one batch member, in bits, since a column may start in the middle of a byte.
struct Footprint {
  Int128 start, column, pitch;
  int64_t columns;

  Footprint(const Stored& x, int64_t member)
      : start(8 * Int128{reinterpret_cast<uintptr_t>(x.matrix.data)} +
              Int128{member} * x.matrix.stride * storage_bits(x.matrix.type)),
        column(Int128{x.rows} * storage_bits(x.matrix.type)),
        pitch(Int128{x.matrix.ld} * storage_bits(x.matrix.type)),
        columns(x.columns) {}

  [[nodiscard]] Int128 end() const { return start + pitch * (columns - 1) + column; }
};

// Exact, because LAPACK passes submatrices whose columns interleave.
bool overlap(const Footprint& x, const Footprint& y) {
  if (x.end() <= y.start || y.end() <= x.start) return false;
  for (int64_t j = 0; j < x.columns; ++j) {
    const Int128 start = x.start + x.pitch * j;
    // The first column of y that ends after this one starts.
    const Int128 next = start < y.start + y.column ? 0 : (start - y.start - y.column) / y.pitch + 1;
    if (next < y.columns && y.start + next * y.pitch < start + x.column) return true;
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

void check_apart(const Stored& c, const Stored& input, int64_t count) {
  if (ends_before(c, input, count) || ends_before(input, c, count)) return;
  // With equal strides, only the distance between two members matters.
  const bool in_step = Int128{c.matrix.stride} * storage_bits(c.matrix.type) ==
                       Int128{input.matrix.stride} * storage_bits(input.matrix.type);
  for (int64_t i = 0; i < count; ++i) {
    for (int64_t j = 0; j < (input.matrix.stride == 0 || (in_step && i > 0) ? 1 : count); ++j) {
      if (overlap(Footprint(c, i), Footprint(input, j)))
        fail(AWE_STATUS_INVALID_VALUE, "C overlaps {}", input.names.matrix);
    }
  }
}

// They are a matrix of one row.
void check_zero_points(const Call& call, int side) {
  const MatrixArgument& x = call.input(side);
  if (x.zero_points == nullptr) return;
  const MatrixArgument points{x.zero_points, AWE_TYPE_I32, greater<int64_t>(x.zero_point_stride, 1)};
  const Names names{kInputNames[side].zero_points};
  const Stored row{points, names, 1, x.zero_point_stride == 0 ? 1 : call.lines(side)};
  check_pointer(row);
  check_apart(stored_output(call), row, 1);
}

}  // namespace

const char* type_name(aweType_t type) {
  constexpr std::array kNames = {"I4",  "I8",  "U8",  "I16", "I32", "I64", "I128", "I192",
                                 "F32", "F64", "C32", "C64", "U4",  "U16", "U32",  "U64"};
  return kNames[type];
}

void check_shape_and_types(const Call& call) {
  check_not_negative(call.shape.m, "m");
  check_not_negative(call.shape.n, "n");
  check_not_negative(call.shape.k, "k");
  check_not_negative(call.batch_count, "batchCount");
  for (const int side : {kSideA, kSideB}) {
    if (call.operation(side) != AWE_OP_CONJ)
      checked_enum(call.operation(side), AWE_OP_C, kInputNames[side].operation);
    if (!is_floating(call.scalar_type)) check_integer_input(call.input(side), kInputNames[side]);
    check_strides(stored_input(call, side), call.batch_count);
    check_increment(call, side);
  }
  if (!is_floating(call.scalar_type)) check_integer_output(call);
  check_strides(stored_output(call), call.batch_count);
}

void check_input_memory(const Call& call, int side) { check_pointer(stored_input(call, side)); }

void check_memory(const Call& call, bool reads_inputs) {
  const Stored c = stored_output(call);
  check_pointer(c);
  for (int64_t i = 1; i < call.batch_count && Footprint(c, i).start < Footprint(c, 0).end(); ++i) {
    if (overlap(Footprint(c, 0), Footprint(c, i))) {
      fail(AWE_STATUS_INVALID_VALUE, "strideC is {}, so members 0 and {} of C overlap", call.c.stride, i);
    }
  }
  for (int side = call.prepared != nullptr ? kSideB : kSideA; reads_inputs && side <= kSideB; ++side) {
    check_input_memory(call, side);
    check_apart(c, stored_input(call, side), call.batch_count);
    check_zero_points(call, side);
  }
}

}  // namespace awe
