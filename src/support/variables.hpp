// The environment.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "src/support/cancellation.hpp"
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

// The index of the variable's value among the words: 0 if it is unset, and `if_bad` with a warning.
inline size_t choice_from_variable(const char* library, const char* name,
                                   std::initializer_list<const char*> words, size_t if_bad) {
  const std::string value = lower_case(variable(name));
  const auto* found = value.empty() ? words.begin() : std::ranges::find(words, value);
  if (found != words.end()) return found - words.begin();
  print_to_stderr("%s: %s=%s has no meaning; taking %s\n", library, name, excerpt(value).c_str(),
                  words.begin()[if_bad]);
  return if_bad;
}

}  // namespace awe
