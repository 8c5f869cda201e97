/* Runs the client: linked in, or as a plug-in whose cuBLAS no one else can see. */
#include <dlfcn.h>
#include <stddef.h>
#include <stdio.h>

__attribute__((weak)) int run_client(void);

int main(int argc, char** argv) {
  if (run_client != NULL) return run_client();
  if (argc < 2) {
    /* No cuBLAS at all: only a shim can answer. */
    int (*gemm)(void*) = dlsym(dlopen(NULL, RTLD_NOW), "cublasGemmEx");
    return printf("status %d\n", gemm != NULL ? gemm(NULL) : -1) < 0;
  }
  void* plug_in = dlopen(argv[1], RTLD_NOW | RTLD_LOCAL);
  if (plug_in == NULL) return puts(dlerror()), 1;
  return ((int (*)(void))dlsym(plug_in, "run_client"))();
}
