// Reads AWE_BLAS_ROUTINES, which says which routines the preloaded libraries replace.
#pragma once

#include "src/support/memo.hpp"
#include "src/support/variables.hpp"

namespace awe::shim {

inline bool serves_only_gemm() {
  struct Setting {
    bool is_only_gemm = choice_from_variable("libawe_blas", "AWE_BLAS_ROUTINES", {"all", "gemm"}, 0) == 1;
  };
  return never_destroyed<Setting>().is_only_gemm;
}

}  // namespace awe::shim
