// Rounds the words of a partial product. Product::run_partial computes them.
#pragma once

#include "python/native/array.hpp"
#include "python/native/handles.hpp"

namespace awe::python {

// The length of the last axis of the words, for operands of these types.
int partial_words(const Type& a, const Type& b);

// Both arrays must be new and row-major, and `words` must have the shape of c with that one more axis.
void round_partial(const Array& words, const Type& a, const Type& b, const Array& c, const Options& options,
                   const Place& place);

}  // namespace awe::python
