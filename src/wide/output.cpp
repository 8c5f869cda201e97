#include "src/wide/output.hpp"

#include "kernels/common/epilogue.hpp"
#include "kernels/common/real_entry.hpp"
#include "src/wide/partial.hpp"

namespace awe::wide {
namespace {

// Returns the 128 leading bits of a finite x that is not 0.
AWE_INLINE LeadingIn<Uint128> leading_bits(const Number& x) {
  const int top = x.length - (x.words[x.length - 1] != 0 ? 1 : 2), shift = leading_zeros(x.words[top]);
  const uint64_t second = top >= 1 ? x.words[top - 1] : 0, third = top >= 2 ? x.words[top - 2] : 0;
  const Uint128 upper = (Uint128{x.words[top]} << 64 | second) << (shift & 63);
  bool is_inexact = third << shift != 0;
  for (int i = 0; !is_inexact && i < top - 2; ++i) is_inexact = x.words[i] != 0;
  return {upper | third >> 1 >> (63 - shift) | uint64_t{is_inexact}, x.exponent + 64 * (top - 1) - shift};
}

template <class Real>
__attribute__((noinline)) Uint128 rounded_below_normal(LeadingIn<Uint128> x, bool negative,
                                                       aweDirection_t direction) {
  return rounded_magnitude<Real>(x, negative, direction);
}

// The form of rounded_magnitude() for speed. It works in one word if that is enough. Otherwise it takes
// normal results apart from the others, so that the shifts of 128 bits are by constants.
template <class Real>
AWE_INLINE Uint128 rounded_bits(const LeadingIn<Uint128>& x, bool negative, aweDirection_t direction) {
  using Traits = RealTraits<Real>;
  if constexpr (Traits::kDigits <= 53) {
    const uint64_t bits = static_cast<uint64_t>(x.bits >> 64) | uint64_t{static_cast<uint64_t>(x.bits) != 0};
    return rounded_magnitude<Real>(Leading{bits, x.exponent + 64}, negative, direction);
  } else {
    if (x.exponent + 128 - Traits::kDigits < Traits::kLeastUnit)
      return rounded_below_normal<Real>(x, negative, direction);
    return rounded_magnitude<Real>(x, negative, direction);
  }
}

// Returns the bit pattern of the Real that x becomes, without the sign.
template <class Real>
AWE_INLINE Uint128 rounded_pattern(const Number& x, const RoundingRule& rule) {
  using Traits = RealTraits<Real>;
  using Widest = RealTraits<Binary128>;
  if (x.kind == kFinite)
    return is_zero(x) ? 0 : rounded_bits<Real>(leading_bits(x), x.negative, rule.direction);
  if (x.kind == kInfinite) return Traits::kInfinity;
  const Uint128 payload = rule.keeps_payloads ? worst_of(x) - Widest::kInfinity : 0;
  return Traits::kNan | payload >> (Widest::kDigits - Traits::kDigits);
}

// Rounds x to a double-double from its 128 leading bits alone. Returns false if those are not enough: if the
// high part is subnormal or overflows, or the bits that it leaves are too few to round.
AWE_INLINE bool round_leading_bits(const Number& x, aweDirection_t direction, DoubleDouble& result) {
  if (x.kind != kFinite || is_zero(x)) return false;
  const LeadingIn<Uint128> leading = leading_bits(x);
  constexpr int kLeftBits = 128 - RealTraits<double>::kDigits;
  if (leading.exponent + kLeftBits < kLeastExponent || leading.exponent + 128 >= 1024) return false;
  const auto high = static_cast<uint64_t>(rounded_bits<double>(leading, x.negative, direction));
  result.high = with_sign<double>(high, x.negative);
  // The high part has been rounded away from zero if its last bit has changed.
  const uint64_t flip = 0 - ((high ^ static_cast<uint64_t>(leading.bits >> kLeftBits)) & 1);
  const Uint128 wide_flip = Int128{static_cast<int64_t>(flip)};
  const Uint128 rest = ((leading.bits ^ wide_flip) - wide_flip) & ((Uint128{1} << kLeftBits) - 1);
  if (rest == 0) return true;
  // If the lowest bit is set it may be the sticky one, which a rounding needs two places below the last it
  // keeps.
  const int length = bit_length(rest);
  if (length < RealTraits<double>::kDigits + 2 && (rest & 1) != 0) return false;
  const bool negative = x.negative != (flip != 0);
  const LeadingIn<Uint128> of_rest{rest << (128 - length), leading.exponent + length - 128};
  result.low =
      with_sign<double>(static_cast<uint64_t>(rounded_bits<double>(of_rest, negative, direction)), negative);
  return true;
}

template <class Real>
AWE_INLINE void store_pattern(Uint128 magnitude, bool negative, void* at) {
  auto bits = static_cast<BitsOf<Real>>(magnitude | Uint128{negative} << (8 * sizeof(Real) - 1));
  if constexpr (std::is_same_v<Real, Float80>) {
    const Uint128 field = magnitude >> 63;
    bits = (field | Uint128{negative} << 15) << 64 | Uint128{field != 0} << 63 | (magnitude & INT64_MAX);
  }
  memcpy(at, &bits, sizeof bits);
}

}  // namespace

Exponents Output::exponents_for(const Target& c, const Exponents& of_sums) {
  if (c.result != Result::stored && c.result != Result::rounded) return {};
  const Exponents sums = LongSum::with_margins(of_sums), scalars = exponents_of(c.scalar_type);
  const Exponents old = exponents_of(c.type);
  return {scalars.unit + min(sums.unit, old.unit), scalars.top + max(sums.top, old.top) + 1};
}

Output::Output(const Target& c, const LongSum& total, uint64_t* buffer)
    : c_(c),
      total_(total),
      buffer_(buffer),
      entry_bytes_(c.type.bytes()),
      store_(store_for(c)),
      is_alpha_one_(is_one(c.alpha)),
      is_beta_one_(is_one(c.beta)),
      is_scaled_(!is_alpha_one_ || !is_zero(c.beta)) {}

// Returns alpha s + beta C. As in RealEntry, a summand whose factor is 0 is left out.
Number Output::scaled(const Number& s, int64_t index) {
  const Number old = is_zero(c_.beta) ? c_.beta : load_number(c_.data, c_.type, index, buffer_);
  const auto for_each_summand = [&](const auto& visit) AWE_INLINE_LAMBDA {
    if (!is_zero(c_.beta)) visit(c_.beta, is_beta_one_, old);
    if (!is_zero(c_.alpha)) visit(c_.alpha, is_alpha_one_, s);
  };
  for_each_summand([&](const Number& factor, bool is_one, const Number& value)
                       AWE_INLINE_LAMBDA { is_one ? total_.add(value) : total_.add_product(factor, value); });
  Number total = total_.take();
  if (!is_zero(total)) return total;
  SpecialSum special;
  for_each_summand([&](const Number& factor, bool, const Number& value) {
    special.add(likeness_of(factor), likeness_of(value));
  });
  total.negative = is_negative(special.value<double>(c_.rule.direction));
  return total;
}

template <class Real>
void Output::store_rounded(const Number& x, void* at) {
  using Traits = RealTraits<Real>;
  const Uint128 magnitude = rounded_pattern<Real>(x, c_.rule);
  const bool is_nan = magnitude >= Uint128{Traits::kInfinity} + (Traits::kHasInfinity ? 1 : 0);
  store_pattern<Real>(magnitude, x.negative && !is_nan, at);
  if (magnitude < Traits::kInfinity) return;
  // exceptions_of() needs to know only the worst kind among the inputs.
  const Uint128 worst = worst_of(x);
  exceptions_ |= exceptions_of(
      worst == 0 ? 0 : (worst == RealTraits<Binary128>::kInfinity ? kInfinityBits : RealTraits<double>::kNan),
      is_nan);
}

template <>
void Output::store_rounded<DoubleDouble>(const Number& x, void* at) {
  DoubleDouble result{};
  if (!round_leading_bits(x, c_.rule.direction, result)) {
    store_rounded<double>(x, &result.high);
    if (is_finite(result.high)) {
      const Unpacked high = unpack(-result.high);
      total_.add(x);
      total_.add(signed_significand(high), static_cast<int>(high.exponent));
      store_rounded<double>(total_.take(), &result.low);
    }
  }
  memcpy(at, &result, sizeof result);
}

void Output::store_wrapped(const Number& x, void* at) {
  const int bits = 8 * static_cast<int>(entry_bytes_), words = c_.type.words;
  for (int i = 0; i < words; ++i) buffer_[i] = bits_from(x, 64 * i);
  copy_negated_if(buffer_, words, x.negative, buffer_);
  memcpy(at, buffer_, entry_bytes_);
  if (is_zero(x)) return;
  const int top = top_of(x);
  const bool is_least = x.negative && top == bits && unit_of(x) == bits - 1;
  if (is_unsigned(c_.type.code) ? x.negative || top > bits : top >= bits && !is_least)
    exceptions_ |= AWE_FLOAT_OVERFLOW;
}

void Output::store_residue_of(const Number& x, void* at) {
  const Modulus& modulus = c_.modulus;
  // The magnitude is shifted left as far as the modulus was. Modulo 2^64, its lowest word is its residue.
  uint64_t rest = modulus.normalised == 0 ? bits_from(x, 0) : 0;
  for (int i = modulus.normalised == 0 || is_zero(x) ? -1 : top_of(x) / 64 + 1; i >= 0; --i)
    rest = remainder_of(rest, bits_from(x, 64 * i - modulus.shift), modulus);
  const uint64_t words[] = {(x.negative && rest != 0 ? modulus.normalised - rest : rest) >> modulus.shift, 0,
                            0};
  memcpy(at, words, entry_bytes_);
}

void Output::store_words(const Number& x, void* at) {
  store_partial(x, c_.partial, static_cast<int64_t*>(at));
}

Output::Store Output::store_for(const Target& c) {
  switch (c.result) {
    case Result::stored: return &Output::store_wrapped;
    case Result::reduced: return &Output::store_residue_of;
    case Result::partial: return &Output::store_words;
    case Result::rounded: break;
  }
  return dispatch_part<kFloatingTypes>(c.type.code,
                                       []<class Real>(Real) { return &Output::store_rounded<Real>; });
}

}  // namespace awe::wide
