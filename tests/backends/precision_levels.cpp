// Tests each precision level of Ziv's strategy by itself: its results equal MPFR's, and its enclosure holds
// the exact value with little to spare.
#include "backends/fp64_plans.hpp"
#include "src/cpu/fp64/block.hpp"
#include "support/hard_reals.hpp"

namespace awe::test {
namespace {

constexpr int kKinds = static_cast<int>(Data::kinds);

// The FP64 engine, except that it tries only the plan's precision level, and sends the entries that are still
// undecided to the Kulisch accumulator. No higher level can then hide a fault in that one.
class OneLevelEngine final : public cpu::CpuEngine {
 public:
  [[nodiscard]] const char* name() const override { return "one level"; }
  [[nodiscard]] bool accepts(const Request& request, const Machine& machine) const override {
    return cpu::kFp64Engine.accepts(request, machine);
  }
  [[nodiscard]] std::shared_ptr<Plan> plan(const Candidate& candidate) const override {
    return cpu::kFp64Engine.plan(candidate);
  }
  [[nodiscard]] cpu::Work work(const Candidate& candidate, const Plan& plan) const override {
    return cpu::kFp64Engine.work(candidate, plan);
  }

  int run(const Plan& any_plan, cpu::Job& job) const override {
    const auto& plan = static_cast<const cpu::Fp64Plan&>(any_plan);
    const Problem problem = job.batch.member(0);
    const cpu::Fp64Layout layout(plan, parts_of(problem.output.type), *job.kernel.stages->fp64);
    std::byte* const workspace = job.allocate(layout.bytes * plan.threads).workspace;
    int exceptions = 0;
    for_each_step(problem, {.tile = plan.tiling.tile}, [&](const Step& step) {
      cpu::Fp64Block block(step.tile, plan, job.kernel, layout, workspace);
      if (plan.level != PrecisionLevel::exact) block.sum_at(plan.level);
      block.sum_exactly();
      exceptions |= block.exceptions();
    });
    return exceptions;
  }
};
constexpr OneLevelEngine kOneLevelEngine;

// Sums x . y in one register tile at one precision level, in KC blocks of length `kc`. Returns the true error
// divided by the enclosure's error bound.
double share_of_the_bound(const cpu::Fp64Kernel& kernel, PrecisionLevel level, const std::vector<double>& x,
                          const std::vector<double>& y, int kc) {
  alignas(64) static double micro_panels[2][cpu::kMaxMr * cpu::kFp64Kc];
  alignas(64) double enclosures[4 * cpu::kFp64Nr * cpu::kMaxMr];
  cpu::MicroPanelStats stats[2] = {{.is_wanted = true}, {.is_wanted = true}};
  const cpu::RegisterTile tile{&stats[kSideA], &stats[kSideB], 1, enclosures};
  const auto depth = static_cast<int>(x.size());
  for (int first = 0; first < depth; first += kc) {
    const int count = std::min(kc, depth - first);
    for (const int side : {kSideA, kSideB}) {
      const Operand line{(side == kSideA ? x : y).data(), 0, depth, 1, AWE_TYPE_F64, side};
      kernel.pack({&line, 0, first, 1, count, first == 0, micro_panels[side], &stats[side]});
    }
    kernel.sum(level, tile, micro_panels[kSideA], micro_panels[kSideB], count, first == 0);
  }
  // Without an FMA, elements near overflow give a NaN. That is harmless, since it leaves the entry undecided.
  if (std::isnan(enclosures[kernel.mr / 2] + enclosures[kernel.mr])) return 0;
  const auto word = [&](int index) { return mpq_class(enclosures[index * kernel.mr / 2]); };
  mpq_class error = word(0) + word(1) + word(2);
  for (int k = 0; k < depth; ++k) error -= mpq_class(x[k]) * mpq_class(y[k]);
  return error == 0 ? 0 : mpq_class(abs(error) / word(3)).get_d();
}

}  // namespace

TEST_CASE("Each precision level, alone and as the start of Ziv's strategy, equals MPFR", "[threads]") {
  Random random(21);
  for (int round = 0; round < std::max(2 * kKinds, rounds(20 * kKinds)) && !fp64_kernels().empty(); ++round) {
    Gemm gemm = hard_real_gemm(random, round,
                               round % 5 == 4 ? single_shape(random, 5, 1500) : single_shape(random, 26, 40));
    if (round % 2 == 1) gemm = with_any_rule(gemm, random);
    if (gemm.real_alpha == 0.0) continue;
    const Array wanted = gemm.expected().c;
    for (const cpu::Kernel* kernel : fp64_kernels()) {
      const Handle handle({AWE_UNIT_AUTO, kernel->name});
      for (int level = static_cast<int>(first_level(is_single_type(gemm.c.type)));
           level <= static_cast<int>(PrecisionLevel::exact); ++level) {
        for (const bool is_alone : {true, false}) {
          const cpu::CpuEngine& engine =
              is_alone ? static_cast<const cpu::CpuEngine&>(kOneLevelEngine) : cpu::kFp64Engine;
          const auto force = [&](std::shared_ptr<Plan>& plan) {
            plan = fp64_plan(engine, static_cast<PrecisionLevel>(level), gemm, random);
          };
          INFO("round " << round << ", " << kernel->name << ", level " << level
                        << (is_alone ? " alone" : ""));
          REQUIRE(run_below_api(
                      gemm, handle, [](Problem&) {}, force)
                      .bytes == wanted.bytes);
        }
      }
    }
  }
}

TEST_CASE("Sums of every size, from below the subnormals up, equal MPFR at each precision level") {
  Random random(25);
  for (int exponent = -1130; exponent < -780 && !fp64_kernels().empty(); ++exponent) {
    const bool has_few_bits = exponent % 2 == 0;
    const auto element = [&](int64_t, int64_t) {
      const double x = 4 * std::normal_distribution()(random);
      return Complex(std::ldexp(has_few_bits ? std::round(x) : x, exponent / 2));
    };
    Gemm gemm(kDoubles, {3, 2, 5});
    gemm.rule = nth_rule(random() % 2 == 0 ? 0 : static_cast<int>(random() % kRules));
    const Array wanted = gemm.fill(element, element).expected().c;
    for (const cpu::Kernel* kernel : fp64_kernels()) {
      const Handle handle({AWE_UNIT_AUTO, kernel->name});
      for (const PrecisionLevel level : {PrecisionLevel::offset, PrecisionLevel::offset_measured,
                                         PrecisionLevel::deep, PrecisionLevel::deep_measured}) {
        const auto force = [&](std::shared_ptr<Plan>& plan) {
          plan = fp64_plan(cpu::kFp64Engine, level, gemm, random);
        };
        INFO("2^" << exponent << ", " << kernel->name << ", level " << static_cast<int>(level));
        REQUIRE(run_below_api(
                    gemm, handle, [](Problem&) {}, force)
                    .bytes == wanted.bytes);
      }
    }
  }
}

// The data has equal terms, which all round the same way, and so come nearest to the error bound.
TEST_CASE("The enclosure of each precision level holds the exact sum, and is not much too wide") {
  const auto [level, least_share] =
      GENERATE(table<PrecisionLevel, double>({{PrecisionLevel::plain, 0.25},
                                              {PrecisionLevel::plain_measured, 0.25},
                                              {PrecisionLevel::offset, 1 / 16.0},
                                              {PrecisionLevel::offset_measured, 1 / 16.0},
                                              {PrecisionLevel::deep, 1 / 128.0},
                                              {PrecisionLevel::deep_measured, 1 / 128.0}}));
  for (const cpu::Kernel* kernel : fp64_kernels()) {
    Random random(22);
    double largest = 0;
    for (int round = 0; round < 600; ++round) {
      const auto draw = [&, is_plain = level < PrecisionLevel::offset](int binades) {
        const double value = std::ldexp(std::uniform_real_distribution(-2.0, 2.0)(random),
                                        -static_cast<int>(random() % binades));
        return is_plain ? static_cast<float>(value) : value;
      };
      const int depth = std::array{1, 2, 7, 100, kMaxKc, 700}[round % 6];
      std::vector<double> x(depth, draw(level >= PrecisionLevel::deep ? 100 : 55));
      std::vector<double> y(depth, draw(1));
      x[0] = draw(1);
      for (int k = 0; round % 5 == 0 && k < depth; ++k) x[k] = draw(30);
      // Some rounds are scaled to give the largest sums, and some to give terms that underflow.
      for (double& value : x)
        value = std::ldexp(
            value, level < PrecisionLevel::offset ? 0 : std::array{0, 0, 0, 0, 0, 1005, -1010}[round % 7]);
      const double share = share_of_the_bound(
          *kernel->stages->fp64, level, x, y,
          depth == 700 && round % 4 == 1 ? 3 : std::array{kMaxKc, cpu::kFp64Kc}[round / 12 % 2]);
      INFO(kernel->name << ", level " << static_cast<int>(level) << ", round " << round);
      REQUIRE(share <= 1);
      largest = std::max(largest, share);
    }
    INFO(kernel->name << ", level " << static_cast<int>(level));
    CHECK(largest > least_share);
  }
}

TEST_CASE("Planes of any width, equilibrated or not, equal MPFR") {
  Random random(23);
  for (int round = 0; round < std::max(2 * kKinds, rounds(8 * kKinds)); ++round) {
    const Handle handle(units()[random() % units().size()]);
    Gemm gemm = hard_real_gemm(random, round,
                               round % 7 == 6 ? single_shape(random, 3, 300) : single_shape(random, 9, 40));
    if (round % 5 > 2) gemm = with_any_rule(gemm, random);
    if (gemm.real_alpha == 0.0) continue;
    const bool equilibrates = round % 2 == 0 && handle.is_on_device();
    const auto widen = [&](Problem& problem) {
      for (Operand& x : problem.operands)
        x.range.bits = 1 + (equilibrates ? AWE_PRECISION_MAX : 20 + static_cast<int>(random() % 77));
    };
    const auto retile = [&](Plan& plan) {
      plan.tiling = whole_tiling(plan.tiling.tile, gemm.shape.k, round % 3 == 0 ? 26 : plan.exact_length);
      if (!handle.is_on_device()) return;
      planes_of<gpu::PlanesPlan>(plan).has_one_wave = false;
      planes_of<gpu::PlanesPlan>(plan).equilibrates = equilibrates;
    };
    INFO("round " << round);
    REQUIRE(run_below_api(gemm, handle, widen, retile).bytes == gemm.expected().c.bytes);
  }
}

// Scaling to integers drops nearly 1/2 from every small element, and each of those is multiplied by an
// element of nearly the largest size. The error then comes within 2% of its bound, which is about a quarter
// of the entry's ulp. So a tighter bound would misround many entries.
TEST_CASE("The interval of the planes holds the exact sum where its bound is all but reached") {
  const aweType_t type = GENERATE(AWE_TYPE_F32, AWE_TYPE_F64);
  const int side = GENERATE(kSideA, kSideB);
  constexpr int kSmall = 16;
  const int precision = (type == AWE_TYPE_F32 ? 24 : 53) + 5;
  Random random(24);
  const auto just_below = [&](double x) {
    return x * (1 - std::uniform_real_distribution(0.0, 0.01)(random));
  };
  const auto with_small = [&](int64_t line, int64_t l) {
    const double lost = just_below(line % 2 == 0 ? 0.5 : -0.5);
    return Complex(l == 0 ? just_below(0.99)
                          : std::ldexp(static_cast<double>(random() % 64) + lost, -precision));
  };
  const auto all_large = [&](int64_t, int64_t) { return Complex(just_below(0.999)); };
  Gemm gemm(all_of_type(type), {20, 20, 1 + kSmall});
  if (side == kSideA) {
    gemm.fill(with_small, all_large);
  } else {
    gemm.fill(all_large, [&](int64_t l, int64_t j) { return with_small(j, l); });
  }
  const auto narrow = [&](Problem& problem) {
    for (Operand& x : problem.operands) x.range.bits = precision + 1;
  };
  CHECK(run_below_api(gemm, Handle(units()[0]), narrow, [](Plan&) {}).bytes == gemm.expected().c.bytes);
}

}  // namespace awe::test
