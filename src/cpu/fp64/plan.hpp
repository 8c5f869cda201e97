// The FP64 engine computes correctly rounded floating-point products with no planes, by Ziv's strategy. It
// sums an entry's terms in doubles with a known error bound, and stores the entry if both ends of that
// enclosure round alike. An entry that fails this rounding test is summed again at a higher precision level,
// and in the end exactly. kernels/floating/fp64_sums.hpp defines the levels, and first_pass.hpp a cheaper
// pass that may come before them.
//
// The loops are those of BLIS: a tile of the plan is one block of C, a few times MC by NC, and block.hpp
// packs and multiplies it. Threads take a block each. Where blocks are few and K is long, they instead take
// one segment each of every block.
#pragma once

#include "src/cpu/engine.hpp"
#include "src/cpu/fp64/first_pass.hpp"

namespace awe::cpu {

struct Fp64Plan : Plan {
  PrecisionLevel level = PrecisionLevel::exact;  // the level at which the first block starts
  int threads = 1;
  FirstPass first_pass = FirstPass::none;  // a plan with one has a single segment
};

// Offsets in one thread's share of the workspace.
struct Fp64Layout {
  // B is packed this many micro-panels at a time, so that a transposed B is read three cache lines at a time.
  static constexpr int kMicroPanelsOfB = 4;

  int kc;  // KC, in terms of a real sum: a complex element gives two
  // How many micro-panels of each operand are held. If that is not all of A's, it is all of B's.
  std::array<int, 2> held{};
  std::array<int64_t, 2> micro_panels{}, stats{};
  int64_t enclosures = 0, worst_of_dense = 0, pending = 0;
  int64_t first_pass = 0;  // its memory overlaps the arrays that only the precision levels use
  bool holds_every_tile;   // each register tile has enclosures of its own, since they must outlast a KC block
  int64_t bytes = 0;

  Fp64Layout(const Fp64Plan& plan, int parts, const Fp64Kernel& kernel);
};

class Fp64Engine final : public CpuEngine {
 public:
  [[nodiscard]] const char* name() const override { return "fp64"; }
  [[nodiscard]] bool is_fast_without_a_survey() const override { return true; }
  [[nodiscard]] bool accepts(const Request& request, const Machine& machine) const override;
  [[nodiscard]] std::shared_ptr<Plan> plan(const Candidate& candidate) const override;
  [[nodiscard]] Work work(const Candidate& candidate, const Plan& plan) const override;
  int run(const Plan& plan, Job& job) const override;
};
inline constexpr Fp64Engine kFp64Engine;

}  // namespace awe::cpu
