// The fold and epilogue kernels for planes of digits. With digits, all channels are in one wave.
//
//   fold_digits_kernel       Runs after each segment but the last. A thread adds the accumulators to four
//                            entries of each channel's total.
//   narrow_epilogue_kernel   Runs after the last segment. A thread adds up the totals and accumulators of its
//                            entries, each times the weight of its digits, and stores alpha s + beta C. It
//                            works modulo 2^32 or 2^64, and is used where the exact sum is known to fit.
//   wide_epilogue_kernel     Replaces the narrow kernel in every other case, and works in 256 bits.
//
// output.cuh assigns entries of C to the threads. If the scheme has misses, each kernel first sums the terms
// of its segment's remainders, by remainder.cuh.
#include <type_traits>

#include "kernels/cuda/planes/digit_totals.cuh"
#include "kernels/cuda/planes/remainder.cuh"

namespace awe::cuda {
namespace {

struct FoldLaunch {
  FoldJob job;
  Grid grid;
};

// A scheme with misses has one channel, whose totals take the remainders' terms times the denominator.
AWE_KERNEL(kEpilogueThreads, 4) fold_digits_kernel(const FoldLaunch launched) {
  const FoldJob& job = launched.job;
  Pack<int32_t> terms[1] = {};
  if (has_misses(job)) sum_remainder_terms(job, launched.grid, terms);
  const Grid::Place place = launched.grid.place_of(blockIdx.x);
  const int64_t column =
      place.member * job.columns + place.second * kThreadsAcross + threadIdx.x / kThreadsDown;
  const auto entry = static_cast<uint32_t>(column * job.rows +
                                           (place.first * kThreadsDown + threadIdx.x % kThreadsDown) * kRows);
  for (int c = 0; c < job.channels; ++c) {
    Totals totals = totals_of(job, c, entry);
    AWE_UNROLL
    for (int i = 0; i < kRows; ++i)
      totals.at[i] += static_cast<uint64_t>(terms[0].at[i]) << job.recipe.channels[c].denominator_shift;
    store_pack(totals_at(job, c, entry), totals);
  }
}

// A thread of the narrow epilogue takes as many columns as fill 16 registers with totals, which amortises its
// index arithmetic.
template <class Total>
constexpr int kNarrowColumns = 16 / sizeof(Total);

// Adds to `values` a thread's exact entries times their denominator, with all corrections applied.
template <class Total, int Columns>
AWE_DEVICE void add_up(const EpilogueLaunch& launched, const Spot& spot, Total (&values)[Columns][kRows]) {
  const FoldJob& job = launched.job.fold;
  const uint32_t apart = kThreadsAcross * launched.padded_extent[kSideA];
  const auto for_each_entry = [](const auto& visit) {
    AWE_UNROLL
    for (int at = 0; at < Columns * kRows; ++at) visit(at / kRows, at % kRows);
  };
  const int32_t* from = job.sums + spot.entry;
  AWE_KEEP_ROLLED
  for (int a = 0; a < job.accumulators; ++a, from += job.entries) {
    const auto summand = load_pack<DigitSummand>(job.digit_summands + a);
    const Total weight = static_cast<Total>(summand.coefficient) << summand.shift;
    Pack<int32_t> sums[Columns];
    AWE_UNROLL
    for (int j = 0; j < Columns; ++j) sums[j] = load_pack<Pack<int32_t>>(from + j * apart);
    AWE_UNROLL
    for (auto& words : sums) words = sums_of(words, summand.is_integer != 0);
    for_each_entry([&](int j, int i) { values[j][i] += static_cast<Total>(sums[j].at[i]) * weight; });
  }
  AWE_KEEP_ROLLED
  for (int c = 0; job.has_totals && c < job.channels; ++c) {
    const int shift = weight_shift(job.recipe.channels[c]);
    AWE_UNROLL
    for (int j = 0; j < Columns; ++j) {
      const auto totals = load_pack<Totals>(totals_at(job, c, spot.entry + j * apart));
      AWE_UNROLL
      for (int i = 0; i < kRows; ++i) values[j][i] += static_cast<Total>(totals.at[i]) << shift;
    }
  }
  if (!launched.is_shifted) return;
  Total of_rows[kRows], of_columns[Columns];
  AWE_UNROLL
  for (int i = 0; i < kRows; ++i) of_rows[i] = spot.correction<Total>(launched, kSideA, spot.row + i);
  AWE_UNROLL
  for (int j = 0; j < Columns; ++j)
    of_columns[j] = spot.correction<Total>(launched, kSideB, spot.column + j * kThreadsAcross);
  for_each_entry(
      [&](int j, int i) { values[j][i] += (of_rows[i] + of_columns[j]) << launched.job.denominator_shift; });
  if (!has_zero_points(launched.job.target.problem)) return;
  for_each_entry([&](int j, int i) {
    values[j][i] -= spot.excess<Total>(launched, spot.row + i, spot.column + j * kThreadsAcross)
                    << launched.job.denominator_shift;
  });
}

// A form of store_narrow() for 32-bit values, scalars and C, in four instructions that the compiler does not
// find by itself. Returns 0 if the result fits 32 bits.
AWE_DEVICE uint32_t store_word(int32_t* entry, int32_t value, int32_t alpha, int32_t beta) {
  const int64_t result = wide_product(value, alpha, wide_product(*entry, beta, 0));
  *entry = static_cast<int32_t>(result);
  return static_cast<uint32_t>(result >> 32) + (static_cast<uint32_t>(result) >> 31);
}

// Before sm_90, three thread blocks would leave the 64-bit kernels too few registers.
#if defined(__CUDA_ARCH__) && __CUDA_ARCH__ < 900
constexpr int kBlocksOf64Bits = 2;
#else
[[maybe_unused]] constexpr int kBlocksOf64Bits = 3;  // the simulated device ignores launch bounds
#endif

// `Entry` is C's type. If `Total` has 32 bits, alpha and beta must fit 32 bits too. Without
// `MayHaveMisses`, the kernel saves the few instructions that test for a remainder.
template <class Total, class Entry, bool MayHaveMisses = true>
AWE_KERNEL(kEpilogueThreads, sizeof(Total) == 8 ? kBlocksOf64Bits : 4)
narrow_epilogue_kernel(const EpilogueLaunch launched) {
  using Signed = std::make_signed_t<Total>;
  constexpr int kColumns = kNarrowColumns<Total>;
  const EpilogueJob& job = launched.job;
  const Problem& problem = job.target.problem;
  const Spot spot(launched, kColumns);
  Total values[kColumns][kRows] = {};
  if (MayHaveMisses && has_misses(job.fold)) {
    Pack<int32_t> terms[kColumns];
    sum_remainder_terms(job.fold, launched.grid, terms);
    AWE_UNROLL
    for (int at = 0; at < kColumns * kRows; ++at)
      values[at / kRows][at % kRows] = static_cast<Total>(terms[at / kRows].at[at % kRows])
                                       << job.denominator_shift;
  }
  if (!spot.has_work(job.target)) return;
  add_up(launched, spot, values);

  const Epilogue c = output_of(job.target, spot.member, sizeof(Entry));
  const auto alpha = static_cast<Signed>(c.alpha.integer);
  const auto beta = static_cast<Signed>(c.beta.integer);
  Entry* at = static_cast<Entry*>(c.data) + spot.row + spot.column * c.ld;
  uint32_t overflow = 0;
  // With `is_copy`, alpha is 1, beta is 0 and C's type holds every value, so there is nothing to check.
  const auto update = [&](int j, unsigned mask, bool is_whole_pack, bool is_copy = false) {
    update_rows(at + j * (kThreadsAcross * c.ld), mask, is_whole_pack, beta != 0, [&](Entry* rows) {
      AWE_UNROLL
      for (int i = 0; i < kRows; ++i) {
        const Signed value = static_cast<Signed>(values[j][i]) >> job.denominator_shift;
        if ((mask >> i & 1) == 0) continue;
        if (is_copy) {
          rows[i] = static_cast<Entry>(value);
        } else if constexpr (sizeof(Total) == 4) {
          overflow |= store_word(rows + i, value, alpha, beta);
        } else {
          overflow |= store_narrow<Entry, Int128>(rows + i, value, alpha, beta) ? 0 : 1;
        }
      }
    });
  };
  const int columns = static_cast<int>(problem.extent[kSideB]) - spot.column;
  if (launched.is_plain && spot.row + kRows <= static_cast<int>(problem.extent[kSideA]) &&
      columns > (kColumns - 1) * static_cast<int>(kThreadsAcross)) {
    if (sizeof(Total) == sizeof(Entry) && alpha == 1 && beta == 0) {
      AWE_UNROLL
      for (int j = 0; j < kColumns; ++j) update(j, kAllRows, /*is_whole_pack=*/true, /*is_copy=*/true);
      return;
    }
    AWE_UNROLL
    for (int j = 0; j < kColumns; ++j) update(j, kAllRows, /*is_whole_pack=*/true);
  } else {
    AWE_UNROLL
    for (int j = 0; j < kColumns; ++j) {
      const int across = j * static_cast<int>(kThreadsAcross);
      if (across < columns) update(j, spot.wanted(problem, spot.column + across), /*is_whole_pack=*/false);
    }
  }
  if (overflow != 0) job.target.flags->overflow = 1;
}

AWE_KERNEL(kEpilogueThreads, 2) wide_epilogue_kernel(const EpilogueLaunch launched) {
  const FoldJob& job = launched.job.fold;
  const Spot spot(launched, 1);
  Pack<int32_t> terms[1] = {};
  if (has_misses(job)) sum_remainder_terms(job, launched.grid, terms);
  if (!spot.has_work(launched.job.target)) return;
  Wide values[kRows];
  AWE_UNROLL
  for (int i = 0; i < kRows; ++i) values[i] = widen(terms[0].at[i]);
  AWE_KEEP_ROLLED
  for (int c = 0; c < job.channels; ++c) {
    const Totals totals = totals_of(job, c, spot.entry);
    AWE_UNROLL
    for (int i = 0; i < kRows; ++i)
      values[i] = values[i] + channel_value(static_cast<int64_t>(totals.at[i]), job.recipe.channels[c]);
  }
  store_wide_rows(launched, spot, values);
}

}  // namespace

cudaError_t fold_digits(const FoldJob& job, cudaStream_t stream) {
  const Grid grid(job.rows / kGpuPadding, job.columns / kThreadsAcross,
                  job.entries / (job.rows * job.columns));
  return launch(fold_digits_kernel, grid.size, kEpilogueThreads, FoldLaunch{job, grid}, stream);
}

cudaError_t digits_epilogue(const EpilogueJob& job, cudaStream_t stream) {
  const auto run = [&](void (*kernel)(EpilogueLaunch), int columns_each) {
    const EpilogueLaunch launched(job, columns_each);
    return launch(kernel, launched.grid.size, kEpilogueThreads, launched, stream);
  };
  const Epilogue& c = job.target.problem.output;
  if (!stores_narrow(c) || job.sum_bits > 64) return run(wide_epilogue_kernel, 1);
  if (c.type != AWE_TYPE_I32) return run(narrow_epilogue_kernel<uint64_t, int64_t>, kNarrowColumns<uint64_t>);
  const auto has_32_bits = [&](const Scalar& x, const void* on_device) {
    return on_device != nullptr ? c.scalar_type == AWE_TYPE_I32
                                : x.integer == static_cast<int32_t>(x.integer);
  };
  if (job.sum_bits <= 32 && has_32_bits(c.alpha, c.device_alpha) && has_32_bits(c.beta, c.device_beta))
    return run(has_misses(job.fold) ? narrow_epilogue_kernel<uint32_t, int32_t>
                                    : narrow_epilogue_kernel<uint32_t, int32_t, /*MayHaveMisses=*/false>,
               kNarrowColumns<uint32_t>);
  return run(narrow_epilogue_kernel<uint64_t, int32_t>, kNarrowColumns<uint64_t>);
}

}  // namespace awe::cuda
