// What is learnt from whole operands before they are encoded.
//
//   range_kernel       a block takes 4,096 elements of one run, and checks them against the declared range
//   summarise_kernel   a block takes 8 lines, and 32 threads share each line:
//     each thread reduces every 32nd element, and the shares are then combined in shared memory
//     for integers that gives the sum; for reals the largest magnitude, and in a second reading the inexact
//     count
#include "kernels/cuda/launch.cuh"
#include "kernels/floating/scaling.hpp"

namespace awe::cuda {
namespace {

// Sixteen elements a thread outweigh the work of finding the block's place.
constexpr int64_t kCheckedByBlock = 16 * kThreads;

AWE_INLINE int64_t run_length(const RangeJob& job) {
  return runs_along_depth(job.operand) ? job.depth : job.lines;
}

AWE_KERNEL(4) range_kernel(const RangeJob job) {
  if (is_zero(with_device_scalars(job.output).alpha)) return;
  const Operand& x = job.operand;
  const auto [along, run] = block_place(ceil_div(run_length(job), kCheckedByBlock));
  const int64_t first = runs_along_depth(x) ? element_index(x, run, 0) : element_index(x, 0, run);
  const int64_t end = lesser(run_length(job), (along + 1) * kCheckedByBlock);
  bool all_hold = true;
  for (int64_t i = along * kCheckedByBlock + thread_index(); i < end; i += kThreads)
    all_hold &= holds(x.range, load_integer(x.data, x.type, first + i));
  if (!all_hold) *job.refused = job.flags->out_of_range = 1;
}

// Neighbouring threads read neighbouring elements: a warp along a line, or at least eight threads across
// lines.
constexpr int kSummaryLines = 8;
constexpr int kShares = kThreads / kSummaryLines;
constexpr int kLoadsInFlight = 4;

class LineReducer {
 public:
  AWE_DEVICE explicit LineReducer(const SummariseJob& job)
      : line_in_block_(runs_along_depth(job.operand) ? thread_index() / kShares
                                                     : thread_index() % kSummaryLines),
        share_(runs_along_depth(job.operand) ? thread_index() % kShares : thread_index() / kSummaryLines),
        line_(int64_t{blockIdx.x} * kSummaryLines + line_in_block_),
        depth_(line_ < job.lines ? job.depth : 0) {}

  [[nodiscard]] AWE_DEVICE int64_t line() const { return line_; }
  [[nodiscard]] AWE_DEVICE bool writes() const { return share_ == 0 && depth_ > 0; }

  // Combines value_at(x, k) over the line, starting from 0. Every thread of the block takes part, and gets
  // its line's total.
  template <class Total, aweType_t... Types, class ValueAt, class Combine>
  [[nodiscard]] AWE_DEVICE Total reduce(const Operand& operand, const ValueAt& value_at,
                                        const Combine& combine) const {
    __shared__ Total partial[kSummaryLines][kShares];
    Total total = 0;
    with_known_type<Types...>(operand, [&](const Operand& x) {
      for (int64_t first = share_; first < depth_; first += kLoadsInFlight * kShares) {
        AWE_UNROLL
        for (int i = 0; i < kLoadsInFlight; ++i)
          total = combine(total, first + i * kShares < depth_ ? value_at(x, first + i * kShares) : 0);
      }
    });
    partial[line_in_block_][share_] = total;
    __syncthreads();
    total = 0;
    AWE_KEEP_ROLLED
    for (int share = 0; share < kShares; ++share) total = combine(total, partial[line_in_block_][share]);
    return total;
  }

 private:
  int line_in_block_, share_;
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
                job.lines * job.depth / run_length(job) * ceil_div(run_length(job), kCheckedByBlock), job,
                stream);
}

cudaError_t summarise(const SummariseJob& job, cudaStream_t stream) {
  return launch(summarise_kernel, ceil_div(job.lines, kSummaryLines), job, stream);
}

}  // namespace awe::cuda
