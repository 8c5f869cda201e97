// The complex modulus and square root that LAPACK gets in place of libm's, against MPFR.
#include <mpfr.h>

#include <cfloat>
#include <cmath>
#include <random>

#include "src/shim/lapack/runtime.hpp"
#include "support/catch.hpp"

namespace awe::test {
namespace {

// The modulus of x + iy, and the two parts of its square root, each rounded once from 5,000 bits.
std::array<double, 3> exact_modulus_and_root(double x, double y) {
  mpfr_t modulus, part;
  mpfr_inits2(5000, modulus, part, nullptr);
  mpfr_set_d(modulus, x, MPFR_RNDN);
  mpfr_set_d(part, y, MPFR_RNDN);
  mpfr_hypot(modulus, modulus, part, MPFR_RNDN);
  const auto half_root = [&](double term) {
    mpfr_add_d(part, modulus, term, MPFR_RNDN);
    mpfr_div_2ui(part, part, 1, MPFR_RNDN);
    mpfr_sqrt(part, part, MPFR_RNDN);
    return mpfr_get_d(part, MPFR_RNDN);
  };
  const std::array all = {mpfr_get_d(modulus, MPFR_RNDN), half_root(x), std::copysign(half_root(-x), y)};
  mpfr_clears(modulus, part, nullptr);
  return all;
}

bool is_within(int ulps, double found, double exact) {
  for (; ulps > 0; --ulps) found = std::nextafter(found, exact);
  return found == exact && std::signbit(found) == std::signbit(exact);
}

TEST_CASE("LAPACK's complex modulus and root are accurate over the whole range") {
  std::mt19937_64 random(34);
  std::vector<double> parts = {
      0,       DBL_TRUE_MIN,          DBL_MIN, 0x1p-400, 0x1.fffffffffffffp-401, 1, 3, 4,
      0x1p500, 0x1.0000000000001p500, DBL_MAX};
  for (int exponent = -1070; exponent < 1024; exponent += 99) {
    for (int i = 0; i < 2; ++i)
      parts.push_back(std::ldexp(std::uniform_real_distribution(1.0, 2.0)(random), exponent));
  }
  for (const double x : parts) {
    for (const double y : parts) {
      for (const double sign : {1, -1}) {
        CAPTURE(x, y, sign);
        const auto [modulus, real, imag] = exact_modulus_and_root(sign * x, -sign * y);
        const FortranDoubleComplex z{sign * x, -sign * y}, root = awe_fortran_csqrt(z);
        REQUIRE(is_within(x == 0 || y == 0 ? 0 : 1, awe_fortran_cabs(z), modulus));
        REQUIRE((is_within(2, root.real, real) && is_within(2, root.imag, imag)));
      }
    }
  }
}

TEST_CASE("LAPACK's complex modulus and root take infinities, NaNs and floats as C does") {
  CHECK(awe_fortran_cabs({NAN, -INFINITY}) == INFINITY);
  CHECK(std::isnan(awe_fortran_cabs({NAN, 1})));
  CHECK(awe_fortran_csqrt({-INFINITY, 1}).imag == INFINITY);
  CHECK(awe_fortran_cabsf({0x3p120F, 0x4p120F}) == 0x5p120F);
  const FortranComplex root = awe_fortran_csqrtf({-0x3p-140F, -0x4p-140F});
  CHECK((root.real == 0x1p-70F && root.imag == -0x2p-70F));
}

TEST_CASE("Fortran's strings are joined and trimmed") {
  const auto joined = [](size_t length) {
    std::string text(length + 1, '?');
    awe_fortran_concat_string(length, text.data(), 2, "abX", 3, "cdeX");
    return text;
  };
  CHECK(joined(1) + joined(4) + joined(5) + joined(7) == "a?abcd?abcde?abcde  ?");
  CHECK(awe_fortran_string_len_trim(6, "a b   c") == 3);
  CHECK(awe_fortran_string_len_trim(2, "  c") == 0);
}

}  // namespace
}  // namespace awe::test
