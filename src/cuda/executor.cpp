#include "src/cuda/executor.hpp"

namespace awe::cuda {

DeviceA::~DeviceA() {
  const ContextScope scope(context, std::nothrow);
  buffer_ = {};
}

// The checks use the plan's tiles, but split K only as far as the kernel's indices need.
bool Executor::check_ranges() {
  const Problem problem = task.batch.member(0);
  constexpr int64_t kDeepest = int64_t{1} << 22;
  Tiling tiling = task.plan.tiling;
  tiling.segment = kDeepest;
  tiling.segments = ceil_div(problem.depth, kDeepest);
  for (const int side : {kSideA, kSideB}) {
    const Operand& x = problem.operands[side];
    if (!task.checks(side) || task.batch.on_host[side] || problem.depth == 0 || is_floating(x.type) ||
        x.range.bits == storage_bits(x.type))
      continue;
    means.clock.enter(kEncode);
    if (!std::exchange(has_checked_a_range_, true)) fill(means.refused, 0, sizeof(int32_t), means.stream);
    for_each_batch_step(tiling, Walk::every_tile, [&](const BatchStep& step) {
      if (step.origin[1 - side] != 0) return;
      const Source source = means.staging.input(step, side, step.first_depth, step.depth);
      check(
          survey(
              {source, nullptr, {}, 0, 0, /*sums_squares=*/false, problem.output, means.refused, means.flags},
              means.stream),
          "the range kernel");
    });
  }
  return has_checked_a_range_;
}

Target Executor::target_of(const BatchStep& step) const {
  Target target = means.staging.target(step);
  target.refused = has_checked_a_range_ ? means.refused : nullptr;
  target.flags = means.flags;
  return target;
}

void Executor::locate_operands(Target& target, const BatchStep& step, int64_t first_depth,
                               int64_t depth) const {
  target.problem.depth = depth;
  // For a triangular C, the target may omit the first rows of the step's tile.
  const int64_t first_row = target.problem.output.diagonal - step.tile.output.diagonal;
  const Profile& profile = step.tile.profile;
  target.problem.profile.of_first_line =
      profile.of_first_line.moved((profile.side == kSideA ? first_row : 0) - first_depth);
  for (int side = kSideA; side <= kSideB && depth > 0; ++side) {
    const Source source = means.staging.input(step, side, first_depth, depth);
    target.problem.operands[side] = source.operand;
    target.spacing[side] = source.spacing;
  }
  target.problem.operands[kSideA].first += first_row * target.problem.operands[kSideA].line_stride;
}

}  // namespace awe::cuda
