#include "src/shim/blas/host_blas.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <atomic>
#include <bit>
#include <optional>
#include <string>

#include "src/host/load_memo.hpp"
#include "src/support/variables.hpp"

namespace awe::shim {
namespace {

using host::LoadedObjects;

// Another copy of the shim, such as a wheel's beside an installed one, is no BLAS: it would hand back
// whatever it was asked. Under any file name, and in release 0.2 too, only the shim has both SciPy's spelling
// and MKL's.
bool is_a_shim(const host::ElfObject& object) {
  return object.definition("scipy_dgemm_") != nullptr && object.definition("DGEMM_64") != nullptr;
}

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

// libblastrampoline, which is Julia's BLAS, only jumps to the libraries that it is told to forward to.
bool is_in_a_trampoline(const void* address) {
  return host::symbol_in_object_at(address, "lbt_forward") != nullptr;
}

// It finds a library's width by trying its isamax_, and then forwards only the calls of that width. So once
// it has tried ours, the calls that come through it have the width of the BLAS that it had before.
std::atomic<bool> is_behind_a_trampoline = false;

bool trampoline_has_wide_integers(const LoadedObjects& objects) {
  return !std::ranges::all_of(objects.definitions_of("dgemm_64_"), is_in_a_trampoline);
}

bool has_wide_integers(const LoadedObjects& objects, const void* function) {
  return !is_in_a_trampoline(function) && takes_wide_integers(objects.symbol_beside(function, "isamax_"));
}

// A dot product of no elements is 0. Read as a length, this first argument is 0 or negative, in either width.
bool returns_by_argument(void* dot, aweType_t type) {
  constexpr uint64_t kSign = uint64_t{1} << 63;
  std::array<uint64_t, 2> first = {is_single(type) ? kSign | kSign >> 1 : 0, kSign | kSign >> 1};
  const auto before = first;
  const int64_t zero = 0;
  reinterpret_cast<void (*)(void*, const void*, const void*, const void*, const void*, const void*)>(dot)(
      first.data(), &zero, &zero, &zero, &zero, &zero);
  return first != before;
}

bool returns_floats_as_doubles(void* sdot) {
  const int64_t one = 1;
  const float half = 0.5F;
  using Dot = float(const void*, const void*, const void*, const void*, const void*);
  return sdot != nullptr && reinterpret_cast<Dot*>(sdot)(&one, &half, &one, &half, &one) != half * half;
}

struct ServedRoutines {
  bool is_only_gemm = choice_from_variable("libawe_blas", "AWE_BLAS_ROUTINES", {"all", "gemm"}, 0) == 1;
};

bool is_left_out(const Name& name) {
  return name.row().blank.kind != Routine::gemm && never_destroyed<ServedRoutines>().is_only_gemm;
}

// A BLAS that has a bare name has the usual one too.
bool is_passed_on(const Name& name, const void* function) {
  return is_left_out(name) ||
         (name.is_bare() &&
          host::symbol_in_object_at(function, (std::string(name.row().name) + '_').c_str()) == nullptr);
}

Convention convention_for(const LoadedObjects& objects, const Name& name, void* function) {
  if (function == nullptr) return {name.is_wide()};
  if (is_passed_on(name, function)) return {.passed_to = function};
  const Row& row = name.row();
  const bool has_fortrans_result = row.is_a_function() && row.blank.kind != Routine::iamax &&
                                   !name.is_of_cblas() && !is_in_a_trampoline(function);
  const aweType_t type = result_type_of(row.blank);
  return {name.is_wide() || has_wide_integers(objects, function),
          has_fortrans_result && is_complex(type) && returns_by_argument(function, type),
          has_fortrans_result && type == AWE_TYPE_F32 &&
              returns_floats_as_doubles(objects.symbol_beside(function, "sdot_"))};
}

// A caller that has no BLAS in its scope has been hidden by a tail call, unless it was linked to ours, which
// has 32-bit integers. Those are also the safe guess: the low half of a 64-bit size is nearly always all of
// it.
void* likely_function_for(const LoadedObjects& objects, const host::CallSite& site) {
  std::vector<void*> all = objects.definitions_of(site.name);
  std::erase_if(all, is_in_a_trampoline);
  for (void* function : all) {
    if (!has_wide_integers(objects, function)) return function;
  }
  return all.empty() || objects.is_linked_to_this_library(site.caller) ? nullptr : all.front();
}

// A caller was built for the BLAS that it is linked to, so only a call that we pass on needs to know whether
// the dynamic linker would have preferred another. Asking that may take its lock.
void* function_behind(const LoadedObjects& objects, const Name& name, const host::CallSite& site) {
  void* const linked = objects.linked_definition_behind(site);
  return linked != nullptr && !is_passed_on(name, linked) ? linked : objects.definition_behind(site);
}

HostBlas find_host_blas(const Name& name, const host::CallSite& site) {
  if (name.row().blank.kind == Routine::iamax && is_in_a_trampoline(site.caller))
    is_behind_a_trampoline = true;
  if (kStandsAlone && !is_behind_a_trampoline)
    return {{}, {name.is_wide()}, ThreadRule::by_variables(), true};
  const LoadedObjects objects(is_a_shim);
  void* const bound = kStandsAlone ? nullptr : function_behind(objects, name, site);
  if (is_behind_a_trampoline && !objects.is_linked_to_this_library(site.caller) &&
      (bound == nullptr || is_in_a_trampoline(bound)))
    return {{}, {name.is_wide() || trampoline_has_wide_integers(objects)}, ThreadRule::by_variables(), true};
  void* const function = bound != nullptr || kStandsAlone ? bound : likely_function_for(objects, site);
  const Convention convention = convention_for(objects, name, function);
  if (convention.passed_to != nullptr) return {host::Symbol(function), convention, {}, true};
  // A guess of 32 bits stays the guess, whatever is loaded later.
  return {host::Symbol(function), convention, ThreadRule::of_library(objects, function),
          bound != nullptr || name.is_wide() || !convention.has_wide_integers};
}

// A library that is being tried may call another of our names, and so must get that call.
thread_local bool is_searching = false;

struct Searching {
  Searching() { is_searching = true; }
  ~Searching() { is_searching = false; }
};

// A Convention, in two words. The first is the key with the second folded in, so that words from two
// different stores do not fit together. Nor do they once the library that a call is passed to has gone.
class KnownConvention {
 public:
  void store(uint64_t key, const Convention& x) {
    const uint64_t word = reinterpret_cast<uintptr_t>(x.passed_to) << 3 | (x.has_wide_integers ? 1 : 0) |
                          (x.returns_by_argument ? 2 : 0) | (x.returns_floats_as_doubles ? 4 : 0);
    check_.store(check_for(key, word), std::memory_order_relaxed);
    word_.store(word, std::memory_order_relaxed);
  }

