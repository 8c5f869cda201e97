// The macro-kernel of the planes engine. A task multiplies and reconstructs one MC x NC block of C, or with
// Strassen's method the block at the same position in every submatrix of C.
//
//   for each channel, and each of its accumulators                  run()
//     for each rank-KC update: each of its products,                accumulate()
//                                each of Strassen's combinations,
//                                  each KC block
//       for each MC x NR column: 16 columns of C, and so one micro-panel of B
//         multiply all the block's micro-panels of A by it, and add that to the sums
//         after the accumulator's last update, fold the column's sums into its totals   close_nr_column()
//         after a segment's last accumulator, add the terms of any integer remainders
//         after the last accumulator of the last segment, run the column's epilogue
//
// A column is thus folded and stored while it is still in the cache. The planes are laid out in the order of
// the updates.
#include "src/cpu/planes/executor.hpp"
#include "src/cpu/stopwatch.hpp"
#include "src/cpu/thread_pool.hpp"

namespace awe::cpu {
namespace {

// True if the recipe's only accumulator already holds the whole product of the shifted operands, so that its
// sums can go straight to the integer epilogue.
bool needs_no_totals(const Plan& plan) {
  const Recipe& recipe = *plan.recipe;
  return recipe.accumulator_count == 1 && plan.tiling.segments == 1 && !recipe.uses_residues() &&
         recipe.accumulators[0].coefficient == 1 && recipe.denominator_shift == 0 && !recipe.has_misses;
}

}  // namespace

class Executor::BlockTask {
 public:
  BlockTask(Executor& executor, const Step& step, const std::array<Encoded, 2>& operands, int64_t index,
            int thread)
      : executor_(executor),
        layout_(executor.layout_),
        recipe_(executor.recipe_),
        step_(step),
        operands_(operands),
        remainders_{executor.remainder_of(step, kSideA, operands[kSideA]),
                    executor.remainder_of(step, kSideB, operands[kSideB])},
        lines_{Submatrices(step.tile.extent[kSideA], layout_.levels),
               Submatrices(step.tile.extent[kSideB], layout_.levels)},
        depth_(step.depth, layout_.levels),
        kc_blocks_(ceil_div(depth_.size(), layout_.kc)),
        combinations_(strassen::combinations(layout_.levels)),
        needs_no_totals_(!is_floating(step.tile.output.type) && needs_no_totals(executor.plan_)),
        scratch_(executor.scratch_of(thread)) {
    const int64_t tasks_down = layout_.tasks_along(kSideA, step.tile.extent[kSideA]);
    first_ = {index % tasks_down * layout_.block[kSideA], index / tasks_down * layout_.block[kSideB]};
    if (step.tile.output.entries != Entries::all && layout_.levels == 0) keep_to_triangle();
    for (const int side : {kSideA, kSideB})
      micro_panels_[side] = (lines_[side].count(0, first_[side], block_[side]) + kLanes - 1) / kLanes;
    // The micro-kernel can sum straight into C only if the block's rows fill whole micro-panels, since it
    // writes all their rows.
    sums_are_c_ = needs_no_totals_ && layout_.levels == 0 &&
                  needs_no_epilogue(step.tile, offsets_of(step.tile, recipe_)) &&
                  first_[kSideA] + ld() <= step.tile.extent[kSideA];
    const int64_t owner = executor.plan_.tiling.segments > 1 ? index : thread;
    sums_ = executor.workspace_ + layout_.sums + layout_.block_sums_bytes * layout_.blocks_in_task() * thread;
    totals_ =
        executor.workspace_ + layout_.totals + layout_.block_totals_bytes * layout_.blocks_in_task() * owner;
  }

  void run() {
    if (micro_panels_[kSideB] == 0) return;
    for (int c = 0; c < recipe_.channel_count; ++c) {
      const Channel& channel = recipe_.channels[c];
      for (int i = 0; i < channel.accumulators; ++i) accumulate(c, channel.first_accumulator + i);
    }
  }

 private:
  // An MC x NR column: up to 16 columns of one block.
  struct NrColumn {
    int64_t first_row, first_column;
    int rows, columns;
    std::byte* totals;
  };

  // The sums to which one of Strassen's products is added. At each level it goes to at most two of C's four
  // quarters.
  struct Targets {
    std::array<Target, strassen::submatrices(strassen::kMostLevels)> list;
    size_t count = 0;
  };

  // Narrows the block to the micro-panels of B that contribute to the wanted triangle.
  void keep_to_triangle() {
    const int rows = lines_[kSideA].count(0, first_[kSideA], block_[kSideA]);
    const Epilogue& c = step_.tile.output;
    const int64_t row = first_[kSideA] + (c.entries == Entries::lower ? rows - 1 : 0);
    const RowSpan wanted = wanted_columns(c, first_[kSideB], block_[kSideB], row);
    const int skipped = wanted.first < wanted.end ? wanted.first / kLanes * kLanes : wanted.end;
    first_[kSideB] += skipped;
    block_[kSideB] = wanted.end - skipped;
  }

