// aweGemmZeroPoint.
#include "support/gemm.hpp"

namespace awe::test {
namespace {

// None, one for all, or one for each line, with junk between them.
ZeroPointList random_zero_points(Random& random, int64_t lines, int bits) {
  ZeroPointList list{.increment = static_cast<int64_t>(random() % 4), .on_device = random() % 2 == 0};
  if (random() % 5 == 0) return list;
  list.values.assign((lines - 1) * list.increment + 1, INT32_MAX);
  for (int64_t line = 0; line < lines; ++line)
    list.values[line * list.increment] = static_cast<int32_t>(random_integer(random, bits));
  return list;
}

Gemm with_zero_points(Random& random, aweType_t a, aweType_t b, Shape shape, int bits) {
  shape.batch = 1;
  Gemm gemm({a, b, AWE_TYPE_I32}, shape);
  gemm.entry = Entry::zero_points;
  gemm.zero_points = {random_zero_points(random, shape.m, bits), random_zero_points(random, shape.n, bits)};
  return gemm;
}

}  // namespace

TEST_CASE("Products with zero points equal GMP's", "[zero_points]") {
  Random random(1);
  for (int round = 0; round < rounds(200); ++round) {
    const auto type = [&] {
      return round % 4 == 3 ? one_of(random, kInputTypes) : one_of(random, kByteTypes);
    };
    Gemm gemm = with_zero_points(random, type(), type(), random_shape(random, 70, 150),
                                 one_of(random, std::array{9, 9, 20, 32}));
    if (round % 3 == 0)
      std::tie(gemm.alpha, gemm.beta) = std::pair(random_integer(random, 4), random_integer(random, 3));
    gemm.fill(random).place_randomly(random);
    const auto wanted = gemm.expected();
    for (const Engine& engine : engines()) {
      const Handle handle(engine);
      REQUIRE_OK(aweSetMethod(
          handle, one_of(random, std::array{AWE_METHOD_DIRECT, AWE_METHOD_CRT, AWE_METHOD_DOTS})));
      gemm.check(handle, wanted);
    }
  }
}

TEST_CASE("Zero points follow their lines through tiles, and cost no product", "[zero_points][threads]") {
  Random random(2);
  Gemm gemm = with_zero_points(random, AWE_TYPE_I8, AWE_TYPE_U8, {131, 133, 140, AWE_OP_T}, 8);
  for (ZeroPointList& list : gemm.zero_points) {
    list = {std::vector<int32_t>(266), 2, &list == gemm.zero_points.data()};
    for (int32_t& value : list.values) value = static_cast<int32_t>(random_integer(random, 8));
  }
  const auto wanted = gemm.fill(random).expected();
  for (const Engine& engine : units()) {
    const Handle handle(engine);
    awePlanInfo_t plain{.size = sizeof plain};
    REQUIRE_OK(aweQueryPlan(handle, 131, 133, 140, AWE_TYPE_I8, 0, AWE_TYPE_U8, 0, &plain));
    REQUIRE_OK(aweSetNumThreads(handle, 3));
    REQUIRE_OK(aweSetWorkspaceLimit(handle, 1));
    gemm.check(handle, wanted);
    CHECK(handle.last_plan().tiles == 4);
    CHECK(handle.last_plan().products == plain.products);
  }
}

TEST_CASE("The extremes of each type and zero point are exact, or overflow", "[zero_points][bounds]") {
  const Handle handle(GENERATE(from_range(units())));
  REQUIRE_OK(aweSetMethod(handle, GENERATE(AWE_METHOD_DIRECT, AWE_METHOD_DOTS)));
  for (const aweType_t type : kInputTypes) {
    Gemm gemm({type, type, AWE_TYPE_I32}, {4, 4, 3});
    gemm.entry = Entry::zero_points;
    gemm.zero_points.fill({{INT32_MIN, INT32_MIN, INT32_MAX, INT32_MAX}, 1});
    gemm.fill([&](int64_t i, int64_t) { return extreme_of(type, i); },
              [&](int64_t, int64_t j) { return extreme_of(type, j); })
        .check(handle);
  }
  // Huge parts cancel, and leave the last entry that fits, or the first that does not.
  for (const int64_t element : {int64_t{-1}, int64_t{0}}) {
    Gemm gemm({AWE_TYPE_I8, AWE_TYPE_U32, AWE_TYPE_I32}, {1, 1, 1});
    gemm.entry = Entry::zero_points;
    gemm.zero_points = {ZeroPointList{{INT32_MIN}}, ZeroPointList{{INT32_MAX}}};
    gemm.fill([&](int64_t, int64_t) { return element; }, [](int64_t, int64_t) { return int64_t{1} << 31; });
    CHECK((gemm.expected().status == AWE_STATUS_OVERFLOW) == (element == 0));
    gemm.check(handle);
  }
}

TEST_CASE("Bad zero points are refused, and unread ones may be anything", "[zero_points][arguments]") {
  const Handle handle;
  const std::array<int8_t, 4> x = {1, 2, 3, 4};
  std::array<int32_t, 8> memory = {5, 5, 5, 5, 1, 1, 1, 1};
  const auto call = [&](int32_t alpha, const void* zero_a, int64_t inc_a, const void* zero_b, int64_t inc_b) {
    const int32_t beta = 2;
    return aweGemmZeroPoint(handle, AWE_OP_N, AWE_OP_N, 2, 2, 2, &alpha, x.data(), AWE_TYPE_I8, 2,
                            static_cast<const int32_t*>(zero_a), inc_a, x.data(), AWE_TYPE_I8, 2,
                            static_cast<const int32_t*>(zero_b), inc_b, &beta, memory.data(), 2);
  };
  REQUIRE_FAILS(call(1, &memory[5], -1, nullptr, 0), AWE_STATUS_INVALID_VALUE, "incA is -1");
  REQUIRE_FAILS(call(1, nullptr, 0, &memory[4], INT64_MAX), AWE_STATUS_INVALID_VALUE, "zeroB would span");
  REQUIRE_FAILS(call(1, nullptr, 0, &memory[3], 0), AWE_STATUS_INVALID_VALUE, "C overlaps zeroB");
  REQUIRE_FAILS(call(1, reinterpret_cast<char*>(&memory[4]) + 1, 0, nullptr, 0), AWE_STATUS_INVALID_VALUE,
                "zeroA is");
  CHECK(memory[0] == 5);
  REQUIRE_OK(call(0, memory.data(), 1, nullptr, -1));
  CHECK(memory[3] == 10);
}

}  // namespace awe::test
