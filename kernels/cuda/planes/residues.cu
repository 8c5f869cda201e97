// The fold kernel for planes of residues, and their epilogue kernel for an integer C. A total holds one byte,
// in [0, modulus), for each part of an entry.
//
//   fold_residues_kernel       Runs after each wave but the very last. A thread adds the wave's accumulators
//                              to 16 bytes of each of its totals.
//   residues_epilogue_kernel   Runs after the last wave of the last segment. output.cuh assigns a thread its
//                              rows, and row_sums.cuh reconstructs their exact values.
#include "kernels/cuda/planes/row_sums.cuh"

namespace awe::cuda {
namespace {

constexpr int kFoldedByThread = kPackBytes;

template <int Parts>
AWE_KERNEL(kEpilogueThreads, 4)
fold_residues_kernel(const FoldJob job) {
  const uint32_t first = (blockIdx.x * kEpilogueThreads + threadIdx.x) * kFoldedByThread;
  const int32_t* from = job.sums + first / Parts;
  int c = job.first_channel, a = job.first_accumulator;
  // A wave has at least one channel, and often no more, so a test before the loop would be a waste.
  AWE_KEEP_ROLLED
  do {
    std::byte* to = job.totals + c * job.entries * Parts + first;
    const int end = a + job.recipe.channels[c].accumulators;
    uint32_t totals[kFoldedByThread];
    // Loads accumulator `a`, and calls use(i, residue, modulus) for each of the thread's 16 bytes.
    const auto take_next = [&](const auto& use) {
      const auto words = load_pack<Pack<int32_t, kFoldedByThread / Parts>>(from);
      const Summand summand = job.summands[a];
      const auto sums = sums_of(words, summand.is_integer != 0);
      AWE_UNROLL
      for (int i = 0; i < kFoldedByThread; ++i)
        use(i, residue_of(sums.at[i / Parts], summand, i % Parts), summand.modulus);
      from += job.entries;
    };
    if (job.has_totals) {
      const auto earlier = load_pack<Pack<uint32_t>>(to);
      AWE_UNROLL
      for (int i = 0; i < kFoldedByThread; ++i) totals[i] = byte_of(earlier.at[i / 4], i % 4);
    } else {
      take_next([&](int i, uint32_t residue, uint32_t /*modulus*/) { totals[i] = residue; });
      ++a;
    }
    AWE_KEEP_ROLLED
    for (; a < end; ++a) {
      // Modular addition without a branch: if the sum is below the modulus, the difference wraps and is
      // larger.
      take_next([&](int i, uint32_t residue, uint32_t modulus) {
        totals[i] = min(totals[i] + residue, totals[i] + residue - modulus);
      });
    }
    Pack<uint32_t> bytes;
    AWE_UNROLL
    for (int i = 0; i < kFoldedByThread; i += 4)
      bytes.at[i / 4] = transposed(totals[i], totals[i + 1], totals[i + 2], totals[i + 3]).at[0];
    store_pack(to, bytes);
  } while (++c < job.first_channel + job.channels);
}

AWE_KERNEL(kEpilogueThreads, 2) residues_epilogue_kernel(const EpilogueLaunch launched) {
  const Spot spot(launched, 1);
  if (!spot.has_work(launched.job.target)) return;
  Wide values[kRows];
  find_row_values<1>(launched.job.fold, spot.entry, values);
  store_wide_rows(launched, spot, values);
}

}  // namespace

cudaError_t fold_residues(const FoldJob& job, cudaStream_t stream) {
  static_assert(kGpuPadding * kGpuPadding % (int64_t{kFoldedByThread} * kEpilogueThreads) == 0);
  const int parts = job.recipe.parts;
  return launch(parts == 1 ? fold_residues_kernel<1> : fold_residues_kernel<2>,
                job.entries * parts / kFoldedByThread / kEpilogueThreads, kEpilogueThreads, job, stream);
}

cudaError_t residues_epilogue(const EpilogueJob& job, cudaStream_t stream) {
  const EpilogueLaunch launched(job, 1);
  return launch(residues_epilogue_kernel, launched.grid.size, kEpilogueThreads, launched, stream);
}

}  // namespace awe::cuda
