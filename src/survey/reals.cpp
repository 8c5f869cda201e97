// The survey of floating-point products. It estimates the share of entries that would fail the rounding test
// at each width of planes, and at each precision level of the FP64 engine. The estimates affect only speed,
// since a Kulisch accumulator decides any entry that a plan leaves undecided. So a small sample is enough,
// and a poor one costs only time.
//
// Sizes and errors here are relative: each line is scaled by a power of two so that its elements are below 1.
#include <algorithm>
#include <cfloat>
#include <cmath>

#include "kernels/floating/dots.hpp"
#include "kernels/floating/interval.hpp"
#include "src/survey/survey.hpp"

namespace awe {
namespace {

// A margin of bits for lines outside the sample, which may need more than those in it. Each further bit is
// assumed to halve that chance, so ten make it one in a thousand.
constexpr int kUnseenBits = 10;
// An entry's chance of being undecided is inversely proportional to its size. So on normally distributed
// data, the few smallest entries, which a sample misses, are about half of the undecided ones. This factor
// adds them.
constexpr double kTailFactor = 2;
// Summing a smaller share of the entries exactly costs less than one more product of planes, on every
// Machine.
constexpr float kNegligibleShare = 0x1p-20F;
// A number of binades that stands for "never decided". No error bound lies this far below an entry's lines,
// yet the inverse of such an entry's last place is still a finite double.
constexpr int kBeyondAnyWidth = 900;
// A thousand terms of random sign sum to about this many binades below the sum of their magnitudes.
constexpr int kUsualCancellation = 5;
// A line is "simple" if it has at most kFewElements nonzero elements of at most kFewBits bits, as in a
// permutation or a stencil. Its entries are often exactly representable, and under directed rounding such an
// entry lies on a rounding boundary.
constexpr int kFewElements = 16, kFewBits = 8;

// Counts the elements of a sampled line that would be inexact if it were scaled to integers: rounded[p] is
// the count at a precision of p bits.
struct RoundedCounts {
  int needed = 0;  // the least precision that rounds none, or AWE_PRECISION_MAX + 1
  int enough = 0;  // a precision that is taken to round nothing in any line like this one
  int gain;
  std::array<double, AWE_PRECISION_MAX + 1> rounded{};

  RoundedCounts(const SampledLine& line, aweType_t type) : gain(line.gain) {
    double count = 0;
    for (int p = AWE_PRECISION_MAX; p >= 0; --p) {
      rounded[p] = count += line.needing[p];
      if (needed == 0 && count > 0) needed = p + 1;
    }
    // The sampled line stands for other lines like it. Each bit beyond its own need halves the expected
    // count. If the line's elements could all share an exponent, those of the other lines are assumed to do
    // so.
    const int most = needed <= significand_bits(type) ? significand_bits(type) : range_bits(type);
    enough = min(needed + kUnseenBits, most);
    double share = 1;
    for (int p = needed; needed > 0 && p <= AWE_PRECISION_MAX && p < most; ++p) rounded[p] = share /= 2;
  }

  // Returns the precision to which the line is really scaled, in planes of residues.
  [[nodiscard]] int with_gain(int precision, int64_t length) const {
    return precision + min(gain, headroom_for(precision + 1, length));
  }

  [[nodiscard]] bool is_simple() const {
    return needed > 0 && needed <= kFewBits && rounded[0] <= kFewElements;
  }
};

// Estimates the probability that a sampled entry is undecided, which is that its error interval contains a
// rounding boundary.
struct Odds {
  std::array<RoundedCounts, 2> lines;
  bool is_finite, overflows_doubles;
  double inverse_ulp, terms;  // 1 / the entry's unit in the last place, and the sum of its terms' magnitudes

  Odds(const SampledEntry& entry, const std::array<aweType_t, 3>& types, aweDirection_t direction)
      : lines{RoundedCounts(entry.lines[kSideA], types[kSideA]),
              RoundedCounts(entry.lines[kSideB], types[kSideB])},
        is_finite((entry.lines[kSideA].non_finite | entry.lines[kSideB].non_finite) == kFinite),
        overflows_doubles(std::ldexp(entry.terms, entry.lines[kSideA].exponent +
                                                      entry.lines[kSideB].exponent) > DBL_MAX / 8),
        inverse_ulp(std::ldexp(1, min(entry.binades_down, kBeyondAnyWidth) + significand_bits(types[2]))),
        terms(entry.terms) {
    if (direction != AWE_DIRECTION_NEAREST && std::ranges::any_of(lines, &RoundedCounts::is_simple))
      inverse_ulp = std::ldexp(1, kBeyondAnyWidth);
  }

