// Products large enough for Strassen's step.
#include "support/repeated_lines.hpp"

namespace awe::test {
namespace {

void check_repeated_lines(const Types& types, const Shape& shape, int bits) {
  const auto [large, wanted] = with_repeated_lines(types, shape, bits);
  for (const Engine& engine : engines()) {
    const bool is_slow = engine.unit == AWE_UNIT_FP4 || engine.kernel == "portable";
    if (is_slow && shape.m > 513) continue;
    const Handle handle(engine);
    REQUIRE_OK(aweSetNumThreads(handle, 3));
    large.check(handle, wanted);
  }
}

}  // namespace

TEST_CASE("Large products are exact with parts of unequal sizes", "[large][threads]") {
  check_repeated_lines(kInt8, {is_slow_machine() ? 130 : 513, 545, 515, AWE_OP_T, AWE_OP_T, 1}, 0);
  if (is_slow_machine()) return;
  check_repeated_lines(kInt8, {1025, 1091, 515, AWE_OP_N, AWE_OP_T, 1}, 0);
  check_repeated_lines(kInt8, {2049, 2091, 1061, AWE_OP_N, AWE_OP_N, 3}, 0);
  check_repeated_lines({AWE_TYPE_I16, AWE_TYPE_I16, AWE_TYPE_I64}, {2051, 2067, 1029, AWE_OP_T, AWE_OP_N},
                       11);
  check_repeated_lines(kInt64, {1043, 1027, 1031, AWE_OP_N, AWE_OP_T, 1}, 54);
  check_repeated_lines(all_of_type(AWE_TYPE_C32), {515, 1031, 259, AWE_OP_N, AWE_OP_N, 1}, 0);
}

}  // namespace awe::test
