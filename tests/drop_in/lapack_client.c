/* Calls LAPACK as programs do. lapack_harmless.sh builds it with either integer width, as a program and as a
 * plug-in. */
#define _GNU_SOURCE
#include <complex.h>
#include <dirent.h>
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>

#ifdef WIDE
typedef int64_t Int;
#else
typedef int32_t Int;
#endif

void dgesv_(const Int*, const Int*, double*, const Int*, Int*, double*, const Int*, Int*);
void dgetrf_(const Int*, const Int*, double*, const Int*, Int*, Int*);
void dgeqrf_(const Int*, const Int*, double*, const Int*, double*, double*, const Int*, Int*);
void dlarf_(const char*, const Int*, const Int*, const double*, const Int*, const double*, double*,
            const Int*, double*, size_t);
void ssyevd_(const char*, const char*, const Int*, float*, const Int*, float*, float*, const Int*, Int*,
             const Int*, Int*, size_t, size_t);
void cheevd_(const char*, const char*, const Int*, void*, const Int*, float*, void*, const Int*, float*,
             const Int*, Int*, const Int*, Int*, size_t, size_t);
double dlamch_(const char*, size_t);
float slapy2_(const float*, const float*);
double complex zladiv_(const double complex*, const double complex*);
float complex cladiv_(const float complex*, const float complex*);
Int iladlr_(const Int*, const Int*, const double*, const Int*);
Int disnan_(const double*);
__attribute__((weak)) void openblas_set_num_threads(int);
__attribute__((weak)) int LAPACKE_dgesv(int, int, int, double*, int, int*, double*, int);

#ifdef OWN_HANDLER
void xerbla_(const char* routine, const Int* position, size_t length) {
  printf("own %.5s:%d:%zu ", routine, (int)*position, length);
}

/* Makes every block size a quarter of the one that LAPACK chooses. */
typedef Int Ilaenv(const Int*, const char*, const char*, const Int*, const Int*, const Int*, const Int*,
                   size_t, size_t);
Int ilaenv_(const Int* what, const char* routine, const char* options, const Int* n1, const Int* n2,
            const Int* n3, const Int* n4, size_t routine_length, size_t options_length) {
  Ilaenv* const next = (Ilaenv*)dlsym(RTLD_NEXT, "ilaenv_");
  return next(what, routine, options, n1, n2, n3, n4, routine_length, options_length) / (*what == 1 ? 4 : 1);
}
#endif

/* The last unknown is 1 - (2^60 + 3 - 2^60), which is -2 only if the sum is rounded once. The pivots that
 * follow show the width of the integers that were written. */
static void solve(void) {
  double a[16] = {1, 0, 0, 1, 0, 1, 0, 1, 0, 0, 1, 1, 0, 0, 0, 1}, b[] = {0x1p60, 3, -0x1p60, 1};
  const Int sizes[] = {4, 1, 77};
  Int pivots[] = {-1, -1, -1, -1, -1}, info = -1;
  dgesv_(sizes, sizes + 1, a, sizes, pivots, b, sizes, &info);
  printf("%g %d %d %d\n", b[3], (int)pivots[3], (int)pivots[4], (int)info);
}

/* Runs solve() so near the end of its stack that reading more arguments than DGESV has would fault. */
static void solve_at_the_stacks_end(void) {
  const size_t size = 1 << 20;
  char* stack = mmap(NULL, 2 * size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  static ucontext_t outer, inner;
  mprotect(stack, size, PROT_READ | PROT_WRITE);
  getcontext(&inner);
  inner.uc_stack.ss_sp = stack, inner.uc_stack.ss_size = size, inner.uc_link = &outer;
  makecontext(&inner, solve, 0);
  swapcontext(&outer, &inner);
}

static void through_lapacke(void) {
  double a[16] = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 1, 1, 1, 1}, b[] = {0x1p60, 3, -0x1p60, 1};
  int pivots[4];
  const int by_rows = 101, info = LAPACKE_dgesv(by_rows, 4, 1, a, 4, pivots, b, 1);
  printf("%g %d\n", b[3], info);
}

