// The executor's products: each task multiplies and reconstructs one block in every part of C.
#include <bit>

#include "common/integer_output.hpp"
#include "cpu/executor.hpp"
#include "cpu/stopwatch.hpp"
#include "cpu/thread_pool.hpp"

namespace awe::cpu {
namespace {

// Whether alpha x product + beta x C fits 64 bits whatever the data: each term then stays below 2^62.
bool result_fits_64_bits(const Problem& problem) {
  const Output& c = problem.output;
  const bool beta_fits =
      c.type == AWE_TYPE_I32 ? magnitude_of(c.beta.integer) < (1U << 31) : c.beta.integer == 0;
  return (c.type == AWE_TYPE_I32 || c.type == AWE_TYPE_I64) && beta_fits &&
         product_fits(problem, 62 - static_cast<int>(std::bit_width(magnitude_of(c.alpha.integer))));
}

// Whether C is the one accumulator as it stands.
bool is_plain_copy(const Problem& problem, const Plan& plan, const RecipeView& recipe) {
  const Output& c = problem.output;
  return plan.recipe->accumulators.size() == 1 && plan.tiling.segments == 1 && recipe.pieces == 0 &&
         recipe.accumulators[0].coefficient == 1 && recipe.channels[0].denominator_shift == 0 &&
         offset_of(problem, recipe, kSideA) == 0 && offset_of(problem, recipe, kSideB) == 0 &&
         c.type == AWE_TYPE_I32 && c.alpha.integer == 1 && c.beta.integer == 0;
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
        lines_{Parts(step.tile.extent[kSideA], layout_.levels),
               Parts(step.tile.extent[kSideB], layout_.levels)},
        depth_(step.depth, layout_.levels),
        chunks_(ceil_div(depth_.size(), layout_.chunk_depth)),
        passes_in_product_(chunks_ * strassen::terms(layout_.levels)),
        is_plain_copy_(is_plain_copy(step.tile, executor.plan_, recipe_)),
        scratch_(executor.scratch_of(thread)) {
    const int64_t tasks_down = layout_.tasks_along(kSideA, step.tile.extent[kSideA]);
    first_ = {index % tasks_down * layout_.block[kSideA], index / tasks_down * layout_.block[kSideB]};
    for (const int side : {kSideA, kSideB})
      strips_[side] = (lines_[side].count(0, first_[side], layout_.block[side]) + kLanes - 1) / kLanes;
    const int64_t owner = executor.plan_.tiling.segments > 1 ? index : thread;
    sums_ = executor.workspace_ + layout_.sums + layout_.block_sums_bytes * layout_.blocks_in_task() * thread;
    totals_ =
        executor.workspace_ + layout_.totals + layout_.block_totals_bytes * layout_.blocks_in_task() * owner;
  }

  void run() {
    for (int c = 0; c < recipe_.channel_count; ++c) {
      const Channel& channel = recipe_.channels[c];
      for (int i = 0; i < channel.accumulators; ++i) accumulate(c, i);
    }
    for (int strip = 0; recipe_.channel_count == 0 && strip < strips_[kSideB]; ++strip)
      finish(piece_of(0, strip));
  }

 private:
  // One strip of columns of one block.
  struct Piece {
    int64_t first_row, first_column;
    int rows, columns;
    std::byte* totals;
  };

  // A term of Strassen's goes to at most two quarters a level.
  struct Targets {
    std::array<Target, strassen::parts(strassen::kMostLevels)> list;
    size_t count = 0;
  };

  [[nodiscard]] int ld() const { return strips_[kSideA] * kLanes; }
  [[nodiscard]] int row_part(int block) const { return block >> layout_.levels; }
  [[nodiscard]] int column_part(int block) const { return block & (strassen::parts(layout_.levels) - 1); }
  [[nodiscard]] int32_t* sums_of(int block) const {
    return reinterpret_cast<int32_t*>(sums_ + block * layout_.block_sums_bytes);
  }

  [[nodiscard]] Piece piece_of(int block, int strip) const {
    const int64_t column = first_[kSideB] + int64_t{strip} * kLanes;
    return {lines_[kSideA].start(row_part(block)) + first_[kSideA],
            lines_[kSideB].start(column_part(block)) + column,
            lines_[kSideA].count(row_part(block), first_[kSideA], layout_.block[kSideA]),
            lines_[kSideB].count(column_part(block), column, kLanes),
            totals_ + block * layout_.block_totals_bytes +
                int64_t{strip} * recipe_.channel_count * layout_.channel_bytes};
  }

  // A pass is one chunk of one term of one product; they are numbered through the whole segment.
  [[nodiscard]] const std::byte* first_strip(int side, int64_t pass) const {
    const PlaneLayout& plane = layout_.plane[side];
    return operands_[side].planes + pass / chunks_ * plane.term_bytes + pass % chunks_ * plane.chunk_bytes +
           first_[side] / kLanes * plane.strip_bytes;
  }

  // `begun` has a bit for each block whose sums hold something already.
  [[nodiscard]] Targets targets_of(int64_t pass, unsigned& begun) const {
    const Product& product = recipe_.products[pass / passes_in_product_];
    const auto term = static_cast<int>(pass % passes_in_product_ / chunks_);
    Targets targets;
    for (int block = 0; block < layout_.blocks_in_task(); ++block) {
      const int sign = strassen::result_sign(term, row_part(block), column_part(block), layout_.levels);
      if (sign == 0) continue;
      targets.list[targets.count++] = {sums_of(block), sign * product.scales[kSideA] * product.scales[kSideB],
                                       (begun >> block & 1) == 0};
      begun |= 1U << block;
    }
    return targets;
  }

  [[nodiscard]] MultiplyJob job_for(int64_t pass) const {
    const int depth = depth_.count(0, pass % chunks_ * layout_.chunk_depth, layout_.chunk_depth);
    MultiplyJob job{};
    job.a = first_strip(kSideA, pass);
    job.b = first_strip(kSideB, pass);
    job.strip_bytes = layout_.plane[kSideA].strip_bytes;
    job.strips = strips_[kSideA];
    job.steps = static_cast<int>(ceil_div(depth, layout_.method.packing.lane_values));
    job.run = layout_.method.run;
    return job;
  }

  void accumulate(int channel_index, int index_in_channel) {
    const Channel& channel = recipe_.channels[channel_index];
    const Accumulator& accumulator = recipe_.accumulators[channel.first_accumulator + index_in_channel];
    const int64_t first_pass = accumulator.first_product * passes_in_product_;
    const int64_t last_pass = first_pass + accumulator.products * passes_in_product_ - 1;
    const int64_t final_pass = std::ssize(executor_.plan_.recipe->products) * passes_in_product_ - 1;
    // Sums that are used up at once can stay in one place, and so in the cache.
    const int64_t sums_in_strip = first_pass == last_pass ? 0 : int64_t{kLanes} * ld();
    unsigned begun = 0;
    for (int64_t pass = first_pass; pass <= last_pass; ++pass) {
      Targets targets = targets_of(pass, begun);
      MultiplyJob job = job_for(pass);
      job.targets = std::span(targets.list).first(targets.count);
      const std::byte* next_a = first_strip(kSideA, lesser(pass + 1, final_pass));
      const std::byte* next_b = first_strip(kSideB, lesser(pass + 1, final_pass));
      for (int strip = 0; strip < strips_[kSideB]; ++strip, job.b += job.strip_bytes) {
        const int from_end = strips_[kSideB] - 1 - strip;
        job.columns = lines_[kSideB].count(0, first_[kSideB] + int64_t{strip} * kLanes, kLanes);
        job.upcoming[0] = from_end > 0 ? job.b + job.strip_bytes : next_b;
        job.upcoming[1] = from_end < job.strips ? next_a + from_end * job.strip_bytes : job.b;
        layout_.method.multiply(job);
        for (size_t i = 0; i < targets.count; ++i) targets.list[i].sums += sums_in_strip;
        if (pass < last_pass) continue;

        const Stopwatch stopwatch(executor_.profiling_, executor_.reconstruct_time_);
        for (int block = 0; block < layout_.blocks_in_task(); ++block) {
          const Piece piece = piece_of(block, strip);
          const int32_t* sums = sums_of(block) + strip * sums_in_strip;
          if (piece.rows == 0 || piece.columns == 0) continue;
          if (is_plain_copy_) {
            copy_out(piece, sums);
            continue;
          }
          layout_.kernel.stages->fold({&recipe_, &channel, &accumulator, sums,
                                       piece.totals + channel_index * layout_.channel_bytes,
                                       ld() * piece.columns, step_.segment == 0 && index_in_channel == 0});
          if (pass == final_pass && step_.is_last) finish(piece);
        }
      }
    }
  }

  void copy_out(const Piece& piece, const int32_t* sums) const {
    const Output c = from_entry(step_.tile.output, piece.first_row, piece.first_column);
    for (int64_t j = 0; j < piece.columns; ++j)
      memcpy(static_cast<int32_t*>(c.data) + j * c.ld, sums + j * ld(), piece.rows * sizeof(int32_t));
  }

  void finish(const Piece& piece) const {
    const FinishJob job{&step_.tile,
                        &recipe_,
                        {operands_[kSideA].summaries, operands_[kSideB].summaries},
                        piece.first_row,
                        piece.first_column,
                        piece.rows,
                        piece.columns,
                        {piece.totals, layout_.channel_bytes, ld()},
                        result_fits_64_bits(step_.tile)};
    if (const int exceptions = layout_.kernel.stages->finish(job, scratch_))
      executor_.exceptions_ |= exceptions;
  }

  Executor& executor_;
  const Layout& layout_;
  const RecipeView& recipe_;
  const Step& step_;
  const std::array<Encoded, 2>& operands_;
  const std::array<Parts, 2> lines_;
  const Parts depth_;
  const int64_t chunks_, passes_in_product_;
  const bool is_plain_copy_;
  std::byte* const scratch_;
  std::array<int64_t, 2> first_{};  // within a part
  std::array<int, 2> strips_{};
  std::byte* sums_ = nullptr;
  std::byte* totals_ = nullptr;
};

void Executor::multiply(const Step& step, const std::array<Encoded, 2>& operands) {
  const Stopwatch stopwatch(profiling_, block_time_);
  const int64_t tasks = layout_.tasks_along(kSideA, step.tile.extent[kSideA]) *
                        layout_.tasks_along(kSideB, step.tile.extent[kSideB]);
  run_tasks(tasks, layout_.threads,
            [&](int64_t index, int thread) { BlockTask(*this, step, operands, index, thread).run(); });
}

}  // namespace awe::cpu
