// Formats that people keep matrices in, and that awe does not read. Each is refused by its own name, with a
// way to convert it.
#pragma once

#include <string_view>

namespace awe::tools {

// Whether the first bytes of a file have a control character that no text has.
bool looks_binary(std::string_view start);

// Throws if the file's first bytes, or for a format without a signature its name in lower case, are those of
// such a format.
void refuse_foreign_file(std::string_view start, std::string_view file_name);

// Throws if a zip archive with this member is such a format.
void refuse_foreign_archive(std::string_view member);

}  // namespace awe::tools
