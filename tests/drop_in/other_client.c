/* The callers of other_blas.c. */
#include <stdint.h>
#include <stdio.h>

#if defined(FOREIGN)
double ddot(int n, double scale, const double* x);
double drot(double, double, double, double, double, double, double, double);
long DCOPY(long, long, long, long, long, long, long, long, long);

void run(const char* scenario) {
  const double x = 7;
  printf("%s %g %ld %g\n", scenario, ddot(3, 0.5, &x), DCOPY(1, 1, 1, 1, 1, 1, 1, 1, 2),
         drot(1, 2, 3, 4, 5, 6, 7, 8));
}

#elif defined(TRAMPOLINE)
int lbt_forward(const char* path);
double forwarded_dot(const void*, const void*, const void*, const void*, const void*);

/* The length is 3 in 32 bits, and negative in 64. */
void run(const char* library) {
  const int width = lbt_forward(library);
  const int64_t length = 3, negative = (int64_t)0xFFFFFFFF00000003, step = 1;
  const double x[] = {1e100, 1, -1e100}, y[] = {1, 1, 1};
  printf("%d %g %g\n", width, forwarded_dot(&length, x, &step, y, &step),
         forwarded_dot(&negative, x, &step, y, &step));
}

#else
typedef double Dot(const int*, const void*, const int*, const void*, const int*);
typedef void DotByArgument(void*, const int*, const void*, const int*, const void*, const int*);
Dot sdot_, ddot;
DotByArgument zdotc_, cdotu_;
double snrm2_(const int*, const float*, const int*);

void run(const char* scenario) {
  const int two = 2, one = 1;
  const float x[] = {3, 4, 1, 2};
  const double z[] = {3, 4, 1, 2};
  float single[2];
  double complex_result[2];
  zdotc_(complex_result, &two, z, &one, z, &one);
  cdotu_(single, &two, x, &one, x, &one);
  printf("%s %g %g %g%+gi %g%+gi %g\n", scenario, sdot_(&two, x, &one, x, &one), snrm2_(&two, x, &one),
         complex_result[0], complex_result[1], single[0], single[1], ddot(&two, z, &one, z, &one));
}
#endif
