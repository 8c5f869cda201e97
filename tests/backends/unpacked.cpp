// Tests the unpacked kernels and the short path, on hard data and on both sides of each size at which they
// change their way.
#include "backends/fp64_plans.hpp"
#include "src/cpu/dots/plan.hpp"
#include "src/cpu/unpacked/plan.hpp"
#include "support/hard_reals.hpp"
#include "support/level3.hpp"

namespace awe::test {
namespace {

// Returns C and the exceptions from a plan that the test forces.
template <class ForcedPlan>
std::pair<Array, int> run_by(const ForcedPlan& plan, const Gemm& gemm, const cpu::Kernel& kernel) {
  const Handle handle({AWE_UNIT_AUTO, kernel.name});
  const auto force = [&](std::shared_ptr<Plan>& planned) { planned = std::make_shared<ForcedPlan>(plan); };
  std::pair found{run_below_api(
                      gemm, handle, [](Problem&) {}, force),
                  0};
  REQUIRE_OK(aweTakeFloatExceptions(handle, &found.second));
  return found;
}

cpu::UnpackedPlan unpacked_plan(const Shape& shape, Random& random) {
  cpu::UnpackedPlan plan{
      {.tiling = {.tile = {ceil_div(shape.m, 1 + static_cast<int64_t>(random() % 2)), shape.n}},
       .engine = &cpu::kUnpackedEngine},
      1 + static_cast<int>(random() % 2),
      random() % 2 == 0 ? 0 : 192};
  plan.workspace_bytes = plan.threads * plan.buffer_rows * cpu::RowBuffer::kBytesForARow;
  return plan;
}

bool took_short_path(const Handle& handle) {
  const aweContext& context = *static_cast<aweHandle_t>(handle);
  return context.last && context.last->plan == nullptr;
}

Shape with_any_layout(Shape shape, Random& random) {
  for (aweOperation_t* operation : {&shape.transa, &shape.transb})
    *operation = one_of(random, std::array{AWE_OP_N, AWE_OP_T, AWE_OP_C});
  return shape;
}

int64_t from_one_to(Random& random, int64_t most) { return 1 + static_cast<int64_t>(random() % most); }

}  // namespace

TEST_CASE("The unpacked kernels equal MPFR on hard data, and raise the exceptions of exact sums",
          "[threads]") {
  if (Handle().is_on_device()) return;
  Random random(90);
  for (int round = 0; round < rounds(1500); ++round) {
    const bool is_long = round % 10 == 0, is_tall = round % 10 == 1;
    const int64_t m =
        is_tall ? one_of(random, std::array{64, 65, 128, 129, 193}) : from_one_to(random, is_long ? 9 : 35);
    const int64_t k = is_long
                          ? one_of(random, std::array{128, 129, 256, 257, 512, 513, 1024, 1025, 2048, 2049})
                          : one_of(random, std::array{1, 2, 3, 5, 8, 15, 16, 17, 31, 32, 33, 64, 65});
    const int64_t n = from_one_to(random, is_long || is_tall ? 2 : 6);
    Gemm gemm = hard_real_gemm(random, round, with_any_layout({m, n, k}, random));
    if (random() % 2 == 0) gemm = with_any_rule(gemm, random);
    if (gemm.real_alpha == 0.0) gemm.real_alpha = 1;
    const Array wanted = gemm.expected().c;
    const int exceptions =
        run_by(cpu::DotsPlan{{.engine = &cpu::kDotsEngine}}, gemm, *fp64_kernels()[0]).second;
    for (const cpu::Kernel* kernel : fp64_kernels()) {
      INFO("round " << round << ", " << kernel->name << ", " << type_name(gemm.c.type) << ", " << m << " x "
                    << n << " x " << k);
      const auto [c, raised] = run_by(unpacked_plan(gemm.shape, random), gemm, *kernel);
      REQUIRE(c.bytes == wanted.bytes);
      REQUIRE(raised == exceptions);
    }
  }
}

TEST_CASE("The largest product or batch on the short path equals MPFR, and so does the next") {
  if (Handle().is_on_device()) return;
  Random random(91);
  for (int round = 0; round < rounds(120); ++round) {
    Shape shape =
        with_any_layout({from_one_to(random, 9), from_one_to(random, 5), from_one_to(random, 9)}, random);
    int64_t& grown = *std::array{&shape.m, &shape.n, &shape.k, &shape.batch}[round % 4];
    // Each product of a round has the same seed, and so the same type, on which the limit depends.
    const auto gemm_of = [&] {
      Random same(round);
      return hard_real_gemm(same, round, shape);
    };
    const int parts = parts_of(gemm_of().c.type);
    while (cpu::is_small(shape.m, shape.n, shape.k, parts, shape.batch)) ++grown;
    for (const bool is_small : {false, true}) {
      grown -= is_small ? 1 : 0;
      Gemm gemm = gemm_of();
      if (gemm.real_alpha == 0.0) gemm.real_alpha = 1;
      const Handle handle({AWE_UNIT_AUTO, one_of(random, fp64_kernels())->name});
      INFO("round " << round);
      gemm.check(handle);
      REQUIRE(took_short_path(handle) == is_small);
    }
  }
}

TEST_CASE("A setting that asks for planes, or a fixed precision, keeps a small product off the short path") {
  if (Handle().is_on_device()) return;
  const Gemm gemm = dot_product({1, 2}, {3, 4});
  for (const auto& [unit, precision] : {std::pair<aweUnit_t, int>{AWE_UNIT_AUTO, AWE_PRECISION_EXACT},
                                        {AWE_UNIT_INT8, AWE_PRECISION_EXACT},
                                        {AWE_UNIT_AUTO, 20}}) {
    const Handle handle({unit});
    REQUIRE_OK(aweSetPrecision(handle, precision));
    gemm.check(handle);
    awePlanInfo_t info{.size = sizeof info};
    REQUIRE_OK(aweGetLastPlan(handle, &info));
    CHECK(took_short_path(handle) == (unit == AWE_UNIT_AUTO && precision == AWE_PRECISION_EXACT));
    CHECK((info.backend == AWE_BACKEND_CPU && info.tiles == 1 &&
           (info.products > 0) == (unit == AWE_UNIT_INT8)));
  }
}

TEST_CASE(
    "Level 3 routines equal their definitions on extreme data, at sizes around the short path's limits") {
  if (Handle().is_on_device()) return;
  Random random(92);
  for (int round = 0; round < rounds(900); ++round) {
    const auto kind = static_cast<Level3::Kind>(round % Level3::kinds);
    const bool is_large_solve = kind == Level3::trsm && random() % 3 == 0;
    const int64_t order =
        is_large_solve ? one_of(random, std::array{32, 33, 40, 41, 80, 81}) : from_one_to(random, 30);
    Level3 call(random, kind, one_of(random, kRealTypes), order, from_one_to(random, is_large_solve ? 9 : 20),
                round / Level3::kinds % 15 - 10);
    if (random() % 2 == 0) call.arithmetic.rule = nth_rule(static_cast<int>(random() % kRules));
    const Array wanted = call.expected();
    for (const cpu::Kernel* kernel : fp64_kernels()) {
      INFO("round " << round << ", " << kernel->name);
      call.check(Handle({AWE_UNIT_AUTO, kernel->name}), wanted);
    }
  }
}

}  // namespace awe::test
