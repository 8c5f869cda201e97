// Tests the scaling of lines by their norms, and the repair of entries from their lines' remainders.
#include <numeric>

#include "backends/below_api.hpp"
#include "kernels/floating/interval.hpp"
#include "kernels/floating/sample.hpp"
#include "support/hard_reals.hpp"

namespace awe::test {
namespace {

constexpr std::array kRoundedTypes = {AWE_TYPE_F32, AWE_TYPE_F64, AWE_TYPE_C32, AWE_TYPE_C64};

int digits_of(aweType_t type) { return is_single_type(type) ? 24 : 53; }

// Requires that planes of this width give MPFR's result.
void check_at_width(const Gemm& gemm, const Handle& handle, int bits, int64_t segment = 0) {
  const auto narrow = [&](Problem& problem) {
    for (Operand& x : problem.operands) x.range.bits = bits;
  };
  const auto retile = [&](Plan& plan) {
    REQUIRE(plan.lists_inexact);
    if (segment != 0) plan.tiling = whole_tiling(plan.tiling.tile, gemm.shape.k, segment);
  };
  REQUIRE(run_below_api(gemm, handle, narrow, retile).bytes == gemm.expected().c.bytes);
}

}  // namespace

// With two to four guard bits, most entries fail the first rounding test, and lines have about as many
// inexact elements as their lists hold.
TEST_CASE("Entries that are repaired from their remainders equal MPFR") {
  Random random(31);
  for (int round = 0; round < std::max(24, rounds(96)); ++round) {
    const aweType_t type = kRoundedTypes[round % 4];
    Shape shape = single_shape(random, 40, 100);
    Gemm gemm(all_of_type(type), shape);
    gemm.fill(random);
    if (round % 3 == 2) gemm = with_any_rule(gemm, random);
    if (gemm.real_alpha == 0.0) continue;
    INFO("round " << round);
    check_at_width(gemm, Handle(units()[random() % units().size()]),
                   digits_of(type) + 3 + static_cast<int>(random() % 3), round % 5 == 0 ? 32 : 0);
  }
}

// Each entry is 1 + half a unit in the last place, which is a tie, plus one term that the scaling drops
// whole. The deepest such terms lie below the bits that a repair keeps, and must go on to the last level.
TEST_CASE("A dropped term of any size breaks a tie") {
  const aweType_t type = GENERATE(AWE_TYPE_F32, AWE_TYPE_F64);
  const bool is_in_a = GENERATE(false, true);
  const int bits = digits_of(type) + 4;
  const auto with_tiny = [&](int64_t line, int64_t l) {
    const double tiny = std::ldexp(line % 2 == 0 ? 1 : -1, -bits - static_cast<int>(line / 2));
    return Complex(l == 0 ? 1 : (l == 1 ? std::ldexp(1, -digits_of(type)) : tiny));
  };
  const auto plain = [&](int64_t line, int64_t l) {
    return Complex(l < 2 ? 1 : std::ldexp(1, -static_cast<int>(line) * digits_of(type) / 4));
  };
  Gemm gemm(all_of_type(type),
            is_in_a ? Shape{2 * kRepairBits + 20, 6, 3} : Shape{6, 2 * kRepairBits + 20, 3});
  gemm.fill([&](int64_t i, int64_t l) { return is_in_a ? with_tiny(i, l) : plain(i, l); },
            [&](int64_t l, int64_t j) { return is_in_a ? plain(j, l) : with_tiny(j, l); });
  check_at_width(gemm, Handle(units()[0]), bits);
}

TEST_CASE("An entry is exact whether or not its lines' inexact elements fit their lists") {
  constexpr int64_t kDepth = 64, kCapacity = kDepth / 32 + 8;
  const aweOperation_t transa = GENERATE(AWE_OP_N, AWE_OP_T), transb = GENERATE(AWE_OP_N, AWE_OP_T);
  Random random(33);
  // A line has as many small elements as its index says, and the scaling rounds each. Its other elements have
  // few bits, and cancel in the product, so that the small ones decide every entry.
  const auto element = [&](int64_t line, int64_t l, double sign) {
    return Complex(l < line ? std::ldexp(static_cast<double>(random() >> 12 | 1), -70)
                            : (l < kDepth / 2 ? 0.5 : sign));
  };
  Gemm gemm(kDoubles, {kCapacity + 3, kCapacity + 3, kDepth, transa, transb});
  gemm.fill([&](int64_t i, int64_t l) { return element(i, l, -0.25); },
            [&](int64_t l, int64_t j) { return element(j, l, 0.5); });
  check_at_width(gemm, Handle(units()[0]), 50);
}

// An entry on the diagonal is the square of its line's norm, and the norms rise in small steps through
// several binades. So some entries come within a percent of the most that the moduli allow.
TEST_CASE("Lines that are scaled by their norms never pass what the moduli hold") {
  const aweType_t type = GENERATE(AWE_TYPE_F32, AWE_TYPE_C64);
  constexpr int64_t kLines = 128, kDepth = 100;
  for (const int exponent : {0, -449, -452, 449, 451}) {
    if (exponent != 0 && is_single_type(type)) continue;
    const auto element = [&](int64_t line, int64_t l) {
      const double value = l == 0 ? 0.99 : 0.9 * std::exp2(-static_cast<double>(line) / 64);
      return std::ldexp(value, exponent);
    };
    Gemm gemm(all_of_type(type), {kLines, kLines, kDepth});
    const double imag = is_complex_type(type) ? 1 : 0;
    gemm.fill([&](int64_t i, int64_t l) { return element(i, l) * Complex(1, imag); },
              [&](int64_t l, int64_t j) { return element(j, l) * Complex(1, -imag); });
    check_at_width(gemm, Handle(units().back()), digits_of(type) + 6);
  }
}

TEST_CASE("The planner's figures for normal data are within a factor of two of the real counts") {
  constexpr int kLines = 96, kDepth = 8192;
  const int more = GENERATE(-kBitsSavedOnNormalData, -3);
  Random random(34);
  std::vector<double> values(size_t{kLines} * kDepth);
  // The lines' scales differ, so that no power of two is favoured.
  for (size_t i = 0; i < values.size(); ++i)
    values[i] = std::normal_distribution()(random) *
                (1 + static_cast<double>(i / kDepth) / kLines);  // NOLINT(bugprone-integer-division)
  Problem problem = problem_of({{AWE_OP_T, AWE_OP_N, kLines, kLines, kDepth},
                                {values.data(), AWE_TYPE_F64, kDepth},
                                {values.data(), AWE_TYPE_F64, kDepth},
                                {nullptr, AWE_TYPE_F64, kLines}},
                               AWE_PRECISION_EXACT);
  const Widths expected = on_normal_data(request_for(problem, {}), more);
  for (Operand& x : problem.operands) x.range = expected.ranges[kSideA];
  std::vector<LineSummary> lines(kLines);
  cpu::available_kernels().front()->stages->summarise({.operand = problem.operands,
                                                       .depth = kDepth,
                                                       .lines = kLines,
                                                       .summaries = lines.data(),
                                                       .norm = sampled_norm_limit(kDepth)});
  double listed = 0, failing = 0;
  for (int i = 0; i < kLines; ++i) {
    listed += static_cast<double>(lines[i].real.inexact) / kDepth / kLines;
    for (int j = 0; j < i; ++j) {
      const double* row = &values[static_cast<size_t>(i) * kDepth];
      const double sum = std::inner_product(row, row + kDepth, &values[static_cast<size_t>(j) * kDepth], 0.0);
      const Interval error = interval_of(problem, lines[i].real, lines[j].real, {});
      const auto bound = rounded<double>(error.above, error.exponent, AWE_DIRECTION_NEAREST);
      failing +=
          std::min(1.0, 2 * bound / std::ldexp(1, std::ilogb(sum) - 52)) / (kLines * (kLines - 1) / 2.0);
    }
  }
  CAPTURE(listed, failing, expected.listed, expected.repaired);
  CHECK(std::abs(std::log2(expected.listed[kSideA] / listed)) < 1);
  CHECK(std::abs(std::log2(expected.repaired / failing)) < 1);
}

}  // namespace awe::test
