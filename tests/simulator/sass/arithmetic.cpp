// The instructions that compute. Each handler first shows its operands; those in brackets may be missing.
#include <algorithm>
#include <bit>
#include <cmath>

#include "simulator/sass/warp.hpp"
#include "simulator/state.hpp"

namespace simulator::sass {
namespace {

uint32_t bit(uint32_t mask, int lane) { return mask >> lane & 1; }

// An addend with its sign applied, so that a subtraction without a borrow carries.
uint64_t addend(uint32_t value, const Operand& x) {
  return x.is_negated || x.is_inverted ? uint64_t{~value} + (x.is_negated ? 1 : 0) : value;
}

int64_t extended(uint32_t value, bool is_signed) {
  return is_signed ? int64_t{static_cast<int32_t>(value)} : int64_t{value};
}

// Bit i of the table is the result for the three bits that spell i.
uint32_t by_table(uint32_t a, uint32_t b, uint32_t c, int64_t table) {
  uint32_t result = 0;
  for (int i = 0; i < 8; ++i) {
    const auto is = [i](uint32_t x, int place) { return (i >> place & 1) != 0 ? x : ~x; };
    result |= is(a, 2) & is(b, 1) & is(c, 0) & (0 - static_cast<uint32_t>(table >> i & 1));
  }
  return result;
}

// The outcomes that a comparison accepts, as bits: less, equal, greater, unordered.
unsigned outcomes_of(const Instruction& instruction) {
  static const std::map<std::string, unsigned, std::less<>> known = {
      {"LT", 1}, {"EQ", 2}, {"LE", 3}, {"GT", 4}, {"NE", 5}, {"GE", 6}, {"NU", 7}, {"NA", 0}};
  const std::string& name = instruction.modifiers[0];
  const auto found = known.find(std::string_view(name).substr(0, 2));
  if (found == known.end()) violation("an instruction is not known:" + instruction.text);
  return found->second | (name == "NAN" || name.ends_with('U') ? 8 : 0);
}

template <class Number>
unsigned outcome_of(Number a, Number b) {
  return a < b ? 1 : (a == b ? 2 : (a > b ? 4 : 8));
}

}  // namespace

Warp::Lanes Warp::signed_word(const Operand& operand) const {
  Lanes lanes = word(operand);
  for (uint32_t& value : lanes) value = static_cast<uint32_t>(addend(value, operand));
  return lanes;
}

// VIADD d, a, b          IADD3 d, carry, second carry, a, b, c, [carry in, second carry in]
void Warp::add(const Instruction& instruction) {
  const std::vector<Operand>& x = instruction.operands;
  const bool has_three = instruction.opcode == "IADD3";
  std::array<uint64_t, kLanes> sums{};
  for (size_t j = has_three ? 3 : 1; j < x.size(); ++j) {
    const bool is_carry = x[j].kind == Operand::kPredicate;
    const Lanes values = is_carry ? Lanes{} : word(x[j]);
    const Mask carries = is_carry ? truth(x[j]) : 0;
    for (int i = 0; i < kLanes; ++i) sums[i] += is_carry ? bit(carries, i) : addend(values[i], x[j]);
  }
  set(x[0], [&](int i) { return sums[i]; });
  for (int j = 1; has_three && j <= 2; ++j)
    set_truth(x[j], [&](int i) { return sums[i] >> 32 >= uint64_t(j); });
}

// IMAD d, [carry], a, b, c, [carry in]. WIDE and HI add 64 bits, and HI keeps the upper half.
void Warp::multiply_add(const Instruction& instruction) {
  const Operand& to = instruction.operands[0];
  const bool carries = instruction.operands[1].kind == Operand::kPredicate;
  const Operand* x = &instruction.operands[carries ? 2 : 1];
  const Mask carry_in = instruction.has("X") ? truth(x[3]) : 0;
  const Lanes a = signed_word(x[0]), b = signed_word(x[1]);
  const bool is_wide = instruction.has("WIDE"), is_signed = !instruction.has("U32");
  if (!is_wide && !instruction.has("HI")) {
    const Lanes c = signed_word(x[2]);
    return set(to, [&](int i) { return a[i] * b[i] + c[i] + bit(carry_in, i); });
  }
  const Lanes low = word(x[2]), high = word(x[2], 1);
  std::array<__uint128_t, kLanes> sums{};
  for (int i = 0; i < kLanes; ++i) {
    const uint64_t c = low[i] | uint64_t{high[i]} << 32;
    const uint64_t product = static_cast<uint64_t>(extended(a[i], is_signed)) * extended(b[i], is_signed);
    sums[i] = __uint128_t{product} + (x[2].is_negated || x[2].is_inverted ? ~c : c) +
              (x[2].is_negated ? 1 : 0) + bit(carry_in, i);
  }
  if (is_wide) set(to, [&](int i) { return sums[i]; });
  set(
      to, [&](int i) { return sums[i] >> 32; }, is_wide ? 1 : 0);
  if (carries) set_truth(instruction.operands[1], [&](int i) { return sums[i] >> 64 != 0; });
}

// LEA d, [carry], a, b, [a's upper half], shift, [carry in]: one half of a << shift, plus b.
void Warp::shift_add(const Instruction& instruction) {
  const bool carries = instruction.operands[1].kind == Operand::kPredicate;
  const Operand* x = &instruction.operands[carries ? 2 : 1];
  const bool is_high = instruction.has("HI"), extends = instruction.has("SX32");
  const Operand* shift = x + (is_high && !extends ? 3 : 2);
  const Lanes a = word(x[0]), b = word(x[1]), upper = shift == x + 3 ? word(x[2]) : Lanes{};
  const Mask carry_in = instruction.has("X") ? truth(shift[1]) : 0;
  std::array<uint64_t, kLanes> sums{};
  for (int i = 0; i < kLanes; ++i) {
    const uint64_t moved = (extended(a[i], extends) | uint64_t{upper[i]} << 32) << shift->number;
    sums[i] = addend(moved >> (is_high ? 32 : 0), x[0]) + addend(b[i], x[1]) + bit(carry_in, i);
  }
  set(instruction.operands[0], [&](int i) { return sums[i]; });
  if (carries) set_truth(instruction.operands[1], [&](int i) { return sums[i] >> 32 != 0; });
}

// SHF d, lower half, shift, upper half. The shift is clamped to the type's bits, or with W wraps.
void Warp::shift(const Instruction& instruction) {
  const std::vector<Operand>& x = instruction.operands;
  const Lanes low = word(x[1]), shifts = word(x[2]), high = word(x[3]);
  const uint32_t bits = instruction.has("U64") || instruction.has("S64") ? 64 : 32;
  const bool is_signed = instruction.has("S32") || instruction.has("S64");
  const bool wraps = instruction.has("W"), is_left = instruction.has("L");
  const int half = instruction.has("HI") ? 32 : 0;
  set(x[0], [&](int i) {
    const __int128_t value = __int128_t{extended(high[i], is_signed)} << 32 | low[i];
    const uint32_t by = wraps ? shifts[i] % bits : std::min(shifts[i], bits);
    return (is_left ? value << by : value >> by) >> half;
  });
}

// LOP3 [not zero], d, a, b, c, table, or else          PLOP3 d, second d, a, b, c, table, second table
void Warp::logic(const Instruction& instruction) {
  const std::vector<Operand>& x = instruction.operands;
  if (instruction.opcode == "PLOP3") {
    const Mask a = truth(x[2]), b = truth(x[3]), c = truth(x[4]);
    for (const int j : {0, 1}) {
      const Mask found = by_table(a, b, c, x[5 + j].number);
      set_truth(x[j], [&](int i) { return bit(found, i); });
    }
    return;
  }
  const size_t first = x[0].kind == Operand::kPredicate ? 1 : 0;
  const Lanes a = word(x[first + 1]), b = word(x[first + 2]), c = word(x[first + 3]);
  Lanes results;
  for (int i = 0; i < kLanes; ++i) results[i] = by_table(a[i], b[i], c[i], x[first + 4].number);
  set(x[first], [&](int i) { return results[i]; });
  if (first == 1)
    set_truth(x[0], [&, or_else = truth(x[6])](int i) { return results[i] != 0 || bit(or_else, i) != 0; });
}

// SETP d, opposite d, a, b, other: the comparison and its opposite are each combined with the other
// predicate.
void Warp::combine_truth(const Instruction& instruction, Mask found) {
  const Mask other = truth(instruction.operands[4]);
  for (const int j : {0, 1}) {
    const Mask own = j == 0 ? found : ~found;
    const Mask result =
        instruction.has("OR") ? own | other : (instruction.has("XOR") ? own ^ other : own & other);
    set_truth(instruction.operands[j], [&](int i) { return bit(result, i); });
  }
}

// With EX these are upper halves, and the last operand is the verdict on the lower ones.
void Warp::compare(const Instruction& instruction) {
  const std::vector<Operand>& x = instruction.operands;
  const Lanes a = word(x[2]), b = word(x[3]);
  const bool is_signed = !instruction.has("U32"), continues = instruction.has("EX");
  const unsigned accepted = outcomes_of(instruction);
  Mask found = 0;
  Mask equal = 0;
  for (int i = 0; i < kLanes; ++i) {
    found |= Mask{(outcome_of(extended(a[i], is_signed), extended(b[i], is_signed)) & accepted) != 0} << i;
    equal |= Mask{a[i] == b[i]} << i;
  }
  combine_truth(instruction, continues ? (found & ~equal) | (truth(x[5]) & equal) : found);
}

// SEL d, a, b, takes a     VIMNMX d, -, -, a, b, takes the least     VIMNMX3 and VIADDMNMX d, a, b, c,
// likewise
void Warp::pick(const Instruction& instruction) {
  const auto last = instruction.operands.rbegin();
  const Mask chosen = truth(last[0]);
  const bool is_signed = !instruction.has("U32");
  const Operand& to = instruction.operands[0];
  if (instruction.opcode.ends_with("SEL")) {
    const auto with_sign = [&](const Operand& x, uint32_t value) {
      return (x.is_absolute ? value & INT32_MAX : value) ^ (x.is_negated ? 1U << 31 : 0);
    };
    const Lanes a = word(last[2]), b = word(last[1]);
    return set(
        to, [&](int i) { return bit(chosen, i) != 0 ? with_sign(last[2], a[i]) : with_sign(last[1], b[i]); });
  }
  const auto extreme = [&](int i, uint32_t p, uint32_t q) {
    return (extended(p, is_signed) < extended(q, is_signed)) == (bit(chosen, i) != 0) ? p : q;
  };
  const Lanes b = signed_word(last[2]), c = signed_word(last[1]);
  const Lanes a = instruction.opcode == "VIMNMX" ? b : signed_word(last[3]);
  const bool adds = instruction.opcode == "VIADDMNMX";
  // RELU raises a negative result to 0, as in PTX's min.relu.
  const int64_t least = instruction.has("RELU") ? 0 : INT32_MIN;
  set(to, [&](int i) {
    return std::max(least, extended(extreme(i, adds ? a[i] + b[i] : extreme(i, a[i], b[i]), c[i]), true));
  });
}

// PRMT d, a, selector, b          IDP.4A d, a, b, c
void Warp::on_bytes(const Instruction& instruction) {
  const std::vector<Operand>& x = instruction.operands;
  const Lanes a = word(x[1]), b = word(x[2]), c = word(x[3]);
  if (instruction.opcode == "PRMT") {
    return set(x[0], [&](int i) {
      uint32_t result = 0;
      for (int j = 0; j < 4; ++j) {
        const auto byte = static_cast<int8_t>((a[i] | uint64_t{c[i]} << 32) >> 8 * (b[i] >> 4 * j & 7));
        result |= uint32_t{static_cast<uint8_t>((b[i] >> 4 * j & 8) != 0 ? byte >> 7 : byte)} << 8 * j;
      }
      return result;
    });
  }
  if (!instruction.has("4A")) violation("an instruction is not known:" + instruction.text);
  // Flipping the top bit and subtracting it again extends a signed byte.
  const uint32_t top_a = instruction.modifiers[1] == "S8" ? 128 : 0,
                 top_b = instruction.modifiers[2] == "S8" ? 128 : 0;
  set(x[0], [&](int i) {
    uint32_t sum = c[i];
    for (int shift = 0; shift < 32; shift += 8)
      sum += (((a[i] >> shift & 255) ^ top_a) - top_a) * (((b[i] >> shift & 255) ^ top_b) - top_b);
    return sum;
  });
}

// The compiler uses HFMA2 only to move a constant.
void Warp::on_one_word(const Instruction& instruction) {
  const std::string& opcode = instruction.opcode;
  const Lanes a = signed_word(instruction.operands[opcode == "HFMA2" ? 3 : 1]);
  const Operand& to = instruction.operands[0];
  block_->issued.special += opcode == "POPC" || opcode == "FLO" ? 1 : 0;
  if (opcode == "IABS") return set(to, [&](int i) { return std::abs(extended(a[i], true)); });
  if (opcode == "SGXT" && instruction.modifiers.empty()) {
    const Lanes bits = word(instruction.operands[2]);
    return set(to, [&](int i) { return static_cast<int32_t>(a[i] << (32 - bits[i])) >> (32 - bits[i]); });
  }
  if (opcode == "SGXT") violation("an instruction is not known:" + instruction.text);
  if (opcode == "POPC") return set(to, [&](int i) { return std::popcount(a[i]); });
  if (opcode == "FLO") return set(to, [&](int i) { return 31 - std::countl_zero(a[i]); });
  set(to, [&](int i) { return a[i]; });
}

// P2R d, PR, a, mask          R2P PR, a, mask
void Warp::move_predicates(const Instruction& instruction) {
  const auto last = instruction.operands.rbegin();
  const Lanes a = word(last[1]);
  const auto mask = static_cast<uint32_t>(last[0].number);
  if (instruction.opcode == "R2P") {
    for (int p = 0; p < kTruePredicate; ++p) {
      if (bit(mask, p) != 0) set_truth({.index = p}, [&](int i) { return bit(a[i], 8 * last[1].byte + p); });
    }
    return;
  }
  const int first = instruction.modifiers.empty() ? 0 : 8 * (instruction.modifiers[0][1] - '0');
  set(instruction.operands[0], [&](int i) {
    uint32_t bits = 0;
    for (int p = 0; p < kTruePredicate; ++p) bits |= bit(predicates_[p], i) << p;
    return (a[i] & ~(mask << first)) | (bits & mask) << first;
  });
}

// A number in an FP64 instruction is its upper half.
std::array<double, kLanes> Warp::real(const Operand& operand, bool is_double) const {
  const bool is_number = operand.kind == Operand::kNumber;
  const Lanes low = word(operand), high = is_double && !is_number ? word(operand, 1) : low;
  std::array<double, kLanes> values{};
  for (int i = 0; i < kLanes; ++i) {
    double value = is_double ? std::bit_cast<double>(uint64_t{high[i]} << 32 | (is_number ? 0 : low[i]))
                             : std::bit_cast<float>(low[i]);
    value = operand.is_absolute ? std::abs(value) : value;
    values[i] = operand.is_negated ? -value : value;
  }
  return values;
}

template <class Value>
void Warp::set_real(const Operand& to, bool is_double, const Value& value) {
  if (!is_double)
    return set(to, [&](int i) { return std::bit_cast<uint32_t>(static_cast<float>(value(i))); });
  for (const int half : {0, 1})
    set(
        to, [&](int i) { return std::bit_cast<uint64_t>(value(i)) >> 32 * half; }, half);
}

void Warp::on_reals(const Instruction& instruction) {
  const std::vector<Operand>& x = instruction.operands;
  const bool is_double = instruction.opcode[0] == 'D';
  block_->issued.fp64 += is_double ? 1 : 0;
  block_->issued.special += instruction.opcode == "MUFU" ? 1 : 0;
  const auto a = real(x[1], is_double);
  if (instruction.has("RCP")) return set_real(x[0], false, [&](int i) { return 1 / a[i]; });
  if (!instruction.modifiers.empty()) violation("an instruction is not known:" + instruction.text);
  const auto b = real(x[2], is_double), c = real(x.back(), is_double);
  set_real(x[0], is_double, [&](int i) -> double {
    if (x.size() == 3) return instruction.opcode.ends_with("ADD") ? a[i] + b[i] : a[i] * b[i];
    return is_double ? std::fma(a[i], b[i], c[i])
                     : std::fma(static_cast<float>(a[i]), static_cast<float>(b[i]), static_cast<float>(c[i]));
  });
}

void Warp::compare_reals(const Instruction& instruction) {
  const bool is_double = instruction.opcode[0] == 'D';
  block_->issued.fp64 += is_double ? 1 : 0;
  const auto a = real(instruction.operands[2], is_double), b = real(instruction.operands[3], is_double);
  const unsigned accepted = outcomes_of(instruction);
  Mask found = 0;
  for (int i = 0; i < kLanes; ++i) found |= Mask{(outcome_of(a[i], b[i]) & accepted) != 0} << i;
  combine_truth(instruction, found);
}

// F2I truncates and saturates. The compiler uses I2F only to start a division, and has it round up.
void Warp::convert(const Instruction& instruction) {
  const std::vector<Operand>& x = instruction.operands;
  const bool is_signed = !instruction.has("U32");
  ++block_->issued.conversions;
  if (instruction.opcode == "I2F") {
    const Lanes a = word(x[1]);
    return set_real(x[0], false, [&](int i) -> double {
      const auto exact = static_cast<double>(extended(a[i], is_signed));
      const auto nearest = static_cast<float>(exact);
      return nearest < exact ? std::nextafter(nearest, INFINITY) : nearest;
    });
  }
  if (instruction.opcode == "F2F") {
    const auto a = real(x[1], instruction.modifiers[1] == "F64");
    return set_real(x[0], instruction.modifiers[0] == "F64", [&](int i) { return a[i]; });
  }
  const auto a = real(x[1], false);
  const double least = is_signed ? INT32_MIN : 0, most = is_signed ? INT32_MAX : UINT32_MAX;
  set(x[0],
      [&](int i) { return std::isnan(a[i]) ? 0 : static_cast<int64_t>(std::clamp(a[i], least, most)); });
}

}  // namespace simulator::sass
