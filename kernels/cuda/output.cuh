// The parts of the epilogue that the CUDA kernels share: which entries of C a thread owns, their integer
// corrections, and vectorised access to a few consecutive rows.
#pragma once

#include "kernels/common/conversions.hpp"
#include "kernels/common/corrections.hpp"
#include "kernels/common/digits.hpp"
#include "kernels/common/epilogue.hpp"
#include "kernels/common/gpu_planes.hpp"
#include "kernels/cuda/launch.cuh"

namespace awe::cuda {

// Returns true if an operand failed its range check, in which case C must stay unchanged.
AWE_DEVICE bool is_refused(const Target& target) { return target.refused != nullptr && *target.refused != 0; }

// Returns the epilogue of one member of the batch, with alpha and beta loaded.
// A kernel for one type of C passes its `entry_bytes`, which saves a look-up in the table of formats.
AWE_DEVICE Epilogue output_of(const Target& target, int member, int entry_bytes = 0) {
  Epilogue c = with_device_scalars(target.problem.output);
#if defined(__CUDA_ARCH__) && __CUDA_ARCH__ == 900
  // On sm_90 alone, the early return makes the kernels for one type spill a register.
  if (member == 0 && entry_bytes == 0) return c;
#else
  if (member == 0) return c;
#endif
  if (entry_bytes == 0) entry_bytes = storage_bits(c.type) / 8;
  const Spacing& spacing = target.spacing[2];
  c.data = static_cast<char*>(c.data) + (spacing.addresses != nullptr
                                             ? spacing.addresses[member] - spacing.addresses[0]
                                             : member * spacing.stride * entry_bytes);
  return c;
}

AWE_DEVICE void raise_float_exceptions(int exceptions, Flags* flags) {
  if ((exceptions & AWE_FLOAT_OVERFLOW) != 0) flags->float_overflow = 1;
  if ((exceptions & AWE_FLOAT_INVALID) != 0) flags->float_invalid = 1;
}

AWE_DEVICE void list_undecided(const Undecided& list, uint32_t entry) {
  list.entries[atomicAdd(list.count, 1U)] = entry;
}

// In the epilogue kernels of the planes engine, a thread owns four consecutive rows of C, or two complex
// ones, since a 16-byte load holds four 32-bit sums. A warp thus covers 128 parts of a padded column, and the
// eight warps of a thread block take adjacent columns.
constexpr int kRows = 4;
constexpr int kEpilogueThreads = 256;
constexpr unsigned kThreadsDown = kGpuPadding / kRows, kThreadsAcross = kEpilogueThreads / kThreadsDown;

// The argument of an epilogue kernel.
struct EpilogueLaunch {
  EpilogueJob job;
  Grid grid;
  uint32_t padded_extent[2];
  Offsets offsets;
  bool is_shifted;  // integers: true if entries need corrections for offsets or zero points
  bool is_plain;    // true if all of C is wanted, and each thread's rows start on a 16-byte boundary

  // Each thread takes `columns_each` columns, which are kThreadsAcross apart.
  EpilogueLaunch(const EpilogueJob& given, int columns_each)
      : job(given),
        grid(ceil_div(job.target.problem.extent[kSideA] * parts_of(job.target.problem.output.type),
                      kGpuPadding),
             ceil_div(job.target.problem.extent[kSideB], int64_t{kThreadsAcross} * columns_each),
             job.target.members) {
    const Problem& problem = job.target.problem;
    for (const int side : {kSideA, kSideB})
      padded_extent[side] = static_cast<uint32_t>(padded(problem.extent[side]));
    offsets = offsets_of(problem, job.fold.recipe);
    is_shifted = awe::is_shifted(problem, offsets);
    const Epilogue& c = problem.output;
    is_plain = c.entries == Entries::all &&
               has_aligned_runs({c.data, 0, c.ld, 1, c.type, kSideB, /*conjugate=*/false, {}},
                                job.target.spacing[2]);
  }
};

// The coordinates of a thread's first entry of C. Accumulators and totals are padded, so the thread may load
// all of its rows from them even where those lie beyond C's edges.
struct Spot {
  int row, column, member;
  uint32_t entry;  // the entry's index in a padded accumulator or total
  int rows;        // the number of rows that the thread owns

  AWE_DEVICE Spot(const EpilogueLaunch& launched, int columns_each, int parts = 1) : rows(kRows / parts) {
    const Grid::Place place = launched.grid.place_of(blockIdx.x);
    row = static_cast<int>((place.first * kThreadsDown + threadIdx.x % kThreadsDown) * rows);
    column = static_cast<int>(place.second * kThreadsAcross * columns_each + threadIdx.x / kThreadsDown);
    member = place.member;
    entry = row + (column + member * launched.padded_extent[kSideB]) * launched.padded_extent[kSideA];
  }

