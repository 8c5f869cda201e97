// SGEMM, DGEMM, CGEMM and ZGEMM, bit for bit against MPFR.
#include <cfloat>

#include "support/hard_reals.hpp"

namespace awe::test {

TEST_CASE("Exact mode equals MPFR on every kind of data", "[reals]") {
  Random random(11);
  for (int round = 0; round < std::max(static_cast<int>(Data::kinds), rounds(150)); ++round)
    check_everywhere(hard_real_gemm(random, round, random_shape(random, 24, 70)));
}

TEST_CASE("A fixed precision equals its definition", "[reals]") {
  Random random(12);
  constexpr std::array kPrecisions = {53, 1, 24, 96, 2, 53, 64, 65, 11};
  for (int round = 0; round < std::max(10, rounds(90)); ++round) {
    check_everywhere(hard_real_gemm(random, round, random_shape(random, 16, 50)),
                     kPrecisions[round % kPrecisions.size()]);
  }
}

TEST_CASE("Widths fitted to a sample of the data change no bit", "[reals]") {
  Random random(13);
  for (int round = 0; round < rounds(10); ++round)
    check_everywhere(hard_real_gemm(random, round + 2, {70, 66, 20, AWE_OP_T}));
}

TEST_CASE("Tiles, segments and threads change no rounding", "[reals][threads]") {
  Random random(14);
  Gemm gemm(all_of_type(AWE_TYPE_C32),
            GENERATE(Shape{131, 5, 140, AWE_OP_C}, Shape{3, 131, 70, AWE_OP_N, AWE_OP_C}));
  gemm.real_beta = {0.5, 2};
  gemm.fill(random).a.set(gemm.in_a(2, 69), Complex(1e30, 1));
  const auto wanted = gemm.expected();
  for (const Engine& engine : units()) {
    const Handle handle(engine);
    REQUIRE_OK(aweSetWorkspaceLimit(handle, 1));
    REQUIRE_OK(aweSetNumThreads(handle, 3));
    gemm.on_device[0] = gemm.on_device[2] = engine.unit == AWE_UNIT_FP4;
    gemm.check(handle, wanted);
    CHECK(handle.last_plan().tiles == 2);
  }
}

TEST_CASE("Ties, cancellation and the ends of the range round as IEEE 754 says", "[reals]") {
  struct Known {
    std::vector<double> x, y;
    double sum;
    aweType_t type = AWE_TYPE_F64;
  };
  const Known known[] = {
      {{0x1p60, 0x1p-60}, {0x1p-60, 0x1p60}, 2},
      {{1, 0x1p-53}, {1, 1}, 1},
      {{1 + 0x1p-52, 0x1p-53}, {1, 1}, 1 + 0x1p-51},
      {{1, 0x1p-53, DBL_TRUE_MIN}, {1, 1, DBL_TRUE_MIN}, 1 + 0x1p-52},
      {{1 + 0x1p-52, 0x1p-53, DBL_TRUE_MIN}, {1, 1, -DBL_TRUE_MIN}, 1 + 0x1p-52},
      {{DBL_MAX, DBL_TRUE_MIN, DBL_MAX}, {DBL_MAX, 1, -DBL_MAX}, DBL_TRUE_MIN},
      {{DBL_TRUE_MIN}, {0.5}, 0},
      {{DBL_TRUE_MIN}, {1.5}, 2 * DBL_TRUE_MIN},
      {{DBL_MAX, 0x1p969}, {1, 1}, DBL_MAX},
      {{DBL_MAX, 0x1p970}, {1, 1}, INFINITY},
      {{INFINITY, DBL_MAX}, {DBL_TRUE_MIN, -DBL_MAX}, INFINITY},
      {{1, 0x1p-24, 0x1p-100}, {1, 1, 0x1p-100}, 1 + 0x1p-23, AWE_TYPE_F32},
      {{FLT_TRUE_MIN, FLT_TRUE_MIN}, {0.5, 0x1p-90}, FLT_TRUE_MIN, AWE_TYPE_F32},
  };
  for (const Known& next : known) {
    const Gemm gemm = dot_product(next.x, next.y, next.type);
    CHECK(gemm.expected().c.real(0) == next.sum);
    check_everywhere(gemm);
  }
  for (const Gemm& gemm : {dot_product({INFINITY, 1}, {0, 1}), dot_product({INFINITY, INFINITY}, {1, -1})}) {
    CHECK(std::isnan(gemm.expected().c.real(0).real()));
    check_everywhere(gemm);
  }
}

TEST_CASE("The finite elements beside an infinity or a NaN stay in range, however large or small",
          "[reals]") {
  Random random(17);
  const aweType_t type = GENERATE(AWE_TYPE_F64, AWE_TYPE_C32);
  const int top = type == AWE_TYPE_F64 ? 1024 : 128;
  for (const double first : {HUGE_VAL, std::nan(""), 0.0}) {
    for (const int exponent : {top, top - 27, -top - 15}) {
      const auto value = [&](int64_t depth) {
        const double x = std::ldexp(std::uniform_real_distribution(-0.99, 0.99)(random), exponent);
        return Complex(depth == 0 ? first : x, x);
      };
      Gemm gemm(all_of_type(type), {1, 2, is_slow_machine() ? 130 : 4096});
      gemm.fill([&](int64_t, int64_t l) { return value(l); },
                [&](int64_t l, int64_t j) { return value(l + j); });
      check_everywhere(gemm, exponent == top ? AWE_PRECISION_EXACT : 53);
    }
  }
}

// Each element rounds up to the end of its range, and both parts of every term add to one part of the entry.
TEST_CASE("The moduli of a complex product hold its largest sums", "[reals]") {
  for (int precision = 1; precision <= (is_slow_machine() ? 6 : 52); ++precision) {
    Gemm gemm(all_of_type(AWE_TYPE_C64), {2, 2, 1 + precision % 3});
    const double most = 1 - 0x1p-53;
    gemm.fill([&](int64_t i, int64_t) { return Complex(most, most) * (i == 0 ? 1.0 : -1.0); },
              [&](int64_t, int64_t j) { return Complex(most, j == 0 ? most : -most); });
    check_everywhere(gemm, precision);
  }
}

TEST_CASE("An operand can be conjugated without being transposed", "[reals]") {
  Random random(18);
  for (const aweOperation_t other : {AWE_OP_N, AWE_OP_T, AWE_OP_C, AWE_OP_CONJ}) {
    Gemm gemm(all_of_type(GENERATE(AWE_TYPE_F32, AWE_TYPE_C64)), {5, 3, 7, AWE_OP_CONJ, other, 1});
    check_everywhere(gemm.fill(random));
    check_everywhere(Gemm(all_of_type(AWE_TYPE_C32), {5, 3, 7, other, AWE_OP_CONJ}).fill(random));
  }
}

TEST_CASE("A times its computed inverse is correctly rounded", "[reals]") {
  const int64_t n = is_slow_machine() ? 12 : 70;
  Random random(15);
  std::vector<std::vector<double>> a(n, std::vector<double>(2 * n));
  for (int64_t i = 0; i < n; ++i) {
    std::generate_n(a[i].begin(), n, [&] { return std::normal_distribution()(random); });
    a[i][n + i] = 1;
  }
  auto solved = a;
  for (int64_t p = 0; p < n; ++p) {
    for (int64_t i = 0; i < n; ++i) {
      const double factor = i == p ? 0 : solved[i][p] / solved[p][p];
      for (int64_t j = 0; j < 2 * n; ++j) solved[i][j] -= factor * solved[p][j];
    }
  }
  Gemm gemm(kDoubles, {n, n, n});
  gemm.fill([&](int64_t i, int64_t l) { return Complex(a[i][l]); },
            [&](int64_t l, int64_t j) { return Complex(solved[l][n + j] / solved[l][l]); });
  CHECK(std::abs(gemm.expected().c.real(1)) < 1e-8);
  check_everywhere(gemm);
}

TEST_CASE("With k = 0 or alpha = 0, C is only scaled", "[reals]") {
  Random random(16);
  for (const double beta : {0.0, 1.0, -0.3}) {
    Gemm gemm(all_of_type(AWE_TYPE_C64), {3, 2, GENERATE(0, 4)});
    gemm.real_beta = beta;
    gemm.fill(random).fill([](int64_t, int64_t) { return Complex(NAN); },
                           [](int64_t, int64_t) { return Complex(NAN); });
    gemm.real_alpha = gemm.shape.k == 0 ? NAN : 0;
    gemm.on_device[3] = beta != 0;
    check_everywhere(gemm);
  }
}

TEST_CASE("Each floating-point type takes a batch as arrays of pointers") {
  Random random(7);
  Gemm gemm(all_of_type(GENERATE(AWE_TYPE_F32, AWE_TYPE_F64, AWE_TYPE_C32, AWE_TYPE_C64)),
            {5, 3, 7, AWE_OP_C, AWE_OP_N, 2, 3});
  std::tie(gemm.entry, gemm.real_alpha, gemm.real_beta) = std::tuple(Entry::pointer_arrays, -0.75, 2);
  gemm.fill(random).place_randomly(random);
  check_everywhere(gemm);
}

}  // namespace awe::test
