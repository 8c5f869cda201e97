// What integer data on the host really holds.
#include <bit>

#include "api/call.hpp"
#include "cpu/kernel.hpp"
#include "support/error.hpp"

namespace awe {
namespace {

[[noreturn]] void report_first_outside(const Operand& x, int64_t first, int64_t column, int64_t member) {
  int64_t row = 0;
  while (holds(x.range, load_integer(x.data, x.type, first + row))) ++row;
  const Int128 half = Int128{1} << (x.range.bits - 1);
  const char* name = x.side == kSideA ? "A" : "B";
  fail(AWE_STATUS_OUT_OF_RANGE, "{} holds {} at row {}, column {}{}, and bits{} = {} declares {} to {}", name,
       load_integer(x.data, x.type, first + row), row, column,
       member > 0 ? fmt::format(" of member {}", member) : "", name, x.range.bits, x.range.centre - half,
       x.range.centre + half - 1);
}

int signed_width(int64_t value) {
  return 1 + static_cast<int>(std::bit_width(static_cast<uint64_t>(value < 0 ? ~value : value)));
}

}  // namespace

std::array<int64_t, 2> measure_operand(const aweContext& context, const Batch& batch, int side) {
  const cpu::Stages& stages = *cpu::available_kernels()[context.resources.cpu_kernel]->stages;
  int64_t least = INT64_MAX;
  int64_t most = INT64_MIN;
  for (int64_t member = 0; member < batch.count; ++member) {
    const Problem problem = batch.member(member);
    const Operand& x = problem.operands[side];
    const bool along_depth = x.depth_stride == 1;
    for (int64_t column = 0; column < (along_depth ? problem.extent[side] : problem.depth); ++column) {
      const int64_t first = x.first + column * (along_depth ? x.line_stride : x.depth_stride);
      stages.measure(x, first, along_depth ? problem.depth : problem.extent[side], &least, &most);
      if (!holds(x.range, least) || !holds(x.range, most)) report_first_outside(x, first, column, member);
    }
  }
  return {least, most};
}

Range narrowest_range(const std::array<int64_t, 2>& bounds, bool may_shift) {
  const auto [least, most] = bounds;
  const int centred_bits = greater(signed_width(least), signed_width(most));
  const int bits = greater(
      1, static_cast<int>(std::bit_width(static_cast<uint64_t>(most) - static_cast<uint64_t>(least))));
  if (!may_shift || bits >= centred_bits) return {centred_bits, 0};
  // The range grows towards zero, so it stays inside 64 bits.
  const int64_t half = int64_t{1} << (bits - 1);
  return {bits, least > 0 ? most - (half - 1) : least + half};
}

}  // namespace awe
