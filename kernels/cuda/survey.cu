// Passes over whole operands, before they are encoded: declared ranges, and the summaries of lines.
#include "common/scaling.hpp"
#include "cuda/launch.cuh"

namespace awe::cuda {
namespace {

constexpr int64_t kRangeChunk = 16 * kThreads;

// A run is consecutive in memory.
AWE_INLINE int64_t run_length(const RangeJob& job) {
  return job.operand.depth_stride == 1 ? job.depth : job.lines;
}

AWE_KERNEL(4) range_kernel(const RangeJob job) {
  if (is_zero(with_device_scalars(job.output).alpha)) return;
  const Operand& x = job.operand;
  const auto [chunk, run] = block_place(ceil_div(run_length(job), kRangeChunk));
  const int64_t first = x.depth_stride == 1 ? element_index(x, run, 0) : element_index(x, 0, run);
  const int64_t end = lesser(run_length(job), (chunk + 1) * kRangeChunk);
  bool all_hold = true;
  for (int64_t i = chunk * kRangeChunk + thread_index(); i < end; i += kThreads)
    all_hold &= holds(x.range, load_integer(x.data, x.type, first + i));
  if (!all_hold) *job.refused = job.flags->out_of_range = 1;
}

// A block takes a few lines, and cuts each into slices. Neighbouring threads read neighbouring elements.
constexpr int kSummaryLines = 8;
constexpr int kSlices = kThreads / kSummaryLines;
constexpr int kLoadsInFlight = 4;

class LineReducer {
 public:
  AWE_DEVICE explicit LineReducer(const SummariseJob& job)
      : member_(job.operand.depth_stride == 1 ? thread_index() / kSlices : thread_index() % kSummaryLines),
        slice_(job.operand.depth_stride == 1 ? thread_index() % kSlices : thread_index() / kSummaryLines),
        line_(int64_t{blockIdx.x} * kSummaryLines + member_),
        depth_(line_ < job.lines ? job.depth : 0) {}

  [[nodiscard]] AWE_DEVICE int64_t line() const { return line_; }
  [[nodiscard]] AWE_DEVICE bool writes() const { return slice_ == 0 && depth_ > 0; }

  // Combines term(x, k) over the line, starting from 0. Every thread of the block takes part, and gets its
  // line's total.
  template <class Total, aweType_t... Types, class Term, class Combine>
  [[nodiscard]] AWE_DEVICE Total reduce(const Operand& operand, const Term& term,
                                        const Combine& combine) const {
    __shared__ Total partial[kSummaryLines][kSlices];
    Total total = 0;
    with_known_type<Types...>(operand, [&](const Operand& x) {
      for (int64_t first = slice_; first < depth_; first += kLoadsInFlight * kSlices) {
        AWE_UNROLL
        for (int i = 0; i < kLoadsInFlight; ++i)
          total = combine(total, first + i * kSlices < depth_ ? term(x, first + i * kSlices) : 0);
      }
    });
    partial[member_][slice_] = total;
    __syncthreads();
    total = 0;
    AWE_KEEP_ROLLED
    for (int slice = 0; slice < kSlices; ++slice) total = combine(total, partial[member_][slice]);
    return total;
  }

 private:
  int member_, slice_;
  int64_t line_, depth_;
};

AWE_KERNEL(3) summarise_kernel(const SummariseJob job) {
  const Operand& operand = job.operand;
  const LineReducer reducer(job);
  const int64_t line = reducer.line();
  const auto plus = [](auto a, auto b) { return a + b; };
  LineSummary summary{};
  if (is_floating(operand.type)) {
    summary = summary_from_largest(reducer.reduce<uint64_t, AWE_REAL_INPUTS>(
        operand, [&](const Operand& x, int64_t k) { return magnitude_bits(load_real(x, line, k)); },
        [](uint64_t a, uint64_t b) { return greater(a, b); }));
    const int scale = scale_of(summary, operand.range);
    if (job.counts_inexact)
      summary.inexact = reducer.reduce<int64_t, AWE_REAL_INPUTS>(
          operand,
          [&](const Operand& x, int64_t k) {
            return scaling_is_inexact(load_real(x, line, k), scale) ? 1 : 0;
          },
          plus);
  } else {
    summary.sum = reducer.reduce<Int128, AWE_INTEGER_INPUTS>(
        operand, [&](const Operand& x, int64_t k) { return load_integer(x, line, k); }, plus);
  }
  if (reducer.writes()) job.summaries[line] = summary;
}

}  // namespace

cudaError_t check_range(const RangeJob& job, cudaStream_t stream) {
  return launch(range_kernel,
                job.lines * job.depth / run_length(job) * ceil_div(run_length(job), kRangeChunk), job,
                stream);
}

cudaError_t summarise(const SummariseJob& job, cudaStream_t stream) {
  return launch(summarise_kernel, ceil_div(job.lines, kSummaryLines), job, stream);
}

}  // namespace awe::cuda
