#include "src/cuda/planes/device_recipe.hpp"

#include <algorithm>
#include <functional>
#include <map>
#include <numeric>
#include <span>

#include "kernels/common/chinese_remainder.hpp"
#include "kernels/common/digits.hpp"
#include "kernels/common/gpu_planes.hpp"
#include "src/cuda/codes.hpp"

namespace awe::cuda {
namespace {

bool is_missed(const Recipe& recipe, int side, int digit) {
  const MissedDigits& misses = recipe.misses[side];
  return std::count(misses.digits, misses.digits + misses.count, digit) > 0;
}

// Returns the table that FoldJob::held describes.
std::vector<int8_t> held_digits_of(const Recipe& recipe) {
  std::vector<int8_t> held(recipe.has_misses ? 2 * 256 : 0);
  for (size_t i = 0; i < held.size(); ++i) {
    const auto digit = static_cast<int8_t>(i);
    held[i] = is_missed(recipe, static_cast<int>(i / 256), digit) ? int8_t{0} : digit;
  }
  return held;
}

// Builds the arrays of one operand's EncodingView on the host.
class Encoding {
 public:
  Encoding(const Recipe& recipe, int side) : recipe_(recipe), side_(side) {
    for (const Channel& channel : recipe.channels) {
      for (const Mix& mix : std::span(channel.mixes, channel.mix_count)) {
        for (int first = 0; first < channel.products; first += lookups.back().planes)
          add_lookup(channel, mix, first);
      }
    }
    tables.resize(round_up(std::ssize(tables), 4));
    uint32_t before = 0;
    for (const Accumulator& accumulator : recipe.accumulators) {
      const auto bytes = static_cast<uint32_t>(plane_bytes(accumulator.format, 16));
      const auto scales = static_cast<uint32_t>(scale_bytes(accumulator.format, 16));
      for (int i = 0; i < accumulator.products; ++i) {
        const int scale = recipe.products[accumulator.first_product + i].scales[side];
        places.push_back(
            {before, bytes * accumulator.products, bytes * i, scales * 0x01010101U * scale_code(scale)});
      }
      before += (bytes + scales) * accumulator.products;
    }
  }

  std::vector<Lookup> lookups;
  std::vector<PlanePlace> places;
  std::vector<uint32_t> tables;

 private:
  [[nodiscard]] PlaneFormat format_of(const Channel& channel, int product) const {
    return recipe_.accumulators[recipe_.products[channel.first_product + product].accumulator].format;
  }

  // Returns the value of one of a channel's planes for a digit or a centred residue.
  [[nodiscard]] int plane_value(const Channel& channel, int product, int digit) const {
    if (channel.table[side_] == kNoTable) return digit;
    const uint32_t entry =
        recipe_
            .tables[channel.table[side_] + product / kProductsPerEntry * channel.table_stride[side_] + digit];
    return static_cast<int8_t>(entry >> 8 * (product % kProductsPerEntry));
  }

  // Adds a Lookup for the channel's planes from `first` on. It takes as many planes of one format as fit a
  // table entry.
  void add_lookup(const Channel& channel, const Mix& mix, int first) {
    Lookup lookup{.planes = 1, .format = format_of(channel, first)};
    const bool marks_misses = recipe_.has_misses && lookups.empty();
    while (lookup.planes < planes_in_a_lookup(lookup.format) - (marks_misses ? 1 : 0) &&
           first + lookup.planes < channel.products &&
           format_of(channel, first + lookup.planes) == lookup.format)
      ++lookup.planes;
    const int modulus = channel.modulus;
    const int entries = modulus != 0 ? modulus : 1 << channel.digits[side_].bits;
    std::vector<uint32_t> table(entries);
    for (int index = 0; index < entries; ++index) {
      const int digit = modulus != 0 ? index - (2 * index >= modulus ? modulus : 0) : index - entries / 2;
      for (int p = 0; p < lookup.planes; ++p)
        table[index] |= plane_code(lookup.format, plane_value(channel, first + p, digit))
                        << (8 * (p % 4) + 4 * (p / 4));
      if (marks_misses && is_missed(recipe_, side_, digit)) table[index] |= kMissedBit;
    }
    // Equal tables are stored once, since the channels of digits have few different ones.
    const int64_t start = round_up(std::ssize(tables), modulus != 0 ? 1 : entries);
    const auto [known, is_new] = offsets_.try_emplace(table, 4 * start);
    if (is_new) {
      tables.resize(start);
      tables.insert(tables.end(), table.begin(), table.end());
    }
    lookup.table = known->second;
    lookup.mask = entries - 1;
    lookup.shift = channel.digits[side_].shift;
    if (modulus != 0) set_residue_weights(lookup, mix, modulus);
    lookups.push_back(lookup);
  }

