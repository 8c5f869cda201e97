// Runs a plan of the FP64 engine: it shares the blocks among the threads, and chooses each block's precision
// levels.
//
// The plan gives the first level. The later ones depend on what the data turns out to need, and so are chosen
// here.
#include <atomic>

#include "kernels/floating/sample.hpp"
#include "src/cpu/fp64/block.hpp"

namespace awe::cpu {
namespace {

// Guesses whether alpha s nearly cancels beta C, from a plain sum of one entry in the middle. Most residuals
// are too small or too thin to be surveyed, and would otherwise try two levels in vain.
bool looks_like_a_residual(const Problem& whole) {
  constexpr double kCancelled = 0x1p-16;
  if (!may_cancel_with_c(whole.output)) return false;
  const Problem problem = tile_of(whole, whole.extent[kSideA] / 2, whole.extent[kSideB] / 2, 1, 1);
  const Epilogue& c = problem.output;
  if (!is_wanted(c, 0, 0)) return false;
  const int last = parts_of(c.type) - 1;
  std::array<double, 2> s{};
  for (int64_t k = 0; k < terms_of(problem) && !is_interrupted(problem.interruption); ++k) {
    for (int part = 0; part <= last; ++part)
      s[part] += load_real(problem.operands[kSideA], part, k) * load_real(problem.operands[kSideB], 0, k);
  }
  const double of_s = c.alpha.real * s[0] - c.alpha.imag * s[1];
  const double of_c =
      c.beta.real * load_real(c.data, c.type, 0) - c.beta.imag * load_real(c.data, c.type, last);
  return std::abs(of_s + of_c) < kCancelled * std::abs(of_c);
}

// Returns `level` if summing the pending register tiles at it costs less than exact sums of the pending
// entries, and else the exact level.
PrecisionLevel cheaper_of(PrecisionLevel level, const Fp64Block::Pending& left, const Problem& problem,
                          int mr) {
  constexpr double kPackingCost = 8;  // for an element, as a multiple of a term at the offset level
  const auto& [a, b] = problem.operands;
  const double exact_sum = relative_cost_of_an_exact_sum(bytes_of(a.type, a.depth_stride),
                                                         bytes_of(b.type, b.depth_stride), problem.depth);
  const double cost = left.tiles * mr * kFp64Nr * relative_cost(level) + left.lines * kPackingCost;
  return cost < left.entries * exact_sum ? level : PrecisionLevel::exact;
}

// Ziv's strategy for one block: from `level` up, until every entry is stored. Returns the level that would
// have been the best start, which is the last inexact one that most register tiles needed.
PrecisionLevel refine(Fp64Block& block, PrecisionLevel level, const Problem& problem, int mr) {
  PrecisionLevel best_start = level;
  if (block.store_if_constant()) return best_start;
  if (level == PrecisionLevel::plain && block.try_first_pass()) {
    const Fp64Block::Pending left = block.count_pending();
    if (left.entries == 0 || is_interrupted(problem.interruption)) return best_start;
    level = cheaper_of(level, left, problem, mr);
  }
  while (level != PrecisionLevel::exact) {
    if (block.sum_at(level) || is_interrupted(problem.interruption)) return best_start;
    const Fp64Block::Pending left = block.count_pending();
    level = cheaper_of(block.next_level(level), left, problem, mr);
    if (level != PrecisionLevel::exact && !block.is_scaled() && 3 * left.tiles > 2 * block.tiles())
      best_start = level;
  }
  block.sum_exactly();
  return best_start;
}

}  // namespace

int Fp64Engine::run(const Plan& any_plan, Job& job) const {
  const auto& plan = static_cast<const Fp64Plan&>(any_plan);
  const Batch& batch = job.batch;
  const Problem first = batch.member(0);
  const Fp64Kernel& kernel = *job.kernel.stages->fp64;
  const Fp64Layout layout(plan, parts_of(first.output.type), kernel);
  std::byte* const workspace = job.allocate(layout.bytes * plan.threads).workspace;

  const int64_t rows = plan.tiling.tile[kSideA], columns = plan.tiling.tile[kSideB];
  const int64_t down = ceil_div(first.extent[kSideA], rows);
  const int64_t blocks = down * ceil_div(first.extent[kSideB], columns);
  const bool of_floats = are_all_floats(first);
  const bool is_residual = looks_like_a_residual(first);
  const PrecisionLevel start = is_residual ? level_for_residuals(of_floats) : plan.level;
  if (blocks * batch.count == 1) {
    Fp64Block block(first, plan, job.kernel, layout, workspace);
    refine(block, start, first, kernel.mr);
    stop_if_interrupted(first);
    return block.exceptions();
  }

  // Neighbouring blocks are much alike, so each starts at the level that served the last one. Now and then a
  // block starts from the lowest level, in case the data has become easier.
  constexpr int kFreshStartEvery = 8;
  const PrecisionLevel lowest = is_residual ? start : first_level(of_floats);
  std::atomic<PrecisionLevel> usual = start;
  std::atomic<int> exceptions = 0;
  const auto refine_block = [&](int64_t task, int thread) {
    if (is_interrupted(first.interruption)) return;
    const int64_t index = task % blocks;
    const Problem tile = tile_of(task < blocks ? first : batch.member(task / blocks), index % down * rows,
                                 index / down * columns, rows, columns);
    if (!has_wanted_entries(tile)) return;
    Fp64Block block(tile, plan, job.kernel, layout, workspace + thread * layout.bytes);
    const PrecisionLevel level =
        (task + 1) % kFreshStartEvery == 0 ? lowest : usual.load(std::memory_order_relaxed);
    usual.store(refine(block, level, tile, kernel.mr), std::memory_order_relaxed);
    if (block.exceptions() != 0) exceptions |= block.exceptions();
  };
  // Tasks are submitted in groups, because the pool hands out every task even after an interrupt, and a batch
  // may have hundreds of millions.
  constexpr int64_t kMostTasks = 1 << 18;
  for (int64_t done = 0, tasks = blocks * batch.count; done < tasks; done += kMostTasks) {
    run_tasks(min(kMostTasks, tasks - done), plan.tiling.segments > 1 ? 1 : plan.threads,
              [&](int64_t task, int thread) { refine_block(done + task, thread); });
    stop_if_interrupted(first);
  }
  return exceptions;
}

}  // namespace awe::cpu
