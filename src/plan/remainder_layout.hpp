// The memory of one operand's Remainder, which is the same on a CPU and on a GPU:
//
//   | counts | the copy of the digits | lists |
//
// Only integers have the first two. The memory follows the operand's planes, so an integer remainder is kept
// or prepared together with the planes of its segment. A floating-point remainder covers all of K, and
// follows the planes of the first segment.
#pragma once

#include "kernels/common/remainder.hpp"
#include "src/plan/tiling.hpp"

namespace awe {

class RemainderLayout {
 public:
  RemainderLayout() = default;
  // `lines` is the most lines that a step of the plan has.
  RemainderLayout(const Outline& outline, const Plan& plan, int64_t lines)
      : lines_(round_up(lines, Remainder::kPanelLines)) {
    const Tiling& tiling = plan.tiling;
    if (outline.has_misses) {
      capacity_ = list_capacity(tiling.segment);
      counts_bytes_ = lines_ * int64_t{sizeof(uint32_t)};
      digits_bytes_ = lines_ * round_up(tiling.segment, kGranule);
    } else if (plan.lists_inexact) {
      capacity_ = list_capacity(tiling.segment * tiling.segments * outline.parts);
    }
  }

  [[nodiscard]] int64_t bytes() const {
    return counts_bytes_ + digits_bytes_ + capacity_ * lines_ * int64_t{sizeof(uint32_t)};
  }
  // The counts come first, and must be cleared before a segment is encoded.
  [[nodiscard]] int64_t counts_bytes() const { return counts_bytes_; }

  // Returns the remainder in the memory at `start`, for a step whose lines have `depth` positions.
  [[nodiscard]] Remainder at(std::byte* start, int64_t depth) const {
    if (capacity_ == 0) return {};
    auto* lists = reinterpret_cast<uint32_t*>(start + counts_bytes_ + digits_bytes_);
    if (counts_bytes_ == 0) return {lists, lines_, static_cast<uint32_t>(capacity_)};
    return {lists,
            lines_,
            static_cast<uint32_t>(capacity_),
            static_cast<uint32_t>(depth),
            reinterpret_cast<uint32_t*>(start),
            reinterpret_cast<int8_t*>(start + counts_bytes_)};
  }

 private:
  int64_t lines_ = 0, capacity_ = 0, counts_bytes_ = 0, digits_bytes_ = 0;
};

}  // namespace awe
