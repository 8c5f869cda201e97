// Tries one of cuBLASLt's algorithms on sums that are as hard as any plan's. NVIDIA promises no exact
// accumulation, and each algorithm may use another instruction.
#pragma once

#include "src/cuda/matmul.hpp"
#include "src/plan/machine.hpp"

namespace awe::cuda {

enum class TrialResult : uint8_t { exact, wrong, refused };

// Whether every entry of a 512 x 512 product is exact, with odd terms that climb to just below the unit's
// limit, and again with varying scales if the unit claims those. It takes up to 70 MB for a moment. As a
// batch, it is the two products of 256 x 256 on that one's diagonal.
TrialResult run_trials(Matmul& matmul, Format format, bool as_batch, const Algorithm& algorithm,
                       const Unit& unit, cudaStream_t stream);

// An operand whose lines repeat a few patterns, so that it is quick to make and its product easy to know.
struct PeriodicOperand {
  // Prime, so that each pattern meets every place in a kernel's tile.
  static constexpr int kPatterns = 7;

  Format format;
  int64_t lines, depth = 0;
  std::array<std::vector<int>, kPatterns> patterns;

  // FP4 takes one scale for each kGpuPadding positions along K.
  [[nodiscard]] Buffer upload(const std::vector<int>& scales, cudaStream_t stream) const;
};

}  // namespace awe::cuda
