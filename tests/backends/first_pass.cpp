// Tests the first passes of the FP64 engine against MPFR, on each kernel and with any blocks.
#include "backends/fp64_plans.hpp"
#include "support/any_formats.hpp"

namespace awe::test {
namespace {

aweType_t exact_in_a_float(Random& random) { return kFormats[random() % 5]; }

Array with_first_pass(cpu::FirstPass pass, const Gemm& gemm, const cpu::Kernel& kernel, Random& random) {
  return run_below_api(
      gemm, Handle({AWE_UNIT_AUTO, kernel.name}), [](Problem&) {},
      [&](std::shared_ptr<Plan>& plan) {
        plan = fp64_plan(cpu::kFp64Engine, PrecisionLevel::plain, gemm, random);
        plan->tiling = {.tile = plan->tiling.tile, .segment = gemm.shape.k};
        static_cast<cpu::Fp64Plan&>(*plan).first_pass = pass;
      });
}

// Runs a first pass alone, on one block. Returns how many entries it leaves pending, and C.
std::pair<int, Array> alone(cpu::FirstPass pass, Gemm gemm, const cpu::Kernel& kernel) {
  const cpu::Fp64Kernel& fp64 = *kernel.stages->fp64;
  const auto [m, n] = std::pair(gemm.shape.m, gemm.shape.n);
  Problem problem = problem_of({{gemm.shape.transa, gemm.shape.transb, m, n, gemm.shape.k},
                                {gemm.a.bytes.data(), gemm.a.type, gemm.a.ld},
                                {gemm.b.bytes.data(), gemm.b.type, gemm.b.ld},
                                {gemm.c.bytes.data(), gemm.c.type, gemm.c.ld}},
                               AWE_PRECISION_EXACT, {.is_once = true, .direction = gemm.rule->direction});
  problem.output.alpha = {.real = 1};
  const int64_t down = ceil_div(m, fp64.mr);
  std::vector<cpu::TileMask> pending(down * ceil_div(n, cpu::kFp64Nr));
  gemm.each(m, n, [&](int64_t i, int64_t j, int64_t) {
    pending[i / fp64.mr + j / cpu::kFp64Nr * down].columns[j % cpu::kFp64Nr] |= 1U << i % fp64.mr;
  });
  // The memory starts as NaNs, and ends at a guard page.
  const std::vector<uint8_t> junk(round_up(cpu::first_pass_bytes(pass, fp64, {m, n}), 64), 0xFF);
  const Placed memory(junk.data(), junk.size(), /*on_device=*/false);
  cpu::run_first_pass(pass, problem, fp64, memory.data<std::byte>(), pending.data());
  int left = 0;
  for (const cpu::TileMask& mask : pending) {
    for (const uint16_t column : mask.columns) left += std::popcount(column);
  }
  return {left, gemm.c};
}

}  // namespace

TEST_CASE("Each first pass equals MPFR, for any data, layout and direction") {
  const auto pass = GENERATE(cpu::FirstPass::in_place, cpu::FirstPass::strassen);
  Random random(static_cast<int>(pass));
  for (int round = 0; round < rounds(400); ++round) {
    // Every eighth product has several chunks of K, and every eighth several pieces of its lines.
    Shape shape = single_shape(random, round % 8 == 0 ? 9 : 40, round % 8 == 0 ? 2200 : 70);
    if (round % 8 == 1)
      (round % 16 == 1 ? shape.m : shape.n) = 500 + round,
                                   (round % 16 == 1 ? shape.n : shape.m) = 1 + round % 7;
    if (pass == cpu::FirstPass::strassen) shape.k += shape.k % 2;
    const Gemm gemm =
        hard_call_in({exact_in_a_float(random), exact_in_a_float(random), exact_in_a_float(random)}, shape,
                     one_of(random, kDirections), random);
    if (gemm.real_alpha == 0.0) continue;
    const Array wanted = gemm.expected().c;
    for (const cpu::Kernel* kernel : fp64_kernels()) {
      INFO("round " << round << ", kernel " << kernel->name);
      REQUIRE(with_first_pass(pass, gemm, *kernel, random).bytes == wanted.bytes);
    }
  }
}

TEST_CASE("A first pass by itself decides normal data, and the ties and zeros of small integers") {
  const auto pass = GENERATE(cpu::FirstPass::in_place, cpu::FirstPass::strassen);
  const aweType_t type = GENERATE(AWE_TYPE_BF16, AWE_TYPE_F16);
  const aweOperation_t operation = GENERATE(AWE_OP_N, AWE_OP_T);
  Random random(5);
  for (const aweDirection_t direction : {AWE_DIRECTION_NEAREST, AWE_DIRECTION_DOWN}) {
    Gemm gemm = in_any_formats(all_of_type(type), {67, 13, 1100, operation}, direction).fill(random);
    const auto small_integer = [&](int64_t, int64_t) { return Complex(static_cast<int>(random() % 19) - 9); };
    for (const Gemm& next : {gemm, Gemm(gemm).fill(small_integer, small_integer)}) {
      const Array wanted = next.expected().c;
      for (const cpu::Kernel* kernel : fp64_kernels()) {
        const auto [left, c] = alone(pass, next, *kernel);
        CHECK(left == 0);
        CHECK(c.bytes == wanted.bytes);
      }
    }
  }
}

// Every term is just under half of a double's last place, beside the first, and so is lost in a plain sum.
// Together they lift the entry from just below a tie to just above it.
TEST_CASE("A first pass leaves pending an entry whose plain sum errs across a tie") {
  const auto pass = GENERATE(cpu::FirstPass::in_place, cpu::FirstPass::strassen);
  const aweOperation_t operation = GENERATE(AWE_OP_N, AWE_OP_T);
  Gemm gemm = in_any_formats(all_of_type(AWE_TYPE_BF16), {40, 2, 1024, operation});
  gemm.fill(
      [](int64_t, int64_t l) {
        return Complex(l < 32 ? 0x1p-5 : (l == 32 ? 0x1p-8 : (l == 33 ? -0x1p-49 : 0x1.Fp-59)));
      },
      [](int64_t, int64_t) { return Complex(1); });
  const Array wanted = gemm.expected().c;
  REQUIRE(wanted.real(0) == 1 + 0x1p-7);
  Random random(1);
  for (const cpu::Kernel* kernel : fp64_kernels()) {
    CHECK(alone(pass, gemm, *kernel).first == 80);
    CHECK(with_first_pass(pass, gemm, *kernel, random).bytes == wanted.bytes);
  }
}

}  // namespace awe::test
