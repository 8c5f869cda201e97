// Searches the loaded libraries for a caller's own LAPACK, and finds its conventions by test calls.
#include "src/shim/lapack/host_lapack.hpp"

#include <dlfcn.h>

#include <string>

#include "src/host/our_libraries.hpp"
#include "src/shim/blas/by_caller.hpp"
#include "src/shim/blas/probes.hpp"
#include "src/shim/blas/served_routines.hpp"
#include "src/shim/lapack/routines.hpp"

namespace awe::shim {
namespace {

using host::LoadedObjects;

bool is_a_library_of_ours(const host::ElfObject& object) {
  return host::is_a_shim(object) || host::is_our_lapack(object);
}

// Only a plain name, such as dgesv_, leaves the width of its integers open.
bool is_plain(const Name& name) { return !name.is_wide() && !name.is_of_wheels(); }

// Returns whether the library that contains `function` is a LAPACK, or holds the core of one, as PyTorch's
// does. Any other has copied a few routines, perhaps with changes, or has unrelated functions of those names.
bool is_in_a_lapack(const void* function) {
  return host::symbol_in_object_at(function, "dgetrf_") != nullptr &&
         host::symbol_in_object_at(function, "ilaenv_") != nullptr;
}

// Finds the width of a LAPACK's integers by a test call. The question is 1 in its low 32 bits, which asks for
// a block size. As a 64-bit number it is not valid, and ILAENV then returns -1 without reporting an error.
// Julia's libblastrampoline is not tested, because it may have nothing to forward the call to.
bool is_in_a_wide_lapack(const void* function) {
  if (!is_in_a_lapack(function) || is_in_a_trampoline(function)) return false;
  const int64_t question = INT64_MIN + 1, size = 100;
  const auto ilaenv = reinterpret_cast<Enquiry*>(host::symbol_in_object_at(function, "ilaenv_"));
  return static_cast<int32_t>(ilaenv(&question, "DGETRF", " ", &size, &size, &size, &size, 6, 1)) < 0;
}

// Returns why the calls of `name` must be left to `function`, or null if our LAPACK can serve them.
const char* reason_to_pass_on(const LoadedObjects& objects, const Name& name, const void* function) {
  if (serves_only_gemm()) return "AWE_BLAS_ROUTINES=gemm";
  if (is_in_a_trampoline(function)) return nullptr;  // libblastrampoline has gfortran's conventions
  if (is_plain(name) && !is_in_a_lapack(function)) return "its library has only a few of LAPACK's routines";
  if (returns_floats_as_doubles(objects.symbol_beside(function, "sdot_")))
    return "its LAPACK returns floats as doubles, as f2c does";
  // CLADIV and ZLADIV are LAPACK's only functions with a complex value.
  if (const std::string_view routine = routine_of(name).name; routine != "cladiv" && routine != "zladiv")
    return nullptr;
  void* const dot = objects.symbol_beside(function, "zdotc_");
  const bool differs = dot != nullptr && returns_by_argument(dot, AWE_TYPE_C64);
  return differs ? "its LAPACK returns complex values through an argument" : nullptr;
}

// Guesses the host's function for a caller with no LAPACK in its scope. As for the BLAS, either a tail call
// has hidden the true caller or the caller was linked to our library, and 32 bits are the safer guess.
void* likely_lapack_for(const LoadedObjects& objects, const Name& name, const host::CallSite& site) {
  if (objects.is_linked_to_this_library(site.caller)) return nullptr;
  std::vector<void*> all = objects.definitions_of(site.name);
  const auto narrow = std::ranges::find_if(all, [&](void* function) {
    return !is_plain(name) || (is_in_a_lapack(function) && !is_in_a_wide_lapack(function));
  });
  return narrow != all.end() ? *narrow : (all.empty() ? nullptr : all.front());
}

// Returns the first definition of `name` in the program or the libraries that it started with, or null.
void* definition_at_start(const LoadedObjects& objects, const char* name) {
  const std::vector<void*> all = objects.definitions_of(name);
  return !all.empty() && objects.was_loaded_at_start(all.front()) ? all.front() : nullptr;
}

// A caller was compiled for the LAPACK among its own dependencies, so that one gives the convention. The
// dynamic linker would have preferred any LAPACK that was opened earlier with RTLD_GLOBAL, and a call that we
// pass on must go there. Only such calls look for it, since that may take the linker's lock.
HostLapack find_host_lapack(const Name& name, const host::CallSite& site) {
  const LoadedObjects objects(is_a_library_of_ours);
  void* bound = objects.linked_definition_behind(site);
  if (bound == nullptr || reason_to_pass_on(objects, name, bound) != nullptr)
    bound = objects.definition_behind(site);
  void* const function = bound != nullptr ? bound : likely_lapack_for(objects, name, site);
  const bool is_wide =
      name.is_wide() || (function != nullptr && is_plain(name) && is_in_a_wide_lapack(function));
  // A plug-in need not have the program's integer width, and so is not given the program's functions.
  const auto programs_own = [&](const char* enquiry) {
    void* const found = is_plain(name) && objects.was_loaded_at_start(site.caller)
                            ? definition_at_start(objects, enquiry)
                            : nullptr;
    return found != nullptr && !is_in_a_lapack(found) ? found : nullptr;
  };
  return {.name = &name,
          .function = host::Symbol(function),
          .why_passed_on = function != nullptr ? reason_to_pass_on(objects, name, function) : nullptr,
          .has_wide_integers = is_wide,
          .thread_rule = ThreadRule::of_library(objects, function),
          .query = workspace_query_of(routine_of(name).name),
          .own_ilaenv = programs_own("ilaenv_"),
          .own_ilaenv2stage = programs_own("ilaenv2stage_"),
          .is_permanent = bound != nullptr || function == nullptr};
}

// The answer if memory runs out during the search. A plain name's width is then unknown, so its call goes to
// the next LAPACK in the global scope if there is one.
const HostLapack& host_without_a_search(const Name& name) {
  static constinit thread_local HostLapack answer;
  void* const next = is_plain(name) ? dlsym(RTLD_NEXT, name.text()) : nullptr;
  answer = {.name = &name,
            .function = host::Symbol(next),
            .why_passed_on = next != nullptr ? "out of host memory" : nullptr,
            .has_wide_integers = name.is_wide(),
            .query = workspace_query_of(routine_of(name).name)};
  return answer;
}

}  // namespace

constinit thread_local const HostLapack* current_host = nullptr;

const HostLapack& host_lapack_of(const Name& name, const void* caller) noexcept try {
  const host::Holder holder = host::holder_of(caller);
  return answer_by_caller<HostLapack>(name, holder, [&] {
    const DeferredCancellation cancellation;
    return find_host_lapack(name, {name.text(), nullptr, holder.start});
  });
} catch (const std::bad_alloc&) {
  return host_without_a_search(name);
}

// The handler's name is spelled as the routine's was. The program's own handler comes first, and then the
// one that the host LAPACK is bound to, such as R's or NumPy's.
void* error_handler_of(const HostLapack& host) noexcept try {
  const std::string name = std::string(host.name->is_of_wheels() ? "scipy_" : "") +
                           (host.name->is_wide() ? "xerbla_64_" : "xerbla_");
  const LoadedObjects objects(is_a_library_of_ours);
  if (void* handler = definition_at_start(objects, name.c_str())) return handler;
  return objects.likely_definition_behind({name.c_str(), nullptr, host.function.address()});
} catch (const std::bad_alloc&) {
  return nullptr;
}

}  // namespace awe::shim
