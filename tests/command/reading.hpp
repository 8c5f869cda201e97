// Reads files as the command does, without starting it.
#pragma once

#include <fmt/format.h>

#include "src/support/error.hpp"
#include "support/command.hpp"
#include "tools/matrix/files.hpp"

namespace awe::test {

using Catch::Matchers::StartsWith;

// Rows end in a semicolon, and a real has a point or an exponent: "1 2; 3 4" or "0.5 1.0".
inline std::string rows_of(const tools::Matrix& x) {
  std::string text;
  for (int64_t at = 0; at < x.size(); ++at) {
    const int64_t index = x.index(at / x.columns(), at % x.columns());
    text += at == 0 ? "" : (at % x.columns() == 0 ? "; " : " ");
    const std::string real = fmt::format("{}", x.real(index));
    if (is_complex(x.type())) {
      text += fmt::format("({},{})", real, x.real(index, 1));
    } else if (is_floating(x.type())) {
      text += real + (real.find_first_of(".en") == std::string::npos ? ".0" : "");
    } else {
      text += fmt::format("{}", x.wide_integer(index));
    }
  }
  return text;
}

// The rows, or "refused: " and the cause.
inline std::string outcome_of(const std::string& file, const std::string& choice = "") {
  try {
    return rows_of(tools::read_matrix(tools::RandomAccess::of(file), choice));
  } catch (const Error& error) {
    return std::string("refused: ") + error.what();
  }
}

}  // namespace awe::test