  [[nodiscard]] std::optional<Convention> load(uint64_t key) const {
    const uint64_t word = word_.load(std::memory_order_relaxed);
    if (check_.load(std::memory_order_relaxed) != check_for(key, word)) return std::nullopt;
    return Convention{(word & 1) != 0, (word & 2) != 0, (word & 4) != 0, reinterpret_cast<void*>(word >> 3)};
  }

 private:
  static uint64_t check_for(uint64_t key, uint64_t word) {
    return key ^ word ^ (word >> 3 != 0 ? host::extent_of(reinterpret_cast<void*>(word >> 3)) : 0);
  }

  std::atomic<uint64_t> check_ = 0, word_ = 0;
};

constinit std::array<KnownConvention, 4096> known_conventions;

}  // namespace

// Without memory for a search, the global scope is all that can be seen.
HostBlas host_blas_of(const Name& name, const void* caller) noexcept {
  using Key = std::tuple<uint64_t, const void*, const Name*>;
  const DeferredCancellation cancellation;
  const host::Holder holder = host::holder_of(caller);
  const host::CallSite site{name.text(), nullptr, holder.start};
  try {
    if (is_searching) {
      const LoadedObjects objects(is_a_shim);
      void* const linked = objects.linked_definition_behind(site);
      return {{},
              {name.is_wide(), false, false,
               linked != nullptr ? linked : objects.likely_definition_behind(site)}};
    }
    return never_destroyed<host::LoadMemo<Key, HostBlas>>().get(
        {holder.fingerprint, holder.start, &name}, [&] {
          const Searching searching;
          HostBlas found = find_host_blas(name, site);
          // Without a fingerprint, another caller could take this one's place unnoticed.
          found.is_settled = found.is_settled && holder.fingerprint != 0;
          return found;
        });
  } catch (const std::bad_alloc&) {
    void* const next = kStandsAlone ? nullptr : dlsym(RTLD_NEXT, site.name);
    const bool is_gemm = name.row().blank.kind == Routine::gemm && !name.is_bare();
    if (next != nullptr && !is_gemm) return {host::Symbol(next), {.passed_to = next}};
    return {host::Symbol(next),
            {name.is_wide() || (next != nullptr && takes_wide_integers(dlsym(RTLD_NEXT, "isamax_")))}};
  }
}

Convention convention_of(const Name& name, const void* caller) noexcept {
  const uint64_t object = host::holder_of(caller).fingerprint;
  const uint64_t key = (object ^ reinterpret_cast<uintptr_t>(&name)) * 0x9E3779B97F4A7C15;
  KnownConvention& slot = known_conventions[key >> (64 - std::countr_zero(known_conventions.size()))];
  if (const std::optional<Convention> known = slot.load(key)) return *known;
  const HostBlas host = host_blas_of(name, caller);
  if (host.is_settled) slot.store(key, host.convention);
  return host.convention;
}

void* host_handler_of(const host::CallSite& site) noexcept {
  try {
    return LoadedObjects(is_a_shim).likely_definition_behind(site);
  } catch (const std::bad_alloc&) {
    return dlsym(RTLD_NEXT, site.name);
  }
}

}  // namespace awe::shim
