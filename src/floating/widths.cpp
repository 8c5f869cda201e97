#include "floating/widths.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "cpu/exact_dot.hpp"

namespace awe {
namespace {

// Enough for normal data to leave about one entry in 10^4 unsettled.
constexpr int kGuardBits = 14;
// Costs, for one step of K, in 8-bit products: an exact dot product, and encoding one element for one
// modulus.
constexpr double kDotCost = 300;
constexpr double kEncodeCost = 40;
constexpr double kBitsPerModulus = 7.7;
constexpr int64_t kMostSamples = 48;
// Lines outside the sample may need more bits than those in it.
constexpr int kUnseenBits = 10;

int digits_of(aweType_t type) {
  return is_single(type) ? RealTraits<float>::kDigits : RealTraits<double>::kDigits;
}

// How many elements of a line each precision would round.
struct LineProfile {
  LineSummary summary;
  int needed = 0;  // the precision that rounds none, or one past the greatest
  std::array<double, AWE_PRECISION_MAX + 1> rounded{};

  LineProfile(const Operand& x, int64_t line, int64_t depth) : summary(cpu::summary_of_line(x, line, depth)) {
    for (int64_t k = 0; k < depth; ++k) {
      const Unpacked element = unpack(load_real(x, line, k));
      if (element.significand == 0 || summary.non_finite != 0) continue;
      const int64_t bits = summary.exponent - element.exponent - std::countr_zero(element.significand);
      const auto capped = static_cast<int>(lesser<int64_t>(bits, AWE_PRECISION_MAX + 1));
      needed = greater(needed, capped);
      ++rounded[capped - 1];
    }
    for (int p = AWE_PRECISION_MAX; p > 0; --p) rounded[p - 1] += rounded[p];
    // It stands for lines like it, of which half as many need each further bit.
    double share = 1;
    for (int p = needed; needed > 0 && p <= AWE_PRECISION_MAX; ++p) rounded[p] = share /= 2;
  }
};

struct Sample {
  std::array<LineProfile, 2> lines;
  double inverse_ulp;  // of the entry, where each line is scaled to below 1

  // The chance that the error bound of settle() spans a rounding boundary.
  [[nodiscard]] double chance_unsettled(const std::array<int, 2>& precisions,
                                        const std::array<double, 2>& units) const {
    if ((lines[kSideA].summary.non_finite | lines[kSideB].summary.non_finite) != 0) return 1;
    double chance = 0;
    for (const int side : {kSideA, kSideB}) {
      const double count = lines[side].rounded[precisions[side]];
      chance += std::min(count, 1.0) * std::min(1.0, std::max(count, 1.0) * units[side] * inverse_ulp);
    }
    return std::min(chance, 1.0);
  }
};

// Spreads the sample over members, rows and columns by irrational steps, so that no structure hides from it.
Sample take_sample(const Batch& batch, int64_t index) {
  const auto pick = [&](double step, int64_t count) {
    return static_cast<int64_t>(std::fmod(0.5 + step * static_cast<double>(index), 1) *
                                static_cast<double>(count)) %
           count;
  };
  const Problem problem = batch.member(pick(0.819172513, batch.count));
  const int64_t row = pick(0.671043607, problem.extent[kSideA]);
  const int64_t column = pick(0.549700478, problem.extent[kSideB]);
  Sample sample{{LineProfile(problem.operands[kSideA], row, problem.depth),
                 LineProfile(problem.operands[kSideB], column, problem.depth)},
                0};
  const auto entry = cpu::exact_dot<double>(problem, row, column);
  constexpr int kBeyondAnyWidth = 500;
  const int below_bound = sample.lines[kSideA].summary.exponent + sample.lines[kSideB].summary.exponent -
                          std::clamp(std::ilogb(entry), -4000, 4000);
  sample.inverse_ulp = std::ldexp(1, lesser(below_bound + digits_of(problem.output.type), kBeyondAnyWidth));
  return sample;
}

}  // namespace

int width_without_data(aweType_t type, int precision) {
  return 1 + (precision == AWE_PRECISION_EXACT ? digits_of(type) + kGuardBits : precision);
}

bool fit_widths_to_data(Problem& problem, const Batch& batch, bool allows_only_dots) {
  const auto rows = static_cast<double>(problem.extent[kSideA]);
  const auto columns = static_cast<double>(problem.extent[kSideB]);
  const auto depth = static_cast<double>(problem.depth);
  const auto cost_of = [&](int precisions) {
    return (precisions + std::log2(depth)) / kBitsPerModulus *
           (1 + kEncodeCost * (1 / rows + 1 / columns) * (1 + 16 / depth));
  };
  if (allows_only_dots &&
      cost_of(problem.operands[kSideA].range.bits + problem.operands[kSideB].range.bits) > kDotCost)
    return false;

  // A sample costs about three dot products; keep that to a few percent of the call.
  const auto count = static_cast<int64_t>(
      std::min<double>(rows * columns * static_cast<double>(batch.count) / 1024, kMostSamples));
  if (count < 4) return true;
  std::vector<Sample> samples;
  std::array<int, 2> needed{};
  for (int64_t i = 0; i < count; ++i) {
    samples.push_back(take_sample(batch, i));
    for (const int side : {kSideA, kSideB})
      needed[side] = greater(needed[side], samples.back().lines[side].needed);
  }

  double least_cost = INFINITY;
  for (int cap = 2; cap <= AWE_PRECISION_MAX; cap += 2) {
    const std::array precisions = {lesser(cap, needed[kSideA] + kUnseenBits),
                                   lesser(cap, needed[kSideB] + kUnseenBits)};
    const std::array units = {std::ldexp(1, -precisions[kSideA]), std::ldexp(1, -precisions[kSideB])};
    double cost = cost_of(precisions[kSideA] + precisions[kSideB]);
    for (const Sample& sample : samples)
      cost += kDotCost * sample.chance_unsettled(precisions, units) / static_cast<double>(count);
    if (cost >= least_cost) continue;
    least_cost = cost;
    for (const int side : {kSideA, kSideB}) problem.operands[side].range.bits = precisions[side] + 1;
  }
  return !allows_only_dots || least_cost < kDotCost;
}

}  // namespace awe
