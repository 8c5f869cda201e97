// One call as AWE_LOG=summary counts it, and the private entry point by which the shims hand it to libawe.so,
// which holds the process's one table. A shim may be of another release, so this layout must not change.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <ctime>

#include "src/support/log_mode.hpp"

namespace awe::report {

// A call's options and sizes, as BLAS names them.
struct CallShape {
  static constexpr int64_t kAbsent = -1;

  std::array<char, 8> options{};  // a letter for each, as in "NT"
  int64_t m = kAbsent, n = kAbsent, k = kAbsent, batch_count = 1;

  auto operator<=>(const CallShape&) const = default;
};

struct CountedCall {
  enum Outcome : uint8_t {
    served,
    served_for_lapack,  // a BLAS call that our LAPACK made, whose time is part of the LAPACK call's
    passed_on
  };

  const char* routine;  // must stay valid until the process ends
  Outcome outcome = served;
  int64_t nanoseconds = 0;
  CallShape shape{};
  const char* why_passed_on = nullptr;
};

// The time is an integer so that counting raises no floating-point flag.
inline int64_t nanoseconds_now() {
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1'000'000'000 + time.tv_nsec;
}

}  // namespace awe::report

// The symbol is weak because a libawe.so.0 of release 0.2 lacks it.
extern "C" __attribute__((visibility("default"), weak)) void awePrivateCount(
    const awe::report::CountedCall* call);

namespace awe::report {

inline void count(const CountedCall& call) {
  if (awePrivateCount != nullptr) awePrivateCount(&call);
}

// Counts a call that a shim forwards to another library, if AWE_LOG asks for a summary.
inline void count_as_passed_on(const char* routine, const char* reason) {
  if (log_mode() == LogMode::summary)
    count({.routine = routine, .outcome = CountedCall::passed_on, .why_passed_on = reason});
}

}  // namespace awe::report
