// Numbers in text, as C, Fortran, R, Octave and Julia print them. None of this depends on the locale.
#pragma once

#include <optional>
#include <string_view>

#include "kernels/common/basics.hpp"

namespace awe::tools {

// The parts of a number, as they stand in the text.
struct Numeral {
  bool is_negative = false;
  std::string_view whole, fraction;  // the digits on each side of the point
  int64_t exponent = 0;
  std::optional<double> non_finite;
  std::string_view text;  // all of it

  // Takes the longest number from the start of the text, and leaves the text as it is if there is none.
  static std::optional<Numeral> take(std::string_view& text);

  // The nearest, which may be 0 or infinite.
  [[nodiscard]] double real() const;
  // Exactly, as for 3.0 and 1e+05. Empty if it has a fraction, or more than 30 digits.
  [[nodiscard]] std::optional<Int128> integer() const;
};

}  // namespace awe::tools
