#include "src/cuda/planes/executor.hpp"

#include <set>

#include "kernels/common/corrections.hpp"
#include "src/plan/recipe.hpp"

namespace awe::cuda {
namespace {

// Returns the shape of one accumulator's GEMM in a step of these sizes.
MatmulShape shape_of(const Accumulator& accumulator, int64_t rows, int64_t columns, int64_t depth,
                     int64_t members) {
  return {accumulator.format, padded(rows), padded(columns), padded(depth) * accumulator.products, members};
}

// Returns the lengths that occur when `size` is split into parts of `length`: that length, and the remainder.
std::set<int64_t> lengths_after_split(int64_t size, int64_t length) {
  std::set lengths = {min(size, length), size % max<int64_t>(length, 1)};
  lengths.erase(0);
  return lengths;
}

// For a triangular C, trims the rows that have no wanted entries from the step's tile. Rows are trimmed in
// whole multiples of kGpuPadding, which keeps the planes aligned for cuBLASLt.
BatchStep wanted_part(BatchStep step) {
  const Span wanted = rows_with_wanted_entries(step.tile);
  const int64_t first = wanted.first / kGpuPadding * kGpuPadding;
  step.tile = tile_of(step.tile, first, 0, padded(wanted.end) - first, step.tile.extent[kSideB]);
  step.origin[kSideA] += first;
  return step;
}

class PlanesExecutor {
 public:
  explicit PlanesExecutor(Executor& executor)
      : executor_(executor),
        task_(executor.task),
        means_(executor.means),
        plan_(as_planes(task_.plan)),
        recipe_(*plan_.recipe),
        tiling_(plan_.tiling),
        layout_(recipe_, plan_) {}

  void run() {
    if (plan_.equilibrates) equilibrate();
    executor_.for_each_batch_step(tiling_, Executor::Walk::wanted_tiles, [&](const BatchStep& step) {
      encode(step, kSideA);
      if (task_.only_prepares()) return;
      if (!plan_.shares_planes) encode(step, kSideB);
      multiply(step);
    });
  }

 private:
  // A wave is the channels and accumulators that are in memory together; see PlanesPlan::has_one_wave.
  struct Wave {
    int first_channel, channels;
    int first_accumulator, accumulators;
  };

  // The lines of an encoded operand that a step multiplies: those from `first` on, of `encoded` in all.
  struct Lines {
    const std::byte* planes;
    int64_t encoded, first;
    const LineSummary* summaries;  // points to the summary of line `first`
    Remainder remainder;           // starts at line `first` too
  };

  [[nodiscard]] Equilibration equilibration_from(int64_t position) const {
    if (!plan_.equilibrates) return {};
    const auto at = [&](int side) {
      return reinterpret_cast<int32_t*>(means_.workspace + layout_.equilibration[side]) + position;
    };
    return {{at(kSideA), at(kSideB)}};
  }

  // Finds the exponents for inner equilibration. Every tile must be scaled by the same powers of two, so they
  // come from a survey of the whole operands.
  void equilibrate() const {
    means_.clock.enter(kEncode);
    fill(means_.workspace + layout_.equilibration[kSideA], 0,
         2 * (layout_.equilibration[kSideB] - layout_.equilibration[kSideA]), means_.stream);
    executor_.for_each_batch_step(tiling_, Executor::Walk::every_tile, [&](const BatchStep& step) {
      for (const int side : {kSideA, kSideB}) {
        if (step.origin[1 - side] != 0) continue;
        const Source source = means_.staging.input(step, side, step.first_depth, step.depth);
        check(survey({source, nullptr, equilibration_from(step.first_depth)}, means_.stream),
              "the survey kernel");
      }
    });
  }

  [[nodiscard]] Encoded encoded(const Step& step, int side) const {
    if (side == kSideA && (task_.only_prepares() || tiling_.a_is_prepared)) return task_.prepared->at(step);
    return {means_.workspace + layout_.planes[side] +
                (tiling_.keeps[side] ? step.segment : 0) * layout_.planes_bytes[side],
            reinterpret_cast<LineSummary*>(means_.workspace + layout_.summaries[side])};
  }

  [[nodiscard]] Remainder remainder_of(Step step, int side) const {
    if (!recipe_.has_misses) step.segment = 0;
    return layout_.remainders[side].at(encoded(step, side).planes + layout_.remainder_offset[side],
                                       padded(step.depth));
  }

