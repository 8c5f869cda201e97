// Who gets a call under a BLAS name.
//
// libawe serves it if its arguments are good. All others, and those that fail with C untouched, go unchanged
// to the library that the caller would have reached.
#include <atomic>
#include <bit>
#include <cstdlib>

#include "src/shim/blas/arguments.hpp"
#include "src/shim/blas/copies.hpp"
#include "src/shim/blas/mistakes.hpp"
#include "src/support/cancellation.hpp"

namespace awe::shim {
namespace {

// Each kind of failure is told once, since a program may make the same call a million times.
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

class Call {
 public:
  Call(const Name& name, const void* caller, const Arguments& arguments)
      : name_(name), row_(name.row()), caller_(caller), arguments_(arguments) {}

  // Returns the function that is to get the call, if any.
  [[nodiscard]] void* serve() const {
    // Nothing is written before every group has been checked.
    const int64_t groups = arguments_.groups();
    if (groups < 0) return refuse(static_cast<int>(row_.count) - (name_.is_of_cblas() ? 0 : 1));
    for (int64_t group = 1; group < groups; ++group) {
      Routine routine = row_.blank;
      if (const int position = arguments_.read(routine, group)) return refuse(position);
    }
    for (int64_t group = 0, members = 0; group < groups; ++group) {
      Routine routine = row_.blank;
      if (const int position = arguments_.read(routine, group, members)) return refuse(position);
      Outcome outcome = run_one(routine);
      outcome.has_changed_c = outcome.has_changed_c || members > 0;
      if (outcome.status != AWE_STATUS_SUCCESS) {
        warn_or_abort(name_, outcome, next());
        return next();
      }
      members += routine.batch_count;
    }
    return nullptr;
  }

 private:
  [[nodiscard]] void* next() const { return host_blas_of(name_, caller_).function.address(); }
  [[nodiscard]] void* refuse(int position) const {
    if (next() != nullptr && !(name_.is_of_cblas() && has_own_cblas_handler(name_))) return next();
    report_mistake(name_, position);
    return nullptr;
  }

  Outcome run_one(Routine& routine) const {
    alignas(16) unsigned char result[16] = {};
    if (routine.has_a_result()) routine.result = result;
    const Outcome outcome = run(routine, name_, caller_);
    if (routine.has_a_result()) arguments_.deliver(routine, std::bit_cast<std::array<uint64_t, 2>>(result));
    const bool may_retry =
        kStandsAlone && outcome.status == AWE_STATUS_INVALID_VALUE && !outcome.has_changed_c;
    return may_retry ? run_on_copies(routine, name_, caller_) : outcome;
  }

  const Name& name_;
  const Row& row_;
  const void* const caller_;
  const Arguments& arguments_;
};

}  // namespace

// names.S calls this.
extern "C" __attribute__((visibility("hidden"))) void* awe_blas_serve(const Name& name, Registers& registers,
                                                                      const uint64_t* stack,
                                                                      const void* caller) {
  const Convention convention = convention_of(name, caller);
  if (convention.passed_to != nullptr) return convention.passed_to;
  const Frame frame(registers, stack);
  const Arguments arguments(name, frame, convention);
  return Call(name, caller, arguments).serve();
}

}  // namespace awe::shim