  static void set_residue_weights(Lookup& lookup, const Mix& mix, int modulus) {
    lookup.reciprocal = static_cast<uint32_t>(ceil_div(int64_t{1} << 32, modulus));
    lookup.table_bytes = 4 * modulus;
    const auto residue = [&](int x) { return static_cast<uint32_t>((x % modulus + modulus) % modulus); };
    for (int byte = 0, power = 1; byte < 4 * kMostWords; ++byte, power = power * 256 % modulus) {
      lookup.weights[byte / 4] |= residue(power * mix.real) << 8 * (byte % 4);
      lookup.imag_weights[byte / 4] |= residue(power * mix.imag) << 8 * (byte % 4);
      lookup.unbias[byte / 4] = residue(-power * 128 * (mix.real + mix.imag));
    }
  }

  const Recipe& recipe_;
  const int side_;
  std::map<std::vector<uint32_t>, uint32_t> offsets_;
};

std::span<const Accumulator> accumulators_of(const Recipe& recipe, const Channel& channel) {
  return std::span(recipe.accumulators).subspan(channel.first_accumulator, channel.accumulators);
}

std::vector<DigitSummand> digit_summands_of(const Recipe& recipe) {
  if (recipe.uses_residues()) return {};
  std::vector<DigitSummand> summands;
  for (const Channel& channel : recipe.channels) {
    for (const Accumulator& its : accumulators_of(recipe, channel))
      summands.push_back({its.coefficient, weight_shift(channel), its.format == PlaneFormat::int8 ? 1U : 0U});
  }
  return summands;
}

// Returns the fractional part of weight / modulus, rounded to 64 bits.
Fraction fraction_of(float weight, int modulus) {
  const auto ratio =
      static_cast<uint64_t>(((Uint128(static_cast<int>(weight) + modulus) << 64) + modulus / 2) / modulus);
  const auto low = static_cast<int32_t>(ratio);
  return {static_cast<uint32_t>((ratio - low) >> 32), low};
}

Summand summand_of(const Channel& channel, float weight, float imag_weight, PlaneFormat format) {
  return {{fraction_of(weight, channel.modulus), fraction_of(imag_weight, channel.modulus)},
          static_cast<uint32_t>(channel.modulus),
          format == PlaneFormat::int8 ? 1U : 0U};
}

SummandGroup group_of(std::span<const Summand> members, const Recipe& recipe) {
  SummandGroup group{.modulus = 1};
  for (size_t i = 0; i < members.size(); ++i) {
    for (const int part : {0, 1}) group.weights[part][i] = members[i].weights[part];
    group.are_integers |= members[i].is_integer << i;
    group.modulus = std::lcm(group.modulus, members[i].modulus);
  }
  Wide cofactor = widen(1);
  for (const Channel& channel : recipe.channels) {
    if (group.modulus % channel.modulus != 0) cofactor = cofactor * channel.modulus;
  }
  for (int i = 0; i < kMaxPieces; ++i) group.cofactor[i] = piece_of(cofactor, i);
  return group;
}

// The tables by which the kernels turn sums into residues, and residues into entries. They are empty for
// digits.
struct ResidueTables {
  std::vector<Summand> summands;
  std::vector<SummandGroup> accumulator_groups, total_groups;

