/* What other threads of a program may be doing while it multiplies. guest.sh runs one scenario at a time, and
 * the alarm ends one that hangs. Built with -DWAITING, this is a plug-in whose constructor never returns. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <link.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

void stay_for_ever(void);

#if defined(WAITING)
__attribute__((constructor)) static void start(void) { stay_for_ever(); }
#else

void cblas_dgemm(int, int, int, int, int, int, double, const double*, int, const double*, int, double,
                 double*, int);
void cblas_dsyrk(int, int, int, int, int, double, const double*, int, double, double*, int);
void cblas_dsymm(int, int, int, int, int, double, const double*, int, const double*, int, double, double*,
                 int);
void cblas_dtrsm(int, int, int, int, int, int, int, double, const double*, int, double*, int);
void cblas_dgemv(int, int, int, int, double, const double*, int, const double*, int, double, double*, int);
double cblas_ddot(int, const double*, int, const double*, int);
void dscal_(const int*, const double*, double*, const int*);
void dgemv_(const char*, const int*, const int*, const double*, const double*, const int*, const double*,
            const int*, const double*, double*, const int*);
enum { kByColumns = 102, kPlain = 111, kLower = 122, kUnit = 132, kLeft = 141, kLargest = 212 };
/* A smaller product takes the short path, which asks nothing of OpenMP. */
enum { kNeedsAHandle = 48 };

#define REQUIRE(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d fails\n", __LINE__), _exit(1)))

static double ones[kLargest * kLargest];
static const char* library; /* the scenario's argument */

static void multiply(int n) {
  double* c = malloc(sizeof ones);
  cblas_dgemm(kByColumns, kPlain, kPlain, n, n, n, 1, ones, n, ones, n, 0, c, n);
  REQUIRE(c[n * n - 1] == n);
  free(c);
}

/* The largest order takes threads and a workspace. */
static void* use_each_level(void* unused) {
  double* c = malloc(sizeof ones);
  for (int n = 2; n <= (getenv("SMALL") != NULL ? 72 : kLargest); n = 2 * n + 68) {
    multiply(n);
    cblas_dsyrk(kByColumns, kLower, kPlain, n, n, 2, ones, n, 0, c, n);
    REQUIRE(c[n - 1] == 2 * n);
    cblas_dsymm(kByColumns, kLeft, kLower, n, n, 1, ones, n, ones, n, 0, c, n);
    cblas_dtrsm(kByColumns, kLeft, kLower, kPlain, kUnit, n, n, 1, ones, n, c, n);
    REQUIRE(c[0] == n && c[n * n - 1] == 0);
    cblas_dgemv(kByColumns, kPlain, n, n, 3, ones, n, ones, 1, 0, c, 1);
    REQUIRE(cblas_ddot(n, c, 1, ones, 1) == 3 * n * n);
  }
  free(c);
  return unused;
}

/* libawe refuses this with an exception. The preload then warns and passes it on, and libblas.so.3 makes
 * copies. */
static void multiply_in_place(void) {
  double x = 2;
  cblas_dgemm(kByColumns, kPlain, kPlain, 1, 1, 1, 1, &x, 1, ones, 1, 1, &x, 1);
  REQUIRE(x == 4);
}

static pthread_t started(void* (*work)(void*)) {
  pthread_t thread;
  REQUIRE(pthread_create(&thread, NULL, work, NULL) == 0);
  return thread;
}

static void use_in_a_child(void) {
  const pid_t child = fork();
  if (child == 0) alarm(30), use_each_level(NULL), _exit(0);
  int status = -1;
  REQUIRE(waitpid(child, &status, 0) == child && status == 0);
}

/* Locks */

static int mutexes_taken;

int pthread_mutex_lock(pthread_mutex_t* mutex) {
  __atomic_add_fetch(&mutexes_taken, 1, __ATOMIC_RELAXED);
  while (pthread_mutex_trylock(mutex) != 0) sched_yield();
  return 0;
}

static sem_t has_the_lock;

void stay_for_ever(void) {
  sem_post(&has_the_lock);
  for (;;) pause();
}

static int stay_at_an_object(struct dl_phdr_info* object, size_t size, void* data) {
  (void)object, (void)size, (void)data;
  stay_for_ever();
  return 1;
}

