// Writes delimited text: a row to a line, and nothing else.
#include <algorithm>

#include "src/support/error.hpp"
#include "tools/matrix/entry_text.hpp"
#include "tools/matrix/files.hpp"

namespace awe::tools {
namespace {

// A real keeps its point, so that other programs take 2.0 for one. A complex number is as Python reads it.
std::string cell_text(const Matrix& matrix, int64_t at) {
  std::string text = entry_text(matrix, at);
  if (is_complex(matrix.type())) {
    const std::string imag = entry_text(matrix, at, 1);
    return text + (imag.starts_with('-') ? "" : "+") + imag + "j";
  }
  return is_floating(matrix.type()) && text.find_first_of(".en") == std::string::npos ? text + ".0" : text;
}

}  // namespace

void write_delimited(OutputFile& file, const Matrix& matrix, char separator, char decimal_mark) {
  if (matrix.size() == 0)
    fail(AWE_STATUS_INVALID_VALUE, "delimited text cannot hold a {} x {} matrix; write .npy or .mtx",
         matrix.rows(), matrix.columns());
  // Without quotes, these decimal commas would look like separators.
  const bool needs_quotes = decimal_mark == ',' && is_floating(matrix.type()) &&
                            (separator == ',' || separator == ' ' || matrix.columns() == 1);
  for (int64_t row = 0; row < matrix.rows(); ++row) {
    for (int64_t column = 0; column < matrix.columns(); ++column) {
      std::string text = cell_text(matrix, matrix.index(row, column));
      std::ranges::replace(text, '.', decimal_mark);
      file.write((needs_quotes ? '"' + text + '"' : text) +
                 (column + 1 < matrix.columns() ? separator : '\n'));
    }
  }
}

}  // namespace awe::tools