  // What planes leave to be done for the entry. `listed` is each line's count of rounded elements, times the
  // chance that the entry is repaired from them.
  struct Outcome {
    double undecided = 0, repaired = 0;
    std::array<double, 2> listed{};
  };

  // Returns the outcome for planes of the given precisions, from the error bounds of interval_of() and
  // repaired_interval(). A count of rounded elements below 1 is itself a probability.
  [[nodiscard]] Outcome with_planes(std::array<int, 2> precisions, int64_t line_length) const {
    if (!is_finite) return {.undecided = 1};
    double failing = 0, still_failing = 0;
    std::array<double, 2> counts{};
    int bits_below = 0;  // how far below the scaled product's units a term of the remainders may reach
    for (const int side : {kSideA, kSideB}) {
      const RoundedCounts& line = lines[side];
      const int precision = line.with_gain(precisions[side], line_length);
      const double count = counts[side] = line.rounded[precision];
      const auto unit = same_bits<double>(static_cast<uint64_t>(1023 - precision) << kFractionBits);
      const double boundaries = kTailFactor * std::max(count, 1.0) * unit * inverse_ulp;  // within the error
      failing += std::min(count, 1.0) * std::min(boundaries, 1.0);
      still_failing += std::min(count, 1.0) * std::min(boundaries / (1 << kRepairBits), 1.0);
      bits_below += line.needed > AWE_PRECISION_MAX ? kBeyondAnyWidth : max(line.needed - precision, 0);
    }
    failing = std::min(failing, 1.0);
    // The lists are counted on for only half their capacity, since other lines may need more than this one.
    if (2 * std::ranges::max(counts) > static_cast<double>(list_capacity(line_length)))
      return {.undecided = failing};
    const double undecided = bits_below <= kRepairBits ? 0 : std::min(failing, still_failing);
    const double repaired = failing - undecided;
    return {undecided, repaired, {repaired * counts[kSideA], repaired * counts[kSideB]}};
  }

