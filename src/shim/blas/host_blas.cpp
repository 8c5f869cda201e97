// Searches the loaded libraries for a caller's own BLAS, and finds its calling convention by test calls.
#include "src/shim/blas/host_blas.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <atomic>
#include <bit>
#include <string>

#include "src/host/our_libraries.hpp"
#include "src/shim/blas/by_caller.hpp"
#include "src/shim/blas/probes.hpp"
#include "src/shim/blas/rows.hpp"
#include "src/shim/blas/served_routines.hpp"
#include "src/support/cancellation.hpp"

namespace awe::shim {
namespace {

using host::is_a_shim, host::LoadedObjects;

// True once libblastrampoline has called our ISAMAX. It makes that call to find a library's integer width,
// and then forwards only calls of that width to the library. From then on, the calls that come through it
// have the width of the BLAS that it used before ours.
std::atomic<bool> is_behind_a_trampoline = false;

bool may_be_a_trampolines_test(const Name& name) {
  constexpr auto kIsamax =
      std::ranges::find(table::kRows, std::string_view("isamax"), &Row::name) - table::kRows;
  return name.index == kIsamax;
}

bool trampoline_has_wide_integers(const LoadedObjects& objects) {
  return !std::ranges::all_of(objects.definitions_of("dgemm_64_"), is_in_a_trampoline);
}

bool has_wide_integers(const LoadedObjects& objects, const void* function) {
  return !is_in_a_trampoline(function) && takes_wide_integers(objects.symbol_beside(function, "isamax_"));
}

bool is_left_out(const Name& name) { return name.row().blank.kind != Routine::gemm && serves_only_gemm(); }

// Returns whether every call of `name` is to be forwarded to `function`. A BLAS that defines a bare name such
// as dcopy also defines dcopy_, so a function without that neighbour is not a BLAS routine.
bool is_passed_on(const Name& name, const void* function) {
  return is_left_out(name) ||
         (name.is_bare() &&
          host::symbol_in_object_at(function, (std::string(name.row().name) + '_').c_str()) == nullptr);
}

Convention convention_for(const LoadedObjects& objects, const Name& name, void* function) {
  if (function == nullptr) return {name.is_wide()};
  if (is_passed_on(name, function)) return {.passed_to = function};
  if (name.is_of_wheels()) return {name.is_wide()};
  const Row& row = name.row();
  const bool has_fortrans_result = row.is_a_function() && row.blank.kind != Routine::iamax &&
                                   !name.is_of_cblas() && !is_in_a_trampoline(function);
  const aweType_t type = result_type_of(row.blank);
  return {name.is_wide() || has_wide_integers(objects, function),
          has_fortrans_result && is_complex(type) && returns_by_argument(function, type),
          has_fortrans_result && type == AWE_TYPE_F32 &&
              returns_floats_as_doubles(objects.symbol_beside(function, "sdot_"))};
}

// Guesses the host's function for a caller that has no BLAS in its scope. Either a tail call has hidden the
// true caller, or the caller was linked to our library, which has 32-bit integers. A 32-bit library is also
// the safer guess, because the low half of a 64-bit size nearly always holds the whole value.
void* likely_function_for(const LoadedObjects& objects, const host::CallSite& site) {
  std::vector<void*> all = objects.definitions_of(site.name);
  std::erase_if(all, is_in_a_trampoline);
  for (void* function : all) {
    if (!has_wide_integers(objects, function)) return function;
  }
  return all.empty() || objects.is_linked_to_this_library(site.caller) ? nullptr : all.front();
}

// Returns the host's function for a call site. A caller was compiled for the BLAS that it is linked to, so
// that library gives the convention. Only a call that we forward needs the library that the dynamic linker
// would have chosen, and finding that may take the linker's lock.
void* function_behind(const LoadedObjects& objects, const Name& name, const host::CallSite& site) {
  void* const linked = objects.linked_definition_behind(site);
  return linked != nullptr && !is_passed_on(name, linked) ? linked : objects.definition_behind(site);
}

HostBlas find_host_blas(const Name& name, const host::CallSite& site) {
  if (may_be_a_trampolines_test(name) && is_in_a_trampoline(site.caller)) is_behind_a_trampoline = true;
  const auto no_host = [](bool is_wide) {
    return HostBlas{.convention = {is_wide}, .thread_rule = ThreadRule::by_variables(), .is_permanent = true};
  };
  if (kStandsAlone && !is_behind_a_trampoline) return no_host(name.is_wide());
  const LoadedObjects objects(is_a_shim);
  void* const bound = kStandsAlone ? nullptr : function_behind(objects, name, site);
  if (is_behind_a_trampoline && !objects.is_linked_to_this_library(site.caller) &&
      (bound == nullptr || is_in_a_trampoline(bound)))
    return no_host(name.is_wide() || trampoline_has_wide_integers(objects));
  void* const function = bound != nullptr || kStandsAlone ? bound : likely_function_for(objects, site);
  const Convention convention = convention_for(objects, name, function);
  if (convention.passed_to != nullptr) return {host::Symbol(function), convention, {}, /*is_permanent=*/true};
  // A guess of 32-bit integers is final, because loading another library would not change it.
  return {host::Symbol(function), convention, ThreadRule::of_library(objects, function),
          bound != nullptr || name.is_wide() || !convention.has_wide_integers,
          objects.was_loaded_at_start(site.caller) || (name.is_of_wheels() && !is_left_out(name))};
}

// True while this thread makes test calls to a library. That library may call another of the names that we
// export, and such a call must be forwarded to it instead of starting another search.
thread_local bool is_searching = false;

struct Searching {
  Searching() { is_searching = true; }
  ~Searching() { is_searching = false; }
};

// One slot of a lock-free cache of Conventions. `word_` holds the packed Convention, and `check_` holds the
// key XORed with it, so a reader detects words that come from two different stores. The check also includes
// the address range of the library that calls are forwarded to, so it fails once that library is unloaded.
class KnownConvention {
 public:
  void store(uint64_t key, const Convention& x) {
    const uint64_t word = reinterpret_cast<uintptr_t>(x.passed_to) << 3 | (x.has_wide_integers ? 1 : 0) |
                          (x.returns_by_argument ? 2 : 0) | (x.returns_floats_as_doubles ? 4 : 0);
    check_.store(check_for(key, word), std::memory_order_relaxed);
    word_.store(word, std::memory_order_relaxed);
  }

