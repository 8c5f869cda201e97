// Lets a program choose LAPACK's block sizes by defining its own ILAENV, as it can with any shared LAPACK.
// Such a program may size its workspace by its own answers, which LAPACK's would then not fit.
//
// The linker's --wrap sends LAPACK's calls of each function f to __wrap_f, and names f itself __real_f.
#include "src/shim/lapack/host_lapack.hpp"
#include "src/shim/lapack/routines.hpp"

namespace {

using awe::shim::Enquiry;
using Pointer = const void*;

Enquiry* programs_or(void* of_program, Enquiry* of_lapack) {
  return of_program != nullptr ? reinterpret_cast<Enquiry*>(of_program) : of_lapack;
}

}  // namespace

#define AWE_WRAP(width, name)                                                                       \
  extern "C" Enquiry __real_awe_##width##_##name##_;                                                \
  extern "C" int64_t __wrap_awe_##width##_##name##_(Pointer what, Pointer routine, Pointer options, \
                                                    Pointer n1, Pointer n2, Pointer n3, Pointer n4, \
                                                    size_t routine_length, size_t options_length) { \
    return programs_or(awe::shim::current_host->own_##name, __real_awe_##width##_##name##_)(        \
        what, routine, options, n1, n2, n3, n4, routine_length, options_length);                    \
  }

AWE_WRAP(narrow, ilaenv)
AWE_WRAP(wide, ilaenv)
AWE_WRAP(narrow, ilaenv2stage)
AWE_WRAP(wide, ilaenv2stage)
