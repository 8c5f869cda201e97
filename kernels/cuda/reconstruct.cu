// From accumulators to running totals, and from both to C. jobs.hpp shows where they lie.
//
//   fold_kernel        after each wave but the last: totals += the wave's accumulators, four entries a thread
//   finish_*_kernel    after the last wave of the last segment. A block takes a panel of 8 columns, a warp
//   one of
//                      them, and a thread a few consecutive rows:
//     for each channel: read its total, and fold in its accumulators if they are of the last wave
//     join the channels into the exact value
//     hand it to the output stage; a real that does not settle is marked for repair.cu instead
#include "kernels/common/chinese_remainder.hpp"
#include "kernels/common/digits.hpp"
#include "kernels/cuda/store_entry.cuh"
#include "kernels/floating/interval.hpp"

namespace awe::cuda {
namespace {

// Entries of consecutive rows, moved by one instruction. The padding lets a thread read all of them.
template <class T, int Count>
struct alignas(sizeof(T) * Count > 16 ? 16 : sizeof(T) * Count) Pack {
  T at[Count];
};

// A channel's totals for `Count` entries: those of earlier segments, plus its accumulators.
template <class Total, int Count>
AWE_DEVICE Pack<Total, Count> totals_of(const FoldJob& job, int index, int64_t entry) {
  const Channel& channel = job.recipe.channels[index];
  Pack<Total, Count> totals{};
  if (job.has_totals)
    totals = *reinterpret_cast<const Pack<Total, Count>*>(job.totals +
                                                          (index * job.entries + entry) * sizeof(Total));
  for (int a = channel.first_accumulator; a < channel.first_accumulator + channel.accumulators; ++a) {
    const Accumulator& accumulator = job.recipe.accumulators[a];
    const int slot = a - job.recipe.channels[job.first_channel].first_accumulator;
    const auto sums =
        *reinterpret_cast<const Pack<int32_t, Count>*>(job.accumulators + slot * job.entries + entry);
    AWE_UNROLL
    for (int i = 0; i < Count; ++i) {
      const int32_t sum =
          accumulator.format == Format::int8 ? sums.at[i] : __float2int_rz(same_bits<float>(sums.at[i]));
      if constexpr (sizeof(Total) == 1) {
        totals.at[i] = fold_residue(totals.at[i], sum, accumulator, channel);
      } else {
        totals.at[i] = fold_digits(totals.at[i], sum, accumulator);
      }
    }
  }
  return totals;
}

// Four sums are 16 bytes, the most that one instruction loads.
constexpr int kPacked = 4;

template <class Total>
AWE_KERNEL(4)
fold_kernel(const FoldJob job) {
  const int64_t entry = (int64_t{blockIdx.x} * kThreads + thread_index()) * kPacked;
  for (int c = job.first_channel; c < job.first_channel + job.channels; ++c) {
    *reinterpret_cast<Pack<Total, kPacked>*>(job.totals + (c * job.entries + entry) * sizeof(Total)) =
        totals_of<Total, kPacked>(job, c, entry);
  }
}

// A panel has a warp for each column.
constexpr int kPacksDown = 32;
constexpr int kColumnsAcross = kThreads / kPacksDown;

// A thread's first entry: its row and column in the tile, and its index in the padded matrices.
struct Spot {
  int64_t row, column, entry;
  bool is_inside;
};

AWE_DEVICE Spot spot_of(const FinishJob& job, int rows_each) {
  const int64_t* extent = job.problem.extent;
  const auto [down, across] = block_place(ceil_div(extent[kSideA], int64_t{kPacksDown} * rows_each));
  const int64_t row = (down * kPacksDown + thread_index() % kPacksDown) * rows_each;
  const int64_t column = across * kColumnsAcross + thread_index() / kPacksDown;
  const bool is_refused = job.refused != nullptr && *job.refused != 0;
  return {row, column, row + column * job.fold.ld,
          row < extent[kSideA] && column < extent[kSideB] && !is_refused};
}

AWE_DEVICE Wide correction(const FinishJob& job, int64_t row, int64_t column) {
  return row_correction(job.problem, job.fold.recipe, job.summaries[kSideA] + row) +
         column_correction(job.problem, job.fold.recipe, job.summaries[kSideB] + column);
}

AWE_DEVICE bool has_offsets(const FinishJob& job) {
  return needs_summary(job.problem, job.fold.recipe, kSideA) ||
         needs_summary(job.problem, job.fold.recipe, kSideB);
}

// Digits whose product fits 64 bits, to I32 or I64.
template <class Entry>
AWE_KERNEL(3)
finish_narrow_kernel(const FinishJob job) {
  const auto [row, column, entry, is_inside] = spot_of(job, kPacked);
  if (!is_inside) return;
  uint64_t values[kPacked] = {};
  for (int c = 0; c < job.fold.recipe.channel_count; ++c) {
    const auto totals = totals_of<int64_t, kPacked>(job.fold, c, entry);
    AWE_UNROLL
    for (int i = 0; i < kPacked; ++i)
      values[i] += narrow_channel_value(totals.at[i], job.fold.recipe.channels[c]);
  }
  const OutputStage c = with_device_scalars(job.problem.output);
  bool all_fit = true;
  AWE_UNROLL
  for (int i = 0; i < kPacked; ++i) {
    if (row + i >= job.problem.extent[kSideA]) break;
    if (!is_wanted(c, row + i, column)) continue;
    if (has_offsets(job)) values[i] += correction(job, row + i, column).words[0];
    all_fit &= store_narrow<Entry, Int128>(static_cast<Entry*>(c.data) + row + i + column * c.ld,
                                           static_cast<int64_t>(values[i]), c.alpha.integer, c.beta.integer);
  }
  if (!all_fit) job.flags->overflow = 1;
}

AWE_DEVICE Wide wide_value(const FoldJob& job, int64_t entry) {
  const RecipeView& recipe = job.recipe;
  if (recipe.pieces == 0) {
    Wide value{};
    for (int c = 0; c < recipe.channel_count; ++c)
      value = value + channel_value(totals_of<int64_t, 1>(job, c, entry).at[0], recipe.channels[c]);
    return value;
  }
  RemainderSums sums{};
  static_assert(kMaxModuli * kMaxModulus <= 1 << kResidueSumBits);
  // A residue that is not negative makes each piece one unsigned multiply-add.
  const auto add = [&](const Channel& channel, int centred) {
    const uint64_t residue = static_cast<uint32_t>(centred + (centred < 0 ? channel.modulus : 0));
    sums.fraction += static_cast<int64_t>(residue * channel.fraction);
    AWE_UNROLL
    for (int p = 0; p < kMaxPieces; ++p)
      sums.pieces[p] += static_cast<int64_t>(residue * channel.cofactor[p]);
  };
  // The totals of earlier waves are a byte each, so many loads must be in flight together.
  constexpr int kLoads = 8;
  for (int first = 0; first < job.first_channel; first += kLoads) {
    int8_t residues[kLoads];
    AWE_UNROLL
    for (int i = 0; i < kLoads; ++i)
      residues[i] = reinterpret_cast<const int8_t*>(
          job.totals)[lesser(first + i, job.first_channel - 1) * job.entries + entry];
    AWE_UNROLL
    for (int i = 0; i < kLoads; ++i) {
      if (first + i < job.first_channel) add(recipe.channels[first + i], residues[i]);
    }
  }
  add(recipe.channels[job.first_channel], totals_of<int8_t, 1>(job, job.first_channel, entry).at[0]);
  return chinese_remainder(sums, recipe);
}

AWE_KERNEL(3) finish_wide_kernel(const FinishJob job) {
  const auto [row, column, entry, is_inside] = spot_of(job, 1);
  if (!is_inside || !is_wanted(job.problem.output, row, column)) return;
  Wide value = wide_value(job.fold, entry);
  if (has_offsets(job)) value = value + correction(job, row, column);
  if (!store_integer(with_device_scalars(job.problem.output), row, column, value)) job.flags->overflow = 1;
}

// A thread takes both parts of a complex entry, and leaves both to the repair if either needs it.
template <class Real>
AWE_KERNEL(3)
finish_real_kernel(const FinishJob job) {
  const int parts = parts_of(job.problem.output.type);
  const auto [row, column, entry, is_inside] = spot_of(job, parts);
  if (!is_inside) return;
  if (!is_wanted(job.problem.output, row / parts, column)) {
    job.unsettled[entry] = 0;
    return;
  }
  Real real = 0;
  Real imag = 0;
  bool is_settled = true;
  for (int part = 0; part < parts && job.problem.depth > 0 && is_settled; ++part) {
    Real result = 0;
    is_settled = settle(job.problem, job.summaries[kSideA][row + part], job.summaries[kSideB][column],
                        wide_value(job.fold, entry + part), &result);
    real = part == 0 ? result : real;
    imag = part == 1 ? result : imag;
  }
  job.unsettled[entry] = is_settled ? 0 : 1;
  if (is_settled) store_entry(job, row / parts, column, real, imag);
}

}  // namespace

cudaError_t fold(const FoldJob& job, cudaStream_t stream) {
  return launch(job.recipe.pieces > 0 ? fold_kernel<int8_t> : fold_kernel<int64_t>,
                job.entries / kPacked / kThreads, job, stream);
}

cudaError_t finish(const FinishJob& job, cudaStream_t stream) {
  const auto run = [&](void (*kernel)(FinishJob), int64_t rows_each) {
    return launch(kernel,
                  ceil_div(job.problem.extent[kSideA], kPacksDown * rows_each) *
                      ceil_div(job.problem.extent[kSideB], kColumnsAcross),
                  job, stream);
  };
  const aweType_t type = job.problem.output.type;
  if (job.problem.output.action == Action::round)
    return run(is_single(type) ? finish_real_kernel<float> : finish_real_kernel<double>, parts_of(type));
  if (!job.is_narrow) return run(finish_wide_kernel, 1);
  return run(type == AWE_TYPE_I32 ? finish_narrow_kernel<int32_t> : finish_narrow_kernel<int64_t>, kPacked);
}

}  // namespace awe::cuda
