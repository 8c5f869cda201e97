#!/usr/bin/env bash
# With cuBLAS 12 and 13 in one process, each caller reaches the one that it would reach without the shim.
source "$(dirname "$0")/../support/common.sh"

# A mock's handle is its version, and destroying one says where it arrived.
cat >mock.c <<'C'
#include <stdio.h>
int cublasLtCreate(long* handle) { return *handle = VERSION, 0; }
int cublasCreate_v2(long* handle) { return *handle = VERSION, 0; }
int cublasLtDestroy(long handle) { return printf("%ld reached %d\n", handle, VERSION), 0; }
int cublasDestroy_v2(long handle) { return printf("%ld reached %d\n", handle, VERSION), 0; }
C
# The last call is a tail call, so its return address is in the host.
cat >client.c <<'C'
int cublasLtCreate(long*), cublasCreate_v2(long*), cublasLtDestroy(long), cublasDestroy_v2(long);
static long light, classic;
int run(void) {
  cublasLtCreate(&light), cublasCreate_v2(&classic), cublasLtDestroy(light);
  return cublasDestroy_v2(classic);
}
C
# A file that is named with a + is opened globally. Then each client runs.
cat >host.c <<'C'
#include <dlfcn.h>
#include <string.h>
int main(int count, char** files) {
  void* opened[8];
  for (int i = 1; i < count; ++i) opened[i] = dlopen(files[i] + (*files[i] == '+'), RTLD_NOW | (*files[i] == '+' ? RTLD_GLOBAL : 0));
  for (int i = 1; i < count; ++i) if (!opened[i] || (strstr(files[i], "client") && ((int (*)(void))dlsym(opened[i], "run"))())) return 1;
}
C
cat >tracer.c <<'C'
#include <stdio.h>
int cublasLtDestroy(long handle) { return printf("%ld reached another preload\n", handle), 0; }
C
cc host.c -o host -ldl
cc -shared -fPIC tracer.c -o tracer.so
for v in 11 12 13; do
  echo "libcublasLt.so.$v { cublasLt*; }; libcublas.so.$v { cublas[CD]*; };" >map
  # Under a name of its own, as in a wheel.
  cc -shared -fPIC -DVERSION=$v mock.c -Wl,-soname,"libcublas-a1b2.so.$v",--version-script,map -o "libcublas-a1b2.so.$v"
  cc -O2 -shared -fPIC client.c "./libcublas-a1b2.so.$v" -Wl,-rpath,"$work" -o "client$v.so"
done

# same_with_shim OTHER_PRELOAD FILE...
same_with_shim() {
  LD_PRELOAD=$1 ./host "${@:2}" >without || fail "${*:2} fails by itself"
  LD_PRELOAD="$libraries/libawe_cublas.so $1" ./host "${@:2}" >with || fail "${*:2} fails under the shim"
  [[ -s without ]] || fail "${*:2} printed nothing"
  diff without with || fail "${*:2}"
}

same_with_shim "" +./libcublas-a1b2.so.12 ./client13.so
same_with_shim "" +./libcublas-a1b2.so.13 ./client12.so
same_with_shim "" ./client12.so ./client13.so
same_with_shim "" +./client13.so +./client12.so ./client11.so
same_with_shim "$work/tracer.so" +./libcublas-a1b2.so.12 ./client13.so
