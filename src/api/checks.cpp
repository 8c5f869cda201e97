// The checks on a GEMM call's arguments, which call.hpp declares.
#include "src/api/boundary.hpp"
#include "src/api/stored.hpp"

namespace awe {
namespace {

constexpr std::array<Names, 2> kInputNames = {
    {{"A", "transa", "lda", "strideA", "typeA", "bitsA", "zeroA", "incA"},
     {"B", "transb", "ldb", "strideB", "typeB", "bitsB", "zeroB", "incB"}}};
constexpr Names kOutputNames = {"C", "", "ldc", "strideC", "typeC"};

void check_integer_input(const MatrixArgument& x, const Names& names, bool takes_int128) {
  if (!is_in(kIntegerInputs, checked_enum(x.type, kLastType, names.type)) &&
      !(takes_int128 && x.type == AWE_TYPE_I128)) {
    fail(AWE_STATUS_NOT_SUPPORTED, "{} is {}; an integer input is I4, U4, I8, U8, I16, U16, I32, U32, I64{}",
         names.type, type_name(x.type), takes_int128 ? ", U64 or I128" : " or U64");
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

// Checks the increment between an operand's zero points, if it has any.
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

// Checks the pointer to an operand's zero points, by treating them as a matrix of one row.
void check_zero_points(const Call& call, int side) {
  const MatrixArgument& x = call.input(side);
  if (x.zero_points == nullptr) return;
  const MatrixArgument points{x.zero_points, AWE_TYPE_I32, max<int64_t>(x.zero_point_stride, 1)};
  const Names names{kInputNames[side].zero_points};
  const Stored row{points, names, 1, x.zero_point_stride == 0 ? 1 : call.lines(side)};
  check_pointer(row);
  check_apart(stored_output(call), row, 1);
}

}  // namespace

Stored stored_input(const Call& call, int side) {
  const bool along = call.columns_are_lines(side);
  return {call.input(side), kInputNames[side], along ? call.shape.k : call.lines(side),
          along ? call.lines(side) : call.shape.k};
}

Stored stored_output(const Call& call) {
  return {call.c, call.keeps_sums ? kPartialNames : kOutputNames, call.shape.m, call.shape.n};
}

void check_real_type(aweType_t type, const char* name, bool for_partial) {
  if (!is_in((for_partial ? kExactInDouble : kFloatingTypes) & ~kComplexTypes,
             checked_enum(type, kLastType, name))) {
    fail(AWE_STATUS_NOT_SUPPORTED, "{} is {}; {} is F8_E4M3, F8_E5M2, F16, BF16, F32{}", name,
         type_name(type),
         for_partial ? "the type of a partial product's operand" : "a real floating-point type",
         for_partial ? " or F64" : ", F64, F64X2, F128 or F80");
  }
}

void check_shape_and_types(const Call& call) {
  check_not_negative(call.shape.m, "m");
  check_not_negative(call.shape.n, "n");
  check_not_negative(call.shape.k, "k");
  check_not_negative(call.batch_count, "batchCount");
  for (const int side : {kSideA, kSideB}) {
    if (call.operation(side) != AWE_OP_CONJ)
      checked_enum(call.operation(side), AWE_OP_C, kInputNames[side].operation);
    if (!is_floating(call.scalar_type))
      check_integer_input(call.input(side), kInputNames[side], call.takes_int128);
    if (call.mixes_formats) check_real_type(call.input(side).type, kInputNames[side].type);
    check_strides(stored_input(call, side), call.batch_count);
    check_increment(call, side);
  }
  if (!is_floating(call.scalar_type)) check_integer_output(call);
  if (call.mixes_formats) check_real_type(call.c.type, kOutputNames.type);
  check_strides(stored_output(call), call.batch_count);
}

void check_input_memory(const Call& call, int side) { check_pointer(stored_input(call, side)); }

void check_memory(const Call& call, bool reads_inputs) {
  const Stored c = stored_output(call);
  check_pointer(c);
  check_members_apart(c, call.batch_count);
  for (int side = call.prepared != nullptr ? kSideB : kSideA; reads_inputs && side <= kSideB; ++side) {
    check_input_memory(call, side);
    check_apart(c, stored_input(call, side), call.batch_count);
    check_zero_points(call, side);
  }
}

}  // namespace awe
