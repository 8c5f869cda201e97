#pragma once

#include <span>

#include "tools/matrix/delimited/lines.hpp"

namespace awe::tools {

// The separator that a first line like sep=; names for Excel.
std::optional<char> declared_separator(const DelimitedLine& line);

// The separator that splits the most lines into numbers.
char likeliest_separator(std::span<const DelimitedLine> lines, const DelimitedOptions& options);

// Another separator in a cell that has only numbers besides, as in 2;3.
std::optional<char> separator_within(std::string_view cell);

}  // namespace awe::tools
