// Stands in for host_blas.cpp in the private copy of the BLAS shim that LAPACK calls.
//
// LAPACK's calls must not reach the program's own BLAS, or follow its conventions, which need not be those
// that our LAPACK was compiled for. But they do take the program's thread count and error handler.
#include "src/shim/blas/host_blas.hpp"
#include "src/shim/lapack/host_lapack.hpp"

namespace awe::shim {

HostBlas host_blas_of(const Name& name, const void* /*caller*/) noexcept {
  return {.convention = {name.is_wide()}, .thread_rule = current_host->thread_rule};
}

Convention convention_of(const Name& name, const void* /*caller*/) noexcept { return {name.is_wide()}; }

bool find_convention_at_once(const Name& name, const void* caller, Convention& convention) noexcept {
  convention = convention_of(name, caller);
  return true;
}

bool is_beneath_lapack() noexcept { return true; }

void* host_handler_of(const host::CallSite& /*site*/) noexcept { return error_handler_of(*current_host); }

}  // namespace awe::shim