  [[nodiscard]] bool must_stop() const { return is_interrupted(step_.tile.interruption); }
  [[nodiscard]] int ld() const { return micro_panels_[kSideA] * kLanes; }
  [[nodiscard]] int row_submatrix(int block) const { return block >> layout_.levels; }
  [[nodiscard]] int column_submatrix(int block) const {
    return block & (strassen::submatrices(layout_.levels) - 1);
  }
  [[nodiscard]] int32_t* sums_of(int block) const {
    if (!sums_are_c_) return reinterpret_cast<int32_t*>(sums_ + block * layout_.block_sums_bytes);
    return static_cast<int32_t*>(step_.tile.output.data) + first_[kSideA] + first_[kSideB] * sums_ld();
  }
  [[nodiscard]] int64_t sums_ld() const { return sums_are_c_ ? step_.tile.output.ld : ld(); }

  [[nodiscard]] NrColumn nr_column_of(int block, int micro_panel) const {
    const int64_t column = first_[kSideB] + int64_t{micro_panel} * kLanes;
    return {lines_[kSideA].start(row_submatrix(block)) + first_[kSideA],
            lines_[kSideB].start(column_submatrix(block)) + column,
            lines_[kSideA].count(row_submatrix(block), first_[kSideA], block_[kSideA]),
            lines_[kSideB].count(column_submatrix(block), column, kLanes),
            totals_ + block * layout_.block_totals_bytes +
                int64_t{micro_panel} * recipe_.channel_count * layout_.channel_bytes};
  }

  struct RankKcUpdate {
    int product, combination;
    int64_t kc_block;
  };

  // The update that follows this one. After the step's last update, the result names a product that does not
  // exist.
  [[nodiscard]] RankKcUpdate after(const RankKcUpdate& update) const {
    if (update.kc_block + 1 < kc_blocks_) return {update.product, update.combination, update.kc_block + 1};
    if (update.combination + 1 < combinations_) return {update.product, update.combination + 1, 0};
    return {update.product + 1, 0, 0};
  }

  [[nodiscard]] const std::byte* first_micro_panel(int side, const RankKcUpdate& update) const {
    const PlaneLayout& plane = layout_.plane[side];
    return operands_[side].planes + update.product * plane.product_bytes +
           update.combination * plane.combination_bytes + update.kc_block * plane.kc_block_bytes +
           first_[side] / kLanes * plane.micro_panel_bytes;
  }

  // The sums that an update adds to. `begun` has a bit for each block whose sums already hold a value; the
  // others are overwritten.
  [[nodiscard]] Targets targets_of(const RankKcUpdate& update, unsigned& begun) const {
    const Product& product = recipe_.products[update.product];
    Targets targets;
    for (int block = 0; block < layout_.blocks_in_task(); ++block) {
      const int sign = strassen::result_sign(update.combination, row_submatrix(block),
                                             column_submatrix(block), layout_.levels);
      if (sign == 0) continue;
      targets.list[targets.count++] = {sums_of(block), sums_ld(),
                                       sign * product.scales[kSideA] * product.scales[kSideB],
                                       (begun >> block & 1) == 0};
      begun |= 1U << block;
    }
    return targets;
  }

  [[nodiscard]] MultiplyJob job_for(const RankKcUpdate& update) const {
    const int depth = depth_.count(0, update.kc_block * layout_.kc, layout_.kc);
    MultiplyJob job{};
    job.a = first_micro_panel(kSideA, update);
    job.b = first_micro_panel(kSideB, update);
    job.micro_panel_bytes = layout_.plane[kSideA].micro_panel_bytes;
    job.micro_panels = micro_panels_[kSideA];
    job.k_steps = static_cast<int>(ceil_div(depth, layout_.multiplier.packing.lane_values));
    job.widening_interval = layout_.multiplier.widening_interval;
    return job;
  }

