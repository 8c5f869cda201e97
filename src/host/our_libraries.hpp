// Recognises libawe's own shims among the loaded objects, whatever their file names and releases.
#pragma once

#include "src/host/elf_object.hpp"

namespace awe::host {

// Recognises a copy of libawe_blas.so, such as a wheel's beside an installed one. A copy must not be taken
// for the host BLAS, because it would forward calls back to us. No other library defines both SciPy's and
// MKL's spellings.
inline bool is_a_shim(const ElfObject& object) {
  return object.definition("scipy_dgemm_") != nullptr && object.definition("DGEMM_64") != nullptr;
}

// Recognises libawe_blas.so and our libblas.so.3 alike. The reference BLAS has cblas_dgemm_64 and OpenBLAS
// has cblas_dgemm64_, but only ours have both.
inline bool is_our_blas(const ElfObject& object) {
  return object.definition("cblas_dgemm_64") != nullptr && object.definition("cblas_dgemm64_") != nullptr;
}

inline bool is_our_lapack(const ElfObject& object) {
  return object.definition("awePrivateLapackVersion") != nullptr;
}

}  // namespace awe::host
