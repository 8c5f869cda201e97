#include "cpu/executor.hpp"

#include <bit>
#include <chrono>

#include "common/integer_output.hpp"

namespace awe::cpu {
namespace {

constexpr int kEncodeLines = 256;

class Stopwatch {
 public:
  Stopwatch(bool enabled, std::atomic<int64_t>& total) : total_(enabled ? &total : nullptr) {
    if (enabled) start_ = std::chrono::steady_clock::now();
  }
  Stopwatch(const Stopwatch&) = delete;
  Stopwatch& operator=(const Stopwatch&) = delete;
  ~Stopwatch() {
    if (total_ != nullptr)
      *total_ += std::chrono::nanoseconds(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::atomic<int64_t>* total_;
  std::chrono::steady_clock::time_point start_;
};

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

// All products of one segment, for one block of C.
class Executor::BlockTask {
 public:
  BlockTask(Executor& executor, const Step& step, const std::array<Encoded, 2>& operands, int64_t index,
            int thread)
      : executor_(executor),
        layout_(executor.layout_),
        recipe_(executor.recipe_),
        step_(step),
        operands_(operands) {
    const int64_t row_blocks = ceil_div(step.tile.extent[kSideA], layout_.block[kSideA]);
    first_ = {index % row_blocks * layout_.block[kSideA], index / row_blocks * layout_.block[kSideB]};
    for (const int side : {kSideA, kSideB}) {
      size_[side] =
          static_cast<int>(lesser<int64_t>(layout_.block[side], step.tile.extent[side] - first_[side]));
      strips_[side] = (size_[side] + kLanes - 1) / kLanes;
    }
    const bool is_segmented = executor.plan_.tiling.segments > 1;
    sums_ =
        reinterpret_cast<int32_t*>(executor.workspace_ + layout_.sums + thread * layout_.block_sums_bytes);
    totals_ =
        executor.workspace_ + layout_.totals + (is_segmented ? index : thread) * layout_.block_totals_bytes;
    chunks_ = ceil_div(step.depth, layout_.chunk_depth);
    is_plain_copy_ = is_plain_copy(step.tile, executor.plan_, recipe_);
  }

  void run() {
    for (int c = 0; c < recipe_.channel_count; ++c) {
      const Channel& channel = recipe_.channels[c];
      for (int i = 0; i < channel.accumulators; ++i) accumulate(c, i);
    }
    for (int strip = 0; recipe_.channel_count == 0 && strip < strips_[kSideB]; ++strip) finish(strip);
  }

 private:
  [[nodiscard]] int ld() const { return strips_[kSideA] * kLanes; }
  [[nodiscard]] int columns_of(int strip) const { return lesser(kLanes, size_[kSideB] - strip * kLanes); }
  [[nodiscard]] std::byte* totals_of(int strip) const {
    return totals_ + int64_t{strip} * recipe_.channel_count * layout_.channel_bytes;
  }

  // A pass is one chunk of one product; they are numbered through the whole segment.
  [[nodiscard]] const std::byte* strip_at(int side, int64_t pass, int strip) const {
    const PlaneLayout& plane = layout_.plane[side];
    return operands_[side].planes + pass / chunks_ * plane.product_bytes +
           pass % chunks_ * plane.chunk_bytes + (first_[side] / kLanes + strip) * plane.strip_bytes;
  }

  void accumulate(int channel_index, int index_in_channel) {
    const Channel& channel = recipe_.channels[channel_index];
    const Accumulator& accumulator = recipe_.accumulators[channel.first_accumulator + index_in_channel];
    const int64_t first_pass = accumulator.first_product * chunks_;
    const int64_t last_pass = first_pass + accumulator.products * chunks_ - 1;
    const int64_t final_pass = std::ssize(executor_.plan_.recipe->products) * chunks_ - 1;
    for (int64_t pass = first_pass; pass <= last_pass; ++pass) {
      MultiplyJob job = job_for(pass);
      job.overwrite = pass == first_pass;
      const std::byte* b = job.b;
      const std::byte* next_a = strip_at(kSideA, lesser(pass + 1, final_pass), 0);
      const std::byte* next_b = strip_at(kSideB, lesser(pass + 1, final_pass), 0);
      for (int strip = 0; strip < strips_[kSideB]; ++strip) {
        const int from_end = strips_[kSideB] - 1 - strip;
        job.b = b + strip * job.strip_bytes;
        job.columns = columns_of(strip);
        // Sums that are used up at once can stay in one place, and so in the cache.
        job.sums = sums_ + (first_pass == last_pass ? 0 : int64_t{strip} * kLanes * ld());
        job.upcoming[0] = from_end > 0 ? job.b + job.strip_bytes : next_b;
        job.upcoming[1] = from_end < job.strips ? next_a + from_end * job.strip_bytes : job.b;
        layout_.method.multiply(job);
        if (pass < last_pass) continue;

        const Stopwatch stopwatch(executor_.profiling_, executor_.reconstruct_time_);
        if (is_plain_copy_) {
          copy_out(strip, job.sums);
          continue;
        }
        layout_.kernel.stages->fold({&channel, &accumulator, job.sums,
                                     totals_of(strip) + channel_index * layout_.channel_bytes,
                                     ld() * job.columns, step_.segment == 0 && index_in_channel == 0});
        if (pass == final_pass && step_.is_last) finish(strip);
      }
    }
  }

  [[nodiscard]] MultiplyJob job_for(int64_t pass) const {
    const Product& product = recipe_.products[pass / chunks_];
    const int64_t depth =
        lesser<int64_t>(layout_.chunk_depth, step_.depth - pass % chunks_ * layout_.chunk_depth);
    MultiplyJob job{};
    job.a = strip_at(kSideA, pass, 0);
    job.b = strip_at(kSideB, pass, 0);
    job.strip_bytes = layout_.plane[kSideA].strip_bytes;
    job.strips = strips_[kSideA];
    job.steps = static_cast<int>(ceil_div(depth, layout_.method.packing.lane_values));
    job.run = layout_.method.run;
    job.scale = product.scales[kSideA] * product.scales[kSideB];
    return job;
  }

  void copy_out(int strip, const int32_t* sums) const {
    const Output c = from_entry(step_.tile.output, first_[kSideA], first_[kSideB] + int64_t{strip} * kLanes);
    for (int64_t j = 0; j < columns_of(strip); ++j) {
      memcpy(static_cast<int32_t*>(c.data) + j * c.ld, sums + j * ld(), size_[kSideA] * sizeof(int32_t));
    }
  }

  void finish(int strip) const {
    const FinishJob job{&step_.tile,
                        &recipe_,
                        {operands_[kSideA].summaries, operands_[kSideB].summaries},
                        first_[kSideA],
                        first_[kSideB] + int64_t{strip} * kLanes,
                        size_[kSideA],
                        columns_of(strip),
                        {totals_of(strip), layout_.channel_bytes, ld()},
                        result_fits_64_bits(step_.tile)};
    if (!layout_.kernel.stages->finish(job)) executor_.overflowed_ = true;
  }

  Executor& executor_;
  const Layout& layout_;
  const RecipeView& recipe_;
  const Step& step_;
  const std::array<Encoded, 2>& operands_;
  std::array<int64_t, 2> first_{};
  std::array<int, 2> size_{}, strips_{};
  int32_t* sums_ = nullptr;
  std::byte* totals_ = nullptr;
  int64_t chunks_ = 0;
  bool is_plain_copy_ = false;
};

Encoded Executor::in_workspace(int side) const {
  return {workspace_ + layout_.planes[side],
          reinterpret_cast<LineSummary*>(workspace_ + layout_.summaries[side])};
}

void Executor::encode(const Step& step, int side, const Encoded& to) {
  if (recipe_.channel_count == 0) return;
  const Stopwatch stopwatch(profiling_, encode_time_);
  const Operand& operand = step.tile.operands[side];
  const int64_t lines = step.tile.extent[side];
  const Stages& stages = *layout_.kernel.stages;
  if (step.new_lines[side] && needs_summary(step.tile, recipe_, side)) {
    // Lines that are consecutive in memory are taken a few at a time, so that the second pass finds them
    // cached.
    const int group = operand.depth_stride == 1 ? 8 : kSummaryLines;
    pool_.run(ceil_div(lines, group), layout_.threads, [&](int64_t task, int /*thread*/) {
      const int64_t line = task * group;
      stages.summarise(operand, line, static_cast<int>(lesser<int64_t>(group, lines - line)), step.tile.depth,
                       to.summaries + line);
    });
  }
  if (!step.new_planes[side]) return;
  const PlaneLayout& plane = layout_.plane[side];
  const int group = operand.depth_stride == 1 ? kLanes : kEncodeLines;
  const int64_t chunks = ceil_div(step.depth, layout_.chunk_depth);
  pool_.run(ceil_div(lines, group) * chunks, layout_.threads, [&](int64_t task, int /*thread*/) {
    const int64_t line = task / chunks * group;
    const int64_t depth = task % chunks * layout_.chunk_depth;
    stages.encode({&operand, &recipe_, to.summaries, line, step.first_depth + depth,
                   static_cast<int>(lesser<int64_t>(group, lines - line)),
                   static_cast<int>(lesser<int64_t>(layout_.chunk_depth, step.depth - depth)),
                   layout_.method.packing,
                   to.planes + task % chunks * plane.chunk_bytes + line / kLanes * plane.strip_bytes,
                   plane.strip_bytes, plane.product_bytes});
  });
}

void Executor::multiply(const Step& step, const std::array<Encoded, 2>& operands) {
  const Stopwatch stopwatch(profiling_, block_time_);
  const int64_t blocks = ceil_div(step.tile.extent[kSideA], layout_.block[kSideA]) *
                         ceil_div(step.tile.extent[kSideB], layout_.block[kSideB]);
  pool_.run(blocks, layout_.threads,
            [&](int64_t index, int thread) { BlockTask(*this, step, operands, index, thread).run(); });
}

StageSeconds Executor::seconds() const {
  const auto seconds = [](int64_t nanoseconds) { return 1e-9 * static_cast<double>(nanoseconds); };
  const double reconstruct = seconds(reconstruct_time_) / layout_.threads;
  return {seconds(encode_time_), seconds(block_time_) - reconstruct, reconstruct};
}

}  // namespace awe::cpu
