// Plans, through the C API and without it.
#include "src/plan/planner.hpp"

#include <cmath>
#include <numeric>
#include <random>

#include "src/gpu/machines.hpp"
#include "src/gpu/planes/plan.hpp"
#include "src/plan/plan_cache.hpp"
#include "src/plan/tiling.hpp"
#include "support/gemm.hpp"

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

TEST_CASE("A complex product takes two real ones for most moduli, on every unit") {
  const auto products = [](const Engine& engine, aweType_t type, int precision) {
    const Handle handle(engine);
    REQUIRE_OK(aweSetObjective(handle, AWE_OBJECTIVE_PRODUCTS));
    REQUIRE_OK(aweSetPrecision(handle, precision));
    awePlanInfo_t plan{.size = sizeof plan};
    REQUIRE_OK(aweQueryPlan(handle, 8192, 8192, 8192, type, 0, type, 0, &plan));
    return plan.products;
  };
  CHECK(products({AWE_UNIT_FP4}, AWE_TYPE_C64, 53) == 132);
  CHECK(products({AWE_UNIT_FP4}, AWE_TYPE_C32, 24) == 62);
  CHECK(products({AWE_UNIT_FP4}, AWE_TYPE_C64, 67) == 168);
  CHECK(products({AWE_UNIT_INT8}, AWE_TYPE_C64, 53) == 34);
  for (const Engine& engine : units())
    CHECK(products(engine, AWE_TYPE_C64, 53) <= 2.3 * products(engine, AWE_TYPE_F64, 53));
}

TEST_CASE("Dot products serve what is too small or thin for planes, unless a setting asks for planes") {
  const auto products = [](const Handle& handle, int64_t m, int64_t n, int64_t k, aweType_t type) {
    awePlanInfo_t plan{.size = sizeof plan};
    REQUIRE_OK(aweQueryPlan(handle, m, n, k, type, 0, type, 0, &plan));
    return plan.products;
  };
  const Handle handle;
  for (const aweType_t type : {AWE_TYPE_I64, AWE_TYPE_F64}) {
    CHECK(products(handle, 2, 2, 2, type) == 0);
    CHECK(products(handle, 1, 1, int64_t{1} << 40, type) == 0);
    CHECK(products(Handle({AWE_UNIT_INT8}), 2, 2, 2, type) > 0);
  }
  CHECK(products(handle, 512, 512, 512, AWE_TYPE_I64) > 0);
  // Correctly rounded floating point may go to the FP64 engine at any size, but a fixed precision has only
  // planes and dot products.
  const Handle rounding;
  REQUIRE_OK(aweSetPrecision(rounding, 53));
  CHECK(products(rounding, 2, 2, 2, AWE_TYPE_F64) == 0);
  CHECK(products(rounding, 512, 512, 512, AWE_TYPE_F64) > 0);
  // The handle has answered these before, so a stale answer would show.
  for (const auto& [method, has_planes] :
       {std::pair{AWE_METHOD_CRT, true}, {AWE_METHOD_DOTS, false}, {AWE_METHOD_CRT, true}}) {
    REQUIRE_OK(aweSetMethod(handle, method));
    CHECK((products(handle, 2, 2, 2, AWE_TYPE_F64) > 0) == has_planes);
    CHECK((products(handle, 512, 512, 512, AWE_TYPE_F64) > 0) == has_planes);
  }
}

TEST_CASE("A query gives the plan that the call then gets") {
  Random random(3);
  for (int round = 0; round < 100; ++round) {
    const Handle handle;
    REQUIRE_OK(aweSetPrecision(handle, 53));
    const auto size = [&] { return 1 + static_cast<int64_t>(random() % (2 << random() % 6)); };
    Gemm gemm(round % 2 == 0 ? kInt8 : kDoubles, {size(), size(), size()});
    REQUIRE(gemm.fill(random).run(handle).status == AWE_STATUS_SUCCESS);
    awePlanInfo_t plan{.size = sizeof plan};
    REQUIRE_OK(aweQueryPlan(handle, gemm.shape.m, gemm.shape.n, gemm.shape.k, gemm.a.type, 0, gemm.b.type, 0,
                            &plan));
    CHECK(std::string(plan.scheme) == handle.last_plan().scheme);
    CHECK(plan.workspaceBytes == handle.last_plan().workspaceBytes);
  }
}

TEST_CASE("The planner weighs a survey's widths against the entries that they leave undecided") {
  const Planner planner(Catalog::builtin());
  const auto chosen_bits = [&](float undecided_at_50_bits) {
    const auto widths = [](int bits, float undecided) {
      return Widths{{Range{bits, 0}, Range{bits, 0}}, undecided};
    };
    const Request request{.extent = {8192, 8192},
                          .depth = 8192,
                          .types = {AWE_TYPE_F64, AWE_TYPE_F64},
                          .output_type = AWE_TYPE_F64,
                          .action = Action::round,
                          .declared = widths(68, 0),
                          .surveyed = {widths(3, 1), widths(50, undecided_at_50_bits), widths(70, 0)}};
    return planner.plan(request, b300())->ranges[kSideA].bits;
  };
  CHECK(chosen_bits(1e-6F) == 50);
  CHECK(chosen_bits(1e-2F) == 70);
}

