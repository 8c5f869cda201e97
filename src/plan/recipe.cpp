#include "src/plan/recipe.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "kernels/common/chinese_remainder.hpp"
#include "src/catalog/grouping.hpp"
#include "src/plan/request.hpp"
#include "src/support/error.hpp"

namespace awe {
namespace {

static_assert(record_limits::kMisses <= MissedDigits::kMost && record_limits::kBitsWithMisses <= 8);

// The width of a digit on the INT8 and BF16 units. BF16 could hold one more bit, but at 8 bits a CPU's byte
// kernels can run its planes too.
constexpr int kInt8Bits = 8;

int scheme_side(const Choice& choice, int side) { return choice.swapped ? 1 - side : side; }

// Appends the tables that map one operand's digits or residues to planes. Products are stored in the order of
// their groups, and the sign of each scale goes into B's plane.
void add_tables(const Choice& choice, int side, Recipe& recipe, Channel& channel) {
  const Scheme& scheme = *choice.scheme;
  const int from = scheme_side(choice, side);
  const int entries = scheme.last_digit(from) + scheme.half[from] + 1;
  channel.table[side] = static_cast<int>(recipe.tables.size()) + scheme.half[from];
  channel.table_stride[side] = entries;
  recipe.tables.resize(recipe.tables.size() + entries * ceil_div(choice.products(), kProductsPerEntry));
  MissedDigits& misses = recipe.misses[side];
  for (const int digit : scheme.misses[from]) misses.digits[misses.count++] = static_cast<int8_t>(digit);
  recipe.has_misses |= misses.count > 0;
  int position = 0;
  for (const Group& group : scheme.groupings[choice.grouping]) {
    for (size_t i = 0; i < group.products.size(); ++i, ++position) {
      uint32_t* table = &recipe.tables[channel.table[side] + position / kProductsPerEntry * entries];
      const int sign = side == kSideB && group.scales[i] < 0 ? -1 : 1;
      for (int x = -scheme.half[from]; x <= scheme.last_digit(from); ++x) {
        const int value = sign * scheme.encodings[from].planes(x)[group.products[i]];
        table[x] |= uint32_t{static_cast<uint8_t>(value)} << (8 * (position % kProductsPerEntry));
        recipe.largest[side] = std::max(recipe.largest[side], std::abs(value));
      }
    }
  }
}

// Starts a channel, and appends its tables to the recipe. The caller fills in its digits or its modulus.
Channel channel_with_tables(const Choice& choice, Recipe& recipe) {
  Channel channel{};
  for (const int side : {kSideA, kSideB}) {
    channel.table[side] = kNoTable;
    if (choice.scheme) add_tables(choice, side, recipe, channel);
  }
  recipe.has_tables |= choice.scheme != nullptr;
  channel.denominator_shift = choice.scheme ? choice.scheme->denominator_shift : 0;
  recipe.denominator_shift = std::max(recipe.denominator_shift, channel.denominator_shift);
  const PlaneFormat planned = choice.scheme ? PlaneFormat::fp4 : choice.integer_format;
  recipe.unit = std::ranges::find(kPlannedUnits, planned, &std::pair<aweUnit_t, PlaneFormat>::second)->first;
  return channel;
}

void add_accumulator(const Group& group, PlaneFormat format, Recipe& recipe) {
  const auto index = static_cast<int>(recipe.accumulators.size());
  recipe.accumulators.push_back({static_cast<int>(recipe.products.size()),
                                 static_cast<int>(group.scales.size()),
                                 format,
                                 group.coefficient,
                                 {}});
  for (const int64_t scale : group.scales) {
    const auto [a, b] = split_scale(std::abs(scale), format).value();
    recipe.products.push_back({index, {a, b}});
  }
  const auto in_format = static_cast<size_t>(format);
  recipe.accumulator_count = static_cast<int>(recipe.accumulators.size());
  recipe.product_count = static_cast<int>(recipe.products.size());
  recipe.products_in[in_format] += static_cast<int>(group.scales.size());
  recipe.shares_accumulators[in_format] |= group.scales.size() > 1;
  recipe.term_bound[in_format] = std::max({recipe.term_bound[in_format], group.term_bound, int64_t{1}});
}

// Appends a channel with its accumulators and products. `largest` bounds the digits or residues of A and B,
// and is used only without a scheme, when they are their own planes.
void add_channel(Channel channel, const Choice& choice, const std::array<int, 2>& largest, Recipe& recipe) {
  channel.first_product = static_cast<int>(recipe.products.size());
  channel.products = choice.products();
  channel.first_accumulator = static_cast<int>(recipe.accumulators.size());
  channel.mix_count = choice.mix_count();
  channel.accumulators = choice.accumulators() * channel.mix_count;
  recipe.channels.push_back(channel);
  ++recipe.channel_count;
  recipe.most_accumulators = std::max(recipe.most_accumulators, channel.accumulators);
  recipe.mix_count += channel.mix_count;
  const Grouping own_plane = {{{0}, {1}, 1, int64_t{largest[kSideA]} * largest[kSideB]}};
  for (int mix = 0; mix < channel.mix_count; ++mix) {
    for (const Group& group : choice.scheme ? choice.scheme->groupings[choice.grouping] : own_plane)
      add_accumulator(
          group, choice.scheme ? choice.scheme->formats[group.products[0]] : choice.integer_format, recipe);
  }
  for (int side = kSideA; side <= kSideB && !choice.scheme; ++side)
    recipe.largest[side] = std::max(recipe.largest[side], largest[side]);
}

std::vector<Digit> split_into_digits(int bits, int digit_bits) {
  std::vector<Digit> digits;
  for (int shift = 0; shift < bits; shift += digit_bits) {
    digits.push_back({shift, std::min(digit_bits, bits - shift), shift + digit_bits >= bits});
  }
  return digits;
}

// Sets weights[i] to factor x 2^(field_bits i) modulo the modulus, centred on 0.
void set_field_weights(std::span<float> weights, int field_bits, int64_t factor, int modulus) {
  for (float& weight : weights) {
    factor = centred(factor, modulus);
    weight = static_cast<float>(factor);
    factor *= 1 << field_bits;
  }
}

// One real product of a complex one: the linear combination of an element's parts that it multiplies, and its
// weight in the real and the imaginary part of an entry.
struct Mixing {
  Mix of_elements;
  std::array<int64_t, 2> in_entry;
};

// If r^2 = -1 modulo an odd m, then the maps to re + r im and to re - r im both preserve products, and
// together they determine both parts. Two real products are then enough. Any other modulus takes Karatsuba's
// three.
std::vector<Mixing> mixings_of(const Choice& choice) {
  if (choice.parts == 1) return {{{1, 0}, {1, 0}}};
  const int root = root_of_minus_one(choice.modulus);
  if (root == 0) return {{{1, 0}, {1, -1}}, {{0, 1}, {-1, -1}}, {{1, 1}, {0, 1}}};
  const int64_t half = (choice.modulus + 1) / 2;
  return {{{1, root}, {half, -half * root}}, {{1, -root}, {half, half * root}}};
}

Wide product_of_moduli(std::span<const Choice> choices) {
  Wide product = widen(1);
  for (const Choice& choice : choices) product = product * choice.modulus;
  return product;
}

// Checks the bounds on which the sizes of the kernels' arrays and the rounding in the Chinese remainder
// theorem depend.
void check_moduli(std::span<const Choice> choices) {
  int64_t residue_sum = 0;
  for (const Choice& choice : choices) residue_sum += choice.modulus / 2 + kFoldedExcess;
  if (std::ssize(choices) > kMaxModuli || residue_sum >= 1 << kResidueSumBits)
    fail(AWE_STATUS_INTERNAL_ERROR, "{} moduli whose residues add up to {} are too many", choices.size(),
         residue_sum);
}

}  // namespace

int Choice::digit_bits(int side) const {
  if (!scheme) return integer_format == PlaneFormat::int16 ? kInt16PlaneBits : kInt8Bits;
  return std::countr_zero(static_cast<unsigned>(scheme->half[scheme_side(*this, side)])) + 1;
}

int64_t digit_pairs(const std::array<int, 2>& bits, const std::array<int, 2>& digit_bits, int wanted_bits) {
  int64_t pairs = 0;
  for (int shift = 0; shift < std::min(bits[kSideA], wanted_bits); shift += digit_bits[kSideA])
    pairs += ceil_div(std::min(bits[kSideB], wanted_bits - shift), digit_bits[kSideB]);
  return pairs;
}

Recipe digit_recipe(const Choice& choice, const std::array<int, 2>& bits, int wanted_bits) {
  Recipe recipe;
  recipe.method = Method::digits;
  std::array<std::vector<Digit>, 2> digits;
  for (const int side : {kSideA, kSideB}) {
    digits[side] = split_into_digits(bits[side], choice.digit_bits(side));
    for (const Digit& digit : digits[side]) {
      if (!digit.top) recipe.digit_offset[side] += int64_t{1} << (digit.shift + digit.bits - 1);
    }
  }
  Channel channel = channel_with_tables(choice, recipe);
  for (const Digit& a : digits[kSideA]) {
    for (const Digit& b : digits[kSideB]) {
      if (a.shift + b.shift >= wanted_bits) break;
      channel.digits[kSideA] = a;
      channel.digits[kSideB] = b;
      add_channel(channel, choice, {1 << (a.bits - 1), 1 << (b.bits - 1)}, recipe);
    }
  }
  recipe.name = choice.scheme ? choice.scheme->name : format_name(choice.integer_format);
  const size_t pairs = digits[kSideA].size() * digits[kSideB].size();
  if (pairs > 1) {
    recipe.name += fmt::format(" on {} x {} digits", digits[kSideA].size(), digits[kSideB].size());
  }
  if (recipe.channels.size() < pairs) recipe.name += fmt::format(", modulo 2^{}", wanted_bits);
  return recipe;
}

Recipe residue_recipe(std::span<const Choice> choices) {
  check_moduli(choices);
  Recipe recipe;
  recipe.method = Method::residues;
  recipe.name = "moduli";
  recipe.parts = choices.front().parts;
  recipe.product_of_moduli = product_of_moduli(choices);
  for (int i = 0; i < kMaxPieces; ++i) {
    if (piece_of(recipe.product_of_moduli, i) != 0) recipe.pieces = i + 1;
  }
  for (const Choice& choice : choices) {
    const int modulus = choice.modulus;
    Wide cofactor = widen(1);
    int64_t cofactor_residue = 1;
    for (const Choice& other : choices) {
      if (&other == &choice) continue;
      cofactor = cofactor * other.modulus;
      cofactor_residue = cofactor_residue * other.modulus % modulus;
    }
    Channel channel = channel_with_tables(choice, recipe);
    channel.modulus = modulus;
    channel.reciprocal = 1.0F / static_cast<float>(modulus);
    channel.fraction = static_cast<uint32_t>(((uint64_t{1} << 32) + modulus / 2) / modulus);
    set_field_weights(channel.field_weights, kFieldBits, 1, modulus);
    for (int i = 0; i < kMaxPieces; ++i) channel.cofactor[i] = piece_of(cofactor, i);
    const std::vector<Mixing> mixings = mixings_of(choice);
    std::ranges::transform(mixings, channel.mixes, &Mixing::of_elements);
    add_channel(channel, choice, {modulus / 2, modulus / 2}, recipe);
    const int64_t over_cofactor = inverse_modulo(cofactor_residue, modulus);
    for (int i = 0; Accumulator & accumulator :
                    std::span(recipe.accumulators).last(recipe.channels.back().accumulators)) {
      const Mixing& mixing = mixings[i++ / choice.accumulators()];
      for (int part = 0; part < choice.parts; ++part) {
        set_field_weights(accumulator.field_weights[part], kSumFieldBits,
                          accumulator.coefficient % modulus * over_cofactor * mixing.in_entry[part], modulus);
      }
    }
    recipe.name += fmt::format(" {}", modulus);
  }
  return recipe;
}

NormLimit norm_limit(const Recipe& recipe, const Problem& problem, int side) {
  const auto& [a, b] = problem.operands;
  if (!is_floating(a.type) || !problem.exact || !recipe.uses_residues()) return {};
  return norm_limit(headroom_for(problem.operands[side].range.bits, terms_of(problem)),
                    longest_served(recipe.product_of_moduli, {a.range.bits, b.range.bits}));
}

}  // namespace awe
