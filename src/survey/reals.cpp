// How many bits the integers of a floating-point product need. The width decides speed alone: whatever it
// leaves unsettled, exact dot products settle. So a sample is enough, and a poor one costs only time.
#include <algorithm>
#include <bit>
#include <cmath>

#include "kernels/floating/dots.hpp"
#include "src/survey/survey.hpp"

namespace awe {
namespace {

// A sample costs about three dot products, and planes make an entry for a twentieth of one. So one sample in
// this many entries costs a few percent of the call. Fewer than four would tell too little. The most will
// find, nine times in ten, a kind of entry that makes up a twentieth of C, which is when its repair begins to
// dominate.
constexpr double kEntriesPerSample = 1024;
constexpr int64_t kFewestSamples = 4, kMostSamples = 48;
// A line outside the sample may need more bits than those in it. Each further bit is taken to halve that
// chance, so this many make it one in a thousand.
constexpr int kUnseenBits = 10;
// An entry's chance is in inverse proportion to its size, so the few smallest entries, which a sample misses,
// account for about half of the repairs on normal data.
constexpr double kTailFactor = 2;
// The repair of a smaller share costs less than a product on every Machine.
constexpr float kNegligibleShare = 0x1p-20F;

// The strides of the R3 sequence (Roberts, 2018): 1/g, 1/g^2 and 1/g^3, where g^4 = g + 1. Their multiples
// spread evenly over a cube, and line up with no band or block of a matrix.
constexpr std::array kSampleStrides = {0.819172513, 0.671043607, 0.549700478};

// How many elements of a line each precision would round.
struct LineProfile {
  LineSummary summary;
  int needed = 0;  // the least precision that rounds none, or AWE_PRECISION_MAX + 1
  std::array<double, AWE_PRECISION_MAX + 1> rounded{};

  LineProfile(const Operand& x, int64_t line, int64_t depth) : summary(summary_of_line(x, line, depth)) {
    for (int64_t k = 0; k < depth; ++k) {
      const Unpacked element = unpack(load_real(x, line, k));
      if (element.significand == 0 || summary.non_finite != 0) continue;
      const int64_t bits = summary.exponent - element.exponent - std::countr_zero(element.significand);
      const auto capped = static_cast<int>(lesser<int64_t>(bits, AWE_PRECISION_MAX + 1));
      needed = greater(needed, capped);
      ++rounded[capped - 1];
    }
    for (int p = AWE_PRECISION_MAX; p > 0; --p) rounded[p - 1] += rounded[p];
    // The line stands for others like it, of which half as many need each further bit.
    double share = 1;
    for (int p = needed; needed > 0 && p <= AWE_PRECISION_MAX; ++p) rounded[p] = share /= 2;
  }
};

struct Sample {
  std::array<LineProfile, 2> lines;
  double inverse_ulp;  // of the entry, where each line is scaled to below 1

  // The chance that the error bound of settle() spans a rounding boundary. A count below 1 is itself a
  // chance.
  [[nodiscard]] double chance_unsettled(const std::array<int, 2>& precisions,
                                        const std::array<double, 2>& units) const {
    if ((lines[kSideA].summary.non_finite | lines[kSideB].summary.non_finite) != 0) return 1;
    double chance = 0;
    for (const int side : {kSideA, kSideB}) {
      const double count = lines[side].rounded[precisions[side]];
      chance += std::min(count, 1.0) *
                std::min(1.0, kTailFactor * std::max(count, 1.0) * units[side] * inverse_ulp);
    }
    return std::min(chance, 1.0);
  }
};

Sample take_sample(const Batch& batch, int64_t index) {
  const auto pick = [&](int axis, int64_t count) {
    return static_cast<int64_t>(std::fmod(0.5 + kSampleStrides[axis] * static_cast<double>(index), 1) *
                                static_cast<double>(count)) %
           count;
  };
  const Problem problem = batch.member(pick(0, batch.count));
  const int64_t row = pick(1, problem.extent[kSideA]);
  const int64_t column = pick(2, problem.extent[kSideB]);
  Sample sample{{LineProfile(problem.operands[kSideA], row, problem.depth),
                 LineProfile(problem.operands[kSideB], column, problem.depth)},
                0};
  const auto entry = exact_dot<double>(problem, row, column);
  // The exponent of a zero or a NaN is held to where nothing overflows, and no width settles it.
  constexpr int kBeyondAnyExponent = 4000, kBeyondAnyWidth = 500;
  const int below_bound = sample.lines[kSideA].summary.exponent + sample.lines[kSideB].summary.exponent -
                          std::clamp(std::ilogb(entry), -kBeyondAnyExponent, kBeyondAnyExponent);
  sample.inverse_ulp =
      std::ldexp(1, lesser(below_bound + significand_bits(problem.output.type), kBeyondAnyWidth));
  return sample;
}

// Keeps the leading two bits, so that similar data asks the planner a question that it has answered before.
float coarse(double share) {
  constexpr uint32_t kDropped = (1U << (RealTraits<float>::kDigits - 2)) - 1;
  const auto kept = same_bits<float>(same_bits<uint32_t>(static_cast<float>(share)) & ~kDropped);
  return kept < kNegligibleShare ? 0 : kept;
}

}  // namespace

std::vector<Widths> survey_reals(const Batch& batch) {
  const Problem first = batch.member(0);
  const double entries = static_cast<double>(first.extent[kSideA]) *
                         static_cast<double>(first.extent[kSideB]) * static_cast<double>(batch.count);
  const auto count = static_cast<int64_t>(std::min<double>(entries / kEntriesPerSample, kMostSamples));
  if (count < kFewestSamples) return {};
  std::vector<Sample> samples;
  samples.reserve(count);
  std::array<int, 2> needed{};
  for (int64_t i = 0; i < count; ++i) {
    samples.push_back(take_sample(batch, i));
    for (const int side : {kSideA, kSideB})
      needed[side] = greater(needed[side], samples.back().lines[side].needed);
  }

  // Two more bits in each operand are about one more product on FP4, the finest of the units.
  std::vector<Widths> found;
  for (int cap = 2; cap <= AWE_PRECISION_MAX; cap += 2) {
    const std::array precisions = {lesser(cap, needed[kSideA] + kUnseenBits),
                                   lesser(cap, needed[kSideB] + kUnseenBits)};
    const std::array units = {std::ldexp(1, -precisions[kSideA]), std::ldexp(1, -precisions[kSideB])};
    double unsettled = 0;
    for (const Sample& sample : samples) unsettled += sample.chance_unsettled(precisions, units);
    const Widths widths{{Range{precisions[kSideA] + 1, 0}, Range{precisions[kSideB] + 1, 0}},
                        coarse(unsettled / static_cast<double>(count))};
    // More bits that settle no more entries are of no use.
    if (found.empty() || widths.unsettled < found.back().unsettled) found.push_back(widths);
    if (widths.unsettled == 0) break;
  }
  return found;
}

}  // namespace awe
