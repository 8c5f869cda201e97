// Decides whether libawe or the host BLAS serves a BLAS call.
//
// libawe serves every call whose arguments are valid. Other calls, and calls that fail before C is modified,
// are forwarded unchanged to the host BLAS, which is the library that the caller would have reached without
// us.
#include <atomic>
#include <cstdlib>

#include "src/report/counted_call.hpp"
#include "src/shim/blas/arguments.hpp"
#include "src/shim/blas/copies.hpp"
#include "src/shim/blas/counting.hpp"
#include "src/shim/blas/mistakes.hpp"
#include "src/shim/blas/served_routines.hpp"
#include "src/support/cancellation.hpp"

namespace awe::shim {
namespace {

void* next_function(const Frame& frame) {
  return host_blas_of(frame.name(), frame.caller()).function.address();
}

// Handles an invalid argument, by returning the host's function to report it, or by reporting it here.
__attribute__((cold, noinline)) void* refuse(const Frame& frame, int position) {
  const Name& name = frame.name();
  void* const next = next_function(frame);
  if (next != nullptr && !(name.is_of_cblas() && has_own_cblas_handler(name))) {
    report::count_as_passed_on(name.row().name, "an argument is not valid");
    return next;
  }
  report_mistake(name, position);
  return nullptr;
}

// Handles a failed call. If the host's function `next` can still compute the result, this prints a warning,
// once for each status, since a program may repeat the call a million times. Otherwise it aborts, because
// BLAS has no way to return an error.
void warn_or_abort(const Name& name, const Outcome& outcome, const void* next) {
  static std::atomic<unsigned> told = 0;
  if (outcome.has_changed_c || next == nullptr) {
    print_to_stderr("libawe_blas: %s: %s; there is no result to return\n", name.text(), aweGetLastError());
    std::abort();
  }
  const unsigned kind = 1U << outcome.status;
  if ((told.fetch_or(kind) & kind) == 0)
    print_to_stderr("libawe_blas: %s: %s; the next BLAS serves such calls, with its own rounding\n",
                    name.text(), aweGetLastError());
}

// Returns null if a failed call succeeds on copies of its arrays, and otherwise the function to forward it
// to.
__attribute__((cold, noinline)) void* recover(const Frame& frame, const Routine& routine, Outcome outcome,
                                              bool follows_other_members) {
  if (kStandsAlone && outcome.status == AWE_STATUS_INVALID_VALUE && !outcome.has_changed_c)
    outcome = run_on_copies(routine, frame.name(), frame.caller());
  if (outcome.status == AWE_STATUS_SUCCESS) return nullptr;
  void* const next = next_function(frame);
  warn_or_abort(frame.name(), {outcome.status, outcome.has_changed_c || follows_other_members}, next);
  report::count_as_passed_on(frame.name().row().name, aweGetLastError());
  return next;
}

// Runs a call. Returns null if it has been dealt with, and otherwise the function to forward it to.
template <size_t Model, bool IsCblas>
void* serve(Frame& frame, const Row& row, Convention convention) {
  constexpr const Row& kModel = table::kRows[Model];
  const Arguments<Model, IsCblas> arguments(frame, row, convention);
  const int64_t groups = arguments.groups();
  // All groups of a batch are validated before any result is written.
  if constexpr (kModel.is_grouped()) {
    if (groups < 0) return refuse(frame, static_cast<int>(kModel.count) - (IsCblas ? 0 : 1));
    for (int64_t group = 1; group < groups; ++group) {
      Routine routine = arguments.blank();
      if (const int position = arguments.read(routine, group)) return refuse(frame, position);
    }
  }
  for (int64_t group = 0, members = 0; group < groups; ++group) {
    Routine routine = arguments.blank();
    if (const int position = arguments.read(routine, group, members)) return refuse(frame, position);
    alignas(16) unsigned char result[16] = {};
    if constexpr (kModel.blank.has_a_result()) routine.result = result;
    const Outcome outcome = may_be_counting() ? run_and_count(routine, frame.name(), frame.caller())
                                              : run(routine, frame.name(), frame.caller());
    if constexpr (kModel.blank.has_a_result()) arguments.deliver(result);
    if (outcome.status != AWE_STATUS_SUCCESS) {
      if (void* const next = recover(frame, routine, outcome, members > 0)) return next;
    }
    members += routine.batch_count;
  }
  return nullptr;
}

// For each row, the functions that serve its Fortran names and its CBLAS names.
constexpr auto kServers = []<size_t... Index>(std::index_sequence<Index...>) {
  return std::array{std::array{serve<table::model_of(Index), false>, serve<table::model_of(Index), true>}...};
}
(std::make_index_sequence<std::size(table::kRows)>());

void* serve_by(Convention convention, Frame& frame, const Name& name) {
  return kServers[name.index][name.is_of_cblas() ? 1 : 0](frame, table::kRows[name.index], convention);
}

// This is out of line so that the usual path saves no registers.
__attribute__((noinline)) void* look_up_and_serve(Frame& frame, const Name& name) {
  const Convention convention = convention_of(name, frame.caller());
  if (convention.passed_to == nullptr) return serve_by(convention, frame, name);
  // Without that setting, the function only shares a name with a BLAS routine, and is not worth a report.
  if (may_be_counting() && serves_only_gemm())
    report::count_as_passed_on(name.row().name, "AWE_BLAS_ROUTINES=gemm");
  return convention.passed_to;
}

}  // namespace

// The entry point from names.S for every BLAS call. Returns the function to forward the call to, or null.
extern "C" __attribute__((visibility("hidden"))) void* awe_blas_serve(Frame& frame, const Name& name) {
  Convention convention;
  return find_convention_at_once(name, frame.caller(), convention) ? serve_by(convention, frame, name)
                                                                   : look_up_and_serve(frame, name);
}

}  // namespace awe::shim
