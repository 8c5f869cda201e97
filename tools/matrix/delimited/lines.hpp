// The lines of delimited text, and the cells on each.
#pragma once

#include <string>
#include <vector>

#include "src/support/error.hpp"
#include "tools/matrix/delimited/options.hpp"
#include "tools/matrix/input.hpp"

namespace awe::tools {

template <class... Args>
[[noreturn]] void reject_line(int64_t line, fmt::format_string<Args...> format, Args&&... args) {
  fail(AWE_STATUS_INVALID_VALUE, "line {}: {}", line, fmt::format(format, std::forward<Args>(args)...));
}

struct DelimitedLine {
  int64_t number = 0;
  std::string text;  // where a quoted cell has line breaks, it runs on over them
};

// Gives the lines that the options choose, and that are neither empty rows nor comments.
class DelimitedLines {
 public:
  DelimitedLines(Input& in, const DelimitedOptions& options);

  // False at the end of the file.
  bool next(DelimitedLine& line);

  std::function<void(const DelimitedLine&)> on_comment;
  // What it has passed over. A row of nothing but separators is empty.
  int64_t comments = 0, empty_rows = 0;
  // The first row whose only cell is "", as pandas writes the missing value of a single column.
  std::optional<int64_t> lone_empty_cell;

 private:
  void append_line(DelimitedLine& line);
  void close_quotes(DelimitedLine& line);

  Input& in_;
  const DelimitedOptions& options_;
  int64_t count_ = 0;
};

struct Cell {
  std::string_view text;  // without blanks or quotes around it
  bool is_quoted = false;
};

// The cells of a line, within a span of columns. They refer to the line.
struct Row {
  int64_t line = 0;
  std::vector<Cell> cells;      // up to the last that is not empty
  size_t with_empty_cells = 0;  // how many there are with the empty ones after that

  void split(const DelimitedLine& from, char separator, DelimitedOptions::Span columns = {});
  [[nodiscard]] bool has_a_number() const;
};

}  // namespace awe::tools
