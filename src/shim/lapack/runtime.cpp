#include "src/shim/lapack/runtime.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstring>

namespace {

// Returns an even power of two by which parts of this size can be multiplied, so that the larger one's square
// neither overflows nor underflows.
double scale_for(double x, double y) {
  const double larger = std::max(std::abs(x), std::abs(y));
  return larger > 0x1p500 ? 0x1p-600 : (larger < 0x1p-400 ? 0x1p600 : 1);
}

double modulus(double x, double y) {
  if (!std::isfinite(x) || !std::isfinite(y)) return std::hypot(x, y);
  const double scale = scale_for(x, y);
  x *= scale, y *= scale;
  return std::sqrt(x * x + y * y) / scale;
}

// The larger part of the root comes from a sum without cancellation, and the other from a quotient. The C
// standard fixes the roots of zeros, infinities and NaNs, so libm may compute those.
FortranDoubleComplex square_root(double x, double y) {
  if (!std::isfinite(x) || !std::isfinite(y) || (x == 0 && y == 0)) {
    const std::complex<double> root = std::sqrt(std::complex(x, y));
    return {root.real(), root.imag()};
  }
  const double scale = scale_for(x, y);
  const double larger =
      std::sqrt((std::abs(x * scale) + modulus(x * scale, y * scale)) / 2) / std::sqrt(scale);
  const double smaller = std::abs(y) / (2 * larger);
  return x >= 0 ? FortranDoubleComplex{larger, std::copysign(smaller, y)}
                : FortranDoubleComplex{smaller, std::copysign(larger, y)};
}

}  // namespace

double awe_fortran_cabs(FortranDoubleComplex z) { return modulus(z.real, z.imag); }
float awe_fortran_cabsf(FortranComplex z) { return static_cast<float>(modulus(z.real, z.imag)); }

FortranDoubleComplex awe_fortran_csqrt(FortranDoubleComplex z) { return square_root(z.real, z.imag); }
FortranComplex awe_fortran_csqrtf(FortranComplex z) {
  const auto [real, imag] = square_root(z.real, z.imag);
  return {static_cast<float>(real), static_cast<float>(imag)};
}

double awe_fortran_pow_r8_i8(double x, int64_t n) { return __builtin_powi(x, static_cast<int>(n)); }
float awe_fortran_pow_r4_i8(float x, int64_t n) { return __builtin_powif(x, static_cast<int>(n)); }

size_t awe_fortran_string_len_trim(size_t length, const char* text) {
  while (length > 0 && text[length - 1] == ' ') --length;
  return length;
}

void awe_fortran_concat_string(size_t length, char* to, size_t first_length, const char* first,
                               size_t second_length, const char* second) {
  const size_t of_first = std::min(first_length, length);
  const size_t of_second = std::min(second_length, length - of_first);
  std::memcpy(to, first, of_first);
  std::memcpy(to + of_first, second, of_second);
  std::memset(to + of_first + of_second, ' ', length - of_first - of_second);
}
