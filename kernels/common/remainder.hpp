// An operand is a dense part, which the planes hold, plus a sparse remainder. With A = A' + R and B = B' + Q,
//
//   A B = A' B' + R B + A' Q.
//
// The units compute A' B'. The encoder lists the positions at which each line (a row of A or a column of B)
// has a remainder, and each of them adds one term to every entry in that line's row or column of C. A
// remainder has one of two causes:
//
// - An integer is one that the scheme misses. Its planes are zeros, so the whole element is the remainder.
//   The epilogue adds those terms to every entry.
// - A floating-point element has low bits that the scaling to integers rounds off. Those terms are tiny, so
//   they are added only to the entries that fail the rounding test. See kernels/floating/interval.hpp.
//
// A list has a fixed capacity, which bounds its memory. If a line's remainder has more elements than that,
// the line is read at every position instead.
#pragma once

#include "kernels/common/basics.hpp"

namespace awe {

// The capacity of the list of a line with this many positions. It is twice what uniform INT8 data needs, up
// to a limit, and takes a few percent of the memory of the line's planes. A listed position has 31 bits.
AWE_INLINE constexpr int64_t list_capacity(int64_t positions) {
  return positions > INT32_MAX ? 0 : min<int64_t>(positions / 32 + 8, 1024);
}

// The terms of an integer remainder are summed in 32 bits, for each segment. A term is at most 2^14.
constexpr int64_t kLongestSegmentWithMisses = INT32_MAX >> 14;

// The remainder of some lines of one operand. An integer remainder covers one segment of K, and a
// floating-point one covers all of K.
struct Remainder {
  // The copy of the digits is made of panels of this many lines, which fill a sector of a GPU's memory.
  static constexpr int kPanelLines = 32;

  // The lists, in no particular order within a line. As in the ELLPACK format, each line's i-th position is
  // stored next to that of the following line.
  uint32_t* lists;
  int64_t ld;
  uint32_t capacity;  // 0 only in the empty Remainder of a plan that has none

  // The remaining fields are only for integers. A floating-point line has its count in RealLine::inexact, and
  // its terms are read from the operands.
  uint32_t depth;    // the positions in a line
  uint32_t* counts;  // of each line's missed elements, including those that did not fit its list
  // A copy of every digit, which is here a whole element less its range's centre, as [panel][position][line].
  // An element in the other operand's remainder multiplies one position of all these lines, which is
  // contiguous in the copy.
  int8_t* digits;

  AWE_INLINE void list(int64_t line, uint64_t slot, uint32_t position) const {
    if (slot < capacity) lists[static_cast<int64_t>(slot) * ld + line] = position;
  }
  [[nodiscard]] AWE_INLINE uint32_t listed(int64_t line, uint32_t slot) const {
    return lists[slot * ld + line];
  }

  [[nodiscard]] AWE_INLINE int8_t* digit_at(uint32_t line, uint32_t position) const {
    return digits + (uint64_t{line / kPanelLines} * depth + position) * kPanelLines + line % kPanelLines;
  }

  // The positions at which an integer line may have a remainder: those in its list, or else all of them.
  struct Positions {
    uint32_t line, count;
    bool are_listed;
  };
  [[nodiscard]] AWE_INLINE Positions positions_of(uint32_t line) const {
    const uint32_t count = counts[line];
    const bool are_listed = count <= capacity;
    return {line, are_listed ? count : depth, are_listed};
  }
  // Returns the i-th of those positions. An i beyond the last one reads nothing.
  [[nodiscard]] AWE_INLINE uint32_t position(const Positions& of, uint32_t i) const {
    return of.are_listed && i < of.count ? listed(of.line, i) : i;
  }

  template <class Visit>
  AWE_INLINE void for_each_position(uint32_t line, const Visit& visit) const {
    const Positions all = positions_of(line);
    for (uint32_t i = 0; i < all.count; ++i) visit(position(all, i));
  }

  // Returns the remainder of the lines from `first` on, which must be the first line of a panel.
  [[nodiscard]] AWE_INLINE Remainder from_line(int64_t first) const {
    if (capacity == 0) return *this;
    if (counts == nullptr) return {lists + first, ld, capacity};
    return {lists + first, ld, capacity, depth, counts + first, digits + first * depth};
  }
};

}  // namespace awe
