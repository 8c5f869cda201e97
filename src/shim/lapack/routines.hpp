// The table of LAPACK's routines, which names.S defines.
#pragma once

#include "src/shim/blas/table.hpp"

namespace awe::shim {

struct LapackRoutine {
  const char* name;  // without a prefix or a suffix, as in "dgesv"
  // The reference LAPACK's code for 32-bit and for 64-bit integers.
  void *narrow, *wide;
};

// The signature of ILAENV and ILAENV2STAGE. With 32-bit integers, only the low half of the value is set.
using Enquiry = int64_t(const void* question, const void* routine, const void* options, const void* n1,
                        const void* n2, const void* n3, const void* n4, size_t routine_length,
                        size_t options_length);

extern "C" __attribute__((visibility("hidden"))) const LapackRoutine awe_lapack_routines[];

// The index of a Name of LAPACK counts in this table, and so its row() must not be used.
inline const LapackRoutine& routine_of(const Name& name) { return awe_lapack_routines[name.index]; }

}  // namespace awe::shim
