// Walks through an operand in patches, each of which stays in the cache whichever way the operand is stored.
#pragma once

#include "src/wide/product.hpp"

namespace awe::wide {

// The lines of a patch, and its positions, which fill a word of a bit set.
constexpr int kPatchSide = 64;

// The lines or positions of the patch with this index, out of `count`.
inline Span patch_span(int64_t index, int64_t count) { return piece_of(count, kPatchSide, index); }

// Calls visit(line, position, element, top_of(element)) for each element of a patch, as a Short, in the order
// of their addresses.
template <class Visit>
AWE_INLINE void for_each_element(const Input& operand, const Span lines, const Span positions,
                                 const Visit& visit) {
  const Input x = operand;  // a copy, which no store in `visit` can change
  with_constant(x.type, [&](const ElementType& type) AWE_INLINE_LAMBDA {
    const auto visit_one = [&](int64_t line, int64_t position) AWE_INLINE_LAMBDA {
      const Short element = x.load_short(type, line, position);
      visit(line, position, element, top_of(element, type));
    };
    if (runs_along_depth(x.layout)) {
      for (int64_t line = lines.first; line < lines.end; ++line) {
        for (int64_t at = positions.first; at < positions.end; ++at) visit_one(line, at);
      }
    } else {
      for (int64_t at = positions.first; at < positions.end; ++at) {
        for (int64_t line = lines.first; line < lines.end; ++line) visit_one(line, at);
      }
    }
  });
}

}  // namespace awe::wide