static void* list_libraries(void* unused) { return dl_iterate_phdr(stay_at_an_object, NULL), unused; }
static void* open_library(void* unused) { return dlopen(library, RTLD_NOW), unused; }

static void hold_a_lock(void* (*holder)(void*)) {
  sem_init(&has_the_lock, 0, 0);
  started(holder);
  sem_wait(&has_the_lock);
}

/* After one short call come new names, new threads, new handles and a child, while a lock of the dynamic
 * linker is held. */
static void beside(void* (*holder)(void*)) {
  REQUIRE(cblas_ddot(1, ones, 1, ones, 1) == 1);
  hold_a_lock(holder);
  mutexes_taken = 0;
  const pthread_t other = started(use_each_level);
  use_each_level(NULL);
  multiply_in_place();
  pthread_join(other, NULL);
  REQUIRE(mutexes_taken == 0);
  use_in_a_child();
}

static void listing(void) { beside(list_libraries); }
static void constructing(void) { beside(open_library); }

static void* multiply_for_ever(void* unused) {
  for (;;) use_each_level(unused);
  return NULL;
}

/* The first children come while the other thread is still in its first calls. */
static void forking(void) {
  REQUIRE(cblas_ddot(1, ones, 1, ones, 1) == 1);
  started(multiply_for_ever);
  for (int i = 0; i < 4; ++i) use_in_a_child();
}

/* Libraries that come and go */

static int loads;

static void* load_for_ever(void* unused) {
  for (;; __atomic_add_fetch(&loads, 1, __ATOMIC_RELAXED)) {
    void* handle = dlopen(library, RTLD_NOW);
    REQUIRE(handle != NULL && dlclose(handle) == 0);
  }
  return unused;
}

static void unloading(void) {
  multiply(kNeedsAHandle);
  started(load_for_ever);
  use_each_level(NULL);
  while (__atomic_load_n(&loads, __ATOMIC_RELAXED) < 3000) multiply(kNeedsAHandle);
}

/* The library is a mock of OpenMP or of NVIDIA's driver, which counts the questions that it gets. */
static void coming_late(void) {
  multiply(kNeedsAHandle);
  void* handle = dlopen(library, RTLD_NOW);
  REQUIRE(handle != NULL);
  multiply(kNeedsAHandle);
  REQUIRE(*(int*)dlsym(handle, "questions") > 0);
  dlclose(handle);
  multiply(kNeedsAHandle);
}

/* The first call to meet the mock comes while another thread is inside dlopen. */
static void coming_beside_a_constructor(void) {
  multiply(kNeedsAHandle);
  const int* questions = dlsym(dlopen(library, RTLD_NOW), "questions");
  library = "./waiting.so";
  hold_a_lock(open_library);
  multiply(kNeedsAHandle);
  REQUIRE(*questions > 0);
}

/* Cancellation. Each of these calls may read a file or print. */

static int has_finished;

static void* call_though_cancelled(void* unused) {
  const int one = 1, negative = -1;
  const double three = 3;
  double x = 2;
  pthread_cancel(pthread_self());
  dscal_(&one, &three, &x, &one);
  use_each_level(NULL);
  multiply_in_place();
  /* Another BLAS would report this in its own way. */
  if (library != NULL) dgemv_("N", &negative, &one, &x, &x, &one, &x, &one, &x, &x, &one);
  has_finished = 1;
  pthread_testcancel();
  return unused;
}

static void cancelled(void) {
  void* result = NULL;
  pthread_join(started(call_though_cancelled), &result);
  REQUIRE(result == PTHREAD_CANCELED && has_finished);
}

int main(int argc, char** argv) {
  const struct {
    const char* name;
    void (*run)(void);
  } scenarios[] = {{"listing", listing},
                   {"constructing", constructing},
                   {"forking", forking},
                   {"unloading", unloading},
                   {"coming_late", coming_late},
                   {"cancelled", cancelled},
                   {"coming_beside_a_constructor", coming_beside_a_constructor}};
  alarm(30);
  library = argc > 2 ? argv[2] : NULL;
  for (int i = 0; i < kLargest * kLargest; ++i) ones[i] = 1;
  for (size_t i = 0; i < sizeof scenarios / sizeof *scenarios; ++i) {
    /* exit() would wait for the dynamic linker's lock. */
    if (strcmp(argv[1], scenarios[i].name) == 0) scenarios[i].run(), _exit(0);
  }
  return 2;
}
#endif
