// The few functions of libgfortran and libm that LAPACK calls and must not get from the process. The build
// renames LAPACK's references to these.
//
// A process loads only one libgfortran, so a preloaded library that needed the system's would force it on a
// program that brings a newer one. libm's complex modulus and square root differ between processors in their
// last bit, and most complex routines call them. Ours are fixed sequences of IEEE operations.
#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <cstring>

namespace {

// A complex number as C and Fortran pass and return it.
template <class Real>
struct Complex {
  Real real, imag;
};

// Returns an even power of two by which parts of this size can be multiplied, so that the larger one's square
// neither overflows nor underflows.
double scale_for(double x, double y) {
  const double larger = std::max(std::abs(x), std::abs(y));
  return larger > 0x1p500 ? 0x1p-600 : (larger < 0x1p-400 ? 0x1p600 : 1);
}

// The relative error is at most 2^-52, and the modulus of a real or an imaginary number is exact.
double modulus(double x, double y) {
  if (!std::isfinite(x) || !std::isfinite(y)) return std::hypot(x, y);
  const double scale = scale_for(x, y);
  x *= scale, y *= scale;
  return std::sqrt(x * x + y * y) / scale;
}

// The larger part of the root comes from a sum without cancellation, and the other from a quotient. The C
// standard fixes the roots of zeros, infinities and NaNs, so libm may compute those.
Complex<double> square_root(double x, double y) {
  if (!std::isfinite(x) || !std::isfinite(y) || (x == 0 && y == 0)) {
    const std::complex<double> root = std::sqrt(std::complex(x, y));
    return {root.real(), root.imag()};
  }
  const double scale = scale_for(x, y);
  const double larger =
      std::sqrt((std::abs(x * scale) + modulus(x * scale, y * scale)) / 2) / std::sqrt(scale);
  const double smaller = std::abs(y) / (2 * larger);
  return x >= 0 ? Complex<double>{larger, std::copysign(smaller, y)}
                : Complex<double>{smaller, std::copysign(larger, y)};
}

}  // namespace

extern "C" {

double awe_fortran_cabs(Complex<double> z) { return modulus(z.real, z.imag); }
float awe_fortran_cabsf(Complex<float> z) { return static_cast<float>(modulus(z.real, z.imag)); }

Complex<double> awe_fortran_csqrt(Complex<double> z) { return square_root(z.real, z.imag); }
Complex<float> awe_fortran_csqrtf(Complex<float> z) {
  const auto [real, imag] = square_root(z.real, z.imag);
  return {static_cast<float>(real), static_cast<float>(imag)};
}

// Fortran's x ** n for a 64-bit n. These are the operations that gfortran uses for a 32-bit n, so both widths
// give the same bits. LAPACK's exponents stay within the exponent range of a double.
double awe_fortran_pow_r8_i8(double x, int64_t n) { return __builtin_powi(x, static_cast<int>(n)); }
float awe_fortran_pow_r4_i8(float x, int64_t n) { return __builtin_powif(x, static_cast<int>(n)); }

// Fortran's LEN_TRIM.
size_t awe_fortran_string_len_trim(size_t length, const char* text) {
  while (length > 0 && text[length - 1] == ' ') --length;
  return length;
}

// Fortran's `first // second`, cut or padded with blanks to the length of `to`.
void awe_fortran_concat_string(size_t length, char* to, size_t first_length, const char* first,
                               size_t second_length, const char* second) {
  const size_t of_first = std::min(first_length, length);
  const size_t of_second = std::min(second_length, length - of_first);
  std::memcpy(to, first, of_first);
  std::memcpy(to + of_first, second, of_second);
  std::memset(to + of_first + of_second, ' ', length - of_first - of_second);
}
}
