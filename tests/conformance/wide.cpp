// Tests aweGemmFloat with binary128, double-double and long double against MPFR.
#include <cmath>

#include "support/any_formats.hpp"
#include "support/hard_long_numbers.hpp"

namespace awe::test {
namespace {

// Numbers that use 113 bits, and whose sizes are spread like those of normally distributed ones.
LongGemm with_usual_data(const Types& types, const Shape& shape, Random& random) {
  const auto next = [&](int64_t, int64_t) {
    return Long(std::normal_distribution()(random)) * (Long(1) + Long(mpz_class(random()), -116));
  };
  return LongGemm(types, shape).fill(next, next);
}

void check_every_way(const LongGemm& gemm, const std::vector<Handle>& handles) {
  const LongGemm::Outcome wanted = gemm.expected();
  for (const Handle& handle : handles) gemm.check(handle, wanted);
}

int exceptions_of_call(const LongGemm& gemm, const Handle& handle) {
  gemm.check(handle, gemm.expected());
  return handle.take_exceptions();
}

}  // namespace

TEST_CASE("Every mix with a wide format equals MPFR") {
  Random random(36);
  const std::vector<Handle> handles = handles_for_every_way();
  std::vector<Types> mixes;
  for (int at = 0; at < 9 * 9 * 9; ++at) {
    const Types types{kEveryFormat[at % 9], kEveryFormat[at / 9 % 9], kEveryFormat[at / 81]};
    if (std::ranges::any_of(std::array{types.a, types.b, types.c}, is_wide_format)) mixes.push_back(types);
  }
  std::ranges::shuffle(mixes, random);
  for (int round = 0; round < rounds(2 * 513); ++round) {
    const auto wide = [&] { return one_of(random, kWideFormats); };
    const Types types = round % 2 == 0 ? mixes[round / 2 % mixes.size()] : Types{wide(), wide(), wide()};
    const LongGemm gemm = hard_long_call(types, random_shape(random, is_slow_machine() ? 3 : 10, 70), random);
    const LongGemm::Outcome wanted = gemm.expected();
    INFO("round " << round);
    gemm.check(handles[0], wanted);
    gemm.check(handles[1 + random() % (handles.size() - 1)], wanted);
  }
}

TEST_CASE("Each wide format is exact at the ends of its range, and on ties") {
  const std::vector<Handle> handles = handles_for_every_way();
  for (const aweType_t type : kWideFormats) {
    const Binary format = binary_of(type);
    const int digits = type == AWE_TYPE_F64X2 ? 107 : format.digits;
    const Long least = two_to(format.least_exponent()), top = two_to(format.bias());
    const Long largest = top * (Long(2) + -two_to(1 - format.digits));
    // Row i has a number and half of its last place. Column j takes neither, both or twice the half, and adds
    // the least or the greatest product that there is, or cancels two of the greatest.
    const std::array<std::array<Long, 2>, 7> rows = {{{1, two_to(-digits)},
                                                      {Long(1) + two_to(1 - digits), two_to(-digits)},
                                                      {Long(-1) + -two_to(-60), -two_to(-114)},
                                                      {largest, top * two_to(-format.digits)},
                                                      {two_to(1 - format.bias()), -least},
                                                      {least, least},
                                                      {0, -least}}};
    for (const aweDirection_t direction : kDirections) {
      LongGemm gemm({type, type, type}, {7, is_slow_machine() ? 9 : 36, 5});
      gemm.direction = direction;
      gemm.fill([&](int64_t i, int64_t l) { return l < 2 ? rows[i][l] : (l == 2 ? least : largest); },
                [&](int64_t l, int64_t j) {
                  if (l == 0) return Long(1);
                  if (l == 1) return Long(std::array{1.0, 0.5, 2.0}[j % 3]);
                  if (l == 2) return least * static_cast<double>(j / 3 % 3 - 1);
                  return j / 9 == 0 || (j / 9 == 1 && l == 4) ? 0 : largest * (j / 9 == 2 && l == 4 ? 1 : -1);
                });
      check_every_way(gemm, handles);
      // The scalars extend the range at both ends.
      for (const Long& alpha : {least, largest}) {
        gemm.scalars.set(0, alpha);
        gemm.scalars.set(1, alpha == least ? largest : least);
        for (int64_t at = 0; at < gemm.shape.m * gemm.shape.n; ++at)
          gemm.c.set(at, at % 2 == 0 ? least : -largest);
        gemm.check(handles[0], gemm.expected());
      }
    }
  }
}

// Row i is 1 and a second double i bits further down. Column j adds a tie, a far smaller term, both or
// neither.
TEST_CASE("The low part of a double-double is rounded correctly, however far below the high part it lies") {
  const Handle handle;
  for (const aweDirection_t direction : kDirections) {
    LongGemm gemm({AWE_TYPE_F64, AWE_TYPE_F64, AWE_TYPE_F64X2}, {40, 36, 4});
    gemm.direction = direction;
    gemm.fill(
        [](int64_t i, int64_t l) {
          return two_to(std::array<int64_t, 4>{0, -50 - i, -103 - i, -400}[l]);
        },
        [](int64_t l, int64_t j) {
          const auto sign = [](int64_t index) { return static_cast<double>(index % 3 - 1); };
          return std::array{1.0, (j % 2 == 0 ? 1 : -1) * (j % 4 < 2 ? 1.5 : 1.5 + 0x1p-52), sign(j / 4),
                            sign(j / 12)}[l];
        });
    gemm.check(handle, gemm.expected());
  }
}

TEST_CASE("The wide formats have the layouts of the compiler's types") {
  const Handle handle;
  const auto third_of = [&]<class Real>(aweType_t type, Real one) {
    const Real zero{}, a[] = {one, one}, b[] = {one / 3, one / 3 / 0x1p70};
    Real c{};
    REQUIRE_OK(
        aweGemmFloat(handle, AWE_OP_N, AWE_OP_N, 1, 1, 2, &one, a, type, 1, b, type, 2, &zero, &c, type, 1));
    CHECK((c == b[0] + b[1]));
  };
#if defined(__x86_64__)
  third_of(AWE_TYPE_F128, __float128{1});
  third_of(AWE_TYPE_F80, 1.0L);
#else
  third_of(AWE_TYPE_F128, 1.0L);
#endif
  // A residual b - a x of doubles, as a double-double.
  const double a = 1 + 0x1p-30, x = 1 + 0x1p-52, minus_one[] = {-1, 0}, one[] = {1, 0};
  std::array<double, 2> residual = {0x1p-200, 0};
  REQUIRE_OK(aweGemmFloat(handle, AWE_OP_N, AWE_OP_N, 1, 1, 1, minus_one, &a, AWE_TYPE_F64, 1, &x,
                          AWE_TYPE_F64, 1, one, residual.data(), AWE_TYPE_F64X2, 1));
  CHECK(residual == std::array{-(1 + 0x1p-30 + 0x1p-52), -0x1p-82});
}

TEST_CASE("binary128 takes three products of digits") {
  const auto all_bits = [](int64_t i, int64_t j) { return Long((mpz_class(1) << 113) - 2 * (i + j) - 1); };
  LongGemm gemm({AWE_TYPE_F128, AWE_TYPE_F128, AWE_TYPE_F128}, {5, 4, 9});
  const Handle handle({AWE_UNIT_FP4});
  gemm.fill(all_bits, all_bits).check(handle, gemm.expected());
  const awePlanInfo_t plan = handle.last_plan();
  CHECK(plan.products == 3 * handle.plan(9, plan.bitsA, plan.bitsB, 5, 4).products);
}

TEST_CASE("Wide products are the same whatever the threads, kernel, precision and workspace", "[threads]") {
  Random random(128);
  const int64_t n = is_slow_machine() ? 9 : 70;
  const aweType_t type = GENERATE(AWE_TYPE_F128, AWE_TYPE_F64X2);
  LongGemm gemm = with_usual_data({type, type, type},
                                  {n, n - 3, is_slow_machine() ? 70 : 130, AWE_OP_T, AWE_OP_N, 1}, random);
  // These go into the remainders, and the last two share a position.
  gemm.a.set(gemm.index_in_a(2, 65), NAN);
  gemm.a.set(gemm.index_in_a(1, 64), two_to(-200));
  gemm.b.set(gemm.index_in_b(64, 3), two_to(-300));
  const LongGemm::Outcome wanted = gemm.expected();
  for (const Engine& engine : is_slow_machine() ? std::vector<Engine>{{AWE_UNIT_FP4}} : engines()) {
    const Handle handle(engine);
    REQUIRE_OK(aweSetNumThreads(handle, 1 + static_cast<int>(random() % 3)));
    REQUIRE_OK(aweSetPrecision(handle, 20));
    gemm.check(handle, wanted);
    CHECK(handle.last_plan().products > 0);
    REQUIRE_OK(aweSetWorkspaceLimit(handle, is_slow_machine() ? 40000 : 100000));
    gemm.check(handle, wanted);
  }
  const Handle handle;
  gemm.check(handle, wanted);
  if (!handle.is_on_device() && !is_slow_machine()) CHECK(handle.last_plan().products > 0);
  // A workspace that is too small for the engines leaves dot products.
  const Handle cramped({AWE_UNIT_FP4});
  const Placed workspace(std::array<char, 256>().data(), 256, cramped.is_on_device());
  REQUIRE_OK(aweSetWorkspace(cramped, workspace.data(), 256));
  gemm.check(cramped, wanted);
}

TEST_CASE("A wide product with a long K adds up its segments", "[threads]") {
  if (is_slow_machine()) return;
  Random random(8192);
  const aweType_t type = GENERATE(AWE_TYPE_F128, AWE_TYPE_F64);
  const LongGemm gemm =
      with_usual_data({type, type, AWE_TYPE_F128}, {2, 3, 8193, AWE_OP_N, AWE_OP_T}, random);
  const std::vector<Handle> handles = handles_for_every_way();
  for (const Handle& handle : handles) REQUIRE_OK(aweSetNumThreads(handle, 3));
  check_every_way(gemm, handles);
}

TEST_CASE("Wide products raise the flags, and keep payloads, as the other formats do") {
  for (const Handle& handle : handles_for_every_way()) {
    const auto flags_of = [&](aweType_t type, const Long& x, const Long& y, aweDirection_t direction) {
      LongGemm gemm({AWE_TYPE_F128, AWE_TYPE_F80, type}, {1, 1, 1});
      gemm.direction = direction;
      return exceptions_of_call(
          gemm.fill([&](int64_t, int64_t) { return x; }, [&](int64_t, int64_t) { return y; }), handle);
    };
    for (const aweType_t type : kWideFormats) {
      CHECK(flags_of(type, two_to(9000), two_to(9000), AWE_DIRECTION_NEAREST) == AWE_FLOAT_OVERFLOW);
      CHECK(flags_of(type, two_to(9000), two_to(9000), AWE_DIRECTION_DOWN) == 0);
      CHECK(flags_of(type, INFINITY, 0, AWE_DIRECTION_NEAREST) == AWE_FLOAT_INVALID);
      CHECK(flags_of(type, INFINITY, -1, AWE_DIRECTION_NEAREST) == 0);
      CHECK(flags_of(type, NAN, 0, AWE_DIRECTION_NEAREST) == 0);
    }
    CHECK(flags_of(AWE_TYPE_F8_E4M3, 465, 1, AWE_DIRECTION_NEAREST) ==
          (AWE_FLOAT_OVERFLOW | AWE_FLOAT_INVALID));

    // The greater payload is B's, although A's NaN is quiet and B's is signalling.
    REQUIRE_OK(aweSetNanPayloads(handle, 1));
    const mpz_class one = 1, quad_nan = mpz_class(0x7FFF8) << 108;
    for (const auto& [type, wanted] : {std::pair<aweType_t, mpz_class>{AWE_TYPE_F128, quad_nan + (one << 61)},
                                       {AWE_TYPE_F80, (mpz_class(0x7FFFC) << 60) + (one << 12)},
                                       {AWE_TYPE_F64X2, (mpz_class(0x7FF8) << 48) + 2}}) {
      LongGemm gemm({AWE_TYPE_F128, AWE_TYPE_F64, type}, {1, 1, 1});
      gemm.a.set_pattern(0, quad_nan + 5);
      gemm.b.set_pattern(0, (mpz_class(0xFFF0) << 48) + 2);
      CHECK(gemm.run(handle).c.pattern(0).get_str(16) == wanted.get_str(16));
    }
  }
}

TEST_CASE("A wide call checks its arguments, and can be queried") {
  const Handle handle;
  std::array<std::array<double, 2>, 4> x{};
  const std::array<double, 2> one = {1, 0};
  const auto call = [&](const void* alpha, const void* a, int64_t lda, void* c) {
    return aweGemmFloat(handle, AWE_OP_N, AWE_OP_N, 2, 1, 1, alpha, a, AWE_TYPE_F64X2, lda, &one,
                        AWE_TYPE_F64X2, 1, &one, c, AWE_TYPE_F64X2, 2);
  };
  REQUIRE_OK(call(&one, x.data(), 2, &x[2]));
  REQUIRE_FAILS(call(nullptr, x.data(), 2, &x[2]), AWE_STATUS_INVALID_VALUE, "alpha is NULL");
  REQUIRE_FAILS(call(&one, nullptr, 2, &x[2]), AWE_STATUS_INVALID_VALUE, "A is NULL");
  REQUIRE_FAILS(call(&one, x.data(), 1, &x[2]), AWE_STATUS_INVALID_VALUE, "lda is 1");
  REQUIRE_FAILS(call(&one, x.data(), 2, &x[1][1]), AWE_STATUS_INVALID_VALUE, "C overlaps A");

  awePlanInfo_t plan{.size = sizeof plan};
  REQUIRE_OK(aweQueryPlan(handle, 512, 512, 512, AWE_TYPE_F128, 0, AWE_TYPE_F64X2, 0, &plan));
  CHECK(plan.products == 3 * handle.plan(512, 64, 64, 512, 512).products);
  REQUIRE_FAILS(aweQueryPlan(handle, 1, 1, 1, AWE_TYPE_F128, 0, AWE_TYPE_C64, 0, &plan),
                AWE_STATUS_NOT_SUPPORTED, "both real");
}

}  // namespace awe::test
