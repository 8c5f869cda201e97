// Tests aweGemmFloat against MPFR: every mix of formats, in every direction.
#include <cmath>

#include "support/any_formats.hpp"
#include "support/hard_reals.hpp"

namespace awe::test {
namespace {

constexpr std::array kFp8Formats = {AWE_TYPE_F8_E4M3, AWE_TYPE_F8_E5M2};

// Every unit on every kernel, and then each CPU kernel with the planner's free choice of engine.
std::vector<Engine> engines_and_free_choices() {
  std::vector<Engine> all = engines();
  for (const Engine& engine : engines()) {
    if (!engine.kernel.empty() && engine.unit == AWE_UNIT_INT8) all.push_back({AWE_UNIT_AUTO, engine.kernel});
  }
  return all;
}

// Fills a product with numbers that use a whole significand, and whose exponent depends only on their line.
Gemm with_shared_exponents(const Types& types, const Shape& shape, Random& random) {
  const auto of = [&](aweType_t type, int64_t line) {
    const int most = (1 << format_of_parts(type).digits) - 1;
    return Complex(std::ldexp(static_cast<int>(random() % (2 * most + 1)) - most,
                              static_cast<int>(line % 3) - format_of_parts(type).digits));
  };
  return in_any_formats(types, shape)
      .fill([&](int64_t i, int64_t) { return of(types.a, i); },
            [&](int64_t, int64_t j) { return of(types.b, j); });
}

}  // namespace

TEST_CASE("Every mix of formats equals MPFR in every direction") {
  Random random(35);
  const std::vector<Engine> all = engines_and_free_choices();
  const std::vector<Handle> handles(all.begin(), all.end());
  constexpr int kCombinations = 6 * 6 * 6 * 4;
  for (int round = 0; round < rounds(3 * kCombinations); ++round) {
    // A slow machine takes fewer rounds, so they go through the combinations in steps that are coprime to
    // their number.
    const int at = round * 385 % kCombinations;
    const Types types{kFormats[at % 6], kFormats[at / 6 % 6], kFormats[at / 36 % 6]};
    Shape shape = random_shape(random, is_slow_machine() ? 9 : 36, 40);
    if (round % 5 == 0 && !is_slow_machine()) shape.n = 1 + shape.n % 2, shape.k *= 16;
    const Gemm gemm = hard_call_in(types, shape, kDirections[at / 216], random);
    const Gemm::Outcome wanted = gemm.expected();
    INFO("round " << round);
    for (size_t i = 0; i < handles.size(); ++i) {
      if (all[i].unit == AWE_UNIT_AUTO || i == round % handles.size()) gemm.check(handles[i], wanted);
    }
  }
}

TEST_CASE("The product and the sum of every pair of FP8 values equal MPFR") {
  const bool adds = GENERATE(false, true);
  constexpr int kCombinations = 2 * 2 * 6 * 4;
  Random random(8);
  for (int round = 0; round < rounds(kCombinations); ++round) {
    const int at = round * 41 % kCombinations;
    const Types types{kFp8Formats[at % 2], kFp8Formats[at / 2 % 2], kFormats[at / 4 % 6]};
    // A slow machine takes every seventh value.
    const int step = is_slow_machine() ? 7 : 1;
    Gemm gemm = in_any_formats(types, {256 / step, 256 / step, adds ? 2 : 1}, kDirections[at / 24]);
    gemm.fill(
        [&](int64_t i, int64_t l) { return Complex(l == 0 ? narrow_value(types.a, i * step) : 1); },
        [&](int64_t l, int64_t j) { return Complex(adds && l == 0 ? 1 : narrow_value(types.b, j * step)); });
    const Gemm::Outcome wanted = gemm.expected();
    gemm.check(Handle(), wanted);
    gemm.check(Handle(one_of(random, engines_and_free_choices())), wanted);
  }
}

TEST_CASE("Every bit pattern of a narrow format is read and written exactly") {
  for (const aweType_t type : kNarrowFormats) {
    const int64_t step = is_slow_machine() && width_of(type) == 16 ? 127 : 1,
                  count = (1 << width_of(type)) / step;
    Gemm read = in_any_formats({type, type, AWE_TYPE_F64}, {count, 1, 1});
    Gemm kept = in_any_formats({type, type, type}, {count, 1, 1});
    for (Gemm* gemm : {&read, &kept}) {
      gemm->rule->keeps_payloads = true;
      gemm->fill([&](int64_t i, int64_t) { return gemm == &read ? i * step : 0; },
                 [](int64_t, int64_t) { return Complex(1); });
    }
    kept.real_beta = 1;
    kept.fill_c([&](int64_t i, int64_t) { return i * step; });
    check_everywhere(read);
    check_everywhere(kept);
  }
}

// Row i sums a number of C's format and half of its last place, which is a tie. Column j then adds nothing,
// or adds or subtracts a unit at some distance below, and every second column also has two large terms that
// cancel.
TEST_CASE("Sums on a tie, or one unit from it, round as MPFR does") {
  Random random(3);
  for (int round = 0; round < rounds(6 * 4 * 4); ++round) {
    const aweType_t type = kFormats[round % 6], type_in = kNarrowFormats[(round / 24 + round) % 4];
    const int digits = format_of_parts(type).digits, lowest = std::ilogb(format_of_parts(type_in).least);
    // The number and the half are in B, whose format is C's unless that has too short a range for the half.
    Gemm gemm = in_any_formats({type_in, type, type}, {round % 5 == 0 ? 1 : 33, 40, round % 3 == 0 ? 600 : 6},
                               kDirections[round / 6 % 4]);
    const int64_t last = gemm.shape.k - 1;
    const double scale = digits > 4 ? 1 : 16;
    gemm.fill(
        [&](int64_t i, int64_t l) {
          if (l == 2)
            return Complex(static_cast<int>(i % 3 - 1) * std::ldexp(1, lowest * static_cast<int>(i % 4) / 3));
          return Complex(l < 2 ? (i % 2 == 0 ? 1 : -1) : (l == 3 ? 448 : (l == last ? -448 : 0)));
        },
        [&](int64_t l, int64_t j) {
          if (l == 0) return Complex(scale * (1 + std::ldexp(static_cast<double>(j % 4), 1 - digits)));
          if (l == 1) return Complex(scale * std::ldexp(1, -digits));
          if (l == 2)
            return Complex(j % 5 == 0 ? format_of_parts(type).least : scale * std::ldexp(1, -digits - 2));
          return Complex(j % 8 < 4 ? 0 : 384);
        });
    check_everywhere(gemm);
  }
}

TEST_CASE("A BF16 result is rounded once, and its bias is in that rounding") {
  // By way of FP32, both sums would become the tie 1 + 2^-8, and then 1.
  Gemm gemm = dot_product({1, 0x1p-8, 0x1p-30}, {1, 1, 1}, AWE_TYPE_BF16);
  CHECK(gemm.run(Handle()).c.real(0) == 1.0078125);
  gemm = dot_product({0x1p-8, 0x1p-30}, {1, 1}, AWE_TYPE_BF16);
  gemm.real_beta = 1;
  gemm.c.set(0, Complex(1));
  CHECK(gemm.run(Handle()).c.real(0) == 1.0078125);
}

TEST_CASE("Each narrow format overflows by its own rule") {
  struct Case {
    aweType_t type;
    double largest, half_a_place;
    int bits_of_largest, bits_of_overflow;
  };
  const auto [type, largest, half, bits_of_largest, bits_of_overflow] =
      GENERATE(Case{AWE_TYPE_F8_E4M3, 448, 16, 0x7E, 0x7F}, Case{AWE_TYPE_F8_E5M2, 57344, 4096, 0x7B, 0x7C},
               Case{AWE_TYPE_F16, 65504, 16, 0x7BFF, 0x7C00},
               Case{AWE_TYPE_BF16, 0x1.FEp127, 0x1p119, 0x7F7F, 0x7F80});
  const bool is_e4m3 = type == AWE_TYPE_F8_E4M3;
  const Handle handle;
  for (const int side : {-1, 0, 1}) {
    for (const aweDirection_t direction : kDirections) {
      Gemm gemm = in_any_formats({AWE_TYPE_F64, AWE_TYPE_F64, type}, {1, 1, 3}, direction);
      const std::array terms = {largest, half, side * 0x1p-200};
      gemm.fill([&](int64_t, int64_t l) { return Complex(terms[l]); },
                [](int64_t, int64_t) { return Complex(1); });
      // Only in E4M3 is the largest number even, so that the tie above it rounds down.
      const bool overflows =
          direction == AWE_DIRECTION_UP || (direction == AWE_DIRECTION_NEAREST && side >= (is_e4m3 ? 1 : 0));
      CHECK(gemm.run(handle).c.integer(0).get_si() == (overflows ? bits_of_overflow : bits_of_largest));
      const int raised = handle.take_exceptions();
      const int of_overflow = is_e4m3 ? AWE_FLOAT_OVERFLOW | AWE_FLOAT_INVALID : int{AWE_FLOAT_OVERFLOW};
      CHECK(raised == (overflows ? of_overflow : 0));
    }
  }
}

TEST_CASE("Where a line's elements share an exponent, FP8, BF16 and FP16 take 3, 7 and 11 products on FP4") {
  Random random(11);
  for (const auto& [type, products] :
       {std::pair(AWE_TYPE_F8_E4M3, 3), {AWE_TYPE_BF16, 7}, {AWE_TYPE_F16, 11}}) {
    const Handle handle({AWE_UNIT_FP4});
    REQUIRE_OK(aweSetObjective(handle, AWE_OBJECTIVE_PRODUCTS));
    Gemm gemm =
        with_shared_exponents({type, type, random() % 2 == 0 ? type : AWE_TYPE_F32}, {64, 64, 128}, random);
    gemm.check(handle);
    CHECK(handle.last_plan().products == products);
    // One line that breaks the pattern, and that a sample is unlikely to find, costs only time.
    gemm.a.set(gemm.in_a(0, 5), Complex(448));
    gemm.b.set(gemm.in_b(7, 63), Complex(NAN));
    gemm.real_alpha = -0.3;
    gemm.check(Handle({AWE_UNIT_FP4}));
  }
}

TEST_CASE("Narrow formats equal MPFR at a fixed precision, where they may be digits") {
  Random random(12);
  for (int round = 0; round < rounds(300); ++round) {
    const Types types{one_of(random, kNarrowFormats), one_of(random, kNarrowFormats),
                      one_of(random, kFormats)};
    const Gemm gemm = hard_call_in(types, random_shape(random, is_slow_machine() ? 9 : 50, 300),
                                   one_of(random, kDirections), random);
    const Handle handle(one_of(random, engines()));
    const int digits = std::max(format_of_parts(types.a).digits, format_of_parts(types.b).digits);
    REQUIRE_OK(aweSetPrecision(handle, digits - 1 + static_cast<int>(random() % 3)));
    REQUIRE_OK(aweSetObjective(handle, AWE_OBJECTIVE_PRODUCTS));
    if (round % 3 == 0) REQUIRE_OK(aweSetWorkspaceLimit(handle, 1));
    INFO("round " << round);
    gemm.check(handle);
  }
}

TEST_CASE("aweGemmFloat names a type that it does not take, and leaves C unchanged") {
  const Handle handle;
  const double one = 1;
  const std::array<double, 2> x = {2, 0};
  std::array<double, 2> c = {5, 0};
  const auto call = [&](aweType_t a, aweType_t b, aweType_t of_c, const void* from = nullptr) {
    return aweGemmFloat(handle, AWE_OP_N, AWE_OP_N, 1, 1, 1, &one, from != nullptr ? from : x.data(), a, 1,
                        x.data(), b, 1, &one, c.data(), of_c, 1);
  };
  constexpr aweType_t kDouble = AWE_TYPE_F64;
  REQUIRE_FAILS(call(AWE_TYPE_I8, kDouble, kDouble), AWE_STATUS_NOT_SUPPORTED, "typeA is I8");
  REQUIRE_FAILS(call(kDouble, AWE_TYPE_C32, kDouble), AWE_STATUS_NOT_SUPPORTED, "typeB is C32");
  REQUIRE_FAILS(call(kDouble, kDouble, AWE_TYPE_I64), AWE_STATUS_NOT_SUPPORTED, "typeC is I64");
  REQUIRE_FAILS(call(kDouble, static_cast<aweType_t>(99), kDouble), AWE_STATUS_INVALID_VALUE, "typeB is 99");
  REQUIRE_FAILS(call(AWE_TYPE_BF16, kDouble, kDouble, reinterpret_cast<const char*>(x.data()) + 1),
                AWE_STATUS_INVALID_VALUE, "not aligned");
  CHECK(c[0] == 5);
  REQUIRE_OK(call(kDouble, kDouble, kDouble));
  CHECK(c[0] == 9);
}

}  // namespace awe::test
