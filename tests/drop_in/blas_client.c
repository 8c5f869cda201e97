/* What programs that work on OpenBLAS do, one scenario at a time. harmless.sh links this into a program or a
 * plug-in, with -DWIDE for a BLAS whose integers have 64 bits. */
#define _GNU_SOURCE
#include <dirent.h>
#include <fenv.h>
#include <float.h>
#include <math.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#if defined(WIDE)
typedef int64_t Int;
#else
typedef int32_t Int;
#endif

typedef void Gemm(const char*, const char*, const Int*, const Int*, const Int*, const void*, const void*,
                  const Int*, const void*, const Int*, const void*, void*, const Int*);
Gemm dgemm_, zgemm_;
void cblas_dgemm(int, int, int, Int, Int, Int, double, const double*, Int, const double*, Int, double,
                 double*, Int);
void cblas_zgemm(int, int, int, Int, Int, Int, const void*, const void*, Int, const void*, Int, const void*,
                 void*, Int);
enum { kByRows = 101, kByColumns = 102, kPlain = 111, kConjugate = 114 };

static const double kOne[] = {1, 0}, kZero[] = {0, 0};
static const Int kSizes[] = {0, 1, 2, 3};

/* [2] x [3 5], with the second column of C as far off as an integer reaches. It touches two pages. */
static void far_columns(void) {
  const Int ldc = sizeof(Int) == 8 ? (Int)((INT64_C(1) << 32) + 2) : 4;
  const double a[] = {2}, b[] = {3, 5};
  double* c =
      mmap(NULL, (ldc + 1) * 8, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  /* With 32-bit integers, what follows each in memory is not part of it. */
  const Int ld[] = {ldc, -1};
  dgemm_("N", "N", kSizes + 1, kSizes + 2, kSizes + 1, kOne, a, kSizes + 1, b, kSizes + 1, kZero, c, ld);
  printf("%g %g %g ", c[0], c[ldc], c[2]);
  cblas_dgemm(kByColumns, kPlain, kPlain, 1, 2, 1, 2, a, 1, b, 1, 0, c, ldc);
  printf("%g %g %g\n", c[0], c[ldc], c[2]);
}

/* conj([1+2i 5i]) x [3+4i; 1], and the same with B conjugated instead. */
static void conjugates(void) {
  const double a[] = {1, 2, 0, 5}, b[] = {3, 4, 1, 0};
  double c[6];
  zgemm_("r", "N", kSizes + 1, kSizes + 1, kSizes + 2, kOne, a, kSizes + 1, b, kSizes + 2, kZero, c,
         kSizes + 1);
  cblas_zgemm(kByColumns, kConjugate, kPlain, 1, 1, 2, kOne, a, 1, b, 2, kZero, c + 2, 1);
  cblas_zgemm(kByRows, kPlain, kConjugate, 1, 1, 2, kOne, a, 2, b, 1, kZero, c + 4, 1);
  printf("%g%+gi %g%+gi %g%+gi\n", c[0], c[1], c[2], c[3], c[4], c[5]);
}

static void empty_blocks(void) {
  const double two = 2;
  double c[] = {3, 3, 3, 3};
  dgemm_("T", "N", kSizes + 2, kSizes + 2, kSizes, kOne, NULL, kSizes, NULL, kSizes, &two, c, kSizes + 2);
  cblas_dgemm(kByRows, kPlain, kPlain, 2, 2, 0, 1, NULL, 0, NULL, 2, 2, c, 2);
  cblas_dgemm(kByColumns, kPlain, kPlain, 0, 2, 2, 1, NULL, 0, c, 2, 2, NULL, 0);
  printf("%g %g\n", c[0], c[3]);
}

/* The library reports these, and returns. */
static void bad_arguments(void) {
  double c[] = {7, 7, 7, 7};
  dgemm_("N", "N", kSizes + 2, kSizes + 1, kSizes + 1, kOne, kOne, kSizes + 1, kOne, kSizes + 1, kZero, c,
         kSizes + 2);
  cblas_dgemm(kByColumns, 99, kPlain, 1, 1, 1, 1, kOne, 1, kOne, 1, 0, c, 1);
  printf("%g\n", c[0]);
}

/* C is A, three times over; then A is not aligned. */
static void unserved(void) {
  double x = 2;
  const double three = 3;
  for (int i = 0; i < 3; ++i) cblas_dgemm(kByColumns, kPlain, kPlain, 1, 1, 1, 1, &x, 1, &three, 1, 1, &x, 1);
  static double room[2];
  memcpy((char*)room + 4, &three, sizeof three);
  dgemm_("N", "N", kSizes + 1, kSizes + 1, kSizes + 1, kOne, (char*)room + 4, kSizes + 1, &three, kSizes + 1,
         kZero, &x, kSizes + 1);
  printf("%g\n", x);
}

static void flags(void) {
  const double pairs[][2] = {{DBL_MAX, 2}, {INFINITY, 0}, {INFINITY, 2}, {NAN, 0}, {DBL_MIN, 0.1}};
  for (int i = 0; i < 5; ++i) {
    double c = 0;
    feclearexcept(FE_ALL_EXCEPT);
    cblas_dgemm(kByColumns, kPlain, kPlain, 1, 1, 1, 1, pairs[i], 1, pairs[i] + 1, 1, 0, &c, 1);
    printf("%s%s,", fetestexcept(FE_OVERFLOW) ? "overflow" : "", fetestexcept(FE_INVALID) ? "invalid" : "");
  }
  puts("");
}

/* Large enough for several threads. */
static void multiply(void) {
  const Int n = 300;
  double *a = malloc(sizeof(double) * n * n), *c = malloc(sizeof(double) * n * n);
  for (int i = 0; i < n * n; ++i) a[i] = 1.0 / (1 + i % 97);
  dgemm_("N", "N", &n, &n, &n, kOne, a, &n, a, &n, kZero, c, &n);
  free(a);
  free(c);
}

/* The thread that pins a library ends by itself, but on a busy machine it may outlast the call that started
 * it. */
static int is_ending(const char* task) {
  char path[300], name[32] = "";
  snprintf(path, sizeof path, "/proc/self/task/%s/comm", task);
  FILE* file = fopen(path, "r");
  if (file == NULL) return 1;
  const int has_name = fgets(name, sizeof name, file) != NULL;
  fclose(file);
  return !has_name || strcmp(name, "awe-dlopen\n") == 0;
}

/* Returns the number of threads, and gives the number of CPUs that they have between them. */
static int count_threads(int* cpus) {
  int threads = 0;
  cpu_set_t all, own;
  CPU_ZERO(&all);
  DIR* tasks = opendir("/proc/self/task");
  for (const struct dirent* task = readdir(tasks); task != NULL; task = readdir(tasks)) {
    if (atoi(task->d_name) == 0 || is_ending(task->d_name) ||
        sched_getaffinity(atoi(task->d_name), sizeof own, &own) != 0)
      continue;
    CPU_OR(&all, &all, &own);
    ++threads;
  }
  closedir(tasks);
  *cpus = CPU_COUNT(&all);
  return threads;
}

static void threads(void) {
  int cpus = 0;
  const int before = count_threads(&cpus);
  multiply();
  const int after = count_threads(&cpus);
  printf("%d threads on %s\n", 1 + after - before, cpus > 1 ? "several CPUs" : "one CPU");
}

static void in_a_region(void) {
  int cpus = 0;
  const int before = count_threads(&cpus);
#if defined(_OPENMP)
#pragma omp parallel num_threads(2)
#endif
  multiply();
  printf("%d threads\n", 1 + count_threads(&cpus) - before);
}

void run(const char* name) {
  const struct {
    const char* name;
    void (*run)(void);
  } scenarios[] = {{"far_columns", far_columns},   {"conjugates", conjugates},
                   {"empty_blocks", empty_blocks}, {"bad_arguments", bad_arguments},
                   {"unserved", unserved},         {"flags", flags},
                   {"threads", threads},           {"in_a_region", in_a_region}};
  for (size_t i = 0; i < sizeof scenarios / sizeof *scenarios; ++i) {
    if (strcmp(name, scenarios[i].name) == 0) scenarios[i].run();
  }
}

/* A library that multiplies as it starts may do so before libawe's own constructors have run. */
__attribute__((constructor)) static void run_early(void) {
  if (getenv("EARLY") != NULL) run(getenv("EARLY"));
}
