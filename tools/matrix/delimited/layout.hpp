// Where the matrix lies in a file of delimited text, as the file's first lines show it.
#pragma once

#include "tools/matrix/delimited/lines.hpp"

namespace awe::tools {

struct DelimitedLayout {
  char separator = ' ';
  int64_t first_line = 0;
  // Of a Row's `width` cells, the first `margin` are empty, those up to `labels` are labels, those up to
  // `end` are the matrix's, and the rest are labels again.
  size_t margin = 0, labels = 0, end = 0, width = 0;
  // Whether a header or quotes mark the labels on the left as such. If not, they are labels only because they
  // are no numbers.
  bool has_marked_labels = false;
  // Whether the rows of two cells could be numbers with decimal commas, though nothing speaks for that.
  bool may_be_one_column = false;
  // For the user: the lines above the matrix.
  std::vector<std::string> skipped;
};

// Whether so many lines, of so many bytes without their ends, are all that find_layout looks at.
bool settle_the_layout(size_t lines, size_t bytes);

// Throws where the lines can be read as two different matrices, and the options do not say which.
DelimitedLayout find_layout(Input& in, const DelimitedOptions& options);

// Throws unless the row has the cells of `other`, which is a row or a header.
void expect_width(const Row& row, size_t width, int64_t other, const std::string& advice);

// Whether a label or a column's name says that it holds sums or means of the others.
bool names_a_total(std::string_view name);

}  // namespace awe::tools
