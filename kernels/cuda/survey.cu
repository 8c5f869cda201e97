// The survey kernel finds what must be known of a whole operand before any of it is encoded.
//
// Each thread block loads one patch (see patch.cuh), and each thread gets 32 Words of one line. Then:
//   - Integers are checked against their declared range. They are biased so that the range starts at 0, and
//     so any higher bit that is set shows a violation.
//   - Floating-point elements are added to their line's RealLine, by atomic operations.
//   - For inner equilibration, each thread instead takes one position along K, across all 32 lines.
#include "kernels/cuda/patch.cuh"
#include "kernels/cuda/real_lines.cuh"

namespace awe::cuda {
namespace {

struct SurveyLaunch {
  SurveyJob job;
  Patches patches;
};

using Words = uint64_t[kPerThread];
constexpr uint64_t kMagnitude = ~uint64_t{0} >> 1;

// Returns a double's biased exponent. A subnormal number counts as the smallest normal one.
AWE_DEVICE int exponent_field(uint64_t magnitude) {
  return max(static_cast<int>(magnitude >> kFractionBits), 1);
}

// Records the largest finite exponent that the patch has at each position along K.
AWE_DEVICE void add_to_equilibration(const SurveyJob& job, const Patch<uint64_t, kAnyInput>& patch) {
  static_assert(kPatchThreads == kPatchDepth);
  uint64_t largest = 0;
  AWE_KEEP_ROLLED
  for (int line = 0; line < kPatchLines; ++line) {
    const uint64_t magnitude = patch.at(line, threadIdx.x) & kMagnitude;
    largest = max(largest, magnitude < kInfinityBits ? magnitude : 0);
  }
  int32_t* exponents = job.source.operand.side == kSideA ? job.equilibration.exponents[kSideA]
                                                         : job.equilibration.exponents[kSideB];
  if (largest != 0)
    atomicMax(exponents + element_at(job.source, patch.first_position + thread_index()),
              exponent_field(largest));
}

// Returns a power of two whose exponent is at least that of the element after equilibration. Zeros,
// infinities and NaNs are unchanged. The exponent cannot overflow, since it is at most a value between A's
// and B's largest finite exponents.
AWE_DEVICE uint64_t equilibrated(uint64_t magnitude, int shift) {
  if (magnitude == 0 || magnitude >= kInfinityBits) return magnitude;
  return uint64_t(max(exponent_field(magnitude) + shift, 1)) << kFractionBits;
}

// Returns the sum of the squares of a thread's elements, of which `largest` has the greatest magnitude. The
// sum is taken in FP32, relative to that element, and converted through its bits, since FP64 instructions are
// slow. Each element keeps the 20 fraction bits of its upper word, and counts as at least 2^-60 of the
// largest. Beyond the exponents at which a line has a gain, the sum is clamped.
AWE_DEVICE double sum_of_squares(const Words& words, uint64_t largest) {
  constexpr int kUpperFraction = kFractionBits - 32, kFloatBias = 127, kDoubleBias = 1023;
  constexpr int kWidest = NormLimit::kWidestExponent + 2;
  const int field = exponent_field(largest);
  const int rebias = (kFloatBias - field) * (1 << kUpperFraction);
  float sum = 0;
  AWE_UNROLL
  for (const uint64_t word : words) {
    const int upper =
        max(static_cast<int>((word & kMagnitude) >> 32) + rebias, (kFloatBias - 60) << kUpperFraction);
    const auto relative = same_bits<float>(static_cast<uint32_t>(upper) << (32 - kBitsBeyondFloat));
    sum += relative * relative;
  }
  const int64_t exponent = 2 * max(-kWidest, min(field - kDoubleBias, kWidest)) + kDoubleBias - kFloatBias;
  return same_bits<double>((int64_t{same_bits<uint32_t>(sum)} << kBitsBeyondFloat) +
                           exponent * (int64_t{1} << kFractionBits));
}

// Adds a thread's elements to their line's largest magnitude, sum of squares, occupied bands and non-finite
// positions.
AWE_DEVICE void add_to_line(const SurveyJob& job, const Patch<uint64_t, kAnyInput>& patch,
                            const Words& words) {
  const auto element = [&](int i) {
    return patch.at(threadIdx.x / kThreadsPerLine, patch.position() - patch.first_position + i) & kMagnitude;
  };
  uint64_t largest = 0;
  if (job.equilibration.exponents[kSideA] == nullptr) {
    AWE_UNROLL
    for (const uint64_t word : words) largest = max(largest, word & kMagnitude);
  } else {
    AWE_KEEP_ROLLED
    for (int i = 0; i < kPerThread; ++i)
      largest = max(largest, equilibrated(element(i),
                                          equilibration_shift(job.equilibration, job.source.operand.side,
                                                              element_at(job.source, patch.position() + i))));
  }
  if (largest == 0) return;
  RealLine* line = &summary_at(job.summaries, job.source, patch.member, patch.line()).real;
  atomicMax(as_atomic(&line->largest), largest);
  if (job.sums_squares) atomicAdd(&line->squares, sum_of_squares(words, largest));
  // A segment may start anywhere along K, so this thread's positions may straddle two bands.
  const int parts = parts_of(job.source.operand.type);
  const int64_t first = job.first_depth * parts + patch.position(), terms = job.whole_depth * parts;
  const int bits = band_bits(terms);
  atomicOr(as_atomic(&line->occupied),
           1ULL << (first >> bits) | 1ULL << ((min(first + kPerThread, terms) - 1) >> bits));
  AWE_KEEP_ROLLED
  for (int i = 0; largest >= kInfinityBits && i < kPerThread; ++i) {
    if (element(i) < kInfinityBits) continue;
    const auto position = static_cast<uint32_t>(min<int64_t>(first + i, UINT32_MAX));
    atomicMax(as_atomic(&line->largest), worst_of(same_bits<double>(element(i))));
    atomicMax(&line->non_finite_positions.first_inverted, ~position);
    atomicMax(&line->non_finite_positions.last, position);
  }
}

AWE_KERNEL(kPatchThreads, 3) survey_kernel(const SurveyLaunch launched) {
  const SurveyJob& job = launched.job;
  const Operand& x = job.source.operand;
  if (!is_floating(x.type) && is_zero(with_device_scalars(job.output).alpha)) return;
  __shared__ Patch<uint64_t, kAnyInput>::Shared shared;
  const Patch<uint64_t, kAnyInput> patch(job.source, launched.patches, shared);
  Words words;
  patch.read(words);
  if (is_floating(x.type))
    return job.summaries != nullptr ? add_to_line(job, patch, words) : add_to_equilibration(job, patch);
  uint64_t all_bits = 0;
  AWE_UNROLL
  for (const uint64_t word : words) all_bits |= word;
  if (all_bits >> x.range.bits != 0) *job.refused = job.flags->out_of_range = 1;
}

}  // namespace

// Only a range narrower than its type is checked, so the kernel's shift by range.bits is below 64.
cudaError_t survey(const SurveyJob& job, cudaStream_t stream) {
  const Operand& x = job.source.operand;
  const uint64_t bias =
      is_floating(x.type) ? 0 : (uint64_t{1} << (x.range.bits - 1)) - static_cast<uint64_t>(x.range.centre);
  const SurveyLaunch launched{job, {job.source, job.source.lines, job.source.depth, bias, 0}};
  return launch(survey_kernel, launched.patches.grid.size, kPatchThreads, launched, stream);
}

}  // namespace awe::cuda
