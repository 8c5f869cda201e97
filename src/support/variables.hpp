// The environment.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "src/support/text.hpp"

namespace awe {

// An empty variable counts as unset.
inline std::string_view variable(const char* name) {
  const char* value = std::getenv(name);
  return trimmed(value != nullptr ? value : "");
}

// Another library's count of threads, which may be a list. A value that is of no use here gives 0, and no
// error.
inline int threads_from_variable(const char* name) {
  const std::string_view list = variable(name);
  return std::max(parse_number<int>(trimmed(list.substr(0, list.find(',')))).value_or(0), 0);
}

}  // namespace awe