TEST_CASE("The cache answers a repeated question with the same plan, and tells every other apart") {
  const Planner planner(Catalog::builtin());
  PlanCache cache;
  const Request usual{.extent = {4096, 4096}, .depth = 4096, .declared = {{Range{8, 0}, Range{8, 0}}}};
  const auto first = cache.plan(planner, usual, b300());
  CHECK(cache.plan(planner, usual, b300()) == first);
  CHECK(cache.plan(planner, usual, published_gpus()[0])->unit == AWE_UNIT_INT8);
  Request other = usual;
  other.settings.method = AWE_METHOD_CRT;
  CHECK(cache.plan(planner, other, b300())->recipe->uses_residues());
  // It does not grow without end.
  for (other.depth = 1; other.depth < 300; ++other.depth)
    CHECK(cache.plan(planner, other, b300())->tiling.segment == other.depth);
  CHECK(first.use_count() == 1);
}

TEST_CASE("An estimate is for a named GPU, or for the handle's own device") {
  const Handle handle;
  aweEstimate_t found{.size = sizeof found};
  const auto estimate = [&](const char* gpu, int64_t n) {
    return aweEstimatePlan(handle, gpu, n, n, n, AWE_TYPE_I8, 0, AWE_TYPE_I8, 0, 1, &found);
  };
  REQUIRE(std::string(aweGetGpuName(1)) == "B300");
  CHECK((aweGetGpuName(-1) == nullptr && aweGetGpuName(3) == nullptr));
  REQUIRE_OK(estimate("B300", 8192));
  CHECK(std::tuple(found.unit, found.products, found.gemmCalls) == std::tuple(AWE_UNIT_FP4, 6, 2));
  CHECK(found.multiplySeconds == Approx(6 * 2 * std::pow(8192, 3) / 13.5e15 + 2 * b300().gpu.launch_seconds));
  CHECK(found.measuredMultiplySeconds == Approx(6 * 0.16e-3 + 2 * b300().gpu.launch_seconds));
  CHECK(found.fusionSeconds == Approx(2 * 4 * 8192.0 * 8192 / 8e12));
  REQUIRE_OK(estimate(nullptr, 1024));
  CHECK(
      (found.products == 1 && found.bytes == 0 && found.multiplySeconds > 1e-4 && found.multiplySeconds < 1));
  CHECK(found.measuredMultiplySeconds == 0);
  const auto one_gemm = [](double rate) {
    return Approx(2 * std::pow(8192, 3) / rate + b300().gpu.launch_seconds);
  };
  REQUIRE_OK(estimate("B200", 8192));
  CHECK(found.measuredMultiplySeconds == one_gemm(3378e12));
  CHECK(found.multiplySeconds == one_gemm(4500e12));
  CHECK(found.nativeSeconds == one_gemm(4500e12));
  REQUIRE_OK(estimate("B200", 0));
  CHECK((found.products == 0 && found.multiplySeconds == 0));
  REQUIRE_FAILS(estimate("B301", 8), AWE_STATUS_INVALID_VALUE, "B301");
  REQUIRE_FAILS(estimate("B300", -1), AWE_STATUS_INVALID_VALUE, "m is -1");
  REQUIRE_OK(aweSetUnit(handle, AWE_UNIT_INT8));
  REQUIRE_FAILS(estimate("B300", 8), AWE_STATUS_NOT_SUPPORTED, "the int8 unit");
  found.size = 0;
  REQUIRE_FAILS(estimate("B200", 8), AWE_STATUS_INVALID_VALUE, "size is 0");
}

TEST_CASE("An alpha and a beta cost FP64 instructions, at each GPU's own rate") {
  const Planner planner(Catalog::builtin());
  // The issue slots that the scalars add to each entry of a DGEMM. Unlimited bandwidth leaves no memory
  // traffic to hide them.
  const auto slots_for_scalars = [&](Machine machine) {
    machine.gpu.bandwidth = INFINITY;
    Request request{.settings = {AWE_UNIT_FP4, AWE_METHOD_CRT, AWE_OBJECTIVE_PRODUCTS},
                    .extent = {8192, 8192},
                    .depth = 8192,
                    .types = {AWE_TYPE_F64, AWE_TYPE_F64},
                    .output_type = AWE_TYPE_F64,
                    .action = Action::round,
                    .declared = {{Range{54, 0}, Range{54, 0}}}};
    const double plain = planner.plan(request, machine)->estimate.reconstruct;
    request.scales_reals = true;
    return (planner.plan(request, machine)->estimate.reconstruct - plain) * machine.gpu.issue_rate /
           (8192 * 8192);
  };
  // Each of the two takes 64 slots on B300, and 2 on B200.
  CHECK(slots_for_scalars(b300()) - slots_for_scalars(published_gpus()[0]) == Approx(2 * (64 - 2)));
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
  const auto recipe =
      Planner(Catalog::builtin())
          .plan({.extent = {8192, 8192}, .depth = 8192, .declared = {{Range{32, 0}, Range{32, 0}}}}, b300())
          ->recipe;
  const auto bytes = [&](const Tiling& tiling) {
    return gpu::PlanesLayout(*recipe, {{{tiling}}, /*has_one_wave=*/false}).bytes;
  };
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
