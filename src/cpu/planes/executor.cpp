// The planes engine's entry points and its encoding stage. macro_kernel.cpp has the multiplication and the
// epilogue.
#include "src/cpu/planes/executor.hpp"

#include "src/cpu/stopwatch.hpp"
#include "src/cpu/thread_pool.hpp"
#include "src/plan/recipe.hpp"
#include "src/support/error.hpp"

namespace awe::cpu {

int PlanesEngine::run(const Plan& any_plan, Job& job) const {
  const auto& plan = static_cast<const PlanesPlan&>(any_plan);
  const Layout layout(*plan.recipe, plan, job.kernel);
  const auto* prepared = plan.tiling.a_is_prepared ? static_cast<const CpuPlanes*>(job.prepared) : nullptr;
  if (prepared != nullptr && prepared->packing != layout.multiplier.packing)
    fail(AWE_STATUS_INVALID_VALUE, "A was prepared for a CPU kernel other than {}", job.kernel.name);
  const auto [workspace, scratch] = job.allocate(layout.bytes, layout.scratch_bytes, plan.threads);
  Executor executor(plan, layout, workspace, scratch, job.profiling);
  for (int64_t member = 0; member < job.batch.count; ++member)
    executor.run(job.batch.member(member), prepared);
  job.seconds = executor.seconds();
  return executor.exceptions();
}

std::unique_ptr<PreparedA> prepare_planes(const Problem& problem, const PlanesPlan& plan,
                                          const Kernel& kernel) {
  const Layout layout(*plan.recipe, plan, kernel);
  auto prepared = std::make_unique<CpuPlanes>(layout, plan.tiling, problem.extent[kSideA]);
  const Workspace scratch(layout.scratch_bytes, /*can_do_with_less=*/false);
  Executor executor(plan, layout, nullptr, scratch.data(), /*profiling=*/false);
  for_each_step(problem, plan.tiling,
                [&](const Step& step) { executor.encode(step, kSideA, prepared->at(step)); });
  return prepared;
}

void Executor::run(const Problem& problem, const CpuPlanes* prepared) {
  for_each_step(problem, plan_.tiling, [&](const Step& step) {
    const int first_side = plan_.shares_planes ? kSideB : kSideA;
    const std::array operands = {prepared != nullptr ? prepared->at(step) : in_workspace(first_side),
                                 in_workspace(kSideB)};
    for (int side = first_side; side <= kSideB; ++side) encode(step, side, operands[side]);
    multiply(step, operands);
  });
}

Encoded Executor::in_workspace(int side) const {
  return {workspace_ + layout_.planes[side],
          reinterpret_cast<LineSummary*>(workspace_ + layout_.summaries[side])};
}

void Executor::encode(const Step& step, int side, const Encoded& to) {
  const Stopwatch stopwatch(profiling_, encode_time_);
  if (step.new_lines(side) && needs_summary(step.tile, offsets_of(step.tile, recipe_), side))
    summarise(step, side, to);
  stop_if_interrupted(step.tile);
  if (!step.new_planes[side]) return;
  const PlaneLayout& plane = layout_.plane[side];
  if (plan_.recipe->has_misses) memset(to.planes + plane.remainder_offset, 0, plane.remainder.counts_bytes());
  // A task takes `group` lines. Where lines lie side by side in memory, it takes enough to read several
  // consecutive cache lines, which the prefetcher can follow.
  const int group = runs_along_depth(step.tile.operands[side]) ? kLanes : 4 * kRunLength >> layout_.levels;
  static_assert(4 * kRunLength >> strassen::kMostLevels >= kRunLength, "an EncodeJob starts at a whole run");
  const int64_t groups = ceil_div(Submatrices(step.tile.extent[side], layout_.levels).size(), group);
  const int64_t kc_blocks = ceil_div(Submatrices(step.depth, layout_.levels).size(), layout_.kc);
  run_tasks(groups * kc_blocks, layout_.threads, [&](int64_t task, int thread) {
    if (!is_interrupted(step.tile.interruption))
      encode_kc_block(step, side, to, task / kc_blocks * group, group, task % kc_blocks, thread);
  });
  stop_if_interrupted(step.tile);
}

void Executor::summarise(const Step& step, int side, const Encoded& to) {
  const Operand& operand = step.tile.operands[side];
  const int64_t lines = step.tile.extent[side];
  // A floating-point line is read up to three times. Lines that are contiguous along K are taken a few at a
  // time, so that the later passes find them in the cache.
  const int group = runs_along_depth(operand) ? 8 : kSummaryLines;
  const NormLimit norm = norm_limit(*plan_.recipe, step.tile, side);
  run_tasks(ceil_div(lines, group), layout_.threads, [&](int64_t task, int /*thread*/) {
    if (is_interrupted(step.tile.interruption)) return;
    const int64_t line = task * group;
    layout_.kernel.stages->summarise(
        {&operand, line, step.tile.depth, static_cast<int>(min<int64_t>(group, lines - line)),
         to.summaries + line, norm, remainder_of(step, side, to), step.tile.interruption});
  });
}

void Executor::encode_kc_block(const Step& step, int side, const Encoded& to, int64_t line, int group,
                               int64_t kc_block, int thread) const {
  const Stages& stages = *layout_.kernel.stages;
  const PlaneLayout& plane = layout_.plane[side];
  const Packing& packing = layout_.multiplier.packing;
  const int levels = layout_.levels;
  const Submatrices line_submatrices(step.tile.extent[side], levels);
  const Submatrices depth_submatrices(step.depth, levels);
  const int64_t position = kc_block * layout_.kc;
  const int whole_lines = line_submatrices.count(0, line, group);
  const int whole_depth = depth_submatrices.count(0, position, layout_.kc);
  const int64_t micro_panels = ceil_div(whole_lines, kLanes);
  const int64_t products = std::ssize(plan_.recipe->products);
  const Operand& operand = step.tile.operands[side];
  const int bits = operand.range.bits +
                   (is_floating(operand.type) ? norm_limit(*plan_.recipe, step.tile, side).headroom : 0);
  std::optional<Remainder> remainder;
  if (plan_.recipe->has_misses) remainder = remainder_of(step, side, to);
  std::byte* const place =
      to.planes + kc_block * plane.kc_block_bytes + line / kLanes * plane.micro_panel_bytes;

  for (int i = 0; i < strassen::submatrices(levels); ++i) {
    for (int k = 0; k < strassen::submatrices(levels); ++k) {
      const int lines = line_submatrices.count(i, line, group);
      const int depth = depth_submatrices.count(k, position, layout_.kc);
      std::byte* const submatrix =
          place + strassen::place_of_submatrix(i, k, levels) * plane.combination_bytes;
      // A short submatrix is padded with zeros, since Strassen's method adds it to whole ones.
      for (int64_t p = 0; (lines < whole_lines || depth < whole_depth) && p < products; ++p)
        memset(submatrix + p * plane.product_bytes, 0, micro_panels * plane.micro_panel_bytes);
      stages.encode(
          {&operand, &recipe_, to.summaries, line_submatrices.start(i) + line,
           step.first_depth + depth_submatrices.start(k) + position, lines, depth, bits, packing, submatrix,
           plane.micro_panel_bytes, plane.product_bytes, remainder ? &*remainder : nullptr, step.first_depth},
          scratch_of(thread));
    }
  }
  const auto k_steps = static_cast<int>(ceil_div(whole_depth, packing.lane_values));
  for (int64_t p = 0; p < products; ++p) {
    for (int64_t micro_panel = 0; micro_panel < micro_panels; ++micro_panel) {
      stages.complete({place + p * plane.product_bytes + micro_panel * plane.micro_panel_bytes,
                       plane.combination_bytes, side, levels, k_steps, packing});
    }
  }
}

StageSeconds Executor::seconds() const {
  if (!profiling_) return {};
  const auto seconds = [](int64_t nanoseconds) { return 1e-9 * static_cast<double>(nanoseconds); };
  const double reconstruct = seconds(reconstruct_time_) / layout_.threads;
  return {seconds(encode_time_), seconds(block_time_) - reconstruct, reconstruct};
}

}  // namespace awe::cpu