  // Returns the probability for an FP64 precision level with the given error bound. Those levels always
  // decide an entry that is not finite, and one whose lines have so few bits that the error is below their
  // last place.
  [[nodiscard]] double with_fp64(double error) const {
    if (overflows_doubles) return 1;
    const auto [fewer, more] = std::minmax(lines[kSideA].needed, lines[kSideB].needed);
    if (!is_finite || (more <= AWE_PRECISION_MAX && std::ldexp(error, fewer + more) < 1)) return 0;
    return std::min(1.0, 2 * kTailFactor * error * inverse_ulp);
  }
};

std::vector<Odds> odds_of(std::span<const SampledEntry> entries, const std::array<aweType_t, 3>& types,
                          aweDirection_t direction) {
  std::vector<Odds> odds;
  odds.reserve(entries.size());
  for (const SampledEntry& entry : entries) odds.emplace_back(entry, types, direction);
  return odds;
}

// Returns the expected share of undecided entries: the mean of chance_of() over the sample.
template <class ChanceOf>
float share_of(const std::vector<Odds>& odds, const ChanceOf& chance_of) {
  double sum = 0;
  for (const Odds& next : odds) sum += chance_of(next);
  return coarse_share(static_cast<float>(sum / static_cast<double>(odds.size())));
}

Widths widths_at(const std::vector<Odds>& odds, const std::array<int, 2>& precisions, int64_t terms) {
  Odds::Outcome sum;
  bool counts_on_gain = false;
  for (const Odds& next : odds) {
    for (const int side : {kSideA, kSideB}) {
      const RoundedCounts& line = next.lines[side];
      counts_on_gain |=
          line.rounded[line.with_gain(precisions[side], terms)] < line.rounded[precisions[side]];
    }
    const auto [undecided, repaired, listed] = next.with_planes(precisions, terms);
    sum = {sum.undecided + undecided,
           sum.repaired + repaired,
           {sum.listed[kSideA] + listed[kSideA], sum.listed[kSideB] + listed[kSideB]}};
  }
  const auto share = [](double part, double whole) { return coarse_share(static_cast<float>(part / whole)); };
  const auto samples = static_cast<double>(odds.size());
  Widths widths{.ranges = {Range{precisions[kSideA] + 1, 0}, Range{precisions[kSideB] + 1, 0}},
                .undecided = share(sum.undecided, samples),
                .repaired = share(sum.repaired, samples),
                .counts_on_gain = counts_on_gain};
  for (int side = kSideA; side <= kSideB && widths.repaired > 0; ++side)
    widths.listed[side] = share(sum.listed[side], sum.repaired * static_cast<double>(terms));
  return widths;
}

// Returns the widths of planes that are worth offering to the planner, in rising order.
std::vector<Widths> fitted_widths(const std::vector<Odds>& odds, int64_t terms) {
  std::array<int, 2> enough{};
  for (const Odds& next : odds) {
    for (const int side : {kSideA, kSideB}) enough[side] = max(enough[side], next.lines[side].enough);
  }
  // The step is two bits in each operand, which cost about one more product on FP4, the narrowest unit.
  std::vector<Widths> found;
  for (int cap = 2; cap <= AWE_PRECISION_MAX; cap += 2) {
    const Widths widths = widths_at(odds, {min(cap, enough[kSideA]), min(cap, enough[kSideB])}, terms);
    // A greater width is offered only if it decides more entries.
    const auto left = [](const Widths& x) { return std::pair(x.undecided, x.repaired); };
    if (found.empty() || left(widths) < left(found.back())) found.push_back(widths);
    if (widths.undecided + widths.repaired == 0) break;
  }
  return found;
}

// Estimates the undecided shares for the FP64 engine. The constants are the error bounds of
// kernels/floating/fp64_sums.hpp for a whole KC block, relative to the sum of the terms' magnitudes. The
// first precision level bounds that sum by the lines' norms, which here come to about 1/8 for each term.
Hardness hardness_of(const std::vector<Odds>& odds, const Problem& problem) {
  constexpr double kPlain = 0x1.8p-48, kOffset = 0x1p-86, kDeep = 0x1p-131;
  const bool of_floats = are_all_floats(problem);
  const double usual = of_floats ? kPlain : kOffset, finest = of_floats ? kOffset : kDeep;
  const double by_norms = usual * static_cast<double>(terms_of(problem)) / 8;
  return {share_of(odds, [&](const Odds& next) { return next.with_fp64(by_norms); }),
          share_of(odds, [&](const Odds& next) { return next.with_fp64(usual * next.terms); }),
          share_of(odds, [&](const Odds& next) { return next.with_fp64(finest * next.terms); })};
}

// Computes one part of the problem's first entry exactly, and returns it divided by |alpha|. The value to be
// rounded is s, or with `takes_c` the whole of alpha s + beta C. The caller's C is not written.
double size_to_decide(Problem problem, int part, bool takes_c, const cpu::Stages& stages) {
  Epilogue& c = problem.output;
  std::array<double, 2> entry{};
  if (takes_c) {
    memcpy(entry.data(), c.data, storage_bits(c.type) / 8);
  } else {
    c.alpha = {.real = 1};
    c.beta = {};
  }
  c.data = entry.data();
  c.rule.direction = AWE_DIRECTION_NEAREST;
  stages.store_dot(problem, 0, 0, /*is_exact=*/true);
  return load_real(c.data, c.type, part) / std::hypot(c.alpha.real, c.alpha.imag);
}

// Measures the index-th entry of the sample. kernels/cuda/sample.cu does this job for arrays on a GPU.
SampledEntry take_sample(const Batch& batch, int index, bool can_read_c, const cpu::Stages& stages) {
  const Problem problem = sampled_entry(batch.member(place_of_sample(index, 0, batch.count)), index);
  const Epilogue& c = problem.output;
  const int part = index % parts_of(c.type);
  SampledEntry entry{};
  std::array<double, 2> units{}, squares{};
  for (const int side : {kSideA, kSideB}) {
    const RealLine line = summary_of_line(problem.operands[side], 0, problem.depth, problem.interruption);
    stop_if_interrupted(problem);
    entry.lines[side] = {line.exponent, line.non_finite};
    if (line.non_finite != kFinite) return entry;
    // The clamp keeps the scale factor finite and normal. For a line beyond it, the estimate is merely
    // poorer.
    units[side] = std::ldexp(1, std::clamp(-line.exponent, -1000, 1000));
  }
  for (int64_t first = 0; first < terms_of(problem); first += kGathered) {
    const auto count = static_cast<int>(min<int64_t>(kGathered, terms_of(problem) - first));
    stop_if_interrupted(problem);
    double values[2][kGathered];
    for (const int side : {kSideA, kSideB}) {
      SampledLine& line = entry.lines[side];
      gather(problem.operands[side], side == kSideA ? part : 0, first, count, values[side]);
      for (const double value : std::span(values[side], count)) {
        if (const int need = index_of_need(value, line.exponent); need >= 0) ++line.needing[need];
        squares[side] += value * value;
      }
    }
    for (int k = 0; k < count; ++k)
      entry.terms += std::abs(values[kSideA][k] * units[kSideA] * (values[kSideB][k] * units[kSideB]));
  }
  for (const int side : {kSideA, kSideB}) {
    SampledLine& line = entry.lines[side];
    line.gain = gain_of({.exponent = line.exponent}, squares[side], sampled_norm_limit(terms_of(problem)));
  }
  const bool meets_c = may_cancel_with_c(c);
  const bool takes_c = meets_c && can_read_c && c.device_alpha == nullptr && c.device_beta == nullptr;
  const double size = size_to_decide(problem, part, takes_c, stages);
  stop_if_interrupted(problem);
  // A result that overflows or underflows C's type does not show its true size, so the size is estimated from
  // the terms. That estimate is also used where C is larger than all the terms together.
  const int of_lines = entry.lines[kSideA].exponent + entry.lines[kSideB].exponent;
  const double terms = std::ldexp(entry.terms, of_lines);
  const bool is_hidden = !std::isfinite(size) || terms < std::ldexp(1, format_of(c.type).min_exponent) ||
                         (takes_c && std::abs(size) > terms);
  int64_t down = is_hidden ? kUsualCancellation - int64_t{std::ilogb(entry.terms)}
                           : int64_t{of_lines} - std::ilogb(size);
  if (meets_c && !takes_c) down += significand_bits(c.type);
  entry.binades_down = static_cast<int32_t>(std::clamp<int64_t>(down, -kBeyondAnyWidth, kBeyondAnyWidth));
  return entry;
}

}  // namespace

float coarse_share(float share) {
  constexpr uint32_t kDropped = (1U << (RealTraits<float>::kDigits - 2)) - 1;
  return share < kNegligibleShare ? 0 : same_bits<float>(same_bits<uint32_t>(share) & ~kDropped);
}

RealSurvey survey_reals(const Batch& batch, int count, bool can_read_c, const cpu::Stages& stages) {
  std::vector<SampledEntry> entries;
  entries.reserve(count);
  for (int i = 0; i < count; ++i) entries.push_back(take_sample(batch, i, can_read_c, stages));
  const Problem first = batch.member(0);
  const std::vector<Odds> odds =
      odds_of(entries, {first.operands[kSideA].type, first.operands[kSideB].type, first.output.type},
              first.output.rule.direction);
  return {fitted_widths(odds, terms_of(first)), hardness_of(odds, first)};
}

std::vector<Widths> widths_for_a_device(std::span<const SampledEntry> entries,
                                        const std::array<aweType_t, 3>& types, aweDirection_t direction,
                                        int64_t terms) {
  const std::vector<Odds> odds = odds_of(entries, types, direction);
  const auto widest = widest_planes({types[kSideA], types[kSideB]}, 1).bits();
  const auto usual_and = [&](int more, int side) {
    return min(width_without_data(types[side], types[2], AWE_PRECISION_EXACT) + more, widest[side]) - 1;
  };
  std::vector<Widths> found;
  const auto offer = [&](int of_a, int of_b) { found.push_back(widths_at(odds, {of_a, of_b}, terms)); };
  // The narrowest planes are for lines whose elements share an exponent.
  if (is_narrow(types[kSideA]) && is_narrow(types[kSideB]))
    offer(significand_bits(types[kSideA]), significand_bits(types[kSideB]));
  for (const int more : {-kBitsSavedOnNormalData, 0, 6, 29}) {
    if (usual_and(more, kSideA) + 1 < widest[kSideA] || usual_and(more, kSideB) + 1 < widest[kSideB])
      offer(usual_and(more, kSideA), usual_and(more, kSideB));
  }
  offer(widest[kSideA] - 1, widest[kSideB] - 1);
  return found;
}

}  // namespace awe
