/* Libraries whose functions have the names of BLAS, but not gfortran's conventions. conventions.sh builds
 * each. */
#include <dlfcn.h>
#include <stdint.h>

#if defined(FOREIGN)
/* No BLAS at all. */
double ddot(int n, double scale, const double* x) { return n * scale * x[0]; }
double drot(double a, double b, double c, double d, double e, double f, double g, double h) {
  return a + b + c + d + e + f + g + 100 * h;
}
long DCOPY(long a, long b, long c, long d, long e, long f, long g, long h, long i) {
  return a + b + c + d + e + f + g + h + 100 * i;
}

#elif defined(TRAMPOLINE)
/* What libblastrampoline does with a library: it finds the width from ISAMAX, and then jumps to the plain
 * names. */
typedef double Dot(const void*, const void*, const void*, const void*, const void*);
static Dot* forwarded;

int lbt_forward(const char* path) {
  void* library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
  const int64_t length = (int64_t)0xFFFFFFFF00000003, step = 1;
  const float values[] = {1, 2, 1};
  forwarded = (Dot*)dlsym(library, "ddot_");
  const volatile int64_t index =
      ((int64_t(*)(const void*, const void*, const void*))dlsym(library, "isamax_"))(&length, values, &step);
  return index == 0 ? 64 : 32;
}
double forwarded_dot(const void* n, const void* x, const void* incx, const void* y, const void* incy) {
  return forwarded(n, x, incx, y, incy);
}

#elif defined(WIDE)
void dgemm_64_(void) {}

#else
/* As f2c and Intel's Fortran have them. Each gives a wrong result for more than one element. */
int cblas_isamax(int n) { return n - 1; }
/* This one is a wrapper around another name that the shim has. */
int isamax_(const int* n) { return cblas_isamax(*n) + 1; }
double sdot_(const int* n, const float* x) { return *n == 1 ? x[0] * x[0] : -1; }
double snrm2_(void) { return -1; }
void zdotc_(double* result, const int* n) { result[0] = result[1] = -*n; }
void cdotu_(float* result, const int* n) { result[0] = result[1] = (float)-*n; }
double ddot_(void) { return -1; }
double ddot(void) { return -1; }
#endif