  void accumulate(int channel, int index) {
    const Accumulator& accumulator = recipe_.accumulators[index];
    const int end = accumulator.first_product + accumulator.products;
    // With a single update, a column's sums are consumed at once. All columns then share one buffer, which
    // stays in the cache.
    const int64_t sums_in_nr_column =
        accumulator.products * kc_blocks_ * combinations_ == 1 && !sums_are_c_ ? 0 : kLanes * sums_ld();
    unsigned begun = 0;
    for (RankKcUpdate update{accumulator.first_product, 0, 0}; update.product < end; update = after(update)) {
      const RankKcUpdate next = after(update);
      const RankKcUpdate& to_fetch = next.product < executor_.plan_.recipe->product_count ? next : update;
      Targets targets = targets_of(update, begun);
      MultiplyJob job = job_for(update);
      job.targets = std::span(targets.list).first(targets.count);
      const std::byte* next_a = first_micro_panel(kSideA, to_fetch);
      const std::byte* next_b = first_micro_panel(kSideB, to_fetch);
      for (int micro_panel = 0; micro_panel < micro_panels_[kSideB];
           ++micro_panel, job.b += job.micro_panel_bytes) {
        if (must_stop()) return;
        // Each job prefetches B's next micro-panel. The last jobs of an update also each prefetch one
        // micro-panel of A for the next update.
        const int from_end = micro_panels_[kSideB] - 1 - micro_panel;
        job.upcoming[0] = from_end > 0 ? job.b + job.micro_panel_bytes : next_b;
        job.upcoming[1] = from_end < job.micro_panels ? next_a + from_end * job.micro_panel_bytes : job.b;
        job.columns = lines_[kSideB].count(0, first_[kSideB] + int64_t{micro_panel} * kLanes, kLanes);
        layout_.multiplier.multiply(job);
        for (size_t i = 0; i < targets.count; ++i) targets.list[i].sums += sums_in_nr_column;
        if (next.product < end || sums_are_c_) continue;

        const Stopwatch stopwatch(executor_.profiling_, executor_.reconstruct_time_);
        for (int block = 0; block < layout_.blocks_in_task(); ++block)
          close_nr_column(nr_column_of(block, micro_panel), sums_of(block) + micro_panel * sums_in_nr_column,
                          channel, index);
      }
    }
  }

  // Folds one accumulator's complete sums for an MC x NR column into its totals, and runs the epilogue if no
  // more are to come.
  void close_nr_column(const NrColumn& nr_column, const int32_t* sums, int channel, int accumulator) const {
    if (nr_column.rows == 0 || nr_column.columns == 0) return;
    if (needs_no_totals_) return sums_epilogue(nr_column, sums);
    const bool is_first = step_.segment == 0 && accumulator == recipe_.channels[channel].first_accumulator;
    layout_.kernel.stages->fold({&recipe_, &recipe_.channels[channel], &recipe_.accumulators[accumulator],
                                 sums, nr_column.totals + channel * layout_.channel_bytes,
                                 ld() * nr_column.columns, is_first});
    if (accumulator + 1 == executor_.plan_.recipe->accumulator_count) close_segment(nr_column);
  }

  void sums_epilogue(const NrColumn& nr_column, const int32_t* sums) const {
    const IntegerEntries entries{&step_.tile,
                                 offsets_of(step_.tile, recipe_),
                                 {operands_[kSideA].summaries + nr_column.first_row,
                                  operands_[kSideB].summaries + nr_column.first_column},
                                 {nr_column.first_row, nr_column.first_column},
                                 {nr_column.rows, nr_column.columns},
                                 kSideA};
    if (const int exceptions = layout_.kernel.stages->sums_epilogue({entries, sums, ld()}))
      executor_.exceptions_ |= exceptions;
  }

  void close_segment(const NrColumn& nr_column) const {
    const EpilogueJob job{&step_.tile,
                          &recipe_,
                          {operands_[kSideA].summaries, operands_[kSideB].summaries},
                          remainders_.data(),
                          nr_column.first_row,
                          nr_column.first_column,
                          nr_column.rows,
                          nr_column.columns,
                          {nr_column.totals, layout_.channel_bytes, ld()}};
    if (executor_.plan_.recipe->has_misses) layout_.kernel.stages->add_remainder(job);
    if (!step_.is_last) return;
    if (const int exceptions = layout_.kernel.stages->epilogue(job, scratch_))
      executor_.exceptions_ |= exceptions;
  }

  Executor& executor_;
  const Layout& layout_;
  const RecipeView& recipe_;
  const Step& step_;
  const std::array<Encoded, 2>& operands_;
  const std::array<Remainder, 2> remainders_;
  const std::array<Submatrices, 2> lines_;
  const Submatrices depth_;
  const int64_t kc_blocks_;
  const int combinations_;
  const bool needs_no_totals_;
  std::byte* const scratch_;
  std::array<int64_t, 2> first_{};  // the block's first row and column, within a Strassen submatrix
  std::array<int, 2> block_ = layout_.block;
  std::array<int, 2> micro_panels_{};
  bool sums_are_c_ = false;
  std::byte* sums_ = nullptr;
  std::byte* totals_ = nullptr;
};

void Executor::multiply(const Step& step, const std::array<Encoded, 2>& operands) {
  const Stopwatch stopwatch(profiling_, block_time_);
  const int64_t tasks = layout_.tasks_along(kSideA, step.tile.extent[kSideA]) *
                        layout_.tasks_along(kSideB, step.tile.extent[kSideB]);
  run_tasks(tasks, layout_.threads, [&](int64_t index, int thread) {
    if (!is_interrupted(step.tile.interruption)) BlockTask(*this, step, operands, index, thread).run();
  });
  stop_if_interrupted(step.tile);
}

}  // namespace awe::cpu
