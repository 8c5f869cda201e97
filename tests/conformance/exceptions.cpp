// Overflow and invalid, as aweTakeFloatExceptions gives them.
#include <cfenv>
#include <cfloat>

#include "support/gemm.hpp"

namespace awe::test {

TEST_CASE("An entry that overflows or becomes NaN is reported, once, and no other is", "[reals]") {
  constexpr int kOverflow = AWE_FLOAT_OVERFLOW, kInvalid = AWE_FLOAT_INVALID;
  struct Case {
    std::array<double, 2> x, y;
    int exceptions;
    double alpha = 1, beta = 0, c = 0;
    aweType_t type = AWE_TYPE_F64;
  };
  const Case cases[] = {{{DBL_MAX, 0x1p970}, {1, 1}, kOverflow},
                        {{DBL_MAX, 0x1p969}, {1, 1}, 0},
                        {{DBL_MAX, DBL_MAX}, {8, -8}, 0},
                        {{FLT_MAX, 1}, {2, 1}, kOverflow, 1, 0, 0, AWE_TYPE_F32},
                        {{DBL_MAX, 1}, {1, 1}, kOverflow, 2},
                        {{1, 1}, {1, 1}, kOverflow, 1, 2, DBL_MAX},
                        {{DBL_MAX, 1}, {2, 1}, kOverflow | kInvalid, 1, -2, DBL_MAX},
                        {{DBL_TRUE_MIN, 0}, {0.1, 0}, 0},
                        {{INFINITY, 1}, {2, 1}, 0},
                        {{1, 1}, {1, 1}, 0, 1, 1, INFINITY},
                        {{INFINITY, 1}, {0, 1}, kInvalid},
                        {{1, 1}, {INFINITY, -INFINITY}, kInvalid},
                        {{INFINITY, 1}, {1, 1}, kInvalid, 1, -1, INFINITY},
                        {{1, -1}, {1, 1}, kInvalid, INFINITY},
                        {{INFINITY, 1}, {2, 1}, kInvalid, 1, 0, 0, AWE_TYPE_C64},
                        {{NAN, 1}, {0, 1}, 0},
                        {{1, 1}, {1, 1}, 0, 1, 1, NAN},
                        {{1, 1}, {1, 1}, 0, 1, 0, INFINITY},
                        {{INFINITY, 1}, {0, 1}, 0, 0, 2, 1}};
  std::vector<Engine> all = units();
  all.emplace_back();
  for (const Engine& engine : all) {
    const Handle handle(engine);
    for (const Case& next : cases) {
      Gemm gemm(all_of_type(next.type), {1, 1, 2});
      gemm.fill([&](int64_t, int64_t l) { return Complex(next.x[l]); },
                [&](int64_t l, int64_t) { return Complex(next.y[l]); });
      gemm.c.set(0, Complex(next.c));
      std::tie(gemm.real_alpha, gemm.real_beta) = std::pair(next.alpha, next.beta);
      gemm.on_device[2] = (&next - cases) % 2 == 0;
      const auto wanted = gemm.expected();
      std::feclearexcept(FE_ALL_EXCEPT);
      gemm.check(handle, wanted);
      INFO("case " << &next - cases);
      CHECK(std::fetestexcept(FE_OVERFLOW | FE_INVALID) == 0);
      for (const int expected : {next.exceptions, 0}) CHECK(handle.take_exceptions() == expected);
    }
  }
}

TEST_CASE("A NaN in one line hides no exception in another", "[reals][threads]") {
  Random random(19);
  Gemm gemm(kDoubles, {140, 9, 30});
  gemm.fill(random).a.set(gemm.in_a(0, 0), Complex(NAN));
  gemm.a.set(gemm.in_a(139, 1), Complex(1e300));
  gemm.b.set(gemm.in_b(1, 8), Complex(1e300));
  const Handle handle(GENERATE(from_range(units())));
  REQUIRE_OK(aweSetWorkspaceLimit(handle, 1));
  gemm.check(handle);
  CHECK(handle.take_exceptions() == AWE_FLOAT_OVERFLOW);
}

}  // namespace awe::test
