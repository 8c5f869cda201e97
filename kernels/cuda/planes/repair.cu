// The repair kernel, which is the second precision level of Ziv's strategy on a GPU. A thread takes an entry
// that reals.cu has listed, adds the terms of its lines' remainders, and tries the rounding test again. The
// few entries that still fail are listed for kernels/cuda/dots.cu.
#include "kernels/cuda/output.cuh"
#include "kernels/floating/interval.hpp"

namespace awe::cuda {
namespace {

constexpr int kRepairThreads = 128;

struct RepairLaunch {
  EpilogueJob job;
  Grid entries;
};

// Only the device knows the length of the list, so the kernel covers it in a grid-stride loop.
template <class Real, int Parts>
AWE_KERNEL(kRepairThreads, 2)
repair_kernel(const RepairLaunch launched) {
  const EpilogueJob& job = launched.job;
  const Target& target = job.target;
  const uint32_t count = min(*job.repairs.count, job.repairs.capacity);
  AWE_KEEP_ROLLED
  for (uint32_t at = blockIdx.x * kRepairThreads + threadIdx.x; at < count;
       at += gridDim.x * kRepairThreads) {
    const uint32_t listed = job.repairs.entries[at];
    const Grid::Place place = launched.entries.place_of(listed);
    const auto line_of = [&](int side, int line) {
      const int64_t index = place.member * padded(target.problem.extent[side]) + line;
      return ListedLine(member_of(target.problem.operands[side], target.spacing[side], place.member), line,
                        job.summaries[side][index].real, job.fold.remainders[side], index);
    };
    const ListedLine row = line_of(kSideA, place.first), column = line_of(kSideB, place.second);
    Interval s[Parts];
    AWE_UNROLL
    for (int part = 0; part < Parts; ++part)
      s[part] = repaired_interval(row, column, part, job.repairs.values[at * Parts + part]);
    const Epilogue c = output_of(target, place.member);
    const RealEntry<Real, Parts> entry(c, place.first, place.second);
    Real results[Parts];
    if (entry.try_rounding(s, results)) {
      raise_float_exceptions(entry.store(results, 0), target.flags);
    } else {
      list_undecided(job.undecided, listed);
    }
  }
}

}  // namespace

cudaError_t repair(const EpilogueJob& job, cudaStream_t stream) {
  const Problem& problem = job.target.problem;
  const auto kernel = dispatch<kExactInDouble>(problem.output.type, [](auto tag) {
    return &repair_kernel<typename decltype(tag)::Part, parts_of(decltype(tag)::kType)>;
  });
  // Each thread can take several entries, since the list is seldom more than a tenth full.
  constexpr int64_t kSlotsEach = 8;
  return launch(kernel, ceil_div(job.repairs.capacity, kSlotsEach * kRepairThreads), kRepairThreads,
                RepairLaunch{job, {problem.extent[kSideA], problem.extent[kSideB], job.target.members}},
                stream);
}

}  // namespace awe::cuda
