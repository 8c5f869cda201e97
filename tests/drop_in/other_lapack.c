/* Libraries with some of LAPACK's names that libawe must not replace, or not wholly. lapack_harmless.sh
 * builds each kind, and its `run` calls those names through the dynamic linker. */
#include <stdio.h>

#if defined(PART)
/* A library with a function of its own, which only shares a name with one of LAPACK's. */
double dlamch_(double a, double b, double c) { return a + b + 100 * c; }
void run(const char* scenario) { printf("%s %g\n", scenario, dlamch_(1, 2, 3)); }

#else
void dgetrf_(void) {}
int ilaenv_(void) { return 64; }
double dlamch_(const char* what) { return *what; }

#if defined(NEWER)
/* A later release, whose new routine calls an old one. */
double dnewer_(void) { return dlamch_("B"); }
void run(const char* scenario) { printf("%s %g\n", scenario, dnewer_()); }

#elif defined(F2C)
double sdot_(const int* n, const float* x) { return (float)*n * x[0] * x[0]; }
double slamch_(const char* what) { return *what; }
void run(const char* scenario) { printf("%s %g\n", scenario, slamch_("B")); }

#else
/* As Intel's Fortran returns complex values. */
void zdotc_(double* result) { result[0] = result[1] = 0; }
void zladiv_(double* result) { result[0] = result[1] = 7; }
void run(const char* scenario) {
  double result[2] = {0, 0};
  zladiv_(result);
  printf("%s %g %g\n", scenario, result[1], dlamch_("B"));
}
#endif
#endif
