// Products large enough for Strassen's step. Their lines repeat at random, so the reference stays small.
#include <cstring>

#include "support/gemm.hpp"

namespace awe::test {
namespace {

constexpr int64_t kDistinctLines = 23;

void check_repeated_lines(const Types& types, const Shape& shape, int bits) {
  Random random(shape.m);
  Gemm small(types, {kDistinctLines, kDistinctLines, shape.k});
  Gemm large(types, shape);
  small.bits_a = small.bits_b = large.bits_a = large.bits_b = bits;
  small.entry = large.entry = bits != 0 ? Entry::ex : Entry::typed;
  small.fill(random);
  // A line at each end of the range makes the sums of quarters as large as they get.
  for (int64_t l = 0; !is_real_type(types.a) && l < shape.k; ++l) {
    const int64_t least = INT64_MIN >> (64 - (bits != 0 ? bits : 8));
    for (const int64_t line : {0, 1}) {
      small.a.set(small.in_a(line, l), line == 0 ? least : ~least);
      small.b.set(small.in_b(l, line), line == 0 ? least : ~least);
    }
  }
  const Gemm::Outcome entries = small.expected();

  const auto pick = [&](int64_t count) {
    std::vector<int64_t> lines(count);
    for (int64_t& line : lines)
      line = static_cast<int64_t>(random() % (random() % 2 == 0 ? 2 : kDistinctLines));
    return lines;
  };
  const std::vector<int64_t> rows = pick(shape.m);
  const std::vector<int64_t> columns = pick(shape.n);
  const auto copy = [](Array& to, int64_t at, const Array& from, int64_t source) {
    const int size = width_of(to.type) / 8;
    memcpy(&to.bytes[at * size], &from.bytes[source * size], size);
  };
  large.each(shape.m, shape.k, [&](int64_t i, int64_t l, int64_t) {
    copy(large.a, large.in_a(i, l), small.a, small.in_a(rows[i], l));
  });
  large.each(shape.k, shape.n, [&](int64_t l, int64_t j, int64_t) {
    copy(large.b, large.in_b(l, j), small.b, small.in_b(l, columns[j]));
  });
  Gemm::Outcome wanted{entries.status, large.c};
  large.each(shape.m, shape.n, [&](int64_t i, int64_t j, int64_t) {
    copy(wanted.c, wanted.c.index(i, j), entries.c, entries.c.index(rows[i], columns[j]));
  });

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
