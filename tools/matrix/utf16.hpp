#pragma once

#include "tools/matrix/input.hpp"

namespace awe::tools {

// Whether a file starts with the byte order mark of UTF-16, or with two ASCII characters in it.
bool starts_as_utf16(std::string_view start);

// The text in UTF-8, as it is read. Excel's "Unicode Text" and PowerShell's > write UTF-16. The result refers
// to the argument.
Input from_utf16(Input& text);

}  // namespace awe::tools
