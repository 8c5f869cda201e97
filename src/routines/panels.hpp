// Multiplies two Views, such as a triangular or symmetric matrix and a dense one.
//
// The engines read only dense operands. Any other View is first copied into a dense buffer, one panel (a
// group of consecutive lines) at a time. A panel of a triangular matrix covers only the positions
// along K at which its lines have elements. Each entry still comes from a single product, so its sum is
// rounded once, and its bits do not depend on the panel size.
#pragma once

#include "src/routines/workbench.hpp"

namespace awe::routines {

// One operand of a ViewProduct. The view's rows are the operand's lines, so the factor for B is B transposed.
struct Factor {
  View view;
  Span lines;                          // the rows of the view that take part
  bool must_be_copied = false;         // set if the product overwrites the operand
  const View* continuation = nullptr;  // if not null, its rows are appended to the lines, which doubles K
};

// A product of two factors, of which at most one is not a dense matrix. Each factor has at least one line,
// but the range of positions may be empty.
struct ViewProduct {
  std::array<Factor, 2> factors;
  Span positions;  // the range along K, in the views' columns
  Epilogue c;
  int precision = AWE_PRECISION_EXACT;
  std::optional<int> only_part;    // if set, only the real (0) or imaginary (1) part of C is written
  unsigned zeros_on_diagonal = 0;  // see Problem::zeros_on_diagonal
};

void multiply(Workbench& bench, const ViewProduct& product);

}  // namespace awe::routines