  // Sets `to`, and returns whether it is the Convention for this key. Without `may_pass_on`, this calls no
  // function, and misses any Convention that forwards its calls.
  bool load(uint64_t key, bool may_pass_on, Convention& to) const {
    const uint64_t word = word_.load(std::memory_order_relaxed) & (may_pass_on ? UINT64_MAX : 7);
    to = {(word & 1) != 0, (word & 2) != 0, (word & 4) != 0, reinterpret_cast<void*>(word >> 3)};
    return check_.load(std::memory_order_relaxed) == check_for(key, word);
  }

 private:
  static uint64_t check_for(uint64_t key, uint64_t word) {
    return key ^ word ^ (word >> 3 != 0 ? host::extent_of(reinterpret_cast<void*>(word >> 3)) : 0);
  }

  std::atomic<uint64_t> check_ = 0, word_ = 0;
};

constinit std::array<KnownConvention, 4096> known_conventions;

// The key for the calls of one name from one page, which no two objects share.
uint64_t key_for(const Name& name, const void* caller) {
  constexpr uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
  const uint64_t page = reinterpret_cast<uintptr_t>(caller) >> 12;
  return (page * kGoldenRatio ^ reinterpret_cast<uintptr_t>(&name)) * kGoldenRatio;
}

KnownConvention& slot_for(uint64_t key) {
  return known_conventions[key >> (64 - std::countr_zero(known_conventions.size()))];
}

}  // namespace

// If memory runs out during the search, this function falls back on dlsym, which sees only the global scope.
HostBlas host_blas_of(const Name& name, const void* caller) noexcept {
  const DeferredCancellation cancellation;
  const host::Holder holder = host::holder_of(caller);
  const host::CallSite site{name.text(), nullptr, holder.start};
  try {
    if (is_searching) {
      const LoadedObjects objects(is_a_shim);
      void* const linked = objects.linked_definition_behind(site);
      return {{},
              {.has_wide_integers = name.is_wide(),
               .passed_to = linked != nullptr ? linked : objects.likely_definition_behind(site)}};
    }
    return answer_by_caller<HostBlas>(name, holder, [&] {
      const Searching searching;
      return find_host_blas(name, site);
    });
  } catch (const std::bad_alloc&) {
    void* const next = kStandsAlone ? nullptr : dlsym(RTLD_NEXT, site.name);
    const bool is_gemm = name.row().blank.kind == Routine::gemm && !name.is_bare();
    if (next != nullptr && !is_gemm) return {host::Symbol(next), {.passed_to = next}};
    return {host::Symbol(next),
            {name.is_wide() || (next != nullptr && takes_wide_integers(dlsym(RTLD_NEXT, "isamax_")))}};
  }
}

// A caller that can be unloaded adds its fingerprint to the key, so that another library in its place is
// noticed. The slot does not depend on the fingerprint, so the processor can go on with the call while it
// computes that.
Convention convention_of(const Name& name, const void* caller) noexcept {
  const uint64_t key = key_for(name, caller), fingerprint = host::holder_of(caller).fingerprint;
  KnownConvention& slot = slot_for(key);
  if (Convention known; slot.load(key + fingerprint, /*may_pass_on=*/true, known)) return known;
  const HostBlas host = host_blas_of(name, caller);
  if (host.is_permanent) slot.store(host.holds_for_the_address ? key : key + fingerprint, host.convention);
  return host.convention;
}

bool find_convention_at_once(const Name& name, const void* caller, Convention& convention) noexcept {
  if (kStandsAlone && !is_behind_a_trampoline && !may_be_a_trampolines_test(name)) {
    convention = {name.is_wide()};
    return true;
  }
  const uint64_t key = key_for(name, caller);
  return slot_for(key).load(key, /*may_pass_on=*/false, convention);
}

bool is_beneath_lapack() noexcept { return false; }

void* host_handler_of(const host::CallSite& site) noexcept {
  if (kStandsAlone) return nullptr;
  try {
    return LoadedObjects(is_a_shim).likely_definition_behind(site);
  } catch (const std::bad_alloc&) {
    return dlsym(RTLD_NEXT, site.name);
  }
}

}  // namespace awe::shim
