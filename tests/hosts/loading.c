/* Loads and unloads the library while its threads are alive, and multiplies during exit. */
#define _POSIX_C_SOURCE 200809L
#include <awe_blas.h>
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { N = 200 };

static const char* path;

static int multiplies(int destroys) {
  static int8_t a[N * N];
  static int32_t c[N * N];
  const int32_t one = 1, zero = 0;
  void* library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
  if (library == NULL) return puts(dlerror()), 0;
  __typeof__(aweCreate)* create = dlsym(library, "aweCreate");
  __typeof__(aweGemmI8)* gemm = dlsym(library, "aweGemmI8");
  __typeof__(aweDestroy)* destroy = dlsym(library, "aweDestroy");
  for (int i = 0; i < N * N; ++i) a[i] = -3, c[i] = 0;
  aweHandle_t handle = NULL;
  const int is_right = !create(&handle) &&
                       !gemm(handle, AWE_OP_N, AWE_OP_N, N, N, N, &one, a, N, a, N, &zero, c, N) &&
                       c[N * N - 1] == 9 * N;
  static aweHandle_t volatile kept;
  if (destroys) destroy(handle);
  if (!destroys && kept == NULL) kept = handle;
  return dlclose(library) == 0 && is_right;
}

/* Registered first, so it runs after whatever the library has registered. */
static void at_exit(void) { _exit(multiplies(1) ? 0 : 1); }

int main(int argc, char** argv) {
  path = argv[argc - 1];
  setenv("AWE_NUM_THREADS", "3", 1);
  setenv("AWE_UNIT", "fp4", 1);
  atexit(at_exit);
  for (int round = 0; round < 4; ++round) {
    if (!multiplies(round != 2)) _exit(1);
  }
  return 2;
}