  explicit ResidueTables(const Recipe& recipe) {
    if (!recipe.uses_residues()) return;
    std::vector<Summand> totals;
    for (const Channel& channel : recipe.channels) {
      for (const Accumulator& its : accumulators_of(recipe, channel))
        summands.push_back(summand_of(channel, its.field_weights[0][0], its.field_weights[1][0], its.format));
      totals.push_back(summand_of(channel, 1, 1, PlaneFormat::int8));
    }
    int64_t residue_sum = 0, fraction_error = 0;
    const auto in_groups = [&](const std::vector<Summand>& all) {
      std::vector<SummandGroup> groups;
      for (size_t i = 0; i < all.size(); i += kGroupSize) {
        groups.push_back(
            group_of(std::span(all).subspan(i, min<size_t>(kGroupSize, all.size() - i)), recipe));
        residue_sum += groups.back().modulus;
        fraction_error += kFractionExcess;
      }
      return groups;
    };
    accumulator_groups = in_groups({summands.rbegin(), summands.rend()});
    total_groups = in_groups(totals);
    // The epilogue sums residues times 32-bit pieces of their cofactors, which must fit 63 bits. The error of
    // the fractions, in units of 2^-32, must stay within the margin that the moduli leave.
    if (residue_sum >= int64_t{1} << 31 || fraction_error >= 1 << (31 - kRemainderMarginBits))
      fail(AWE_STATUS_NOT_SUPPORTED, "{} accumulators of residues are too many for a GPU",
           recipe.accumulator_count);
  }
};

}  // namespace

DeviceRecipe::DeviceRecipe(std::shared_ptr<const Recipe> recipe, cudaStream_t stream)
    : recipe_(std::move(recipe)), view_(recipe_->view()) {
  std::vector<std::byte> image;
  std::vector<std::function<void()>> pointers;
  // Appends an array to the host's image of the buffer. `pointer` is set later, once the buffer has been
  // allocated.
  const auto append = [&]<class Item>(const std::vector<Item>& items, const Item*& pointer) {
    const size_t offset = image.size();
    const auto bytes = std::as_bytes(std::span(items));
    image.resize(offset + round_up(std::ssize(bytes), BumpAllocator::kAlignment));
    std::ranges::copy(bytes, image.data() + offset);
    pointers.emplace_back(
        [this, &pointer, offset] { pointer = reinterpret_cast<const Item*>(buffer_.data() + offset); });
  };
  view_.accumulators = nullptr;
  view_.products = nullptr;
  view_.tables = nullptr;
  append(recipe_->channels, view_.channels);
  append(digit_summands_of(*recipe_), digit_summands_);
  append(held_digits_of(*recipe_), held_digits_);
  const ResidueTables residues(*recipe_);
  append(residues.summands, summands_);
  append(residues.accumulator_groups, accumulator_groups_);
  append(residues.total_groups, total_groups_);
  for (const int side : {kSideA, kSideB}) {
    const Encoding encoding(*recipe_, side);
    encodings_[side] = {.lookup_count = static_cast<int>(encoding.lookups.size()),
                        .plane_count = recipe_->product_count,
                        .table_bytes = static_cast<int>(4 * encoding.tables.size()),
                        .uses_residues = recipe_->uses_residues(),
                        .digit_offset = recipe_->digit_offset[side]};
    append(encoding.lookups, encodings_[side].lookups);
    append(encoding.places, encodings_[side].places);
    append(encoding.tables, encodings_[side].tables);
  }
  buffer_ = Buffer(image.size());
  if (!image.empty())
    to_completion(stream, [&] { copy(buffer_.data(), image.data(), image.size(), stream); });
  for (const auto& set_pointer : pointers) set_pointer();
}

}  // namespace awe::cuda
