// BLAS's own name for GEMM, in a program that is linked to the shim.
#pragma once

extern "C" void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*,
                       const double*, const int*, const double*, const int*, const double*, double*,
                       const int*);
