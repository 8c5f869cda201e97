// Plans, through the C API and without it.
#include "plan/planner.hpp"

#include <cmath>
#include <numeric>
#include <random>

#include "plan/gpu_layout.hpp"
#include "plan/tiling.hpp"
#include "support/engine.hpp"

namespace awe::test {

TEST_CASE("INT8 plans as 6 products in 2 GEMM calls, and INT4 as 4 products") {
  const Handle handle({AWE_UNIT_FP4});
  const awePlanInfo_t int8 = handle.plan(16384, 8, 8);
  CHECK(std::tuple(int8.products, int8.gemmCalls, int8.segments, int8.exactLength) ==
        std::tuple(6, 2, 1, 20945));
  CHECK(handle.plan(20945, 8, 8, 1024, 1024).gemmCalls == 2);
  const awePlanInfo_t longer = handle.plan(20946, 8, 8, 1024, 1024);
  CHECK(longer.gemmCalls * longer.segments > 2);
  CHECK(handle.plan(16384, 4, 8).products == 4);
  CHECK(Handle().plan(16384, 8, 8).unit == AWE_UNIT_INT8);
}

TEST_CASE("The fewest products are at most the best published") {
  const Handle handle({AWE_UNIT_FP4});
  const awePlanInfo_t for_time = handle.plan(8192, 54, 54);
  CHECK(for_time.products <= 62);
  CHECK(for_time.gemmCalls <= 23);
  CHECK(for_time.gemmCalls == for_time.moduli);
  REQUIRE_OK(aweSetObjective(handle, AWE_OBJECTIVE_PRODUCTS));
  for (const auto& [a, b, products] :
       {std::array{54, 54, 59}, {25, 25, 28}, {64, 64, 71}, {32, 32, 35}, {17, 17, 20}, {2, 8, 3}}) {
    CHECK(handle.plan(16384, a, b).products <= products);
  }
  awePlanInfo_t plan{.size = sizeof plan};
  REQUIRE_OK(aweQueryPlan(handle, 8192, 8192, 16384, AWE_TYPE_U8, 0, AWE_TYPE_I8, 0, &plan));
  CHECK(plan.products == 6);
}

TEST_CASE("The choice of moduli equals an exhaustive search") {
  std::mt19937 random(1);
  for (int round = 0; round < 30; ++round) {
    std::map<int, int64_t> prices;
    while (prices.size() < 12)
      prices[2 + static_cast<int>(random() % 255)] = 1 + static_cast<int64_t>(random() % 4);
    std::vector<PricedModulus> options;
    options.reserve(prices.size());
    for (const auto& [modulus, cost] : prices) options.push_back({modulus, cost});
    const std::vector<ModuliSet> sets = best_moduli_sets(options);
    std::array<double, 49> most_bits{};
    for (unsigned members = 0; members < 1U << options.size(); ++members) {
      Int128 product = 1;
      int64_t cost = 0;
      for (size_t i = 0; i < options.size() && product != 0; ++i) {
        if ((members >> i & 1) == 0) continue;
        product *= std::gcd(static_cast<int>(product % options[i].modulus), options[i].modulus) == 1
                       ? options[i].modulus
                       : 0;
        cost += options[i].cost;
      }
      for (; cost < 49 && product != 0; ++cost)
        most_bits[cost] = std::max(most_bits[cost], std::log2(static_cast<double>(product)));
    }
    for (int64_t cost = 0; cost < 49; ++cost) {
      CHECK(std::prev(std::ranges::upper_bound(sets, cost, {}, &ModuliSet::cost))->bits ==
            Approx(most_bits[cost]).margin(1e-9));
    }
  }
}

TEST_CASE("Tiles and segments cover any problem, within K* and the limit") {
  std::mt19937_64 random(2);
  const auto recipe = Planner(Catalog::builtin()).choose({{8192, 8192}, 8192, {32, 32}}, b300());
  const auto bytes = [&](const Tiling& tiling) { return GpuLayout(*recipe, tiling).bytes; };
  for (int round = 0; round < 300; ++round) {
    const auto size = [&] { return 1 + static_cast<int64_t>(random() >> (36 + random() % 28)); };
    const std::array extent = {size(), size()};
    const int64_t depth = size();
    const int64_t longest = 256 + size();
    const size_t limit = bytes({{128, 128}, 128, 2}) + 16 * size();
    const Tiling tiling = fit_tiling(whole_tiling(extent, depth, longest), depth, limit, bytes);
    CHECK(tiling.segment <= longest);
    CHECK(tiling.segments == (depth + tiling.segment - 1) / tiling.segment);
    CHECK(static_cast<size_t>(bytes(tiling)) <= limit);
  }
}

TEST_CASE("The CPU's workspace stays within 512 MiB at any size") {
  for (const Engine& engine : units()) {
    for (const int64_t n : {1, 4096, 1000000}) {
      CHECK(Handle(engine).plan(10000000, 64, 64, n, n).workspaceBytes <= size_t{512} << 20);
    }
  }
}

}  // namespace awe::test
