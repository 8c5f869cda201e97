#include "src/wide/split.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "src/plan/counting.hpp"
#include "src/support/sampling.hpp"
#include "src/wide/dots.hpp"
#include "src/wide/patches.hpp"
#include "src/wide/prices.hpp"

namespace awe::wide {
namespace {

// No operand is split into more digits, since their products grow with the square of their number.
constexpr int kMostDigits = 1 << 10;

// Returns the exponent above each line's finite elements.
std::vector<int> tops_of_lines(const Product& product, int side, Environment& environment) {
  const Input& x = product.operands[side];
  std::vector<int> tops(product.extent[side], exponents_of(x.type).unit);
  const double seconds = real(product.extent[side]) * real(product.depth) * price::kElement / 2;
  const auto scan = [&, top = tops.data()](int64_t task, int /*thread*/) {
    uint64_t buffer[kMostFloatingWords];
    for (int64_t patch = 0; patch * kPatchSide < product.depth && !is_interrupted(product.interruption);
         ++patch) {
      for_each_element(x, patch_span(task, product.extent[side]), patch_span(patch, product.depth),
                       [&](int64_t line, int64_t position, const Short& element, int own) AWE_INLINE_LAMBDA {
                         if (element.kind == kFinite) [[likely]] {
                           if (own > top[line]) [[unlikely]]
                             top[line] = own;
                         } else if (const Number y = x.load(line, position, buffer);
                                    y.kind == kFinite && !is_zero(y)) {
                           top[line] = max(top[line], top_of(y));
                         }
                       });
    }
  };
  cpu::run_tasks(ceil_div(product.extent[side], kPatchSide), threads_for(seconds, environment), scan);
  return tops;
}

// One way to split an operand.
struct Option {
  int digits, bits;
  double left_out;  // the share of the elements that go into the remainder
};

// What a sample of an operand's elements shows.
struct Survey {
  std::vector<int> tops;        // empty for integers, which are not scaled
  std::vector<Option> options;  // by increasing width
  double mean_words = 0;

  Survey(const Product& product, int side, Environment& environment) {
    const Input& x = product.operands[side];
    if (is_floating(x.type.code)) tops = tops_of_lines(product, side, environment);
    const int64_t lines = product.extent[side], elements = lines * product.depth;
    const int64_t samples = min(elements, std::clamp<int64_t>(elements / 32, 64, 4096));
    std::vector<uint64_t> buffer(max(kMostFloatingWords, x.type.words));
    struct Group {
      int count, widest;
    };
    std::map<int, Group> by_digits = {{1, {0, 1}}};
    for (int64_t i = 0; i < samples; ++i) {
      const int64_t at = sampled_index(i, samples, elements);
      const Number element = x.load(at % lines, at / lines, buffer.data());
      mean_words += element.length / real(samples);
      if (element.kind != kFinite) continue;
      int bits = 1;
      if (!is_zero(element))
        bits = tops.empty() ? top_of(element) : max(tops[at % lines] - unit_of(element), 1);
      Group& group = by_digits[static_cast<int>(ceil_div(bits, kMostDigitBits))];
      group = {group.count + 1, max(group.widest, bits)};
    }
    // Floating-point elements thin out by half for each further bit, so a few more bits cover most of those
    // that the sample has missed.
    const int spare_bits = tops.empty() ? 0 : 5;
    int64_t left_out = samples;
    for (const auto& [digits, group] : by_digits) {
      left_out -= group.count;
      if (digits > kMostDigits) break;
      // A caller who asks for planes gets most of the terms from them, even where the remainder would be
      // faster.
      if (environment.way == Environment::Way::digits && digits <= 16 && !options.empty() &&
          options.back().left_out > 0.25)
        options.pop_back();
      options.push_back(
          {digits, min(group.widest + spare_bits, digits * kMostDigitBits), real(left_out) / real(samples)});
    }
  }

