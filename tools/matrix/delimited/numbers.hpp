// What a cell of delimited text holds.
#pragma once

#include <optional>
#include <string_view>

#include "kernels/common/basics.hpp"

namespace awe::tools {

struct CellNumber {
  double real = 0, imag = 0;
  // Of up to 64 bits, however it is spelt. It is empty for 1.2345678901234566e+17, which is a float64 printed
  // in short.
  std::optional<Int128> integer;
  bool is_complex = false;
  bool is_plain = false;    // a sign and digits, with no fraction or exponent
  bool is_rounded = false;  // it gives every digit of an integer, and `real` or `imag` is another number
};

// The whole cell as a Numeral, or as a complex number like (1+2j) or 1+2i. The other of point and comma, an
// apostrophe or a no-break space may set off thousands.
std::optional<CellNumber> number_in(std::string_view cell, char decimal_mark);

// With either decimal mark.
std::optional<CellNumber> number_in(std::string_view cell);

// Whether a cell that is no number is likely to stand for one, as CHF 5, 12%, n/a and #DIV/0! do. It is then
// never skipped as a label or a header.
bool stands_for_a_number(std::string_view cell);

// Such as $, US$ or CHF.
bool is_a_currency(std::string_view word);

// Whether text that starts with # is a spreadsheet's error, and so no comment.
bool starts_with_sheet_error(std::string_view text);

}  // namespace awe::tools
