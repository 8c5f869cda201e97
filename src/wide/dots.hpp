// Sums each entry of a product by itself, in a LongSum. This needs little memory and no set-up.
#pragma once

#include "src/wide/workers.hpp"

namespace awe::wide {

// Adds the terms of an entry at some positions to its sum, one at a time. The buffers are for A's element and
// B's.
void add_terms(const Product& product, int64_t row, int64_t column, const Span& positions,
               uint64_t* const (&buffers)[2], LongSum& sum);

// Tells whether the product's terms are summed in vectors, wherever the sizes of their elements allow that.
bool has_vector_sums(const Product& product);

// The estimated time on one thread, if a term that is summed by itself takes `term_seconds`.
double seconds_for_dots(const Product& product, const Environment& environment, double term_seconds,
                        bool in_vectors);

// The same estimate from the operands' types and shapes alone.
double seconds_for_dots(const Product& product, const Environment& environment);

void multiply_dots(const Product& product, Environment& environment);

}  // namespace awe::wide
