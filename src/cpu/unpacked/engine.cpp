#include <algorithm>
#include <atomic>

#include "src/cpu/thread_pool.hpp"
#include "src/cpu/unpacked/plan.hpp"

namespace awe::cpu {
namespace {

// A column-major A is read this many rows at a time, so that their running sums stay in the cache.
constexpr int64_t kMostRowsAtOnce = 1024;
// The rows and columns of C in a task of register tiles, whose operands then stay in L1.
constexpr int64_t kTiledSide = 64;

bool is_across(const Request& request) { return !request.along_depth[kSideA] && request.extent[kSideA] > 1; }

bool is_tiled(const Request& request) {
  return takes_tiles(request.extent[kSideA], request.extent[kSideB], request.depth) &&
         request.types[kSideA] == request.output_type && request.types[kSideB] == request.output_type;
}

}  // namespace

// Packing always pays once both sides of C are longer than a task of register tiles.
bool UnpackedEngine::accepts(const Request& request, const Machine& /*machine*/) const {
  return request.is_real() && request.exact && request.action == Action::round &&
         are_blas_types(request.types[kSideA], request.types[kSideB], request.output_type) &&
         std::ranges::min(request.extent) <= kTiledSide;
}

// The costs are multiples of a term in the FP64 engine's micro-kernel, which needs no pass for a bound, and
// loads far less.
Work UnpackedEngine::work(const Candidate& candidate, const Plan& /*plan*/) const {
  constexpr double kTerm = 2.2, kEntry = 24, kRun = 70, kCall = 800;
  const Request& request = candidate.request;
  const auto [m, n] = request.extent;
  const int lanes = as_cpu(candidate.machine).kernel->stages->unpacked->lanes, parts = request.parts();
  const bool of_floats = are_all_floats(request.types[kSideA], request.types[kSideB], request.output_type);
  const double batch = real(request.batch), terms = real(request.depth * parts),
               rows = whole(m * parts, lanes);
  const double line = terms * kTerm * (of_floats ? 0.65 : 1);
  Work work{.steps = 1};
  Operations& counts = work.operations;
  if (is_tiled(request)) {
    counts.fp64_term =
        batch * (rows * whole(n, kTileColumns) * computed_share(request, lanes) * (line + kEntry) + kCall);
    if (!is_across(request)) counts.fp64_element = batch * real(m) * terms * how_many(n, kTiledSide);
    return work;
  }
  // Fewer than three vectors of rows are bound by the latency of an addition. A few long rows are dot
  // products.
  const bool takes_dots = !is_across(request) && 2 * m * parts <= max(lanes, 2 * parts);
  const double lines = takes_dots ? real(m * parts) : (is_across(request) ? max(rows, 3.0 * lanes) : rows);
  counts.fp64_term = batch * real(n) * (lines * (line + (is_across(request) ? kEntry : kRun)) + kCall);
  if (!is_across(request)) {
    const double reads_of_b = takes_dots ? real(m) : rows / lanes;
    counts.fp64_element =
        batch * real(n) * terms *
        ((request.along_depth[kSideA] ? 0 : 1) + (request.along_depth[kSideB] ? 0 : reads_of_b));
  }
  return work;
}

std::shared_ptr<Plan> UnpackedEngine::plan(const Candidate& candidate) const {
  const Request& request = candidate.request;
  const auto [m, n] = request.extent;
  const int64_t multiple = RowBuffer::kRowMultiple / request.parts();
  UnpackedPlan plan{{.tiling = {.segment = request.depth}}};
  const Work counts = work(candidate, plan);
  plan.threads = useful_threads(candidate, counts, real(request.batch) * how_many(m, multiple) * real(n));
  const int64_t shares = ceil_div(plan.threads, request.batch);
  if (is_tiled(request)) {
    plan.tiling.tile = {min(m, kTiledSide * ceil_div(kTiledSide, n)),
                        min(n, kTiledSide * ceil_div(kTiledSide, m))};
  } else {
    const int64_t rows = split_evenly(
        m, min(kMostRowsAtOnce / request.parts(), round_up(ceil_div(m, shares), multiple)), multiple);
    plan.tiling.tile = {
        rows, split_evenly(n, min(kTiledSide, ceil_div(n, ceil_div(shares, ceil_div(m, rows)))), 1)};
    // Without a buffer, the kernel takes fewer rows at a time.
    const int64_t wanted = round_up(rows * request.parts(), RowBuffer::kRowMultiple);
    const auto bytes = static_cast<size_t>(wanted * RowBuffer::kBytesForARow * plan.threads);
    if (is_across(request) && wanted > RowBuffer::kRowsOnStack && bytes <= request.workspace_limit)
      plan.buffer_rows = wanted, plan.workspace_bytes = bytes;
  }
  plan.estimate = estimate(counts, candidate.machine, plan.threads);
  return std::make_shared<UnpackedPlan>(plan);
}

int UnpackedEngine::run(const Plan& any_plan, Job& job) const {
  const auto& plan = static_cast<const UnpackedPlan&>(any_plan);
  const Batch& batch = job.batch;
  const Problem first = batch.member(0);
  std::byte* const workspace = job.allocate(plan.workspace_bytes).workspace;
  const int64_t rows = plan.tiling.tile[kSideA], columns = plan.tiling.tile[kSideB];
  const int64_t down = ceil_div(first.extent[kSideA], rows),
                tiles = down * ceil_div(first.extent[kSideB], columns);
  // A task takes many tiles, since one of a tiny product is less work than handing out a task.
  const int64_t all = tiles * batch.count, in_a_task = ceil_div(all, kTasksPerThread * plan.threads);
  std::atomic<int> exceptions = 0;
  run_tasks(ceil_div(all, in_a_task), plan.threads, [&](int64_t task, int thread) {
    const RowBuffer buffer{workspace + thread * plan.buffer_rows * RowBuffer::kBytesForARow,
                           plan.buffer_rows};
    const auto multiply = job.kernel.stages->unpacked->multiply;
    int raised = 0;
    for (int64_t i = task * in_a_task;
         i < min(all, (task + 1) * in_a_task) && !is_interrupted(first.interruption); ++i) {
      raised |= tiles == 1 ? multiply(batch.member(i), buffer)
                           : multiply(tile_of(i < tiles ? first : batch.member(i / tiles), i % down * rows,
                                              i % tiles / down * columns, rows, columns),
                                      buffer);
    }
    exceptions |= raised;
  });
  stop_if_interrupted(first);
  return exceptions;
}

}  // namespace awe::cpu