  [[nodiscard]] std::vector<int> units(const Product& product, int side, int bits) const {
    const int least = exponents_of(product.operands[side].type).unit;
    std::vector<int> units(product.extent[side], 0);
    std::ranges::transform(tops, units.begin(), [&](int top) { return max(top - bits, least); });
    return units;
  }
};

Split split_for(const Option& a, const Option& b) {
  const auto digit_bits = static_cast<int>(max(ceil_div(a.bits, a.digits), ceil_div(b.bits, b.digits)));
  const auto bits = [&](const Option& x) { return x.digits == 1 ? x.bits : x.digits * digit_bits; };
  return {{{a.digits, b.digits}}, digit_bits, {bits(a), bits(b)}};
}

// The estimated time on one thread of all the work with digits but their products.
double seconds_around_products(const Product& product, const DigitCounts& counts) {
  const double m = real(product.extent[kSideA]), n = real(product.extent[kSideB]), k = real(product.depth);
  return price::kSetUp + (m + n) * k * (price::kElement + real(counts.products()) * price::kDigit) +
         m * n * (price::kEntry + (counts.diagonals() + counts.paired()) * price::kDigitSum);
}

// Tells whether dot products are sure to win, so that even a survey would be wasted.
bool is_small_or_thin(const Product& product, const Environment& environment) {
  // One product of digits, and the survey, take at least half as long again as the work around that product.
  return seconds_for_dots(product, environment) < 1.5 * seconds_around_products(product, {{1, 1}});
}

}  // namespace

std::optional<Split> choose_split(const Product& product, Environment& environment) {
  const bool may_take_dots = environment.way == Environment::Way::fastest;
  if (product.depth == 0 || environment.way == Environment::Way::dots ||
      (may_take_dots && is_small_or_thin(product, environment)))
    return std::nullopt;
  const Survey of_a(product, kSideA, environment), of_b(product, kSideB, environment);
  const int64_t m = product.extent[kSideA], n = product.extent[kSideB], k = product.depth;
  const double term = price::of_term(of_a.mean_words, of_b.mean_words);
  // The vector kernels take only elements whose sizes lie within a moderate range.
  const bool in_vectors =
      has_vector_sums(product) && of_a.options.back().digits + of_b.options.back().digits <= 4;
  const double threads = environment.threads, full_product = environment.engines.seconds(m, n, k);
  double least =
      may_take_dots ? seconds_for_dots(product, environment, term, in_vectors) / threads : INFINITY;
  std::optional<Split> best;
  for (const Option& a : of_a.options) {
    for (const Option& b : of_b.options) {
      const Split split = split_for(a, b);
      // The planes of a product are in proportion to the bits of its sums.
      const double of_depth = std::log2(real(k)) + 1;
      const double planes =
          (min(split.bits[kSideA], split.digit_bits) + min(split.bits[kSideB], split.digit_bits) + of_depth) /
          (2 * kMostDigitBits + of_depth);
      const double remainder =
          real(m) * real(n) * real(k) * (a.left_out + b.left_out) * (term + price::kScatteredTerm);
      const double seconds = real(split.products()) * planes * full_product +
                             (seconds_around_products(product, split) + remainder) / threads;
      if (seconds < least) least = seconds, best = split;
    }
  }
  if (!best || is_interrupted(product.interruption)) return std::nullopt;
  best->units[kSideA] = of_a.units(product, kSideA, best->bits[kSideA]);
  best->units[kSideB] = of_b.units(product, kSideB, best->bits[kSideB]);
  return best;
}

DigitCounts usual_digits(aweType_t type_a, aweType_t type_b) {
  // Normally distributed numbers need this many bits beyond their significands for a remainder of a few in
  // 1,000.
  constexpr int kGuardBits = 10;
  const auto digits = [](aweType_t type) {
    return static_cast<int>(
        ceil_div(significand_bits(type) + (is_floating(type) ? kGuardBits : 0), kMostDigitBits));
  };
  return {{digits(type_a), digits(type_b)}};
}

}  // namespace awe::wide
