// The short path of the Level 3 routines. A small one runs on the unpacked kernels, with no plan and no
// workspace, and keeps any copies of its operands on the stack.
#pragma once

#include "src/routines/host_settings.hpp"
#include "src/routines/panels.hpp"
#include "src/routines/solve.hpp"

namespace awe::routines {

// True if a Level 3 routine can take the short path. Its sizes must not be negative, and alpha must be in
// host memory. A routine that does not read its inputs is never small.
bool is_small(const Routine& x);

// True if a small routine's arrays are aligned, and C plainly overlaps no input. This takes a few
// instructions, and so misses some valid calls, which the full checks then accept.
bool has_plain_arrays(const Routine& x);

// Returns the bits of aweFloatException_t that the GEMM has raised.
int run_small_gemm(const Routine& x, const HostSettings& settings);

// The counterpart of a Workbench for a small routine.
class SmallBench {
 public:
  explicit SmallBench(const HostSettings& settings) : settings_(settings) {}

  [[nodiscard]] RoundingRule rule() const { return settings_.rule; }
  static int precision() { return AWE_PRECISION_EXACT; }
  static ScalarArgument scalar(const void* pointer, aweType_t type) { return {load_scalar(pointer, type)}; }
  [[nodiscard]] int exceptions() const { return exceptions_; }

  void run(const Pass& pass);
  friend void multiply(SmallBench& bench, const ViewProduct& product);
  friend void solve(SmallBench& bench, const TriangularSystem& system);

 private:
  const HostSettings& settings_;
  int exceptions_ = 0;
};

}  // namespace awe::routines
