// What a user says of a file of delimited text, after its name and a colon: a.csv:semicolon,lines=3-
#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <optional>
#include <string>

namespace awe::tools {

struct Separator {
  char mark;
  std::string_view name;
};

// Where several fit a file equally, the first wins. A space stands for any run of spaces and tabs.
constexpr Separator kSeparators[] = {
    {';', "semicolon"}, {'\t', "tab"}, {'|', "bar"}, {',', "comma"}, {' ', "space"}};

std::string_view separator_name(char mark);

// The decimal mark of the countries that use this separator.
constexpr char usual_decimal_mark(char separator) { return separator == ';' ? ',' : '.'; }

// Whatever is left empty is found from the file.
struct DelimitedOptions {
  // Counted from 1, and with both ends.
  struct Span {
    std::optional<int64_t> first, last;
  };

  std::optional<char> separator, decimal_mark;
  Span lines, columns;
  std::optional<bool> has_comments;
  bool is_float = false;

  // `words` is the end of `argument`, and may be empty. A later word overrides an earlier one.
  DelimitedOptions(std::string_view argument, std::string_view words);

  // The argument with more words, for a refusal to suggest.
  [[nodiscard]] std::string with(std::string_view words) const { return start_ + std::string(words); }
  [[nodiscard]] std::string from_line(int64_t line) const { return with(fmt::format("lines={}-", line)); }
  [[nodiscard]] std::string to_line(int64_t line) const { return with(fmt::format("lines=-{}", line)); }
  [[nodiscard]] std::string from_column(int64_t column) const {
    return with(fmt::format("columns={}-", column));
  }
  [[nodiscard]] std::string to_column(int64_t column) const {
    return with(fmt::format("columns=-{}", column));
  }

 private:
  void add(std::string_view word);

  std::string start_;
};

}  // namespace awe::tools
