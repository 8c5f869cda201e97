// How many threads a call under a BLAS name may use. Programs tell their own BLAS, not us: through its
// variables, or at run time, as threadpoolctl does.
#pragma once

#include "src/host/loaded_objects.hpp"

namespace awe::shim {

class ThreadRule {
 public:
  // Leaves the handle's count as it is.
  ThreadRule() = default;
  static ThreadRule by_variables();
  // The same, and by the setting of the library that holds this function, if there is one.
  static ThreadRule of_library(const host::LoadedObjects& objects, const void* function);

  bool operator==(const ThreadRule&) const = default;

  // `of_handle` is what AWE_NUM_THREADS, OMP_NUM_THREADS or the number of CPUs gave the handle.
  [[nodiscard]] int threads(int of_handle) const noexcept;
  // The same, as if the caller were in no OpenMP region.
  [[nodiscard]] int threads_outside_regions(int of_handle) const noexcept;

 private:
  void find_setting_of(const host::LoadedObjects& objects, const void* function);

  int cpus_ = 0;
  bool has_own_variable_ = false;
  int by_other_variables_ = 0;
  // The library's own count, and what that is unless the program changes it; 0 if that cannot be known.
  int (*library_count_)() = nullptr;
  int usual_library_count_ = 0;
};

// libblas.so.3 is itself the library that the program tells. A count below 1 brings back the default.
void ask_for_threads(int threads);

}  // namespace awe::shim
