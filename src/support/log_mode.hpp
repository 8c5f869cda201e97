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
  const std::string_view value = variable("AWE_LOG");
  const auto is_its_name = [&](std::string_view name) {
    return std::ranges::equal(value, name, [](char given, char wanted) { return (given | ' ') == wanted; });
  };
  const auto* found = std::ranges::find_if(kLogModeNames, is_its_name);
  return known_log_mode =
             found != kLogModeNames.end() ? LogMode(found - kLogModeNames.begin()) : LogMode::off;
}

// The variable is read once, at this library's first question.
inline LogMode log_mode() {
  const LogMode known = known_log_mode.load(std::memory_order_relaxed);
  return known != LogMode::unread ? known : read_log_mode();
}

}  // namespace awe
