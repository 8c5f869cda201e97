// OpenBLAS's functions for its count of threads, by which programs and threadpoolctl limit a libblas.so.3.
#include "src/host/cpus.hpp"
#include "src/shim/blas/handles.hpp"
#include "src/shim/blas/thread_rule.hpp"
#include "src/support/cancellation.hpp"

extern "C" {

void openblas_set_num_threads(int threads) { awe::shim::ask_for_threads(threads); }
void openblas_set_num_threads_(const int* threads) { awe::shim::ask_for_threads(*threads); }

int openblas_get_num_threads() { return awe::shim::threads_outside_regions(); }
int openblas_get_num_threads_() { return awe::shim::threads_outside_regions(); }

int openblas_get_num_procs() try {
  const awe::DeferredCancellation cancellation;
  return awe::host::available_cpus();
} catch (const std::bad_alloc&) {
  return 1;
}

// OpenBLAS's number for threads of its own, as opposed to none or OpenMP's.
int openblas_get_parallel() { return 1; }

// threadpoolctl takes a version from this only if it starts with "OpenBLAS", so nobody gets a false one.
const char* openblas_get_config() { return "libawe"; }
const char* openblas_get_corename() { return "libawe"; }
}
