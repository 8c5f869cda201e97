// The kernel that samples integer operands, so that the planner can tell whether a scheme with misses would
// pay. src/survey/misses.cpp interprets the results.
//
// Each thread takes one line of each operand, and reads 64 consecutive positions of it. Nearly every line is
// thus sampled, since one line that is full of missed elements can cost more than the scheme saves.
#include "kernels/cuda/launch.cuh"

namespace awe::cuda {
namespace {

constexpr int kSamplingThreads = 256;

// Where each thread's line and positions lie. Both move on with each turn.
struct MissesLaunch {
  MissesJob job;
  Grid lines[2];        // the lines that can be sampled, by line and member
  uint32_t step[2];     // the distance between two threads' lines
  uint32_t first[2];    // the first thread's line
  uint32_t last_start;  // the last position at which a thread may start
};

AWE_KERNEL(kSamplingThreads, 1) sample_misses_kernel(const MissesLaunch launched) {
  const MissesJob& job = launched.job;
  __shared__ uint32_t seen[2], missed[2], most[2];
  if (thread_index() < 2) seen[thread_index()] = missed[thread_index()] = most[thread_index()] = 0;
  __syncthreads();
  const uint32_t thread = blockIdx.x * kSamplingThreads + threadIdx.x;
  // A warp's threads start at the same position, so that their loads coalesce if lines lie side by side.
  const uint32_t start = __umulhi((thread / kWarp + job.turn) * 0x9E3779B9U, launched.last_start + 1);
  const auto count = static_cast<int>(min<int64_t>(job.depth, SampledMisses::kInALine));
  AWE_UNROLL
  for (int side = kSideA; side <= kSideB; ++side) {
    const uint32_t index = launched.first[side] + thread * launched.step[side];
    if (job.lines[side] == 0 || index >= launched.lines[side].size) continue;
    const Grid::Place place = launched.lines[side].place_of(index);
    const Operand x = member_of(job.operands[side], {job.strides[side]}, place.member);
    uint32_t found = 0;
    AWE_KEEP_ROLLED
    for (int k = 0; k < count; ++k) {
      const auto digit = static_cast<int8_t>(from_centre(load_integer(x, place.first, start + k), x.range));
      AWE_UNROLL
      for (int m = 0; m < MissedDigits::kMost; ++m)
        found += m < job.misses[side].count && digit == job.misses[side].digits[m] ? 1 : 0;
    }
    atomicAdd(&seen[side], static_cast<uint32_t>(count));
    atomicAdd(&missed[side], found);
    atomicMax(&most[side], found);
  }
  __syncthreads();
  if (thread_index() == 0)
    job.results[blockIdx.x] = {
        {seen[kSideA], seen[kSideB]}, {missed[kSideA], missed[kSideB]}, {most[kSideA], most[kSideB]}};
}

}  // namespace

// The kernel's indices have 31 bits, so only the first 2^30 lines and positions are ever sampled.
cudaError_t sample_misses(const MissesJob& job, cudaStream_t stream) {
  constexpr int64_t kReach = 1 << 30, kThreads = int64_t{kMostSamples} * kSamplingThreads;
  const auto grid = [&](int side) {
    const int64_t lines = max<int64_t>(min(job.lines[side], kReach), 1);
    return Grid(lines, 1, min(job.members, kReach / lines));
  };
  MissesLaunch launched{job, {grid(kSideA), grid(kSideB)}};
  for (const int side : {kSideA, kSideB}) {
    launched.step[side] = static_cast<uint32_t>(ceil_div(launched.lines[side].size, kThreads));
    launched.first[side] = job.turn % launched.step[side];
  }
  launched.last_start =
      static_cast<uint32_t>(max<int64_t>(min(job.depth, kReach) - SampledMisses::kInALine, 0));
  const int64_t lines = max(launched.lines[kSideA].size, launched.lines[kSideB].size);
  return launch(sample_misses_kernel, ceil_div(min(lines, kThreads), kSamplingThreads), kSamplingThreads,
                launched, stream);
}

}  // namespace awe::cuda
