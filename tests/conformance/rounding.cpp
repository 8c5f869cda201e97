// Rounding once, directions and the payloads of NaNs, bit for bit against MPFR.
#include <bit>
#include <cfloat>

#include "support/hard_reals.hpp"

namespace awe::test {
namespace {

constexpr int kKinds = static_cast<int>(Data::kinds);
constexpr Rule kOnce = {AWE_ROUNDING_ONCE};

// Checks the reference against the known value, and every engine against the reference.
void check_known(Gemm gemm, const Rule& rule, Complex known) {
  gemm.rule = rule;
  const Complex found = gemm.expected().c.real(0);
  CHECK(std::bit_cast<uint64_t>(found.real()) == std::bit_cast<uint64_t>(known.real()));
  CHECK(std::bit_cast<uint64_t>(found.imag()) == std::bit_cast<uint64_t>(known.imag()));
  check_everywhere(gemm);
}

Gemm scaled(Gemm gemm, Complex alpha, Complex beta = 0, Complex c = 0) {
  std::tie(gemm.real_alpha, gemm.real_beta) = std::pair(alpha, beta);
  gemm.c.set(0, c);
  return gemm;
}

}  // namespace

TEST_CASE("Each type equals MPFR in every direction and both roundings", "[reals]") {
  Random random(31);
  for (const aweType_t type : {AWE_TYPE_F32, AWE_TYPE_F64, AWE_TYPE_C32, AWE_TYPE_C64}) {
    for (int rule = 0; rule < kRules; ++rule) {
      Gemm gemm(all_of_type(type), {is_slow_machine() ? 5 : 53, 3, 9, AWE_OP_C});
      const double parts = is_complex_type(type) ? 1 : 0;
      std::tie(gemm.real_alpha, gemm.real_beta) =
          std::pair(Complex{-0.7, parts * 0.3}, Complex{1.3, parts * -0.9});
      gemm.rule = nth_rule(rule);
      check_everywhere(gemm.fill(random));
    }
  }
}

TEST_CASE("Every rule equals MPFR on every kind of data, with any scalars and any C", "[reals]") {
  Random random(32);
  for (int round = 0; round < std::max(2 * kKinds, rounds(20 * kKinds)); ++round) {
    INFO("round " << round);
    check_everywhere(with_any_rule(hard_real_gemm(random, round, random_shape(random, 18, 40)), random),
                     round % 5 == 4 ? std::array{53, 7, 96}[round % 3] : AWE_PRECISION_EXACT);
  }
}

TEST_CASE("Dot products follow every rule", "[reals]") {
  Random random(33);
  const Handle handle;
  REQUIRE_OK(aweSetMethod(handle, AWE_METHOD_DOTS));
  // On a CPU, exact reals would be summed in doubles if they had the room.
  REQUIRE_OK(aweSetWorkspaceLimit(handle, handle.is_on_device() ? 0 : 1));
  for (int round = 0; round < std::max(4 * kKinds, rounds(60 * kKinds)); ++round) {
    REQUIRE_OK(aweSetPrecision(handle, round % 7 == 6 ? 30 : AWE_PRECISION_EXACT));
    Gemm gemm = with_any_rule(hard_real_gemm(random, round, random_shape(random, 4, 20)), random);
    if (round % 10 == 9) gemm.real_alpha = 0;
    INFO("round " << round);
    gemm.check(handle);
  }
}

TEST_CASE("A residual that is large enough to be surveyed is right to its last bit", "[reals]") {
  Random random(34);
  Gemm gemm(all_of_type(GENERATE(AWE_TYPE_F32, AWE_TYPE_C64)), {70, 66, 6});
  make_residual(gemm.fill(random));
  gemm.rule = kOnce;
  gemm.on_device[2] = gemm.c.type == AWE_TYPE_C64;
  check_everywhere(gemm);
}

TEST_CASE("Rounding once lets nothing overflow, underflow or cancel on the way", "[reals]") {
  check_known(scaled(dot_product({0x1p600}, {0x1p600}), 0x1p-600), {}, INFINITY);
  check_known(scaled(dot_product({0x1p600}, {0x1p600}), 0x1p-600), kOnce, 0x1p600);
  check_known(scaled(dot_product({0x1p-600}, {0x1p-600}), 0x1p600), kOnce, 0x1p-600);
  check_known(scaled(dot_product({0x1p100}, {0x1p100}, AWE_TYPE_F32), 0x1p-100), kOnce, 0x1p100);
  check_known(scaled(dot_product({1, 0x1p-80}, {1, 1}), -1, 1, 1), kOnce, -0x1p-80);
  check_known(scaled(dot_product({DBL_MAX, 3}, {DBL_MAX, 1}), 1, -DBL_MAX, DBL_MAX), kOnce, 3);
  check_known(scaled(dot_product({INFINITY}, {1}), 1, -DBL_MAX, DBL_MAX), kOnce, INFINITY);
  // The smallest summand that there can be breaks a tie, and the largest overflows.
  const Gemm least = scaled(dot_product({DBL_TRUE_MIN}, {DBL_TRUE_MIN}), DBL_TRUE_MIN, 0.5, DBL_TRUE_MIN);
  check_known(least, kOnce, DBL_TRUE_MIN);
  check_known(scaled(least, -DBL_TRUE_MIN, 1, DBL_MAX), {AWE_ROUNDING_ONCE, AWE_DIRECTION_DOWN},
              std::nextafter(DBL_MAX, 0));
  check_known(scaled(dot_product({DBL_MAX, DBL_MAX}, {DBL_MAX, DBL_MAX}), -DBL_MAX), kOnce, -HUGE_VAL);
  // (1 + e + i) (1 - e + i) has the real part -e^2.
  check_known(scaled(dot_product({0}, {0}, AWE_TYPE_C64), 0, {1 + 0x1p-40, 1}, {1 - 0x1p-40, 1}), kOnce,
              {-0x1p-80, 2});
}

// Both summands of s lie far below C and have opposite signs, so only a dot product tells which is the
// larger.
TEST_CASE("An entry that planes leave unsettled keeps its fixed precision", "[reals]") {
  Gemm gemm = scaled(dot_product({1}, {0x1p-900}, AWE_TYPE_C64), {-5, 3}, 1, {1, 1});
  gemm.a.set(0, Complex(1, 0.7));
  gemm.rule = {AWE_ROUNDING_ONCE, AWE_DIRECTION_DOWN};
  CHECK(gemm.expected().c.real(0).imag() < 1);
  CHECK(gemm.expected(2).c.real(0).imag() == 1);
  check_everywhere(gemm, 2);
}

TEST_CASE("Directions round as IEEE 754 says, at both ends of the range and at 0", "[reals]") {
  struct Known {
    Gemm gemm;
    std::array<double, 3> down_up_and_to_zero;
  };
  const Known known[] = {
      {dot_product({1, 0x1p-40}, {1, 0x1p-40}), {1, 1 + 0x1p-52, 1}},
      {dot_product({-1, 0x1p-400}, {1, 0x1p-400}), {-1, -1 + 0x1p-53, -1 + 0x1p-53}},
      {dot_product({1, -0x1p-40}, {1, 0x1p-40}, AWE_TYPE_F32), {1 - 0x1p-24, 1, 1 - 0x1p-24}},
      {dot_product({DBL_MAX}, {1}), {DBL_MAX, DBL_MAX, DBL_MAX}},
      {dot_product({DBL_MAX, DBL_TRUE_MIN}, {1, 1}), {DBL_MAX, INFINITY, DBL_MAX}},
      {dot_product({FLT_MAX}, {-2}, AWE_TYPE_F32), {-HUGE_VAL, -FLT_MAX, -FLT_MAX}},
      {dot_product({DBL_TRUE_MIN}, {-DBL_TRUE_MIN}), {-DBL_TRUE_MIN, -0.0, -0.0}},
      {dot_product({3, -3}, {5, 5}), {0, 0, 0}},
      {scaled(dot_product({3}, {5}), -1, 1, 15), {-0.0, 0, 0}}};
  for (const auto& [gemm, results] : known) {
    for (int rule = 2; rule < kRules; ++rule) check_known(gemm, nth_rule(rule), results[rule / 2 - 1]);
  }
}

TEST_CASE("A NaN takes the greatest payload of those that it is made from, made quiet", "[reals]") {
  const auto nan = [](uint64_t bits) { return std::bit_cast<double>(bits); };
  // R's missing value is a signalling NaN.
  const double missing = nan(0x7FF00000000007A2), quiet = nan(0x7FF80000000007A2),
               lesser = nan(0xFFF8000000000001);
  const Rule keeping = {.keeps_payloads = true};
  check_known(dot_product({missing, 1}, {1, 1}), {}, NAN);
  check_known(dot_product({lesser, 1, missing}, {1, NAN, 0}), keeping, quiet);
  check_known(dot_product({INFINITY, lesser, 1}, {0, 1, missing}), keeping, quiet);
  check_known(scaled(dot_product({lesser}, {1}), 1, 2, missing), keeping, quiet);
  check_known(scaled(dot_product({1}, {1}), missing), keeping, quiet);
  check_known(scaled(dot_product({INFINITY}, {0}), 1, 0, missing), keeping, NAN);
  check_known(scaled(dot_product({1}, {1}, AWE_TYPE_C64), 1, 1, {2, missing}), keeping, {3, quiet});

  Gemm of_floats = dot_product({1, NAN}, {1, 1}, AWE_TYPE_F32);
  const uint32_t signalling = 0xFF8007A2;
  memcpy(of_floats.a.bytes.data(), &signalling, sizeof signalling);
  check_known(of_floats, keeping, std::bit_cast<float>(0x7FC007A2));
}

}  // namespace awe::test
