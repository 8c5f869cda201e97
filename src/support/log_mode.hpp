// Reads AWE_LOG for the code that has no handle to ask.
#pragma once

#include <array>
#include <atomic>

#include "src/support/variables.hpp"

namespace awe {

// What is printed on standard error: nothing, a line for each call, or one table at exit. The last value only
// marks a variable that has not been read yet.
enum class LogMode { off, lines, summary, unread };
// The values of AWE_LOG, in the same order.
inline constexpr std::array kLogModeNames = {"0", "1", "summary"};

inline constinit std::atomic<LogMode> known_log_mode = LogMode::unread;

// A bad value turns the log off. It is reported when a handle is created.
__attribute__((cold, noinline)) inline LogMode read_log_mode() {
  // The value is cut short, so that its copy needs no allocation.
  constexpr size_t kLongestName = 7;
  const auto* found =
      std::ranges::find(kLogModeNames, lower_case(variable("AWE_LOG").substr(0, kLongestName + 1)));
  const LogMode mode = found != kLogModeNames.end() ? LogMode(found - kLogModeNames.begin()) : LogMode::off;
  known_log_mode = mode;
  return mode;
}

// The variable is read once, at this library's first question.
inline LogMode log_mode() {
  const LogMode known = known_log_mode.load(std::memory_order_relaxed);
  return known != LogMode::unread ? known : read_log_mode();
}

}  // namespace awe
