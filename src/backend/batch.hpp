#pragma once

#include <functional>

#include "kernels/common/problem.hpp"

namespace awe {

// Problems of one shape, run under one plan. A call that is not batched has one member.
struct Batch {
  int64_t count = 1;
  std::function<Problem(int64_t)> member;
};

}  // namespace awe
