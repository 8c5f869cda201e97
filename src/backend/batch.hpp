#pragma once

#include <array>
#include <functional>
#include <optional>

#include "kernels/common/problem.hpp"

namespace awe {

// Problems of one shape, run under one plan. A call that is not batched has one member.
struct Batch {
  int64_t count = 1;
  std::function<Problem(int64_t)> member;
  // The rest is for a GPU, and is of A, B and C. Members that are not evenly spaced have no strides.
  std::array<bool, 3> on_host{};  // in any member
  std::optional<std::array<int64_t, 3>> strides = std::array<int64_t, 3>{};
  std::array<bool, 2> has_host_zero_points{};  // that differ from line to line
};

[[noreturn]] void report_interruption();

// For the calling thread, between the stages that it shares with workers.
inline void stop_if_interrupted(const Problem& problem) {
  if (is_interrupted(problem.interruption)) report_interruption();
}

}  // namespace awe
