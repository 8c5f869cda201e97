// What must be known of a whole operand before any of it is encoded.
//
//   a block takes one patch, and a thread the greatest of its 32 Words                          patch.cuh
//     integers are biased so that their range starts at 0, and so that one shows whether all lie within it
//     for reals, it is a share of the line's largest magnitude, from which the encoder finds the scale
#include "kernels/common/real_format.hpp"
#include "kernels/cuda/patch.cuh"

namespace awe::cuda {
namespace {

struct SurveyLaunch {
  SurveyJob job;
  Patches patches;
};

AWE_KERNEL(kPatchThreads, 4) survey_kernel(const SurveyLaunch launched) {
  const SurveyJob& job = launched.job;
  const Operand& x = job.source.operand;
  if (!is_floating(x.type) && is_zero(with_device_scalars(job.output).alpha)) return;
  __shared__ Patch<uint64_t>::Shared shared;
  const Patch<uint64_t> patch(job.source, launched.patches, shared);
  uint64_t words[kPerThread];
  patch.read(words);

  const uint64_t kept = is_floating(x.type) ? ~uint64_t{0} >> 1 : ~uint64_t{0};
  uint64_t largest = 0;
  AWE_UNROLL
  for (const uint64_t word : words) largest = greater(largest, word & kept);
  if (!is_floating(x.type)) {
    if (largest >> x.range.bits != 0) *job.refused = job.flags->out_of_range = 1;
  } else if (largest != 0) {
    // A line of reals has no sum, so that holds its largest magnitude.
    atomicMax(as_atomic(&summary_at(job.summaries, job.source, patch.member, patch.line()).sum), largest);
  }
}

}  // namespace

// A range that needs a check is narrower than 64 bits.
cudaError_t survey(const SurveyJob& job, cudaStream_t stream) {
  const Operand& x = job.source.operand;
  const uint64_t bias = is_floating(x.type) ? 0 : (uint64_t{1} << (x.range.bits - 1)) - x.range.centre;
  const SurveyLaunch launched{job, {job.source, job.source.lines, bias, 0}};
  return launch(survey_kernel, launched.patches.grid.size, kPatchThreads, launched, stream);
}

}  // namespace awe::cuda
