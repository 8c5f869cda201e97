// Tests the FP64 engine's paths for special data: terms that cancel in pairs, constant operands, empty
// products, and infinities and NaNs beside a triangle or band. Each is also given data that only just misses
// it.
#include "backends/fp64_plans.hpp"
#include "src/cpu/dots/plan.hpp"
#include "support/hard_reals.hpp"

namespace awe::test {
namespace {

template <class ChangeProblem>
std::pair<Array, int> c_and_exceptions(const Gemm& gemm, const Handle& handle, const ChangeProblem& change,
                                       const std::shared_ptr<Plan>& forced) {
  std::pair found{run_below_api(gemm, handle, change, [&](std::shared_ptr<Plan>& plan) { plan = forced; }),
                  0};
  REQUIRE_OK(aweTakeFloatExceptions(handle, &found.second));
  return found;
}

// Requires MPFR's C from every FP64 kernel, with a random tiling.
void check_on_fp64_kernels(const Gemm& gemm, Random& random) {
  const Array wanted = gemm.expected().c;
  for (const cpu::Kernel* kernel : fp64_kernels()) {
    INFO(kernel->name << ", " << type_name(gemm.c.type));
    const auto plan = fp64_plan(cpu::kFp64Engine, first_level(is_single_type(gemm.c.type)), gemm, random);
    REQUIRE(c_and_exceptions(
                gemm, Handle({AWE_UNIT_AUTO, kernel->name}), [](Problem&) {}, plan)
                .first.bytes == wanted.bytes);
  }
}

Complex normal_element(Random& random) {
  std::normal_distribution normal;
  return {normal(random), normal(random)};
}

// An infinity, or a quiet or signalling NaN whose payload a float can hold.
double non_finite_number(Random& random, bool may_be_nan) {
  const uint64_t payload =
      may_be_nan && random() % 2 == 0 ? (1 + random() % 0x7FFFFF) << kBitsBeyondFloat : 0;
  return with_sign<double>(kInfinityBits | payload, random() % 4 == 0);
}

aweOperation_t any_operation(Random& random) {
  return one_of(random, std::array{AWE_OP_N, AWE_OP_T, AWE_OP_C});
}

}  // namespace

TEST_CASE("Entries whose terms cancel in pairs equal MPFR, and so do those with one term astray",
          "[threads]") {
  Random random(31);
  for (int round = 0; round < rounds(150); ++round) {
    const int64_t n = 1 + random() % 20, half = round % 10 == 0 ? 400 : 1 + random() % 4,
                  k = 2 * half + (round % 7 == 0);
    Gemm gemm(all_of_type(round % 2 == 0 ? AWE_TYPE_C64 : AWE_TYPE_C32),
              {n, n, k, any_operation(random), any_operation(random)});
    std::vector<Complex> x(n * k);
    for (Complex& element : x) element = normal_element(random);
    // In a third of the lines, one part of one element differs in its last place.
    const auto of_b = [&](int64_t l, int64_t j) {
      const Complex partner = x[j * k + (round % 3 == 0 ? l : (l + half) % (2 * half))];
      Complex y = round % 3 < 2 ? std::conj(partner) : (l < half ? -partner : partner);
      if (gemm.shape.transb == AWE_OP_C) y = std::conj(y);
      if (j % 3 != 0 || l != (j + round) % k) return y;
      const double nudge = 1 + (round % 2 == 0 ? 0x1p-52 : 0x1p-23);
      return j % 2 == 0 ? Complex(y.real() * nudge, y.imag()) : Complex(y.real(), y.imag() * nudge);
    };
    gemm.fill(
        [&](int64_t i, int64_t l) {
          return gemm.shape.transa == AWE_OP_C ? std::conj(x[i * k + l]) : x[i * k + l];
        },
        of_b);
    if (round % 5 == 4) gemm.rule = nth_rule(static_cast<int>(random() % kRules));
    INFO("round " << round);
    check_on_fp64_kernels(gemm, random);
  }
}

TEST_CASE("Operands with equal lines equal MPFR, and so do those with one element astray", "[threads]") {
  Random random(32);
  for (int round = 0; round < rounds(64); ++round) {
    const int64_t m = 50 + random() % 9, n = 50 + random() % 9, k = round % 8 == 0 ? 25 : 1 + random() % 3;
    Gemm gemm(all_of_type(one_of(random, kRealTypes)),
              {m, n, k, any_operation(random), any_operation(random), round % 2});
    gemm.real_alpha = -0.75;
    gemm.real_beta = round % 3;
    const double value = one_of(random, std::array{0.1, 0.1, 1.0, 0.0, 1e200, 1e-170, double{INFINITY}});
    const auto line = [&](int64_t l) {
      return Complex(value, round % 5 == 0 ? value : static_cast<double>(l));
    };
    const int astray = round % 4;  // 1 for an element of A, and 2 for one of B
    const int64_t stray_line = one_of(random, std::array<int64_t, 3>{0, 17, (astray == 1 ? m : n) - 1});
    const int64_t stray_position = random() % 2 == 0 ? 0 : k - 1;
    const auto element = [&](int operand, int64_t i, int64_t l) {
      return operand == astray && i == stray_line && l == stray_position ? Complex(3, 5) : line(l);
    };
    gemm.fill(random).fill([&](int64_t i, int64_t l) { return element(1, i, l); },
                           [&](int64_t l, int64_t j) { return element(2, j, l); });
    INFO("round " << round);
    check_on_fp64_kernels(gemm, random);
  }
}

TEST_CASE("A block of several times MC rows equals MPFR, with one KC block or more", "[threads]") {
  Random random(33);
  for (int round = 0; round < 4; ++round) {
    const Shape shape = round % 2 == 0 ? Shape{2000, 31, 2} : Shape{700, 31, 520};
    Gemm gemm(all_of_type(round < 2 ? AWE_TYPE_F32 : AWE_TYPE_F64), shape);
    // Sparse lines leave some entries to a second precision level.
    gemm.fill([&](int64_t i, int64_t l) { return (i + l) % 7 < 2 ? normal_element(random) : 0; },
              [&](int64_t l, int64_t j) { return j % 9 != 0 || l % 7 == 0 ? normal_element(random) : 0; });
    check_on_fp64_kernels(gemm, random);
  }
}

TEST_CASE("An empty product scales columns of any length as MPFR does, by every rule") {
  Random random(34);
  for (int round = 0; round < rounds(12 * kRules); ++round) {
    const int64_t rows = round % 23 == 0 ? 3100 : 1 + random() % 70;
    Gemm gemm(all_of_type(one_of(random, kRealTypes)), {rows, 2, 0, AWE_OP_N, AWE_OP_N, 1});
    gemm.rule = nth_rule(round);
    gemm.rule->keeps_payloads = random() % 2 == 0;
    const auto scalar = [&] { return one_of(random, std::array{0.0, 0.0, 1.0, -1.0, 0.3, 1e30}); };
    gemm.real_beta = {scalar(), is_complex_type(gemm.c.type) ? scalar() : 0};
    const auto part = [&] {
      return one_of(random, std::array{0.0, -0.0, 1e30, 1e-310, 0.7, normal_element(random).real(),
                                       non_finite_number(random, true)});
    };
    gemm.fill_c([&](int64_t, int64_t) { return Complex{part(), part()}; });
    INFO("round " << round);
    for (const cpu::Kernel* kernel : fp64_kernels()) gemm.check(Handle({AWE_UNIT_AUTO, kernel->name}));
  }
}

TEST_CASE("An infinity stays one beside finite terms of few bits that nearly overflow, by every rule") {
  Random random(36);
  for (int rule = 0; rule < kRules; ++rule) {
    Gemm gemm(kDoubles, {3, 3, 2});
    gemm.rule = nth_rule(rule);
    gemm.real_alpha = -1;
    gemm.fill([](int64_t, int64_t l) { return Complex(l == 0 ? INFINITY : 0x1.8p511); },
              [](int64_t, int64_t) { return Complex(0x1.8p511); });
    check_on_fp64_kernels(gemm, random);
  }
}

// MPFR's reference knows no Profile, so the reference here is the dot-product engine, which sums only an
// entry's own terms.
TEST_CASE("Infinities and NaNs beside a triangle or band give the bits and exceptions of exact sums",
          "[threads]") {
  Random random(35);
  for (int round = 0; round < rounds(600) && !fp64_kernels().empty(); ++round) {
    const Shape shape = single_shape(random, 40, round % 6 == 0 ? 1100 : 50);
    Gemm gemm(all_of_type(one_of(random, kRealTypes)), shape);
    gemm.rule = nth_rule(round % 4 == 0 ? static_cast<int>(random() % kRules) : 0);
    gemm.rule->keeps_payloads = round % 5 != 0;
    gemm.real_beta = round % 3;
    const int64_t first = static_cast<int64_t>(random() % (shape.k + 40)) - 40;
    const Profile profile{
        .exists = round % 11 != 0,
        .side = round % 2,
        .of_first_line = {first, first + 1 + static_cast<int64_t>(random() % (shape.k + 40))}};
    const std::array<uint64_t, 2> rarity = {one_of(random, std::array{3U, 40U, 400U, ~0U}),
                                            one_of(random, std::array{3U, 40U, 400U, ~0U})};
    const bool has_nans = random() % 2 == 0;
    const double scale = one_of(random, std::array{1.0, 1.0, 1.0, 1e-170, 1e154});
    const auto element = [&](int side, int64_t line, int64_t l) {
      const Span span = profile.of_first_line.moved(line);
      if (profile.exists && side == profile.side && (l < span.first || l >= span.end)) return Complex();
      const auto part = [&] {
        if (random() % rarity[side] == 0) return non_finite_number(random, has_nans);
        return random() % 16 == 0
                   ? 0
                   : scale * (round % 7 < 3 ? 1 + random() % 3 : normal_element(random).real());
      };
      return Complex{part(), part()};
    };
    gemm.fill(random).fill([&](int64_t i, int64_t l) { return element(kSideA, i, l); },
                           [&](int64_t l, int64_t j) { return element(kSideB, j, l); });
    const auto set_profile = [&](Problem& problem) { problem.profile = profile; };
    const auto dots = std::make_shared<cpu::DotsPlan>();
    dots->engine = &cpu::kDotsEngine;
    const auto [wanted, exceptions] = c_and_exceptions(gemm, Handle(), set_profile, dots);
    for (const cpu::Kernel* kernel : fp64_kernels()) {
      INFO("round " << round << ", " << kernel->name);
      const auto plan = fp64_plan(cpu::kFp64Engine, first_level(is_single_type(gemm.c.type)), gemm, random);
      const auto [found, raised] =
          c_and_exceptions(gemm, Handle({AWE_UNIT_AUTO, kernel->name}), set_profile, plan);
      REQUIRE(found.bytes == wanted.bytes);
      REQUIRE(raised == exceptions);
    }
  }
}

}  // namespace awe::test
