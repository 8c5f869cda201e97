// The few functions of libgfortran and libm that LAPACK calls and must not get from the process. The build
// renames LAPACK's references to these.
//
// A process loads only one libgfortran, so a preloaded library that needed the system's would force it on a
// program that brings a newer one. libm's complex modulus and square root differ between processors in their
// last bit, and most complex routines call them. Ours are fixed sequences of IEEE operations.
#pragma once

#include <cstddef>
#include <cstdint>

// These are passed and returned as the complex numbers of C and Fortran are.
struct FortranComplex {
  float real, imag;
};
struct FortranDoubleComplex {
  double real, imag;
};

extern "C" {

// The modulus is within an ulp, and is exact for a real or an imaginary number.
double awe_fortran_cabs(FortranDoubleComplex z);
float awe_fortran_cabsf(FortranComplex z);
FortranDoubleComplex awe_fortran_csqrt(FortranDoubleComplex z);
FortranComplex awe_fortran_csqrtf(FortranComplex z);

// Fortran's x ** n for a 64-bit n. These use the operations that gfortran does for a 32-bit n, so both widths
// give the same bits. LAPACK's n is never more than the exponent of a double.
double awe_fortran_pow_r8_i8(double x, int64_t n);
float awe_fortran_pow_r4_i8(float x, int64_t n);

// Fortran's LEN_TRIM.
size_t awe_fortran_string_len_trim(size_t length, const char* text);
// Fortran's `first // second`, cut or padded with blanks to the length of `to`.
void awe_fortran_concat_string(size_t length, char* to, size_t first_length, const char* first,
                               size_t second_length, const char* second);
}
