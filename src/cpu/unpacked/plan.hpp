// The unpacked engine computes correctly rounded products straight from the operands, with the kernels of
// kernels/cpu/unpacked. It serves products that are too small or too thin to repay packing.
#pragma once

#include "src/cpu/engine.hpp"

namespace awe::cpu {

struct UnpackedPlan : Plan {
  int threads = 1;
  int64_t buffer_rows = 0;  // RowBuffer::rows of each thread
};

class UnpackedEngine final : public CpuEngine {
 public:
  [[nodiscard]] const char* name() const override { return "unpacked"; }
  [[nodiscard]] bool accepts(const Request& request, const Machine& machine) const override;
  [[nodiscard]] std::shared_ptr<Plan> plan(const Candidate& candidate) const override;
  [[nodiscard]] Work work(const Candidate& candidate, const Plan& plan) const override;
  int run(const Plan& plan, Job& job) const override;
};
inline constexpr UnpackedEngine kUnpackedEngine;

// The unpacked kernels take no narrow format. The FP64 engine reads those in place instead.
inline bool are_blas_types(aweType_t a, aweType_t b, aweType_t c) {
  return is_in(kBlasTypes, a) && is_in(kBlasTypes, b) && is_in(kBlasTypes, c);
}

// The work of an unpacked product, in terms of a real register tile. A vector of rows takes as long as a full
// one, and the sums of a few long rows are bound by the latency of an addition.
inline int64_t small_work_of(int64_t m, int64_t n, int64_t k, int parts) {
  constexpr int64_t kLargestSide = 1 << 16, kVector = 8, kTermsForAnEntry = 4;
  if (max(m, max(n, k)) > kLargestSide) return INT64_MAX;
  const int64_t rows = round_up(m * parts, kVector);
  return (takes_tiles(m, n, k) ? rows : max(rows, 3 * kVector)) * n * (k * parts + kTermsForAnEntry);
}

// True if so many exact products take the short path: they go straight to the unpacked kernels, because
// planning them, or sharing them among threads, would cost more than it could save.
inline bool is_small(int64_t m, int64_t n, int64_t k, int parts, int64_t count = 1) {
  constexpr int64_t kMostWork = 1 << 14;
  return count <= kMostWork && min(small_work_of(m, n, k, parts), kMostWork + 1) * count <= kMostWork;
}

}  // namespace awe::cpu
