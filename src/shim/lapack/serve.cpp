// Sends each LAPACK call to the reference routine for its caller's integer width, or to the host's function.
#include <algorithm>
#include <tuple>

#include "src/report/counted_call.hpp"
#include "src/shim/blas/frame.hpp"
#include "src/shim/lapack/host_lapack.hpp"
#include "src/shim/lapack/routines.hpp"
#include "src/support/log_mode.hpp"

namespace awe::shim {
namespace {

// No routine has more arguments than this, with the hidden lengths of its strings. DGEDMDQ has 40.
constexpr size_t kMostArguments = 44;

// LAPACK's functions with an integer or a logical value have these names. Any other value is real or complex.
bool returns_an_integer(std::string_view routine) {
  return routine[0] == 'i' || routine[0] == 'l' || routine.ends_with("isnan") || routine.ends_with("laneg");
}

// Makes the call from here, so that we regain control after it, and leaves its value in the Frame. Every
// argument is a pointer or a length, and a function ignores any that are passed beyond its own.
void call_with_arguments_of(Frame& frame, const char* routine, void* function) {
  struct Reals {
    double low, high;
  };
  std::apply(
      [&](auto... arguments) {
        if (returns_an_integer(routine))
          return frame.return_integer(
              reinterpret_cast<uint64_t (*)(decltype(arguments)...)>(function)(arguments...));
        const Reals value = reinterpret_cast<Reals (*)(decltype(arguments)...)>(function)(arguments...);
        frame.return_reals(same_bits<uint64_t>(value.low), same_bits<uint64_t>(value.high),
                           /*are_floats=*/false);
      },
      frame.integers<kMostArguments>());
}

// Serves a call that is logged or counted, or whose workspace size must be rounded up. Returns null if the
// call has been made, and otherwise the function to forward it to. An error handler may leave the call by
// longjmp or an exception, so no resource is held meanwhile.
__attribute__((noinline)) void* log_and_serve(Frame& frame, const HostLapack& host, void* function) {
  const char* const routine = routine_of(frame.name()).name;
  if (log_mode() == LogMode::lines) print_to_stderr("awe: %s lapack=%s\n", routine, AWE_LAPACK_VERSION);
  const bool is_counted = log_mode() == LogMode::summary;
  if (host.query == nullptr && !is_counted) return function;
  const int64_t start = is_counted ? report::nanoseconds_now() : 0;
  call_with_arguments_of(frame, routine, function);
  if (is_counted) report::count({.routine = routine, .nanoseconds = report::nanoseconds_now() - start});
  if (host.query != nullptr) round_answers_up(*host.query, frame);
  return nullptr;
}

void* pass_on(const HostLapack& host) {
  const char* const routine = routine_of(*host.name).name;
  if (log_mode() == LogMode::lines)
    print_to_stderr("libawe_lapack: %s passed on: %s\n", routine, host.why_passed_on);
  report::count_as_passed_on(routine, host.why_passed_on);
  return host.function.address();
}

}  // namespace

// The entry point from names.S for every LAPACK call. Returns the function to forward the call to, or null.
extern "C" __attribute__((visibility("hidden"))) void* awe_lapack_serve(Frame& frame, const Name& name) {
  const HostLapack& host = host_lapack_of(name, frame.caller());
  if (host.why_passed_on != nullptr) return pass_on(host);
  current_host = &host;
  void* const function = host.has_wide_integers ? routine_of(name).wide : routine_of(name).narrow;
  return host.query != nullptr || log_mode() != LogMode::off ? log_and_serve(frame, host, function)
                                                             : function;
}

}  // namespace awe::shim

// Returns the release of LAPACK that the library holds. ILAVER does not always tell: in 3.12.1 it
// says 3.12.0.
extern "C" __attribute__((visibility("default"))) const char* awePrivateLapackVersion() {
  return AWE_LAPACK_VERSION;
}
