// Calls the program's handlers for invalid BLAS arguments, and defines the default xerbla_.
#include "src/shim/blas/mistakes.hpp"

#include <algorithm>
#include <cstdio>
#include <cstring>

#include "src/shim/blas/host_blas.hpp"
#include "src/support/cancellation.hpp"

extern "C" {

__attribute__((weak)) void cblas_xerbla(int position, const char* routine, const char* format, ...);
// While this variable is set, the reference cblas_xerbla swaps the positions of some arguments.
__attribute__((weak)) extern int RowMajorStrg;
}

namespace awe::shim {

bool has_own_cblas_handler(const Name& name) {
  const auto* handler = reinterpret_cast<const void*>(cblas_xerbla);
  return handler != nullptr && host::symbol_in_object_at(handler, name.text()) == nullptr;
}

// A Fortran handler expects a routine name of at least six characters, so shorter names are padded with
// blanks.
void report_mistake(const Name& name, int position) {
  char routine[32];
  const int length = name.is_of_cblas() ? std::snprintf(routine, sizeof routine, "cblas_%s", name.row().name)
                                        : std::snprintf(routine, sizeof routine, "%-6s", name.row().capitals);
  if (name.is_of_cblas() && cblas_xerbla != nullptr) {
    if (&RowMajorStrg != nullptr) RowMajorStrg = 0;
    return cblas_xerbla(position, routine, "");
  }
  // On a little-endian machine, this pair reads correctly as either a 32-bit or a 64-bit integer.
  const std::array<int, 2> wide = {position, 0};
  xerbla_(routine, wide.data(), length);
}

}  // namespace awe::shim

// The default error handler, which prints a message if the process has no other. When the shim is preloaded,
// this definition hides every handler but the program's own, so it forwards each call to the hidden one, such
// as NumPy's. That handler may throw or call longjmp, so no resource is held during the call.
void xerbla_(const char* routine, const int* position, size_t length) {
  if (void* hidden = awe::shim::host_handler_of({__func__, nullptr, __builtin_return_address(0)}))
    return reinterpret_cast<decltype(&xerbla_)>(hidden)(routine, position, length);
  awe::print_to_stderr("libawe_blas: argument %d of %.*s is not valid\n", *position,
                       static_cast<int>(strnlen(routine, std::min<size_t>(length, 32))), routine);
}
