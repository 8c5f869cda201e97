// The table of LAPACK's routines, which names.S defines.
#pragma once

#include "src/shim/blas/table.hpp"

namespace awe::shim {

struct LapackRoutine {
  const char* name;  // without a prefix or a suffix, as in "dgesv"
  // The reference LAPACK's code for 32-bit and for 64-bit integers.
  void *narrow, *wide;
};

extern "C" __attribute__((visibility("hidden"))) const LapackRoutine awe_lapack_routines[];

// The index of a Name of LAPACK counts in this table, and so its row() must not be used.
inline const LapackRoutine& routine_of(const Name& name) { return awe_lapack_routines[name.index]; }

}  // namespace awe::shim