  [[nodiscard]] AWE_DEVICE bool has_work(const Target& target) const {
    const int64_t* extent = target.problem.extent;
    return row < static_cast<int>(extent[kSideA]) && column < static_cast<int>(extent[kSideB]) &&
           !is_refused(target);
  }

  [[nodiscard]] AWE_DEVICE const LineSummary* summary(const EpilogueLaunch& launched, int side,
                                                      int line) const {
    return launched.job.summaries[side] + (member * launched.padded_extent[side] + line);
  }

  // Returns a mask whose bit i is set if entry (row + i, in_column) lies inside C and is to be written.
  [[nodiscard]] AWE_DEVICE unsigned wanted(const Problem& problem, int in_column) const {
    const int inside = min(rows, static_cast<int>(problem.extent[kSideA]) - row);
    if (problem.output.entries == Entries::all) return (1U << inside) - 1;
    const RowSpan span = wanted_rows(problem.output, row, inside, in_column);
    return ((1U << span.end) - 1) >> span.first << span.first;
  }

  // Returns the term to add to every integer entry of a row or column, because the planes hold elements less
  // an offset. kernels/common/corrections.hpp derives it.
  template <class Number>
  [[nodiscard]] AWE_DEVICE Number correction(const EpilogueLaunch& launched, int side, int line) const {
    return offset_correction<Number>(launched.job.target.problem, launched.offsets, side,
                                     summary(launched, side, line));
  }

  // Returns the amount to subtract from an entry for the zero points. The coordinates are clamped, because
  // the arrays of zero points are not padded.
  template <class Number>
  [[nodiscard]] AWE_DEVICE Number excess(const EpilogueLaunch& launched, int in_row, int in_column) const {
    const Problem& problem = launched.job.target.problem;
    in_row = min(in_row, static_cast<int>(problem.extent[kSideA]) - 1);
    in_column = min(in_column, static_cast<int>(problem.extent[kSideB]) - 1);
    return zero_point_excess<Number>(problem, in_row, in_column, summary(launched, kSideA, in_row),
                                     summary(launched, kSideB, in_column));
  }
};

constexpr unsigned kAllRows = (1U << kRows) - 1;

// Reads, modifies and writes a thread's rows of C. It calls update(values) on a copy of the rows at `at`, and
// writes back those in `mask`. Unless `reads` is set, the copy starts as zeros and C is not read. With
// `is_whole_pack`, all rows are wanted and aligned, so the load and the store are vectorised.
template <class Number, class Update>
AWE_DEVICE void update_rows(Number* at, unsigned mask, bool is_whole_pack, bool reads, const Update& update) {
  Pack<Number, kRows> rows{};
  if (reads && is_whole_pack) {
    rows = load_pack<Pack<Number, kRows>>(at);
  } else if (reads) {
    AWE_UNROLL
    for (int i = 0; i < kRows; ++i) {
      if ((mask >> i & 1) != 0) rows.at[i] = at[i];
    }
  }
  update(rows.at);
  if (is_whole_pack) return store_pack(at, rows);
  AWE_UNROLL
  for (int i = 0; i < kRows; ++i) {
    if ((mask >> i & 1) != 0) at[i] = rows.at[i];
  }
}

// The general integer epilogue. It adds the corrections to a thread's 256-bit values, and then stores them or
// reduces them by the modulus, for any type of C.
AWE_DEVICE void store_wide_rows(const EpilogueLaunch& launched, const Spot& spot,
                                const Wide (&values)[kRows]) {
  const Target& target = launched.job.target;
  const Epilogue c = output_of(target, spot.member);
  const unsigned mask = spot.wanted(target.problem, spot.column);
  const Wide of_column = launched.is_shifted ? spot.correction<Wide>(launched, kSideB, spot.column) : Wide{};
  AWE_UNROLL
  for (int i = 0; i < kRows; ++i) {
    if ((mask >> i & 1) == 0) continue;
    Wide value = values[i];
    if (launched.is_shifted)
      value = value + of_column + spot.correction<Wide>(launched, kSideA, spot.row + i);
    if (has_zero_points(target.problem))
      value = value - spot.excess<Wide>(launched, spot.row + i, spot.column);
    if (!store_integer(c, spot.row + i, spot.column, value)) target.flags->overflow = 1;
  }
}

// Converts words of an accumulator, which are all INT32 or all FP32, to the exact integers that they hold.
template <int Count>
AWE_DEVICE Pack<int32_t, Count> sums_of(Pack<int32_t, Count> words, bool are_integers) {
  if (are_integers) return words;
  AWE_UNROLL
  for (int32_t& word : words.at) word = integer_in_float(word);
  return words;
}

}  // namespace awe::cuda
