#pragma once

#include <span>

#include "tools/matrix/delimited/lines.hpp"

namespace awe::tools {

// Whether anything suggests that the numbers of the first row are the names of the columns, or part of a
// title. Its first `labels` cells are text or empty, and there is a second row.
bool numbers_may_be_names(std::span<const Row> rows, size_t labels);

}  // namespace awe::tools