  // Returns the encoded lines that `part` multiplies, where `part` is wanted_part(step).
  [[nodiscard]] Lines lines_of(const BatchStep& step, const BatchStep& part, int side) const {
    const int owner = plan_.shares_planes ? kSideA : side;
    const Encoded all = encoded(step, owner);
    const int64_t first = part.origin[side] - step.origin[owner];
    return {all.planes, step.members * padded(step.tile.extent[owner]), first, all.summaries + first,
            remainder_of(step, owner).from_line(first)};
  }

  void encode(const BatchStep& step, int side) const {
    if (!step.new_planes[side]) return;
    means_.clock.enter(kEncode);
    const Problem& tile = step.tile;
    const Encoded to = encoded(step, side);
    const bool summarises =
        step.has_moved[side] && needs_summary(tile, offsets_of(tile, means_.recipe.view()), side);
    const NormLimit norm = norm_limit(recipe_, tile, side);
    const Remainder remainder = remainder_of(step, side);
    if (recipe_.has_misses) fill(remainder.counts, 0, layout_.remainders[side].counts_bytes(), means_.stream);
    if (summarises && step.new_lines(side)) {
      fill(to.summaries, 0, step.members * padded(tile.extent[side]) * sizeof(LineSummary), means_.stream);
      for (int64_t first = 0; is_floating(tile.output.type) && first < tile.depth; first += tiling_.segment) {
        const Source source =
            means_.staging.input(step, side, first, min(tiling_.segment, tile.depth - first));
        check(survey({source, to.summaries, equilibration_from(first), first, tile.depth, norm.headroom > 0},
                     means_.stream),
              "the survey kernel");
      }
    }
    const Source source = means_.staging.input(step, side, step.first_depth, step.depth);
    check(cuda::encode({source, means_.recipe.encoding(side), to.summaries, summarises, to.planes,
                        equilibration_from(step.first_depth), norm, remainder, step.first_depth},
                       means_.stream),
          "the encoding kernel");
  }

  void multiply(const BatchStep& step) {
    const BatchStep part = wanted_part(step);
    const std::array lines = {padded(part.tile.extent[kSideA]), padded(part.tile.extent[kSideB])};
    const int64_t entries = step.members * lines[kSideA] * lines[kSideB];
    auto* sums = reinterpret_cast<int32_t*>(means_.workspace + layout_.accumulators);
    std::array operands = {lines_of(step, part, kSideA), lines_of(step, part, kSideB)};
    for (int index = 0, waves = gpu::wave_count(recipe_, plan_); index < waves; ++index) {
      const Wave wave = waves == 1 ? Wave{0, recipe_.channel_count, 0, recipe_.accumulator_count}
                                   : Wave{index, 1, recipe_.channels[index].first_accumulator,
                                          recipe_.channels[index].accumulators};
      means_.clock.enter(kMultiply);
      for (int i = 0; i < wave.accumulators; ++i) {
        const MatmulShape shape = shape_of(recipe_.accumulators[wave.first_accumulator + i], lines[kSideA],
                                           lines[kSideB], step.depth, step.members);
        const auto next_planes = [&](Lines& x) {
          const MatmulInput all(x.planes, shape.format, x.encoded, shape.k);
          x.planes +=
              plane_bytes(shape.format, x.encoded * shape.k) + scale_bytes(shape.format, x.encoded * shape.k);
          return all.from_line(x.first, shape);
        };
        means_.matmul.run(shape, next_planes(operands[kSideA]), next_planes(operands[kSideB]),
                          sums + i * entries, means_.for_gemms);
      }
      means_.clock.enter(kReconstruct);
      const FoldJob job{means_.recipe.view(),
                        means_.recipe.digit_summands(),
                        means_.recipe.summands(),
                        means_.recipe.accumulator_groups(),
                        means_.recipe.total_groups(),
                        wave.first_channel,
                        wave.channels,
                        wave.first_accumulator,
                        wave.accumulators,
                        step.segment > 0,
                        sums,
                        means_.workspace + layout_.totals,
                        entries,
                        lines[kSideA],
                        lines[kSideB],
                        {operands[kSideA].remainder, operands[kSideB].remainder},
                        means_.recipe.held_digits()};
      if (step.is_last && index + 1 == waves) return epilogue(step, part, job);
      check((recipe_.uses_residues() ? fold_residues : fold_digits)(job, means_.stream),
            "the folding kernel");
    }
  }