/* DLARF does not check its arguments, so its bad leading dimension is found by the BLAS. */
static void bad_arguments(void) {
  const Int one = 1, two = 2, minus_one = -1;
  Int pivot = 0, info = 0;
  double x[] = {1, 1, 1, 1}, work[2];
  dgesv_(&one, &minus_one, x, &one, &pivot, x, &one, &info);
  dlarf_("L", &two, &one, x, &one, x, x + 2, &one, work, 1);
  printf("info %d\n", (int)info);
}

static void values(void) {
  const double complex z[] = {11 + 2 * I, 1 - 2 * I};
  const float complex c[] = {11 + 2 * I, 1 + 2 * I};
  const float sides[] = {3, 4};
  const double column[] = {1, 1, 0, __builtin_nan("")};
  const Int three = 3, one = 1;
  const double complex quotient = zladiv_(z, z + 1);
  const float complex narrow = cladiv_(c, c + 1);
  printf("%a %g %g%+gi %g%+gi %d %d%d\n", dlamch_("E", 1), slapy2_(sides, sides + 1), creal(quotient),
         cimag(quotient), crealf(narrow), cimagf(narrow), (int)iladlr_(&three, &one, column, &three),
         (int)disnan_(column), (int)disnan_(column + 3));
}

/* Counts the answers that are less than the documented least workspace, or far more. */
static void queries(void) {
  int wrong = 0;
  for (Int n = 2880; n < 4200; ++n) {
    const Int ask = -1;
    const double square = (double)n * (double)n;
    Int iwork = 0, info = 0;
    float unused = 0, work[2], rwork = 0;
    ssyevd_("V", "L", &n, &unused, &n, &unused, work, &ask, &iwork, &ask, &info, 1, 1);
    const double least = 1 + 6 * (double)n + 2 * square;
    wrong += work[0] < least || work[0] > least + 8;
    ssyevd_("V", "L", &n, &unused, &n, &unused, work, &n, &iwork, &ask, &info, 1, 1);
    wrong += work[0] < least;
    cheevd_("V", "L", &n, &unused, &n, &unused, work, &ask, &rwork, &ask, &iwork, &ask, &info, 1, 1);
    wrong += work[0] < 2 * (double)n + square || rwork < least - (double)n;
  }
  printf("%d wrong\n", wrong);
}

/* DGEQRF's best workspace is its block size for each column. */
static void block_size(void) {
  const Int n = 100, ask = -1;
  Int info = 0;
  double work = 0;
  dgeqrf_(&n, &n, &work, &n, &work, &work, &ask, &info);
  printf("%g\n", work / (double)n);
}

static int count_threads(void) {
  int threads = 0;
  DIR* tasks = opendir("/proc/self/task");
  for (const struct dirent* task = readdir(tasks); task != NULL; task = readdir(tasks))
    threads += task->d_name[0] != '.';
  closedir(tasks);
  return threads;
}

/* Prints whether a large LU starts threads, first under a limit that is set on OpenBLAS, and then without. */
static void threads(void) {
  const Int n = 900;
  Int pivots[900], info = 0;
  double* a = malloc(sizeof(double) * n * n);
  for (int limit = 1; limit <= 2; ++limit) {
    openblas_set_num_threads(limit);
    const int before = count_threads();
    for (Int i = 0; i < n * n; ++i) a[i] = (double)(i * (int64_t)i % 10007) / 10007;
    dgetrf_(&n, &n, a, &n, pivots, &info);
    printf("%s", count_threads() > before ? "threads" : "alone ");
  }
  free(a);
}

void run(const char* scenario) {
  if (strcmp(scenario, "solve") == 0) solve();
  if (strcmp(scenario, "stacks_end") == 0) solve_at_the_stacks_end();
  if (strcmp(scenario, "lapacke") == 0) through_lapacke();
  if (strcmp(scenario, "bad_arguments") == 0) bad_arguments();
  if (strcmp(scenario, "values") == 0) values();
  if (strcmp(scenario, "queries") == 0) queries();
  if (strcmp(scenario, "block_size") == 0) block_size();
  if (strcmp(scenario, "threads") == 0) threads();
}
