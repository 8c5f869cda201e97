// A text file's lines, and the words and numbers on each. Every refusal names the line.
#pragma once

#include <string>

#include "src/support/error.hpp"
#include "tools/matrix/input.hpp"
#include "tools/matrix/numerals.hpp"

namespace awe::tools {

class TextLines {
 public:
  explicit TextLines(Input& in);

  // Moves to the next line that is not blank, nor a comment from % on. False at the end of the file. A line
  // ends in LF, CRLF or CR.
  bool next(bool skips_comments = true);
  // Whether the line holds more than blanks and a comment.
  bool has_more();

  // In lower case; empty at the end of the line.
  std::string word();
  // `what` names the number in a refusal.
  Int128 integer(const char* what, Int128 least, Int128 most);
  double real(const char* what);
  // Takes the character if it is next.
  bool accept(char punctuation);
  // The last number must not run on into other text, as 2,5 and 0x10 do.
  void expect_end_of_number();

  template <class... Args>
  [[noreturn]] void reject(fmt::format_string<Args...> format, Args&&... args) const {
    fail(AWE_STATUS_INVALID_VALUE, "line {}: {}", number_, fmt::format(format, std::forward<Args>(args)...));
  }

 private:
  Numeral numeral(const char* what);
  [[nodiscard]] std::string last_word() const;

  Input& in_;
  int64_t number_ = 0;
  std::string line_;
  std::string_view rest_, from_last_number_;
};

}  // namespace awe::tools