  void epilogue(const BatchStep& step, const BatchStep& part, const FoldJob& last_wave) {
    const bool is_real = step.tile.output.action == Action::round;
    auto* list = reinterpret_cast<uint32_t*>(means_.workspace + layout_.undecided);
    Target target = executor_.target_of(part);
    const bool has_operands = is_real && means_.staging.has_whole_lines();
    if (has_operands) executor_.locate_operands(target, step, 0, step.tile.depth);
    const EpilogueJob job{
        target,
        last_wave,
        {lines_of(step, part, kSideA).summaries, lines_of(step, part, kSideB).summaries},
        gpu::sum_bits(recipe_, reach_of(step.tile, kSideA), reach_of(step.tile, kSideB), step.tile.depth),
        recipe_.denominator_shift,
        {list, list + 2},
        {list + 1, reinterpret_cast<uint32_t*>(means_.workspace + layout_.repairs),
         reinterpret_cast<Wide*>(means_.workspace + layout_.repair_values),
         has_operands ? static_cast<uint32_t>(layout_.repair_capacity) : 0},
        has_operands};
    if (is_real) fill(list, 0, 2 * sizeof(uint32_t), means_.stream);
    check((is_real ? reals_epilogue : (recipe_.uses_residues() ? residues_epilogue : digits_epilogue))(
              job, means_.stream),
          "the reconstruction kernel");
    executor_.has_written = true;
    if (job.repairs.capacity != 0) check(repair(job, means_.stream), "the repair kernel");
    if (is_real) sum_undecided(step, job);
    means_.staging.hand_back(part);
  }

  // Recomputes the tile's undecided entries as exact dot products. Host arrays that were staged by segments
  // must be copied to the device again, and only then is it worth waiting to learn how many entries are
  // undecided.
  void sum_undecided(const BatchStep& step, const EpilogueJob& finished) const {
    const int64_t depth = step.tile.depth;
    DotsJob job{finished.target, finished.undecided};
    std::ranges::copy(finished.summaries, job.summaries);
    if (finished.has_operands) return check(sum_dots(job, means_.stream), "the dot-product kernel");
    const auto sum = [&](int64_t first, int64_t end) {
      executor_.locate_operands(job.target, step, first, end - first);
      job.is_first_segment = first == 0;
      job.is_last_segment = end == depth;
      check(sum_dots(job, means_.stream), "the dot-product kernel");
    };
    uint32_t count = 0;
    to_completion(means_.stream, [&] { copy(&count, job.listed.count, sizeof count, means_.stream); });
    job.carried = means_.staging.carried();
    job.most_listed = static_cast<uint32_t>(means_.staging.carried_entries());
    for (; job.first_listed < count; job.first_listed += job.most_listed) {
      for (int64_t first = 0; first < depth; first += tiling_.segment)
        sum(first, min(first + tiling_.segment, depth));
    }
  }

  Executor& executor_;
  const Task& task_;
  const Means& means_;
  const gpu::PlanesPlan& plan_;
  const Recipe& recipe_;
  const Tiling& tiling_;
  const gpu::PlanesLayout layout_;
};

}  // namespace

Needs needs_of_planes(const Task& task) {
  if (task.only_prepares()) return {};
  const gpu::PlanesPlan& plan = as_planes(task.plan);
  const Problem problem = task.batch.member(0);
  const Tiling& tiling = plan.tiling;
  std::set<MatmulShape> shapes;
  std::set all_rows = lengths_after_split(problem.extent[kSideA], tiling.tile[kSideA]);
  if (problem.output.entries != Entries::all) {
    all_rows.clear();
    for_each_step(problem, tiling, [&](const Step& step) {
      all_rows.insert(wanted_part({step, 0, 1}).tile.extent[kSideA]);
    });
  }
  for (const int64_t members : lengths_after_split(task.batch.count, plan.members)) {
    for (const int64_t rows : all_rows) {
      for (const int64_t columns : lengths_after_split(problem.extent[kSideB], tiling.tile[kSideB])) {
        for (const int64_t depth : lengths_after_split(problem.depth, tiling.segment)) {
          for (const Accumulator& accumulator : plan.recipe->accumulators)
            shapes.insert(shape_of(accumulator, rows, columns, depth, members));
        }
      }
    }
  }
  return {static_cast<size_t>(gpu::PlanesLayout(*plan.recipe, plan).bytes), {shapes.begin(), shapes.end()}};
}

void queue_planes(Executor& executor) { PlanesExecutor(executor).run(); }

}  // namespace awe::cuda
