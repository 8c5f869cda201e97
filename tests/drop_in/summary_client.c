/* Makes known numbers of BLAS and LAPACK calls, for summary.sh to find in the summary. */
#define _GNU_SOURCE
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

double ddot_(const int*, const double*, const int*, const double*, const int*);
void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*, const double*,
            const int*, const double*, const int*, const double*, double*, const int*);
void daxpby_(const int*, const double*, const double*, const int*, const double*, double*, const int*);
void dsytrf_rook_(const char*, const int*, double*, const int*, int*, double*, const int*, int*, size_t);
void dgetrf_(const int*, const int*, double*, const int*, int*, int*);

static const int one = 1, minus_one = -1, m = 400, n = 300, k = 200;
static double a[400 * 400], b[400 * 400], c[400 * 400];

static void dot(void) { ddot_(&one, a, &one, a, &one); }

static void* many_dots(void* unused) {
  for (int i = 0; i < 10000; ++i) dot();
  return unused;
}

static void calls(void) {
  for (int i = 0; i < m * m; ++i) a[i] = b[i] = (double)((long)i * i % 10007 + 1) / 10007;
  pthread_t threads[4];
  for (int i = 0; i < 4; ++i) pthread_create(threads + i, NULL, many_dots, NULL);
  for (int i = 0; i < 4; ++i) pthread_join(threads[i], NULL);
  for (int i = 0; i < 3; ++i) dgemm_("T", "N", &m, &n, &k, a, a, &m, b, &m, a, c, &m);
  for (int i = 0; i < 2; ++i) dgemm_("N", "N", &minus_one, &n, &k, a, a, &m, b, &m, a, c, &m);
  dgemm_("N", "N", &one, &one, &one, b, a, &one, b, &one, b, a, &one);
  int pivots[400], info = 0;
  dgetrf_(&k, &k, a, &m, pivots, &info);
  dsytrf_rook_("L", &one, a, &one, pivots, b, &one, &info, 1);
}

/* The last call comes from an exit handler. */
void run(const char* scenario) {
  if (strcmp(scenario, "calls") == 0) calls();
  if (strcmp(scenario, "extension") == 0) daxpby_(&one, a, a, &one, a, b, &one);
  if (strcmp(scenario, "change") == 0 && system(getenv("CHANGE")) != 0) abort();
  if (strcmp(scenario, "fork") == 0) {
    dot();
    if (fork() != 0) wait(NULL);
  }
  atexit(dot);
}
