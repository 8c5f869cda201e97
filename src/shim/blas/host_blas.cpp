#include "src/shim/blas/host_blas.hpp"

#include <dlfcn.h>

#include <algorithm>

namespace awe::shim {
namespace {

// Libraries with 32-bit and with 64-bit integers have the same names, so one has to try. This length is 2 in
// its low half and negative as a whole, and for a negative length ISAMAX returns 0 and reports no error.
// libblastrampoline tells them apart in the same way.
bool takes_wide_integers(void* isamax) {
  if (isamax == nullptr) return false;
  const int64_t length = INT64_MIN + 2;
  const int64_t increment = 1;
  const float values[] = {1, 2};
  return reinterpret_cast<int (*)(const int64_t*, const float*, const int64_t*)>(isamax)(&length, values,
                                                                                         &increment) == 0;
}

bool has_wide_integers(const void* function) {
  return takes_wide_integers(host::symbol_beside(function, "isamax_"));
}

// A caller that has no BLAS in its scope has been hidden by a tail call, unless it was linked to ours, which
// has 32-bit integers. Those are also the safe guess: the low half of a 64-bit size is nearly always all of
// it.
void* function_for(const host::CallSite& site) {
  if (void* function = host::definition_behind(site)) return function;
  const std::vector<void*> all = host::definitions_of(site.name);
  if (const auto narrow = std::ranges::find_if_not(all, has_wide_integers); narrow != all.end())
    return *narrow;
  return all.empty() || host::is_linked_to_this_library(site.caller) ? nullptr : all.front();
}

HostBlas find_host_blas(const host::CallSite& site) {
  void* function = function_for(site);
  return {function, has_wide_integers(function), ThreadRule(function)};
}

}  // namespace

// Without memory for a search, the global scope is all that can be seen.
HostBlas host_blas_of(const host::CallSite& site) noexcept {
  try {
    return never_destroyed<host::LoadMemo<host::CallSite, HostBlas>>().get(
        site, [&] { return find_host_blas(site); });
  } catch (const std::bad_alloc&) {
    return {dlsym(RTLD_NEXT, site.name), takes_wide_integers(dlsym(RTLD_NEXT, "isamax_")), {}};
  }
}

void* host_handler_of(const host::CallSite& site) noexcept {
  try {
    return host::likely_definition_behind(site);
  } catch (const std::bad_alloc&) {
    return dlsym(RTLD_NEXT, site.name);
  }
}

}  // namespace awe::shim
